"""Text tables, with any separator."""

import re

import numpy as np

from fitkit.data.headers.titles import meaning_of
from fitkit.data.readers.layout import (
    COMMENT,
    Head,
    Row,
    first_full_row,
    holds_number,
    known_titles,
    make_table,
    read_head,
)
from fitkit.data.readers.limits import MAX_HEAD_LINES, MAX_ROWS, check_shape
from fitkit.data.readers.raw_table import Cells, Lines, RawTable
from fitkit.data.readers.spaced_bins import join_spaced_bins
from fitkit.data.readers.splitting import SEPARATORS, SPACES, find_separator, split_line, split_lines
from fitkit.errors import InputError

_WORD = re.compile(r'"[^"]*"|(?:\[[^\]]*\]|\([^()]*\)|\S)(?:\s*\[[^\]]*\]|\s*\([^()]*\)|\S)*')
_PHRASE = re.compile(rf"(?i)(?:(?:cos|slant|vertical|muon|stat|syst?|zenith(?= angle))\.? )?(?:{_WORD.pattern})")
_RULE = re.compile(r"[\s|+:,;]*[-=_*]{3}[-=_*\s|+:,;]*|\s*\\(?:hline|\w+rule|begin|end)\b[^&]*|sep=.|```\w*")


def numbered_lines(text: str, source: str) -> list[tuple[int, str]]:
    """Return the lines that hold something, with their numbers."""
    if text.count("\n") > 2 * MAX_ROWS + MAX_HEAD_LINES:
        check_shape(source, text.count("\n"))
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip() and not _RULE.fullmatch(line)]
    if not lines:
        raise InputError(f"{source} is empty: give a table with a header such as cos_theta,flux,error")
    check_shape(source, len(lines) - MAX_HEAD_LINES)
    return lines


def read_delimited(text: str, source: str) -> RawTable:
    """Read a table of numbers under any titles, comments, header and row of units."""
    lines = _join_wrapped_titles(numbered_lines(text, source))
    separator = find_separator([line for _, line in lines if not COMMENT.match(line)])
    if separator == SPACES:
        lines = join_spaced_bins(lines)
    rows = [_row(line, separator) for _, line in lines[:MAX_HEAD_LINES]]
    first = first_full_row(rows, source)
    width = len(rows[first].cells)
    rows[:first] = [_fitted(row, line, separator, width) for row, (_, line) in zip(rows, lines[:first], strict=False)]
    head = read_head(rows, first)
    _refuse_lost_percent(source, head, lines[: head.start], rows)
    data = [(number, line) for number, line in lines[head.start :] if not COMMENT.match(line)]
    numbers = np.array([number for number, _ in data])
    body, numbers = split_lines([_bare(line, separator) for _, line in data], numbers, separator, source)
    indented = head.start > 0 and lines[head.start - 1][1].startswith(" ")
    head = _allow_for_row_names(head, body, indented and not any(line.startswith(" ") for _, line in data))
    _check_widths(source, head, body, numbers, separator, width)
    return make_table(source, head, body, numbers, "line")


