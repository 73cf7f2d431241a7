"""The sea-level muon spectrum (the paper's Section III), with an optional prompt term and knee."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError, warn
from fitkit.physics.spectrum.atmosphere import angle_warnings
from fitkit.physics.spectrum.family import Interchangeable, SeaLevelSpectrum, SpectrumNodes, SpectrumParameter
from fitkit.physics.spectrum.low_energies import below_range, density_after_air, missing_air_warnings

_KNEE_GEV = 3e5
_GAMMA_LIMITS = (1.0, 10.0)  # at 1 the integral flux can diverge

_KNEE_SHARPNESS = 5.0
_AMPLITUDES = (0.0, 1e50)
_ENERGIES = (0.0, 1e300)

# The priors are centred on the paper's values, and hold every row of its Table I within 1.2 widths.
_CONVENTIONAL = (
    SpectrumParameter(
        "A0", "A_0", (1e-12, 1e12), _AMPLITUDES, "cm-2 s-1 sr-1 GeV^(gamma-1)", log=True, well_behaved=True
    ),
    SpectrumParameter("B0", "B_0", (1e-10, 1e6), _AMPLITUDES, log=True, prior=(0.037, 0.4)),
    SpectrumParameter("E_pi", r"E_\pi", (0.1, 1e9), _ENERGIES, "GeV", log=True, prior=(103.0, 0.1)),
    SpectrumParameter("E_K", "E_K", (0.1, 1e9), _ENERGIES, "GeV", log=True, prior=(810.0, 0.2)),
    SpectrumParameter("gamma", r"\gamma", (1.5, 5.0), (1.01, _GAMMA_LIMITS[1]), step=0.15, well_behaved=True),
)
_OPTIONAL = (
    SpectrumParameter("R_c", "R_c", (0.0, 0.1), _AMPLITUDES, step=2e-3, free=False, zero_is_physical=True),
    SpectrumParameter("E_knee", r"E_\mathrm{knee}", (1e3, 1e9), _ENERGIES, "GeV", log=True, free=False),
    SpectrumParameter(
        "delta_gamma", r"\Delta\gamma", (0.0, 3.0), _AMPLITUDES, step=0.3, free=False, zero_is_physical=True
    ),
)
PARAMETERS = tuple(parameter.name for parameter in _CONVENTIONAL)
_OPTIONAL_NAMES = tuple(parameter.name for parameter in _OPTIONAL)
_NAMES = PARAMETERS + _OPTIONAL_NAMES


@dataclass(frozen=True)
class Spectrum(SeaLevelSpectrum):
    """The spectrum D = A0 E^-gamma [1/(1 + E c/E_pi) + B0/(1 + E c/E_K) + R_c] k(E) (Eq. 3.1).

    D is in cm-2 s-1 sr-1 GeV-1, E is in GeV, and c is the effective cosine of the zenith angle.

    Parameters
    ----------
    A0
        The normalisation, in cm-2 s-1 sr-1 GeV^(gamma-1).
    B0
        The weight of kaons against pions.
    E_pi, E_K
        The critical energies in GeV, above which vertical pions and kaons interact more often than they decay.
    gamma
        The slope.
    R_c
        The weight of prompt muons. It is not in the paper, and is off by default.
    E_knee, delta_gamma
        The energy in GeV and the steepening of the knee k = [1 + (E/E_knee)^5]^(-delta_gamma/5). It is not in
        the paper, and is off by default.

    Examples
    --------
    >>> fitkit.Spectrum(A0=0.14, B0=0.054, E_pi=105, E_K=773, gamma=2.7).is_conventional
    True
    """

    A0: float
    B0: float
    E_pi: float
    E_K: float
    gamma: float
    R_c: float = 0.0
    E_knee: float = _KNEE_GEV
    delta_gamma: float = 0.0

    family = "five-parameter"
    normalisation = "A0"
    slope = "gamma"
    temperature_parameters = ("E_pi", "E_K")
    interchangeable = Interchangeable(("A0", "B0", "E_pi", "E_K"), "E_pi", "E_K")
    leaves_out_air = True
    is_smooth = True
    parameters = _CONVENTIONAL + _OPTIONAL

    def __post_init__(self) -> None:
        for parameter in self.parameters:
            name, value = parameter.name, getattr(self, parameter.name)
            if isinstance(value, str):
                raise InputError(f"{name} must be a number, not the text {value!r:.60}")
            if type(value) is not float or not 0 <= value < math.inf:
                value = checks.single(
                    name, checks.non_negative(name, value, "GeV" if parameter.unit == "GeV" else None)
                )
                object.__setattr__(self, name, value)
            if value > parameter.domain[1] and name != "gamma":
                raise InputError(f"{name} = {value:g} is too large to compute with: check its unit")
        for name in ("A0", "E_pi", "E_K", "E_knee"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above zero")
        if not _GAMMA_LIMITS[0] < self.gamma <= _GAMMA_LIMITS[1]:
            raise InputError(f"gamma must be above 1 and at most 10 (it is near 2.7), not {self.gamma:g}")

    @property
    def is_conventional(self) -> bool:
        """Whether the prompt term and the knee are both off."""
        return self.R_c == 0 and self.delta_gamma == 0

    @property
    def values(self) -> dict[str, float]:
        """The value of each parameter, by name."""
        return dict(vars(self))

    @property
    def description(self) -> str:
        return "the five-parameter formula"

    def replace(self, **values: float) -> Self:
        """Return a copy with some parameters changed.

        Parameters
        ----------
        **values
            The new values, by name, in the units of `Spectrum`.

        Returns
        -------
        Spectrum

        Examples
        --------
        >>> fitkit.SPECTRA["kbs"].replace(gamma=2.75).gamma
        2.75
        """
        for name in values:
            checks.one_of("parameter", name, _NAMES)
        return dataclasses.replace(self, **values) if values else self

    def with_values(self, values: Sequence[float]) -> Self:
        copy = object.__new__(type(self))
        fields = vars(copy)
        fields.update(vars(self))
        fields.update(zip(_NAMES, values, strict=False))
        return copy

    def gradient(self, nodes: SpectrumNodes, names: Sequence[str]) -> Array:
        return _gradient(self, nodes.log_energy, nodes.slanted_energy_gev, names)

    def parameters_in_use(self, free: Collection[str]) -> tuple[SpectrumParameter, ...]:
        if "E_knee" in free and "delta_gamma" not in free and not self.delta_gamma:
            raise InputError("E_knee has no effect while delta_gamma is 0: free or set delta_gamma too")
        if self.is_conventional and not any(name in free for name in _OPTIONAL_NAMES):
            return _CONVENTIONAL
        return self.parameters

    def other_starts(self, wide: bool) -> list[dict[str, float]]:
        starts = [{"gamma": 2.3}, {"gamma": 3.2}]
        if wide:
            critical_energies = ((0.1, 0.1), (3, 300), (3, 1e6), (100, 5e3), (3e3, 1e6))
            for gamma, kaons, (pion, kaon) in itertools.product((2.4, 3.3), (0.003, 0.3), critical_energies):
                starts.append({"gamma": gamma, "B0": kaons, "E_pi": pion, "E_K": kaon})
            for values in itertools.product((1e-4, 1e-2), (1e4, 1e5, 1e6), (0.3, 1.0)):
                starts.append(dict(zip(_OPTIONAL_NAMES, values, strict=True)))
        return starts

    def warnings(self, high_gev: Array) -> list[Caveat]:
        if self.delta_gamma or not (high_gev > _KNEE_GEV).any():
            return []
        text = (
            f"the answer rests on sea-level energies as high as {high_gev.max() / 1e3:.0f} TeV, past the knee at 300 "
            'TeV, where the five-parameter spectrum fails; with `model="transport"`, the parameter delta_gamma adds '
            'one: give a fit `values={"delta_gamma": 0.4}`, and fitkit.flux a spectrum with .replace(delta_gamma=0.4)'
        )
        return [Caveat("model range", text, points=int(np.sum(high_gev > _KNEE_GEV)))]

    def to_dict(self, around: Self | None = None) -> dict[str, Any]:
        return self.values

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Spectrum:
        return cls(**document)

    @classmethod
    def named(cls) -> Mapping[str, Spectrum]:
        return SPECTRA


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
    energy_gev: ArrayLike, cos_theta: ArrayLike = 1.0, spectrum: str | Spectrum = "kbs", cosine: str = "modified"
) -> Array:
    """Return the sea-level spectrum D(E, theta) of Eq. 3.1.

    The formula describes nature from 0.3 TeV (1.5 TeV near the horizon) to the knee at 300 TeV. Outside that range
    it is evaluated with a warning.

    Parameters
    ----------
    energy_gev, cos_theta
        The muon's energy in GeV and its zenith cosine. They broadcast.
    spectrum
        A row of Table I, or a Spectrum.
    cosine
        `"modified"` for cos(theta**), or `"geometric"` for cos(theta*).

    Returns
    -------
    ndarray
        The flux in cm-2 s-1 sr-1 GeV-1.

    Examples
    --------
    >>> print(f"{fitkit.formulae.sea_level_flux(1000):.2e}")
    1.33e-10
    """
    nodes, formula = SpectrumNodes.checked(energy_gev, cos_theta, cosine), get_spectrum(spectrum)
    flux, too_low = formula.density(nodes), below_range(nodes.energy_gev, nodes.cos_theta)
    warn(angle_warnings(nodes.cos_theta))
    if too_low.any():
        low = SpectrumNodes(nodes.energy_gev[too_low], nodes.cos_theta[too_low], cosine)
        excess = formula.density(low) / density_after_air(formula, low, 0.0) - 1
        warn(missing_air_warnings(low.energy_gev, excess, "fitkit.flux with `air=True`", at_surface=True))
    warn(formula.warnings(nodes.energy_gev))
    return flux


def vzk_k(slant_depth_kmwe: ArrayLike) -> Array:
    """Return the factor k on A0 of the "simplified" VZK spectrum (below Table I).

    Parameters
    ----------
    slant_depth_kmwe
        The slant depth in km w.e. The paper gives k from 1 km w.e.

    Returns
    -------
    ndarray
        The factor, which falls in steps from 0.87 to 0.72.

    Examples
    --------
    >>> float(fitkit.formulae.vzk_k(8))
    0.79
    """
    depth = checks.positive("slant depth", slant_depth_kmwe)
    if (depth < 1).any():
        warn(
            [
                Caveat(
                    "model range",
                    "VZK's k is given for slant depths from 1 km w.e.; its value at 1 km is used above that depth",
                )
            ]
        )
    return np.select([depth <= 7, depth <= 11], [0.87, 0.79], 0.72)[()]


def density(spectrum: Spectrum, energy_gev: Array, effective_cos: Array) -> Array:
    """Return D (Eq. 3.1) for checked input."""
    return _gradient(spectrum, np.log(energy_gev), energy_gev * effective_cos, ())[0]


def _gradient(spectrum: Spectrum, log_energy: Array, slanted_gev: Array, names: Sequence[str]) -> Array:
    pion = spectrum.E_pi / (spectrum.E_pi + slanted_gev)
    kaon = spectrum.E_K / (spectrum.E_K + slanted_gev)
    exponent = -spectrum.gamma * log_energy
    if spectrum.delta_gamma or "delta_gamma" in names or "E_knee" in names:
        # A rounded max(0, ln(E / E_knee)): a sharp corner would not be smooth on the models' energy grids.
        bend = np.logaddexp(0, _KNEE_SHARPNESS * (log_energy - math.log(spectrum.E_knee))) / _KNEE_SHARPNESS
        exponent = exponent - spectrum.delta_gamma * bend
    power_law = spectrum.A0 * np.exp(exponent)
    from_pions, from_kaons = power_law * pion, (spectrum.B0 * power_law) * kaon
    rows = np.empty((1 + len(names), *np.shape(pion)))
    rows[0] = total = from_pions + from_kaons + spectrum.R_c * power_law if spectrum.R_c else from_pions + from_kaons
    for row, name in enumerate(names, start=1):
        match name:
            case "A0":
                rows[row] = total
            case "B0":
                rows[row] = from_kaons
            case "E_pi":
                rows[row] = from_pions * (1 - pion)
            case "E_K":
                rows[row] = from_kaons * (1 - kaon)
            case "gamma":
                rows[row] = -log_energy * total
            case "R_c":
                rows[row] = power_law
            case "E_knee":
                rows[row] = -spectrum.delta_gamma * np.expm1(-_KNEE_SHARPNESS * bend) * total
            case "delta_gamma":
                rows[row] = -bend * total
    return rows
