"""A covariance or response matrix, from a file or an array, in the order of the data's rows."""

import io
import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.attributes import MAX_COVARIANCE_POINTS
from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.numbers import decimal_marks, is_number, to_numbers
from fitkit.data.cells.raw_table import Column, RawTable, quoted
from fitkit.data.guessing.prose import mention
from fitkit.data.guessing.titles import input_meaning, meaning_of
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.readers.decoding import read_bytes
from fitkit.data.readers.dispatch import read_file, root_histogram
from fitkit.data.readers.histogram import Bins, content_texts, flow_warnings, is_histogram, read_axes
from fitkit.data.readers.parts import locate
from fitkit.data.tables.matching import bin_of_each_row, bins_of_cells, converted, labels_of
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
    where = os.fspath(given) if isinstance(given, str | os.PathLike) else "the array given"
    numbers, axes = _numbers_and_axes(rows, given, key)
    matrix = checks.finite(f"the {key}", numbers)
    if matrix.shape != (size, size):
        raise rows.error(
            f"the {key} in {where} has shape {matrix.shape}: give `{key}` a {size} x {size} "
            "matrix, with a row and a column for each row of the data, in the same order"
        )
    if hasattr(given, "columns"):
        _refuse_other_order(rows, given, key)
    if axes:
        matrix = _sorted_by_labels(rows, matrix, axes, key)
    if (abs(matrix) > _LARGEST).any():
        raise rows.error(f"the {key} in {where} has elements above {_LARGEST:g}: correct them")
    rows.understood.append(f"{key}: {where}")
    return matrix[np.ix_(rows.kept, rows.kept)]


def _numbers_and_axes(rows: Rows, given: Any, key: str) -> tuple[Any, list[Bins]]:
    """Return the elements, and the labels of the rows and of the columns if there are any."""
    found = (given, f"the {key}") if is_histogram(given) else root_histogram(given)
    if found:
        histogram, source = found
        axes = read_axes(histogram, source, rows.warnings)
        rows.warnings += [f"{source}: {text}" for text in flow_warnings(histogram, "something", "widen the axes")]
        if key == "response" and not any(axis.meaning.stage for axis in axes):
            rows.warn('the first axis of the response is taken for the observed one: title them "reco" and "true"')
        titles = [title for title in content_texts(histogram) if key == "covariance" and " " in title]
        factor = _factor_in_title(rows, source, titles[0]) if titles else 1.0
        return factor * histogram.values(), axes
    if isinstance(given, str | os.PathLike):
        return _from_file(rows, given, key)
    if not (hasattr(given, "columns") and hasattr(given, "index")):
        return given, []
    own = rows.table.row_names
    if own is not None and list(given.index) == list(given.columns) == list(own) and given.index.name is None:
        return given, []
    return given, [_axis(rows, str(labels.name or ""), labels) for labels in (given.index, given.columns)]


def _axis(rows: Rows, title: str, labels: Any) -> Bins:
    """Read labels such as `0.5`, `0.4-0.6` or `bin3`."""
    cells = [re.sub(r"(?i)^(?:bin|point|row|col(?:umn)?)[ _]*(?=\d+$)", "", str(label)) for label in labels]
    column = Column(title, np.array(cells, dtype=object))
    return bins_of_cells(title, input_meaning(title, {}), [column], rows.options.decimal)


def _sorted_by_labels(rows: Rows, matrix: Array, axes: list[Bins], key: str) -> Array:
    """Put the rows and the columns in the data's order, and a response's observed axis first."""
    source, labels = f"the {key}", labels_of(rows)
    first, second = axes
    stages = (first.meaning.stage, second.meaning.stage)
    if key == "response" and ("mixed" in stages or stages[0] == stages[1] != ""):
        rows.warn("the response's rows are taken for the observed bins, and its columns for the true ones: check that")
    elif key == "response" and (stages[0] == "true" or stages[1] == "observed"):
        matrix, first, second = matrix.T, second, first
    names, others = (axis.names or tuple(map(str, np.asarray(axis.edges).tolist())) for axis in (first, second))
    if sorted(names) == sorted(others) and len(set(names)) == len(names):  # then one title serves both
        matrix = matrix[:, [others.index(name) for name in names]]
        first = second = first._replace(meaning=first.meaning if first.title else second.meaning)
    orders = []
    for axis in (first, second):
        axis = converted(axis, source, rows.warnings, rows.options)
        order = bin_of_each_row(axis, labels, len(matrix), source, rows.warnings)
        if len(np.unique(order)) < len(order):
            raise rows.error(f"several rows fall into one bin of the {key}: give both the same bins")
        orders.append(order)
    return matrix[np.ix_(*orders)]


