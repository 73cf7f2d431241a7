"""The cross sections of MUM: Sokalski, Bugaev, Klimushin, Phys. Rev. D 64 (2001) 074015."""

from collections.abc import Sequence

import numpy as np

from fitkit.checks import Array
from fitkit.physics.elements import Element
from fitkit.physics.losses.sets.definition import CrossSectionSet, Formula
from fitkit.physics.particle_constants import ELECTRON_MASS_GEV as M
from fitkit.physics.particle_constants import ELECTRON_RADIUS_CM, FINE_STRUCTURE, SQRT_E
from fitkit.physics.particle_constants import MUON_MASS_GEV as MU

# Sixteen points integrate over the pair's asymmetry to 0.01%.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def bremsstrahlung_limits(element: Element, energy_gev: Array) -> tuple[Array, Array]:
    """The range of v, which starts at zero."""
    return np.zeros_like(energy_gev), 1 - 0.75 * SQRT_E * element.z ** (1 / 3) * MU / energy_gev


def bremsstrahlung(element: Element, energy_gev: Array, v: Array) -> Array:
    """Andreev, Bezrukov, Bugaev, Phys. At. Nucl. 57 (1994) 2066, as in Phys. Rev. D 58 (1998) 054001."""
    z = element.z
    q_min = MU**2 * v / (2 * energy_gev * (1 - v))
    nucleus = _screening(111.7 / (z ** (1 / 3) * M), q_min)
    electrons = _screening(724.2 / (z ** (2 / 3) * M), q_min)
    psi_1, psi_2 = (n + e / z - size for n, e, size in zip(nucleus, electrons, _nuclear_size(z), strict=True))
    bracket = (1 + (1 - v) ** 2) * psi_1 - 2 / 3 * (1 - v) * psi_2
    return FINE_STRUCTURE * (2 * ELECTRON_RADIUS_CM * z * M / MU) ** 2 * np.maximum(bracket, 0) / v


def pair(element: Element, energy_gev: Array, v: Array) -> Array:
    """Kokoulin, Petrukhin, Proc. 12th ICRC (1971) 6, 2436, integrated over the asymmetry rho."""
    return pair_on_each([element], energy_gev, v)[0]


def pair_on_each(elements: Sequence[Element], energy_gev: Array, v: Array) -> Array:
    """`pair` as [element, ...]. Most of the work is kinematics, which all elements share."""
    c = 4 * M / (v * energy_gev)
    d = np.minimum(6 * MU**2 / (energy_gev**2 * (1 - v)), 1)
    rho_max = (1 - d) * np.sqrt(1 - c)
    # The integrand varies fastest near rho = 1, so the variable is ln(1 - rho).
    lowest = np.log((c + d * (2 - d) * (1 - c)) / (1 + rho_max))
    integral = np.zeros((len(elements), *np.shape(v)))
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        gap = np.exp(lowest * node)
        integral -= weight * lowest * gap * _pair_integrands(elements, energy_gev, v, gap * (2 - gap))
    charge2 = np.array([element.z * (element.z + _atomic_electrons(element.z, energy_gev)) for element in elements])
    factor = 4 / (3 * np.pi) * (FINE_STRUCTURE * ELECTRON_RADIUS_CM) ** 2
    return np.where(rho_max > 0, factor * charge2 * (1 - v) / v * integral, 0.0)


def photonuclear(element: Element, energy_gev: Array, v: Array) -> Array:
    """Bezrukov, Bugaev, Sov. J. Nucl. Phys. 33 (1981) 635: no hard component, no lepton-mass terms."""
    sigma_microbarn = 114.3 + 1.647 * np.log(0.0213 * v * energy_gev) ** 2
    t = MU**2 * v**2 / (1 - v)
    h = 1 - 2 / v + 2 / v**2
    m1, m2 = 0.54, 1.8  # squared masses, GeV2
    u_1 = h * (np.log1p(m1 / t) - m1 / (m1 + t)) - 2 * MU**2 / t * (1 - m1 / (4 * (m1 + t)))
    u_2 = h * np.log1p(m2 / t) - 2 * MU**2 / t * (1 - m2 / (4 * t) * np.log1p(t / m2))
    factor = 1e-30 * FINE_STRUCTURE / (8 * np.pi) * element.a_g_mol
    return factor * sigma_microbarn * v * np.maximum(3 * shadowing(element, sigma_microbarn) * u_1 + u_2, 0)


def shadowing(element: Element, sigma_microbarn: Array) -> Array:
    """G of Bezrukov and Bugaev, for a photon with this cross section on a nucleon."""
    if element.z == 1:
        return np.ones_like(sigma_microbarn)
    x = 0.00282 * element.a_g_mol ** (1 / 3) * sigma_microbarn
    return 3 / x**3 * (x**2 / 2 - 1 + (1 + x) * np.exp(-x))


