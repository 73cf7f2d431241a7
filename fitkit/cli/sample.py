"""Draw single muons as they enter a box or a cylinder, for a detector's simulation.

The solid is centred on the origin, with z up. The ending of --out sets the format: .csv, .parquet, or .dat for
MUSUN's text as remage reads it.

examples:
  fitkit sample --depth 3.1 --medium standard-rock --box 10m,10m,5m --muons 1e6 --seed 1 --out muons.csv
  fitkit sample --overburden map.csv --medium standard-rock --cylinder 6m,9m --from-fit world --muons 1e6 --out mu.dat
"""

import argparse
from pathlib import Path

from fitkit.api.sample import DEFAULT_CHARGE_RATIO, sample_muons
from fitkit.cli import flags
from fitkit.cli.output import Output, input_files
from fitkit.files import require_writable
from fitkit.fitting.problem.keywords import FIT, KEYWORDS
from fitkit.physics.geometry import SURFACES
from fitkit.physics.media import MEDIA
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.text import wrapped

_KEYWORDS = {name: keyword for name, keyword in KEYWORDS.items() if keyword.group != FIT and name != "loss_error"}
_OWN = ("box", "cylinder", "charge_ratio", "seed", "out", "from_fit")
_SITE = ("depth", "overburden", "medium", "threshold", "surface", "altitude")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--muons", type=float, required=True, metavar="N", help="how many, as in 1e6")
    parser.add_argument("--out", required=True, metavar="FILE", help="a .csv, .parquet or .dat file")
    parser.add_argument("--box", metavar="X,Y,Z", help="its sizes, as in 10m,10m,5m")
    parser.add_argument("--cylinder", metavar="RADIUS,HEIGHT", help="an upright one, as in 3m,8m")
    parser.add_argument("--seed", type=int, metavar="N", help="of the random numbers (a new one, which is printed)")
    parser.add_argument(
        "--charge-ratio", type=float, metavar="RATIO", help=f"positive over negative muons ({DEFAULT_CHARGE_RATIO})"
    )
    parser.add_argument("--from-fit", metavar="FILE", help="take the spectrum and the model of a saved fit, or world")

    site = parser.add_argument_group("site")
    site.add_argument("--depth", metavar="KM", help="vertical depth in km w.e., or as 1400m")
    site.add_argument("--overburden", metavar="FILE", help="a mountain's map, in place of --depth")
    site.add_argument("--medium", help=f"{', '.join(MEDIA)}, or a TOML file (water)")
    site.add_argument("--threshold", metavar="GEV", help=f"least muon energy ({DEFAULT_THRESHOLD_GEV:g})")
    site.add_argument("--surface", choices=SURFACES, help="the surface above --depth (flat)")
    site.add_argument("--altitude", metavar="METRES", help="of the surface, with --air")
    flags.add_flags(parser, _KEYWORDS)


def run(args: argparse.Namespace) -> Output:
    out = Path(args.out)
    require_writable(out.parent, [out.name], input_files(args))
    facts = sample_muons(args.muons, **flags.typed_values(args, [*_OWN, *_SITE, *_KEYWORDS])).attrs
    days = facts["livetime_s"] / 86400
    lines = [
        f"Wrote {facts['muons']:,} muons above {facts['threshold_gev']:g} GeV to {out}, with the seed {facts['seed']}.",
        f"They enter at {facts['rate_hz']:.4g} Hz, by the {facts['model']} model in {facts['medium']}. So they are "
        f"{facts['livetime_s']:.4g} s ({days:.3g} days) of live time.",
        f"There are {facts['charge_ratio']:g} positive muons for each negative one.",
        *facts["notes"],
    ]
    return Output({**facts, "out": args.out}, "\n".join(map(wrapped, lines)))
