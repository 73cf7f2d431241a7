"""Text tables, with any separator, and those of Markdown."""

import re

from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.limits import MAX_HEAD_LINES, MAX_ROWS, check_shape
from fitkit.data.cells.raw_table import RawTable
from fitkit.data.cells.splitting import COMMENT, SPACES, Row, leaves_quotation_open, split_line
from fitkit.data.guessing.layout import Head, first_full_row, known_titles, read_head
from fitkit.data.guessing.separator import find_separator
from fitkit.data.guessing.spaces import divide_titles
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.readers.grid import make_table
from fitkit.errors import InputError

NumberedLines = list[tuple[int, str]]

_RULE_CHARACTERS = re.compile(r"[-=_*\s|+:,;]+")
_RULE = re.compile(r"[-=_*]{3}|:-|-:|\|-+\|")
_NOT_A_ROW = re.compile(r"sep=.|```\w*")
_ROW_COMMENT = re.compile(r"(?<=[0-9%.)])\s+#(?!N/A|[A-Z/0]+[!?])")
_EMPHASIS = re.compile(r"(\*\*|`)(.+)\1")
_MOST_LINES_IN_A_CELL = 20


def numbered_lines(text: str, source: str) -> NumberedLines:
    """Return the lines that hold something, with their numbers."""
    if text.count("\n") > 2 * MAX_ROWS + MAX_HEAD_LINES:
        check_shape(source, text.count("\n"))
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip() and not _is_rule(line)]
    if not lines:
        raise InputError(f"{source} is empty: give a table with a header such as cos_theta,flux,error")
    check_shape(source, len(lines) - MAX_HEAD_LINES)
    return lines


def separator_of(lines: NumberedLines) -> str:
    """Return the separator of the lines that are not comments."""
    return find_separator([line for _, line in lines if not COMMENT.match(line)])


def read_delimited(lines: NumberedLines, source: str, separator: str | None = None) -> RawTable:
    """Read a table of numbers under any titles, comments, header and row of units."""
    separator = separator or separator_of(lines)
    lines = join_quoted_lines(lines, separator, source)
    head, join_signs, errors_apart = _find_head(lines[:MAX_HEAD_LINES], separator, source)
    rows = [_row(number, line, separator, join_signs, errors_apart) for number, line in lines]
    _refuse_lost_percent(source, head, lines[: head.start])
    if _has_row_names(head, rows, lines):
        head = head._replace(titles=["", *head.titles])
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


def _row(number: int, line: str, separator: str, join_signs: bool = False, errors_apart: bool = False) -> Row:
    if mark := COMMENT.match(line):
        return Row(split_line(line[mark.end() :].strip(" "), separator, join_signs), number, is_comment=True)
    comment = ""
    if "#" in line and '"' not in line and (mark := _ROW_COMMENT.search(line)):
        line, comment = line[: mark.start()], line[mark.end() :].strip()
    if errors_apart:
        line = re.sub(r"(?<=\s)(?:±|\+/?-)\s*", "", line)
    cells = split_line(line, separator, join_signs)
    if separator == "|":
        cells = [match[2] if (match := _EMPHASIS.fullmatch(cell)) else cell for cell in cells]
    return Row(cells, number, comment=comment)


def _find_head(lines: NumberedLines, separator: str, source: str) -> tuple[Head, bool, bool]:
    """Return the head, and whether `a - b` is one cell and `a ± b` two, so that each cell has its title."""
    head, cells = _head(lines, separator, source)
    if separator != SPACES or len(head.titles) == len(cells):
        return head, False, False
    for join_signs, errors_apart in ((True, False), (False, True), (True, True)):
        other, other_cells = _head(lines, separator, source, join_signs, errors_apart)
        errors = sum(meaning_of(title).role == "error" for title in other.titles)
        lacks_error_titles = errors_apart and errors < max(1, sum(len(re.findall(r"±|\+/?-", cell)) for cell in cells))
        fits = len(other.titles) == len(other_cells) or not (head.titles or other.titles)
        if fits and not lacks_error_titles:
            return other, join_signs, errors_apart
    return head, False, False


def _head(lines: NumberedLines, separator: str, source: str, *reading: bool) -> tuple[Head, list[str]]:
    rows = [_row(number, line, separator, *reading) for number, line in lines]
    first = first_full_row(rows, source)
    width = len(rows[first].cells)
    for index, (row, (_, line)) in enumerate(zip(rows[:first], lines, strict=False)):
        is_data = not row.is_comment and holds_number(row.cells[0])
        is_divided = separator != SPACES and len(row.cells) > 1 and (len(row.cells) == width or not row.is_comment)
        if not (is_data or is_divided):
            mark = COMMENT.match(line)
            titles = divide_titles(line[mark.end() :] if mark else line, width)
            known = [title for title in titles if known_titles([title])]
            is_sentence = len(titles) not in (width, width - 1) and len(known) < len(titles)
            if len(titles) == width or separator == SPACES:
                rows[index] = row._replace(cells=[" ".join(titles)] if is_sentence else titles)
    return read_head(rows, first), rows[first].cells


def _refuse_lost_percent(source: str, head: Head, lines: NumberedLines) -> None:
    """A header that opens with `% error` may be a comment, or its first column may be in percent."""
    first = meaning_of(head.titles[0] if head.titles else "")
    if first.role != "error" or first.unit:
        return
    for number, line in lines:
        if line.lstrip(' "').startswith("%") and line.lstrip(' "%').startswith(head.titles[0].strip('"')):
            raise InputError(
                f"{source}, line {number}: the % may open a comment or mean that the first column is in percent: "
                "write # for a comment, or put [%] after the title"
            )


def _has_row_names(head: Head, rows: list[Row], lines: NumberedLines) -> bool:
    """R and pandas print the rows' numbers, in any order, with no title above them.

    Those of a filtered frame have gaps. They count only if they overhang the header on the left.
    """
    data = [(row, line) for row, (_, line) in zip(rows, lines, strict=True) if not row.is_comment]
    data = [(row, line) for row, line in data if row.line >= rows[head.start].line]
    count = len(head.titles)
    if not count or len(data) < 2 or not all(len(row.cells) > count and row.cells[count] for row, _ in data):
        return False
    names = {row.cells[0] for row, _ in data}
    complete = any(names == {str(start + row) for row in range(len(data))} for start in (0, 1))
    overhang = lines[head.start - 1][1].startswith(" ") and not any(line.startswith(" ") for _, line in data)
    return complete or (overhang and all(name.isdecimal() for name in names))
