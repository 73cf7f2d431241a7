"""Tables that are stored column by column, in memory or in a file.

Their titles are known before any cell is read. So a table of events may have millions of rows and hundreds of
columns, of which only the needed few are fetched. If its entries hold lists, each item of a list becomes a row.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fitkit.data.cells.raw_table import MAX_NUMERIC_ROWS, Cells, Column, Lines, RawTable, check_shape, listed, quoted
from fitkit.errors import InputError


class Stored(NamedTuple):
    """A column that is not read yet. `fetch` gives an array of NumPy, pandas, Arrow or Awkward."""

    title: str
    fetch: Callable[[], Any]
    is_text: bool = False


@dataclass(eq=False)
class Store:
    """The columns of a table, how many entries they have, and what else its source says."""

    source: str
    columns: list[Stored]
    entries: int
    qualifiers: list[tuple[str, str]] = field(default_factory=list)
    free_text: str = ""
    row_names: Any = None
    warnings: list[str] = field(default_factory=list)

    def titles_only(self) -> RawTable:
        """Return the table without any row."""
        if not self.entries or not self.columns:
            raise InputError(f"{self.source} is empty: give a table with rows, and a title for each column")
        check_shape(self.source, 0, len(self.columns))
        columns = [Column(stored.title, np.empty(0)) for stored in self.columns]
        table = RawTable(self.source, columns, np.arange(0), "row", list(self.qualifiers), self.free_text)
        table.row_names, table.warnings = self.row_names, list(self.warnings)
        return table

    def whole(self) -> RawTable:
        """Return a table of data, in which every column counts and every number is a float."""
        check_shape(self.source, self.entries, len(self.columns))
        table = self.titles_only()
        self.fill(table, range(len(self.columns)), expand_lists=False)
        for index, column in enumerate(table.columns):
            if column.cells.dtype != object:
                table.columns[index] = Column(column.title, column.cells.astype(float, copy=False))
        return table

    def fill(self, table: RawTable, wanted: Collection[int], expand_lists: bool) -> set[int]:
        """Give the table its rows, with cells in the `wanted` columns and NaN in the rest. Return those of lists."""
        require_length(self.source, self.entries)
        cells, lengths = {}, {}
        for index in wanted:
            cells[index], counts = self._read(index, expand_lists)
            if counts is not None:
                lengths[index] = counts
        table.lines = np.arange(self.entries, dtype=np.int32)
        if lengths:
            counts = self._common_lengths(lengths)
            require_length(self.source, counts.sum())
            if not counts.all():
                table.warnings.append(f"left out {listed('row', table.lines[counts == 0])}: the lists are empty")
            table.lines = np.repeat(table.lines, counts)
        unread = np.broadcast_to(np.nan, len(table.lines))
        for index, stored in enumerate(self.columns):
            own = cells.pop(index, unread)
            if lengths and index in wanted and index not in lengths:
                own = own[table.lines]
            table.columns[index] = Column(stored.title, own)
        return set(lengths)

    def _read(self, index: int, expand_lists: bool) -> tuple[Cells, Lines | None]:
        stored = self.columns[index]
        values = stored.fetch()
        if len(values) != self.entries:
            raise InputError(
                f"{self.source}: the column {quoted(stored.title)} has {len(values):,} rows, and another "
                f"{self.entries:,}: give them one length"
            )
        values, counts = _items(values)
        if counts is None:
            return _cells(values), None
        if _items(values)[1] is not None:
            raise InputError(f"{self.source}: the column {quoted(stored.title)} has lists of lists: flatten it once")
        if expand_lists:
            return _cells(values), counts
        # Outside a table of events, a pair may be the edges of a bin.
        check_shape(self.source, counts.sum() // 2)
        lists = np.split(_cells(values), np.cumsum(counts)[:-1])
        return np.array([str(items.tolist()) if len(items) else "" for items in lists], dtype=object), None

    def _common_lengths(self, lengths: dict[int, Lines]) -> Lines:
        first, *others = lengths
        for other in others:
            differs = lengths[first] != lengths[other]
            if differs.any():
                one, another = (quoted(self.columns[index].title) for index in (first, other))
                raise InputError(
                    f"{self.source}, row {differs.argmax()}: the lists in {one} and {another} differ in length: "
                    "give each an item for every muon"
                )
        if not lengths[first].any():
            raise InputError(f"{self.source}: every list in {quoted(self.columns[first].title)} is empty: fill them")
        return lengths[first]


def require_length(source: str, rows: int) -> None:
    """Refuse a column that is too long, before it is read."""
    if rows > MAX_NUMERIC_ROWS:
        raise InputError(f"{source} has more than {MAX_NUMERIC_ROWS:,} rows, the limit: keep only the selected events")


def library_of(values: Any) -> str:
    """Return the package that an object comes from, without importing any."""
    return type(values).__module__.partition(".")[0]


def with_unit(title: str, unit: Any) -> str:
    """Return a title with the unit that its column carries, if it has one."""
    text = "" if unit is None else str(unit)
    return f"{title} [{text}]" if text else title


def _items(values: Any) -> tuple[Any, Lines | None]:
    """Return a column of lists as all their items and the length of each list, and any other column with None."""
    if library_of(values) == "awkward":
        return _awkward_items(values)
    if library_of(values) == "pyarrow":
        return _arrow_items(values)
    if values.ndim > 1:
        return values.reshape(-1, *values.shape[2:]), np.full(len(values), values.shape[1])
    if hasattr(values.dtype, "pyarrow_dtype"):
        return _arrow_items(values.array.__arrow_array__())
    if values.dtype != object or not any(map(_is_list, values)):
        return values, None
    import pandas as pd

    lists = [() if cell is None else cell for cell in values]
    counts = np.array([len(cell) if isinstance(cell, list | tuple) else np.size(cell) for cell in lists])
    if all(type(cell) is np.ndarray and cell.ndim == 1 for cell in lists):
        return np.concatenate(lists), counts
    items = pd.Series(lists, dtype=object)[counts > 0].explode()
    return items.mask([item is np.ma.masked for item in items]).infer_objects(), counts


def _is_list(cell: Any) -> bool:
    return isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim > 0)


def _awkward_items(values: Any) -> tuple[Any, Lines | None]:
    import awkward as ak

    if values.ndim > 1:
        return ak.flatten(values, axis=1), ak.to_numpy(ak.fill_none(ak.num(values, axis=1), 0))
    return ak.to_numpy(values), None


def _arrow_items(values: Any) -> tuple[Any, Lines | None]:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_list(values.type) or pa.types.is_large_list(values.type) or pa.types.is_fixed_size_list(values.type):
        return pc.list_flatten(values), pc.list_value_length(values).fill_null(0).to_numpy().astype(np.int64)
    if pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
        return values.to_numpy(zero_copy_only=False), None
    return values.to_pandas(), None


def _cells(values: Any) -> Cells:
    """Return floats, whole numbers or text. A null or a masked cell is NaN or empty, never what lies under it."""
    values = _items(values)[0]
    if isinstance(values, np.ma.MaskedArray):
        cells, masked = _cells(np.asarray(values.data)), np.ma.getmaskarray(values)
        if not masked.any():
            return cells
        return np.where(masked, "" if cells.dtype == object else np.nan, cells)
    if values.dtype.kind == "V" and isinstance(values, np.ndarray):  # records within a record
        return np.array([str(cell) for cell in values], dtype=object)
    if values.dtype.kind in "iu" and isinstance(values.dtype, np.dtype):
        fits_half = values.dtype.itemsize > 4 and values.size > 0 and -(2**31) <= values.min() <= values.max() < 2**31
        return np.asarray(values, dtype=np.int32 if fits_half else None)
    if values.dtype.kind == "f" and isinstance(values, np.ndarray):
        return np.asarray(values, dtype=float)
    import pandas as pd

    column = pd.Series(values)
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(dtype=getattr(column.dtype, "numpy_dtype", None))
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # cells such as dictionaries, which have no hash
        codes, distinct = np.arange(len(column)), column
    return np.array([*map(_text, distinct), ""], dtype=object)[codes]


def _text(cell: Any) -> str:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    return f"{cell:.17e}" if isinstance(cell, float) else str(cell).strip()
