"""A fit as the source of a prediction: its spectrum at any site, its part of the band, and its caveats."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem.modifiers.losses import loss_name
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.left_out import SOURCES
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.search.functions import FUNCTION_REACH, function_interval
from fitkit.fitting.search.minimise import may_run_away
from fitkit.models.floor import floor_of, with_floor
from fitkit.models.protocol import FluxModel, Predictor
from fitkit.observables.places import Places
from fitkit.studies.bands import Band, FluxSource, with_loss_scaled
from fitkit.text import listed

_MOST_PROFILED = 200
# These warnings of a fit are put in a prediction's own words, or concern single parameters.
_OWN = ("poor fit", "surface range", "undetermined", "upper limit")


class FittedSource(FluxSource):
    """The best spectrum of a fit, carried down by its model and its energy losses, or by `model="transport"`."""

    record: FitRecord

    def __init__(self, record: FitRecord, model: str | None = None, differential: bool = False) -> None:
        if not record.valid:
            raise InputError("the fit did not converge, so it predicts nothing: see its warnings, and fit again")
        self.record, problem = record, record.problem
        self._carrier = _carrier(record.options.model, model)
        inputs = problem.inputs(record.best)
        if inputs.shifts.floor is not None:
            floor = 0.0 if differential else inputs.shifts.floor  # the floor has no spectrum
            self._carrier = with_floor(self._carrier, floor, is_free=not differential)
        super().__init__(_with_fitted_losses(self._carrier, inputs.shifts.model), inputs.spectrum)
        errors = self._carrier.nuisance_errors
        self.floated = {process: error for process, error in errors.items() if problem.floats(loss_name(process))}

    def own_band(self, places: Places) -> Band:
        """The floated losses own the variance that would go if they were known. That counts their correlations."""
        record, problem = self.record, self.record.problem
        if self._carrier is not self.model:
            places = places.with_model(self._carrier)
        below, above = band_sides(record, places.predictor)
        width = (below + above) / 2
        if not self.floated:
            return Band(below, above, {"spectrum": width})
        gradient, covariance = problem.log_flux(places.predictor, record.best)[1], record.coordinate_covariance
        losses = [problem.index(loss_name(process)) for process in self.floated]
        with_flux = covariance[losses] @ gradient
        explained = (with_flux * np.linalg.solve(covariance[np.ix_(losses, losses)], with_flux)).sum(axis=0)
        variance = (gradient * (covariance @ gradient)).sum(axis=0)
        share = np.divide(explained, variance, out=np.zeros(len(width)), where=variance > 0).clip(0, 1)
        return Band(below, above, {"spectrum": width * np.sqrt(1 - share), "losses": width * np.sqrt(share)})

    def exact_log_flux(self, places: Places, process: str | None = None, log_factor: float = 0.0) -> Array:
        """The data lay behind the same losses, so they are fitted again. At their own depth the two effects cancel."""
        refits, model = self.record.transport_refits, self._carrier.as_transport()
        x = refits.exact_x
        if process is not None:
            model = with_loss_scaled(model, process, log_factor)
            x = refits.varied(model=with_loss_scaled(self.record.options.model.as_transport(), process, log_factor))
        inputs = self.record.problem.inputs(x)
        if floor_of(model) is not None:
            model = with_floor(model, inputs.shifts.floor, is_free=True).as_transport()
        at_best = places.with_model(_with_fitted_losses(model, inputs.shifts.model))
        return FluxSource(model, inputs.spectrum).log_flux(at_best)

    def warnings(self, places: Places, stated: set[str]) -> list[str]:
        record = self.record
        carried = [Caveat(item.topic, f"the fit: {item.short}") for item in record.warnings if item.topic not in _OWN]
        return [*_fit_warnings(record, self._carrier), *_site_warnings(record, places, stated), *carried]

    def notes(self, places: Places) -> list[str]:
        record = self.record
        notes = ["The band is the 68.3% interval from the fit, with its priors and nuisances."]
        fixed = [name for name, item in record.parameters.items() if item.status == "fixed"]
        if fixed:
            notes.append(f"It takes the fixed {listed(fixed)} as exact.")
        if not record.options.systematics:
            notes.append("The fit's systematic errors were turned off.")
        if record.options.spectrum.is_stand_in:
            notes.append("The fit was saved without its function, so the band rests on its slopes at the best fit.")
        return notes

    def left_out(self, places: Places) -> list[str]:
        problem = self.record.problem
        nouns = [item.noun for name, item in SOURCES.items() if name != "energy losses" and item.applies(problem)]
        if self.model.is_formula and not places.at_sea_level:
            nouns.append(SOURCES["formula"].noun)
        return list(dict.fromkeys(nouns))

    def feels_losses(self, places: Places) -> bool:
        return not (places.at_sea_level and all(dataset.at_sea_level for dataset in self.record.datasets))


def band_sides(record: FitRecord, predictor: Predictor) -> tuple[Array, Array]:
    """Return how far ln(flux) may fall and rise at 68.3%, with NaN on an open side.

    The flux is nearly linear in the fit's coordinates once its logarithm is taken, so their covariance gives the
    band. Where chi2 is no parabola, each point's ln(flux) is profiled instead.
    """
    problem = record.problem
    centre, gradient = problem.log_flux(predictor, record.best)
    # The table that stands in for a saved function follows a long valley better than the covariance does.
    has_valley = record.options.spectrum.is_stand_in and may_run_away(problem) and len(centre) <= _MOST_PROFILED
    if record.errors_propagate_linearly and not has_valley:
        below = above = np.sqrt(np.einsum("ip,ij,jp->p", gradient, record.coordinate_covariance, gradient).clip(0))
    else:
        if not record.errors_propagate_linearly:
            record.require_spectrum()
        if len(centre) > _MOST_PROFILED:
            raise InputError(
                f"this fit's chi2 is no parabola, so each point is profiled: ask for at most {_MOST_PROFILED} points"
            )
        functions = [partial(_at_point, problem, predictor, point) for point in range(len(centre))]
        low, high = np.array([function_interval(record.estimate, function) for function in functions], dtype=float).T
        below, above = centre - low, high - centre
    return np.where(below < FUNCTION_REACH, below, np.nan), np.where(above < FUNCTION_REACH, above, np.nan)


def _at_point(problem: Problem, predictor: Predictor, point: int, x: Array) -> tuple[float, Array]:
    values, gradient = problem.log_flux(predictor, x)
    return float(values[point]), gradient[:, point]


def _carrier(fitted: FluxModel, name: str | None) -> FluxModel:
    """The fit's model, or exact transport in its place, which reaches more sites."""
    if name is None or name == fitted.name:
        return fitted
    if name != "transport":
        raise InputError(f"a prediction takes the fit's {fitted.name} model, or transport: leave out `model`, or refit")
    return fitted.as_transport()


