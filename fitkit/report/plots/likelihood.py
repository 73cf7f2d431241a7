"""Profile curves and contours."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.search.curves import Contour
from fitkit.plot_style import MODEL_COLOUR, colour, legend, new_figure, plain_log_ticks
from fitkit.report import numbers
from fitkit.report.numbers import symbol
from fitkit.report.plots import canvas
from fitkit.report.summary_blocks import status_words

_COLUMNS = 3
_HIGHEST_RISE = 9.0
_LOG_AXIS_SPAN = 5.0


def plot_profiles(
    record: FitRecord, curves: Mapping[str, Sequence[Array] | Array], ax: canvas.UserAxes = None
) -> Figure:
    """Draw each parameter's (values, rises in chi2), with its prior's part if it has one."""
    if ax is None:
        columns = min(len(curves), _COLUMNS)
        rows = -(-len(curves) // columns)
        size = (max(3.0 * columns, canvas.WIDTH_INCHES), 2.6 * rows + 0.6)
        panels = list(new_figure(rows, columns, size, [canvas.figure_note(record)])[1].flat)
        for spare in panels[len(curves) :]:
            spare.remove()
    else:
        panels = canvas.own_axes(ax, (len(curves),), f"one matplotlib Axes for each of {', '.join(curves)}")
    for axes, (name, (values, rises)) in zip(panels, curves.items(), strict=False):
        parameter = _parameter(record, name)
        axes.plot(values, rises, color=colour(0), label="profile")
        prior = parameter.prior
        if prior:
            distance = ((np.log(values) if parameter.is_log else values) - prior.centre) / prior.width
            axes.plot(values, distance**2, "--", color=colour(1), linewidth=1, label="prior alone")
            legend(axes, loc="upper center", fontsize=8)
        axes.axhline(1, color="0.5", linewidth=0.8, linestyle=":")
        item = record.parameters.get(name)
        axes.set_title("nuisance" if item is None else status_words(item), fontsize=9)
        axes.set(ylim=(0, _HIGHEST_RISE), ylabel=r"$\Delta\chi^2$")
        _label(axes, "x", record, name)
    return canvas.figure_of(panels[0])


def plot_contours(record: FitRecord, contours: Sequence[Contour], ax: canvas.UserAxes = None) -> Figure:
    """Draw contours of one pair of parameters at several confidence levels."""
    if ax is None:
        _, ((axes,),) = new_figure(size=(canvas.WIDTH_INCHES, 4.8), footnotes=[canvas.figure_note(record)])
    else:
        (axes,) = canvas.own_axes(ax, (1,), "one matplotlib Axes")
    names = contours[0].names
    for index, contour in enumerate(contours):
        label = rf"{numbers.level(contour.confidence_level)} ($\Delta\chi^2$ = {contour.delta_chi2:.2f})"
        joined = np.vstack([part for line in contour.lines for part in (line, [np.nan] * 2)] or [[np.nan] * 2])
        axes.plot(*joined.T, color=colour(index), label=label if contour.closed else f"{label}, open")
    best = {**record.coordinates, **record.values}
    axes.plot(*(best[name] for name in names), "+", color=MODEL_COLOUR, markersize=9, label="best fit")
    _label(axes, "x", record, names[0])
    _label(axes, "y", record, names[1])
    legend(axes, fontsize=8)
    return canvas.figure_of(axes)


def _parameter(record: FitRecord, name: str) -> Parameter:
    return next(item for item in record.problem.parameters if item.name == name)


def _label(axes: Axes, which: str, record: FitRecord, name: str) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    item = record.parameters.get(name)
    if item is None:
        axis.set_label_text(f"{canvas.short_label(name)} (prior widths)")
        return
    axis.set_label_text(canvas.axis_title(symbol(name, item.label), item.unit))
    low, high = axis.get_data_interval()
    if item.is_log and high > _LOG_AXIS_SPAN * low > 0:
        axes.set(**{f"{which}scale": "log"})
        plain_log_ticks(axis, low, high)
