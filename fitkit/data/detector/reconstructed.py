"""The row of the counts for each simulated event, from its reconstructed values and the edges of those rows."""

import re

import numpy as np

from fitkit.checks import Array, Indices
from fitkit.data.cells.raw_table import Field, quoted
from fitkit.data.detector.observed_bins import labels_of_counts
from fitkit.data.effective_area import MAX_CELLS, ObservedBins
from fitkit.data.headers.meaning import ANGLES, ENERGIES
from fitkit.data.readers.histogram import Bins
from fitkit.data.tables.conversions import as_cosine, to_gev
from fitkit.data.tables.declared import InputRows, Quantity
from fitkit.data.tables.rows import Rows

_ADVICE = "the counts are binned in this, so each event needs it, or else a column bin: its row of the counts, from 1"
COS_RECO = Quantity("cos_reco", ANGLES, as_cosine, stages=("observed",), advice=_ADVICE)
ENERGY_RECO = Quantity("energy_reco", ENERGIES, to_gev, stages=("observed",), advice=_ADVICE)
_SAME_EDGE = 1e-7  # relative


def binned_quantities(counts: ObservedBins) -> dict[Quantity, Array]:
    """Return what the counts are binned in, as columns of the events, with the edges as [row, side]."""
    found: dict[str, tuple[Quantity, Array]] = {}
    for label in labels_of_counts(counts):
        if label.edges is not None and not label.is_points:
            found.setdefault(label.title, (_quantity(label), label.edges))
    return dict(found.values())


def _quantity(label: Bins) -> Quantity:
    if label.meaning.role in ANGLES:
        return COS_RECO
    if label.meaning.role in ENERGIES:
        return ENERGY_RECO

    def in_the_counts_unit(rows: Rows, field: Field) -> Array:
        if field.meaning.unit != label.meaning.unit:
            raise rows.error(f"the column {field.label} must have the unit of {quoted(label.title)}: title both alike")
        return rows.values(field)

    name = label.meaning.stem
    return Quantity(name, (name,), in_the_counts_unit, re.escape(name), stages=("", "observed"), advice=_ADVICE)


def bins_of(rows: InputRows, binned: dict[Quantity, Array]) -> Indices:
    """Return each muon's row of the counts, from 1, or 0 if it has none. A bin holds its lower edges."""
    # All edges together make a grid, with a margin on every side. Each row of the counts fills a box of it.
    grids = [_distinct_edges(edges) for edges in binned.values()]
    shape = [len(grid) + 1 for grid in grids]
    if np.prod(shape, dtype=float) > 10 * MAX_CELLS:
        raise rows.error("the counts have too many different edges to sort events into: add a column bin")
    spans = [np.searchsorted(grid, edges, "right") for grid, edges in zip(grids, binned.values(), strict=True)]
    numbers = np.zeros(shape, dtype=np.int32)
    for row, sides in enumerate(zip(*spans, strict=True), 1):
        box = numbers[tuple(slice(*side) for side in sides)]
        if box.any():
            raise rows.error(
                f"rows {box.max()} and {row} of the counts overlap, so reconstructed values do not say which an event "
                "is in: add a column bin"
            )
        box[...] = row

    place = np.zeros(len(rows), dtype=np.intp)
    for quantity, grid in zip(binned, grids, strict=True):
        closed = np.append(grid[:-1], np.nextafter(grid[-1], np.inf))  # the last bin holds its upper edge too
        place *= len(grid) + 1
        place += np.searchsorted(closed, rows.numbers(quantity), "right")
    return numbers.ravel()[place].astype(np.intp)


def _distinct_edges(edges: Array) -> Array:
    """Of edges that only rounding parts, the lowest stands for all."""
    grid = np.unique(edges)
    is_new = ~np.isclose(grid[1:], grid[:-1], _SAME_EDGE, 0)
    return grid[np.append(True, is_new)]
