"""The effective cosine of the zenith angle in a spherical atmosphere (the paper's Appendix A)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import erfcx

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.errors import RangeError, warn
from fitkit.physics.geometry import EARTH_RADIUS_KM

COSINES = ("modified", "geometric")  # cos(theta**) and cos(theta*)
MIN_COS_THETA = 0.05

# Table IV: the upper edge in cos(theta) of each piece, and its coefficients. Above 0.8 the air is flat.
POLYNOMIAL_PIECES = (
    (0.002, (0.11137,)),
    (0.2, (0.11148, -0.03427, 5.2053, -14.197, 16.138)),
    (0.8, (0.06714, 0.71578, 0.42377, -0.19634, -0.021145)),
)

_SCALE_HEIGHT_KM = 6.4385
_COS_70_DEGREES = np.cos(np.radians(70))
_SERIES_TERMS = 7
_ROOT_OF_PI = math.sqrt(math.pi)

# The effective cosines are smooth between these: S(theta) has a corner, and the production height a step.
COSINE_BREAKS = (MIN_COS_THETA, _COS_70_DEGREES)


def cos_theta_star(cos_theta: ArrayLike, method: str = "exact") -> Array:
    """Return the geometrical effective cosine cos(theta*), which allows for the curvature of the atmosphere.

    Parameters
    ----------
    cos_theta
        The zenith cosine at the ground.
    method
        `"exact"` (Eq. A1), `"series"` (Eq. A4 to seven terms, for cos(theta) from 0.1) or `"polynomial"`
        (Eq. A5). The exact form is 1.001 at the vertical, and jumps by 1% at 70 degrees.

    Returns
    -------
    ndarray
        The air above the point of production along the vertical, over that along the track.

    Examples
    --------
    >>> print(f"{fitkit.formulae.cos_theta_star(0):.3f}")
    0.111
    """
    checks.one_of("method", method, ("exact", "series", "polynomial"))
    cos = checks.cosine(cos_theta)
    if method == "exact":
        return effective_cosine(cos, "geometric")
    if method == "polynomial":
        inside = [cos <= edge for edge, _ in POLYNOMIAL_PIECES]
        return np.select(inside, [polyval(cos, piece) for _, piece in POLYNOMIAL_PIECES], cos)[()]
    if (cos < 0.1).any():
        raise RangeError("the series for cos(theta*) holds for cos(theta) from 0.1 to 1: use method='exact'")
    scale, xi = _scale_and_xi(cos)
    odd = 2 * np.arange(1, _SERIES_TERMS) - 1
    terms = np.cumprod(odd / (-2 * xi[..., None] ** 2), axis=-1)
    return scale * xi / (1 + terms.sum(axis=-1))


def cos_theta_double_star(cos_theta: ArrayLike) -> Array:
    """Return the modified effective cosine cos(theta**) = S(theta) cos(theta*) (Eqs. 3.4 and 3.5).

    Parameters
    ----------
    cos_theta
        The zenith cosine at the ground. Below 0.05, S is held at its last value, with a warning.

    Returns
    -------
    ndarray
        The cosine that the paper's spectrum uses.

    Examples
    --------
    >>> print(f"{fitkit.formulae.cos_theta_double_star(0.5):.2f}")
    0.51
    """
    cos = checks.cosine(cos_theta)
    warn(angle_warnings(cos))
    return effective_cosine(cos, "modified")


def effective_cosine(cos_theta: Array, cosine: str) -> Array:
    """Return cos(theta**) or cos(theta*) for checked input, leaving the range warning to the caller."""
    scale, xi = _scale_and_xi(cos_theta)
    geometric = scale / (_ROOT_OF_PI * erfcx(xi))
    if cosine == "geometric":
        return geometric
    return (0.986 + 0.014 / np.maximum(cos_theta, MIN_COS_THETA)) * geometric


def _scale_and_xi(cos: Array) -> tuple[Array, Array]:
    """The factor in front of Eq. A1, and xi."""
    height_km = np.where(cos > _COS_70_DEGREES, 15.0, 34 + cos * (-10.5 + cos * (-120 + 250 * cos)))  # Eq. A3
    radius_km = EARTH_RADIUS_KM + height_km
    # This is Eq. A2 rearranged. It prints 1/(2 R_E) for H/(2 R_E), but only the latter gives the paper's own
    # xi = 3.1429 at cos(theta) = 0.1.
    reach_squared = (EARTH_RADIUS_KM * cos) ** 2 + height_km * (EARTH_RADIUS_KM + radius_km)
    spread = radius_km * (2 * _SCALE_HEIGHT_KM)
    return np.sqrt(spread) / radius_km, np.sqrt(reach_squared / spread)


def angle_warnings(cos_theta: Array, count: Callable[[Mask], int] | None = None) -> list[Caveat]:
    """Return the warning for angles at which the paper does not give the sea-level spectrum."""
    flat = cos_theta < MIN_COS_THETA * (1 - 1e-9)
    if not flat.any():
        return []
    return [
        Caveat(
            "model range",
            f"cos(theta) = {cos_theta.min():.3g} is outside the range 0.05-1 in which the paper gives the angular "
            "dependence of the sea-level spectrum",
            points=count(flat) if count else None,
        )
    ]
