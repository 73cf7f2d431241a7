"""The systematic budget: one fit under each variation, and the shifts added up."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from fitkit import text
from fitkit.api.fit import Data, as_datasets
from fitkit.api.result import FitResult, run
from fitkit.checks import Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, RangeError
from fitkit.files import PathLike, plain, to_json, write_text
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem, Term
from fitkit.fitting.results.messages import range_warnings
from fitkit.fitting.results.status import coordinate_covariance, judge
from fitkit.fitting.search.estimate import estimate
from fitkit.fitting.search.minimise import fisher_covariance
from fitkit.report import summary
from fitkit.studies.variations import Variation, standard_variations

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = "fitkit crosscheck"
FORMAT_VERSION = 1
_RULE = (
    "Rows marked * enter the systematic total: the largest shift of each group, added in quadrature. The fit "
    "error is the statistical one (which includes the priors) with the nuisances floated. The total adds the "
    "fit error and the systematic total in quadrature."
)


class Crosscheck:
    """What `fitkit.crosscheck` returns. `baseline` is the fit that the variations are compared with."""

    def __init__(self, baseline: FitResult, document: dict[str, Any]) -> None:
        self.baseline, self._document = baseline, document

    @property
    def warnings(self) -> list[str]:
        return list(self._document["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit crosscheck --json` prints."""
        return copy.deepcopy(self._document)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the shifts, one row for each variation, and then the errors of the budget."""
        import pandas as pd

        header, rows = self._rows()
        return (
            pd.DataFrame(rows, columns=header)
            .astype(dict.fromkeys(self._document["budget"], float))
            .set_index("variation")
        )

    def plot(self) -> "Figure":
        """Draw the shifts beside the statistical error."""
        from fitkit.report.plots.crosscheck import crosscheck_figure

        return crosscheck_figure(self._document)

    def write_report(self, folder: PathLike) -> list[Path]:
        """Write the JSON, a CSV and the figure (PNG and PDF), and list them."""
        from fitkit.plot_style import save_figure

        paths = [Path(folder) / name for name in ("crosscheck.json", "crosscheck.csv")]
        write_text(paths[0], to_json(self._document))
        write_text(paths[1], text.csv_table(*self._rows()))
        return paths + save_figure(self.plot(), Path(folder) / "crosscheck")

    def __repr__(self) -> str:
        return summary.as_text([*sections(self._document), ("Warnings", self.warnings)])

    def _repr_html_(self) -> str:
        return summary.as_html([*sections(self._document), ("Warnings", self.warnings)])

    def _rows(self) -> tuple[list[str], list[list[Any]]]:
        budget, keys = self._document["budget"], ("group", "status", "in_total", "note")
        rows = [
            [row["name"], *(row["shifts"].get(name) for name in budget), *(row[key] for key in keys)]
            for row in self._document["variations"]
        ]
        for key, label in _ERRORS.items():
            rows.append([label, *(item[key] for item in budget.values()), "budget", "done", False, ""])
        return ["variation", *budget, *keys], rows


_ERRORS = {
    "statistical": "statistical error",
    "fit_error": "fit error",
    "systematic": "systematic total",
    "total": "total error",
}


def crosscheck(
    data: Data,
    *,
    extra: Iterable[Variation] = (),
    standard: bool = True,
    progress: bool = True,
    **fit_options: Any,
) -> Crosscheck:
    """Fit, fit again under each variation, and add up the shifts of the parameters.

    `extra` has variations of your own, and `standard=False` leaves out fitkit's. The other arguments are those
    of `fitkit.fit`. A variation that fails or does not apply is listed as such, and the rest go on.
    """
    datasets, options = as_datasets(data), FitOptions.parse(**fit_options)
    variations = [*(standard_variations(datasets, options) if standard else ()), *extra]
    if not all(isinstance(variation, Variation) for variation in variations):
        raise InputError("extra must be a list of fitkit.Variation")
    problem = Problem(datasets, options)
    baseline = run(problem)
    fitted = baseline.to_dict()
    if all(item["status"] == "fixed" for item in fitted["parameters"].values()):
        raise InputError("every parameter is fixed, so nothing can shift: free one")
    references: list[tuple[FitOptions, Mapping[str, Any]]] = [
        (options.changed(profile=False), {**fitted, "points": problem.point_count})
    ]
    rows = [
        _try(variation, problem, references)
        for variation in tqdm(variations, desc="variations", disable=not progress, leave=False)
    ]
    missing = [row["name"] for row in rows if row["in_total"] and row["status"] in ("failed", "out of range")]
    incomplete = [f"the total leaves out {', '.join(missing)}, which could not be fitted"] * bool(missing)
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "budget": _budget(problem, fitted, rows),
        "variations": rows,
        "warnings": [*incomplete, *baseline.warnings],
        "baseline": fitted,
    }
    return Crosscheck(baseline, plain(document))


def sections(document: Mapping[str, Any]) -> list[summary.Section]:
    """Return the report without its warnings."""
    budget, baseline = document["budget"], document["baseline"]

    def cells(numbers: Mapping[str, float | None], sign: str = "") -> list[str]:
        return [_cell(numbers.get(name), item["statistical"], sign) for name, item in budget.items()]

    rows = [["value", *cells({name: item["value"] for name, item in budget.items()}), ""]]
    for row in document["variations"]:
        done = row["status"] == "done"
        shifts = cells(row["shifts"], "+") if done else [""] * len(budget)
        rows.append([row["name"] + " *" * (row["in_total"] and done), *shifts, row["note"] if done else row["status"]])
    rows += [[label, *cells({name: item[key] for name, item in budget.items()}), ""] for key, label in _ERRORS.items()]
    reasons = [f"{row['name']}: {row['note']}" for row in document["variations"] if row["status"] != "done"]
    return [
        (summary.headline(baseline), (("shift in", *budget, ""), rows)),
        ("", [_RULE, *baseline["notes"][:1]]),
        ("Not done", reasons),
        *summary.data_sections([(entry["name"], entry["data"]) for entry in baseline["datasets"]]),
    ]


def _cell(number: float | None, error: float | None, sign: str) -> str:
    if number is None:
        return "-"
    return ("-" if number < 0 else sign) + summary.rounded(abs(number), error or None)


def _try(
    variation: Variation, baseline: Problem, references: list[tuple[FitOptions, Mapping[str, Any]]]
) -> dict[str, Any]:
    row = {
        "name": variation.name,
        "group": variation.group or variation.name,
        "in_total": variation.in_total,
        "shifts": {},
    }
    try:
        return {**row, **_shifts(variation, baseline, references)}
    except RangeError as refusal:
        return {**row, "status": "out of range", "note": str(refusal)}
    except Exception as error:  # a user's variation may raise anything, and the rest must go on
        return {**row, "status": "failed", "note": f"{type(error).__name__}: {error}"}


def _shifts(
    variation: Variation, baseline: Problem, references: list[tuple[FitOptions, Mapping[str, Any]]]
) -> dict[str, Any]:
    """Fit one variation. `references` pairs options with their fits to the plain data, the baseline's first."""
    before = references[0][0].changed(**variation.reference)
    after = before.changed(**variation.options)
    datasets = baseline.datasets
    varied = [(term, variation.data(term.dataset) if variation.data else term.dataset) for term in baseline.terms]
    changed = [dataset for _, dataset in varied if dataset is not None]
    if not changed:
        return {"status": "not applicable", "note": "no dataset would be left"}
    if changed == datasets and after == before:
        return {"status": "not applicable", "note": "it changes nothing in this fit"}
    reference = next((fitted for options, fitted in references if options == before), None)
    if reference is None:
        reference = _brief_fit(Problem(datasets, before, masks=[term.used for term in baseline.terms]))
        references.append((before, reference))
    masks = [_same_points(term, dataset) for term, dataset in varied if dataset is not None]
    fitted = _brief_fit(Problem(as_datasets(changed), after, masks=masks))
    if not (fitted["valid"] and reference["valid"]):
        return {"status": "failed", "note": "the fit did not converge"}
    shifts = {
        name: item["value"] - reference["parameters"][name]["value"]
        for name, item in fitted["parameters"].items()
        if "undetermined" not in (item["status"], reference["parameters"].get(name, {}).get("status", "undetermined"))
    }
    notes = [f"from {before.model.name}"] if before.model != references[0][0].model else []
    if fitted["points"] != reference["points"]:
        notes.append(f"{fitted['points']} points")
    return {
        "status": "done",
        "note": ", ".join(notes),
        "shifts": shifts,
        "chi2": fitted["chi2"],
        "warnings": fitted["warnings"],
    }


