"""Bundles of muons in the sea, as MUPAGE generates them.

The formulae are those of Becherini, Margiotta, Sioli and Spurio (hep-ph/0507228). Bundles of m muons have the flux
K / m^nu, and each muon's energy follows a power law that depends on its distance from the bundle's axis. Throughout,
h is the vertical depth in km w.e.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import zeta

from fitkit.checks import Array
from fitkit.physics.gauss_legendre import panels

DEPTH_RANGE_KMWE = (1.5, 5.0)
LOWEST_COS = float(np.cos(np.radians(85.0)))
LOWEST_ENERGY_GEV = 1.0
MULTIPLICITY_ERROR = 0.4  # of ln(mean - 1): the difference between the two sets of constants
_SINGLE_MUONS_NU = 60.0  # here the mean is 1 to rounding
_LOSS_PER_KMWE = 0.42
_RADIUS_EDGES_M = np.array([1e-3, 0.1, 1.0, 4.0, 12.0, 35.0, 100.0])
_GEV_PER_TEV, _CM2_PER_M2 = 1e3, 1e4


class Tune(NamedTuple):
    """The constants of K, of nu, of a single muon's energy, and of the slope and the mean of the radial density."""

    flux: tuple[float, ...]
    exponent: tuple[float, ...]
    single: tuple[float, ...]
    radial_slope: tuple[float, ...]
    mean_radius: tuple[float, ...]


# From KM3NeT's MUPAGE (BSD-3): the original, and its retunings to CORSIKA with SIBYLL 2.3d and to daemonflux.
_ORIGINAL = Tune(
    flux=(0.0072, -1.927, -0.581, 0.034),
    exponent=(-0.0771, 0.524, 2.068, 0.030, 0.470),
    single=(-0.232, 3.961, 0.0304, 0.359, -0.0077, 0.659),
    radial_slope=(-0.448, 4.969, 0.0194, 0.276),
    mean_radius=(-1.786, 28.26, -1.06, 1.3),
)
_CORSIKA = Tune(
    flux=(0.00798, -1.8961, -0.6061, -0.1099),
    exponent=(-0.0648, 0.4328, 2.4748, 0.0427, 0.4764),
    single=(-0.3427, 3.9907, 0.000441, 1.2876, -0.0236, 0.7648),
    radial_slope=(-1.1038, 7.4929, 0.0794, 0.0986),
    mean_radius=(-2.1256, 27.2228, -1.025, 10.0),
)
_DAEMON = _CORSIKA._replace(flux=(0.01374, -2.1073, -0.5873, -0.2346), single=_ORIGINAL.single)
TUNES = {"mupage": _ORIGINAL, "km3net": _CORSIKA, "km3net-daemon": _DAEMON}
BUNDLES = ("mupage", "km3net")  # the tunes that differ in their multiplicity


def bundle_exponent(tune: str, vertical_depth_kmwe: Array, cos_theta: Array) -> Array:
    """Return nu = (a h^2 + b h + c) exp(d exp(e h) / cos(theta)).

    Outside its range of depths the parabola turns over, so the nearest depth in range is used.
    """
    a, b, c, d, e = TUNES[tune].exponent
    depth = np.clip(vertical_depth_kmwe, *DEPTH_RANGE_KMWE)
    # nu grows without bound toward the horizon, so it is capped in its logarithm.
    log_nu = np.log(a * depth**2 + b * depth + c) + d * np.exp(e * depth) / np.maximum(cos_theta, 1e-6)
    return np.exp(np.minimum(log_nu, np.log(_SINGLE_MUONS_NU)))


def mean_multiplicity(bundles: str, vertical_depth_kmwe: Array, cos_theta: Array) -> Array:
    """Return zeta(nu - 1) / zeta(nu), the mean of m when bundles of m muons have the flux K / m^nu."""
    nu = bundle_exponent(bundles, vertical_depth_kmwe, cos_theta)
    return zeta(nu - 1) / zeta(nu)


def muon_flux(tune: str, energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> tuple[Array, Array]:
    """Return the flux of single muons and that of muons in bundles, in cm-2 s-1 sr-1 GeV-1. The arguments broadcast."""
    constants, h, cos = TUNES[tune], depth_kmwe, cos_theta
    k0, k1, k2, k3 = constants.flux
    single_flux = k0 * h**k1 * cos * np.exp((k2 * h + k3) / cos) / _CM2_PER_M2

    s0, s1, s2, s3, s4, s5 = constants.single
    epsilon_tev = s2 * np.exp(s3 * h) / cos + s4 * h + s5
    singles = _energy_density(energy_gev, s0 * np.log(h) + s1, epsilon_tev, h / cos)

    # Bundles of four muons or more all have one spectrum.
    nu = bundle_exponent(tune, h, cos)
    muons_per_single = {2: 2 ** (1 - nu), 3: 3 ** (1 - nu), 4: zeta(nu - 1, 4)}
    in_bundles = np.zeros(singles.shape)
    for size, muons in muons_per_single.items():
        in_bundles += muons * _bundle_density(constants, size, energy_gev, cos, h)
    return single_flux * singles, single_flux * in_bundles


def _energy_density(energy_gev: Array, slope: Array, epsilon_tev: Array, slant_kmwe: Array) -> Array:
    """The density per GeV that is proportional to (E + E0)^-slope above 1 GeV."""
    offset_gev = -_GEV_PER_TEV * epsilon_tev * np.expm1(-_LOSS_PER_KMWE * slant_kmwe)
    lowest_gev = LOWEST_ENERGY_GEV + offset_gev
    return (slope - 1) / lowest_gev * ((energy_gev + offset_gev) / lowest_gev) ** -slope


def _bundle_density(constants: Tune, size: int, energy_gev: Array, cos: Array, h: Array) -> Array:
    """The density of the energy in a bundle of this size, averaged over the distance r from its axis."""
    theta = np.arccos(cos)
    a0, a1, a2, a3 = constants.radial_slope
    r0, r1, r2, r3 = constants.mean_radius
    alpha = (a0 * size + a1) * np.exp((a2 * size + a3) * h)
    core_m = (alpha - 3) / 2 * (r0 * size + r1) * h**r2 / (1 + np.exp(10.4 * (theta - r3)))

    log_radii, log_widths = panels(np.log(_RADIUS_EDGES_M), 4)
    total: Array | float = 0.0
    weighted: Array | float = 0.0
    for r, log_width in zip(np.exp(log_radii.ravel()), log_widths.ravel(), strict=True):
        weight = log_width * r**2 * (1 + r / core_m) ** -alpha
        far_slope = (0.0407 * size + 0.0283) * h - 0.312 * size + 6.124
        slope = (0.0033 * h + 0.0079) * r + far_slope * (1 - np.exp((0.0543 * h - 0.365) * r) / 2)
        epsilon_tev = (0.488 - 0.069 * h) * np.exp(-0.117 * r) * theta + (3.955 - 0.398 * h) * r ** (0.012 * h - 0.35)
        total = total + weight
        weighted = weighted + weight * _energy_density(energy_gev, slope, epsilon_tev, h / cos)
    return np.asarray(weighted / total)
