"""The record of a fit that has just run. Each diagnostic is computed when it is first read."""

from __future__ import annotations

from typing import Any

from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results import assessment, diagnostics, messages, nuisances, status, tension
from fitkit.fitting.results.band import sea_level_band
from fitkit.fitting.results.document import to_document
from fitkit.fitting.results.findings import (
    Combination,
    Covariance,
    DatasetFit,
    ErrorLeftOut,
    FitWarning,
    Nuisance,
    OtherMinimum,
    ParameterEstimate,
    Pull,
    SeaLevelBand,
    Tension,
)
from fitkit.fitting.results.left_out import TransportRefits
from fitkit.fitting.results.record import ComputedWhenRead, FitRecord
from fitkit.fitting.search.estimate import Estimate, estimate


def fit_problem(problem: Problem) -> FreshRecord:
    """Fit a problem. A refusal of the model's range comes at once, and all else when it is read."""
    record = FreshRecord(estimate(problem))
    record.range_warnings  # noqa: B018
    return record


class FreshRecord(FitRecord):
    """A `FitRecord` that is computed from an `Estimate`."""

    def __init__(self, found: Estimate) -> None:
        self.estimate = found
        self.problem, self.best = found.problem, found.best.x
        self.valid, self.chi2, self.ndof = found.valid, found.best.chi2, found.problem.ndof

    def to_dict(self) -> dict[str, Any]:
        return to_document(self)

    @ComputedWhenRead
    def range_warnings(self) -> list[str]:
        return messages.range_warnings(self.problem, self.problem.spectrum(self.best))

    @ComputedWhenRead
    def p_value(self) -> float | None:
        return diagnostics.p_value(self.estimate)

    @ComputedWhenRead
    def values(self) -> dict[str, float]:
        return status.best_values(self.problem, self.best)

    @ComputedWhenRead
    def parameters(self) -> dict[str, ParameterEstimate]:
        return status.parameter_estimates(self.estimate)

    @ComputedWhenRead
    def covariance(self) -> Covariance:
        return status.physical_covariance(self.problem, self.coordinate_covariance, self.parameters)

    @ComputedWhenRead
    def pulls(self) -> dict[str, Pull]:
        return nuisances.pulls(self.problem, self.best, self.coordinate_covariance)

    @ComputedWhenRead
    def nuisances(self) -> dict[str, Nuisance]:
        return nuisances.nuisances(self.problem, self.best, self.coordinate_covariance)

    @ComputedWhenRead
    def tension(self) -> Tension | None:
        return tension.tension(self.estimate)

    @ComputedWhenRead
    def own_parameters(self) -> dict[str, dict[str, ParameterEstimate]]:
        return tension.own_parameters(self.problem)

    @ComputedWhenRead
    def shifts_with_transport(self) -> dict[str, float] | None:
        return self._refits.formula_shifts()

    @ComputedWhenRead
    def errors_left_out(self) -> tuple[ErrorLeftOut, ...]:
        return self._refits.errors_left_out(self.flux_to_quote)

    @ComputedWhenRead
    def combinations(self) -> tuple[Combination, ...]:
        return diagnostics.combinations(self.estimate)

    @ComputedWhenRead
    def other_minima(self) -> tuple[OtherMinimum, ...]:
        return diagnostics.other_minima(self.estimate)

    @ComputedWhenRead
    def dataset_fits(self) -> tuple[DatasetFit, ...]:
        return tuple(diagnostics.dataset_fit(self.problem, term, self.best) for term in self.problem.terms)

    @ComputedWhenRead
    def energy_range_gev(self) -> tuple[float, float]:
        lows, highs = zip(*(item.energy_range_gev for item in self.dataset_fits), strict=True)
        return min(lows), max(highs)

    @ComputedWhenRead
    def sea_level_spectrum(self) -> SeaLevelBand:
        covariance = self.coordinate_covariance if self.errors_propagate_linearly else None
        return sea_level_band(self.estimate, covariance, self.energy_range_gev)

    @ComputedWhenRead
    def warnings(self) -> tuple[FitWarning, ...]:
        problem = self.problem
        return (
            *assessment.fit_warnings(self, profiled=self.estimate.intervals is not None),
            *messages.on_topic("model range", messages.depth_scale_warnings(problem, self.best)),
            *messages.on_topic("data", messages.common_error_warnings(problem, self.estimate.best.residuals)),
            *messages.with_topics(problem, self.best, self.range_warnings),
            *messages.data_warnings(problem),
        )

    @ComputedWhenRead
    def notes(self) -> tuple[str, ...]:
        return assessment.notes(self, profiled=self.estimate.intervals is not None)

    @ComputedWhenRead
    def _refits(self) -> TransportRefits:
        return TransportRefits(self.problem, self.best, self.parameters)
