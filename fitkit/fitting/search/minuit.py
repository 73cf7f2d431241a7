"""MIGRAD's check of a minimum, and the Minuit object that users get."""

import numpy as np
from iminuit import Minuit
from scipy.linalg.lapack import dpotrf, dtrtri

from fitkit.checks import Array
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.point import Point

_NEAR_A_LIMIT = 1.0  # in errors
_WITHIN_PARABOLA = 1e-6  # in chi2: a thousandth of an error


class _Chi2:
    """A problem's chi2 as Minuit calls it, with the coordinates held inside their limits. It can be pickled."""

    def __init__(self, problem: Problem, start: Point) -> None:
        self._problem = problem
        self._parameters = dict.fromkeys(item.coordinate_name for item in problem.parameters)
        residuals, jacobian = (
            problem.linearise(start.x) if start.jacobian is None else (start.residuals, start.jacobian)
        )
        self._last = start.x.tobytes(), residuals, jacobian
        # With the others held, as Minuit's first steps want them.
        self.errors = 1 / np.maximum(np.sqrt(np.vecdot(jacobian, jacobian)), 1 / problem.steps)

    def __call__(self, x: Array) -> float:
        key, residuals, _ = self._last
        return float(residuals @ residuals) if x.tobytes() == key else self._problem.chi2(self._inside(x))

    def gradient_at(self, x: Array) -> Array:
        if x.tobytes() != self._last[0]:
            self._last = x.tobytes(), *self._problem.linearise(self._inside(x))
        return 2 * (self._last[2] @ self._last[1])

    def first_curvatures(self, _: Array) -> Array:
        """Only seeds MIGRAD: HESSE measures the curvature itself."""
        return 2 / self.errors**2

    def _inside(self, x: Array) -> Array:
        return np.fmin(np.fmax(x, self._problem.low), self._problem.high)


class _AlongAxes:
    """The same chi2, as a function of the moves from `origin` along the rows of `axes`."""

    def __init__(self, chi2: _Chi2, origin: Array, axes: Array) -> None:
        self._chi2, self._origin, self._axes = chi2, origin, axes
        self._parameters = dict.fromkeys(f"axis_{row}" for row in range(len(axes)))
        self._least, self._gradient = chi2(origin), axes @ chi2.gradient_at(origin)

    def __call__(self, moves: Array) -> float:
        length = moves @ moves
        if length < _WITHIN_PARABOLA:  # MIGRAD's search along a line takes many such steps, which are lost in rounding
            return float(self._least + self._gradient @ moves + length)
        return self._chi2(self._origin + moves @ self._axes)

    def gradient_at(self, moves: Array) -> Array:
        return self._axes @ self._chi2.gradient_at(self._origin + moves @ self._axes)

    def first_curvatures(self, moves: Array) -> Array:
        return np.full(len(moves), 2.0)


def confirm(problem: Problem, point: Point) -> Point:
    """Return where MIGRAD stops when it starts from a minimum.

    Its coordinates are the axes of the errors, along which it sees even the narrowest valley as round. Those axes
    cannot express a limit, so near one it moves in the problem's own coordinates.
    """
    chi2, axes = _Chi2(problem, point), _error_axes(problem, point)
    if axes is None:
        near = np.minimum(point.x - problem.low, problem.high - point.x) < _NEAR_A_LIMIT * chi2.errors
        minuit = _migrad(problem, chi2, point.x, near.tolist())
        return Point(np.array(minuit.values), minuit.fval, point.residuals, minuit.valid)
    along = _AlongAxes(chi2, point.x, axes)
    minuit = Minuit(along, np.zeros(len(axes)), grad=along.gradient_at, g2=along.first_curvatures, hessian=False)
    minuit.strategy = 0
    minuit.migrad(iterate=1)
    return Point(point.x + np.array(minuit.values) @ axes, minuit.fval, point.residuals, minuit.valid)


def _error_axes(problem: Problem, point: Point) -> Array | None:
    """Rows of moves, each of which raises chi2 by 1, or None if a limit lies within reach of them."""
    if point.jacobian is None or not problem.free.size:
        return None
    slopes = point.jacobian[problem.free]
    factor, failed = dpotrf(slopes @ slopes.T, lower=True)
    if failed:
        return None
    axes = np.zeros((len(slopes), len(point.x)))
    axes[:, problem.free] = dtrtri(factor, lower=True)[0]
    room = np.minimum(point.x - problem.low, problem.high - point.x)
    return axes if (np.abs(axes) * _NEAR_A_LIMIT <= room).all() else None


def _migrad(problem: Problem, chi2: _Chi2, start: Array, limited: list[bool]) -> Minuit:
    """MIGRAD from a minimum, in the problem's coordinates. It is told the limits of those that are `limited`."""
    # No `hessian` is given: iminuit 2.33 misreads one if a parameter is fixed, and fails if it is not convex.
    minuit = Minuit(chi2, start, grad=chi2.gradient_at, g2=chi2.first_curvatures, hessian=False)
    _restrict(minuit, problem, limited)
    minuit.errors = chi2.errors.tolist()
    # At the minimum and with the right step sizes, Minuit's slower strategies would find nothing new.
    minuit.strategy = 0
    return minuit.migrad(iterate=1)


def migrad_and_hesse(problem: Problem, point: Point) -> Minuit:
    """Return a Minuit at a minimum, in the problem's coordinates and with their limits, after HESSE."""
    minuit = _migrad(problem, _Chi2(problem, point), point.x, [True] * len(point.x))
    if problem.free.size:
        minuit.hesse()
    minuit.strategy = 1
    return minuit


def plain_migrad(problem: Problem) -> Point:
    """Return where one run of MIGRAD from the start values stops, as it would in a user's own script."""
    chi2 = _Chi2(problem, Point(problem.start, np.nan, np.empty(0)))
    minuit = Minuit(chi2, problem.start, grad=chi2.gradient_at)
    _restrict(minuit, problem, [True] * len(problem.parameters))
    x = np.clip(minuit.migrad().values, problem.low, problem.high)
    return Point(x, minuit.fval, problem.residuals(x), minuit.valid)


def _restrict(minuit: Minuit, problem: Problem, limited: list[bool]) -> None:
    for index, parameter in enumerate(problem.parameters):
        if not parameter.free:
            minuit.fixed[index] = True
        elif limited[index]:
            minuit.limits[index] = parameter.low, parameter.high
