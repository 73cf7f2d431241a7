"""Energy losses from the differential cross sections: -dE/dX = E Int v (d sigma/dv) dv."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from fitkit.checks import Array
from fitkit.physics.elements import number_within
from fitkit.physics.losses import ionisation
from fitkit.physics.losses.cross_sections import CrossSectionTerm, evaluate, muon_energy, terms
from fitkit.physics.losses.sets import DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import Medium, get_medium

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NEGLIGIBLE = 1e-7  # of the range of v, left out at either end


def continuous_loss(
    process: str,
    medium: str | Medium,
    energy_gev: ArrayLike,
    v_cut: float,
    cross_sections: str = DEFAULT_CROSS_SECTIONS,
) -> Array:
    """Return the mean loss in GeV cm2/g to collisions with v below `v_cut`."""
    medium, energy = get_medium(medium), muon_energy(energy_gev)
    v_cut = number_within("v_cut", v_cut, 1e-6, 1)
    column = energy[..., None]
    if process != "ionisation":
        parts = terms(process, medium, column, cross_sections)
        if _share_their_range(parts, v_cut):
            parts = terms(process, medium, column, cross_sections, merged=True)
        return np.sum([_loss(term, column, v_cut) for term in parts], axis=0)

    # Soft collisions feel the atom's binding, so only the radiative correction is integrated.
    def correction(energy_gev: Array, v: Array) -> Array:
        return ionisation.knock_on(medium, energy_gev, v) * ionisation.radiative_correction(energy_gev, v)

    low, high = ionisation.knock_on_limits(medium, column)
    radiated = _loss((low, high, correction), column, v_cut, smallest=0)
    return ionisation.restricted_bethe_bloch(medium, energy, v_cut) + radiated


def mean_loss(
    process: str, medium: str | Medium, energy_gev: ArrayLike, cross_sections: str = DEFAULT_CROSS_SECTIONS
) -> Array:
    """Return the whole mean loss to one process, in GeV cm2/g."""
    return continuous_loss(process, medium, energy_gev, 1.0, cross_sections)


def _share_their_range(parts: list[CrossSectionTerm], v_cut: float) -> bool:
    """Whether all run from one v up to the cut. Their sum then has no kinks, and one integral serves them all."""
    first_low = parts[0][0]
    return all(np.array_equal(low, first_low) and (high >= v_cut).all() for low, high, _ in parts)


def _loss(term: CrossSectionTerm, energy_gev: Array, v_cut: float, smallest: float = _NEGLIGIBLE) -> Array:
    """Integrate in ln(v / (1 - v)), which resolves both ends. The last axis of `energy_gev` has length 1."""
    high = np.minimum(term[1], min(v_cut, 1 - _NEGLIGIBLE))
    low = np.clip(term[0], smallest * high, high)
    # Below v = 0.05 the integrand spans many decades smoothly; above, it has the structure.
    middle = np.clip(0.05, low, high)
    total = np.zeros(energy_gev.shape[:-1])
    for start, stop in ((logit(low), logit(middle)), (logit(middle), logit(high))):
        if (stop > start).any():
            v = expit(start + (stop - start) * (_NODES + 1) / 2)
            weights = (stop - start) / 2 * _WEIGHTS * v * (1 - v)
            total += (weights * energy_gev * v * evaluate(term, energy_gev, v)).sum(axis=-1)
    return total
