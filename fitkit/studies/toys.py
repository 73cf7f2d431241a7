"""Pseudo-experiments: Asimov data, toys, studies of coverage and forecasts."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from tqdm import tqdm

from fitkit import checks
from fitkit.api.fit import Data, as_datasets
from fitkit.api.result import FitResult, run
from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, warn
from fitkit.fitting.problem.likelihood import likelihood_of
from fitkit.fitting.problem.options import FitOptions, Prior
from fitkit.fitting.problem.parameters import coordinate
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.messages import range_warnings
from fitkit.fitting.results.status import coordinate_covariance, judge
from fitkit.fitting.search.estimate import estimate
from fitkit.models.protocol import AnySpectrum, FluxModel
from fitkit.physics.spectrum.five_parameter import Spectrum, get_spectrum
from fitkit.studies.expected import expected_data

if TYPE_CHECKING:
    import pandas as pd


class Toy(NamedTuple):
    """One pseudo-experiment. Fit it as `fitkit.fit(toy.data, priors=toy.priors)`, with the options that made it."""

    data: list[Dataset]
    priors: dict[str, Prior | None]


def asimov(data: Data, spectrum: str | AnySpectrum = "kbs", model: str | FluxModel = "analytic") -> list[Dataset]:
    """Return datasets with the same layout, whose values are exactly what the model expects.

    Errors keep their size relative to the values, unless a value is not positive. Points that the model
    does not reach are dropped, with a warning.
    """
    return expected_data(as_datasets(data), spectrum, model)


def toys(
    data: Data,
    count: int,
    *,
    seed: int,
    truth: str | Spectrum | None = None,
    true_model: str | FluxModel | None = None,
    **fit_options: Any,
) -> Iterator[Toy]:
    """Yield `count` pseudo-experiments in the layout of `data`, for a fit with these `fit_options`.

    The data come from the spectrum `truth` through `true_model`, by default the fit's own `spectrum` and `model`.
    The values in `data` are not used. The centre of every prior and nuisance is drawn around its true value,
    as a new auxiliary measurement would be.
    """
    problem, true = _asimov_problem(data, truth, true_model, fit_options)
    return (_draw(problem, true, random) for random in _generators(seed, count))


def toy_study(
    data: Data,
    count: int,
    *,
    seed: int,
    truth: str | Spectrum | None = None,
    true_model: str | FluxModel | None = None,
    progress: bool = False,
    **fit_options: Any,
) -> "pd.DataFrame":
    """Fit the `toys` with these arguments, and return one row for each free parameter of the spectrum.

    `bias` is the median fitted value less the truth. A pull is the distance from the truth in units of the
    interval's side that points to it. `coverage` is the share of all toys whose 68.3% interval holds the
    truth, where an open side holds everything beyond it and a fit that did not converge is a miss.
    """
    import pandas as pd

    problem, true = _asimov_problem(data, truth, true_model, fit_options)
    warn(range_warnings(problem, true))
    names = [item.name for item in problem.parameters[: problem.spectrum_size] if item.free]
    outcomes = []
    for random in tqdm(_generators(seed, count), desc="toys", disable=not progress, leave=False):
        toy = _draw(problem, true, random)
        found = estimate(Problem(toy.data, problem.options.changed(priors=toy.priors), problem.projections))
        estimates = judge(found, coordinate_covariance(found)[0])
        outcomes.append([(estimates[name].value, *estimates[name].interval, found.valid) for name in names])
    columns = np.array(outcomes, dtype=float).reshape(count, len(names), 4).transpose(1, 2, 0)
    rows = {name: _summarise(name, getattr(true, name), *column) for name, column in zip(names, columns, strict=True)}
    return pd.DataFrame.from_dict(rows, orient="index")


def forecast(data: Data, *, truth: str | Spectrum | None = None, **fit_options: Any) -> FitResult:
    """Return the fit to Asimov data with priors centred on the truth: its errors are those to expect.

    Only the layout of `data` is used. The values come from `truth`, by default the fit's `spectrum`, which is `kbs`.
    """
    problem, true = _asimov_problem(data, truth, None, fit_options)
    centred = {name: Prior(getattr(true, name, 0.0), prior.width) for name, prior in problem.options.priors.items()}
    return run(Problem(problem.datasets, problem.options.changed(priors=centred), problem.projections))


def _asimov_problem(
    data: Data, truth: str | Spectrum | None, true_model: str | FluxModel | None, fit_options: dict[str, Any]
) -> tuple[Problem, Spectrum]:
    """Either of the truth and the fit's start values stands for the other, if only one is given."""
    options = FitOptions.parse(**{"spectrum": truth or "kbs", **fit_options})
    true = options.spectrum if truth is None else get_spectrum(truth)
    return Problem(asimov(data, true, true_model or options.model), options), true


def _generators(seed: int, count: int) -> Sequence[np.random.Generator]:
    """One generator for each toy, so that a toy does not depend on how many there are."""
    if not all(isinstance(number, int | np.integer) for number in (seed, count)):
        raise InputError("the seed and the number of toys must be whole numbers")
    checks.non_negative("the seed", seed)
    checks.positive("the number of toys", count)
    return np.random.default_rng(seed).spawn(count)


def _draw(problem: Problem, truth: Spectrum, random: np.random.Generator) -> Toy:
    data = [
        dataset.replace(value=likelihood_of(dataset, np.ones(len(dataset), bool)).draw(dataset.value, random))
        for dataset in problem.datasets
    ]
    priors: dict[str, Prior | None] = dict.fromkeys(("B0", "E_pi", "E_K"))
    for item in problem.parameters:
        if item.prior:
            true = coordinate(item.name, getattr(truth, item.name, 0.0))
            priors[item.name] = Prior(item.physical(random.normal(true, item.prior.width)), item.prior.width)
    return Toy(data, priors)


def _summarise(name: str, truth: float, value: Array, low: Array, high: Array, valid: Array) -> dict[str, float]:
    covered = (valid > 0) & ~(truth < low) & ~(truth > high)
    to_coordinate = np.vectorize(lambda number: math.nan if math.isnan(number) else coordinate(name, number))
    centre, toward_truth = to_coordinate(value), to_coordinate(np.where(value > truth, low, high))
    pulls = ((centre - coordinate(name, truth)) / np.abs(centre - toward_truth))[valid > 0]
    pulls = pulls[np.isfinite(pulls)]
    return {
        "truth": truth,
        "bias": float(np.median(value)) - truth,
        "pull_mean": pulls.mean() if pulls.size else math.nan,
        "pull_width": pulls.std(ddof=1) if pulls.size > 1 else math.nan,
        "coverage": covered.mean(),
        "coverage_error": math.sqrt(covered.mean() * (1 - covered.mean()) / len(covered)),
        "open": int((np.isnan(low) | np.isnan(high)).sum()),
        "failed": int((valid == 0).sum()),
    }
