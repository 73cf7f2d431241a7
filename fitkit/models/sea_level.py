"""The spectrum itself, for measurements at the surface. It is the same in every model."""

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.models.protocol import NOMINAL, AnySpectrum, Derivatives, FluxModel, Predictor, Shifts
from fitkit.models.validity import outside
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import angle_warnings, effective_cosine
from fitkit.physics.spectrum.five_parameter import Spectrum, density, density_gradient, energy_warnings


def prepare(model: FluxModel, points: Nodes) -> Predictor:
    """Return the model at these points, or the bare spectrum if they lie at sea level."""
    return model.prepare(points) if points.slant_depth_kmwe.any() else SeaLevelPredictor(points, model.cosine)


def evaluate(spectrum: AnySpectrum, energy_gev: Array, cos_theta: Array, effective_cos: Array) -> Array:
    """Return D for the parametrised spectrum or for a user's function, whose answer is checked."""
    if isinstance(spectrum, Spectrum):
        return density(spectrum, energy_gev, effective_cos)
    energy, cos = (np.array(values) for values in np.broadcast_arrays(energy_gev, cos_theta))
    values = checks.non_negative(f"the spectrum from {energy.min():g} to {energy.max():g} GeV", spectrum(energy, cos))
    if values.shape != energy.shape:
        raise InputError("a spectrum function must return one flux for each (energy, cos_theta): vectorise it")
    return values


class SeaLevelPredictor:
    """D(E, theta) at each point."""

    def __init__(self, points: Nodes, cosine: str) -> None:
        self._points = points
        self._cos = effective_cosine(points.cos_theta, cosine)

    def flux(self, spectrum: AnySpectrum, shifts: Shifts = NOMINAL) -> Array:
        return evaluate(spectrum, self._points.energy_gev, self._points.cos_theta, self._cos)

    def derivatives(self, spectrum: Spectrum, shifts: Shifts, optional: bool, by_depth: bool) -> Derivatives:
        return Derivatives(np.array(density_gradient(spectrum, self._points.energy_gev, self._cos, optional)), None)

    def energy_quantile(self, spectrum: Spectrum, share: float) -> Array:
        return self._points.energy_gev

    def warnings(self, spectrum: AnySpectrum) -> list[str]:
        energy, cos = self._points.energy_gev, self._points.cos_theta
        if isinstance(spectrum, Spectrum):
            return angle_warnings(cos) + energy_warnings(spectrum, energy, energy, cos)
        require_tabulated(spectrum, energy, energy)
        return []

    def extras(self, spectrum: AnySpectrum) -> dict[str, Array]:
        return {}


def require_tabulated(spectrum: AnySpectrum, low_gev: Array, high_gev: Array) -> None:
    """Refuse an answer that needs energies which a user's table does not have."""
    first, last = getattr(spectrum, "energy_range_gev", (0, np.inf))
    if outside(np.append(low_gev, high_gev), first, last).any():
        raise RangeError(
            f"these fluxes need the sea-level spectrum from {low_gev.min():.3g} to {high_gev.max():.3g} GeV, and "
            f"the table covers {first:.3g} to {last:.3g} GeV: extend it"
        )
