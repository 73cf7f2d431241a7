"""The systematic budget, as users call it and read it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fitkit import checks
from fitkit.api.result import FitResult
from fitkit.errors import InputError
from fitkit.files import PathLike
from fitkit.fitting.problem.datasets import Data, as_datasets
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.report.budget_views import budget_html, budget_text
from fitkit.report.tables import budget_table
from fitkit.studies.analysis import as_analysis, opened
from fitkit.studies.budget import Budget, BudgetEntry
from fitkit.studies.budget_study import make_budget
from fitkit.studies.groups.catalogue import checked_sizes
from fitkit.studies.variations import Variation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fitkit.report.plots.canvas import UserAxes


class _TrueUnlessStated:
    """A default that an analysis file may change, unlike a True that the caller passes."""

    def __repr__(self) -> str:
        return "True"


_UNLESS_STATED: Any = _TrueUnlessStated()


class Crosscheck:
    """What `fitkit.crosscheck` returns. Print it, or let a notebook show it, to see the budget.

    Attributes
    ----------
    baseline
        The FitResult that the variations are compared with.
    record
        Every row and every error of the budget, as read-only attributes.

    Examples
    --------
    >>> budget = fitkit.crosscheck("amanda", standard=False, vary={"threshold": 1})
    >>> [row.name for row in budget.record.rows]
    ['threshold doubled', 'threshold halved']
    """

    def __init__(self, record: Budget) -> None:
        self.record, self.baseline = record, FitResult(record.baseline)
        self._choices: Mapping[str, Any] = {}  # for the analysis file

    @property
    def parameters(self) -> dict[str, BudgetEntry]:
        """The errors of each free parameter. Its `fit`, `systematic` and `total` are lengths, `low` and `high`."""
        return dict(self.record.parameters)

    @property
    def flux(self) -> BudgetEntry | None:
        """The same for the vertical sea-level flux at `baseline.flux_to_quote.energy_gev`, if there is one."""
        return self.record.flux

    @property
    def warnings(self) -> list[str]:
        """Those of the budget, and then those of the baseline."""
        return [*self.record.warnings, *self.baseline.warnings]

    def summary(self, verbose: bool = False) -> str:
        """Return the budget as text: one line for each group, or with `verbose` one for each variation.

        Examples
        --------
        >>> budget = fitkit.crosscheck("amanda", standard=False, vary={"threshold": 1})
        >>> "threshold halved" in budget.summary(verbose=True)
        True
        """
        return budget_text(self.record, verbose)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit crosscheck --json` prints.

        Examples
        --------
        >>> budget = fitkit.crosscheck("amanda", standard=False, vary={"threshold": 1})
        >>> round(budget.to_dict()["budget"]["gamma"]["systematic_low"], 2)
        0.01
        """
        return self.record.to_dict()

    def to_dataframe(self) -> pd.DataFrame:
        """Return the shifts in their own units, one row for each variation, and then the errors of the budget.

        Examples
        --------
        >>> budget = fitkit.crosscheck("amanda", standard=False, vary={"threshold": 1})
        >>> float(budget.to_dataframe().loc["threshold halved", "size"])
        -0.5
        """
        import pandas as pd

        header, rows = budget_table(self.record)
        numbers = dict.fromkeys((entry.name for entry in self.record.entries), float)
        return pd.DataFrame(rows, columns=header).astype(numbers).set_index("variation")

    def plot(self, *, ax: UserAxes = None) -> Figure:
        """Draw the shifts beside the fit's error, on a new figure or on your axes `ax`, one for each column.

        Examples
        --------
        >>> budget = fitkit.crosscheck("amanda", standard=False, vary={"threshold": 1})
        >>> figure = budget.plot()
        """
        from fitkit.report.plots.budget import plot_budget

        return plot_budget(self.record, ax)

    def write_report(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, the JSON, a CSV, the figure and `analysis.toml` into `folder`, and list them.

        Examples
        --------
        >>> budget = fitkit.crosscheck("amanda", standard=False, vary={"threshold": 1})
        >>> budget.write_report("budget")[0].name
        'report.html'
        """
        from fitkit.report.folder import write_budget_report

        return write_budget_report(self.record, folder, choices=self._choices)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return budget_html(self.record)


def crosscheck(
    data: Data,
    *,
    vary: Mapping[str, float | str] | None = None,
    extra: Iterable[Variation] = (),
    standard: bool = _UNLESS_STATED,
    progress: bool = True,
    **fit_options: Unpack[FitKeywords],
) -> Crosscheck:
    """Fit, fit again under each variation, and add up the shifts of the parameters and of the flux to quote.

    Parameters
    ----------
    data, fit_options
        As in `fitkit.fit`.
    vary
        The sizes of groups of variations, where 0 drops a group. `ionisation`, `bremsstrahlung`, `pair`,
        `photonuclear`, `threshold`, `depth`, `height` and `priors` take a fraction, and `nuisances` a number
        of sigmas. `model`, `medium`, `cross_sections`, `cosine`, `air`, `surface`, `bundles`, `reading` and
        `datasets` take 1, which counts them in the total.
    extra
        Variations of your own. One that fails or does not apply is listed as such, and the rest go on.
    standard
        False leaves out the comparisons, and all of fitkit's groups but those in `vary`.
    progress
        Show a progress bar in a terminal or a notebook.

    Returns
    -------
    Crosscheck

    Examples
    --------
    >>> budget = fitkit.crosscheck("amanda", standard=False, vary={"threshold": 0.2})
    >>> gamma = budget.parameters["gamma"]
    >>> gamma.systematic.high < gamma.fit.high
    True
    """
    variations = [extra] if isinstance(extra, Variation) else list(extra)
    if not all(isinstance(variation, Variation) for variation in variations):
        raise InputError("`extra` must be a list of fitkit.Variation")
    analysis = as_analysis(data, fit_options)
    passed = None if standard is _UNLESS_STATED else checks.switch("`standard`", standard)
    analysis = analysis.with_study("crosscheck", vary=vary, standard=passed, extra=variations or None)
    analysis.require_whole("crosscheck")
    choices = analysis.studies["crosscheck"]
    sizes = checked_sizes(choices.get("vary"))
    all_groups = checks.switch("`standard`", choices.get("standard", True))
    shown = checks.switch("`progress`", progress)
    data, keywords = opened(analysis, {})
    options = FitOptions.parse(**keywords)
    problem = Problem(as_datasets(data, options.altitude_m), options)
    budget = Crosscheck(make_budget(problem, variations, sizes, all_groups, shown))
    budget._choices = choices
    return budget
