"""Figures 7 to 9: survival probabilities, from runs of fitkit's Monte Carlo."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from fitkit.models.table.folding import TableFolding
from fitkit.paper.curves import BAIKAL_DEPTH_KMWE, sea_level
from fitkit.paper.figures.labels import (
    DECADE_THRESHOLDS_GEV,
    NO_NSS,
    SEA_LEVEL_ENERGY,
    SURVIVAL,
    THRESHOLD,
    energy_name,
    line_key,
)
from fitkit.plot_style import COS_THETA, colour, legend, new_figure
from fitkit.propagation.monte_carlo.survival import survival

_DEPTHS_KMWE = (1.15, 2.07, 3.45, 5.75, 8.05, 10.35, 12.65, 14.95, 17.25, 19.55, 21.39, 23.23)
_RARE = 1e-4
_MOST_OF_THE_FLUX = 0.995


def against_starting_energy() -> Figure:
    table = survival(np.geomspace(250, 4e7, 157), _DEPTHS_KMWE, DECADE_THRESHOLDS_GEV, 10_000, progress=False)
    note = f"After Fig. 7. Pure water, {table.muons:,} muons at each energy."
    figure, axes = new_figure(2, 2, (9.6, 7.2), [note], sharex=True, sharey=True)
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(_DEPTHS_KMWE)))
    for column, (panel, threshold) in enumerate(zip(axes.flat, DECADE_THRESHOLDS_GEV, strict=True)):
        for row, depth in enumerate(_DEPTHS_KMWE):
            panel.semilogx(table.energy_gev, table.probability[:, row, column], color=shades[row], label=f"{depth:g}")
        panel.set(xlabel=SEA_LEVEL_ENERGY, ylabel=SURVIVAL, ylim=(0, 1.02))
        panel.set_title(f"({'abcd'[column]}) $E_f$ = {energy_name(threshold)}", fontsize=10)
        panel.label_outer()
    legend(axes[1, 1], title="$R$ (km)", loc="upper left", fontsize=8)
    return figure


def against_threshold() -> Figure:
    table = survival([500, 600, 700, 1e3, 3e3, 1e4, 3e4], 1.61, np.geomspace(1, 3e4, 181), progress=False)
    figure, ((axes,),) = new_figure(footnotes=["After Fig. 8. 1.61 km of pure water. Missing: PROPMU and MUSIC."])
    for index, energy in enumerate(table.energy_gev):
        axes.semilogx(table.threshold_gev, table.probability[index, 0], color=colour(index), label=energy_name(energy))
    axes.set(xlabel=THRESHOLD, ylabel=SURVIVAL, ylim=(0, 1.02), xlim=(1, 3e4))
    legend(axes, title="$E_0$", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def starting_energies() -> Figure:
    cos = 1 / np.geomspace(20, 1, 25)
    table = survival(
        np.geomspace(250, 1e8, 225), BAIKAL_DEPTH_KMWE / cos, [10, 100, 316, 1e3, 1e4], 20_000, progress=False
    )
    cos, energy, folding = cos[::-1], table.energy_gev, TableFolding(table, slice(None))
    parts = folding.probability * folding.widths_gev * sea_level("kbs", energy, cos[:, None, None])
    shares = parts / parts.sum(axis=-1, keepdims=True)
    curves = (
        (":", energy[np.argmax(folding.probability >= _RARE, axis=-1)]),
        ("-", shares @ energy),
        ("--", energy[np.argmax(shares.cumsum(axis=-1) >= _MOST_OF_THE_FLUX, axis=-1)]),
    )
    note = f"After Fig. 9. Pure water, h = 1.15 km. {NO_NSS}"
    figure, (panels,) = new_figure(1, 2, (9.6, 4.4), [note], sharey=True)
    for column, threshold in enumerate(table.threshold_gev):
        for style, energies in curves:
            label = energy_name(threshold) if style == "-" else None
            panels[int(threshold >= 1e3)].semilogy(cos, energies[:, column], style, color=colour(column), label=label)
    for axes in panels:
        axes.set(xlabel=COS_THETA, xlim=(0, 1))
        legend(axes, title="$E_f$", loc="upper right")
    line_key(panels[0], {"99.5% start below": "--", "mean": "-", "least": ":"}, "upper center")
    panels[0].set_ylabel(SEA_LEVEL_ENERGY)
    return figure
