"""Weights over the sea-level energies, on a grid of depths and thresholds and between its points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from fitkit.blas import single_threaded
from fitkit.checks import Array
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import SPECTRA, density

DEPTH_MARGIN = 0.1  # in ln R: how far a depth nuisance may carry a node past the grid
_CONTINUED = 0.16  # in ln R: how far the splines are continued, since interpolation in the nuisance looks ahead
_SPLINE_MARGIN = 6  # a cubic spline forgets a node by a factor 3.7 with each further one


def window(grid: Array, wanted: Array) -> slice:
    """Return the part of a grid that matters for interpolation at the wanted values."""
    first, last = np.searchsorted(grid, [wanted.min(), wanted.max()])
    return slice(max(first - _SPLINE_MARGIN, 0), last + _SPLINE_MARGIN + 1)


def reference_spectrum(energy_gev: Array) -> Array:
    """Return a typical spectrum, by which weights are scaled so that they interpolate well."""
    return density(SPECTRA["kbs"], energy_gev, np.ones(1))


@dataclass(frozen=True, eq=False)
class WeightGrid:
    """Weights on a grid of depths and thresholds, such that a flux is their sum with D(`energy_gev`).

    They fall by ten decades with depth. So the logarithm of a reference flux is interpolated, and beside it
    the weights divided by that flux, which change slowly once they are summed with any real spectrum.
    """

    energy_gev: Array
    depths_kmwe: Array
    log_reference: NdBSpline
    scaled: NdBSpline

    @classmethod
    @single_threaded
    def interpolating(cls, energy_gev: Array, depths_kmwe: Array, thresholds_gev: Array, weights: Array) -> WeightGrid:
        """Make the grid from `weights[depth, threshold, energy]`, by cubic splines in ln R and ln E_f."""
        reference = weights @ reference_spectrum(energy_gev)
        depth_knots, depth_degree, by_depth = _spline_basis(depths_kmwe)
        threshold_knots, threshold_degree, by_threshold = _spline_basis(thresholds_gev)
        knots, degrees = (depth_knots, threshold_knots), (depth_degree, threshold_degree)
        scaled = by_threshold @ np.tensordot(by_depth, weights / reference[..., None], 1)
        log_reference = by_depth @ np.log(reference) @ by_threshold.T
        return cls(energy_gev, depths_kmwe, NdBSpline(knots, log_reference, degrees), NdBSpline(knots, scaled, degrees))

    def at(self, nodes: Nodes, log_depth_scale: float = 0.0) -> Array:
        """Return `weights[node, energy]`."""
        where = self._where(nodes, log_depth_scale)
        weights, scale = self.scaled(where), np.exp(self.log_reference(where))
        if nodes.differential:  # -d/dE_f of the integral flux
            weights = self.log_reference(where, nu=(0, 1))[:, None] * weights + self.scaled(where, nu=(0, 1))
            scale = -scale / nodes.energy_gev
        weights *= scale[:, None]
        return weights

    def reference_flux(self, nodes: Nodes) -> Array:
        """Return the flux above each node's energy for a typical spectrum, to tell which nodes matter."""
        return np.exp(self.log_reference(self._where(nodes, 0.0)))

    def _where(self, nodes: Nodes, log_depth_scale: float) -> Array:
        reach = self.depths_kmwe[[0, -1]] * np.exp([-_CONTINUED, _CONTINUED])
        depth = np.clip(nodes.slant_depth_kmwe * math.exp(log_depth_scale), *reach)
        return np.log(np.column_stack([depth, nodes.energy_gev]))


def _spline_basis(grid: Array) -> tuple[Array, int, Array]:
    """The knots, the degree, and the matrix from the values on the grid to the spline's coefficients."""
    if len(grid) == 1:
        return np.log(grid) + np.array([-1.0, 1.0]), 0, np.ones((1, 1))
    basis = make_interp_spline(np.log(grid), np.eye(len(grid)), k=min(3, len(grid) - 1))
    return basis.t, basis.k, basis.c
