"""A coordinate that is given as points, as bins or as both."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.cells.raw_table import Field
from fitkit.data.tables.conversions import EDGE_TOLERANCE
from fitkit.data.tables.rows import Rows


class Axis(NamedTuple):
    """The listed points, if any, and the edges of the bins, if any."""

    listed: Array | None
    low: Array | None = None
    high: Array | None = None
    field: Field | None = None

    @property
    def centre(self) -> Array:
        """The listed point, or else the middle of the bin."""
        return self.middle if self.listed is None else self.listed

    @property
    def middle(self) -> Array:
        """The middle of the bin, or else the listed point."""
        if self.low is not None and self.high is not None:
            return (self.low + self.high) / 2
        assert self.listed is not None
        return self.listed


def read_axis(rows: Rows, roles: tuple[str, ...], convert: Callable[[Field], Array]) -> Axis:
    """Read a coordinate that the table has. `convert` gives a field in fitkit's unit."""
    centre, first, second = (rows.one(*roles, side=side) for side in ("", "low", "high"))
    if first is None or second is None:
        if lone := first or second:
            raise rows.error(
                f"the column {lone.label} is one edge of a bin: add the other edge, or "
                "rename or skip the column with `columns`"
            )
        assert centre is not None
        return Axis(convert(centre), field=centre)
    for field in filter(None, (centre, first, second)):
        rows.share_unit(field)
    one, other = convert(first), convert(second)
    rows.refuse(one == other, second, "leaves the bin no width: correct the edges")
    rising = one < other
    rows.refuse(rising != (rising.mean() >= 0.5), second, "turns the bin round: correct the edges")
    low, high = np.minimum(one, other), np.maximum(one, other)
    if centre is None:
        return Axis(None, low, high, first)
    listed = convert(centre)
    outside = (listed < low * (1 - EDGE_TOLERANCE)) | (listed > high * (1 + EDGE_TOLERANCE))
    rows.refuse(outside, centre, "lies outside its bin: correct it or the edges")
    return Axis(listed, low, high, first)


def refuse_overlaps(rows: Rows, axis: Axis, others: list[Array]) -> None:
    """Refuse bins that overlap among the rows that agree in the `others`."""
    if axis.low is None or axis.high is None or axis.field is None:
        return
    order = np.lexsort([axis.low, *others])
    before, after = order[:-1], order[1:]
    clash = axis.low[after] < axis.high[before] - np.minimum(
        EDGE_TOLERANCE * axis.high[before], (axis.high - axis.low)[before] / 2
    )
    for other in others:
        clash &= other[before] == other[after]
    if clash.any():
        first, second = sorted((before[clash.argmax()], after[clash.argmax()]))
        where = f"{rows.table.line_word} {rows.table.lines[rows.kept[first]]}"
        rows.refuse(
            np.arange(len(rows)) == second,
            axis.field,
            f"is the edge of a bin that overlaps the one of {where}: correct the edges, or split the file",
        )
