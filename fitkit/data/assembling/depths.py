"""The path of each point through the medium: its slant depth and its angle."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.bins import Axis, read_axis
from fitkit.data.assembling.setting import (
    Paths,
    paths_below_map,
    paths_below_surface,
    paths_of_totals,
    site_at,
)
from fitkit.data.cells.raw_table import Field
from fitkit.data.headers.meaning import ANGLES, DEPTHS
from fitkit.data.layout import SLANT_DEPTH_NOTE, Site
from fitkit.data.options import SEA_LEVEL, traits
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units
from fitkit.physics.geometry import EARTH_RADIUS_KM
from fitkit.physics.media import Medium

# No detector lies deeper, so a larger vertical depth is in another unit.
_DEEPEST_KMWE = 50.0
_SHALLOWEST_KMWE = 1e-9
_SAME_BINS = 0.02  # edges are printed with two or three digits


def read_paths(rows: Rows, kind: str, cosines: Axis | None, medium: Medium) -> Paths:
    """Combine the table's angles and depths with the options `depth` and `surface`."""
    options = rows.options
    if kind == SEA_LEVEL:
        for field in rows.having(*DEPTHS):
            rows.refuse(rows.values(field) != 0, field, 'is not sea level: give `kind="differential"`')
        rows.understood.append("depth: sea level")
        return Paths(_needed(rows, cosines).middle, np.zeros(len(rows)), Site(depth_kmwe=0.0))
    if options.overburden is not None:
        return _under_map(rows, _needed(rows, cosines))
    if traits(kind).all_angles:
        return _total(rows, medium)
    _settle_plain_depth(rows, kind, cosines)
    if kind == "vertical":
        return _vertical(rows, medium)
    slant = _column(rows, "slant_depth", medium) if rows.having("slant_depth") else None
    listed = _column(rows, "vertical_depth", medium) if rows.having("vertical_depth") else None
    if listed is not None and options.explicit("depth"):
        rows.warn("`depth` overrides the vertical depths in the table")
        rows.skip("vertical_depth")
        listed = None
    by_row = None if listed is None else listed.centre
    depth = by_row if by_row is not None else _option(rows, medium)
    surface = options.surface or "flat"
    if slant is not None and listed is not None and listed.low is not None:
        rows.warn("the vertical depths are bins, but are not averaged over, since there are slant depths too")
    if slant is not None and cosines is None:
        if depth is None:
            raise rows.error("the angles follow from the slant depths and the vertical one: give `depth`")
        return _from_slant_depths(rows, slant, depth, medium)._replace(vertical_kmwe=by_row)
    cosines = _needed(rows, cosines)
    if slant is not None:
        # No single depth gives the slant depths of bins in azimuth.
        if surface == "given" or not ((options.explicit("depth") and not rows.having("azimuth")) or options.surface):
            if np.ptp(slant.centre) == 0 and np.ptp(cosines.centre) > 0:
                rows.warn("the slant depth is the same at every angle: if it is the vertical one, give `depth`")
            return _as_listed(cosines, slant, site_at(options, depth))._replace(vertical_kmwe=by_row)
        rows.warn(f"the listed slant depths are replaced by those that the depth and a {surface} surface give")
    if depth is None:
        raise rows.error("the detector's depth is not known: give `depth` in km w.e., such as `depth=2.2`")
    if surface == "given":
        raise rows.error('`surface="given"` needs a column slant_depth: add one, or use flat or curved')
    if surface == "flat" and cosines.field:
        horizontal = cosines.middle == 0
        rows.refuse(horizontal, cosines.field, 'is horizontal: remove the row, or give `surface="curved"`')
    if surface == "flat" and not cosines.middle.all():
        raise rows.error('a horizontal muon never leaves a flat surface: give `surface="curved"`')
    rows.understood.append(SLANT_DEPTH_NOTE.format(surface=surface))
    paths = paths_below_surface(options, cosines.middle, depth)._replace(vertical_kmwe=by_row)
    if listed is None or slant is not None:
        return paths
    return paths.in_bins(listed)


