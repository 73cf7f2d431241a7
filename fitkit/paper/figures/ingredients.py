"""What goes into the formula: the sea-level spectrum (Figs. 1-3), the losses (Figs. 4-6) and C_f (Figs. 11, 12)."""

import numpy as np
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.paper.curves import (
    BAIKAL_DEPTH_KMWE,
    DEEPEST_KMWE,
    exact_correction,
    sea_level,
    vertical_spectrum_1998,
    water_losses,
)
from fitkit.paper.figures.labels import DECADE_THRESHOLDS_GEV, ENERGY, SEA_LEVEL_ENERGY, energy_name, line_key
from fitkit.physics.losses.mean_losses import B_COEFFICIENTS
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.plot_style import (
    COS_THETA,
    FLUX_UNIT,
    SLANT_DEPTH,
    colour,
    legend,
    new_figure,
    plain_log_ticks,
    point_style,
)

_LOSS_ENERGIES_GEV = np.geomspace(1, 1e9, 181)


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
    axes.loglog(
        energy, energy**3 * vertical_spectrum_1998(energy), ":", color="black", label="Bugaev et al. (1998), vertical"
    )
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


def ionisation() -> Figure:
    losses = water_losses(_LOSS_ENERGIES_GEV)
    curves = {"$a_c + a_e$": 1e3 * losses["ionisation"], "$a_c$ (Bethe-Bloch)": 1e3 * losses["bethe_bloch"]}
    return _loss_figure("After Fig. 4.", curves, "Ionisation loss (MeV cm$^2$/g)", "linear")


def b_terms() -> Figure:
    losses = water_losses(_LOSS_ENERGIES_GEV)
    curves = {
        f"({letter}) {name}": 1e6 * losses[name] / _LOSS_ENERGIES_GEV
        for letter, name in zip("abc", B_COEFFICIENTS, strict=True)
    }
    curves["(d) sum"] = np.sum(list(curves.values()), axis=0)
    return _loss_figure("After Fig. 5.", curves, "$b$ (10$^{-6}$ cm$^2$/g)", "linear")


def total_loss() -> Figure:
    losses = water_losses(_LOSS_ENERGIES_GEV)
    radiative = losses["total"] - losses["ionisation"]
    curves = {"(a) $a(E)$": losses["ionisation"], "(b) $b(E)E$": radiative, "(c) total": losses["total"]}
    return _loss_figure("After Fig. 6.", curves, "$-$d$E$/d$x$ (GeV cm$^2$/g)", "log")


def _loss_figure(note: str, curves: dict[str, Array], quantity: str, scale: str) -> Figure:
    figure, ((axes,),) = new_figure(footnotes=[f"{note} Pure water."])
    for index, (label, values) in enumerate(curves.items()):
        axes.plot(_LOSS_ENERGIES_GEV, values, color=colour(index), label=label)
    axes.set(xscale="log", yscale=scale, xlabel=ENERGY, ylabel=quantity, xlim=_LOSS_ENERGIES_GEV[[0, -1]])
    legend(axes, loc="upper left")
    return figure


def correction_against_depth() -> Figure:
    figure, ((axes,),) = new_figure(footnotes=["After Fig. 11. Pure water."])
    slant = np.geomspace(BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, 120)
    for index, threshold in enumerate(DECADE_THRESHOLDS_GEV):
        slanted = exact_correction(slant, threshold, BAIKAL_DEPTH_KMWE / slant)
        axes.semilogy(slant, exact_correction(slant, threshold), color=colour(index), label=energy_name(threshold))
        axes.semilogy(slant, slanted, "--", color=colour(index), linewidth=1)
    axes.set(xlabel=SLANT_DEPTH, ylabel="$C_f$", ylim=(0.012, 1.1))
    plain_log_ticks(axes.yaxis, *axes.get_ylim())
    line_key(axes, {"vertical": "-", "seen from $h$ = 1.15 km": "--"}, "lower left")
    legend(axes, title="$E_f$", loc="upper right")
    return figure


def correction_against_gamma() -> Figure:
    depths, gammas = np.array([1.15, 3, 5, 7, 9, 11, 13, 15, 17, 21]), np.linspace(2.5, 3.0, 11)
    figure, ((axes,),) = new_figure(size=(6.4, 5.6), footnotes=["After Fig. 12. Pure water, vertical, above 10 GeV."])
    factors = np.array([exact_correction(depths, 10, spectrum=SPECTRA["kbs"].replace(gamma=gamma)) for gamma in gammas])
    axes.plot(gammas, factors, color="0.35", linewidth=1)
    for depth, end in zip(depths, factors[-1], strict=True):
        axes.text(3.008, end, f"{depth:g} km", fontsize=8, va="center")
    for index, row in enumerate(("vzk", "gaisser", "macro")):
        values = exact_correction(depths, 10, spectrum=row)
        axes.errorbar(np.full(len(depths), SPECTRA[row].gamma), values, label=row, **point_style(index, size=5))
    axes.set(xlabel=r"$\gamma$", ylabel="$C_f$", xlim=(2.48, 3.07), ylim=(0, 1.1))
    legend(axes, ncols=3, loc="upper center")
    return figure
