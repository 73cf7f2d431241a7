"""Numbers that may carry a unit, as text ("1400m") or as a quantity of astropy or pint.

Each function takes one value or many, and returns finite floats in the unit of its name.
"""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.inputs import units

NUMBER_AND_UNIT = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?![\d.]+\s)(\S.*?)?\s*")
_LONGEST_TEXT = 200
_KMWE_PER_G_CM2 = 1e-5
_METRES = {"cm": 0.01, "m": 1.0, "km": 1e3}


def depth_kmwe(name: str, values: Any, density_g_cm3: float) -> Array:
    """Return depths in km w.e. A length, such as `2150m`, is geometric, and is multiplied by the density."""

    def factor(text: str) -> float | None:
        unit = units.depth_unit(text)
        return None if unit is None else unit.factor * (density_g_cm3 if unit.geometric else 1)

    def from_quantity(quantity: Any) -> Array:
        if checks.unit_of(quantity) is None:
            return checks.finite(name, quantity)
        for unit, to_kmwe in (("km", density_g_cm3), ("g/cm**2", _KMWE_PER_G_CM2)):
            try:
                return checks.finite(name, checks.numbers(name, quantity, unit)) * to_kmwe
            except InputError:
                continue
        raise InputError(f"{name} must be a finite length or mass per area, not {quantity!r:.60}: give km w.e.")

    return _read(name, values, factor, from_quantity, "2.2 for km w.e., 2200mwe, or the geometric 2150m")


def energy_gev(name: str, values: Any) -> Array:
    """Return energies in GeV."""
    return _read(name, values, units.energy_unit, lambda item: checks.finite(name, item, "GeV"), "20 for GeV, or 1TeV")


def length_m(name: str, values: Any) -> Array:
    """Return lengths in metres."""
    return _read(name, values, _METRES.get, lambda item: checks.finite(name, item, "m"), "450m or 1.2km")


def seconds(name: str, values: Any) -> Array:
    """Return times in seconds. A year is 365.25 days."""
    if isinstance(values, datetime.timedelta | np.timedelta64):
        values = np.timedelta64(values) / np.timedelta64(1, "s")
    examples = "3600 for seconds, 36h, 2yr"
    return _read(name, values, units.SECONDS.get, lambda item: checks.finite(name, item, "s"), examples)


def fraction(name: str, values: Any) -> Array:
    """Return fractions, where `5%` is 0.05."""
    return _read(name, values, {"%": 0.01}.get, lambda item: checks.finite(name, item), "0.05 or 5%")


def _read(
    name: str, values: Any, factor: Callable[[str], float | None], from_number: Callable[[Any], Array], examples: str
) -> Array:
    if isinstance(values, list | tuple) and any(
        isinstance(item, str) or checks.unit_of(item) is not None for item in values
    ):
        return checks.finite(name, [_read(name, item, factor, from_number, examples) for item in values])
    if not isinstance(values, str):
        return from_number(values)
    match = NUMBER_AND_UNIT.fullmatch(values) if len(values) <= _LONGEST_TEXT else None
    size = match and (factor(match[2]) if match[2] else 1.0)
    if not (match and size):
        raise InputError(f"{name} must be a finite number, with or without a unit ({examples}), not {values!r:.60}")
    return checks.finite(name, float(match[1]) * size)
