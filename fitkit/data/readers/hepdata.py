"""What HEPData's YAML and CSV forms share: variables, their qualifiers and their labelled errors."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.data.cells.numbers import is_missing
from fitkit.data.cells.raw_table import Column, Lines, RawTable, few, quoted
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.error_titles import without_level
from fitkit.data.headers.meaning import COORDINATES, Meaning
from fitkit.data.readers.parts import choose_part
from fitkit.errors import InputError
from fitkit.inputs.spelling import plain_text


class Variable(NamedTuple):
    """A dependent variable. `columns` gives its values and then its errors; `axes` those of its table."""

    title: str
    qualifiers: list[tuple[str, str]]
    columns: Callable[[], list[Column]]
    axes: Callable[[], list[Column]]
    table: int = 0
    table_name: str = ""
    description: str = ""


def error_column(label: str, side: str, cells: list[str], lines: Lines) -> Column:
    """Return one side of a labelled error. Its values are signed."""
    title = f"{label or 'error'} {'+' if side == 'high' else '-'}"
    meaning = Meaning("error", side, label=label, sigmas=without_level(plain_text(label[:200]))[1])
    return Column(title, np.array(cells, dtype=object), meaning, lines)


def variable_table(source: str, text: str, variables: list[Variable], part: str | None) -> RawTable:
    """Return the table of the variable asked for, or of the only flux. `part` may name a table instead."""
    if named := [variable for variable in variables if part and variable.table_name.casefold() == part.casefold()]:
        candidates, part = named, None
    else:
        candidates = variables
    chosen = _choose(source, variables, candidates, part)
    value, *errors = chosen.columns()
    lines = value.lines
    assert lines is not None
    table = RawTable(source, [*chosen.axes(), value, *errors], lines, qualifiers=chosen.qualifiers)
    table.free_text = chosen.description
    table.origin = f"{hashlib.sha256(text.encode()).hexdigest()[:12]}:{chosen.table}"
    others = []
    measured = sum(variable.table == chosen.table and _is_measured(variable) for variable in variables)
    for variable in variables:
        if variable.table != chosen.table or (variable is not chosen and _is_alternative(variable, chosen)):
            others.append(quoted(variable.title))
        elif variable is not chosen:
            column = variable.columns()[0]
            # An error given as a variable of its own can only belong to a lone flux that has no other.
            if meaning_of(variable.title).role == "error" and (errors or measured > 1):
                column = Column(column.title, column.cells, Meaning(), column.lines)
            table.columns.append(column)
    for column in table.columns:
        if len(column.cells) != len(lines) or not len(lines):
            raise InputError(
                f"{source}: {quoted(column.title)} has {len(column.cells)} values and "
                f"{quoted(chosen.title)} has {len(lines)}: give every variable one value for each point"
            )
    _fill_gaps(errors)
    if others:
        table.understood.append(f"other variables, not read: {few(others)}")
    return table


def _is_measured(variable: Variable) -> bool:
    return meaning_of(variable.title).role in ("flux", "counts")


def _is_alternative(variable: Variable, chosen: Variable) -> bool:
    """Whether a variable is another measurement, and not something that belongs to the chosen one."""
    is_companion = meaning_of(variable.title).role in (*COORDINATES, "exposure", "error")
    return not is_companion and (_is_measured(variable) or variable.title == chosen.title)


def _choose(source: str, variables: list[Variable], candidates: list[Variable], part: str | None) -> Variable:
    names = [variable.title for variable in variables]
    if len(set(names)) < len(names):  # variables of one name differ in their qualifiers
        names = [f"{item.title} [{_distinction(item, variables)}]" for item in variables]
    possible = [index for index, variable in enumerate(variables) if any(variable is item for item in candidates)]
    likely = [index for index in possible if _is_measured(variables[index])] or possible
    return variables[choose_part(source, "dependent variable", names, part, likely)]


def _distinction(variable: Variable, variables: list[Variable]) -> str:
    own = [pair for pair in variable.qualifiers if not all(pair in other.qualifiers for other in variables)]
    return "; ".join(map(" ".join, own)) or variable.table_name


def _fill_gaps(errors: list[Column]) -> None:
    """An error that a point lacks is zero there. A point with none, for which the CSV has zeros, lacks its bar."""
    absent = [np.array([is_missing(cell) or not cell.strip("+-0.%") for cell in column.cells]) for column in errors]
    for column, gaps in zip(errors, absent, strict=True):
        column.cells[gaps] = "0"
        column.cells[np.all(absent, axis=0)] = ""