def _brief_fit(problem: Problem) -> dict[str, Any]:
    """As much of a fit's document as a shift needs."""
    found = estimate(problem)
    estimates = judge(found, coordinate_covariance(found)[0])
    return {
        "valid": found.valid,
        "chi2": found.best.chi2,
        "points": problem.point_count,
        "parameters": {name: asdict(verdict) for name, verdict in estimates.items()},
        "warnings": range_warnings(problem, problem.spectrum(found.best.x)),
    }


def _same_points(term: Term, varied: Dataset) -> Mask:
    """The points that the baseline used. A wider model must not take others back, or the shift would be theirs."""
    same = any(
        np.array_equal(getattr(varied, name), getattr(term.dataset, name)) for name in ("cos_theta", "slant_depth_kmwe")
    )
    return term.used if same else np.ones(len(varied), bool)


def _budget(problem: Problem, fitted: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    jacobian = problem.linearise(np.array(list(fitted["coordinates"].values())))[1]
    floating = np.diag(fisher_covariance(problem, jacobian))
    jacobian[problem.spectrum_size :] = 0  # nuisances that change nothing are as good as frozen
    frozen = np.diag(fisher_covariance(problem, jacobian))
    budget = {}
    for index in problem.free[problem.free < problem.spectrum_size]:
        name = problem.parameters[index].name
        item = fitted["parameters"][name]
        errors: dict[str, float | None] = dict.fromkeys(_ERRORS)
        if item["error"] is not None:
            largest: dict[str, float] = {}
            for row in rows:
                if row["in_total"] and row["status"] == "done":
                    # A variation that leaves the parameter undetermined leaves the total undetermined too.
                    largest[row["group"]] = max(largest.get(row["group"], 0), abs(row["shifts"].get(name, math.inf)))
            systematic = math.hypot(*largest.values())
            statistical = item["error"] * math.sqrt(frozen[index] / floating[index])
            errors = dict(
                zip(
                    _ERRORS,
                    (statistical, item["error"], systematic, math.hypot(item["error"], systematic)),
                    strict=True,
                )
            )
        budget[name] = {"value": item["value"], "status": item["status"], **errors}
    return budget
