"""A covariance or response matrix, from a file or an array, in the order of the data's rows."""

import io
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.attributes import MAX_COVARIANCE_POINTS
from fitkit.data.cells.numbers import decimal_marks, is_number, to_numbers
from fitkit.data.cells.raw_table import Column, RawTable, quoted
from fitkit.data.guessing.prose import mention
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.readers.decoding import read_bytes
from fitkit.data.readers.dispatch import locate, read_file
from fitkit.data.tables.rows import Rows
from fitkit.errors import InputError
from fitkit.inputs import units

_LARGEST = 1e100
_SAME_BIN = 1e-4
_PLAIN_WORD = re.compile(r"cov\w*|corr\w*|matrix|element|value|tot\w*|full|stat\w*|sys\w*|and|of|the|flux|phi|[cvij]+")


def read_matrix(rows: Rows, key: str) -> Array:
    """Return the matrix that the option `key` gives, without the rows and columns of dropped points."""
    given, size = getattr(rows.options, key), len(rows.table.lines)
    if size > MAX_COVARIANCE_POINTS:
        raise rows.error(f"a {key} may span at most {MAX_COVARIANCE_POINTS:,} points, not {size:,}: use coarser bins")
    is_file = isinstance(given, str | os.PathLike)
    matrix = checks.finite(f"the {key}", _from_file(rows, given, key) if is_file else given)
    where = os.fspath(given) if is_file else "the array given"
    if matrix.shape != (size, size):
        raise rows.error(
            f"the {key} in {where} has shape {matrix.shape}: give `{key}` a {size} x {size} "
            "matrix, with a row and a column for each row of the data, in the same order"
        )
    if hasattr(given, "columns"):
        _refuse_other_order(rows, given, key)
    if (abs(matrix) > _LARGEST).any():
        raise rows.error(f"the {key} in {where} has elements above {_LARGEST:g}: correct them")
    rows.understood.append(f"{key}: {where}")
    return matrix[np.ix_(rows.kept, rows.kept)]


def _refuse_other_order(rows: Rows, frame: Any, key: str) -> None:
    """A DataFrame keeps its labels when it is sorted, which shows whether it still pairs with the data."""
    names = list(range(len(frame)) if rows.table.row_names is None else rows.table.row_names)
    if any(set(labels) == set(names) and list(labels) != names for labels in (frame.index, frame.columns)):
        raise rows.error(
            f"the {key} has the labels of the data's rows in another order: sort it as the data are, with "
            ".loc[index, index], or pass its .values if it is in their order already"
        )


