"""All that a fit says, whether it is fresh or was read from a file.

Each diagnostic is declared here and nowhere else, with a decorator of `document.py`. A fresh record computes it when it
is first read, and a saved one reads it from JSON. Every view takes a record, so both show the same.
"""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, RangeError
from fitkit.files import plain
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.modifiers.depth import DepthScale
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results import assessment, band, diagnostics, left_out, messages, nuisances, status, tension
from fitkit.fitting.results.document import FORMAT, FORMAT_VERSION, derived, saved, write_diagnostics
from fitkit.fitting.results.findings import (
    Combination,
    Covariance,
    DatasetFit,
    ErrorLeftOut,
    FluxAtEnergy,
    Nuisance,
    OtherMinimum,
    ParameterEstimate,
    Pull,
    SeaLevelBand,
    SpectrumPoints,
    Tension,
)
from fitkit.fitting.results.prior_caveats import prior_warnings
from fitkit.fitting.results.tension import TiltTrial, reconciling_tilt
from fitkit.fitting.search import limits
from fitkit.fitting.search.curvature import inverse_curvature
from fitkit.fitting.search.estimate import Estimate, estimate, require_within_model
from fitkit.fitting.search.minimise import may_run_away
from fitkit.fitting.search.point import Point
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.version import __version__

_POOR_P_VALUE = 0.01


def fit_problem(problem: Problem) -> FitRecord:
    """Fit a problem. A refusal of the model's range comes at once, and all else when it is read."""
    record = FitRecord(estimate(problem))
    require_within_model(record.estimate)
    moved = _at_measured_depths(problem, record.best) if record.valid else None
    if moved is not None:
        record = FitRecord(estimate(moved))
        require_within_model(record.estimate)
    record.range_warnings  # noqa: B018
    return record


def _at_measured_depths(problem: Problem, x: Array) -> Problem | None:
    """The same problem with each set at its measured depth, if any is far from where it started.

    The effect of the losses, the energies probed and the multiplicity are all worked out at a set's own depth.
    """
    datasets = list(problem.datasets)
    for place, term in enumerate(problem.terms):
        for modifier in term.modifiers:
            if isinstance(modifier, DepthScale):
                coordinates = x[[problem.index(modifier.parameters[0].name)]]
                datasets[place] = modifier.moved(datasets[place], coordinates)
    if all(new is old for new, old in zip(datasets, problem.datasets, strict=True)):
        return None
    masks = [term.chosen for term in problem.terms]
    try:
        return Problem(datasets, problem.options, masks=masks, names=[term.name for term in problem.terms])
    except RangeError:  # the first fit stands, with its warning that the depth moved
        return None


