"""pandas DataFrames."""

from typing import Any

import numpy as np

from fitkit.data.readers.limits import check_shape
from fitkit.data.readers.raw_table import Column, RawTable
from fitkit.errors import InputError


def read_frame(frame: Any) -> RawTable:
    """Take the columns of a DataFrame, and its index if that has a name. Rows are counted from 0."""
    import pandas as pd

    if frame.empty:
        raise InputError("the DataFrame is empty: give columns such as cos_theta, flux and error")
    check_shape("the DataFrame", *frame.shape)
    named = [(name, frame.index.get_level_values(level)) for level, name in enumerate(frame.index.names)]
    items = [(name, values) for name, values in named if name is not None and name not in list(frame.columns)]
    columns = []
    for name, values in (*items, *frame.items()):
        title = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if values.dtype.kind in "fiu":
            columns.append(Column(title, values.to_numpy(dtype=float, na_value=np.nan)))
        else:
            cells = ["" if cell is None or cell is pd.NA else _text(cell) for cell in values]
            columns.append(Column(title, np.array(cells, dtype=object)))
    return RawTable("the DataFrame", columns, np.arange(len(frame)), "row")


def _text(cell: Any) -> str:
    if hasattr(cell, "left") and hasattr(cell, "right"):  # an Interval, as pandas.cut gives
        return f"{cell.left} to {cell.right}"
    return f"{cell:.17e}" if isinstance(cell, float) else str(cell).strip()
