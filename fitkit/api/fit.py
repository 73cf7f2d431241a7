"""The main job: fit the sea-level spectrum to one or more datasets."""

from collections.abc import Mapping, Sequence
from typing import Any

from fitkit.api.result import FitResult, run
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.options import FitOptions, Names, Priors
from fitkit.fitting.problem.problem import Problem
from fitkit.models.protocol import FluxModel
from fitkit.physics.spectrum.five_parameter import Spectrum

Data = Dataset | str | Sequence[Dataset | str]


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


def as_datasets(data: Any) -> list[Dataset]:
    """Return one source or a list of them as a list of datasets."""
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("there are no datasets: give at least one")
    if not all(isinstance(source, Dataset) for source in sources):
        from fitkit.data.loading import load

        sources = [source if isinstance(source, Dataset) else load(source) for source in sources]
    fingerprints = [(item.value.tobytes(), item.slant_depth_kmwe.tobytes(), item.name) for item in sources]
    for place, fingerprint in enumerate(fingerprints):
        if fingerprint in fingerprints[:place]:
            raise InputError(f"{fingerprint[2]} is given twice, which would shrink the errors: give it once")
    return sources
