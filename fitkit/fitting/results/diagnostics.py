"""What a fit says besides its parameters: combinations, energies, the p-value and other minima."""

import numpy as np
from scipy.special import chdtrc

from fitkit.checks import Array
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.problem.term import Term
from fitkit.fitting.results.findings import Combination, DatasetFit, OtherMinimum
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.minimise import distinct, may_run_away
from fitkit.fitting.search.minuit import plain_migrad
from fitkit.fitting.search.point import Point

_WIDEST_COMBINATION = 0.5
_PROFILE_TOLERANCE = 1e-3  # in chi2
_MOST_OTHER_MINIMA = 5
_FARTHEST_OTHER_MINIMUM = 100.0


def combinations(estimate: Estimate) -> tuple[Combination, ...]:
    """Return the principal axes that the data fix without the priors of the results, nuisances allowed for.

    The axes are local. So each error is widened to hold the profiles' points within 1 of the best chi2.
    """
    problem, x = estimate.problem, estimate.best.x
    results = np.array(problem.of_interest, dtype=int)
    nuisances = np.setdiff1d(problem.free, results)
    if not results.size:
        return ()
    without_priors = np.append(np.ones(problem.point_count, bool), np.isin(problem.prior_indices, nuisances))
    jacobian = problem.linearise(x)[1][:, without_priors].T
    absorbed = np.linalg.qr(jacobian[:, nuisances])[0]
    left = jacobian[:, results] - absorbed @ (absorbed.T @ jacobian[:, results])
    _, strengths, axes = np.linalg.svd(left, full_matrices=False)
    names = [problem.parameters[index].coordinate_name for index in results]
    found = []
    for strength, axis in zip(strengths, axes, strict=True):
        axis = np.round(axis * np.sign(axis[np.abs(axis).argmax()]), 3)  # as printed
        error = max(1 / max(strength, 1e-9), *(abs(axis @ (point.x - x)[results]) for point in _allowed(estimate)))
        if error < _WIDEST_COMBINATION:
            coefficients = dict(zip(names, axis.tolist(), strict=True))
            found.append(Combination(coefficients, float(axis @ x[results]), float(error)))
    return tuple(found)


def dataset_fit(problem: Problem, term: Term, x: Array) -> DatasetFit:
    """Return one dataset with its model and pulls at the coordinates x."""
    model, pulls = problem.model_and_pulls(term, x)
    energies = term.projection.energy_range_gev(problem.spectrum(x))
    return DatasetFit(term.name, int(term.used.sum()), problem.term_chi2(term, x), energies, model, pulls, term.dataset)


def p_value(estimate: Estimate) -> float | None:
    """Return the chance of a worse chi2. For sparse counts its distribution is matched in mean and variance."""
    problem = estimate.problem
    if problem.ndof <= 0:
        return None
    excess = problem.excess_moments(estimate.best.x)
    mean, variance = problem.ndof * (np.array([1, 2]) + excess / problem.size)
    scale = variance / (2 * mean)
    return float(chdtrc(mean / scale, estimate.best.chi2 / scale))


def other_minima(estimate: Estimate) -> tuple[OtherMinimum, ...]:
    """Return the other places where a minimiser stops, best first."""
    problem = estimate.problem
    found = [*estimate.minima, plain_migrad(problem)] if may_run_away(problem) else estimate.minima
    others = distinct([estimate.best, *(point for point in found if point.converged)])[1:]
    results = {index: problem.parameters[index] for index in problem.of_interest}
    return tuple(
        OtherMinimum(point.chi2, {item.name: item.physical(point.x[index]) for index, item in results.items()})
        for point in others[:_MOST_OTHER_MINIMA]
        if point.chi2 - estimate.best.chi2 < _FARTHEST_OTHER_MINIMUM
    )


def _allowed(estimate: Estimate) -> list[Point]:
    return [point for point in estimate.visited if point.chi2 - estimate.best.chi2 <= 1 + _PROFILE_TOLERANCE]
