"""The result of a fit, fresh or read from a file."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from iminuit import Minuit
from numpy.typing import ArrayLike

from fitkit import checks, text
from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.files import PathLike, to_json, write_text
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.fitting.results.fresh import FreshRecord, fit_problem
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.results.saved import SavedRecord, load_record
from fitkit.fitting.search import curves
from fitkit.fitting.search.minimise import Point, migrad_and_hesse
from fitkit.physics.spectrum.five_parameter import Spectrum
from fitkit.report import summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_POINT_COLUMNS = (
    "cos_theta",
    "cos_low",
    "cos_high",
    "slant_depth_kmwe",
    "energy_gev",
    "error_low",
    "error_high",
)


class FitResult:
    """What `fitkit.fit` returns. Print it, or let a notebook show it, to see the whole report with its warnings."""

    def __init__(self, record: FitRecord) -> None:
        self.record = record

    @classmethod
    def load(cls, path: PathLike) -> "FitResult":
        """Open a file that `save` or `fitkit fit` wrote. Nothing is fitted again."""
        return cls(load_record(path))

    @property
    def parameters(self) -> dict[str, ParameterEstimate]:
        """The value, error, interval and status of each parameter of the spectrum."""
        return dict(self.record.parameters)

    @property
    def values(self) -> dict[str, float]:
        """The best values. Check `parameters` for those that are undetermined."""
        return dict(self.record.values)

    @property
    def spectrum(self) -> Spectrum:
        """The best values, as `fitkit.flux` takes them."""
        return Spectrum(**self.values)

    @property
    def valid(self) -> bool:
        """Whether the fit converged."""
        return self.record.valid

    @property
    def chi2(self) -> float:
        """The least chi2, with the penalties of priors and nuisances. For counts it holds the Poisson deviance."""
        return self.record.chi2

    @property
    def ndof(self) -> int:
        """Points plus constraints, less free parameters."""
        return self.record.ndof

    @property
    def p_value(self) -> float | None:
        """The chance of a worse chi2, or None with no degree of freedom."""
        return self.record.p_value

    @property
    def warnings(self) -> list[str]:
        return [warning.text for warning in self.record.warnings]

    @property
    def covariance(self) -> "pd.DataFrame":
        """The covariance of the physical parameters, with NaN where a parabola would mislead."""
        stored = self.record.covariance
        return _frame(stored.matrix.copy(), index=stored.names, columns=stored.names)

    @property
    def datasets(self) -> list[Dataset]:
        return self.record.datasets

    @cached_property
    def minuit(self) -> Minuit:
        """The Minuit object at the minimum, after HESSE. Its parameters are ln_A0, ln_B0, ..., gamma and nuisances."""
        if isinstance(self.record, FreshRecord):
            return self.record.estimate.minuit
        return migrad_and_hesse(self._problem, self._best)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit fit --json` prints."""
        return self.record.to_dict()

    def to_dataframe(self, what: str = "parameters") -> "pd.DataFrame":
        """Return the `"parameters"`, the `"points"` with model and pulls, or the `"spectrum"` and its band."""
        checks.one_of("table", what, ("parameters", "points", "spectrum"))
        if what == "parameters":
            rows = {
                name: (item.value, item.error, *item.interval, item.status) for name, item in self.parameters.items()
            }
            frame = _frame(list(rows.values()), index=list(rows), columns=["value", "error", "low", "high", "status"])
            frame = frame.astype(dict.fromkeys(["error", "low", "high"], float))
        elif what == "points":
            header, points = self._points()
            frame = _frame(points, columns=header).astype(dict.fromkeys(header[2:-1], float))
        else:
            band = self._document["sea_level_spectrum"]
            frame = _frame({name: band[name] for name in ("energy_gev", "flux", "low", "high")}, dtype=float)
        frame.attrs["warnings"] = self.warnings
        return frame

    def to_latex(self) -> str:
        """Return a LaTeX `tabular` of the parameters, with the notes and warnings at its foot."""
        return summary.as_latex(self._document)

    def save(self, path: PathLike) -> None:
        """Write the versioned JSON, which holds the data and the options too."""
        write_text(path, to_json(self._document))

    def write_report(self, folder: PathLike) -> list[Path]:
        """Write the JSON, a CSV of the points, a LaTeX table and the figures (PNG and PDF), and list them."""
        from fitkit.plot_style import save_figure

        paths = [Path(folder) / name for name in ("fit.json", "fit.csv", "fit.tex")]
        self.save(paths[0])
        write_text(paths[1], text.csv_table(*self._points()))
        write_text(paths[2], self.to_latex())
        return (
            paths
            + save_figure(self.plot(), Path(folder) / "fit")
            + save_figure(self.plot_spectrum(), Path(folder) / "spectrum")
        )

    def refit(self, **changes: Any) -> "FitResult":
        """Fit the same data again, with any arguments of `fitkit.fit` changed."""
        return run(Problem(self.datasets, self._options.changed(**changes)))

    def profile(self, name: str, values: ArrayLike | None = None) -> "pd.DataFrame":
        """Return the rise of the profiled chi2 against a free parameter or nuisance, by default out to three sigma."""
        places, rises = curves.profile_curve(
            self._problem, self._minima, name, None if values is None else np.asarray(values)
        )
        return _frame({name: places, "delta_chi2": rises})

    def contour(self, x: str, y: str, confidence_level: float = 0.683, size: int = 25) -> curves.Contour:
        """Return the profile contour that holds both parameters at this level, traced on a `size` x `size` grid."""
        for name in (x, y):
            if name in self.parameters and self.parameters[name].status == "undetermined":
                raise InputError(f"{name} is undetermined, so no contour holds it: give it a prior, or see its profile")
        return curves.contour(self._problem, self._minima, (x, y), confidence_level, size)

    def plot(self) -> "Figure":
        """Draw the data, the fitted curve and the pulls."""
        from fitkit.report.plots.fit import fit_figure

        problem = self._problem
        return fit_figure(self._document, [curves.smooth_curve(problem, term, self._best) for term in problem.terms])

    def plot_spectrum(self) -> "Figure":
        """Draw the fitted sea-level spectrum and its band, over the energies that the data probe."""
        from fitkit.report.plots.spectrum import spectrum_figure

        return spectrum_figure(self._document)

    def plot_profile(self, *names: str) -> "Figure":
        """Draw profile curves, by default of every free parameter of the spectrum."""
        from fitkit.report.plots.likelihood import profile_figure

        names = names or tuple(name for name, item in self.parameters.items() if item.status != "fixed")
        if not names:
            raise InputError("every parameter is fixed, so there is no profile: free one")
        return profile_figure(self._document, {name: self.profile(name).to_numpy().T for name in names})

    def plot_contour(self, x: str, y: str, confidence_levels: tuple[float, ...] = (0.683, 0.95)) -> "Figure":
        """Draw two-dimensional contours."""
        from fitkit.report.plots.likelihood import contour_figure

        return contour_figure(self._document, [self.contour(x, y, level) for level in confidence_levels])

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, or a result sent to another process, is its document alone, like one read from a file."""
        return _from_document, (self._document,)

    def __repr__(self) -> str:
        return summary.as_text([*summary.fit_sections(self._document), ("Warnings", self.warnings)])

    def _repr_html_(self) -> str:
        return summary.as_html([*summary.fit_sections(self._document), ("Warnings", self.warnings)])

    @cached_property
    def _document(self) -> dict[str, Any]:
        return self.record.to_dict()

    @property
    def _options(self) -> FitOptions:
        return self.record.options

    @property
    def _problem(self) -> Problem:
        return self.record.problem

    @property
    def _best(self) -> Array:
        return self.record.best

    @property
    def _minima(self) -> list[Point]:
        return self.record.minima

    def _points(self) -> tuple[list[str], list[list[Any]]]:
        rows = []
        for entry in self._document["datasets"]:
            data, empty = entry["data"], [None] * len(entry["pulls"])
            where, errors = (
                [data[name] or empty for name in names] for names in (_POINT_COLUMNS[:5], _POINT_COLUMNS[5:])
            )
            columns = zip(*where, data["value"], *errors, entry["model"], entry["pulls"], strict=True)
            for row in columns:
                notes = ["left out of the fit"] * (row[-1] is None) + data["assumptions"][:1]
                rows.append([entry["name"], data["kind"], *row, "; ".join(notes)])
        return [
            "dataset",
            "kind",
            *_POINT_COLUMNS[:5],
            "data",
            *_POINT_COLUMNS[5:],
            "model",
            "pull",
            "note",
        ], rows


def run(problem: Problem) -> FitResult:
    """Fit a problem. The report is written when it is first read, but a refusal comes at once."""
    return FitResult(fit_problem(problem))


def _from_document(document: dict[str, Any]) -> FitResult:
    return FitResult(SavedRecord(document))


def _frame(content: Mapping[str, Any] | ArrayLike | list[Any], **options: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(content, **options)