def _refuse_other_order(rows: Rows, frame: Any, key: str) -> None:
    """A DataFrame keeps its labels when it is sorted, which shows whether it still pairs with the data."""
    names = list(range(len(frame)) if rows.table.row_names is None else rows.table.row_names)
    if any(set(labels) == set(names) and list(labels) != names for labels in (frame.index, frame.columns)):
        raise rows.error(
            f"the {key} has the labels of the data's rows in another order: sort it as the data are, with "
            ".loc[index, index], or pass its .values if it is in their order already"
        )


def _from_file(rows: Rows, source: Any, key: str) -> tuple[Any, list[Bins]]:
    path, part = locate(source)
    if path.suffix.lower() == ".npy":
        return _from_npy(path), []
    table, size = read_file(path, part), len(rows.table.lines)
    for message in table.warnings:
        rows.warn(f"{table.source}: {message}")
    if words := mention(table.free_text, "scale", "relative"):
        rows.warn(f"{table.source} mentions {quoted(words)}, but its numbers are read as they stand: check them")
    columns, length = table.columns, len(table.lines)
    is_list = length in (size * size, size * (size + 1) // 2) and len(columns) in (3, 5, 7) and size > 2
    if key == "covariance" and (is_list or (table.origin and len(columns) % 2)):
        return _from_list(rows, table, _numbers(rows, table, columns)), []
    # A header of numbers reads as a row. pandas leaves the corner above its index empty.
    corner = str(columns[0].cells[0])
    is_counted = any([str(column.cells[0]) for column in columns] == _counting(start, size) for start in (0, 1))
    has_header_row = length == size + 1 and (is_counted or not is_number(corner))
    has_index = len(columns) == size + 1 and length == size + has_header_row
    body = columns[1:] if has_index else columns
    header = [column.cells[0] if has_header_row else column.title for column in body]
    for line in [] if all(header) else table.free_text.splitlines():  # without its corner, it reads as a remark
        cells = re.findall(r"[\[(][^\])]*[\])]|\S+", line)
        if len(cells) == size and all(map(holds_number, cells)):
            header = cells
    numbers = _numbers(rows, table, body, first_row=int(has_header_row))
    if not (has_index or all(header)):
        return numbers, []
    index = columns[0].cells[has_header_row:] if has_index else header
    title = (corner if has_header_row else columns[0].title) if has_index else ""
    axes = [_axis(rows, title, index), _axis(rows, "", header if all(header) else index)]
    if has_index and not all(header) and axes[0].edges is not None and axes[0].is_points:
        unmatched: list[str] = []
        bin_of_each_row(axes[0], labels_of(rows), size, table.source, unmatched)
        if unmatched:  # then it is a column too many, and no index
            return _numbers(rows, table, columns), []
    return numbers, axes


def _counting(start: int, size: int) -> list[str]:
    return [str(start + number) for number in range(size)]


def _numbers(rows: Rows, table: RawTable, columns: list[Column], first_row: int = 0) -> Array:
    parts = [replace(column, cells=column.cells[first_row:]) for column in columns]
    body = replace(table, columns=parts, lines=table.lines[first_row:])
    return np.transpose([_elements(body, column, rows.options.decimal) for column in parts])


def _elements(table: RawTable, column: Column, decimal: str | None) -> Array:
    cells = column.cells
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
    return matrix[np.ix_(order, order)] * _factor_in_title(rows, table.source, title)


def _factor_in_title(rows: Rows, source: str, title: str) -> float:
    """Return the factor to the square of the data's unit, and question whatever else the title says."""
    found, written = name_and_unit(title)
    if any(word.startswith("correlation") for word in found):
        raise InputError(f"{source} holds correlations: multiply each by its two errors, to give a covariance")
    if any(word.startswith("sys") for word in found) and not any(word.startswith(("stat", "tot")) for word in found):
        raise InputError(
            f"{source}: {quoted(title)} holds only systematic errors, and a covariance replaces the bars: "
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
        raise InputError(f"{source}: the unit of {quoted(title)} is not the square of a flux's: correct it")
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


def _from_npy(path: Path) -> Any:
    data = read_bytes(path, 8 * MAX_COVARIANCE_POINTS**2 + 1000)
    try:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy has no one error for a damaged file
        raise InputError(f"{path} is not a NumPy array of numbers ({error}): save it with numpy.save") from None
