"""A quick way through long tables that hold nothing but plain numbers, such as effective areas and maps."""

import codecs
import contextlib
import dataclasses
import io
from pathlib import Path

import numpy as np

from fitkit.data.cells.numbers import decimal_marks, to_numbers
from fitkit.data.cells.raw_table import Cells, RawTable
from fitkit.data.readers.columnar import require_length
from fitkit.data.readers.decoding import decode
from fitkit.data.readers.delimited import numbered_lines, read_delimited
from fitkit.data.readers.ecsv import is_ecsv
from fitkit.data.readers.hepdata_csv import is_hepdata_csv
from fitkit.errors import InputError

MAX_PLAIN_CELLS = 120_000_000

_SAMPLE_LINES = 200
_BLOCK_BYTES = 2**24
_PLAIN_BYTES = b"0123456789.eE+-infa, \t\n"


def read_plain_numbers(path: Path) -> RawTable | None:
    """Return the table, or None if it is short or anything in it needs the general reader.

    That reader takes the first lines, and so says what the titles are. NumPy then reads all the rows, a block at a
    time, and must find the same numbers in those lines.
    """
    try:
        sample = _sample(path)
        if sample is None:
            return None
        marks = decimal_marks(sample.columns, None)
        expected = [to_numbers(column.cells, marks, str, infinite=True)[0] for column in sample.columns]
    except (InputError, OSError):
        return None
    first_line = int(sample.lines[0])
    try:
        found = _columns(path, first_line, len(expected))
    except InputError:
        raise
    except (ValueError, OSError):
        return None
    columns = []
    for column, cells, first in zip(sample.columns, found, expected, strict=True):
        if not np.array_equal(cells[: len(first)].astype(float), first, equal_nan=True):
            return None
        columns.append(dataclasses.replace(column, cells=cells))
    return dataclasses.replace(sample, columns=columns, lines=first_line + np.arange(len(found[0])))


def _sample(path: Path) -> RawTable | None:
    with path.open("rb") as stream:
        *lines, _ = stream.read(_BLOCK_BYTES).replace(b"\r\n", b"\n").split(b"\n", _SAMPLE_LINES)
    if len(lines) < _SAMPLE_LINES or lines[-1].translate(None, _PLAIN_BYTES):
        return None
    text = decode(b"\n".join(lines), str(path))[0]
    if is_ecsv(text) or is_hepdata_csv(text):
        return None
    return read_delimited(numbered_lines(text, str(path)), str(path))


def _columns(path: Path, first_line: int, width: int) -> list[Cells]:
    """Raise a ValueError if a line is not `width` plain numbers."""
    pieces: list[list[Cells]] = [[] for _ in range(width)]
    row_count = 0
    with path.open("rb") as stream:
        for _ in range(first_line - 1):
            stream.readline()
        for block in iter(lambda: stream.read(_BLOCK_BYTES) + stream.readline(_BLOCK_BYTES), b""):
            block = block.replace(b"\r\n", b"\n").removeprefix(codecs.BOM_UTF8)
            if not stream.peek(1):
                block = block.rstrip(b"\n") + b"\n"
            for piece, cells in zip(pieces, _block_columns(block), strict=True):
                piece.append(cells)
            row_count += block.count(b"\n")
            require_length(str(path), row_count)
            if row_count * width > MAX_PLAIN_CELLS:
                raise InputError(f"{path} has more than {MAX_PLAIN_CELLS:,} cells, the limit: remove unused columns")
    columns = []
    while pieces:
        columns.append(np.concatenate(pieces.pop(0)))
    return columns


def _block_columns(block: bytes) -> list[Cells]:
    if block.translate(None, _PLAIN_BYTES) or not block.strip():
        raise ValueError("not plain numbers")
    filled = block.replace(b",\n", b",nan\n")
    separator = "," if b"," in block else None
    numbers = np.loadtxt(io.BytesIO(filled), delimiter=separator, ndmin=2)
    if len(numbers) != block.count(b"\n"):
        raise ValueError("a blank line")
    columns = []
    for index, cells in enumerate(numbers.T):
        # A float would round the number of an event, so whole numbers are kept as such.
        whole = abs(cells).max() < 2.0**63 and (cells == np.round(cells)).all()
        if whole and abs(cells).max() >= 2.0**53:
            with contextlib.suppress(ValueError):
                cells = np.loadtxt(io.BytesIO(filled), np.int64, delimiter=separator, usecols=index, ndmin=1)
        elif whole:
            cells = cells.astype(np.int64)
        columns.append(cells.copy())
    return columns
