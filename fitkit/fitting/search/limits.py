"""Intervals at any level, and upper limits."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from scipy.special import ndtri

from fitkit import checks
from fitkit.errors import InputError
from fitkit.fitting.problem.keywords import one_sided_level
from fitkit.fitting.search.estimate import Estimate, with_minimum
from fitkit.fitting.search.profiles import BetterMinimum, Interval, Profiler
from fitkit.inputs import quantities

_Found = TypeVar("_Found")

ONE_SIGMA = math.erf(math.sqrt(0.5))
_MOST_RESTARTS = 4


def checked_level(confidence_level: Any) -> float:
    """Return the confidence level of an interval or a contour as a fraction."""
    level = checks.single("`confidence_level`", quantities.fraction("`confidence_level`", confidence_level))
    if not 0 < level < 1:
        raise InputError(f"a confidence level is between 0 and 1: for 95% give 0.95, not {level:g}")
    return level


def chi2_rise(confidence_level: Any) -> float:
    """Return the rise of chi2 at the edges of a two-sided interval."""
    return float(ndtri((1 - checked_level(confidence_level)) / 2)) ** 2


def interval(found: Estimate, index: int, confidence_level: float = ONE_SIGMA) -> Interval:
    """Return the profile interval of one coordinate, with None on an open side."""
    rise = chi2_rise(confidence_level)
    return _profiled(found, lambda profiler: profiler.intervals([index], rise)[index]) or (None, None)


def upper_limit(found: Estimate, index: int, confidence_level: float) -> float | None:
    """Return the one-sided upper limit of a coordinate, or None if the data set none.

    The rise of chi2 is counted from the best fit within the physical bounds (q-tilde of Cowan, Cranmer, Gross and
    Vitells, Eur. Phys. J. C 71 (2011) 1554), and is 2.71 at 95%. So the limit is never negative, and it covers at
    least as often as it says: exactly far from the bound, and more often near it.
    """
    rise = float(ndtri(one_sided_level(confidence_level))) ** 2
    return _profiled(found, lambda profiler: profiler.edge(index, +1, rise))


def _profiled(found: Estimate, work: Callable[[Profiler], _Found]) -> _Found | None:
    """A profile that goes farther than the fit's own did may meet a lower minimum, and then counts from that."""
    minima = found.minima
    for _ in range(_MOST_RESTARTS):
        try:
            return work(Profiler(found.problem, minima))
        except BetterMinimum as better:
            minima = with_minimum(found.problem, minima, better.point.x)
    return None