def _from_file(rows: Rows, source: Any, key: str) -> Any:
    path, part = locate(source)
    if path.suffix.lower() == ".npy":
        return _from_npy(path)
    table, size = read_file(path, part), len(rows.table.lines)
    for message in table.warnings:
        rows.warn(f"{table.source}: {message}")
    if words := mention(table.free_text, "scale", "relative"):
        rows.warn(f"{table.source} mentions {quoted(words)}, but its numbers are read as they stand: check them")
    columns = table.columns
    if len(columns) == size + 1 and len(table.lines) == size and _is_index([str(cell) for cell in columns[0].cells]):
        columns = columns[1:]
    numbers = np.transpose([_elements(table, column, rows.options.decimal) for column in columns])
    is_list = len(numbers) in (size * size, size * (size + 1) // 2) and len(columns) in (3, 5, 7) and size > 2
    if key == "covariance" and (is_list or (table.origin and len(columns) % 2)):
        return _from_list(rows, table, numbers)
    # pandas numbers the columns in a header, which reads as a row.
    if len(numbers) == size + 1 and any(
        np.array_equal(numbers[0, -size:], start + np.arange(size)) for start in (0, 1)
    ):
        return numbers[1:, -size:]
    return numbers


def _elements(table: RawTable, column: Column, decimal: str | None) -> Array:
    cells = column.cells
    if column is table.columns[0] and not str(cells[0]) and len(cells) == len(table.columns):
        cells = np.array(["0", *cells[1:]], dtype=object)  # the empty corner above pandas' index
    values, percent = to_numbers(cells, decimal_marks([column], decimal), partial(table.place, column=column))
    if np.isnan(values).any():
        place = table.place(int(np.isnan(values).argmax()), column)
        raise InputError(f"{place}: the matrix has no value here: give every element, on both sides")
    return np.where(percent, values / 100, values)


def _from_list(rows: Rows, table: RawTable, numbers: Array) -> Array:
    """Read a row for each element, with its two bins before it, as HEPData lists a covariance."""
    size, half, title = len(rows.table.lines), numbers.shape[1] // 2, table.columns[-1].title
    bins, index = np.unique(np.vstack([numbers[:, :half], numbers[:, half:-1]]), axis=0, return_inverse=True)
    if len(bins) != size:
        raise InputError(
            f"{table.source} has {len(bins)} bins and the data have {size} rows: give the data's own matrix"
        )
    first, second = index.reshape(2, -1)
    if len(np.unique(first * size + second)) < len(first):
        raise InputError(f"{table.source} lists an element twice: give each once")
    matrix = np.full((size, size), np.nan)
    matrix[second, first] = numbers[:, -1]  # a triangle stands for both
    matrix[first, second] = numbers[:, -1]
    if np.isnan(matrix).any():
        raise InputError(f"{table.source} lacks elements: list all {size} x {size}, or one triangle")
    order = _bin_of_each_row(rows, table, bins)
    return matrix[np.ix_(order, order)] * _factor_in_title(rows, table, title)


def _factor_in_title(rows: Rows, table: RawTable, title: str) -> float:
    """Return the factor to the square of the data's unit, and question whatever else the title says."""
    found, written = name_and_unit(title)
    if any(word.startswith("correlation") for word in found):
        raise InputError(f"{table.source} holds correlations: multiply each by its two errors, to give a covariance")
    if any(word.startswith("sys") for word in found) and not any(word.startswith(("stat", "tot")) for word in found):
        raise InputError(
            f"{table.source}: {quoted(title)} holds only systematic errors, and a covariance replaces the bars: "
            "add the squares of the statistical errors to its diagonal, and call it the total"
        )
    if not all(_PLAIN_WORD.fullmatch(word) for word in found):
        rows.warn(f"the title {quoted(title)} is not applied: check that it means the covariance of the fluxes")
    if not written:
        return 1.0
    flux = rows.one("flux")
    own = units.flux_unit(units.square_root(written))
    of_data = units.flux_unit(rows.options.flux_unit or (flux and flux.meaning.unit) or "cm-2")
    if own is None or of_data is None or (of_data.per_steradian is not None and own[1:] != of_data[1:]):
        raise InputError(f"{table.source}: the unit of {quoted(title)} is not the square of a flux's: correct it")
    return (own.factor / of_data.factor) ** 2


def _bin_of_each_row(rows: Rows, table: RawTable, bins: Array) -> Any:
    """Match the matrix's bins to the data's rows by their values, or by their numbers if they only have those."""
    own, listed = [], []
    for column, values in zip(table.columns, bins.T, strict=False):
        meaning = column.meaning or meaning_of(column.title)
        if meaning.role and (field := rows.one(meaning.role, side=meaning.side)):
            marks = decimal_marks([field.column], rows.options.decimal)
            own.append(
                to_numbers(
                    field.column.cells, marks, partial(rows.table.place, column=field.column, label=field.label)
                ).values
            )
            listed.append(values)
    if not own and bins.shape[1] == 1 and (np.diff(bins[:, 0]) == 1).all():
        return np.arange(len(bins))
    order = np.argsort(np.lexsort(own[::-1]) if own else [])
    if not own or not np.allclose(np.array(listed)[:, order], own, rtol=_SAME_BIN, atol=0):
        raise InputError(
            f"the bins of {table.source} are not those of {rows.table.source}: give them the data's titles and "
            "values, or number them as the data's rows"
        )
    return order


def _is_index(cells: list[str]) -> bool:
    counting = any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))
    return counting or not any(map(is_number, cells))


def _from_npy(path: Path) -> Any:
    data = read_bytes(path, 8 * MAX_COVARIANCE_POINTS**2 + 1000)
    try:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy has no one error for a damaged file
        raise InputError(f"{path} is not a NumPy array of numbers ({error}): save it with numpy.save") from None
