"""I_cl: the flux under continuous losses of any form, by quadrature (Eqs. 2.2 and 2.3)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import RangeError, warn
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.geometry import G_CM2_PER_KMWE
from fitkit.physics.losses.mean_losses import LOSS_RANGE_GEV, unchecked_total_loss
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.spectrum.atmosphere import COSINES, effective_cosine
from fitkit.physics.spectrum.five_parameter import Spectrum, density, get_spectrum

LossFunction = Callable[[Array], Array]

_ENERGY_LIMITS_GEV = (1.0, 1e9)
_RANGE_CELLS = 450


def numerical_continuous_flux(
    slant_depth_kmwe: ArrayLike,
    cos_theta: ArrayLike = 1.0,
    threshold_gev: ArrayLike = DEFAULT_THRESHOLD_GEV,
    spectrum: str | Spectrum = "kbs",
    loss: LossFunction | None = None,
    cosine: str = "modified",
) -> Array:
    """Return I_cl, the flux at depth if the losses did not fluctuate, by quadrature (Eq. 2.2).

    Parameters
    ----------
    slant_depth_kmwe, cos_theta, threshold_gev
        The slant depth in km w.e., the zenith cosine, and the lowest energy in GeV at that depth. They broadcast.
    spectrum
        A row of Table I, or a `Spectrum`.
    loss
        A function from energies in GeV to L(E) in GeV cm2/g. The default is the paper's total loss in water.
    cosine
        ``"modified"`` for cos(theta**), or ``"geometric"`` for cos(theta*).

    Returns
    -------
    numpy.ndarray
        The flux in cm-2 s-1 sr-1.

    Examples
    --------
    >>> print(f"{fitkit.formulae.numerical_continuous_flux(3):.1e}")
    2.0e-08
    """
    checks.one_of("cosine", cosine, COSINES)
    depth, cos, threshold = checks.paired(
        slant_depth=checks.non_negative("slant depth", slant_depth_kmwe),
        cos_theta=checks.cosine(cos_theta),
        threshold=checks.positive("threshold", threshold_gev, "GeV"),
    )
    start = starting_energy(loss or unchecked_total_loss, threshold, depth)
    if loss is None and (start > LOSS_RANGE_GEV[1]).any():
        warn(
            [
                Caveat(
                    "model range",
                    f"muons start at {start.max():.2g} GeV, outside the range 1-1e8 GeV of the paper's total loss",
                )
            ]
        )
    return integral_above(get_spectrum(spectrum), start, effective_cosine(cos, cosine))


def starting_energy(loss: LossFunction, threshold_gev: Array, slant_depth_kmwe: Array) -> Array:
    """Solve Eq. 2.3 for E_s in GeV, by tabulating the range and its inverse."""
    low, high = _ENERGY_LIMITS_GEV
    if ((threshold_gev < low) | (threshold_gev > high)).any():
        raise RangeError("energy losses are known from 1 to 1e9 GeV: give a threshold in that range")

    def path_per_e_fold(log_energy: Array) -> Array:
        energy = np.exp(log_energy)
        return energy / (checks.positive("the energy loss", loss(energy)) * G_CM2_PER_KMWE)

    edges = np.linspace(np.log(low), np.log(high), _RANGE_CELLS + 1)
    nodes, weights = panels(edges, 2)
    ranges = np.append(0, np.cumsum((path_per_e_fold(nodes) * weights).sum(axis=1)))
    slopes = path_per_e_fold(edges)
    needed = CubicHermiteSpline(edges, ranges, slopes)(np.log(threshold_gev)) + slant_depth_kmwe
    if (needed > ranges[-1]).any():
        raise RangeError("muons would have to start above 1e9 GeV, where no loss is known: reduce the depth")
    return np.exp(CubicHermiteSpline(ranges, edges, 1 / slopes)(needed))


def integral_above(spectrum: Spectrum, start_gev: Array, effective_cos: Array) -> Array:
    """Integrate D above each starting energy, over 60 e-folds and then as a power law."""
    edges = np.append(np.arange(0, 16, 0.5), np.arange(16.0, 61, 2))
    total = np.zeros(np.broadcast(start_gev, effective_cos).shape)
    for nodes, weights in zip(*panels(edges, 10), strict=True):
        energy = start_gev[..., None] * np.exp(nodes)
        total += (energy * density(spectrum, energy, effective_cos[..., None])) @ weights
    top = start_gev * np.exp(edges[-1])
    index = spectrum.gamma + spectrum.delta_gamma - (spectrum.R_c > 0)
    return total + top * density(spectrum, top, effective_cos) / index
