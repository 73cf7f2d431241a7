"""Account for what a table holds and the dataset does not: each column is harmless, or is named."""

import numpy as np

from fitkit.data.assembling.depths import Paths
from fitkit.data.assembling.rows import Rows
from fitkit.data.cells.numbers import to_numbers
from fitkit.data.cells.raw_table import Field, few
from fitkit.data.guessing.columns import is_index
from fitkit.data.guessing.prose import mention
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.names import NOTES, is_calculated, is_harmless
from fitkit.data.headers.titles import name_and_unit
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.inputs.spelling import words

_SAME_COSINE = 0.06  # the middle of a wide bin in the angle is not that in the cosine


def account_for_the_rest(rows: Rows, paths: Paths) -> None:
    """List the unused columns, and warn of each that could have changed the result."""
    unused = [field for field in rows.fields if field not in rows.used]
    if ignored := [field for field in unused if not field.parent]:
        rows.note("ignored", ignored)
    unexplained = [field for field in unused if field.role != "skip" and not _is_harmless(field, rows)]
    if cells := [field for field in unexplained if field.parent]:
        rows.warn(f"the errors in the cells of the column {cells[0].label} are not used")
    if columns := [field for field in unexplained if not field.parent]:
        skips = ",".join(dict.fromkeys(f"skip={field.number}" for field in columns[:20]))
        labels = few(list(dict.fromkeys(field.label for field in columns)))
        subject = f"the columns {labels} are" if len(columns) > 1 else f"the column {labels} is"
        rows.warn(f'{subject} not used: give a name in `columns`, or confirm with `columns="{skips}"`')
    _check_second_angle(rows, paths)


def _is_harmless(field: Field, rows: Rows) -> bool:
    if field.parent:
        return field.parent.role == "skip" or (not field.parent.role and _is_harmless(field.parent, rows))
    found, unit = name_and_unit(field.column.title)
    if not found:
        return not unit and is_index(field.column)
    if field.role or not is_harmless(found):
        return False
    # The cells may say what the title does not: that some rows are simulated, or differ in another way.
    cells = {str(cell).lower() for cell in field.column.cells[rows.kept]}
    if NOTES.intersection(found):
        return len(cells) == 1 and not mention(cells.pop())
    return len(cells) == 1 or not is_calculated(words(" ".join(cells)))


def _check_second_angle(rows: Rows, paths: Paths) -> None:
    """A zenith angle beside a cosine is harmless only if the two agree."""
    cosines = rows.having("cos_theta")
    for field in rows.having("skip") if cosines and not cosines[0].chosen else []:
        meaning = meaning_of(field.column.title)
        if field.chosen or meaning.role != "zenith" or meaning.side:
            continue
        try:
            angles = to_numbers(field.column.cells[rows.kept], {".": ".", ",": ","}, str).values
        except InputError:  # bins or words, which only label the rows
            continue
        radians = (
            angles if units.angle_unit(meaning.unit) == "rad" or np.nanmax([0, *angles]) < np.pi else np.radians(angles)
        )
        if (differs := abs(abs(np.cos(radians)) - paths.cos_theta) > _SAME_COSINE).any():
            rows.warn(
                f"the column {field.label} is not used, and disagrees with {cosines[0].label} in "
                f'{rows.lines(differs)}: confirm with `columns="skip={field.number}"`'
            )
