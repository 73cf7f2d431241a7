"""The path of each point through the medium: its slant depth and its angle."""

from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.inputs import units
from fitkit.data.build.bins import Axis
from fitkit.data.build.bins import read_axis
from fitkit.data.headers.columns import Field
from fitkit.data.headers.columns import titles
from fitkit.data.build.points import Rows
from fitkit.data.headers.titles import DEPTHS
from fitkit.physics.geometry import EARTH_RADIUS_KM
from fitkit.physics.geometry import slant_depth
from fitkit.physics.media import Medium

# No detector lies deeper, so a larger vertical depth is in another unit.
_DEEPEST_KMWE = 50.0


class Paths(NamedTuple):
    """The geometry of a dataset. `vertical_kmwe` is there if the table gives it row by row."""

    cos_theta: Array
    slant_kmwe: Array
    depth_kmwe: float | None = None
    surface: str = "given"
    vertical_kmwe: Array | None = None


def read_paths(points: Rows, kind: str, cosines: Axis | None, medium: Medium) -> Paths:
    """Combine the table's angles and depths with the options `depth` and `surface`."""
    options = points.options
    if kind == "sea-level":
        for field in points.having(*DEPTHS):
            points.refuse(points.values(field) != 0, field, "is not sea level: give --kind differential")
        points.understood.append("depth: sea level")
        return Paths(_needed(points, cosines).middle, np.zeros(len(points)), 0.0)
    _settle_plain_depth(points, kind, cosines)
    if kind == "vertical":
        return _vertical(points, medium)
    slant = _column(points, "slant_depth", medium) if points.having("slant_depth") else None
    rows = _column(points, "vertical_depth", medium) if points.having("vertical_depth") else None
    if rows is not None and options.explicit("depth"):
        points.warn("--depth overrides the vertical depths in the table")
        rows = None
    depth = rows if rows is not None else _option(points, medium)
    single = float(depth[0]) if depth is not None and np.ptp(depth) == 0 else None
    surface = options.surface or "flat"
    if slant is not None and cosines is None:
        if depth is None:
            raise points.error("the angles follow from the slant depths and the vertical one: give --depth")
        return Paths(_cosines(points, slant, depth, medium), slant, single, options.surface or "given", rows)
    cosines = _needed(points, cosines)
    if slant is not None:
        if surface == "given" or not (options.explicit("depth") or options.surface):
            if np.ptp(slant) == 0 and np.ptp(cosines.centre) > 0:
                points.warn("the slant depth is the same at every angle: if it is the vertical one, give --depth")
            return Paths(cosines.centre, slant, single, "given", rows)
        points.warn(f"the listed slant depths are replaced by those that the depth and a {surface} surface give")
    if depth is None:
        raise points.error("the detector's depth is not known: give --depth in km w.e., such as --depth 2.2")
    if surface == "given":
        raise points.error("--surface given needs a column slant_depth: add one, or use flat or curved")
    if surface == "flat" and cosines.field:
        horizontal = cosines.middle == 0
        points.refuse(horizontal, cosines.field, "is horizontal: remove the row, or give --surface curved")
    points.understood.append(f"slant depth: from the angle, under a {surface} surface")
    slant = slant_depth(depth, cosines.middle, surface, medium.density_g_cm3)
    return Paths(cosines.middle, slant, single, surface, rows)


def _needed(points: Rows, cosines: Axis | None) -> Axis:
    if cosines is not None:
        return cosines
    if any(field.meaning.vertical for field in points.having("flux")) and points.having("energy", "momentum"):
        points.understood.append("zenith angle: vertical, as the flux's title says")
        return Axis(np.ones(len(points)))
    raise points.error(
        f"no zenith angle among the columns {titles(points.table)}: add one, or name it with "
        "--columns cos_theta=COLUMN or --columns zenith=COLUMN"
    )


def _settle_plain_depth(points: Rows, kind: str, cosines: Axis | None) -> None:
    """Decide whether a column that is just called `depth` is vertical or slant."""
    has_slant, has_vertical = points.having("slant_depth"), points.having("vertical_depth")
    for field in points.having("depth"):
        straight_down = cosines is not None and (cosines.middle == 1).all()
        if has_slant and has_vertical:
            field.become("")
        elif has_slant:
            field.become("vertical_depth")
        elif has_vertical or kind == "vertical" or cosines is None:
            field.become("slant_depth")
        elif straight_down or (np.ptp(points.values(field)) == 0 and np.ptp(cosines.middle) > 0):
            field.become("vertical_depth")
        else:
            number = points.table.columns.index(field.column) + 1
            raise points.error(
                f"the column {points.label(field)} may be a slant or a vertical depth: give "
                f"--columns slant_depth={number} or --columns vertical_depth={number}"
            )


