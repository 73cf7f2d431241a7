"""Pseudo-experiments: expected data, toys, studies of coverage and forecasts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Unpack

from fitkit import checks
from fitkit.api.result import FitResult, run
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, warn
from fitkit.fitting.problem.datasets import Data, as_datasets
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.results.messages import range_warnings
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import get_model
from fitkit.physics.spectrum.registry import SpectrumLike
from fitkit.studies.coverage import study_coverage
from fitkit.studies.expected import expected_data
from fitkit.studies.toys import Toy, plan_toys

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_SEED = 2**128
_MOST_TOYS = 10**12
_MOST_FITTED_TOYS = 10**6  # their outcomes take up to 2 GB


def asimov(
    data: Data,
    spectrum: SpectrumLike = "kbs",
    model: str | FluxModel = "analytic",
    *,
    air: bool | None = None,
    cross_sections: str | None = None,
) -> list[Dataset]:
    """Return datasets with the same layout, whose values are exactly what the model expects.

    Errors keep their size relative to the values, unless a value is not positive. Counts include their
    background. Points that the model does not reach are dropped, with a warning.

    Parameters
    ----------
    data
        A dataset or a list of them, as in `fitkit.fit`.
    spectrum
        The sea-level spectrum: a row of Table I, a Spectrum, a table or a function.
    model, air, cross_sections
        What carries it to the detector, as in `fitkit.fit`.

    Returns
    -------
    list of Dataset

    Examples
    --------
    >>> expected = fitkit.asimov("amanda", "gaisser")
    >>> round(fitkit.fit(expected, spectrum="gaisser", fix="B0,E_pi,E_K").values["gamma"], 3)
    2.7
    """
    return expected_data(as_datasets(data), spectrum, get_model(model, air=air, cross_sections=cross_sections))


def toys(
    data: Data,
    count: int,
    *,
    seed: int,
    truth: SpectrumLike | None = None,
    true_model: str | FluxModel | None = None,
    **fit_options: Unpack[FitKeywords],
) -> Iterator[Toy]:
    """Yield pseudo-experiments, one at a time.

    A toy draws the data. It also draws the centre of every prior and nuisance around its true value, as a new
    auxiliary measurement would.

    Parameters
    ----------
    data
        The layout: its points and their errors are used, and its values are not.
    count, seed
        How many toys, and which. A toy depends only on the seed and on its place in the series.
    truth
        The spectrum that makes the data: a row of Table I, a Spectrum, a table or a function. The default is
        the fit's `spectrum`.
    true_model
        The model that makes the data. The default is the fit's `model`.
    fit_options
        The arguments of `fitkit.fit` with which the toys are to be fitted.

    Yields
    ------
    Toy
        Its `data` and its `priors`.

    Examples
    --------
    >>> toy = next(fitkit.toys("amanda", 1000, seed=1))
    >>> fitkit.fit(toy.data, priors=toy.priors).valid
    True
    """
    count, seed = _whole_numbers(count, seed, _MOST_TOYS)
    plan = plan_toys(data, truth, true_model, fit_options)
    return (plan.toy(seed, number) for number in range(count))


def toy_study(
    data: Data,
    count: int,
    *,
    seed: int,
    truth: SpectrumLike | None = None,
    true_model: str | FluxModel | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **fit_options: Unpack[FitKeywords],
) -> pd.DataFrame:
    """Fit many toys, and say how well the fits find the truth.

    Parameters
    ----------
    data, count, seed, truth, true_model, fit_options
        As in `fitkit.toys`.
    workers
        The number of cores, by default all. The result does not depend on it.
    scheduler
        A Dask client, or the address of a Dask scheduler, to use instead of this machine's cores.
    progress
        Show a progress bar in a terminal or a notebook.

    Returns
    -------
    DataFrame
        One row for each free parameter of the spectrum. If the fit's spectrum cannot equal the truth, the
        column `truth` has its best fit to the expected data. `bias` is the median fitted value less that. A pull
        is the distance from the truth, in units of the interval's side that points to it. `coverage` is the
        share of toys whose 68.3% interval holds the truth. `open` counts the intervals with an open side, which
        holds everything beyond it, and `failed` the fits that did not converge, which count as misses.

        A parameter that may be zero, such as R_c, also has its median `upper_limit`, the `limit_coverage`, and
        the share of toys in which a fit `excludes_zero` at 3 sigma.

    Examples
    --------
    >>> study = fitkit.toy_study("amanda", 10, seed=1)
    >>> float(study.truth["gamma"]), int(study.failed["gamma"])
    (2.72, 0)
    """
    import pandas as pd

    count, seed = _whole_numbers(count, seed, _MOST_FITTED_TOYS)
    plan = plan_toys(data, truth, true_model, fit_options)
    warn(range_warnings(plan.problem, plan.problem.options.spectrum.replace(**plan.prior_centres)))
    rows = study_coverage(plan, count, seed, workers, scheduler, checks.switch("`progress`", progress))
    return pd.DataFrame.from_dict(rows, orient="index")


def forecast(
    data: Data,
    *,
    truth: SpectrumLike | None = None,
    true_model: str | FluxModel | None = None,
    **fit_options: Unpack[FitKeywords],
) -> FitResult:
    """Return the fit of the expected data, with the priors centred on the truth. Its errors are those to expect.

    Parameters
    ----------
    data, truth, true_model, fit_options
        As in `fitkit.toys`.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> plan = fitkit.layout(2.5, cos_edges=np.linspace(0.2, 1, 9), exposure=1e12)
    >>> fitkit.forecast(plan).parameters["gamma"].error < 0.05
    True
    """
    return run(plan_toys(data, truth, true_model, fit_options).forecast())


def _whole_numbers(count: int, seed: int, most_toys: int) -> tuple[int, int]:
    try:
        return (
            checks.whole_number("the number of toys", count, 1, most_toys),
            checks.whole_number("`seed`", seed, 0, _LARGEST_SEED),
        )
    except InputError as error:
        raise InputError(f"the seed and the number of toys must be whole numbers: {error}") from None
