"""A detector's effective area: from cells of true cosine, energy and depth to observed bins."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass
from typing import Any, NamedTuple

import numpy as np

from fitkit import checks
from fitkit.checks import Array, Indices, Mask
from fitkit.errors import InputError
from fitkit.files import plain

MAX_CELLS = 5_000_000
CM2_PER_M2 = 1e4
_ROUNDING = 1e-9  # relative: edges this close are one edge
_UNNAMED = "the effective area"
_UNITS = {"energy_low_gev": "GeV", "energy_high_gev": "GeV", "area_m2": "m**2", "area_error_m2": "m**2"}


def _numbered(cell: int) -> str:
    return f"{_UNNAMED}, cell {cell + 1}"


class SelectedEvents(NamedTuple):
    """The bundles among a simulation's selected events, with an element for each observed bin.

    Attributes
    ----------
    multiplicity, bundle_share
        The mean number of muons in an event, and the share of the events that have several, both by their rate.
    bundled_muon_share
        The share of all muons, selected or not, that come in bundles, at the energies, angles and depths of the
        bin's muons.
    """

    multiplicity: Array
    bundle_share: Array
    bundled_muon_share: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EffectiveArea:
    """The long table of an effective area. Its arrays are read-only, with one element per cell.

    Attributes
    ----------
    bin
        The row of the counts that the cell feeds, from 1.
    cos_low, cos_high
        The cell's edges in the true zenith cosine.
    energy_low_gev, energy_high_gev
        Its edges in the muon's true energy at the detector; the upper one may be infinite. Without them the
        area applies to every muon above the dataset's threshold.
    area_m2, area_error_m2
        The area, and its error from the limited size of the simulation. The errors of cells are independent.
    depth_kmwe
        The vertical depth at which the muon has its true energy. Without it, that is the dataset's depth. The areas
        at several depths add.
    events
        What a simulation with bundles says of each bin. Its areas hold the bundles already.
    """

    bin: Indices
    cos_low: Array
    cos_high: Array
    area_m2: Array
    energy_low_gev: Array | None = None
    energy_high_gev: Array | None = None
    area_error_m2: Array | None = None
    depth_kmwe: Array | None = None
    events: SelectedEvents | None = None
    place: InitVar[Callable[[int], str]] = _numbered  # says where a cell came from, for error messages

    def __post_init__(self, place: Callable[[int], str]) -> None:
        if (self.energy_low_gev is None) != (self.energy_high_gev is None):
            raise InputError("the effective area's energy cells have one edge only: give both")
        given = {name: checks.numbers(name, values, _UNITS.get(name)) for name, values in self._columns().items()}
        columns = dict(zip(given, map(np.atleast_1d, checks.paired(**given)), strict=True))
        if columns["bin"].ndim != 1 or not 0 < len(columns["bin"]) <= MAX_CELLS:
            raise InputError(f"an effective area must be a list of 1 to {MAX_CELLS:,} cells: use coarser cells")
        for name in ("cos_low", "cos_high"):
            columns[name] = checks.snapped(columns[name], 0, 1)
        _check_cells(columns, place)
        columns["bin"] = columns["bin"].astype(np.intp)
        for name, values in columns.items():
            stored = np.array(values)
            stored.flags.writeable = False
            object.__setattr__(self, name, stored)
        if self.events is not None:
            object.__setattr__(self, "events", _checked_events(self.events, int(self.bin.max())))
        if overlap := self._overlapping_pair():
            first, second = sorted(overlap)
            raise InputError(
                f"{place(second)}: this cell of bin {self.bin[first]} overlaps that of {place(first)}, so its muons "
                "would count twice: remove one, or correct the edges"
            )

    def __len__(self) -> int:
        return len(self.bin)

    def __repr__(self) -> str:
        return f"<EffectiveArea: {len(self)} cells for {len(np.unique(self.bin))} bins>"

    @property
    def has_energies(self) -> bool:
        """Whether the cells have their own energies, so that no threshold applies."""
        return self.energy_low_gev is not None

    def deeper(self, factor: float) -> EffectiveArea:
        """Return the area with the depths of its cells, if it has any, times this factor."""
        if self.depth_kmwe is None:
            return self
        return dataclasses.replace(self, depth_kmwe=factor * self.depth_kmwe)

    @property
    def middle_depth_kmwe(self) -> float | None:
        """The middle of the cells' depths, which labels a dataset."""
        if self.depth_kmwe is None:
            return None
        return float(self.depth_kmwe.min() + self.depth_kmwe.max()) / 2

    def refuse_twice(self, source: str, has_height: bool, has_multiplicity: bool) -> None:
        """Refuse a height or a multiplicity that the cells hold already."""
        if has_height and self.depth_kmwe is not None:
            raise InputError(f"{source} has each muon's depth_true, so a `height` would count twice: leave it out")
        if has_multiplicity and self.events is not None:
            raise InputError(
                f"{source} has the muons of each event, so `bundles` or a multiplicity would count twice: leave it out"
            )

    def mean_cos_theta(self, bin_count: int) -> Array:
        """Return the mean true cosine of each observed bin, weighted by area and solid angle alone."""
        self.require_bins(bin_count)
        weights = self.area_m2 * (self.cos_high - self.cos_low)
        middles = (self.cos_low + self.cos_high) / 2
        return np.bincount(self.bin - 1, weights * middles) / np.bincount(self.bin - 1, weights)

    def require_bins(
        self, bin_count: int | None, place: Callable[[int], str] = _numbered, source: str = _UNNAMED
    ) -> None:
        """Refuse an area that names a bin which the counts lack, or that leaves one of their bins empty."""
        bin_count = bin_count or int(self.bin.max())
        beyond = np.flatnonzero(self.bin > bin_count)
        if beyond.size:
            raise InputError(
                f"{place(beyond[0])}: there is no bin {self.bin[beyond[0]]}, as the counts have {bin_count} rows: "
                "number the bins by their rows, from 1, and remove the cells of other bins"
            )
        empty = np.flatnonzero(np.bincount(self.bin - 1, self.area_m2, bin_count) == 0)
        if empty.size:
            raise InputError(
                f"{source} has no area for bin {empty[0] + 1}, so that row of the counts can hold no muon: give it "
                "cells, or remove the row and number the bins again"
            )

    def of_bins(self, rows: Indices) -> EffectiveArea:
        """Return the cells of these rows of the counts (from 0), with the bins numbered again in that order."""
        numbers = np.zeros(max(self.bin.max(), rows.max(initial=0) + 1), dtype=np.intp)
        numbers[rows] = np.arange(1, len(rows) + 1)
        columns = {**self._columns(), "bin": numbers[self.bin - 1]}
        kept = columns["bin"] > 0
        events = None
        if self.events is not None:
            events = SelectedEvents(*(values[rows] for values in self.events))
        return EffectiveArea(**{name: values[kept] for name, values in columns.items()}, events=events)

    def to_dict(self) -> dict[str, Any]:
        """Return the columns as JSON types. An infinite energy becomes None."""
        document = self._columns()
        if self.events is not None:
            document["events"] = self.events._asdict()
        return plain(document)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> EffectiveArea:
        """Invert `to_dict`."""
        columns = dict(document)
        if "energy_high_gev" in columns:
            columns["energy_high_gev"] = [np.inf if edge is None else edge for edge in columns["energy_high_gev"]]
        if "events" in columns:
            columns["events"] = SelectedEvents(**columns["events"])
        return cls(**columns)

    def _columns(self) -> dict[str, Any]:
        columns = {item.name: getattr(self, item.name) for item in dataclasses.fields(self) if item.name != "events"}
        return {name: values for name, values in columns.items() if values is not None}

    def _overlapping_pair(self) -> tuple[int, int] | None:
        """Two cells of one bin and one depth that overlap, if there are any."""
        bottom = np.zeros(len(self)) if self.energy_low_gev is None else self.energy_low_gev
        top = np.ones(len(self)) if self.energy_high_gev is None else self.energy_high_gev
        layer = self.bin
        if self.depth_kmwe is not None:
            layer = self.bin + (self.bin.max() + 1) * np.unique(self.depth_kmwe, return_inverse=True)[1]
        order = np.lexsort((bottom, self.cos_high, self.cos_low, layer))
        bins, left, right = layer[order], self.cos_low[order], self.cos_high[order] * (1 - _ROUNDING)
        bottom, top = bottom[order], top[order] * (1 - _ROUNDING)

        # A strip is the cells of one bin that share their cosines. On a grid, only its neighbours can overlap.
        same_strip = (np.diff(bins) == 0) & (np.diff(left) == 0) & (np.diff(right) == 0)
        clashes = np.flatnonzero(same_strip & (bottom[1:] < top[:-1]))
        if clashes.size:
            return int(order[clashes[0]]), int(order[clashes[0] + 1])
        ends = np.flatnonzero(~same_strip) + 1
        crossed = ends[(bins[ends] == bins[ends - 1]) & (left[ends] < right[ends - 1])]
        for number in np.unique(bins[crossed]):
            first, last = np.searchsorted(bins, [number, number + 1])
            for cell in range(first, last):
                later = slice(cell + 1, first + np.searchsorted(left[first:last], right[cell]))
                clashes = np.flatnonzero((bottom[later] < top[cell]) & (bottom[cell] < top[later]))
                if clashes.size:
                    return int(order[cell]), int(order[cell + 1 + clashes[0]])
        return None


