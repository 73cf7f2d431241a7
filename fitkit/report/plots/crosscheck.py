"""The shifts of a systematic budget beside the fit's own error."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitkit.plot_style import colour, new_figure
from fitkit.report.plots.fit import footnotes
from fitkit.report.summary import LATEX_NAMES, unit
from fitkit.text import plot_label


def crosscheck_figure(document: Mapping[str, Any]) -> Figure:
    """Draw one column for each measured parameter, and one row for each variation."""
    rows, budget = document["variations"], document["budget"]
    names = [name for name, item in budget.items() if item["status"] == "measured"] or list(budget)
    key = (
        "Grey band: statistical error. Open markers are not in the total, which adds the largest shift of each "
        "group in quadrature."
    )
    size = (3.6 + 2.5 * len(names), 1.5 + 0.24 * len(rows))
    figure, (axes,) = new_figure(1, len(names), size, [key, *footnotes(document["baseline"])], sharey=True)
    groups = list(dict.fromkeys(row["group"] for row in rows))
    for panel, name in zip(axes, names, strict=True):
        item = budget[name]
        if item["statistical"] is not None:
            panel.axvspan(-item["statistical"], item["statistical"], color="0.88", linewidth=0)
        panel.axvline(0, color="0.4", linewidth=0.8)
        for place, row in enumerate(rows):
            shift = row["shifts"].get(name)
            if shift is None:
                reason = row["status"] if row["status"] != "done" else "not determined"
                panel.text(
                    0.03,
                    place,
                    reason,
                    fontsize=7,
                    color="0.4",
                    va="center",
                    transform=panel.get_yaxis_transform(),
                )
                continue
            style = {
                "color": colour(groups.index(row["group"])),
                "fillstyle": "full" if row["in_total"] else "none",
            }
            panel.plot([0, shift], [place, place], "-o", markevery=[1], markersize=5, linewidth=1, **style)
        if item["systematic"] is not None:
            panel.errorbar(0, len(rows), xerr=item["systematic"], color="black", capsize=3)
        panel.set_xlabel(f"Shift in {LATEX_NAMES[name]}{unit(name)}")
        panel.xaxis.set_major_locator(MaxNLocator(5))
        panel.tick_params(axis="y", which="both", left=False, right=False)
    axes[0].set_yticks(
        np.arange(len(rows) + 1), [*(plot_label(row["name"]) for row in rows), "systematic total"], fontsize=8
    )
    axes[0].set_ylim(len(rows) + 0.7, -0.7)
    return figure
