"""What defines a Monte Carlo run, checked once on the way in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.physics.elements import number_within
from fitkit.physics.losses.cross_sections import LOWEST_ENERGY_GEV
from fitkit.physics.losses.integrals import loss_scales
from fitkit.physics.media import Medium, get_medium

DEFAULT_MUONS = 100_000
DEFAULT_V_CUT = 1e-3
DEFAULT_SEED = 1
HIGHEST_ENERGY_GEV = 1e9
DEEPEST_KMWE = 200.0


@dataclass(frozen=True)
class Physics:
    """Everything that the fate of a muon depends on, besides its energy and its random numbers."""

    medium: Medium
    v_cut: float
    scales: tuple[tuple[str, float], ...]

    @classmethod
    def checked(cls, medium: str | Medium, v_cut: float, scales: Mapping[str, float] | None) -> "Physics":
        return cls(get_medium(medium), checked_v_cut(v_cut), tuple(loss_scales(scales).items()))


def checked_v_cut(v_cut: float) -> float:
    """Return the boundary between continuous and stochastic losses."""
    return number_within("v_cut", v_cut, 1e-4, 0.05)


def energies(name: str, values: ArrayLike) -> Array:
    """Return energies in GeV that the propagator covers."""
    array = checks.finite(name, values)
    outside = (array < LOWEST_ENERGY_GEV) | (array > HIGHEST_ENERGY_GEV)
    if outside.any():
        raise RangeError(f"{name} must be from 1 GeV to 1e9 GeV, not {array[outside].flat[0]:g}")
    return array


def depths(values: ArrayLike) -> Array:
    """Return slant depths in km w.e."""
    array = checks.non_negative("the slant depth", values)
    if (array > DEEPEST_KMWE).any():
        raise RangeError(
            f"the slant depth must be at most {DEEPEST_KMWE:g} km w.e., not {array.max():g}: "
            "give it in kilometres, not metres"
        )
    return array


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    """Return `value` as an int; 1e5 counts as one."""
    number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (number and lowest <= value <= highest and value == int(value)):
        raise InputError(f"{name} must be a whole number from {lowest} to {highest:.4g}, not {value!r:.60}")
    return int(value)


def checked_muons(muons: Any) -> int:
    """Return a number of muons."""
    return whole_number("the number of muons", muons, 1, 10**15)


def checked_seed(seed: Any) -> int:
    """Return a seed."""
    return whole_number("the seed", seed, 0, 2**128 - 1)
