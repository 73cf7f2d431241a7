"""F_cl: the flux under continuous linear losses, in closed form (Appendix B)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.losses.linear import TWO_SLOPES, LinearLosses
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.spectrum.atmosphere import COSINES, effective_cosine
from fitkit.physics.spectrum.five_parameter import Spectrum
from fitkit.physics.spectrum.registry import get_spectrum

_MAX_Z = 0.8
_MAX_RATIO = _MAX_Z / (1 - _MAX_Z)  # of E_cr to E_s
_LOG_TOLERANCE = math.log(1e-12)  # on z^n; the coefficients make the remainder 20 times smaller still
ONLY_FIVE_PARAMETERS = (
    "the paper's formula holds for the five-parameter spectrum only, not for a prompt term, a knee or your own spectrum"
)
_ORDERS = np.arange(1.0, _LOG_TOLERANCE / math.log(_MAX_Z) + 2)
_CHUNK = 512  # keeps the table of powers in the cache, and memory linear in the points


def continuous_flux(
    slant_depth_kmwe: ArrayLike,
    cos_theta: ArrayLike = 1.0,
    threshold_gev: ArrayLike = DEFAULT_THRESHOLD_GEV,
    spectrum: str | Spectrum = "kbs",
    losses: LinearLosses = TWO_SLOPES,
    cosine: str = "modified",
    terms: int | None = None,
) -> Array:
    """Return F_cl (Eqs. 5.4 and 5.5): the flux at depth if losses were linear in the energy and did not fluctuate.

    It is exact for those losses at any depth, and below the real flux.

    Parameters
    ----------
    slant_depth_kmwe, cos_theta, threshold_gev
        The slant depth in km w.e., the zenith cosine, and the lowest energy in GeV that counts. They broadcast.
    spectrum
        A row of Table I, or a Spectrum without a prompt term or a knee.
    losses
        The slopes of the energy loss.
    cosine
        `"modified"` for cos(theta**), or `"geometric"` for cos(theta*).
    terms
        How many terms of the series S(z, gamma) to keep, as the paper does. By default it is fully summed.

    Returns
    -------
    ndarray
        The flux in cm-2 s-1 sr-1.

    Examples
    --------
    >>> print(f"{fitkit.formulae.continuous_flux(2):.2e}")
    9.59e-08
    """
    checks.one_of("cosine", cosine, COSINES)
    spectrum = conventional(get_spectrum(spectrum))
    start, cos = checks.paired(
        slant_depth_and_threshold=losses.starting_energy(threshold_gev, slant_depth_kmwe),
        cos_theta=checks.cosine(cos_theta),
    )
    effective_cos = effective_cosine(cos, cosine).ravel()
    if terms is None:
        flux = flux_above(spectrum, start.ravel(), effective_cos)
    else:
        terms = checks.whole_number("terms", terms, 1, len(_ORDERS))
        critical = _critical_energies(spectrum, effective_cos)
        pion, kaon = _series(start.ravel(), critical, spectrum.gamma, terms)
        flux = spectrum.A0 * (pion + spectrum.B0 * kaon)
    return flux.reshape(start.shape)[()]


def conventional(spectrum: object) -> Spectrum:
    """Return the spectrum, or refuse one that is not of the paper's five-parameter form."""
    if not (isinstance(spectrum, Spectrum) and spectrum.is_conventional):
        raise RangeError(f'{ONLY_FIVE_PARAMETERS}: use `model="transport"`')
    return spectrum


def flux_above(spectrum: Spectrum, start_gev: Array, effective_cos: Array) -> Array:
    """Return the integral of D above each starting energy (Eq. B7), for checked one-dimensional input."""
    pion, kaon = _tails(start_gev, _critical_energies(spectrum, effective_cos), spectrum.gamma)
    return spectrum.A0 * (pion + spectrum.B0 * kaon)


def _critical_energies(spectrum: Spectrum, effective_cos: Array) -> Array:
    """Eq. 3.2, as a row for pions and a row for kaons."""
    return np.array([[spectrum.E_pi], [spectrum.E_K]]) / effective_cos


def _tails(start: Array, critical: Array, gamma: float) -> Array:
    """The integral of E^-gamma / (1 + E/E_cr) above E_s."""
    if len(start) > _CHUNK:
        cuts = [slice(first, first + _CHUNK) for first in range(0, len(start), _CHUNK)]
        return np.concatenate([_tails(start[cut], critical[:, cut], gamma) for cut in cuts], axis=-1)
    if np.maximum.reduce(critical / start, axis=None, initial=0) <= _MAX_RATIO:
        return _series(start, critical, gamma)
    # The series crawls as z -> 1, so it starts no lower than z = _MAX_Z and quadrature bridges the gap.
    pivot = np.maximum(start, critical / _MAX_RATIO)
    sums, gap = _series(pivot, critical, gamma), pivot > start
    low, high = np.log(np.broadcast_to(start, gap.shape)[gap]), np.log(pivot[gap])
    fractions, weights = panels(np.linspace(0, 1, 2 + int((high - low).max(initial=0) / 2)), 14)
    log_energy = low[:, None] + (high - low)[:, None] * fractions.ravel()
    integrand = np.exp((1 - gamma) * log_energy) / (1 + np.exp(log_energy) / critical[gap][:, None])
    sums[gap] += (high - low) * (integrand @ weights.ravel())
    return sums


def _series(start: Array, critical: Array, gamma: float, terms: int = 0) -> Array:
    """z E_s^(1-gamma) S(z, gamma) / gamma with z = E_cr / (E_s + E_cr), which is Eq. B7 rearranged."""
    z = critical / (start + critical)
    log_z = np.log(z + 1e-300)
    orders = _ORDERS[: terms - 1 if terms else int(_LOG_TOLERANCE / log_z.max(initial=-700)) + 1]
    coefficients = (orders / (gamma + orders)).cumprod()  # Eq. B6
    return z * start ** (1 - gamma) / gamma * (1 + np.exp(log_z[..., None] * orders) @ coefficients)