def _checked_events(events: SelectedEvents, bin_count: int) -> SelectedEvents:
    checked = []
    for name, given in events._asdict().items():
        lowest, highest = (1, np.inf) if name == "multiplicity" else (0, 1)
        values = np.array(checks.within(name, given, lowest, highest))
        if values.shape != (bin_count,):
            raise InputError(f"{_UNNAMED} has {bin_count} bins, and {name} has {values.size} values: give one for each")
        values.flags.writeable = False
        checked.append(values)
    return SelectedEvents(*checked)


def _check_cells(columns: Mapping[str, Array], place: Callable[[int], str]) -> None:
    def refuse(bad: Mask, name: str, problem: str) -> None:
        if bad.any():
            cell = int(np.argmax(bad))
            raise InputError(f"{place(cell)}: {name.removesuffix('_gev')} = {columns[name][cell]:g} {problem}")

    for name, values in columns.items():
        open_ended = (values == np.inf) & (name == "energy_high_gev")
        refuse(~np.isfinite(values) & ~open_ended, name, "is not a finite number: fill it in, or remove the cell")
    number = columns["bin"]
    not_a_row = (number < 1) | (number > MAX_CELLS) | (number != np.round(number))
    refuse(not_a_row, "bin", "is no row of the counts: number the bins by their rows, from 1")
    refuse(columns["cos_low"] < 0, "cos_low", "is upward-going: use cosines from 0 (horizontal) to 1 (straight down)")
    refuse(columns["cos_high"] > 1, "cos_high", "is above 1: give the cosine, not the angle")
    refuse(columns["cos_high"] <= columns["cos_low"], "cos_high", "is not above cos_low: put the lower edge first")
    for name in ("area_m2", "area_error_m2", "energy_low_gev"):
        if name in columns:
            refuse(columns[name] < 0, name, "is negative: correct it, or remove the cell")
    if "depth_kmwe" in columns:
        refuse(columns["depth_kmwe"] <= 0, "depth_kmwe", "is not below the surface: give the vertical depth")
    if "energy_low_gev" in columns:
        too_low = columns["energy_high_gev"] <= columns["energy_low_gev"]
        refuse(too_low, "energy_high_gev", "is not above energy_low: put the lower edge first")


class ObservedBins(NamedTuple):
    """How many rows there are, if that is known yet, and their cosines if they have any: edges, or else centres."""

    count: int | None  # type: ignore[assignment]
    cos_low: Array | None = None
    cos_high: Array | None = None
    cos_theta: Array | None = None
    rows: Any = None  # the table of the counts, whose other columns label the bins
