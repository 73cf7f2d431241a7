"""Divide the lines of a text table: find the separator, then titles and cells that pair one to one."""

import re

from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.raw_table import MAX_HEAD_LINES
from fitkit.data.cells.splitting import COMMENT, SEPARATORS, SPACES, NumberedLines, Row, split_line, split_row
from fitkit.data.guessing.head import Head, first_full_row, known_titles, read_head
from fitkit.data.guessing.titles import meaning_of
from fitkit.errors import InputError

_HEADER_CHARACTERS = 5000
_BRACKETS = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_WORD = rf'"[^"]*"|(?:{_BRACKETS}|\S)(?:\s*(?:{_BRACKETS})|\s*±\s*(?=\S)|\S)*'
# These words are never a title on their own, so a count of cells cannot talk them into being one.
_NEVER_ALONE = (
    r"(?:cos(?= (?:θ|theta|zenith))|slant(?= depth)|zenith(?= angle)|vertical|total|muon"
    r"|(?:cos\S*|zenith|angle|theta|θ|energy|depth)(?= bins?\s)) "
)
_TITLES = [
    re.compile(rf"(?i)(?:{_NEVER_ALONE})*(?:{_WORD})"),
    re.compile(rf"(?i)(?:{_NEVER_ALONE}|(?:stat|syst?)\.? (?=err|unc))*(?:{_WORD})"),
]

_FIRST_LINES, _LAST_LINES, _LINE_CHARACTERS = 60, 40, 2000


def find_rows(lines: NumberedLines, separator: str, source: str) -> tuple[Head, list[Row]]:
    """Return the head of a table, and each of its lines as a row."""
    head, join_signs, errors_apart = _find_head(lines[:MAX_HEAD_LINES], separator, source)
    rows = [split_row(number, line, separator, join_signs, errors_apart) for number, line in lines]
    _refuse_lost_percent(source, head, lines[: head.start])
    if _has_row_names(head, rows, lines):
        head = head._replace(titles=["", *head.titles])
    return head, rows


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
    rows = [split_row(number, line, separator, *reading) for number, line in lines]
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
            is_sentence |= not {"vs", "vs.", "versus", "against"}.isdisjoint(titles)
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


def divide_titles(line: str, width: int) -> list[str]:
    """Return one title for each of `width` cells if the line divides so, and else its words with their units."""
    text = re.sub(r"(?i)^(?:columns?|fields|format)\s*[:=]\s*", "", line.strip())[:_HEADER_CHARACTERS]
    ways = [split_line(text, separator) for separator in ",;\t|"]
    ways += [re.split(r"\s{2,}|\t", text), *(pattern.findall(text) for pattern in _TITLES)]
    ways.append(re.findall(rf"{_BRACKETS}|\S+", text) if text[:1] in "[(-" else [])  # a row of units
    ways = [[title.strip('" ') for title in way] for way in ways]
    return max((way for way in ways if len(way) == width), key=known_titles, default=ways[-3])


def find_separator(lines: list[str]) -> str:
    """Return the separator that lays bare the most numbers in a sample of lines."""
    sample = [line[:_LINE_CHARACTERS] for line in lines[:_FIRST_LINES] + lines[_FIRST_LINES:][-_LAST_LINES:]]

    def score(separator: str) -> tuple[int, int]:
        rows = [[holds_number(cell) for cell in split_line(line, separator) if cell] for line in sample]
        rows = [row for row in rows if len(row) > 1 and any(row)]
        return sum(map(sum, rows)), -sum(row.count(False) for row in rows)

    present = [mark for mark in SEPARATORS if mark != SPACES and any(mark in line for line in sample)]
    if not present:
        return SPACES
    best = max(present, key=score)
    (numbers, fewer_words), spaced = score(best), score(SPACES)
    # Cells such as `run 5` yield more numbers when cut at their spaces, but more words too.
    if 2 * numbers < spaced[0] or (numbers <= spaced[0] and fewer_words < spaced[1]):
        return SPACES
    return SPACES if best == "\t" and _tabs_only_align(sample) else best


def _tabs_only_align(lines: list[str]) -> bool:
    """Whether full rows have tabs in varying numbers, as when they are typed to line the columns up."""
    rows = [line for line in lines if all(map(holds_number, line.split()))]
    return len({len(line.split()) for line in rows}) == 1 and len({line.count("\t") for line in rows}) > 1
