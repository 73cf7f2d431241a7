"""Profile intervals at any level, and one-sided upper limits."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from fitkit import checks
from fitkit.errors import InputError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.minimise import Point
from fitkit.fitting.search.profiles import Interval, Profiler


def physical_interval(problem: Problem, minima: list[Point], name: str, confidence_level: float) -> Interval:
    """Return the values at which the profile of chi2 has risen by the quantile of one degree of freedom."""
    level = float(checks.finite("confidence_level", confidence_level))
    if not 0 < level < 1:
        raise InputError(f"`confidence_level` is between 0 and 1: for 95% give 0.95, not {level:g}")
    free = {problem.parameters[index].name: int(index) for index in problem.free}
    checks.one_of("free parameter", name, free)
    return _edges(problem, minima, free[name], ndtri((1 + level) / 2) ** 2)


def upper_limit(problem: Problem, minima: list[Point], index: int, confidence_level: float) -> float | None:
    """Return the one-sided limit: at 95% the profile has risen by 2.71.

    The rise is counted from the best fit that is not negative, so the limit is conservative near zero.
    """
    return _edges(problem, minima, index, ndtri(confidence_level) ** 2)[1]


def sigma_from_zero(problem: Problem, minima: list[Point], index: int) -> float:
    """Return the root of the rise in chi2 when one parameter is held at zero."""
    at_zero = Profiler(problem, minima).scan((index,), np.zeros((1, 1)))[0]
    return math.sqrt(max(at_zero - minima[0].chi2, 0.0))


def _edges(problem: Problem, minima: list[Point], index: int, rise: float) -> Interval:
    low, high = Profiler(problem, minima, strict=False).intervals([index], rise)[index]
    physical = problem.parameters[index].physical
    return None if low is None else physical(low), None if high is None else physical(high)
