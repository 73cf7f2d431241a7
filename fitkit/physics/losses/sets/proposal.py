"""The default cross sections of PROPOSAL 7.6: Koehne et al., Comput. Phys. Commun. 184 (2013) 2070.

They differ from MUM's in bremsstrahlung and in photonuclear scattering. The LPM effect is left out.
"""

import numpy as np
from scipy.special import zeta

from fitkit.checks import Array
from fitkit.physics.elements import Element
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.losses.sets import mum
from fitkit.physics.losses.sets.definition import CrossSectionSet, Formula
from fitkit.physics.particle_constants import ELECTRON_MASS_GEV as M
from fitkit.physics.particle_constants import (
    ELECTRON_RADIUS_CM,
    FINE_STRUCTURE,
    NEUTRON_MASS_GEV,
    PION_MASS_GEV,
    PROTON_MASS_GEV,
    SQRT_E,
)
from fitkit.physics.particle_constants import MUON_MASS_GEV as MU

_Q2_NODES = 32
_EMC_REGION_X = 0.3  # above this Bjorken x, binding and Fermi motion replace shadowing


def bremsstrahlung_on_nucleus(element: Element, energy_gev: Array, v: Array) -> Array:
    """Kelner, Kokoulin, Petrukhin, preprint MEPhI 024-95 (1995), with the excitation of the nucleus."""
    q_min = MU**2 * v / (2 * energy_gev * (1 - v))
    form_factor = 1.54 * element.a_g_mol**0.27
    size = np.log(form_factor / (1 + q_min * (form_factor * SQRT_E - 2) / MU))
    radius = element.radiation_log * element.z ** (-1 / 3)
    elastic = np.log(MU * radius / (M + SQRT_E * q_min * radius)) - size
    excitation = 0.0 if element.z == 1 else size / element.z
    return _bremsstrahlung_factor(element, v) * (elastic + excitation)


def bremsstrahlung_on_electrons(element: Element, energy_gev: Array, v: Array) -> Array:
    """Kelner, Kokoulin, Petrukhin, Phys. At. Nucl. 60 (1997) 576: only the photons that the muon emits.

    Like PROPOSAL's, it turns slightly negative just below its upper limit.
    """
    q_min = MU**2 * v / (2 * energy_gev * (1 - v))
    radius = (446.0 if element.z == 1 else 1429.0) * element.z ** (-2 / 3)
    log = np.log(MU * radius / ((1 + q_min * MU / (SQRT_E * M**2)) * (M + SQRT_E * q_min * radius)))
    return _bremsstrahlung_factor(element, v) * log / element.z


def photonuclear(element: Element, energy_gev: Array, v: Array) -> Array:
    """Deep-inelastic scattering, integrated over Q^2: Dutta et al., Phys. Rev. D 63 (2001) 094020."""
    mass = _nucleon_mass_gev(element)
    highest = 2 * mass * (v * energy_gev - _pion_threshold_gev(element))
    lowest = (MU**2 * v**2 - MU**4 / (2 * energy_gev**2)) / (1 - v)
    allowed = lowest < highest
    log_q2, weights = panels(np.log(np.column_stack([lowest[allowed], highest[allowed]])), _Q2_NODES)
    energy, fraction = energy_gev[allowed], v[allowed]
    transfer_gev = fraction * energy
    shadowing = _real_photon_shadowing(element, transfer_gev)

    integral = np.zeros(fraction.shape)
    for q2, weight in zip(np.exp(log_q2[:, 0].T), weights[:, 0].T, strict=True):
        x = q2 / (2 * mass * transfer_gev)
        transverse = fraction**2 / 2 * (1 - 2 * MU**2 / q2) * (1 + q2 / transfer_gev**2)
        kinematics = 1 - fraction - q2 / (4 * energy**2) + transverse
        structure = _proton_structure(x, q2, 2 * mass * transfer_gev) * _effective_protons(element, x, shadowing)
        integral += weight * kinematics * structure / q2
    result = np.zeros(v.shape)
    result[allowed] = 4 * np.pi * (M * ELECTRON_RADIUS_CM) ** 2 * np.maximum(integral, 0) / fraction
    return result


def _electron_limits(element: Element, energy_gev: Array) -> tuple[Array, Array]:
    lowest, highest = mum.bremsstrahlung_limits(element, energy_gev)
    energy_less_momentum = MU**2 / (energy_gev + np.sqrt(energy_gev**2 - MU**2))
    return lowest, np.minimum(highest, M * (energy_gev - MU) / (energy_gev * (energy_less_momentum + M)))


def _photonuclear_limits(element: Element, energy_gev: Array) -> tuple[Array, Array]:
    mass = _nucleon_mass_gev(element)
    return _pion_threshold_gev(element) / energy_gev, 1 - (mass**2 + MU**2) / (2 * mass * energy_gev)


