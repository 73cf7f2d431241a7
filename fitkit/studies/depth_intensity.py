"""Any measurement at depth, as the vertical intensity against slant depth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitkit.checks import Array, Indices
from fitkit.data.dataset import Dataset
from fitkit.data.measurement import error_bars
from fitkit.errors import InputError, RangeError
from fitkit.fitting.problem.term import Term
from fitkit.fitting.results.record import FitRecord
from fitkit.models.protocol import FluxModel
from fitkit.models.sea_level import prepare
from fitkit.observables.projection import Projection
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.studies.predictions import band_sides

_CURVE_DEPTHS = 61
_BAND_EVERY = 6
_CURVE_MARGIN = 1.04  # the factor by which a curve runs past its points


@dataclass(frozen=True, eq=False)
class IntensityPoints:
    """One dataset's points. `FitResult.depth_intensity` describes the arrays; `bars` is [below or above, point]."""

    name: str
    place: int  # among the fit's datasets
    medium: Medium
    threshold_gev: float
    row: Indices
    slant_depth_kmwe: Array
    depth_spread_kmwe: Array
    intensity: Array
    bars: Array
    fit: Array
    correlated_error: Array
    model_dependence: Array
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class IntensityCurve:
    """The fitted vertical intensity in one medium, and its 68.3% band, with NaN on an open side."""

    medium: Medium
    threshold_gev: float
    slant_depth_kmwe: Array
    intensity: Array
    low: Array
    high: Array


def has_depth_intensity(data: Dataset) -> bool:
    return not data.traits.differential


def intensity_points(record: FitRecord, threshold_gev: float | None = None) -> list[IntensityPoints]:
    """Return (data - background) / signal x the vertical intensity at the mean slant depth of each point's muons.

    Both the signal and the intensity are those of the fitted spectrum, so most of the model cancels. By default
    the intensity is that above the lowest threshold of the data, if the model goes that low.
    """
    terms = {place: term for place, term in enumerate(record.problem.terms) if has_depth_intensity(term.dataset)}
    if not terms:
        raise InputError("these data are spectra per GeV, which give no depth-intensity points: see plot_spectrum")
    lowest_gev = min(float(term.dataset.energy_gev.min()) for term in terms.values())
    found = []
    for place, term in terms.items():
        in_range_gev = float(np.clip(lowest_gev, *record.options.model.threshold_limits(term.dataset.medium)))
        found.append(_points(record, term, place, threshold_gev or in_range_gev))
    return found


def intensity_curves(record: FitRecord, points: list[IntensityPoints]) -> list[IntensityCurve]:
    """Return a curve for each medium, over the depths of its points."""
    curves = []
    for medium in dict.fromkeys(item.medium for item in points):
        members = [item for item in points if item.medium == medium]
        depths = np.concatenate([item.slant_depth_kmwe for item in members])
        data, threshold_gev = record.datasets[members[0].place], members[0].threshold_gev
        low, high = record.options.model.depth_limits(_vertical(data, depths[:1], threshold_gev), fitting=False)
        first, last = np.clip([depths.min() / _CURVE_MARGIN, depths.max() * _CURVE_MARGIN], low[0], high[0])
        curves.append(_curve(record, _vertical(data, np.geomspace(first, last, _CURVE_DEPTHS), threshold_gev)))
    return curves


def model_statement(points: list[IntensityPoints]) -> str:
    """Say how the points were made, and how much they depend on the model."""
    dependence = np.concatenate([item.model_dependence for item in points])
    return (
        "Each measurement is converted to the intensity that vertical muons have after the same amount of matter, so "
        "that all angles and sites can be compared. The conversion uses the fitted model. With another spectrum or "
        f"another model, the points move by up to {dependence.max():.1%}, and half of them by at most "
        f"{np.median(dependence):.1%}. The errors that a set's points share, such as its normalisation, are not in "
        "the bars, and the points are not shifted by them."
    )


def _vertical(data: Dataset, slant_kmwe: Array, threshold_gev: float) -> Nodes:
    ones = np.ones(len(slant_kmwe))
    return Nodes(ones, slant_kmwe, threshold_gev * ones, data.medium, altitude_m=data.altitude_m)


