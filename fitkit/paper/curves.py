"""The curves that the paper's claims and figures compare, over its own ranges and so without range warnings."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.models.registry import get_model
from fitkit.models.validity import outside
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import mean_loss
from fitkit.physics.losses.ionisation import restricted_bethe_bloch
from fitkit.physics.losses.mean_losses import unchecked_total_loss
from fitkit.physics.media import get_medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.numerical_flux import integral_above, starting_energy
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.spectrum.family import SpectrumNodes
from fitkit.physics.spectrum.five_parameter import SPECTRA, Spectrum, get_spectrum

BAIKAL_DEPTH_KMWE = 1.15
DEEPEST_KMWE = 23.23

# Bugaev et al., Phys. Rev. D 58 (1998) 054001: the top momentum of each piece in GeV, C, and g0 to g3.
_VERTICAL_1998 = (
    (927.65, 2.950e-3, (0.3061, 1.2743, -0.2630, 0.0252)),
    (1587.8, 1.781e-2, (1.7910, 0.3040)),
    (4.1625e5, 14.35, (3.6720,)),
    (np.inf, 1e3, (4.0,)),
)


def vertical_spectrum_1998(energy_gev: Array) -> Array:
    """Return D = C p^-(g0 + g1 l + g2 l^2 + g3 l^3), l = log10(p / GeV): the nearest public kin of the NSS tables."""
    pieces = [scale * energy_gev ** -polyval(np.log10(energy_gev), index) for _, scale, index in _VERTICAL_1998]
    return np.select([energy_gev <= top for top, _, _ in _VERTICAL_1998], pieces)


def sea_level(row: str, energy_gev: Array, cos_theta: Array | float) -> Array:
    """Return Eq. 3.3 for a row of Table I."""
    return SPECTRA[row].density(SpectrumNodes(energy_gev, np.asarray(cos_theta)))


def model_flux(
    model: str,
    slant_depth_kmwe: ArrayLike,
    threshold_gev: ArrayLike,
    cos_theta: ArrayLike = 1.0,
    spectrum: str | Spectrum = "kbs",
    medium: str = "water",
    differential: bool = False,
) -> Array:
    """Return a model's flux on arrays that broadcast, with NaN past the depth where it ends."""
    cos, slant, energy = np.broadcast_arrays(
        *(np.asarray(item, float) for item in (cos_theta, slant_depth_kmwe, threshold_gev))
    )
    nodes, carrier = (
        Nodes(cos.ravel(), slant.ravel(), energy.ravel(), get_medium(medium), differential),
        get_model(model),
    )
    reached = ~outside(nodes.slant_depth_kmwe, *carrier.depth_limits(nodes, fitting=False))
    flux = np.full(len(nodes), np.nan)
    flux[reached] = carrier.prepare(nodes[reached]).flux(get_spectrum(spectrum))
    return flux.reshape(cos.shape)


def exact_correction(
    slant_depth_kmwe: ArrayLike,
    threshold_gev: ArrayLike,
    cos_theta: ArrayLike = 1.0,
    spectrum: str | Spectrum = "kbs",
) -> Array:
    """Return I_cl / I_fl in water (Eq. 5.1), with the paper's total loss above and transport below."""
    start = starting_energy(unchecked_total_loss, np.asarray(threshold_gev, float), np.asarray(slant_depth_kmwe, float))
    continuous = integral_above(
        get_spectrum(spectrum), start, effective_cosine(np.asarray(cos_theta, float), "modified")
    )
    return continuous / model_flux("transport", slant_depth_kmwe, threshold_gev, cos_theta, spectrum)


def water_losses(energy_gev: Array) -> dict[str, Array]:
    """Return the mean losses in GeV cm2/g from the cross sections: each process, `total` and `bethe_bloch`."""
    losses = {process: mean_loss(process, "water", energy_gev) for process in PROCESSES}
    classic = restricted_bethe_bloch(get_medium("water"), energy_gev, 1.0)
    return {**losses, "total": np.sum(list(losses.values()), axis=0), "bethe_bloch": classic}


def largest_deviation(values: Array, reference: Array | float) -> float:
    """Return the largest of |values / reference - 1|."""
    return float(np.abs(values / reference - 1).max())
