"""From a simulation's muons to the cells of an area, for any number of muons in an event.

    rate of a bin = Sum over its events of rate x mean over their muons of f(muon) / f_generator(muon)

A cell's area is the rate of its muons under the reference flux, over the reference flux into it. The cell then stands
for the ratio f / f_reference at its centre of flux. Each muon is shared with the neighbouring cells so that this ratio
is interpolated to the muon's own place. The steep flux itself is never interpolated between cells, and the reference
gives back the rate exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array, Indices
from fitkit.data.detector.generator import Carried, Flux, Generator, Tabulated, within_mupage
from fitkit.data.effective_area import CM2_PER_M2, MAX_CELLS, EffectiveArea, SelectedEvents
from fitkit.data.kinds.counts import into_cells, places_at
from fitkit.errors import InputError
from fitkit.physics.bundles import muon_flux
from fitkit.physics.gauss_legendre import panels

_MUONS_PER_CHUNK = 2**17
_DEPTH_STEP = 0.1  # in the logarithm of the depth
_LEAST_FLUX = 1e-100  # cm-2 s-1 sr-1 GeV-1
_TUNE_OF_OTHERS = "km3net"  # says which share of all muons comes in bundles, where the generator cannot


class Muons(NamedTuple):
    """The muons of the selected events. `bin` counts from 1, and `event` from 0 with no gaps."""

    event: Indices
    bin: Indices
    energy_gev: Array
    cos_theta: Array
    depth_kmwe: Array
    rate_hz: Array


class Grid(NamedTuple):
    """The edges of the true cells, and the depths at which there are cells."""

    energy_edges_gev: Array
    cos_edges: Array
    depths_kmwe: Array

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.energy_edges_gev) - 1, len(self.cos_edges) - 1, len(self.depths_kmwe)


def depths_spanning(depth_kmwe: Array) -> Array:
    """Return as few depths as serve between the highest muon and the lowest."""
    top, bottom = depth_kmwe.min(), depth_kmwe.max()
    return np.unique(np.geomspace(top, bottom, 1 + int(np.ceil(np.log(bottom / top) / _DEPTH_STEP))))


def interval_of(values: Array, edges: Array) -> Indices:
    """Return the interval in which each value lies. The last one holds its upper edge too."""
    return np.clip(np.searchsorted(edges, values, side="right") - 1, 0, max(len(edges) - 2, 0))


def area_of_muons(muons: Muons, generator: Generator, grid: Grid, refuse: Callable[[int], None]) -> EffectiveArea:
    """Return the area, with its error from whole events. `refuse` gets the index of a muon that has no flux."""
    reference = Tabulated(generator.reference, *grid)
    sizes = np.bincount(muons.event)
    event_rates_hz = np.zeros(len(sizes))
    keys: Indices = np.zeros(0, np.intp)
    sums: Array = np.zeros((4, 0))
    first = 0
    while first < len(muons.event):
        # Each step sorts the cells so far again, so it takes at least as many muons.
        chunk = Muons._make(column[first : first + max(_MUONS_PER_CHUNK, len(keys))] for column in muons)
        ratio = _to_reference(chunk, generator, reference)
        if np.isnan(ratio).any():
            refuse(first + int(np.argmax(np.isnan(ratio))))
        rates_hz = chunk.rate_hz * ratio / sizes[chunk.event]
        np.add.at(event_rates_hz, chunk.event, rates_hz)
        new_keys, new_sums = _moments(chunk, rates_hz, grid)
        keys, sums = _merged(np.append(keys, new_keys), np.hstack([sums, new_sums]))
        first += len(rates_hz)
    if not len(keys):
        raise InputError("every event has a rate or a weight of zero: correct them")

    centres = _centres(reference, grid)
    keys, cell_rates_hz = _shared(keys, sums, centres)
    if len(keys) > MAX_CELLS:
        raise InputError(f"these events fill over {MAX_CELLS:,} cells: use fewer bins, or coarser cells")
    row, true_cell = np.divmod(keys, np.prod(grid.shape))
    area_m2 = cell_rates_hz / _flux_into(true_cell, cell_rates_hz, grid, generator.reference) / CM2_PER_M2

    row_of_event = np.zeros(len(sizes), np.intp)
    row_of_event[muons.event] = muons.bin - 1
    row_count = int(row.max()) + 1
    bin_rates_hz = np.maximum(np.bincount(row, cell_rates_hz), np.finfo(float).tiny)

    def mean_over_events(values: np.ndarray) -> Array:
        return np.bincount(row_of_event, event_rates_hz * values)[:row_count] / bin_rates_hz

    # A bin's variance is the sum of its events' squared rates. Each cell takes its share of that.
    error_m2 = area_m2 * np.sqrt(mean_over_events(event_rates_hz)[row] / cell_rates_hz)
    bundled = _bundled_share(generator.tune or _TUNE_OF_OTHERS, centres).ravel()[true_cell]
    events = SelectedEvents(
        multiplicity=np.maximum(mean_over_events(sizes), 1),
        bundle_share=mean_over_events(sizes > 1),
        bundled_muon_share=np.bincount(row, cell_rates_hz * bundled) / bin_rates_hz,
    )
    return _cells(grid, row + 1, true_cell, area_m2=area_m2, area_error_m2=error_m2, events=events)


def _to_reference(muons: Muons, generator: Generator, reference: Flux) -> Array:
    """f_reference / f_generator at each muon, or NaN where the generator has no flux."""
    place = muons.energy_gev, muons.cos_theta, muons.depth_kmwe
    flux = reference(*place)
    if generator.flux is None:
        return np.where(generator.reference.reaches(*place) & (flux > _LEAST_FLUX), 1.0, np.nan)
    generated = generator.flux(*place)
    has_flux = (generated > _LEAST_FLUX) & np.isfinite(generated)
    return flux / np.where(has_flux, generated, np.nan)


def _moments(muons: Muons, rates_hz: Array, grid: Grid) -> tuple[Indices, Array]:
    """Each muon's bin and cell as one number; and its rate, alone and times each coordinate."""
    energy_gev = np.maximum(muons.energy_gev, grid.energy_edges_gev[0])
    cell = map(interval_of, (energy_gev, muons.cos_theta, muons.depth_kmwe), grid)
    keys = (muons.bin - 1) * np.prod(grid.shape) + np.ravel_multi_index(tuple(cell), grid.shape)
    return keys, rates_hz * np.array([np.ones(len(keys)), np.log(energy_gev), muons.cos_theta, muons.depth_kmwe])


