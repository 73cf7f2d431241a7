"""Local minimisation, and the search for every minimum."""

import numpy as np

from fitkit.checks import Array, Indices
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search import newton
from fitkit.fitting.search.point import Point

_WALL_WIDTH = 1e-3  # in steps
_WALL_FORCE = 0.02  # the fall in chi2 for each e-fold past a wall, above which the wall holds the fit back
_MAX_EVALUATIONS = 400
_OUT_OF_EVALUATIONS = 5  # MINPACK's flag
_FLAT_DIRECTION = 1e-4  # of the best-measured one: a linear step along a flatter one means nothing
_SAME_PREDICTION = 0.3  # the distance between residual vectors below which two minima are one


def may_run_away(problem: Problem) -> bool:
    """Whether a parameter such as B0 floats without the narrow prior that it needs. Then minima are many."""
    return any(item.free and not item.well_behaved and not item.has_narrow_prior for item in problem.parameters)


def descend(problem: Problem, start: Array, pinned: tuple[int, ...] = (), known: Point | None = None) -> Point:
    """Return the minimum that lies downhill from `start`, with the `pinned` coordinates held. It may be `known`."""
    free = np.array([index for index in problem.free if index not in pinned], dtype=int) if pinned else problem.free
    start = np.minimum(np.maximum(start, problem.low), problem.high)
    if not free.size:
        residuals = problem.residuals(start)
        return Point(start, float(residuals @ residuals), residuals)
    quick = None if may_run_away(problem) else newton.minimum(problem, start, free, known)
    return quick or _levenberg_marquardt(problem, start, free)


def _levenberg_marquardt(problem: Problem, start: Array, free: Indices) -> Point:
    """MINPACK knows no limits, so steep quadratic walls stand at the box, and residuals go on linearly behind them."""
    from scipy.optimize import leastsq  # it is slow to load, and most fits never come here

    steps, size, order = problem.steps[free], problem.size, order_wall(problem)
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
    x = state(move)[2]
    residuals, jacobian = problem.linearise(x)
    held_back = _is_held_back(problem, x, free, residuals, jacobian)
    return Point(x, float(residuals @ residuals), residuals, flag != _OUT_OF_EVALUATIONS, held_back, jacobian)


def _is_held_back(problem: Problem, x: Array, free: Indices, residuals: Array, jacobian: Array) -> bool:
    """Whether chi2 would go on falling past a limit of the search, with the other coordinates following."""
    outward = np.sign(2 * x - problem.low - problem.high)
    at_limit = np.minimum(x - problem.low, problem.high - x) < _WALL_WIDTH * problem.steps
    # Zero is a physical bound of R_c and delta_gamma, and a nuisance has its prior: neither counts here.
    results = np.intersect1d(free, problem.of_interest).astype(int)
    stopped = [index for index in results if at_limit[index] and not _is_at_zero(problem, x, index)]
    if not stopped:
        return False
    others = (jacobian * problem.steps[:, None])[free[~at_limit[free]]].T
    left = residuals - others @ np.linalg.lstsq(others, residuals, rcond=_FLAT_DIRECTION)[0]
    e_fold = np.array([1.0 if problem.parameters[index].is_log else abs(x[index]) for index in stopped])
    return bool((-2 * (jacobian[stopped] @ left) * outward[stopped] * e_fold > _WALL_FORCE).any())


def _is_at_zero(problem: Problem, x: Array, index: int) -> bool:
    return problem.parameters[index].bounded_at_zero and x[index] < _WALL_WIDTH * problem.steps[index]


def order_wall(problem: Problem) -> Array:
    """Return the normal of one more wall, which keeps E_pi below E_K where the two terms could swap names."""
    normal = np.zeros(len(problem.parameters))
    if pair := problem.options.spectrum.interchangeable:
        swapped, lower, upper = pair
        if all(item.free and not item.prior for item in problem.parameters if item.name in swapped):
            normal[[problem.index(lower), problem.index(upper)]] = 1 / _WALL_WIDTH, -1 / _WALL_WIDTH
    return normal


def search(problem: Problem, thorough: bool) -> list[Point]:
    """Return the minima reached from the start values and, if `thorough`, from other starts. The best is first."""
    first = descend(problem, problem.normalised(problem.start))
    if not thorough:
        return [first]
    others = [descend(problem, problem.normalised(start), known=first) for start in other_starts(problem)]
    return sorted(dict.fromkeys([first, *others]), key=lambda point: point.chi2)


def other_starts(problem: Problem) -> list[Array]:
    """Return the spectrum's spread of starts: a few if priors hold the shape, and a grid over the shapes if not."""
    movable = {
        item.name: index
        for index, item in enumerate(problem.parameters)
        if item.of_interest and item.free and (item.well_behaved or not item.has_narrow_prior)
    }
    starts = {}
    for change in problem.options.spectrum.other_starts(may_run_away(problem)):
        x = problem.start.copy()
        for name in change.keys() & movable:
            x[movable[name]] = problem.parameters[movable[name]].coordinate(change[name])
        starts[x.tobytes()] = x
    starts.pop(problem.start.tobytes(), None)
    return list(starts.values())


def distinct(minima: list[Point]) -> list[Point]:
    """Return, best first, one of each group of minima that predict the same data."""
    kept: list[Point] = []
    for point in sorted(minima, key=lambda point: point.chi2):
        if all(np.linalg.norm(point.residuals - other.residuals) > _SAME_PREDICTION for other in kept):
            kept.append(point)
    return kept
