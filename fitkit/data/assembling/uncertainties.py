"""Error bars and correlated errors from a table's error columns."""

import re
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.error_sources import Source
from fitkit.data.assembling.totals import ErrorSides, in_quadrature, without_sums
from fitkit.data.cells.raw_table import Field, few, quoted
from fitkit.data.systematics import LabelledError, is_shared
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text, words


class Bars(NamedTuple):
    """The lengths below and above each value, and the fraction of the model that replaces them where it is not 0."""

    low: Array
    high: Array
    relative: Array | None = None


def read_shifts(rows: Rows, sources: list[Source], value: Field, signal: Array) -> ErrorSides:
    """Return how far each source moves the `signal`, down and up, in the value's unit; a sum is left out."""
    shifts = {}
    for source in sources:
        base = _base(signal) if source.correlated else abs(signal)
        columns = {side: absolute_error(rows, field, value, base) for side, field in source.sides.items()}
        if source.label == "bound":
            columns = {side: column - signal for side, column in columns.items()}
            lengths = ",".join(f"error_{side}={field.number}" for side, field in source.sides.items())
            for side, wrong in (("low", columns["low"] > 0), ("high", columns["high"] < 0)):
                rows.refuse(wrong, source.sides[side], f'is no end of a bar: for lengths, give `columns="{lengths}"`')
        elif "" not in columns:
            _refuse_ends(rows, source, columns["low"], signal, columns["high"])
        down, up = (-columns[""], columns[""]) if "" in columns else (columns["low"], columns["high"])
        if source.correlated:
            for side, field in source.sides.items():
                is_absolute = ~(rows.percent(field) | field.meaning.relative) & (columns[side] != 0)
                rows.refuse(is_absolute & (signal == 0), field, "is the error of a bin with no signal: give it in %")
        elif "" in columns or not source.field.column.meaning:
            field = source.sides.get("high") or source.sides[""]
            rows.refuse(up < 0, field, "is a negative error: give its length, above zero")
        if not ((down < 0).any() or (up < 0).any()) and _are_lengths(rows, source, value, down):
            down = -down
        shifts[source] = down, up
    return without_sums(rows, shifts)


def labelled_errors(rows: Rows, shifts: ErrorSides, signal: Array) -> dict[str, LabelledError]:
    """Return each correlated source that is not all zero, as fractions of the `signal`."""
    errors = {}
    for source, sides in shifts.items():
        down, up = (side / _base(signal) for side in sides)
        if not source.correlated or not (down.any() or up.any()):
            continue
        label = _shared_name(source.name) or source.name or "error"
        while label in errors:
            label += "'"
        if np.allclose(down, -up, rtol=1e-9, atol=0):
            errors[label] = LabelledError(up)
            continue
        field = source.sides.get("low", source.field)
        rows.refuse(np.minimum(down, up) <= -1, field, "takes away all of the signal: give a change above -100%")
        errors[label] = LabelledError(up, down)
    if errors:
        rows.understood.append(f"errors correlated between points: {few(list(errors))}")
    return errors


def _shared_name(label: str) -> str:
    """Spell a shared label alike in every format, so that sets find each other. Any other label gives nothing."""
    found = words(plain_text(label))
    if "shared" in found[1:] and not {"not", "non", "un"}.intersection(found):
        rest = [word for word in found if word != "shared"]
        return " ".join(["shared", *rest[rest[0].startswith("sys") :]])
    return " ".join(found) if is_shared(label) else ""


def error_bars(rows: Rows, shifts: ErrorSides, value: Field) -> Bars:
    """Return the uncorrelated sources in quadrature, or the relative error where a point has none."""
    sources = [source for source in shifts if not source.correlated]
    relative, values = rows.options.relative_error, rows.values(value)
    if not sources and relative is None:
        raise rows.error(_no_bars(rows, shifts, values))
    low, high = in_quadrature([shifts[source] for source in sources]) if sources else np.full((2, len(rows)), np.nan)
    fields = [field for source in sources for field in source.sides.values()]
    if fields:
        rows.note("error bars", fields, ", in quadrature" if len(sources) > 1 else "")
        for side, bar in (("low", low), ("high", high)):
            field = sources[0].sides.get(side, fields[0])
            rows.refuse(bar == 0, field, "leaves no error: give one above zero, or empty the cell to drop the row")
    absent = np.isnan(low) | np.isnan(high)
    if relative is None or not absent.any():
        if rows.options.explicit("relative_error"):
            rows.warn("`relative_error` is not used, as every point has a bar: to add to the bars, give `scatter`")
        return Bars(low, high)
    rows.refuse(absent & (values <= 0), value, "can have no relative error: give it a bar, or remove the row")
    where = f" for the {absent.sum()} points that have none" if fields else ""
    rows.understood.append(f"error bars: {100 * relative:g}% of the model{where}")
    low, high = (np.where(absent, relative * values, bar) for bar in (low, high))
    return Bars(low, high, np.where(absent, relative, 0.0))


