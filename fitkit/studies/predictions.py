"""Fluxes at any site from a fit, with their 68.3% band."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem.modifiers.losses import loss_name
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.search.functions import FUNCTION_REACH, function_interval
from fitkit.models.protocol import FluxModel, Predictor
from fitkit.observables.fluxes import flux_columns, flux_warnings
from fitkit.observables.places import PlaceKeywords, Places, prepare_places
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.text import listed

_MOST_PROFILED = 200


@dataclass(frozen=True, eq=False)
class Prediction:
    """The columns of `flux_table`, with the band's edges beside the flux, which is the column named `quantity`.

    An edge that the data do not set is NaN. The `notes` say what the band holds and what it leaves out.
    """

    columns: dict[str, Array]
    quantity: str
    model: str
    medium: str
    differential: bool
    warnings: list[str]
    notes: list[str]


def predict(
    record: FitRecord, cos_theta: ArrayLike = 1.0, model: str | None = None, **where: Unpack[PlaceKeywords]
) -> Prediction:
    """Return the fitted spectrum, carried to these places by the fit's model and energy losses."""
    if not record.valid:
        raise InputError("the fit did not converge, so it predicts nothing: see its warnings, and fit again")
    problem, carrier = record.problem, _carrier(record.options.model, model)
    places = prepare_places(carrier, cos_theta, **where)
    spectrum = problem.spectrum(record.best)
    warnings: list[str] = [*flux_warnings(places, spectrum)]
    below, above = band_sides(record, places.predictor)
    log_factors = problem.inputs(record.best).shifts.model
    if log_factors:
        places = prepare_places(_with_fitted_losses(carrier, log_factors), cos_theta, **where)

    columns = {}
    for name, values in flux_columns(places, spectrum).items():
        columns[name] = values
        if name == places.quantity:
            columns[f"{name}_low"], columns[f"{name}_high"] = values * np.exp(-below), values * np.exp(above)
    if (is_open := np.isnan(below + above)).any():
        warnings.append(
            f"the data do not determine the flux at {is_open.sum()} of {len(is_open)} points: it may be a hundred "
            "times larger or smaller, so do not quote it"
        )
    warnings += _fit_warnings(record, carrier) + _site_warnings(record, places, where)
    differential = bool(where.get("differential"))
    return Prediction(
        columns, places.quantity, carrier.name, places.medium.name, differential, warnings, _notes(record, places)
    )


def band_sides(record: FitRecord, predictor: Predictor) -> tuple[Array, Array]:
    """Return how far ln(flux) may fall and rise at 68.3%, with NaN on an open side.

    The flux is nearly linear in the fit's coordinates once its logarithm is taken, so their covariance gives the
    band. Where chi2 is no parabola, each point's ln(flux) is profiled instead.
    """
    problem = record.problem
    centre, gradient = problem.log_flux(predictor, record.best)
    if record.errors_propagate_linearly:
        below = above = np.sqrt(np.einsum("ip,ij,jp->p", gradient, record.coordinate_covariance, gradient).clip(0))
    else:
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
    if carrier is not record.options.model and not all(at_surface):
        warnings.append(
            f"the fit used the {record.model_name} model, whose own error stays in the spectrum: to be rid of it, "
            'fit again with `model="transport"`'
        )
    return warnings


def _site_warnings(record: FitRecord, places: Places, where: PlaceKeywords) -> list[str]:
    """Warn where the site is not like that of the data, and the user may not know it."""
    warnings = []
    media = list(dict.fromkeys(data.medium.name for data in record.datasets if not data.at_sea_level))
    if where.get("medium") is None and not places.at_sea_level and set(media) - {places.medium.name}:
        warnings.append(
            f"this prediction is for {places.medium.name}, and the fit's data are in {listed(media)}: name the site's "
            "`medium`"
        )
    if where.get("altitude") is None and record.options.model.air and any(data.altitude_m for data in record.datasets):
        warnings.append("this prediction is for a surface at sea level, unlike the fit's data: give its `altitude`")

    low_gev, high_gev = record.energy_range_gev
    median_gev = places.predictor.energy_quantile(record.problem.spectrum(record.best), 0.5)
    beyond = median_gev[(median_gev < low_gev * (1 - 1e-9)) | (median_gev > high_gev * (1 + 1e-9))]
    if beyond.size:
        farthest = beyond[np.argmax(np.abs(np.log(beyond / math.sqrt(low_gev * high_gev))))]
        warnings.append(
            f"{beyond.size} of {median_gev.size} points rest on sea-level energies, such as {farthest:.3g} GeV, "
            f"outside the {low_gev:.3g} to {high_gev:.3g} GeV that the data probe: there the band holds only if "
            "the spectrum's form does"
        )
    return warnings


def _notes(record: FitRecord, places: Places) -> list[str]:
    problem = record.problem
    notes = ["The band is the 68.3% interval from the fit, with its priors and nuisances."]
    if places.at_sea_level and all(dataset.at_sea_level for dataset in record.datasets):
        return notes
    if not all(problem.floats(loss_name(process)) for process in PROCESSES):
        notes.append(
            'It leaves out the error of the energy losses: to take that in, fit with `model="transport"` and '
            '`loss_error="standard"`.'
        )
    if record.options.model.is_formula:
        notes.append("It leaves out the bias of the analytic formula too.")
    if not places.at_sea_level:
        notes.append("The new site's depth and medium are taken as exact.")
    return notes
