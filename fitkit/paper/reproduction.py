"""Recompute the paper, and write its tables and figures."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitkit import checks
from fitkit.files import PathLike
from fitkit.paper.record import PaperRecord, compute_record
from fitkit.paper.summary import summary_blocks
from fitkit.paper.tables import tables
from fitkit.report.blocks import as_html, as_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Reproduction:
    """What `reproduce` returns. Print it, or let a notebook show it, to see the main findings.

    Examples
    --------
    >>> paper = fitkit.reproduce()  # doctest: +SKIP
    >>> paper.to_dataframe("claims").query("verdict == 'not held'")  # doctest: +SKIP
    >>> figure = paper.plot(13)  # doctest: +SKIP
    """

    def __init__(self, record: PaperRecord) -> None:
        self._record = record

    def to_dict(self) -> dict[str, Any]:
        """Return every number, as the document that ``fitkit reproduce --json`` prints."""
        return self._record.to_dict()

    def to_dataframe(self, name: str = "table_i_closure") -> pd.DataFrame:
        """Return one table, as text. The numbers at full precision are in `to_dict`.

        Parameters
        ----------
        name
            ``table_i_closure``, ``table_i_five_parameters``, ``table_i_deeper``, ``table_i_monte_carlo``,
            ``table_i_outside_data``, ``table_i_rows``, ``table_ii``, ``table_iii``, ``table_iv``,
            ``coefficients`` or ``claims``.
        """
        import pandas as pd

        known = tables(self._record)
        checks.one_of("table", name, known)
        return pd.DataFrame(list(known[name].rows), columns=list(known[name].header))

    def plot(self, number: int) -> Figure:
        """Redraw the paper's figure with this number, from 1 to 15."""
        from fitkit.paper.figures.catalogue import FIGURES

        return FIGURES[checks.whole_number("the number of the figure", number, 1, len(FIGURES))].draw()

    def write_report(self, folder: PathLike, progress: bool = False) -> list[Path]:
        """Write report.html, the JSON, each table as CSV, and each figure as PNG and PDF. Return their paths.

        An earlier report in the folder is replaced whole, or not at all. The figures take about a minute.
        """
        from fitkit.paper.folder import write_paper_report

        return write_paper_report(self._record, folder, checks.switch("`progress`", progress))

    def __repr__(self) -> str:
        return as_text(summary_blocks(self._record))

    def _repr_html_(self) -> str:
        return as_html(summary_blocks(self._record))


def reproduce(progress: bool = False) -> Reproduction:
    """Recompute Tables I to IV of the paper, and measure each accuracy that it claims. This takes a few seconds.

    Parameters
    ----------
    progress
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    Reproduction
        It shows the main findings, and gives every table and figure.

    Examples
    --------
    >>> macro = fitkit.reproduce().to_dict()["outside_data"]["macro"]["row_test"]
    >>> print(f"MACRO's points are {macro['data_over_row']:.2f} times its row of Table I")
    MACRO's points are 1.16 times its row of Table I
    """
    return Reproduction(compute_record(checks.switch("`progress`", progress)))
