"""The files of a report, written whole or not at all."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from fitkit.files import PathLike, require_writable, to_json, write_folder
from fitkit.fitting.results.record import FitRecord
from fitkit.report.analysis_file import (
    ANALYSIS_FILE,
    AnalysisFile,
    fit_analysis_file,
    is_unedited,
    require_replaceable,
    scan_analysis_file,
)
from fitkit.report.blocks import Lines, reworded
from fitkit.report.budget_views import budget_details, budget_summary, budget_warnings
from fitkit.report.detail_blocks import detail_blocks, provenance_blocks
from fitkit.report.fit_views import warning_block
from fitkit.report.latex import fit_latex
from fitkit.report.page import page
from fitkit.report.scan_views import scan_blocks, scan_table, scan_warnings
from fitkit.report.summary_blocks import dataset_names, summary_blocks
from fitkit.report.tables import budget_table, points_table
from fitkit.studies.budget import Budget
from fitkit.studies.scan import ScanRecord
from fitkit.text import csv_table, listed

FIT_FILES = (
    *("report.html", "fit.json", "fit.csv", "fit.tex", "fit.png", "fit.pdf", "spectrum.png", "spectrum.pdf"),
    ANALYSIS_FILE,
)
BUDGET_FILES = ("report.html", "crosscheck.json", "crosscheck.csv", "crosscheck.png", "crosscheck.pdf", ANALYSIS_FILE)
SCAN_FILES = ("report.html", "scan.json", "scan.csv", "scan.png", "scan.pdf", ANALYSIS_FILE)

Reword = Callable[[str], str]


def write_fit_report(
    record: FitRecord, folder: PathLike, *, command: str = "", inputs: Iterable[PathLike] = (), reword: Reword = str
) -> list[Path]:
    """Write `FIT_FILES`, and list them. None may replace a dataset's file, or one of the other `inputs`.

    The page shows the `command` that made it. `reword` turns the keywords in messages into that command's flags.
    """
    from fitkit.report.figures import fit_figures, rendered

    sources = checked_inputs(folder, FIT_FILES, [*inputs, *source_files(record)])
    document = _json(record.to_dict(), reword)
    analysis = fit_analysis_file(record, folder, ("fit.json", document), {})
    pictures, files = rendered(fit_figures(record))
    blocks = [
        *summary_blocks(record),
        warning_block(record, verbose=True),
        *pictures,
        *detail_blocks(record),
        *provenance_blocks(record),
        _rerun_block(analysis, "fit"),
    ]
    files["report.html"] = page(f"Fit of {dataset_names(record)}", reworded(blocks, reword), command, "fit.json")
    files["fit.json"] = document
    files[ANALYSIS_FILE] = analysis.content
    files["fit.csv"] = csv_table(*points_table(record)).encode(errors="replace")
    files["fit.tex"] = fit_latex(record, reword).encode()
    return write_folder(folder, {name: files[name] for name in FIT_FILES}, sources)


def write_budget_report(
    budget: Budget,
    folder: PathLike,
    *,
    choices: Mapping[str, Any] | None = None,
    command: str = "",
    inputs: Iterable[PathLike] = (),
    reword: Reword = str,
) -> list[Path]:
    """Write `BUDGET_FILES`, and list them. `choices` are the keywords of `crosscheck` that a fit does not have."""
    from fitkit.report.figures import budget_figures, rendered

    record = budget.baseline
    sources = checked_inputs(folder, BUDGET_FILES, [*inputs, *source_files(record)])
    document = _json(budget.to_dict(), reword)
    analysis = fit_analysis_file(record, folder, ("crosscheck.json", document), {"crosscheck": choices or {}})
    pictures, files = rendered(budget_figures(budget))
    blocks = [
        *budget_summary(budget),
        budget_warnings(budget, verbose=True),
        pictures[0],
        *budget_details(budget),
        *pictures[1:],
        *provenance_blocks(record),
        _rerun_block(analysis, "crosscheck"),
    ]
    title = f"Cross-check of {dataset_names(record)}"
    files["report.html"] = page(title, reworded(blocks, reword), command, "crosscheck.json")
    files["crosscheck.json"] = document
    files[ANALYSIS_FILE] = analysis.content
    files["crosscheck.csv"] = csv_table(*budget_table(budget)).encode(errors="replace")
    return write_folder(folder, {name: files[name] for name in BUDGET_FILES}, sources)


def write_scan_report(
    scan: ScanRecord, folder: PathLike, *, command: str = "", inputs: Iterable[PathLike] = (), reword: Reword = str
) -> list[Path]:
    """Write `SCAN_FILES`, and list them. The arguments are those of `write_fit_report`."""
    from fitkit.report.figures import Captioned, rendered
    from fitkit.report.plots.scan import plot_scan

    analysis = scan_analysis_file(scan, folder)
    sources = checked_inputs(folder, SCAN_FILES, [*inputs, *analysis.inputs])
    caption = "Each bar is the 68.3% interval of one fit, and an arrow is an upper limit."
    pictures, files = rendered(iter([Captioned("The scan", plot_scan(scan), caption, "scan")]))
    verdict, table, *details = scan_blocks(scan, verbose=True)
    blocks = [verdict, table, *pictures, scan_warnings(scan, verbose=True), *details, _rerun_block(analysis, "scan")]
    files["report.html"] = page(f"Scan of {scan.name}", reworded(blocks, reword), command, "scan.json")
    files["scan.json"] = _json(scan.to_dict(), reword)
    files["scan.csv"] = csv_table(*scan_table(scan)).encode(errors="replace")
    files[ANALYSIS_FILE] = analysis.content
    return write_folder(folder, {name: files[name] for name in SCAN_FILES}, sources)


def checked_inputs(folder: PathLike, names: Iterable[str], inputs: Iterable[PathLike]) -> list[PathLike]:
    """Refuse a folder in which a report would replace an input or a person's analysis file. Return the inputs.

    A report's own analysis file is no such input until it is edited, so a report can be run again in its place.
    """
    sources = [path for path in inputs if not is_unedited(path)]
    require_writable(folder, names, sources)
    require_replaceable(folder)
    return sources


def source_files(record: FitRecord) -> list[str]:
    return [*(path for data in record.datasets for path in data.source_files), *record.options.files.values()]


def _rerun_block(analysis: AnalysisFile, command: str) -> Lines:
    if analysis.missing:
        sentence = f"{ANALYSIS_FILE} could not hold {listed(analysis.missing)}, so it cannot run this again by itself."
    else:
        sentence = f"To run this again: fitkit {command} {ANALYSIS_FILE}"
    return Lines("", [sentence], heading="The analysis file")


def _json(document: dict[str, Any], reword: Reword) -> bytes:
    return to_json({**document, "warnings": [reword(message) for message in document["warnings"]]}).encode()
