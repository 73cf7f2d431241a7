"""The data and the fitted model, with their ratio below."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.plot import VISIBLE_SHIFT, draw_panel, draw_ratios
from fitkit.data.series import Panel, Series, panels
from fitkit.fitting.problem.modifiers.depth import depth_name
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.diagnostics import dataset_fit
from fitkit.fitting.results.findings import DatasetFit
from fitkit.fitting.results.record import FitRecord
from fitkit.plot_style import short_label
from fitkit.report.latex import latex_value
from fitkit.report.numbers import latex_unit, symbol
from fitkit.report.plots import canvas

_MOST_IN_TITLE = 2  # parameters
_VISIBLE_DEPTH_SHIFT = 0.005  # the flux falls about as the fourth power of the depth


def plot_fit(record: FitRecord, ax: canvas.UserAxes = None) -> Figure:
    """Draw each kind of dataset in a panel of its own, with data / model below it."""
    fits, nominals = record.dataset_fits, nominal_models(record.problem, record.best)
    datasets = [_at_measured_depth(record, fitted) for fitted in fits]
    columns = panels(datasets, [fitted.model for fitted in fits], nominals)
    places = canvas.main_and_ratio(ax, canvas.figure_note(record), len(columns))
    _draw_columns(places, columns, [_legend_name(record, *pair) for pair in zip(fits, nominals, strict=True)])
    figure = canvas.figure_of(places[0][0])
    if ax is None:
        figure.suptitle(_headline(record), fontsize=9)
    return figure


def draw_at(problem: Problem, x: Array) -> None:
    """Draw the data and the model at these coordinates as iminuit's costs do: on pyplot's current axes."""
    from matplotlib import pyplot

    fits = [dataset_fit(problem, term, x) for term in problem.terms]
    columns = panels([fitted.data for fitted in fits], [fitted.model for fitted in fits])
    places = canvas.main_and_ratio(pyplot.gca(), "", len(columns))
    _draw_columns(places, columns, [short_label(fitted.name) for fitted in fits])


def nominal_models(problem: Problem, x: Array) -> list[Array]:
    """Return each dataset's model with the fitted spectrum, but with every nuisance at its nominal value."""
    nominal = problem.nominal(x)
    return [problem.model_and_pulls(term, nominal)[0] for term in problem.terms]


def _at_measured_depth(record: FitRecord, fitted: DatasetFit) -> Dataset:
    """Where the fit measures a depth, the one that the data came with was only a start."""
    depth = record.parameters.get(depth_name(fitted.name))
    if depth is None:
        return fitted.data
    return fitted.data.deeper(depth.value / (fitted.data.depth_kmwe or 1.0))


def _headline(record: FitRecord) -> str:
    parts = [f"{record.model_name} model"]
    if record.ndof > 0:
        parts.append(rf"$\chi^2$/ndof = {record.chi2:.1f}/{record.ndof}")
    of_sites = [name for name in record.parameters if name not in record.options.spectrum.values]
    names = (record.normalisation, record.slope, *of_sites)
    measured = [name for name in names if name is not None and record.parameters[name].status == "measured"]
    for name in measured[:_MOST_IN_TITLE]:
        item = record.parameters[name]
        value = latex_value(item, record.confidence_level)
        unit = "" if name == record.normalisation else latex_unit(item.unit)
        parts.append(f"{symbol(name, item.label)} = {value} {unit}".strip())
    return ", ".join(parts)


def _legend_name(record: FitRecord, fitted: DatasetFit, nominal: Array) -> str:
    """A dataset's name, with the factors that its nuisances put on the normalisation and the depth, or on the model."""
    factors = []
    for nuisance, words, least in (("norm", "norm.", VISIBLE_SHIFT), ("depth", "depth", _VISIBLE_DEPTH_SHIFT)):
        pull = record.pulls.get(f"{nuisance}[{fitted.name}]")
        if pull is not None and pull.factor is not None and abs(pull.factor - 1) >= least:
            factors.append(f"{words} × {pull.factor:.2f}")
    moves = fitted.model[nominal > 0] / nominal[nominal > 0]
    if not factors and (np.abs(moves - 1) > VISIBLE_SHIFT).any():
        ends = dict.fromkeys(f"{move:.2f}" for move in (moves.min(), moves.max()))
        factors.append(f"nuisances × {'–'.join(ends)}")
    name = short_label(fitted.name)
    return f"{name} ({', '.join(factors)})" if factors else name


def _draw_columns(
    places: Sequence[tuple[Axes, Axes | None]], columns: dict[Panel, list[Series]], names: Sequence[str]
) -> None:
    for (main, ratio), (panel, members) in zip(places, columns.items(), strict=True):
        canvas.label_x(main, ratio, panel.x_label, panel.x_log)
        draw_panel(main, panel, members, names)
        if ratio is not None:
            canvas.finish_ratio(ratio, "Data / fit", *draw_ratios(ratio, panel, members))
