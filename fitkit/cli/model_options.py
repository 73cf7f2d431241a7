"""The flags that choose a model, a spectrum and a fit's options."""

import argparse
from typing import Any

from fitkit.cli import values
from fitkit.errors import InputError
from fitkit.models.analytic.correction import Correction
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import MODELS, get_model
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.physics.spectrum.five_parameter import SPECTRA, Spectrum

_OWNERS = {"correction": "analytic", "table": "table", "loss_scale": "transport", "loss_error": "transport"}


def add_spectrum_arguments(parser: argparse.ArgumentParser, role: str) -> argparse._ArgumentGroup:
    """Add --spectrum and --set. `role` says what the values are for."""
    group = parser.add_argument_group("sea-level spectrum")
    group.add_argument("--spectrum", choices=SPECTRA, default="kbs", help=f"the row of Table I that gives {role} (kbs)")
    group.add_argument(
        "--set",
        type=values.assignments,
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="change A0, B0, E_pi, E_K or gamma, or turn on a prompt term (R_c) or a knee (delta_gamma, E_knee)",
    )
    return group


def add_model_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add --model and the flags of each model."""
    group = parser.add_argument_group("model")
    group.add_argument(
        "--model",
        choices=MODELS,
        help="analytic: the paper's formula (default); table: Monte Carlo survival probabilities; "
        "transport: the transport equation solved, the most accurate",
    )
    group.add_argument("--cosine", choices=COSINES, default="modified", help="cos(theta**) (default) or cos(theta*)")
    group.add_argument(
        "--correction",
        metavar="FILE",
        help="analytic: a file from `fitkit correction`, or paper, or regenerated",
    )
    group.add_argument(
        "--table", metavar="FILE", help="table: a file from `fitkit survival` (the bundled one for water)"
    )
    group.add_argument(
        "--loss-scale",
        type=values.assignments,
        action="extend",
        metavar="PROCESS=FACTOR",
        help="transport: scale ionisation, bremsstrahlung, pair or photonuclear, as in pair=1.02",
    )
    return group


def add_fit_arguments(parser: argparse.ArgumentParser) -> None:
    """Add every flag that `fit` and `crosscheck` share, but those of the data."""
    add_model_arguments(parser).add_argument(
        "--loss-error",
        type=values.assignments,
        action="extend",
        metavar="PROCESS=ERROR",
        help="transport: float that scale with this fractional error, as in photonuclear=0.1",
    )
    group = add_spectrum_arguments(parser, "the start values and the fixed values")
    listed: dict[str, Any] = {"type": values.names, "action": "extend", "default": [], "metavar": "NAMES"}
    group.add_argument("--fix", **listed, help="hold these parameters, as in B0,E_pi,E_K")
    group.add_argument("--free", **listed, help="also float R_c, E_knee or delta_gamma (not with analytic)")
    group.add_argument(
        "--prior",
        type=_priors,
        action="extend",
        default=[],
        metavar="NAME=CENTRE:WIDTH",
        help="set a prior, as in gamma=2.7:0.05, or drop one with B0=none. For A0, B0 and the energies the width "
        "is that of the logarithm. The defaults are B0=0.037:0.4,E_pi=103:0.1,E_K=810:0.2",
    )
    group.add_argument("--no-priors", action="store_true", help="drop the default priors")
    group.add_argument("--no-systematics", action="store_true", help="turn every nuisance off")


def spectrum_from(args: argparse.Namespace) -> Spectrum:
    return SPECTRA[args.spectrum].replace(**dict(args.set))


def model_from(args: argparse.Namespace) -> FluxModel:
    """Return the model that --model names, or that its flags imply."""
    given = {flag: owner for flag, owner in _OWNERS.items() if getattr(args, flag, None)}
    name = args.model or next(iter(given.values()), "analytic")
    for flag, owner in given.items():
        if owner != name:
            raise InputError(f"--{flag.replace('_', '-')} belongs to --model {owner}, not {name}: drop one of them")
    options: dict[str, Any] = {"cosine": args.cosine}
    if "correction" in given:
        named = args.correction in ("paper", "regenerated")
        options["correction"] = args.correction if named else Correction.load(args.correction)
    if "table" in given:
        from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

        options["table"] = SurvivalTable.load(args.table)
    options.update({f"{flag}s": dict(getattr(args, flag)) for flag in ("loss_scale", "loss_error") if flag in given})
    return get_model(name, **options)


def fit_arguments_from(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `fitkit.fit`."""
    dropped = dict.fromkeys(("B0", "E_pi", "E_K") if args.no_priors else ())
    return {
        "model": model_from(args),
        "spectrum": spectrum_from(args),
        "fix": args.fix,
        "free": args.free,
        "priors": {**dropped, **dict(args.prior)},
        "systematics": not args.no_systematics,
    }


def _priors(text: str) -> list[tuple[str, tuple[float, float] | None]]:
    priors: list[tuple[str, tuple[float, float] | None]] = []
    for word in values.names(text):
        name, _, prior = word.partition("=")
        try:
            centre, _, width = prior.partition(":")
            priors.append((name, None if prior.lower() == "none" else (float(centre), float(width))))
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected NAME=CENTRE:WIDTH or NAME=none, not {word!r}") from None
    return priors
