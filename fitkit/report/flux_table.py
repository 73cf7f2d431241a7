"""A prediction as a DataFrame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from fitkit.frames import FluxFrame
from fitkit.studies.flux_request import Prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FluxTable(FluxFrame):
    """The fluxes of a prediction, which can draw themselves."""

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
