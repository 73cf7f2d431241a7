"""The 68.3% band of a prediction, from the spectrum, the energy losses and the site's depth.

Each part is a width in ln(flux). The parts are independent, so they add in quadrature. A source says what it knows of
its own spectrum, and the rest is the same with a fit and without one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.models.protocol import NOMINAL, FluxModel
from fitkit.observables.places import Places
from fitkit.physics.spectrum.family import SeaLevelSpectrum

if TYPE_CHECKING:
    from fitkit.fitting.results.record import FitRecord
    from fitkit.models.transport.model import Transport

_LOSS_STEP = 0.01  # in the logarithm of a loss, for the slope of ln(flux)
_LEAST_FLUX = 1e-300


class Band(NamedTuple):
    """How far ln(flux) may fall and rise, with NaN on an open side, and the width of each part."""

    below: Array
    above: Array
    parts: Mapping[str, Array]

    def widened(self, part: str, width: Array) -> Band:
        parts = {**self.parts, part: np.hypot(self.parts.get(part, 0.0), width)}
        return Band(np.hypot(self.below, width), np.hypot(self.above, width), parts)


class FluxSource:
    """A spectrum that is taken as exact, and the model that carries it down.

    `floated` has the error of each loss that the source's own band holds already.
    """

    record: FitRecord | None = None

    def __init__(self, model: FluxModel, spectrum: SeaLevelSpectrum) -> None:
        self.model, self.spectrum = model, spectrum
        self.floated: Mapping[str, float] = {}

    def own_band(self, places: Places) -> Band:
        nothing = np.zeros(math.prod(places.shape))
        return Band(nothing, nothing, {})

    def log_flux(self, places: Places) -> Array:
        return np.log(np.maximum(places.predictor.flux(self.spectrum), _LEAST_FLUX))

    def exact_log_flux(self, places: Places, process: str | None = None, log_factor: float = 0.0) -> Array:
        """Return ln(flux) by transport, on request in a world where one loss is larger."""
        model = self.model.as_transport()
        if process is not None:
            model = with_loss_scaled(model, process, log_factor)
        return self.log_flux(places.with_model(model))

    def feels_losses(self, places: Places) -> bool:
        return not places.at_sea_level

    def warnings(self, places: Places, stated: set[str]) -> list[str]:
        """Return the source's own caveats. `stated` has the keywords that the user gave."""
        return []

    def notes(self, places: Places) -> list[str]:
        return ["The band is a 68.3% interval."]

    def left_out(self, places: Places) -> list[str]:
        """Return what the band leaves out, apart from the losses and the depth."""
        nouns = ['the spectrum\'s own error (`from_fit="world"`)']
        if self.model.is_formula and not places.at_sea_level:
            nouns.append("the formula's bias")
        return nouns


def band(source: FluxSource, places: Places, loss_errors: Mapping[str, float], depth_error: float | None) -> Band:
    """Return the source's own band, widened by the errors of further losses and of the depth."""
    found = source.own_band(places)
    if loss_errors:
        centre = source.exact_log_flux(places)
        for process, error in loss_errors.items():
            slope = (source.exact_log_flux(places, process, _LOSS_STEP) - centre) / _LOSS_STEP
            found = found.widened("losses", np.abs(slope) * error)
    if depth_error is not None:
        flux = places.predictor.linearise(source.spectrum, NOMINAL, (), by_depth=True)
        slope = np.zeros(len(flux.value))
        if flux.depth is not None:
            np.divide(flux.depth, flux.value, out=slope, where=flux.value > 0)
        found = found.widened("depth", np.abs(slope) * depth_error)
    return found


def with_loss_scaled(model: Transport, process: str, log_factor: float) -> Transport:
    scale = model.loss_scales[process] * math.exp(log_factor)
    return replace(model, loss_scales={**model.loss_scales, process: scale})
