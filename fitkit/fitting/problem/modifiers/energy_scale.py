"""The energy scale of a dataset: its true momenta, threshold or energy cells are k times the stated ones.

A flux above a stated threshold E is then F(> kE), and a flux per stated GeV is k D(kE). A model is prepared for fixed
energies, so it is prepared for three values of k, and ln(signal) is the parabola in ln k through those. That holds for
any spectrum, and is exact at those three.
"""

import math
from collections.abc import Sequence
from typing import Any, Self, cast

import numpy as np
from numpy.polynomial.polynomial import polyvander

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.modifiers.modifier import MAX_LOG_FACTOR, InputModifier, ModelInputs, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter
from fitkit.models.protocol import Linearised, Predictor, Shifts
from fitkit.physics.spectrum.family import SeaLevelSpectrum

# The pulls at which the model is prepared. The later ones serve a threshold at an end of the model's range.
_STENCILS = ((-1.0, 0.0, 1.0), (0.0, 0.5, 1.0), (-1.0, -0.5, 0.0))
_LEAST_SIGNAL = 1e-300


class EnergyScale(InputModifier):
    def __init__(self, member: SetInFit) -> None:
        error = member.dataset.energy_scale_error
        scale = NuisanceScale(f"factor on the energies of {member.name}", error, dataset=member.name)
        super().__init__([nuisance_parameter(f"energy_scale[{member.name}]", scale, member.options)])
        pulls, self._predictors = _prepared(member)
        self._lagrange = np.linalg.inv(polyvander(pulls, 2))  # [power of the pull, predictor]
        self._log_jacobian = error if member.projection.per_gev else 0.0

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        if not member.dataset.energy_scale_error:
            return None
        return cls(member)

    def move(self, inputs: ModelInputs, coordinates: Array) -> None:
        at_pull = _AtPull(self._predictors, self._lagrange, self._log_jacobian, coordinates.item())
        inputs.predictor = cast(Predictor, at_pull)  # it has the two methods that a chain calls

    def slopes(self, inputs: ModelInputs, model: Linearised) -> Array:
        return model.value * cast(_AtPull, inputs.predictor).log_slope


def _prepared(member: SetInFit) -> tuple[Sequence[float], list[Predictor]]:
    """Three pulls that the model reaches, and its predictor at each."""
    projection, error = member.projection, member.dataset.energy_scale_error
    for pulls in _STENCILS:
        try:
            return pulls, [projection.at_energy_scale(math.exp(error * pull)) for pull in pulls]
        except RangeError as refusal:
            cause = refusal
    raise RangeError(
        f"{member.name}: `energy_scale_error` moves the energies out of the model's range, both up and down: drop the "
        f"points at one end of that range, or use a wider model ({cause})"
    )


class _AtPull:
    """The model at one pull, for one evaluation. After `linearise`, `log_slope` is d ln(signal) / d pull."""

    log_slope: Array

    def __init__(self, predictors: Sequence[Predictor], lagrange: Array, log_jacobian: float, pull: float) -> None:
        self._predictors, self._log_jacobian, self._pull = predictors, log_jacobian, pull
        self._shares = (1.0, pull, pull**2) @ lagrange
        self._share_slopes = (0.0, 1.0, 2 * pull) @ lagrange

    def flux(self, spectrum: SeaLevelSpectrum, shifts: Shifts) -> Array:
        signals = np.maximum([item.flux(spectrum, shifts) for item in self._predictors], _LEAST_SIGNAL)
        return self._between(signals)

    def linearise(self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool) -> Linearised:
        parts = [item.linearise(spectrum, shifts, names, by_depth) for item in self._predictors]
        signals = np.maximum([part.value for part in parts], _LEAST_SIGNAL)
        signal = self._between(signals)
        self.log_slope = self._share_slopes @ np.log(signals) + self._log_jacobian
        weights = self._shares[:, None] * signal / signals
        derivatives: list[Any] = []
        for of_each in list(zip(*parts, strict=True))[1:]:
            if of_each[0] is None:
                derivatives.append(None)
            else:
                derivatives.append(np.einsum("kp,k...p->...p", weights, of_each))
        return Linearised(signal, *derivatives)

    def _between(self, signals: Array) -> Array:
        middle = signals[1]
        log_factor = self._shares @ np.log(signals / middle) + self._log_jacobian * self._pull
        return middle * np.exp(np.clip(log_factor, -MAX_LOG_FACTOR, MAX_LOG_FACTOR))
