"""The main job: fit the sea-level spectrum to one or more datasets."""

from collections.abc import Mapping

from fitkit.api.result import FitResult, run
from fitkit.fitting.problem.datasets import Data, as_datasets
from fitkit.fitting.problem.options import FitOptions, Names, Priors
from fitkit.fitting.problem.problem import Problem
from fitkit.models.protocol import FluxModel
from fitkit.physics.spectrum.five_parameter import Spectrum


def fit(
    data: Data,
    *,
    model: str | FluxModel = "analytic",
    spectrum: str | Spectrum = "kbs",
    values: Mapping[str, float] | None = None,
    fix: Names | Mapping[str, float] = (),
    free: Names = (),
    priors: Priors = True,
    systematics: bool = True,
    profile: bool = True,
) -> FitResult:
    """Fit A0, B0, E_pi, E_K and gamma.

    Parameters
    ----------
    data
        A dataset, or a list of datasets that share the parameters. A name or path is passed to `load`.
    model
        `"analytic"`, `"table"`, `"transport"`, or one of those models with options.
    spectrum, values
        The start values and the values of fixed parameters: a row of Table I or a Spectrum, and changes to it.
    fix
        The names of the parameters to hold, or a mapping from their names to their values.
    free
        Which of `R_c`, `E_knee` and `delta_gamma` to float too. They need the table or transport model.
    priors
        True for the log-normal priors on B0, E_pi and E_K, which are centred on `kbs` whatever `spectrum` is.
        False for none. A mapping from names to (centre, width), or to None, changes some and keeps the rest.
    systematics
        False turns every nuisance off.
    profile
        False asks for one start and parabolic errors, which is many times faster. It is overruled where a
        parameter other than A0 and gamma floats without a prior, since the answer could then be wrong.

    The warnings are in the result's `warnings`, and in every way of showing it.
    """
    options = FitOptions.parse(model, spectrum, values, fix, free, priors, systematics, profile)
    return run(Problem(as_datasets(data), options))
