"""The points of datasets in one panel. `Dataset.plot` draws them alone, and a fit's figure with their model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fitkit.checks import Array
from fitkit.data.series import Panel, Series, panels
from fitkit.errors import InputError
from fitkit.plot_style import (
    MODEL_COLOUR,
    clear_legend,
    draw_steps,
    log_range,
    monotone_curve,
    new_figure,
    plain_log_ticks,
    point_style,
    short_label,
)

if TYPE_CHECKING:
    from fitkit.data.dataset import Dataset

VISIBLE_SHIFT = 0.02  # nuisances that move the model less than this get no line of their own

_LIGHTEST_SHADE = 0.85  # of a colour map, whose end is too pale for paper
_BAR_IN_VIEW = 0.3  # of its point; a longer bar may run off the panel
_LONG_LEGEND = 8
_FEW_CURVES = 4
_CROWD = 80  # points in a panel, from which they are drawn smaller
_FEWEST_FOR_A_LINE = 3
_FAR_BELOW_DATA = 10.0  # a factor, beyond which the model runs off the panel
_MOST_BAND_LABELS = 8
_LINE_POINTS = 200
_MOST_DASHED_LINES = 6  # in a panel; more would hide the data
_FAR_BEYOND = 1.5  # points left out beyond this factor from the rest would squeeze them into a corner
_FIT_STYLE: dict[str, Any] = {"color": MODEL_COLOUR, "linewidth": 1.0}
_NOMINAL_STYLE: dict[str, Any] = {"linestyle": (0, (4, 2)), "linewidth": 0.9, "zorder": 2}
_NOMINAL_COLOUR = "0.55"
_BACKGROUND_COLOUR = "0.85"
_LEFT_OUT_STYLE: dict[str, Any] = {"color": "0.6", "marker": "x"}


def plot_dataset(data: Dataset, ax: Axes | None = None) -> Figure:
    """Draw one dataset, on a new figure with its first assumption at the foot, or on the user's axes."""
    if ax is None:
        _, ((ax,),) = new_figure(footnotes=data.assumptions[:1])
    if not isinstance(ax, Axes):
        raise InputError("`ax` must be one matplotlib Axes")
    ((panel, members),) = panels([data]).items()
    ax.set(xlabel=panel.x_label, xscale="log" if panel.x_log else "linear")
    draw_panel(ax, panel, members, [short_label(data.name)])
    return ax.figure.figure  # the second step leaves a subfigure


def draw_panel(axes: Axes, panel: Panel, members: Sequence[Series], names: Sequence[str]) -> None:
    """Draw the series with their models and a legend. `names` has one for each dataset."""
    has_curves = panel.owner is not None and not panel.bands
    of_data: dict[str, Any] = {}
    of_model: dict[str, Any] = {}
    heights = []
    fitted_x = np.concatenate([series.x[series.used] for series in members])
    for series, style in zip(members, _styles(panel, members), strict=True):
        used = series.used
        left_out = ~used & ((series.x < _FAR_BEYOND * fitted_x.max(initial=0)) | (panel.x_name in ("cos_theta", "sky")))
        label = (series.group or "") if has_curves else names[series.dataset]
        of_data[label] = axes.errorbar(series.x[used], series.value[used], series.bars[:, used], **style)
        reach = np.minimum(series.bars, _BAR_IN_VIEW * np.abs(series.value))
        heights += [*np.array([series.value - reach[0], series.value + reach[1]])[:, used | left_out]]
        if series.model is not None:
            # Only where a dataset has several curves does colour have to say which is whose.
            solid = {"color": style["color"], "linewidth": 0.7} if has_curves else _FIT_STYLE
            line = _draw_model(axes, panel, series, series.model, **solid, zorder=3)
            of_model["fit"] = Line2D([], [], linestyle=line.get_linestyle(), marker=line.get_marker(), **_FIT_STYLE)
            heights.append(series.model)
        nominal = _visible_nominal(panel, members, series)
        if nominal is not None:
            line = _draw_model(axes, panel, series, nominal, color=_NOMINAL_COLOUR, **_NOMINAL_STYLE)
            of_model["fit, with nuisances at nominal"] = line
            heights.append(nominal)
        if left_out.any():
            points = series.x[left_out], series.value[left_out], series.bars[:, left_out]
            of_model["left out"] = axes.errorbar(*points, **(style | _LEFT_OUT_STYLE))
        if series.background is not None and series.background.any():
            of_model["background"] = _draw_background(axes, series, series.background)
            heights.append(series.background / 1.5)  # so that its shading shows
    axes.set_ylabel(panel.y_label)
    measured = [part for series in members for part in (series.value, series.background) if part is not None]
    _set_y_range(axes, panel, np.concatenate(heights), np.concatenate(measured))
    _mark_x(axes, panel)
    title = names[members[0].dataset] if has_curves else None
    _draw_legend(axes, panel, [*of_data.items(), *of_model.items()], title)


