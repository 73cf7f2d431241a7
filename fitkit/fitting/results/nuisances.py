"""Where the fit leaves each prior and nuisance, and what each nuisance does to the result."""

from __future__ import annotations

import math
from collections.abc import Iterable

from fitkit.checks import Array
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
                factor=None if item.error is None else math.exp(value * item.error),
            )
    return found


def nuisances(problem: Problem, x: Array, covariance: Array, names: Iterable[str]) -> dict[str, Nuisance]:
    """Return each nuisance in its physical unit, with its impact on the parameters with these `names`.

    An impact is the regression of the parameter on the nuisance, C_ij / sqrt(C_jj), so impacts are linear.
    """
    wanted = set(names)
    targets = [(index, item) for index, item in enumerate(problem.parameters) if item.name in wanted and item.free]
    found = {}
    for index in range(problem.spectrum_size, len(problem.parameters)):
        item, error = problem.parameters[index], math.sqrt(covariance[index, index])
        impacts = {
            target.name: float(covariance[place, index]) / error * (target.physical(x[place]) if target.is_log else 1)
            for place, target in targets
            if item.free
        }
        width = item.prior.width if item.prior else 0.0
        if item.error is None:
            found[item.name] = Nuisance(item.name, float(x[index]), error, width, "sigma", not item.free, impacts)
        else:
            factor = math.exp(x[index] * item.error)
            found[item.name] = Nuisance(
                item.name, factor, factor * item.error * error, item.error * width, "", not item.free, impacts
            )
    return found
