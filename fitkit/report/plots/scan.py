"""The flux, the main parameters and chi2 against the scanned value."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.results.findings import FluxAtEnergy
from fitkit.plot_style import colour, new_figure, plain_log_ticks, point_style
from fitkit.report import numbers
from fitkit.report.plots import canvas
from fitkit.report.scan_views import main_parameters
from fitkit.studies.scan import CUT, ScanRecord, ScanRow, is_number
from fitkit.text import plot_label

_PANEL_INCHES = 1.55
_LOG_SPAN = 8.0  # values that span this factor get a logarithmic axis
_MOST_LEVEL_CHARACTERS = 60
_UNITS = {"threshold": "GeV", "quote_energy": "GeV", "depth": "km w.e.", "height": "km w.e.", "altitude": "m"}
_TITLES = {
    "correction": r"Correction factor $C_f$",
    "depth": "Vertical depth",
    "norm_error": "Relative error of the normalisation",
    "depth_error": "Relative error of the depth",
    "quote_energy": "Energy of the quoted flux",
    "threshold": "Energy threshold",
}


def plot_scan(scan: ScanRecord, ax: canvas.UserAxes = None) -> Figure:
    """Draw a panel for the flux, one for each main parameter, and one for chi2."""
    if not scan.fitted:
        raise InputError(f"no value gave a fit, so there is nothing to draw: {scan.rows[0].failure}")
    names = [*(["flux"] if any(row.flux for row in scan.rows) else []), *main_parameters(scan), "chi2"]
    if ax is None:
        size = (canvas.WIDTH_INCHES, 0.7 + _PANEL_INCHES * len(names))
        panels = list(new_figure(len(names), 1, size, [_note(scan)], sharex=True)[1][:, 0])
    else:
        what = f"matplotlib Axes, at most one for each of {', '.join(names)}"
        panels = canvas.own_axes(ax, range(1, len(names) + 1), what)

    is_numeric = all(is_number(value) and np.isfinite(value) for value in scan.values)
    x = np.array(scan.values if is_numeric else range(len(scan.rows)), dtype=float)
    for axes, name in zip(panels, names, strict=False):
        if name == "flux":
            _draw_flux(axes, scan, x)
        elif name == "chi2":
            _draw_chi2(axes, scan, x)
        else:
            _draw_parameter(axes, scan, x, name)
        for place, row in zip(x, scan.rows, strict=True):
            word = _why_no_point(row, name)
            if word:
                style = {"rotation": 90, "ha": "center", "va": "center", "fontsize": 8, "color": "0.4"}
                axes.text(place, 0.5, word, transform=axes.get_xaxis_transform(), **style)
        axes.update_datalim(np.column_stack([x, x]), updatey=False)
        _scale_x(axes, scan, x, is_numeric)
    panels[-1].set_xlabel(_x_label(scan, is_numeric))
    figure = canvas.figure_of(panels[0])
    if ax is None:
        figure.align_ylabels()
    return figure


def _note(scan: ScanRecord) -> str:
    origins = scan.by_rows(lambda row: [caveat.short for caveat in row.warnings if caveat.topic == "provenance"])
    return " ".join(["The fits share their data, so their errors are correlated.", *filter(None, origins[:1])])


def _why_no_point(row: ScanRow, name: str) -> str:
    if not row.valid:
        return "failed" if row.failure else "not converged"
    if name == "flux":
        return "" if row.flux else "undetermined"
    item = row.parameters.get(name)
    is_undetermined = item is not None and item.status == "undetermined" and item.upper_limit is None
    return "undetermined" if is_undetermined else ""


def _draw_points(axes: Axes, x: Array, points: list[tuple[float, ...] | None]) -> None:
    """Each point is a value with the two ends of its interval."""
    value, low, high = np.array([point or (np.nan,) * 3 for point in points], dtype=float).T
    axes.errorbar(x, value, np.abs([value - low, high - value]), **point_style(0, size=4.5))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5, 10)))


def _scaled(flux: FluxAtEnergy | None, scale: float) -> tuple[float, float, float] | None:
    if flux is None:
        return None
    return scale * flux.flux, scale * flux.low, scale * flux.high


def _draw_flux(axes: Axes, scan: ScanRecord, x: Array) -> None:
    fluxes = [row.flux if row.valid else None for row in scan.rows]
    unit = numbers.latex_unit("cm-2 s-1 sr-1 GeV-1")
    if scan.energy_gev is None:
        _draw_points(axes, x, [_scaled(flux, 1.0) for flux in fluxes])
        axes.set_yscale("log")
        axes.set_ylabel(f"Flux\n({unit})", fontsize=8)
        return
    power = int(np.floor(np.log10(max(row.flux.flux for row in scan.rows if row.flux))))
    scale = 10.0**-power
    _draw_points(axes, x, [_scaled(flux, scale) for flux in fluxes])
    axes.set_ylabel("Flux")
    title = f"Vertical flux at sea level at {numbers.energy(scan.energy_gev)}, in $10^{{{power}}}$ {unit}"
    axes.set_title(title, fontsize=9, loc="left")


def _draw_parameter(axes: Axes, scan: ScanRecord, x: Array, name: str) -> None:
    _draw_points(axes, x, [_measured(row, name) for row in scan.rows])
    for place, row in zip(x, scan.rows, strict=True):
        item = row.parameters.get(name)
        if row.valid and item and item.compatible_with_zero and item.upper_limit:
            limit = item.upper_limit
            axes.errorbar(place, limit, 0.25 * limit, uplims=True, marker="_", markersize=9, color=colour(0))
            axes.update_datalim([(place, 0)])
    item = scan.parameters[name]
    axes.set_ylabel(canvas.axis_title(numbers.symbol(name, item.label), item.unit), fontsize=8.5 if item.unit else None)


def _measured(row: ScanRow, name: str) -> tuple[float, ...] | None:
    item = row.parameters.get(name)
    if not row.valid or item is None or item.status in ("undetermined", "fixed"):
        return None
    low, high = item.interval
    return None if low is None or high is None else (item.value, low, high)


def _draw_chi2(axes: Axes, scan: ScanRecord, x: Array) -> None:
    """A cut changes the number of points, and then only chi2 / ndof can be compared."""
    counts = {row.ndof for row in scan.fitted}
    is_one_count = len(counts) == 1
    heights = []
    for row in scan.rows:
        divisor = 1 if is_one_count else row.ndof
        heights.append(row.chi2 / divisor if row.valid and row.chi2 is not None and divisor else np.nan)
    axes.plot(x, heights, linestyle="none", marker="s", markersize=4.5, color=colour(1))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5, 10)))
    axes.set_ylabel(rf"$\chi^2$ (ndof = {counts.pop()})" if is_one_count else r"$\chi^2$ / ndof")
    axes.margins(y=0.15)
    low, high = axes.get_ylim()
    least = 1.0 if is_one_count else 0.1  # a smaller change means nothing, and must not fill the panel
    if high - low < least:
        bottom = max((low + high - least) / 2, -0.05 * least)
        axes.set_ylim(bottom, bottom + least)


def _scale_x(axes: Axes, scan: ScanRecord, x: Array, is_numeric: bool) -> None:
    if not is_numeric:
        labels = [canvas.short_label(row.label) for row in scan.rows]
        is_crowded = len(labels) * max(map(len, labels)) > _MOST_LEVEL_CHARACTERS
        axes.set_xticks(x, labels, rotation=30 if is_crowded else 0, ha="right" if is_crowded else "center")
        axes.tick_params(axis="x", which="minor", bottom=False, top=False)
        axes.set_xlim(-0.5, len(x) - 0.5)
    elif x.min() > 0 and x.max() >= _LOG_SPAN * x.min() and scan.name != CUT:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis, x.min(), x.max())
    axes.autoscale_view()


def _x_label(scan: ScanRecord, is_numeric: bool) -> str:
    if scan.name == CUT:
        return r"Lowest $\cos\theta$"
    if scan.name in scan.parameters:
        item = scan.parameters[scan.name]
        return numbers.with_unit(numbers.symbol(scan.name, item.label), item.unit)
    keyword, _, process = scan.name.partition(".")
    if keyword == "loss_scale" and process:
        return plot_label(f"Factor on the {process} energy loss")
    title = _TITLES.get(scan.name) or plot_label(scan.name.replace("_", " ").capitalize())
    return f"{title} ({_UNITS[scan.name]})" if is_numeric and scan.name in _UNITS else title
