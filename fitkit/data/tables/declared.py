"""Tables that are no measurements: areas, simulated events and maps.

Such an input only declares its quantities. The titles, units, decimal marks, `columns` and the accounting are those
of a table of data. The flags of a command describe its data, so an input's own options go in `FILE.csv.toml`.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.cells.numbers import is_missing
from fitkit.data.cells.raw_table import MAX_ROWS, Column, Field, RawTable
from fitkit.data.guessing.titles import input_meaning, meaning_of
from fitkit.data.headers.meaning import Meaning
from fitkit.data.headers.names import is_harmless
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.options import LoadOptions
from fitkit.data.readers.columnar import Store
from fitkit.data.readers.dispatch import read_long_source, store_of
from fitkit.data.readers.parts import locate
from fitkit.data.sidecar import read_sidecar
from fitkit.data.tables.conversions import as_written
from fitkit.data.tables.leftovers import account_for_remarks, account_for_the_rest
from fitkit.data.tables.naming import name_columns
from fitkit.data.tables.roles import cell_fields, edge_fields, refuse_rivals
from fitkit.data.tables.rows import Rows
from fitkit.errors import InputError

EDGES = ("low", "high")
_UNIT_KEYS = ("angle_unit", "energy_unit", "depth_unit")
_KEYS = ("columns", "decimal", *_UNIT_KEYS)
_LARGEST_EXACT_FLOAT = 2.0**53
_OPTION = re.compile(r"`([a-z_]+)(?:=([^`]+))?`")

Columns = tuple[tuple[str, str | None], ...] | None


class Quantity(NamedTuple):
    """One thing that an input table holds, in one column or in two for the edges of a bin.

    Attributes
    ----------
    title
        What a message advises as its title.
    roles
        The meanings that its title may have. If a table has several, the first is read.
    unit
        A function of `conversions.py`, which gives the column in the unit that the caller wants.
    spellings
        A pattern for further names of the first role, in lower case and without punctuation.
    stages
        Whether the title may say `true`, `observed`, or neither (empty).
    may_be_empty, may_be_infinite
        Whether a cell may be empty, which gives NaN, and whether the upper edge may be `inf`.
    advice
        What it is, for a user whose table lacks it.
    names_entries
        Whether it only says which rows belong together, as an event's number does. It is then read as integers, with
        no rounding. The table may instead hold such rows as lists in one entry.
    """

    title: str
    roles: tuple[str, ...]
    unit: Callable[[Rows, Field], Array] = as_written
    spellings: str = ""
    sides: tuple[str, ...] = ("",)
    required: bool = True
    stages: tuple[str, ...] = ("", "true", "observed")
    may_be_empty: bool = False
    may_be_infinite: bool = False
    advice: str = ""
    names_entries: bool = False


class InputTable(NamedTuple):
    """A sort of input: what to call it, and its quantities.

    With `may_lack_header`, untitled columns are the quantities in order. With `refuses_others`, a column that is
    neither used nor harmless is refused, and not only named in a warning.
    """

    what: str
    quantities: tuple[Quantity, ...]
    may_lack_header: bool = False
    refuses_others: bool = False

    def meaning_of(self, title: str) -> Meaning:
        """Return what a title means in such a table."""
        return input_meaning(title, {quantity.roles[0]: quantity.spellings for quantity in self.quantities})

    def split_columns(self, columns: Columns) -> tuple[Columns, Columns]:
        """Divide the `columns` of `load`: the pairs with a name that only this input has, and those of the data."""
        titles = [quantity.title for quantity in self.quantities]

        def is_own(name: str) -> bool:
            return name in titles or bool(self.meaning_of(name).role and not meaning_of(name).role)

        own, others = [], []
        for name, column in columns or ():
            # A pair may also be in the order of pandas' rename.
            if column is not None and (is_own(name) or (is_own(column) and not meaning_of(name).role)):
                own.append((name, column))
            else:
                others.append((name, column))
        return tuple(own) or None, tuple(others) or None


class Opened(NamedTuple):
    """The cells of an input, its options, and the TOML file that gives them or could.

    With a `store`, the table has only its titles, until `read_input` fetches the columns that it needs.
    """

    table: RawTable
    options: LoadOptions
    toml: Path | None
    store: Store | None = None


class InputRows(Rows):
    """The rows of an input. None is ever dropped, so a column of floats is handed on without a copy."""

    def __init__(self, table: RawTable, options: LoadOptions, fields: list[Field]) -> None:
        super().__init__(table, options, fields)
        self.kept = self.kept.astype(np.int32)
        self.found: dict[Quantity, list[Field]] = {}
        self.converted: dict[Field, Array] = {}

    def values(self, field: Field) -> Array:
        """Return a field's numbers as the file has them. They may be the user's own array, so they are read-only."""
        self.used.add(field)
        values = self._numbers[field].values.view()
        values.flags.writeable = False
        return values

    def field(self, quantity: Quantity) -> Field:
        """Return the field of a quantity that is in `found`, or of its first edge."""
        return self.found[quantity][0]

    def numbers(self, quantity: Quantity) -> Array:
        """Return a quantity that is in `found`, in its declared unit."""
        return self.converted[self.field(quantity)]

    def edges(self, quantity: Quantity) -> tuple[Array, Array]:
        """Return the lower and the upper edges. They change places if most fall, as cosines of rising angles do."""
        first, second = (self.converted[field] for field in self.found[quantity])
        if np.mean(first > second) > 0.5:
            return second, first
        return first, second


def open_input(source: Any, given: LoadOptions | None = None) -> Opened:
    """Read the cells of a file in any of the formats of `load`, or of a table in memory.

    Only the whole name finds the TOML file: `rock.toml` beside `rock.csv` may well describe something else.
    """
    options, toml, store = given or LoadOptions(), None, store_of(source)
    if isinstance(source, str | os.PathLike):
        path, part = locate(source)
        if part is None or store is not None:
            toml = Path(f"{path}.toml")
    if toml and os.path.isfile(toml):  # noqa: PTH113, as it never raises
        own = read_sidecar(toml)
        if others := [key for key in own.origin if key not in _KEYS]:
            raise InputError(f"{toml}: {others[0]} does not apply to this table: keep only {', '.join(_KEYS)}")
        options = own.over(options)
    if store is not None:
        return Opened(store.titles_only(), options, toml, store)
    return Opened(read_long_source(source, options.decimal), options, toml)


def read_input(opened: Opened, declared: InputTable) -> InputRows:
    """Find, read and convert the declared quantities, and account for everything else.

    The caller passes on the `warnings` of the result, each of which names the source.
    """
    table, options, toml, store = opened
    where = "this table takes no options: change its columns instead"
    if toml:
        where = f"such options are keys of {toml}"
    elif any(quantity.names_entries for quantity in declared.quantities):
        where = 'in Python, name its columns as in columns={"energy_true": "E"}, and drop those to skip'
    with options_as_keys(where):
        lists = set() if store is None else _fetch(store, table, options, declared)
        rows = InputRows(table, options, _fields(table, options, declared))
        if lists:
            _number_entries(rows, declared, lists)
        for quantity in declared.quantities:
            _find(rows, quantity, declared)
        _convert(rows)
        account_for_the_rest(rows, refuse_in=declared.what if declared.refuses_others else "")
        account_for_remarks(rows)
    for key in _UNIT_KEYS:
        if key in options.origin and key not in rows.unit_keys:
            rows.warn(f"`{key}` is not used, since no column takes it")
    rows.warnings = [f"{table.source}: {as_keys(message, where)}" for message in rows.warnings]
    return rows


def as_keys(message: str, where: str) -> str:
    """Write the options that a message marks with backticks as keys of a TOML file, and say `where` they go."""

    def as_key(option: re.Match[str]) -> str:
        return f"{option[1]} = {option[2]}" if option[2] else option[1]

    message, count = _OPTION.subn(as_key, message)
    return f"{message} ({where})" if count else message


@contextmanager
def options_as_keys(where: str) -> Iterator[None]:
    """Apply `as_keys` to a refusal, so that it does not advise a flag that would act on the data."""
    try:
        yield
    except InputError as error:
        raise InputError(as_keys(str(error), where)) from None


def _fields(table: RawTable, options: LoadOptions, declared: InputTable) -> list[Field]:
    fields = []
    for number, column in enumerate(table.columns, 1):
        fields += cell_fields(column, number, declared.meaning_of)
    is_untitled = not any(column.title for column in table.columns)
    if options.columns:
        titles = ", ".join(quantity.title for quantity in declared.quantities)
        name_columns(table, fields, options.columns, declared.meaning_of, f"{titles}, skip")
    elif is_untitled and declared.may_lack_header and len(fields) == len(declared.quantities):
        for field, quantity in zip(fields, declared.quantities, strict=True):
            field.become(quantity.roles[0])
    return [part for field in fields for part in edge_fields(field)]


def _fetch(store: Store, table: RawTable, options: LoadOptions, declared: InputTable) -> set[int]:
    """Read the columns that the titles or `columns` single out, and return the indices of those that hold lists."""
    fields = _fields(store.titles_only(), options, declared)
    wanted: set[int] = set()
    for quantity in declared.quantities:
        for side in {"", *quantity.sides}:  # the cells of one column may be bins
            wanted.update(field.number - 1 for field in _best(fields, quantity, side))
    # Whether a column of text is harmless shows only in its cells.
    for index, stored in enumerate(store.columns):
        if stored.is_text and store.entries <= MAX_ROWS and is_harmless(name_and_unit(stored.title)[0]):
            wanted.add(index)
    return store.fill(table, sorted(wanted), any(quantity.names_entries for quantity in declared.quantities))


def _number_entries(rows: InputRows, declared: InputTable, lists: set[int]) -> None:
    """The items of one entry's lists belong together, even if the numbers of merged runs repeat."""
    quantity = next(quantity for quantity in declared.quantities if quantity.names_entries)
    own = rows.having(*quantity.roles)
    if any(field.number - 1 in lists for field in own):
        return
    rows.skip(*quantity.roles)
    entries = Column(quantity.title, rows.table.lines)
    rows.fields.append(Field(entries, Meaning(quantity.roles[0]), len(rows.table.columns) + 1, chosen=True))


