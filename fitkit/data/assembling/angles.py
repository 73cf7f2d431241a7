"""Zenith angles, in any unit and either convention, as cosines; and azimuths."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.bins import Axis, read_axis
from fitkit.data.cells.raw_table import Field
from fitkit.data.headers.meaning import ANGLES
from fitkit.data.tables.conversions import ANGLE_WORDS, EDGE_TOLERANCE, angle_unit, as_cosine
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units


def read_cosines(rows: Rows) -> Axis | None:
    """Return cos(theta), with 1 for muons that go straight down, or None if neither table nor option has an angle."""
    _confirm_axis(rows)
    fields, given = rows.having(*ANGLES), rows.options.cos_theta
    if not fields:
        return _from_option(rows, given) if given else None
    if given:
        rows.warn(f"`cos_theta` is not used, since the table has the column {fields[0].label}")
    cosines, how = _down_going(rows, fields)
    axis = read_axis(rows, ANGLES, cosines.__getitem__)
    rows.note("zenith angle", fields, how if axis.low is None else f"{how}, in bins")
    return axis


def read_cut(rows: Rows) -> Axis:
    """Return the directions that total fluxes cover: all, or those within the listed edges."""
    fields, ones = rows.having(*ANGLES), np.ones(len(rows))
    if rows.one(*ANGLES, "axis") or rows.options.cos_theta:
        raise rows.error("a total flux has no angle: leave it out, name a cut cos_low, or change `kind`")
    if not fields:
        return Axis(ones)
    cosines, how = _down_going(rows, fields)
    rows.note("cut on the zenith angle", fields, how)
    if len(fields) > 1:
        return read_axis(rows, ANGLES, cosines.__getitem__)._replace(listed=ones)
    cut = fields[0]
    if ((cut.role == "cos_theta") == (cut.meaning.side == "low")) == bool(rows.options.flip_zenith):
        raise rows.error(f"the column {cut.label} would leave out the vertical: give cos_low, or both edges")
    rows.refuse(cosines[cut] == 1, cut, "leaves no direction: give a cut below 1")
    return Axis(ones, cosines[cut], ones, cut)


def has_both_directions(rows: Rows) -> bool:
    """Whether some angles point upwards and some downwards, as reconstructed ones may."""
    fields = rows.having(*ANGLES)
    every = np.concatenate([[], *(as_cosine(rows, field) for field in fields)])
    return bool((every < 0).any() and (every > 0).any())


def read_azimuths(rows: Rows) -> Array | None:
    """Return the azimuth of each row in degrees, if the table has one."""
    fields = rows.having("azimuth")
    if not fields:
        return None
    degrees = []
    for field in fields:
        unit, _ = rows.unit(field, "azimuth_unit", units.angle_unit, "deg")
        degrees.append(np.degrees(rows.values(field)) if unit == "rad" else rows.values(field))
    rows.note("azimuth", fields)
    return np.mean(degrees, axis=0)


def _from_option(rows: Rows, given: tuple[float, ...]) -> Axis:
    said = " to ".join(f"{cosine:g}" for cosine in given)
    rows.understood.append(f"zenith angle: cos(theta) = {said}{rows.options.whence('cos_theta')}")
    columns = [np.full(len(rows), cosine) for cosine in given]
    return Axis(columns[0]) if len(columns) == 1 else Axis(None, columns[0], columns[1])


def _down_going(rows: Rows, fields: list[Field]) -> tuple[dict[Field, Array], str]:
    """Return the cosines of each field, and how they were read."""
    unit = {field: angle_unit(rows, field) for field in fields}
    cosines = {field: as_cosine(rows, field) for field in fields}
    every = np.concatenate(list(cosines.values()))
    if (every <= 0).all() and every.any():
        change = "leave out `flip_zenith`" if rows.options.flip_zenith else "give `flip_zenith=True`"
        rows.refuse(
            cosines[fields[0]] <= 0,
            fields[0],
            f"and every other angle point upwards: {change}, which says that down-going muons "
            "have cos(theta) = -1, or 180 degrees",
        )
    for field in fields:
        rows.refuse(cosines[field] < 0, field, "is upward-going, as no atmospheric muon is: remove the row")
    how = f", as {' and '.join(dict.fromkeys(ANGLE_WORDS[name] for name in unit.values()))}"
    return cosines, f"{how}, flipped" if rows.options.flip_zenith else how


def _confirm_axis(rows: Rows) -> None:
    for field in rows.having("axis"):
        rows.refuse(
            abs(rows.values(field)) > 1 + EDGE_TOLERANCE,
            field,
            'is on an axis with no name: give `angle_unit`, or a name, as in `columns="slant_depth=x"`',
        )
        field.become("cos_theta")
        rows.warn('the x axis has no name and is taken for cos(theta): confirm it with `angle_unit="cos"`')
