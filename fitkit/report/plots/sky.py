"""The flux under a map: against one angle, or over the whole sky."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.plot_style import blank_figure, draw_steps, new_figure
from fitkit.report.plots import canvas

_FAINTEST = 1e-4  # of the brightest bin; fainter ones share the last colour
_ARC_DEG = 3.0


def plot_sky(columns: Mapping[str, Array], differential: bool, ax: canvas.UserAxes = None, note: str = "") -> Figure:
    """Draw the flux per degree of azimuth, or else per sr of the part of each bin that the map fills."""
    if "flux_per_sr" not in columns:
        raise InputError('only a distribution has a sky: make the table with `overburden` and `by="sky"`')
    if np.ptp(columns["threshold_gev"]) > 0:
        raise InputError("a plot of the sky shows one `threshold`: give a single one")
    energy_gev = columns["threshold_gev"][0]
    angles = [angle for angle in ("zenith", "azimuth") if f"{angle}_low_deg" in columns]
    per = "degree" if angles == ["azimuth"] else "sr"
    units = f"cm$^{{-2}}$ s$^{{-1}}$ {per}$^{{-1}}$"
    label = f"Flux above {energy_gev:g} GeV ({units})"
    if differential:
        label = f"Flux at {energy_gev:g} GeV ({units} GeV$^{{-1}}$)"

    note = note[:1].upper() + note[1:]
    if ax is not None:
        (axes,) = canvas.own_axes(ax, [1], "one Axes")
    elif len(angles) == 2:
        axes = blank_figure((6.4, 5.4), [note]).add_subplot(projection="polar")
    else:
        axes = new_figure(footnotes=[note])[1][0, 0]
    if len(angles) == 2:
        _draw_cells(axes, columns, label)
    else:
        _draw_distribution(axes, columns, angles[0], label)
    return canvas.figure_of(axes)


def _draw_distribution(axes: Axes, columns: Mapping[str, Array], angle: str, label: str) -> None:
    low, high = columns[f"{angle}_low_deg"], columns[f"{angle}_high_deg"]
    size = high - low if angle == "azimuth" else columns["solid_angle_sr"]
    flux = columns["integrated_flux"] / size
    if "integrated_flux_low" in columns:
        bottom, top = (columns[f"integrated_flux_{side}"] / size for side in ("low", "high"))
        axes.bar(low, top - bottom, high - low, bottom, align="edge", color="0.82", label="68.3% band")
        axes.legend(frameon=False, fontsize=8)
    draw_steps(axes, low, high, flux)
    axes.use_sticky_edges = False
    axes.ticklabel_format(axis="y", useMathText=True)
    axes.set(xlabel=f"{'Zenith angle' if angle == 'zenith' else 'Azimuth'} (degrees)", ylabel=label)
    axes.set_xlim(low.min(), high.max())
    axes.set_ylim(bottom=0)


def _draw_cells(axes: Axes, columns: Mapping[str, Array], label: str) -> None:
    """The vertical is at the centre, and the azimuth runs clockwise from the top, as on a compass."""
    if axes.name != "polar":
        raise InputError('`ax` must be polar for the whole sky: make it with add_subplot(projection="polar")')
    low, high, flux = columns["azimuth_low_deg"], columns["azimuth_high_deg"], columns["flux_per_sr"]
    corners = 1 + int(np.ceil((high - low).max() / _ARC_DEG))
    arcs = np.radians(np.linspace(low, high, corners, axis=1))
    radii = np.repeat(np.column_stack([columns["zenith_low_deg"], columns["zenith_high_deg"]]), corners, axis=1)
    outlines = np.stack([np.hstack([arcs, arcs[:, ::-1]]), radii], axis=-1)
    faintest = max(flux.min(), _FAINTEST * flux.max())
    cells = PolyCollection(
        list(outlines), array=np.maximum(flux, faintest), norm=LogNorm(), edgecolors="face", linewidths=0.2
    )
    axes.add_collection(cells)
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, radii.max()), facecolor="0.93")
    axes.yaxis.set_major_formatter("{x:g}°")
    axes.yaxis.get_major_locator().base.set_params(nbins=4, prune="upper")  # type: ignore[attr-defined]
    for text in axes.get_yticklabels():
        text.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1})
    axes.grid(color="white", alpha=0.4, linewidth=0.5)
    axes.tick_params(axis="x", pad=6)
    rings = columns["zenith_high_deg"] - columns["zenith_low_deg"]
    has_gaps = np.sum(rings * (high - low)) < 0.999 * 360 * radii.max()
    key = " Grey: no depth in the map." if has_gaps else ""
    axes.set_xlabel(f"Azimuth around the rim, and zenith angle from the centre.{key}", fontsize=9)
    extend = "min" if flux.min() < faintest else "neither"
    axes.figure.colorbar(cells, ax=axes, label=label, shrink=0.8, pad=0.06, extend=extend)
