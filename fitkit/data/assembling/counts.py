"""Event counts, with their background, their exposure and their systematic errors."""

from typing import NamedTuple

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.assembling.error_sources import Source
from fitkit.data.assembling.matrices import read_matrix
from fitkit.data.assembling.rows import Rows
from fitkit.data.assembling.uncertainties import absolute_error, correlated_errors, read_shifts
from fitkit.data.cells.raw_table import Field, quoted
from fitkit.inputs import units

_WHOLE = 1e-9
_POISSON_ROUNDING = 0.2  # how far a listed error may exceed the root of the count, plus one for an empty bin
_MANY_EVENTS = 100
_LEAST_SIGNAL_SIGMAS = 4.0


class Counts(NamedTuple):
    """The attributes of a Dataset that hold event counts."""

    value: Array
    correlated_errors: dict[str, Array]
    correlated_errors_down: dict[str, Array]
    error_signals: dict[str, Array]
    background: Array | None
    background_error: Array | None
    exposure_cm2_s_sr: Array | None
    response: Array | None


def read_counts(rows: Rows, value: Field, sources: list[Source]) -> Counts:
    """Return whole numbers of events, and what goes with them."""
    options, counts = rows.options, rows.values(value)
    if options.covariance is not None:
        raise rows.error("counts have Poisson errors: leave out `covariance`")
    if value.meaning.unit not in ("", "events", "counts", "muons", "#"):
        raise rows.error(f"the column {value.label} has a unit: give the number of events in each bin")
    weighted = "give raw counts, or a flux with errors for weighted events"
    rows.refuse((counts < 0) | (abs(counts - np.round(counts)) > _WHOLE), value, f"is not a whole number: {weighted}")
    if rows.table.weighted:
        raise rows.error(f"it was filled with weights, scaled or subtracted, so its errors are not Poisson: {weighted}")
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
    up_of, down_of = correlated_errors(rows, shifts, signal)
    in_events = {label: _in_events(rows, source) for label, source in zip(up_of, shifts, strict=True)}
    signals = {label: np.where(chosen, signal, 0.0) for label, chosen in in_events.items() if chosen.any()}
    return Counts(np.round(counts), up_of, down_of, signals, background, background_error, _exposure(rows), response)


def _in_events(rows: Rows, source: Source) -> Mask:
    sides = source.sides.values()
    return np.any([~(rows.percent(side) | side.meaning.relative) & (rows.values(side) != 0) for side in sides], axis=0)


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
    rows.understood.append("exposure: as given for each bin, in cm2 s sr")
    return given[rows.kept]
