"""Compute the flux of atmospheric muons at depth, in cm-2 s-1 sr-1.

Lists are comma-separated. They pair element by element, and a single value is repeated.

examples:
  fitkit flux --depth 1.15 --cos-theta 1,0.5,0.2 --threshold 20
  fitkit flux --depth 2.07 --integrate --medium standard-rock --threshold 1 --model transport
  fitkit flux --from-fit report/fit.json --depth 3.5 --cos-theta 1,0.5 --depth-error 2%
  fitkit flux --overburden map.csv --by zenith --medium standard-rock --full
"""

import argparse
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fitkit.checks import Array
from fitkit.cli import flags
from fitkit.cli.output import Output, check_out_folder, in_flags, note_users_texts, written
from fitkit.errors import InputError
from fitkit.files import to_json, write_folder
from fitkit.fitting.problem.keywords import FIT, KEYWORDS, SPECTRUM
from fitkit.observables.places import DISTRIBUTIONS
from fitkit.physics.geometry import SURFACES
from fitkit.physics.media import MEDIA
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.studies.flux_request import FluxTableKeywords, Prediction, requested_flux
from fitkit.text import csv_table, text_table, wrapped

# A flux takes the model and the spectrum of a fit. It floats nothing, so the error of the losses gives a band.
_KEYWORDS = {name: keyword for name, keyword in KEYWORDS.items() if keyword.group != FIT}
_KEYWORDS["loss_error"] = replace(
    KEYWORDS["loss_error"], model="", help="add the losses' error to the band: standard, or as in photonuclear=10%"
)
_KEYWORDS["full"] = replace(KEYWORDS["full"], help="transport, the air, a curved Earth, and the losses' standard error")
_OTHERS = ("cos_theta", "depth_dependent_k")

# In the order of the screen.
_HEADINGS = {
    "cos_theta": "cos(theta)",
    "zenith_low_deg": "zenith (deg)",
    "zenith_high_deg": "to",
    "azimuth_low_deg": "azimuth (deg)",
    "azimuth_high_deg": "to",
    "cos_low": "least cos(theta)",
    "depth_kmwe": "depth (km w.e.)",
    "slant_depth_kmwe": "slant depth (km w.e.)",
    "solid_angle_sr": "map (sr)",
    "threshold_gev": "threshold (GeV)",
    "flux": "flux (cm-2 s-1 sr-1)",
    "flux_low": "low",
    "flux_high": "high",
    "integrated_flux": "flux (cm-2 s-1)",
    "integrated_flux_low": "low",
    "integrated_flux_high": "high",
    "flux_per_sr": "per sr",
    "mc_error": "Monte Carlo error",
    "mean_energy_gev": "mean energy (GeV)",
    "median_energy_gev": "median",
    "alpha_t": "alpha_T",
    "mean_slant_depth_kmwe": "mean slant depth",
    "band_spectrum": "error from the spectrum",
    "band_losses": "from the losses",
    "band_depth": "from the depth",
}
_DIFFERENTIAL_HEADINGS = {
    **_HEADINGS,
    "threshold_gev": "energy (GeV)",
    "flux": "flux (cm-2 s-1 sr-1 GeV-1)",
    "integrated_flux": "flux (cm-2 s-1 GeV-1)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--depth", type=flags.quantities, metavar="KM", help="vertical depth in km w.e., or as 1400m")
    where.add_argument("--slant-depth", type=flags.quantities, metavar="KM", help="slant depth")
    where.add_argument("--overburden", metavar="FILE", help="a mountain's map, with --integrate or --by")
    parser.add_argument("--cos-theta", type=flags.numbers, metavar="COS", help="zenith cosine (1, the vertical)")
    parser.add_argument(
        "--threshold",
        type=flags.quantities,
        default=[DEFAULT_THRESHOLD_GEV],
        metavar="GEV",
        help=f"least muon energy ({DEFAULT_THRESHOLD_GEV:g})",
    )
    parser.add_argument("--medium", help=f"{', '.join(MEDIA)}, or a TOML file (water)")
    parser.add_argument("--surface", choices=SURFACES, help="the surface above --depth (flat)")
    parser.add_argument("--altitude", metavar="METRES", help="of the surface, with --air")
    parser.add_argument("--differential", action="store_true", help="the flux per GeV; depth 0 is then sea level")
    parser.add_argument("--from-fit", metavar="FILE", help="predict from a saved fit, or world, with a 68.3%% band")
    parser.add_argument("--depth-error", metavar="FRACTION", help="add the depth's or the density's error, as in 2%%")
    parser.add_argument("--out", metavar="DIR", help="write the table, and with --by its plot")

    total = parser.add_argument_group("total flux")
    total.add_argument("--integrate", action="store_true", help="sum over all directions, giving cm-2 s-1")
    total.add_argument(
        "--aperture", choices=("sphere", "horizontal"), default="sphere", help="horizontal weights by cos(theta)"
    )
    total.add_argument("--cos-low", type=flags.numbers, metavar="COS", help="count only cosines above this")
    total.add_argument("--by", choices=DISTRIBUTIONS, help="the distribution under a map")

    group = flags.add_flags(parser, _KEYWORDS)[SPECTRUM]
    group.add_argument("--depth-dependent-k", action="store_true", help="with --spectrum vzk, apply its factor k(R)")


