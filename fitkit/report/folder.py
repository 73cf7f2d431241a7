"""The files of a report, written whole or not at all."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from fitkit.files import PathLike, require_writable, to_json, write_folder
from fitkit.fitting.results.record import FitRecord
from fitkit.report.blocks import reworded
from fitkit.report.budget_views import budget_details, budget_summary, budget_warnings
from fitkit.report.detail_blocks import detail_blocks, provenance_blocks
from fitkit.report.fit_views import warning_block
from fitkit.report.latex import fit_latex
from fitkit.report.page import page
from fitkit.report.summary_blocks import dataset_names, summary_blocks
from fitkit.report.tables import budget_table, points_table
from fitkit.studies.budget import Budget
from fitkit.text import csv_table

FIT_FILES = ("report.html", "fit.json", "fit.csv", "fit.tex", "fit.png", "fit.pdf", "spectrum.png", "spectrum.pdf")
BUDGET_FILES = ("report.html", "crosscheck.json", "crosscheck.csv", "crosscheck.png", "crosscheck.pdf")

Reword = Callable[[str], str]


def write_fit_report(
    record: FitRecord, folder: PathLike, *, command: str = "", inputs: Iterable[PathLike] = (), reword: Reword = str
) -> list[Path]:
    """Write `FIT_FILES`, and list them. None may replace a dataset's file, or one of the other `inputs`.

    The page shows the `command` that made it. `reword` turns the keywords in messages into that command's flags.
    """
    from fitkit.report.figures import fit_figures, rendered

    sources = [*inputs, *source_files(record)]
    require_writable(folder, FIT_FILES, sources)
    pictures, files = rendered(fit_figures(record))
    blocks = [
        *summary_blocks(record),
        warning_block(record, verbose=True),
        *pictures,
        *detail_blocks(record),
        *provenance_blocks(record),
    ]
    files["report.html"] = page(f"Fit of {dataset_names(record)}", reworded(blocks, reword), command, "fit.json")
    files["fit.json"] = _json(record.to_dict(), reword)
    files["fit.csv"] = csv_table(*points_table(record)).encode(errors="replace")
    files["fit.tex"] = fit_latex(record, reword).encode()
    return write_folder(folder, {name: files[name] for name in FIT_FILES}, sources)


def write_budget_report(
    budget: Budget, folder: PathLike, *, command: str = "", inputs: Iterable[PathLike] = (), reword: Reword = str
) -> list[Path]:
    """Write `BUDGET_FILES`, and list them. The arguments are those of `write_fit_report`."""
    from fitkit.report.figures import budget_figures, rendered

    record = budget.baseline
    sources = [*inputs, *source_files(record)]
    require_writable(folder, BUDGET_FILES, sources)
    pictures, files = rendered(budget_figures(budget))
    blocks = [
        *budget_summary(budget),
        budget_warnings(budget, verbose=True),
        pictures[0],
        *budget_details(budget),
        *pictures[1:],
        *provenance_blocks(record),
    ]
    title = f"Cross-check of {dataset_names(record)}"
    files["report.html"] = page(title, reworded(blocks, reword), command, "crosscheck.json")
    files["crosscheck.json"] = _json(budget.to_dict(), reword)
    files["crosscheck.csv"] = csv_table(*budget_table(budget)).encode(errors="replace")
    return write_folder(folder, {name: files[name] for name in BUDGET_FILES}, sources)


def source_files(record: FitRecord) -> list[str]:
    return [path for data in record.datasets for path in data.source_files]


def _json(document: dict[str, Any], reword: Reword) -> bytes:
    return to_json({**document, "warnings": [reword(message) for message in document["warnings"]]}).encode()
