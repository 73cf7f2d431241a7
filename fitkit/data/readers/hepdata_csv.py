"""HEPData tables as the site exports them to CSV."""

import re
from functools import partial

import numpy as np

from fitkit.data.headers.titles import COORDINATES, meaning_of
from fitkit.data.readers.cells import is_missing
from fitkit.data.readers.delimited import numbered_lines
from fitkit.data.readers.hepdata import Variable, error_column, variable_table
from fitkit.data.readers.layout import COMMENT, holds_number
from fitkit.data.readers.raw_table import Column, RawTable
from fitkit.data.readers.splitting import find_separator, split_line, split_lines
from fitkit.errors import InputError

_METADATA = re.compile(r"(?:name|description|data_file|table_doi|keyword [^:]*):")
_MARK = re.compile(r'^(\s*"?)#:\s*')
Numbered = list[tuple[int, str]]


def is_hepdata_csv(text: str) -> bool:
    """Whether the text has HEPData's `#:` lines."""
    return bool(re.search(r'^[ \t"]*#: ', text[:100_000], re.MULTILINE))


def read_hepdata_csv(text: str, source: str, part: str | None) -> RawTable:
    """Read one dependent variable, whether the variables stand side by side or in blocks."""
    lines = numbered_lines(text, source)
    separator = find_separator([line for _, line in lines if not COMMENT.match(line)])
    variables = []
    for number, (remarks, header, body) in enumerate(_blocks(lines, separator)):
        if body:
            variables += _variables(source, remarks, header, body, separator, number)
    table = variable_table(source, variables, part)
    table.preamble = "\n".join(line for _, line in lines if _MARK.match(line))
    return table


def _blocks(lines: Numbered, separator: str) -> list[tuple[list[list[str]], list[str], Numbered]]:
    """Cut the file into blocks of qualifiers, header and rows."""
    blocks: list[tuple[list[list[str]], list[str], Numbered]] = []
    remarks: list[list[str]] = []
    expecting_header, previous = True, 0
    for number, line in lines:
        if _MARK.match(line):
            expecting_header = True
            # A spreadsheet may have changed the rows' separator and left these lines alone.
            cells = split_line(_MARK.sub(r"\1", line), separator if separator in line.rstrip(separator) else ",")
            if len(cells) > 1 and not _METADATA.match(cells[0]):
                remarks.append(cells)
        elif not COMMENT.match(line) and line.strip(f' "{separator}'):
            cells = split_line(line, separator) if expecting_header or number > previous + 1 else []
            if sum(map(bool, cells)) > 1 and not any(holds_number(cell) or cell == "-" for cell in cells):
                blocks.append((remarks, cells, []))
                remarks, expecting_header = [], False
            elif blocks:
                blocks[-1][2].append((number, line))
            previous = number
    return blocks


def _variables(
    source: str, remarks: list[list[str]], header: list[str], body: Numbered, separator: str, block: int
) -> list[Variable]:
    grid, lines = split_lines([line for _, line in body], np.array([n for n, _ in body]), separator, source)
    long = (grid[:, len(header) :] != "").any(axis=1)
    if long.any() or grid.shape[1] < len(header):
        raise InputError(
            f"{source}, line {lines[long.argmax()]}: the row does not have the header's {len(header)} cells: correct it"
        )
    axes: list[Column] = []
    groups: list[tuple[int, list[Column]]] = []
    for position, title in enumerate(header):
        error = re.fullmatch(r"(.*?)\s*([+−-])", title)
        column = Column(title, grid[:, position], lines=lines)
        binned = f"{title} LOW" in header or title.endswith((" LOW", " HIGH"))
        if error and groups:
            label = "" if error[1].lower() == "error" else error[1]
            groups[-1][1].append(error_column(label, "high" if error[2] == "+" else "low", list(column.cells), lines))
        elif title and not groups and (not axes or binned or meaning_of(title).role in COORDINATES):
            axes.append(column)
        elif title:
            groups.append((position, [column]))
    return [
        Variable(
            columns[0].title,
            [(cells[0], _qualifier(cells, position, len(groups))) for cells in remarks],
            partial(_with_zeros, columns),
            axes.copy,
            block,
        )
        for position, columns in groups
    ]


def _qualifier(cells: list[str], position: int, variables: int) -> str:
    if variables == 1:
        return ",".join(dict.fromkeys(filter(None, cells[1:])))
    return cells[position] if position < len(cells) else ""


def _with_zeros(columns: list[Column]) -> list[Column]:
    """An error that a point lacks is zero there, unless the point has no errors at all."""
    gaps = [np.array([is_missing(cell) for cell in column.cells]) for column in columns[1:]]
    for column, gap in zip(columns[1:], gaps, strict=True):
        column.cells[gap & ~np.all(gaps, axis=0)] = "0"
    return columns
