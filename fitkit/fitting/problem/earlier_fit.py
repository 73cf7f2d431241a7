"""The result of one fit as the prior of another."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem.priors import EarlierInputs, ResultPrior
from fitkit.fitting.problem.problem import Problem


def prior_from_fit(problem: Problem, x: Array, covariance: Array, names: Sequence[str] = ()) -> dict[Any, Any]:
    """Return a value of `priors` for these parameters, from a minimum x and the covariance of its coordinates.

    By default it has the spectrum's free parameters, and the nuisances that other data may share, such as the
    energy losses. It takes the place of their own priors, which it holds.
    """
    free = {problem.parameters[index].name: int(index) for index in problem.free}
    for name in names:
        checks.one_of("free parameter", name, free)
    of_spectrum = [name for name, index in free.items() if problem.parameters[index].nuisance is None]
    if not (names or of_spectrum):
        raise InputError("the earlier fit has no free parameter of the spectrum, so it gives no prior")
    shared = {
        item.name: item.nuisance.error
        for item in problem.parameters
        if item.free and item.nuisance and item.nuisance.dataset is None and (not names or item.name in names)
    }
    names = tuple(dict.fromkeys(names or (*of_spectrum, *shared)))
    indices = [free[name] for name in names]
    centres = [problem.parameters[index].physical(x[index]) for index in indices]
    prior = ResultPrior(centres, covariance[np.ix_(indices, indices)])
    prior.inputs = EarlierInputs(tuple(problem.datasets), problem.options.model.air, shared)
    return {names: prior}