class Diagnostics:
    """The attributes that a `FitRecord` and the public `FitResult` share. Their docstrings are for users."""

    record: FitRecord  # a record is its own

    @saved()
    def valid(self) -> bool:
        """Whether the fit converged."""
        return self.record.estimate.valid

    @saved()
    def chi2(self) -> float:
        """The least chi2, with the penalties of priors and nuisances. For counts it holds the Poisson deviance."""
        return self.record.estimate.best.chi2

    @saved()
    def ndof(self) -> int:
        """Points plus constraints, less free parameters."""
        return self.record.problem.ndof

    @saved()
    def p_value(self) -> float | None:
        """The chance of a worse chi2, or None with no degree of freedom."""
        return diagnostics.p_value(self.record.estimate)

    @derived
    def scale_factor(self) -> float | None:
        """The Particle Data Group's factor on the errors, sqrt(chi2 / ndof), or None if that is below 1.

        fitkit does not apply it.
        """
        if not 0 < self.ndof < self.chi2:
            return None
        return math.sqrt(self.chi2 / self.ndof)

    @saved()
    def parameters(self) -> dict[str, ParameterEstimate]:
        """The `value`, `error`, `interval`, `status` and `upper_limit` of each parameter of the spectrum."""
        return status.parameter_estimates(self.record.estimate)

    @derived
    def confidence_level(self) -> float:
        """The level of each `upper_limit` in `parameters`."""
        return self.record.options.confidence_level

    @saved()
    def flux_to_quote(self) -> FluxAtEnergy | None:
        """The vertical sea-level flux at `quote_energy`, or None if it has no error there.

        By default that is the round energy, well inside the data's range, where the flux is best known once the
        `errors_left_out` are counted too.
        """
        fit = self.record
        energy_gev = fit.options.quote_energy_gev
        if energy_gev is None:
            variance = partial(left_out.flux_variance, fit.transport_refits)
            energy_gev = band.best_round_energy(self.sea_level_spectrum, variance)
        if energy_gev is None:
            return None
        return band.flux_at(fit.estimate, fit.coordinate_covariance, fit.errors_propagate_linearly, energy_gev)

    @saved(since=3, older=None)
    def spectrum_points(self) -> SpectrumPoints | None:
        """With `shape_error`: the vertical sea-level `flux` at each round `energy_gev`, with their `covariance`."""
        fit = self.record
        if not fit.floats_shape:
            return None
        energy_gev = band.round_energies(self.energy_range_gev)
        return band.spectrum_points(fit.estimate, fit.coordinate_covariance, fit.errors_propagate_linearly, energy_gev)

    @saved()
    def notes(self) -> list[str]:
        """The conditions under which the numbers hold, as sentences."""
        return [*assessment.conditions(self.record), *map(left_out.note, self.errors_left_out)]

    @saved()
    def pulls(self) -> dict[str, Pull]:
        """The `pull` and the `error` of each parameter and nuisance that has a prior, in widths of that prior."""
        fit = self.record
        return nuisances.pulls(fit.problem, fit.best, fit.coordinate_covariance)

    @saved(since=2, older={})
    def nuisances(self) -> dict[str, Nuisance]:
        """Each nuisance's `value` and `error` in its `unit`, and its `impacts` on the main results."""
        fit = self.record
        return nuisances.nuisances(fit.problem, fit.best, fit.coordinate_covariance)

    @saved()
    def tension(self) -> Tension | None:
        """How much the datasets disagree, as `sigma`, `p_value`, `delta_chi2` and `ndof`. None for one dataset."""
        return tension.tension(self.record.estimate)

    @saved(since=2, older={})
    def own_parameters(self) -> dict[str, dict[str, ParameterEstimate]]:
        """The normalisation and the slope of each dataset, fitted alone. It is empty for one dataset."""
        return tension.own_parameters(self.record.problem)

    @saved()
    def shifts_with_transport(self) -> dict[str, float] | None:
        """For an `analytic` fit at depth, each measured parameter with `transport` less its value in this fit."""
        return left_out.formula_shifts(self.record.transport_refits)

    @saved()
    def errors_left_out(self) -> list[ErrorLeftOut]:
        """What the intervals leave out, such as the energy losses and the bias of the `analytic` formula."""
        return left_out.errors_left_out(self.record.transport_refits, self.flux_to_quote)

    @saved()
    def combinations(self) -> list[Combination]:
        """The combinations of parameters that the data fix without the priors, the best known first."""
        return list(diagnostics.combinations(self.record.estimate))

    @saved()
    def other_minima(self) -> list[OtherMinimum]:
        """The other places where a minimiser may stop, each with its `chi2` and `values`."""
        return list(diagnostics.other_minima(self.record.estimate))

    @saved()
    def energy_range_gev(self) -> tuple[float, float]:
        """The sea-level energies between which every point has at least 90% of its flux."""
        lows, highs = zip(*(item.energy_range_gev for item in self.dataset_fits), strict=True)
        return min(lows), max(highs)

    @saved()
    def sea_level_spectrum(self) -> SeaLevelBand:
        """The vertical `flux` in cm-2 s-1 sr-1 GeV-1 against `energy_gev`, with its 68.3% band, `low` to `high`."""
        fit = self.record
        covariance = fit.coordinate_covariance if fit.errors_propagate_linearly else None
        return band.sea_level_band(fit.estimate, covariance, self.energy_range_gev)

    @saved(key="datasets")
    def dataset_fits(self) -> list[DatasetFit]:
        """Each dataset's `chi2`, and the `model` and the `pulls` at its points."""
        fit = self.record
        return [diagnostics.dataset_fit(fit.problem, term, fit.best) for term in fit.problem.terms]


