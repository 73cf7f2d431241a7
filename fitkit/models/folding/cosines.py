"""A few cosines that stand for many. The spectrum is smooth in the angle, so a polynomial through them gives it."""

import numpy as np

from fitkit.checks import Array
from fitkit.physics.spectrum.atmosphere import COSINE_BREAKS

_COSINES_PER_PIECE = 10  # the five-parameter spectrum is then right to 1e-6
_OFFSET = 0.15  # the spectrum is nearly a power of cos(theta) plus this


def base_cosines(cos_theta: Array) -> tuple[Array, Array]:
    """Return the base cosines and `shares[cosine, base]`, for distinct cosines in rising order."""
    pieces = [_piece(cos) for cos in np.split(cos_theta, np.searchsorted(cos_theta, COSINE_BREAKS, "right"))]
    base = np.concatenate([cos for cos, _ in pieces])
    shares = np.zeros((len(cos_theta), len(base)))
    row = column = 0
    for _, block in pieces:
        shares[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return base, shares


def _piece(cos_theta: Array) -> tuple[Array, Array]:
    """Chebyshev's points from the first cosine to the last, unless the cosines are no more than those."""
    if len(cos_theta) <= _COSINES_PER_PIECE:
        return cos_theta, np.eye(len(cos_theta))
    abscissa = np.log(cos_theta + _OFFSET)
    middle, half = (abscissa[-1] + abscissa[0]) / 2, (abscissa[-1] - abscissa[0]) / 2
    points = np.polynomial.chebyshev.chebpts2(_COSINES_PER_PIECE)
    base = np.clip(np.exp(middle + half * points) - _OFFSET, cos_theta[0], cos_theta[-1])
    at_points, at_cosines = (
        np.polynomial.chebyshev.chebvander(x, _COSINES_PER_PIECE - 1)
        for x in (points, (abscissa - middle) / max(half, 1e-300))
    )
    return base, at_cosines @ np.linalg.inv(at_points)
