"""The pulls of the priors and the nuisances, and the impact of each nuisance."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitkit.errors import InputError
from fitkit.fitting.results.record import FitRecord
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.plot_style import MODEL_COLOUR, colour, new_figure
from fitkit.report.numbers import symbol
from fitkit.report.plots import canvas

MOST_ROWS = 30

_ROW_INCHES = 0.25
_LEAST_PULL_SHOWN = 3.0


def plot_nuisances(record: FitRecord, ax: canvas.UserAxes = None) -> Figure:
    """Draw the pulls, and beside them the impacts on two results, the largest first: a site's, else the spectrum's."""
    if not record.pulls:
        raise InputError("this fit has no prior and no nuisance, so there is no pull to draw")
    impacts = {name: item.impacts for name, item in record.nuisances.items() if name in record.pulls}
    of_sites = [name for name in record.parameters if name not in record.options.spectrum.values]
    results = [*of_sites, record.slope, record.normalisation]
    moved = [name for name in results if name and any(name in item for item in impacts.values())][:2]
    nuisances = [name for name in record.pulls if name not in record.parameters and name not in MODE_NAMES]
    if moved:
        nuisances.sort(key=lambda name: -abs(impacts.get(name, {}).get(moved[0], 0.0)))
    names = [*nuisances[:MOST_ROWS], *(name for name in record.pulls if name in record.parameters)]
    names = names or list(record.pulls)  # the bends are drawn only if there is nothing else
    if ax is None:
        size = (max(4.2 + 1.8 * len(moved), canvas.WIDTH_INCHES), 1.0 + _ROW_INCHES * max(len(names), 3))
        grid = {"sharey": True, "width_ratios": [1.5] + [1] * len(moved)}
        panels = list(new_figure(1, 1 + len(moved), size, [canvas.figure_note(record)], **grid)[1][0])
    else:
        panels = canvas.own_axes(ax, (1, 2, 3), "up to three matplotlib Axes: for the pulls, and for two impacts")

    _draw_pulls(panels[0], record, names)
    for place, (axes, parameter) in enumerate(zip(panels[1:], moved, strict=False)):
        _draw_impacts(axes, record, parameter, [impacts.get(name, {}).get(parameter, np.nan) for name in names], place)
    for axes in panels:
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.tick_params(axis="y", which="both", left=False, right=False, labelleft=axes is panels[0])
    return canvas.figure_of(panels[0])


def _draw_pulls(axes: Axes, record: FitRecord, names: list[str]) -> None:
    pulls, errors = np.array([(record.pulls[name].pull, record.pulls[name].error) for name in names]).T
    axes.axvspan(-2, 2, color="0.94", linewidth=0)
    axes.axvspan(-1, 1, color="0.85", linewidth=0)
    axes.axvline(0, color="0.4", linewidth=0.8)
    axes.errorbar(pulls, range(len(names)), xerr=errors, fmt="o", color=MODEL_COLOUR, markersize=4, elinewidth=1)
    labels = [
        f"{symbol(name, record.parameters[name].label)} prior"
        if name in record.parameters
        else canvas.short_label(name)
        for name in names
    ]
    axes.set_yticks(range(len(names)), labels, fontsize=9)
    reach = max(_LEAST_PULL_SHOWN, 1.1 * np.abs(pulls).max() + 1)
    axes.set(xlabel="Pull (prior widths)", xlim=(-reach, reach))


def _draw_impacts(axes: Axes, record: FitRecord, parameter: str, shifts: list[float], place: int) -> None:
    item = record.parameters[parameter]
    axes.barh(range(len(shifts)), shifts, height=0.6, color=colour(place))
    axes.axvline(0, color="0.4", linewidth=0.8)
    reach = np.nanmax(np.abs([*shifts, item.error or 0.0]))
    if item.error:
        for side in (-1, 1):
            axes.axvline(side * item.error, color="0.4", linewidth=0.8, linestyle=":")
    axes.set(xlabel=f"Impact on {symbol(parameter, item.label)}", xlim=(-1.15 * reach, 1.15 * reach))
    axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    axes.tick_params(axis="x", labelsize=8)