class FitRecord(Diagnostics):
    """What a fit found. A diagnostic that is declared here, and not in `Diagnostics`, is saved but not public.

    `best` has the problem's coordinates at the minimum.
    """

    def __init__(self, found: Estimate) -> None:
        self.estimate, self.problem, self.best = found, found.problem, found.best.x

    @property
    def record(self) -> FitRecord:  # type: ignore[override]
        return self

    @saved()
    def covariance(self) -> Covariance:
        """The covariance of the physical parameters."""
        return status.physical_covariance(self.problem, self.coordinate_covariance, self.parameters)

    @saved(since=3, older=None)
    def tilt_trial(self) -> TiltTrial | None:
        """If the datasets disagree: the fit with the least round `tilt_error` that reconciles them, or the largest."""
        return reconciling_tilt(self.estimate) if self.sets_disagree else None

    @saved(key="warning_details")
    def warnings(self) -> tuple[Caveat, ...]:
        """All that a reader of the numbers must know, the gravest first."""
        problem = self.problem
        return (
            *assessment.fit_warnings(self),
            *self._option_warnings(),
            *problem.nuisance_warnings(self.best),
            *prior_warnings(self),
            *messages.common_error_warnings(problem, self.estimate.best.residuals),
            *self.range_warnings,
            *messages.data_warnings(problem),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the document of the saved file, in JSON types: all that was found, and all that a refit needs."""
        # A table keeps only these thresholds, and an error of the energy scale needs their neighbours too.
        thresholds = np.concatenate(
            [
                data.energy_gev * math.exp(pull * data.energy_scale_error)
                for data in self.datasets
                for pull in (-1, 0, 1)
            ]
        )
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "fitkit_version": __version__,
            "warnings": [warning.text for warning in self.warnings],
            **write_diagnostics(self),
            "options": plain(self.options.to_dict(thresholds, self.problem.spectrum(self.best))),
            "coordinates": self.coordinates,
        }

    @cached_property
    def values(self) -> dict[str, float]:
        """The best values. Unlike `parameters`, they need no interval."""
        return status.best_values(self.problem, self.best)

    @cached_property
    def range_warnings(self) -> list[Caveat]:
        return messages.range_warnings(self.problem, self.problem.spectrum(self.best))

    @cached_property
    def transport_refits(self) -> left_out.TransportRefits:
        return left_out.TransportRefits(self.problem, self.best, self.parameters)

    @property
    def options(self) -> FitOptions:
        return self.problem.options

    @property
    def datasets(self) -> list[Dataset]:
        return list(self.problem.datasets)

    @property
    def model_name(self) -> str:
        return self.options.model.name

    @property
    def normalisation(self) -> str | None:
        """The name of the parameter that multiplies the whole spectrum."""
        return self.options.spectrum.normalisation

    @property
    def slope(self) -> str | None:
        """The name of the parameter that tilts the spectrum."""
        return self.options.spectrum.slope

    @property
    def minima(self) -> list[Point]:
        """The best first."""
        return self.estimate.minima

    @property
    def coordinates(self) -> dict[str, float]:
        return dict(zip((item.name for item in self.problem.parameters), self.best.tolist(), strict=True))

    @property
    def poor(self) -> bool:
        """Whether chance would give a worse chi2 less than once in a hundred."""
        return self.p_value is not None and self.p_value < _POOR_P_VALUE

    @property
    def sets_disagree(self) -> bool:
        return self.tension is not None and self.tension.p_value < _POOR_P_VALUE

    @property
    def outside_surface_range(self) -> bool:
        """Whether surface data are fitted, without the air, at energies where the air matters."""
        return any(warning.topic == "surface range" for warning in self.warnings)

    @property
    def floats_shape(self) -> bool:
        return any(map(self.problem.floats, MODE_NAMES))

    @property
    def conditions(self) -> list[str]:
        """The notes, less the last ones, which only put each of `errors_left_out` into words."""
        return self.notes[: len(self.notes) - len(self.errors_left_out)]

    @property
    def coordinate_covariance(self) -> Array:
        """The covariance of all the coordinates, nuisances too, with zeros for those that are fixed."""
        return self._curvature[0]

    @property
    def hessian_holds(self) -> bool:
        """Whether chi2 is a parabola at its minimum. If not, the covariance comes from first derivatives."""
        return self._curvature[1]

    @property
    def errors_propagate_linearly(self) -> bool:
        """Whether the covariance gives the band of a flux. If not, that flux must be profiled.

        A function that was saved as a table cannot be profiled, so there it is enough that the covariance agrees
        with the saved intervals.
        """
        if not self.hessian_holds or any(item.error is None for item in self.parameters.values()):
            return False
        if self.options.spectrum.is_stand_in:
            return bool(np.isfinite(self.covariance.matrix).all())
        return not may_run_away(self.problem)

    @cached_property
    def coordinate_correlation(self) -> Covariance:
        """The correlations of the free parameters and nuisances, in the fit's coordinates."""
        free = self.problem.free
        names = tuple(self.problem.parameters[index].name for index in free)
        return Covariance(names, Covariance(names, self.coordinate_covariance[np.ix_(free, free)]).correlation)

    def interval(self, name: str, confidence_level: float) -> tuple[float | None, float | None]:
        """Return the two-sided profile interval of a free parameter or nuisance, with None on an open side."""
        self.require_spectrum()
        free = {self.problem.parameters[index].name: int(index) for index in self.problem.free}
        checks.one_of("free parameter", name, free)
        edges = limits.interval(self.estimate, free[name], confidence_level)
        return status.physical_edges(self.problem.parameters[free[name]], edges)

    def require_spectrum(self) -> None:
        """Refuse to move away from the best fit with only the saved table of a function."""
        if self.options.spectrum.is_stand_in:
            raise InputError(
                "this result was saved without its function, as a table that is exact only at the best fit: give the "
                "function again, with refit(spectrum=function)"
            )

    def changed_problem(self, changes: FitKeywords) -> Problem:
        """Return the problem with other options. With the same model it keeps the points that this fit used."""
        options = self.options.changed(**changes)
        masks = [term.used for term in self.problem.terms] if options.model is self.options.model else None
        return Problem(self.datasets, options, masks=masks)

    def _option_warnings(self) -> list[Caveat]:
        """Say where an option did not do what the user may expect."""
        options, texts = self.options, list(self.options.idle)
        energy_gev = options.quote_energy_gev
        if energy_gev is not None:
            low_gev, high_gev = self.energy_range_gev
            if self.flux_to_quote is None:
                texts.append(f"there is no flux to quote at {energy_gev:g} GeV: the fit gives it no error, or no bound")
            elif not low_gev * (1 - 1e-9) <= energy_gev <= high_gev * (1 + 1e-9):
                texts.append(
                    f"`quote_energy` is outside the {low_gev:.0f} to {high_gev:.0f} GeV that the data probe, so the "
                    "flux to quote is an extrapolation, and no measurement"
                )
        return [Caveat("errors", text) for text in texts]

    @cached_property
    def _curvature(self) -> tuple[Array, bool]:
        return inverse_curvature(self.problem, self.best)
