"""The fitted sea-level spectrum, beside the surface data and the paper's Table I."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.data.measurement import error_bars
from fitkit.fitting.results.record import FitRecord
from fitkit.physics.spectrum.family import SpectrumNodes
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.plot_style import COLOURS, FLUX_UNIT, MODEL_COLOUR, colour, legend, plain_log_ticks, point_style
from fitkit.report import numbers
from fitkit.report.plots import canvas
from fitkit.report.plots.fit import nominal_models

_DASHES = ((5, 2), (1, 1.5), (5, 1.5, 1, 1.5), (2.5, 1.5), (8, 2, 1, 2, 1, 2))
_BAND_COLOUR = "0.82"
_WIDEST_BAND_SHOWN = 3.0  # a factor; a wider band runs off the ratio panel
_CROWD = 60
_HIGHEST_ENERGY_GEV = 1e6  # a point so deep that it needs more sees neutrinos, and tells nothing of this spectrum


def plot_spectrum(record: FitRecord, ax: canvas.UserAxes = None) -> Figure:
    """Draw E^3 dN/dE at the vertical, over the energies that the data probe, with ratios to the fit below."""
    ((main, ratio),) = canvas.main_and_ratio(ax, canvas.figure_note(record))
    band = record.sea_level_spectrum
    shown = band.energy_gev <= max(_HIGHEST_ENERGY_GEV, 10 * band.energy_gev[0])
    energy, fitted, low, high = (column[shown] for column in (band.energy_gev, band.flux, band.low, band.high))
    canvas.label_x(main, ratio, "Muon energy at sea level (GeV)", log=True)
    surface = list(surface_points(record))
    size = 3.6 if sum(len(points[1]) for points in surface) < _CROWD else 2.2
    nodes = SpectrumNodes.checked(energy, 1.0)
    rows = {name: row.density(nodes) for name, row in SPECTRA.items()}
    has_band = np.isfinite(low + high).any()
    fit_label = "fit" if has_band else "fit, which the data do not bound"
    taken = [colour(points[0]) for points in surface]
    spare_colours = [shade for shade in COLOURS if shade not in taken] or ["0.5"]

    for axes, scale in ((main, energy**3), (ratio, 1 / fitted)):
        if axes is None:
            continue
        if has_band:
            axes.fill_between(energy, scale * low, scale * high, color=_BAND_COLOUR, lw=0, label="68.3% band")
        axes.plot(energy, scale * fitted, color=MODEL_COLOUR, linewidth=1.4, zorder=3, label=fit_label)
        for place, (name, flux) in enumerate(rows.items()):
            style: dict[str, Any] = {
                "color": spare_colours[place % len(spare_colours)],
                "linewidth": 0.9,
                "dashes": _DASHES[place % len(_DASHES)],
            }
            axes.plot(energy, scale * flux, **style, label=f"Table I: {name}")

    best = record.flux_to_quote
    if best:
        label = f"flux to quote, at {numbers.energy(best.energy_gev)}"
        main.plot(best.energy_gev, best.energy_gev**3 * best.flux, "*", color=MODEL_COLOUR, zorder=5, label=label)
    heights, drawn = [energy**3 * flux for flux in (fitted, *rows.values())], []
    for index, at, to_fit, bars in surface:
        vertical = at**3 * np.exp(np.interp(np.log(at), np.log(band.energy_gev), np.log(band.flux)))
        style, name = point_style(index, size), canvas.short_label(record.dataset_fits[index].name)
        main.errorbar(at, vertical * to_fit, vertical * bars, **style, label=name)
        heights.append(vertical * to_fit)
        drawn.append((style["color"], at, to_fit, bars))
        if ratio is not None:
            ratio.errorbar(at, to_fit, bars, **style)

    edges = np.clip(np.array([low, high]) / fitted, 1 / _WIDEST_BAND_SHOWN, _WIDEST_BAND_SHOWN)
    canvas.log_range(main, np.concatenate([*heights, *(edges * energy**3 * fitted)]))
    main.set_ylabel(rf"$E^3\,\mathrm{{d}}N/\mathrm{{d}}E$, vertical (GeV$^2$ {FLUX_UNIT})")
    main.set_xmargin(0.02)
    plain_log_ticks(main.xaxis, *main.get_xlim())
    legend(main, fontsize=7.5, ncols=2 if surface else 1, loc="lower left")
    if ratio is not None:
        canvas.finish_ratio(
            ratio, "Ratio to fit", drawn, np.concatenate([*edges, *(np.array([*rows.values()]) / fitted)])
        )
    return canvas.figure_of(main)


def surface_points(record: FitRecord) -> Iterator[tuple[int, Array, Array, Array]]:
    """Yield each surface set's place among the datasets, its energies, and its ratios to the fit with their bars.

    No nuisance is applied, so the sets keep the offsets with which they were published.
    """
    nominals = nominal_models(record.problem, record.best)
    for index, (fitted, model) in enumerate(zip(record.dataset_fits, nominals, strict=True)):
        data, used = fitted.data, model > 0
        if data.at_sea_level:
            yield index, data.energy_gev[used], data.value[used] / model[used], error_bars(data)[:, used] / model[used]