def _bremsstrahlung_factor(element: Element, v: Array) -> Array:
    return FINE_STRUCTURE * (2 * ELECTRON_RADIUS_CM * element.z * M / MU) ** 2 * (4 / 3 * (1 - v) + v**2) / v


def _nucleon_mass_gev(element: Element) -> float:
    return (element.z * PROTON_MASS_GEV + (element.a_g_mol - element.z) * NEUTRON_MASS_GEV) / element.a_g_mol


def _pion_threshold_gev(element: Element) -> float:
    return PION_MASS_GEV + PION_MASS_GEV**2 / (2 * _nucleon_mass_gev(element))


def _proton_structure(x: Array, q2: Array, two_m_nu_gev2: Array) -> Array:
    """F_2 of ALLM97: Abramowicz, Levy, hep-ph/9712415, as revised in 2004."""
    log_tau = np.log(np.log1p(np.log1p(q2 / 0.52544) / np.log(0.52544 / 0.06527)))
    log_one_minus_x = np.log1p(-x)

    def rising(start: float, rise: float, power: float) -> Array:
        return start + rise * np.exp(power * log_tau)

    def saturating(start: float, end: float, power: float) -> Array:
        return end + (start - end) / (1 + np.exp(power * log_tau))

    def exchange(mass_gev2: float, a: Array, b: Array, c: Array) -> Array:
        return c * np.exp(a * np.log((q2 + mass_gev2) / (mass_gev2 + two_m_nu_gev2)) + b * log_one_minus_x)

    pomeron = exchange(
        49.457,
        a=saturating(-0.0808, -0.44812, 1.1709),
        b=rising(0.36292, 1.8917, 1.8439),
        c=saturating(0.28067, 0.22291, 2.1979),
    )
    reggeon = exchange(
        0.15052,
        a=rising(0.58400, 0.37888, 2.6063),
        b=rising(0.01147, 3.7582, 0.49338),
        c=rising(0.80107, 0.97307, 3.4942),
    )
    return q2 / (q2 + 0.31985) * (pomeron + reggeon)


def _real_photon_shadowing(element: Element, transfer_gev: Array) -> Array:
    sigma_microbarn = 112.2 * (0.609 * transfer_gev**0.0988 + 1.037 * transfer_gev**-0.5944)
    return 1 / 4 + 3 / 4 * mum.shadowing(element, sigma_microbarn)


def _effective_protons(element: Element, x: Array, shadowing: Array) -> Array:
    """F_2 of the nucleus over the proton's: Butkevich, Mikheyev, JETP 95 (2002) 11."""
    neutron_over_proton = 1 + x * (-1.85 + x * (2.45 + x * (-2.35 + x)))  # BCDMS, Phys. Lett. B 237 (1990) 599
    free = element.z + (element.a_g_mol - element.z) * neutron_over_proton
    if element.z == 1:
        return free
    surface = _surface_fraction(element)
    rising = x ** (0.129 * surface) * (1 + 0.456 * surface)
    shadowed = np.where(rising < shadowing, shadowing, rising * (1 - 0.553 * surface * x))
    u, u_0 = 1 / (1 - x), 1 / (1 - 0.278)
    binding = u - u_0 - PION_MASS_GEV / _nucleon_mass_gev(element) * (u**2 - u_0**2)
    return free * np.where(x > _EMC_REGION_X, 1 - 0.437 * surface * (1 - x / 2) * binding, shadowed)


def _surface_fraction(element: Element) -> float:
    """The share of the nucleons that lie at the surface of a Woods-Saxon nucleus."""
    density_per_fm3, skin_fm = 0.17, 0.54
    radius_fm = 1.12 * element.a_g_mol ** (1 / 3) - 0.86 * element.a_g_mol ** (-1 / 3)
    skin = skin_fm * radius_fm**2 * np.log(2) + skin_fm**2 * radius_fm * np.pi**2 / 6 + 1.5 * skin_fm**3 * zeta(3)
    return float(1 - 4 * np.pi * density_per_fm3 / element.a_g_mol * skin)


PROPOSAL = CrossSectionSet(
    "PROPOSAL's defaults: Kelner-Kokoulin-Petrukhin bremsstrahlung and ALLM97 photonuclear scattering",
    {
        "bremsstrahlung": (
            Formula(mum.bremsstrahlung_limits, bremsstrahlung_on_nucleus),
            Formula(_electron_limits, bremsstrahlung_on_electrons),
        ),
        "pair": mum.MUM.radiative["pair"],
        "photonuclear": (Formula(_photonuclear_limits, photonuclear),),
    },
)
