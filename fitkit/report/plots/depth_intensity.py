"""The vertical intensity against slant depth, for all the datasets at depth."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fitkit.fitting.results.record import FitRecord
from fitkit.plot_style import FLUX_UNIT, MODEL_COLOUR, SLANT_DEPTH, legend, point_style
from fitkit.report import numbers
from fitkit.report.plots import canvas
from fitkit.studies.depth_intensity import IntensityPoints, intensity_curves

_DASHES = ("solid", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
_BAND: dict[str, Any] = {"color": "0.85", "linewidth": 0, "zorder": 0}
_UPPER_LIMIT: dict[str, Any] = {"linestyle": "none", "marker": "$↧$", "markersize": 8, "markeredgewidth": 0.2}
_WIDEST_BAND_SHOWN = 3.0  # a factor; a wider band runs off the ratio panel
_FAR_BELOW_FIT = 30.0  # a factor, beyond which a point runs off the panel
_FAR_BELOW_DATA = 10.0  # likewise for the curve
_CROWD = 80


def plot_depth_intensity(record: FitRecord, points: list[IntensityPoints], ax: canvas.UserAxes = None) -> Figure:
    """Draw the points with the fitted curve and band of each medium, and their ratios to it below."""
    ((main, ratio),) = canvas.main_and_ratio(ax, canvas.figure_note(record))
    canvas.label_x(main, ratio, SLANT_DEPTH, log=False)
    curves = intensity_curves(record, points)
    one_threshold = len({curve.threshold_gev for curve in curves}) == 1
    size = 3.6 if sum(len(item.row) for item in points) < _CROWD else 2.2
    entries: list[tuple[Any, str]] = []
    ratios, heights, band_edges = [], [], []

    for item in points:
        style = point_style(item.place, size)
        name = canvas.short_label(item.name)
        label = name if len(curves) == 1 else f"{name} ({canvas.short_label(item.medium.name)})"
        empty = item.intensity <= 0  # on a logarithmic axis, only the top of its bar can be shown
        bars = np.where(empty, np.nan, item.bars)
        entries.append((main.errorbar(item.slant_depth_kmwe, item.intensity, bars, **style), label))
        tops = (item.intensity + item.bars[1])[empty]
        main.plot(item.slant_depth_kmwe[empty], tops, **_UPPER_LIMIT, color=style["color"])
        heights += [item.intensity[item.intensity > item.fit / _FAR_BELOW_FIT], tops[tops > 0]]
        to_fit = item.slant_depth_kmwe, item.intensity / item.fit, item.bars / item.fit
        ratios.append((style["color"], *to_fit))
        if ratio is not None:
            ratio.errorbar(*to_fit, **style)

    lowest = np.concatenate(heights).min(initial=max(curve.intensity.max() for curve in curves))
    for place, curve in enumerate(curves):
        depth, dashes = curve.slant_depth_kmwe, _DASHES[place % len(_DASHES)]
        (line,) = main.plot(depth, curve.intensity, color=MODEL_COLOUR, linewidth=1.0, linestyle=dashes, zorder=3)
        label = f"fit, in {canvas.short_label(curve.medium.name)}"
        entries.append((line, label if one_threshold else f"{label}, above {numbers.energy(curve.threshold_gev)}"))
        main.fill_between(depth, curve.low, curve.high, **_BAND)
        heights.append(np.maximum(curve.intensity, lowest / _FAR_BELOW_DATA))
        edges = np.array([curve.low, curve.high]) / curve.intensity
        if len(points) == len(points[0].row) == 1:  # the curve is so short that its band sets the range
            heights += [curve.low, curve.high]
        band_edges.append(np.clip(edges, 1 / _WIDEST_BAND_SHOWN, _WIDEST_BAND_SHOWN).ravel())
        if ratio is not None:
            ratio.fill_between(depth, *edges, **_BAND)
    if any((curve.low < curve.high).any() for curve in curves):
        entries.append((Patch(**_BAND), "68.3% band"))

    canvas.log_range(main, np.concatenate(heights))
    above = f" above {numbers.energy(curves[0].threshold_gev)}" if one_threshold else ""
    main.set_ylabel(f"Vertical intensity{above} ({FLUX_UNIT})")
    handles, labels = zip(*entries, strict=True)
    legend(main, handles=handles, labels=labels, fontsize=8, loc="upper right")
    if ratio is not None:
        canvas.finish_ratio(ratio, "Data / fit", ratios, np.concatenate(band_edges))
    return canvas.figure_of(main)
