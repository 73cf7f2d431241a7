"""A covariance or response matrix, from a file or an array, in the order of the data's rows."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.readers.cells import decimal_marks
from fitkit.data.readers.cells import is_number
from fitkit.data.readers.cells import to_numbers
from fitkit.data.build.points import Rows
from fitkit.data.readers.decoding import read_bytes
from fitkit.data.readers.dispatch import locate
from fitkit.data.readers.dispatch import read_file
from fitkit.errors import InputError


def read_matrix(points: Rows, key: str) -> Array:
    """Return the matrix that the option `key` gives, without the rows and columns of dropped points."""
    given, size = getattr(points.options, key), len(points.table.lines)
    named = isinstance(given, str | os.PathLike)
    matrix = checks.finite(f"the {key}", _from_file(given, size, points.options.decimal) if named else given)
    where = os.fspath(given) if named else "the array given"
    if matrix.shape != (size, size):
        raise points.error(
            f"the {key} in {where} has shape {matrix.shape}: give --{key} a {size} x {size} "
            "matrix, with a row and a column for each row of the data, in the same order"
        )
    if (abs(matrix) > 1e100).any():
        raise points.error(f"the {key} in {where} has elements above 1e100: correct them")
    points.understood.append(f"{key}: {where}")
    return matrix[np.ix_(points.rows, points.rows)]


def _from_file(source: Any, size: int, decimal: str | None) -> Any:
    path, part = locate(source)
    if path.suffix.lower() == ".npy":
        return _from_npy(path)
    table = read_file(path, part)
    columns = table.columns
    if len(columns) == size + 1 and _is_index([str(cell) for cell in columns[0].cells]):
        columns = columns[1:]
    marks = decimal_marks(columns, decimal)
    matrix = []
    for column in columns:
        values, percent = to_numbers(table, column, marks)
        if np.isnan(values).any():
            place = table.place(int(np.isnan(values).argmax()), column)
            raise InputError(f"{place}: the matrix has no value here: give every element, on both sides")
        matrix.append(np.where(percent, values / 100, values))
    rows = np.transpose(matrix)
    # pandas numbers the columns in a header, which reads as a row.
    numbered = rows.shape == (size + 1, size) and any((rows[0] == start + np.arange(size)).all() for start in (0, 1))
    return rows[1:] if numbered else rows


def _is_index(cells: list[str]) -> bool:
    counting = any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))
    return counting or not any(map(is_number, cells))


def _from_npy(path: Path) -> Any:
    data = read_bytes(path)
    try:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy has no one error for a damaged file
        raise InputError(f"{path} is not a NumPy array of numbers ({error}): save it with numpy.save") from None
