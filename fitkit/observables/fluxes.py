"""Fluxes at depth from any model: at given angles, or integrated over them."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError, warn
from fitkit.models.protocol import AnySpectrum, FluxModel
from fitkit.models.registry import get_model
from fitkit.models.sea_level import prepare
from fitkit.physics import geometry
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import get_spectrum, vzk_k

if TYPE_CHECKING:
    import pandas as pd

_NEGLIGIBLE_SHARE = 1e-3


def flux(
    cos_theta: ArrayLike = 1.0,
    *,
    depth: ArrayLike | None = None,
    slant_depth: ArrayLike | None = None,
    threshold: ArrayLike = 10.0,
    spectrum: str | AnySpectrum = "kbs",
    model: str | FluxModel = "analytic",
    medium: str | Medium | None = None,
    surface: str = "flat",
    differential: bool = False,
    depth_dependent_k: bool = False,
) -> Array:
    """Return the flux of muons above the threshold, in cm-2 s-1 sr-1. With `analytic` this is F_fl (Eq. 5.3).

    Parameters
    ----------
    cos_theta, depth, slant_depth, threshold
        The zenith cosine, either the vertical or the slant depth in km w.e., and E_f in GeV. They broadcast.
    spectrum
        A row of Table I or a Spectrum. The table and transport models also take a function of
        (energy in GeV, cos(theta)), such as a TabulatedSpectrum.
    model
        `"analytic"`, `"table"`, `"transport"`, or one of those models with options.
    medium
        A name or a Medium. The default is water, or the medium of the model's own table or correction.
    surface
        `"flat"` or `"curved"`: how a vertical depth gives the slant depth.
    differential
        Give the flux per GeV at the energy `threshold`. A slant depth of zero then means sea level.
    depth_dependent_k
        Multiply by the k of the "simplified" VZK spectrum, for `spectrum="vzk"`.

    A FitkitWarning names each range that the request leaves. A RangeError refuses what has no meaning.
    """
    columns, warnings = compute(
        cos_theta,
        depth,
        slant_depth,
        threshold,
        spectrum,
        model,
        medium,
        surface,
        differential,
        depth_dependent_k,
    )
    warn(warnings)
    return columns["flux"][()]


def flux_table(cos_theta: ArrayLike = 1.0, **options: Any) -> "pd.DataFrame":
    """Return `flux` as a table, with `mc_error` from the table model or `mean_energy_gev` from transport."""
    import pandas as pd

    columns, warnings = compute(cos_theta, **options, extras=True)
    warn(warnings)
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def compute(
    cos_theta: ArrayLike,
    depth: ArrayLike | None = None,
    slant_depth: ArrayLike | None = None,
    threshold: ArrayLike = 10.0,
    spectrum: str | AnySpectrum = "kbs",
    model: str | FluxModel = "analytic",
    medium: str | Medium | None = None,
    surface: str = "flat",
    differential: bool = False,
    depth_dependent_k: bool = False,
    extras: bool = False,
) -> tuple[dict[str, Array], list[str]]:
    """Return the columns of `flux_table`, and the warnings."""
    model, medium, source = _resolve(model, medium, spectrum)
    checks.one_of("surface", surface, geometry.SURFACES)
    given = slant_depth if depth is None else depth
    if given is None or (depth is not None and slant_depth is not None):
        raise InputError("give either a vertical depth (--depth) or a slant depth (--slant-depth), in km w.e.")
    cos, slant, energy = checks.paired(
        cos_theta=checks.cosine(cos_theta),
        depth=checks.non_negative("the depth", given),
        threshold=checks.positive("threshold", threshold),
    )
    if not cos.size:
        raise InputError("there are no points: give at least one")
    if not slant.all() and (slant.any() or not differential):
        raise InputError("a depth must be above zero; only --differential with every depth 0 gives sea level")
    if depth is not None and slant.all():
        slant = geometry.slant_depth(slant, cos, surface, medium.density_g_cm3)
    predictor = prepare(model, Nodes(cos.ravel(), slant.ravel(), energy.ravel(), medium, differential, surface))
    warnings = predictor.warnings(source)
    results = {"flux": predictor.flux(source), **(predictor.extras(source) if extras else {})}
    if depth_dependent_k:
        if source != get_spectrum("vzk"):
            raise InputError("the depth-dependent k belongs to the VZK spectrum: add --spectrum vzk, unchanged")
        k = vzk_k(slant.ravel())
        results.update({name: results[name] * k for name in ("flux", "mc_error") if name in results})
    where = {"cos_theta": cos, "slant_depth_kmwe": slant, "threshold_gev": energy}
    return {**where, **{name: values.reshape(cos.shape) for name, values in results.items()}}, warnings


def integrated_flux(
    depth: ArrayLike,
    *,
    threshold: ArrayLike = 10.0,
    spectrum: str | AnySpectrum = "kbs",
    model: str | FluxModel = "analytic",
    medium: str | Medium | None = None,
    surface: str = "flat",
) -> Array:
    """Return the flux integrated over the upper hemisphere, 2 pi Int F d cos(theta), in cm-2 s-1.

    This is the rate through a sphere of unit cross section. The integral stops at the model's greatest
    slant depth, with a warning if over 0.1% may lie beyond. The arguments are those of `flux`.
    """
    model, medium, source = _resolve(model, medium, spectrum)
    depths, thresholds = checks.paired(
        depth=checks.positive("depth", depth), threshold=checks.positive("threshold", threshold)
    )
    totals, warnings = np.empty(depths.shape), []
    for index in np.ndindex(depths.shape):
        totals[index], messages = _integrate(
            float(depths[index]), float(thresholds[index]), source, model, medium, surface
        )
        warnings += messages
    warn(dict.fromkeys(warnings))
    return totals[()]


def _integrate(
    depth: float, threshold: float, spectrum: AnySpectrum, model: FluxModel, medium: Medium, surface: str
) -> tuple[float, list[str]]:
    def at(cos: Array) -> Nodes:
        slant = geometry.slant_depth(depth, cos, surface, medium.density_g_cm3)
        return Nodes(cos, slant, np.full(len(cos), threshold), medium, surface=surface)

    vertical = at(np.ones(1))
    model.prepare(vertical)  # refuses a depth that is out of range even at the vertical
    deepest = model.depth_limits(vertical, fitting=False)[1][0]
    diameter = 2 * geometry.EARTH_RADIUS_KM * medium.density_g_cm3 - 2 * depth
    lowest = depth / deepest if surface == "flat" else (depth * (diameter + depth) - deepest**2) / (deepest * diameter)
    lowest = min(max(lowest, 1e-3), 1.0)
    cos, weights = (values.ravel() for values in panels(np.geomspace(lowest, 1, 9), 6))
    fluxes = model.prepare(at(cos)).flux(spectrum)
    parts = 2 * np.pi * weights * fluxes
    # The flux falls at least as fast as cos^2(theta), which bounds what lies beyond the last angle.
    beyond = 2 * np.pi * fluxes[0] * lowest / 3 / max(parts.sum(), 1e-300)
    cut = (
        f"up to {min(beyond, 1):.1%} of the integral lies past {deepest:.4g} km w.e., where the {model.name} model ends"
    )
    if beyond > 0.05:
        raise RangeError(f"{cut}: reduce the depth")
    weighty = np.cumsum(parts) > _NEGLIGIBLE_SHARE * parts.sum()
    warnings = model.prepare(at(cos[weighty])).warnings(spectrum)
    return parts.sum(), warnings + [cut] * bool(beyond > _NEGLIGIBLE_SHARE)


def _resolve(
    model: str | FluxModel, medium: str | Medium | None, spectrum: str | AnySpectrum
) -> tuple[FluxModel, Medium, AnySpectrum]:
    model = get_model(model)
    source = spectrum if callable(spectrum) else get_spectrum(spectrum)
    return model, model.default_medium if medium is None else get_medium(medium), source
