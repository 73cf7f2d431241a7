"""An effective area from any of its forms."""

import os
from typing import Any, NamedTuple

import numpy as np

from fitkit.data.detector.area_histogram import area_from_histogram
from fitkit.data.detector.area_table import area_from_table
from fitkit.data.detector.events import cells_of_events, holds_events
from fitkit.data.effective_area import EffectiveArea, ObservedBins
from fitkit.data.numeric_table import NumericTable, read_numeric_table, root_histogram
from fitkit.errors import InputError

__all__ = ["AreaInput", "ObservedBins", "read_effective_area"]

# A cell that ends below this many GeV is more likely in TeV, or a logarithm, than the top of a detector's range.
_LEAST_TOP_GEV = 12.0
_FAR_COS = 0.25  # between a row's own cosine and the mean of its cells


class AreaInput(NamedTuple):
    """An area, how it was read, its warnings, and the files that it came from."""

    area: EffectiveArea
    understood: list[str]
    warnings: list[str]
    files: list[str]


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
    elif found := (source, "the area's histogram") if _is_histogram(source) else root_histogram(source):
        label = found[1]
        area, details, warnings = area_from_histogram(*found, counts)
    else:
        table = read_numeric_table(source, decimal)
        label = table.source
        if holds_events(table):
            area, details = _area_of_events(table, counts, depth_kmwe), [f"from {len(table.lines):,} simulated events"]
            warnings = table.unused(*table.columns)
        else:
            area, warnings = area_from_table(table, counts.count)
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
    return AreaInput(area, understood, [*warnings, *_order_warnings(area, counts, label)], _files(source))


def _area_of_events(table: NumericTable, counts: ObservedBins, depth_kmwe: float | None) -> EffectiveArea:
    if not depth_kmwe:
        raise InputError(
            f"{table.source} holds weighted events, whose area needs one `depth`: give it, or make the area first, "
            "with fitkit.effective_area(events, depth=...)"
        )
    if counts.count and (number := table.find("bin")):
        problem = f"is no row of the counts, which have {counts.count}: remove the events of other bins"
        table.refuse(table.values(number) > counts.count, number, problem)
    cells = cells_of_events(table, depth_kmwe)
    area = EffectiveArea(energy_low_gev=cells.pop("energy_low"), energy_high_gev=cells.pop("energy_high"), **cells)
    area.require_bins(counts.count, source=table.source)
    return area


def _is_histogram(source: Any) -> bool:
    return hasattr(source, "axes") and callable(getattr(source, "variances", None))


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


def _files(source: Any) -> list[str]:
    """The file of `FILE` or `FILE:PART`."""
    if not isinstance(source, str | os.PathLike):
        return []
    text = os.path.expanduser(os.fsdecode(source))  # noqa: PTH111
    names = [text, *(text[:index] for index, letter in enumerate(text) if letter == ":")]
    return [os.path.realpath(name) for name in names if os.path.isfile(name)][:1]  # noqa: PTH113
