"""Decay and energy loss of muons in the air, from where they are made down to the ground.

Muons are made at the slant depth X along the track with the density exp(-X / 120 g/cm2). They then lose energy
continuously, and decay, in a spherical standard atmosphere. The flux at the ground is

    weight(E, cos theta) x D(start(E, cos theta), cos theta)

where D is the spectrum as it is made, `start` is the mean energy with which the survivors were made, and `weight`
is the probability to survive times dE_start/dE.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, RectBivariateSpline
from scipy.special import expit

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.physics.elements import get_element, number_within
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.geometry import EARTH_RADIUS_KM
from fitkit.physics.losses.cross_sections import LOWEST_ENERGY_GEV, PROCESSES
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.integrals import mean_loss
from fitkit.physics.media import Medium
from fitkit.physics.particle_constants import MUON_DECAY_LENGTH_CM, MUON_MASS_GEV

PRODUCTION_LENGTH_G_CM2 = 120.0
ALTITUDE_LIMITS_M = (-500.0, 10_000.0)

# Dry air, from Sternheimer, Berger, Seltzer, At. Data Nucl. Data Tables 30 (1984) 261. The density matters only to
# the density effect. A muon meets on average half of that at sea level, which shifts x0 and x1 by log10(2) / 2.
AIR = Medium(
    name="air",
    density_g_cm3=1.205e-3 / 2,
    elements=(get_element("N"), get_element("O"), get_element("Ar")),
    atoms=(1.5617, 0.4196, 0.0093),
    z_over_a=0.49919,
    excitation_ev=85.7,
    density_effect=(1.7418 + 0.1505, 4.2759 + 0.1505, 0.10914, 3.3994),
)

# Linsley's fit to the US standard atmosphere: in each layer the density is (b / c) exp(-height / c).
# The last layer is continued above 100 km, where 0.001 g/cm2 is left.
_LAYER_TOPS_CM = np.array([4e5, 10e5, 40e5, 180e5])
_LAYER_B_G_CM2 = np.array([1222.6562, 1144.9069, 1305.5948, 540.1778])
_LAYER_C_CM = np.array([994186.38, 878153.55, 636143.04, 772170.16])
_PANELS_PER_LAYER = 24

# The results are smooth in ln E and in ln(cos theta + offset), so they are computed on a grid and interpolated.
# Above the grid, the weight and the ratio of the two energies keep their last values.
_LOG_ENERGIES = np.log(10) * np.concatenate([np.arange(0, 3, 0.125), np.arange(3, 9.1, 0.25)])
_COSINE_OFFSET = 0.04
_LOG_COSINES = np.linspace(np.log(_COSINE_OFFSET), np.log(1 + _COSINE_OFFSET), 24)
_LOSS_LOG_ENERGIES = np.append(_LOG_ENERGIES, _LOG_ENERGIES[-1] + np.array([1.0, 2.5]))

# Points along a track, equally spaced in ln(air above / air below), which resolves both of its ends.
_TRACK_STEP = 0.4
_TRACK_LOGITS = np.arange(9.0, -15.0, -_TRACK_STEP)

_NOMINAL_LOSS = EnergyLoss()


class AirPassage(NamedTuple):
    """The flux at the ground is `weight` times the spectrum at `start_gev`."""

    start_gev: Array
    weight: Array


def through_air(
    energy_gev: ArrayLike, cos_theta: ArrayLike, altitude_m: float = 0.0, energy_loss: EnergyLoss = _NOMINAL_LOSS
) -> AirPassage:
    """Return the starting energy and the weight of muons that reach the ground with these total energies.

    `cos_theta` is the true zenith cosine at the ground. The two arrays broadcast against each other.
    """
    energy, cos = checks.positive("the muon energy", energy_gev), checks.cosine(cos_theta)
    if (energy < LOWEST_ENERGY_GEV * (1 - 1e-9)).any():
        raise RangeError(f"`air=True` holds from 1 GeV up, not at {energy.min():g} GeV: leave out the lower energies")
    checks.paired(energy_gev=energy, cos_theta=cos)
    splines = _splines(checked_altitude_m(altitude_m), energy_loss)
    log_energy = np.clip(np.log(energy), _LOG_ENERGIES[0], _LOG_ENERGIES[-1])
    log_gain, log_weight = _evaluate(splines[:2], np.log(cos + _COSINE_OFFSET), log_energy)
    return AirPassage(energy * (1 + np.exp(log_gain)), np.exp(log_weight))


def lifetimes_in_air(energy_gev: Array, cos_theta: Array, altitude_m: float, energy_loss: EnergyLoss) -> Array:
    """Return the mean of Int dl m / (c tau p) over the muons that reach the ground with these energies.

    Every length in the air is proportional to its temperature, so this is -d ln(weight) / d ln T.
    """
    splines = _splines(checked_altitude_m(altitude_m), energy_loss)
    log_energy = np.clip(np.log(energy_gev), _LOG_ENERGIES[0], _LOG_ENERGIES[-1])
    return np.exp(_evaluate(splines[2:], np.log(cos_theta + _COSINE_OFFSET), log_energy)[0])


def column_depth_g_cm2(cos_theta: ArrayLike, altitude_m: float = 0.0) -> Array:
    """Return the amount of air along tracks that reach the ground with these zenith cosines."""
    cos = checks.cosine(cos_theta)
    _, air_above = _air_along(cos.ravel(), 100 * checked_altitude_m(altitude_m))
    return air_above[:, 0].reshape(cos.shape)


def checked_altitude_m(altitude_m: float) -> float:
    """Return the height of the ground above the sea."""
    return number_within("`altitude`", altitude_m, *ALTITUDE_LIMITS_M, "m")


def _evaluate(splines: tuple[RectBivariateSpline, ...], log_cos: Array, log_energy: Array) -> list[Array]:
    """Evaluate on the grid of distinct values where that is smaller, since a grid costs far less per value."""
    cosines, row = np.unique(log_cos.ravel(), return_inverse=True)
    energies, column = np.unique(log_energy.ravel(), return_inverse=True)
    if 0 < cosines.size * energies.size <= np.broadcast(log_cos, log_energy).size:
        cell = row.reshape(log_cos.shape), column.reshape(log_energy.shape)
        return [spline(cosines, energies)[cell] for spline in splines]
    return [spline.ev(*np.broadcast_arrays(log_cos, log_energy)) for spline in splines]


@lru_cache(maxsize=64)
def _splines(altitude_m: float, energy_loss: EnergyLoss) -> tuple[RectBivariateSpline, ...]:
    """Splines of ln(E_start / E - 1), ln(weight) and ln(lifetimes). Arrays are [cosine, energy, point of the track]."""
    above, below, step_cm = (array[:, None, :] for array in _tracks(altitude_m))
    log_energies, ranges, losses = _range_table(energy_loss)
    needed_range = np.interp(_LOG_ENERGIES, log_energies, ranges)[:, None] + below
    log_start = np.interp(needed_range, ranges, log_energies)
    start = np.exp(log_start)
    stretch = np.interp(needed_range, ranges, losses) / np.interp(_LOG_ENERGIES, log_energies, losses)[:, None]

    # The trapezoid rule from the ground up, and the short way from the first point to the ground.
    decays = step_cm * MUON_MASS_GEV / (MUON_DECAY_LENGTH_CM * np.sqrt(start**2 - MUON_MASS_GEV**2))
    lifetimes = np.cumsum(decays, axis=-1) - decays / 2 + decays[..., :1] * (1 / _TRACK_STEP - 1 / 2)

    step_g_cm2 = _TRACK_STEP * above * below / (above + below)
    made = np.exp(-above / PRODUCTION_LENGTH_G_CM2) * step_g_cm2 / PRODUCTION_LENGTH_G_CM2
    arriving = made * np.exp(-lifetimes) * stretch
    weight = arriving.sum(axis=-1)
    gain = (arriving * start).sum(axis=-1) / (weight * np.exp(_LOG_ENERGIES)) - 1
    mean_lifetimes = (arriving * lifetimes).sum(axis=-1) / weight
    on_grid = gain, weight, mean_lifetimes
    return tuple(RectBivariateSpline(_LOG_COSINES, _LOG_ENERGIES, np.log(values)) for values in on_grid)


@lru_cache(maxsize=16)
def _tracks(altitude_m: float) -> tuple[Array, Array, Array]:
    """The air above and below each [cosine, point] in g/cm2, and the length in cm that the point stands for."""
    cos = np.clip(np.exp(_LOG_COSINES) - _COSINE_OFFSET, 0, 1)
    distances, air_above = _air_along(cos, 100 * altitude_m)
    above, below = air_above[:, :1] * expit(_TRACK_LOGITS), air_above[:, :1] * expit(-_TRACK_LOGITS)
    rows = zip(-np.log(above), -np.log(air_above[:, :-1]), distances[:, :-1], strict=True)
    distance = np.array([CubicSpline(known, lengths)(wanted) for wanted, known, lengths in rows])
    density = _density_g_cm3(_height_cm(distance, cos[:, None], 100 * altitude_m))
    return above, below, _TRACK_STEP * above * below / (above + below) / density


def _air_along(cos_theta: Array, altitude_cm: float) -> tuple[Array, Array]:
    """Distances from the ground along each track, and the air beyond each in g/cm2. Panels end with the layers."""
    ground = 1e5 * EARTH_RADIUS_KM + altitude_cm
    rises = _LAYER_TOPS_CM[altitude_cm + 1 < _LAYER_TOPS_CM] - altitude_cm
    upward = ground * cos_theta[:, None]
    layer_ends = np.sqrt(upward**2 + rises * (2 * ground + rises)) - upward
    layer_starts = np.column_stack([np.zeros(len(cos_theta)), layer_ends[:, :-1]])
    inner = np.linspace(layer_starts, layer_ends, _PANELS_PER_LAYER, endpoint=False, axis=-1)
    distances = np.column_stack([inner.reshape(len(cos_theta), -1), layer_ends[:, -1]])
    nodes, weights = panels(distances, 3)
    air = (weights * _density_g_cm3(_height_cm(nodes, cos_theta[:, None, None], altitude_cm))).sum(axis=-1)
    return distances, np.column_stack([np.cumsum(air[:, ::-1], axis=1)[:, ::-1], np.zeros(len(cos_theta))])


def _height_cm(distance_cm: Array, cos_theta: Array, altitude_cm: float) -> Array:
    ground = 1e5 * EARTH_RADIUS_KM + altitude_cm
    return np.sqrt(ground**2 + distance_cm * (distance_cm + 2 * ground * cos_theta)) - 1e5 * EARTH_RADIUS_KM


def _density_g_cm3(height_cm: Array) -> Array:
    layer = np.searchsorted(_LAYER_TOPS_CM[:-1], height_cm)
    return _LAYER_B_G_CM2[layer] / _LAYER_C_CM[layer] * np.exp(-height_cm / _LAYER_C_CM[layer])


def _range_table(energy_loss: EnergyLoss) -> tuple[Array, Array, Array]:
    """ln E, the range down to 1 GeV in g/cm2, and the mean loss, finely enough to interpolate linearly."""
    by_process = _mean_losses(energy_loss.cross_sections)
    total = sum(scale * by_process[process] for process, scale in energy_loss.scales.items())
    log_energies = np.linspace(_LOSS_LOG_ENERGIES[0], _LOSS_LOG_ENERGIES[-1], 4000)
    losses = np.exp(CubicSpline(_LOSS_LOG_ENERGIES, np.log(total))(log_energies))
    per_e_fold = np.exp(log_energies) / losses
    ranges = np.append(0, np.cumsum((per_e_fold[1:] + per_e_fold[:-1]) / 2 * np.diff(log_energies)))
    return log_energies, ranges, losses


@lru_cache
def _mean_losses(cross_sections: str) -> dict[str, Array]:
    return {process: mean_loss(process, AIR, np.exp(_LOSS_LOG_ENERGIES), cross_sections) for process in PROCESSES}
