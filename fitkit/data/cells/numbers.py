"""Turn cells into numbers, however they are spelled."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.cells.raw_table import Cells, Column, quoted
from fitkit.errors import InputError

DECIMALS = {"point": ".", "comma": ","}
LONGEST_CELL = 200

_MISSING = {"", "-", "--", "---", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "null", "none", "?", "..."}
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NUMBER = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*?)(?:[ed]([+-]?[0-9]+))? ?(%?)")
_POWER = re.compile(r" ?[x×*·⋅] ?10 ?(?:\^|\*\*|(?=-)) ?(?:\(([+-]?[0-9]+)\)|([+-]?[0-9]+))")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in ",. '"}
_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("$\ufeff\u200b", "") | {"’": "'", "~": " "})
_MARKUP = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\(?:math[a-z]+|text(?:rm|bf|it|normal)?|rm|bf|it|left|right|num|tablenum|si)(?![a-z])|\\!", ""),
        (r"\\[,;: ]", " "),
        (r"\\(?:text)?pm|\+/?-", "±"),
        (r"\\(?:text)?times|\\cdot(?!s)", "×"),
        (r"\\(?:leq?|lt|lesssim|textless)(?![a-z])|[≤≲⩽]|<=", "<"),
        (r"\\[lc]?dots|\\nodata", "..."),
        (r"\^?\{?\\(?:circ|textdegree)", "°"),
        (r"\\%", "%"),
        (r"[{}]", ""),
        (r"\) *(?=10\^)", ")×"),
        (r" +", " "),
    )
]
# Nothing measured is this large or small, and its square would leave the range of a float.
_LARGEST = 1e100


class Numbers(NamedTuple):
    """A column's values, NaN where one is missing, and which of them had a percent sign."""

    values: Array
    percent: Mask


def plain_cell(cell: str) -> str:
    """Return a cell in lower case and without markup: `$2 \\pm 1$` gives `2 ± 1`."""
    if len(cell) > LONGEST_CELL:
        return "text"
    if cell.lstrip().startswith("~"):  # "about", and not a space
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub(r"[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", cell))
    cell = re.sub(r"(?<=[a-z])\$", " ", cell).translate(_SIGNS).lower()
    for pattern, replacement in _MARKUP:
        cell = pattern.sub(replacement, cell)
    cell = _POWER.sub(lambda power: f"e{power[1] or power[2]}", cell.strip().removeprefix("'"))
    return re.sub(r"^(<? ?)10\^(?=[+-]?\d+$)", r"\g<1>1e", cell)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or says that it has no value."""
    return plain_cell(cell) in _MISSING


def is_infinite(cell: str) -> bool:
    """Whether a cell is the open end of a bin, as Python, YAML or LaTeX write it."""
    return bool(re.fullmatch(r"\+? ?(?:\.?inf(?:inity)?|\\infty|∞)", plain_cell(cell)))


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some convention."""
    if _PLAIN.fullmatch(cell):
        return True
    match = _NUMBER.fullmatch(_bare(cell))
    return bool(match and any(_PLAIN.fullmatch(_digits(match[2], mark)) for mark in ".,"))


def decimal_marks(columns: list[Column], declared: str | None) -> dict[str, str]:
    """Return the decimal mark under which `1,950` and `1.950` are read, by the mark written in them.

    Other cells settle it: `0,95` proves the comma. A mark that nothing settles is left out.
    """
    if declared:
        return dict.fromkeys(".,", DECIMALS[declared])
    text = "\n".join("\n".join(column.cells) for column in columns if column.cells.dtype == object)
    proof = r"(?:(?<![0-9])0|[0-9]{4})M[0-9]|M(?:[0-9]{1,2}(?![0-9])|[0-9]{4}|[0-9]+[eEdD])"
    if "," not in text or not re.search(proof.replace("M", ","), text):
        return {".": "."}
    return {} if re.search(proof.replace("M", r"\."), text) else {",": ","}


def to_numbers(
    cells: Cells, marks: dict[str, str], place: Callable[[int], str], infinite: bool = False, remedy: str = "correct it"
) -> Numbers:
    """Read cells, or name the `place` of the row that cannot be read. `marks` come from `decimal_marks`."""
    percent = np.zeros(len(cells), dtype=bool)
    if cells.dtype != object:
        values = cells.astype(float, copy=False)
    else:
        values = np.empty(len(cells))
        quick = marks.get(".") == "."
        for row, cell in enumerate(cells):
            try:
                if quick and _PLAIN.fullmatch(cell):
                    values[row] = float(cell)
                elif infinite and is_infinite(cell):
                    values[row] = np.inf
                else:
                    values[row], percent[row] = _read(cell, marks, remedy)
            except InputError as error:
                raise InputError(f"{place(row)}: {quoted(cell)} {error}") from None
    huge = (abs(values) > _LARGEST) & ~(infinite & (values == np.inf))
    extreme = np.flatnonzero(huge | ((values != 0) & (abs(values) < 1 / _LARGEST)))
    if extreme.size:
        raise InputError(f"{place(extreme[0])}: {quoted(cells[extreme[0]])} is out of range: {remedy}")
    return Numbers(values, percent)


def _bare(cell: str) -> str:
    text = plain_cell(cell)
    return text.removeprefix("±").removesuffix("°").strip() or text


def _digits(mantissa: str, decimal: str) -> str:
    """Return digits with a decimal point and no grouping marks, if the grouping is regular."""
    whole, mark, fraction = mantissa.partition(decimal)
    for group, pattern in _GROUPED.items():
        if group in whole and pattern.fullmatch(whole):
            whole = whole.replace(group, "")
    if "." in whole:
        return "text"
    return f"{whole}.{fraction}" if mark else whole


def _read(cell: str, marks: dict[str, str], remedy: str) -> tuple[float, bool]:
    text = _bare(cell)
    if text in _MISSING:
        return np.nan, False
    match = _NUMBER.fullmatch(text)
    readings = {mark: _digits(match[2], mark) for mark in ".,"} if match else {}
    readings = {mark: digits for mark, digits in readings.items() if _PLAIN.fullmatch(digits)}
    if re.fullmatch(r"[\d.,]+ ?±.*\de[+-]?\d+", text):
        raise InputError("may have its power of ten on both numbers or on one: write it as (3.1 ± 0.2)e-8")
    if not match or not readings:
        raise InputError(f"is not a number: {remedy}")
    if len(set(readings.values())) > 1:
        written = "." if "." in match[2] else ","
        mark = written if match[3] else marks.get(written, "")
        if not mark:
            raise InputError('may hold a decimal or a thousands mark: give `decimal="comma"` or `decimal="point"`')
        readings = {mark: readings[mark]}
    return float(f"{match[1]}{readings.popitem()[1]}e{match[3] or 0}"), bool(match[4])
