"""The rows of fit.csv and crosscheck.csv, at full precision."""

import math
from collections.abc import Iterable

from fitkit.fitting.results.findings import DatasetFit
from fitkit.fitting.results.record import FitRecord
from fitkit.studies.budget import Budget

Cell = str | float | bool | None
Rows = tuple[list[str], list[list[Cell]]]

_PLACES = ("cos_theta", "cos_low", "cos_high", "slant_depth_kmwe", "energy_gev")
# These follow the released columns, and only if some dataset has them.
_OPTIONAL = ("energy_low_gev", "energy_high_gev", "azimuth_deg", "background", "slant_low_kmwe", "slant_high_kmwe")


def points_table(record: FitRecord) -> Rows:
    """Return a header and one row for each point. All but `dataset`, `kind` and `note` are numbers, or None."""
    fits = record.dataset_fits
    optional = [name for name in _OPTIONAL if any(getattr(fitted.data, name) is not None for fitted in fits)]
    header = ["dataset", "kind", *_PLACES, "data", "error_low", "error_high", "model", "pull", "note", *optional]
    return header, [row for fitted in fits for row in _point_rows(fitted, optional)]


def budget_table(budget: Budget) -> Rows:
    """Return a header, one row of shifts for each variation, and then the errors that they add up to."""
    entries = budget.entries
    names = list(budget.parameters)
    flux = [budget.flux.name] if budget.flux else []

    def row(title: str, sizes: list[float | None], words: list[Cell], size: float | None = None) -> list[Cell]:
        return [title, *sizes[: len(names)], *words, *sizes[len(names) :], size]

    rows = [
        row(
            item.name,
            [item.shifts.get(entry.name) for entry in entries],
            [item.group, item.status, item.in_total, item.note],
            item.size,
        )
        for item in (*budget.rows, *budget.comparisons)
    ]
    errors = {
        "statistical error": [entry.statistical for entry in entries],
        "fit error": [entry.fit_error for entry in entries],
        "systematic low": [entry.systematic and entry.systematic.low for entry in entries],
        "systematic high": [entry.systematic and entry.systematic.high for entry in entries],
        "total low": [entry.total and entry.total.low for entry in entries],
        "total high": [entry.total and entry.total.high for entry in entries],
        "systematic total": [entry.larger_systematic for entry in entries],
        "total error": [entry.total_error for entry in entries],
    }
    rows += [row(title, sizes, ["budget", "done", False, ""]) for title, sizes in errors.items()]
    return ["variation", *names, "group", "status", "in_total", "note", *flux, "size"], rows


def _point_rows(fitted: DatasetFit, optional: list[str]) -> list[list[Cell]]:
    data = fitted.data

    def cells(values: Iterable[float] | None) -> list[Cell]:
        if values is None:
            return [None] * len(data)
        return [None if math.isnan(value) else float(value) for value in values]

    origin = list(data.assumptions[:1])
    notes = ["; ".join(origin if used else ["left out of the fit", *origin]) for used in fitted.used]
    columns = [
        *(cells(getattr(data, name)) for name in (*_PLACES, "value", "error_low", "error_high")),
        cells(fitted.model),
        cells(fitted.pulls),
        notes,
        *(cells(getattr(data, name)) for name in optional),
    ]
    return [[fitted.name, data.kind, *row] for row in zip(*columns, strict=True)]
