"""Sort a fit's points into the panels and the series that a figure draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.measurement import error_bars
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import DatasetFit
from fitkit.plot_style import FLUX_UNIT
from fitkit.text import plot_label

_MOST_GROUPS = 12
_ONE_SITE = 1.5  # the vertical depths of one site, as read off a figure, differ by less than this factor
_ENERGY_CUBED = rf"$E^3\,\mathrm{{d}}N/\mathrm{{d}}E$ (GeV$^2$ {FLUX_UNIT})"


@dataclass(frozen=True)
class Panel:
    """What datasets must have in common to be drawn together. One with several curves is the `owner` of its panel."""

    x_name: str
    x_label: str
    x_log: bool
    y_label: str
    counts: bool
    owner: int | None


@dataclass(frozen=True, eq=False)
class Series:
    """Points of one dataset that lie on one curve, in the order of x.

    `group` says what sets them apart from the dataset's other points. It is None if they lie on no one curve.
    `model` is NaN where a point was left out, and `nominal` is the same with every nuisance at its nominal value.
    """

    dataset: int
    group: str | None
    x: Array
    edges: Array | None
    value: Array
    bars: Array
    model: Array
    nominal: Array
    background: Array | None


def panels(fits: Sequence[DatasetFit], nominals: Sequence[Array]) -> dict[Panel, list[Series]]:
    """Return the series of each panel."""
    found: dict[Panel, list[Series]] = {}
    for index, (fitted, nominal) in enumerate(zip(fits, nominals, strict=True)):
        data = fitted.data
        axis = data.traits.axis(data)
        y_label = _ENERGY_CUBED if data.traits.differential else data.traits.label
        groups = _groups(data, axis.name, axis.values)
        panel = Panel(axis.name, axis.label, axis.log, y_label, data.traits.counts, index if len(groups) > 1 else None)
        scale = data.energy_gev**3 if data.traits.differential else np.ones(len(data))
        value, bars, model, unshifted = (part * scale for part in (data.value, error_bars(data), fitted.model, nominal))
        edges = None if axis.low is None or data.traits.differential else np.array([axis.low, axis.high])
        for group, members in groups.items():
            rows = members[np.argsort(axis.values[members], kind="stable")]
            found.setdefault(panel, []).append(
                Series(
                    index,
                    group,
                    axis.values[rows],
                    None if edges is None else edges[:, rows],
                    value[rows],
                    bars[:, rows],
                    model[rows],
                    unshifted[rows],
                    None if data.background is None else data.background[rows],
                )
            )
    return found


def nominal_models(problem: Problem, x: Array) -> list[Array]:
    """Return each dataset's model with the fitted spectrum, but with every nuisance at its nominal value."""
    nominal = problem.nominal(x)
    return [problem.model_and_pulls(term, nominal)[0] for term in problem.terms]


def _groups(data: Dataset, x_name: str, x: Array) -> Mapping[str | None, np.ndarray]:
    """The rows of each angle, depth or threshold, if a set is a few such curves. Otherwise all its rows."""

    def is_curve(rows: np.ndarray) -> bool:
        return len(np.unique(x[rows])) == len(rows)

    everything = np.arange(len(data))
    columns = [words for words in _row_descriptions(data, x_name) if len(set(words)) > 1]
    labels = np.array([", ".join(parts) for parts in zip(*columns, strict=True)] or [""] * len(data))
    names = list(dict.fromkeys(labels.tolist()))
    if len(names) <= min(_MOST_GROUPS, len(data) / 2):
        groups: dict[str | None, np.ndarray] = {name: np.flatnonzero(labels == name) for name in names}
        if all(map(is_curve, groups.values())):
            return groups
    return {"" if is_curve(everything) and not columns else None: everything}


def _row_descriptions(data: Dataset, x_name: str) -> list[list[str]]:
    """What may tell one curve of a dataset from another, in words, for each row."""
    quantities: list[tuple[str, Array]] = []
    if x_name == "bin":
        return []
    if x_name not in ("cos_theta", "slant_depth_kmwe"):
        quantities.append((r"$\cos\theta$ = {:.2g}", data.cos_theta))
    if x_name not in ("energy_gev", "threshold_gev"):
        quantities.append(("{:.4g} GeV", data.energy_gev))
    if data.azimuth_deg is not None:
        quantities.append(("azimuth {:.4g}°", data.azimuth_deg))
    elif x_name not in ("slant_depth_kmwe", "depth_kmwe"):
        depth = data.vertical_depth_kmwe
        repeats = x_name == "cos_theta" and len(np.unique(data.cos_theta)) < len(data)
        if repeats or depth.max() > _ONE_SITE * depth.min():
            quantities.append(("{:.3g} km w.e.", depth))
    labelled = [
        [f"{plot_label(title)} = {value:.4g}" for value in values] for title, values in data.bin_columns.items()
    ]
    return [*([form.format(value) for value in values] for form, values in quantities), *labelled[:1]]
