"""The normalisation of a dataset: one factor on all of its signal, which is log-normal, or is measured.

It multiplies the model and never the data's errors, so it does not pull the fit low (D'Agostini, Nucl. Instrum. Meth.
A 346 (1994) 306).
"""

import math
from typing import Self

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import Factor, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, measured_parameter, nuisance_parameter

_LOG_ROOM = (-math.log(1e4), math.log(1e4))


class Normalisation(Factor):
    quantity = "norm"

    def __init__(self, member: SetInFit) -> None:
        self._member = member
        name, meaning = f"norm[{member.name}]", f"normalisation of {member.name}"
        if member.measures(self.quantity):
            self._per_coordinate = 1.0
            scale = NuisanceScale(meaning, dataset=member.name)
            parameter = measured_parameter(name, scale, member.options, _LOG_ROOM, step=1.0)
        else:
            self._per_coordinate = member.dataset.norm_error
            scale = NuisanceScale(meaning, member.dataset.norm_error, dataset=member.name)
            parameter = nuisance_parameter(name, scale, member.options)
        super().__init__([parameter])

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        if not (member.dataset.norm_error or member.measures(cls.quantity)):
            return None
        return cls(member)

    def log_factor(self, coordinates: Array) -> float:
        return self._per_coordinate * coordinates.item()

    def log_slopes(self, coordinates: Array) -> float:
        return self._per_coordinate

    def warnings(self, coordinates: Array) -> list[Caveat]:
        if self.parameters[0].of_interest and self._member.dataset.norm_error:
            return [
                Caveat("data", "the normalisation is measured, so `norm_error` is not used").about(self._member.name)
            ]
        return []