def _best(fields: list[Field], quantity: Quantity, side: str) -> list[Field]:
    """Return the fields with the best claim to a quantity, or to one of its edges."""

    def rank(field: Field) -> tuple[bool, bool, int]:
        return field.chosen, not field.meaning.weak, -quantity.roles.index(field.role)

    rivals = [field for field in fields if field.role in quantity.roles and field.meaning.side == side]
    rivals = [field for field in rivals if _fits(field, quantity)]
    return [field for field in rivals if rank(field) == max(map(rank, rivals))]


def _find(rows: InputRows, quantity: Quantity, declared: InputTable) -> None:
    """Note the fields of a quantity. Those that lose to a better title stay unused, and are named later."""
    fields = []
    for side in quantity.sides:
        best = _best(rows.fields, quantity, side)
        refuse_rivals(rows.table, quantity.roles[0].replace("_", " "), best)
        fields += best
    if len(fields) == len(quantity.sides):
        rows.found[quantity] = fields
    elif fields or quantity.required:
        titles = ",".join(other.title for other in declared.quantities if other.required or other is quantity)
        advice = f"; {quantity.advice}" if quantity.advice else ""
        raise rows.error(
            f"it lacks a column such as {quantity.title}, among {rows.table.titles()}: for {declared.what}, give it "
            f"the header {titles}, or name them with `columns`{advice}"
        )


