"""The flags that choose a model and a spectrum."""

import argparse
from typing import Any

from fitkit.cli import values
from fitkit.errors import InputError
from fitkit.models.analytic.correction import Correction
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import MODELS, get_model
from fitkit.models.transport.loss_errors import STANDARD_LOSS_ERRORS
from fitkit.physics.losses.sets import CROSS_SECTION_SETS, DEFAULT_CROSS_SECTIONS
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.registry import NAMED_SPECTRA, get_spectrum
from fitkit.physics.spectrum.tabulated import TabulatedSpectrum

_MODEL_OF_FLAG = {"correction": "analytic", "table": "table", "loss_scale": "transport", "loss_error": "transport"}
_DEFAULT_SPECTRUM = "kbs"


def add_spectrum_arguments(
    parser: argparse.ArgumentParser, role: str, from_file: bool = False
) -> argparse._ArgumentGroup:
    """Add --spectrum and --set, and on request --spectrum-file. `role` says what the values are for."""
    group = parser.add_argument_group("sea-level spectrum")
    group.add_argument(
        "--spectrum",
        choices=NAMED_SPECTRA,
        default=_DEFAULT_SPECTRUM,
        metavar="NAME",
        help=f"Table I's row for {role}: %(choices)s (default kbs)",
    )
    group.add_argument(
        "--set",
        type=values.assignments,
        action=values.Assignments,
        default=[],
        metavar="NAME=VALUE",
        help="change A0, B0, E_pi, E_K, gamma, R_c (prompt muons), or delta_gamma and E_knee (a knee)",
    )
    if from_file:
        group.add_argument(
            "--spectrum-file",
            metavar="FILE",
            help="your own table of energy, cos_theta and flux; its parameters are scale and tilt",
        )
    return group


def add_model_arguments(parser: argparse.ArgumentParser, fitting: bool = False) -> argparse._ArgumentGroup:
    """Add --model and the flags of each model."""
    group = parser.add_argument_group("model")
    group.add_argument(
        "--model",
        choices=MODELS,
        metavar="NAME",
        help="analytic (the paper's formula, default), table (Monte Carlo) or transport (most accurate)",
    )
    group.add_argument("--air", action="store_true", help="apply the muons' decay and energy loss in the air")
    group.add_argument(
        "--cosine",
        choices=COSINES,
        metavar="NAME",
        help="modified, cos(theta**) (default), or geometric, cos(theta*), as with --air",
    )
    group.add_argument(
        "--correction", metavar="FILE", help="analytic: a file from `fitkit correction`, or paper, or regenerated"
    )
    group.add_argument(
        "--table", metavar="FILE", help="table: a file from `fitkit survival` (one for water is bundled)"
    )
    group.add_argument(
        "--cross-sections", choices=CROSS_SECTION_SETS, metavar="NAME", help="transport: %(choices)s (default mum)"
    )
    group.add_argument(
        "--loss-scale",
        type=values.assignments,
        action=values.Assignments,
        metavar="PROCESS=FACTOR",
        help="transport: scale ionisation, bremsstrahlung, pair or photonuclear, as in pair=1.02",
    )
    if fitting:
        group.add_argument(
            "--loss-error",
            type=_loss_errors,
            action=values.Assignments,
            metavar="PROCESS=ERROR",
            help="transport: float a loss with this error, as in photonuclear=10%%, or all four with standard",
        )
    return group


def _loss_errors(text: str) -> list[tuple[str, float]]:
    return list(STANDARD_LOSS_ERRORS.items()) if text == "standard" else values.assignments(text)


def spectrum_from(args: argparse.Namespace) -> SeaLevelSpectrum:
    """Return the row of Table I or the user's table, with the values of --set."""
    if not getattr(args, "spectrum_file", None):
        return NAMED_SPECTRA[args.spectrum].replace(**dict(args.set))
    if args.spectrum != _DEFAULT_SPECTRUM:
        raise InputError("--spectrum-file replaces --spectrum: drop one of them")
    from fitkit.data.spectrum_table import read_spectrum_table  # the readers are slow to load

    columns = read_spectrum_table(args.spectrum_file)
    try:
        table = TabulatedSpectrum(*columns)
    except InputError as error:
        raise InputError(f"{args.spectrum_file}: {error}") from None
    return get_spectrum(table).replace(**dict(args.set))


def model_from(args: argparse.Namespace) -> FluxModel:
    """Return the model that --model names, or that its flags imply."""
    given = {flag: model for flag, model in _MODEL_OF_FLAG.items() if getattr(args, flag, None)}
    needs_transport = args.cross_sections not in (None, DEFAULT_CROSS_SECTIONS)
    name = args.model or next(iter(given.values()), "transport" if needs_transport else "analytic")
    for flag, model in given.items():
        if model != name:
            raise InputError(f"--{flag.replace('_', '-')} belongs to --model {model}, not {name}: drop one of them")
    if args.air and args.cosine == "modified":
        raise InputError("--air implies --cosine geometric, since the modified cosine stands in for the air: drop one")
    options: dict[str, Any] = {"cosine": args.cosine} if args.cosine else {}
    if "correction" in given:
        named = args.correction in ("paper", "regenerated")
        options["correction"] = args.correction if named else Correction.load(args.correction)
    if "table" in given:
        from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

        options["table"] = SurvivalTable.load(args.table)
    if "loss_scale" in given:
        options["loss_scales"] = dict(args.loss_scale)
    loss_error = dict(args.loss_error) if "loss_error" in given else None
    return get_model(name, air=args.air, cross_sections=args.cross_sections, loss_error=loss_error, **options)
