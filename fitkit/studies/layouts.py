"""Datasets made from a description, not read from a file.

The arguments that may differ from point to point stand for the columns of a table. All others are options of `load`,
and take the same way to a dataset.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.assembling.bins import Axis
from fitkit.data.assembling.setting import (
    Paths,
    area_of,
    make_dataset,
    medium_of,
    paths_below_map,
    paths_below_surface,
    paths_of_totals,
)
from fitkit.data.dataset import Dataset
from fitkit.data.detector.events import EVENTS
from fitkit.data.effective_area import EffectiveArea, ObservedBins
from fitkit.data.kinds import KINDS
from fitkit.data.kinds.counts import COUNTS
from fitkit.data.kinds.directional import ANGULAR, DIFFERENTIAL, VERTICAL
from fitkit.data.kinds.rate import RATE
from fitkit.data.loading import with_generator_read
from fitkit.data.options import OPTIONS, LoadOptions, checked_options
from fitkit.data.systematics import LabelledError
from fitkit.errors import InputError, warn
from fitkit.inputs import quantities
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import get_model
from fitkit.models.sea_level import prepare
from fitkit.physics import geometry
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV, Nodes
from fitkit.physics.spectrum.registry import SpectrumLike, get_spectrum
from fitkit.studies.expected import expected_data

# Options of `load` that a layout reads itself: its name, and those that may have a value for each point here.
_READ_HERE = ("name", "depth", "cos_theta", "threshold", "relative_error")
_ONE_DEPTH = "give either a vertical `depth` or an `overburden`, with None as the depth"


class _Default(str):
    """A default that can be told from the same word given by the user."""


_FLAT_UNLESS_FULL = _Default("flat")


def layout(
    depth: ArrayLike | str | None = None,
    *,
    cos_theta: ArrayLike | None = None,
    cos_edges: ArrayLike | None = None,
    depth_edges: ArrayLike | None = None,
    threshold: ArrayLike | str = DEFAULT_THRESHOLD_GEV,
    relative_error: ArrayLike | str | None = None,
    exposure: ArrayLike | None = None,
    response: ArrayLike | None = None,
    effective_area: Any = None,
    generator: Any = None,
    columns: str | Mapping[Any, Any] | None = None,
    livetime: ArrayLike | str | None = None,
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
    tilt_error: float | str = 0.0,
    energy_scale_error: float | str = 0.0,
    correlated_errors: Mapping[str, Any] | None = None,
    medium: str | Medium = "water",
    surface: str | None = _FLAT_UNLESS_FULL,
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
        point. Leave it out with an `overburden`, or with events or an area that have `depth_true`.
    cos_theta, cos_edges
        The zenith cosines of points, or the edges of bins. With an effective area they are optional.
    depth_edges
        The rising edges of bins in the vertical depth, with None as `depth`. Each point is the mean over its bin.
    relative_error
        For fluxes: the error bars, as fractions of the expected values. With an effective area, it gives rates in Hz.
    exposure, response
        For counts: each bin's exposure in cm2 s sr, and the probabilities of smearing between bins.
    effective_area, generator, columns, livetime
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
    threshold, scatter, norm_error, depth_error, tilt_error, energy_scale_error, medium, surface, altitude, name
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
    if surface is _FLAT_UNLESS_FULL:
        surface = None
    options = checked_options(
        {key: value for key, value in locals().items() if key in OPTIONS and key not in _READ_HERE}
    )
    options = with_generator_read(options)
    if options.columns and (effective_area is None or EVENTS.split_columns(options.columns)[1]):
        raise InputError("`columns` names those of simulated events, in pairs such as energy_true=E: correct it")
    are_rates = relative_error is not None and effective_area is not None and exposure is None and livetime is None
    if not are_rates and sum(item is not None for item in (relative_error, exposure, effective_area)) != 1:
        raise InputError("give one of `relative_error` (for fluxes), `exposure` and `effective_area` (for counts)")
    depths = None
    if depth_edges is not None:
        depths = _depth_bins(options, depth, depth_edges)
        depth = depths.middle
    if (depth is None) == (overburden is None) and (effective_area is None or depth is not None):
        raise InputError(_ONE_DEPTH)
    checks.one_of("surface", options.surface or "flat", geometry.SURFACES)
    if overburden is not None and options.surface == "curved":
        warn(["`surface` is not used, since the `overburden` gives every slant depth"])
    usual_kind = COUNTS if relative_error is None else ANGULAR
    kind = options.kind or (RATE if are_rates else usual_kind).name
    checks.one_of("kind", kind, [name for name, traits in KINDS.items() if not traits.differential])

    depth_kmwe = None
    if depth is not None:
        depth_kmwe = checks.positive("depth", quantities.depth_kmwe("depth", depth, medium_of(options).density_g_cm3))
    energy_gev = checks.positive("threshold", quantities.energy_gev("threshold", threshold))
    bars = None
    if relative_error is not None:
        bars = checks.positive("relative_error", quantities.fraction("relative_error", relative_error))

    if KINDS[kind].all_angles:
        if effective_area is not None:
            raise InputError("an `effective_area` needs event counts, not fluxes: leave it out")
        if cos_theta is not None or cos_edges is not None:
            raise InputError("a total flux has no direction of its own: leave out the angles, or cut with `cos_low`")
        points = _totals(options, cos_low, depth_kmwe, energy_gev)
    else:
        if cos_low is not None:
            raise InputError('`cos_low` is the cut of `kind="total"`: give bins as `cos_edges`')
        if kind == VERTICAL.name and cos_theta is None:
            cos_theta = 1.0
        points = _directions(options, _observed_bins(cos_theta, cos_edges), depth_kmwe, energy_gev)

    shape = make_dataset(
        options,
        kind,
        points.paths if depths is None else points.paths.in_bins(depths),
        points.cosines,
        Axis(points.energy_gev),
        name=name,
        value=np.ones(len(points.paths.cos_theta)),
        error_low=bars,
        error_high=bars,
        effective_area=points.area,
        exposure_cm2_s_sr=options.exposure,
        response=response,
        background=background,
        background_error=background_error,
        multiplicity=multiplicity,
        labelled_errors=_labelled_errors(correlated_errors or {}),
    )
    if shape.overburden is not None:
        warn(shape.overburden.remarks)
    carrier = get_model(model, air=air, cross_sections=cross_sections)
    if shape.altitude_m and not carrier.air:
        raise InputError("`altitude` has an effect only with `air=True`: add that, or leave it out")
    return expected_data([shape], spectrum, carrier)[0]


class _Points(NamedTuple):
    """What a table would say of where its rows lie."""

    paths: Paths
    cosines: Axis
    energy_gev: Array
    area: EffectiveArea | None = None


def _depth_bins(options: LoadOptions, depth: ArrayLike | str | None, depth_edges: ArrayLike) -> Axis:
    if depth is not None:
        raise InputError("give one of `depth` and `depth_edges`: write None as the depth")
    density = medium_of(options).density_g_cm3
    edges = checks.positive("depth_edges", quantities.depth_kmwe("depth_edges", depth_edges, density))
    if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise InputError("`depth_edges` must be two or more depths that rise throughout: sort them")
    return Axis(None, edges[:-1], edges[1:])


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


def _directions(options: LoadOptions, bins: ObservedBins, depth_kmwe: Array | None, energy_gev: Array) -> _Points:
    """Points or bins in the zenith angle, or the observed bins of an effective area."""
    cos, area = bins.cos_theta, None
    if options.effective_area is not None:
        if bins.count is None and depth_kmwe is not None and depth_kmwe.size > 1:
            bins = ObservedBins(depth_kmwe.size)
        area = _area(options, bins, depth_kmwe, energy_gev)
        if area.middle_depth_kmwe is not None:
            depth_kmwe = np.array(area.middle_depth_kmwe)
        elif depth_kmwe is None and options.overburden is None:
            raise InputError(_ONE_DEPTH)
        if cos is None:
            cos = area.mean_cos_theta(int(area.bin.max()))
    if cos is None:
        raise InputError('give one of `cos_theta` and `cos_edges`, or `kind="total"` for all directions')
    if depth_kmwe is None:
        paths = paths_below_map(options, cos)
    else:
        if area is None and bins.cos_low is None:
            cos, depth_kmwe, energy_gev = checks.paired(cos_theta=cos, depth=depth_kmwe, threshold=energy_gev)
        paths = paths_below_surface(options, cos, depth_kmwe)
    return _Points(paths, Axis(cos, bins.cos_low, bins.cos_high), energy_gev, area)


def _area(options: LoadOptions, bins: ObservedBins, depth_kmwe: Array | None, energy_gev: Array) -> EffectiveArea:
    """An area needs only a rough depth, and to know whether a threshold was asked for."""
    typical = {}
    if depth_kmwe is not None:
        typical["depth"] = depth_kmwe.mean()
    if (energy_gev != DEFAULT_THRESHOLD_GEV).any():
        typical["threshold"] = energy_gev.mean()
    found = area_of(checked_options(typical).over(options), bins)
    warn(found.warnings)
    return found.area


def _totals(options: LoadOptions, cos_low: ArrayLike | None, depth_kmwe: Array | None, energy_gev: Array) -> _Points:
    """A total flux for each depth, threshold and cut, which broadcast."""
    given = {"threshold": energy_gev}
    if depth_kmwe is not None:
        given["depth"] = depth_kmwe
    if cos_low is not None:
        given["cos_low"] = checks.cosine(cos_low)
    columns = {key: values.ravel() for key, values in zip(given, checks.paired(**given), strict=True)}
    vertical = np.ones(len(columns["threshold"]))
    cosines = Axis(vertical)
    if cos_low is not None:
        cosines = Axis(vertical, columns["cos_low"], vertical)
    if depth_kmwe is None:
        return _Points(paths_below_map(options, vertical), cosines, columns["threshold"])
    return _Points(paths_of_totals(options, columns["depth"]), cosines, columns["threshold"])


def _labelled_errors(errors: Mapping[str, Any]) -> dict[str, LabelledError]:
    if not isinstance(errors, Mapping):
        raise InputError('`correlated_errors` must be a dictionary, as in {"efficiency": 0.1}')
    labelled = {}
    for label, size in errors.items():
        if not isinstance(size, Mapping):
            labelled[label] = LabelledError(size)
        elif set(size) == {"up", "down"}:
            labelled[label] = LabelledError(size["up"], size["down"])
        else:
            raise InputError(f'the error {label!r} must have both sides, as in {{"up": 0.1, "down": -0.3}}')
    return labelled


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
