"""The residuals of the priors."""

from collections.abc import Sequence

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.problem.priors import Prior, conditional


class Penalty:
    """One residual for each free coordinate that has a prior: `slopes[coordinate, residual]` times its offset.

    A correlated prior is evaluated at the values of those of its parameters that are fixed. That narrows and moves
    it for the others, so `parameters` has them with the priors that they then have. `groups` has the coordinates
    of each correlated prior, with their covariance.
    """

    def __init__(self, parameters: Sequence[Parameter], options: FitOptions) -> None:
        self.parameters = list(parameters)
        self.groups = [
            self._condition(names, np.array(matrix), options) for names, matrix in options.correlations.items()
        ]
        priors = {index: item.prior for index, item in enumerate(self.parameters) if item.prior}
        self.indices = np.array(list(priors), dtype=int)
        self._centres, self.slopes = np.zeros(len(parameters)), np.zeros((len(parameters), len(priors)))
        for row, (index, prior) in enumerate(priors.items()):
            self._centres[index], self.slopes[index, row] = prior.centre, 1 / prior.width
        for indices, covariance in self.groups:
            rows = np.searchsorted(self.indices, indices)
            self.slopes[np.ix_(np.array(indices, dtype=int), rows)] = np.linalg.inv(np.linalg.cholesky(covariance)).T

    def residuals(self, x: Array) -> Array:
        return (x - self._centres) @ self.slopes

    def _condition(self, names: Sequence[str], correlation: Array, options: FitOptions) -> tuple[list[int], Array]:
        places = {item.name: index for index, item in enumerate(self.parameters)}
        order = sorted(range(len(names)), key=lambda row: places[names[row]])
        members = [self.parameters[places[names[row]]] for row in order]
        widths = np.array([options.priors[item.name].width for item in members])
        centres, covariance = conditional(
            np.array([item.coordinate(options.priors[item.name].centre) for item in members]),
            np.outer(widths, widths) * correlation[np.ix_(order, order)],
            [not item.free for item in members],
            np.array([item.start for item in members]),
        )
        free = [places[item.name] for item in members if item.free]
        for index, centre, width in zip(free, centres.tolist(), np.sqrt(np.diag(covariance)).tolist(), strict=True):
            self.parameters[index] = self.parameters[index]._replace(prior=Prior(centre, width))
        return free, covariance