def _fits(field: Field, quantity: Quantity) -> bool:
    if field.parent or field.meaning.above:  # a cut in the title would be lost
        return False
    return field.meaning.stage in quantity.stages or (field.chosen and not field.meaning.stage)


def _convert(rows: InputRows) -> None:
    wanted = {field: quantity for quantity, fields in rows.found.items() for field in fields}
    for field in rows.fields:
        if field not in wanted and field.role != "skip":
            field.become("")
    for field in [field for field, quantity in wanted.items() if quantity.names_entries]:
        rows.converted[field] = _identities(rows, field)
        del wanted[field]
    unbounded = [fields[-1] for quantity, fields in rows.found.items() if quantity.may_be_infinite]
    rows.read_numbers(list(wanted), unbounded, "correct it, or remove the row")
    for field, quantity in wanted.items():
        if not quantity.may_be_empty:
            rows.refuse(np.isnan(rows.values(field)), field, "is no number: fill it in, or remove the row")
        rows.share_unit(field)
        converted = quantity.unit(rows, field)
        is_unchanged = np.array_equal(converted, rows.values(field))  # then millions of numbers are held only once
        rows.converted[field] = rows.values(field) if is_unchanged else converted


def _identities(rows: InputRows, field: Field) -> Any:
    """Return integers that are equal where the cells are. As floats, numbers of 64 bits would run together."""
    rows.used.add(field)
    cells, missing = field.column.cells, "is empty: fill it in, or remove the row"
    if cells.dtype == object:
        import pandas as pd

        codes, names = pd.factorize(cells)
        rows.refuse(np.array([is_missing(name) for name in names])[codes], field, missing)
        return codes
    if cells.dtype.kind != "f":
        return cells
    rows.refuse(np.isnan(cells), field, missing)
    is_inexact = (abs(cells) >= _LARGEST_EXACT_FLOAT) | (cells != np.round(cells))
    rows.refuse(is_inexact, field, "is no exact whole number, so it may stand for several: store integers")
    return cells.astype(np.int64)
