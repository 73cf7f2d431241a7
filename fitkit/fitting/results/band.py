"""The fitted sea-level spectrum at the vertical, with its 68.3% band."""

import math
from typing import Any, cast

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.problem import A0, Problem
from fitkit.fitting.results.findings import FluxAtEnergy, SeaLevelBand
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.minimise import Point, may_run_away
from fitkit.fitting.search.profiles import Profiler
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.spectrum.five_parameter import PARAMETERS, density_gradient

_ENERGIES = 181
_KEPT = slice(None, None, 5)
_PROFILED_EVERY = 30
_WIDEST = math.log(100)  # a band wider than this is no bound
_LARGEST_LOG_A0 = 100.0
_VERTICAL = effective_cosine(np.ones(1), "modified")  # both cosines agree there


def sea_level_band(estimate: Estimate, covariance: Array | None, energy_range_gev: tuple[float, float]) -> SeaLevelBand:
    """Return the spectrum, its band, and the energy where that is narrowest. An open side is NaN.

    The band is the linear propagation of `covariance` in ln D. If that is None, or parameters may run away,
    ln D is profiled at seven energies instead, and beside the best of them.
    """
    problem, size = estimate.problem, estimate.problem.spectrum_size
    energy = np.geomspace(*energy_range_gev, _ENERGIES)
    flux, slopes = vertical_flux(problem, estimate.best.x, energy)
    if covariance is None or may_run_away(problem):
        sides = {node: _profile(estimate, energy[node]) for node in range(0, _ENERGIES, _PROFILED_EVERY)}
        best = min(sides, key=lambda node: np.nan_to_num(sum(sides[node]), nan=math.inf))
        beside = [node for node in (best - _PROFILED_EVERY // 2, best + _PROFILED_EVERY // 2) if 0 <= node < _ENERGIES]
        sides |= {node: _profile(estimate, energy[node]) for node in beside}
        nodes = sorted(sides)
        below, above = (np.interp(range(_ENERGIES), nodes, [sides[node][side] for node in nodes]) for side in (0, 1))
    else:
        below = above = np.sqrt(np.einsum("ie,ij,je->e", slopes, covariance[:size, :size], slopes))
    below, above = (np.where(side < _WIDEST, side, np.nan) for side in (below, above))
    columns = np.array([energy, flux, flux * np.exp(-below), flux * np.exp(above)])
    width = np.nan_to_num(below + above, nan=math.inf)
    pivot = int(np.argmin(width))
    has_pivot = width[pivot] < math.inf and width.max() > width[pivot] + 1e-6
    narrowest = FluxAtEnergy(*columns[:, pivot].tolist()) if has_pivot else None
    energy, flux, low, high = columns[:, _KEPT]
    return SeaLevelBand(energy, flux, low, high, narrowest)


def vertical_flux(problem: Problem, x: Array, energy_gev: Array) -> tuple[Array, Array]:
    """D at the vertical, and the derivatives of its logarithm in the spectrum's coordinates."""
    rows = np.array(
        density_gradient(problem.spectrum(x), energy_gev, _VERTICAL, problem.spectrum_size > len(PARAMETERS))
    )
    return rows[0], rows / rows[0]


def _profile(estimate: Estimate, energy_gev: float) -> tuple[float, float]:
    """How far ln D at one energy may fall and rise."""
    if not estimate.problem.parameters[A0].free:
        return math.nan, math.nan
    pinned = _InFlux(estimate.problem, energy_gev, estimate.best.x)
    minima = [Point(pinned.from_problem(point.x), point.chi2, point.residuals) for point in estimate.minima]
    centre = minima[0].x[A0]
    low, high = Profiler(cast(Problem, pinned), minima, strict=False).intervals([A0])[A0]
    return math.nan if low is None else centre - low, math.nan if high is None else high - centre


class _InFlux:
    """A problem in which ln D at one energy takes the place of ln A0, so that it can be profiled like any other."""

    def __init__(self, problem: Problem, energy_gev: float, best: Array) -> None:
        self._problem, self._energy = problem, np.array([energy_gev])
        self.start, self.low, self.high = self.from_problem(problem.start), problem.low.copy(), problem.high.copy()
        self.low[A0], self.high[A0] = self.from_problem(best)[A0] + np.array([-_WIDEST, _WIDEST])

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def from_problem(self, x: Array) -> Array:
        y = x.copy()
        y[A0] = np.log(vertical_flux(self._problem, x, self._energy)[0][0])
        return y

    def residuals(self, y: Array) -> Array:
        return self._problem.residuals(self._to_problem(y)[0])

    def linearise(self, y: Array) -> tuple[Array, Array]:
        x, slopes = self._to_problem(y)
        residuals, jacobian = self._problem.linearise(x)
        jacobian[A0 + 1 : len(slopes)] -= slopes[A0 + 1 :] * jacobian[A0]
        return residuals, jacobian

    def _to_problem(self, y: Array) -> tuple[Array, Array]:
        x = y.copy()
        x[A0] = 0.0
        shape, slopes = vertical_flux(self._problem, x, self._energy)
        x[A0] = min(y[A0] - math.log(shape[0]), _LARGEST_LOG_A0)
        return x, slopes