def _vertical(points: Rows, medium: Medium) -> Paths:
    if points.options.explicit("depth"):
        raise points.error(
            "vertical intensities have no single depth, so --depth does not apply: leave it out (in a joint "
            "fit, put the other set's depth in its TOML file), or give --kind vertical-equivalent"
        )
    role = "slant_depth" if points.having("slant_depth") else "vertical_depth"
    if not points.having(role):
        raise points.error(
            "vertical intensities need a depth for each point, and there is none among "
            f"{titles(points.table)}: give --columns slant_depth=COLUMN, or --kind vertical-equivalent for "
            "I(theta) cos(theta)"
        )
    return Paths(np.ones(len(points)), _column(points, role, medium))


def _to_kmwe(unit: units.DepthUnit, medium: Medium) -> tuple[float, str]:
    if not unit.geometric:
        return unit.factor, ""
    return unit.factor * medium.density_g_cm3, f" (geometric, times {medium.density_g_cm3:g} g/cm3)"


def _column(points: Rows, role: str, medium: Medium) -> Array:
    said = {}

    def convert(field: Field) -> Array:
        unit, words = points.unit(field, "depth_unit", units.depth_unit, "km w.e.")
        if unit.geometric and field.meaning.water_equivalent and not field.meaning.unit:
            unit, words = unit._replace(geometric=False), f"{words} w.e."
        factor, how = _to_kmwe(unit, medium)
        said[field] = words + how
        depths = points.values(field) * factor
        points.refuse(depths <= 0, field, "is no depth: it must be above zero (or give --kind sea-level)")
        deep = depths > _DEEPEST_KMWE
        if role == "vertical_depth" or deep.all():
            points.refuse(deep, field, f"is too deep for {words}: give --depth-unit, such as mwe")
        return depths

    axis = read_axis(points, (role,), convert)
    if axis.listed is None:
        points.warn("the depths are bins, and the model is taken at their middles, not averaged over them")
    points.note(role.replace("_", " "), list(said), f", in {next(iter(said.values()))}")
    return axis.centre


def _option(points: Rows, medium: Medium) -> Array | None:
    options = points.options
    if options.depth is None:
        return None
    number, written = options.depth
    unit = units.depth_unit(written or "kmwe")
    assert unit is not None
    if options.depth_unit and not written and not points.having(*DEPTHS):
        raise points.error(
            f"--depth-unit is for a column of depths, and there is none: write --depth '{number:g} "
            f"{options.depth_unit}' if that is the unit of the depth"
        )
    factor, how = _to_kmwe(unit, medium)
    depth_kmwe = number * factor
    if not 1e-9 < depth_kmwe <= _DEEPEST_KMWE:
        raise points.error(
            f"a depth of {depth_kmwe:g} km w.e. is not that of an underwater detector: give "
            "--depth in km w.e. or with its unit, as in 2200mwe; only a differential spectrum may lie at 0"
        )
    origin = "" if options.explicit("depth") else f", from {options.origin['depth']}"
    points.understood.append(f"depth: {depth_kmwe:g} km w.e.{how}{origin}")
    return np.full(len(points), depth_kmwe)


def _cosines(points: Rows, slant_kmwe: Array, depth_kmwe: Array, medium: Medium) -> Array:
    field = points.having("slant_depth")[0]
    points.refuse(slant_kmwe < depth_kmwe * (1 - 1e-9), field, "is less than the vertical depth: check --depth")
    cosines = depth_kmwe / slant_kmwe
    if points.options.surface == "curved":
        radius = EARTH_RADIUS_KM * medium.density_g_cm3
        cosines = (depth_kmwe * (2 * radius - depth_kmwe) / slant_kmwe - slant_kmwe) / (2 * (radius - depth_kmwe))
        points.refuse(cosines <= 0, field, "lies beyond the horizon: remove the row, or check --depth")
    points.understood.append("zenith angle: from the slant depth and the vertical depth")
    return np.minimum(cosines, 1.0)
