"""Read a mountain's map: the rows are the centres of a regular grid in zenith and azimuth, with a slant depth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitkit.checks import Array
from fitkit.data.cells.raw_table import Field
from fitkit.data.options import checked_options
from fitkit.data.overburden import Overburden
from fitkit.data.tables.conversions import as_cosine, to_degrees, to_kmwe
from fitkit.data.tables.declared import InputRows, InputTable, Quantity, open_input, read_input
from fitkit.data.tables.rows import Rows
from fitkit.errors import warn
from fitkit.physics.media import Medium

_OFF_GRID = 0.05  # of a step: what rounding in a printed table may move an angle
_DEEPEST_VERTICAL_KMWE = 100.0


def _degrees_or_cosine(rows: Rows, field: Field) -> Array:
    """The grid is regular in whichever of the two the table has."""
    if field.meaning.function:
        raise rows.error(f"the column {field.label} is no axis of a map: give the zenith angle or its cosine")
    return as_cosine(rows, field) if field.role == "cos_theta" else to_degrees(rows, field)


_ZENITH = Quantity("zenith", ("zenith", "cos_theta"), _degrees_or_cosine)
_AZIMUTH = Quantity("azimuth", ("azimuth",), to_degrees, "phi")
_DEPTH = Quantity("slant_depth", ("slant_depth",), to_kmwe, "slantlength|depth|overburden", may_be_empty=True)
_MAP = InputTable("a map, with a row for the centre of each cell", (_ZENITH, _AZIMUTH, _DEPTH), may_lack_header=True)


class _GridAxis(NamedTuple):
    """The place of each row along one axis of a regular grid."""

    place: NDArray[np.int64]
    first: float
    step: float

    def edges(self, lowest: float, highest: float) -> tuple[Array, Array]:
        centres = self.first + self.place * self.step
        return np.maximum(centres - self.step / 2, lowest), np.minimum(centres + self.step / 2, highest)


def read_overburden(source: Any, medium: Medium) -> Overburden:
    """Return the cells of a map, from a file or a DataFrame. A missing row or an empty depth is a hole.

    The rows are the centres of a regular grid. Three columns with no header are as in MUTE: degrees, degrees
    and km w.e. A length is multiplied by the density of `medium`.
    """
    if isinstance(source, Overburden):
        return source
    rows = read_input(open_input(source, checked_options({"medium": medium})), _MAP)
    slant_kmwe = _slant_depths_kmwe(rows)
    bands, cos_low, cos_high = _zenith_bands(rows)
    sectors, step_deg = _azimuth_sectors(rows)
    cells = _distinct_rows(rows, bands, sectors, slant_kmwe, rows.field(_DEPTH))
    cells = cells[~np.isnan(slant_kmwe[cells])]
    warn(rows.warnings)
    solid_angle_sr = (cos_high - cos_low) * np.radians(step_deg)
    return Overburden(cos_low[cells], cos_high[cells], solid_angle_sr[cells], slant_kmwe[cells])


def _slant_depths_kmwe(rows: InputRows) -> Array:
    field, depths = rows.field(_DEPTH), rows.numbers(_DEPTH)
    rows.refuse(depths <= 0, field, "is no depth: it must be above zero, or empty where the depth is unknown")
    if np.isnan(depths).all():
        raise rows.error("every slant depth is empty: fill in the map")
    if np.nanmin(depths) > _DEEPEST_VERTICAL_KMWE:
        problem = "is too deep for km w.e.: put the unit in the title, as in slant_depth_m or slant_depth_mwe"
        rows.refuse(depths == np.nanmin(depths), field, problem)
    return depths


def _zenith_bands(rows: InputRows) -> tuple[NDArray[np.int64], Array, Array]:
    """Each row's band, and the cosines of its edges. A band at the vertical or at the horizon ends there."""
    field, values = rows.field(_ZENITH), rows.numbers(_ZENITH)
    if field.role == "cos_theta":
        rows.refuse(values < 0, field, "is not the cosine of a down-going muon: give 0 to 1")
        axis = _regular_axis(rows, field, values)
        return axis.place, *axis.edges(0, 1)
    rows.refuse((values < 0) | (values > 90.01), field, "is not a down-going zenith angle: give 0 to 90 degrees")
    axis = _regular_axis(rows, field, values)
    nearest, farthest = axis.edges(0, 90)
    return axis.place, np.cos(np.radians(farthest)), np.cos(np.radians(nearest))


def _azimuth_sectors(rows: InputRows) -> tuple[NDArray[np.int64], float]:
    """Each row's sector, and their width. 360 degrees is the same direction as 0."""
    field, degrees = rows.field(_AZIMUTH), rows.numbers(_AZIMUTH)
    rows.refuse(np.abs(degrees) > 360.5, field, "is not an azimuth: give -180 to 180, or 0 to 360 degrees")
    axis = _regular_axis(rows, field, degrees)
    in_circle = 360 / axis.step
    if abs(in_circle - round(in_circle)) < 2 * _OFF_GRID:
        return axis.place % round(in_circle), 360 / round(in_circle)
    rows.refuse(axis.place + 1 > in_circle, field, "overlaps the first azimuth: use a step that divides 360 degrees")
    return axis.place, axis.step


def _regular_axis(rows: InputRows, field: Field, values: Array) -> _GridAxis:
    """The step is the commonest distance between neighbours. A whole multiple of it is a hole."""
    distinct, owner = np.unique(np.round(values, 9), return_inverse=True)
    if len(distinct) == 1:
        problem = "is the only value, so the cells have no width: give a grid with two or more values"
        rows.refuse(np.ones(len(values), bool), field, problem)
    gaps = np.diff(distinct)
    ordered = np.sort(gaps)
    alike = np.searchsorted(ordered, ordered * (1 + 2 * _OFF_GRID), side="right") - np.arange(len(ordered))
    typical = ordered[alike.argmax() :][: alike.max()].mean()
    places = np.append(0, np.cumsum(np.maximum(np.round(gaps / typical), 1))).astype(np.int64)
    step = float(np.ptp(distinct) / places[-1])
    # A gap names the culprit best. The second test finds steps that drift, as those of a grid in cos(theta) do.
    off_grid = np.append(False, np.abs(gaps - np.diff(places) * typical) > 2 * _OFF_GRID * typical)
    if not off_grid.any():
        off_grid = np.abs(distinct - distinct[0] - places * step) > 2 * _OFF_GRID * step
    rows.refuse(
        owner == off_grid.argmax() if off_grid.any() else False,
        field,
        "is off the regular grid of the other rows: give the centres of equal steps in zenith (or in a cos_theta "
        "column) and in azimuth",
    )
    return _GridAxis(places[owner], float(distinct[0]), step)


def _distinct_rows(
    rows: InputRows, bands: NDArray[np.int64], sectors: NDArray[np.int64], slant_kmwe: Array, depth: Field
) -> NDArray[np.intp]:
    """One row for each cell. Maps often list both 0 and 360 degrees, which is harmless if the depths agree."""
    _, first, owner = np.unique(bands * (sectors.max() + 1) + sectors, return_index=True, return_inverse=True)
    differs = ~np.isclose(slant_kmwe, slant_kmwe[first][owner], rtol=1e-3, atol=0, equal_nan=True)
    earlier = rows.table.lines[first[owner[differs.argmax()]]]
    rows.refuse(differs, depth, f"is a second depth for the direction of line {earlier}: keep one of the two rows")
    return first
