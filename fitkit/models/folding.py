"""Fluxes as fixed weights times the sea-level spectrum (Eq. 2.1), for the table and transport models."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from fitkit.blas import single_threaded
from fitkit.checks import Array
from fitkit.models.protocol import NOMINAL, AnySpectrum, Derivatives, Shifts
from fitkit.models.sea_level import evaluate, require_tabulated
from fitkit.models.validity import neutrino_warnings
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import angle_warnings, effective_cosine
from fitkit.physics.spectrum.five_parameter import SPECTRA, Spectrum, density, density_gradient, energy_warnings

DEPTH_MARGIN = 0.1  # in ln R: how far the splines are continued for a depth nuisance
_BLOCK = 64  # points at a time, so that the temporaries stay in the cache
_SPLINE_MARGIN = 6  # a cubic spline forgets a node by a factor 3.7 with each further one


def threshold_window(nodes_gev: Array, wanted_gev: Array) -> slice:
    """Return the part of a threshold grid that matters for interpolation at the wanted thresholds."""
    first, last = np.searchsorted(nodes_gev, [wanted_gev.min(), wanted_gev.max()])
    return slice(max(first - _SPLINE_MARGIN, 0), last + _SPLINE_MARGIN + 1)


def reference_spectrum(energy_gev: Array) -> Array:
    """Return a typical spectrum, by which weights are scaled so that they interpolate well."""
    return density(SPECTRA["kbs"], energy_gev, np.ones(1))


@single_threaded
def _log_spline(depths_kmwe: Array, thresholds_gev: Array, values: Array) -> NdBSpline:
    """Interpolate `values[depth, threshold, ...]` by cubic splines in ln R and ln E_f."""
    knots, degrees = [], []
    for axis, nodes in enumerate((depths_kmwe, thresholds_gev)):
        if len(nodes) == 1:
            knots.append(np.log(nodes) + np.array([-1.0, 1.0]))
            degrees.append(0)
            continue
        basis = make_interp_spline(np.log(nodes), np.eye(len(nodes)), k=min(3, len(nodes) - 1))
        values = np.moveaxis(np.tensordot(basis.c, values, (1, axis)), 0, axis)
        knots.append(basis.t)
        degrees.append(basis.k)
    return NdBSpline(tuple(knots), np.ascontiguousarray(values), tuple(degrees))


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
    def interpolating(
        cls, energy_gev: Array, depths_kmwe: Array, thresholds_gev: Array, weights: Array
    ) -> "WeightGrid":
        """Make the grid from `weights[depth, threshold, energy]`."""
        reference = weights @ reference_spectrum(energy_gev)
        splines = (
            _log_spline(depths_kmwe, thresholds_gev, values)
            for values in (np.log(reference), weights / reference[..., None])
        )
        return cls(energy_gev, depths_kmwe, *splines)

    def at(self, points: Nodes, log_depth_scale: float, by_depth: bool) -> tuple[Array, Array | None]:
        """Return `weights[point, energy]`, and on request their derivative in ln R."""
        reach = self.depths_kmwe[[0, -1]] * np.exp([-DEPTH_MARGIN, DEPTH_MARGIN])
        depth = np.clip(points.slant_depth_kmwe * math.exp(log_depth_scale), *reach)
        where = np.log(np.column_stack([depth, points.energy_gev]))

        def both(depth_order: int, threshold_order: int) -> tuple[Array, Array]:
            orders = (depth_order, threshold_order)
            return self.log_reference(where, nu=orders)[:, None], self.scaled(where, nu=orders)

        level, shape = both(0, 0)
        scale = np.exp(level)
        level_r, shape_r = both(1, 0) if by_depth else (level, shape)
        if points.differential:  # -d/dE_f of the integral flux
            scale = -scale / points.energy_gev[:, None]
            level_e, shape_e = both(0, 1)
            if by_depth:
                level_er, shape_er = both(1, 1)
                shape_r = level_er * shape + level_e * shape_r + shape_er
            shape = level_e * shape + shape_e
        return scale * shape, scale * (level_r * shape + shape_r) if by_depth else None


class FoldedPredictor:
    """A weight grid at fixed points. The models add what is their own to `warnings` and `extras`."""

    def __init__(self, points: Nodes, grid: WeightGrid, cosine: str) -> None:
        self.points, self.grid = points, grid
        self._cos = effective_cosine(points.cos_theta, cosine)[:, None]
        self.nominal_weights = grid.at(points, 0.0, False)[0]
        self._blocks = [slice(first, first + _BLOCK) for first in range(0, len(points), _BLOCK)]

    def flux(self, spectrum: AnySpectrum, shifts: Shifts = NOMINAL) -> Array:
        weights = self.grid.at(self.points, shifts.depth, False)[0] if shifts.depth else self.nominal_weights
        return np.concatenate([np.vecdot(weights[rows], self.sea_level(spectrum, rows=rows)) for rows in self._blocks])

    def derivatives(self, spectrum: Spectrum, shifts: Shifts, optional: bool, by_depth: bool) -> Derivatives:
        moved = by_depth or shifts.depth
        weights, slopes = self.grid.at(self.points, shifts.depth, by_depth) if moved else (self.nominal_weights, None)
        by_spectrum, by_scale = [], []
        for rows in self._blocks:
            gradient = density_gradient(spectrum, self.grid.energy_gev, self._cos[rows], optional)
            by_spectrum.append([np.vecdot(weights[rows], row) for row in gradient])
            if slopes is not None:
                by_scale.append(np.vecdot(slopes[rows], gradient[0]))
        return Derivatives(np.hstack(by_spectrum), np.concatenate(by_scale) if by_scale else None)

    def sea_level(self, spectrum: AnySpectrum, energy_gev: Array | None = None, rows: slice = slice(None)) -> Array:
        """Return D[point, energy], on the grid's energies by default."""
        energy = self.grid.energy_gev if energy_gev is None else energy_gev
        return evaluate(spectrum, energy, self.points.cos_theta[rows, None], self._cos[rows])

    def contributions(self, spectrum: AnySpectrum) -> Array:
        """Return each energy's part of each point's flux."""
        return self.nominal_weights * self.sea_level(spectrum)

    def energy_quantile(self, spectrum: AnySpectrum, share: float) -> Array:
        below = np.cumsum(self.contributions(spectrum), axis=1)
        below /= np.where(below[:, -1:] > 0, below[:, -1:], 1)
        log_energy = np.log(self.grid.energy_gev)
        cell_tops = np.append((log_energy[1:] + log_energy[:-1]) / 2, log_energy[-1])
        # The last crossing is taken, since the transport weights ripple below the energy that first arrives.
        last = np.minimum(below.shape[1] - 1 - np.argmax(below[:, ::-1] < share, axis=1), below.shape[1] - 2)
        before, after = (below[np.arange(len(below)), index] for index in (last, last + 1))
        part = np.clip((share - before) / np.maximum(after - before, 1e-300), 0, 1)
        return np.exp(cell_tops[last] + part * (cell_tops[last + 1] - cell_tops[last]))

    def shared_warnings(self, spectrum: AnySpectrum, flux_of_all_muons: Array) -> list[str]:
        """Return the warnings on the sea-level spectrum and on neutrinos."""
        cos = self.points.cos_theta
        messages = neutrino_warnings(self.points.slant_depth_kmwe, flux_of_all_muons)
        if not isinstance(spectrum, Spectrum):
            require_tabulated(spectrum, self.energy_quantile(spectrum, 0.01), self.energy_quantile(spectrum, 0.99))
            return messages
        low, high = self.energy_quantile(spectrum, 0.1), self.energy_quantile(spectrum, 0.9)
        return [*angle_warnings(cos), *energy_warnings(spectrum, low, high, cos), *messages]
