"""Error bars and correlated errors from a table's error columns."""

import numpy as np

from fitkit.checks import Array
from fitkit.inputs import units
from fitkit.data.headers.columns import Field
from fitkit.data.build.error_sources import Source
from fitkit.data.build.points import Rows
from fitkit.data.build.totals import ErrorSides
from fitkit.data.build.totals import in_quadrature
from fitkit.data.build.totals import without_sums


def read_shifts(points: Rows, sources: list[Source], value: Field) -> ErrorSides:
    """Return how far each source moves the value, down and up, in the value's unit; a sum is left out."""
    shifts = {}
    for source in sources:
        columns = {side: _absolute(points, field, value) for side, field in source.sides.items()}
        if source.label == "bound":
            columns = {side: column - points.values(value) for side, column in columns.items()}
            for side, wrong in (("low", columns["low"] > 0), ("high", columns["high"] < 0)):
                remedy = "is no end of a bar: for lengths, give --columns error_low=COLUMN,error_high=COLUMN"
                points.refuse(wrong, source.sides[side], remedy)
        elif "" not in columns:
            _refuse_ends(points, source, columns["low"], points.values(value), columns["high"])
        down, up = (-columns[""], columns[""]) if "" in columns else (columns["low"], columns["high"])
        if not source.correlated:
            field = source.sides.get("high") or source.sides[""]
            if "" in columns or not field.column.meaning:
                points.refuse(up < 0, field, "is a negative error: give its length, above zero")
        # Two sides with no minus sign anywhere are lengths.
        shifts[source] = (down, up) if (down < 0).any() or (up < 0).any() else (-down, up)
    return without_sums(points, shifts)


def correlated_errors(points: Rows, shifts: ErrorSides, value: Field) -> dict[str, Array]:
    """Return each correlated source as a signed fraction: the mean size of its two sides."""
    fractions, values = {}, points.values(value)
    for source, (down, up) in shifts.items():
        if source.correlated:
            size = np.where(up >= down, 1, -1) * (abs(up) + abs(down)) / 2
            field = next(iter(source.sides.values()))
            fraction = np.divide(size, values, out=np.zeros(len(values)), where=values != 0)
            if _is_relative(points, field):
                # A percentage holds where nothing was measured too, as in an empty bin.
                sides = [abs(_fractions(points, item)) for item in source.sides.values()]
                fraction = np.where(values == 0, np.mean(sides, axis=0), fraction * np.sign(values))
            else:
                points.refuse((values == 0) & (size != 0), field, "is the error of a zero: give it in percent")
            if fraction.any():
                name = source.name or "error"
                fractions["shared" + name[6:] if name.lower().startswith("shared") else name] = fraction
    if fractions:
        names = ", ".join(list(fractions)[:10]) + f" and {len(fractions) - 10} more" * (len(fractions) > 10)
        points.understood.append(f"errors correlated between points: {names}")
    return fractions


def error_bars(points: Rows, shifts: ErrorSides, value: Field) -> tuple[Array, Array]:
    """Return the lengths below and above: the uncorrelated sources in quadrature, or the relative error."""
    sources = [source for source in shifts if not source.correlated]
    relative, values = points.options.relative_error, points.values(value)
    if not sources and relative is None:
        if shifts:
            raise points.error(
                "every error is correlated, which leaves no bars: give --relative-error or --correlated none"
            )
        whole = (values == np.round(values)).all()
        raise points.error(
            "the points have no errors: give --relative-error (such as 5%), or name their column with "
            f"--columns error=COLUMN{'; if they are event counts, give --exposure' * bool(whole)}"
        )
    low, high = in_quadrature([shifts[source] for source in sources]) if sources else np.full((2, len(points)), np.nan)
    fields = [field for source in sources for field in source.sides.values()]
    if fields:
        points.note("error bars", fields[:10], ", in quadrature" * (len(sources) > 1))
        for side, bar in (("low", low), ("high", high)):
            field = sources[0].sides.get(side, fields[0])
            points.refuse(bar == 0, field, "leaves no error: give one above zero, or empty the cell to drop the row")
    absent = np.isnan(low) | np.isnan(high)
    if relative is not None and absent.any():
        points.refuse(absent & (values <= 0), value, "can have no relative error: give it a bar, or remove the row")
        low, high = (np.where(absent, relative * values, bar) for bar in (low, high))
        where = f" for the {absent.sum()} points that have none" if fields else ""
        points.understood.append(f"error bars: {100 * relative:g}% of the flux{where}")
    elif points.options.explicit("relative_error"):
        points.warn(
            "--relative-error is not used, as every point has a bar: to replace them, add --columns skip=COLUMN"
        )
    return low, high


def _refuse_ends(points: Rows, source: Source, low: Array, values: Array, high: Array) -> None:
    """Ask about two sides that bracket the value in every row, as the ends of a bar do."""
    fields = source.sides["low"], source.sides["high"]
    if any(field.chosen or field.column.meaning or _is_relative(points, field) for field in fields):
        return
    if not (low > 0).any() or (low > values).any() or (high < values).any():
        return
    first, second = (points.table.columns.index(field.column) + 1 for field in fields)
    name = source.label.replace(" ", "_") + "_error" if source.label else "error"
    raise points.error(
        f"the columns {points.label(fields[0])} and {points.label(fields[1])} lie on either side of the value in "
        f"every row: give --columns flux_low={first},flux_high={second} if they are the ends of the bar, or "
        f"--columns {name}_low={first},{name}_high={second} if they are its lengths"
    )


def _is_relative(points: Rows, field: Field) -> bool:
    return field.meaning.relative or field.meaning.unit == "%" or bool(points.percent(field).all())


def _fractions(points: Rows, field: Field) -> Array:
    return points.values(field) / np.where(points.percent(field) | (field.meaning.unit == "%"), 100, 1)


def _absolute(points: Rows, field: Field, value: Field) -> Array:
    numbers, unit = points.values(field), field.meaning.unit
    in_percent = points.percent(field) | (unit == "%")
    if field.meaning.relative:
        too_large = ~in_percent & (abs(numbers) > 1)
        points.refuse(too_large, field, "is above 1 for a fraction: for percent, give --columns 'error[%]=COLUMN'")
    elif unit not in ("", "%", value.meaning.unit):
        own = units.flux_unit(unit)
        of_value = units.flux_unit(value.meaning.unit)
        if own is None or of_value is None or {own.per_energy, of_value.per_energy} == {True, False}:
            raise points.error(
                f"the unit of the column {points.label(field)} does not fit that of {points.label(value)}: "
                "correct it, or leave the column out with --columns skip=COLUMN"
            )
        numbers = numbers * own.factor / of_value.factor
    relative = in_percent | field.meaning.relative
    # A format that marks its errors, as HEPData does, may mix the two; in a typed column a % was likely forgotten.
    if field.column.meaning is None and relative.any() and (numbers[~relative] > 0).any():
        points.warn(f"the column {points.label(field)} mixes percentages with bare numbers, which are read as absolute")
    return np.where(relative, _fractions(points, field) * abs(points.values(value)), numbers)
