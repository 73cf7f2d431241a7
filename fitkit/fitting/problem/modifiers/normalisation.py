"""The normalisation of a dataset: one log-normal factor on all of its signal.

It multiplies the model and never the data's errors, so it does not pull the fit low (D'Agostini, Nucl. Instrum. Meth.
A 346 (1994) 306).
"""

from typing import Self

from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import Factor, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter


class Normalisation(Factor):
    def __init__(self, member: SetInFit) -> None:
        self._error = member.dataset.norm_error
        scale = NuisanceScale(f"normalisation of {member.name}", self._error, dataset=member.name)
        super().__init__([nuisance_parameter(f"norm[{member.name}]", scale, member.options)])

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        if not member.dataset.norm_error:
            return None
        return cls(member)

    def log_factor(self, coordinates: Array) -> float:
        return self._error * coordinates.item()

    def log_slopes(self, coordinates: Array) -> float:
        return self._error
