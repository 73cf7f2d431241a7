"""What defines a Monte Carlo run, checked once on the way in."""

from dataclasses import dataclass
from typing import Any

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.inputs import quantities
from fitkit.physics.elements import number_within
from fitkit.physics.losses.cross_sections import LOWEST_ENERGY_GEV
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.media import Medium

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
    energy_loss: EnergyLoss


def checked_v_cut(v_cut: float) -> float:
    """Return the boundary between continuous and stochastic losses."""
    return number_within("`v_cut`", v_cut, 1e-4, 0.05)


def energies(name: str, values: Any) -> Array:
    """Return energies in GeV that the propagator covers."""
    array = checks.snapped(quantities.energy_gev(name, values), LOWEST_ENERGY_GEV, HIGHEST_ENERGY_GEV)
    outside = (array < LOWEST_ENERGY_GEV) | (array > HIGHEST_ENERGY_GEV)
    if outside.any():
        raise RangeError(f"{name} must be from 1 GeV to 1e9 GeV, not {array[outside].flat[0]:g}")
    return array


def depths(values: Any, medium: Medium) -> Array:
    """Return slant depths in km w.e. A length, such as "1400m", is multiplied by the medium's density."""
    given = quantities.depth_kmwe("the slant depth", values, medium.density_g_cm3)
    array = checks.non_negative("the slant depth", checks.snapped(given, 0, DEEPEST_KMWE))
    if (array > DEEPEST_KMWE).any():
        raise RangeError(
            f"the slant depth must be at most {DEEPEST_KMWE:g} km w.e., not {array.max():g}: "
            "a plain number is in km w.e., not metres, so write the unit, as in 1400m or 1400mwe"
        )
    return array


def checked_muons(muons: Any) -> int:
    """Return a number of muons."""
    return checks.whole_number("the number of muons", muons, 1, 10**15)


def checked_seed(seed: Any) -> int:
    """Return a seed."""
    return checks.whole_number("the seed", seed, 0, 2**128 - 1)
