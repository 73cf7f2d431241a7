"""Quadrature over directions, bins of depth and the detector's height."""

from typing import NamedTuple

import numpy as np

from fitkit.checks import Array, Indices
from fitkit.data.layout import Layout
from fitkit.data.overburden import CIRCLE_DEG, Overburden, SkyBins
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.geometry import slant_depth, vertical_depth
from fitkit.physics.spectrum.atmosphere import COSINE_BREAKS

COS_OFFSET = 0.03  # panels are even in ln(cos(theta) + this), which follows the flux to the horizon
_WIDEST_PANEL = 0.4  # in that logarithm
_GRAZING_COS = 1e-6
# Gauss's rule of order 1, 2, 3 or 4 is good to about 1e-5 while ln(flux) changes by less than this over a panel.
_REACH_OF_ORDER = np.array([0.015, 0.45, 1.6, 3.0])
_STEEPEST = 35.0  # d ln(flux) / d ln R where the models end
_SPECTRUM_STEEPNESS = 2.0  # a bound on d ln(flux) / d ln(cos(theta)) at one slant depth
_POINT = 1e-6  # half the width of a single direction under a map, in the cosine and in degrees of azimuth


class SightLines(NamedTuple):
    """Directions with their slant depths. Each adds, with its weight, to one `owner`; the owners are in order."""

    owner: Indices
    cos_theta: Array
    slant_depth_kmwe: Array
    weight: Array


def surface_of(layout: Layout) -> str:
    """Return the surface by which a slant depth is carried to another angle or height."""
    return "curved" if layout.surface == "curved" else "flat"


def slant_from(layout: Layout, depth_kmwe: Array, cos_theta: Array) -> Array:
    """Return the slant depths seen from these vertical depths."""
    depth, cos = np.maximum(depth_kmwe, 1e-9), np.maximum(cos_theta, _GRAZING_COS)
    return slant_depth(depth, cos, surface_of(layout), layout.medium.density_g_cm3)


def slant_of_rows(layout: Layout, rows: Indices, cos_theta: Array) -> Array:
    """Return the slant depths of these rows at other angles of their bins."""
    slant = layout.slant_depth_kmwe[rows]
    moved = cos_theta != layout.cos_theta[rows]
    if moved.any() and not (layout.at_sea_level or layout.has_own_depths):
        slant[moved] = slant_from(layout, layout.vertical_depth_kmwe[rows][moved], cos_theta[moved])
    return slant


def slant_below(layout: Layout, slant_kmwe: Array, cos_theta: Array, lower_kmwe: Array | float) -> Array:
    """Return the slant depths seen from a place that much lower."""
    depth = vertical_depth(slant_kmwe, cos_theta, layout.surface, layout.medium.density_g_cm3)
    return slant_from(layout, depth + lower_kmwe, cos_theta)


def bin_nodes(low: Array, high: Array, offset: float = 0.0) -> tuple[Indices, Array, Array]:
    """Return each node's bin, place and weight in the bin's mean: four to a panel of a fixed width."""
    count = np.ceil(np.log((high + offset) / (low + offset)) / _WIDEST_PANEL).astype(int).clip(1)
    owner, places, widths = _log_panels(low, high, offset, count, np.full(len(low), 4))
    return owner, places, widths / (high - low)[owner]


def cosine_bin_nodes(low: Array, high: Array) -> tuple[Indices, Array, Array]:
    """Return `bin_nodes` for bins of the zenith cosine."""
    owner, start, end = _smooth_pieces(low, high)
    piece, cos, shares = bin_nodes(start, end, COS_OFFSET)
    return owner[piece], cos, shares * ((end - start) / (high - low)[owner])[piece]


def over_bands(layout: Layout, rows: Indices, cos_low: Array, cos_high: Array) -> SightLines:
    """Return lines that integrate over the solid angle of each band of cosines, seen from the place of a row."""
    if layout.overburden is not None:
        return _under_map(layout.overburden, sky_bins(layout, rows, cos_low, cos_high))
    owner, cos, widths = _cosine_nodes(cos_low, cos_high, _depth_steepness(slant_of_rows(layout, rows, cos_high)))
    lines = SightLines(owner, cos, slant_of_rows(layout, rows[owner], cos), 2 * np.pi * widths)
    return over_depths(layout, lines, rows)


def over_depths(layout: Layout, lines: SightLines, rows: Indices) -> SightLines:
    """Return lines that take the mean of these over the height, and over the bin of depth of each owner's row."""
    if layout.slant_low_kmwe is not None and layout.slant_high_kmwe is not None:
        row = rows[lines.owner]
        per_row = lines.slant_depth_kmwe / layout.slant_depth_kmwe[row]
        low, high = per_row * layout.slant_low_kmwe[row], per_row * layout.slant_high_kmwe[row]
        parent, slant, widths = _fitted_nodes(low, high, 0.0, _depth_steepness(high))
        weight = lines.weight[parent] * widths / (high - low)[parent]
        lines = SightLines(lines.owner[parent], lines.cos_theta[parent], slant, weight)
    return over_height(layout, lines)


