"""Figures 1 to 3: the effective cosine and the sea-level spectrum."""

import numpy as np
from matplotlib.figure import Figure

from fitkit.paper.curves import sea_level, vertical_spectrum_1998
from fitkit.paper.figures.labels import SEA_LEVEL_ENERGY, energy_name
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.plot_style import COS_THETA, FLUX_UNIT, colour, legend, new_figure


def effective_cosines() -> Figure:
    figure, ((axes,),) = new_figure(footnotes=["After Fig. 1."])
    for index, (cosine, stars, lowest) in enumerate((("geometric", "*", 0.0), ("modified", "**", 0.05))):
        cos = np.linspace(lowest, 1, 400)
        effective, name = effective_cosine(cos, cosine), rf"\cos\theta^{{{stars}}}"
        axes.plot(cos, effective, color=colour(index), label=f"({'ab'[index]}) ${name}$")
        axes.plot(cos, cos / effective, "--", color=colour(index), label=rf"({'cd'[index]}) $\cos\theta/{name}$")
    axes.set(xlabel=COS_THETA, ylabel="Effective cosine, or ratio", xlim=(0, 1), ylim=(0, 1.05))
    legend(axes, loc="lower right", ncols=2)
    return figure


def spectra() -> Figure:
    note = "After Fig. 2. Missing: the NSS tables and the original VZK spectrum."
    figure, ((axes,),) = new_figure(size=(6.4, 5), footnotes=[note])
    energy = np.geomspace(1e2, 1e6, 200)
    for index, secant in enumerate((1, 2, 3, 5, 10, 20)):
        axes.loglog(
            energy,
            energy**3 * sea_level("kbs", energy, 1 / secant),
            color=colour(index),
            label=rf"$\sec\theta$ = {secant}",
        )
    for secant, label in ((1, r"vzk row, $\sec\theta$ = 1 and 20"), (20, None)):
        axes.loglog(
            energy,
            energy**3 * sea_level("vzk", energy, 1 / secant),
            "--",
            color="0.4",
            linewidth=1,
            label=label,
        )
    axes.loglog(energy, energy**3 * vertical_spectrum_1998(energy), ":", color="black", label="vertical, 1998")
    axes.set(xlabel=SEA_LEVEL_ENERGY, ylabel=f"$E_0^3 D$ (GeV$^2$ {FLUX_UNIT})")
    legend(axes, loc="lower left")
    return figure


def angular_distributions() -> Figure:
    note = "After Fig. 3. Missing: the NSS tables, Volkova, and Butkevich et al."
    figure, (panels,) = new_figure(1, 2, (9.6, 4.2), [note])
    for axes, reach in zip(panels, ((0.05, 0.3), (0.3, 1.0)), strict=True):
        cos = np.linspace(*reach, 200)
        for index, energy in enumerate(np.array([[1e3], [2e3], [1e4], [1e5]])):
            ratio = sea_level("kbs", energy, cos) / sea_level("kbs", energy, 1.0)
            axes.plot(cos, ratio, color=colour(index), label=energy_name(energy[0]))
        axes.set(xlabel=COS_THETA, ylabel=r"$D(E_0, \theta)\,/\,D(E_0, 0°)$", xlim=reach)
    legend(panels[1], title="$E_0$")
    return figure
