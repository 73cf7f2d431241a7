"""The fit under one variation, as a row of the budget."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fitkit.checks import Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, RangeError
from fitkit.fitting.problem.datasets import as_datasets
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.band import vertical_flux
from fitkit.fitting.results.record import FitRecord, fit_problem
from fitkit.fitting.search.curvature import fisher_covariance
from fitkit.studies.budget import FLUX, BudgetRow
from fitkit.studies.variations import DataChange, StandardVariation, Variation

NO_EFFECT = "it changes nothing in this fit"
_WIDEST_LOG_FLUX_ERROR = math.log(10) / 2  # as for a parameter: an interval wider than a factor of 10 is none


class Refits:
    """Fits again under variations, and compares each with its reference."""

    def __init__(self, baseline: FitRecord) -> None:
        self._baseline = baseline
        self._options = baseline.options.changed(profile=False)
        self._datasets = {term.name: term.dataset for term in baseline.problem.terms}
        self._used = {term.name: term.used for term in baseline.problem.terms}
        self._references = [(self._options, baseline)]

    def row(self, variation: Variation) -> BudgetRow:
        """Return the shifts, or why there are none."""
        own = variation if isinstance(variation, StandardVariation) else StandardVariation(**vars(variation))
        row = BudgetRow(own.name, own.group or own.name, own.size, own.in_total, "done", own.note, choice=own.choice)
        try:
            return self._filled(row, own)
        except RangeError as refusal:
            return replace(row, status="out of range", note=str(refusal))
        except Exception as error:  # a user's variation may raise anything, and the rest must go on
            return replace(row, status="failed", note=f"{type(error).__name__}: {error}")

    def _filled(self, row: BudgetRow, variation: StandardVariation) -> BudgetRow:
        before = self._options.changed(**variation.reference)
        after = before.changed(**variation.options)
        datasets, reference_datasets = self._changed(variation.data), self._changed(variation.reference_data)
        if not datasets:
            return replace(row, status="not applicable", note="no dataset would be left")
        if datasets == reference_datasets and after == before:
            return replace(row, status="not applicable", note=NO_EFFECT)
        varied = self._fit(datasets, after, self._used)
        # A point that leaves the model's range must leave the reference too, or the shift would be partly its own.
        used = {term.name: term.used for term in varied.problem.terms if self._has_same_points(term.name, term.dataset)}
        if variation.reference_data is None and all(np.array_equal(used[name], self._used[name]) for name in used):
            reference = self._reference(before)
        else:
            reference = self._fit(reference_datasets, before, {**self._used, **used})
        if not (varied.valid and reference.valid):
            return replace(row, status="failed", note="the fit did not converge")
        notes = [row.note] if row.note else []
        if before.model != self._options.model:
            notes.append(f"from {before.model.name}")
        if varied.problem.point_count != self._baseline.problem.point_count:
            notes.append(f"{varied.problem.point_count} points")
        shifts = self._shifts(reference, varied)
        return replace(row, note=", ".join(notes), shifts=shifts, chi2=varied.chi2, warnings=(*varied.range_warnings,))

    def _changed(self, change: DataChange | None) -> dict[str, Dataset]:
        changed = {name: change(dataset) if change else dataset for name, dataset in self._datasets.items()}
        for dataset in changed.values():
            if not isinstance(dataset, Dataset | None):
                raise InputError(f"a variation's `data` must return a Dataset or None, not {type(dataset).__name__}")
        return {name: dataset for name, dataset in changed.items() if dataset is not None}

    def _fit(self, datasets: Mapping[str, Dataset], options: FitOptions, used: Mapping[str, Mask]) -> FitRecord:
        """Only the points in `used` count. A wider model must not take others back, or the shift would be theirs."""
        masks = [
            used[name] if self._has_same_points(name, dataset) else np.ones(len(dataset), bool)
            for name, dataset in datasets.items()
        ]
        return fit_problem(Problem(as_datasets([*datasets.values()]), options, masks=masks, names=[*datasets]))

    def _has_same_points(self, name: str, varied: Dataset) -> bool:
        """Whether a variation kept the rows of a dataset, though it may have changed some of their numbers."""
        return any(
            np.array_equal(getattr(varied, column), getattr(self._datasets[name], column))
            for column in ("cos_theta", "slant_depth_kmwe", "value")
        )

    def _reference(self, options: FitOptions) -> FitRecord:
        """The fit of the baseline's own points with these options, which many variations share."""
        for known, record in self._references:
            if known == options:
                return record
        record = self._fit(self._datasets, options, self._used)
        self._references.append((options, record))
        return record

    def _shifts(self, reference: FitRecord, varied: FitRecord) -> dict[str, float]:
        """A positive quantity borrows its shift as a factor, so that the baseline's value cannot fall below zero."""
        own, before, after = (self._determined(record) for record in (self._baseline, reference, varied))
        positive = [FLUX, *positive_parameters(self._baseline.problem)]
        return {
            name: value * (after[name] / before[name] - 1) if name in positive else after[name] - before[name]
            for name, value in own.items()
            if name in before and name in after
        }

    def _determined(self, record: FitRecord) -> dict[str, float]:
        values = {name: item.value for name, item in record.parameters.items() if item.status != "undetermined"}
        quoted = self._baseline.flux_to_quote
        if quoted is not None:
            problem = record.problem
            flux, slopes = vertical_flux(problem, record.best, np.array([quoted.energy_gev]))
            covariance = fisher_covariance(problem, problem.linearise(record.best)[1])
            if slopes[:, 0] @ covariance @ slopes[:, 0] < _WIDEST_LOG_FLUX_ERROR**2:
                values[FLUX] = float(flux[0])
        return values


def positive_parameters(problem: Problem) -> Sequence[str]:
    """Return the names of the free parameters of interest that cannot be negative."""
    results = [problem.parameters[index] for index in problem.of_interest]
    return [item.name for item in results if item.is_log or item.bounded_at_zero]
