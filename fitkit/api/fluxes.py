"""Fluxes at depth for users: as an array, or as a table with their band."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.errors import InputError, warn
from fitkit.models.protocol import FluxModel
from fitkit.physics.media import Medium
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.spectrum.registry import SpectrumLike
from fitkit.studies.flux_request import BAND_KEYWORDS, FluxTableKeywords, SourceKeywords, requested_flux

if TYPE_CHECKING:
    import pandas as pd


class _Default(str):
    """A word that the caller did not give, so that `full`, a saved fit or an option of another model may replace it."""


_ANALYTIC, _FLAT, _KBS = _Default("analytic"), _Default("flat"), _Default("kbs")


def flux(
    cos_theta: ArrayLike = 1.0,
    *,
    depth: ArrayLike | None = None,
    slant_depth: ArrayLike | None = None,
    threshold: ArrayLike = DEFAULT_THRESHOLD_GEV,
    spectrum: SpectrumLike = _KBS,
    model: str | FluxModel = _ANALYTIC,
    medium: str | Medium | None = None,
    surface: str = _FLAT,
    differential: bool = False,
    depth_dependent_k: bool = False,
    air: bool | None = None,
    altitude: float | str | None = None,
    cross_sections: str | None = None,
    **options: Unpack[SourceKeywords],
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
    options
        `full=True` takes transport, the air and a curved surface. `from_fit` takes the spectrum and the model of a
        result, of its file, or of `"world"`. `cosine`, `correction`, `table`, `loss_scale`, `spectrum_file` and
        `values` are as in `fitkit.fit`.

    Examples
    --------
    >>> print(f"{fitkit.flux(0.5, depth=1.15, threshold=20):.1e}")
    1.0e-07
    """
    return _flux_alone("flux", locals())


def integrated_flux(
    depth: ArrayLike | None = None,
    *,
    threshold: ArrayLike = DEFAULT_THRESHOLD_GEV,
    spectrum: SpectrumLike = _KBS,
    model: str | FluxModel = _ANALYTIC,
    medium: str | Medium | None = None,
    surface: str = _FLAT,
    aperture: str = "sphere",
    cos_low: ArrayLike | None = None,
    overburden: Any = None,
    by: str | None = None,
    differential: bool = False,
    air: bool | None = None,
    altitude: float | str | None = None,
    cross_sections: str | None = None,
    **options: Unpack[SourceKeywords],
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
        A mountain's map in place of `depth`: a file, DataFrame or histogram with `zenith`, `azimuth` and `slant_depth`.
    by
        `"zenith"`, `"azimuth"` or `"sky"`: give the flux from each ring, sector or cell of the map. `flux_table` gives
        their edges too.
    differential
        Give the spectrum at depth, in cm-2 s-1 GeV-1, at the energy `threshold`.
    spectrum, model, medium, surface, air, altitude, cross_sections, options
        As in `flux`.

    Examples
    --------
    >>> total = fitkit.integrated_flux(2.83, threshold=1, medium="standard-rock", model="transport")
    >>> print(f"{total:.1e}")
    3.8e-08
    """
    return _flux_alone("integrated_flux", locals(), integrate=True)


def flux_table(
    cos_theta: ArrayLike = 1.0,
    *,
    spectrum: SpectrumLike = _KBS,
    model: str | FluxModel = _ANALYTIC,
    depth_dependent_k: bool = False,
    air: bool | None = None,
    cross_sections: str | None = None,
    **options: Unpack[FluxTableKeywords],
) -> pd.DataFrame:
    """Return the table that `fitkit flux` prints, with a row for each point.

    Beside the flux stands `mc_error` from the table model, or the mean and the median energy from transport. A total
    flux has those energies and the seasonal coefficient `alpha_t`, and under a map its mean slant depth. A table that
    was made with `by` draws itself with `plot_sky()`.

    Parameters
    ----------
    cos_theta, spectrum, model, depth_dependent_k, air, cross_sections
        As in `flux`.
    options
        The other keywords of `flux`, such as `depth`. With `integrate=True` or `by`, those of `integrated_flux`.
        `depth_error` and `loss_error` give the flux a band, as in `FitResult.predict`.

    Examples
    --------
    >>> fitkit.flux_table(depth=[1.5, 2], integrate=True).columns.tolist()
    ['depth_kmwe', 'threshold_gev', 'integrated_flux', 'mean_energy_gev', 'alpha_t', 'median_energy_gev']
    """
    given = _given("flux_table", locals(), FluxTableKeywords.__annotations__)
    from fitkit.report.flux_table import flux_frame

    prediction = requested_flux(given).prediction()
    warn(prediction.warnings)
    return flux_frame(prediction)


def _flux_alone(function: str, arguments: dict[str, Any], **more: Any) -> Array:
    values, warnings = requested_flux({**_given(function, arguments, SourceKeywords.__annotations__), **more}).values()
    warn(warnings)
    return values


def _given(function: str, arguments: dict[str, Any], further: Collection[str]) -> dict[str, Any]:
    """The arguments of a call, less those that were left at their defaults."""
    options = arguments["options"]
    for name in options:
        if name in BAND_KEYWORDS and name not in further:
            raise InputError(f"{function} returns the flux alone: for its band, give {name} to fitkit.flux_table")
        if name not in further:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
    named = {name: value for name, value in arguments.items() if name != "options"}
    return {name: value for name, value in {**named, **options}.items() if not isinstance(value, _Default)}
