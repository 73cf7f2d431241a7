"""The chain rule through a model and its modifiers."""

from collections.abc import Sequence

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import InputModifier, ModelInputs, Modifier, SignalModifier
from fitkit.models.protocol import Predictor
from fitkit.physics.spectrum.family import SeaLevelSpectrum


class Chain:
    """Modifiers around any predictor. In x, the coordinates of the `spectrum_names` come first."""

    def __init__(self, spectrum_names: tuple[str, ...], modifiers: Sequence[Modifier]) -> None:
        self._spectrum_names = spectrum_names
        self._before = [item for item in modifiers if isinstance(item, InputModifier)]
        self._after = [item for item in modifiers if isinstance(item, SignalModifier)]

    def inputs(self, spectrum: SeaLevelSpectrum, x: Array) -> ModelInputs:
        """Return what the model is given."""
        inputs = ModelInputs(spectrum, self._spectrum_names)
        for modifier in self._before:
            modifier.move(inputs, x[modifier.indices])
        return inputs

    def signal(self, predictor: Predictor, spectrum: SeaLevelSpectrum, x: Array) -> Array:
        """Return the prediction."""
        inputs = self.inputs(spectrum, x)
        predictor = inputs.predictor or predictor
        signal = predictor.flux(inputs.spectrum, inputs.shifts)
        for modifier in self._after:
            signal = modifier.apply(signal, x[modifier.indices])
        return signal

    def linearise(self, predictor: Predictor, spectrum: SeaLevelSpectrum, x: Array) -> tuple[Array, Array]:
        """Return the prediction and its exact `gradient[coordinate, point]`."""
        inputs = self.inputs(spectrum, x)
        predictor = inputs.predictor or predictor
        model = predictor.linearise(inputs.spectrum, inputs.shifts, inputs.names, inputs.by_depth)
        signal = model.value
        gradient = np.zeros((len(x), len(signal)))
        size = len(self._spectrum_names)
        gradient[:size] = model.spectrum[:size]
        for mover in self._before:
            gradient[mover.indices] += mover.slopes(inputs, model)
        for modifier in self._after:
            signal, by_signal, by_own = modifier.linearise(signal, x[modifier.indices])
            gradient *= by_signal
            gradient[modifier.indices] += by_own
        return signal, gradient
