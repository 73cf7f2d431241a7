"""Compute the flux of atmospheric muons at depth, in cm-2 s-1 sr-1.

Lists are comma-separated. They pair element by element, and a single value is repeated.

examples:
  fitkit flux --depth 1.15 --cos-theta 1,0.5,0.2 --threshold 20 --spectrum gaisser --set gamma=2.75
  fitkit flux --slant-depth 2,4,8 --cos-theta 1 --model transport --medium standard-rock
  fitkit flux --depth 2 --threshold 100,1000 --differential
  fitkit flux --depth 1.15,2 --integrate
"""

import argparse

import numpy as np

from fitkit.checks import Array
from fitkit.cli import values
from fitkit.cli.model_options import add_model_arguments, add_spectrum_arguments, model_from, spectrum_from
from fitkit.cli.output import Output
from fitkit.errors import InputError
from fitkit.models.protocol import AnySpectrum
from fitkit.observables.fluxes import compute, integrated_flux
from fitkit.physics.geometry import SURFACES
from fitkit.physics.media import MEDIA
from fitkit.text import text_table

_HEADINGS = {
    "cos_theta": "cos(theta)",
    "depth_kmwe": "depth (km w.e.)",
    "slant_depth_kmwe": "slant depth (km w.e.)",
    "threshold_gev": "threshold (GeV)",
    "flux": "flux (cm-2 s-1 sr-1)",
    "integrated_flux": "flux (cm-2 s-1)",
    "mc_error": "Monte Carlo error",
    "mean_energy_gev": "mean energy (GeV)",
}
_DIFFERENTIAL_HEADINGS = {**_HEADINGS, "threshold_gev": "energy (GeV)", "flux": "flux (cm-2 s-1 sr-1 GeV-1)"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--depth", type=values.numbers, metavar="KM", help="vertical depth, km w.e.")
    where.add_argument("--slant-depth", type=values.numbers, metavar="KM", help="slant depth, km w.e.")
    parser.add_argument(
        "--cos-theta", type=values.numbers, metavar="COS", help="zenith cosine; 1, the default, is vertical"
    )
    parser.add_argument(
        "--threshold", type=values.numbers, default=[10.0], metavar="GEV", help="least muon energy (10)"
    )
    parser.add_argument("--medium", help=f"{', '.join(MEDIA)}, or a TOML file (water)")
    parser.add_argument("--surface", choices=SURFACES, default="flat", help="the surface above --depth (flat)")
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--differential", action="store_true", help="the flux per GeV at --threshold; depth 0 is sea level"
    )
    what.add_argument("--integrate", action="store_true", help="integrate over the upper hemisphere, giving cm-2 s-1")
    add_model_arguments(parser)
    group = add_spectrum_arguments(parser, "the parameters")
    group.add_argument("--depth-dependent-k", action="store_true", help="with --spectrum vzk, apply its factor k(R)")
    group.add_argument(
        "--spectrum-file",
        metavar="FILE",
        help="your own spectrum, a table with columns energy, cos_theta and flux (not with analytic)",
    )


def run(args: argparse.Namespace) -> Output:
    model = model_from(args)
    shared = {"spectrum": _spectrum(args), "model": model, "medium": args.medium, "surface": args.surface}
    warnings: list[str] = []
    columns: dict[str, Array]
    if args.integrate:
        if args.depth is None or args.cos_theta or args.depth_dependent_k:
            raise InputError("--integrate needs --depth, and takes neither --cos-theta nor --depth-dependent-k")
        total = integrated_flux(args.depth, threshold=args.threshold, **shared)
        depth, threshold = np.broadcast_arrays(args.depth, args.threshold)
        columns = {"depth_kmwe": depth, "threshold_gev": threshold, "integrated_flux": total}
    else:
        columns, warnings = compute(
            args.cos_theta or [1.0],
            args.depth,
            args.slant_depth,
            args.threshold,
            differential=args.differential,
            depth_dependent_k=args.depth_dependent_k,
            extras=True,
            **shared,
        )
    points = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    headings = _DIFFERENTIAL_HEADINGS if args.differential else _HEADINGS
    cells = [[_cell(name, value) for name, value in point.items()] for point in points]
    document = {"model": model.name, "differential": args.differential, "points": points, "warnings": warnings}
    return Output(document, text_table([headings[name] for name in columns], cells))


def _spectrum(args: argparse.Namespace) -> AnySpectrum:
    if not args.spectrum_file:
        return spectrum_from(args)
    if args.set or args.spectrum != "kbs":
        raise InputError("--spectrum-file replaces --spectrum and --set: drop them")
    from fitkit.data.spectrum_table import read_spectrum_table
    from fitkit.physics.spectrum.tabulated import TabulatedSpectrum

    return TabulatedSpectrum(*read_spectrum_table(args.spectrum_file))


def _cell(name: str, value: float) -> str:
    return format(value, ".4e" if name.endswith("flux") else ".1e" if name == "mc_error" else ".5g")
