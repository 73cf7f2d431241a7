"""A scan as a table: for a screen, a notebook, a page and a spreadsheet."""

import math
from typing import Any

from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.fitting.results.left_out import SOURCES
from fitkit.report import numbers
from fitkit.report.blocks import Block, Lines, Table, Verdict, as_folded_html, as_text
from fitkit.studies.scan import ScanRecord, ScanRow, is_number
from fitkit.text import counted, listed

# The table has each p-value and each limit.
_TOPICS_IN_TABLE = ("poor fit", "upper limit")
_MOST_SHORT_WARNINGS = 6
_MOST_PARAMETERS = 3


def scan_text(scan: ScanRecord, verbose: bool = False) -> str:
    return as_text([*scan_blocks(scan, verbose), scan_warnings(scan, verbose)])


def scan_html(scan: ScanRecord) -> str:
    """Return the table and the warnings, with the rest folded away below them."""
    summary: list[Block] = [*scan_blocks(scan, verbose=False), scan_warnings(scan, verbose=False)]
    details: list[Block] = [*_details(scan), scan_warnings(scan, verbose=True)]
    return as_folded_html(summary, details)


def scan_blocks(scan: ScanRecord, verbose: bool) -> list[Block]:
    """Return all but the warnings, which a command prints apart."""
    names = main_parameters(scan)
    header = [scan.name, "chi2/ndof", "p", "flux", "change", *names, ""]
    first = next((row.flux for row in scan.rows if row.flux), None)
    rows = []
    for row in scan.rows:
        change = ""
        if row.flux and first and row.flux is not first and scan.energy_gev:
            change = f"{row.flux.flux / first.flux - 1:+z.1%}"
        cells = [_estimate(row.parameters.get(name)) for name in names]
        rows.append([row.label, *_quality(row), _flux(row), change, *cells, _remark(row)])

    after = []
    if first:
        where = numbers.energy(scan.energy_gev) if scan.energy_gev else "each energy"
        after.append(f"The flux is the vertical one at sea level, at {where}, in cm-2 s-1 sr-1 GeV-1.")
    if first and scan.energy_gev and len(scan.fitted) > 1:
        after[0] += " Each change is from the first."
    sources = dict.fromkeys(source for row in scan.rows for source in row.left_out)
    if sources:
        after.append(f"The errors leave out {listed(SOURCES[source].noun for source in sources)}.")
    if len(scan.fitted) > 1:
        after.append("The fits share their data, so their errors are correlated.")
    blocks: list[Block] = [_verdict(scan), Table("Fits", header, rows, after=after)]
    return [*blocks, *_details(scan)] if verbose else blocks


def scan_warnings(scan: ScanRecord, verbose: bool) -> Lines:
    if verbose:
        return Lines("Warnings", scan.warnings)
    shorts = scan.by_rows(
        lambda row: [caveat.short for caveat in row.warnings if caveat.short and caveat.topic not in _TOPICS_IN_TABLE]
    )
    if len(shorts) > _MOST_SHORT_WARNINGS + 1:
        more = len(shorts) - _MOST_SHORT_WARNINGS
        shorts = [*shorts[:_MOST_SHORT_WARNINGS], f"{more} more warnings are shown with `verbose=True`"]
    return Lines("Warnings", [*scan.own_warnings, *shorts])


def main_parameters(scan: ScanRecord) -> list[str]:
    """Return the few parameters that a screen has room for: those with a limit, and the last that the data measure."""
    limited = [name for name in scan.parameters if any(_has_limit(row, name) for row in scan.rows)]
    measured = [name for name in scan.having("measured") if name not in limited]
    if len(measured) + len(limited) > _MOST_PARAMETERS:
        measured = [name for name in measured if not scan.parameters[name].is_log] or measured
    return [*measured, *limited][-_MOST_PARAMETERS:]


def scan_table(scan: ScanRecord) -> tuple[list[str], list[list[Any]]]:
    """Return the header and the rows, at full precision and with None for what a fit does not give."""
    names = list(scan.parameters)
    limited = [name for name in names if any(_has_limit(row, name) for row in scan.rows)]
    header = ["value" if scan.name in names else scan.name, "chi2", "ndof", "p_value", "points"]
    header += ["energy_gev", "flux", "flux_low", "flux_high"]
    header += [column for name in names for column in (name, f"{name}_error")]
    header += [*(f"{name}_upper_limit" for name in limited), "valid", "failure"]
    rows = []
    for value, row in zip(scan.values, scan.rows, strict=True):
        cells = [value if is_number(value) or isinstance(value, bool) else row.label]
        cells += [row.chi2, row.ndof, row.p_value, row.points]
        cells += [getattr(row.flux, key, None) for key in ("energy_gev", "flux", "low", "high")]
        cells += [getattr(row.parameters.get(name), key, None) for name in names for key in ("value", "error")]
        cells += [getattr(row.parameters.get(name), "upper_limit", None) for name in limited]
        rows.append([*cells, row.valid, row.failure])
    return header, rows


def _has_limit(row: ScanRow, name: str) -> bool:
    return name in row.parameters and row.parameters[name].upper_limit is not None


def _verdict(scan: ScanRecord) -> Verdict:
    sentence = f"Scan of {scan.name}: {counted(len(scan.fitted), 'fit')}"
    models = {row.model for row in scan.fitted}
    if len(models) == 1:
        sentence += f" with the {models.pop()} model"
    failed = len(scan.rows) - len(scan.fitted)
    if failed:
        sentence += f", and {counted(failed, 'value')} that failed"
    if scan.changes_nothing:
        sentence += ". It changes nothing"
    return Verdict(f"{sentence}.", [], trouble=scan.changes_nothing or any(map(_remark, scan.rows)))


def _details(scan: ScanRecord) -> list[Block]:
    names = scan.having("measured", "prior-dominated", "undetermined")
    rows = [[row.label, *(_estimate(row.parameters.get(name)) for name in names)] for row in scan.fitted]
    from_priors = scan.having("prior-dominated")
    after = [f"Known mostly from a prior: {listed(from_priors)}."] if from_priors else []
    table = Table("Parameters", [scan.name, *names], rows, after=after)
    return [table, Lines("Notes", scan.by_rows(lambda row: row.notes))]


def _quality(row: ScanRow) -> list[str]:
    if row.failure:
        return ["", ""]
    return [f"{row.chi2:.1f}/{row.ndof}", "" if row.p_value is None else f"{row.p_value:.2g}"]


def _flux(row: ScanRow) -> str:
    if row.flux is None:
        if row.failure:
            return ""
        of_spectrum = [item for name, item in row.parameters.items() if "[" not in name]  # not depth[SET]
        return "fixed" if all(item.status == "fixed" for item in of_spectrum) else "undetermined"
    return numbers.with_errors(row.flux.flux, row.flux.flux - row.flux.low, row.flux.high - row.flux.flux)


def _estimate(item: ParameterEstimate | None) -> str:
    if item is None:
        return ""
    if item.status == "fixed":
        return f"{item.value:.6g} (fixed)"
    if item.compatible_with_zero and item.upper_limit is not None:
        return f"< {item.upper_limit:.2g}"
    low, high = item.interval
    if item.status == "undetermined" or low is None or high is None or not math.isfinite(high - low):
        return "undetermined"
    return numbers.with_errors(item.value, item.value - low, high - item.value)


def _remark(row: ScanRow) -> str:
    if row.failure:
        return "failed"
    if not row.valid:
        return "not converged"
    return "poor fit" if any(caveat.topic == "poor fit" for caveat in row.warnings) else ""
