"""What every reader returns: titled columns of cells, and everything else that the file says, up to a size."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitkit.data.headers.meaning import Meaning
from fitkit.errors import InputError

Cells = NDArray[Any]
Lines = NDArray[np.int64]

_LONGEST_QUOTATION = 70
_MOST_RUNS = 40

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 1_000_000
MAX_NUMERIC_ROWS = 20_000_000  # of an area, a map or simulated events that hold plain numbers only
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000
MAX_HEAD_LINES = 1_000
MAX_YAML_NESTING = 30
MAX_YAML_ALIASED_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class Column:
    """Floats or text. A format that marks its errors sets `meaning`; `lines` replaces the table's."""

    title: str
    cells: Cells
    meaning: Meaning | None = None
    lines: Lines | None = None


@dataclass(eq=False)
class RawTable:
    """Columns of equal length, and where each row came from.

    Attributes
    ----------
    qualifiers
        The (title, value) pairs of a format that has metadata.
    free_text
        The titles, captions and comments above and below the rows.
    row_comments
        The comment at the end of a row, by the row's index.
    row_names
        The index of a DataFrame.
    origin
        What the variables of one HEPData table have in common.
    weighted, why_no_errors
        Whether a histogram was filled with weights, and why it has no errors in spite of that.
    """

    source: str
    columns: list[Column]
    lines: Lines
    line_word: str = "line"
    qualifiers: list[tuple[str, str]] = field(default_factory=list)
    free_text: str = ""
    row_comments: dict[int, str] = field(default_factory=dict)
    row_names: Any = None
    origin: str = ""
    weighted: bool = False
    why_no_errors: str = ""
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def label(self, column: Column) -> str:
        """Name a column in a message."""
        return quoted(column.title) if column.title else str(self.columns.index(column) + 1)

    def titles(self) -> str:
        """List the columns for a message."""
        return few([self.label(column) for column in self.columns], 20)

    def place(self, row: int, column: Column, label: str = "") -> str:
        """Say where a cell is."""
        line = (self.lines if column.lines is None else column.lines)[row]
        return f"{self.source}, {self.line_word} {line}, column {label or self.label(column)}"


@dataclass(eq=False)
class Field:
    """A column, or one part of its cells, with a meaning.

    `number` is the column's, from 1. A field is `chosen` if the user named it. The errors in cells such as `a ± b`
    have the field of `a` as their `parent`.
    """

    column: Column
    meaning: Meaning
    number: int
    chosen: bool = False
    parent: "Field | None" = None

    @property
    def role(self) -> str:
        return self.meaning.role

    @property
    def label(self) -> str:
        """The field's name in a message."""
        return quoted(self.column.title) if self.column.title else str(self.number)

    def become(self, role: str, **changes: Any) -> None:
        """Take another role. `skip` leaves the field out as harmless, and no role leaves it out with a warning."""
        self.meaning = replace(self.meaning, role=role, **changes)


def quoted(text: object) -> str:
    """Quote a user's text for a message, shortened, and without control characters or the backticks of options."""
    printable = "".join(letter if letter.isprintable() else " " for letter in str(text)[:200])
    shown = " ".join(printable.replace("`", "'").split())
    return f"'{shown}'" if len(shown) <= _LONGEST_QUOTATION else f"'{shown[: _LONGEST_QUOTATION - 3]}...'"


def few(names: list[str], most: int = 10) -> str:
    """Return `a, b and 5 more`."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def listed(word: str, lines: Lines) -> str:
    """Return `lines 3, 7-9`."""
    runs = np.split(lines, np.flatnonzero(np.diff(lines) != 1)[:_MOST_RUNS] + 1)
    shown = ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:_MOST_RUNS])
    if len(runs) > _MOST_RUNS:
        shown += f" and {len(runs[-1])} more"
    return f"{word} {shown}" if len(lines) == 1 else f"{word}s {shown}"


def check_shape(source: str, rows: int, columns: int = 1) -> None:
    """Refuse a table that is too long or too wide."""
    if rows > MAX_ROWS:
        raise InputError(f"{source} has more than {MAX_ROWS:,} rows, the limit: bin the data")
    if columns > MAX_COLUMNS:
        raise InputError(f"{source} has more than {MAX_COLUMNS:,} columns, the limit: put each point in a row")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{source} has more than {MAX_CELLS:,} cells, the limit: remove unused columns")