def draw_ratios(
    axes: Axes, panel: Panel, members: Sequence[Series]
) -> tuple[list[tuple[str, Array, Array, Array]], Array]:
    """Draw data / model. Return each series' colour, x, ratio and bars, and the heights of the lines."""
    drawn: list[tuple[str, Array, Array, Array]] = []
    lines: list[Array] = [np.ones(1)]
    for series, style in zip(members, _styles(panel, members), strict=True):
        assert series.model is not None
        used = series.model > 0
        points = series.x[used], series.value[used] / series.model[used], series.bars[:, used] / series.model[used]
        axes.errorbar(*points, **style)
        drawn.append((style["color"], *points))
        nominal = _visible_nominal(panel, members, series)
        if nominal is not None:
            lines.append(nominal / np.where(used, series.model, np.nan))
            _draw_model(axes, panel, series, lines[-1], color=style["color"], **_NOMINAL_STYLE)
    _mark_x(axes, panel)
    return drawn, np.concatenate(lines)


def _styles(panel: Panel, members: Sequence[Series]) -> list[dict[str, Any]]:
    size = 3.6 if sum(len(series.x) for series in members) < _CROWD else 2.6
    if panel.owner is None or panel.bands:
        return [point_style(series.dataset, size) for series in members]
    if len(members) <= _FEW_CURVES:
        return [point_style(place, size) for place in range(len(members))]
    # The many curves of one dataset are in order, of angle or of depth, and so are their colours.
    shades = colormaps["viridis"](np.linspace(0, _LIGHTEST_SHADE, len(members)))
    return [point_style(place, size) | {"color": to_hex(shade)} for place, shade in enumerate(shades)]


def _visible_nominal(panel: Panel, members: Sequence[Series], series: Series) -> Array | None:
    """The model with no nuisance applied, if it differs from the fit and its line would not hide the data."""
    if series.model is None or series.nominal is None or (len(members) > _MOST_DASHED_LINES and not panel.bands):
        return None
    used = series.model > 0
    is_shifted = (np.abs(series.nominal[used] / series.model[used] - 1) > VISIBLE_SHIFT).any()
    return series.nominal if is_shifted else None


def _mark_x(axes: Axes, panel: Panel) -> None:
    if panel.x_log:
        plain_log_ticks(axes.xaxis, *axes.get_xlim())
    if panel.x_name == "bin":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.tick_params(axis="x", which="minor", length=0)
    if panel.bands:
        count = len(panel.bands)
        named = slice(None, None, -(-count // _MOST_BAND_LABELS))
        axes.set_xlim(0, count)
        axes.set_xticks(np.arange(count)[named] + 0.5, panel.bands[named], fontsize=8)
        axes.tick_params(axis="x", which="both", length=0)
        across: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "zorder": 0}
        axes.vlines(range(1, count), 0, 1, color=_BACKGROUND_COLOUR, linewidth=0.6, **across)


def _draw_legend(axes: Axes, panel: Panel, entries: Sequence[tuple[str, Any]], title: str | None) -> None:
    corners = ["upper left", "upper right"]
    if not panel.counts:  # which have their empty bins and their background below
        corners += ["lower right", "lower left"]
    is_long = len(entries) >= _LONG_LEGEND
    clear_legend(
        axes,
        corners,
        handles=[handle for _, handle in entries],
        labels=[label for label, _ in entries],
        fontsize=7 if is_long else 8,
        ncols=2 if is_long and title else 1,
        title=title,
        title_fontsize=8,
        alignment="left",
    )


def _set_y_range(axes: Axes, panel: Panel, heights: Array, values: Array) -> None:
    if panel.counts and np.nanmin(heights) < 1:
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)  # so that empty bins show
        axes.set_ylim(-0.25, 3 * float(np.nanmax(heights, initial=1)))
    else:
        floor = values[values > 0].min() / _FAR_BELOW_DATA if (values > 0).any() else 0.0
        log_range(axes, heights[heights > floor], headroom=0.12)


def _draw_model(axes: Axes, panel: Panel, series: Series, values: Array, **style: Any) -> Line2D:
    """Steps over bins, a line through points, or a cross at each point if they are few or lie on no curve."""
    known = values > 0
    if series.group is not None and series.edges is not None:
        return draw_steps(axes, series.edges[0], series.edges[1], values, **style)
    if series.group is None or known.sum() < _FEWEST_FOR_A_LINE:
        crosses: dict[str, Any] = {"linestyle": "none", "marker": "x", "markersize": 4, "markeredgewidth": 0.7}
        return axes.plot(series.x, values, **(style | crosses))[0]
    x = np.log(series.x[known]) if panel.x_log else series.x[known]
    between = np.union1d(np.linspace(x[0], x[-1], _LINE_POINTS), x)
    heights = np.exp(monotone_curve(x, np.log(values[known]), between))
    return axes.plot(np.exp(between) if panel.x_log else between, heights, **style)[0]


def _draw_background(axes: Axes, series: Series, background: Array) -> Any:
    if series.edges is None or series.group is None:
        return axes.plot(series.x, background, "v", color="0.7", markersize=3, zorder=1)[0]
    axes.fill_between(series.edges.T.ravel(), np.repeat(background, 2), color=_BACKGROUND_COLOUR, linewidth=0, zorder=0)
    return Patch(color=_BACKGROUND_COLOUR)
