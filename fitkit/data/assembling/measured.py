"""The measured columns of a table, as attributes of a dataset.

Fluxes come with bars or a covariance. Event counts come with a background and an exposure, and no bars, as their
errors are Poisson. Rates are read as fluxes are if they have bars, and else become counts. Any may have
errors that are correlated between points.
"""

from functools import partial
from typing import Any

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.assembling.error_sources import Source
from fitkit.data.assembling.matrices import read_matrix
from fitkit.data.assembling.totals import ErrorSides, in_quadrature
from fitkit.data.assembling.uncertainties import absolute_error, error_bars, labelled_errors, read_shifts
from fitkit.data.cells.raw_table import Field, quoted
from fitkit.data.tables.conversions import in_unit
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units

_SAME_VARIANCE = 0.05  # elements are printed with two or three digits
_SMALLER_VARIANCE = 0.8
_WHOLE = 1e-9
_TIME_ROUNDING = 1e-3  # relative; a live time may be printed with four digits
_POISSON_ROUNDING = 0.2  # how far a listed error may exceed the root of the count, plus one for an empty bin
_MANY_EVENTS = 100
_LEAST_SIGNAL_SIGMAS = 4.0


def read_fluxes(rows: Rows, value: Field, sources: list[Source], factor: Array) -> dict[str, Any]:
    """Return the fluxes, with bars or a covariance. `factor` turns each row into fitkit's unit."""
    options, values = rows.options, rows.values(value)
    if options.exposure is not None or options.response is not None:
        raise rows.error("`exposure` and `response` are for counts: leave them out, or change `kind`")
    shifts = read_shifts(rows, sources, value, values)
    if options.covariance is None:
        low, high, relative = error_bars(rows, shifts, value)
        bars = {"error_low": low * factor, "error_high": high * factor, "relative_error": relative}
    else:
        covariance = read_matrix(rows, "covariance")
        shifts = _outside_covariance(rows, shifts, np.diag(covariance))
        bars = {"covariance": covariance * np.outer(factor, factor)}
    return {"value": values * factor, "labelled_errors": labelled_errors(rows, shifts, values), **bars}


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
        smaller = variance < _SMALLER_VARIANCE * stated(bars)[0]
        if smaller.any():
            rows.warn(
                f"the covariance replaces the bars, but is smaller in {rows.lines(smaller)}: it must include them"
            )
    return {source: shifts[source] for source in correlated}


def read_counts(rows: Rows, value: Field, sources: list[Source]) -> dict[str, Any]:
    """Return whole numbers of events, and what goes with them."""
    options, counts = rows.options, rows.values(value)
    if options.covariance is not None:
        raise rows.error("counts have Poisson errors: leave out `covariance`")
    if value.meaning.unit not in ("", "events", "counts", "muons", "#"):
        raise rows.error(f"the column {value.label} has a unit: give the number of events in each bin")
    weighted = "give raw counts, or a flux with errors for weighted events"
    rows.refuse((counts < 0) | (abs(counts - np.round(counts)) > _WHOLE), value, f"is not a whole number: {weighted}")
    if rows.table.weighted:
        raise rows.error(
            f"it was filled with weights, scaled or subtracted, so its errors are not Poisson: {weighted}. For a sum "
            "of unweighted histograms, fill each with the storage Weight"
        )
    rows.note("counts", [value])
    _require_poisson(rows, value, [source for source in sources if not source.correlated])
    background, background_error = _background(rows)
    # Errors in events become fractions of this rough signal, until a fit finds a smooth one.
    signal = np.maximum(counts - (0 if background is None else background), _LEAST_SIGNAL_SIGMAS * np.sqrt(counts + 1))
    shifts = read_shifts(rows, [source for source in sources if source.correlated], value, signal)
    for source, (_, up) in shifts.items():
        is_relative = source.field.meaning.relative or rows.percent(source.field).any()
        if not is_relative and 0 < abs(up).max() < 1 and np.median(signal) > _MANY_EVENTS:
            rows.warn(f"the error {quoted(source.name)} is read in events: if it is a fraction, put rel in its title")
    if options.response is not None and len(rows) < len(rows.table.lines):
        rows.warn("muons that the response moves out of a dropped bin into the others are left out of the model")
    response = None if options.response is None else read_matrix(rows, "response")
    shifts = {source: sides for source, sides in shifts.items() if np.any(sides)}
    errors = labelled_errors(rows, shifts, signal)
    for label, source in zip(list(errors), shifts, strict=True):
        in_events = _in_events(rows, source)
        if in_events.any():
            errors[label] = errors[label]._replace(signal=np.where(in_events, signal, 0.0))
    return {
        "value": np.round(counts),
        "labelled_errors": errors,
        "background": background,
        "background_error": background_error,
        "exposure_cm2_s_sr": _exposure(rows),
        "response": response,
        "livetime_s": _livetime_s(rows),
    }


