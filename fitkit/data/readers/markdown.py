"""Markdown tables, alone or within a page of text."""

import html
import re

from fitkit.data.cells.raw_table import RawTable
from fitkit.data.readers.delimited import numbered_lines, read_delimited
from fitkit.data.readers.parts import choose_part

_RULE = re.compile(r"(?=.*\|)(?=.*-)[ |:-]+")
_EMPHASIS = re.compile(r"(?<![\w)])(\*\*|`)(\S.*?)\1(?![\w(-])")
_LINES_LOOKED_AT = 100_000


def is_markdown(text: str) -> bool:
    """Whether a line of titles between bars has a rule under it."""
    return bool(_headers(text.split("\n", _LINES_LOOKED_AT)[:_LINES_LOOKED_AT]))


def read_markdown(text: str, source: str, part: str | None) -> RawTable:
    """Read the only table, or the one with this number. The text between its neighbours is its free text."""
    lines = text.split("\n")
    starts = _headers(lines)
    index = choose_part(source, "table", [f"table at line {start + 1}" for start in starts], part, [])
    start, limit = starts[index], [*starts, len(lines)][index + 1]
    end = 1 + max(number for number in range(start, limit) if "|" in lines[number])
    rows = "\n" * start + "\n".join(map(_plain, lines[start:end]))
    table = read_delimited(numbered_lines(rows, source), source, "|")
    around = lines[starts[index - 1] if index else 0 : start] + lines[end:limit]
    table.free_text = "\n".join([*(line for line in around if "|" not in line), table.free_text])
    return table


def _headers(lines: list[str]) -> list[int]:
    """A rule between two rows of numbers only divides a table."""
    pairs = enumerate(zip(lines, lines[1:], strict=False))  # noqa: RUF007
    return [
        number
        for number, (line, below) in pairs
        if "|" in line and _RULE.fullmatch(below) and (number == 0 or "|" not in lines[number - 1])
    ]


def _plain(line: str) -> str:
    line = re.sub(r"<sup>(.*?)</sup>", r"^{\1}", re.sub(r"<sub>(.*?)</sub>", r"_{\1}", line))
    return _EMPHASIS.sub(r"\2", html.unescape(line))
