"""A systematic budget as text for a screen, and as HTML for a notebook."""

from fitkit.report import numbers
from fitkit.report.blocks import Block, Lines, Table, as_folded_html, as_text
from fitkit.report.detail_blocks import provenance_blocks
from fitkit.report.fit_views import own_files, short_warnings
from fitkit.report.summary_blocks import flux_line, limit_lines, shape_left_out, verdict
from fitkit.studies.budget import FLUX, RULE, Budget, BudgetEntry, BudgetRow, Sides
from fitkit.text import listed

# The verdict says that a fit is poor, a line gives each limit, and the budget holds the formula's bias.
_TOPICS_IN_SUMMARY = ("poor fit", "upper limit", "formula bias")
_UNDETERMINED = "undetermined"


def budget_text(budget: Budget, verbose: bool = False) -> str:
    """Return one screen with the warnings in brief, or everything."""
    return as_text([*budget_blocks(budget, verbose), budget_warnings(budget, verbose)])


def budget_html(budget: Budget) -> str:
    """Return the summary and the warnings, with each variation folded away below them."""
    summary: list[Block] = [*budget_summary(budget), budget_warnings(budget, verbose=False)]
    details: list[Block] = [*budget_details(budget), *provenance_blocks(budget.baseline)]
    return as_folded_html(summary, details)


def budget_blocks(budget: Budget, verbose: bool) -> list[Block]:
    """Return all but the warnings, which a command prints apart."""
    if verbose:
        return [*budget_summary(budget), *budget_details(budget), *provenance_blocks(budget.baseline)]
    return [*budget_summary(budget), *own_files(budget.baseline)]


def budget_summary(budget: Budget) -> list[Block]:
    return [verdict(budget.baseline), _group_table(budget), _results(budget)]


def budget_details(budget: Budget) -> list[Block]:
    undone = [f"{row.name} ({row.status}): {row.note}" for row in budget.rows if row.status != "done"]
    return [
        _variation_table(budget),
        *_comparison_tables(budget),
        Lines("Not done", undone),
        Lines("Not varied", [f"{group}: {reason}" for group, reason in budget.not_varied.items()]),
    ]


def budget_warnings(budget: Budget, verbose: bool) -> Lines:
    """Return the budget's own warnings, and then the baseline's: in short, without those that the summary gives."""
    if verbose:
        of_baseline = [warning.text for warning in budget.baseline.warnings]
    else:
        of_baseline = short_warnings(budget.baseline, _TOPICS_IN_SUMMARY)
    return Lines("Warnings", list(dict.fromkeys([*budget.warnings, *of_baseline])))


def main_entries(budget: Budget) -> list[BudgetEntry]:
    """Return the measured parameters, or all if none is, and then the flux."""
    measured = [entry for entry in budget.parameters.values() if entry.status == "measured"]
    return [*(measured or budget.parameters.values()), *([budget.flux] if budget.flux else [])]


def groups_in_total(budget: Budget) -> dict[str, list[BudgetRow]]:
    groups: dict[str, list[BudgetRow]] = {}
    for row in budget.rows:
        if row.in_total and row.status == "done":
            groups.setdefault(row.group, []).append(row)
    return groups


def group_size(rows: list[BudgetRow]) -> str:
    """Return by how much a group's input was varied, or else what was tried."""
    sizes = sorted({row.size for row in rows if row.size is not None})
    if not sizes and len(rows) == 1:
        return rows[0].choice or rows[0].name
    if not sizes:
        return f"{len(rows)} choices"
    if len(sizes) == 2 and sizes[0] == -sizes[1]:
        return f"+-{100 * sizes[1]:.3g}%"
    return ", ".join(f"{100 * size:+.3g}%" for size in sizes)


def _group_table(budget: Budget) -> Table:
    entries = main_entries(budget)
    rows = [
        [group, group_size(members), *(_sides(entry, entry.groups.get(group)) for entry in entries)]
        for group, members in groups_in_total(budget).items()
    ]
    rows += [
        ["systematic total", "", *(_sides(entry, entry.systematic) for entry in entries)],
        ["fit error", "", *(_sides(entry, entry.fit) for entry in entries)],
        ["total error", "", *(_sides(entry, entry.total) for entry in entries)],
    ]
    return Table("Budget", ("source", "variation", *(entry.name for entry in entries)), rows, total_rows=3)


def _results(budget: Budget) -> Lines:
    """The values with their total errors."""
    lines = []
    quoted = [
        f"{entry.name} = {numbers.with_errors(entry.value, *entry.total)} {entry.unit}".strip()
        for entry in main_entries(budget)
        if entry.total is not None and entry is not budget.flux
    ]
    if quoted:
        lines.append(f"With the total error: {listed(quoted).removesuffix('.')}.")
    if budget.flux and budget.flux.total and budget.flux_energy_gev:
        lines.append(flux_line(budget.baseline, budget.flux.value, *budget.flux.total, budget.flux_energy_gev))
    lines += shape_left_out(budget.baseline)
    return Lines("", [*lines, *limit_lines(budget.baseline), *budget.baseline.conditions], heading="Result")


def _variation_table(budget: Budget) -> Table:
    entries = budget.entries
    rows = [
        [*_shift_cells(row, entries), "yes" if row.in_total else "no", row.note]
        for row in budget.rows
        if row.status == "done"
    ]
    statistical = [_shift(entry, entry.statistical).removeprefix("+") for entry in entries]
    rows.append(["statistical error", *statistical, "", "", ""])
    header = ("shift under", *(entry.name for entry in entries), "chi2", "in total", "note")
    key = (
        "What floats in the fit is in the fit's error already, and is not added again. The statistical error is what "
        "remains of that error when the nuisances are held fixed. It includes the priors."
    )
    return Table("Each variation", header, rows, after=[RULE, key], total_rows=1)


def _comparison_tables(budget: Budget) -> list[Table]:
    """One table, or none if no comparison could be fitted."""
    entries = budget.entries
    rows = [[*_shift_cells(row, entries), row.note] for row in budget.comparisons if row.status == "done"]
    if not rows:
        return []
    header = ("for comparison", *(entry.name for entry in entries), "chi2", "note")
    return [Table("Further comparisons", header, rows, after=["These are not in the total."])]


def _shift_cells(row: BudgetRow, entries: list[BudgetEntry]) -> list[str]:
    """A row's name, its shifts and its chi2."""
    shifts = [_shift(entry, row.shifts.get(entry.name)) for entry in entries]
    chi2 = "" if row.chi2 is None else f"{row.chi2:.1f}"
    return [row.name, *shifts, chi2]


def _sides(entry: BudgetEntry, sides: Sides | None) -> str:
    if sides is None:
        return _UNDETERMINED
    return f"{_shift(entry, sides.high)} -{_shift(entry, sides.low)[1:]}"


def _shift(entry: BudgetEntry, shift: float | None) -> str:
    """A shift to the second digit of the fit's error, so that a column lines up. That of the flux is relative."""
    if shift is None:
        return _UNDETERMINED
    if entry.name == FLUX:
        return f"{shift / entry.value + 0.0:+.1%}"
    return numbers.signed(shift, entry.fit_error)
