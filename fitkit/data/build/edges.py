"""Columns such as `bin_low` and `xmax`, which are edges but do not say of what."""

from dataclasses import replace

import numpy as np

from fitkit.data.readers.cells import decimal_marks
from fitkit.data.readers.cells import to_numbers
from fitkit.data.headers.columns import Field
from fitkit.data.build.points import Rows
from fitkit.data.headers.titles import ANGLES
from fitkit.data.headers.titles import DEPTHS
from fitkit.data.headers.titles import ENERGIES
from fitkit.data.headers.titles import edge_side
from fitkit.errors import InputError


def adopt_edges(points: Rows) -> None:
    """Give a pair of such columns to the one coordinate that they bracket. Any left over are warned of later."""
    lows, highs = (
        [field for field in points.having("") if edge_side(field.column.title) == side] for side in ("low", "high")
    )
    if len(lows) != 1 or len(highs) != 1:
        return
    low, high = lows[0], highs[0]
    # The ends of an error bar have such titles too, so a flux between them leaves the matter open.
    centres = [field for field in points.having(*ANGLES, *DEPTHS, *ENERGIES, "axis", "flux") if not field.meaning.side]
    inside = [centre for centre in centres if _brackets(points, low, centre, high)]
    if len(inside) != 1 or inside[0].role == "flux":
        return
    meaning = inside[0].meaning
    family = next((roles for roles in (ANGLES, ENERGIES) if meaning.role in roles), (meaning.role,))
    if any(field.meaning.side for field in points.having(*family)):
        return
    if meaning.role == "cos_theta" and (low.meaning.unit or high.meaning.unit):
        return
    for field, side in ((low, "low"), (high, "high")):
        field.meaning = replace(meaning, side=side, unit=field.meaning.unit or meaning.unit)


def _brackets(points: Rows, *fields: Field) -> bool:
    columns = [field.column for field in fields]
    marks = decimal_marks(columns, points.options.decimal)
    try:
        numbers = np.array([to_numbers(points.table, column, marks).values for column in columns])
    except InputError:  # text is no edge
        return False
    one, centre, other = numbers[:, ~np.isnan(numbers).any(axis=0)]
    between = (np.minimum(one, other) <= centre) & (centre <= np.maximum(one, other)) & (one != other)
    return bool(between.size and between.all())
