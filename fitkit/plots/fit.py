"""Data, fitted curve and pulls."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import gammaincinv, ndtr

from fitkit.checks import Array
from fitkit.fitting.remarks import grouped
from fitkit.fitting.summary import LATEX_NAMES, latex_value
from fitkit.plots.style import COS_THETA, FLUX_UNIT, MARKERS, SLANT_DEPTH, colour, legend, new_figure
from fitkit.text import plot_label

Entry = Mapping[str, Any]  # one of the `datasets` of a fit's document
Curve = tuple[Array, Array, Array] | None
Panel = tuple[str, str]  # the attribute along x, and the quantity along y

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
    entries = document["datasets"]
    panels = list(dict.fromkeys(map(_panel, entries)))
    size = (6.4 if len(panels) == 1 else 5.2 * len(panels), 5.4)
    figure, axes = new_figure(2, len(panels), size, footnotes(document), sharex="col", height_ratios=(3, 1))
    for index, (entry, curve) in enumerate(zip(entries, curves, strict=True)):
        top, bottom = axes[:, panels.index(_panel(entry))]
        _draw(top, entry, curve, index)
        where = np.array(entry["data"][_panel(entry)[0]])
        bottom.plot(where, np.array(entry["pulls"], dtype=float), **_markers(index, len(where)))
    for (x_name, _), (top, bottom) in zip(panels, axes.T, strict=True):
        top.plot([], [], color="0.3", linewidth=1.2, label="fit")
        handles, labels = top.get_legend_handles_labels()
        legend(
            top,
            handles=[*handles[1:], handles[0]],
            labels=[*labels[1:], labels[0]],
            loc="upper left" if x_name == "cos_theta" else "lower left",
        )
        reach = max(3.0, 1.1 * np.abs(bottom.get_ylim()).max())
        bottom.axhspan(-1, 1, color="0.92", zorder=0)
        bottom.axhline(0, color="0.4", linewidth=0.8, zorder=1)
        bottom.set(xlabel=_X_LABELS[x_name], ylabel="Pull", ylim=(-reach, reach))
    rising = panels[0][0] == "cos_theta"
    corner = {"y": 0.04, "va": "bottom"} if rising else {"y": 0.96, "va": "top"}
    axes[0, 0].text(x=0.96, s=_caption(document), ha="right", fontsize=9, transform=axes[0, 0].transAxes, **corner)
    return figure


def draw_on_current_axes(entries: Sequence[Entry], curves: Sequence[Curve]) -> None:
    """Draw as iminuit's costs do: on pyplot's current axes, split if the datasets are of different kinds."""
    from matplotlib import pyplot

    panels, whole = list(dict.fromkeys(map(_panel, entries))), pyplot.gca()
    axes = [whole]
    if len(panels) > 1:
        whole.set_axis_off()
        axes = [whole.inset_axes((place / len(panels), 0, 0.8 / len(panels), 1)) for place in range(len(panels))]
    for index, (entry, curve) in enumerate(zip(entries, curves, strict=True)):
        _draw(axes[panels.index(_panel(entry))], entry, curve, index)
    for panel, (x_name, _) in zip(axes, panels, strict=True):
        panel.set_xlabel(_X_LABELS[x_name])
        legend(panel)


def _panel(entry: Entry) -> Panel:
    data = entry["data"]
    order = ["energy_gev"] * (data["kind"] == "differential") + list(_X_LABELS)
    x_name = next((name for name in order if np.ptp(data[name]) > 0), order[0])
    return x_name, data["kind"] if data["kind"] in _Y_LABELS else "flux"


def _markers(index: int, count: int) -> dict[str, Any]:
    size = 4.5 if count < 100 else 1.5
    return {
        "marker": MARKERS[index % len(MARKERS)],
        "color": colour(index),
        "markersize": size,
        "linestyle": "none",
    }


def _draw(axes: Axes, entry: Entry, curve: Curve, index: int) -> None:
    data, (x_name, quantity) = entry["data"], _panel(entry)
    x, value, model = (np.array(values, dtype=float) for values in (data[x_name], data["value"], entry["model"]))
    scale = np.array(data["energy_gev"]) ** 3 if quantity == "differential" else np.ones(len(x))
    bars = _poisson_bars(value) if quantity == "counts" else np.array([data["error_low"], data["error_high"]])
    used = np.isfinite(model)
    for chosen, label, fill in ((used, entry["name"], "full"), (~used, f"{entry['name']}, left out", "none")):
        if chosen.any():
            points = x[chosen], (value * scale)[chosen], (bars * scale)[:, chosen]
            axes.errorbar(*points, **_markers(index, len(x)), elinewidth=1, fillstyle=fill, label=plot_label(label))
    line: dict[str, Any] = {"color": colour(index), "linewidth": 1.2}
    if curve is not None:
        axes.plot(curve[0 if x_name == "cos_theta" else 1], curve[2], **line)
    elif x_name == "cos_theta" and data["cos_low"] is not None:
        axes.hlines(model * scale, data["cos_low"], data["cos_high"], **line)
    else:
        # One line for each angle of a spectrum; a dash for each point of anything else.
        angles, angle = np.unique(data["cos_theta"], return_inverse=True)
        joined = x_name == "energy_gev" and len(angles) <= len(x) / 2
        for group in np.unique(angle) if joined else [None]:
            rows = np.flatnonzero(angle == group) if joined else np.arange(len(x))
            rows = rows[np.argsort(x[rows])]
            axes.plot(x[rows], (model * scale)[rows], "-" if joined else "_", markersize=12, **line)
    axes.set(ylabel=_Y_LABELS[quantity], xscale="log" if x_name == "energy_gev" else "linear")
    if quantity == "counts":
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)  # so that empty bins show
        axes.set_ylim(bottom=0)
    elif quantity == "flux" or np.nanmax(model * scale) > 10 * np.nanmin(model * scale):
        axes.set_yscale("log")


def _poisson_bars(counts: Array) -> Array:
    """Garwood's central 68.3% interval."""
    low = np.where(counts > 0, gammaincinv(np.maximum(counts, 1e-9), ndtr(-1)), 0)
    return np.array([counts - low, gammaincinv(counts + 1, ndtr(1)) - counts])


def _caption(document: Mapping[str, Any]) -> str:
    lines = [
        f"{document['options']['model']['name']} model",
        rf"$\chi^2$/ndof = {document['chi2']:.1f}/{document['ndof']}",
    ]
    for name, item in document["parameters"].items():
        if item["status"] == "measured":
            lines.append(f"{LATEX_NAMES[name]} = {latex_value(item)}{' GeV' * name.startswith('E_')}")
    for status in ("prior-dominated", "undetermined", "fixed"):
        if names := [LATEX_NAMES[name] for name, item in document["parameters"].items() if item["status"] == status]:
            lines.append(f"{', '.join(names)} {status}")
    return "\n".join(lines)
