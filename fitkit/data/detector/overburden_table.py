"""Read a mountain's map: each row is a cell of the sky, by its edges or by its centre, with a slant depth.

A cell that is given by its centre reaches half way to its neighbours, so the steps may be uneven.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.checks import Array, Indices
from fitkit.data.cells.raw_table import Field
from fitkit.data.options import checked_options
from fitkit.data.overburden import CIRCLE_DEG, Overburden, SkyBins, gaps_between
from fitkit.data.readers.dispatch import root_histogram
from fitkit.data.readers.histogram import cells_table, is_histogram
from fitkit.data.tables.conversions import as_cosine, to_degrees, to_kmwe
from fitkit.data.tables.declared import EDGES, InputRows, InputTable, Opened, Quantity, open_input, read_input
from fitkit.data.tables.rows import Rows
from fitkit.physics.media import Medium

_ROUNDED = 0.1  # of a step: what the rounding of a printed table may change it by
_SAME_DEG = 1e-4
_MOSTLY = 0.75  # of the steps are equal in a regular grid that lacks some rows
_DEEPEST_VERTICAL_KMWE = 100.0


def _degrees_or_cosine(rows: Rows, field: Field) -> Array:
    if field.meaning.function:
        raise rows.error(f"the column {field.label} is no axis of a map: give the zenith angle or its cosine")
    return as_cosine(rows, field) if field.role == "cos_theta" else to_degrees(rows, field)


_ZENITH = Quantity("zenith", ("zenith", "cos_theta"), _degrees_or_cosine)
_AZIMUTH = Quantity("azimuth", ("azimuth",), to_degrees, "phi")
_ZENITH_EDGES = _ZENITH._replace(title="zenith_low,zenith_high", sides=EDGES)
_AZIMUTH_EDGES = _AZIMUTH._replace(title="azimuth_low,azimuth_high", sides=EDGES)
_DEPTH = Quantity("slant_depth", ("slant_depth",), to_kmwe, "slantlength|depth|overburden", may_be_empty=True)
_MAP = InputTable("a map, with a row for each cell", (_ZENITH, _AZIMUTH, _DEPTH), may_lack_header=True)


def read_overburden(source: Any, medium: Medium, depth_unit: str | None = None) -> Overburden:
    """Return the cells of a map, from a file, a DataFrame or a histogram. The caller passes on its `remarks`.

    Three columns with no header are as in MUTE: degrees, degrees and km w.e. A missing row is a hole, and so is a depth
    that is empty or zero. A length is multiplied by the density of `medium`.
    """
    if isinstance(source, Overburden):
        return source
    options = checked_options({"medium": medium, "depth_unit": depth_unit})
    histogram = (source, "the map's histogram") if is_histogram(source) else root_histogram(source)
    if histogram is None:
        opened = open_input(source, options)
    else:
        opened = Opened(cells_table(*histogram, "slant_depth"), options, None)
    rows = read_input(opened, _declared(opened))
    if depth_unit and rows.options.depth_unit != depth_unit:
        rows.warn(f"`depth_unit` is not used for the map, since {opened.toml} gives its unit")
    slant_kmwe = _slant_depths_kmwe(rows)
    cos_low, cos_high = _zenith_bands(rows)
    cells = SkyBins(cos_low, cos_high, *_azimuth_sectors(rows, cos_high))
    distinct = _distinct_rows(rows, cells, slant_kmwe)
    filled = distinct[~np.isnan(slant_kmwe[distinct])]
    mountain = Overburden.of_cells(SkyBins(*(edges[filled] for edges in cells)), slant_kmwe[filled])
    grid_sr = (cos_high.max() - cos_low.min()) * 2 * np.pi
    has_holes = len(filled) < len(distinct) or mountain.covered_sr < grid_sr * (1 - 1e-5)
    return replace(mountain, has_holes=bool(has_holes), remarks=tuple(rows.warnings))


def _declared(opened: Opened) -> InputTable:
    """Each angle is read from its edges if the table has them. Its centres then add nothing."""
    titles = [column.title for column in opened.table.columns]
    sided = {meaning.role for meaning in map(_MAP.meaning_of, titles) if meaning.side}
    quantities = []
    for centre, edges in ((_ZENITH, _ZENITH_EDGES), (_AZIMUTH, _AZIMUTH_EDGES)):
        if sided.intersection(centre.roles):
            quantities += [edges, centre._replace(required=False)]
        else:
            quantities.append(centre)
    return _MAP._replace(quantities=(*quantities, _DEPTH))


def _slant_depths_kmwe(rows: InputRows) -> Array:
    field, depths = rows.field(_DEPTH), rows.numbers(_DEPTH)
    rows.refuse(depths < 0, field, "is no depth: it must be above zero, or zero or empty where the depth is unknown")
    depths = np.where(depths == 0, np.nan, depths)
    if np.isnan(depths).all():
        raise rows.error("every slant depth is empty or zero: fill in the map")
    if np.nanmin(depths) > _DEEPEST_VERTICAL_KMWE:
        problem = "is too deep for km w.e.: put the unit in the title, as in slant_depth_m or slant_depth_mwe"
        rows.refuse(depths == np.nanmin(depths), field, problem)
    return depths


def _zenith_bands(rows: InputRows) -> tuple[Array, Array]:
    """The cosines of each row's edges. A band at the vertical or at the horizon ends there."""
    quantity = _ZENITH_EDGES if _ZENITH_EDGES in rows.found else _ZENITH
    field = rows.field(quantity)
    listed = np.array(rows.edges(quantity) if quantity is _ZENITH_EDGES else [rows.numbers(quantity)])
    is_cosine = field.role == "cos_theta"
    degrees = np.degrees(np.arccos(listed)) if is_cosine else listed
    # A histogram's axes may go on where the map has nothing.
    is_needed = (rows.numbers(_DEPTH) > 0) | (quantity is _ZENITH)
    outside = ((degrees < 0) | (degrees > 90.01)).any(axis=0) & is_needed
    rows.refuse(outside, field, "is not a down-going direction: give 0 to 90 degrees, or cosines from 0 to 1")
    cosines = np.cos(np.radians(degrees)).clip(0, 1)
    if quantity is _ZENITH_EDGES:
        rows.refuse((listed[0] >= listed[1]), field, "leaves the cell no width: put its edges in the others' order")
        return cosines.min(axis=0), cosines.max(axis=0)

    angles, band = _distinct_angles(rows, field, degrees[0])
    if 2 * len(angles) > len(band):
        raise rows.error("the rows are on no grid of zenith and azimuth: give several azimuths at each zenith angle")
    rising_cosines = np.cos(np.radians(angles[::-1]))
    # A grid that is even in the cosine may be listed in degrees, and the other way round.
    if _is_even(rising_cosines) > _is_even(angles) or (is_cosine and _is_even(rising_cosines) == _is_even(angles)):
        low, high = _edges_within(rising_cosines, 1.0)
        return low[::-1][band], high[::-1][band]
    nearest, farthest = _edges_within(angles, 90.0)
    return np.cos(np.radians(farthest))[band], np.cos(np.radians(nearest))[band]


