"""What every kind of nuisance has in common.

A prediction is a chain: the model turns its inputs into a signal, which the detector then changes. A nuisance is one
link of that chain, as a modifier is in HistFactory (Cranmer et al., CERN-OPEN-2012-016). It declares its parameters,
and gives its effect with the derivatives of that effect. The chain rule does the rest, so no other code needs to know
which kinds there are.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array, Indices
from fitkit.data.dataset import Dataset
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import Parameter
from fitkit.models.protocol import NOMINAL, Linearised, Predictor, Shifts
from fitkit.observables.projection import Projection
from fitkit.physics.spectrum.family import SeaLevelSpectrum

MAX_LOG_FACTOR = 50.0  # a cost has no limits on its pulls, and exp must not overflow


class SetInFit(NamedTuple):
    """One dataset, as its modifiers see it. Their arrays have an element for each row in `projection.used`."""

    name: str
    dataset: Dataset
    projection: Projection
    options: FitOptions
    taken_names: Collection[str]  # of the parameters that the fit has so far

    def measures(self, quantity: str) -> bool:
        """Whether `free` asks to measure this quantity, of every set or of this one."""
        return quantity in self.options.free or of_one_set(quantity, self.name) in self.options.free


def of_one_set(quantity: str, set_name: str) -> str:
    return f"{quantity} of {set_name}"


@dataclass(slots=True)
class ModelInputs:
    """What a model is given, and which derivatives it is asked for: in the spectrum's `names`, and in the depth."""

    spectrum: SeaLevelSpectrum
    names: tuple[str, ...]
    shifts: Shifts = NOMINAL
    by_depth: bool = False
    predictor: Predictor | None = None  # in place of the dataset's own


class Modifier:
    """One kind of nuisance. Subclass `InputModifier`, `SignalModifier` or `Factor`, and give `of_fit` or `of_set`.

    A method's `coordinates` are those of the modifier's own `parameters`, in their order. Modifiers that declare a
    parameter of the same name share it.
    """

    quantity: ClassVar[str] = ""  # the word by which `free` makes it a result, if it can be one
    indices: Indices | slice  # the places of the parameters among all the coordinates, which the problem sets

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters

    @classmethod
    def of_fit(cls, options: FitOptions) -> Self | None:
        """Return an `InputModifier` that acts on every dataset, and on predictions for other sites too."""
        return None

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        """Return the modifier of one dataset, or None if that has no such error."""
        return None

    def warnings(self, coordinates: Array) -> list[Caveat]:
        """Return what must be said of a fit that ends at these coordinates."""
        return []


class InputModifier(Modifier):
    """A nuisance that changes what the model is given."""

    def move(self, inputs: ModelInputs, coordinates: Array) -> None:
        """Change the inputs, and ask for the derivatives that `slopes` needs."""
        raise NotImplementedError

    def slopes(self, inputs: ModelInputs, model: Linearised) -> Array | float:
        """Return d signal / d coordinate, as [parameter, point], from the model's own derivatives."""
        raise NotImplementedError


class SignalModifier(Modifier):
    """A nuisance that changes the signal which the model gives."""

    def apply(self, signal: Array, coordinates: Array) -> Array:
        """Return the changed signal."""
        raise NotImplementedError

    def linearise(self, signal: Array, coordinates: Array) -> tuple[Array, Array | float, Array]:
        """Return the changed signal, its derivative in the given one, and those in the coordinates."""
        raise NotImplementedError


class Factor(SignalModifier):
    """A nuisance that multiplies the signal of each point."""

    def log_factor(self, coordinates: Array) -> Array | float:
        """Return the logarithm of the factor."""
        raise NotImplementedError

    def log_slopes(self, coordinates: Array) -> Array | float:
        """Return its derivatives, as [parameter, point]."""
        raise NotImplementedError

    def apply(self, signal: Array, coordinates: Array) -> Array:
        return signal * self._factor(coordinates)

    def linearise(self, signal: Array, coordinates: Array) -> tuple[Array, Array | float, Array]:
        factor = self._factor(coordinates)
        changed = signal * factor
        return changed, factor, self.log_slopes(coordinates) * changed

    def _factor(self, coordinates: Array) -> Array | float:
        logarithm = self.log_factor(coordinates)
        if isinstance(logarithm, float):  # NumPy is several times slower on one number
            return math.exp(min(max(logarithm, -MAX_LOG_FACTOR), MAX_LOG_FACTOR))
        return np.exp(np.minimum(np.maximum(logarithm, -MAX_LOG_FACTOR), MAX_LOG_FACTOR))
