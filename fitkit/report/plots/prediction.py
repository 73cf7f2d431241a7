"""A fit's prediction, with its band."""

import numpy as np
from matplotlib.figure import Figure

from fitkit.errors import InputError
from fitkit.fitting.results.record import FitRecord
from fitkit.plot_style import COS_THETA, MODEL_COLOUR, SLANT_DEPTH, legend
from fitkit.report.plots import canvas
from fitkit.report.plots.sky import plot_sky
from fitkit.studies.flux_request import Prediction
from fitkit.text import plot_label

_BAND_COLOUR = "0.82"
_WIDEST_BAND_SHOWN = 3.0  # a factor; a wider band runs off the ratio panel


def plot_prediction(record: FitRecord, prediction: Prediction, ax: canvas.UserAxes = None) -> Figure:
    """Draw the flux against the quantity that changes from point to point, with the band's ratio to it below."""
    if "flux_per_sr" in prediction.columns:
        return plot_sky(prediction.columns, prediction.differential, ax, canvas.figure_note(record))
    name, label = _abscissa(prediction)
    order = np.argsort(prediction.columns[name])
    x = prediction.columns[name][order]
    flux, low, high = (prediction.columns[prediction.quantity + side][order] for side in ("", "_low", "_high"))

    ((main, ratio),) = canvas.main_and_ratio(ax, canvas.figure_note(record))
    canvas.label_x(main, ratio, label, log=name == "threshold_gev")
    main.fill_between(x, low, high, color=_BAND_COLOUR, linewidth=0, label="68.3% band")
    main.plot(x, flux, color=MODEL_COLOUR, linewidth=1.2, label=_place(prediction))
    edges = np.clip(np.array([low, high]) / flux, 1 / _WIDEST_BAND_SHOWN, _WIDEST_BAND_SHOWN)
    canvas.log_range(main, np.concatenate([flux, *(edges * flux)]))
    main.set_ylabel(_flux_label(prediction))
    legend(main, fontsize=8)
    if ratio is not None:
        ratio.fill_between(x, low / flux, high / flux, color=_BAND_COLOUR, linewidth=0)
        canvas.finish_ratio(ratio, "Band / flux", [], edges.ravel())
    return canvas.figure_of(main)


def _abscissa(prediction: Prediction) -> tuple[str, str]:
    """The column that changes, and its label. At one vertical depth the slant depth changes with the angle."""
    labels = {
        "cos_theta": COS_THETA,
        "cos_low": f"Least {COS_THETA}",
        "depth_kmwe": "Vertical depth (km w.e.)",
        "slant_depth_kmwe": SLANT_DEPTH,
        "threshold_gev": "Muon energy (GeV)" if prediction.differential else "Threshold (GeV)",
    }
    columns = prediction.columns
    changing = [name for name in labels if name in columns and np.ptp(columns[name]) > 0]
    if changing == ["cos_theta", "slant_depth_kmwe"]:
        changing.pop()
    if len(changing) != 1 or len(np.unique(columns[changing[0]])) < len(columns[changing[0]]):
        raise InputError("a curve needs a list of angles, of depths or of energies, and single values of the others")
    return changing[0], labels[changing[0]]


def _place(prediction: Prediction) -> str:
    """What all the points have in common."""
    forms = {
        "depth_kmwe": "{:.3g} km w.e. deep",
        "slant_depth_kmwe": "slant depth {:.3g} km w.e.",
        "cos_theta": COS_THETA + " = {:.3g}",
        "threshold_gev": "at {:g} GeV" if prediction.differential else "above {:g} GeV",
    }
    same = {name: column[0] for name, column in prediction.columns.items() if np.ptp(column) == 0}
    if "slant_depth_kmwe" in prediction.columns and "slant_depth_kmwe" not in same:
        vertical = prediction.columns["slant_depth_kmwe"] * prediction.columns["cos_theta"]
        if np.allclose(vertical, vertical[0]):
            same["depth_kmwe"] = vertical[0]
    words = [form.format(same[name]) for name, form in forms.items() if name in same]
    return ", ".join([f"prediction in {plot_label(prediction.medium)}", *words])


def _flux_label(prediction: Prediction) -> str:
    units = ["cm$^{-2}$", "s$^{-1}$"]
    if prediction.quantity == "flux":
        units.append("sr$^{-1}$")
    if prediction.differential:
        units.append("GeV$^{-1}$")
    return f"{'Flux' if prediction.quantity == 'flux' else 'Total flux'} ({' '.join(units)})"
