"""From rows of cells to a table, in which titles and cells pair one to one and every comment is accounted for."""

import re

import numpy as np

from fitkit.data.cells.compound import holds_number, is_limit
from fitkit.data.cells.raw_table import Column, RawTable, check_shape, listed, quoted
from fitkit.data.cells.splitting import SEPARATORS, SPACES, Row
from fitkit.data.guessing.head import Head
from fitkit.data.guessing.prose import mention
from fitkit.data.headers.names import is_bookkeeping
from fitkit.errors import InputError
from fitkit.inputs.spelling import plain_text, words

_REMEDIES = {
    SPACES: "write nan for a missing value, and no spaces within a title or a cell",
    ",": "give every column a title; decimal commas need semicolons between the cells",
}


def make_table(source: str, head: Head, rows: list[Row], separator: str | None) -> RawTable:
    """Put titles on the rows from `head.start` on. `separator` is None for a sheet, whose cells cannot slip."""
    table = RawTable(source, [], np.array([], dtype=np.int64), "line" if separator else "row")
    rows = [row for row in rows[head.start :] if any(row.cells)]
    end = len(rows)
    while end > 1 and (rows[end - 1].is_comment or not any(map(holds_number, rows[end - 1].cells))):
        end -= 1
    table.free_text = "\n".join([head.free_text, *(" ".join(row.cells) for row in rows[end:])]).strip()
    if notes := [row for row in rows[end:] if not row.is_comment]:
        lines = listed(table.line_word, np.array([row.line for row in notes]))
        table.warnings.append(f"ignored {lines}, with no number: {quoted(' '.join(notes[0].cells))}")
    _account_for_comments(table, rows[:end])
    rows = [row for row in rows[:end] if not row.is_comment]
    if not rows:
        raise InputError(f"{source} has no row of numbers: give a table with a point on each line")
    titles = _without_empty_end(head.titles)
    if separator:
        _pair_cells(table, titles, rows, separator)
    width = max(len(titles), *(len(row.cells) for row in rows))
    check_shape(source, len(rows), width)
    grid = np.array([row.cells + [""] * (width - len(row.cells)) for row in rows], dtype=object)
    titles += [""] * (width - len(titles))
    table.columns = [Column(title, cells) for title, cells in zip(titles, grid.T, strict=True) if title or any(cells)]
    table.lines = np.array([row.line for row in rows])
    table.row_comments = {index: row.comment for index, row in enumerate(rows) if row.comment}
    return table


def _without_empty_end(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _account_for_comments(table: RawTable, rows: list[Row]) -> None:
    """A comment between rows may say that those below it differ, and one after a row that the row does."""
    unexplained: list[tuple[int, str]] = []
    for row in rows:
        text = " ".join(row.cells) if row.is_comment else row.comment
        if not text or (not row.is_comment and is_limit(text)):
            continue
        is_row_taken_out = row.is_comment and sum(map(holds_number, row.cells)) > 1 and holds_number(row.cells[0])
        if is_row_taken_out or (not row.is_comment and is_bookkeeping(words(plain_text(text)))):
            continue
        if row.is_comment and (mention(text) or re.search(r"= ?\d", text)):
            raise InputError(
                f"{table.source}, {table.line_word} {row.line}: the comment {quoted(text)} may change what the rows "
                "below it mean: put them in a file of their own, or remove the comment if it does not"
            )
        unexplained.append((row.line, text))
    if unexplained:
        lines = listed(table.line_word, np.array([line for line, _ in unexplained]))
        table.warnings.append(
            f"the comment {quoted(unexplained[0][1])} among the rows is not applied ({lines}): remove it if harmless"
        )


def _pair_cells(table: RawTable, titles: list[str], rows: list[Row], separator: str) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    expected = len(titles) or len(_without_empty_end(rows[0].cells))
    if not titles and separator != SPACES:
        expected = len(rows[0].cells)
    short = [row for row in rows if len(row.cells) < expected and not is_limit(row.cells[-1])]
    wrong = [row for row in rows if len(row.cells) > expected and any(row.cells[expected:])]
    # Some programs leave out the empty cells at the end of a row, but not in every row.
    if separator == SPACES or len(short) == len(rows):
        wrong += short
    if wrong:
        row = min(wrong, key=lambda row: row.line)
        raise InputError(
            f"{table.source}, line {row.line}: {len(_without_empty_end(row.cells))} cells between "
            f"{SEPARATORS[separator]}, where the {'header' if titles else 'first row'} has {expected}: "
            + _REMEDIES.get(separator, "give every column one title, and correct the row")
        )
    if short:
        lines = listed("line", np.array([row.line for row in short]))
        table.warnings.append(
            f"fewer than {expected} cells in {lines}: check that it is the last ones that are missing"
        )
