"""The data and the fitted model, with their ratio below."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fitkit.checks import Array
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.diagnostics import dataset_fit
from fitkit.fitting.results.findings import DatasetFit
from fitkit.fitting.results.record import FitRecord
from fitkit.plot_style import MODEL_COLOUR, draw_steps, legend, monotone_curve, plain_log_ticks, point_style
from fitkit.report.latex import latex_value
from fitkit.report.numbers import latex_unit, symbol
from fitkit.report.plots import canvas
from fitkit.report.plots.series import Panel, Series, nominal_models, panels

VISIBLE_SHIFT = 0.02  # nuisances that move the model less than this get no line of their own

_VISIBLE_DEPTH_SHIFT = 0.005  # the flux falls about as the fourth power of the depth
_LIGHTEST_SHADE = 0.85  # of a colour map, whose end is too pale for paper
_BAR_IN_VIEW = 0.3  # of its point; a longer bar may run off the panel
_LONG_LEGEND = 8
_CROWD = 80  # points in a panel, from which they are drawn smaller
_FEWEST_FOR_A_LINE = 3
_FAR_BELOW_DATA = 10.0  # a factor, beyond which the model runs off the panel
_LINE_POINTS = 200
_MOST_DASHED_LINES = 6  # in a panel; more would hide the data
_FAR_BEYOND = 1.5  # points left out beyond this factor from the rest would squeeze them into a corner
_NOMINAL_STYLE: dict[str, Any] = {"linestyle": (0, (4, 2)), "linewidth": 0.9, "zorder": 2}
_NOMINAL_COLOUR = "0.55"
_BACKGROUND_COLOUR = "0.85"
_LEFT_OUT_STYLE: dict[str, Any] = {"color": "0.6", "marker": "x"}


def plot_fit(record: FitRecord, ax: canvas.UserAxes = None) -> Figure:
    """Draw each kind of dataset in a panel of its own, with data / model below it."""
    fits, nominals = record.dataset_fits, nominal_models(record.problem, record.best)
    columns = panels(fits, nominals)
    places = canvas.main_and_ratio(ax, canvas.figure_note(record), len(columns))
    _draw_columns(places, columns, [_legend_name(record, *pair) for pair in zip(fits, nominals, strict=True)])
    figure = canvas.figure_of(places[0][0])
    if ax is None:
        figure.suptitle(_headline(record), fontsize=9)
    return figure


def draw_at(problem: Problem, x: Array) -> None:
    """Draw the data and the model at these coordinates as iminuit's costs do: on pyplot's current axes."""
    from matplotlib import pyplot

    fits = [dataset_fit(problem, term, x) for term in problem.terms]
    columns = panels(fits, [fitted.model for fitted in fits])
    places = canvas.main_and_ratio(pyplot.gca(), "", len(columns))
    _draw_columns(places, columns, [canvas.short_label(fitted.name) for fitted in fits])


def _headline(record: FitRecord) -> str:
    parts = [rf"{record.model_name} model, $\chi^2$/ndof = {record.chi2:.1f}/{max(record.ndof, 0)}"]
    for name in (record.normalisation, record.slope):
        if name is not None and record.parameters[name].status == "measured":
            item = record.parameters[name]
            value = latex_value(item, record.confidence_level)
            unit = "" if name == record.normalisation else latex_unit(item.unit)
            parts.append(f"{symbol(name, item.label)} = {value} {unit}".strip())
    return ", ".join(parts)


def _legend_name(record: FitRecord, fitted: DatasetFit, nominal: Array) -> str:
    """A dataset's name, with the factors that its nuisances put on the normalisation and the depth, or on the model."""
    factors = []
    for nuisance, words, least in (("norm", "norm.", VISIBLE_SHIFT), ("depth", "depth", _VISIBLE_DEPTH_SHIFT)):
        pull = record.pulls.get(f"{nuisance}[{fitted.name}]")
        if pull is not None and pull.factor is not None and abs(pull.factor - 1) >= least:
            factors.append(f"{words} × {pull.factor:.2f}")
    moves = fitted.model[nominal > 0] / nominal[nominal > 0]
    if not factors and (np.abs(moves - 1) > VISIBLE_SHIFT).any():
        ends = dict.fromkeys(f"{move:.2f}" for move in (moves.min(), moves.max()))
        factors.append(f"nuisances × {'–'.join(ends)}")
    name = canvas.short_label(fitted.name)
    return f"{name} ({', '.join(factors)})" if factors else name


