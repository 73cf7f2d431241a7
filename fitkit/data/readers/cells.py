"""Turn cells into numbers, however they are spelled."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.readers.raw_table import Column, RawTable, quoted
from fitkit.errors import InputError

_MISSING = {"", "-", "--", "---", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "null", "none", "?"}
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NUMBER = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*?)(?:[ed]([+-]?[0-9]+))? ?(%?)")
_POWER = re.compile(r" ?(?:[x×*·⋅]|\\times|\\cdot) ?10(?:\^|\*\*|(?=-))\(?([+-]?[0-9]+)\)?")
_PLUS_MINUS = re.compile(r"^(?:±|\+/?-|\\pm)")
_SHARED_POWER = re.compile(r"\$?\((.+?)(?:±|\+/?[-−]|\\pm)(.+?)\)\s*((?:[eEdDx×*·⋅]|\\times|\\cdot).*)?\$?")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in ",. '"}
_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("${}\ufeff\u200b", "") | {"’": "'"})
DECIMALS = {"point": ".", "comma": ","}


class Numbers(NamedTuple):
    """A column's values, NaN where one is missing, and which of them had a percent sign."""

    values: Array
    percent: Mask


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or says that it has no value."""
    return _tidy(cell) in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some convention."""
    match = _NUMBER.fullmatch(_tidy(cell))
    return bool(match and any(_PLAIN.fullmatch(_digits(match[2], mark)) for mark in ".,"))


def spread_power(cell: str) -> str:
    """Write `(6.4 ± 0.3)e-8` as `6.4e-8 ± 0.3e-8`, and leave any other cell as it is."""
    match = _SHARED_POWER.fullmatch(cell.strip()) if len(cell) < 100 else None
    return " ± ".join(number.strip() + (match[3] or "") for number in match.group(1, 2)) if match else cell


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


def to_numbers(table: RawTable, column: Column, marks: dict[str, str], infinite: bool = False) -> Numbers:
    """Read a column, or say which cell cannot be read. `marks` come from `decimal_marks`."""
    percent = np.zeros(len(column.cells), dtype=bool)
    if column.cells.dtype != object:
        values = column.cells.astype(float)
    else:
        values = np.empty(len(column.cells))
        quick = marks.get(".") == "."
        for row, cell in enumerate(column.cells):
            try:
                plain = (quick and _PLAIN.fullmatch(cell)) or (infinite and cell.lower() in ("inf", "infinity"))
                values[row], percent[row] = (float(cell), False) if plain else _read(cell, marks)
            except InputError as error:
                raise InputError(f"{table.place(row, column)}: {quoted(cell)} {error}") from None
    # Nothing measured is this large or small, and its square would leave the range of a float.
    huge = (abs(values) > 1e100) & ~(infinite & (values == np.inf))
    extreme = np.flatnonzero(huge | ((values != 0) & (abs(values) < 1e-100)))
    if extreme.size:
        raise InputError(
            f"{table.place(extreme[0], column)}: {quoted(column.cells[extreme[0]])} is out of range: "
            "correct it, or leave the cell empty to drop the row"
        )
    return Numbers(values, percent)


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub(r"[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", cell))
    cell = cell.translate(_SIGNS).strip().lower().replace("\\%", "%").removeprefix("'")
    cell = _PLUS_MINUS.sub("", cell).removesuffix("°").strip() or cell
    return _POWER.sub(r"e\1", cell) if len(cell) < 100 else "text"


def _digits(mantissa: str, decimal: str) -> str:
    """Return digits with a decimal point and no grouping marks, if the grouping is regular."""
    whole, mark, fraction = mantissa.partition(decimal)
    for group, pattern in _GROUPED.items():
        if group in whole and pattern.fullmatch(whole):
            whole = whole.replace(group, "")
    return "text" if "." in whole else whole + "." * bool(mark) + fraction


def _read(cell: str, marks: dict[str, str]) -> tuple[float, bool]:
    text = _tidy(cell)
    if text in _MISSING:
        return np.nan, False
    match = _NUMBER.fullmatch(text)
    readings = {mark: _digits(match[2], mark) for mark in ".,"} if match else {}
    readings = {mark: digits for mark, digits in readings.items() if _PLAIN.fullmatch(digits)}
    if not match or not readings:
        raise InputError("is not a number: correct it, or leave the cell empty to drop the row")
    if len(set(readings.values())) > 1:
        written = "." if "." in match[2] else ","
        mark = written if match[3] else marks.get(written, "")
        if not mark:
            raise InputError("may hold a decimal or a thousands mark: give --decimal comma or --decimal point")
        readings = {mark: readings[mark]}
    return float(f"{match[1]}{readings.popitem()[1]}e{match[3] or 0}"), bool(match[4])
