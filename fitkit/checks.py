"""The gate for users' Python values: each becomes plain numbers, or an error says what is wrong with it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitkit.errors import InputError

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

ROUNDING = 1e-12  # relative: what arithmetic, such as np.arange, may add to a value at a limit
_PURE_NUMBER_UNITS = {"": 1.0, "dimensionless": 1.0, "%": 0.01, "percent": 0.01}
_PLAIN_TYPES = {float, int, np.float64}


def numbers(name: str, values: Any, unit: str | None = None) -> Array:
    """Return `values` as floats, with NaN for masked entries. A quantity (astropy, pint) is converted to `unit`."""
    if type(values) is np.ndarray and values.dtype == float:
        return values
    if unit_of(values) is not None:
        values = _magnitude(name, values, unit)
    try:
        if isinstance(values, list | tuple) and not set(map(type, values)) <= _PLAIN_TYPES:
            return np.array([numbers(name, item, unit) for item in values])
        given = np.asarray(values)
        if given.dtype.kind == "O" and given.ndim:
            return numbers(name, given.tolist(), unit)
        if given.dtype.kind == "b":
            raise InputError(f"{name} must be a number, not True or False")
        if given.dtype.kind in "cmM":
            raise TypeError
        array = given.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise InputError(f"{name} must be a number or an array of numbers, not {values!r:.60}") from None
    return np.where(_masked(values), np.nan, array) if _masked(values).any() else array


def finite(name: str, values: ArrayLike, unit: str | None = None) -> Array:
    """Return `values` as floats, all finite and none masked."""
    array = numbers(name, values, unit)
    is_finite = np.isfinite(array)
    if not is_finite.all() and _masked(values).any():
        raise InputError(f"{name} has masked entries, which have no value: leave them out")
    _require(is_finite, name, array, "a finite number")
    return array


def positive(name: str, values: ArrayLike, unit: str | None = None) -> Array:
    """Return `values` as floats, all finite and above zero."""
    array = finite(name, values, unit)
    _require(array > 0, name, array, "above zero")
    return array


def non_negative(name: str, values: ArrayLike, unit: str | None = None) -> Array:
    """Return `values` as floats, all finite and not below zero."""
    array = finite(name, values, unit)
    _require(array >= 0, name, array, "zero or more")
    return array


def within(name: str, values: ArrayLike, low: float, high: float, unit: str | None = None) -> Array:
    """Return `values` as floats from `low` to `high`. One that only rounding puts outside is moved to the limit."""
    array = snapped(finite(name, values, unit), low, high)
    _require((array >= low) & (array <= high), name, array, f"from {low:g} to {high:g} {unit or ''}".rstrip())
    return array


def snapped(array: Array, low: float, high: float) -> Array:
    """Return `array` with the values that only rounding puts outside the limits moved onto them."""
    inside = np.clip(array, low, high)
    return np.where(np.abs(array - inside) <= ROUNDING * np.where(inside == 0, 1, np.abs(inside)), inside, array)


def cosine(values: ArrayLike) -> Array:
    """Return zenith cosines as floats, from 0 (horizontal) to 1 (straight down)."""
    array = finite("cos(theta)", values)
    if ((array >= 0) & (array <= 1)).all():
        return array
    array = snapped(array, 0, 1)
    if (array < 0).any():
        raise InputError(
            f"cos(theta) = {array[array < 0].flat[0]:g} is upward-going, and atmospheric muons only go down: "
            "use cosines from 0 (horizontal) to 1 (vertical)"
        )
    _require(array <= 1, "cos(theta)", array, "at most 1 (give the cosine, not the angle)")
    return array


def single(name: str, array: Array) -> float:
    """Return the one number in a checked array."""
    if array.size != 1:
        raise InputError(f"{name} must be one number, not {array.size}")
    return float(array.item())


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    """Return `value` as an int; 1e5 counts as one."""
    is_number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (is_number and lowest <= value <= highest and value == int(value)):
        raise InputError(f"{name} must be a whole number from {lowest} to {highest:.4g}, not {value!r:.60}")
    return int(value)


def switch(name: str, value: Any) -> bool:
    """Return a value that is True or False, or 1 or 0. Text is refused, since "no" would count as true."""
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def selection(name: str, chosen: Any, size: int) -> Indices:
    """Return the indices that booleans, indices, a slice or the result of `np.where` pick from `size` points."""
    if isinstance(chosen, slice):
        return np.arange(size)[chosen]
    if isinstance(chosen, tuple) and len(chosen) == 1 and np.ndim(chosen[0]) == 1:
        chosen = chosen[0]
    try:
        picks = np.atleast_1d(np.asarray(chosen))
        if picks.ndim != 1 or _masked(chosen).any():
            raise IndexError("it is not a plain list")
        rows = np.arange(size)[picks if picks.size else []]
    except (IndexError, ValueError) as error:
        raise InputError(f"{name} must be {size} booleans, or indices of points: {error}") from None
    could_be_flags = picks.dtype.kind != "b" and len(picks) == size and np.isin(picks, (0, 1)).all()
    if len(np.unique(rows)) < len(rows):
        remedy = "if these are flags of 0 and 1, convert them with .astype(bool)" if could_be_flags else "give it once"
        raise InputError(f"{name} names a point more than once, which would count it twice: {remedy}")
    return rows


def paired(**arrays: Array) -> tuple[Array, ...]:
    """Broadcast arrays against each other, naming them if their lengths do not pair."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        sizes = ", ".join(f"{name} has {array.size}" for name, array in arrays.items())
        raise InputError(f"the lists do not pair ({sizes}): give equal lengths, or single values") from None


def one_of(name: str, value: Any, choices: Any) -> None:
    """Refuse a `value` that is not among `choices`."""
    if isinstance(value, np.ndarray) or value not in tuple(choices):
        raise InputError(f"unknown {name} {value!r:.80}: choose from {', '.join(map(str, choices))}")


def unit_of(values: Any) -> Any:
    """Return the unit of a quantity, or None for plain numbers."""
    if hasattr(getattr(values, "dtype", None), "units"):  # a pandas column of pint quantities
        return values.dtype.units
    if not hasattr(values, "to"):
        return None
    return (
        getattr(values, "unit", None)
        if type(values).__module__.startswith("astropy")
        else getattr(values, "units", None)
    )


def _magnitude(name: str, quantity: Any, unit: str | None) -> Any:
    own_unit = str(unit_of(quantity))
    try:
        # pint counts degrees as a pure number, so a pure number is known by its unit's name.
        converted = quantity * _PURE_NUMBER_UNITS[own_unit] if unit is None else quantity.to(unit)
        magnitude = converted.magnitude if hasattr(converted, "magnitude") else converted.value
    except (KeyError, TypeError, ValueError, AttributeError):
        wanted = f"in {unit}" if unit else "in the unit that the documentation states"
        raise InputError(f"{name} cannot be a quantity in {own_unit}: give plain numbers {wanted}") from None
    return np.ma.array(np.asarray(magnitude), mask=_masked(quantity))


def _masked(values: Any) -> Mask:
    """The mask of a NumPy or astropy array. A pandas `mask` is a method, not a mask."""
    mask = getattr(values, "mask", False)
    return np.asarray(False if callable(mask) else mask, dtype=bool)


def _require(holds: Any, name: str, array: Array, wanted: str) -> None:
    if not holds.all():
        raise InputError(f"{name} must be {wanted}, not {array[~holds].flat[0]:.15g}")
