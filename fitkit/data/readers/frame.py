"""Tables in memory: those of pandas and of astropy."""

from typing import Any

import numpy as np

from fitkit import checks
from fitkit.data.cells.raw_table import MAX_NUMERIC_ROWS, MAX_ROWS, Column, RawTable, check_shape
from fitkit.errors import InputError


def read_frame(frame: Any, may_be_long: bool = False) -> RawTable:
    """Take the columns of a DataFrame, and its index if that has a name, and its `attrs` as qualifiers.

    A column of numbers stays one array, so a frame of nothing else `may_be_long`.
    """
    import pandas as pd

    if frame.empty:
        raise InputError("the DataFrame is empty: give columns such as cos_theta, flux and error")
    is_numeric = all(dtype.kind in "fiu" for dtype in frame.dtypes)
    if not (may_be_long and is_numeric and MAX_ROWS < len(frame) <= MAX_NUMERIC_ROWS):
        check_shape("the DataFrame", *frame.shape)
    named = [(name, frame.index.get_level_values(level)) for level, name in enumerate(frame.index.names)]
    items = [(name, values) for name, values in named if name is not None and name not in list(frame.columns)]
    columns = []
    for name, values in (*items, *frame.items()):
        title = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if (unit := checks.unit_of(values)) is not None:  # a column of pint-pandas
            columns.append(Column(f"{title} [{unit:~}]", np.asarray(values.array.quantity.magnitude, dtype=float)))
        elif (unit := checks.unit_of(values.values)) is not None:  # pandas may keep a quantity of astropy
            columns.append(Column(f"{title} [{unit}]", np.asarray(values.values, dtype=float)))
        elif values.dtype.kind in "fiu":
            columns.append(Column(title, values.to_numpy(dtype=float, na_value=np.nan)))
        else:
            cells = ["" if cell is None or cell is pd.NA else _text(cell) for cell in values]
            columns.append(Column(title, np.array(cells, dtype=object)))
    qualifiers = [(str(key), str(value)) for key, value in frame.attrs.items()]
    return RawTable("the DataFrame", columns, np.arange(len(frame)), "row", qualifiers, row_names=frame.index)


def is_astropy_table(source: Any) -> bool:
    """Whether an object is a Table or a QTable."""
    return type(source).__module__.startswith("astropy") and hasattr(source, "colnames")


def read_astropy_table(source: Any) -> RawTable:
    """Take the columns with their units and masks, and the entries of `meta` as qualifiers."""
    units = {name: getattr(source[name], "unit", None) for name in source.colnames}
    try:
        frame = source.to_pandas(index=False)
    except ValueError:
        raise InputError("the table has a column of arrays: give one number in each cell") from None
    table = read_frame(frame.rename(columns={name: f"{name} [{unit}]" for name, unit in units.items() if unit}))
    table.source, table.qualifiers = "the table", [(str(key), str(value)) for key, value in source.meta.items()]
    return table


def _text(cell: Any) -> str:
    if hasattr(cell, "left") and hasattr(cell, "right"):  # an Interval, as pandas.cut gives
        return f"{cell.left} to {cell.right}"
    return f"{cell:.17e}" if isinstance(cell, float) else str(cell).strip()
