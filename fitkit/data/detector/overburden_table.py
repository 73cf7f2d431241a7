"""Read a mountain's map from a table of zenith, azimuth and slant depth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitkit.checks import Array
from fitkit.data.numeric_table import NumericColumn, NumericTable, quoted, read_numeric_table
from fitkit.data.overburden import Overburden
from fitkit.errors import InputError, warn
from fitkit.inputs import units
from fitkit.physics.media import Medium

_DEPTH_NAMES = ("slant_depth", "slant_length", "depth", "overburden")
_OFF_GRID = 0.05  # of a step: what rounding in a printed table may move an angle
_LEAST_DEGREES = 6.3  # angles that all lie below this may be radians
_DEEPEST_VERTICAL_KMWE = 100.0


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
    table = read_numeric_table(source)
    zenith, azimuth, depth = _columns(table)
    slant_kmwe = _slant_depths_kmwe(table, depth, medium)
    bands, cos_low, cos_high = _zenith_bands(table, zenith)
    sectors, step_deg = _azimuth_sectors(table, azimuth)
    rows = _distinct_rows(table, bands, sectors, slant_kmwe, depth)
    rows = rows[~np.isnan(slant_kmwe[rows])]
    warn(table.unused(zenith, azimuth, depth))
    solid_angle_sr = (cos_high - cos_low) * np.radians(step_deg)
    return Overburden(cos_low[rows], cos_high[rows], solid_angle_sr[rows], slant_kmwe[rows])


def _columns(table: NumericTable) -> tuple[NumericColumn, NumericColumn, NumericColumn]:
    if len(table.columns) == 3 and not any(column.title for column in table.columns):
        return table.columns[0], table.columns[1], table.columns[2]
    zenith = table.find(role="zenith") or table.find(role="cos_theta")
    azimuth, depth = table.find("azimuth", "phi", "azimuth_angle"), table.find(*_DEPTH_NAMES, role="slant_depth")
    if zenith is None or azimuth is None or depth is None:
        raise InputError(
            f"{table.source} is not a map: give it the header zenith,azimuth,slant_depth, with a row for the centre "
            "of each cell"
        )
    return zenith, azimuth, depth


def _slant_depths_kmwe(table: NumericTable, column: NumericColumn, medium: Medium) -> Array:
    unit = units.depth_unit(column.unit or "kmwe")
    if unit is None:
        raise InputError(f"{table.source}: the unit of {quoted(column.title)} is unknown: write kmwe, mwe, g/cm2 or m")
    depths = table.values(column) * unit.factor
    if unit.geometric:
        depths = depths * medium.density_g_cm3
    table.refuse(depths <= 0, column, "is no depth: it must be above zero, or empty where the depth is unknown")
    if np.isnan(depths).all():
        raise InputError(f"{table.source}: every slant depth is empty: fill in the map")
    if np.nanmin(depths) > _DEEPEST_VERTICAL_KMWE:
        problem = "is too deep for km w.e.: put the unit in the title, as in slant_depth_m or slant_depth_mwe"
        table.refuse(depths == np.nanmin(depths), column, problem)
    return depths


def _zenith_bands(table: NumericTable, column: NumericColumn) -> tuple[NDArray[np.int64], Array, Array]:
    """Each row's band, and the cosines of its edges. A band at the vertical or at the horizon ends there."""
    if column.role == "cos_theta":
        cosines = _angles(table, column)
        table.refuse((cosines < 0) | (cosines > 1), column, "is not the cosine of a down-going muon: give 0 to 1")
        axis = _regular_axis(table, column, cosines)
        return axis.place, *axis.edges(0, 1)
    degrees = _degrees(table, column)
    table.refuse((degrees < 0) | (degrees > 90.01), column, "is not a down-going zenith angle: give 0 to 90 degrees")
    axis = _regular_axis(table, column, degrees)
    nearest, farthest = axis.edges(0, 90)
    return axis.place, np.cos(np.radians(farthest)), np.cos(np.radians(nearest))


def _azimuth_sectors(table: NumericTable, column: NumericColumn) -> tuple[NDArray[np.int64], float]:
    """Each row's sector, and their width. 360 degrees is the same direction as 0."""
    degrees = _degrees(table, column)
    table.refuse(np.abs(degrees) > 360.5, column, "is not an azimuth: give -180 to 180, or 0 to 360 degrees")
    axis = _regular_axis(table, column, degrees)
    in_circle = 360 / axis.step
    if abs(in_circle - round(in_circle)) < 2 * _OFF_GRID:
        return axis.place % round(in_circle), 360 / round(in_circle)
    table.refuse(axis.place + 1 > in_circle, column, "overlaps the first azimuth: use a step that divides 360 degrees")
    return axis.place, axis.step


def _angles(table: NumericTable, column: NumericColumn) -> Array:
    values = table.values(column)
    table.refuse(np.isnan(values), column, "is no angle: fill it in, or remove the row")
    return values


def _degrees(table: NumericTable, column: NumericColumn) -> Array:
    values = _angles(table, column)
    unit = units.angle_unit(column.unit) if column.unit else None
    if unit == "rad":
        return np.degrees(values)
    if unit != "deg" and (column.unit or np.abs(values).max() < _LEAST_DEGREES):
        raise InputError(
            f"{table.source}: it is not clear whether column {table.columns.index(column) + 1} is in degrees or in "
            "radians: put the unit in the header, as in zenith_deg,azimuth_deg,slant_depth"
        )
    return values


def _regular_axis(table: NumericTable, column: NumericColumn, values: Array) -> _GridAxis:
    """The step is the commonest distance between neighbours. A whole multiple of it is a hole."""
    distinct, owner = np.unique(np.round(values, 9), return_inverse=True)
    if len(distinct) == 1:
        problem = "is the only value, so the cells have no width: give a grid with two or more values"
        table.refuse(np.ones(len(values), bool), column, problem)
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
    table.refuse(
        owner == off_grid.argmax() if off_grid.any() else False,
        column,
        "is off the regular grid of the other rows: give the centres of equal steps in zenith (or in a cos_theta "
        "column) and in azimuth",
    )
    return _GridAxis(places[owner], float(distinct[0]), step)


def _distinct_rows(
    table: NumericTable, bands: NDArray[np.int64], sectors: NDArray[np.int64], slant_kmwe: Array, depth: NumericColumn
) -> NDArray[np.intp]:
    """One row for each cell. Maps often list both 0 and 360 degrees, which is harmless if the depths agree."""
    _, first, owner = np.unique(bands * (sectors.max() + 1) + sectors, return_index=True, return_inverse=True)
    differs = ~np.isclose(slant_kmwe, slant_kmwe[first][owner], rtol=1e-3, atol=0, equal_nan=True)
    earlier = table.lines[first[owner[differs.argmax()]]]
    table.refuse(differs, depth, f"is a second depth for the direction of line {earlier}: keep one of the two rows")
    return first
