"""The formulae of Klimushin, Bugaev and Sokalski (arXiv:hep-ph/0012032), as vectorised functions.

F_fl and the differential spectrum at depth are `fitkit.flux`; their integral over angles is
`fitkit.integrated_flux`.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.models.analytic.correction import Correction
from fitkit.physics.closed_form import continuous_flux
from fitkit.physics.geometry import slant_depth
from fitkit.physics.losses.linear import THREE_SLOPES, TWO_SLOPES, LinearLosses
from fitkit.physics.losses.mean_losses import b_term, ionisation_loss, total_loss
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.numerical_flux import numerical_continuous_flux
from fitkit.physics.spectrum.atmosphere import cos_theta_double_star, cos_theta_star
from fitkit.physics.spectrum.five_parameter import sea_level_flux, vzk_k

__all__ = [
    "THREE_SLOPES",
    "TWO_SLOPES",
    "LinearLosses",
    "b_term",
    "continuous_flux",
    "correction_factor",
    "cos_theta_double_star",
    "cos_theta_star",
    "ionisation_loss",
    "numerical_continuous_flux",
    "sea_level_flux",
    "slant_depth",
    "total_loss",
    "vzk_k",
]


def correction_factor(slant_depth_kmwe: ArrayLike, threshold_gev: ArrayLike = DEFAULT_THRESHOLD_GEV) -> Array:
    """Return the paper's C_f = I_cl / I_fl in pure water (Eq. 5.2 and Table III).

    Parameters
    ----------
    slant_depth_kmwe, threshold_gev
        The slant depth in km w.e., and the lowest energy in GeV that counts at that depth. They broadcast.

    Returns
    -------
    ndarray
        The flux if losses did not fluctuate, over the real flux.

    Examples
    --------
    >>> print(f"{fitkit.formulae.correction_factor(5):.2f}")
    0.80
    """
    return Correction.paper()(slant_depth_kmwe, threshold_gev)
