"""MIGRAD's check of a minimum, and the Minuit object that users get."""

import numpy as np
from iminuit import Minuit

from fitkit.checks import Array
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.point import Point

_NEAR_A_LIMIT = 1.0  # in errors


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


def confirm(problem: Problem, point: Point, all_limits: bool = False) -> Minuit:
    """Return a Minuit that has run MIGRAD from a minimum. It is told only of near limits, unless `all_limits`."""
    chi2 = _Chi2(problem, point)
    # No `hessian` is given: iminuit 2.33 misreads one if a parameter is fixed, and fails if it is not convex.
    minuit = Minuit(chi2, point.x, grad=chi2.gradient_at, g2=chi2.first_curvatures, hessian=False)
    near = np.minimum(point.x - problem.low, problem.high - point.x) < _NEAR_A_LIMIT * chi2.errors
    _restrict(minuit, problem, (near | all_limits).tolist())
    minuit.errors = chi2.errors.tolist()
    # At the minimum and with the right step sizes, Minuit's slower strategies would find nothing new.
    minuit.strategy = 0
    return minuit.migrad(iterate=1)


def migrad_and_hesse(problem: Problem, point: Point) -> Minuit:
    """Return a Minuit at a minimum, in the problem's coordinates and with their limits, after HESSE."""
    minuit = confirm(problem, point, all_limits=True)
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
