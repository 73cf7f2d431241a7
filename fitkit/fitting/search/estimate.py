"""The numerical part of a fit: the best minimum, its intervals and Minuit's check."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from iminuit import Minuit

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.curvature import at_limit
from fitkit.fitting.search.minimise import descend, may_run_away, search
from fitkit.fitting.search.minuit import confirm, migrad_and_hesse
from fitkit.fitting.search.point import Point
from fitkit.fitting.search.profiles import BetterMinimum, Interval, Profiler
from fitkit.models.validity import USE_TRANSPORT

_MOST_RESTARTS = 8
_CONFIRMED_WITHIN = 0.01  # in chi2


@dataclass(frozen=True, eq=False)
class Estimate:
    """`minima` has the best first. `intervals` is None if no profile was run, and `visited` has what they saw."""

    problem: Problem
    minima: list[Point]
    intervals: dict[int, Interval] | None
    visited: list[Point]
    valid: bool

    @property
    def best(self) -> Point:
        return self.minima[0]

    @cached_property
    def minuit(self) -> Minuit:
        return migrad_and_hesse(self.problem, self.best)


def estimate(problem: Problem) -> Estimate:
    """Find the best minimum, have MIGRAD confirm it, and profile the parameters of interest.

    Where parameters may run away a single start and a parabola would mislead, so the full search always runs.
    """
    thorough = problem.options.profile or may_run_away(problem)
    profiled = problem.of_interest
    minima = search(problem, thorough)
    intervals, visited = None, minima
    for _ in range(_MOST_RESTARTS):
        by_migrad = confirm(problem, minima[0])
        try:
            if by_migrad.chi2 < minima[0].chi2 - _CONFIRMED_WITHIN:
                raise BetterMinimum(by_migrad)
            if thorough:
                profiler = Profiler(problem, minima)
                intervals, visited = profiler.intervals(profiled), profiler.visited
        except BetterMinimum as better:
            minima = with_minimum(problem, minima, better.point.x)
            continue
        valid = bool(np.isfinite(minima[0].chi2) and (minima[0].converged or by_migrad.converged))
        return Estimate(problem, minima, intervals, visited, valid)
    return Estimate(problem, minima, dict.fromkeys(profiled, (None, None)), minima, valid=False)


def restore(problem: Problem, x: Array, valid: bool = True) -> Estimate:
    """Return the estimate of a saved fit, whose minimum is x. Any other minima are searched for again."""
    residuals, jacobian = problem.linearise(x)
    others = search(problem, thorough=True) if may_run_away(problem) else []
    minima = [Point(x, float(residuals @ residuals), residuals, jacobian=jacobian), *others]
    return Estimate(problem, minima, None, minima, valid)


def fit_apart(found: Estimate, places: Sequence[int]) -> tuple[Problem, Point]:
    """Fit again with a normalisation and a slope of their own for some datasets, named as in `gamma[baikal]`."""
    problem = found.problem
    masks, names = [term.used for term in problem.terms], [term.name for term in problem.terms]
    split = Problem(problem.datasets, problem.options, problem.projections, masks, places, names)
    return split, descend(split, split.carried(problem, found.best.x))


def with_minimum(problem: Problem, minima: list[Point], near: Array) -> list[Point]:
    """Return the minima with one more, which lies downhill from `near`. The best is first."""
    return sorted([descend(problem, near), *minima], key=lambda point: point.chi2)


def require_within_model(found: Estimate) -> None:
    """Refuse a fit that drives a measured quantity, such as a depth, past the end of the model."""
    if not found.best.held_back:
        return
    for item in at_limit(found.problem, found.best.x):
        if item.of_interest and item.nuisance and item.nuisance.ends_at_limits:
            low, high = item.physical(item.low), item.physical(item.high)
            allowed = f"{low:.3g}-{high:.3g} {item.unit}".strip()
            model = found.problem.options.model.name
            remedy = "start from a nearer `depth`" if model == "transport" else USE_TRANSPORT
            raise RangeError(
                f"the fit drives {item.name} out of the range {allowed}, in which the {model} model reaches these "
                f"data: check the flux and its unit, or {remedy}"
            )
