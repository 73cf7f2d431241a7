"""A scan, as users call it and read it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fitkit import checks
from fitkit.errors import InputError
from fitkit.files import PathLike
from fitkit.fitting.problem.datasets import Data
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.report.scan_views import scan_html, scan_table, scan_text
from fitkit.studies.analysis import as_analysis
from fitkit.studies.scan import ScanRecord, run_scan

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fitkit.report.plots.canvas import UserAxes


class Scan:
    """What `fitkit.scan` returns. Print it, or let a notebook show it, to see a row for each value.

    Attributes
    ----------
    record
        Every row, as read-only attributes.

    Examples
    --------
    >>> study = fitkit.scan("amanda", "threshold", [10, 50])
    >>> study.energy_gev
    1000.0
    """

    def __init__(self, record: ScanRecord) -> None:
        self.record = record

    @property
    def energy_gev(self) -> float | None:
        """Where every flux is quoted: at `quote_energy`, or else at the energy that most of the fits choose."""
        return self.record.energy_gev

    @property
    def warnings(self) -> list[str]:
        """Those of the scan, and then those of its fits. One that only some fits have begins with their values."""
        return self.record.warnings

    def summary(self, verbose: bool = False) -> str:
        """Return the table as text. `verbose` adds every free parameter, the notes and each warning in full.

        Examples
        --------
        >>> "E_pi" in fitkit.scan("amanda", "threshold", [10]).summary(verbose=True)
        True
        """
        return scan_text(self.record, checks.switch("verbose", verbose))

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit scan --json` prints.

        Examples
        --------
        >>> fitkit.scan("amanda", "threshold", [10]).to_dict()["rows"][0]["ndof"]
        14
        """
        return self.record.to_dict()

    def to_dataframe(self) -> pd.DataFrame:
        """Return a row for each value, with the warnings in `attrs`.

        The columns are `chi2`, `ndof`, `p_value` and `points`; the vertical sea-level `flux` at `energy_gev`, from
        `flux_low` to `flux_high`; and each parameter with its `NAME_error`, which is NaN if it is undetermined. A
        value that failed has NaN, and its reason in `failure`.

        Examples
        --------
        >>> fitkit.scan("amanda", "cos_low", [0, 0.5]).to_dataframe().points.is_monotonic_decreasing
        True
        """
        from fitkit.frames import FluxFrame

        header, rows = scan_table(self.record)
        table = FluxFrame(rows, columns=header).set_index(header[0])
        whole = ["ndof", "points"] if len(self.record.fitted) == len(rows) else []
        table = table.astype({name: float for name in header[1:-2] if name not in whole})
        table.attrs["warnings"] = self.warnings
        return table

    def plot(self, *, ax: UserAxes = None) -> Figure:
        """Draw the flux, the main parameters and chi2, on a new figure or on your axes `ax`, and return the figure.

        Examples
        --------
        >>> figure = fitkit.scan("amanda", "threshold", [10, 50]).plot()
        """
        from fitkit.report.plots.scan import plot_scan

        return plot_scan(self.record, ax)

    def write_report(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, the JSON, a CSV, the figure and `analysis.toml` into `folder`, and list them.

        Examples
        --------
        >>> fitkit.scan("amanda", "threshold", [10]).write_report("scan")[0].name
        'report.html'
        """
        from fitkit.report.folder import write_scan_report

        return write_scan_report(self.record, folder)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return scan_html(self.record)


def scan(  # type: ignore[misc]  # its `values` hides the keyword of a fit
    data: Data,
    name: str | None = None,
    values: Iterable[Any] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    **fit_options: Unpack[FitKeywords],
) -> Scan:
    """Fit once for each value of one choice, and quote every flux at one energy.

    Parameters
    ----------
    data, fit_options
        As in `fitkit.fit`. Since `values` is taken here, set a parameter with `fix={"E_K": 900}` or `spectrum`.
    name
        A keyword of `load` or `fit`, such as `"threshold"`, `"correction"` or `"spectrum"`; a parameter, which is
        held at each value; `"loss_scale.PROCESS"`; or `"cos_low"`, which keeps the points whose whole bin has at
        least that cosine.
    values
        Its values. One that fails keeps its row, with the reason. An analysis file may hold `name` and `values`.
    workers, scheduler
        The number of cores, by default all, or a Dask client or its address. The result does not depend on them.
    progress
        Show a progress bar in a terminal or a notebook.

    Returns
    -------
    Scan

    Examples
    --------
    >>> table = fitkit.scan("amanda", "threshold", [10, 50]).to_dataframe()
    >>> bool(table.flux[50] > table.flux[10])
    True
    """
    if isinstance(name, str) and name in fit_options:
        raise InputError(f"`{name}` is scanned, so the value that you gave it would not be used: drop that")
    analysis = as_analysis(data, fit_options).with_study("scan", name=name, values=values)
    analysis.require_whole("scan")
    chosen = analysis.studies["scan"]
    if not isinstance(chosen.get("name"), str) or "values" not in chosen:
        raise InputError('say what to scan, as in scan(data, "threshold", [10, 20]), or in [scan] of an analysis file')
    if name is not None and values is None:
        raise InputError(f"give the values of {name} too")
    listed = chosen["values"]
    if isinstance(listed, str | Mapping) or not isinstance(listed, Iterable):
        raise InputError(f"the values of a scan must be a list, such as [10, 20], not {listed!r:.60}")
    listed = list(listed)
    if not listed:
        raise InputError("a scan needs at least one value")
    analysis = analysis.with_study("scan", values=listed).anchored()
    return Scan(run_scan(analysis, workers, scheduler, checks.switch("`progress`", progress)))
