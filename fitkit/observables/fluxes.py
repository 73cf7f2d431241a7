"""Fluxes at depth from any model, and what else is known of their muons."""

from dataclasses import replace

import numpy as np

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.models.protocol import NOMINAL, FluxModel, Predictor, Shifts
from fitkit.models.sea_level import prepare
from fitkit.models.validity import outside
from fitkit.observables.places import Places
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA, vzk_k

_MOST_SECANT_STEPS = 6
_MEDIAN_TOLERANCE = 2e-3  # in ln(flux), before a last step


def flux_warnings(places: Places, spectrum: SeaLevelSpectrum) -> list[Caveat]:
    """Return the warnings that these fluxes need, or raise RangeError if they mean nothing."""
    if places.whole is not None:
        return [*places.whole.warnings(spectrum), *places.warnings]
    total = places.columns["threshold_gev"].size
    return [*(caveat.among(total) for caveat in places.predictor.warnings(spectrum)), *places.warnings]


def flux_values(places: Places, spectrum: SeaLevelSpectrum, depth_dependent_k: bool = False) -> Array:
    """Return the flux at each point."""
    return _factor_k(places, spectrum, depth_dependent_k) * places.predictor.flux(spectrum)


def flux_columns(
    places: Places, model: FluxModel, spectrum: SeaLevelSpectrum, depth_dependent_k: bool = False
) -> dict[str, Array]:
    """Return the columns of `flux_table`. What is not known of a point is NaN."""
    predictor, flux = places.predictor, places.predictor.flux(spectrum)
    k = _factor_k(places, spectrum, depth_dependent_k)
    columns: dict[str, Array | None] = {name: values.ravel() for name, values in places.columns.items()}
    columns[places.quantity] = k * flux
    if places.integrated:
        mean_gev = predictor.mean_energy(spectrum)
        columns["mean_energy_gev"] = None if mean_gev is None else np.where(flux > 0, mean_gev, np.nan)
        columns["alpha_t"] = seasonal_coefficient(predictor, spectrum)
    else:
        for name, values in predictor.extras(spectrum).items():
            columns[name] = k * values if name == "mc_error" else values
    mean_gev = columns.get("mean_energy_gev")
    if mean_gev is not None:
        columns["median_energy_gev"] = median_energy_gev(places, model, spectrum, mean_gev)
    if places.site.overburden is not None and places.weights is not None:
        at_nodes = prepare(model, places.nodes).flux(spectrum)
        moment = places.weights @ (at_nodes * places.nodes.slant_depth_kmwe)
        columns["mean_slant_depth_kmwe"] = _ratio(moment, places.weights @ at_nodes)
    if places.whole is not None:
        columns["flux_per_sr"] = flux / places.columns["solid_angle_sr"]
    return {name: values for name, values in columns.items() if values is not None}


def median_energy_gev(places: Places, model: FluxModel, spectrum: SeaLevelSpectrum, mean_gev: Array) -> Array:
    """Return the threshold that halves each flux, or NaN where that is beyond the model's range.

    The flux is nearly a power of the threshold plus the mean energy above it, so secants in the logarithms of those
    two meet the median in a few steps.
    """
    nodes, weights = places.nodes, places.weights
    threshold_gev = places.columns["threshold_gev"].ravel()
    point = np.arange(len(nodes))
    if weights is not None:
        point[weights.indices] = np.repeat(np.arange(len(mean_gev)), np.diff(weights.indptr))
    flux, highest_gev = places.predictor.flux(spectrum), model.threshold_limits(nodes.medium)[1]
    offset_gev = np.maximum(np.nan_to_num(mean_gev) - threshold_gev, 1e-3)

    def log_excess(energy_gev: Array) -> Array:
        """ln of the flux above these energies, over half the whole."""
        moved = replace(nodes, energy_gev=np.minimum(energy_gev, highest_gev)[point])
        limits = model.depth_limits(moved, fitting=False)
        reached = replace(moved, slant_depth_kmwe=np.clip(moved.slant_depth_kmwe, *limits))
        above = prepare(model, reached, weights).flux(spectrum)
        known = (energy_gev <= highest_gev) & (above > 0)
        if weights is None:  # in a sum, the few nodes at the model's last depth do not matter
            known &= ~outside(moved.slant_depth_kmwe, *limits)
        return np.log(np.where(known, _ratio(2 * above, flux), np.nan))

    before, excess_before = np.log(threshold_gev + offset_gev), np.full(len(flux), np.log(2))
    guess = np.log(threshold_gev + 1.5 * offset_gev)
    for _ in range(_MOST_SECANT_STEPS):
        excess = log_excess(np.fmax(np.exp(guess) - offset_gev, threshold_gev))
        step = np.divide(guess - before, excess_before - excess, out=np.zeros(len(flux)), where=excess != excess_before)
        before, excess_before, guess = guess, excess, guess + step * excess
        if not (np.abs(excess) > _MEDIAN_TOLERANCE).any():
            break
    return np.exp(guess) - offset_gev


def _ratio(numerator: Array, denominator: Array) -> Array:
    """NaN for a bin that gets no muons."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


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

    The critical energies are proportional to T, which gives d ln F / d ln E_pi + d ln F / d ln E_K. So is the height
    at which muons are made: with the air, the lifetimes that they spend on the way down are subtracted.
    """
    if not spectrum.temperature_parameters:
        return None
    flux = predictor.linearise(spectrum, shifts, spectrum.temperature_parameters, False)
    return _ratio(flux.spectrum.sum(axis=0), flux.value) - predictor.air_lifetimes(spectrum)
