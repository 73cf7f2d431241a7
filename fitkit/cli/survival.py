"""Make a table of survival probabilities P(E0, R, >= E_f) by Monte Carlo.

Each axis is a list of numbers and ranges, with or without units. 1:20:0.5 goes from 1 to 20 in steps of 0.5,
and 1GeV:10TeV:0.2dex goes by factors of 10^0.2. An axis that is left out is the paper's.

With --out, the same command resumes after an interruption. A file that holds anything else is never replaced.

examples:
  fitkit survival --energy 1e3,1e4 --slant-depth 1,3 --threshold 10,100
  fitkit survival --medium ice --cross-sections proposal --out ice.npz
  fitkit survival --merge water-1.npz water-2.npz --out water.npz
"""

import argparse
import itertools
import math
import re
import sys
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from fitkit import checks
from fitkit.checks import Array
from fitkit.cli import flags
from fitkit.cli.output import Output
from fitkit.errors import InputError
from fitkit.inputs import quantities
from fitkit.machine import require_memory
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.sets import CROSS_SECTION_SETS, DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import MEDIA, get_medium
from fitkit.propagation.monte_carlo.checkpoint import RunFiles
from fitkit.propagation.monte_carlo.grids import checked_grid, steps
from fitkit.propagation.monte_carlo.settings import DEFAULT_MUONS, DEFAULT_SEED, DEFAULT_V_CUT
from fitkit.propagation.monte_carlo.survival import survival
from fitkit.propagation.monte_carlo.survival_table import AXES, SurvivalTable, provenance
from fitkit.text import one_line, text_table

