"""The fitted sea-level spectrum at the vertical, with its 68.3% band, and the energies at which to quote it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import FluxAtEnergy, SeaLevelBand, SpectrumPoints
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.functions import FUNCTION_REACH, function_interval
from fitkit.models.sea_level import prepare
from fitkit.physics.nodes import Nodes

_ENERGIES = 181
_KEPT = slice(None, None, 5)
_PROFILED_EVERY = 30
_SAME_WIDTH = 1e-6  # a band whose width changes by less has no best energy
_WELL_INSIDE = 1.5  # a factor in energy from each end of the range
_PARABOLA_TOLERANCE = 1.5


class VerticalFlux:
    """The flux per GeV straight down at sea level, after the air if the fit's model has it."""

    def __init__(self, problem: Problem, energy_gev: Array) -> None:
        model, ones = problem.options.model, np.ones(len(energy_gev))
        self._problem = problem
        self._predictor = prepare(model, Nodes(ones, 0 * ones, energy_gev, model.default_medium, differential=True))

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """Return the flux, and the derivatives of its logarithm as [coordinate, energy]."""
        logarithm, slopes = self._problem.log_flux(self._predictor, x)
        return np.exp(logarithm), slopes

    def logarithm(self, x: Array) -> tuple[float, Array]:
        """Return ln(flux) at the first energy, and its gradient."""
        logarithm, slopes = self._problem.log_flux(self._predictor, x)
        return float(logarithm[0]), slopes[:, 0]


def vertical_flux(problem: Problem, x: Array, energy_gev: Array) -> tuple[Array, Array]:
    """Return `VerticalFlux` at these energies and coordinates."""
    return VerticalFlux(problem, energy_gev)(x)


def sea_level_band(estimate: Estimate, covariance: Array | None, energy_range_gev: tuple[float, float]) -> SeaLevelBand:
    """Return the spectrum, its band, and the energy where that is narrowest.

    The band is the linear propagation of `covariance` in ln D. If that is None, ln D is profiled at seven energies
    instead, and beside the best of them.
    """
    problem = estimate.problem
    energy = np.geomspace(*energy_range_gev, _ENERGIES)
    try:
        flux, slopes = vertical_flux(problem, estimate.best.x, energy)
    except RangeError:  # a user's table need not reach the vertical
        unknown = np.full(_ENERGIES, np.nan)[_KEPT]
        return SeaLevelBand(energy[_KEPT], unknown, unknown, unknown, None)
    if covariance is None:
        below, above = _profiled_sides(estimate, energy)
    else:
        below = above = np.sqrt(np.einsum("ie,ij,je->e", slopes, covariance, slopes))
    below, above = (np.where(side < FUNCTION_REACH, side, np.nan) for side in (below, above))
    columns = np.array([energy, flux, flux * np.exp(-below), flux * np.exp(above)])
    width = np.nan_to_num(below + above, nan=math.inf)
    pivot = int(np.argmin(width))
    has_pivot = width[pivot] < math.inf and width.max() > width[pivot] + _SAME_WIDTH
    narrowest = FluxAtEnergy(*columns[:, pivot].tolist()) if has_pivot else None
    energy, flux, low, high = columns[:, _KEPT]
    return SeaLevelBand(energy, flux, low, high, narrowest)


def round_energies(energy_range_gev: tuple[float, float], margin: float = 1.0) -> Array:
    """Return those of 100, 300, 1000, ... GeV that lie inside a range by the factor `margin`.

    A range too narrow for that gets its middle, to as few digits as stay inside it.
    """
    low, high = energy_range_gev
    energy = np.outer(10.0 ** np.arange(10), (1, 3)).ravel()
    inside = energy[(energy >= low * margin * (1 - 1e-9)) & (energy <= high / margin * (1 + 1e-9))]
    if inside.size:
        return inside
    middle = math.sqrt(low * high)
    roundings = [float(f"{middle:.{digits}g}") for digits in (1, 2, 3, 4)]
    return np.array([next((rounded for rounded in roundings if low < rounded < high), roundings[-1])])


def best_round_energy(band: SeaLevelBand, variance_left_out: Callable[[Array], Array]) -> float | None:
    """Return the round energy, well inside the band, where the flux is best known with all errors counted."""
    energy = round_energies((band.energy_gev[0], band.energy_gev[-1]), _WELL_INSIDE)
    own = np.interp(np.log(energy), np.log(band.energy_gev), np.log(band.high / band.low) / 2)
    if not (own > 0).any():
        return None
    if len(energy) == 1:
        return float(energy[0])
    return float(energy[np.nanargmin(own**2 + variance_left_out(energy))])


def flux_at(estimate: Estimate, covariance: Array, is_linear: bool, energy_gev: float) -> FluxAtEnergy | None:
    """Return the flux at one energy, or None if it has no error there, or no bound."""
    found = spectrum_points(estimate, covariance, is_linear, np.array([energy_gev]))
    if found is None or not found.low[0] < found.high[0]:
        return None
    return FluxAtEnergy(energy_gev, float(found.flux[0]), float(found.low[0]), float(found.high[0]))


def spectrum_points(estimate: Estimate, covariance: Array, is_linear: bool, energy_gev: Array) -> SpectrumPoints | None:
    """Return the flux at a few energies, with their covariance. Unless errors propagate linearly, each is profiled."""
    try:
        flux, slopes = vertical_flux(estimate.problem, estimate.best.x, energy_gev)
    except RangeError:  # a user's table need not reach the vertical
        return None
    log_covariance = slopes.T @ covariance @ slopes
    below = above = parabolic = np.sqrt(np.diag(log_covariance).clip(0))
    if not is_linear:
        below, above = np.array([_profiled(estimate, energy) for energy in energy_gev]).T
    below, above = (np.where(side < FUNCTION_REACH, side, np.nan) for side in (below, above))
    error = (below + above) / 2
    is_fair = (parabolic <= error * _PARABOLA_TOLERANCE) & (error <= parabolic * _PARABOLA_TOLERANCE)
    scale = np.where(is_fair, flux, np.nan)
    low, high = flux * np.exp(-below), flux * np.exp(above)
    return SpectrumPoints(energy_gev, flux, low, high, log_covariance * np.outer(scale, scale))


def _profiled(estimate: Estimate, energy_gev: float) -> tuple[float, float]:
    """How far ln D may fall and rise at one energy."""
    function = VerticalFlux(estimate.problem, np.array([energy_gev])).logarithm
    centre = function(estimate.best.x)[0]
    low, high = function_interval(estimate, function)
    return math.nan if low is None else centre - low, math.nan if high is None else high - centre


def _profiled_sides(estimate: Estimate, energy_gev: Array) -> tuple[Array, Array]:
    """How far ln D may fall and rise, interpolated between the energies where it is profiled."""
    sides = {node: _profiled(estimate, energy_gev[node]) for node in range(0, _ENERGIES, _PROFILED_EVERY)}
    best = min(sides, key=lambda node: np.nan_to_num(sum(sides[node]), nan=math.inf))
    beside = (best - _PROFILED_EVERY // 2, best + _PROFILED_EVERY // 2)
    sides |= {node: _profiled(estimate, energy_gev[node]) for node in beside if 0 <= node < _ENERGIES}
    nodes = sorted(sides)
    below, above = np.array([sides[node] for node in nodes]).T
    return np.interp(range(_ENERGIES), nodes, below), np.interp(range(_ENERGIES), nodes, above)