def _from_slant_depths(rows: Rows, slant: Axis, depth_kmwe: Array, medium: Medium) -> Paths:
    """Below an even surface, a bin of slant depth is a bin of the zenith angle."""
    site = site_at(rows.options, depth_kmwe, rows.options.surface or "given")
    paths = Paths(_cosines(rows, slant.centre, depth_kmwe, medium), slant.centre, site)
    rows.understood.append("zenith angle: from the slant depth and the vertical depth")
    if slant.low is None or slant.high is None:
        return paths
    cos_low = _cosines(rows, slant.high, depth_kmwe, medium)
    cos_high = _cosines(rows, np.maximum(slant.low, depth_kmwe), depth_kmwe, medium)
    return paths._replace(cos_edges=(cos_low, cos_high))


def _as_listed(cosines: Axis, slant: Axis, site: Site) -> Paths:
    """Bins of the slant depth that only repeat those of the angle, for a flat surface, are not averaged twice."""
    paths = Paths(cosines.centre, slant.centre, site)
    if slant.low is None or slant.high is None or cosines.low is None or cosines.high is None:
        return paths.in_bins(slant)
    depth_kmwe = slant.low * cosines.high
    if np.allclose(slant.high * cosines.low, depth_kmwe, rtol=_SAME_BINS, atol=0):
        return paths._replace(slant_kmwe=depth_kmwe / cosines.centre)
    return paths.in_bins(slant)


def _needed(rows: Rows, cosines: Axis | None) -> Axis:
    if cosines is not None:
        return cosines
    if any(field.meaning.vertical for field in rows.having("flux")) and rows.having("energy", "momentum"):
        rows.understood.append("zenith angle: vertical, as the flux's title says")
        return Axis(np.ones(len(rows)))
    raise rows.error(
        f"no zenith angle among the columns {rows.table.titles()}: give `cos_theta` if all rows have one, or "
        'name it with `columns="cos_theta=COLUMN"` or `columns="zenith=COLUMN"`'
    )


def _settle_plain_depth(rows: Rows, kind: str, cosines: Axis | None) -> None:
    """Decide whether a column that is just called `depth` is vertical or slant."""
    has_slant, has_vertical = rows.having("slant_depth"), rows.having("vertical_depth")
    for field in rows.having("depth"):
        straight_down = cosines is not None and (cosines.middle == 1).all()
        if has_slant and has_vertical:
            field.become("")
        elif has_slant or (rows.options.effective_area is not None and not (has_vertical or rows.having(*ANGLES))):
            field.become("vertical_depth")
        elif has_vertical or kind == "vertical" or cosines is None:
            field.become("slant_depth")
        elif straight_down or (np.ptp(rows.values(field)) == 0 and np.ptp(cosines.middle) > 0):
            field.become("vertical_depth")
        else:
            raise rows.error(
                f"the column {field.label} may be a slant or a vertical depth: give "
                f'`columns="slant_depth={field.number}"` or `columns="vertical_depth={field.number}"`'
            )


def _vertical(rows: Rows, medium: Medium) -> Paths:
    if rows.options.explicit("depth"):
        raise rows.error(
            "vertical intensities have no single depth, so `depth` does not apply: leave it out (in a joint "
            'fit, put the other set\'s depth in its TOML file), or give `kind="vertical-equivalent"`'
        )
    role = "slant_depth" if rows.having("slant_depth") else "vertical_depth"
    if not rows.having(role):
        raise rows.error(
            "vertical intensities need a depth for each point, and there is none among "
            f'{rows.table.titles()}: give `columns="slant_depth=COLUMN"`, or `kind="vertical-equivalent"` for '
            "I(theta) cos(theta)"
        )
    depths = _column(rows, role, medium)
    return Paths(np.ones(len(rows)), depths.centre, site_at(rows.options)).in_bins(depths)


def _total(rows: Rows, medium: Medium) -> Paths:
    options, fields = rows.options, rows.having(*DEPTHS)
    for field in fields:
        if field.role == "slant_depth" and field.meaning.stem != "x":
            raise rows.error(
                f"a total flux lies at a vertical depth, and {field.label} is a slant one: give "
                f'`columns="vertical_depth={field.number}"` if it is that under flat ground, or change `kind`'
            )
        field.become("vertical_depth")
    if fields and options.explicit("depth"):
        raise rows.error("these total fluxes have their own depths, so `depth` does not apply: leave it out")
    if options.surface == "given":
        raise rows.error("a total flux needs a flat or a curved `surface`, or a map as `overburden`")
    if len(fields) > len({field.meaning.side for field in fields}):
        raise rows.error(
            f'there are two columns of depths: leave one out, as with `columns="skip={fields[-1].number}"`'
        )
    if fields:
        listed = _column(rows, "vertical_depth", medium)
        return paths_of_totals(options, listed.centre).in_bins(listed)
    depth = _option(rows, medium)
    if depth is None:
        raise rows.error(
            'a total flux needs a vertical depth: name its column with `columns="depth=COLUMN"`, or give `depth` '
            "or `overburden`; if the fit is to measure the depth, any rough `depth` serves as its start"
        )
    return paths_of_totals(options, depth)


