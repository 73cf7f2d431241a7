"""Fluxes at depth from any model: at given angles, or integrated over them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError, warn
from fitkit.models.protocol import NOMINAL, FluxModel, Predictor, Shifts
from fitkit.models.registry import get_model
from fitkit.observables.places import PlaceKeywords, Places, prepare_places
from fitkit.physics.media import Medium
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA, vzk_k
from fitkit.physics.spectrum.registry import SpectrumLike, get_spectrum

if TYPE_CHECKING:
    import pandas as pd


def flux(
    cos_theta: ArrayLike = 1.0,
    *,
    depth: ArrayLike | None = None,
    slant_depth: ArrayLike | None = None,
    threshold: ArrayLike = DEFAULT_THRESHOLD_GEV,
    spectrum: SpectrumLike = "kbs",
    model: str | FluxModel = "analytic",
    medium: str | Medium | None = None,
    surface: str = "flat",
    differential: bool = False,
    depth_dependent_k: bool = False,
    air: bool | None = None,
    altitude: float | str | None = None,
    cross_sections: str | None = None,
) -> Array:
    """Return the flux of muons above the threshold, in cm-2 s-1 sr-1. With `analytic` this is F_fl (Eq. 5.3).

    A FitkitWarning names each range that the request leaves. A RangeError refuses what has no meaning.

    Parameters
    ----------
    cos_theta, depth, slant_depth, threshold
        The zenith cosine, either the vertical or the slant depth in km w.e., and the least energy at the detector in
        GeV. They broadcast, to at most 5,000,000 points. Other units can be given, as in `"1400m"` or `"1TeV"`.
    spectrum
        A row of Table I or a Spectrum. The table and transport models also take a TabulatedSpectrum, or a function
        of (energy in GeV, cos(theta)).
    model
        `"analytic"`, `"table"`, `"transport"`, or one of those models with options.
    medium
        A name or a Medium. The default is water, or the medium of the model's own table or correction.
    surface
        `"flat"` or `"curved"`: how a vertical depth gives the slant depth.
    differential
        Give the flux per GeV at the energy `threshold`. A depth of zero then means sea level.
    depth_dependent_k
        Multiply by the k of the "simplified" VZK spectrum, for `spectrum="vzk"`.
    air, altitude
        Apply the muons' decay and energy loss in the air, down to a surface at this altitude in metres.
    cross_sections
        `"mum"` or `"proposal"`, for the transport model.

    Examples
    --------
    >>> print(f"{fitkit.flux(0.5, depth=1.15, threshold=20):.1e}")
    1.0e-07
    """
    places = prepare_places(
        get_model(model, air=air, cross_sections=cross_sections),
        cos_theta,
        depth=depth,
        slant_depth=slant_depth,
        threshold=threshold,
        medium=medium,
        surface=surface,
        altitude=altitude,
        differential=differential,
    )
    return _flux_alone(places, get_spectrum(spectrum), depth_dependent_k)


def integrated_flux(
    depth: ArrayLike | None = None,
    *,
    threshold: ArrayLike = DEFAULT_THRESHOLD_GEV,
    spectrum: SpectrumLike = "kbs",
    model: str | FluxModel = "analytic",
    medium: str | Medium | None = None,
    surface: str = "flat",
    aperture: str = "sphere",
    cos_low: ArrayLike | None = None,
    overburden: Any = None,
    differential: bool = False,
    air: bool | None = None,
    altitude: float | str | None = None,
    cross_sections: str | None = None,
) -> Array:
    """Return the flux from all downward directions, in cm-2 s-1.

    Directions beyond the model's range are left out. That gives a warning if they may hold over 0.1% of the flux,
    and a RangeError if over 5%.

    Parameters
    ----------
    depth, threshold, cos_low
        The vertical depth in km w.e., the least energy in GeV, and the least cosine that is counted. They
        broadcast, to at most 10,000 points.
    aperture
        `"sphere"` for the rate through a sphere of unit cross section. `"horizontal"` for that through a level
        plane, which weights each direction by cos(theta).
    overburden
        A mountain's map in place of `depth`: a file or DataFrame with `zenith`, `azimuth` and `slant_depth`.
    differential
        Give the spectrum at depth, in cm-2 s-1 GeV-1, at the energy `threshold`.
    spectrum, model, medium, surface, air, altitude, cross_sections
        As in `flux`.

    Examples
    --------
    >>> total = fitkit.integrated_flux(2.83, threshold=1, medium="standard-rock", model="transport")
    >>> print(f"{total:.1e}")
    3.8e-08
    """
    places = prepare_places(
        get_model(model, air=air, cross_sections=cross_sections),
        depth=depth,
        threshold=threshold,
        medium=medium,
        surface=surface,
        altitude=altitude,
        differential=differential,
        integrate=True,
        aperture=aperture,
        cos_low=cos_low,
        overburden=overburden,
    )
    return _flux_alone(places, get_spectrum(spectrum))


def flux_table(
    cos_theta: ArrayLike = 1.0,
    *,
    spectrum: SpectrumLike = "kbs",
    model: str | FluxModel = "analytic",
    depth_dependent_k: bool = False,
    air: bool | None = None,
    cross_sections: str | None = None,
    **options: Unpack[PlaceKeywords],
) -> pd.DataFrame:
    """Return the table that `fitkit flux` prints, with a row for each point.

    Beside the flux stands `mc_error` from the table model, or `mean_energy_gev` from transport. A total flux has its
    mean energy, and the seasonal coefficient `alpha_t`.

    Parameters
    ----------
    cos_theta, spectrum, model, depth_dependent_k, air, cross_sections
        As in `flux`.
    options
        The other keywords of `flux`, such as `depth`. With `integrate=True`, those of `integrated_flux`.

    Examples
    --------
    >>> fitkit.flux_table(depth=[1.5, 2], integrate=True).columns.tolist()
    ['depth_kmwe', 'threshold_gev', 'integrated_flux', 'mean_energy_gev', 'alpha_t']
    """
    import pandas as pd

    places = prepare_places(get_model(model, air=air, cross_sections=cross_sections), cos_theta, **options)
    source = get_spectrum(spectrum)
    warnings = flux_warnings(places, source)
    columns = flux_columns(places, source, depth_dependent_k=depth_dependent_k)
    warn(warnings)
    return pd.DataFrame(columns)


def flux_warnings(places: Places, spectrum: SeaLevelSpectrum) -> list[Caveat]:
    """Return the warnings that these fluxes need, or raise RangeError if they mean nothing."""
    return [*places.predictor.warnings(spectrum), *places.warnings]


def flux_columns(places: Places, spectrum: SeaLevelSpectrum, depth_dependent_k: bool = False) -> dict[str, Array]:
    """Return the columns of `flux_table`."""
    predictor, k = places.predictor, _factor_k(places, spectrum, depth_dependent_k)
    columns: dict[str, Array | None] = {name: values.ravel() for name, values in places.columns.items()}
    columns[places.quantity] = k * predictor.flux(spectrum)
    if places.integrated:
        columns["mean_energy_gev"] = predictor.mean_energy(spectrum)
        columns["alpha_t"] = seasonal_coefficient(predictor, spectrum)
    else:
        for name, values in predictor.extras(spectrum).items():
            columns[name] = k * values if name == "mc_error" else values
    return {name: values for name, values in columns.items() if values is not None}


def _flux_alone(places: Places, spectrum: SeaLevelSpectrum, depth_dependent_k: bool = False) -> Array:
    warnings = flux_warnings(places, spectrum)
    values = _factor_k(places, spectrum, depth_dependent_k) * places.predictor.flux(spectrum)
    warn(warnings)
    return values.reshape(places.shape)[()]


def _factor_k(places: Places, spectrum: SeaLevelSpectrum, depth_dependent_k: bool) -> Array | float:
    if not checks.switch("`depth_dependent_k`", depth_dependent_k):
        return 1.0
    if places.integrated:
        raise InputError("`depth_dependent_k` belongs to a flux at one angle: leave it out of a total flux")
    if spectrum != SPECTRA["vzk"]:
        raise InputError('the depth-dependent k belongs to the VZK spectrum: use `spectrum="vzk"`, unchanged')
    return vzk_k(places.columns["slant_depth_kmwe"].ravel())


def seasonal_coefficient(predictor: Predictor, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array | None:
    """Return alpha_T = d ln F / d ln T, or None for a spectrum that does not say how it depends on T.

    The critical energies are proportional to T, so alpha_T = d ln F / d ln E_pi + d ln F / d ln E_K.
    """
    if not spectrum.temperature_parameters:
        return None
    flux = predictor.linearise(spectrum, shifts, spectrum.temperature_parameters, False)
    return flux.spectrum.sum(axis=0) / flux.value
