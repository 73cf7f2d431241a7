"""DataFrames of fluxes. pandas would show a flux of 2e-6 as 0.000002, so these show their own digits."""

from __future__ import annotations

import pandas as pd

_DIGITS = "{:.5g}".format
_MOST_ROWS = 60


class FluxColumn(pd.Series):
    """A column or a row of a `FluxFrame`."""

    @property
    def _constructor(self) -> type[FluxColumn]:
        return FluxColumn

    @property
    def _constructor_expanddim(self) -> type[FluxFrame]:
        return FluxFrame

    def __repr__(self) -> str:
        return self.to_string(float_format=_DIGITS, name=True, dtype=True, max_rows=_MOST_ROWS)


class FluxFrame(pd.DataFrame):
    """A DataFrame that shows five digits of every number, however small."""

    _constructor_sliced = FluxColumn

    @property
    def _constructor(self) -> type[FluxFrame]:
        return type(self)

    def __repr__(self) -> str:
        return self.to_string(float_format=_DIGITS, max_rows=_MOST_ROWS, line_width=pd.get_option("display.width"))

    def _repr_html_(self) -> str:
        return self.to_html(float_format=_DIGITS, max_rows=_MOST_ROWS, notebook=True)