def over_height(layout: Layout, lines: SightLines) -> SightLines:
    """Return lines that take the mean of these over the detector's height."""
    if not layout.height_kmwe:
        return lines
    cos, slant = lines.cos_theta, lines.slant_depth_kmwe
    centre = vertical_depth(slant, cos, layout.surface, layout.medium.density_g_cm3)
    half = layout.height_kmwe / 2
    # A bin with its own slant depth may imply a smaller vertical depth at its low edge than at its centre.
    top = np.maximum(centre - half, 1e-3 * half)
    parent, depth, widths = _fitted_nodes(top, centre + half, 0.0, _depth_steepness(slant))
    weight = lines.weight[parent] * widths / (centre + half - top)[parent]
    return SightLines(lines.owner[parent], cos[parent], slant_from(layout, depth, cos[parent]), weight)


def _depth_steepness(slant_kmwe: Array) -> Array:
    """About -d ln(flux) / d ln R, erring high: R^-3 at first, and then a fall by e in each km w.e."""
    return np.minimum(3 + slant_kmwe, _STEEPEST)


def _smooth_pieces(low: Array, high: Array) -> tuple[Indices, Array, Array]:
    """The band and the edges of each piece, when bands are cut at the corner and the step of the effective cosine."""
    edges = np.clip([0.0, *COSINE_BREAKS, 1.0], low[:, None], high[:, None])
    band, piece = np.nonzero(np.diff(edges) > 0)
    return band, edges[band, piece], edges[band, piece + 1]


def _cosine_nodes(low: Array, high: Array, steepness: Array) -> tuple[Indices, Array, Array]:
    band, start, end = _smooth_pieces(low, high)
    piece, cos, widths = _fitted_nodes(start, end, COS_OFFSET, steepness[band])
    return band[piece], cos, widths


def _fitted_nodes(low: Array, high: Array, offset: float, steepness: Array) -> tuple[Indices, Array, Array]:
    """Each node's interval, place and width, with as few nodes as a power law of this steepness allows."""
    log_width = np.log((high + offset) / (low + offset))
    count = np.ceil(log_width / np.minimum(_WIDEST_PANEL, _REACH_OF_ORDER[-1] / steepness)).astype(int).clip(1)
    order = 1 + np.searchsorted(_REACH_OF_ORDER[:-1], steepness * log_width / count)
    return _log_panels(low, high, offset, count, order)


def _log_panels(low: Array, high: Array, offset: float, count: Indices, order: Indices) -> tuple[Indices, Array, Array]:
    """Gauss-Legendre nodes of each interval's `order`, on its `count` panels of equal ratio."""
    owner = np.repeat(np.arange(len(low)), count)
    place = np.arange(len(owner)) - np.repeat(np.cumsum(count) - count, count)
    powers = (place[:, None] + np.array([0, 1])) / count[owner, None]
    edges = (low + offset)[owner, None] * ((high + offset) / (low + offset))[owner, None] ** powers - offset
    places, widths = np.zeros((2, len(owner), 4))
    for size in np.unique(order):
        chosen = order[owner] == size
        places[chosen, :size], widths[chosen, :size] = (values[:, 0] for values in panels(edges[chosen], int(size)))
    filled = np.arange(4) < order[owner, None]
    return np.repeat(owner, order[owner]), places[filled], widths[filled]


def sky_bins(layout: Layout, rows: Indices, cos_low: Array, cos_high: Array) -> SkyBins:
    """Return these bands, each over the azimuths of its row: a sector, a single direction, or the whole circle."""
    if layout.azimuth_low_deg is not None and layout.azimuth_high_deg is not None:
        return SkyBins(cos_low, cos_high, layout.azimuth_low_deg[rows], layout.azimuth_high_deg[rows])
    if layout.azimuth_deg is not None:
        return SkyBins(cos_low, cos_high, layout.azimuth_deg[rows] - _POINT, layout.azimuth_deg[rows] + _POINT)
    return SkyBins(cos_low, cos_high, np.zeros(len(rows)), np.full(len(rows), CIRCLE_DEG))


def own_bands(layout: Layout) -> tuple[Array, Array]:
    """Return the cosines between which each row looks through a map. A single angle is a very narrow band."""
    if layout.cos_low is not None and layout.cos_high is not None:
        return layout.cos_low, layout.cos_high
    return np.maximum(layout.cos_theta - _POINT, 0), np.minimum(layout.cos_theta + _POINT, 1)


def _under_map(overburden: Overburden, bins: SkyBins) -> SightLines:
    """Lines through the part of each bin that the map fills."""
    pieces = overburden.within(bins)
    piece, cos, widths = _cosine_nodes(pieces.cos_low, pieces.cos_high, np.full(len(pieces.owner), _SPECTRUM_STEEPNESS))
    return SightLines(pieces.owner[piece], cos, pieces.slant_depth_kmwe[piece], widths * pieces.width_rad[piece])