def _join_wrapped_titles(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Rejoin a header whose quoted cells hold line breaks, as a spreadsheet saves wrapped text."""
    for index, (number, line) in enumerate(lines[:20]):
        if line.count('"') % 2 and not COMMENT.match(line) and not re.match(r"[\s\d.+-]+[,;\t]", line):
            for end in range(index + 1, min(index + 20, len(lines))):
                if lines[end][1].count('"') % 2:
                    joined = " ".join(text for _, text in lines[index : end + 1])
                    return (
                        [*lines[:index], (number, joined), *lines[end + 1 :]]
                        if known_titles(re.split(r'[,;\t"]', joined))
                        else lines
                    )
    return lines


def _bare(line: str, separator: str) -> str:
    """Remove a comment after the cells, the end of a LaTeX row, and a ± between two columns."""
    if separator == SPACES and ("+" in line or "±" in line):
        line = re.sub(r"(\([\d.,+-]+)\s*(?:±|\+/?-)\s*([\d.,]+\))", r"\1±\2", line)  # `(6.4 ± 0.3)e-8` is one cell
        line = re.sub(r"(?<=\s)(?:±|\+/?-)(?=\s)", "", line)
    if separator == "&":
        line = re.sub(r"\\\\.*", "", line)
    if "#" in line and '"' not in line:
        remark = re.search(r"(?<=[0-9%.])\s+#(?!N/A|[A-Z/0]+[!?])", line)
        if remark:
            return line[: remark.start()]
    return line


def _row(line: str, separator: str) -> Row:
    mark = COMMENT.match(line)
    if mark:
        return Row(split_line(line[mark.end() :].strip(" "), separator), comment=True)
    return Row(split_line(_bare(line, separator), separator))


def _fitted(row: Row, line: str, separator: str, width: int) -> Row:
    """Split a line of titles in the way that gives a title for each column, if its own separator does not."""
    if separator != SPACES and len(row.cells) > 1 and (len(row.cells) == width or not row.comment):
        return row
    if row.cells and holds_number(row.cells[0]) and not row.comment:
        return row
    mark = COMMENT.match(line)
    text = line[mark.end() :].strip() if mark else line.strip()
    text = re.sub(r"^(?:columns?|fields|format)\s*[:=]\s*", "", text, flags=re.IGNORECASE)
    with_units = _WORD.findall(text[:5000])
    ways = [split_line(text, other) for other in ",;\t|"]
    ways += [re.split(r"\s{2,}|\t", text), with_units, _PHRASE.findall(text[:5000])]
    ways.append(re.findall(r"\[[^\]]*\]|\([^()]*\)|\S+", text[:5000]))  # a row of units
    ways = [[cell.strip('" ') for cell in way] for way in ways]
    fitting = [way for way in ways if len(way) == width]
    # `flux [m-2]` must not pass for two titles just because the count then fits.
    fitting = [way for way in fitting if not (known_titles(way) and any(cell.startswith(("[", "(")) for cell in way))]
    if fitting:
        return row._replace(cells=max(fitting, key=known_titles))
    if separator != SPACES:
        return row
    return row._replace(cells=[cell.strip('" ') for cell in with_units] if len(with_units) == width - 1 else [text])


def _refuse_lost_percent(source: str, head: Head, lines: list[tuple[int, str]], rows: list[Row]) -> None:
    """A header that opens with `% error` may be a comment, or its first column may be in percent."""
    first = meaning_of(head.titles[0] if head.titles else "")
    if first.role != "error" or first.unit:
        return
    for (number, line), row in zip(lines, rows, strict=False):
        if line.lstrip(' "').startswith("%") and row.cells and meaning_of(row.cells[0].strip('"')) == first:
            raise InputError(
                f"{source}, line {number}: the % may open a comment or mean that the first column is in percent: "
                "write # for a comment, or put [%] after the title"
            )


def _allow_for_row_names(head: Head, body: Cells, overhang: bool) -> Head:
    """R and pandas print the rows' numbers, in any order, with no title above them.

    Those of a filtered frame have gaps. They count only if they `overhang` the header on the left.
    """
    count = len(head.titles)
    if count and body.shape[1] > count and all(body[:, count]) and len(body) > 1:
        names = set(body[:, 0])
        complete = any(names == {str(start + row) for row in range(len(body))} for start in (0, 1))
        if complete or (overhang and all(name.isdecimal() for name in names)):
            return head._replace(titles=["", *head.titles])
    return head


def _check_widths(source: str, head: Head, body: Cells, lines: Lines, separator: str, width: int) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    expected = len(head.titles) or width
    counts = body.shape[1] - (body != "")[:, ::-1].argmax(axis=1)
    wrong = (counts != expected) if separator == SPACES else (counts > expected) & (body != "").any(axis=1)
    for row in np.flatnonzero(wrong):
        if not any(map(holds_number, body[row])):
            continue
        remedy = {
            SPACES: "write nan for a missing value, and no spaces within a title or a cell",
            ",": "give every column a title; decimal commas need semicolons between the cells",
        }.get(separator, "give every column a title, and correct the row")
        raise InputError(
            f"{source}, line {lines[row]}: {counts[row]} cells between {SEPARATORS[separator]}, where the "
            f"{'header' if head.titles else 'first row'} has {expected}: {remedy}"
        )
