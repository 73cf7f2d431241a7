"""An effective area from any of its forms: a long table of cells, a histogram, or simulated events."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from fitkit.checks import Indices
from fitkit.data.detector.area_histogram import area_from_histogram
from fitkit.data.detector.events import BIN, DEPTH, EVENTS, AreaInput, holds_events, read_events, true_depths
from fitkit.data.detector.observed_bins import order_warnings, with_bin_numbers, without_smearing
from fitkit.data.effective_area import EffectiveArea, ObservedBins, SelectedEvents
from fitkit.data.headers.meaning import ANGLES
from fitkit.data.options import LoadOptions
from fitkit.data.readers.dispatch import root_histogram
from fitkit.data.readers.histogram import is_histogram
from fitkit.data.tables.conversions import as_cosine, in_unit, to_gev
from fitkit.data.tables.declared import EDGES, InputRows, InputTable, Opened, Quantity, open_input, read_input
from fitkit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["AreaInput", "ObservedBins", "long_table", "read_effective_area"]

# A cell that ends below this many GeV is more likely in TeV, or a logarithm, than the top of a detector's range.
_LEAST_TOP_GEV = 12.0

_NAMES = "(?:area|effectivearea|aeff)"
_TRUE = ("", "true")
_BIN = BIN._replace(required=False)
_COS = Quantity("cos_low,cos_high", ANGLES, as_cosine, sides=EDGES, stages=_TRUE)
_ENERGY = Quantity(
    "energy_low,energy_high", ("energy",), to_gev, sides=EDGES, required=False, stages=_TRUE, may_be_infinite=True
)
_NO_AREA = (
    "an acceptance is no area: divide it by its cell's 2 pi (cos_high - cos_low), and an exposure by the time too"
)
_AREA = Quantity("area_m2", ("area",), in_unit("m2"), _NAMES, advice=_NO_AREA)
_ERROR = Quantity("area_error_m2", ("area_error",), in_unit("m2"), f"{_NAMES}err(?:or)?", required=False)
_OF_BUNDLES = (
    Quantity("multiplicity", ("multiplicity",), required=False),
    Quantity("bundle_share", ("bundle_share",), spellings="bundleshare", required=False),
    Quantity("bundled_muon_share", ("bundled_share",), spellings="bundled(?:muon)?share", required=False),
)
# Any other column, such as an azimuth, could change what the cells mean.
_CELLS = InputTable("an effective area", (_BIN, _COS, _ENERGY, DEPTH, _AREA, _ERROR, *_OF_BUNDLES), refuses_others=True)


def read_effective_area(source: Any, counts: ObservedBins, options: LoadOptions | None = None) -> AreaInput:
    """Read the long table, a histogram (an object or `FILE.root:NAME`) or simulated events, for these counts."""
    options = options or LoadOptions()
    label, found, is_events = _read(source, counts, options)
    area = found.area
    if options.generator is not None and not is_events:
        raise InputError(f"{label} holds areas, and a `generator` is for simulated events with rate_hz: leave it out")
    area.refuse_twice(label, options.height is not None and options.height.number > 0, options.bundles is not None)

    span = f"cos(theta) {area.cos_low.min():.3g} to {area.cos_high.max():.3g}"
    if area.energy_low_gev is not None and area.energy_high_gev is not None:
        span += f", {area.energy_low_gev.min():.4g} to {area.energy_high_gev.max():.4g} GeV"
        edges = np.append(area.energy_low_gev, area.energy_high_gev[np.isfinite(area.energy_high_gev)])
        if len(np.unique(edges)) > 2 and edges.max() < _LEAST_TOP_GEV:
            raise InputError(
                f"{label}: the energies end at {edges.max():g} GeV, which looks like another unit or a logarithm: "
                "say so in their titles, as in [TeV] or log10(energy/GeV)"
            )
    warnings = [*found.warnings, *order_warnings(area, counts, label)]
    if area.depth_kmwe is not None:
        span += f", {area.depth_kmwe.min():.4g} to {area.depth_kmwe.max():.4g} km w.e. deep"
        if options.overburden is not None:
            raise InputError(f"{label} has depth_true, and an `overburden` gives depths too: leave out one of them")
        if options.depth is not None:
            warnings.append(f"`depth` is not used, since {label} has depth_true")
    errors = "" if area.area_error_m2 is None else ", with errors"
    understood = [f"effective area: {len(area)} cells, {span}{errors}", *found.understood]
    return AreaInput(area, understood, warnings, found.assumptions)


def long_table(area: EffectiveArea) -> pd.DataFrame:
    """Return the table that is read back as this area."""
    import pandas as pd

    columns = {
        "bin": area.bin,
        "cos_low": area.cos_low,
        "cos_high": area.cos_high,
        "energy_low": area.energy_low_gev,
        "energy_high": area.energy_high_gev,
        "depth_true": area.depth_kmwe,
        "area_m2": area.area_m2,
        "area_error_m2": area.area_error_m2,
    }
    if area.events is not None:
        columns.update({name: values[area.bin - 1] for name, values in area.events._asdict().items()})
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def _read(source: Any, counts: ObservedBins, options: LoadOptions) -> tuple[str, AreaInput, bool]:
    """What to call the source, its area, and whether it holds events."""
    columns, _ = EVENTS.split_columns(options.columns)
    histogram = None
    if is_histogram(source):
        histogram = source, "the area's histogram"
    elif not isinstance(source, EffectiveArea):
        histogram = root_histogram(source)
    if columns and (histogram or isinstance(source, EffectiveArea)):
        raise InputError(f"`columns` names {columns[0][0]}, and the effective area has no columns: leave that out")
    if isinstance(source, EffectiveArea):
        source.require_bins(counts.count)
        return "the effective area", AreaInput(source, [], []), False
    if histogram:
        return histogram[1], AreaInput(*area_from_histogram(*histogram, counts)), False

    opened = open_input(source, LoadOptions(decimal=options.decimal, medium=options.medium, columns=columns))
    label = opened.table.source
    if _has_areas(opened) or not holds_events(opened):
        return label, _read_cells(opened, counts), False
    found = read_events(opened, counts, options)
    found.area.require_bins(counts.count, source=label)
    return label, found, True


def _has_areas(opened: Opened) -> bool:
    """Beside a weight or a rate, an area is only that on which the events were generated."""
    titles = [column.title for column in opened.table.columns]
    has_sizes = any(EVENTS.meaning_of(title).role in ("weight", "rate") for title in titles)
    return not has_sizes and any(_CELLS.meaning_of(title).role == "area" for title in titles)


def _read_cells(opened: Opened, counts: ObservedBins) -> AreaInput:
    opened = with_bin_numbers(opened, counts)
    table, rows = opened.table, read_input(opened, _CELLS)

    def place(cell: int) -> str:
        return f"{table.source}, {table.line_word} {table.lines[cell]}"

    cos_low, cos_high = rows.edges(_COS)
    energy_low, energy_high = rows.edges(_ENERGY) if _ENERGY in rows.found else (None, None)
    area = EffectiveArea(
        bin=rows.numbers(_BIN) if _BIN in rows.found else 1,  # type: ignore[arg-type]
        cos_low=cos_low,
        cos_high=cos_high,
        energy_low_gev=energy_low,
        energy_high_gev=energy_high,
        depth_kmwe=true_depths(rows),
        area_m2=rows.numbers(_AREA),
        area_error_m2=rows.numbers(_ERROR) if _ERROR in rows.found else None,
        place=place,
    )
    if _BIN not in rows.found:
        area = without_smearing(area, counts, table.source)
    area.require_bins(counts.count, place, table.source)
    if any(quantity in rows.found for quantity in _OF_BUNDLES):
        area = dataclasses.replace(area, events=_selected_events(rows, area.bin))
    return AreaInput(area, [], rows.warnings)


def _selected_events(rows: InputRows, bins: Indices) -> SelectedEvents:
    """What `long_table` wrote of each bin's bundles, in every one of its cells."""
    if not all(quantity in rows.found for quantity in (_BIN, *_OF_BUNDLES)):
        raise rows.error(
            "an area that holds bundles needs the columns bin, multiplicity, bundle_share and bundled_muon_share: "
            "keep them all, or move a multiplicity of your own to the table of the counts"
        )
    _, first = np.unique(bins, return_index=True)
    columns = []
    for quantity in _OF_BUNDLES:
        values = rows.numbers(quantity)
        rows.refuse(values != values[first][bins - 1], rows.field(quantity), "differs within its bin: give one value")
        columns.append(values[first])
    return SelectedEvents(*columns)
