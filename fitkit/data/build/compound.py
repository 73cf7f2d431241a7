"""Split cells that hold two numbers: a bin written `0.9-1.0`, or a flux written `3.1e-7 ± 2e-8`."""

import re
from dataclasses import replace

import numpy as np

from fitkit.data.readers.cells import is_missing
from fitkit.data.readers.cells import is_number
from fitkit.data.readers.cells import spread_power
from fitkit.data.headers.columns import Field
from fitkit.data.readers.raw_table import Column
from fitkit.data.readers.raw_table import RawTable
from fitkit.data.headers.titles import COORDINATES
from fitkit.data.headers.titles import Meaning

_RANGE = re.compile(r"[\[(]?\s*(.*?[0-9.])\s*(?:--|[-–—−÷]|\.\.|to|TO|[,;] )\s*(.+?)\s*[\])]?")
_WITH_ERROR = re.compile(r"(.+?)\s*(?:±|\+/?-|\\pm)\s*(.+)")


def split_cells(table: RawTable, fields: list[Field]) -> list[Field]:
    """Return the fields, with each column in which every cell is a pair replaced by two."""
    result = []
    for field in fields:
        meaning = field.meaning
        if field.role in COORDINATES and not meaning.side and (halves := _halves(field.column, _RANGE)):
            meanings = [replace(meaning, side="low"), replace(meaning, side="high")]
        elif field.role == "flux" and (halves := _halves(field.column, _WITH_ERROR)):
            meanings = [meaning, Meaning("error")]
        else:
            result.append(field)
            continue
        position = table.columns.index(field.column)
        table.columns[position : position + 1] = halves
        result += [Field(*pair, field.chosen) for pair in zip(halves, meanings, strict=True)]
    return result


def _halves(column: Column, pattern: re.Pattern[str]) -> list[Column]:
    if column.cells.dtype != object:
        return []
    pairs = []
    for cell in column.cells:
        match = pattern.fullmatch(spread_power(cell).strip()) if len(cell) < 100 else None
        # In `3.1 ± 0.2e-7` the power may belong to both numbers, so it is left to be refused as text.
        if match and is_number(match[1]) and is_number(match[2]) and _has_power(match[1]) >= _has_power(match[2]):
            pairs.append((match[1], match[2]))
        elif is_missing(cell):
            pairs.append(("", ""))
        else:
            return []
    cells = np.array(pairs, dtype=object)
    return [replace(column, cells=cells[:, half]) for half in (0, 1)] if cells.any() else []


def _has_power(number: str) -> bool:
    return bool(re.search(r"[a-zA-Z^×*·]", number))
