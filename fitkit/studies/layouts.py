"""Datasets made from a description, not read from a file."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.detector.area_input import ObservedBins, read_effective_area
from fitkit.data.detector.overburden_table import read_overburden
from fitkit.data.kinds import KINDS
from fitkit.data.kinds.angular import ANGULAR, VERTICAL
from fitkit.data.kinds.counts import COUNTS
from fitkit.data.kinds.differential import DIFFERENTIAL
from fitkit.data.kinds.total import total_layout
from fitkit.data.layout import Layout
from fitkit.data.overburden import Overburden
from fitkit.errors import InputError, warn
from fitkit.inputs import quantities
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import get_model
from fitkit.models.sea_level import prepare
from fitkit.physics import geometry
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.registry import SpectrumLike, get_spectrum
from fitkit.studies.expected import expected_data

_DEFAULT_THRESHOLD_GEV = 10.0


def layout(
    depth: ArrayLike | str | None,
    *,
    cos_theta: ArrayLike | None = None,
    cos_edges: ArrayLike | None = None,
    threshold: ArrayLike | str = _DEFAULT_THRESHOLD_GEV,
    relative_error: ArrayLike | str | None = None,
    exposure: ArrayLike | None = None,
    response: ArrayLike | None = None,
    effective_area: Any = None,
    livetime: float | str | None = None,
    background: ArrayLike | None = None,
    background_error: ArrayLike | None = None,
    height: float | str = 0.0,
    bundles: str | None = None,
    multiplicity: ArrayLike | None = None,
    kind: str | None = None,
    cos_low: ArrayLike | None = None,
    aperture: str = "sphere",
    overburden: Any = None,
    scatter: float | str = 0.0,
    norm_error: float | str = 0.0,
    depth_error: float | str = 0.0,
    correlated_errors: Mapping[str, Any] | None = None,
    medium: str | Medium = "water",
    surface: str = "flat",
    spectrum: SpectrumLike = "kbs",
    model: str | FluxModel = "analytic",
    air: bool | None = None,
    altitude: float | str = 0.0,
    cross_sections: str | None = None,
    name: str = "layout",
) -> Dataset:
    """Return what a planned detector would measure, with no scatter (its Asimov data).

    Parameters
    ----------
    depth
        The vertical depth in km w.e., or with a unit, as in `"2500m"`. There may be one for each
        point. Give None with an `overburden`.
    cos_theta, cos_edges
        The zenith cosines of points, or the edges of bins. With an effective area they are optional.
    relative_error
        For fluxes: the error bars, as fractions of the expected values.
    exposure, response
        For counts: each bin's exposure in cm2 s sr, and the probabilities of smearing between bins.
    effective_area, livetime
        For counts, in place of those two. They take the same forms as in `load`.
    background, background_error
        For counts: the events to add to each bin, and the error of that number.
    height, bundles, multiplicity
        The detector's vertical extent, and, if it counts bundles, a formula or each point's mean multiplicity.
    kind, cos_low, aperture, overburden
        `"total"` gives fluxes over all directions, with an optional cut, aperture and mountain's map.
    correlated_errors
        For each label, the fractional change of the signal at plus one sigma. A dictionary with the keys `"up"`
        and `"down"` gives both sides.
    threshold, scatter, norm_error, depth_error, medium, surface, altitude, name
        As in `load`. A fraction may be text, as in `"10%"`.
    spectrum, model, air, cross_sections
        The truth, and what carries it to the detector, as in `flux`.

    Returns
    -------
    Dataset
        Ready for `fit`, `forecast` and `toys`. Points that the model does not reach are dropped, with a warning.

    Examples
    --------
    >>> fitkit.layout("2500m", cos_edges=[0.4, 0.7, 1], exposure=1e12, height="600m", bundles="km3net")
    <Dataset 'layout': 2 points, counts, water>
    >>> fitkit.layout([1.5, 3, 6], kind="total", relative_error="5%")
    <Dataset 'layout': 3 points, total, water>
    """
    if sum(item is not None for item in (relative_error, exposure, effective_area)) != 1:
        raise InputError("give one of `relative_error` (for fluxes), `exposure` and `effective_area` (for counts)")
    medium = get_medium(medium)
    checks.one_of("surface", surface, geometry.SURFACES)
    depth_kmwe = None if depth is None else quantities.depth_kmwe("depth", depth, medium.density_g_cm3)
    energy_gev = checks.positive("threshold", quantities.energy_gev("threshold", threshold))
    mountain = None if overburden is None else read_overburden(overburden, medium)
    kind = kind or (COUNTS if relative_error is None else ANGULAR).name
    checks.one_of("kind", kind, [name for name, traits in KINDS.items() if not traits.differential])
    if KINDS[kind].all_angles:
        if cos_theta is not None or cos_edges is not None:
            raise InputError("a total flux has no direction of its own: leave out the angles, or cut with `cos_low`")
        cut = None if cos_low is None else checks.cosine(cos_low)
        site = total_layout(depth_kmwe, energy_gev, medium=medium, surface=surface, cos_low=cut, overburden=mountain)
    elif cos_low is not None:
        raise InputError('`cos_low` is the cut of `kind="total"`: give bins as `cos_edges`')
    else:
        bins = _observed_bins(1.0 if kind == VERTICAL.name and cos_theta is None else cos_theta, cos_edges)
        site = _directions(bins, effective_area, depth_kmwe, mountain, energy_gev, medium, surface)
    bars = None if relative_error is None else quantities.fraction("relative_error", relative_error)
    if bars is not None:
        checks.positive("relative_error", bars)
    up, down = _sides(correlated_errors or {})
    described: dict[str, Any] = {
        "name": name,
        "kind": kind,
        "value": np.ones(len(site)),
        "error_low": bars,
        "error_high": bars,
        "exposure_cm2_s_sr": exposure,
        "response": response,
        "livetime_s": None if livetime is None else quantities.seconds("livetime", livetime),
        "background": background,
        "background_error": background_error,
        "height_kmwe": quantities.depth_kmwe("height", height, medium.density_g_cm3),
        "bundles": bundles,
        "multiplicity": multiplicity,
        "aperture": aperture,
        "altitude_m": quantities.length_m("altitude", altitude),
        "scatter": scatter,
        "norm_error": norm_error,
        "depth_error": depth_error,
        "correlated_errors": up,
        "correlated_errors_down": down,
    }
    if depth_kmwe is not None and np.ptp(depth_kmwe) == 0:
        described["depth_kmwe"] = depth_kmwe.flat[0]
    shape = Dataset(**{item.name: getattr(site, item.name) for item in dataclasses.fields(site)} | described)
    carrier = get_model(model, air=air, cross_sections=cross_sections)
    if shape.altitude_m and not carrier.air:
        raise InputError("`altitude` has an effect only with `air=True`: add that, or leave it out")
    return expected_data([shape], spectrum, carrier)[0]


def _observed_bins(cos_theta: ArrayLike | None, cos_edges: ArrayLike | None) -> ObservedBins:
    if cos_theta is not None and cos_edges is not None:
        raise InputError("give one of `cos_theta` and `cos_edges`")
    if cos_edges is None:
        cos = None if cos_theta is None else np.atleast_1d(checks.cosine(cos_theta))
        return ObservedBins(None if cos is None else len(cos), cos_theta=cos)
    edges = np.atleast_1d(checks.cosine(cos_edges))
    if edges.ndim != 1 or len(edges) < 2 or not ((np.diff(edges) > 0).all() or (np.diff(edges) < 0).all()):
        raise InputError("`cos_edges` must be two or more cosines that rise or fall throughout: sort them")
    low, high = np.sort([edges[:-1], edges[1:]], axis=0)
    return ObservedBins(len(low), low, high, (low + high) / 2)


def _directions(
    bins: ObservedBins,
    effective_area: Any,
    depth_kmwe: Array | None,
    overburden: Overburden | None,
    energy_gev: Array,
    medium: Medium,
    surface: str,
) -> Layout:
    """Where the points or the observed bins lie."""
    cos, area = bins.cos_theta, None
    if effective_area is not None:
        rough_kmwe = None if depth_kmwe is None else float(depth_kmwe.mean())
        area, _, warnings, _ = read_effective_area(effective_area, bins, depth_kmwe=rough_kmwe)
        if area.has_energies and (energy_gev != _DEFAULT_THRESHOLD_GEV).any():
            warnings.append("`threshold` is not used, since the cells of the effective area have their own energies")
        warn(warnings)
        cos = area.mean_cos_theta(int(area.bin.max())) if cos is None else cos
    if cos is None:
        raise InputError('give one of `cos_theta` and `cos_edges`, or `kind="total"` for all directions')
    if area is None and bins.cos_low is None and depth_kmwe is not None:
        cos, depth_kmwe, energy_gev = checks.paired(cos_theta=cos, depth=depth_kmwe, threshold=energy_gev)
    if overburden is not None and depth_kmwe is None:
        slant, surface = overburden.slant_depth_kmwe.min(), "given"
    elif overburden is None and depth_kmwe is not None:
        slant = geometry.slant_depth(depth_kmwe, cos, surface, medium.density_g_cm3)
    else:
        raise InputError("give either a vertical `depth` or an `overburden`, with None as the depth")
    return Layout(
        name="layout",
        cos_theta=cos,
        cos_low=bins.cos_low,
        cos_high=bins.cos_high,
        slant_depth_kmwe=slant,
        energy_gev=energy_gev,
        surface=surface,
        overburden=overburden,
        medium=medium,
        effective_area=area,
    )


def _sides(errors: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The changes at plus one sigma, and those at minus one sigma of the errors that have two sides."""
    if not isinstance(errors, Mapping):
        raise InputError('`correlated_errors` must be a dictionary, as in {"efficiency": 0.1}')
    two_sided = {label: sides for label, sides in errors.items() if isinstance(sides, Mapping)}
    for label, sides in two_sided.items():
        if set(sides) != {"up", "down"}:
            raise InputError(f'the error {label!r} must have both sides, as in {{"up": 0.1, "down": -0.3}}')
    up = {**errors, **{label: sides["up"] for label, sides in two_sided.items()}}
    return up, {label: sides["down"] for label, sides in two_sided.items()}


