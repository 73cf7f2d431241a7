"""Data, fitted curve and pulls."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fitkit.fitting.results.messages import grouped
from fitkit.plot_style import COS_THETA, FLUX_UNIT, MARKERS, SLANT_DEPTH, colour, legend, new_figure
from fitkit.report.plots.series import Curve, Entry, Panel, Series, panels
from fitkit.report.summary import LATEX_NAMES, latex_value

_CROWD = 100  # points, from which they are drawn small and the model black
_X_LABELS = {"cos_theta": COS_THETA, "slant_depth_kmwe": SLANT_DEPTH, "energy_gev": "Muon energy (GeV)"}
_Y_LABELS = {
    "flux": f"Flux ({FLUX_UNIT})",
    "counts": "Events per bin",
    "differential": rf"$E^3\,\mathrm{{d}}N/\mathrm{{d}}E$ (GeV$^2$ {FLUX_UNIT})",
}


def footnotes(document: Mapping[str, Any]) -> list[str]:
    """Return what must travel with any figure of a fit."""
    lines = grouped(
        (entry["name"], line) for entry in document["datasets"] for line in entry["data"]["assumptions"][:1]
    )
    return lines + ["The fit did not converge."] * (not document["valid"])


def fit_figure(document: Mapping[str, Any], curves: Sequence[Curve]) -> Figure:
    """Draw each kind of dataset in a column, with its pulls below."""
    columns = panels(document["datasets"], curves)
    size = (6.4 if len(columns) == 1 else 5.2 * len(columns), 5.4)
    figure, axes = new_figure(2, len(columns), size, footnotes(document), sharex="col", height_ratios=(3, 1))
    for (panel, members), (top, bottom) in zip(columns.items(), axes.T, strict=True):
        _draw(top, panel, members)
        for index, series in enumerate(members):
            bottom.plot(series.x, series.pulls, **_markers(index, series))
        reach = max(3.0, 1.1 * np.abs(bottom.get_ylim()).max())
        bottom.axhspan(-1, 1, color="0.92", zorder=0)
        bottom.axhline(0, color="0.4", linewidth=0.8, zorder=1)
        bottom.set(xlabel=_x_label(panel), ylabel="Pull", ylim=(-reach, reach))
    rising = next(iter(columns))[0] == "cos_theta"
    corner = {"y": 0.04, "va": "bottom"} if rising else {"y": 0.96, "va": "top"}
    axes[0, 0].text(x=0.96, s=_caption(document), ha="right", fontsize=9, transform=axes[0, 0].transAxes, **corner)
    return figure


def draw_on_current_axes(entries: Sequence[Entry], curves: Sequence[Curve]) -> None:
    """Draw as iminuit's costs do: on pyplot's current axes, split if the datasets are of different kinds."""
    from matplotlib import pyplot

    columns, whole = panels(entries, curves), pyplot.gca()
    axes = [whole]
    if len(columns) > 1:
        whole.set_axis_off()
        axes = [whole.inset_axes((place / len(columns), 0, 0.8 / len(columns), 1)) for place in range(len(columns))]
    for target, (panel, members) in zip(axes, columns.items(), strict=True):
        _draw(target, panel, members)
        target.set_xlabel(_x_label(panel))


def _x_label(panel: Panel) -> str:
    return "Threshold (GeV)" if panel[0] == "energy_gev" and panel[1] != "differential" else _X_LABELS[panel[0]]


def _markers(index: int, series: Series) -> dict[str, Any]:
    size = 4.5 if len(series.x) < _CROWD else 1.5
    return {"marker": MARKERS[index % len(MARKERS)], "color": colour(index), "markersize": size, "linestyle": "none"}


def _draw(axes: Axes, panel: Panel, members: Sequence[Series]) -> None:
    x_name, quantity = panel
    fitted = np.concatenate([series.x[np.isfinite(series.model)] for series in members])
    handles: list[Any] = []
    for index, series in enumerate(members):
        used = np.isfinite(series.model)
        # Points left out far beyond the rest would squeeze them into a corner.
        near = (series.x < 1.5 * fitted.max(initial=0)) | (x_name == "cos_theta")
        for chosen, label, fill in ((used, series.label, "full"), (~used & near, f"{series.label}, left out", "none")):
            if chosen.any():
                points = series.x[chosen], series.value[chosen], series.bars[:, chosen]
                handles.append(
                    axes.errorbar(*points, **_markers(index, series), elinewidth=1, fillstyle=fill, label=label)
                )
        line: dict[str, Any] = {
            "color": colour(index) if len(series.x) < _CROWD else "black",
            "linewidth": 1.2,
            "zorder": 3,
        }
        if series.line is not None:
            axes.plot(*series.line, **line)
        elif series.edges is not None:
            axes.hlines(series.model, *series.edges, **line)
        else:
            axes.plot(series.x, series.model, "_", markersize=12, **line)
    handles.append(Line2D([], [], color="0.3", linewidth=1.2, label="fit"))
    legend(
        axes,
        handles=handles,
        loc="upper left" if x_name == "cos_theta" else "lower left",
        fontsize=9 if len(handles) < 7 else 7,
    )
    axes.set(ylabel=_Y_LABELS[quantity], xscale="log" if x_name == "energy_gev" else "linear")
    models = np.concatenate([series.model for series in members])
    if quantity == "counts":
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)  # so that empty bins show
        axes.set_ylim(bottom=0)
    elif quantity == "flux" or np.nanmax(models) > 10 * np.nanmin(models):
        axes.set_yscale("log")


def _caption(document: Mapping[str, Any]) -> str:
    lines = [
        f"{document['options']['model']['name']} model",
        rf"$\chi^2$/ndof = {document['chi2']:.1f}/{max(document['ndof'], 0)}",
    ]
    for name, item in document["parameters"].items():
        if item["status"] == "measured":
            lines.append(f"{LATEX_NAMES[name]} = {latex_value(item)}{' GeV' * name.startswith('E_')}")
    for status in ("prior-dominated", "undetermined", "fixed"):
        if names := [LATEX_NAMES[name] for name, item in document["parameters"].items() if item["status"] == status]:
            lines.append(f"{', '.join(names)} {status}")
    return "\n".join(lines)
