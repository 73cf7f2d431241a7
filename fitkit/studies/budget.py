"""The record of a systematic budget, and the rule that adds its shifts up."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from fitkit.files import plain
from fitkit.fitting.results.record import FitRecord

FORMAT = "fitkit crosscheck"
FORMAT_VERSION = 1
FLUX = "flux"  # the name of the sea-level flux at the best-known energy, among those of the parameters
RULE = (
    "Each group gives its largest shift down and its largest shift up. The groups are added in quadrature, each "
    "side apart, and in the logarithm for positive quantities. The total adds the fit's error in the same way."
)

RowStatus = Literal["done", "not applicable", "out of range", "failed"]


class Sides(NamedTuple):
    """How far a quantity may fall and rise, in its own unit. Both are lengths, so neither is negative."""

    low: float
    high: float


@dataclass(frozen=True)
class BudgetRow:
    """The fit under one variation.

    `size` is the signed fractional change of the input, or None for a choice of treatment. `shifts` has the
    move of each quantity that stayed determined, in its own unit. `note` says why a row was not done. `choice` is
    what was tried, where the name holds more than that.
    """

    name: str
    group: str
    size: float | None
    in_total: bool
    status: RowStatus
    note: str = ""
    shifts: Mapping[str, float] = field(default_factory=dict)
    chi2: float | None = None
    warnings: tuple[str, ...] = ()
    choice: str = ""


@dataclass(frozen=True)
class BudgetEntry:
    """The errors of one quantity. An error is None where the data, or a variation, leave it undetermined.

    `statistical` is the fit's error with the nuisances frozen, `fit_error` half the fit's interval, and `fit` the
    two sides of that interval. `groups` has what each group adds to `systematic`.
    """

    name: str
    label: str  # for matplotlib and LaTeX
    unit: str
    is_log: bool
    value: float
    status: str
    statistical: float | None
    fit_error: float | None
    fit: Sides | None
    groups: Mapping[str, Sides | None]
    systematic: Sides | None
    total: Sides | None

    @property
    def larger_systematic(self) -> float | None:
        """The systematic error as one number, for those who need one."""
        return None if self.systematic is None else max(self.systematic)

    @property
    def total_error(self) -> float | None:
        """The total error as one number: `fit_error` and `larger_systematic` in quadrature."""
        if self.fit_error is None or self.larger_systematic is None:
            return None
        return math.hypot(self.fit_error, self.larger_systematic)


@dataclass(frozen=True)
class Budget:
    """The shifts under every variation, and the errors that follow.

    `flux` is the budget of the vertical sea-level flux at `flux_energy_gev`, where the fit knows it best.
    `not_varied` gives the reason for each standard group that has no row. `warnings` are the budget's own, to
    which the baseline adds those of the fit. `comparisons` are further rows for the tables, never in the total.
    """

    baseline: FitRecord
    parameters: Mapping[str, BudgetEntry]
    flux: BudgetEntry | None
    flux_energy_gev: float | None
    rows: tuple[BudgetRow, ...]
    not_varied: Mapping[str, str]
    warnings: tuple[str, ...]
    comparisons: tuple[BudgetRow, ...] = ()

    @property
    def entries(self) -> list[BudgetEntry]:
        """The parameters, and then the flux."""
        return [*self.parameters.values(), *([self.flux] if self.flux else [])]

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit crosscheck --json` prints."""
        baseline = self.baseline.to_dict()
        flux = self.flux and {"energy_gev": self.flux_energy_gev, **_entry_document(self.flux)}
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "budget": {name: _entry_document(entry) for name, entry in self.parameters.items()},
            "flux_budget": flux,
            "variations": [_row_document(row) for row in (*self.rows, *self.comparisons)],
            "not_varied": self.not_varied,
            "warnings": [*self.warnings, *baseline["warnings"]],
        }
        return {**plain(document), "baseline": baseline}


def group_sides(rows: Iterable[BudgetRow], name: str) -> dict[str, Sides | None]:
    """Return the largest fall and rise of a quantity in each group, or None where a variation left it undetermined."""
    groups: dict[str, Sides | None] = {}
    for row in rows:
        if not row.in_total or row.status != "done":
            continue
        so_far, shift = groups.get(row.group, Sides(0.0, 0.0)), row.shifts.get(name)
        if so_far is None or shift is None:
            groups[row.group] = None
        else:
            groups[row.group] = Sides(max(so_far.low, -shift), max(so_far.high, shift))
    return groups


def in_quadrature(value: float, errors: Iterable[Sides], is_log: bool) -> Sides:
    """Add errors in quadrature, each side apart. In the logarithm, the sum never takes a value below zero."""
    errors = list(errors)
    if not is_log:
        return Sides(math.hypot(*(error.low for error in errors)), math.hypot(*(error.high for error in errors)))
    down = math.hypot(*(math.log1p(-error.low / value) for error in errors))
    up = math.hypot(*(math.log1p(error.high / value) for error in errors))
    return Sides(value * abs(math.expm1(-down)), value * math.expm1(up))


def _entry_document(entry: BudgetEntry) -> dict[str, Any]:
    document = {
        "value": entry.value,
        "status": entry.status,
        "statistical": entry.statistical,
        "fit_error": entry.fit_error,
        "systematic": entry.larger_systematic,
        "total": entry.total_error,
    }
    for name, sides in (("fit", entry.fit), ("systematic", entry.systematic), ("total", entry.total)):
        document[f"{name}_low"], document[f"{name}_high"] = sides or (None, None)
    return document


def _row_document(row: BudgetRow) -> dict[str, Any]:
    shifts = {name: shift for name, shift in row.shifts.items() if name != FLUX}
    fields = {name: value for name, value in vars(row).items() if name != "choice"}
    return {**fields, "shifts": shifts, "flux_shift": row.shifts.get(FLUX)}
