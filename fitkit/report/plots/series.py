"""Sort a fit's points into the series that a figure draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtr

from fitkit.checks import Array
from fitkit.text import plot_label

Entry = Mapping[str, Any]  # one of the `datasets` of a fit's document
Curve = tuple[Array, Array, Array] | None  # cosines, slant depths and fluxes
Panel = tuple[str, str]  # the attribute along x, and the quantity along y

_AXES = ("cos_theta", "slant_depth_kmwe", "energy_gev")
_MOST_GROUPS = 10


@dataclass(frozen=True, eq=False)
class Series:
    """Points that share a colour. `model` is NaN where a point was left out. `line` or `edges` shows the model."""

    label: str
    x: Array
    value: Array
    bars: Array
    model: Array
    pulls: Array
    line: tuple[Array, Array] | None
    edges: Array | None


def panels(entries: Sequence[Entry], curves: Sequence[Curve]) -> dict[Panel, list[Series]]:
    """Return the series of each panel. Datasets of one kind share a panel."""
    found: dict[Panel, list[Series]] = {}
    for entry, curve in zip(entries, curves, strict=True):
        data = entry["data"]
        order = ["energy_gev"] * (data["kind"] == "differential") + list(_AXES)
        x_name = next((name for name in order if np.ptp(data[name]) > 0), order[0])
        quantity = data["kind"] if data["kind"] in ("counts", "differential") else "flux"
        groups = {None: np.arange(len(data["value"]))} if curve else _groups(data, x_name)
        found.setdefault((x_name, quantity), []).extend(
            _series(entry, x_name, curve, label, rows) for label, rows in groups.items()
        )
    return found


def _groups(data: Mapping[str, Any], x_name: str) -> dict[str | None, np.ndarray]:
    """The rows of each angle, depth or threshold, if a set is a few such curves. Otherwise all its rows, under None."""
    cos, slant, energy = (np.array(data[name]) for name in _AXES)
    keys = {
        r"$\cos\theta$ = {:.2f}": None if x_name == "cos_theta" else cos,
        "{:.3g} km w.e.": None if x_name == "slant_depth_kmwe" else slant * cos,
        "{:.4g} GeV": None if x_name == "energy_gev" else energy,
    }
    columns = [[", " + form.format(value) for value in values] for form, values in keys.items() if values is not None]
    varying = [column for column in columns if len(set(column)) > 1]
    labels = np.array(["".join(parts) for parts in zip(*varying, strict=True)] or [""] * len(cos))
    names = list(dict.fromkeys(labels.tolist()))
    if len(names) > min(_MOST_GROUPS, len(cos) / 2):
        return {None: np.arange(len(cos))}
    return {name: np.flatnonzero(labels == name) for name in names}


def _series(entry: Entry, x_name: str, curve: Curve, label: str | None, rows: np.ndarray) -> Series:
    data = entry["data"]
    rows = rows[np.argsort(np.array(data[x_name])[rows])]

    def column(values: Any) -> Array:
        return np.array(values, dtype=float)[..., rows]

    x, value = column(data[x_name]), column(data["value"])
    scale = column(data["energy_gev"]) ** 3 if data["kind"] == "differential" else 1.0
    bars = _poisson_bars(value) if data["kind"] == "counts" else column([data["error_low"], data["error_high"]])
    model = column(entry["model"]) * scale
    line = edges = None
    if curve is not None:
        line = curve[_AXES.index(x_name)], curve[2]
    elif x_name == "cos_theta" and data["cos_low"] is not None:
        edges = column([data["cos_low"], data["cos_high"]])
    elif label is not None and np.isfinite(model).sum() > 1:
        line = x, model
    name = plot_label(entry["name"]) + (label or "")
    return Series(name, x, value * scale, bars * scale, model, column(entry["pulls"]), line, edges)


def _poisson_bars(counts: Array) -> Array:
    """Garwood's central 68.3% interval."""
    low = np.where(counts > 0, gammaincinv(np.maximum(counts, 1e-9), ndtr(-1)), 0)
    return np.array([counts - low, gammaincinv(counts + 1, ndtr(1)) - counts])