def run(args: argparse.Namespace) -> Output:
    if (args.integrate or args.by) and args.cos_theta:
        flag = "--integrate" if args.integrate else "--by"
        raise InputError(f"{flag} sums over angles, so it takes no --cos-theta: give a cut as --cos-low")
    files = ["flux.csv", "flux.json", *(["sky.png", "sky.pdf"] if args.by else [])]
    check_out_folder(args, files)
    request = requested_flux(flags.typed_values(args, [*_KEYWORDS, *FluxTableKeywords.__annotations__, *_OTHERS]))
    note_users_texts(args, [request.places.medium.name])
    if request.source.record is not None:
        from fitkit.report.fit_views import users_texts

        note_users_texts(args, users_texts(request.source.record.datasets))
    found = request.prediction()

    points, notes = _points(found.columns), list(map(in_flags(args), found.notes))
    document = {
        "model": found.model,
        "medium": found.medium,
        "differential": args.differential,
        "points": points,
        "warnings": found.warnings,
        "notes": notes,
    }
    text = _text(points, _DIFFERENTIAL_HEADINGS if args.differential else _HEADINGS)
    if args.by and len(args.threshold) == 1:
        where, energy_gev = "at" if args.differential else "above", points[0]["threshold_gev"]
        text += f"\n\nThe bins add up to {found.columns[found.quantity].sum():.4e}, {where} {energy_gev:g} GeV."
    if notes:
        text += "\n\n" + wrapped(" ".join(notes), indent="")
    if args.out is not None:
        text += _write(args, found, {**document, "warnings": list(map(in_flags(args), found.warnings))})
    return Output(document, text)


def _text(points: list[dict[str, float | None]], headings: Mapping[str, str]) -> str:
    """The fluxes, and in a second table the parts of their band."""
    names = [name for name in headings if name in points[0]]
    places = names[: names.index("threshold_gev") + 1]
    if "flux_per_sr" in names:
        # A distribution must fit the screen. Its files have every column.
        hidden = {"solid_angle_sr", "alpha_t"}
        if len({point["threshold_gev"] for point in points}) == 1:
            hidden.add("threshold_gev")
        names, places = ([name for name in listed if name not in hidden] for listed in (names, places))
    parts = [name for name in names if name.startswith("band_")]
    tables = [[name for name in names if name not in parts]]
    if parts:
        tables.append([*places, *parts])
    texts = []
    for shown in tables:
        cells = [[_cell(name, point[name]) for name in shown] for point in points]
        texts.append(text_table([headings[name] for name in shown], cells))
    return "\n\n".join(texts)


def _write(args: argparse.Namespace, found: Prediction, document: dict[str, Any]) -> str:
    points = document["points"]
    files = {
        "flux.csv": csv_table(list(points[0]), [list(point.values()) for point in points]).encode(),
        "flux.json": to_json(document).encode(),
    }
    if args.by:
        from fitkit.plot_style import figure_files
        from fitkit.report.plots.sky import plot_sky

        files |= figure_files(plot_sky(found.columns, found.differential, note=found.provenance), "sky")
    return written(write_folder(args.out, files))


def _points(columns: Mapping[str, Array]) -> list[dict[str, float | None]]:
    """What is not known, such as an open side of a band, is null."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [
        {name: None if math.isnan(value) else value for name, value in zip(columns, row, strict=True)} for row in rows
    ]


def _cell(name: str, value: float | None) -> str:
    if value is None:
        return "open" if name.endswith(("_low", "_high")) else "-"
    if "flux" in name:
        return f"{value:.4e}"
    if name.startswith("band_"):
        return f"{value:.1%}"
    return format(value, {"mc_error": ".1e", "alpha_t": ".3f", "median_energy_gev": ".4g"}.get(name, ".5g"))