def absolute_error(rows: Rows, field: Field, value: Field, base: Array) -> Array:
    """Return a column of errors at one sigma and in the unit of `value`. A percentage is one of `base`."""
    numbers, in_percent, meaning = rows.values(field), rows.percent(field), field.meaning
    if meaning.relative:
        name = "_".join([*words(plain_text(meaning.label)), "error", *filter(None, [meaning.side])])
        remedy = f'for percent, give `columns="{name}[%]={field.number}"`'
        rows.refuse(~in_percent & (abs(numbers) > 1), field, f"is above 1 for a fraction: {remedy}")
    elif meaning.unit not in ("", "%", value.meaning.unit):
        numbers = numbers * _unit_ratio(rows, field, value)
    relative = in_percent | meaning.relative
    if meaning.energy_power not in (0, value.meaning.energy_power) and not relative.all():
        raise rows.error(f"the columns {field.label} and {value.label} have unlike powers of the energy: correct one")
    # A format that marks its errors, as HEPData does, may mix the two; in a typed column a % was likely forgotten.
    if field.column.meaning is None and relative.any() and (numbers[~relative] > 0).any():
        rows.warn(f"the column {field.label} mixes percentages with bare numbers, which are read as absolute")
    if meaning.sigmas != 1:
        rows.warn(f"the column {field.label} is divided by {meaning.sigmas:.3g}, to give one standard deviation")
    return np.where(relative, numbers / np.where(in_percent, 100, 1) * base, numbers) / meaning.sigmas


def _base(signal: Array) -> Array:
    """A percentage holds where nothing was measured too, as in an empty bin."""
    return np.where(signal == 0, 1.0, signal)


def _unit_ratio(rows: Rows, field: Field, value: Field) -> float:
    if value.role == "rate":
        ratio = units.factor_to(value.meaning.unit, field.meaning.unit)
        if ratio is not None:
            return ratio
    own, of_value = units.flux_unit(field.meaning.unit), units.flux_unit(value.meaning.unit)
    is_alike = units.is_bare_scale(field.meaning.unit) == units.is_bare_scale(value.meaning.unit)
    if (
        own
        and of_value
        and is_alike
        and all(None in pair or pair[0] == pair[1] for pair in zip(own[1:], of_value[1:], strict=True))
    ):
        return own.factor / of_value.factor
    raise rows.error(
        f"the unit of the column {field.label} does not fit that of {value.label}: "
        f'correct it, or leave the column out with `columns="skip={field.number}"`'
    )


def _are_lengths(rows: Rows, source: Source, value: Field, down: Array) -> bool:
    """Whether two sides with no minus sign anywhere are lengths, and not changes in the same direction."""
    if not source.correlated or not down.any():
        return True
    field = source.sides.get("low", source.field)
    is_template = bool(re.search(r"(?:down|dn)(?![a-z])", field.column.title.lower()))
    if is_template and value.role == "counts":
        rows.warn(f"both sides of {quoted(source.name)} raise the signal: if {field.label} lowers it, give it a minus")
        return False
    if is_template or field.column.meaning:
        rows.warn(f"the column {field.label} has no minus sign, and is read as the size of a fall in the flux")
    return True


def _no_bars(rows: Rows, shifts: ErrorSides, values: Array) -> str:
    if shifts:
        return 'every error is correlated, which leaves no bars: give `relative_error` or `correlated="none"`'
    if rows.table.why_no_errors:
        return f"the points have no errors, since {rows.table.why_no_errors}: use one with errors, or `relative_error`"
    advice = 'give `relative_error` (such as 5%), or name their column with `columns="error=COLUMN"`'
    if (values == np.round(values)).all():
        advice += "; if they are event counts, give `exposure`"
    return f"the points have no errors: {advice}"


def _refuse_ends(rows: Rows, source: Source, low: Array, values: Array, high: Array) -> None:
    """Ask about two sides that bracket the value in every row, as the ends of a bar do."""
    first, second = fields = source.sides["low"], source.sides["high"]
    if any(
        field.chosen or field.column.meaning or field.meaning.relative or rows.percent(field).all() for field in fields
    ):
        return
    if not (low > 0).any() or (low > values).any() or (high < values).any():
        return
    name = "_".join([*words(source.label), "error"])
    if_ends = f'give `columns="flux_low={first.number},flux_high={second.number}"` if they are the ends of the bar'
    if source.correlated:
        if_ends = "subtract the value from them if they are shifted values"
    raise rows.error(
        f"the columns {first.label} and {second.label} lie on either side of the value in every row: {if_ends}, or "
        f'give `columns="{name}_low={first.number},{name}_high={second.number}"` if they are its lengths'
    )
