"""How an attribute of a dataset is declared.

An attribute is one line in the record that it belongs to. The line says how a value is checked, whether it has an
element for each point, and which option of `load` sets it. Checking, selecting points, saving and assembling all
follow those lines, so none of them lists the attributes.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array, Indices
from fitkit.errors import InputError
from fitkit.inputs import quantities

MAX_POINTS = 100_000
MAX_COVARIANCE_POINTS = 4000  # for a response matrix too
REQUIRED: Any = dataclasses.MISSING

Check = Callable[[str, Any], Array]


def _unchanged(value: Any, *_: Any) -> Any:
    return value


class Declaration(NamedTuple):
    """What is known of one attribute.

    Attributes
    ----------
    checked
        Takes the record, the attribute's name and what was given, and returns it in fitkit's units.
    of_rows
        Takes the value and the indices of some points, and returns the value for those points.
    restored
        Takes what was saved as JSON, and returns what can be given to the record.
    option
        The option of `load` and `layout` that sets it, if its value needs no table.
    needs_depth
        Whether that option has no meaning for a spectrum at sea level.
    """

    checked: Callable[[Any, str, Any], Any]
    of_rows: Callable[[Any, Indices], Any] = _unchanged
    restored: Callable[[Any], Any] = _unchanged
    option: str = ""
    needs_depth: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """Declared attributes, which are checked when the record is made and never change after."""

    def __post_init__(self) -> None:
        self._settle(declarations(type(self)))

    def _settle(self, names: Collection[str]) -> None:
        """Check these attributes one by one, and then all of them against each other."""
        for name, declared in declarations(type(self)).items():
            if name in names:
                self._set(name, declared.checked(self, name, getattr(self, name)))
        self._check()

    def _check(self) -> None:
        """Refuse attributes that contradict each other."""

    def _size(self) -> int | None:
        """The number of points, which a site or a detector alone does not know."""
        return None

    def _per_point(self, name: str, values: Array) -> Array:
        size = self._size()
        if size is None:
            return frozen(values)
        if values.shape not in ((), (size,)):
            raise InputError(f"{name} has {values.size} values for {size} points: give one for each point")
        return frozen(np.broadcast_to(values, size))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def declarations(record: type[Record]) -> Mapping[str, Declaration]:
    """Return the declared attributes of a kind of record, in their order."""
    return {item.name: item.metadata["declaration"] for item in dataclasses.fields(record) if item.metadata}


def attribute(checked: Callable[[Any, str, Any], Any], default: Any = None, **more: Any) -> Any:
    """Declare an attribute, with the fields of a `Declaration`. If its default is None, None is not checked."""

    def unless_absent(record: Record, name: str, value: Any) -> Any:
        if value is None and default is None:
            return None
        return checked(record, name, value)

    metadata = {"declaration": Declaration(unless_absent, **more)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=dict, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def number(convert: Check, check: Check, default: float | None = None, **more: Any) -> Any:
    """Declare one number. `convert` reads its unit, and `check` its range."""

    def checked(record: Record, name: str, value: Any) -> float:
        return checks.single(name, check(name, convert(name, value)))

    return attribute(checked, default, **more)


def fraction(default: float = 0.0, **more: Any) -> Any:
    """Declare one number from 0 to 1, which may be given as a percentage."""

    def up_to_one(name: str, value: Array) -> Array:
        share = checks.single(name, checks.non_negative(name, value))
        if share > 1:
            raise InputError(f"`{name}` is a fraction: for {share:g}% give {share / 100:g}")
        return value

    return number(quantities.fraction, up_to_one, default, **more)


def choice(choices: Collection[str], default: str | None = None, **more: Any) -> Any:
    """Declare one of a few names."""

    def checked(record: Record, name: str, value: str) -> str:
        checks.one_of(name, value, choices)
        return value

    return attribute(checked, default, **more)


def switch() -> Any:
    """Declare True or False."""
    return attribute(lambda record, name, value: checks.switch(name, value), False)


def lines() -> Any:
    """Declare some lines of text."""

    def checked(record: Record, name: str, value: Any) -> tuple[str, ...]:
        if isinstance(value, str):
            return (value,)
        return tuple(value)

    return attribute(checked, ())


def table(kind: Any, **more: Any) -> Any:
    """Declare an object of the class `kind`, which `load` reads from a table of its own."""

    def checked(record: Record, name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be that of a dataset: read a file with the `{name}` of fitkit.load")
        return value

    return attribute(checked, restored=kind.from_dict, **more)


def per_point(check: Check, default: Any = None, **more: Any) -> Any:
    """Declare an array with an element for each point. One number stands for all points."""

    def checked(record: Record, name: str, values: Any) -> Array:
        return record._per_point(name, check(name, values))

    return attribute(checked, default, of_rows=lambda values, rows: values[rows], **more)


def matrix() -> Any:
    """Declare an array with an element for each pair of points."""

    def checked(record: Record, name: str, values: Any) -> Array:
        size = record._size()
        if size is not None and size > MAX_COVARIANCE_POINTS:
            raise InputError(
                f"a {name} matrix may span at most {MAX_COVARIANCE_POINTS:,} points, not {size:,}: use coarser bins"
            )
        elements = checks.finite(name, values)
        if size is not None and elements.shape != (size, size):
            raise InputError(f"the {name} has shape {elements.shape}: make it {size} x {size}")
        return frozen(elements)

    return attribute(checked, of_rows=lambda values, rows: values[np.ix_(rows, rows)])


def require_labels(name: str, value: Any) -> Mapping[Any, Any]:
    """Return a dictionary, or refuse what is none."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dictionary, with an array for each label")
    return value


def frozen(values: ArrayLike) -> Array:
    """Return a read-only copy."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
