"""Columns whose titles do not settle what they are, judged by their cells and by the columns beside them."""

import re
from dataclasses import replace

import numpy as np

from fitkit.data.cells.numbers import decimal_marks, is_number, to_numbers
from fitkit.data.cells.raw_table import Column, Field
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.error_titles import LOOSE_SUBJECTS
from fitkit.data.headers.meaning import ANGLES, DEPTHS, ENERGIES
from fitkit.data.headers.names import SIDES
from fitkit.data.headers.titles import name_and_unit
from fitkit.errors import InputError
from fitkit.inputs import units

_EDGES = SIDES | {"start": "low", "begin": "low", "end": "high", "stop": "high"}
_EDGE_WORDS = r"(?:x|bins?|edges?|bound(?:ary)?|limit|range)*"


def is_index(column: Column) -> bool:
    """Whether the cells are whole numbers or names, as those that number the rows are."""
    if column.cells.dtype != object:
        numbers = column.cells[np.isfinite(column.cells)]
        return bool(((numbers >= 0) & (numbers == np.round(numbers))).all())
    return all(re.fullmatch(r"\d+(?:[.,]0*)?", cell) or not is_number(cell) for cell in map(str, column.cells))


def trust_short_names(fields: list[Field]) -> None:
    """`I` does not give way to `flux` if it has an error or a flux's unit of its own, or cannot be an index."""
    subjects = {field.meaning.subject for field in fields if field.role == "error"}
    for field in fields:
        meaning = field.meaning
        if field.role == "flux" and meaning.weak:
            measured = meaning.stem in ("i", "j", "data") and not is_index(field.column)
            if measured or meaning.stem in subjects or units.flux_unit(meaning.unit):
                field.become("flux", weak=False)


def release_foreign_errors(fields: list[Field]) -> None:
    """`flux_err` is not the error of a column picked instead of `flux`, nor `dJ` that of any but `J`."""
    fluxes = [field for field in fields if field.role == "flux"]
    picked = [field for field in fluxes if field.chosen]
    used = [meaning_of(field.column.title).stem for field in picked or fluxes]
    if not fluxes and any(field.role == "rate" for field in fields):
        used.append("rate")
    rest = [meaning_of(field.column.title) for field in fields if picked and field not in picked]
    passed_over = [meaning.stem for meaning in rest if meaning.role == "flux" and meaning.stem not in used]
    for field in fields:
        if field.role == "error" and not field.chosen and not field.parent:
            subject = field.meaning.subject
            if any(stem == subject or (len(stem) > 2 and stem in field.meaning.stem) for stem in passed_over):
                field.become("skip")
            elif subject in LOOSE_SUBJECTS and not {subject, f"flux{subject}"} & {*used}:
                field.become("")


def place_axis(fields: list[Field], says_angle: bool, says_depth: bool) -> None:
    """Decide what an axis called `x` holds, from its unit or from what the options say."""
    has_coordinate = any(field.role in (*ANGLES, *ENERGIES) for field in fields)
    has_depth = any(field.role in DEPTHS for field in fields)
    for field in [field for field in fields if field.role == "axis"]:
        unit = field.meaning.unit
        if units.depth_unit(unit) and not has_depth:
            field.become("slant_depth")
        elif has_coordinate:
            field.become("")
        elif units.angle_unit(unit) or says_angle:
            field.become("zenith")
        elif says_depth:
            field.become("slant_depth")
        elif units.energy_unit(unit):
            field.become("energy")


def adopt_edges(fields: list[Field], decimal: str | None) -> None:
    """Give a pair such as `bin_low` and `bin_high` to the one coordinate that they bracket in every row."""
    unknown = [field for field in fields if not field.role]
    lows, highs = ([field for field in unknown if _edge(field.column.title) == side] for side in ("low", "high"))
    if len(lows) != 1 or len(highs) != 1:
        return
    low, high = lows[0], highs[0]
    # The ends of an error bar have such titles too, so a flux between them leaves the matter open.
    centres = [field for field in fields if field.role in (*ANGLES, *DEPTHS, *ENERGIES, "axis", "flux")]
    inside = [centre for centre in centres if not centre.meaning.side and _brackets(decimal, low, centre, high)]
    if len(inside) != 1 or inside[0].role == "flux":
        return
    meaning = inside[0].meaning
    family = next((roles for roles in (ANGLES, ENERGIES) if meaning.role in roles), (meaning.role,))
    has_edges = any(field.meaning.side for field in fields if field.role in family)
    if not has_edges and not (meaning.role == "cos_theta" and (low.meaning.unit or high.meaning.unit)):
        for field, side in ((low, "low"), (high, "high")):
            field.meaning = replace(meaning, side=side, unit=field.meaning.unit or meaning.unit)


def _edge(title: str) -> str:
    edge = re.fullmatch(f"{_EDGE_WORDS}({'|'.join(_EDGES)}){_EDGE_WORDS}", "".join(name_and_unit(title)[0]))
    return _EDGES[edge[1]] if edge else ""


def _brackets(decimal: str | None, *fields: Field) -> bool:
    marks = decimal_marks([field.column for field in fields], decimal)
    try:
        numbers = np.array([to_numbers(field.column.cells, marks, str).values for field in fields])
    except InputError:  # text is no edge
        return False
    one, centre, other = numbers[:, ~np.isnan(numbers).any(axis=0)]
    between = (np.minimum(one, other) <= centre) & (centre <= np.maximum(one, other)) & (one != other)
    return bool(between.size and between.all())
