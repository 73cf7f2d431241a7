"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from typing import Any

from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.raw_table import MAX_HEAD_LINES, MAX_UNPACKED_BYTES, RawTable, check_shape, quoted
from fitkit.data.cells.splitting import COMMENT, Row
from fitkit.data.guessing.head import first_full_row, read_head
from fitkit.data.readers.grid import make_table
from fitkit.data.readers.parts import choose_part
from fitkit.errors import InputError


def read_excel(data: bytes, source: str, part: str | None) -> RawTable:
    """Read the named sheet, or the only one that holds a table."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            name, numbered = _chosen_sheet(data, source, part)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{source} is not a readable workbook ({error}): save it again as .xlsx or CSV") from None
    rows = [_row(number, cells) for number, cells in numbered]
    top = rows[:MAX_HEAD_LINES]
    table = make_table(source, read_head(top, first_full_row(top, source)), rows, None)
    table.understood.append(f"sheet: {quoted(name)}")
    return table


def _row(number: int, cells: list[str]) -> Row:
    mark = COMMENT.match(cells[0])
    return Row([cells[0][mark.end() :].strip(), *cells[1:]], number, is_comment=True) if mark else Row(cells, number)


def _chosen_sheet(data: bytes, source: str, part: str | None) -> tuple[str, list[tuple[int, list[str]]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{source} unpacks to more than {MAX_UNPACKED_BYTES / 1e6:g} MB, the limit: bin the data")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    try:
        sheets = book.worksheets
        likely = [
            index
            for index, sheet in enumerate(sheets)
            if part is None
            and len(sheets) > 1
            and any(sum(map(holds_number, cells)) > 1 for _, cells in _rows(sheet, source, MAX_HEAD_LINES))
        ]
        sheet = sheets[choose_part(source, "sheet", [sheet.title for sheet in sheets], part, likely)]
        return sheet.title, _rows(sheet, source, None)
    finally:
        book.close()


def _rows(sheet: Any, source: str, last: int | None) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    rows, width = [], 1
    for number, row in enumerate(sheet.iter_rows(max_row=last), 1):
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
            width = max(width, len(cells))
            check_shape(source, len(rows) - MAX_HEAD_LINES, width)
        check_shape(source, number // 2)
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if re.search("[<≤]", re.sub(r"\[.*?\]", "", cell.number_format or "")):  # the sheet shows a limit
        return f"<{value!r}"
    shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in shown:  # the sheet shows 5% and stores 0.05
        return f"{100 * value:.14e}%"
    text = repr(value)
    if re.fullmatch(r"-?\d+\.\d{3}", text):
        text += "0"  # a stored 1.234 has no thousands mark
    return f"{text}%" if "%" in (cell.number_format or "") else text
