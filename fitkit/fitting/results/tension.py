"""Whether several datasets agree, and what each of them says alone.

A function that has no normalisation and slope is compared in all its free arguments instead.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import chdtrc, gammaln, ndtri_exp

from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import Disagreement, ParameterEstimate, Tension
from fitkit.fitting.results.status import parameter_estimates
from fitkit.fitting.search.estimate import Estimate, estimate, fit_apart

_SMALLEST_P_VALUE = 1e-300  # below this it is known only by its logarithm


def tension(joint: Estimate) -> Tension | None:
    """Return how much chi2 falls when each dataset gets its own normalisation and slope."""
    problem = joint.problem
    if len(problem.terms) < 2 or not problem.main_indices:
        return None
    anchor = int(np.argmax([term.used.sum() for term in problem.terms]))
    whole = _disagreement(joint, [index for index in range(len(problem.terms)) if index != anchor])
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
