"""Fit many toys, and count how often the intervals and the limits hold the truth."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fitkit.blas import single_threaded
from fitkit.checks import Array
from fitkit.fitting.problem.parameters import Parameter
from fitkit.progress import progress_bar
from fitkit.studies.toys import ToyPlan
from fitkit.workers import open_workers

Result = TypeVar("Result")

# Long enough to outweigh the cost of sending a task, and short enough to share the work evenly.
_TASK_SECONDS, _REMOTE_TASK_SECONDS = 0.05, 1.0
_TASKS_PER_SLOT = 4


class Outcome(NamedTuple):
    """What fits say about one parameter, with an element for each toy. An open side or limit is NaN."""

    value: Array
    low: Array
    high: Array
    upper_limit: Array
    excludes_zero: Array
    valid: Array


@single_threaded  # as in other processes, so that every digit is the same
def for_each_toy(
    function: Callable[[int], Result], count: int, workers: int | None, scheduler: Any, progress: bool
) -> list[Result]:
    """Return the function of each toy's number, in order."""
    place = open_workers(partial(_for_each, function), workers, scheduler)
    with place as pool, progress_bar(show=progress, desc="toys", total=count, smoothing=0) as bar:
        started = time.perf_counter()
        results = [function(0)]
        seconds = max(time.perf_counter() - started, 1e-6)
        bar.update()
        size = (_REMOTE_TASK_SECONDS if pool.is_remote else _TASK_SECONDS) / seconds
        for _, batch in pool.results(_batches(count, min(size, count / (_TASKS_PER_SLOT * pool.slots())))):
            results += batch
            bar.update(len(batch))
    return results


def study_coverage(
    plan: ToyPlan, count: int, seed: int, workers: int | None, scheduler: Any, progress: bool
) -> dict[str, dict[str, float]]:
    """Return the summary of each free parameter of interest."""
    truth = plan.true_values()
    parameters = [plan.problem.parameters[index] for index in plan.problem.of_interest]
    fit_one = partial(_outcomes, plan, [item.name for item in parameters], seed)
    outcomes = np.array(for_each_toy(fit_one, count, workers, scheduler, progress), dtype=float)
    columns = outcomes.reshape(count, len(parameters), len(Outcome._fields)).transpose(1, 2, 0)
    return {
        item.name: summarise(item, truth[item.name], Outcome(*column))
        for item, column in zip(parameters, columns, strict=True)
    }


def summarise(parameter: Parameter, truth: float, outcome: Outcome) -> dict[str, float]:
    """Return the bias, the pulls and the coverage. An open side holds everything, and a failed fit nothing."""
    value, low, high, limit = outcome.value, outcome.low, outcome.high, outcome.upper_limit
    valid = outcome.valid > 0
    coverage = float(np.mean(valid & ~(truth < low) & ~(truth > high)))
    centre, edge = (np.log(item) if parameter.is_log else item for item in (value, np.where(value > truth, low, high)))
    with np.errstate(divide="ignore", invalid="ignore"):
        pulls = (centre - parameter.coordinate(truth)) / np.abs(centre - edge)
    pulls = pulls[valid & np.isfinite(pulls)]
    summary = {
        "truth": truth,
        "bias": float(np.median(value)) - truth,
        "pull_mean": pulls.mean() if pulls.size else math.nan,
        "pull_width": pulls.std(ddof=1) if pulls.size > 1 else math.nan,
        "coverage": coverage,
        "coverage_error": math.sqrt(coverage * (1 - coverage) / len(value)),
        "open": int((np.isnan(low) | np.isnan(high)).sum()),
        "failed": int((~valid).sum()),
    }
    if parameter.bounded_at_zero:
        summary["upper_limit"] = float(np.median(np.nan_to_num(limit, nan=math.inf)))
        summary["limit_coverage"] = float(np.mean(valid & ~(truth > limit)))
        summary["excludes_zero"] = float(np.mean(valid & (outcome.excludes_zero > 0)))
    return summary


def _outcomes(plan: ToyPlan, names: Sequence[str], seed: int, number: int) -> list[tuple[float | None, ...]]:
    record = plan.fitted(seed, number)
    found = [record.parameters[name] for name in names]
    return [
        (item.value, *item.interval, item.upper_limit, not item.compatible_with_zero, record.valid) for item in found
    ]


def _for_each(function: Callable[[int], Result], numbers: range) -> list[Result]:
    return [function(number) for number in numbers]


def _batches(count: int, size: float) -> Iterator[range]:
    step = max(int(size), 1)
    return (range(start, min(start + step, count)) for start in range(1, count, step))
