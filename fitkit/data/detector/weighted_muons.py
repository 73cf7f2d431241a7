"""An effective area from single muons at the detector, each with a weight in m2 sr GeV.

A cell's area is the rate of its muons over the flux into it, both for a typical spectrum at this depth. No muon is
shared between cells, so the table shows where the simulation has muons.
"""

import numpy as np

from fitkit.checks import Array
from fitkit.data.detector.reweighting import Grid, Muons, interval_of
from fitkit.data.effective_area import EffectiveArea
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.spectrum.five_parameter import SPECTRA, density

# Rough continuous losses, dE/dR = a + b E. They only shape the flux within a cell.
_LOSS_A_GEV_PER_KMWE, _LOSS_B_PER_KMWE = 250.0, 0.35
_DEEPEST_KMWE = 30.0


def area_of_single_muons(muons: Muons, grid: Grid) -> EffectiveArea:
    """Return the area at the grid's one depth. A cell's error is the root of the sum of its muons' squared parts."""
    energies, cosines, depth_kmwe = grid.energy_edges_gev, grid.cos_edges, float(grid.depths_kmwe[0])
    cos_cell, energy_cell = interval_of(muons.cos_theta, cosines), interval_of(muons.energy_gev, energies)
    (cos_nodes, cos_widths), (log_nodes, log_widths) = panels(cosines, 4), panels(np.log(energies), 4)
    shape = (muons.bin.max() + 1, len(cosines), len(energies))
    cells, cell = np.unique(np.ravel_multi_index((muons.bin, cos_cell, energy_cell), shape), return_inverse=True)
    bins, row, column = np.unravel_index(cells, shape)
    flux_into = np.zeros(shape[1:])
    for index, (nodes, widths) in enumerate(zip(cos_nodes, cos_widths, strict=True)):
        flux = _typical_flux(depth_kmwe, nodes[:, None, None], np.exp(log_nodes))
        flux_into[index, :-1] = 2 * np.pi * np.einsum("i,ijk,jk->j", widths, flux, np.exp(log_nodes) * log_widths)
    rates = muons.rate_hz * _typical_flux(depth_kmwe, muons.cos_theta, muons.energy_gev)
    parts = rates / flux_into[cos_cell, energy_cell]
    return EffectiveArea(
        bin=bins,
        cos_low=cosines[row],
        cos_high=cosines[row + 1],
        energy_low_gev=energies[column],
        energy_high_gev=energies[column + 1],
        area_m2=np.bincount(cell, parts).astype(float),
        area_error_m2=np.sqrt(np.bincount(cell, parts**2)),
    )


def _typical_flux(depth_kmwe: float, cos_theta: Array, energy_gev: Array) -> Array:
    """The flux per GeV at depth for continuous losses: D(E_s) dE_s/dE."""
    stretch = np.exp(_LOSS_B_PER_KMWE * depth_kmwe / np.maximum(cos_theta, depth_kmwe / _DEEPEST_KMWE))
    critical_gev = _LOSS_A_GEV_PER_KMWE / _LOSS_B_PER_KMWE
    start_gev = (energy_gev + critical_gev) * stretch - critical_gev
    return stretch * density(SPECTRA["kbs"], start_gev, effective_cosine(cos_theta, "modified"))
