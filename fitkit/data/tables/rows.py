"""The complete rows of a table as numbers, with the means to complain about one of them."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.cells.compound import is_limit
from fitkit.data.cells.numbers import Numbers, decimal_marks, is_missing, to_numbers
from fitkit.data.cells.raw_table import Field, RawTable, few, listed, quoted
from fitkit.data.guessing.prose import unit_words
from fitkit.data.headers.meaning import COORDINATES
from fitkit.data.options import OPTIONS, LoadOptions
from fitkit.data.tables.roles import assign_roles
from fitkit.errors import InputError
from fitkit.inputs import units

Unit = TypeVar("Unit")

_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "<"}
_NO = {"0", "0.0", "false", "f", "no", "n"}


class Rows:
    """A table whose columns have roles, by default those of a measurement.

    `kept` are the indices of the table's rows that are used. A field counts as used once its values have been asked
    for, so none can be passed over unnoticed.
    """

    def __init__(self, table: RawTable, options: LoadOptions, fields: list[Field] | None = None) -> None:
        self.table, self.options = table, options
        self.fields = assign_roles(table, options) if fields is None else fields
        self.kept = np.arange(len(table.lines))
        self.understood, self.warnings = list(table.understood), list(table.warnings)
        self.used: set[Field] = set()
        self.unit_keys: set[str] = set()  # the options that were asked for a unit
        self.has_limits = False
        self.warned_of_unit_in_text = False
        self._numbers: dict[Field, Numbers] = {}

    def __len__(self) -> int:
        return len(self.kept)

    def having(self, *roles: str) -> list[Field]:
        """Return the fields with any of these roles."""
        return [field for field in self.fields if field.role in roles]

    def alike(self, field: Field) -> list[Field]:
        """Return the fields of the same quantity. A true one and an observed one are not the same."""
        stages = {"true", "observed"}
        return [other for other in self.having(field.role) if {other.meaning.stage, field.meaning.stage} != stages]

    def one(self, *roles: str, side: str = "") -> Field | None:
        """Return the field with one of these roles, or its `low` or `high` edge."""
        return next((field for field in self.having(*roles) if field.meaning.side == side), None)

    def skip(self, *roles: str) -> None:
        """Leave out the columns with these roles, as harmless."""
        for field in self.having(*roles):
            field.become("skip")

    def read(self, value: Field, optional: list[Field], may_drop: bool = True) -> None:
        """Read the fields with a role. Drop the limits, and the rows that lack a number; `optional` may all lack it."""
        limits = _limit_rows(self.table, self.fields, value)
        self.used.update(self.having("upper_limit"))
        if limits.all():
            raise self.error("every row is an upper limit, and fitkit fits only measurements: give some")
        if limits.any():
            self.has_limits = True
            self.warn(f"left out {self.lines(limits)}: an upper limit is not a measurement")
            self.kept = self.kept[~limits]
        fields = [field for field in self.fields if field.role not in ("", "skip", "upper_limit")]
        remedy = "correct it, or leave the cell empty to drop the row" if may_drop else "correct it"
        self.read_numbers(fields, self.having("bin_label"), remedy)
        gaps = {field: np.isnan(numbers.values[self.kept]) for field, numbers in self._numbers.items()}
        excused = np.all([gaps[field] for field in optional], axis=0)
        missing = np.zeros(len(self), dtype=bool)
        for field in fields:
            if gaps[field].all() and field not in optional:
                raise self.error(
                    f"the column {field.label} is empty: fill it in (formulas need a spreadsheet program to "
                    f'compute and save them), or leave it out with `columns="skip={field.number}"`'
                )
            if not may_drop:
                self.refuse(gaps[field], field, "is no number: fill it in")
            missing |= gaps[field] & ~excused if field in optional else gaps[field]
        if missing.all():
            raise self.error("every row lacks a value: fill them in, or leave a column out with `columns`")
        if missing.any():
            lacking = dict.fromkeys(field.label for field in fields if (gaps[field] & missing).any())
            self.warn(f"dropped {self.lines(missing)}: no value in {few(list(lacking))}")
        self.kept = self.kept[~missing]

    def read_numbers(self, fields: list[Field], unbounded: list[Field], remedy: str) -> None:
        """Turn the kept cells of these fields into numbers. Those that are `unbounded` may be `inf`."""
        marks = decimal_marks([field.column for field in fields], self.options.decimal)
        size = len(self.table.lines)
        for field in fields:
            place = partial(self._place, field=field)
            if len(self) == size:  # millions of floats pass through as the array that they came in
                numbers = to_numbers(field.column.cells, marks, place, field in unbounded, remedy)
            else:
                numbers = Numbers(np.full(size, np.nan), np.zeros(size, dtype=bool))
                found = to_numbers(field.column.cells[self.kept], marks, place, field in unbounded, remedy)
                numbers.values[self.kept], numbers.percent[self.kept] = found
            self._numbers[field] = numbers
            if field.role not in ("error", "background_error") and numbers.percent.any():
                self.refuse(
                    numbers.percent[self.kept], field, "is a percentage, which only an error of data may be: correct it"
                )

    def values(self, field: Field) -> Array:
        """Return a field's numbers as the file has them."""
        self.used.add(field)
        return self._numbers[field].values[self.kept]

    def percent(self, field: Field) -> Mask:
        """Return which of a field's cells are percentages."""
        return self._numbers[field].percent[self.kept] | (field.meaning.unit == "%")

    def share_unit(self, field: Field) -> None:
        """A unit that the title of a bin's centre or of one edge gives holds for the others."""
        stated = [other.meaning.unit for other in (field, *self.alike(field)) if other.meaning.unit]
        if stated:
            field.become(field.role, unit=stated[0])

    def unit(self, field: Field, key: str, read: Callable[[str], Unit | None], default: str) -> tuple[Unit, str]:
        """Return a field's unit, from the option `key`, its title or the default, and words for it."""
        given, written = getattr(self.options, key, None), field.meaning.unit
        self.unit_keys.add(key)
        unit = read(given or written or default)
        remedy = f"correct the title, or give `{key}`" if key in OPTIONS else "correct the title"
        if unit is None:
            raise self.error(
                f"the unit {quoted(written)} of the column {field.label} is not one of "
                f"{field.role.replace('_', ' ')}, such as {default}: {remedy}"
            )
        if given and written and read(written) != unit:
            self.warn(f'`{key}="{given}"` overrides the unit in the title {field.label}')
        if given or written:
            return unit, given or units.shown(written)
        for word in unit_words(self.table.free_text):
            if read(word) not in (None, unit):
                self.warned_of_unit_in_text = True
                self.warn(
                    f"the file's text mentions {units.shown(word)}, but {field.label} is read in {default}: {remedy}"
                )
        return unit, f"{default} (assumed)"

    def note(self, what: str, fields: list[Field], how: str = "") -> None:
        """Record which columns gave a quantity."""
        labels = list(dict.fromkeys(field.label for field in fields))
        self.understood.append(f"{what}: {'columns' if len(labels) > 1 else 'column'} {few(labels)}{how}")

    def lines(self, which: Mask) -> str:
        """Name some of the kept rows in a message."""
        return listed(self.table.line_word, self.table.lines[self.kept[which]])

    def warn(self, message: str) -> None:
        """Record a warning once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def error(self, message: str) -> InputError:
        """Return an error about the whole table."""
        return InputError(f"{self.table.source}: {message}")

    def refuse(self, bad: Any, field: Field, problem: str) -> None:
        """Raise an error about the first bad cell of a field, if there is one."""
        if np.any(bad):
            row = int(np.argmax(bad))
            raise InputError(f"{self._place(row, field)}: {quoted(field.column.cells[self.kept[row]])} {problem}")

    def _place(self, row: int, field: Field) -> str:
        return self.table.place(self.kept[row], field.column, field.label)


def _limit_rows(table: RawTable, fields: list[Field], value: Field) -> Mask:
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
