"""The checks of `load`'s options. Each takes an option's name and its value, from Python, a flag or a TOML file."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.cells.compound import bin_edges
from fitkit.data.cells.raw_table import quoted
from fitkit.errors import InputError
from fitkit.inputs import quantities, units
from fitkit.physics.bundles import TUNES
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.registry import NAMED_SPECTRA

Check = Callable[[str, Any], Any]

_LARGEST = 1e100
_SMALLEST_ERROR = 1e-30


class Amount(NamedTuple):
    """A depth in km w.e., or in km if it is `geometric`, or an energy in GeV; and whether its unit was stated."""

    number: float
    has_unit: bool
    geometric: bool = False

    def kmwe(self, medium: Medium) -> float:
        """Return a depth in km w.e."""
        return self.number * medium.density_g_cm3 if self.geometric else self.number


def _one(key: str, values: Array, check: Check = checks.non_negative) -> float:
    number = checks.single(f"`{key}`", check(f"`{key}`", values))
    if abs(number) > _LARGEST:
        raise InputError(f"`{key}` is out of range at {number:g}: correct it")
    return number


def _has_unit(value: Any) -> bool:
    match = quantities.NUMBER_AND_UNIT.fullmatch(value) if isinstance(value, str) else None
    return bool(match and match[2]) or checks.unit_of(value) is not None


def depth(key: str, value: Any) -> Amount:
    in_water, in_denser = (_one(key, quantities.depth_kmwe(f"`{key}`", value, density)) for density in (1, 2))
    return Amount(in_water, _has_unit(value), geometric=in_denser != in_water)


def energy(key: str, value: Any) -> Amount:
    return Amount(_one(key, quantities.energy_gev(f"`{key}`", value), checks.positive), _has_unit(value))


def seconds(key: str, value: Any) -> float | Array:
    """One time, or one for each row."""
    times = quantities.seconds(f"`{key}`", value)
    if np.size(times) == 1:
        return _one(key, times, checks.positive)
    return checks.positive(f"`{key}`", times)


def metres(key: str, value: Any) -> float:
    return _one(key, quantities.length_m(f"`{key}`", value), checks.finite)


def fraction(key: str, value: Any) -> float:
    number = _one(key, quantities.fraction(f"`{key}`", value), checks.finite)
    if not 0 <= number <= 1 or (key == "relative_error" and number < _SMALLEST_ERROR):
        raise InputError(f"`{key}` must be a fraction such as 0.05 or 5%, up to 1, not {quoted(value)}")
    return number


def cosines(key: str, value: Any) -> tuple[float, ...]:
    """One cosine, or the two edges of a bin."""
    if isinstance(value, str):
        value = bin_edges(value) or value.split(",")
    found = np.unique(checks.cosine(checks.finite(f"`{key}`", value)))
    if len(found) not in (1, 2):
        raise InputError(f"`{key}` takes one cosine, or a bin such as 0.9-1: for more angles, add a column")
    return tuple(found.tolist())


def exposure(key: str, value: Any) -> Array:
    is_histogram = hasattr(value, "axes") and hasattr(value, "variances")
    is_sorted_anew = not getattr(getattr(value, "index", None), "is_monotonic_increasing", True)
    if is_histogram or is_sorted_anew:
        raise InputError(
            f"`{key}` is matched to the rows by place, so it takes no labels: give the counts a column such as "
            "exposure [m2 s sr], or pass plain numbers in cm2 s sr"
        )
    if not isinstance(value, str):
        return checks.positive(f"`{key}`", value, "cm**2*s*sr")
    match = quantities.NUMBER_AND_UNIT.fullmatch(value)
    factor = match and (units.exposure_unit(match[2]) if match[2] else 1.0)
    if not (match and factor):
        raise InputError(f"`{key}` must be a number, with or without a unit (1e14, 3e9 m2 s sr), not {quoted(value)}")
    return checks.positive(f"`{key}`", float(match[1]) * factor)


def text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"`{key}` must be text, not {quoted(value)}: put it in quotes")
    return value


def texts(key: str, value: Any) -> tuple[str, ...]:
    return tuple(text(key, item) for item in (value if isinstance(value, list | tuple) else [value]))


def names(key: str, value: Any) -> tuple[str, ...]:
    """A list, or text with commas outside brackets."""
    items = re.split(r",(?![^\[(]*[\])])", value) if isinstance(value, str) else texts(key, value)
    return tuple(item.strip() for item in items)


def columns(key: str, value: Any) -> tuple[tuple[str, str | None], ...]:
    if isinstance(value, Mapping):
        return tuple((str(name), str(column)) for name, column in value.items())
    parts = [item.partition("=") for item in names(key, value)]
    if len({sign for _, sign, _ in parts}) != 1:
        raise InputError("`columns` takes either a name for every column, or NAME=COLUMN pairs: use one form")
    return tuple((name.strip(), column.strip() if sign else None) for name, sign, column in parts)


def choice(choices: Iterable[str]) -> Check:
    def check(key: str, value: Any) -> str:
        chosen = re.sub(r"[ _]", "-", text(key, value).strip().lower())
        checks.one_of(key, chosen, choices)
        return chosen

    return check


def some_of(choices: Iterable[str]) -> Check:
    return lambda key, value: tuple(choice(choices)(key, name) for name in names(key, value))


def unit(read_unit: Callable[[str], Any], examples: str) -> Check:
    def check(key: str, value: Any) -> str:
        if read_unit(text(key, value)) is None:
            raise InputError(f"unknown `{key}` {quoted(value)}: write it like {examples}")
        return str(value)

    return check


def medium(key: str, value: Any) -> Medium:
    if isinstance(value, Medium | os.PathLike) or text(key, value).lower().endswith(".toml"):
        return get_medium(value)
    name = re.sub(r"[ _]", "-", value.strip().lower())
    return get_medium("sea-water" if name == "seawater" else name)


def generator(key: str, value: Any) -> Any:
    """A name, the file of a sea-level spectrum, or an object that is checked as it is used."""
    if isinstance(value, str) and "." not in value:
        return choice([*TUNES, *NAMED_SPECTRA])(key, value)
    if not (isinstance(value, str | os.PathLike | SeaLevelSpectrum) or callable(value)):
        raise InputError(
            f"`{key}` must be one of {', '.join(TUNES)}, a sea-level spectrum, or a function of (energy_gev, "
            f"cos_theta, depth_kmwe), not {quoted(value)}"
        )
    return value


def switch(key: str, value: Any) -> bool:
    return checks.switch(f"`{key}`", value)


def source(key: str, value: Any) -> Any:
    """A file or a table, which is checked as it is read."""
    return value
