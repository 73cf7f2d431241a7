"""Figures 11 and 12: the correction factor C_f, from the transport equation."""

import numpy as np
from matplotlib.figure import Figure

from fitkit.paper.curves import BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, exact_correction
from fitkit.paper.figures.labels import DECADE_THRESHOLDS_GEV, energy_name, line_key
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.plot_style import SLANT_DEPTH, colour, legend, new_figure, point_style


def against_depth() -> Figure:
    figure, ((axes,),) = new_figure(footnotes=["After Fig. 11. Pure water."])
    slant = np.geomspace(BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, 120)
    for index, threshold in enumerate(DECADE_THRESHOLDS_GEV):
        slanted = exact_correction(slant, threshold, BAIKAL_DEPTH_KMWE / slant)
        axes.semilogy(slant, exact_correction(slant, threshold), color=colour(index), label=energy_name(threshold))
        axes.semilogy(slant, slanted, "--", color=colour(index), linewidth=1)
    axes.set(xlabel=SLANT_DEPTH, ylabel="$C_f$")
    line_key(axes, {"vertical": "-", "seen from $h$ = 1.15 km": "--"}, "lower left")
    legend(axes, title="$E_f$", loc="upper right")
    return figure


def against_gamma() -> Figure:
    depths, gammas = np.array([1.15, 3, 5, 7, 9, 11, 13, 15, 17, 21]), np.linspace(2.5, 3.0, 11)
    figure, ((axes,),) = new_figure(size=(6.4, 5.6), footnotes=["After Fig. 12. Pure water, vertical, above 10 GeV."])
    factors = np.array([exact_correction(depths, 10, spectrum=SPECTRA["kbs"].replace(gamma=gamma)) for gamma in gammas])
    axes.plot(gammas, factors, color="0.35", linewidth=1)
    for depth, end in zip(depths, factors[-1], strict=True):
        axes.text(3.008, end, f"{depth:g} km", fontsize=8, va="center")
    for index, row in enumerate(("vzk", "gaisser", "macro")):
        values = exact_correction(depths, 10, spectrum=row)
        axes.errorbar(np.full(len(depths), SPECTRA[row].gamma), values, label=row, **point_style(index, size=5))
    axes.set(xlabel=r"$\gamma$", ylabel="$C_f$", xlim=(2.5, 3.07), ylim=(0, 1.1))
    legend(axes, ncols=3, loc="upper center")
    return figure
