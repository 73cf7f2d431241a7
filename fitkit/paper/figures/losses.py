"""Figures 4 to 6: mean energy losses in water, from fitkit's cross sections."""

import numpy as np
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.paper.curves import water_losses
from fitkit.paper.figures.labels import ENERGY
from fitkit.physics.losses.mean_losses import B_COEFFICIENTS
from fitkit.plot_style import colour, legend, new_figure

_ENERGY_GEV = np.geomspace(1, 1e9, 181)


def ionisation() -> Figure:
    losses = water_losses(_ENERGY_GEV)
    curves = {"$a_c + a_e$": 1e3 * losses["ionisation"], "$a_c$ (Bethe-Bloch)": 1e3 * losses["bethe_bloch"]}
    return _figure("After Fig. 4.", curves, "Ionisation loss (MeV cm$^2$/g)", "linear")


def b_terms() -> Figure:
    losses = water_losses(_ENERGY_GEV)
    curves = {
        f"({letter}) {name}": 1e6 * losses[name] / _ENERGY_GEV
        for letter, name in zip("abc", B_COEFFICIENTS, strict=True)
    }
    curves["(d) sum"] = np.sum(list(curves.values()), axis=0)
    return _figure("After Fig. 5.", curves, "$b$ (10$^{-6}$ cm$^2$/g)", "linear")


def total() -> Figure:
    losses = water_losses(_ENERGY_GEV)
    radiative = losses["total"] - losses["ionisation"]
    curves = {"(a) $a(E)$": losses["ionisation"], "(b) $b(E)E$": radiative, "(c) total": losses["total"]}
    return _figure("After Fig. 6.", curves, "$-$d$E$/d$x$ (GeV cm$^2$/g)", "log")


def _figure(note: str, curves: dict[str, Array], quantity: str, scale: str) -> Figure:
    figure, ((axes,),) = new_figure(footnotes=[f"{note} Pure water."])
    for index, (label, values) in enumerate(curves.items()):
        axes.plot(_ENERGY_GEV, values, color=colour(index), label=label)
    axes.set(xscale="log", yscale=scale, xlabel=ENERGY, ylabel=quantity, xlim=_ENERGY_GEV[[0, -1]])
    legend(axes, loc="upper left")
    return figure
