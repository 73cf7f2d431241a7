"""The fitted sea-level spectrum and its band."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.spectrum.five_parameter import SPECTRA, density
from fitkit.plot_style import FLUX_UNIT, colour, legend, new_figure
from fitkit.report.plots.fit import footnotes


def spectrum_figure(document: Mapping[str, Any]) -> Figure:
    """Draw E^3 D at the vertical, beside the paper's own spectrum."""
    band = document["sea_level_spectrum"]
    energy, flux, low, high = (np.array(band[name], dtype=float) for name in ("energy_gev", "flux", "low", "high"))
    unbounded = ["Where no band is drawn, the data set no bound."] * bool(np.isnan(low + high).any())
    figure, ((axes,),) = new_figure(footnotes=[*document["notes"][:1], *unbounded, *footnotes(document)])
    axes.fill_between(
        energy,
        energy**3 * low,
        energy**3 * high,
        color=colour(0),
        alpha=0.25,
        linewidth=0,
        label="68.3% band",
    )
    axes.plot(energy, energy**3 * flux, color=colour(0), label="fit")
    reference = density(SPECTRA["kbs"], energy, effective_cosine(np.ones(1), "modified"))
    axes.plot(energy, energy**3 * reference, "--", color="0.3", linewidth=1, label="Klimushin, Bugaev, Sokalski")
    if pivot := band["narrowest"]:
        label = f"narrowest, at {pivot['energy_gev'] / 1e3:.2g} TeV"
        axes.plot(pivot["energy_gev"], pivot["energy_gev"] ** 3 * pivot["flux"], "o", color=colour(1), label=label)
    axes.set(
        xscale="log",
        yscale="log",
        xlabel="Muon energy at sea level (GeV)",
        ylabel=f"$E^3 D$, vertical (GeV$^2$ {FLUX_UNIT})",
    )
    legend(axes)
    return figure
