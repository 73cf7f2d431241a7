"""Event counts, through an exposure and a response matrix, or through an effective area."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fitkit import checks
from fitkit.checks import Array, Indices
from fitkit.data.effective_area import CM2_PER_M2, EffectiveArea
from fitkit.data.kinds.kind import Axis, Kind, cosine_axis, varying_axis
from fitkit.data.kinds.quadrature import Quadrature, above_energies, distinct, distinct_bands, over_rows
from fitkit.data.kinds.sight_lines import over_bands
from fitkit.data.layout import Layout, Site
from fitkit.errors import InputError
from fitkit.physics.nodes import Nodes

_MOST_CURVES = 12
_LARGEST_PROBABILITY = 1.001  # allows for a matrix printed with three digits


def _quadrature(layout: Layout) -> Quadrature:
    if layout.effective_area is not None and layout.livetime_s is not None:
        return through_area(layout, layout.effective_area, layout.livetime_s)
    quadrature = over_rows(layout, factor=layout.exposure_cm2_s_sr)
    return quadrature if layout.response is None else replace(quadrature, mixing=sparse.csr_array(layout.response))


def through_area(layout: Layout, area: EffectiveArea, livetime_s: float | Array) -> Quadrature:
    """livetime x Sum over cells of area x 2 pi Int d cos(theta) <F(>energy_low) - F(>energy_high)>."""
    row = area.bin - 1
    nodes, weights, cell = into_cells(layout, area)
    cell_livetime_s = np.broadcast_to(livetime_s, len(layout))[row]
    shape = len(layout), weights.shape[0]

    def exposures(area_m2: Array) -> sparse.csr_array:
        return sparse.csr_array((area_m2 * CM2_PER_M2 * cell_livetime_s, (row, cell)), shape=shape)

    errors = None if area.area_error_m2 is None else exposures(area.area_error_m2)
    return Quadrature(nodes, weights, exposures(area.area_m2), errors, energy_cells=area.has_energies)


def into_cells(layout: Layout, area: EffectiveArea) -> tuple[Nodes, sparse.csr_array, Indices]:
    """Return nodes, the weights that sum them into the flux of each distinct true cell, and which each cell is."""
    row = area.bin - 1
    low = layout.energy_gev[row] if area.energy_low_gev is None else area.energy_low_gev
    high = np.full(len(area), np.inf) if area.energy_high_gev is None else area.energy_high_gev
    if area.depth_kmwe is not None:
        first_at_depth, row = distinct(area.depth_kmwe)
        layout = places_at(layout, area.depth_kmwe[first_at_depth])
    first_in_band, band = distinct_bands(layout, row, area.cos_low, area.cos_high)
    lines = over_bands(layout, row[first_in_band], area.cos_low[first_in_band], area.cos_high[first_in_band])

    # Many bins share a true cell, and neighbouring cells share an edge, so each is computed once.
    first_in_cell, cell = distinct(band, low, high)
    cells = np.arange(len(first_in_cell))
    closed = cells[np.isfinite(high[first_in_cell])]
    side_cell = np.append(cells, closed)
    side_band = band[first_in_cell][side_cell]
    side_energy = np.append(low[first_in_cell], high[first_in_cell][closed])
    first_at_edge, edge = distinct(side_band, side_energy)
    nodes, above = above_energies(layout, lines, side_band[first_at_edge], side_energy[first_at_edge])
    differences = sparse.csr_array((np.append(np.ones(len(cells)), -np.ones(len(closed))), (side_cell, edge)))
    return nodes, differences @ above, cell


def places_at(site: Site, depth_kmwe: Array) -> Layout:
    """Return a layout with a row at each of these vertical depths."""
    ones = np.ones(len(depth_kmwe))
    return Layout(
        name="the effective area",
        cos_theta=ones,
        slant_depth_kmwe=depth_kmwe,
        energy_gev=ones,
        medium=site.medium,
        surface=site.surface,
        altitude_m=site.altitude_m,
    )


def observed_axis(layout: Layout) -> Axis:
    """With an effective area, the cosine if the bins form a few curves along it, the depth, or their numbers."""
    if layout.effective_area is None:
        return varying_axis(layout)
    if layout.cos_low is not None:
        other = next(iter(layout.bin_columns.values()), np.zeros(len(layout)))
        curves = len(np.unique(other))
        if len(distinct(layout.cos_low, other)[0]) == len(layout) and curves <= min(_MOST_CURVES, len(layout) / 2):
            return cosine_axis(layout)
    depth = layout.vertical_depth_kmwe
    if layout.overburden is None and len(np.unique(depth.round(6))) == len(layout) > 1:
        return Axis("depth_kmwe", "Vertical depth (km w.e.)", depth)
    numbers = np.arange(1.0, len(layout) + 1)
    return Axis("bin", "Observed bin", numbers, numbers - 0.5, numbers + 0.5)


def check_area(layout: Layout, area: EffectiveArea) -> None:
    """Refuse an area that does not fill the layout's rows, or that holds what the layout would add."""
    area.require_bins(len(layout))
    area.refuse_twice("the effective area", bool(layout.height_kmwe), layout.counts_bundles)
    if layout.overburden is not None and area.depth_kmwe is not None:
        raise InputError("the effective area has its own depths: leave out the `overburden`")


def _check(layout: Layout) -> None:
    if layout.effective_area is not None:
        if layout.exposure_cm2_s_sr is not None or layout.response is not None:
            raise InputError("an `effective_area` holds the `exposure` and the `response`: leave those out")
        if layout.livetime_s is None:
            raise InputError('an effective area needs the time of the counting: give one, as in `livetime="1d"`')
        check_area(layout, layout.effective_area)
        return
    if layout.exposure_cm2_s_sr is None:
        raise InputError("event counts need an `exposure` for each bin, in cm2 s sr, or an `effective_area`")
    if layout.livetime_s is not None:
        raise InputError("an `exposure` in cm2 s sr holds the `livetime` already: leave that out")
    if layout.response is not None:
        checks.non_negative("the response", layout.response)
        if (layout.response.sum(axis=0) > _LARGEST_PROBABILITY).any():
            raise InputError(
                "a column of the response sums to more than 1: element [i, j] must be the probability "
                "that a muon of true bin j is counted in bin i, so transpose or normalise it"
            )
        if not layout.response.any(axis=1).all():
            raise InputError("a row of the response is all zero, so its bin can count nothing: drop it")


COUNTS = Kind(
    name="counts",
    quantity="events",
    unit="",
    label="Events",
    quadrature=_quadrature,
    axis=observed_axis,
    uses=("exposure_cm2_s_sr", "response", "effective_area", "livetime_s", "overburden"),
    check=_check,
    counts=True,
)
