"""Recompute the paper, and write its tables and figures."""

import copy
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from fitkit import checks, text
from fitkit.errors import FitkitWarning
from fitkit.files import PathLike, plain, to_json, write_text
from fitkit.paper import refits, table_i
from fitkit.paper.claims import measure_claims
from fitkit.paper.tables import sections, tables
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.report.summary import as_html, as_text
from fitkit.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = "fitkit reproduction"
FORMAT_VERSION = 1


class Reproduction:
    """What `fitkit.reproduce` returns. Print it, or let a notebook show it, to see every table."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit reproduce --json` prints."""
        return copy.deepcopy(self._document)

    def to_dataframe(self, name: str = "table_i_closure") -> "pd.DataFrame":
        """Return one table as it is printed, by the name of its CSV file; the numbers are in `to_dict`."""
        import pandas as pd

        known = tables(self._document)
        checks.one_of("table", name, known)
        return pd.DataFrame(known[name][1], columns=known[name][0])

    def plot(self, number: int) -> "Figure":
        """Redraw the paper's figure with this number, from 1 to 15."""
        from fitkit.paper.figures.catalogue import FIGURES

        checks.one_of("figure", number, FIGURES)
        return FIGURES[number]()

    def write_report(self, folder: PathLike, progress: bool = False) -> list[Path]:
        """Write the JSON, the report, a CSV of each table and each figure (PNG and PDF), and list them."""
        from fitkit.paper.figures.catalogue import FIGURES
        from fitkit.paper.figures.refits import refits_figure
        from fitkit.plot_style import save_figure

        texts = {"reproduce.json": to_json(self._document), "report.txt": repr(self) + "\n"}
        for name, (header, rows) in tables(self._document).items():
            texts[f"{name}.csv"] = text.csv_table(header, rows)
        paths = [Path(folder) / name for name in texts]
        for path, content in zip(paths, texts.values(), strict=True):
            write_text(path, content)
        figures = {f"figure_{number:02}": draw for number, draw in FIGURES.items()}
        figures["tables_ii_to_iv"] = partial(refits_figure, self._document)
        for name, draw in tqdm(figures.items(), desc="figures", disable=not progress, leave=False):
            paths += save_figure(draw(), Path(folder) / name)
        return paths

    def __repr__(self) -> str:
        return as_text(sections(self._document))

    def _repr_html_(self) -> str:
        return as_html(sections(self._document))


def reproduce(progress: bool = False) -> Reproduction:
    """Recompute Tables I to IV of the paper and measure each accuracy that it claims. This takes seconds."""
    steps: dict[str, Callable[[], Any]] = {
        **{row: partial(table_i.closure, row) for row in SPECTRA},
        "outside_data": table_i.outside_fits,
        "table_ii": refits.b_terms,
        "table_iii": refits.correction_factor,
        "table_iv": refits.effective_cosine,
        "claims": measure_claims,
    }
    with warnings.catch_warnings():
        # Pseudo-data may leave the range where the spectrum describes nature. Each fit keeps its own warnings.
        warnings.simplefilter("ignore", FitkitWarning)
        done = {name: step() for name, step in tqdm(steps.items(), desc="tables", disable=not progress, leave=False)}
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "fitkit_version": __version__}
    rows = {row: done.pop(row) for row in SPECTRA}
    return Reproduction(plain({**header, "table_i": rows, **done}))
