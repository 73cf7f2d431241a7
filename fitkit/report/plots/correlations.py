"""The correlations of the parameters and the nuisances."""

import numpy as np
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.results.record import FitRecord
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.plot_style import new_figure
from fitkit.report.numbers import symbol
from fitkit.report.plots import canvas

MOST_NUISANCES = 10

_CELL_INCHES = 0.42
_DARK_CELL = 0.65
_NEARLY_ONE = 0.995  # it would print as 1.00


def shown_correlations(record: FitRecord) -> tuple[list[str], Array]:
    """Return the free parameters and the nuisances most correlated with them, and their correlation matrix.

    An undetermined parameter is left out, since no parabola describes it.
    """
    names, matrix = record.coordinate_correlation.names, record.coordinate_correlation.matrix
    parameters = [
        index
        for index, name in enumerate(names)
        if name in record.parameters and record.parameters[name].status != "undetermined"
    ]
    nuisances = [index for index, name in enumerate(names) if name not in (*record.parameters, *MODE_NAMES)]
    strongest = sorted(nuisances, key=lambda index: -np.abs(matrix[index, parameters]).max(initial=0))
    kept = parameters + sorted(strongest[:MOST_NUISANCES])
    return [names[index] for index in kept], matrix[np.ix_(kept, kept)]


def plot_correlations(record: FitRecord, ax: canvas.UserAxes = None) -> Figure:
    """Draw the lower triangle of the correlation matrix, with each value written in its cell."""
    names, matrix = shown_correlations(record)
    if len(names) < 2:
        raise InputError("a correlation needs two parameters that are free and determined: see plot_profile instead")
    labels = [
        symbol(name, record.parameters[name].label) if name in record.parameters else canvas.short_label(name)
        for name in names
    ]
    cells = len(names) - 1
    if ax is None:
        side = max(_CELL_INCHES * cells + 1.3, 2.0)
        _, ((axes,),) = new_figure(
            size=(max(side + 1.0, canvas.WIDTH_INCHES), side), footnotes=[canvas.figure_note(record)]
        )
    else:
        (axes,) = canvas.own_axes(ax, (1,), "one matplotlib Axes")
    triangle = np.where(np.tri(cells, dtype=bool), matrix[1:, :-1], np.nan)
    image = axes.imshow(triangle, cmap="RdBu_r", vmin=-1, vmax=1)
    for row, column in np.argwhere(np.isfinite(triangle)):
        value = triangle[row, column]
        digits = 4 if abs(value) >= _NEARLY_ONE else 2
        shade = "white" if abs(value) > _DARK_CELL else "black"
        text = f"{value:z.{digits}f}".replace("-", "−")
        axes.text(column, row, text, ha="center", va="center", fontsize=7.5 if digits == 2 else 6.5, color=shade)
    axes.minorticks_off()
    axes.set_xticks(range(cells), labels[:-1], rotation=45, ha="right", rotation_mode="anchor", fontsize=9)
    axes.set_yticks(range(cells), labels[1:], fontsize=9)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.figure.colorbar(image, ax=axes, shrink=0.7, label="Correlation")
    return canvas.figure_of(axes)