def _merged(keys: Indices, sums: Array) -> tuple[Indices, Array]:
    """Add the columns of `sums` that have one key, and drop those with no rate."""
    distinct, which = np.unique(keys, return_inverse=True)
    totals = np.array([np.bincount(which, values) for values in sums], dtype=float)
    filled = totals[0] > 0
    return distinct[filled], totals[:, filled]


def _centres(reference: Flux, grid: Grid) -> Array:
    """The mean ln(energy), cosine and depth of the reference flux in each cell, as [coordinate, *cell]."""
    log_energies, log_widths = panels(np.log(grid.energy_edges_gev), 3)
    cosines, cos_widths = panels(grid.cos_edges, 3)
    sums = np.zeros((3, *grid.shape))
    for log_energy, log_width in zip(log_energies.T, log_widths.T, strict=True):
        for cos_theta, cos_width in zip(cosines.T, cos_widths.T, strict=True):
            log_gev, cos, depth = np.ix_(log_energy, cos_theta, grid.depths_kmwe)
            part = reference(np.exp(log_gev), cos, depth) * np.exp(log_gev) * np.outer(log_width, cos_width)[..., None]
            sums += [part, part * log_gev, part * cos]
    return np.array([sums[1] / sums[0], sums[2] / sums[0], np.broadcast_to(grid.depths_kmwe, grid.shape)])


def _shared(keys: Indices, sums: Array, centres: Array) -> tuple[Indices, Array]:
    """Move part of each cell's rate to a neighbour along each axis, so that its mean place is that of its muons."""
    shape = centres.shape[1:]
    for axis in (2, 1, 0):
        rate, centre = sums[0], centres[axis].ravel()
        stride = int(np.prod(shape[axis + 1 :]))
        cell = keys % centre.size
        offset = sums[1 + axis] / rate - centre[cell]
        index = cell // stride % shape[axis]
        step = stride * (np.clip(index + np.sign(offset).astype(np.intp), 0, shape[axis] - 1) - index)
        gap = centre[cell + step] - centre[cell]
        share = np.divide(offset, gap, out=np.zeros(len(keys)), where=step != 0).round(9).clip(0, 1)
        keys, sums = _merged(np.append(keys, keys + step), np.hstack([sums * (1 - share), sums * share]))
    return keys, sums[0]


def _cells(grid: Grid, bins: Indices, true_cell: Indices, **columns: Array | SelectedEvents) -> EffectiveArea:
    energy, cos, depth = np.unravel_index(true_cell, grid.shape)
    return EffectiveArea(
        bin=bins,
        energy_low_gev=grid.energy_edges_gev[energy],
        energy_high_gev=grid.energy_edges_gev[energy + 1],
        cos_low=grid.cos_edges[cos],
        cos_high=grid.cos_edges[cos + 1],
        depth_kmwe=grid.depths_kmwe[depth],
        **columns,  # type: ignore[arg-type]
    )


def _flux_into(true_cell: Indices, rates_hz: Array, grid: Grid, reference: Carried) -> Array:
    """The reference flux into these cells in cm-2 s-1, summed over the very nodes that a fit will use."""
    filled, which = np.unique(true_cell, return_inverse=True)
    cells = _cells(grid, np.ones(len(filled), np.intp), filled, area_m2=np.ones(len(filled)))
    nodes, weights, distinct_cell = into_cells(places_at(reference.site, np.ones(1)), cells)
    cell = distinct_cell[which]
    flux = (weights @ reference.at(nodes))[cell]
    if (flux <= 0).any():
        empty = which[np.argmax(flux <= 0)]
        raise InputError(
            f"the `generator` has no flux beside some muons, near cos(theta) = {cells.cos_low[empty]:.2f} and "
            f"{grid.energy_edges_gev[np.unravel_index(filled[empty], grid.shape)[0]]:.3g} GeV: give a smooth spectrum "
            "that reaches further, or the flux at depth as a function"
        )
    reference.require_covered(nodes, np.bincount(cell, rates_hz / flux) @ weights)
    return np.asarray(flux)


def _bundled_share(tune: str, centres: Array) -> Array:
    """The share of all muons that come in bundles, in each true cell."""
    singles, in_bundles = muon_flux(tune, *within_mupage(np.exp(centres[0]), centres[1], centres[2]))
    return in_bundles / (singles + in_bundles)
