"""The multiplicity of data that count a bundle once: a log-normal factor on the mean number of companions.

The flux of muons is what the model gives, so more muons in each event mean fewer events.
"""

import math
from typing import Self

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import MAX_LOG_FACTOR, Factor, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter


class Multiplicity(Factor):
    def __init__(self, member: SetInFit, mean: Array) -> None:
        self._mean = mean
        self._error = member.dataset.multiplicity_error
        source, owner = member.name, member.name
        if member.dataset.bundles:  # sets that take their multiplicity from one formula share its error
            source, owner = member.dataset.bundles, ""
        scale = NuisanceScale(f"factor on (multiplicity - 1) of {source}", self._error, dataset=owner or None)
        super().__init__([nuisance_parameter(f"multiplicity[{source}]", scale, member.options)])

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        mean = member.projection.multiplicity
        if mean is None or not member.dataset.multiplicity_error:
            return None
        return cls(member, mean)

    def log_factor(self, coordinates: Array) -> Array:
        return np.log(self._mean / (1 + self._companions(coordinates)))

    def log_slopes(self, coordinates: Array) -> Array:
        companions = self._companions(coordinates)
        return -self._error * companions / (1 + companions)

    def _companions(self, coordinates: Array) -> Array:
        return (self._mean - 1) * math.exp(min(self._error * coordinates.item(), MAX_LOG_FACTOR))
