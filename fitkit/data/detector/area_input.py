"""An effective area from any of its forms: a long table of cells, a histogram, or simulated events."""

from typing import Any, NamedTuple

import numpy as np

from fitkit.data.detector.area_histogram import area_from_histogram
from fitkit.data.detector.events import BIN, EVENTS, cells_of_events, holds_events
from fitkit.data.effective_area import EffectiveArea, ObservedBins
from fitkit.data.headers.meaning import ANGLES
from fitkit.data.options import checked_options
from fitkit.data.readers.dispatch import root_histogram
from fitkit.data.readers.histogram import is_histogram
from fitkit.data.tables.conversions import as_cosine, in_unit, to_gev
from fitkit.data.tables.declared import EDGES, InputTable, Opened, Quantity, open_input, read_input
from fitkit.errors import InputError

__all__ = ["AreaInput", "ObservedBins", "read_effective_area"]

# A cell that ends below this many GeV is more likely in TeV, or a logarithm, than the top of a detector's range.
_LEAST_TOP_GEV = 12.0
_FAR_COS = 0.25  # between a row's own cosine and the mean of its cells

_NAMES = "(?:area|effectivearea|aeff)"
_TRUE = ("", "true")
_COS = Quantity("cos_low,cos_high", ANGLES, as_cosine, sides=EDGES, stages=_TRUE)
_ENERGY = Quantity(
    "energy_low,energy_high", ("energy",), to_gev, sides=EDGES, required=False, stages=_TRUE, may_be_infinite=True
)
_AREA = Quantity("area_m2", ("area",), in_unit("m2"), _NAMES)
_ERROR = Quantity("area_error_m2", ("area_error",), in_unit("m2"), f"{_NAMES}err(?:or)?", required=False)
# Any other column, such as an azimuth, could change what the cells mean.
_CELLS = InputTable("an effective area", (BIN, _COS, _ENERGY, _AREA, _ERROR), refuses_others=True)


class AreaInput(NamedTuple):
    """An area, how it was read, and its warnings."""

    area: EffectiveArea
    understood: list[str]
    warnings: list[str]


def read_effective_area(
    source: Any, counts: ObservedBins, decimal: str | None = None, depth_kmwe: float | None = None
) -> AreaInput:
    """Read the long table, a histogram (an object or `FILE.root:NAME`) or simulated events, for these counts.

    Only events need the detector's vertical depth.
    """
    details: list[str] = []
    warnings: list[str] = []
    if isinstance(source, EffectiveArea):
        area, label = source, "the effective area"
        area.require_bins(counts.count)
    elif found := (source, "the area's histogram") if is_histogram(source) else root_histogram(source):
        label = found[1]
        area, details, warnings = area_from_histogram(*found, counts)
    else:
        opened = open_input(source, checked_options({"decimal": decimal}))
        label = opened.table.source
        if holds_events(opened):
            area, warnings = _area_of_events(opened, counts, depth_kmwe)
            details = [f"from {len(opened.table.lines):,} simulated events"]
        else:
            area, warnings = _area_of_cells(opened, counts)
    span = f"cos(theta) {area.cos_low.min():.3g} to {area.cos_high.max():.3g}"
    if area.energy_low_gev is not None and area.energy_high_gev is not None:
        span += f", {area.energy_low_gev.min():.4g} to {area.energy_high_gev.max():.4g} GeV"
        edges = np.append(area.energy_low_gev, area.energy_high_gev[np.isfinite(area.energy_high_gev)])
        if len(np.unique(edges)) > 2 and edges.max() < _LEAST_TOP_GEV:
            raise InputError(
                f"{label}: the energies end at {edges.max():g} GeV, which looks like another unit or a logarithm: "
                "say so in their titles, as in [TeV] or log10(energy/GeV)"
            )
    errors = "" if area.area_error_m2 is None else ", with errors"
    understood = [f"effective area: {len(area)} cells, {span}{errors}", *details]
    return AreaInput(area, understood, [*warnings, *_order_warnings(area, counts, label)])


def _area_of_cells(opened: Opened, counts: ObservedBins) -> tuple[EffectiveArea, list[str]]:
    table, rows = opened.table, read_input(opened, _CELLS)

    def place(cell: int) -> str:
        return f"{table.source}, line {table.lines[cell]}"

    cos_low, cos_high = rows.edges(_COS)
    energy_low, energy_high = rows.edges(_ENERGY) if _ENERGY in rows.found else (None, None)
    area = EffectiveArea(
        bin=rows.numbers(BIN),  # type: ignore[arg-type]
        cos_low=cos_low,
        cos_high=cos_high,
        energy_low_gev=energy_low,
        energy_high_gev=energy_high,
        area_m2=rows.numbers(_AREA),
        area_error_m2=rows.numbers(_ERROR) if _ERROR in rows.found else None,
        place=place,
    )
    area.require_bins(counts.count, place, table.source)
    return area, rows.warnings


def _area_of_events(opened: Opened, counts: ObservedBins, depth_kmwe: float | None) -> tuple[EffectiveArea, list[str]]:
    source = opened.table.source
    if not depth_kmwe:
        raise InputError(
            f"{source} holds weighted events, whose area needs one `depth`: give it, or make the area first, "
            "with fitkit.effective_area(events, depth=...)"
        )
    rows = read_input(opened, EVENTS)
    if counts.count:
        problem = f"is no row of the counts, which have {counts.count}: remove the events of other bins"
        rows.refuse(rows.numbers(BIN) > counts.count, rows.field(BIN), problem)
    cells = cells_of_events(rows, depth_kmwe)
    area = EffectiveArea(energy_low_gev=cells.pop("energy_low"), energy_high_gev=cells.pop("energy_high"), **cells)
    area.require_bins(counts.count, source=source)
    return area, rows.warnings


def _order_warnings(area: EffectiveArea, counts: ObservedBins, label: str) -> list[str]:
    """Bins are matched by their rows alone, so a table that was sorted again would be misread in silence."""
    own = counts.cos_theta
    if counts.cos_low is not None and counts.cos_high is not None:
        own = (counts.cos_low + counts.cos_high) / 2
    if own is None or np.ptp(own) == 0:
        return []
    true = area.mean_cos_theta(len(own))
    if np.dot(own - own.mean(), true - true.mean()) > 0 and np.abs(own - true).max() < _FAR_COS:
        return []
    row = int(np.abs(own - true).argmax())
    return [
        f"{label}: bin {row + 1} has its area around cos(theta) = {true[row]:.2f}, and that row of the counts lies at "
        f"{own[row]:.2f}: check that the bins are numbered in the order of the rows"
    ]
