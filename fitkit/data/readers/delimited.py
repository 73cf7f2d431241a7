"""Text tables, with any separator."""

import re

from fitkit.data.cells.raw_table import MAX_HEAD_LINES, MAX_ROWS, RawTable, check_shape
from fitkit.data.cells.splitting import COMMENT, SPACES, NumberedLines, leaves_quotation_open
from fitkit.data.guessing.text_rows import find_rows, find_separator
from fitkit.data.readers.grid import make_table
from fitkit.errors import InputError

_RULE_CHARACTERS = re.compile(r"[-=_*\s|+:,;]+")
_RULE = re.compile(r"[-=_*]{3}|:-|-:|\|-+\|")
_NOT_A_ROW = re.compile(r"sep=.|```\w*")
_MOST_LINES_IN_A_CELL = 20


def numbered_lines(text: str, source: str, most_rows: int = MAX_ROWS) -> NumberedLines:
    """Return the lines that hold something, with their numbers."""
    if text.count("\n") > 2 * MAX_ROWS + MAX_HEAD_LINES:
        check_shape(source, text.count("\n"))
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip() and not _is_rule(line)]
    if not lines:
        raise InputError(f"{source} is empty: give a table with a header and rows of numbers")
    if sum(not COMMENT.match(line) for _, line in lines) - MAX_HEAD_LINES > most_rows:
        raise InputError(f"{source} has more than {most_rows:,} rows, the limit: bin the data")
    return lines


def separator_of(lines: NumberedLines) -> str:
    """Return the separator of the lines that are not comments."""
    return find_separator([line for _, line in lines if not COMMENT.match(line)])


def read_delimited(lines: NumberedLines, source: str, separator: str | None = None) -> RawTable:
    """Read a table of numbers under any titles, comments, header and row of units."""
    separator = separator or separator_of(lines)
    lines = join_quoted_lines(lines, separator, source)
    head, rows = find_rows(lines, separator, source)
    return make_table(source, head, rows, separator)


def join_quoted_lines(lines: NumberedLines, separator: str, source: str) -> NumberedLines:
    """Rejoin the rows whose quoted cells hold line breaks, as a spreadsheet saves wrapped text."""
    widest = max(len(line.split()) if separator == SPACES else line.count(separator) for _, line in lines)
    check_shape(source, len(lines), widest)
    another_row = re.compile(rf"\s*[+-]?[0-9.,]+\s*{re.escape(separator)}\s*[0-9.]")
    joined, index = [], 0
    while index < len(lines):
        (number, line), end = lines[index], index + 1
        while leaves_quotation_open(line, separator) and not COMMENT.match(line):
            if end == len(lines) or end - index > _MOST_LINES_IN_A_CELL or another_row.match(lines[end][1]):
                raise InputError(f"{source}, line {number}: a quotation mark is not closed: close or remove it")
            line, end = f"{line} {lines[end][1]}", end + 1
        joined.append((number, line))
        index = end
    return joined


def _is_rule(line: str) -> bool:
    return bool(_NOT_A_ROW.fullmatch(line) or (_RULE_CHARACTERS.fullmatch(line) and _RULE.search(line)))
