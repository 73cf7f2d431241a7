"""A generated C_f against the paper's."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial.polynomial import polyval

from fitkit.errors import InputError
from fitkit.plot_style import SLANT_DEPTH, colour, legend, new_figure
from fitkit.text import plot_label

if TYPE_CHECKING:
    from fitkit.models.analytic.correction import Correction


def correction_figure(correction: Correction, paper: Correction) -> Figure:
    """Draw C_f against depth with its residuals, and the loss slopes against the paper's."""
    report = correction.report
    if not report:
        raise InputError("the paper's C_f has no Monte Carlo points to draw: plot Correction.bundled('water')")
    depths, thresholds, computed = (
        np.array(report[key], dtype=float) for key in ("slant_depth_kmwe", "threshold_gev", "computed")
    )
    figure, ((values, residuals), (against_paper, slopes)) = new_figure(2, 2, (9.6, 7))
    filled = np.flatnonzero(np.isfinite(computed).any(axis=0))
    shown = np.unique([filled[np.abs(np.log(thresholds[filled] / wanted)).argmin()] for wanted in (10, 100, 1e3, 1e4)])
    for index, column in enumerate(shown):
        rows = np.isfinite(computed[:, column]) & (depths <= paper.max_depth_kmwe(thresholds[[column]]))
        depth, exact = depths[rows], computed[rows, column]
        ours, theirs = (polyval(depth, item.depth_coefficients(thresholds[column])) for item in (correction, paper))
        style = {"color": colour(index), "markersize": 3}
        values.plot(depth, exact, "o", **style)
        values.plot(depth, ours, **style, label=f"{thresholds[column]:.5g} GeV")
        values.plot(depth, theirs, "--", linewidth=1, **style)
        residuals.plot(depth, 100 * (ours / exact - 1), "o-", linewidth=0.8, **style)
        against_paper.plot(depth, 100 * (ours / theirs - 1), **style)
    title = f"{plot_label(correction.medium.name)}: Monte Carlo (points), fit (solid), paper (dashed)"
    values.set(yscale="log", ylabel="$C_f$", xlabel=SLANT_DEPTH)
    values.set_title(title, fontsize=9)
    legend(values, title="Threshold", title_fontsize=9)
    residuals.set(ylabel="Fit / Monte Carlo − 1 (%)", xlabel=SLANT_DEPTH)
    against_paper.set(ylabel="Fit / paper (water) − 1 (%)", xlabel=SLANT_DEPTH)
    energy = np.geomspace(30, 3e6, 200)
    slopes.plot(energy, 100 * (correction.losses(energy) / paper.losses(energy) - 1), color="black")
    slopes.set(xscale="log", xlabel="Muon energy (GeV)", ylabel="Linear loss / paper (water) − 1 (%)")
    for axes in (residuals, against_paper, slopes):
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    return figure
