"""Titled columns of numbers, for tables that are not measurements: effective areas, maps and simulated events."""

import os
import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.data.cells.numbers import decimal_marks, to_numbers
from fitkit.data.cells.raw_table import Column, RawTable, quoted
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.readers.dispatch import locate, read_source, root_histogram
from fitkit.data.readers.plain_numbers import read_plain_frame, read_plain_numbers
from fitkit.errors import InputError

__all__ = ["NumericColumn", "NumericTable", "quoted", "read_numeric_table", "root_histogram"]


@dataclass(frozen=True, eq=False)
class NumericColumn:
    """A column's title, taken apart: `Zenith min [deg]` has the name `zenith_min` and the unit `deg`.

    `role` and `side` are what the title means in a table of data (`zenith`, `low`), or are empty.
    """

    title: str
    name: str
    unit: str
    role: str
    side: str
    raw: Column


class NumericTable:
    """The columns of a table, and the means to name one of its cells in an error."""

    def __init__(self, table: RawTable, decimal: str | None = None) -> None:
        self._table = table
        self._marks = decimal_marks(table.columns, decimal)
        self.source, self.lines, self.warnings = table.source, table.lines, list(table.warnings)
        self.columns = []
        for column in table.columns:
            meaning = meaning_of(column.title)
            found, unit = name_and_unit(column.title)
            name, unit = "_".join(found), meaning.unit or unit
            role = "" if meaning.function else meaning.role  # the logarithm of an energy is no energy
            self.columns.append(NumericColumn(column.title, name, unit, role, meaning.side, column))

    def find(self, *names: str, role: str = "", side: str = "") -> NumericColumn | None:
        """Return the one column with any of these names, or with this role and side."""
        found = [
            column
            for column in self.columns
            if column.name in names or (role and (column.role, column.side) == (role, side))
        ]
        if len(found) > 1:
            first, second = (quoted(column.title) for column in found[:2])
            raise InputError(f"{self.source}: the columns {first} and {second} give one quantity: keep one of them")
        return found[0] if found else None

    def values(self, column: NumericColumn, *, infinite: bool = False) -> Array:
        """Return a column's numbers, with NaN for an empty cell. `infinite` lets a cell be `inf`."""
        place = partial(self._table.place, column=column.raw)
        try:
            values, percent = to_numbers(column.raw.cells, self._marks, place, infinite)
        except InputError as error:
            # The usual remedies, an empty cell or an option, are those of a measurement.
            cause = str(error).rpartition(": ")[0]
            raise InputError(f"{cause}: write a plain number, such as 1400.5, or remove the row") from None
        self.refuse(percent, column, "is a percentage: give the number itself")
        return values

    def refuse(self, bad: ArrayLike, column: NumericColumn, problem: str) -> None:
        """If any row is `bad`, raise "FILE, line N, column 'TITLE': 'CELL' " and then `problem`."""
        if np.any(bad):
            row = int(np.argmax(bad))
            raise InputError(f"{self._table.place(row, column.raw)}: {quoted(column.raw.cells[row])} {problem}")

    def unused(self, *used: NumericColumn | None) -> list[str]:
        """Return the table's own warnings, and one that names the columns which were not used."""
        rest = [quoted(column.title) for column in self.columns if column not in used and column.title]
        ignored = [f"these columns are not used: {', '.join(rest[:20])}"] if rest else []
        return [f"{self.source}: {message}" for message in (*self.warnings, *ignored)]


def read_numeric_table(source: Any, decimal: str | None = None) -> NumericTable:
    """Read a file in any of the formats of `load`, or a DataFrame. With no header, every title is empty."""
    table = None
    if isinstance(source, str | os.PathLike) and decimal != "comma":
        path, part = locate(source)
        if part is None and path.is_file() and path.suffix.lower() != ".root":
            table = read_plain_numbers(path)
    elif (pandas := sys.modules.get("pandas")) and isinstance(source, pandas.DataFrame):
        table = read_plain_frame(source)
    return NumericTable(table or read_source(source)[0], decimal)
