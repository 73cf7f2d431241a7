"""Cells that hold more than a number: a bin `0.9-1.0`, errors `a ± b ± c` or `a^{+b}_{-c}`, or a limit `< a`."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fitkit.data.cells.numbers import is_infinite, is_missing, is_number, plain_cell
from fitkit.data.cells.raw_table import Column

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?"
_SIZE = rf"{_NUMBER}(?: ?%)?"
_LABEL = r"(?: ?[_^]? ?\(?(?P<label>stat|syst?|[a-z]{3,12}(?=\.?\)))\.?\)?)?"
_VALUE = re.compile(rf"[+-]?{_NUMBER}(?![\d.,])")
_TERMS = [
    re.compile(rf" ?± ?(?P<plus>{_SIZE}){_LABEL}"),
    re.compile(rf" ?\^? ?\+ ?(?P<plus>{_SIZE}) ?[_/,]? ?- ?(?P<minus>{_SIZE}){_LABEL}"),
    re.compile(rf" ?[_ ] ?- ?(?P<minus>{_SIZE}) ?[\^/,]? ?\+ ?(?P<plus>{_SIZE}){_LABEL}"),
]
_SHARED_POWER = re.compile(r"[(\[] ?(.+?) ?[)\]] ?([ed][+-]?\d+)?")
_POWER_AFTER_SCRIPTS = re.compile(r"([^ed]*[_^][^ed]*)(e[+-]?\d+)")
_LAST_DIGITS = re.compile(r"(\d+(?:[.,](\d+))?)((?:\(\d+\))+)(?:e([+-]?\d+))?")
_MAY_HOLD_ERRORS = re.compile(r"±|\\(?:text)?pm|(?<![eEdD\n])(?<!^)\+|^\+.*[-−]|\d\(\d", re.MULTILINE)
_RANGE = re.compile(r"[\[(]? ?(.*?[0-9.°]) ?(?:--|[-÷]|\.\.|to|[,;] ) ?(.+?) ?[\])]?")
_INTERVALS = [re.compile(r"[\[(]([\d.-]+),([\d.-]+)[\])]"), re.compile(r"(\S+?) ?< ?[^<\d]+ ?< ?(\S+)")]
_WIDENED = re.compile(r"\((?:-0\.001|-\d+\.\d\d1|\d+\.\d\d9), \S+\]")
_LIMIT_WORDS = re.compile(r"(?<![a-z])(?:u\.?l|upper[ _-]?(?:limit|bound)|limit)(?![a-z])|^upper$|^[^±]*9\d ?% ?c\.?l")


class Term(NamedTuple):
    """One error in a cell. `minus` is None if it is symmetric."""

    plus: str
    minus: str | None = None
    label: str = ""


def value_and_errors(cell: str) -> tuple[str, list[Term]] | None:
    """Take `(3.1 ± 0.2 ± 0.3)e-8` and its kin apart, or return None. The value is empty in `+0.2 -0.3`."""
    text, power = plain_cell(cell), ""
    if match := _LAST_DIGITS.fullmatch(text):
        exponent = int(match[4] or 0)
        last_digit = exponent - len(match[2] or "")
        return f"{match[1]}e{exponent}", [Term(f"{size}e{last_digit}") for size in re.findall(r"\d+", match[3])]
    if match := _SHARED_POWER.fullmatch(text) or _POWER_AFTER_SCRIPTS.fullmatch(text):
        text, power = match[1], match[2] or ""
    value = None if text.startswith("+") and _TERMS[1].fullmatch(text) else _VALUE.match(text)
    position, terms = value.end() if value else 0, []
    while position < len(text):
        term = next(filter(None, (pattern.match(text, position) for pattern in _TERMS)), None)
        if term is None:
            return None
        sizes = [term["plus"], term.groupdict().get("minus")]
        plus, minus = (size if size is None or size.endswith("%") else size + power for size in sizes)
        terms.append(Term(plus or "", minus and f"-{minus}", term["label"] or ""))
        position = term.end()
    if not terms or not (value or (len(terms) == 1 and terms[0].minus)):
        return None
    # In `3.1 ± 0.2e-7` the power may belong to both numbers, so the cell is left to be refused.
    if value and not power and not re.search("[ed]", value[0]) and re.search(r"\d[ed]", terms[-1].plus):
        return None
    return value[0] + power if value else "", terms


def split_errors(column: Column) -> tuple[Column, list[list[Term]]]:
    """Return the column without the errors in its cells, and each of those errors for every row."""
    if column.cells.dtype != object or not _MAY_HOLD_ERRORS.search("\n".join(column.cells)):
        return column, []
    parsed = [value_and_errors(cell) or (cell, []) for cell in column.cells]
    count = max(len(terms) for _, terms in parsed)
    errors = [[terms[index] if index < len(terms) else Term("") for _, terms in parsed] for index in range(count)]
    return replace(column, cells=np.array([value for value, _ in parsed], dtype=object)), errors


def bin_edges(cell: str) -> tuple[str, str] | None:
    """Return the two numbers of `0.9-1.0`, `0.9 to 1`, `[0.9, 1]` or `0.9 < cos < 1`, or None."""
    matches = (pattern.fullmatch(plain_cell(cell)) for pattern in (_RANGE, *_INTERVALS))
    for match in filter(None, matches):
        if is_number(match[1]) and (is_number(match[2]) or is_infinite(match[2])):
            return match[1], match[2]
    return None


def split_bins(column: Column) -> list[Column]:
    """Return the two edges, if every cell of a column is a bin."""
    if column.cells.dtype != object:
        return []
    pairs = []
    for cell in column.cells:
        edges = ("", "") if is_missing(cell) else bin_edges(cell) or open_bin(cell)
        if edges is None:
            return []
        pairs.append(edges)
    cells = np.array(pairs, dtype=object)
    if (cells == "").all() or all(open_bin(cell) for cell in column.cells):  # `> 10` throughout is a threshold
        return []
    _restore_lowest_edge(column, cells)
    return [replace(column, cells=cells[:, half]) for half in (0, 1)]


def open_bin(cell: str) -> tuple[str, str] | None:
    """Return the edges of a last bin such as `> 1000`, or None."""
    match = re.fullmatch(r"(?:>=?|≥|\\geq?|\\gt) ?(.+)", plain_cell(cell))
    return (match[1], "inf") if match and is_number(match[1]) else None


def _restore_lowest_edge(column: Column, edges: np.ndarray) -> None:
    """To include the lowest edge, pandas.cut labels the first bin `(-0.001, 0.2]` for `[0, 0.2]`."""
    are_round = not re.search(r"\.\d{3}", " ".join(edges[:, 1]))
    for row, cell in enumerate(column.cells):
        low = edges[row, 0]
        if _WIDENED.fullmatch(cell) and (are_round or low == "-0.001") and low not in edges[:, 1]:
            edges[row, 0] = f"{float(low) + 0.001:.3f}"


def is_limit(cell: str) -> bool:
    """Whether a cell is an upper limit, such as `< 1e-12`, or says that its row is one."""
    text = plain_cell(cell)
    return bool(re.match(r"< ?[\d.(]", text) or _LIMIT_WORDS.search(text))


def holds_number(cell: str) -> bool:
    """Whether a cell is a number, a bin, a value with its errors or a limit."""
    if is_number(cell):
        return True
    if not re.search(r"\d", cell):
        return False
    return bool(bin_edges(cell) or value_and_errors(cell) or re.match(r"[<>≥]=? ?\d|[\d.,]+ ?± ?\d", plain_cell(cell)))
