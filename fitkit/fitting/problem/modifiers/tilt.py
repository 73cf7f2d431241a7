"""The tilt of a dataset's acceptance: a power of the slant depth R, which multiplies its signal.

A telescope's acceptance is least well known toward the horizon, and an error there mimics another slope of the
spectrum. The factor is exp(error x pull x log2(R / R0)), where R0 is twice the set's smallest slant depth.
"""

import math
from typing import Self

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import Factor, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter


class Tilt(Factor):
    """A bin, a total or a count holds muons of many slant depths, and gets the mean of their factors.

    Those depths are taken as log-normal, so that ln <(R / R0)^p> = p <ln(R / R0)> + p^2 var(ln R) / 2.
    """

    def __init__(self, member: SetInFit) -> None:
        dataset = member.dataset
        scale = NuisanceScale(
            f"factor on the acceptance of {member.name} at twice the slant depth",
            dataset.tilt_error,
            dataset=member.name,
        )
        super().__init__([nuisance_parameter(f"tilt[{member.name}]", scale, member.options)])
        self._power_per_pull = dataset.tilt_error / math.log(2)
        mean_kmwe, spread_kmwe = member.projection.slant_depths_kmwe()
        pivot_kmwe = 2 * dataset.slant_depth_kmwe.min()
        self._log_variance = np.log1p((spread_kmwe / mean_kmwe) ** 2)
        self._log_mean = np.log(mean_kmwe / pivot_kmwe) - self._log_variance / 2

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        if not member.dataset.tilt_error or member.dataset.at_sea_level:
            return None
        return cls(member)

    def log_factor(self, coordinates: Array) -> Array:
        power = self._power_per_pull * coordinates.item()
        return power * (self._log_mean + power * self._log_variance / 2)

    def log_slopes(self, coordinates: Array) -> Array:
        power = self._power_per_pull * coordinates.item()
        return self._power_per_pull * (self._log_mean + power * self._log_variance)
