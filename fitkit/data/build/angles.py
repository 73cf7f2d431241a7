"""Zenith angles, in any unit and either convention, as cosines."""

import numpy as np

from fitkit.checks import Array
from fitkit.inputs import units
from fitkit.data.build.bins import EDGE_TOLERANCE
from fitkit.data.build.bins import Axis
from fitkit.data.build.bins import read_axis
from fitkit.data.headers.columns import Field
from fitkit.data.build.points import Rows
from fitkit.data.headers.titles import ANGLES

_WORDS = {"cos": "the cosine", "deg": "degrees", "rad": "radians"}


def read_cosines(points: Rows) -> Axis | None:
    """Return cos(theta), with 1 for muons that go straight down, or None if the table has no angle."""
    _guess_axis(points)
    fields = points.having(*ANGLES)
    if not fields:
        return None
    unit = {field: _unit(points, field) for field in fields}
    cosines = {field: _cosines(points, field, unit[field]) for field in fields}
    every = np.concatenate(list(cosines.values()))
    if (every <= 0).all() and every.any():
        change = "leave out" if points.options.flip_zenith else "give"
        points.refuse(
            cosines[fields[0]] <= 0,
            fields[0],
            f"and every other angle point upwards: {change} --flip-zenith, which says that down-going muons "
            "have cos(theta) = -1, or 180 degrees",
        )
    for field in fields:
        points.refuse(cosines[field] < 0, field, "is upward-going, as no atmospheric muon is: remove the row")
    axis = read_axis(points, ANGLES, cosines.__getitem__)
    how = f", as {' and '.join(dict.fromkeys(_WORDS[name] for name in unit.values()))}"
    how += ", flipped" * bool(points.options.flip_zenith) + ", in bins" * (axis.low is not None)
    points.note("zenith angle", fields, how)
    return axis


def _guess_axis(points: Rows) -> None:
    fields = points.having("axis")
    for field in fields:
        points.refuse(
            abs(points.values(field)) > 1 + EDGE_TOLERANCE,
            field,
            "is on an axis with no name: give --angle-unit deg or rad, or a name, as in --columns slant_depth=x",
        )
        field.become("cos_theta")
    if fields:
        points.warn("the x axis has no name and is taken for cos(theta): confirm it with --angle-unit cos")


def _unit(points: Rows, field: Field) -> str:
    kin = points.having(field.role)
    if field.role == "cos_theta":
        given = units.angle_unit(points.options.angle_unit or "cos")
        if given != "cos":
            points.warn(f"--angle-unit {given} does not apply to {points.label(field)}, which is a cosine")
        return "cos"
    written = next((other.meaning.unit for other in kin if other.meaning.unit), "")
    field.become(field.role, unit=field.meaning.unit or written)
    largest = max(abs(points.values(other)).max() for other in kin)
    if not (written or points.options.angle_unit) and largest <= 3.2:
        raise points.error(
            f"the angles in the column {points.label(field)} have no unit and may be radians or cosines: "
            "give --angle-unit rad, cos or deg"
        )
    unit, _ = points.unit(field, "angle_unit", units.angle_unit, "deg")
    if unit == "deg" and 0 < largest <= 1.6:
        points.warn(f"every angle is within {largest:g} degrees of the vertical: check --angle-unit")
    return unit


def _cosines(points: Rows, field: Field, unit: str) -> Array:
    values = points.values(field)
    if unit == "cos":
        points.refuse(
            abs(values) > 1 + EDGE_TOLERANCE,
            field,
            "is beyond 1, so it is no cosine: correct it or, for angles, give --columns zenith=COLUMN",
        )
        cosines = np.clip(values, -1, 1)
    else:
        radians = np.radians(values) if unit == "deg" else values
        outside = (radians < 0) | (radians > 3.1416)
        points.refuse(outside, field, f"is no zenith angle in {_WORDS[unit]}: correct it, or give --angle-unit")
        # pi/2 rounded to 1.571 is still the horizon.
        cosines = np.where(abs(radians - np.pi / 2) < 3e-4 * (unit == "rad"), 0.0, np.cos(radians))
    return np.where(abs(cosines) < 1e-12, 0.0, -cosines if points.options.flip_zenith else cosines)
