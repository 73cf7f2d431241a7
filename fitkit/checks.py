"""Turn users' numbers into float arrays, or say what is wrong with them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitkit.errors import InputError

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]


def finite(name: str, values: ArrayLike) -> Array:
    """Return `values` as floats, all finite."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or an array of numbers, not {values!r:.60}") from None
    _require(np.isfinite(array), name, array, "a finite number")
    return array


def positive(name: str, values: ArrayLike) -> Array:
    """Return `values` as floats, all finite and above zero."""
    array = finite(name, values)
    _require(array > 0, name, array, "above zero")
    return array


def non_negative(name: str, values: ArrayLike) -> Array:
    """Return `values` as floats, all finite and not below zero."""
    array = finite(name, values)
    _require(array >= 0, name, array, "zero or more")
    return array


def cosine(values: ArrayLike) -> Array:
    """Return zenith cosines as floats, from 0 (horizontal) to 1 (straight down)."""
    array = finite("cos(theta)", values)
    if (array < 0).any():
        raise InputError(
            f"cos(theta) = {array[array < 0].flat[0]:g} is upward-going, and atmospheric muons only go down: "
            "use cosines from 0 (horizontal) to 1 (vertical)"
        )
    _require(array <= 1, "cos(theta)", array, "at most 1 (give the cosine, not the angle)")
    return array


def paired(**arrays: Array) -> tuple[Array, ...]:
    """Broadcast arrays against each other, naming them if their lengths do not pair."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        sizes = ", ".join(f"{name} has {array.size}" for name, array in arrays.items())
        raise InputError(f"the lists do not pair ({sizes}): give equal lengths, or single values") from None


def one_of(name: str, value: Any, choices: Any) -> None:
    """Refuse a `value` that is not among `choices`."""
    if value not in tuple(choices):
        raise InputError(f"unknown {name} {value!r}: choose from {', '.join(map(str, choices))}")


def _require(holds: Any, name: str, array: Array, wanted: str) -> None:
    if not holds.all():
        raise InputError(f"{name} must be {wanted}, not {array[~holds].flat[0]:g}")