def _azimuth_sectors(rows: InputRows, ring: Array) -> tuple[Array, Array]:
    """The edges of each row's sector. 360 degrees is the same direction as 0."""
    quantity = _AZIMUTH_EDGES if _AZIMUTH_EDGES in rows.found else _AZIMUTH
    field, degrees = rows.field(quantity), rows.numbers(quantity)
    rows.refuse(np.abs(degrees) > 360.5, field, "is not an azimuth: give -180 to 180, or 0 to 360 degrees")
    if quantity is _AZIMUTH_EDGES:
        low, high = rows.edges(quantity)
        rows.refuse(low == high, field, "leaves the cell no width: correct its edges")
        return low, np.where(high < low, high + CIRCLE_DEG, high)

    degrees = (degrees + _SAME_DEG) % CIRCLE_DEG - _SAME_DEG
    angles, sector = _distinct_angles(rows, field, degrees)
    low, high = (edges[sector] for edges in _edges_around(angles))
    # A ring may go round in steps of its own, as near the vertical, where one row may be all of it.
    order = np.argsort(ring, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(ring[order])) + 1):
        own = angles[np.unique(sector[members])]
        goes_round = _is_even(np.append(own, own[0] + CIRCLE_DEG)) and (len(own) > 2 or ring[members[0]] == 1)
        if goes_round and len(own) < len(angles):
            half_step = CIRCLE_DEG / len(own) / 2
            low[members], high[members] = degrees[members] - half_step, degrees[members] + half_step
    return low, high


