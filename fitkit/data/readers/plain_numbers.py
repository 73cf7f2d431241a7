"""A quick way through long tables that hold nothing but plain numbers, such as effective areas and maps."""

import dataclasses
import io
from pathlib import Path

import numpy as np

from fitkit.data.cells.numbers import decimal_marks, to_numbers
from fitkit.data.cells.raw_table import MAX_NUMERIC_ROWS, RawTable
from fitkit.data.readers.decoding import decode, read_bytes
from fitkit.data.readers.delimited import numbered_lines, read_delimited
from fitkit.data.readers.ecsv import is_ecsv
from fitkit.data.readers.hepdata_csv import is_hepdata_csv
from fitkit.errors import InputError

_SAMPLE_LINES = 200
_PLAIN_BYTES = b"0123456789.eE+-infa, \t\n"


def read_plain_numbers(path: Path) -> RawTable | None:
    """Return the table, or None if it is short or anything in it needs the general reader.

    That reader takes the first lines, and so says what the titles are. NumPy then reads all the rows, and must
    find the same numbers in those lines.
    """
    data = read_bytes(path).replace(b"\r\n", b"\n")
    *first_lines, rest = data.split(b"\n", _SAMPLE_LINES)
    if len(first_lines) < _SAMPLE_LINES or rest.translate(None, _PLAIN_BYTES):
        return None
    try:
        text = decode(b"\n".join(first_lines), str(path))[0]
        if is_ecsv(text) or is_hepdata_csv(text):
            return None
        sample = read_delimited(numbered_lines(text, str(path)), str(path))
        marks = decimal_marks(sample.columns, None)
        expected = np.transpose([to_numbers(column.cells, marks, str, infinite=True)[0] for column in sample.columns])
        first_line = int(sample.lines[0])
        body = data.split(b"\n", first_line - 1)[-1].rstrip(b"\n") + b"\n"
        del data, rest
        row_count = body.count(b"\n")
        if row_count > MAX_NUMERIC_ROWS:
            return None
        numbers = np.loadtxt(io.BytesIO(body.replace(b",\n", b",nan\n")), delimiter=_separator(body), ndmin=2)
    except (InputError, ValueError):
        return None
    if len(numbers) != row_count or not np.array_equal(numbers[: len(expected)], expected, equal_nan=True):
        return None
    columns = [
        dataclasses.replace(column, cells=cells) for column, cells in zip(sample.columns, numbers.T, strict=True)
    ]
    return dataclasses.replace(sample, columns=columns, lines=first_line + np.arange(row_count))


def _separator(body: bytes) -> str | None:
    return "," if b"," in body else None
