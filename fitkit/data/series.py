"""Sort the points of datasets, and any model of them, into the panels and the series that a figure draws."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.headers.names import SIDES
from fitkit.data.kinds.kind import Axis
from fitkit.data.measurement import error_bars
from fitkit.plot_style import FLUX_UNIT
from fitkit.text import plot_label

if TYPE_CHECKING:
    from fitkit.data.dataset import Dataset

_MOST_GROUPS = 12
_OPEN_EDGE = 1e300  # a table's infinity is held as the largest number
_WIDE_DEPTHS = 30.0  # a factor, from which slant depths get a logarithmic axis
_ONE_SITE = 1.5  # the vertical depths of one site, as read off a figure, differ by less than this factor
_ENERGY_CUBED = rf"$E^3\,\mathrm{{d}}N/\mathrm{{d}}E$ (GeV$^2$ {FLUX_UNIT})"

Groups = Mapping[str | None, np.ndarray]  # the rows of each curve


@dataclass(frozen=True)
class Panel:
    """What datasets must have in common to be drawn together. One with several curves is the `owner` of its panel.

    Bins of the sky are laid side by side: the zenith band `bands[n]` has its azimuths from x = n to n + 1.
    """

    x_name: str
    x_label: str
    x_log: bool
    y_label: str
    counts: bool
    owner: int | None
    bands: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Series:
    """Points of one dataset that lie on one curve, in the order of x.

    `group` says what sets them apart from the dataset's other points. It is None if they lie on no one curve.
    `model` is NaN where a point was left out, and `nominal` is the same with every nuisance at its nominal value.
    Both are None if nothing was fitted.
    """

    dataset: int
    group: str | None
    x: Array
    edges: Array | None
    value: Array
    bars: Array
    model: Array | None
    nominal: Array | None
    background: Array | None

    @property
    def used(self) -> Mask:
        return np.isfinite(self.value if self.model is None else self.model)


def panels(
    datasets: Sequence[Dataset], models: Sequence[Array] = (), nominals: Sequence[Array] = ()
) -> dict[Panel, list[Series]]:
    """Return the series of each panel."""
    found: dict[Panel, list[Series]] = {}
    for index, data in enumerate(datasets):
        axis, groups = _sky(data) or _curves(data)
        bands = tuple(map(str, groups)) if axis.name == "sky" else ()
        y_label = _ENERGY_CUBED if data.traits.differential else data.traits.label
        owner = index if len(groups) > 1 else None
        panel = Panel(axis.name, axis.label, axis.log, y_label, data.traits.counts, owner, bands)
        scale = data.energy_gev**3 if data.traits.differential else np.ones(len(data))
        value, bars = data.value * scale, error_bars(data) * scale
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
                    models[index][rows] * scale[rows] if models else None,
                    nominals[index][rows] * scale[rows] if nominals else None,
                    None if data.background is None else data.background[rows],
                )
            )
    return {_with_scale(panel, members): members for panel, members in found.items()}


def _with_scale(panel: Panel, members: Sequence[Series]) -> Panel:
    """Points on the neutrino floor lie so deep that a linear axis would squeeze the muons into a corner."""
    x = np.concatenate([series.x[series.used] for series in members])
    if panel.x_name == "slant_depth_kmwe" and x.size and x.max() > _WIDE_DEPTHS * x.min():
        return replace(panel, x_log=True)
    return panel


def _curves(data: Dataset) -> tuple[Axis, Groups]:
    axis = data.traits.axis(data)
    return axis, _groups(data, axis.name, axis.values)


def _sky(data: Dataset) -> tuple[Axis, Groups] | None:
    """The azimuths of each zenith band, if the points are such a grid. Against the zenith they would overlap."""
    azimuth, low, high = data.azimuth_deg, data.azimuth_low_deg, data.azimuth_high_deg
    if azimuth is None and low is not None and high is not None:
        azimuth = (low + high) / 2
    if azimuth is None or np.ptp(azimuth) == 0:
        return None
    cosines, first, band = np.unique(data.cos_theta, return_index=True, return_inverse=True)
    if len(cosines) > len(data) / 2 or len(set(zip(band, azimuth, strict=True))) < len(data):
        return None
    if len(cosines) == 1:
        return Axis("azimuth_deg", "Azimuth (degrees)", azimuth, low, high), {"": np.arange(len(data))}

    if low is None or high is None:
        half_step = np.diff(np.unique(azimuth)).min() / 2
        start, end = azimuth.min() - half_step, azimuth.max() + half_step
        edges = [None, None]
    else:
        start, end = low.min(), high.max()
        edges = [band + (edge - start) / (end - start) for edge in (low, high)]
    if data.cos_low is None or data.cos_high is None:
        names = [f"{cosine:.3g}" for cosine in cosines]
    else:
        names = [f"{data.cos_low[row]:.3g}–{data.cos_high[row]:.3g}" for row in first]
    if len(set(names)) < len(names):
        names = [f"{cosine:.10g}" for cosine in cosines]
    ends = (azimuth.min(), azimuth.max()) if low is None else (start, end)
    label = rf"$\cos\theta$, and within each band the azimuth from {ends[0]:.4g}° to {ends[1]:.4g}°"
    axis = Axis("sky", label, band + (azimuth - start) / (end - start), edges[0], edges[1])
    return axis, {name: np.flatnonzero(band == place) for place, name in enumerate(names)}


def _groups(data: Dataset, x_name: str, x: Array) -> Groups:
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
    words = [[form.format(value) for value in values] for form, values in quantities]
    if data.bin_columns:
        words.append(_bin_descriptions(data.bin_columns))
    return words


def _bin_descriptions(columns: Mapping[str, Array]) -> list[str]:
    """The first quantity that labels the bins, in words: `energy_low` and `energy_high` give "energy 0 to 400"."""
    edges: dict[str, dict[str, Array]] = {}
    for title, values in columns.items():
        words = re.split(r"[\s_]+", title.strip())
        side = next((SIDES[word.lower()] for word in words if word.lower() in SIDES), "")
        name = " ".join(word for word in words if word.lower() not in SIDES)
        edges.setdefault(plot_label(name), {})[side] = values
    name, sides = next(iter(edges.items()))
    if "low" in sides and "high" in sides:
        return [
            f"{name} {low:.4g} to {high:.4g}" if high < _OPEN_EDGE else f"{name} above {low:.4g}"
            for low, high in zip(sides["low"], sides["high"], strict=True)
        ]
    side, values = next(iter(sides.items()))
    relation = {"": "=", "low": "from", "high": "up to"}[side]
    return [f"{name} {relation} {value:.4g}" for value in values]
