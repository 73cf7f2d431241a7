"""HEPData tables in YAML."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from fitkit.data.cells.compound import open_bin
from fitkit.data.cells.numbers import is_missing
from fitkit.data.cells.raw_table import Column, RawTable, check_shape, quoted
from fitkit.data.readers.hepdata import Variable, error_column, variable_table
from fitkit.data.readers.histogram import axis_columns
from fitkit.data.readers.safe_yaml import Mapping, read_documents
from fitkit.errors import InputError


def read_hepdata_yaml(text: str, source: str, part: str | None) -> RawTable:
    """Read one dependent variable of a data file."""
    documents = read_documents(text, source)
    tables = [item for item in documents if isinstance(item, Mapping) and "dependent_variables" in item]
    if not tables and any(isinstance(item, list) for item in documents):
        raise InputError(f"{source} holds a list of records, as JSON or YAML, not a table: save it as CSV")
    if not tables:
        raise InputError(
            f"{source} is not a HEPData table: give a data file, with independent_variables and "
            "dependent_variables, and not submission.yaml; save any other JSON or YAML as CSV"
        )
    variables = [
        Variable(
            _title(source, item.get("header"), item),
            [
                (_title(source, qualifier, item), _text(source, qualifier, "value"))
                for qualifier in _items(source, item, "qualifiers")
            ],
            partial(_dependent, source, item),
            partial(_independent, source, table),
            number,
            _text(source, table, "name"),
            _text(source, table, "description"),
        )
        for number, table in enumerate(tables)
        for item in _items(source, table, "dependent_variables")
    ]
    return variable_table(source, text, variables, part)


def _items(source: str, parent: Mapping, key: str) -> list[Mapping]:
    items = parent.get(key) or []
    if items in ("null", "~"):
        return []
    if not isinstance(items, list) or not all(isinstance(item, Mapping) for item in items):
        raise InputError(f"{source}, line {parent.line}: {key} must be a list of mappings: follow HEPData's format")
    check_shape(source, len(items))
    return items


def _text(source: str, parent: Mapping, key: str) -> str:
    value = parent.get(key, "")
    if not isinstance(value, str):
        raise InputError(f"{source}, line {parent.line}: {key} must be a single value: follow HEPData's format")
    return "" if value in ("~", "null", ".nan", ".NaN") else value.strip()


def _known_keys(source: str, item: Mapping, *keys: str) -> None:
    """Refuse a misspelt key, and the stray one that a decimal comma makes within braces."""
    for key in item:
        if key not in keys:
            raise InputError(
                f"{source}, line {item.line}: unknown key {quoted(key)}: use {', '.join(keys)}, and decimal points"
            )


def _title(source: str, header: Any, parent: Mapping) -> str:
    if not isinstance(header, Mapping):
        raise InputError(f"{source}, line {parent.line}: a variable has no header: add header: {{name: ...}}")
    _known_keys(source, header, "name", "units", "value")
    name, unit = _text(source, header, "name"), _text(source, header, "units")
    return f"{name} [{unit}]" if unit else name


def _independent(source: str, table: Mapping) -> list[Column]:
    columns = []
    for variable in _items(source, table, "independent_variables"):
        points = _items(source, variable, "values")
        for point in points:
            _known_keys(source, point, "value", "low", "high")
        sides = {
            side: np.array([_text(source, point, key) for point in points], dtype=object)
            for side, key in (("centre", "value"), ("low", "low"), ("high", "high"))
            if any(key in point for point in points)
        }
        if "low" in sides and "high" in sides:
            _close_last_bin(sides)
        if "centre" in sides and len(sides) == 3 and not all(sides["centre"]):
            del sides["centre"]  # only some bins name a point within them
        lines = np.array([point.line for point in points], dtype=np.int64)
        found = axis_columns(_title(source, variable.get("header"), variable), **sides)
        columns += [Column(column.title, column.cells, column.meaning, lines) for column in found]
    return columns


def _close_last_bin(sides: dict[str, Any]) -> None:
    """Beside bins, HEPData takes an open one as a value such as `> 1000`."""
    for row, cell in enumerate(sides.get("centre", ())):
        edges = open_bin(cell)
        if edges and not sides["low"][row]:
            sides["centre"][row], sides["low"][row], sides["high"][row] = "", *edges


def _dependent(source: str, variable: Mapping) -> list[Column]:
    _known_keys(source, variable, "header", "qualifiers", "values")
    points = _items(source, variable, "values")
    lines = np.array([point.line for point in points], dtype=np.int64)
    listed = [_items(source, point, "errors") for point in points]
    blank = [""] * len(points)
    errors: dict[tuple[str, int], tuple[list[str], list[str]]] = {}
    for row, point in enumerate(points):
        _known_keys(source, point, "value", "errors")
        seen: Counter[str] = Counter()
        for error in listed[row]:
            label = _text(source, error, "label")
            seen[label] += 1
            if (label, seen[label]) not in errors:
                check_shape(source, len(points), 2 * len(errors))
                errors[label, seen[label]] = (blank.copy(), blank.copy())
            minus, plus = errors[label, seen[label]]
            minus[row], plus[row] = _sides(source, error)
    values = np.array([_text(source, point, "value") for point in points], dtype=object)
    columns = [Column(_title(source, variable["header"], variable), values, lines=lines)]
    for (label, _), (minus, plus) in errors.items():
        columns += [error_column(label, "high", plus, lines), error_column(label, "low", minus, lines)]
    return columns


def _sides(source: str, error: Mapping) -> tuple[str, str]:
    _known_keys(source, error, "symerror", "asymerror", "label")
    sides = error.get("asymerror")
    if isinstance(sides, Mapping) and "symerror" not in error:
        _known_keys(source, sides, "plus", "minus")
        return _text(source, sides, "minus"), _text(source, sides, "plus")
    if sides is not None or "symerror" not in error:
        raise InputError(f"{source}, line {error.line}: an error needs symerror, or asymerror with plus and minus")
    plus = _text(source, error, "symerror")
    if is_missing(plus):
        return "0", "0"
    return plus[1:] if plus.startswith(("-", "−")) else "-" + plus.lstrip("+"), plus
