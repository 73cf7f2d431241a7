"""Slant depth under a flat or a curved surface."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError

EARTH_RADIUS_KM = 6367.554  # the paper's Appendix A
G_CM2_PER_KMWE = 1e5
SURFACES = ("flat", "curved")


def slant_depth(
    depth_kmwe: ArrayLike, cos_theta: ArrayLike, surface: str = "flat", density_g_cm3: float = 1.0
) -> Array:
    """Return the slant depth R seen from a vertical depth h.

    Parameters
    ----------
    depth_kmwe, cos_theta
        The vertical depth in km w.e., and the cosine of the zenith angle there. They broadcast.
    surface
        `"flat"` gives R = h / cos(theta) (below Eq. 2.1). `"curved"` gives the chord to a sphere of the Earth's radius.
    density_g_cm3
        The density of the medium, which puts that radius in km w.e.

    Returns
    -------
    ndarray
        R in km w.e.

    Examples
    --------
    >>> print(fitkit.formulae.slant_depth(2, [1, 0.5]))
    [2. 4.]
    """
    checks.one_of("surface", surface, SURFACES)
    depth, cos = checks.paired(depth=checks.positive("depth", depth_kmwe), cos_theta=checks.cosine(cos_theta))
    if surface == "flat":
        if (cos < 1e-100).any():
            raise InputError(
                "a horizontal track never leaves a flat surface: use cos(theta) above 0, or a curved surface"
            )
        return depth / cos
    radius = EARTH_RADIUS_KM * float(checks.positive("density", density_g_cm3))
    if (depth >= radius).any():
        raise InputError(f"a depth of {depth.max():g} km w.e. is past the Earth's centre: check its unit")
    along = (radius - depth) * cos
    chord_squared = depth * (2 * radius - depth)
    # This form of the quadratic's root has no cancellation at the vertical.
    return chord_squared / (along + np.sqrt(along**2 + chord_squared))


def vertical_depth(slant_depth_kmwe: Array, cos_theta: Array, surface: str, density_g_cm3: float) -> Array:
    """Invert `slant_depth`, for input that is already checked."""
    if surface != "curved":
        return slant_depth_kmwe * cos_theta
    radius = EARTH_RADIUS_KM * density_g_cm3
    across_squared = slant_depth_kmwe**2 * (1 - cos_theta**2)
    return slant_depth_kmwe * cos_theta + across_squared / (radius + np.sqrt(radius**2 - across_squared))
