"""Tables II to IV: the refitted curves against the published ones."""

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial.polynomial import polyval, polyval2d

from fitkit.paper.figures.labels import DECADE_THRESHOLDS_GEV, ENERGY, energy_name
from fitkit.paper.record import PaperRecord
from fitkit.physics.losses.mean_losses import B_RANGE_GEV
from fitkit.physics.spectrum.atmosphere import POLYNOMIAL_PIECES
from fitkit.plot_style import COS_THETA, SLANT_DEPTH, colour, legend, new_figure


def refits_figure(record: PaperRecord) -> Figure:
    """Draw each refitted polynomial over the published one."""
    figure, ((b_terms, correction, cosine),) = new_figure(1, 3, (12, 3.8))
    energy = np.geomspace(*B_RANGE_GEV, 200)
    for index, row in enumerate(record.table_ii):
        ratio = polyval(np.log(energy), row.refitted) / polyval(np.log(energy), row.published)
        b_terms.semilogx(energy, 100 * (ratio - 1), color=colour(index), label=row.curve.split(",")[0])
    (row,), depth = record.table_iii, np.linspace(1, 15, 100)
    for index, threshold in enumerate(DECADE_THRESHOLDS_GEV[:3]):
        ours, theirs = (
            polyval2d(depth, np.full(len(depth), np.log10(threshold)), terms) for terms in (row.refitted, row.published)
        )
        correction.plot(depth, 100 * (ours / theirs - 1), color=colour(index), label=energy_name(threshold))
    edges = [0.0, *(edge for edge, _ in POLYNOMIAL_PIECES)]
    for index, row in enumerate(record.table_iv):
        cos = np.linspace(edges[index], edges[index + 1], 100)
        ratio = polyval(cos, row.refitted) / polyval(cos, row.published)
        cosine.plot(cos, 100 * (ratio - 1), color=colour(index), label=f"{edges[index]:g} to {edges[index + 1]:g}")
    titles = ("Table II: b-terms", "Table III: $C_f$", r"Table IV: $\cos\theta^*$")
    for axes, title, label in zip((b_terms, correction, cosine), titles, (ENERGY, SLANT_DEPTH, COS_THETA), strict=True):
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        axes.set(xlabel=label, ylabel="Refitted / published − 1 (%)")
        axes.set_title(title, fontsize=10)
        legend(axes)
    return figure