def _under_map(rows: Rows, cosines: Axis) -> Paths:
    options = rows.options
    if options.depth or rows.having(*DEPTHS) or options.surface not in (None, "given"):
        raise rows.error("the `overburden` gives every slant depth: leave out `depth`, `surface` and any depth column")
    paths = paths_below_map(options, cosines.centre)
    assert paths.site.overburden is not None
    rows.warnings.extend(paths.site.overburden.remarks)
    rows.unit_keys.add("depth_unit")
    covered_sr = paths.site.overburden.covered_sr
    rows.understood.append(f"overburden: {options.files.get('overburden', 'a map')}, over {covered_sr:.3g} sr")
    return paths


def _to_kmwe(unit: units.DepthUnit, medium: Medium) -> tuple[float, str]:
    if not unit.geometric:
        return unit.factor, ""
    how = f"geometric, times {medium.density_g_cm3:g} g/cm3"
    if medium.name in ("water", "ice", "sea-water"):
        how += " at every depth: firn and compression are ignored, and 30 m w.e. at 1.8 km w.e. are 6% in flux"
    return unit.factor * medium.density_g_cm3, f" ({how})"


def _column(rows: Rows, role: str, medium: Medium) -> Axis:
    said = {}

    def convert(field: Field) -> Array:
        unit, words = rows.unit(field, "depth_unit", units.depth_unit, "km w.e.")
        if unit.geometric and field.meaning.water_equivalent and not field.meaning.unit:
            unit, words = unit._replace(geometric=False), f"{words} w.e."
        factor, how = _to_kmwe(unit, medium)
        said[field] = words + how
        depths = rows.values(field) * factor
        rows.refuse(depths <= 0, field, 'is no depth: it must be above zero (or give `kind="sea-level"`)')
        deep = depths > _DEEPEST_KMWE
        if role == "vertical_depth" or deep.all():
            rows.refuse(deep, field, f"is too deep for {words}: give `depth_unit`, such as mwe")
        return depths

    axis = read_axis(rows, (role,), convert)
    binned = "" if axis.low is None else ", in bins"
    rows.note(role.replace("_", " "), list(said), f", in {next(iter(said.values()))}{binned}")
    return axis


def _option(rows: Rows, medium: Medium) -> Array | None:
    options = rows.options
    if options.depth is None:
        return None
    if options.depth_unit and not options.depth.has_unit and not rows.having(*DEPTHS):
        raise rows.error(
            "`depth_unit` is for a column of depths, and there is none: write "
            f'`depth="{options.depth.number:g} {options.depth_unit}"` if that is the unit of the depth'
        )
    depth_kmwe = options.depth.kmwe(medium)
    if not _SHALLOWEST_KMWE < depth_kmwe <= _DEEPEST_KMWE:
        raise rows.error(
            f"a depth of {depth_kmwe:g} km w.e. is not that of a detector: give `depth` in km w.e. or with its "
            "unit, as in 2200mwe; only a differential spectrum may lie at 0"
        )
    _, how = _to_kmwe(units.DepthUnit(1.0, options.depth.geometric), medium)
    rows.understood.append(f"depth: {depth_kmwe:g} km w.e.{how}{options.whence('depth')}")
    return np.full(len(rows), depth_kmwe)


def _cosines(rows: Rows, slant_kmwe: Array, depth_kmwe: Array, medium: Medium) -> Array:
    field = rows.having("slant_depth")[0]
    rows.refuse(slant_kmwe < depth_kmwe * (1 - 1e-9), field, "is less than the vertical depth: check `depth`")
    cosines = depth_kmwe / slant_kmwe
    if rows.options.surface == "curved":
        radius = EARTH_RADIUS_KM * medium.density_g_cm3
        cosines = (depth_kmwe * (2 * radius - depth_kmwe) / slant_kmwe - slant_kmwe) / (2 * (radius - depth_kmwe))
        rows.refuse(cosines <= 0, field, "lies beyond the horizon: remove the row, or check `depth`")
    return np.minimum(cosines, 1.0)
