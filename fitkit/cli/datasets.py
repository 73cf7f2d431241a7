"""List the bundled measurements, with their credits and what fitkit assumes about them.

Examples:
  fitkit datasets
  fitkit datasets baikal l3c --json
"""

import argparse
import textwrap
from typing import Any

from fitkit import checks
from fitkit.cli.output import Output
from fitkit.data.catalogue import BUNDLED
from fitkit.data.dataset import Dataset
from fitkit.data.loading import load
from fitkit.text import text_table

_HEADER = ("name", "kind", "points", "medium", "depth (km w.e.)", "slant depth (km w.e.)", "energy (GeV)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BUNDLED)} (default: all)")


def run(args: argparse.Namespace) -> Output:
    names = [name.lower() for name in args.names] or BUNDLED
    for name in names:
        checks.one_of("dataset", name, BUNDLED)
    datasets = [load(name) for name in names]
    text = "\n\n".join([text_table(_HEADER, map(_row, datasets)), *map(_notes, datasets)])
    return Output({"datasets": [_summary(dataset) for dataset in datasets]}, text)


def _summary(dataset: Dataset) -> dict[str, Any]:
    differential = dataset.traits.differential
    return {
        "name": dataset.name,
        "kind": dataset.kind,
        "points": len(dataset),
        "medium": None if dataset.at_sea_level else dataset.medium.name,
        "depth_kmwe": dataset.depth_kmwe,
        "slant_depth_range_kmwe": [dataset.slant_depth_kmwe.min(), dataset.slant_depth_kmwe.max()],
        "threshold_gev": None if differential else dataset.energy_gev[0],
        "energy_range_gev": [dataset.energy_gev.min(), dataset.energy_gev.max()] if differential else None,
        "norm_error": dataset.norm_error,
        "depth_error": dataset.depth_error,
        "credit": dataset.credit,
        "assumptions": dataset.assumptions,
    }


def _row(dataset: Dataset) -> list[str]:
    start = [dataset.name, dataset.kind, str(len(dataset))]
    energy, slant = dataset.energy_gev, dataset.slant_depth_kmwe
    if dataset.at_sea_level:
        return [*start, "-", "sea level", "-", f"{energy.min():.0f}-{energy.max():.0f}"]
    depth = "-" if dataset.depth_kmwe is None else f"{dataset.depth_kmwe:g}"
    return [
        *start,
        dataset.medium.name,
        depth,
        f"{slant.min():.1f}-{slant.max():.1f}",
        f"above {energy[0]:g}",
    ]


def _notes(dataset: Dataset) -> str:
    lines = [textwrap.fill(f"{dataset.name}: {dataset.credit}", 100, subsequent_indent="    ")]
    lines += [textwrap.fill(line, 100, initial_indent="  - ", subsequent_indent="    ") for line in dataset.assumptions]
    return "\n".join(lines)
