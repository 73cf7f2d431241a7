"""Find the header, the row of units and the first row of data in a sheet or a text file."""

import re
from collections import Counter
from typing import NamedTuple

from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.numbers import is_missing, is_number
from fitkit.data.cells.raw_table import MAX_HEAD_LINES
from fitkit.data.cells.splitting import Row
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.titles import MAX_TITLE_CHARACTERS
from fitkit.errors import InputError
from fitkit.inputs.spelling import plain_text
from fitkit.inputs.units import looks_like_unit

_CELLS_LOOKED_AT = 50


class Head(NamedTuple):
    """The titles, with their units, the index of the first row of data, and the other text above it."""

    titles: list[str]
    start: int
    free_text: str = ""


def first_full_row(rows: list[Row], source: str) -> int:
    """Return the index of the first row that has numbers wherever the typical row has them."""
    shapes = [
        frozenset(place for place, cell in enumerate(row.cells[:_CELLS_LOOKED_AT]) if holds_number(cell))
        if not row.is_comment
        else frozenset()
        for row in rows
    ]
    counts = Counter(shape for shape in shapes if len(shape) > 1) or Counter(filter(None, shapes))
    typical = max(counts, key=lambda shape: counts[shape] * len(shape), default=None)
    for index, shape in enumerate(shapes):
        if typical and shape >= typical and known_titles(rows[index].cells) < 2:
            return index
    if any(len(re.findall(r"[^\W\d] ?[=:] ?[\d.]", " ".join(row.cells))) > 1 for row in rows):
        raise InputError(f"{source} holds key=value pairs, not a table: put the keys in a header, and the values below")
    raise InputError(
        f"{source} has no row of numbers in its first {MAX_HEAD_LINES} lines: give a table with a header, "
        "and a row of numbers on each line"
    )


def known_titles(cells: list[str]) -> int:
    """Count the cells that name a quantity."""
    roles = (meaning_of(cell).role for cell in cells[:_CELLS_LOOKED_AT] if cell and not is_number(cell))
    return sum(role not in ("", "upper_limit") for role in roles)


def read_head(rows: list[Row], first: int) -> Head:
    """Take apart the rows above the `first` full row of data."""
    header = _header_index(rows[:first], sum(map(bool, rows[first].cells)))
    titles = [] if header is None else list(rows[header].cells)
    start, used = first, {header}
    for index in range(0 if header is None else header + 1, first):
        row = rows[index]
        if header is not None and _is_unit_row(row.cells) and (not row.is_comment or len(row.cells) == len(titles)):
            titles += [""] * (len(row.cells) - len(titles))
            for position, unit in enumerate(row.cells):
                if not _is_blank_unit(unit):
                    titles[position] += f" [{_unbracketed(unit)}]"
            used.add(index)
        elif index - 1 == header and len(row.cells) > 1 and set(row.cells) <= {"-", ""}:
            used.add(index)  # a row of units in which no column has one
        elif not row.is_comment and any(row.cells) and (header is not None or _is_damaged_data(row.cells)):
            start = index  # a row with a gap or a slip is data too, and must not pass for a title
            break
    above = [" ".join(row.cells) for index, row in enumerate(rows[:start]) if index not in used]
    return Head([" ".join(title.split()) for title in titles], start, "\n".join(above))


def _header_index(rows: list[Row], width: int) -> int | None:
    """A line of known titles is the header even if it does not fit the rows, so that the misfit is reported."""
    scores = {
        index: known_titles(row.cells)
        for index, row in enumerate(rows)
        if sum(map(bool, row.cells)) >= min(width, 2)
        and not _is_unit_row(row.cells)
        and not all(map(is_missing, row.cells))
    }
    wordy = [index for index, score in scores.items() if score > 1 or not any(map(holds_number, rows[index].cells))]
    fitting = [index for index in wordy if 0 <= width - sum(map(bool, rows[index].cells)) <= 1]
    named = [index for index in wordy if scores[index] > 1 and not rows[index].is_comment]
    named = [index for index in named if index in fitting] or named
    wide = [index for index in wordy if not rows[index].is_comment and len(rows[index].cells) >= width]
    return max(named or wide[-1:] or fitting, key=lambda index: (scores[index], index), default=None)


def _is_damaged_data(cells: list[str]) -> bool:
    numbers = sum(map(holds_number, cells))
    return holds_number(cells[0]) or (bool(cells[0]) and 2 * numbers >= sum(map(bool, cells)) > 2)


def _unbracketed(cell: str) -> str:
    cell = cell[:MAX_TITLE_CHARACTERS].strip("$")
    return cell[1:-1].strip() if re.fullmatch(r"\[.*\]|\([^()]*\)|\(.*\(.*\).*\)", cell, re.DOTALL) else cell


def _is_blank_unit(cell: str) -> bool:
    return is_missing(_unbracketed(cell)) or _unbracketed(cell).lower() in ("1", "dimensionless", "unitless")


def _is_unit_row(cells: list[str]) -> bool:
    written = [cell for cell in cells[:_CELLS_LOOKED_AT] if not _is_blank_unit(cell)]
    names = [cell for cell in written if not looks_like_unit(plain_text(cell[:MAX_TITLE_CHARACTERS]))]
    if any(map(holds_number, written)) or known_titles(names) > 1:
        return False
    bracketed = any(cell.startswith("[") for cell in cells) and all(cell.startswith("[") for cell in written)
    return bracketed or len(names) < len(written)
