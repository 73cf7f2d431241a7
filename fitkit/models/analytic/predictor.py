"""The paper's formula at fixed nodes: F_fl = F_cl / C_f (Eq. 5.3), or -dF_fl/dE_f if they are differential."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.models.analytic import ranges
from fitkit.models.analytic.correction import Correction
from fitkit.models.analytic.tail import Tail
from fitkit.models.protocol import NOMINAL, FluxModel, Linearised, Shifts
from fitkit.models.validity import LOW_SHARE, USE_TRANSPORT, neutrino_warnings, transport_remedy
from fitkit.models.weights import NodeWeights, ratio
from fitkit.physics.closed_form import ONLY_FIVE_PARAMETERS
from fitkit.physics.geometry import G_CM2_PER_KMWE
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import angle_warnings, effective_cosine
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes
from fitkit.physics.spectrum.five_parameter import PARAMETERS, Spectrum
from fitkit.physics.spectrum.low_energies import WITH_AIR, below_range, density_after_air, missing_air_warnings

_POWERS = np.arange(5.0)[:, None]
_ROW_OF = {name: row for row, name in enumerate(PARAMETERS, start=1)}
_NEWTON_STEPS = 4

# The flux above E falls about as (E + _TYPICAL_ENERGY_GEV)^-2.7, which suits Gauss-Laguerre nodes in the logarithm.
_TYPICAL_ENERGY_GEV, _TYPICAL_DECAY, _LAGUERRE_NODES = 400.0, 1.7, 8


class _AtDepth(NamedTuple):
    """The flux is `tail`(spectrum) + `edge` D(E_s). The slopes are derivatives in ln R."""

    start_gev: Array
    tail: Tail
    tail_factor: Array
    tail_slope: Array
    log_start_slope: Array
    edge: Array | None = None
    edge_slope: Array | None = None


class AnalyticPredictor:
    """The formula at each node, summed with the weights."""

    def __init__(
        self, model: FluxModel, nodes: Nodes, weights: NodeWeights, correction: Correction, warnings: list[Caveat]
    ) -> None:
        self._model, self._nodes, self._weights = model, nodes, weights
        self._correction, self._warnings = correction, warnings
        self._cos = effective_cosine(nodes.cos_theta, model.cosine)
        self._threshold_range = correction.losses.range_kmwe(nodes.energy_gev)
        self._polynomial = correction.depth_coefficients(nodes.energy_gev)
        self._nominal = self._compute(nodes.slant_depth_kmwe)
        self._shifted = 0.0, self._nominal
        if not nodes.differential and np.minimum.reduce(self._nominal.tail_factor) <= 0:
            raise RangeError(f"this C_f is negative at some of these points: make it again, or {USE_TRANSPORT}")

    def flux(self, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array:
        return self._weights.sum(self._at_nodes(self._formula(spectrum), self._at(shifts)))

    def linearise(self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool) -> Linearised:
        formula, at = self._formula(spectrum), self._at(shifts)
        if at.edge is None:
            rows = at.tail.gradient(formula)
            if by_depth:
                rows[-1] = at.tail_slope / at.tail_factor * rows[0] - at.log_start_slope * rows[-1]
        else:
            rows = self._differential_rows(formula, at)
        rows = self._weights.sum(rows)
        return Linearised(
            rows[0], rows[1:-1] if names == PARAMETERS else rows[_rows(names)], rows[-1] if by_depth else None
        )

    def energy_quantile(self, spectrum: SeaLevelSpectrum, share: float) -> Array:
        formula, energy = self._formula(spectrum), self._nominal.start_gev
        wanted = None
        for _ in range(_NEWTON_STEPS):  # on what is nearly a power law
            above, *_, fall = Tail(energy, self._cos).gradient(formula)
            wanted = (1 - share) * above if wanted is None else wanted
            energy = energy * (above / wanted) ** (above / fall)
        return self._weights.quantile(energy, self._at_nodes(formula, self._nominal), share)

    def mean_energy(self, spectrum: SeaLevelSpectrum) -> Array | None:
        """E_f plus the integral of F(>E) / F(>E_f). Past its highest threshold, C_f keeps its last value."""
        if self._nodes.differential:
            return None
        formula, correction = self._formula(spectrum), self._correction
        depth, threshold = self._nodes.slant_depth_kmwe, self._nodes.energy_gev
        flux, highest_gev = self._nominal.tail(formula), correction.max_threshold_gev(depth)
        moment = threshold * flux
        for place, weight in zip(*np.polynomial.laguerre.laggauss(_LAGUERRE_NODES), strict=True):
            shifted_gev = (threshold + _TYPICAL_ENERGY_GEV) * math.exp(place / _TYPICAL_DECAY)
            energy = shifted_gev - _TYPICAL_ENERGY_GEV
            start = correction.losses.energy_with_range(correction.losses.range_kmwe(energy) + depth)
            factor = (correction.depth_coefficients(np.minimum(energy, highest_gev)) * depth**_POWERS).sum(axis=0)
            moment += weight * math.exp(place) / _TYPICAL_DECAY * shifted_gev * Tail(start, self._cos)(formula) / factor
        return ratio(self._weights.sum(moment), self._weights.sum(flux))

    def air_excess(self, spectrum: SeaLevelSpectrum) -> Array:
        flux = self._at_nodes(self._formula(spectrum), self._nominal)
        cos = self._weights.mean(self._nodes.cos_theta, flux)
        if not below_range(self._nominal.start_gev, self._nodes.cos_theta).any():
            return np.zeros(len(cos))
        typical = SpectrumNodes(self.energy_quantile(spectrum, 0.5), cos, self._model.cosine)
        excess = spectrum.density(typical) / density_after_air(spectrum, typical, self._nodes.altitude_m) - 1
        return np.where(below_range(self.energy_quantile(spectrum, LOW_SHARE), cos), excess, 0)

    def air_lifetimes(self, spectrum: SeaLevelSpectrum) -> Array:
        return np.zeros_like(self.flux(spectrum))

    def warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        formula = self._formula(spectrum)
        flux = self._at_nodes(formula, self._nominal)
        if (flux <= 0).any():
            remedy = transport_remedy(self._nodes.slant_depth_kmwe, self._nodes.energy_gev)
            raise RangeError(f"the formula gives no positive flux at some of these points: {remedy}")
        kept = self._weights.significant(flux)
        nodes, excess = self._nodes[kept], self.air_excess(spectrum)
        low_gev = self.energy_quantile(spectrum, LOW_SHARE) if excess.any() else excess

        def flux_of_all_muons(probed: Nodes) -> Array:
            lowest = np.full(len(probed), max(self._correction.min_threshold_gev, 1.0))
            every_muon = replace(probed, energy_gev=lowest, differential=False)
            return AnalyticPredictor(self._model, every_muon, NodeWeights(None), self._correction, []).flux(formula)

        typical = SpectrumNodes(2 * self._nominal.start_gev[kept], nodes.cos_theta, self._model.cosine)
        count = self._weights.counter(flux, kept)
        return [
            *self._warnings,
            *ranges.point_warnings(nodes, count),
            *angle_warnings(nodes.cos_theta, count),
            *ranges.spectrum_warnings(formula, self._correction.spectrum, typical),
            *missing_air_warnings(low_gev, excess, f'`model="transport"` with {WITH_AIR}'),
            *neutrino_warnings(self._nodes, self._weights, flux_of_all_muons),
        ]

    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        return {}

    def _at_nodes(self, spectrum: Spectrum, at: _AtDepth) -> Array:
        if at.edge is None:
            return at.tail(spectrum)
        return at.tail_factor * at.tail(spectrum) + at.edge * spectrum.density(self._at_start(at))

    def _differential_rows(self, spectrum: Spectrum, at: _AtDepth) -> Array:
        """The flux, and its derivatives in the five parameters and in ln R."""
        assert at.edge is not None
        assert at.edge_slope is not None
        tail, edge = at.tail.gradient(spectrum), spectrum.gradient(self._at_start(at), PARAMETERS)
        fall_of_edge = spectrum.gamma * edge[0] + edge[_ROW_OF["E_pi"]] + edge[_ROW_OF["E_K"]]  # -dD/d ln E
        rows = at.tail_factor * tail
        rows[:-1] += at.edge * edge
        fall = rows[-1] + at.edge * fall_of_edge
        rows[-1] = at.tail_slope * tail[0] + at.edge_slope * edge[0] - at.log_start_slope * fall
        return rows

    def _at_start(self, at: _AtDepth) -> SpectrumNodes:
        return SpectrumNodes(at.start_gev, self._nodes.cos_theta, self._model.cosine)

    @cached_property
    def _deepest_kmwe(self) -> Array:
        return self._correction.max_depth_kmwe(self._nodes.energy_gev)

    def _formula(self, spectrum: SeaLevelSpectrum) -> Spectrum:
        if isinstance(spectrum, Spectrum) and spectrum.is_conventional:
            return spectrum
        remedy = transport_remedy(self._nodes.slant_depth_kmwe, self._nodes.energy_gev)
        raise RangeError(f"{ONLY_FIVE_PARAMETERS}: {remedy}")

    def _at(self, shifts: Shifts) -> _AtDepth:
        if not shifts.depth:
            return self._nominal
        if shifts.depth != self._shifted[0]:
            depth = np.minimum(self._nodes.slant_depth_kmwe * math.exp(shifts.depth), self._deepest_kmwe)
            self._shifted = shifts.depth, self._compute(depth)
        return self._shifted[1]

    def _compute(self, depth: Array) -> _AtDepth:
        losses = self._correction.losses
        start = losses.energy_with_range(self._threshold_range + depth)
        loss, beta = losses.loss_and_slope(start)
        path = depth * G_CM2_PER_KMWE
        powers = depth**_POWERS
        factor, factor_slope = _with_slope(self._polynomial * powers)
        inverse = 1 / factor
        inverse_slope, log_start_slope = -factor_slope * inverse**2, loss * path / start
        if not self._nodes.differential:
            return _AtDepth(start, Tail(start, self._cos, inverse), inverse, inverse_slope, log_start_slope)
        energy = self._nodes.energy_gev
        rise, rise_slope = _with_slope(self._correction.depth_coefficients(energy, derivative=True) * powers)
        stretch = loss / losses.loss_and_slope(energy)[0]  # dE_s/dE_f
        return _AtDepth(
            start,
            Tail(start, self._cos),
            tail_factor=rise * inverse**2,
            tail_slope=inverse * (rise_slope * inverse + 2 * rise * inverse_slope),
            log_start_slope=log_start_slope,
            edge=stretch * inverse,
            edge_slope=stretch * (beta * path * inverse + inverse_slope),
        )


_VALUE_AND_SLOPE = np.array([np.ones(5), np.arange(5)])


def _with_slope(monomials: Array) -> Array:
    """A polynomial in R and its derivative in ln R."""
    return _VALUE_AND_SLOPE.dot(monomials)


def _rows(names: Sequence[str]) -> list[int]:
    if any(name not in _ROW_OF for name in names):
        raise RangeError(f"{ONLY_FIVE_PARAMETERS}: {USE_TRANSPORT}")
    return [_ROW_OF[name] for name in names]