_MOST_ROWS = 2000
_JSON_BYTES_PER_CELL = 120
_OPTIONS = (*AXES, "muons", "medium", "v_cut", "cross_sections", "loss_scales", "seed", "workers", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--energy", dest="energy_gev", metavar="GEV", help="starting energies, 1 to 1e9 GeV")
    add("--slant-depth", dest="slant_depth_kmwe", metavar="KMWE", help="in km w.e., or lengths such as 1400m")
    add("--threshold", dest="threshold_gev", metavar="GEV", help="final energies, from 1 GeV")
    add("--muons", type=_count, metavar="N", help=f"muons of each energy (default {DEFAULT_MUONS})")
    add("--medium", help=f"{', '.join(MEDIA)}, or a .toml file (default water)")
    add(
        "--v-cut",
        type=float,
        help=f"sample losses above this fraction, 1e-4 to 0.05 (default {DEFAULT_V_CUT})",
    )
    add(
        "--cross-sections",
        choices=list(CROSS_SECTION_SETS),
        metavar="NAME",
        help=f"%(choices)s (default {DEFAULT_CROSS_SECTIONS})",
    )
    add(
        "--loss-scale",
        dest="loss_scales",
        type=flags.pairs,
        action=flags.Pairs,
        metavar="PROCESS=FACTOR",
        help=f"multiply a process: {', '.join(PROCESSES)}",
    )
    add("--seed", type=int, help=f"default {DEFAULT_SEED}; tables to be merged need different seeds")
    add("--workers", type=int, metavar="N", help="threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--merge", nargs="+", metavar="FILE", help="add up these tables instead of making one")
    add("--out", metavar="FILE", help="write the table to this .npz file")


def run(args: argparse.Namespace) -> Output:
    options = flags.typed_values(args, _OPTIONS)
    table = _merge(args, options) if args.merge else _make(args, options)
    document = {name: getattr(table, name) for name in (*AXES, "propagation_seconds")} | provenance(table)
    if args.json:
        document["probability"] = table.probability
    return Output(document, _text(table, args.out), indent=None)


def _make(args: argparse.Namespace, options: dict[str, Any]) -> SurvivalTable:
    medium = get_medium(options.get("medium", "water"))
    readers = {
        "energy_gev": partial(quantities.energy_gev, "--energy"),
        "slant_depth_kmwe": partial(quantities.depth_kmwe, "--slant-depth", density_g_cm3=medium.density_g_cm3),
        "threshold_gev": partial(quantities.energy_gev, "--threshold"),
    }
    axes = {name: _axis(options[name], readers[name]) if name in options else None for name in AXES}
    energy, depth, threshold = axes.values()
    cells = math.prod(axis.size for axis in checked_grid(energy, depth, threshold, medium))
    if args.json:
        require_memory(_JSON_BYTES_PER_CELL * cells, "the JSON of this grid", "use --out without --json")
    else:
        _require_destination(cells, args.out)
    scales = options.get("loss_scales", {})
    try:
        return survival(**{**options, **axes, "medium": medium, "loss_scales": scales}, out=args.out)
    except KeyboardInterrupt:
        if args.out:
            print("Run the same command again to resume.", file=sys.stderr)
        raise


def _merge(args: argparse.Namespace, options: dict[str, Any]) -> SurvivalTable:
    if options:
        raise InputError("--merge takes the grid and the physics from its files: give only --out with it")
    table = reduce(SurvivalTable.merge, map(SurvivalTable.load, args.merge))
    if args.out is not None:
        RunFiles(args.out).save(table)
    elif not args.json:
        _require_destination(table.counts.size, None)
    return table


def _require_destination(cells: int, out: str | None) -> None:
    if cells > _MOST_ROWS and out is None:
        raise InputError(
            f"{cells:,} probabilities are too many to print: add --out FILE, or choose a small grid with "
            "--energy, --slant-depth and --threshold"
        )


def _text(table: SurvivalTable, out: str | None) -> str:
    scaled = "".join(f", {name} x {scale:g}" for name, scale in table.loss_scales.items() if scale != 1)
    parts = [
        f"{one_line(table.medium.name)}, {table.cross_sections} cross sections{scaled}, v_cut = {table.v_cut:g}, "
        f"{table.muons:,} muons of each energy, seed {' + '.join(map(str, table.seeds))}"
    ]
    if table.counts.size <= _MOST_ROWS:
        points = itertools.product(*(getattr(table, name) for name in AXES))
        rows = [
            [*(f"{x:g}" for x in point), str(count), *_estimate(count, table.muons)]
            for point, count in zip(points, table.counts.ravel().tolist(), strict=True)
        ]
        titles = [
            "energy (GeV)",
            "slant depth (km w.e.)",
            "threshold (GeV)",
            "survivors",
            "probability",
            "error",
        ]
        parts.append(text_table(titles, rows))
    if out is not None:
        parts.append("{} energies x {} depths x {} thresholds are in {}".format(*table.counts.shape, out))
    return "\n\n".join(parts)


def _estimate(count: int, muons: int) -> tuple[str, str]:
    """The probability, and half the width of its 68% Wilson interval, which is not zero at 0 or 1."""
    error = math.sqrt(count * (muons - count) / muons + 0.25) / (muons + 1)
    return f"{count / muons:.6g}", f"{error:.2g}"


def _axis(text: str, read: Callable[[Any], Array]) -> list[float]:
    """Expand numbers and ranges. `read` turns words with units into numbers."""
    items = [item.split(":") for item in text.split(",")]
    if any(len(words) not in (1, 3) for words in items):
        raise InputError(f"expected numbers or ranges such as 1,3 or 1:20:0.5 or 1:1e4:0.2dex, not {text!r:.60}")
    amounts = [word for words in items for word in words if not word.endswith("dex")]
    read(amounts)
    has_unit = {bool(re.search(r"[^\d\s.eE+-]", word)) for word in amounts}
    if len(has_unit) > 1:
        raise InputError(f"in {text!r:.60} it is not clear which numbers have the unit: give each its own")

    axis: list[float] = []
    for words in items:
        if len(words) == 1:
            axis.append(float(read(words[0])))
            continue
        start, stop = read(words[:2])
        in_dex = words[2].endswith("dex")
        step = checks.finite("the step in dex", words[2].removesuffix("dex")) if in_dex else read(words[2])
        axis.extend(steps(start, stop, float(step), dex=in_dex))
    return axis


def _count(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number such as 100000 or 1e5, not {text!r}") from None
