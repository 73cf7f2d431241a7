"""The options of `load`, which are also its flags and the keys of the TOML file."""

import dataclasses
import difflib
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fitkit import checks
from fitkit.data.dataset import KINDS
from fitkit.data.readers.cells import DECIMALS
from fitkit.data.readers.raw_table import quoted
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.physics.geometry import SURFACES
from fitkit.physics.media import Medium, get_medium

DECLARED_KINDS = (*KINDS, "sea-level")
FROM_OPTION = "option"


class Quantity(NamedTuple):
    """A number, and the unit that was written after it, if any."""

    number: float
    unit: str


@dataclass(frozen=True, eq=False)
class LoadOptions:
    """Checked options. `origin` says where each one that is set came from."""

    depth: Quantity | None = None
    threshold: Quantity | None = None
    medium: Medium | None = None
    kind: str | None = None
    surface: str | None = None
    norm_error: float | None = None
    depth_error: float | None = None
    relative_error: float | None = None
    columns: tuple[tuple[str, str | None], ...] | None = None
    flux_unit: str | None = None
    angle_unit: str | None = None
    depth_unit: str | None = None
    energy_unit: str | None = None
    flip_zenith: bool | None = None
    decimal: str | None = None
    exposure: Any = None
    response: Any = None
    covariance: Any = None
    correlated: tuple[str, ...] | None = None
    name: str | None = None
    credit: str | None = None
    assumptions: tuple[str, ...] | None = None
    origin: Mapping[str, str] = field(default_factory=dict)

    def over(self, other: "LoadOptions") -> "LoadOptions":
        """Return `other` with the options that are set here put over it."""
        changes = {key: getattr(self, key) for key in self.origin}
        return dataclasses.replace(other, **changes, origin={**other.origin, **self.origin})

    def explicit(self, key: str) -> bool:
        """Whether the caller gave this option, and not a file."""
        return self.origin.get(key) == FROM_OPTION


def checked_options(values: Mapping[str, Any], origin: str = FROM_OPTION) -> LoadOptions:
    """Check the names, types and ranges of options. None means not given."""
    checked = {}
    for key, value in values.items():
        if key not in _CHECKS:
            close = difflib.get_close_matches(key.lower(), _CHECKS, 1)
            remedy = f"did you mean {close[0]}?" if close else f"choose from {', '.join(_CHECKS)}"
            raise InputError(f"unknown key {quoted(key)}: {remedy}")
        if value is not None:
            checked[key] = _CHECKS[key](key, value)
    return LoadOptions(**checked, origin=dict.fromkeys(checked, origin))


def _quantity(read_unit: Callable[[str], Any], example: str) -> Callable[[str, Any], Quantity]:
    def check(key: str, value: Any) -> Quantity:
        pattern = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*"
        match = re.fullmatch(pattern, str(value)[:200]) if isinstance(value, str | Real) else None
        if not match or (match[2] and read_unit(match[2]) is None) or not abs(float(match[1])) < 1e100:
            raise InputError(f"{key} must be a number, with or without a unit ({example}), not {quoted(value)}")
        (checks.non_negative if key == "depth" else checks.positive)(key, float(match[1]))
        return Quantity(float(match[1]), match[2])

    return check


def _fraction(key: str, value: Any) -> float:
    text = str(value).strip() if isinstance(value, str | Real) else ""
    try:
        fraction = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        fraction = math.nan
    if not 0 <= fraction <= 1 or (key == "relative_error" and fraction < 1e-30):
        raise InputError(f"{key} must be a fraction such as 0.05 or 5%, up to 1, not {quoted(value)}")
    return fraction


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, not {quoted(value)}: put it in quotes")
    return value


def _texts(key: str, value: Any) -> tuple[str, ...]:
    return tuple(_text(key, item) for item in (value if isinstance(value, list | tuple) else [value]))


def _list(key: str, value: Any) -> tuple[str, ...]:
    items = re.split(r",(?![^\[(]*[\])])", value) if isinstance(value, str) else _texts(key, value)
    return tuple(item.strip() for item in items)


def _columns(key: str, value: Any) -> tuple[tuple[str, str | None], ...]:
    if isinstance(value, Mapping):
        return tuple((str(name), str(column)) for name, column in value.items())
    parts = [item.partition("=") for item in _list(key, value)]
    if len({sign for _, sign, _ in parts}) != 1:
        raise InputError("--columns takes either a name for every column, or NAME=COLUMN pairs: use one form")
    return tuple((name.strip(), column.strip() if sign else None) for name, sign, column in parts)


def _choice(choices: Any) -> Callable[[str, Any], str]:
    def check(key: str, value: Any) -> str:
        choice = re.sub(r"[ _]", "-", _text(key, value).strip().lower())
        checks.one_of(key, choice, choices)
        return choice

    return check


def _unit(read_unit: Callable[[str], Any], examples: str) -> Callable[[str, Any], str]:
    def check(key: str, value: Any) -> str:
        if read_unit(_text(key, value)) is None:
            raise InputError(f"unknown {key} {quoted(value)}: write it like {examples}")
        return str(value)

    return check


def _medium(key: str, value: Any) -> Medium:
    if isinstance(value, Medium | os.PathLike) or _text(key, value).lower().endswith(".toml"):
        return get_medium(value)
    name = re.sub(r"[ _]", "-", value.strip().lower())
    return get_medium("sea-water" if name == "seawater" else name)


def _switch(key: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{key} must be true or false, not {quoted(value)}")
    return bool(value)


def _exposure(key: str, value: Any) -> Any:
    if isinstance(value, str | Real):
        return _quantity(units.exposure_unit, "1e14, '3e9 m2 s sr'")(key, value)
    return checks.positive(key, value)


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "depth": _quantity(units.depth_unit, "2.2, 2200mwe, 2475m"),
    "threshold": _quantity(units.energy_unit, "20, 1TeV"),
    "medium": _medium,
    "kind": _choice(DECLARED_KINDS),
    "surface": _choice((*SURFACES, "given")),
    "norm_error": _fraction,
    "depth_error": _fraction,
    "relative_error": _fraction,
    "columns": _columns,
    "flux_unit": _unit(units.flux_unit, "'m-2 s-1 sr-1' or 'cm-2 s-1 sr-1 TeV-1'"),
    "angle_unit": _unit(units.angle_unit, "cos, deg or rad"),
    "depth_unit": _unit(units.depth_unit, "kmwe, mwe, hg/cm2, g/cm2, or the geometric m or km"),
    "energy_unit": _unit(units.energy_unit, "GeV or TeV"),
    "flip_zenith": _switch,
    "decimal": _choice(DECIMALS),
    "exposure": _exposure,
    "response": lambda _, value: value,
    "covariance": lambda _, value: value,
    "correlated": _list,
    "name": _text,
    "credit": _text,
    "assumptions": _texts,
}
