"""The complete rows of a table as numbers, with the means to complain about one of them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fitkit.checks import Array
from fitkit.checks import Mask
from fitkit.inputs import units
from fitkit.data.readers.cells import Numbers
from fitkit.data.readers.cells import decimal_marks
from fitkit.data.readers.cells import to_numbers
from fitkit.data.headers.columns import Field
from fitkit.data.headers.columns import assign_roles
from fitkit.data.build.compound import split_cells
from fitkit.data.options import LoadOptions
from fitkit.data.readers.raw_table import RawTable
from fitkit.data.readers.raw_table import listed
from fitkit.data.readers.raw_table import quoted
from fitkit.data.headers.titles import resemblance
from fitkit.errors import InputError

Unit = TypeVar("Unit")


class Rows:
    """A table on its way to a dataset. `rows` are the table's rows that are kept."""

    def __init__(self, table: RawTable, options: LoadOptions) -> None:
        self.table, self.options = table, options
        self.fields = split_cells(table, assign_roles(table, options))
        self.rows = np.arange(len(table.lines))
        self.understood, self.warnings = list(table.understood), list(table.warnings)
        self._numbers: dict[Field, Numbers] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def having(self, *roles: str) -> list[Field]:
        """Return the fields with any of these roles."""
        return [field for field in self.fields if field.role in roles]

    def one(self, *roles: str, side: str = "") -> Field | None:
        """Return the field with one of these roles, or its `low` or `high` edge."""
        return next((field for field in self.having(*roles) if field.meaning.side == side), None)

    def skip(self, *roles: str) -> None:
        """Leave out the columns with these roles."""
        for field in self.having(*roles):
            field.become("skip")

    def read_rows(self, optional: list[Field]) -> None:
        """Read the columns in use, and drop the rows that lack a value. `optional` ones may all lack it."""
        used = [field for field in self.fields if field.role not in ("", "skip")]
        marks = decimal_marks([field.column for field in used], self.options.decimal)
        self._numbers = {field: to_numbers(self.table, field.column, marks) for field in used}
        gaps = {field: np.isnan(numbers.values) for field, numbers in self._numbers.items()}
        excused = np.all([gaps[field] for field in optional], axis=0)
        missing = np.zeros(len(self), dtype=bool)
        for field in used:
            if field.role != "error":
                self.refuse(self.percent(field), field, "is a percentage, which only an error may be: correct it")
            if gaps[field].all() and field not in optional:
                raise self.error(
                    f"the column {self.label(field)} is empty: fill it in (formulas need a "
                    "spreadsheet program to compute and save them), or choose another with --columns"
                )
            missing |= gaps[field] & ~excused if field in optional else gaps[field]
        if missing.all():
            raise self.error("every row lacks a value: fill them in, or leave a column out with --columns")
        if missing.any():
            self.warnings.append(f"dropped {listed(self.table.line_word, self.table.lines[missing])}: no value")
            lacking = ", ".join(self.label(field) for field in used if (gaps[field] & missing).any())
            self.warnings[-1] += f" in {lacking}"
        self.rows = np.flatnonzero(~missing)

    def values(self, field: Field) -> Array:
        """Return a field's numbers as the file has them."""
        return self._numbers[field].values[self.rows]

    def percent(self, field: Field) -> Mask:
        """Return which of a field's cells have a percent sign."""
        return self._numbers[field].percent[self.rows]

    def unit(self, field: Field, key: str, read: Callable[[str], Unit | None], default: str) -> tuple[Unit, str]:
        """Return a field's unit, from the option `key`, its title or the default, and words for it."""
        given, written = getattr(self.options, key, None), field.meaning.unit
        flag = f"--{key.replace('_', '-')}"
        unit = read(given or written or default)
        if unit is None:
            remedy = f"give {flag}" if hasattr(self.options, key) else "correct it"
            raise self.error(
                f"the unit {quoted(written)} of the column {self.label(field)} is not one of "
                f"{field.role.replace('_', ' ')}, such as {default}: {remedy}"
            )
        if given and written and read(written) != unit:
            self.warn(f"{flag} {given} overrides the unit in the title {self.label(field)}")
        return unit, given or units.shown(written) or f"{default} (assumed)"

    def label(self, field: Field) -> str:
        """Name a field in a message."""
        return self.table.label(field.column)

    def note(self, what: str, fields: list[Field], how: str = "") -> None:
        """Record which columns gave a quantity."""
        labels = list(dict.fromkeys(map(self.label, fields)))
        self.understood.append(f"{what}: column{'s' * (len(labels) > 1)} {', '.join(labels)}{how}")

    def note_ignored(self) -> None:
        """List the unused columns, and warn of those that look as if they mattered."""
        ignored = self.having("", "skip")
        if ignored:
            self.note("ignored", ignored[:20], f" and {len(ignored) - 20} more" * (len(ignored) > 20))
        for field in self.having(""):
            if looks := resemblance(field.column.title):
                self.warn(
                    f"the column {self.label(field)} looks like {looks} but is ignored: name it with "
                    f"--columns, or confirm with --columns skip={self.table.columns.index(field.column) + 1}"
                )

    def warn(self, message: str) -> None:
        """Record a caveat once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def error(self, message: str) -> InputError:
        """Return an error about the whole table."""
        return InputError(f"{self.table.source}: {message}")

    def refuse(self, bad: Any, field: Field, problem: str) -> None:
        """Raise an error about the first bad cell of a field, if there is one."""
        if np.any(bad):
            row = self.rows[np.argmax(bad)]
            cell = quoted(field.column.cells[row])
            raise InputError(f"{self.table.place(row, field.column)}: {cell} {problem}")
