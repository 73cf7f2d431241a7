"""The paper's formula: F_fl = F_cl / C_f (Eq. 5.3)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.models.analytic import ranges
from fitkit.models.analytic.correction import Correction
from fitkit.models.protocol import NOMINAL, AnySpectrum, Derivatives, FluxModel, Shifts
from fitkit.models.registry import get_model
from fitkit.models.validity import USE_TRANSPORT, medium_warnings, neutrino_warnings, require_depths
from fitkit.physics.closed_form import flux_above, flux_above_gradient, require_conventional
from fitkit.physics.geometry import G_CM2_PER_KMWE
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import COSINES, angle_warnings, effective_cosine
from fitkit.physics.spectrum.five_parameter import Spectrum, density, density_gradient

_POWERS = np.arange(5.0)[:, None]


@dataclass(frozen=True)
class Analytic:
    """The paper's formula, with two loss slopes and the fully summed series.

    Parameters
    ----------
    correction
        A Correction, `"paper"`, or `"regenerated"` for the bundled one of each medium. The default is the
        paper's in water and ice, and the regenerated one elsewhere.
    cosine
        `"modified"` for cos(theta**), or `"geometric"` for cos(theta*).
    """

    correction: Correction | str | None = None
    cosine: str = "modified"
    name: ClassVar[str] = "analytic"
    depth_margin: ClassVar[float] = 0.0  # a polynomial cannot be trusted past its range

    def __post_init__(self) -> None:
        checks.one_of("cosine", self.cosine, COSINES)
        if not isinstance(self.correction, Correction | None) and self.correction not in (
            "paper",
            "regenerated",
        ):
            raise InputError("correction must be 'paper', 'regenerated' or a Correction, as from Correction.load")

    @property
    def default_medium(self) -> Medium:
        return self.correction.medium if isinstance(self.correction, Correction) else get_medium("water")

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        return {}

    def exact(self) -> FluxModel:
        return get_model("transport", cosine=self.cosine)

    def depth_limits(self, points: Nodes, fitting: bool) -> tuple[Array, Array]:
        correction = self._correction(points.medium)
        low = np.full(len(points), correction.min_depth_kmwe)
        high = correction.max_depth_kmwe(points.energy_gev)
        if fitting:
            return np.maximum(low, 1.0), np.minimum(high, ranges.stated_depth_kmwe(points.energy_gev))
        return low, high

    def prepare(self, points: Nodes) -> "AnalyticPredictor":
        correction = self._correction(points.medium)
        paper_in_ice = not correction.report and _is_pure_water(points.medium)
        mismatch = [] if paper_in_ice else medium_warnings("this C_f", correction.medium, points.medium)
        require_depths(self, points, f"C_f has no meaning there; {USE_TRANSPORT}")
        return AnalyticPredictor(points, correction, self.cosine, [*mismatch, *correction.report.get("warnings", ())])

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        stored = self.correction.to_dict() if isinstance(self.correction, Correction) else self.correction
        return {"name": self.name, "cosine": self.cosine, "correction": stored}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Analytic":
        stored = document["correction"]
        return cls(Correction.from_dict(stored) if isinstance(stored, dict) else stored, document["cosine"])

    def _correction(self, medium: Medium) -> Correction:
        if isinstance(self.correction, Correction):
            return self.correction
        if self.correction == "paper" or (self.correction is None and _is_pure_water(medium)):
            return Correction.paper()
        return Correction.bundled(medium)


def _is_pure_water(medium: Medium) -> bool:
    return medium in (get_medium("water"), get_medium("ice"))


class _AtDepth(NamedTuple):
    """The flux is `tail` F_cl(E_s) + `edge` D(E_s). The `_slope` fields are derivatives in ln R."""

    start_gev: Array
    start_slope: Array
    tail: Array
    tail_slope: Array
    edge: Array | None = None
    edge_slope: Array | None = None


class AnalyticPredictor:
    """F_fl, or -dF_fl/dE_f if the points are differential."""

    def __init__(self, points: Nodes, correction: Correction, cosine: str, warnings: list[str]) -> None:
        self._points, self._correction, self._warnings = points, correction, warnings
        self._cos = effective_cosine(points.cos_theta, cosine)
        self._deepest = correction.max_depth_kmwe(points.energy_gev)
        self._threshold_range = correction.losses.range_kmwe(points.energy_gev)
        self._polynomial = correction.depth_coefficients(points.energy_gev)
        self._nominal = self._compute(points.slant_depth_kmwe)
        if (self._nominal.tail <= 0).any() and not points.differential:
            raise RangeError(f"this C_f is negative at some of these points: make it again, or {USE_TRANSPORT}")

    def flux(self, spectrum: AnySpectrum, shifts: Shifts = NOMINAL) -> Array:
        require_conventional(spectrum)
        spectrum = cast(Spectrum, spectrum)
        at = self._at(shifts)
        flux = at.tail * flux_above(spectrum, at.start_gev, self._cos)
        return flux if at.edge is None else flux + at.edge * density(spectrum, at.start_gev, self._cos)

    def derivatives(self, spectrum: Spectrum, shifts: Shifts, optional: bool, by_depth: bool) -> Derivatives:
        require_conventional(None if optional else spectrum)
        at = self._at(shifts)
        tail, by_start = flux_above_gradient(spectrum, at.start_gev, self._cos)
        rows = at.tail * tail
        depth = at.tail_slope * tail[0] + at.tail * by_start * at.start_slope if by_depth else None
        if at.edge is not None and at.edge_slope is not None:
            edge = np.array(density_gradient(spectrum, at.start_gev, self._cos, False))
            rows += at.edge * edge
            if depth is not None:
                by_energy = -(spectrum.gamma * edge[0] + edge[2] + edge[3]) / at.start_gev
                depth += at.edge_slope * edge[0] + at.edge * by_energy * at.start_slope
        return Derivatives(rows, depth)

    def energy_quantile(self, spectrum: Spectrum, share: float) -> Array:
        energy = self._nominal.start_gev
        wanted = (1 - share) * flux_above(spectrum, energy, self._cos)
        for _ in range(4):  # Newton's method, on what is nearly a power law
            above = flux_above(spectrum, energy, self._cos)
            energy = energy * (above / wanted) ** (above / (energy * density(spectrum, energy, self._cos)))
        return energy

    def warnings(self, spectrum: AnySpectrum) -> list[str]:
        if (self.flux(spectrum) <= 0).any():
            raise RangeError(f"the formula gives no positive flux at some of these points: {USE_TRANSPORT}")
        spectrum, points = cast(Spectrum, spectrum), self._points
        lowest = np.full(len(points), max(self._correction.min_threshold_gev, 1.0))
        every_muon = AnalyticPredictor(
            Nodes(points.cos_theta, points.slant_depth_kmwe, lowest, points.medium),
            self._correction,
            "modified",
            [],
        )
        return [
            *self._warnings,
            *ranges.point_warnings(points),
            *angle_warnings(points.cos_theta),
            *ranges.spectrum_warnings(spectrum, self._correction.spectrum, self._nominal.start_gev, self._cos),
            *neutrino_warnings(points.slant_depth_kmwe, every_muon.flux(spectrum)),
        ]

    def extras(self, spectrum: AnySpectrum) -> dict[str, Array]:
        return {}

    def _at(self, shifts: Shifts) -> _AtDepth:
        if not shifts.depth:
            return self._nominal
        return self._compute(np.minimum(self._points.slant_depth_kmwe * math.exp(shifts.depth), self._deepest))

    def _compute(self, depth: Array) -> _AtDepth:
        losses = self._correction.losses
        start = losses.energy_with_range(self._threshold_range + depth)
        loss, beta = losses.loss_and_slope(start)
        path = depth * G_CM2_PER_KMWE
        powers = depth**_POWERS
        factor, factor_slope = _with_slope(self._polynomial * powers)
        inverse, inverse_slope = 1 / factor, -factor_slope / factor**2
        if not self._points.differential:
            return _AtDepth(start, loss * path, inverse, inverse_slope)
        energy = self._points.energy_gev
        rise, rise_slope = _with_slope(self._correction.depth_coefficients(energy, derivative=True) * powers)
        stretch = loss / losses.loss_and_slope(energy)[0]  # dE_s/dE_f
        return _AtDepth(
            start,
            loss * path,
            tail=rise * inverse**2,
            tail_slope=inverse * (rise_slope * inverse + 2 * rise * inverse_slope),
            edge=stretch * inverse,
            edge_slope=stretch * (beta * path * inverse + inverse_slope),
        )


def _with_slope(monomials: Array) -> tuple[Array, Array]:
    """A polynomial in R and its derivative in ln R."""
    return monomials.sum(axis=0), _POWERS[:, 0] @ monomials
