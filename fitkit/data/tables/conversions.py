"""From a column to numbers in fitkit's unit, by an option, the title or a default. Every sort of table uses these."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.cells.raw_table import Field
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units
from fitkit.physics.media import get_medium

# Edges that were stored as 32-bit floats miss each other by this much.
EDGE_TOLERANCE = 1e-6
ANGLE_WORDS = {"cos": "the cosine", "deg": "degrees", "rad": "radians"}
_ROUNDED_PI = 3.2
_ROUNDED_RIGHT_ANGLE = 3e-4  # pi/2 rounded to 1.571 is still the horizon
_BASES = {"log10": 10.0, "ln": np.e}


def as_written(rows: Rows, field: Field) -> Array:
    """Return numbers that have no unit."""
    if field.meaning.unit:
        raise rows.error(f"the column {field.label} is a plain number, which has no unit: correct the title")
    return rows.values(field)


def in_unit(wanted: str, advice: str = "") -> Callable[[Rows, Field], Array]:
    """Return the conversion to a unit such as `m2` or `Hz`. The title must state its own, as none is usual."""

    def convert(rows: Rows, field: Field) -> Array:
        if not field.meaning.unit:
            remedy = advice or f"add it to the title, as in [{wanted}]"
            raise rows.error(f"the column {field.label} has no unit of {field.role.replace('_', ' ')}: {remedy}")
        factor, _ = rows.unit(field, "", partial(units.factor_to, wanted), wanted)
        return _scaled(rows.values(field), factor)

    return convert


def to_gev(rows: Rows, field: Field) -> Array:
    """Return energies or momenta in GeV, from themselves or from their logarithms."""
    factor, _ = rows.unit(field, "energy_unit", units.energy_unit, "GeV")
    values = rows.values(field)
    if field.meaning.function:
        with np.errstate(over="ignore"):
            values = _BASES[field.meaning.function] ** values
    return _scaled(values, factor)


def to_kmwe(rows: Rows, field: Field) -> Array:
    """Return depths in km w.e. A length is multiplied by the density of the medium."""
    unit, _ = rows.unit(field, "depth_unit", units.depth_unit, "km w.e.")
    depths = rows.values(field) * unit.factor
    if unit.geometric:
        return depths * (rows.options.medium or get_medium("water")).density_g_cm3
    return depths


def to_degrees(rows: Rows, field: Field) -> Array:
    """Return a zenith angle or an azimuth in degrees."""
    unit = angle_unit(rows, field)
    if unit == "cos":
        raise rows.error(f"the column {field.label} must be in degrees or in radians: title a cosine cos_theta")
    return np.degrees(rows.values(field)) if unit == "rad" else rows.values(field)


def angle_unit(rows: Rows, field: Field) -> str:
    """Return `cos`, `deg` or `rad`. Angles with no unit are degrees only if radians cannot be that large."""
    if field.role == "cos_theta":
        rows.unit_keys.add("angle_unit")
        given = units.angle_unit(rows.options.angle_unit or "cos")
        if given != "cos":
            rows.warn(f'`angle_unit="{given}"` does not apply to {field.label}, which is a cosine')
        if field.meaning.unit and not units.angle_unit(field.meaning.unit):
            raise rows.error(f"the column {field.label} is a cosine, which has no unit: correct the title")
        return "cos"
    rows.share_unit(field)
    largest = max(abs(rows.values(other)).max() for other in rows.alike(field))
    largest_radians = 2 * _ROUNDED_PI if field.role == "azimuth" else _ROUNDED_PI
    if not (field.meaning.unit or rows.options.angle_unit) and largest <= largest_radians:
        raise rows.error(
            f"the angles in the column {field.label} have no unit and may be radians or cosines: "
            'add [rad] or [deg] to its title, or give `angle_unit="rad"`, `angle_unit="cos"` or `angle_unit="deg"`'
        )
    unit, _ = rows.unit(field, "angle_unit", units.angle_unit, "deg")
    if unit == "deg" and field.role == "zenith" and 0 < largest <= _ROUNDED_PI / 2:
        rows.warn(f"every angle is within {largest:g} degrees of the vertical: check `angle_unit`")
    return unit


def as_cosine(rows: Rows, field: Field) -> Array:
    """Return cos(theta), from a zenith angle, a cosine, or its inverse or square."""
    unit = angle_unit(rows, field)
    values, function = rows.values(field), field.meaning.function
    if function:
        is_secant = function == "sec"
        rows.refuse(abs(values) < 1 if is_secant else values < 0, field, "is not what the title says: correct one")
        values = 1 / values if is_secant else np.sqrt(values)
        rows.warn(
            f"the column {field.label} is converted to cos(theta) from its {'inverse' if is_secant else 'square'}"
        )
    if unit == "cos":
        remedy = f'correct it or, for angles, give `columns="zenith={field.number}"`'
        rows.refuse(abs(values) > 1 + EDGE_TOLERANCE, field, f"is beyond 1, so it is no cosine: {remedy}")
        cosines = np.clip(values, -1, 1)
    else:
        radians = np.radians(values) if unit == "deg" else values
        outside = (radians < 0) | (radians > np.pi + _ROUNDED_RIGHT_ANGLE)
        rows.refuse(outside, field, f"is no zenith angle in {ANGLE_WORDS[unit]}: correct it, or give `angle_unit`")
        is_horizontal = (abs(radians - np.pi / 2) < _ROUNDED_RIGHT_ANGLE) & (unit == "rad")
        cosines = np.where(is_horizontal, 0.0, np.cos(radians))
    if rows.options.flip_zenith:
        cosines = -cosines
    cosines[abs(cosines) < checks.ROUNDING] = 0.0
    return cosines


def _scaled(values: Array, factor: float) -> Array:
    """A column that is in the right unit already is not copied, as it may hold millions of numbers."""
    return values if factor == 1 else factor * values
