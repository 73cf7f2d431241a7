"""Profile curves and contours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from fitkit.checks import Array
from fitkit.fitting.search.curves import Contour
from fitkit.physics.spectrum.five_parameter import LOG_PARAMETERS
from fitkit.plot_style import colour, legend, new_figure
from fitkit.report.plots.fit import footnotes
from fitkit.report.summary import LATEX_NAMES, unit
from fitkit.text import plot_label

_COLUMNS = 3


def profile_figure(document: Mapping[str, Any], curves: Mapping[str, Array]) -> Figure:
    """Draw each parameter's rise in chi2, with its prior's part if it has one."""
    columns = min(len(curves), _COLUMNS)
    rows = -(-len(curves) // columns)
    figure, axes = new_figure(
        rows, columns, (max(3.1 * columns, 5), 2.8 * rows + 0.4), footnotes(document), sharey=True
    )
    for panel, (name, (values, rises)) in zip(axes.flat, curves.items(), strict=False):
        panel.plot(values, rises, color=colour(0), label="profile")
        if prior := document["options"]["priors"].get(name):
            distance = np.log(values / prior[0]) if name in LOG_PARAMETERS else values - prior[0]
            panel.plot(values, (distance / prior[1]) ** 2, "--", color=colour(1), linewidth=1, label="prior alone")
            legend(panel, loc="upper center", fontsize=8)
        panel.axhline(1, color="0.5", linewidth=0.8, linestyle=":")
        panel.set_title(document["parameters"].get(name, {}).get("status", "nuisance"), fontsize=9)
        panel.set_ylim(0, 9)
        _label(panel.xaxis, name)
    for panel in axes[:, 0]:
        panel.set_ylabel(r"$\Delta\chi^2$")
    for panel in axes.flat[len(curves) :]:
        panel.set_axis_off()
    return figure


def contour_figure(document: Mapping[str, Any], contours: Sequence[Contour]) -> Figure:
    """Draw contours of one pair of parameters at several confidence levels."""
    figure, ((axes,),) = new_figure(size=(5.6, 4.6), footnotes=footnotes(document))
    names = contours[0].names
    for index, contour in enumerate(contours):
        label = rf"{100 * contour.confidence_level:.3g}% ($\Delta\chi^2$ = {contour.delta_chi2:.2f})"
        joined = np.vstack([part for line in contour.lines for part in (line, [np.nan] * 2)] or [[np.nan] * 2])
        axes.plot(*joined.T, color=colour(index), label=label + ", open" * (not contour.closed))
    best = {
        **document["coordinates"],
        **{name: item["value"] for name, item in document["parameters"].items()},
    }
    axes.plot(*(best[name] for name in names), "+", color="black", markersize=9, label="best fit")
    _label(axes.xaxis, names[0])
    _label(axes.yaxis, names[1])
    legend(axes, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8, columnspacing=1)
    return figure


def _label(axis: Axis, name: str) -> None:
    axis.set_label_text(LATEX_NAMES[name] + unit(name) if name in LATEX_NAMES else plot_label(name))
    low, high = axis.get_data_interval()
    if name in LOG_PARAMETERS and high > 5 * low:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        axis.set_minor_formatter(NullFormatter())
        if high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
