"""Checks of a covariance matrix."""

import numpy as np

from fitkit.checks import Array
from fitkit.errors import InputError

# Bounds on the least eigenvalue of the correlation matrix. A singular one has about 1e-16 there, of either
# sign, or as much as its rounding if it was printed with few digits.
_SINGULAR = 1e-9
_NEARLY_SINGULAR = 1e-4
NEARLY_SINGULAR = (
    "the covariance is nearly singular: it claims to know a combination of the points 100 times better than any "
    "one of them, so check that it includes the statistical errors, and that no total was fixed"
)


def error_bars(covariance: Array) -> tuple[Array, bool]:
    """Return the roots of the diagonal, and whether the matrix is nearly singular. Refuse what is no covariance."""
    variance = np.diag(covariance)
    if (variance <= 0).any():
        raise InputError("the covariance is not positive definite: make its diagonal positive")
    bars = np.sqrt(variance)
    correlation = covariance / bars / bars[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise InputError("the covariance is not symmetric: give the full matrix")
    if _eigenvalues_exceed(correlation, _NEARLY_SINGULAR):
        return bars, False
    if _eigenvalues_exceed(correlation, _SINGULAR):
        return bars, True
    raise InputError(
        "the covariance is not positive definite: include the statistical errors, and keep more digits; one made "
        "from replicas needs more replicas than points, and one at a fixed total needs a point left out"
    )


def _eigenvalues_exceed(matrix: Array, bound: float) -> bool:
    try:
        np.linalg.cholesky(matrix - bound * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True