def _points(record: FitRecord, term: Term, place: int, threshold_gev: float) -> IntensityPoints:
    problem, data, projection = record.problem, term.dataset, term.projection
    fitted = term.used[projection.used]  # among the projection's rows
    spectrum = problem.spectrum(record.best)

    # The energy losses belong to the model, so they keep their fitted values, as results do.
    places = [problem.index(item.name) for modifier in term.modifiers for item in modifier.parameters]
    own = [index for index in places if not problem.parameters[index].of_interest]
    x = record.best.copy()
    x[own] = problem.nominal(x)[own]

    scale = np.exp(term.chain.inputs(problem.spectrum(x), x).shifts.depth)  # 1 unless the fit measured the depth
    depth, spread = (scale * values[fitted] for values in projection.slant_depths_kmwe())
    nodes = _vertical(data, depth, threshold_gev)
    vertical = prepare(record.options.model, nodes)
    warnings = vertical.warnings(spectrum)  # this refuses a user's table that does not reach the vertical
    signal, gradient = problem.signal_gradient(term, x)
    intensity = problem.flux(vertical, x)
    per_signal = intensity / signal

    nominal = vertical.flux(spectrum) / projection.signal(spectrum)[fitted]
    others: list[Array] = [vertical.flux(other) / projection.signal(other)[fitted] for other in SPECTRA.values()]
    others += [_per_signal(model, term, nodes, spectrum) for model in _other_models(record.options.model)]
    return IntensityPoints(
        name=term.name,
        place=place,
        medium=data.medium,
        threshold_gev=threshold_gev,
        row=np.flatnonzero(term.used) + 1,
        slant_depth_kmwe=depth,
        depth_spread_kmwe=spread,
        intensity=(data.value[term.used] - term.background) * per_signal,
        bars=_bars(term, signal) * per_signal,
        fit=intensity,
        correlated_error=np.linalg.norm(gradient[own], axis=0) / signal,
        model_dependence=np.nanmax(np.abs(np.array(others) / nominal - 1), axis=0),
        warnings=[caveat.among(len(nodes)).about(f"{term.name}, as a vertical intensity") for caveat in warnings],
    )


def _other_models(model: Any) -> Iterator[FluxModel]:
    """The model with the other effective cosine, which the air would forbid, and exact transport for a formula."""
    if not model.air:
        yield replace(model, cosine="geometric" if model.cosine == "modified" else "modified")
    if model.is_formula:
        yield model.as_transport()


def _per_signal(model: FluxModel, term: Term, vertical: Nodes, spectrum: SeaLevelSpectrum) -> Array:
    """The vertical intensity over the signal at each used point, with NaN where this model does not reach."""
    signal = np.full(len(term.dataset), np.nan)
    try:
        projection = Projection(term.dataset, model)
        signal[projection.used] = projection.signal(spectrum)
        return prepare(model, vertical).flux(spectrum) / signal[term.used]
    except RangeError:
        return np.full(len(vertical), np.nan)


def _bars(term: Term, signal: Array) -> Array:
    """The errors that are independent from point to point: the data's, the background's and the simulation's."""
    data, projection = term.dataset, term.projection
    bars = error_bars(data)[:, term.used]
    if data.background_error is not None:
        bars = np.hypot(bars, data.background_error[term.used])
    if projection.simulation_error is not None:
        bars = np.hypot(bars, signal * projection.simulation_error[term.used[projection.used]])
    return bars


def _curve(record: FitRecord, nodes: Nodes) -> IntensityCurve:
    """The band changes slowly with the depth and may have to be profiled, so it is found at a few depths."""
    problem, model, depth = record.problem, record.options.model, nodes.slant_depth_kmwe
    flux = problem.flux(prepare(model, nodes), record.best)
    banded = np.arange(len(nodes)) % _BAND_EVERY == 0
    try:
        sides = band_sides(record, prepare(model, nodes[banded]))
    except InputError:  # a profile needs the function, which a saved result lacks
        sides = np.full(banded.sum(), np.nan), np.full(banded.sum(), np.nan)
    below, above = (np.interp(depth, depth[banded], side) for side in sides)
    threshold_gev = float(nodes.energy_gev[0])
    return IntensityCurve(nodes.medium, threshold_gev, depth, flux, flux * np.exp(-below), flux * np.exp(above))
