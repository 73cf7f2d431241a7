"""Where the fit leaves each prior and nuisance, and what each nuisance does to the result."""

from __future__ import annotations

import math

from fitkit.checks import Array
from fitkit.fitting.problem.parameters import NuisanceScale
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import Nuisance, Pull


def pulls(problem: Problem, x: Array, covariance: Array) -> dict[str, Pull]:
    """Return the pull of each parameter and nuisance that has a prior."""
    found = {}
    for index, (item, value) in enumerate(zip(problem.parameters, x.tolist(), strict=True)):
        if item.prior:
            found[item.name] = Pull(
                pull=(value - item.prior.centre) / item.prior.width,
                error=math.sqrt(covariance[index, index]) / item.prior.width,
                factor=math.exp(value * item.nuisance.error) if item.nuisance and item.nuisance.error else None,
            )
    return found


def nuisances(problem: Problem, x: Array, covariance: Array) -> dict[str, Nuisance]:
    """Return each nuisance in its physical unit, with its impact on the normalisation, the slope and a free depth.

    An impact is the regression of the parameter on the nuisance, C_ij / sqrt(C_jj), so impacts are linear.
    """
    of_sites = [index for index in problem.of_interest if problem.parameters[index].nuisance]
    targets = [(index, problem.parameters[index]) for index in (*problem.main_indices, *of_sites)]
    found = {}
    for index, item in enumerate(problem.parameters):
        scale = item.nuisance
        if scale is None or item.of_interest:
            continue
        sigma = math.sqrt(covariance[index, index])
        impacts = {
            target.name: float(covariance[place, index]) / sigma * (target.physical(x[place]) if target.is_log else 1)
            for place, target in targets
            if item.free
        }
        error = sigma * _per_sigma(scale, x[index])
        prior_error = item.prior.width * _per_sigma(scale, item.prior.centre) if item.prior else 0.0
        value = scale.physical(x[index])
        found[item.name] = Nuisance(scale.meaning, value, error, prior_error, scale.unit, not item.free, impacts)
    return found


def _per_sigma(scale: NuisanceScale, pull: float) -> float:
    """The derivative of a nuisance's physical value in its pull."""
    return 1.0 if scale.error is None else scale.error * scale.physical(pull)
