"""Tables in memory: those of pandas, astropy, Arrow and Awkward, record arrays, and dictionaries of columns."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.data.cells.raw_table import quoted
from fitkit.data.readers.columnar import Store, Stored, library_of, with_unit
from fitkit.errors import InputError


def store_in_memory(source: Any) -> Store | None:
    """Return the columns of an object, or None if it is no table."""
    library = library_of(source)
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        return _of_frame(source)
    if library == "astropy" and hasattr(source, "colnames"):
        return _of_astropy_table(source)
    if library == "pyarrow" and hasattr(source, "column_names"):
        return _of_frame(source.to_pandas())
    if library == "awkward" and getattr(source, "fields", None):
        return Store("the array", _awkward_columns(source), len(source))
    if isinstance(source, np.ndarray) and source.dtype.names:
        records = source.reshape(-1)
        return Store("the record array", [_column(name, records[name]) for name in source.dtype.names], len(records))
    if isinstance(source, Mapping):
        return _of_dictionary(source)
    return None


def _column(title: str, values: Any) -> Stored:
    """Take the unit of a quantity, of pint or of astropy, into the title."""
    if library_of(values) in ("awkward", "pyarrow"):
        return Stored(title, lambda: values)
    if hasattr(values.dtype, "units"):  # a column of pint-pandas
        values = values.array.quantity
    elif library_of(values) == "pandas" and checks.unit_of(values.values) is not None:
        values = values.values
    unit = checks.unit_of(values)
    if library_of(values) == "pint":
        title, values = with_unit(title, f"{unit:~}"), values.magnitude
    elif library_of(values) == "astropy" or hasattr(values, "unmasked"):
        title = with_unit(title, getattr(values, "unit", None))
        values = np.ma.array(np.asarray(getattr(values, "unmasked", values)), mask=getattr(values, "mask", False))
    return Stored(title, lambda: values, is_text=values.dtype.kind in "OSUT")


def _of_frame(frame: Any) -> Store:
    """Take the columns, the levels of the index that have a name, and the `attrs` as qualifiers."""
    columns, warnings = [], []
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        if name is not None and name not in list(frame.columns):
            columns.append(_column(str(name), labels.to_series()))
        elif name is None and (labels.dtype.kind == "f" or (len(labels) and hasattr(labels[0], "left"))):
            warnings.append("the index holds numbers or bins, but has no name and is not used: set index.name")
    for name, values in frame.items():
        columns.append(_column(" ".join(map(str, name)) if isinstance(name, tuple) else str(name), values))
    qualifiers = [(str(key), str(value)) for key, value in frame.attrs.items()]
    return Store("the DataFrame", columns, len(frame), qualifiers, row_names=frame.index, warnings=warnings)


def _of_astropy_table(table: Any) -> Store:
    """Take the columns with their units, masks and descriptions, and the entries of `meta` as qualifiers."""
    columns = []
    for name in table.colnames:
        values = table[name]
        if not isinstance(values, np.ndarray):  # such as times and coordinates
            values = np.array([str(cell) for cell in values])
        columns.append(_column(name, values))
    qualifiers = [(str(key), str(value)) for key, value in table.meta.items()]
    descriptions = filter(None, (table[name].info.description for name in table.colnames))
    return Store("the table", columns, len(table), qualifiers, "\n".join(descriptions))


def _awkward_columns(array: Any, prefix: str = "") -> list[Stored]:
    columns = []
    for name in array.fields:
        if array[name].fields:
            columns += _awkward_columns(array[name], f"{prefix}{name}.")
        else:
            columns.append(_column(prefix + name, array[name]))
    return columns


def _of_dictionary(source: Mapping[Any, Any]) -> Store:
    """As in a DataFrame, a single value stands for every row."""
    import pandas as pd

    arrays = {}
    for name, values in source.items():
        if isinstance(values, list | tuple | range | pd.Index | pd.api.extensions.ExtensionArray):
            values = pd.Series(values)
        elif library_of(values) not in ("awkward", "pyarrow", "pint", "pandas"):
            values = np.asanyarray(values)
        arrays[str(name)] = values
    sizes = {name: len(values) for name, values in arrays.items() if getattr(values, "ndim", 1)}
    entries = max(sizes.values(), default=1)
    for name, size in sizes.items():
        if size != entries:
            raise InputError(f"the dictionary's column {quoted(name)} has {size} rows, and another {entries}: mend it")
    indices = [values.index for values in source.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indices[0]) for index in indices):
        raise InputError("the dictionary's Series differ in their index: align them first, with pandas.DataFrame")
    columns = []
    for name, values in arrays.items():
        if name not in sizes:
            values = values * np.ones(entries) if library_of(values) == "pint" else np.repeat(values, entries)
        columns.append(_column(name, values))
    return Store("the dictionary", columns, entries)
