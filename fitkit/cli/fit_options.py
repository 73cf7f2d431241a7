"""The flags of a fit, which `fit` and `crosscheck` share."""

import argparse
from typing import Any

from fitkit.api.result import FitResult
from fitkit.cli import values
from fitkit.cli.model_options import add_model_arguments, add_spectrum_arguments, model_from, spectrum_from
from fitkit.fitting.problem.options import DEFAULT_CONFIDENCE_LEVEL, FitKeywords, split_names
from fitkit.fitting.problem.priors import default_priors, names_in


def add_fit_arguments(parser: argparse.ArgumentParser) -> None:
    """Add every flag of a fit but those of the data."""
    add_model_arguments(parser, fitting=True)
    add_spectrum_arguments(parser, "start and fixed values", from_file=True)
    group = parser.add_argument_group("fit")
    listed: dict[str, Any] = {"type": split_names, "action": "extend", "default": [], "metavar": "NAMES"}
    group.add_argument("--fix", **listed, help="hold these parameters or nuisances, as in B0,E_pi,E_K")
    group.add_argument("--free", **listed, help="also float R_c, E_knee or delta_gamma (not with analytic)")
    group.add_argument(
        "--prior",
        type=_priors,
        action=values.Assignments,
        default=[],
        metavar="NAME=CENTRE:WIDTH",
        help="set a prior, as in gamma=2.7:0.05, or drop one with B0=none. For A0, B0 and the energies the width "
        "is that of the logarithm",
    )
    group.add_argument("--prior-from", metavar="FILE", help="take an earlier fit.json of other data as the prior")
    group.add_argument("--no-priors", action="store_true", help="drop the default priors on B0, E_pi and E_K")
    group.add_argument("--no-systematics", action="store_true", help="turn every nuisance off")
    group.add_argument(
        "--confidence-level",
        type=values.fraction,
        default=DEFAULT_CONFIDENCE_LEVEL,
        metavar="LEVEL",
        help=f"of the upper limits on R_c and delta_gamma ({DEFAULT_CONFIDENCE_LEVEL})",
    )


def fit_arguments_from(args: argparse.Namespace) -> FitKeywords:
    """Return the keyword arguments of `fitkit.fit`."""
    # The values go apart from the spectrum, since they may be a nuisance's, and a refit keeps them.
    spectrum = spectrum_from(argparse.Namespace(**{**vars(args), "set": []}))
    priors = dict(args.prior)
    if args.prior_from:
        priors |= FitResult.load(args.prior_from).as_prior()
    if args.no_priors:
        stated = names_in(priors)
        priors |= {name: None for name in default_priors(spectrum) if name not in stated}
    return {
        "model": model_from(args),
        "spectrum": spectrum,
        "values": dict(args.set or ()),
        "fix": args.fix,
        "free": args.free,
        "priors": priors,
        "systematics": not args.no_systematics,
        "confidence_level": args.confidence_level,
    }


def _priors(text: str) -> list[tuple[str, tuple[float, float] | None]]:
    priors: list[tuple[str, tuple[float, float] | None]] = []
    for word in split_names(text):
        name, _, prior = word.rpartition("=")
        try:
            centre, _, width = prior.partition(":")
            priors.append((name, None if prior.lower() == "none" else (float(centre), float(width))))
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected NAME=CENTRE:WIDTH or NAME=none, not {word!r}") from None
    return priors
