"""What every reader returns: titled columns of cells, with no meaning given to them yet."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitkit.data.headers.titles import Meaning

Cells = NDArray[Any]
Lines = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Column:
    """Floats or text. A format that marks its errors sets `meaning`; `lines` replaces the table's."""

    title: str
    cells: Cells
    meaning: Meaning | None = None
    lines: Lines | None = None


@dataclass(eq=False)
class RawTable:
    """Columns of equal length, where each row came from, and what else the file says.

    `qualifiers` are the (title, value) pairs of a format that has metadata; `preamble` is free text.
    """

    source: str
    columns: list[Column]
    lines: Lines
    line_word: str = "line"
    qualifiers: list[tuple[str, str]] = field(default_factory=list)
    preamble: str = ""
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def label(self, column: Column) -> str:
        """Name a column in a message."""
        return quoted(column.title) if column.title else str(self.columns.index(column) + 1)

    def place(self, row: int, column: Column) -> str:
        """Say where a cell is."""
        line = (self.lines if column.lines is None else column.lines)[row]
        return f"{self.source}, {self.line_word} {line}, column {self.label(column)}"


def quoted(text: object) -> str:
    """Quote a user's text for a message, shortened and without control characters."""
    shown = " ".join("".join(letter if letter.isprintable() else " " for letter in str(text)[:200]).split())
    return f"'{shown}'" if len(shown) <= 70 else f"'{shown[:67]}...'"


def listed(word: str, lines: Lines) -> str:
    """Return `lines 3, 7-9`."""
    runs = np.split(lines, np.flatnonzero(np.diff(lines) != 1)[:40] + 1)
    shown = [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:40]]
    more = f" and {len(runs[40])} more" if len(runs) > 40 else ""
    return f"{word}{'s' * (len(lines) > 1)} {', '.join(shown)}{more}"
