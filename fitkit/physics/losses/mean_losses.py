"""The paper's parametrisations of the mean energy loss in pure water (Section IV A)."""

from __future__ import annotations

from types import MappingProxyType

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import RangeError, warn
from fitkit.physics.particle_constants import ELECTRON_MASS_GEV, MUON_MASS_GEV

# Table II, in 1e-6 cm2/g.
B_COEFFICIENTS = MappingProxyType(
    {
        "pair": (-11.31e-1, 7.876e-1, -8.192e-2, 3.763e-3, -6.437e-5),
        "bremsstrahlung": (-1.149e-1, 2.963e-1, -2.165e-2, 5.630e-4, -2.119e-6),
        "photonuclear": (3.903e-1, 9.355e-3, -3.378e-3, 4.913e-4, -1.216e-5),
    }
)
B_RANGE_GEV = (50.0, 7e7)
LOSS_RANGE_GEV = (1.0, 1e8)


def ionisation_loss(energy_gev: ArrayLike) -> Array:
    """Return a(E), the mean loss to ionisation in pure water (Eqs. 4.1 and 4.2).

    Parameters
    ----------
    energy_gev
        The total energy of the muon in GeV. The paper states this formula for 1 to 1e8 GeV.

    Returns
    -------
    numpy.ndarray
        The loss in GeV cm2/g.

    Examples
    --------
    >>> print(f"{fitkit.formulae.ionisation_loss(100):.5f}")
    0.00279
    """
    energy = _checked(energy_gev, "a(E)", LOSS_RANGE_GEV)
    return _ionisation(energy)


def b_term(process: str, energy_gev: ArrayLike) -> Array:
    """Return b(E), the share of its energy that a muon loses to one radiative process in pure water (Eq. 4.3).

    Parameters
    ----------
    process
        ``"pair"``, ``"bremsstrahlung"`` or ``"photonuclear"``.
    energy_gev
        The total energy of the muon in GeV. The paper states this formula for 50 to 7e7 GeV.

    Returns
    -------
    numpy.ndarray
        The share lost per depth, in cm2/g.

    Examples
    --------
    >>> print(f"{fitkit.formulae.b_term('pair', 1e4):.1e}")
    1.7e-06
    """
    checks.one_of("process", process, B_COEFFICIENTS)
    energy = _checked(energy_gev, "the b-terms", B_RANGE_GEV)
    return _b_term(process, energy)


def total_loss(energy_gev: ArrayLike) -> Array:
    """Return L(E) = a(E) + b(E) E, the whole mean loss in pure water (Section IV A).

    Parameters
    ----------
    energy_gev
        The total energy of the muon in GeV. The paper states this formula for 1 to 1e8 GeV.

    Returns
    -------
    numpy.ndarray
        The loss in GeV cm2/g.

    Examples
    --------
    >>> print(f"{fitkit.formulae.total_loss(1000):.4f}")
    0.0060
    """
    energy = _checked(energy_gev, "the total loss", LOSS_RANGE_GEV)
    return unchecked_total_loss(energy)


def unchecked_total_loss(energy_gev: Array) -> Array:
    """Return L(E), for callers that check the range themselves."""
    return _ionisation(energy_gev) + energy_gev * sum(_b_term(name, energy_gev) for name in B_COEFFICIENTS)


def ionisation_parts(energy_gev: Array) -> tuple[Array, Array]:
    """Return a_c (Eq. 4.1) and a_e (Eq. 4.2) in GeV cm2/g, for checked input."""
    largest_transfer = energy_gev / (1 + MUON_MASS_GEV**2 / (2 * ELECTRON_MASS_GEV * energy_gev))
    log_transfer = np.log(largest_transfer / MUON_MASS_GEV)
    classic = np.where(energy_gev <= 45, 2.106 + 0.0950 * log_transfer, 2.163 + 0.0853 * log_transfer)
    return 1e-3 * classic, 1e-6 * polyval(np.log(energy_gev), (3.54, 3.785, 1.15, 0.0615))


def _ionisation(energy_gev: Array) -> Array:
    return np.add(*ionisation_parts(energy_gev))


def _b_term(process: str, energy_gev: Array) -> Array:
    return 1e-6 * polyval(np.log(energy_gev), B_COEFFICIENTS[process])


def _checked(energy_gev: ArrayLike, what: str, stated_gev: tuple[float, float]) -> Array:
    energy = checks.positive("energy", energy_gev, "GeV")
    stated = f"the range {stated_gev[0]:g}-{stated_gev[1]:g} GeV in which the paper gives {what}"
    if ((energy < MUON_MASS_GEV) | (energy > 1e10)).any():
        raise RangeError(f"an energy is below the muon's mass or above 1e10 GeV: stay near {stated}")
    outside = (energy < stated_gev[0] * (1 - 1e-9)) | (energy > stated_gev[1] * (1 + 1e-9))
    if outside.any():
        warn([Caveat("model range", f"E = {energy[outside].flat[0]:g} GeV is outside {stated}")])
    return energy
