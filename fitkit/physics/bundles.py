"""The mean number of muons in an event, from Becherini, Margiotta, Sioli and Spurio (hep-ph/0507228)."""

from typing import NamedTuple

import numpy as np
from scipy.special import zeta

from fitkit.checks import Array

DEPTH_RANGE_KMWE = (1.5, 5.0)
LOWEST_COS = float(np.cos(np.radians(85.0)))
MULTIPLICITY_ERROR = 0.4  # of ln(mean - 1): the difference between the two sets of constants
_SINGLE_MUONS_NU = 60.0  # here the mean is 1 to rounding


class BundleConstants(NamedTuple):
    """The constants in nu = (a h^2 + b h + c) exp(d exp(e h) / cos(theta)), with h in km w.e."""

    a: float
    b: float
    c: float
    d: float
    e: float


# From KM3NeT's MUPAGE (BSD-3): the original, and its retuning to CORSIKA with SIBYLL 2.3d.
BUNDLES = {
    "mupage": BundleConstants(-0.0771, 0.524, 2.068, 0.030, 0.470),
    "km3net": BundleConstants(-0.0648, 0.4328, 2.4748, 0.0427, 0.4764),
}


def mean_multiplicity(bundles: str, vertical_depth_kmwe: Array, cos_theta: Array) -> Array:
    """Return zeta(nu - 1) / zeta(nu), the mean of m when bundles of m muons have the flux K / m^nu.

    Outside its range of depths the parabola in nu turns over, so the nearest depth in range is used.
    """
    a, b, c, d, e = BUNDLES[bundles]
    depth = np.clip(vertical_depth_kmwe, *DEPTH_RANGE_KMWE)
    # nu grows without bound toward the horizon, so it is capped in its logarithm.
    log_nu = np.log(a * depth**2 + b * depth + c) + d * np.exp(e * depth) / np.maximum(cos_theta, 1e-6)
    nu = np.exp(np.minimum(log_nu, np.log(_SINGLE_MUONS_NU)))
    return zeta(nu - 1) / zeta(nu)
