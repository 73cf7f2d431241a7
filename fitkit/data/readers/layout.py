"""Find the title, the header, the row of units and the data in a sheet or a text file."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from fitkit.data.headers.titles import meaning_of
from fitkit.data.readers.cells import is_missing, is_number, spread_power
from fitkit.data.readers.limits import MAX_HEAD_LINES, MAX_TITLE_CHARACTERS, check_shape
from fitkit.data.readers.raw_table import Cells, Column, Lines, RawTable, listed, quoted
from fitkit.errors import InputError
from fitkit.inputs.spelling import plain_text
from fitkit.inputs.units import looks_like_unit

# A spreadsheet's `#N/A` or `#DIV/0!` in the first column is a cell, not a comment.
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|//|[%!])[#%!]*')


class Row(NamedTuple):
    """The stripped cells of one row, and whether it is a comment."""

    cells: list[str]
    comment: bool = False


class Head(NamedTuple):
    """The titles, with their units, the index of the first row of data, and the text above it."""

    titles: list[str]
    start: int
    preamble: str


def holds_number(cell: str) -> bool:
    """Whether a cell is a number, or two of them such as a bin or a value with its error."""
    if is_number(cell):
        return True
    halves = re.split(r"(?<=[0-9])\s*(?:±|\+/?-|--?|–)\s*", spread_power(cell[:100]))
    return len(halves) == 2 and all(map(is_number, halves))


def first_full_row(rows: list[Row], source: str) -> int:
    """Return the index of the first row that has numbers wherever the typical row has them."""
    shapes = [
        frozenset() if row.comment else frozenset(i for i, cell in enumerate(row.cells[:50]) if holds_number(cell))
        for row in rows
    ]
    counts = Counter(shape for shape in shapes if len(shape) > 1) or Counter(filter(None, shapes))
    if not counts:
        raise InputError(
            f"{source} has no row of numbers in its first {MAX_HEAD_LINES} lines: give a table with a header "
            "such as cos_theta,flux,error and a point on each line"
        )
    typical = max(counts, key=lambda shape: counts[shape] * len(shape))
    return next(i for i, shape in enumerate(shapes) if shape >= typical and known_titles(rows[i].cells) < 2)


def known_titles(cells: list[str]) -> int:
    """Count the cells that name a quantity."""
    return sum(bool(meaning_of(cell).role) for cell in cells[:50] if cell and not is_number(cell))


def read_head(rows: list[Row], first: int) -> Head:
    """Take apart the rows above the `first` full row of data."""
    header = _header_index(rows[:first], sum(map(bool, rows[first].cells)))
    titles = [] if header is None else list(rows[header].cells)
    start, used = first, {header}
    for index in range(0 if header is None else header + 1, first):
        row = rows[index]
        if header is not None and _is_unit_row(row.cells) and (not row.comment or len(row.cells) == len(titles)):
            titles += [""] * (len(row.cells) - len(titles))
            for position, unit in enumerate(row.cells):
                if not _is_blank_unit(unit):
                    titles[position] += f" [{_unbracketed(unit)}]"
            used.add(index)
        elif not row.comment and any(row.cells) and (header is not None or _is_damaged_data(row.cells)):
            start = index  # a row with a gap or a slip is data too, and must not pass for a title
            break
    above = [" ".join(row.cells) for index, row in enumerate(rows[:start]) if index not in used]
    return Head([" ".join(title.split()) for title in titles], start, "\n".join(above))


def make_table(source: str, head: Head, body: Cells, lines: Lines, line_word: str) -> RawTable:
    """Put titles on a grid of text, without its empty rows and columns and the notes under it."""
    filled = (body != "").any(axis=1)
    body, lines = body[filled], lines[filled]
    end = len(body)
    while end > 1 and not any(holds_number(cell) for cell in body[end - 1]):
        end -= 1
    warnings = []
    if end < len(body):
        warnings.append(f"ignored {listed(line_word, lines[end:])}, with no number: {quoted(' '.join(body[end]))}")
    body, lines = body[:end], lines[:end]
    check_shape(source, *body.shape)
    titles = head.titles + [""] * (body.shape[1] - len(head.titles))
    grid = [*body.T, *[np.full(len(body), "", dtype=object)] * (len(titles) - body.shape[1])]
    columns = [Column(title, cells) for title, cells in zip(titles, grid, strict=True) if title or cells.any()]
    return RawTable(source, columns, lines, line_word, preamble=head.preamble, warnings=warnings)


def _header_index(rows: list[Row], width: int) -> int | None:
    scores = {
        index: known_titles(row.cells)
        for index, row in enumerate(rows)
        if sum(map(bool, row.cells)) > 1 and not _is_unit_row(row.cells)
    }
    wordy = [
        index
        for index, score in scores.items()
        if (score > 1 or not any(map(holds_number, rows[index].cells))) and not all(map(is_missing, rows[index].cells))
    ]
    fitting = [index for index in wordy if 0 <= width - sum(map(bool, rows[index].cells)) <= 1]
    named = [index for index in wordy if scores[index] > 1 and not rows[index].comment]
    named = [index for index in named if index in fitting] or named
    wide = [index for index in wordy if not rows[index].comment and len(rows[index].cells) >= width]
    candidates = named or wide[-1:] or fitting
    return max(candidates, key=lambda index: (scores[index], index), default=None)


def _is_damaged_data(cells: list[str]) -> bool:
    numbers = sum(map(holds_number, cells))
    return holds_number(cells[0]) or (bool(cells[0]) and 2 * numbers >= sum(map(bool, cells)) > 2)


def _unbracketed(cell: str) -> str:
    cell = cell[:MAX_TITLE_CHARACTERS]
    return cell[1:-1].strip() if re.fullmatch(r"\[.*\]|\([^()]*\)|\(.*\(.*\).*\)", cell, re.DOTALL) else cell


def _is_blank_unit(cell: str) -> bool:
    return is_missing(_unbracketed(cell)) or _unbracketed(cell).lower() in ("1", "dimensionless", "unitless")


def _is_unit_row(cells: list[str]) -> bool:
    written = [cell for cell in cells[:50] if not _is_blank_unit(cell)]
    if any(map(holds_number, written)) or known_titles(written) > 1:
        return False
    bracketed = any(cell.startswith("[") for cell in cells) and all(cell.startswith("[") for cell in written)
    return bracketed or any(looks_like_unit(plain_text(cell[:200])) for cell in written)
