"""A prediction as a DataFrame. pandas would show a flux of 2e-6 as 0.000002, so this one shows its own digits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from fitkit.studies.flux_request import Prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DIGITS = "{:.5g}".format
_MOST_ROWS = 60


class FluxColumn(pd.Series):
    """A column or a row of a `FluxTable`."""

    @property
    def _constructor(self) -> type[FluxColumn]:
        return FluxColumn

    @property
    def _constructor_expanddim(self) -> type[FluxTable]:
        return FluxTable

    def __repr__(self) -> str:
        return self.to_string(float_format=_DIGITS, name=True, dtype=True, max_rows=_MOST_ROWS)


class FluxTable(pd.DataFrame):
    """A DataFrame that shows five digits of every number, however small."""

    _constructor_sliced = FluxColumn

    @property
    def _constructor(self) -> type[FluxTable]:
        return FluxTable

    def __repr__(self) -> str:
        return self.to_string(float_format=_DIGITS, max_rows=_MOST_ROWS, line_width=pd.get_option("display.width"))

    def _repr_html_(self) -> str:
        return self.to_html(float_format=_DIGITS, max_rows=_MOST_ROWS, notebook=True)

    def plot_sky(self, ax: Any = None) -> Figure:
        """Draw a table that was made with `by`, and return the figure. The whole sky needs a polar `ax`."""
        from fitkit.report.plots.sky import plot_sky

        columns = {name: self[name].to_numpy() for name in self}
        return plot_sky(columns, self.attrs.get("differential", False), ax, self.attrs.get("provenance", ""))


def flux_frame(prediction: Prediction) -> FluxTable:
    """Return the columns, with the warnings and the notes in `attrs`."""
    table = FluxTable(prediction.columns)
    table.attrs.update(warnings=prediction.warnings, notes=prediction.notes)
    table.attrs.update(differential=prediction.differential, provenance=prediction.provenance)
    return table
