"""The values and errors of a table of fluxes."""

from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.error_sources import Source
from fitkit.data.assembling.matrices import read_matrix
from fitkit.data.assembling.rows import Rows
from fitkit.data.assembling.totals import ErrorSides, in_quadrature
from fitkit.data.assembling.uncertainties import correlated_errors, error_bars, read_shifts
from fitkit.data.cells.raw_table import Field

_SAME_VARIANCE = 0.05  # elements are printed with two or three digits
_SMALLER_VARIANCE = 0.8


class Fluxes(NamedTuple):
    """The attributes of a Dataset that hold fluxes and their errors."""

    value: Array
    correlated_errors: dict[str, Array]
    correlated_errors_down: dict[str, Array]
    error_low: Array | None = None
    error_high: Array | None = None
    relative_error: Array | None = None
    covariance: Array | None = None


def read_fluxes(rows: Rows, value: Field, sources: list[Source], factor: Array) -> Fluxes:
    """Return the fluxes, with bars or a covariance. `factor` turns each row into fitkit's unit."""
    options, values = rows.options, rows.values(value)
    if any(option is not None for option in (options.exposure, options.response, options.effective_area)):
        raise rows.error("`exposure`, `response` and `effective_area` are for counts: leave them out, or change `kind`")
    shifts = read_shifts(rows, sources, value, values)
    if options.covariance is None:
        low, high, relative = error_bars(rows, shifts, value)
        return Fluxes(values * factor, *correlated_errors(rows, shifts, values), low * factor, high * factor, relative)
    covariance = read_matrix(rows, "covariance")
    shifts = _outside_covariance(rows, shifts, np.diag(covariance))
    errors = correlated_errors(rows, shifts, values)
    return Fluxes(values * factor, *errors, covariance=covariance * np.outer(factor, factor))


def _outside_covariance(rows: Rows, shifts: ErrorSides, variance: Array) -> ErrorSides:
    """Return the correlated errors that the covariance does not hold already."""

    def stated(sources: list[Source]) -> tuple[Array, Array]:
        low, high = in_quadrature([shifts[source] for source in sources])
        return np.minimum(low, high) ** 2, np.maximum(low, high) ** 2

    if np.allclose(variance, 1, rtol=0, atol=1e-9) or np.allclose(variance, 100, rtol=0, atol=1e-9):
        raise rows.error("the covariance has a diagonal of 1 or 100, as correlations do: multiply it by the errors")
    if rows.options.explicit("relative_error"):
        rows.warn("`relative_error` is not used, as there is a covariance: to add to it, give `scatter`")
    bars = [source for source in shifts if not source.correlated]
    correlated = [source for source in shifts if source.correlated]
    if bars and correlated and rows.options.correlated is None:
        least, most = stated(list(shifts))
        holds_all = (variance > least * (1 - _SAME_VARIANCE)) & (variance < most * (1 + _SAME_VARIANCE))
        if holds_all.all() and (variance > stated(bars)[1] * (1 + _SAME_VARIANCE)).any():
            bars, correlated = list(shifts), []
    if correlated and rows.options.correlated is None:
        rows.warn('the labelled errors are added to the covariance: if it includes them, give `correlated="none"`')
    if bars:
        rows.note("replaced by the covariance", [field for source in bars for field in source.sides.values()])
        if (smaller := variance < _SMALLER_VARIANCE * stated(bars)[0]).any():
            rows.warn(
                f"the covariance replaces the bars, but is smaller in {rows.lines(smaller)}: it must include them"
            )
    return {source: shifts[source] for source in correlated}