def _with_fitted_losses(model: Any, log_factors: tuple[float, ...]) -> FluxModel:
    """The transport model with its floated losses at their best values, for the mean energy as for the flux."""
    if not log_factors:
        return model
    scales = dict(model.loss_scales)
    for process, log_factor in zip(model.nuisance_errors, log_factors, strict=True):
        scales[process] *= math.exp(log_factor)
    return replace(model, loss_scales=scales, loss_errors={})


def _fit_warnings(record: FitRecord, carrier: FluxModel) -> list[str]:
    warnings = []
    if record.poor:
        factor = record.scale_factor or 1.0
        warnings.append(
            f"the fit is poor (chi2 / ndof = {record.chi2:.1f} / {record.ndof}), so the band is too narrow: the "
            f"PDG's scale factor of {factor:.2f} is not applied"
        )
    at_surface = [dataset.at_sea_level for dataset in record.datasets]
    if any(at_surface) and record.outside_surface_range:
        warnings.append("the fit's surface data need the air, so its spectrum is biased: fit again with `air=True`")
    if carrier.name != record.options.model.name and not all(at_surface):
        warnings.append(
            f"the fit used the {record.model_name} model, whose own error stays in the spectrum: to be rid of it, "
            'fit again with `model="transport"`'
        )
    return warnings


def _site_warnings(record: FitRecord, places: Places, stated: set[str]) -> list[str]:
    """Warn where the site is not like that of the data, and the user may not know it."""
    warnings = []
    media = list(dict.fromkeys(data.medium.name for data in record.datasets if not data.at_sea_level))
    if "medium" not in stated and not places.at_sea_level and media and places.medium.name not in media:
        warnings.append(
            f"this prediction is for {places.medium.name}, and the fit's data are in {listed(media)}: name the site's "
            "`medium`"
        )
    if "altitude" not in stated and record.options.model.air and all(data.altitude_m for data in record.datasets):
        warnings.append("this prediction is for a surface at sea level, unlike the fit's data: give its `altitude`")

    low_gev, high_gev = record.energy_range_gev
    median_gev = (places.whole or places.predictor).energy_quantile(record.problem.spectrum(record.best), 0.5)
    beyond = median_gev[(median_gev < low_gev * (1 - 1e-9)) | (median_gev > high_gev * (1 + 1e-9))]
    if beyond.size:
        farthest = beyond[np.argmax(np.abs(np.log(beyond / math.sqrt(low_gev * high_gev))))]
        warnings.append(
            f"{beyond.size} of {median_gev.size} points rest on sea-level energies, such as {farthest:.3g} GeV, "
            f"outside the {low_gev:.3g} to {high_gev:.3g} GeV that the data probe: there the band holds only if "
            "the spectrum's form does"
        )
    return warnings
