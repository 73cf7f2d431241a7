"""Figures 10 and 13 to 15: the fluxes at depth, from the transport equation and from the paper's formula."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from fitkit.checks import Array
from fitkit.paper.curves import BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, model_flux
from fitkit.paper.figures.labels import DECADE_THRESHOLDS_GEV, ENERGY, FLUX, NO_NSS, THRESHOLD, energy_name, line_key
from fitkit.physics.spectrum.five_parameter import vzk_k
from fitkit.plot_style import COS_THETA, FLUX_UNIT, colour, legend, new_figure, ratio_figure, style_ratio

_MODELS = ("transport", "analytic")
_LINE_STYLES = {"transport": "-", "formula": ":"}
_RATIO = "Formula /\ntransport"


def slanted_over_vertical() -> Figure:
    figure, ((axes,),) = new_figure(footnotes=[f"After Fig. 10. Pure water, h = 1.15 km. {NO_NSS}"])
    slant = np.geomspace(BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, 120)
    cos_theta = BAIKAL_DEPTH_KMWE / slant
    for index, (threshold, row) in enumerate(((10, "kbs"), (1e3, "kbs"), (1e4, "kbs"), (10, "vzk"))):
        slanted, vertical = (model_flux("transport", slant, threshold, cos, row) for cos in (cos_theta, 1.0))
        style = "-" if row == "kbs" else "--"
        axes.plot(cos_theta, slanted / vertical, style, color=colour(index), label=f"{energy_name(threshold)}, {row}")
    axes.set(xlabel=COS_THETA, ylabel=r"$I_{fl}(R, \theta)\,/\,I_{fl}(R, 0°)$", xlim=(0, 1))
    legend(axes, title="$E_f$")
    return figure


def angular_fluxes() -> Figure:
    note = f"After Fig. 13. Pure water. {NO_NSS}"
    figure, axes = new_figure(4, 2, (9.6, 9.6), [note], sharex=True, height_ratios=(3, 1.5, 3, 1.5))
    panels = zip("abcd", axes[::2].flat, axes[1::2].flat, DECADE_THRESHOLDS_GEV, strict=True)
    for letter, main, ratio, threshold in panels:
        ratio.sharey(axes[1, 0])
        for index, depth in enumerate((1.15, 1.61, 2.0, 3.0)):
            slant = np.geomspace(depth, DEEPEST_KMWE, 120)
            exact, formula = (model_flux(model, slant, threshold, depth / slant) for model in _MODELS)
            _compare(main, ratio, depth / slant, exact, formula, colour(index), f"{depth:g} km")
        main.set(ylabel=FLUX, xlim=(0, 1))
        main.set_title(f"({letter}) $E_f$ = {energy_name(threshold)}", fontsize=10)
        style_ratio(ratio, _RATIO)
    for ratio in axes[-1]:
        ratio.set_xlabel(COS_THETA)
    legend(axes[0, 0], title="$h$", loc="lower right")
    line_key(axes[0, 1], _LINE_STYLES, "lower right")
    return figure


def vertical_fluxes() -> Figure:
    note = "After Fig. 14. Pure water, vertical. The simplified VZK spectrum stands in for the original."
    figure, mains, ratios = ratio_figure(2, (9.6, 5.4), note)
    threshold = np.geomspace(1, 1e4, 81)
    for letter, main, ratio, depth in zip("ab", mains, ratios, (10.0, 15.0), strict=True):
        for index, row in enumerate(("vzk", "gaisser", "kbs", "lvd")):
            k = vzk_k(depth) if row == "vzk" else 1.0
            exact, formula = (k * model_flux(model, depth, threshold, spectrum=row) for model in _MODELS)
            _compare(main, ratio, threshold, exact, formula, colour(index), row)
        main.set(xscale="log", xlim=threshold[[0, -1]], ylabel=FLUX)
        main.set_title(f"({letter}) $R$ = {depth:g} km", fontsize=10)
        ratio.set_xlabel(THRESHOLD)
        style_ratio(ratio, _RATIO)
    ratios[1].sharey(ratios[0])
    ratios[0].autoscale(axis="y")
    legend(mains[0], loc="lower left")
    line_key(mains[1], _LINE_STYLES, "lower left")
    return figure


def differential_spectra() -> Figure:
    cosines = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.05)
    figure, (main,), (ratio,) = ratio_figure(1, (7, 7.4), f"After Fig. 15. Pure water, h = 1.15 km. {NO_NSS}")
    energy = np.geomspace(10, 1e4, 100)
    for cos, shade in zip(cosines, colormaps["viridis"](np.linspace(0, 0.9, len(cosines))), strict=True):
        exact, formula = (
            model_flux(model, BAIKAL_DEPTH_KMWE / cos, energy, cos, differential=True) for model in _MODELS
        )
        _compare(main, ratio, energy, exact, np.where(formula > 0, formula, np.nan), shade, f"{cos:g}")
    main.set(xscale="log", xlim=energy[[0, -1]], ylabel=f"d$N$/d$E$ ({FLUX_UNIT} GeV$^{{-1}}$)")
    ratio.set(xlabel=ENERGY, yscale="log")
    style_ratio(ratio, _RATIO)
    ratio.set_yticks([0.5, 0.7, 1, 1.5, 2], ["0.5", "0.7", "1", "1.5", "2"])
    ratio.set_yticks([], minor=True)
    line_key(main, _LINE_STYLES, "upper right")
    legend(main, title=COS_THETA, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _compare(main: Axes, ratio: Axes, x: Array, exact: Array, formula: Array, shade: ColorType, label: str) -> None:
    main.semilogy(x, exact, color=shade, linewidth=1, label=label)
    main.semilogy(x, formula, ":", color=shade, linewidth=2.2)
    ratio.plot(x, formula / exact, color=shade, linewidth=1)
