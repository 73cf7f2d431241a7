"""Find the rows that are upper limits, and not measurements."""

import numpy as np

from fitkit.checks import Mask
from fitkit.data.cells.compound import is_limit
from fitkit.data.cells.numbers import is_missing
from fitkit.data.cells.raw_table import Field, RawTable, quoted
from fitkit.data.headers.meaning import COORDINATES
from fitkit.errors import InputError

_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "<"}
_NO = {"0", "0.0", "false", "f", "no", "n"}


def limit_rows(table: RawTable, fields: list[Field], value: Field) -> Mask:
    """Return the rows that a `<`, a flag, or words in a cell or a comment mark as limits."""
    limits = np.zeros(len(table.lines), dtype=bool)
    limits[[row for row, comment in table.row_comments.items() if is_limit(comment)]] = True
    for field in fields:
        if field.role == "upper_limit":
            limits |= _flags(table, field, value)
        elif field.column.cells.dtype == object and field.role not in COORDINATES:
            # `<1` in another column, such as a small error or a model, says nothing of the measurement.
            marked = {cell for cell in set(field.column.cells) if _marks_limit(cell, field is value)}
            limits |= [cell in marked for cell in field.column.cells]
    return limits


def _marks_limit(cell: str, is_value: bool) -> bool:
    if cell[:1].isdecimal() and cell[-1].isdecimal():
        return False
    return cell == "<" or (is_limit(cell) and (is_value or is_limit(cell.strip("$").lstrip("<≤"))))


def _flags(table: RawTable, field: Field, value: Field) -> Mask:
    """Read a column of flags, or one of the limits themselves in the rows that have no flux."""
    flags = []
    for row, cell in enumerate(map(str, field.column.cells)):
        is_unset = is_missing(cell) or cell.lower() in _NO
        if not (is_unset or cell.lower() in _YES or is_limit(cell) or is_missing(str(value.column.cells[row]))):
            raise InputError(
                f"{table.place(row, field.column, field.label)}: {quoted(cell)} does not say whether the flux is an "
                f'upper limit: write 1 or 0, or give `columns="skip={field.number}"` if every flux is a measurement'
            )
        flags.append(not is_unset)
    return np.array(flags)
