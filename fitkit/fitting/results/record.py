"""All that a fit says, whether it is fresh or was read from a file."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.options import FitKeywords, FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import (
    Combination,
    Covariance,
    DatasetFit,
    ErrorLeftOut,
    FitWarning,
    FluxAtEnergy,
    Nuisance,
    OtherMinimum,
    ParameterEstimate,
    Pull,
    SeaLevelBand,
    Tension,
)
from fitkit.fitting.results.messages import LEFT_OUT, POOR_P_VALUE
from fitkit.fitting.results.status import physical_edges
from fitkit.fitting.search import limits
from fitkit.fitting.search.curvature import inverse_curvature
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.minimise import may_run_away
from fitkit.fitting.search.point import Point

_Value = TypeVar("_Value")


class ComputedWhenRead(cached_property[_Value]):
    """A `cached_property` that mypy lets stand for a plain attribute of the base class."""


class FitRecord:
    """What a fit found. `FreshRecord` computes each attribute when it is first read; `SavedRecord` reads a file."""

    valid: bool
    chi2: float
    ndof: int
    p_value: float | None
    values: dict[str, float]
    parameters: dict[str, ParameterEstimate]
    covariance: Covariance
    pulls: dict[str, Pull]
    nuisances: dict[str, Nuisance]
    tension: Tension | None
    own_parameters: dict[str, dict[str, ParameterEstimate]]
    shifts_with_transport: dict[str, float] | None
    errors_left_out: tuple[ErrorLeftOut, ...]
    combinations: tuple[Combination, ...]
    other_minima: tuple[OtherMinimum, ...]
    energy_range_gev: tuple[float, float]
    sea_level_spectrum: SeaLevelBand
    dataset_fits: tuple[DatasetFit, ...]
    warnings: tuple[FitWarning, ...]
    notes: tuple[str, ...]

    problem: Problem
    best: Array  # the problem's coordinates at the minimum
    estimate: Estimate

    def to_dict(self) -> dict[str, Any]:
        """Return the document of the saved file, in JSON types."""
        raise NotImplementedError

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
    def confidence_level(self) -> float:
        """That of the upper limits."""
        return self.options.confidence_level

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
        return self.p_value is not None and self.p_value < POOR_P_VALUE

    @property
    def scale_factor(self) -> float | None:
        """The Particle Data Group's factor on the errors, sqrt(chi2 / ndof), if that is above 1. It is not applied."""
        return math.sqrt(self.chi2 / self.ndof) if 0 < self.ndof < self.chi2 else None

    @property
    def sets_disagree(self) -> bool:
        return self.tension is not None and self.tension.p_value < POOR_P_VALUE

    @property
    def outside_surface_range(self) -> bool:
        """Whether surface data are fitted, without the air, at energies where the air matters."""
        return any(warning.topic == "surface range" for warning in self.warnings)

    @property
    def flux_to_quote(self) -> FluxAtEnergy | None:
        """The vertical sea-level flux at the energy where it is best known."""
        return self.sea_level_spectrum.narrowest

    @property
    def conditions(self) -> tuple[str, ...]:
        """The notes, less those that only put `errors_left_out` into words."""
        return tuple(note for note in self.notes if not note.startswith(LEFT_OUT))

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
        return physical_edges(self.problem.parameters[free[name]], edges)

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

    @cached_property
    def _curvature(self) -> tuple[Array, bool]:
        return inverse_curvature(self.problem, self.best)
