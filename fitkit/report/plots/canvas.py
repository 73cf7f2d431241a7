"""Where a plot is drawn: on a new figure, or on the user's own axes."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.results.messages import data_warnings
from fitkit.fitting.results.record import FitRecord
from fitkit.plot_style import MAIN_TO_RATIO, blank_figure, ratio_figure, style_ratio, style_ticks
from fitkit.plot_style import log_range as log_range
from fitkit.plot_style import short_label as short_label
from fitkit.report.numbers import with_unit

UserAxes = Axes | Sequence[Axes] | np.ndarray | None

WIDTH_INCHES = 6.4

_COLUMNS = 2
_PAIR_INCHES = (5.0, 4.8)
_LONGEST_NOTE = 120  # characters, so that it takes one line of the narrowest figure
_GAP = 0.2  # between the parts of a split axes, as a share of each
_FAR_RATIO = 3.0  # times the typical ratio
_LEAST_RATIO_REACH = 0.02


def figure_note(record: FitRecord) -> str:
    """Return the one line that must travel with any figure of this fit."""
    if not record.valid:
        return "The fit did not converge."
    if record.outside_surface_range:
        return "The data lie outside the formula's range without the air."
    of_sets = data_warnings(record.problem)
    for caveat in record.warnings:
        if caveat.topic == "provenance" and caveat not in of_sets and len(caveat) <= _LONGEST_NOTE:
            return f"{caveat[0].upper()}{caveat[1:]}."
    origins = Counter(data.assumptions[0] for data in record.datasets if data.assumptions)
    if not origins:
        return ""
    ((origin, count),) = origins.most_common(1)
    sets = len(record.datasets)
    note = origin if count == sets else f"{count} of {sets} sets: {origin}"
    return note if len(note) <= _LONGEST_NOTE else "The fit's warnings say what is assumed about these data."


def axis_title(symbol: str, unit: str) -> str:
    """Return a symbol with its unit, which takes a line of its own if it is long."""
    title = with_unit(symbol, unit)
    return title.replace(" (", "\n(", 1) if len(unit.split()) > 2 else title


def own_axes(ax: UserAxes, counts: Sequence[int], what: str) -> list[Axes]:
    """Return the user's axes as a list, whose length must be one of `counts`."""
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if len(axes) not in counts or not all(isinstance(item, Axes) for item in axes):
        raise InputError(f"`ax` must be {what}")
    return axes


def figure_of(axes: Axes) -> Figure:
    return axes.figure.figure  # the second step leaves a subfigure


def main_and_ratio(ax: UserAxes, note: str, count: int = 1) -> list[tuple[Axes, Axes | None]]:
    """Return `count` pairs of a main axes and a ratio axes.

    One axes of the user's gets no ratio panel. One or two are split side by side, if several pairs are needed.
    """
    if ax is None:
        return _new_pairs(note, count)
    what = "one matplotlib Axes, or two: the main panel and the ratio panel"
    axes = own_axes(ax, (1, 2, 2 * count), what if count == 1 else f"{what}; or those of subplots(2, {count})")
    if len(axes) == 2 * count:
        return list(zip(axes[:count], axes[count:], strict=True))
    parts = [_split(whole, count) for whole in axes]
    return [(parts[0][place], parts[1][place] if len(parts) > 1 else None) for place in range(count)]


def label_x(main: Axes, ratio: Axes | None, label: str, log: bool) -> None:
    """Give both panels one x axis, which is named under the lower one."""
    if ratio is not None and not ratio.get_shared_x_axes().joined(main, ratio):
        ratio.sharex(main)
    main.set_xscale("log" if log else "linear")  # after they are joined, or the lower panel stays linear
    (ratio or main).set_xlabel(label)


def finish_ratio(axes: Axes, label: str, series: Sequence[tuple[str, Array, Array, Array]], also: Array) -> None:
    """Set the range of a ratio panel from (colour, x, ratio, bars) and from the curves that it `also` holds.

    Long bars may run off the panel. So may a few points far above the rest, and an arrow then marks each.
    """
    style_ratio(axes, label)
    ratio = np.concatenate([np.ones(1), *(item[2] for item in series)])
    bars = np.hstack([np.zeros((2, 1)), *(item[3] for item in series)])
    near = np.abs(ratio) < _FAR_RATIO * max(np.median(ratio), 1)
    reach = np.minimum(bars, np.median(bars[:, 1:]) if len(ratio) > 1 else 0.0)
    held = np.concatenate([(ratio - reach[0])[near], (ratio + reach[1])[near], also[np.isfinite(also)]])
    low, high = min(held.min(), 1 - _LEAST_RATIO_REACH), max(held.max(), 1 + _LEAST_RATIO_REACH)
    axes.set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))
    bottom, top = axes.get_ylim()
    for colour, x, heights, _ in series:
        for outside, height, arrow in ((heights < bottom, 0.06, "$↓$"), (heights > top, 0.94, "$↑$")):
            if outside.any():
                place: dict[str, Any] = {
                    "transform": axes.get_xaxis_transform(),
                    "color": colour,
                    "markeredgewidth": 0.3,
                }
                axes.plot(x[outside], np.full(outside.sum(), height), linestyle="none", marker=arrow, **place)


def _new_pairs(note: str, count: int) -> list[tuple[Axes, Axes | None]]:
    if count == 1:
        _, (main,), (ratio,) = ratio_figure(note=note)
        return [(main, ratio)]
    rows = -(-count // _COLUMNS)
    figure = blank_figure((_COLUMNS * _PAIR_INCHES[0], rows * _PAIR_INCHES[1]), [note])
    grid = figure.add_gridspec(2 * rows, _COLUMNS, height_ratios=MAIN_TO_RATIO * rows)
    pairs: list[tuple[Axes, Axes | None]] = []
    for place in range(count):
        row, column = divmod(place, _COLUMNS)
        main = figure.add_subplot(grid[2 * row, column])
        ratio = figure.add_subplot(grid[2 * row + 1, column], sharex=main)
        main.tick_params(which="both", labelbottom=False)
        style_ticks(main)
        style_ticks(ratio)
        pairs.append((main, ratio))
    return pairs


def _split(whole: Axes, columns: int) -> list[Axes]:
    if columns == 1:
        return [whole]
    whole.set_axis_off()
    return [whole.inset_axes((place / columns, 0, (1 - _GAP) / columns, 1)) for place in range(columns)]
