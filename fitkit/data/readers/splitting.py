"""Split lines of text into cells."""

import csv
import io
import re

import numpy as np

from fitkit.data.readers.layout import holds_number
from fitkit.data.readers.limits import check_shape
from fitkit.data.readers.raw_table import Cells, Lines
from fitkit.errors import InputError

SPACES = " "
SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    "&": "ampersands",
    SPACES: "spaces",
}


def split_line(line: str, separator: str) -> list[str]:
    """Split one line, as `split_lines` would."""
    if separator == SPACES:
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def find_separator(lines: list[str]) -> str:
    """Return the separator that lays bare the most numbers in a sample of lines."""
    sample = [line[:2000] for line in lines[:60] + lines[60:][-40:]]

    def score(separator: str) -> tuple[int, int]:
        rows = [[holds_number(cell) for cell in split_line(line, separator) if cell] for line in sample]
        rows = [row for row in rows if len(row) > 1 and any(row)]
        return sum(map(sum, rows)), -sum(row.count(False) for row in rows)

    present = [mark for mark in SEPARATORS if mark != SPACES and any(mark in line for line in sample)]
    if not present:
        return SPACES
    best = max(present, key=score)
    (numbers, fewer_words), spaced = score(best), score(SPACES)
    # Cells such as `1.2 ± 0.1` or `run 5` yield more numbers when cut at their spaces, but more words too.
    if 2 * numbers < spaced[0] or (numbers <= spaced[0] and fewer_words < spaced[1]):
        return SPACES
    return SPACES if best == "\t" and _tabs_only_align(sample) else best


def _tabs_only_align(lines: list[str]) -> bool:
    """Whether full rows have tabs in varying numbers, as when they are typed to line the columns up."""
    rows = [line for line in lines if all(map(holds_number, line.split()))]
    widths = {len(line.split()) for line in rows}
    return len(widths) == 1 and len({line.count("\t") for line in rows}) > 1


def split_lines(lines: list[str], numbers: Lines, separator: str, source: str) -> tuple[Cells, Lines]:
    """Return a grid of stripped text, padded with empty cells, and the line on which each row starts."""
    import pandas as pd

    if separator == SPACES:
        lines = [" ".join(line.split()) for line in lines]
    width = 1 + max(line.count(separator) for line in lines)
    check_shape(source, len(lines), width)
    try:
        frame = pd.read_csv(
            io.StringIO("\n".join(lines) + "\n"),
            sep=separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.ParserWarning, pd.errors.EmptyDataError):
        line = next((number for number, text in zip(numbers, lines, strict=True) if text.count('"') % 2), numbers[0])
        raise InputError(f"{source}, line {line}: a quotation mark is not closed: close or remove it") from None
    grid = frame.to_numpy()
    if len(grid) < len(lines):  # a quoted cell runs over several lines
        spans = np.array([1 + "".join(row).count("\n") for row in grid])
        numbers = numbers[np.minimum(np.cumsum(spans) - spans, len(lines) - 1)]
        for row in np.flatnonzero(spans > 1):
            if re.search(rf"\n\s*[+-]?[0-9.,]+\s*{re.escape(separator)}\s*[0-9.]", "".join(grid[row])):
                raise InputError(f"{source}, line {numbers[row]}: a quotation takes in other rows: close or remove it")
    return np.frompyfunc(str.strip, 1, 1)(grid), numbers
