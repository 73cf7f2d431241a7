"""The systematic budget beside the fit's own error."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitkit.plot_style import MODEL_COLOUR, colour, new_figure
from fitkit.report import numbers
from fitkit.report.budget_views import group_size, groups_in_total, main_entries
from fitkit.report.numbers import symbol
from fitkit.report.plots import canvas
from fitkit.studies.budget import FLUX, Budget, BudgetEntry, BudgetRow, Sides

_ROW_INCHES = 0.25
_TOTALS = ("systematic total", "fit error", "total error")


def plot_budget(budget: Budget, ax: canvas.UserAxes = None) -> Figure:
    """Draw a column for each measured parameter and for the flux: the groups, their totals, then the comparisons."""
    entries, groups = main_entries(budget), groups_in_total(budget)
    compared = [row for row in budget.rows if not row.in_total and row.status == "done"]
    labels = [*(_group_label(group, rows) for group, rows in groups.items()), *_TOTALS, *(row.name for row in compared)]
    if ax is None:
        size = (max(2.6 + 2.1 * len(entries), canvas.WIDTH_INCHES), 1.0 + _ROW_INCHES * len(labels))
        panels = list(new_figure(1, len(entries), size, [canvas.figure_note(budget.baseline)], sharey=True)[1][0])
    else:
        names = ", ".join(entry.name for entry in entries)
        panels = canvas.own_axes(ax, range(1, len(entries) + 1), f"matplotlib Axes, at most one for each of {names}")
    for axes, entry in zip(panels, entries, strict=False):
        _draw_entry(axes, entry, list(groups), compared)
        axes.set_xlabel(_x_label(budget, entry))
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.tick_params(axis="y", which="both", left=False, right=False, labelleft=axes is panels[0])
    panels[0].set_yticks(range(len(labels)), [canvas.short_label(label) for label in labels], fontsize=8.5)
    return canvas.figure_of(panels[0])


def _draw_entry(axes: Axes, entry: BudgetEntry, groups: list[str], compared: list[BudgetRow]) -> None:
    scale = 100 / entry.value if entry.name == FLUX else 1.0
    bars: list[tuple[Sides | None, str]] = [(entry.groups.get(group), colour(0)) for group in groups]
    bars += [(entry.systematic, colour(1)), (entry.fit, "0.6"), (entry.total, MODEL_COLOUR)]
    for place, (sides, shade) in enumerate(bars):
        if sides is None:
            _mark_undetermined(axes, place)
        else:
            axes.barh(place, scale * (sides.low + sides.high), height=0.6, left=-scale * sides.low, color=shade)
    for place, row in enumerate(compared, start=len(bars)):
        if entry.name in row.shifts:
            line = [0, scale * row.shifts[entry.name]], [place, place]
            axes.plot(*line, "-o", markevery=[1], color="0.35", markerfacecolor="white", markersize=4, linewidth=0.8)
        else:
            _mark_undetermined(axes, place)
    for place in (len(groups), len(bars)):
        axes.axhline(place - 0.5, color="0.8", linewidth=0.6)
    axes.axvline(0, color="0.4", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_xmargin(0.08)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.tick_params(axis="x", labelsize=8.5)


def _mark_undetermined(axes: Axes, place: int) -> None:
    axes.text(0.03, place, "undetermined", fontsize=7, color="0.4", va="center", transform=axes.get_yaxis_transform())


def _group_label(group: str, rows: list[BudgetRow]) -> str:
    sized = any(row.size is not None for row in rows)
    return f"{group} {group_size(rows).replace('+-', '±')}" if sized else group


def _x_label(budget: Budget, entry: BudgetEntry) -> str:
    if entry.name == FLUX and budget.flux_energy_gev:
        return f"Shift in flux at\n{numbers.energy(budget.flux_energy_gev)} (%)"
    return f"Shift in {canvas.axis_title(symbol(entry.name, entry.label), entry.unit)}"
