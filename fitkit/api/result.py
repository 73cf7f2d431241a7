"""The result of a fit, fresh or read from a file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.api.result_tables import depth_intensity_table, result_table
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, warn
from fitkit.files import PathLike, to_json, write_text
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.priors import PriorMapping
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.as_prior import record_as_prior, with_earlier_fit
from fitkit.fitting.results.record import Diagnostics, FitRecord, fit_problem
from fitkit.fitting.results.saved import SavedRecord, load_record
from fitkit.fitting.search import curves
from fitkit.inputs import quantities
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.report.fit_views import fit_html, fit_text
from fitkit.report.folder import write_fit_report
from fitkit.report.latex import fit_latex
from fitkit.studies.depth_intensity import intensity_points
from fitkit.studies.flux_request import PredictKeywords, predict

if TYPE_CHECKING:
    import pandas as pd
    from iminuit import Minuit
    from matplotlib.figure import Figure

    from fitkit.report.plots.canvas import UserAxes


class FitResult(Diagnostics):
    """What `fitkit.fit` returns. Print it, or let a notebook show it, to see the verdict and the warnings.

    Each attribute is computed when it is first read. A result can be saved, copied and pickled.

    Examples
    --------
    >>> result = fitkit.fit(["amanda", "antares"])
    >>> result.parameters["gamma"].status
    'measured'
    >>> result.tension.sigma > 3
    True
    """

    def __init__(self, record: FitRecord) -> None:
        self.record = record

    @classmethod
    def load(cls, path: PathLike) -> FitResult:
        """Open the JSON file at `path`, which `save` or `fitkit fit` wrote, and return its result.

        Nothing is fitted again. A damaged file raises InputError.

        Examples
        --------
        >>> fitkit.fit("amanda").save("fit.json")
        >>> fitkit.FitResult.load("fit.json").ndof
        14
        """
        return cls(load_record(path))

    @property
    def values(self) -> dict[str, float]:
        """The best values. Check `parameters` for those that are undetermined."""
        return dict(self.record.values)

    @property
    def spectrum(self) -> SeaLevelSpectrum:
        """The best spectrum, as `fitkit.flux` takes it."""
        return self.record.problem.spectrum_to_keep(self.record.best)

    @property
    def warnings(self) -> list[str]:
        """All that a reader of these numbers must know, as sentences."""
        return [warning.text for warning in self.record.warnings]

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the physical parameters, with NaN where a parabola would mislead."""
        import pandas as pd

        found = self.record.covariance
        return pd.DataFrame(found.matrix.copy(), index=found.names, columns=found.names)

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the free parameters and the nuisances. A0, B0 and the energies enter as logarithms."""
        import pandas as pd

        found = self.record.coordinate_correlation
        return pd.DataFrame(found.matrix.copy(), index=found.names, columns=found.names)

    @property
    def datasets(self) -> list[Dataset]:
        """The data that were fitted."""
        return self.record.datasets

    @property
    def minuit(self) -> Minuit:
        """The Minuit object at the minimum, after HESSE. Its parameters are ln_A0, ln_B0, ..., gamma and nuisances."""
        return self.record.estimate.minuit

    def interval(self, name: str, confidence_level: float = 0.683) -> tuple[float | None, float | None]:
        """Return the two-sided profile interval of a free parameter or nuisance, with None on an open side.

        Parameters
        ----------
        name
            The parameter. Its interval is in its own unit, and that of a nuisance is in sigma.
        confidence_level
            A fraction: 0.95 for 95%.

        Examples
        --------
        >>> np.round(fitkit.fit("amanda").interval("gamma", 0.95), 1)
        array([2.5, 2.6])
        """
        return self.record.interval(name, confidence_level)

    def profile(self, name: str, values: ArrayLike | None = None) -> pd.DataFrame:
        """Return the rise of the profiled chi2 at some `values` of the free parameter or nuisance `name`.

        By default the values reach three sigma on each side.

        Examples
        --------
        >>> fitkit.fit("amanda").profile("gamma", [2.7]).columns.tolist()
        ['gamma', 'delta_chi2']
        """
        import pandas as pd

        self.record.require_spectrum()
        wanted = None if values is None else checks.finite(name, values)
        places, rises = curves.profile_curve(self.record.problem, self.record.minima, name, wanted)
        return pd.DataFrame({name: places, "delta_chi2": rises})

    def contour(self, x: str, y: str, confidence_level: float = 0.683, size: int = 25) -> curves.Contour:
        """Return the profile contour that holds the parameters `x` and `y` together at `confidence_level`.

        It is traced on a `size` x `size` grid. Its `lines` are arrays of (x, y) rows.

        Examples
        --------
        >>> fitkit.fit("amanda").contour("A0", "gamma", size=9).closed
        True
        """
        self.record.require_spectrum()
        for name in (x, y):
            found = self.parameters.get(name)
            if found and found.status == "undetermined" and not found.compatible_with_zero:
                raise InputError(f"{name} is undetermined, so no contour holds it: give it a prior, or see its profile")
        return curves.contour(self.record.problem, self.record.minima, (x, y), confidence_level, size)

    def refit(self, **changes: Unpack[FitKeywords]) -> FitResult:
        """Fit the same data again, with any arguments of `fitkit.fit` changed, and return the new result.

        Examples
        --------
        >>> fitkit.fit("amanda").refit(fix="B0").parameters["B0"].status
        'fixed'
        """
        return run(self.record.changed_problem(with_earlier_fit(changes)))

    def as_prior(self, *names: str) -> PriorMapping:
        """Return this result as the `priors` of a new fit: a normal prior with the full covariance.

        `names` picks some free parameters; by default, as with `priors=result`, all of the spectrum's are taken,
        with the nuisances that other data may share. A new fit of the same data is refused.

        Examples
        --------
        >>> earlier = fitkit.fit("amanda").as_prior("gamma")
        >>> "gamma" in fitkit.fit("baikal", priors=earlier).pulls
        True
        """
        return record_as_prior(self.record, names)

    def predict(
        self, cos_theta: ArrayLike = 1.0, *, model: str | None = None, **where: Unpack[PredictKeywords]
    ) -> pd.DataFrame:
        """Return the fitted spectrum's flux at any site, as `fitkit.flux_table` does, with its 68.3% band.

        The band is in `flux_low` and `flux_high`, or `integrated_flux_low` and `integrated_flux_high`. A side that
        the data leave open is NaN. `band_spectrum`, `band_losses` and `band_depth` are its parts, as fractions of the
        flux. `attrs["notes"]` says what it leaves out.

        Parameters
        ----------
        cos_theta, where
            The places, with the keywords of `fitkit.flux`: `depth` in km w.e., `threshold` in GeV, `medium` and so
            on. With `integrate=True`, they are those of `fitkit.integrated_flux`. `depth_error`, as in `"2%"`, adds the
            error of the site's depth or density. `loss_error`, as in `"standard"`, adds the losses that the fit held.
        model
            By default the fit's own. `"transport"` reaches more sites than the other two.

        Examples
        --------
        >>> points = fitkit.fit("amanda").predict([1, 0.5], depth=2, medium="ice")
        >>> bool((points.flux_low < points.flux).all())
        True
        """
        from fitkit.report.flux_table import flux_frame

        prediction = predict(self.record, cos_theta, model, **where)
        warn(prediction.warnings)
        return flux_frame(prediction)

    def summary(self, verbose: bool = False) -> str:
        """Return the text that printing shows. `verbose` adds the nuisances, each set's share and the provenance.

        Examples
        --------
        >>> "norm[amanda]" in fitkit.fit("amanda").summary(verbose=True)
        True
        """
        return fit_text(self.record, checks.switch("verbose", verbose))

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit fit --json` prints.

        Examples
        --------
        >>> fitkit.fit("amanda").to_dict()["format"]
        'fitkit fit result'
        """
        return self.record.to_dict()

    def to_dataframe(self, what: str = "parameters") -> pd.DataFrame:
        """Return one of the fit's tables, with the warnings in its `attrs`.

        Parameters
        ----------
        what
            `"parameters"`, the `"points"` with the model and the pulls, the sea-level `"spectrum"` with its band,
            the `"spectrum_points"` of a fit with `shape_error`, at round energies and with their covariance,
            or the `"nuisances"` with their impacts.

        Examples
        --------
        >>> fitkit.fit("amanda").to_dataframe("nuisances").index.tolist()
        ['norm[amanda]', 'depth[amanda]']
        """
        return result_table(self.record, what)

    def depth_intensity(self, threshold: float | str | None = None) -> pd.DataFrame:
        """Return every fitted point at depth as a vertical intensity against slant depth.

        A point is (data - background) / signal x the vertical intensity at the mean slant depth of its muons. The
        signal and the intensity are those of the fit, with no nuisance of a dataset applied. Spectra per GeV give
        no points. `attrs["statement"]` says in words how much the points depend on the model.

        Parameters
        ----------
        threshold
            Of the intensity, in GeV or with a unit. The default is the lowest one of the data.

        Returns
        -------
        pandas.DataFrame
            `dataset`, `row` (from 1), `medium` and `threshold_gev` say which point it is. `slant_depth_kmwe` and
            `depth_spread_kmwe` are the mean and the standard deviation of its muons' slant depths. `intensity`, its
            bars `error_low` and `error_high`, and the curve `fit` are in cm-2 s-1 sr-1. Two fractions follow:
            `correlated_error` is that of the dataset's nuisances, and `model_dependence` is the most that the point
            moves with another spectrum of Table I, the other effective cosine, or exact transport.

        Examples
        --------
        >>> fitkit.fit("amanda").depth_intensity().slant_depth_kmwe.round(1).is_monotonic_increasing
        True
        """
        return depth_intensity_table(self.record, _threshold_gev(threshold))

    def to_latex(self) -> str:
        r"""Return a LaTeX `tabular` of the parameters, with the notes and warnings at its foot.

        Examples
        --------
        >>> r"\begin{tabular}" in fitkit.fit("amanda").to_latex()
        True
        """
        return fit_latex(self.record)

    def save(self, path: PathLike) -> None:
        """Write the result to `path` as JSON, with the data and the options, for `FitResult.load`.

        Examples
        --------
        >>> fitkit.fit("amanda").save("fit.json")
        """
        write_text(path, to_json(self.to_dict()))

    def write_report(self, folder: PathLike) -> list[Path]:
        """Write report.html, the JSON, CSV and LaTeX tables, figures and analysis.toml into `folder`, and list them.

        Examples
        --------
        >>> fitkit.fit("amanda").write_report("report")[0].name
        'report.html'
        """
        return write_fit_report(self.record, folder)

    def to_hepdata(self, folder: PathLike) -> list[Path]:
        """Write a HEPData submission into `folder`, and list its files.

        It has the parameters with their correlations, the spectrum with its covariance, the depth-intensity points,
        and the warnings. Without `shape_error`, the spectrum's errors rest on the fitted form, and its table says so.

        Examples
        --------
        >>> fitkit.fit("amanda").to_hepdata("hepdata")[0].name
        'submission.yaml'
        """
        from fitkit.report.hepdata import write_hepdata

        return write_hepdata(self.record, folder)

    def plot(self, *, ax: UserAxes = None) -> Figure:
        """Draw the data, the fit and their ratio on `ax`, which is one Axes or (main, ratio), and return the figure.

        Examples
        --------
        >>> fitkit.fit("amanda").plot().savefig("fit.png")
        """
        from fitkit.report.plots.fit import plot_fit

        return plot_fit(self.record, ax)

    def plot_spectrum(self, *, ax: UserAxes = None) -> Figure:
        """Draw the sea-level spectrum and its band on `ax`, which is one Axes or (main, ratio); return the figure.

        Examples
        --------
        >>> figure = fitkit.fit("amanda").plot_spectrum()
        """
        from fitkit.report.plots.spectrum import plot_spectrum

        return plot_spectrum(self.record, ax)

    def plot_prediction(
        self,
        cos_theta: ArrayLike = 1.0,
        *,
        model: str | None = None,
        ax: UserAxes = None,
        **where: Unpack[PredictKeywords],
    ) -> Figure:
        """Draw `predict` with its band on `ax`, which is one Axes or (main, ratio), and return the figure.

        One of `cos_theta`, the depth and `threshold` must be a list, and becomes the horizontal axis. With `by`, the
        distribution under a map is drawn instead.

        Examples
        --------
        >>> figure = fitkit.fit("amanda").plot_prediction(np.linspace(0.3, 1, 20), depth=2, medium="ice")
        """
        from fitkit.report.plots.prediction import plot_prediction

        prediction = predict(self.record, cos_theta, model, **where)
        warn(prediction.warnings)
        return plot_prediction(self.record, prediction, ax)

    def plot_depth_intensity(self, threshold: float | str | None = None, *, ax: UserAxes = None) -> Figure:
        """Draw the points of `depth_intensity(threshold)`, with the fitted curve and band of each medium.

        `ax` is one Axes or (main, ratio). The figure is returned.

        Examples
        --------
        >>> figure = fitkit.fit(["amanda", "antares"]).plot_depth_intensity()
        """
        from fitkit.report.plots.depth_intensity import plot_depth_intensity

        return plot_depth_intensity(self.record, intensity_points(self.record, _threshold_gev(threshold)), ax)

    def plot_profile(self, *names: str, ax: UserAxes = None) -> Figure:
        """Draw the profiles of `names`, by default of every free parameter, and return the figure.

        `ax` has one Axes for each name.

        Examples
        --------
        >>> figure = fitkit.fit("amanda").plot_profile("gamma")
        """
        from fitkit.report.plots.likelihood import plot_profiles

        names = names or tuple(name for name, item in self.parameters.items() if item.status != "fixed")
        if not names:
            raise InputError("every parameter is fixed, so there is no profile: free one")
        return plot_profiles(self.record, {name: self.profile(name).to_numpy().T for name in names}, ax)

    def plot_contour(
        self, x: str, y: str, confidence_levels: tuple[float, ...] = (0.683, 0.95), *, ax: UserAxes = None
    ) -> Figure:
        """Draw the contours of the parameters `x` and `y` at `confidence_levels` on `ax`, and return the figure.

        Examples
        --------
        >>> figure = fitkit.fit("amanda").plot_contour("A0", "gamma", (0.683,))
        """
        from fitkit.report.plots.likelihood import plot_contours

        levels = np.atleast_1d(checks.finite("confidence_levels", confidence_levels)).tolist()
        if not levels:
            raise InputError("`confidence_levels` is empty: give at least one, such as 0.683")
        return plot_contours(self.record, [self.contour(x, y, level) for level in levels], ax)

    def plot_correlations(self, *, ax: UserAxes = None) -> Figure:
        """Draw the correlations of the free parameters and the nuisances on `ax`, and return the figure.

        Examples
        --------
        >>> figure = fitkit.fit("amanda").plot_correlations()
        """
        from fitkit.report.plots.correlations import plot_correlations

        return plot_correlations(self.record, ax)

    def plot_nuisances(self, *, ax: UserAxes = None) -> Figure:
        """Draw the pulls of the priors and the nuisances, with their impacts, on `ax`, and return the figure.

        Examples
        --------
        >>> figure = fitkit.fit("amanda").plot_nuisances()
        """
        from fitkit.report.plots.nuisances import plot_nuisances

        return plot_nuisances(self.record, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, or a result sent to another process, is its document alone, like one read from a file."""
        return _from_document, (self.to_dict(),)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return fit_html(self.record)


def run(problem: Problem) -> FitResult:
    """Fit a problem. The diagnostics are computed when they are read, but a refusal comes at once."""
    return FitResult(fit_problem(problem))


def _threshold_gev(threshold: float | str | None) -> float | None:
    if threshold is None:
        return None
    return checks.single("`threshold`", checks.positive("`threshold`", quantities.energy_gev("threshold", threshold)))


def _from_document(document: dict[str, Any]) -> FitResult:
    return FitResult(SavedRecord(document))
