"""The energy losses: a log-normal factor on each process, which is the same in every medium and at every site."""

from typing import Self

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import InputModifier, ModelInputs
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter
from fitkit.models.protocol import Linearised


def loss_name(process: str) -> str:
    return f"loss[{process}]"


class EnergyLosses(InputModifier):
    def __init__(self, options: FitOptions) -> None:
        errors = options.model.nuisance_errors
        factors = options.model.as_transport().loss_scales
        parameters = []
        for process, error in errors.items():
            scale = NuisanceScale(f"factor on the {process} loss", error, factors[process], budget_group=process)
            parameters.append(nuisance_parameter(loss_name(process), scale, options))
        super().__init__(parameters)
        self._errors = np.array(list(errors.values()))

    @classmethod
    def of_fit(cls, options: FitOptions) -> Self | None:
        if not options.model.nuisance_errors:
            return None
        return cls(options)

    def move(self, inputs: ModelInputs, coordinates: Array) -> None:
        inputs.shifts = inputs.shifts._replace(model=tuple(coordinates * self._errors))

    def slopes(self, inputs: ModelInputs, model: Linearised) -> Array | float:
        if model.model is None:  # muons at the surface have crossed no matter
            return 0.0
        return model.model * self._errors[:, None]