def _in_events(rows: Rows, source: Source) -> Mask:
    sides = source.sides.values()
    return np.any([~(rows.percent(side) | side.meaning.relative) & (rows.values(side) != 0) for side in sides], axis=0)


def read_rates(rows: Rows, value: Field, sources: list[Source]) -> dict[str, Any]:
    """Return rates in Hz, with bars or a covariance."""
    factor = _to_hz(rows, value)
    if rows.options.livetime is not None or rows.having("livetime"):
        rows.warn(
            'the rates have their own errors, so the live time is not used: for Poisson ones, give `kind="counts"`'
        )
        rows.skip("livetime")
    return {**read_fluxes(rows, value, sources, np.full(len(rows), factor)), "livetime_s": None}


def counts_of_rates(rows: Rows, value: Field, sources: list[Source]) -> dict[str, Any]:
    """Return the events behind rates that have no bars: rate x live time."""
    options, rates = rows.options, rows.values(value)
    factor, livetime_s = _to_hz(rows, value), _livetime_s(rows)
    if livetime_s is None:
        raise rows.error(
            f"the rates in {value.label} have no errors: add a column error, or give `relative_error`, or give the "
            "`livetime` (or a column of that name) for Poisson errors"
        )
    for key in ("exposure", "response", "covariance", "relative_error"):
        if getattr(options, key) is not None:
            raise rows.error(f"rates with a live time are counts through an effective area: leave out `{key}`")
    bars = [field for source in sources if not source.correlated for field in source.sides.values()]
    if bars:
        rows.warn(f"counts have Poisson errors, so the column {bars[0].label} is not used: see `scatter`")
        rows.used.update(bars)
    rows.refuse(rates < 0, value, "is a negative rate, which no count gives: give the rates their errors")
    counts = rates * factor * livetime_s
    rounding = _last_digit(rates) * factor * livetime_s / 2
    is_corrected = abs(counts - np.round(counts)) > rounding + _TIME_ROUNDING * counts
    if is_corrected.any():
        rows.warn(
            f"rate x live time is no whole number in {rows.lines(is_corrected)}, and is rounded: if the rates are "
            "weighted or corrected, their errors are not Poisson, so add a column error"
        )
    is_coarse = (rounding > np.sqrt(counts + 1)) & (counts > 0)
    if is_coarse.any():
        rows.warn(
            f"the last digit of the rate in {rows.lines(is_coarse)} is worth more than its Poisson error: give the "
            "counts, more digits, or a column error"
        )
    rows.understood.append("counts: rate x live time, with Poisson errors")
    shifts = read_shifts(rows, [source for source in sources if source.correlated], value, rates)
    return {
        "value": np.round(counts),
        "labelled_errors": labelled_errors(rows, shifts, rates),
        "livetime_s": livetime_s,
    }


def _to_hz(rows: Rows, value: Field) -> float:
    if rows.having("background"):
        raise rows.error("a background is a number of events: give counts and their live time, or subtract it")
    if not value.meaning.unit:
        raise rows.error(
            f'the rate {value.label} has no unit: add it to the title, or give `columns="rate[Hz]={value.number}"`'
        )
    factor, words = rows.unit(value, "", partial(units.factor_to, "Hz"), "Hz")
    rows.note("rate", [value], f", in {words.replace('hz', 'Hz')}")
    return factor


def _last_digit(values: Array) -> Array:
    """Return the step to which numbers seem rounded, with as many significant digits as the longest of them has."""
    digits = max(len(f"{value:.11e}".partition("e")[0].rstrip("0")) - 1 for value in values)
    return 10.0 ** (np.floor(np.log10(np.where(values > 0, values, 1.0))) + 1 - digits)


