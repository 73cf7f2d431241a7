"""The sea-level muon spectrum (the paper's Section III), with an optional prompt term and knee."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, warn
from fitkit.physics.spectrum.atmosphere import COSINES, MIN_COS_THETA, angle_warnings, effective_cosine

PARAMETERS = ("A0", "B0", "E_pi", "E_K", "gamma")
OPTIONAL_PARAMETERS = ("R_c", "E_knee", "delta_gamma")
LOG_PARAMETERS = ("A0", "B0", "E_pi", "E_K", "E_knee")  # derivatives and minimisers use their logarithms
KNEE_GEV = 3e5
LARGEST_AMPLITUDE = 1e50
GAMMA_LIMITS = (1.0, 10.0)  # at 1 the integral flux can diverge

_KNEE_SHARPNESS = 5.0

# A user's own spectrum: (energy in GeV, cos(theta)) -> cm-2 s-1 sr-1 GeV-1.
SpectrumFunction = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Spectrum:
    """The parameters of D = A0 E^-gamma [1/(1 + E c/E_pi) + B0/(1 + E c/E_K) + R_c] k(E) (Eq. 3.1).

    D is in cm-2 s-1 sr-1 GeV-1, energies are in GeV, and c is the effective cosine. The prompt ratio `R_c`
    and the knee k = [1 + (E/E_knee)^5]^(-delta_gamma/5) are not in the paper, and are off by default.
    """

    A0: float
    B0: float
    E_pi: float
    E_K: float
    gamma: float
    R_c: float = 0.0
    E_knee: float = KNEE_GEV
    delta_gamma: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not ((type(value) is float or isinstance(value, Real)) and 0 <= float(value) < math.inf):
                raise InputError(f"{name} must be a finite number that is not negative, not {value!r}")
            if float(value) > LARGEST_AMPLITUDE and (float(value) > 1e300 or not name.startswith("E_")):
                raise InputError(f"{name} = {value:g} is too large to compute with: check its unit")
        for name in ("A0", "E_pi", "E_K", "E_knee"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above zero")
        if not GAMMA_LIMITS[0] < self.gamma <= GAMMA_LIMITS[1]:
            raise InputError(f"gamma must be above 1 and at most 10 (it is near 2.7), not {self.gamma:g}")

    @property
    def is_conventional(self) -> bool:
        """Whether the prompt term and the knee are both off."""
        return self.R_c == 0 and self.delta_gamma == 0

    def replace(self, **values: float) -> "Spectrum":
        """Return a copy with some parameters changed."""
        for name in values:
            checks.one_of("parameter", name, PARAMETERS + OPTIONAL_PARAMETERS)
        return dataclasses.replace(self, **values)


# Table I. `kbs` is its "Present work" row.
SPECTRA: Mapping[str, Spectrum] = MappingProxyType(
    {
        "kbs": Spectrum(0.175, 0.037, 103.0, 810.0, 2.72),
        "vzk": Spectrum(0.1258, 0.0588, 100.0, 650.0, 2.65),
        "gaisser": Spectrum(0.14, 0.054, 104.545, 772.727, 2.70),
        "lvd": Spectrum(0.2576, 0.054, 104.545, 772.727, 2.77),
        "macro": Spectrum(0.26, 0.054, 104.545, 772.727, 2.78),
    }
)


def get_spectrum(spectrum: str | Spectrum) -> Spectrum:
    """Return the row of Table I with this name, or the spectrum itself."""
    if isinstance(spectrum, Spectrum):
        return spectrum
    checks.one_of("spectrum", spectrum, SPECTRA)
    return SPECTRA[spectrum]


def sea_level_flux(
    energy_gev: ArrayLike,
    cos_theta: ArrayLike = 1.0,
    spectrum: str | Spectrum = "kbs",
    cosine: str = "modified",
) -> Array:
    """Return D(E, theta) in cm-2 s-1 sr-1 GeV-1 (Eq. 3.1), with cos(theta**) or the `"geometric"` cos(theta*).

    The formula describes nature from 0.3 TeV (1.5 TeV near the horizon) to the knee at 300 TeV. Outside
    that range it is evaluated with a warning.
    """
    checks.one_of("cosine", cosine, COSINES)
    energy, cos = checks.paired(energy=checks.positive("energy", energy_gev), cos_theta=checks.cosine(cos_theta))
    spectrum = get_spectrum(spectrum)
    warn(angle_warnings(cos) + energy_warnings(spectrum, energy, energy, cos))
    return density(spectrum, energy, effective_cosine(cos, cosine))


def vzk_k(slant_depth_kmwe: ArrayLike) -> Array:
    """Return the factor k on A0 of the "simplified" VZK spectrum (below Table I), given from 1 km w.e."""
    depth = checks.positive("slant depth", slant_depth_kmwe)
    if (depth < 1).any():
        warn(["VZK's k is given for slant depths from 1 km w.e.; its value at 1 km is used above that depth"])
    return np.select([depth <= 7, depth <= 11], [0.87, 0.79], 0.72)[()]


def density(spectrum: Spectrum, energy_gev: Array, effective_cos: Array) -> Array:
    """Return D (Eq. 3.1) for checked input."""
    _, _, shape, power_law = _factors(spectrum, energy_gev, effective_cos)
    return power_law * shape


def density_gradient(spectrum: Spectrum, energy_gev: Array, effective_cos: Array, optional: bool) -> list[Array]:
    """Return the derivatives of D in the five parameters, then in the `optional` three.

    Those in LOG_PARAMETERS are taken in their logarithm, so the first is D itself.
    """
    pion, kaon, shape, power_law = _factors(spectrum, energy_gev, effective_cos)
    total = power_law * shape
    kaon_part = power_law * spectrum.B0 * kaon
    rows = [
        total,
        kaon_part,
        power_law * pion * (1 - pion),
        kaon_part * (1 - kaon),
        -np.log(energy_gev) * total,
    ]
    if optional:
        bend = _knee_bend(spectrum, energy_gev)
        past_knee = -np.expm1(-_KNEE_SHARPNESS * bend)
        rows += [
            np.broadcast_to(power_law, total.shape),
            spectrum.delta_gamma * past_knee * total,
            -bend * total,
        ]
    return rows


def lowest_valid_energy(cos_theta: Array) -> Array:
    """Return the energy in GeV below which Eq. 3.3 errs by over 5%, linear in sec(theta) between its two ends."""
    return np.interp(1 / np.maximum(cos_theta, MIN_COS_THETA), [1, 20], [300, 1500])


def energy_warnings(spectrum: Spectrum, low_gev: Array, high_gev: Array, cos_theta: Array) -> list[str]:
    """Return warnings for an answer that rests on sea-level energies from `low_gev` to `high_gev`."""
    messages = []
    too_low = low_gev < lowest_valid_energy(cos_theta) * (1 - 1e-9)
    if too_low.any():
        messages.append(
            f"the answer rests on sea-level energies as low as {low_gev[too_low].min():.3g} GeV. The spectrum "
            "formula leaves out muon decay and losses in the air, and is too high below 300 GeV (1.5 TeV near "
            "the horizon)"
        )
    if spectrum.delta_gamma == 0 and (high_gev > KNEE_GEV).any():
        messages.append(
            f"the answer rests on sea-level energies as high as {high_gev.max() / 1e3:.0f} TeV, past the knee at "
            "300 TeV, where the five-parameter spectrum fails; in transport, --set delta_gamma=0.4 adds one"
        )
    return messages


def _factors(spectrum: Spectrum, energy_gev: Array, effective_cos: Array) -> tuple[Array, Array, Array, Array]:
    slanted = energy_gev * effective_cos
    pion = spectrum.E_pi / (spectrum.E_pi + slanted)
    kaon = spectrum.E_K / (spectrum.E_K + slanted)
    power_law = spectrum.A0 * energy_gev**-spectrum.gamma
    if spectrum.delta_gamma:
        power_law = power_law * np.exp(-spectrum.delta_gamma * _knee_bend(spectrum, energy_gev))
    return pion, kaon, pion + spectrum.B0 * kaon + spectrum.R_c, power_law


def _knee_bend(spectrum: Spectrum, energy_gev: Array) -> Array:
    """A rounded max(0, ln(E / E_knee)): a sharp corner would not be smooth on the models' energy grids."""
    return np.logaddexp(0, _KNEE_SHARPNESS * np.log(energy_gev / spectrum.E_knee)) / _KNEE_SHARPNESS
