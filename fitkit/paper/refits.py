"""Tables II, III and IV, fitted again and compared with the published ones as curves.

The coefficients of such polynomials are so correlated that two equally good sets can look unrelated.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.models.analytic.correction import Correction
from fitkit.models.analytic.correction_fit import fit_correction
from fitkit.models.table.model import bundled_table
from fitkit.paper.curves import exact_correction, largest_deviation, water_losses
from fitkit.physics.losses.mean_losses import B_COEFFICIENTS, B_RANGE_GEV
from fitkit.physics.spectrum.atmosphere import POLYNOMIAL_PIECES, cos_theta_star

_LAWSON_STEPS = 50


@dataclass(frozen=True, eq=False)
class Refit:
    """Two sets of coefficients, and the largest relative differences between their curves and the exact one."""

    curve: str
    published: Array
    refitted: Array
    curves_differ_by: float
    published_error: float
    refitted_error: float


def b_terms() -> tuple[Refit, ...]:
    """Table II, from the cross sections. Coefficients are in 1e-6 cm2/g."""
    energy = np.geomspace(*B_RANGE_GEV, 200)
    losses = water_losses(energy)
    return tuple(
        _refit(f"{process}, 50 GeV to 70 PeV", np.log(energy), 1e6 * losses[process] / energy, published)
        for process, published in B_COEFFICIENTS.items()
    )


def correction_factor() -> tuple[Refit, ...]:
    """Table III, from the bundled survival table. The exact curve comes from transport."""
    paper, ours = Correction.paper(), fit_correction(bundled_table())
    depth, threshold = np.meshgrid(np.linspace(1, 15, 57), np.geomspace(10, 1e3, 21))
    curves = paper(depth, threshold), ours(depth, threshold), exact_correction(depth, threshold)
    return (_comparison("1-15 km w.e., 10 GeV to 1 TeV", paper.coefficients, ours.coefficients, *curves),)


def effective_cosine() -> tuple[Refit, ...]:
    """Table IV, from Eq. A1."""
    rows, low = [], 0.0
    for high, published in POLYNOMIAL_PIECES:
        cos = np.linspace(low, high, 400)
        rows.append(_refit(f"cos(theta) {low:g}-{high:g}", cos, cos_theta_star(cos), published))
        low = high
    return tuple(rows)


def _refit(name: str, x: Array, exact: Array, published: tuple[float, ...]) -> Refit:
    """The paper quotes largest errors, so Lawson's reweighting turns least squares into the minimax fit."""
    weights = np.ones(len(x))
    for _ in range(_LAWSON_STEPS):
        refitted = polyfit(x, exact, len(published) - 1, w=np.sqrt(weights) / exact)
        weights *= np.abs(polyval(x, refitted) / exact - 1)
        weights /= weights.sum()
    return _comparison(name, published, refitted, polyval(x, published), polyval(x, refitted), exact)


def _comparison(
    name: str, published: ArrayLike, refitted: ArrayLike, theirs: Array, ours: Array, exact: Array
) -> Refit:
    return Refit(
        curve=name,
        published=np.array(published),
        refitted=np.array(refitted),
        curves_differ_by=largest_deviation(ours, theirs),
        published_error=largest_deviation(theirs, exact),
        refitted_error=largest_deviation(ours, exact),
    )
