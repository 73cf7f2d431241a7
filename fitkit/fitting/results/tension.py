"""Whether several datasets agree, what each of them says alone, and which tilt would reconcile them.

A function that has no normalisation and slope is compared in all its free arguments instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, gammaln, ndtri_exp

from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import Disagreement, ParameterEstimate, Tension
from fitkit.fitting.results.status import parameter_estimates
from fitkit.fitting.search.curvature import inverse_curvature
from fitkit.fitting.search.estimate import Estimate, estimate, fit_apart
from fitkit.fitting.search.minimise import descend

_SMALLEST_P_VALUE = 1e-300  # below this it is known only by its logarithm
_TRIAL_TILTS = (0.02, 0.05, 0.1, 0.2)
_AGREEMENT_SIGMA = 2.0


@dataclass(frozen=True)
class TiltTrial:
    """The fit again, with at least this `tilt_error` on each set at depth. `sigma` is the tension that is left.

    `slope` and its parabolic `slope_error` are None if the spectrum has no slope that floats.
    """

    tilt_error: float
    reconciles: bool
    sigma: float
    chi2: float
    ndof: int
    slope: float | None
    slope_error: float | None


def tension(joint: Estimate) -> Tension | None:
    """Return how much chi2 falls when each dataset gets its own normalisation and slope."""
    problem = joint.problem
    if len(problem.terms) < 2 or not problem.main_indices:
        return None
    whole = _overall(joint)
    each = {term.name: _disagreement(joint, [index]) for index, term in enumerate(problem.terms)}
    return Tension(whole.delta_chi2, whole.ndof, whole.p_value, whole.sigma, each)


def own_parameters(problem: Problem) -> dict[str, dict[str, ParameterEstimate]]:
    """Return the normalisation and the slope of each dataset, fitted alone with the same options."""
    shared = [problem.parameters[index].name for index in problem.main_indices]
    if len(problem.terms) < 2 or not shared:
        return {}
    found = {}
    for place, term in enumerate(problem.terms):
        alone = parameter_estimates(estimate(problem.only([place])))
        found[term.name] = {name: alone[name] for name in shared}
    return found


def reconciling_tilt(joint: Estimate) -> TiltTrial | None:
    """Return the fit with the least of a few round tilts that brings the tension under 2 sigma, or with the largest.

    It is None if there is no tilt to try: no set is at depth, or they all have a larger one, or nuisances are off.
    """
    problem = joint.problem
    stated = [dataset.tilt_error for dataset in problem.datasets if not dataset.at_sea_level]
    if not stated or not problem.options.systematics:
        return None
    sizes = [size for size in _TRIAL_TILTS if size > min(stated)]
    for size in sizes:
        joint = _with_tilt(joint, size)
        sigma = _overall(joint).sigma
        if sigma < _AGREEMENT_SIGMA or size == sizes[-1]:
            return _trial(joint, size, sigma)
    return None


def _with_tilt(joint: Estimate, size: float) -> Estimate:
    """The minimum alone, with no profiles, from that of the fit before."""
    datasets = []
    for dataset in joint.problem.datasets:
        if not dataset.at_sea_level:
            dataset = dataset.replace(tilt_error=max(size, dataset.tilt_error))
        datasets.append(dataset)
    problem = joint.problem.with_data(datasets)
    best = descend(problem, problem.carried(joint.problem, joint.best.x))
    return Estimate(problem, [best], None, [best], best.converged)


def _trial(tilted: Estimate, size: float, sigma: float) -> TiltTrial:
    problem, best = tilted.problem, tilted.best
    slope = slope_error = None
    if problem.slope in problem.main_indices:
        covariance = inverse_curvature(problem, best.x)[0]
        slope, slope_error = float(best.x[problem.slope]), math.sqrt(covariance[problem.slope, problem.slope])
    return TiltTrial(size, sigma < _AGREEMENT_SIGMA, sigma, best.chi2, problem.ndof, slope, slope_error)


def _overall(joint: Estimate) -> Disagreement:
    """Every set goes its own way but the largest, which keeps the common parameters and their priors."""
    terms = joint.problem.terms
    anchor = int(np.argmax([term.used.sum() for term in terms]))
    return _disagreement(joint, [index for index in range(len(terms)) if index != anchor])


def _disagreement(joint: Estimate, apart: list[int]) -> Disagreement:
    problem, shared = joint.problem, len(joint.problem.main_indices)
    fall = max(joint.best.chi2 - fit_apart(joint, apart)[1].chi2, 0.0)
    groups = [int(problem.terms[place].used.sum()) for place in apart]
    groups.append(problem.point_count - sum(groups))
    # A group of datasets can use no more parameters than it has points.
    ndof = max(sum(min(shared, count) for count in groups) - shared, 1)
    chance = float(chdtrc(ndof, fall))
    log_chance = math.log(chance) if chance > _SMALLEST_P_VALUE else _log_far_tail(ndof, fall)
    return Disagreement(fall, ndof, chance, float(abs(ndtri_exp(log_chance - math.log(2)))))


def _log_far_tail(ndof: int, chi2: float) -> float:
    """The logarithm of the chance of a larger chi2, for chi2 far above ndof (Abramowitz and Stegun, Eq. 6.5.32)."""
    power, half = ndof / 2 - 1, chi2 / 2
    return power * math.log(half) - half - float(gammaln(ndof / 2)) - math.log1p(-power / half)
