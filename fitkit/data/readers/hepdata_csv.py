"""HEPData tables as the site exports them to CSV."""

import re
from dataclasses import dataclass, field

import numpy as np

from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.raw_table import Column, RawTable
from fitkit.data.cells.splitting import COMMENT, NumberedLines, Row, split_line
from fitkit.data.guessing.head import Head
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.meaning import COORDINATES
from fitkit.data.readers.delimited import join_quoted_lines, numbered_lines, separator_of
from fitkit.data.readers.grid import make_table
from fitkit.data.readers.hepdata import Variable, error_column, variable_table

_METADATA = re.compile(r"(name|description|data_file|table_doi|keyword [^:]*):(.*)")
_MARK = re.compile(r'^(\s*"?)#:\s*')


@dataclass
class _Block:
    """The `#:` lines above a header, the header, and the rows under it."""

    name: str = ""
    description: str = ""
    qualifiers: list[list[str]] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def is_hepdata_csv(text: str) -> bool:
    """Whether the text has HEPData's `#:` lines."""
    return bool(re.search(r'^[ \t"]*#: ', text[:100_000], re.MULTILINE))


def read_hepdata_csv(text: str, source: str, part: str | None) -> RawTable:
    """Read one dependent variable, whether the variables stand side by side or in blocks."""
    lines = numbered_lines(text, source)
    separator = separator_of(lines)
    variables, warnings = [], []
    tables: dict[tuple[str, tuple[str, ...]], int] = {}
    for block in _blocks(join_quoted_lines(lines, separator, source), separator):
        if any(not row.is_comment for row in block.rows):
            grid = make_table(source, Head(block.header, 0), block.rows, separator)
            # The site writes each variable of a table as a block of its own, with the axes repeated.
            number = tables.setdefault((block.name, tuple(grid.columns[0].cells)), len(tables))
            variables += _variables(block, grid, number)
            warnings += grid.warnings
    table = variable_table(source, text, variables, part)
    table.warnings += warnings
    return table


def _blocks(lines: NumberedLines, separator: str) -> list[_Block]:
    blocks, previous = [_Block()], 0
    for number, line in lines:
        block, mark = blocks[-1], COMMENT.match(line)
        cells = split_line(line[mark.end() :] if mark else line, separator)
        is_header = not mark and sum(map(bool, cells)) > 1 and not any(holds_number(c) or c == "-" for c in cells)
        if block.rows and (_MARK.match(line) or (is_header and number > previous + 1)):
            block = _Block(block.name, block.description)
            blocks.append(block)
        if _MARK.match(line):
            _add_metadata(block, _MARK.sub(r"\1", line), separator)
        elif is_header and not block.rows:
            block.header = cells
        elif block.header and any(cells):
            block.rows.append(Row(cells, number, is_comment=bool(mark)))
        elif any(cells):
            block.description += f"\n{line}"
        if any(cells):
            previous = number
    return blocks


def _add_metadata(block: _Block, text: str, separator: str) -> None:
    if metadata := _METADATA.match(text.strip(f' "{separator}')):
        if metadata[1] == "name":
            block.name = metadata[2].strip()
        elif metadata[1] == "description":
            block.description = metadata[2].strip()
        return
    # A spreadsheet may have changed the rows' separator and left these lines alone.
    separator = separator if separator in text.rstrip(separator) else ","
    cells = split_line(text, separator)
    # The site does not quote a qualifier's name, so `Depth, vertical` takes two cells.
    if name := re.match(r'([^,"]+(?:, [^\W\d][^,]*)+),(.*\w.*)', text):
        cells = [name[1], *split_line(name[2], ",")]
    if any(cells[1:]):
        block.qualifiers.append(cells)
    else:
        block.description += f"\n{text}"


def _variables(block: _Block, grid: RawTable, table: int) -> list[Variable]:
    axes: list[Column] = []
    groups: list[tuple[int, list[Column]]] = []
    for position, column in enumerate(grid.columns):
        title = column.title
        error = re.fullmatch(r"(.*?)\s*([+−-])", title)
        is_binned = f"{title} LOW" in block.header or title.endswith((" LOW", " HIGH"))
        if error and groups:
            # The site numbers the errors that have no label.
            label = "" if re.fullmatch(r"(?i)error(?:_\d+)?", error[1]) else error[1]
            side = "high" if error[2] == "+" else "low"
            groups[-1][1].append(error_column(label, side, list(column.cells), grid.lines))
        elif not groups and (not axes or is_binned or meaning_of(title).role in COORDINATES or _is_bin(title)):
            axes.append(Column(title, column.cells, lines=grid.lines))
        else:
            groups.append((position, [Column(title, np.array(column.cells), lines=grid.lines)]))
    return [
        Variable(
            columns[0].title,
            [(cells[0], _qualifier(cells, position, len(groups))) for cells in block.qualifiers],
            columns.copy,
            axes.copy,
            table,
            block.name,
            f"{block.description}\n{grid.free_text}",
        )
        for position, columns in groups
    ]


def _is_bin(title: str) -> bool:
    return title.lower().startswith("bin")


def _qualifier(cells: list[str], position: int, variables: int) -> str:
    if variables == 1:
        return ",".join(dict.fromkeys(filter(None, cells[1:])))
    return cells[position] if position < len(cells) else ""