def _pair_limits(element: Element, energy_gev: Array) -> tuple[Array, Array]:
    return 4 * M / energy_gev, bremsstrahlung_limits(element, energy_gev)[1]


def _photonuclear_limits(element: Element, energy_gev: Array) -> tuple[Array, Array]:
    return 0.8 / energy_gev, np.ones_like(energy_gev)


def _screening(radius_per_gev: float, q_min: Array) -> tuple[Array, Array]:
    x = np.maximum(radius_per_gev * q_min, 1e-100)
    x2 = x * x
    log = np.log((MU * radius_per_gev) ** 2 / (1 + x2)) / 2
    arc = x * np.arctan(1 / x)
    last = np.where(x > 1e3, -5 / 6, 2 * x2 * (1 - arc - 0.75 * np.log1p(1 / x2)))
    return 1 / 2 + log - arc, 1 / 3 + log + last


def _nuclear_size(z: float) -> tuple[float, float]:
    if z == 1:
        return 0.0, 0.0
    ratio = z ** (1 / 3) / 1.9  # mu / q_c
    s = np.sqrt(1 + 4 * ratio**2)
    w = np.log((s + 1) / (s - 1))
    return np.log(ratio) + s * w / 2, np.log(ratio) + s * (3 - s**2) * w / 4 + 2 * ratio**2


def _pair_integrands(elements: Sequence[Element], energy_gev: Array, v: Array, one_minus_r: Array) -> Array:
    """Phi_e + (m/mu)^2 Phi_mu at r = rho^2, for each element."""
    r = 1 - one_minus_r
    h = v**2 / (2 * (1 - v))
    xi = (MU / (2 * M)) ** 2 * 2 * h * one_minus_r
    recoil = (one_minus_r - h) / (1 + xi)
    b_e = ((2 + r) * (1 + h) + xi * (3 + r)) * np.log1p(1 / xi) + recoil - (3 + r)
    spin = (1 + 2 * h) * one_minus_r
    b_mu = ((1 + r) * (1 + 1.5 * h) - spin / xi) * np.log1p(xi) + xi * recoil + spin
    # Series take over where the terms above cancel.
    b_e = np.where(xi > 1e3, (3 - r + 2 * h * (1 + r)) / (2 * xi), b_e)
    b_mu = np.where(xi < 1e-3, (5 - r + h * (3 + r)) * xi / 2, b_mu)

    y_e = (5 - r + 4 * h * (1 + r)) / (2 * (1 + 3 * h) * np.log(3 + 1 / xi) - r - 2 * h * (2 - r))
    y_mu = (4 + r + 3 * h * (1 + r)) / ((1 + r) * (1.5 + 2 * h) * np.log(3 + xi) + 1 - 1.5 * r)
    inverse_p = 1 / ((1 + xi) * (1 + y_e))
    q = 2 * M * SQRT_E * (1 + xi) / (energy_gev * v * one_minus_r)
    q_e, q_mu = q * (1 + y_e), q * (1 + y_mu)

    integrands = np.empty((len(elements), *np.shape(v)))
    for row, element in enumerate(elements):
        z3 = element.z ** (1 / 3)
        radius = element.radiation_log / z3
        l_e = -0.5 * np.log((inverse_p + (1.5 * M * z3 / MU) ** 2) * (1 / radius + q_e) ** 2)
        l_mu = np.log(2 / 3 * MU / M / z3) - np.log(1 / radius + q_mu)
        integrands[row] = np.maximum(b_e * l_e, 0) + (M / MU) ** 2 * np.maximum(b_mu * l_mu, 0)
    return integrands


def _atomic_electrons(z: float, energy_gev: Array) -> Array:
    """zeta of Kelner, Phys. At. Nucl. 61 (1998) 448."""
    g_1, g_2 = (4.4e-5, 4.8e-5) if z == 1 else (1.95e-5, 5.3e-5)
    above = 0.073 * np.log(energy_gev / (MU + g_1 * z ** (2 / 3) * energy_gev)) - 0.26
    below = 0.058 * np.log(energy_gev / (MU + g_2 * z ** (1 / 3) * energy_gev)) - 0.14
    return np.divide(above, below, out=np.zeros_like(above), where=above > 0)


MUM = CrossSectionSet(
    "MUM's: Andreev-Bezrukov-Bugaev bremsstrahlung and Bezrukov-Bugaev photonuclear scattering",
    {
        "bremsstrahlung": (Formula(bremsstrahlung_limits, bremsstrahlung),),
        "pair": (Formula(_pair_limits, pair, pair_on_each),),
        "photonuclear": (Formula(_photonuclear_limits, photonuclear),),
    },
)
