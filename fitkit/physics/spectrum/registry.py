"""The families of spectra. A new one is a subclass of SeaLevelSpectrum in its own file, listed here."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from fitkit import checks
from fitkit.errors import InputError
from fitkit.physics.spectrum.bent import BentSpectrum
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import Spectrum
from fitkit.physics.spectrum.function import FunctionSpectrum
from fitkit.physics.spectrum.scaled import ScaledSpectrum
from fitkit.physics.spectrum.user_function import SpectrumFunction

FAMILIES: tuple[type[SeaLevelSpectrum], ...] = (Spectrum, ScaledSpectrum, FunctionSpectrum)
NAMED_SPECTRA: Mapping[str, SeaLevelSpectrum] = MappingProxyType(
    {name: member for family in FAMILIES for name, member in family.named().items()}
)

SpectrumLike = str | SeaLevelSpectrum | SpectrumFunction


def get_spectrum(spectrum: SpectrumLike) -> SeaLevelSpectrum:
    """Return a named spectrum, a table or a function as a member of its family."""
    if isinstance(spectrum, SeaLevelSpectrum):
        return spectrum
    if isinstance(spectrum, str):
        checks.one_of("spectrum", spectrum, NAMED_SPECTRA)
        return NAMED_SPECTRA[spectrum]
    for family in FAMILIES:
        member = family.from_source(spectrum)
        if member is not None:
            return member
    raise InputError(
        f"`spectrum` must be one of {', '.join(NAMED_SPECTRA)}, a Spectrum, a TabulatedSpectrum or a function of "
        f"(energy_gev, cos_theta), not {spectrum!r:.60}"
    )


def spectrum_from_dict(document: Mapping[str, Any]) -> SeaLevelSpectrum:
    """Invert a spectrum's `to_dict`. The five-parameter form names no family."""
    by_name = {family.family: family for family in FAMILIES}
    name = document.get("family", Spectrum.family)
    if name == BentSpectrum.family:
        return BentSpectrum.from_dict({**document, "base": spectrum_from_dict(document["base"])})
    checks.one_of("family of spectra", name, by_name)
    return by_name[name].from_dict(document)
