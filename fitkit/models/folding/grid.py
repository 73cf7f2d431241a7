"""Weights over the sea-level energies, on a grid of depths and thresholds and between its points."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fitkit.blas import single_threaded
from fitkit.checks import Array
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import SPECTRA, density

DEPTH_MARGIN = 0.1  # in ln R: how far a depth nuisance may carry a node past the grid
_CONTINUED = 0.16  # in ln R: how far the splines are continued, since interpolation in the nuisance looks ahead
_SPLINE_MARGIN = 6  # a cubic spline forgets a node by a factor 3.7 with each further one
_NODES_PER_BLOCK = 8192  # to bound the memory


def window(grid: Array, wanted: Array) -> slice:
    """Return the part of a grid that matters for interpolation at the wanted values."""
    first, last = np.searchsorted(grid, [wanted.min(), wanted.max()])
    return slice(max(first - _SPLINE_MARGIN, 0), last + _SPLINE_MARGIN + 1)


def reference_spectrum(energy_gev: Array) -> Array:
    """Return a typical spectrum, by which weights are scaled so that they interpolate well."""
    return density(SPECTRA["kbs"], energy_gev, np.ones(1))


class SplineBasis:
    """The B-splines of the cubic through values on a grid, with not-a-knot ends. A shorter grid has a lower degree.

    SciPy has the same, but loading its splines takes longer than a fit.
    """

    def __init__(self, grid: Array) -> None:
        self.size = len(grid)
        self._degree = min(3, self.size - 1)
        ends = np.ones(self._degree + 1)
        self._knots = np.concatenate([grid[0] * ends, grid[2:-2], grid[-1] * ends])
        columns, values = self.at(grid)
        at_grid = np.zeros((self.size, self.size))
        np.put_along_axis(at_grid, columns, values, axis=1)
        self.to_coefficients = np.linalg.inv(at_grid)

    def at(self, x: Array, derivative: bool = False) -> tuple[NDArray[np.intp], Array]:
        """Return the indices and the values of the splines that are not zero, both as [point, spline].

        This is the recursion of Cox and de Boor. Beyond the grid, the last polynomial goes on.
        """
        interval = np.clip(np.searchsorted(self._knots, x, "right") - 1, self._degree, self.size - 1)
        values = np.full((1, len(x)), 0.0 if derivative and not self._degree else 1.0)
        for degree in range(1, self._degree + 1):
            last_knots = interval + np.arange(1, degree + 1)[:, None]
            starts, ends = self._knots[last_knots - degree], self._knots[last_knots]
            lower = values / (ends - starts)
            values = np.zeros((degree + 1, len(x)))
            if derivative and degree == self._degree:
                values[:-1] -= degree * lower
                values[1:] += degree * lower
            else:
                values[:-1] += (ends - x) * lower
                values[1:] += (x - starts) * lower
        return interval[:, None] + np.arange(-self._degree, 1), values.T

    def interpolate(self, on_grid: Array, x: Array) -> Array:
        """Return the spline through `on_grid[..., point of the grid]` at `x`."""
        columns, values = self.at(x)
        coefficients = on_grid @ self.to_coefficients.T
        return np.vecdot(coefficients[..., columns], values)


class WeightGrid:
    """Weights on a grid of depths and thresholds, such that a flux is their sum with D(`energy_gev`).

    They fall by ten decades with depth. So the logarithm of a reference flux is interpolated, and beside it
    the weights divided by that flux, which change slowly once they are summed with any real spectrum.
    """

    @single_threaded
    def __init__(self, energy_gev: Array, depths_kmwe: Array, thresholds_gev: Array, weights: Array) -> None:
        """Make cubic splines in ln R and ln E_f through `weights[depth, threshold, energy]`."""
        self.energy_gev = energy_gev
        self._reach_kmwe = depths_kmwe[[0, -1]] * np.exp([-_CONTINUED, _CONTINUED])
        self._depths, self._thresholds = SplineBasis(np.log(depths_kmwe)), SplineBasis(np.log(thresholds_gev))
        by_depth, by_threshold = self._depths.to_coefficients, self._thresholds.to_coefficients
        reference = weights @ reference_spectrum(energy_gev)
        scaled = by_threshold @ np.tensordot(by_depth, weights / reference[..., None], 1)
        self._scaled = scaled.reshape(-1, len(energy_gev))
        self._log_reference = (by_depth @ np.log(reference) @ by_threshold.T).ravel()

    def at(self, nodes: Nodes, log_depth_scale: float = 0.0) -> Array:
        """Return `weights[node, energy]`."""
        return self._matrix(nodes, log_depth_scale) @ self._scaled

    def factors(self, nodes: Nodes, log_depth_scale: float) -> tuple[sparse.csr_array, Array]:
        """Return a sparse [node, spline] and `basis[spline, energy]`, whose product is `at`."""
        matrix = self._matrix(nodes, log_depth_scale)
        if nodes.differential or np.ptp(nodes.energy_gev) > 0:
            return matrix, self._scaled
        # With one threshold, the splines in the depth are enough. Those in the threshold add up to 1.
        columns, by_threshold = self._thresholds.at(np.log(nodes.energy_gev[:1]))
        basis = by_threshold[0] @ self._scaled.reshape(self._depths.size, self._thresholds.size, -1)[:, columns[0]]
        to_depths = np.repeat(np.eye(self._depths.size), self._thresholds.size, axis=0)
        return matrix @ sparse.csr_array(to_depths), basis

    def _matrix(self, nodes: Nodes, log_depth_scale: float) -> sparse.csr_array:
        columns, shares = self._shares(nodes, log_depth_scale)
        scale = np.exp(np.vecdot(shares, self._log_reference[columns]))
        if nodes.differential:  # -d/dE_f of the integral flux
            _, slopes = self._shares(nodes, log_depth_scale, derivative=True)
            log_slope = np.vecdot(slopes, self._log_reference[columns])
            shares = log_slope[:, None] * shares + slopes
            scale = -scale / nodes.energy_gev
        shares = shares * scale[:, None]
        row_starts = np.arange(len(nodes) + 1) * shares.shape[1]
        return sparse.csr_array((shares.ravel(), columns.ravel(), row_starts), (len(nodes), len(self._scaled)))

    def reference_flux(self, nodes: Nodes) -> Array:
        """Return the flux above each node's energy for a typical spectrum, to tell which nodes matter."""
        log_flux = np.empty(len(nodes))
        for first in range(0, len(nodes), _NODES_PER_BLOCK):
            block = slice(first, first + _NODES_PER_BLOCK)
            columns, shares = self._shares(nodes[block], 0.0)
            log_flux[block] = np.vecdot(shares, self._log_reference[columns])
        return np.exp(log_flux)

    def _shares(self, nodes: Nodes, log_depth_scale: float, derivative: bool = False) -> tuple[NDArray[np.intp], Array]:
        """The coefficients that each node needs, and their shares in its value or in its `derivative` in ln E_f."""
        depth = np.clip(nodes.slant_depth_kmwe * math.exp(log_depth_scale), *self._reach_kmwe)
        rows, by_depth = self._depths.at(np.log(depth))
        columns, by_threshold = self._thresholds.at(np.log(nodes.energy_gev), derivative)
        cells = rows[:, :, None] * self._thresholds.size + columns[:, None, :]
        shares = by_depth[:, :, None] * by_threshold[:, None, :]
        shape = len(nodes), rows.shape[1] * columns.shape[1]
        return cells.reshape(shape), shares.reshape(shape)
