"""Checks that the parts of a saved fit agree with one another, so that damage is found when the file is opened."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.results.findings import ParameterEstimate, SeaLevelBand
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.results.status import best_values

_ROUNDING = 1e-6
# How far, in the logarithm, the model may lie from the saved one. Another release may have corrected it.
_MODEL_DRIFT_THIS_RELEASE = 0.01
_MODEL_DRIFT_OTHER_RELEASE = 0.7
_PULL_DRIFT = 0.01
_ENERGY_LIMITS_GEV = (1e-3, 1e12)
_FLUX_LIMITS = (1e-150, 1e100)

Check = tuple[str, object]  # a key of the document, and whether it holds


def require_consistent(record: FitRecord, from_this_release: bool) -> None:
    """Raise a ValueError that names the first part of the record that contradicts the rest."""
    for checks in (_parameters(record), _datasets(record, from_this_release), _diagnostics(record), _band(record)):
        for key, holds in checks:
            if not holds:
                raise ValueError(f"its {key} and the rest of the fit do not agree")


def _parameters(record: FitRecord) -> Iterator[Check]:
    problem, x = record.problem, record.best
    yield "coordinates", ((x >= problem.low - _ROUNDING) & (x <= problem.high + _ROUNDING)).all()
    expected = best_values(problem, x)
    yield "parameters", list(record.values) == list(expected)
    yield "parameters", np.allclose(list(record.values.values()), list(expected.values()), rtol=_ROUNDING, atol=0)
    free = {problem.parameters[index].name for index in problem.free}
    for name, item in record.parameters.items():
        yield f"parameters.{name}", _is_sound(item) and (item.status != "fixed") == (name in free)
    for estimates in record.own_parameters.values():
        yield "own_parameters", set(estimates) <= set(expected) and all(map(_is_sound, estimates.values()))
    names, matrix = record.covariance.names, record.covariance.matrix
    yield "covariance", list(names) == list(expected) and matrix.shape == (len(names), len(names))
    yield "covariance", not (np.diag(matrix) < 0).any()
    yield "covariance", not (np.abs(record.covariance.correlation) > 1 + _ROUNDING).any()


def _is_sound(item: ParameterEstimate) -> bool:
    low, high = item.interval
    ordered = [number for number in (low, item.value, high) if number is not None]
    if ordered != sorted(ordered) or (item.is_log and item.status != "fixed" and ordered[0] <= 0):
        return False
    if item.upper_limit is not None and item.upper_limit < item.value:
        return False
    if item.error is None:
        return item.status == "undetermined"
    return low is not None and high is not None and bool(np.isclose(item.error, (high - low) / 2, rtol=1e-3, atol=0))


def _datasets(record: FitRecord, from_this_release: bool) -> Iterator[Check]:
    problem, x = record.problem, record.best
    drift = _MODEL_DRIFT_THIS_RELEASE if from_this_release else _MODEL_DRIFT_OTHER_RELEASE
    model_is_unchanged = True
    for fitted, term in zip(record.dataset_fits, problem.terms, strict=True):
        key = f"dataset {term.name!r}"
        data = fitted.data
        texts = (data.name, data.credit, *data.assumptions, *data.understood, *data.warnings)
        yield key, all(isinstance(text, str) for text in texts)
        yield key, fitted.name == term.name and fitted.model.shape == fitted.pulls.shape == term.used.shape
        yield key, fitted.points_used == fitted.used.sum() and (np.isfinite(fitted.pulls) == fitted.used).all()
        yield key, fitted.chi2 >= 0 and _is_energy_range(fitted.energy_range_gev)
        model, pulls = problem.model_and_pulls(term, x)[:, term.used]
        distance = np.abs(np.log(np.maximum(model, 1e-300) / np.maximum(fitted.model[term.used], 1e-300))).max()
        yield key, distance < drift and np.isfinite(pulls).all()
        if distance < _ROUNDING and (fitted.used == term.used).all():
            yield key, np.allclose(pulls, fitted.pulls[term.used], rtol=_PULL_DRIFT, atol=_PULL_DRIFT)
        else:
            model_is_unchanged = False
    # Earlier releases gave each run its own error of a shared simulation.
    if model_is_unchanged and (from_this_release or problem.shared_simulation is None):
        yield "chi2", np.isclose(problem.chi2(x), record.chi2, rtol=_PULL_DRIFT, atol=_PULL_DRIFT)
        yield "ndof", record.ndof == problem.ndof
    yield "chi2", record.chi2 >= 0
    yield "p_value", record.p_value is None if record.ndof <= 0 else _are_chances([record.p_value])


def _diagnostics(record: FitRecord) -> Iterator[Check]:
    problem, parameters = record.problem, set(record.parameters)
    datasets = [term.name for term in problem.terms]
    yield "pulls", set(record.pulls) == {item.name for item in problem.parameters if item.prior and item.free}
    yield "pulls", all(item.error >= 0 and (item.factor is None or item.factor > 0) for item in record.pulls.values())
    nuisances = [item.name for item in problem.parameters if item.nuisance and not item.of_interest]
    yield "nuisances", list(record.nuisances) in (nuisances, [])
    for item in record.nuisances.values():
        yield "nuisances", item.error >= 0 and item.prior_error >= 0 and set(item.impacts) <= parameters
    if tension := record.tension:
        parts = [tension, *tension.datasets.values()]
        yield "tension", list(tension.datasets) == datasets and _are_chances(part.p_value for part in parts)
        yield "tension", all(min(part.delta_chi2, part.ndof, part.sigma) >= 0 for part in parts)
    yield "own_parameters", list(record.own_parameters) in (datasets, [])
    yield "shifts_with_transport", set(record.shifts_with_transport or {}) <= parameters
    yield "errors_left_out", all(set(error.sizes) <= parameters for error in record.errors_left_out)
    free = [problem.parameters[index] for index in problem.of_interest]
    for found in record.combinations:
        yield "combinations", found.error > 0 and list(found.coefficients) == [item.coordinate_name for item in free]
    yield "other_minima", all(list(other.values) == [item.name for item in free] for other in record.other_minima)


def _band(record: FitRecord) -> Iterator[Check]:
    band, key = record.sea_level_spectrum, "sea_level_spectrum"
    yield "energy_range_gev", _is_energy_range(record.energy_range_gev)
    yield key, band.energy_gev.shape == band.flux.shape == band.low.shape == band.high.shape
    yield key, band.energy_gev.ndim == 1 and len(band.energy_gev) > 1
    yield key, np.allclose(band.energy_gev, np.geomspace(*record.energy_range_gev, len(band.energy_gev)))
    yield key, np.isfinite(band.flux).all() and not ((band.low > band.flux) | (band.high < band.flux)).any()
    yield key, not ((band.low < 0) | (band.flux < 0) | (band.high > _FLUX_LIMITS[1])).any()
    for best in filter(None, (band.narrowest, record.flux_to_quote)):
        yield key, _is_energy_range((best.energy_gev, best.energy_gev))
        yield key, _FLUX_LIMITS[0] < best.low <= best.flux <= best.high < _FLUX_LIMITS[1]
    if record.flux_to_quote:
        yield "flux_to_quote", _lies_on_band(band, record.flux_to_quote.energy_gev, record.flux_to_quote.flux)
    points, key = record.spectrum_points, "spectrum_points"
    if points is not None:
        size = points.energy_gev.size
        yield key, points.energy_gev.shape == points.flux.shape == points.low.shape == points.high.shape == (size,)
        yield key, size > 0 and _is_energy_range((points.energy_gev.min(), points.energy_gev.max()))
        yield key, (points.flux > 0).all() and _lies_on_band(band, points.energy_gev, points.flux)
        yield key, not ((points.low <= 0) | (points.low > points.flux) | (points.high < points.flux)).any()
        yield key, points.covariance.shape == (size, size) and not (np.diag(points.covariance) < 0).any()
        yield key, not ((points.high > _FLUX_LIMITS[1]).any() or (np.abs(points.correlation) > 1 + _ROUNDING).any())


def _lies_on_band(band: SeaLevelBand, energy_gev: Array | float, flux: Array | float) -> bool:
    """Whether fluxes agree with the band's curve, where that reaches them."""
    curve = np.log(np.maximum(band.flux, _FLUX_LIMITS[0]))
    expected = np.interp(np.log(energy_gev), np.log(band.energy_gev), curve, left=np.nan, right=np.nan)
    return not (np.abs(np.log(flux) - expected) > _MODEL_DRIFT_OTHER_RELEASE).any()


def _are_chances(values: Iterable[float | None]) -> bool:
    return all(value is not None and 0 <= value <= 1 for value in values)


def _is_energy_range(range_gev: tuple[float, float]) -> bool:
    return _ENERGY_LIMITS_GEV[0] <= range_gev[0] <= range_gev[1] <= _ENERGY_LIMITS_GEV[1]
