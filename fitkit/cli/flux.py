"""Compute the flux of atmospheric muons at depth, in cm-2 s-1 sr-1.

Lists are comma-separated. They pair element by element, and a single value is repeated.

examples:
  fitkit flux --depth 1.15 --cos-theta 1,0.5,0.2 --threshold 20
  fitkit flux --depth 2.07 --integrate --medium standard-rock --threshold 1 --model transport
  fitkit flux --from-fit report/fit.json --depth 3.5 --cos-theta 1,0.5
"""

import argparse
import math
from collections.abc import Mapping, Sequence

from fitkit.checks import Array
from fitkit.cli import flags
from fitkit.cli.output import Output, in_flags, note_users_texts
from fitkit.errors import InputError
from fitkit.fitting.problem.keywords import FIT, KEYWORDS, SPECTRUM, checked_keywords, chosen_model
from fitkit.observables.fluxes import flux_columns, flux_warnings
from fitkit.observables.places import PlaceKeywords, prepare_places
from fitkit.physics.geometry import SURFACES
from fitkit.physics.media import MEDIA
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.text import text_table, wrapped

# A flux takes the model and the spectrum of a fit. It floats nothing, so the losses have no errors.
_KEYWORDS = {name: keyword for name, keyword in KEYWORDS.items() if keyword.group != FIT and name != "loss_error"}

_HEADINGS = {
    "cos_theta": "cos(theta)",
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
    "mc_error": "Monte Carlo error",
    "mean_energy_gev": "mean energy (GeV)",
    "alpha_t": "alpha_T",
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
    where.add_argument("--overburden", metavar="FILE", help="a mountain's map, with --integrate")
    parser.add_argument("--cos-theta", type=flags.numbers, metavar="COS", help="zenith cosine (1, the vertical)")
    parser.add_argument(
        "--threshold",
        type=flags.quantities,
        default=[DEFAULT_THRESHOLD_GEV],
        metavar="GEV",
        help=f"least muon energy ({DEFAULT_THRESHOLD_GEV:g})",
    )
    parser.add_argument("--medium", help=f"{', '.join(MEDIA)}, or a TOML file (water)")
    parser.add_argument("--surface", choices=SURFACES, default="flat", help="the surface above --depth (flat)")
    parser.add_argument("--altitude", metavar="METRES", help="of the surface, with --air")
    parser.add_argument("--differential", action="store_true", help="the flux per GeV; depth 0 is then sea level")
    parser.add_argument("--from-fit", metavar="FILE", help="predict from a saved fit, with a 68.3%% band")

    total = parser.add_argument_group("total flux")
    total.add_argument("--integrate", action="store_true", help="sum over all directions, giving cm-2 s-1")
    total.add_argument(
        "--aperture", choices=("sphere", "horizontal"), default="sphere", help="horizontal weights by cos(theta)"
    )
    total.add_argument("--cos-low", type=flags.numbers, metavar="COS", help="count only cosines above this")

    group = flags.add_flags(parser, _KEYWORDS)[SPECTRUM]
    group.add_argument("--depth-dependent-k", action="store_true", help="with --spectrum vzk, apply its factor k(R)")


def run(args: argparse.Namespace) -> Output:
    if args.integrate and args.cos_theta:
        raise InputError("--integrate sums over all angles, so it takes no --cos-theta: give a cut as --cos-low")
    where = PlaceKeywords(
        depth=args.depth,
        slant_depth=args.slant_depth,
        threshold=args.threshold,
        medium=args.medium,
        surface=args.surface,
        altitude=args.altitude,
        differential=args.differential,
        integrate=args.integrate,
        aperture=args.aperture,
        cos_low=args.cos_low,
        overburden=args.overburden,
    )
    cos_theta = args.cos_theta or [1.0]
    notes: list[str] = []
    warnings: Sequence[str]
    if args.from_fit:
        # The fit's side of fitkit is slow to load.
        from fitkit.fitting.results.saved import load_record
        from fitkit.report.fit_views import users_texts
        from fitkit.studies.predictions import predict

        _refuse_what_the_fit_sets(args)
        record = load_record(args.from_fit)
        note_users_texts(args, users_texts(record.datasets))
        found = predict(record, cos_theta, args.model, **where)
        columns, model_name, medium_name = found.columns, found.model, found.medium
        warnings, notes = found.warnings, list(map(in_flags(args), found.notes))
    else:
        model = chosen_model(checked_keywords(flags.typed_values(args, _KEYWORDS)))
        spectrum = flags.typed_spectrum(args)
        places = prepare_places(model, cos_theta, **where)
        note_users_texts(args, [places.medium.name])
        warnings, model_name, medium_name = flux_warnings(places, spectrum), model.name, places.medium.name
        columns = flux_columns(places, spectrum, depth_dependent_k=args.depth_dependent_k)

    points = _points(columns)
    document = {
        "model": model_name,
        "medium": medium_name,
        "differential": args.differential,
        "points": points,
        "warnings": warnings,
        "notes": notes,
    }
    headings = _DIFFERENTIAL_HEADINGS if args.differential else _HEADINGS
    cells = [[_cell(name, value) for name, value in point.items()] for point in points]
    text = text_table([headings[name] for name in columns], cells)
    if notes:
        text += "\n\n" + wrapped(" ".join(notes), indent="")
    return Output(document, text)


def _refuse_what_the_fit_sets(args: argparse.Namespace) -> None:
    typed = [
        flags.flag_of(name, KEYWORDS[name])
        for name, value in flags.typed_values(args, _KEYWORDS).items()
        if name != "model" and value != KEYWORDS[name].default
    ]
    if args.depth_dependent_k:
        typed.append("--depth-dependent-k")
    if typed:
        raise InputError(f"the saved fit sets the spectrum and the model: drop {typed[0]}, or fit again with it")


def _points(columns: Mapping[str, Array]) -> list[dict[str, float | None]]:
    """An open side of a band is null."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [
        {name: None if math.isnan(value) and name.endswith(("_low", "_high")) else value for name, value in point}
        for point in (zip(columns, row, strict=True) for row in rows)
    ]


def _cell(name: str, value: float | None) -> str:
    if value is None:
        return "open"
    if "flux" in name:
        return f"{value:.4e}"
    return format(value, {"mc_error": ".1e", "alpha_t": ".3f"}.get(name, ".5g"))
