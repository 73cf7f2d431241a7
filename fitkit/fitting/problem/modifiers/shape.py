"""The shape of the spectrum: smooth bends that its own formula cannot make, which are the same at every site."""

from typing import Self

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.modifiers.modifier import InputModifier, ModelInputs, SetInFit
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter
from fitkit.models.protocol import Linearised
from fitkit.physics.spectrum.bent import MODE_NAMES, MODE_PLACES, SLOPE_CHANGES, BentSpectrum


class SpectrumShape(InputModifier):
    def __init__(self, options: FitOptions) -> None:
        self._size = options.shape_error or 0.0
        parameters = []
        for name, place, change in zip(MODE_NAMES, MODE_PLACES, SLOPE_CHANGES.tolist(), strict=True):
            meaning = f"factor on the spectrum for each e-fold of energy, from its bend near {place}"
            scale = NuisanceScale(meaning, round(self._size * change, 12), budget_group="shape")
            parameters.append(nuisance_parameter(name, scale, options))
        super().__init__(parameters)

    @classmethod
    def of_fit(cls, options: FitOptions) -> Self | None:
        if not options.shape_error:
            return None
        return cls(options)

    @classmethod
    def of_set(cls, member: SetInFit) -> None:
        """No set has bends of its own, but its model must be able to carry those of the fit."""
        if MODE_NAMES[0] in member.taken_names and member.options.model.is_formula and not member.dataset.at_sea_level:
            raise RangeError(
                'the analytic formula cannot carry a bent spectrum to depth: `shape_error` needs `model="transport"`'
            )

    def move(self, inputs: ModelInputs, coordinates: Array) -> None:
        inputs.spectrum = BentSpectrum(inputs.spectrum, tuple((self._size * coordinates).tolist()))
        inputs.names = (*inputs.names, *MODE_NAMES)

    def slopes(self, inputs: ModelInputs, model: Linearised) -> Array:
        return self._size * model.spectrum[-len(MODE_NAMES) :]
