"""What HEPData's YAML and CSV forms share: variables, their qualifiers and their labelled errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitkit.data.headers.titles import COORDINATES, Meaning, meaning_of, resemblance
from fitkit.data.readers.parts import choose_part
from fitkit.data.readers.raw_table import Column, Lines, RawTable, quoted
from fitkit.errors import InputError


class Variable(NamedTuple):
    """A dependent variable. `columns` gives its values and then its errors; `axes` those of its table."""

    title: str
    qualifiers: list[tuple[str, str]]
    columns: Callable[[], list[Column]]
    axes: Callable[[], list[Column]]
    table: int = 0


def error_column(label: str, side: str, cells: list[str], lines: Lines) -> Column:
    """Return one side of a labelled error. Its values are signed."""
    title = f"{label or 'error'} {'+' if side == 'high' else '-'}"
    return Column(title, np.array(cells, dtype=object), Meaning("error", side, label=label), lines)


def variable_table(source: str, variables: list[Variable], part: str | None) -> RawTable:
    """Return the table of the variable asked for, or of the only flux."""
    roles = [meaning_of(variable.title).role for variable in variables]
    likely = [index for index, role in enumerate(roles) if role in ("flux", "counts")]
    names = [variable.title for variable in variables]
    if len(set(names)) < len(names):  # variables of one name differ in their qualifiers
        names = [f"{item.title} [{'; '.join(map(' '.join, item.qualifiers))}]" for item in variables]
    chosen = variables[choose_part(source, "dependent variable", names, part, likely)]
    columns = chosen.columns()
    lines = columns[0].lines
    assert lines is not None
    table = RawTable(source, [*chosen.axes(), *columns], lines, qualifiers=chosen.qualifiers)
    others = []
    # An error given as a variable of its own can only belong to a lone flux that has no other.
    companions = (*COORDINATES, "exposure", *(["error"] if len(columns) == 1 and len(likely) <= 1 else []))
    for variable, role in zip(variables, roles, strict=True):
        if variable is not chosen and variable.table == chosen.table and role in companions:
            table.columns.append(variable.columns()[0])
        elif variable is not chosen:
            others.append(quoted(variable.title))
            if variable.table == chosen.table and (looks := resemblance(variable.title)):
                table.warnings.append(f"the variable {others[-1]} looks like {looks} but is ignored")
    for column in table.columns:
        if len(column.cells) != len(lines) or not len(lines):
            raise InputError(
                f"{source}: {quoted(column.title)} has {len(column.cells)} values and "
                f"{quoted(chosen.title)} has {len(lines)}: give every variable one value for each point"
            )
    table.preamble = "\n".join(map(" ".join, chosen.qualifiers))
    if others:
        table.understood.append(f"other variables, not read: {', '.join(others[:10])}")
    if chosen.qualifiers:
        shown = ", ".join(quoted(f"{title}: {value}") for title, value in chosen.qualifiers[:10])
        table.understood.append(f"qualifiers: {shown}")
    return table
