"""The nodes at which a model is computed, and the fixed weights that sum its fluxes there into data."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fitkit.checks import Array, Indices
from fitkit.data.kinds.sight_lines import (
    SightLines,
    bin_nodes,
    cosine_bin_nodes,
    over_bands,
    over_depths,
    own_bands,
    sky_bins,
    slant_below,
    slant_of_rows,
    surface_of,
)
from fitkit.data.layout import Layout
from fitkit.physics.nodes import Nodes


@dataclass(frozen=True, eq=False)
class Quadrature:
    """data = mixing @ weights @ flux(nodes), for data that count muons.

    Attributes
    ----------
    weights
        [cell, node]: the muons in each true cell. None if each node is a cell.
    mixing, mixing_errors
        [datum, cell]: what each true cell adds to each datum, and its error. None if each cell is a datum.
    edges
        Each row at its least and at its greatest slant depth, if a row may be used only when all of it is in a
        model's range. Without them, a part that is shown to be negligible may lie outside.
    energy_cells
        Whether the energies are the edges of cells, of which some may lie outside a model's range.
    """

    nodes: Nodes
    weights: sparse.csr_array | None = None
    mixing: sparse.csr_array | None = None
    mixing_errors: sparse.csr_array | None = None
    edges: tuple[Nodes, Nodes] | None = None
    energy_cells: bool = False


def nodes_of(layout: Layout, cos_theta: Array, slant_kmwe: Array, energy_gev: Array, differential: bool) -> Nodes:
    """Return nodes at the layout's site."""
    return Nodes(cos_theta, slant_kmwe, energy_gev, layout.medium, differential, surface_of(layout), layout.altitude_m)


def over_rows(
    layout: Layout, differential: bool = False, factor: Array | None = None, cosine_weighted: bool = False
) -> Quadrature:
    """Return the mean flux in each row's bin, times that row's `factor`, and on request weighted by cos(theta)."""
    rows = np.arange(len(layout))
    lines = SightLines(rows, layout.cos_theta, layout.slant_depth_kmwe, np.ones(len(rows)))
    if layout.overburden is not None:
        # The mean over the part of each bin that the map fills.
        lines = over_bands(layout, rows, *own_bands(layout))
        lines = lines._replace(weight=lines.weight / np.bincount(lines.owner, lines.weight)[lines.owner])
    elif layout.cos_low is not None and layout.cos_high is not None:
        # A bin's mean is taken over the solid angle, whether its edges came as angles or as cosines.
        owner, cos, shares = cosine_bin_nodes(layout.cos_low, layout.cos_high)
        lines = SightLines(owner, cos, slant_of_rows(layout, owner, cos), shares)
    owner, cos, slant, weight = over_depths(layout, lines, rows)
    energy = layout.energy_gev[owner]
    if layout.energy_low_gev is not None and layout.energy_high_gev is not None:
        parent, energy, shares = bin_nodes(layout.energy_low_gev[owner], layout.energy_high_gev[owner])
        owner, cos, slant, weight = owner[parent], cos[parent], slant[parent], weight[parent] * shares
    nodes = nodes_of(layout, cos, slant, energy, differential)
    if len(owner) == len(rows) and factor is None and layout.overburden is None:
        return Quadrature(nodes, edges=(nodes, nodes))
    if factor is not None:
        weight = weight * factor[owner]
    if cosine_weighted:
        weight = weight * cos
    weights = sparse.csr_array((weight, (owner, np.arange(len(owner)))), (len(rows), len(owner)))
    if layout.overburden is not None:
        return Quadrature(nodes, weights)
    return Quadrature(nodes, weights, edges=_edges(layout, differential))


def distinct_bands(layout: Layout, rows: Indices, cos_low: Array, cos_high: Array) -> tuple[Indices, Indices]:
    """Return the first of each distinct band of cosines seen from a place, and which of them each band is."""
    # Rounded, since one depth comes back from the slant depths of several rows with different last digits.
    place = np.round(layout.slant_depth_kmwe if layout.has_own_depths else layout.vertical_depth_kmwe, 10)
    if layout.overburden is not None:
        sectors = sky_bins(layout, rows, cos_low, cos_high)
        return distinct(sectors.azimuth_low_deg, sectors.azimuth_high_deg, cos_low, cos_high)
    if layout.slant_low_kmwe is not None and layout.slant_high_kmwe is not None:
        return distinct(place[rows], layout.slant_low_kmwe[rows], layout.slant_high_kmwe[rows], cos_low, cos_high)
    return distinct(place[rows], cos_low, cos_high)


def distinct(*columns: Array | Indices) -> tuple[Indices, Indices]:
    """Return the index of the first of each distinct row of these columns, and which of them each row is."""
    size = len(columns[0])
    number = np.zeros(size, dtype=np.intp)
    for column in columns:
        rank = _ranks(column)
        number = _ranks(number * (rank.max() + 1) + rank)
    first = np.full(number.max() + 1, size)
    np.minimum.at(first, number, np.arange(size))
    return first, number


def _ranks(values: Array | Indices) -> Indices:
    """The inverse of np.unique, which is found several times faster this way if few values are distinct."""
    return np.searchsorted(np.unique(values), values)


def above_energies(
    layout: Layout, lines: SightLines, owner: Indices, energy_gev: Array
) -> tuple[Nodes, sparse.csr_array]:
    """Return nodes, and the matrix that sums them into the flux along each owner's lines above each energy."""
    size = len(lines.owner)
    by_owner = sparse.csr_array((lines.weight, (lines.owner, np.arange(size))), shape=(owner.max() + 1, size))[owner]
    line = by_owner.indices
    energy = np.repeat(energy_gev, np.diff(by_owner.indptr))
    nodes = nodes_of(layout, lines.cos_theta[line], lines.slant_depth_kmwe[line], energy, differential=False)
    return nodes, sparse.csr_array((by_owner.data, np.arange(len(line)), by_owner.indptr), (len(owner), len(line)))


def _edges(layout: Layout, differential: bool) -> tuple[Nodes, Nodes]:
    rows = np.arange(len(layout))
    energy = layout.energy_gev if layout.energy_high_gev is None else layout.energy_high_gev

    def edge(cos_edge: Array | None, slant_edge: Array | None, lower_kmwe: float) -> Nodes:
        cos = layout.cos_theta if cos_edge is None else cos_edge
        slant = slant_of_rows(layout, rows, cos)
        if slant_edge is not None:
            slant = slant * slant_edge / layout.slant_depth_kmwe
        if lower_kmwe:
            slant = slant_below(layout, slant, cos, lower_kmwe)
        return nodes_of(layout, cos, slant, energy, differential)

    half = layout.height_kmwe / 2
    return edge(layout.cos_high, layout.slant_low_kmwe, -half), edge(layout.cos_low, layout.slant_high_kmwe, half)