def _draw_columns(
    places: Sequence[tuple[Axes, Axes | None]], columns: dict[Panel, list[Series]], names: Sequence[str]
) -> None:
    for (main, ratio), (panel, members) in zip(places, columns.items(), strict=True):
        size = 3.6 if sum(len(series.x) for series in members) < _CROWD else 2.6
        if panel.owner is None:
            styles = [point_style(series.dataset, size) for series in members]
            labels = [names[series.dataset] for series in members]
        else:
            # The curves of one dataset are in order, of angle or of depth, and so are their colours.
            shades = colormaps["viridis"](np.linspace(0, _LIGHTEST_SHADE, len(members)))
            styles = [point_style(place, size) | {"color": to_hex(shade)} for place, shade in enumerate(shades)]
            labels = [series.group or "" for series in members]
        dashed = len(members) <= _MOST_DASHED_LINES
        canvas.label_x(main, ratio, panel.x_label, panel.x_log)
        entries = _draw_main(main, panel, members, styles, labels, dashed)
        _draw_legend(main, panel, entries, None if panel.owner is None else names[panel.owner])
        if ratio is not None:
            _draw_ratio(ratio, panel, members, styles, dashed)


def _draw_legend(axes: Axes, panel: Panel, entries: Sequence[tuple[str, Any]], title: str | None) -> None:
    legend(
        axes,
        handles=[handle for _, handle in entries],
        labels=[label for label, _ in entries],
        fontsize=8 if len(entries) < _LONG_LEGEND else 7,
        title=title,
        title_fontsize=8,
        alignment="left",
        loc="upper left" if panel.counts and panel.x_name == "cos_theta" else "best",
    )


def _draw_main(
    axes: Axes,
    panel: Panel,
    members: Sequence[Series],
    styles: Sequence[dict[str, Any]],
    labels: Sequence[str],
    dashed: bool,
) -> list[tuple[str, Any]]:
    """Return the entries of the legend."""
    fitted_x = np.concatenate([series.x[np.isfinite(series.model)] for series in members])
    of_data: dict[str, Any] = {}
    of_model: dict[str, Any] = {}
    heights = []
    for series, style, label in zip(members, styles, labels, strict=True):
        used = np.isfinite(series.model)
        left_out = ~used & ((series.x < _FAR_BEYOND * fitted_x.max(initial=0)) | (panel.x_name == "cos_theta"))
        of_data[label] = axes.errorbar(series.x[used], series.value[used], series.bars[:, used], **style)
        # Only where a dataset has several curves does colour have to say which is whose.
        alone = panel.owner is None
        solid = {"color": MODEL_COLOUR, "linewidth": 1.0} if alone else {"color": style["color"], "linewidth": 0.7}
        line = _draw_model(axes, panel, series, series.model, **solid, zorder=3)
        of_model["fit"] = Line2D(
            [], [], color=MODEL_COLOUR, linestyle=line.get_linestyle(), marker=line.get_marker(), lw=1
        )
        reach = np.minimum(series.bars, _BAR_IN_VIEW * np.abs(series.value))
        heights += [*np.array([series.value - reach[0], series.value + reach[1]])[:, used | left_out], series.model]
        if dashed and _is_shifted(series):
            line = _draw_model(axes, panel, series, series.nominal, color=_NOMINAL_COLOUR, **_NOMINAL_STYLE)
            of_model["fit, with nuisances at nominal"] = line
            heights.append(series.nominal)
        if left_out.any():
            points = series.x[left_out], series.value[left_out], series.bars[:, left_out]
            of_model["left out"] = axes.errorbar(*points, **(style | _LEFT_OUT_STYLE))
        if series.background is not None and series.background.any():
            of_model["background"] = _draw_background(axes, series, series.background)
            heights.append(series.background / 1.5)  # so that its shading shows
    axes.set_ylabel(panel.y_label)
    measured = [part for series in members for part in (series.value, series.background) if part is not None]
    _set_y_range(axes, panel, np.concatenate(heights), np.concatenate(measured))
    if panel.x_log:
        plain_log_ticks(axes.xaxis, *axes.get_xlim())
    if panel.x_name == "bin":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return [*of_data.items(), *of_model.items()]


def _set_y_range(axes: Axes, panel: Panel, heights: Array, values: Array) -> None:
    if panel.counts and np.nanmin(heights) < 1:
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)  # so that empty bins show
        axes.set_ylim(-0.25, 3 * float(np.nanmax(heights, initial=1)))
    else:
        floor = values[values > 0].min() / _FAR_BELOW_DATA if (values > 0).any() else 0.0
        canvas.log_range(axes, heights[heights > floor], headroom=0.12)


def _draw_ratio(
    axes: Axes, panel: Panel, members: Sequence[Series], styles: Sequence[dict[str, Any]], dashed: bool
) -> None:
    drawn, lines = [], [np.ones(1)]
    for series, style in zip(members, styles, strict=True):
        used = series.model > 0
        points = series.x[used], series.value[used] / series.model[used], series.bars[:, used] / series.model[used]
        axes.errorbar(*points, **style)
        drawn.append((style["color"], *points))
        if dashed and _is_shifted(series):
            lines.append(series.nominal / np.where(used, series.model, np.nan))
            _draw_model(axes, panel, series, lines[-1], color=style["color"], **_NOMINAL_STYLE)
    canvas.finish_ratio(axes, "Data / fit", drawn, np.concatenate(lines))


def _is_shifted(series: Series) -> bool:
    used = series.model > 0
    return bool((np.abs(series.nominal[used] / series.model[used] - 1) > VISIBLE_SHIFT).any())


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
