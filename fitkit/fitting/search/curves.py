"""Profile curves and contours around a fit's minimum."""

import math
from dataclasses import dataclass

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.limits import checked_level
from fitkit.fitting.search.point import Point
from fitkit.fitting.search.profiles import BetterMinimum, Profiler
from fitkit.text import short_repr

_OPEN_REACH = 6.0  # in steps: how far a curve goes on a side where the interval is open
_GRID_SIZES = (5, 300)


@dataclass(frozen=True, eq=False)
class Contour:
    """The boundary of a two-dimensional confidence region, where the profiled chi2 has risen by `delta_chi2`.

    `lines` are arrays of (x, y) rows in the physical parameters `names`. If the region is not `closed`, it
    goes on past the ends of the lines.
    """

    names: tuple[str, str]
    confidence_level: float
    delta_chi2: float
    lines: list[Array]
    closed: bool

    __repr__ = short_repr


def profile_curve(problem: Problem, minima: list[Point], name: str, values: Array | None) -> tuple[Array, Array]:
    """Return values of one parameter, by default out to three sigma, and the rise of the profiled chi2."""
    index = _free_index(problem, name)
    parameter = problem.parameters[index]
    profiler, spans = _spans(problem, minima, (index,), 9.0)
    if values is None:
        places: Array = np.linspace(*spans[0], 41)
    else:
        places = np.log(checks.positive(name, values)) if parameter.is_log else checks.finite(name, values)
        if not places.size:
            raise InputError(f"there are no values of {name}: give some, or leave `values` out")
        if ((places < parameter.low) | (places > parameter.high)).any():
            low, high = parameter.physical(parameter.low), parameter.physical(parameter.high)
            raise InputError(f"the fit searches {name} from {low:.3g} to {high:.3g} only: stay in that range")
    rises = profiler.scan((index,), places.reshape(-1, 1)) - minima[0].chi2
    return np.array([parameter.physical(place) for place in places.ravel().tolist()]), rises


def contour(problem: Problem, minima: list[Point], names: tuple[str, str], level: float, size: int) -> Contour:
    """Trace a contour on a grid that is sheared to follow the valley between the two parameters."""
    from contourpy import contour_generator

    level, size = checked_level(level), checks.whole_number("`size`", size, *_GRID_SIZES)
    if names[0] == names[1]:
        raise InputError("a contour needs two different parameters")
    first, second = (_free_index(problem, name) for name in names)
    rise = -2 * math.log1p(-level)
    profiler, (span_x, span_y) = _spans(problem, minima, (first, second), 1.3 * rise)
    best, covariance = minima[0].x, profiler.covariance
    across = np.linspace(*span_x, size)[:, None]
    along = np.linspace(-1, 1, size)
    slope = covariance[first, second] / covariance[first, first]
    thickness = math.sqrt(max(covariance[second, second] - slope * covariance[first, second], 1e-12) * rise)
    valley = best[second] + slope * (across - best[first])
    # Ever wider strips along the valley, and then the whole box, until the region fits inside.
    grids = [
        valley + along * thickness * widening for widening in (1.5, 4.0) if widening * thickness < np.ptp(span_y) / 2
    ]
    for grid_y in [*grids, np.linspace(*span_y, size) + 0 * across]:
        x, y = np.broadcast_arrays(across, np.clip(grid_y, problem.low[second], problem.high[second]))
        rises = (
            profiler.scan((first, second), np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape) - minima[0].chi2
        )
        if (rises[:, [0, -1]] > rise).all():
            break
    closed = bool((rises[:, [0, -1]] > rise).all() and (rises[[0, -1]] > rise).all())
    lines = contour_generator(x, y, np.sqrt(np.maximum(rises, 0))).lines(math.sqrt(rise))
    physical = [np.vectorize(problem.parameters[index].physical) for index in (first, second)]
    converted = [np.column_stack([physical[axis](np.asarray(line)[:, axis]) for axis in (0, 1)]) for line in lines]
    return Contour(names, level, rise, converted, closed)


def _free_index(problem: Problem, name: str) -> int:
    free = {problem.parameters[index].name: int(index) for index in problem.free}
    checks.one_of("free parameter", name, free)
    return free[name]


def _spans(
    problem: Problem, minima: list[Point], indices: tuple[int, ...], rise: float
) -> tuple[Profiler, list[tuple[float, float]]]:
    """A profiler, and the finite span of each coordinate over which its profile stays within `rise`."""
    profiler = Profiler(problem, minima)
    try:
        intervals = profiler.intervals(indices, rise)
    except BetterMinimum as better:
        raise InputError(
            f"this profile finds chi2 = {better.point.chi2:.3f}, below the fit's {minima[0].chi2:.3f}: fit again from "
            f"{problem.spectrum(better.point.x)}"
        ) from None
    spans = []
    for index, (low, high) in intervals.items():
        reach = _OPEN_REACH * problem.steps[index]
        known = [
            minima[0].x[index],
            problem.start[index],
            *(edge for edge in (low, high) if edge is not None),
        ]
        spans.append(
            (
                max(min(known) - reach, problem.low[index]) if low is None else low,
                min(max(known) + reach, problem.high[index]) if high is None else high,
            )
        )
    return profiler, spans
