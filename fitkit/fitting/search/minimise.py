"""Local minimisation, and the search for every minimum."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from iminuit import Minuit
from scipy.optimize import leastsq

from fitkit.checks import Array
from fitkit.fitting.problem.problem import A0, GAMMA, Problem
from fitkit.physics.spectrum.five_parameter import PARAMETERS

_B0, _E_PI, _E_K = (PARAMETERS.index(name) for name in ("B0", "E_pi", "E_K"))
_WALL_WIDTH = 1e-3  # in steps
_WALL_FORCE = 0.02  # the fall in chi2 for each e-fold past a wall, above which the wall holds the fit back
_MAX_EVALUATIONS = 400
_WIDE_PRIOR = 1.0
_SAME_PREDICTION = 0.3  # the distance between residual vectors below which two minima are one


@dataclass(frozen=True, eq=False)
class Point:
    """A local minimum. `held_back` says that a search limit, not the data, stops a parameter."""

    x: Array
    chi2: float
    residuals: Array
    converged: bool = True
    held_back: bool = False


def may_run_away(problem: Problem) -> bool:
    """Whether a parameter other than A0 and gamma floats without a narrow prior. Then minima are many."""
    return any(
        item.free
        and item.name not in ("A0", "gamma")
        and not (item.prior and item.prior.width < _WIDE_PRIOR * item.step)
        for item in problem.parameters[: problem.spectrum_size]
    )


def descend(problem: Problem, start: Array, pinned: tuple[int, ...] = ()) -> Point:
    """Minimise from `start` by Levenberg-Marquardt, with the `pinned` coordinates held.

    MINPACK knows no limits, so steep quadratic walls stand at the box, and the residuals go on linearly
    behind them. One more wall keeps E_pi below E_K where the two terms could otherwise swap names.
    """
    free = np.array([index for index in problem.free if index not in pinned], dtype=int)
    start = np.clip(start, problem.low, problem.high)
    if not free.size:
        residuals = problem.residuals(start)
        return Point(start, float(residuals @ residuals), residuals)
    steps, size = problem.steps[free], problem.size
    order = np.zeros(len(start))
    if all(problem.parameters[index].free and not problem.parameters[index].prior for index in (A0, _B0, _E_PI, _E_K)):
        order[[_E_PI, _E_K]] = 1 / _WALL_WIDTH, -1 / _WALL_WIDTH
    last: dict[bytes, tuple[Array, Array, Array]] = {}

    def state(move: Array) -> tuple[Array, Array, Array]:
        key = move.tobytes()
        if key not in last:
            x = start.copy()
            x[free] += np.nan_to_num(move) * steps if not np.isfinite(move).all() else move * steps
            inside = np.minimum(np.maximum(x, problem.low), problem.high)
            excess = (x - inside)[free] / steps
            data, slopes = problem.linearise(inside)
            # The last residual is a constant, which makes the relative tolerance an absolute one near zero.
            residuals, jacobian = np.zeros(size + len(free) + 2), np.zeros((len(free), size + len(free) + 2))
            residuals[:size], residuals[-1], jacobian[:, :size] = data, 1.0, slopes[free] * steps[:, None]
            if excess.any():
                residuals[:size] += excess @ jacobian[:, :size]
                residuals[size:-2], jacobian[:, size:-2] = (
                    excess / _WALL_WIDTH,
                    np.diag((excess != 0) / _WALL_WIDTH),
                )
            if order @ x > 0:
                residuals[-2], jacobian[:, -2] = order @ x, order[free] * steps
            last.clear()
            last[key] = residuals, jacobian, inside
        return last[key]

    with np.errstate(over="ignore", invalid="ignore"):  # in the covariance that SciPy adds, which is not used
        move, _, _, _, flag = leastsq(
            lambda move: state(move)[0],
            np.zeros(len(free)),
            Dfun=lambda move: state(move)[1],
            full_output=True,
            col_deriv=True,
            ftol=1e-8,
            xtol=1e-12,
            maxfev=_MAX_EVALUATIONS,
            factor=2.0,
            diag=np.ones(len(free)),
        )
    walled, _, x = state(move)
    walls = walled[size:-2]
    residuals = problem.residuals(x) if walls.any() else walled[:size]
    # Zero is a physical bound of R_c and delta_gamma, and a nuisance has its prior: neither counts here.
    searched = (free < problem.spectrum_size) & (x[free] != 0)
    per_e_fold = np.where([problem.parameters[index].is_log for index in free], 1, x[free] / steps)
    held_back = bool((2 * np.abs(walls * per_e_fold)[searched] / _WALL_WIDTH > _WALL_FORCE).any())
    return Point(x, float(residuals @ residuals), residuals, flag != 5, held_back)


def normalised(problem: Problem, x: Array) -> Array:
    """Return x with A0 moved so that the model passes through the data, if A0 is free."""
    x = np.clip(x, problem.low, problem.high)
    if problem.parameters[A0].free:
        ratios = np.concatenate(
            [term.likelihood.value / np.maximum(problem.expected(term, x), 1e-200) for term in problem.terms]
        )
        if (ratios > 0).any():
            x[A0] += np.log(ratios[ratios > 0]).mean()
    return x


def search(problem: Problem, thorough: bool) -> list[Point]:
    """Return the minima reached from the start values and, if `thorough`, from other starts. The best is first."""
    starts = [problem.start, *(other_starts(problem) if thorough else [])]
    return sorted((descend(problem, normalised(problem, start)) for start in starts), key=lambda point: point.chi2)


def other_starts(problem: Problem) -> list[Array]:
    """Return a fixed spread of starts: a few if priors hold the shape, and a grid over the shapes if not."""
    changes: list[dict[int, float]] = [{GAMMA: 2.3}, {GAMMA: 3.2}]
    if may_run_away(problem):
        shapes = itertools.product((2.4, 3.3), (0.003, 0.3), ((0.1, 0.1), (3, 300), (3, 1e6), (100, 5e3), (3e3, 1e6)))
        changes += [
            {GAMMA: gamma, _B0: np.log(b0), _E_PI: np.log(pi), _E_K: np.log(k)} for gamma, b0, (pi, k) in shapes
        ]
        if problem.spectrum_size > len(PARAMETERS):
            optional = itertools.product((1e-4, 1e-2), np.log((1e4, 1e5, 1e6)), (0.3, 1.0))
            changes += [dict(enumerate(values, start=len(PARAMETERS))) for values in optional]
    starts = {}
    for change in changes:
        x = problem.start.copy()
        for index, value in change.items():
            if problem.parameters[index].free:
                x[index] = value
        starts[x.tobytes()] = x
    return list(starts.values())


def distinct(minima: list[Point]) -> list[Point]:
    """Return, best first, one of each group of minima that predict the same data."""
    kept: list[Point] = []
    for point in sorted(minima, key=lambda point: point.chi2):
        if all(np.linalg.norm(point.residuals - other.residuals) > _SAME_PREDICTION for other in kept):
            kept.append(point)
    return kept


def fisher_covariance(problem: Problem, jacobian: Array) -> Array:
    """Return the inverse of J J^T over the free coordinates. A flat direction gets a huge variance."""
    free, steps = problem.free, problem.steps[problem.free]
    covariance = np.zeros((len(problem.parameters),) * 2)
    if free.size:
        # The faint rows give flat directions a finite width, and leave the others as they are.
        rows = np.vstack([(jacobian[free] * steps[:, None]).T, 1e-9 * np.eye(len(free))])
        _, strengths, directions = np.linalg.svd(rows, full_matrices=False)
        root = directions * steps / np.maximum(strengths, 1e-12)[:, None]
        covariance[np.ix_(free, free)] = root.T @ root
    return covariance


def migrad_and_hesse(problem: Problem, x: Array) -> Minuit:
    """Return a Minuit that has confirmed the minimum at x, in the problem's coordinates."""
    inverse_errors = np.maximum(np.linalg.norm(problem.linearise(x)[1], axis=1), 1 / problem.steps)
    # At the minimum and with the right step sizes, Minuit's slower strategies would find nothing new.
    minuit = _minuit(problem, x, g2=lambda _: 2 * inverse_errors**2)
    minuit.errors = 1 / inverse_errors
    minuit.strategy = 0
    minuit.migrad(iterate=1)
    if problem.free.size:
        minuit.hesse()
    minuit.strategy = 1
    return minuit


def plain_migrad(problem: Problem) -> Point:
    """Return where one run of MIGRAD from the start values stops, as it would in a user's own script."""
    minuit = _minuit(problem, problem.start).migrad()
    x = np.clip(minuit.values, problem.low, problem.high)
    return Point(x, minuit.fval, problem.residuals(x), minuit.valid)


def _minuit(problem: Problem, x: Array, g2: Callable[[Array], Array] | None = None) -> Minuit:
    """`g2` only seeds MIGRAD: HESSE measures the curvature itself."""

    def inside(values: Array) -> Array:
        return np.fmin(np.fmax(values, problem.low), problem.high)

    # No `hessian` is given: iminuit 2.33 misreads one if a parameter is fixed, and fails if it is not convex.
    minuit = Minuit(
        lambda values: problem.chi2(inside(values)),
        x,
        grad=lambda values: problem.chi2_gradient(inside(values)),
        g2=g2,
        name=[parameter.coordinate_name for parameter in problem.parameters],
    )
    for index, parameter in enumerate(problem.parameters):
        if parameter.free:
            minuit.limits[index] = parameter.low, parameter.high
        else:
            minuit.fixed[index] = True
    return minuit