def _livetime_s(rows: Rows) -> float | Array | None:
    """Return the live time of all rows, or that of each."""
    field, given = rows.one("livetime"), rows.options.livetime
    if field and not rows.options.explicit("livetime"):
        rows.refuse(rows.values(field) <= 0, field, "is no live time: correct it, or remove the row")
        rows.note("live time", [field])
        advice = f'add it to the title, as in [s] or [d], or give `columns="livetime[s]={field.number}"`'
        return in_unit("s", advice)(rows, field)
    if field:
        rows.warn(f"`livetime` overrides the column {field.label}")
        field.become("skip")
    if not isinstance(given, np.ndarray):
        return given
    if given.shape != rows.table.lines.shape:
        raise rows.error(f"`livetime` has {given.size} values: give one for each of {len(rows.table.lines)} rows")
    return given[rows.kept]


def _require_poisson(rows: Rows, value: Field, bars: list[Source]) -> None:
    """A fit of counts has no place for bars, so they may only repeat the Poisson error."""
    counts = rows.values(value)
    if rows.options.explicit("relative_error"):
        rows.warn("counts have Poisson errors, so `relative_error` is not used: to add to them, give `scatter`")
    for source in bars:
        for field in source.sides.values():
            if field.meaning.subject not in ("", "y"):  # the error of a flux beside the counts
                field.become("skip")
                continue
            errors = abs(absolute_error(rows, field, value, counts))
            is_larger = errors > (1 + _POISSON_ROUNDING) * np.sqrt(counts + 1) + 1
            if source.words <= {"stat"}:
                remedy = f'give raw counts, or `columns="skip={field.number}"` if these are'
                rows.refuse(is_larger, field, f"is more than the Poisson error of the count: {remedy}")
            rows.warn(f"counts have Poisson errors, so the column {field.label} is not used: see `scatter`")


def _background(rows: Rows) -> tuple[Array | None, Array | None]:
    field, errors = rows.one("background"), rows.having("background_error")
    if len(errors) > 1 or (errors and not field):
        raise rows.error(f"the column {errors[-1].label} needs a column background that has no other error: mend that")
    if field is None:
        return None, None
    if field.meaning.unit:
        raise rows.error(f"the column {field.label} has a unit: give the background as the events in each bin")
    background = rows.values(field)
    rows.refuse(background < 0, field, "is a negative background: give the expected number of events, 0 or more")
    rows.note("background", [field, *errors])
    if not errors:
        return background, None
    error = absolute_error(rows, errors[0], field, background)
    rows.refuse(error < 0, errors[0], "is a negative error: give its length")
    return background, error


def _exposure(rows: Rows) -> Array | None:
    """Return the exposure of each bin in cm2 s sr."""
    field, given = rows.one("exposure"), rows.options.exposure
    if given is None and field is None:
        if rows.options.effective_area is not None:
            return None
        raise rows.error("counts need a column exposure (area x time x solid angle), `exposure`, or `effective_area`")
    if given is None:
        assert field is not None
        factor, words = rows.unit(field, "exposure_unit", units.exposure_unit, "cm2 s sr")
        rows.refuse(rows.values(field) <= 0, field, "is no exposure: correct it, or remove the row")
        rows.note("exposure", [field], f", in {words}")
        return rows.values(field) * factor
    if field:
        rows.warn(f"`exposure` overrides the column {field.label}")
        field.become("skip")
    if given.ndim == 0:
        rows.understood.append(f"exposure: {given:g} cm2 s sr in every bin")
        return np.full(len(rows), given)
    if given.shape != rows.table.lines.shape:
        raise rows.error(f"the exposure has {given.size} values: give one for each of {len(rows.table.lines)} rows")
    labels, names = rows.options.row_labels.get("exposure"), rows.table.row_names
    if labels is not None and names is not None and set(labels) == set(names) and list(labels) != list(names):
        raise rows.error(
            "the exposure has the labels of the data's rows in another order: make it a column exposure of the data, "
            "or pass its .values if it is in their order already"
        )
    rows.understood.append("exposure: as given for each bin, in cm2 s sr")
    return given[rows.kept]