def sample_spectrum(
    spectrum: SpectrumLike,
    energy_gev: ArrayLike,
    cos_theta: ArrayLike = 1.0,
    relative_error: float | str = 0.01,
    name: str = "spectrum",
) -> Dataset:
    """Return a sea-level spectrum at every energy and angle as a dataset, to fit it with the five-parameter form.

    Parameters
    ----------
    spectrum
        A row of Table I, a Spectrum, a table, or a function of (energy in GeV, cos(theta)).
    energy_gev, cos_theta
        The energies and the zenith cosines. Every pair of them becomes a point.
    relative_error, name
        The error bars as a fraction of the flux, which set the fit's weights, and the dataset's name.

    Returns
    -------
    Dataset
        Differential fluxes in cm-2 s-1 sr-1 GeV-1.

    Examples
    --------
    >>> fitkit.sample_spectrum("gaisser", [1e3, 1e4], cos_theta=[0.5, 1])
    <Dataset 'spectrum': 4 points, differential, water>
    """
    source = get_spectrum(spectrum)
    energies = checks.positive("energy", quantities.energy_gev("energy", energy_gev))
    energy, cos = (values.ravel() for values in np.meshgrid(energies, checks.cosine(cos_theta)))
    fraction = checks.single("relative_error", quantities.fraction("relative_error", relative_error))
    at_surface = np.zeros(len(energy))
    predictor = prepare(get_model("analytic"), Nodes(cos, at_surface, energy, get_medium("water"), differential=True))
    predictor.warnings(source)  # refuses energies that a table does not have
    flux = predictor.flux(source)
    return Dataset(
        name=name,
        kind=DIFFERENTIAL.name,
        value=flux,
        error_low=fraction * flux,
        error_high=fraction * flux,
        cos_theta=cos,
        slant_depth_kmwe=at_surface,
        energy_gev=energy,
        assumptions=(
            f"These points sample a spectrum. Their {100 * fraction:g}% errors are weights, not measured errors.",
        ),
    )
