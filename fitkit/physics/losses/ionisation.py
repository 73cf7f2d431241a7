"""Ionisation: the Bethe-Bloch loss and knock-on electrons, as in hep-ph/0010322."""

import numpy as np

from fitkit.checks import Array
from fitkit.physics.media import Medium
from fitkit.physics.particle_constants import AVOGADRO_PER_MOL, ELECTRON_RADIUS_CM, FINE_STRUCTURE
from fitkit.physics.particle_constants import ELECTRON_MASS_GEV as M
from fitkit.physics.particle_constants import MUON_MASS_GEV as MU


def knock_on_limits(medium: Medium, energy_gev: Array) -> tuple[Array, Array]:
    """The range of v: from the mean excitation energy to a head-on collision."""
    return 1e-9 * medium.excitation_ev / energy_gev, energy_gev / (energy_gev + MU**2 / (2 * M))


def knock_on(medium: Medium, energy_gev: Array, v: Array) -> Array:
    """d sigma/dv in cm2/g on free electrons, inside the limits and without the radiative correction."""
    v_max = knock_on_limits(medium, energy_gev)[1]
    return _strength_gev_cm2_g(medium) / (energy_gev * v**2) * (1 - v / v_max + v**2 / 2)


def radiative_correction(energy_gev: Array, v: Array) -> Array:
    """Bremsstrahlung of the struck electron, as a fraction of `knock_on`.

    Kelner, Kokoulin, Petrukhin, Phys. At. Nucl. 60 (1997) 576.
    """
    log = np.log1p(2 * v * energy_gev / M)
    return FINE_STRUCTURE / (2 * np.pi) * log * (np.log(4 * energy_gev**2 * (1 - v) / MU**2) - log)


def restricted_bethe_bloch(medium: Medium, energy_gev: Array, v_cut: float) -> Array:
    """Bethe-Bloch loss in GeV cm2/g with the density effect, less the loss to `knock_on` above `v_cut`."""
    p2 = energy_gev**2 - MU**2
    beta2 = p2 / energy_gev**2
    transfer_gev = 2 * M * p2 / (MU**2 + M**2 + 2 * M * energy_gev)
    log = np.log(2 * M * p2 * transfer_gev / (MU * 1e-9 * medium.excitation_ev) ** 2)
    bracket = log + (transfer_gev / (2 * energy_gev)) ** 2 - 2 * beta2 - _density_effect(medium, p2)
    v_max = knock_on_limits(medium, energy_gev)[1]
    cut = np.minimum(v_cut, v_max)
    hard = np.log(v_max / cut) - 1 + cut / v_max + (v_max**2 - cut**2) / 4
    return 1.535e-4 * medium.z_over_a / beta2 * bracket - _strength_gev_cm2_g(medium) * hard


def _density_effect(medium: Medium, p2: Array) -> Array:
    """Sternheimer, Berger, Seltzer, At. Data Nucl. Data Tables 30 (1984) 261."""
    x0, x1, a, m = medium.density_effect
    x = np.log10(p2 / MU**2) / 2
    return np.where(x > x0, 4.6052 * x - medium.density_effect_offset + a * np.maximum(x1 - x, 0) ** m, 0.0)


def _strength_gev_cm2_g(medium: Medium) -> float:
    electrons_mol_g = sum(element.z * moles for element, moles in medium.atoms_mol_g.items())
    return 2 * np.pi * ELECTRON_RADIUS_CM**2 * M * AVOGADRO_PER_MOL * electrons_mol_g
