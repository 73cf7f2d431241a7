"""The result of one fit as the prior of another."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem.priors import CorrelatedPrior
from fitkit.fitting.problem.problem import Problem


def prior_from_fit(problem: Problem, x: Array, covariance: Array, names: Sequence[str] = ()) -> dict[Any, Any]:
    """Return a value of `priors` for these parameters, from a minimum x and the covariance of its coordinates.

    By default it has all the spectrum's free parameters. It takes the place of their own priors, which it holds.
    """
    free = {problem.parameters[index].name: int(index) for index in problem.free}
    for name in names:
        checks.one_of("free parameter", name, free)
    names = tuple(dict.fromkeys(names)) or tuple(name for name in free if free[name] < problem.spectrum_size)
    if not names:
        raise InputError("the earlier fit has no free parameter of the spectrum, so it gives no prior")
    indices = [free[name] for name in names]
    centres = [problem.parameters[index].physical(x[index]) for index in indices]
    return {names: CorrelatedPrior(centres, covariance[np.ix_(indices, indices)])}
