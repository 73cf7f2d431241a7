"""Figures 10 to 15: the correction factor and the fluxes at depth. The numerical curves come from transport."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from fitkit.paper.curves import BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, exact_correction, model_flux
from fitkit.paper.figures.labels import DECADE_THRESHOLDS_GEV, ENERGY, FLUX, NO_NSS, THRESHOLD, energy_name
from fitkit.physics.spectrum.five_parameter import SPECTRA, vzk_k
from fitkit.plot_style import COS_THETA, FLUX_UNIT, SLANT_DEPTH, colour, legend, new_figure

_SLANT_KMWE = np.geomspace(BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, 120)
_COS_THETA = BAIKAL_DEPTH_KMWE / _SLANT_KMWE
_BOTH = "Solid: transport. Dotted: the formula, as far as C_f has a meaning."


def slanted_over_vertical() -> Figure:
    note = (
        f"Fig. 10. The flux at h = 1.15 km over the vertical flux at the same slant depth. {NO_NSS} Missing: the "
        "original "
        "VZK spectrum with Volkova's angular distribution; Table I's vzk row is drawn instead."
    )
    figure, ((axes,),) = new_figure(footnotes=[note])
    for index, (threshold, row) in enumerate(((10, "kbs"), (1e3, "kbs"), (1e4, "kbs"), (10, "vzk"))):
        slanted, vertical = (model_flux("transport", _SLANT_KMWE, threshold, cos, row) for cos in (_COS_THETA, 1.0))
        axes.plot(
            _COS_THETA,
            slanted / vertical,
            "-" if row == "kbs" else "--",
            color=colour(index),
            label=f"{energy_name(threshold)}, {row}",
        )
    axes.set(xlabel=COS_THETA, ylabel=r"$I_{fl}(R, \theta)\,/\,I_{fl}(R, 0°)$", xlim=(0, 1))
    legend(axes, title="$E_f$")
    return figure


def correction_against_depth() -> Figure:
    note = (
        "Fig. 11. The correction factor in pure water: at the vertical (solid), and at the angle seen from h = "
        "1.15 km (dashed)."
    )
    figure, ((axes,),) = new_figure(footnotes=[note])
    for index, threshold in enumerate(DECADE_THRESHOLDS_GEV):
        axes.semilogy(
            _SLANT_KMWE,
            exact_correction(_SLANT_KMWE, threshold),
            color=colour(index),
            label=energy_name(threshold),
        )
        axes.semilogy(
            _SLANT_KMWE,
            exact_correction(_SLANT_KMWE, threshold, _COS_THETA),
            "--",
            color=colour(index),
            linewidth=1,
        )
    axes.set(xlabel=SLANT_DEPTH, ylabel="$C_f$")
    legend(axes, title="$E_f$")
    return figure


def correction_against_gamma() -> Figure:
    depths, gammas = np.array([1.15, 3, 5, 7, 9, 11, 13, 15, 17, 21]), np.linspace(2.5, 3.0, 11)
    note = (
        "Fig. 12. The correction factor at 10 GeV and the vertical: Eq. 3.3 with gamma varied (lines), and three "
        "rows of Table I."
    )
    figure, ((axes,),) = new_figure(size=(6.4, 5.6), footnotes=[note])
    factors = np.array([exact_correction(depths, 10, spectrum=SPECTRA["kbs"].replace(gamma=gamma)) for gamma in gammas])
    axes.plot(gammas, factors, color="0.35", linewidth=1)
    for depth, end in zip(depths, factors[-1], strict=True):
        axes.text(3.008, end, f"{depth:g} km", fontsize=8, va="center")
    for index, (row, marker) in enumerate((("vzk", "o"), ("gaisser", "D"), ("macro", "s"))):
        values = exact_correction(depths, 10, spectrum=row)
        axes.plot(
            np.full(len(depths), SPECTRA[row].gamma),
            values,
            marker,
            color=colour(index),
            markersize=4,
            label=row,
        )
    axes.set(xlabel=r"$\gamma$", ylabel="$C_f$", xlim=(2.5, 3.07), ylim=(0, 1.1))
    legend(axes, ncols=3, loc="upper center")
    return figure


def angular_fluxes() -> Figure:
    figure, axes = new_figure(
        2, 2, (9.6, 7.2), [f"Fig. 13. Integral fluxes in pure water. {_BOTH} {NO_NSS}"], sharex=True
    )
    for letter, panel, threshold in zip("abcd", axes.flat, DECADE_THRESHOLDS_GEV, strict=True):
        for index, depth in enumerate((1.15, 1.61, 2.0, 3.0)):
            slant = np.geomspace(depth, DEEPEST_KMWE, 120)
            exact, formula = (model_flux(model, slant, threshold, depth / slant) for model in ("transport", "analytic"))
            panel.semilogy(depth / slant, exact, color=colour(index), linewidth=1, label=f"{depth:g} km")
            panel.semilogy(depth / slant, formula, ":", color="black", linewidth=1.4)
        panel.set(ylabel=FLUX, xlim=(0, 1))
        panel.set_title(f"({letter}) $E_f$ = {energy_name(threshold)}", fontsize=10)
    for panel in axes[1]:
        panel.set_xlabel(COS_THETA)
    legend(axes[0, 0], title="$h$", loc="lower right")
    return figure


def vertical_fluxes() -> Figure:
    note = (
        "Fig. 14. Vertical fluxes in pure water. Lines: transport. Points: the formula. Missing: the original VZK"
        " spectrum; "
        "its simplified form, with the depth-dependent k, is drawn instead."
    )
    figure, (panels,) = new_figure(1, 2, (9.6, 4.4), [note])
    threshold = np.geomspace(1, 1e4, 81)
    for letter, axes, depth in zip("ab", panels, (10.0, 15.0), strict=True):
        for index, row in enumerate(("vzk", "gaisser", "kbs", "lvd")):
            k = vzk_k(depth) if row == "vzk" else 1.0
            exact, formula = (
                k * model_flux(model, depth, threshold, spectrum=row) for model in ("transport", "analytic")
            )
            axes.loglog(threshold, exact, color=colour(index), linewidth=1, label=row)
            axes.loglog(threshold[::10], formula[::10], "o", color=colour(index), markersize=3.5)
        axes.set(xlabel=THRESHOLD, ylabel=FLUX)
        axes.set_title(f"({letter}) $R$ = {depth:g} km", fontsize=10)
    legend(panels[0], loc="lower left")
    return figure


def differential_spectra() -> Figure:
    cosines = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05)
    figure, ((axes,),) = new_figure(
        size=(7, 5.4), footnotes=[f"Fig. 15. Differential spectra at h = 1.15 km. {_BOTH} {NO_NSS}"]
    )
    energy = np.geomspace(10, 1e4, 100)
    for cos, shade in zip(cosines, colormaps["viridis"](np.linspace(0, 0.9, len(cosines))), strict=True):
        exact, formula = (
            model_flux(model, BAIKAL_DEPTH_KMWE / cos, energy, cos, differential=True)
            for model in ("transport", "analytic")
        )
        axes.loglog(energy, exact, color=shade, linewidth=1, label=f"{cos:g}")
        axes.loglog(energy, np.where(formula > 0, formula, np.nan), ":", color="black", linewidth=1.2)
    axes.set(xlabel=ENERGY, ylabel=f"d$N$/d$E$ ({FLUX_UNIT} GeV$^{{-1}}$)", xlim=energy[[0, -1]])
    legend(axes, title=COS_THETA, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
