"""Typed records to JSON types, and back with every value checked against its annotation."""

from __future__ import annotations

import dataclasses
import math
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from fitkit.caveats import Caveat, Topic
from fitkit.checks import Array
from fitkit.files import plain

_LARGEST_NUMBER = 1e200  # nothing in a fit comes near it, and a larger one overflows when it is drawn
_CAVEAT_FIELDS = {"topic": Topic, "text": str, "short": str}
_field_types = cache(get_type_hints)


def encode(value: Any) -> Any:
    """Return a record as JSON types, with None for NaN."""
    if isinstance(value, Caveat):
        return {name: getattr(value, name) for name in _CAVEAT_FIELDS}
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return {item.name: encode(getattr(value, item.name)) for item in _saved_fields(value)}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    return plain(value)


def decode(kind: Any, value: Any, where: str) -> Any:
    """Invert `encode` for a value of the type `kind`. A ValueError names the place, `where`, that does not fit."""
    if kind is float:
        _require(_is_number(value), where, "a number")
        return float(value)
    if kind in (str, bool, int):
        _require(type(value) is kind and (kind is not int or _is_number(value)), where, f"of type {kind.__name__}")
        return value
    if kind is Caveat:
        return Caveat(**decode_fields(_CAVEAT_FIELDS, value, where))
    origin, arguments = get_origin(kind), get_args(kind)
    if kind == Array:
        return _array(value, where)
    if origin in (Union, UnionType):
        (other,) = (item for item in arguments if item is not NoneType)
        return None if value is None else decode(other, value, where)
    if origin is Literal:
        _require(value in arguments, where, f"one of {', '.join(arguments)}")
        return value
    if origin is list:
        _require(isinstance(value, list), where, "a list")
        return [decode(arguments[0], item, f"{where}[{place}]") for place, item in enumerate(value)]
    if origin is tuple:
        _require(isinstance(value, list), where, "a list")
        kinds = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        _require(len(kinds) == len(value), where, f"a list of {len(kinds)}")
        return tuple(decode(kinds[place], item, f"{where}[{place}]") for place, item in enumerate(value))
    if origin is dict:
        _require(isinstance(value, dict), where, "a mapping")
        return {key: decode(arguments[1], item, f"{where}.{key}") for key, item in value.items()}
    if hasattr(kind, "from_dict"):
        return kind.from_dict(value)
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        fields = {item.name: _field_types(kind)[item.name] for item in _saved_fields(kind)}
        return kind(**decode_fields(fields, value, where))
    raise TypeError(f"{where} has the type {kind}, which cannot be saved")


def decode_fields(kinds: dict[str, Any], value: Any, where: str) -> dict[str, Any]:
    """Return these fields of a JSON object, each as its type."""
    _require(isinstance(value, dict), where, "a mapping")
    for name in kinds:
        _require(name in value, f"{where}.{name}", "there")
    return {name: decode(kind, value[name], f"{where}.{name}") for name, kind in kinds.items()}


def _saved_fields(record: Any) -> list[dataclasses.Field[Any]]:
    """A field that plays no part in comparisons only describes the others, and is not saved."""
    return [item for item in dataclasses.fields(record) if item.compare]


def _array(value: Any, where: str) -> Array:
    _require(isinstance(value, list), where, "a list")
    cells = np.array(value, dtype=object)
    _require(all(cell is None or _is_number(cell) for cell in cells.flat), where, "an array of numbers")
    return np.array([math.nan if cell is None else cell for cell in cells.flat], dtype=float).reshape(cells.shape)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST_NUMBER


def _require(holds: bool, where: str, wanted: str) -> None:
    if not holds:
        raise ValueError(f"{where.lstrip('.')} is not {wanted}")
