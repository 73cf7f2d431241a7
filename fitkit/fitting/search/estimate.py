"""The numerical part of a fit: the best minimum, its intervals and Minuit's check."""

from dataclasses import dataclass

import numpy as np
from iminuit import Minuit

from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.minimise import Point, descend, may_run_away, migrad_and_hesse, search
from fitkit.fitting.search.profiles import BetterMinimum, Interval, Profiler

_MOST_RESTARTS = 8
_CONFIRMED_WITHIN = 0.01  # in chi2


@dataclass(frozen=True, eq=False)
class Estimate:
    """`minima` has the best first. `intervals` is None if no profile was run, and `visited` has what they saw."""

    problem: Problem
    minima: list[Point]
    intervals: dict[int, Interval] | None
    visited: list[Point]
    minuit: Minuit
    valid: bool

    @property
    def best(self) -> Point:
        return self.minima[0]


def estimate(problem: Problem) -> Estimate:
    """Find the best minimum, and profile the spectrum's free parameters.

    Where parameters may run away a single start and a parabola would mislead, so the full search always runs.
    """
    thorough = problem.options.profile or may_run_away(problem)
    profiled = [int(index) for index in problem.free if index < problem.spectrum_size]
    minima = search(problem, thorough)
    intervals, visited = None, minima
    for _ in range(_MOST_RESTARTS):
        minuit = migrad_and_hesse(problem, minima[0].x)
        try:
            if minuit.fval < minima[0].chi2 - _CONFIRMED_WITHIN:
                raise BetterMinimum(Point(np.array(minuit.values), minuit.fval, minima[0].residuals))
            if thorough:
                profiler = Profiler(problem, minima)
                intervals, visited = profiler.intervals(profiled), profiler.visited
        except BetterMinimum as better:
            minima = sorted([descend(problem, better.point.x), *minima], key=lambda point: point.chi2)
            continue
        valid = bool(np.isfinite(minima[0].chi2) and (minima[0].converged or minuit.valid))
        return Estimate(problem, minima, intervals, visited, minuit, valid)
    return Estimate(problem, minima, dict.fromkeys(profiled, (None, None)), minima, minuit, valid=False)