def _distinct_angles(rows: InputRows, field: Field, degrees: Array) -> tuple[Array, Indices]:
    """The angles in rising order, and which of them each row has."""
    ordered = np.unique(degrees)
    angles = ordered[np.append(True, np.diff(ordered) > _SAME_DEG)]
    if len(angles) == 1:
        problem = "is the only value, so the cells have no width: give a grid with two or more values, or the edges"
        rows.refuse(np.ones(len(degrees), bool), field, problem)
    return angles, np.searchsorted(angles, degrees, side="right") - 1


def _is_even(centres: Array) -> bool:
    steps = np.diff(centres)
    return bool(np.ptp(steps) <= _ROUNDED * steps.min())


def _edges(centres: Array) -> tuple[Array, Array]:
    """Half way to each neighbour. A lone gap of whole steps in a regular grid stays open, since rows are missing."""
    gaps = np.diff(centres)
    step = np.median(gaps)
    is_step = np.abs(gaps / step - 1) < _ROUNDED
    is_multiple = np.abs(gaps / step - np.maximum(np.round(gaps / step), 1)) < _ROUNDED
    is_between_steps = np.append(False, is_step[:-1]) & np.append(is_step[1:], False)
    if is_step.mean() >= _MOSTLY and (is_step | (is_multiple & is_between_steps)).all():
        gaps = np.where(is_step, gaps, step)
    return centres - np.append(gaps[0], gaps) / 2, centres + np.append(gaps, gaps[-1]) / 2


def _edges_within(centres: Array, end: float) -> tuple[Array, Array]:
    """The edges on an axis from 0 to `end`. The outer cells reach an end that they nearly reach."""
    low, high = _edges(centres)
    slack = _ROUNDED if _is_even(centres) else 0.5
    if low[0] < slack * (high[0] - low[0]):
        low[0] = 0.0
    if end - high[-1] < slack * (high[-1] - low[-1]):
        high[-1] = end
    return low, high


def _edges_around(azimuths: Array) -> tuple[Array, Array]:
    """The edges on a circle. Its widest gap stays open if it is twice as wide as any other."""
    gaps = np.diff(azimuths, append=azimuths[0] + CIRCLE_DEG)
    first = (int(gaps.argmax()) + 1) % len(azimuths)
    unrolled = np.append(azimuths[first:], azimuths[:first] + CIRCLE_DEG)
    low, high = _edges(unrolled)
    widest_bridged = (2 - _ROUNDED if _is_even(unrolled) else 3) * np.diff(unrolled).max()
    if gaps.max() < widest_bridged:
        low[0], high[-1] = unrolled[0] - gaps.max() / 2, unrolled[-1] + gaps.max() / 2
    return np.roll(low, first), np.roll(high, first)


def _distinct_rows(rows: InputRows, cells: SkyBins, slant_kmwe: Array) -> Indices:
    """One row for each cell. Maps often list both 0 and 360 degrees, which is harmless if the depths agree."""
    start_deg = np.round(cells.azimuth_low_deg % CIRCLE_DEG, 4) % CIRCLE_DEG
    _, first, owner = np.unique(cells.cos_high + 1j * start_deg, return_index=True, return_inverse=True)
    is_sky = cells.cos_high > np.maximum(cells.cos_low, 1e-9)
    differs = ~np.isclose(slant_kmwe, slant_kmwe[first][owner], rtol=1e-3, atol=0, equal_nan=True) & is_sky
    earlier = f"{rows.table.line_word} {rows.table.lines[first[owner[differs.argmax()]]]}"
    rows.refuse(differs, rows.field(_DEPTH), f"is a second depth for the direction of {earlier}: keep one of the two")
    first = first[is_sky[first]]
    if _ZENITH_EDGES in rows.found or _AZIMUTH_EDGES in rows.found:
        _refuse_overlaps(rows, SkyBins(*(edges[first] for edges in cells)))
    return first


def _refuse_overlaps(rows: InputRows, cells: SkyBins) -> None:
    rings = np.unique(np.append(cells.cos_low, cells.cos_high))
    for middle in ((rings[1:] + rings[:-1]) / 2)[np.diff(rings) > 1e-6]:
        in_ring = (cells.cos_low < middle) & (middle < cells.cos_high)
        if (
            in_ring.any()
            and gaps_between(cells.azimuth_low_deg[in_ring], cells.azimuth_high_deg[in_ring])[1].min() < -1e-3
        ):
            zenith_deg = np.degrees(np.arccos(middle))
            raise rows.error(f"cells overlap at a zenith angle of {zenith_deg:.3g} degrees: give each direction once")
