"""Gauss-Newton steps, which reach a minimum or the edge of an interval in a few evaluations.

They suit a chi2 that is nearly a parabola. Each function returns None as soon as it finds otherwise, or meets a
limit, and its caller then takes a slower and surer way.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dposv

from fitkit.checks import Array, Indices
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.point import Point

_MOST_STEPS = 14
_MINIMUM_TOLERANCE = 1e-8  # the fall that is still to come, as a share of 1 + chi2
_LARGEST_FALL_LEFT = 1e-4
_EDGE_TOLERANCE = 1e-3  # the chi2 of the last step; the edge's error is of that order, in sigma
_SAME_VALLEY = 1.0  # in chi2: a step that lands this close to a known minimum would end in it


def minimum(problem: Problem, x: Array, free: Indices, known: Point | None = None) -> Point | None:
    """Return the minimum in the `free` coordinates that lies downhill from x, which may be the `known` one."""
    least, step = math.inf, np.zeros(len(free))
    for _ in range(_MOST_STEPS):
        residuals, jacobian = problem.linearise(x)
        chi2, x = float(residuals @ residuals), x.copy()
        if not chi2 < least:  # the step was too long: take half of it back
            step = step / 2
            x[free] += step
            continue
        slopes = jacobian[free]
        gradient = slopes @ residuals
        _, step, failed = dposv(slopes @ slopes.T, gradient)
        if failed:
            return None
        if step @ gradient < min(_MINIMUM_TOLERANCE * (1 + chi2), _LARGEST_FALL_LEFT):
            return Point(x, chi2, residuals, jacobian=jacobian)
        least = chi2
        x[free] -= step
        if not _is_inside(problem, x):
            return None
        if known is not None and known.jacobian is not None and chi2 > known.chi2:
            distance = (x - known.x) @ known.jacobian
            if distance @ distance < _SAME_VALLEY:
                return known
    return None


def edge(
    problem: Problem, best: Point, direction: Callable[[Array], Array], rise: float, opposite: Point | None = None
) -> Point | None:
    """Return the point at which a function is largest while chi2 is within `rise` of the best.

    `direction` gives the function's gradient. Each step solves that problem for the parabola at the present
    point (Venzon and Moolgavkar, Applied Statistics 37 (1988) 87). The edge on the `opposite` side, if it is
    known, shows how the valley bends, which saves a step.
    """
    free, x = problem.free, best.x
    residuals, jacobian = problem.linearise(x) if best.jacobian is None else (best.residuals, best.jacobian)
    sides, last_length = np.empty((2, len(free))), math.inf
    for _ in range(_MOST_STEPS):
        slopes = jacobian[free]
        sides[0], sides[1] = slopes @ residuals, direction(x)[free]
        _, solved, failed = dposv(slopes @ slopes.T, sides.T)
        (fall, _), (_, variance) = (sides @ solved).tolist()
        room = best.chi2 + rise - (residuals @ residuals - fall)
        if failed or not (room > 0 and variance > 0):
            return None
        step = solved @ (-1.0, math.sqrt(room / variance))
        change = step @ slopes
        length = change @ change
        if opposite is not None:
            bend, opposite = (opposite.x - x)[free] + step, None
            step += bend
        x = x.copy()
        x[free] += step
        if not (length < 4 * last_length and _is_inside(problem, x)):
            return None
        if length < _EDGE_TOLERANCE * rise:
            return Point(x, best.chi2 + rise, residuals + change)
        residuals, jacobian = problem.linearise(x)
        last_length = length
    return None


def _is_inside(problem: Problem, x: Array) -> bool:
    return bool(((x >= problem.low) & (x <= problem.high)).all())
