"""The profile interval of a function of the parameters, such as a flux."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search import newton
from fitkit.fitting.search.curvature import fisher_root
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.limits import ONE_SIGMA, chi2_rise
from fitkit.fitting.search.minimise import may_run_away
from fitkit.fitting.search.point import Point
from fitkit.fitting.search.profiles import Interval, Profiler

# The coordinates -> the function's value, and its gradient in them.
Function = Callable[[Array], tuple[float, Array]]

FUNCTION_REACH = math.log(100)  # a function, taken as a logarithm, that can move this far has no bound
_TIE_WIDTH = 0.02  # of the function's error, which then grows by 2e-4 of itself
_LARGEST_TIED_ERROR = 0.3


def function_interval(found: Estimate, function: Function, confidence_level: float = ONE_SIGMA) -> Interval:
    """Return the profile interval of a smooth function of the coordinates, such as the logarithm of a flux."""
    problem, best, rise = found.problem, found.best, chi2_rise(confidence_level)
    value, gradient = function(best.x)
    if not gradient[problem.free].any():
        return value, value
    if not may_run_away(problem):
        low = newton.edge(problem, best, lambda x: -function(x)[1], rise)
        high = low and newton.edge(problem, best, lambda x: function(x)[1], rise, opposite=low)
        if low and high:
            return function(low.x)[0], function(high.x)[0]
    error = float(np.linalg.norm(fisher_root(problem, problem.linearise(best.x)[1]) @ gradient))
    tied = _Tied(problem, function, value, _TIE_WIDTH * min(error, _LARGEST_TIED_ERROR))
    last = len(best.x)
    minima = [Point(np.append(point.x, function(point.x)[0]), point.chi2, point.residuals) for point in found.minima]
    return Profiler(cast(Problem, tied), minima, strict=False).intervals([last], rise)[last]


class _Tied:
    """A problem with one more coordinate, which a narrow residual ties to a function, so that it can be profiled."""

    def __init__(self, problem: Problem, function: Function, best_value: float, width: float) -> None:
        self._problem, self._function, self._width = problem, function, width
        added = Parameter("function", best_value, best_value - FUNCTION_REACH, best_value + FUNCTION_REACH)
        self.parameters, self.size = [*problem.parameters, added], problem.size + 1
        self.free = np.append(problem.free, len(problem.parameters))
        self.start, self.steps = np.append(problem.start, added.start), np.append(problem.steps, added.step)
        self.low, self.high = np.append(problem.low, added.low), np.append(problem.high, added.high)
        self.options, self.index = problem.options, problem.index
        self.of_interest, self.normalisation = problem.of_interest, problem.normalisation

    def normalised(self, x: Array) -> Array:
        """Return x with the normalisation moved so that the function meets the added coordinate."""
        x, index = np.clip(x, self.low, self.high), self.normalisation
        if index is not None and self.parameters[index].free:
            value, gradient = self._function(x[:-1])
            if gradient[index]:
                x[index] += (x[-1] - value) / gradient[index]
        return x

    def residuals(self, x: Array) -> Array:
        return np.append(self._problem.residuals(x[:-1]), (self._function(x[:-1])[0] - x[-1]) / self._width)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        residuals, slopes = self._problem.linearise(x[:-1])
        value, gradient = self._function(x[:-1])
        jacobian = np.zeros((len(x), self.size))
        jacobian[:-1, :-1], jacobian[:-1, -1], jacobian[-1, -1] = slopes, gradient / self._width, -1 / self._width
        return np.append(residuals, (value - x[-1]) / self._width), jacobian
