"""The fitted sea-level spectrum at the vertical, with its 68.3% band."""

from __future__ import annotations

import math

import numpy as np

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import FluxAtEnergy, SeaLevelBand
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.functions import FUNCTION_REACH, function_interval
from fitkit.models.sea_level import prepare
from fitkit.physics.nodes import Nodes

_ENERGIES = 181
_KEPT = slice(None, None, 5)
_PROFILED_EVERY = 30
_SAME_WIDTH = 1e-6  # a band whose width changes by less has no best energy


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


def _profiled_sides(estimate: Estimate, energy_gev: Array) -> tuple[Array, Array]:
    """How far ln D may fall and rise, interpolated between the energies where it is profiled."""

    def sides_at(node: int) -> tuple[float, float]:
        function = VerticalFlux(estimate.problem, energy_gev[[node]]).logarithm
        centre = function(estimate.best.x)[0]
        low, high = function_interval(estimate, function)
        return math.nan if low is None else centre - low, math.nan if high is None else high - centre

    sides = {node: sides_at(node) for node in range(0, _ENERGIES, _PROFILED_EVERY)}
    best = min(sides, key=lambda node: np.nan_to_num(sum(sides[node]), nan=math.inf))
    beside = (best - _PROFILED_EVERY // 2, best + _PROFILED_EVERY // 2)
    sides |= {node: sides_at(node) for node in beside if 0 <= node < _ENERGIES}
    nodes = sorted(sides)
    below, above = np.array([sides[node] for node in nodes]).T
    return np.interp(range(_ENERGIES), nodes, below), np.interp(range(_ENERGIES), nodes, above)
