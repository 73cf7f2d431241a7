"""Count nothing twice where a table gives a total error beside its parts, and lose nothing either.

A label only says which errors a total may hold. The numbers decide: a total is left out if those add up to it,
and otherwise it keeps what they leave over. No other error is ever left out or made smaller.
"""

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.error_sources import Source
from fitkit.data.cells.raw_table import few, quoted
from fitkit.data.tables.rows import Rows

# How far each source moves the value, at minus and at plus one sigma.
ErrorSides = dict[Source, tuple[Array, Array]]

_ROUNDING = 0.1  # of an error printed with one or two digits
_MEAN_ROUNDING = 0.03


def in_quadrature(shifts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Return the lengths below and above that the shifts add up to."""
    low = sum(np.minimum(np.minimum(down, up), 0) ** 2 for down, up in shifts)
    high = sum(np.maximum(np.maximum(down, up), 0) ** 2 for down, up in shifts)
    return np.sqrt(low), np.sqrt(high)


def without_sums(rows: Rows, shifts: ErrorSides) -> ErrorSides:
    """Return the errors without what the totals among them repeat."""
    shifts = dict(shifts)
    _drop_copies(rows, shifts)
    # The narrower totals come first, as what remains of them is a part of the grand total.
    for source in sorted(shifts, key=lambda source: -len(_scope(source))):
        others = [other for other in shifts if other is not source]
        if source.is_sum:
            _settle_total(rows, shifts, source, others)
        elif not source.words and any(other.words and other.bar_by_default for other in others):
            _settle_unlabelled(rows, shifts, source, others)
        elif len(parts := [other for other in others if source.words < other.words]) > 1 and _adds_up(
            shifts, parts, source
        ):
            _warn_of_sum(rows, source)
    return shifts


def _drop_copies(rows: Rows, shifts: ErrorSides) -> None:
    """Two columns with one label, as `error` and `rel_err` are, must be one error in two units."""
    first: dict[str, Source] = {}
    for source in [source for source in shifts if not (source.field.column.meaning or source.field.parent)]:
        original = first.setdefault(source.label, source)
        if original is source:
            continue
        if not _adds_up(shifts, [original], source):
            raise rows.error(
                f"the columns {original.field.label} and {source.field.label} could both be the error, and differ: "
                f'leave one out, as with `columns="{_skips(source)}"`, or label it, as in sys_NAME'
            )
        _leave_out(rows, shifts, source, "being a copy")


def _scope(total: Source) -> frozenset[str]:
    """The words that narrow a total down: none for `stat+sys`, and `sys` and `correlated` for `total corr. sys.`."""
    return total.words - {"total"} - ({"stat", "sys"} if {"stat", "sys"} <= total.words else set())


def _settle_total(rows: Rows, shifts: ErrorSides, total: Source, others: list[Source]) -> None:
    scope = _scope(total)
    fitting = [other for other in others if _size(shifts, [other]) <= _size(shifts, [total]) * (1 + _ROUNDING)]
    named = [other for other in fitting if scope <= other.words]
    # `lumi` does not say that it is systematic or correlated, yet such a total may hold it.
    implied = [other for other in fitting if scope <= other.words | _implied(other)]
    if any(parts and _adds_up(shifts, parts, total) for parts in (named, implied if len(implied) > 1 else [])):
        _leave_out(rows, shifts, total, "being the sum of other errors")
        return
    if named and _size(shifts, named) > _size(shifts, [total]):
        raise rows.error(
            f"the total {quoted(total.name)} is less than {_names(named)} together, so it is open which of them it "
            f'holds: give `columns="{_skips(total)}"` to use those, or skip the ones that it holds'
        )
    if named:
        parts, whole = in_quadrature([shifts[part] for part in named]), in_quadrature([shifts[total]])
        low, high = (np.sqrt(np.maximum(one**2 - other**2, 0)) for one, other in zip(whole, parts, strict=True))
        sign = np.where(shifts[total][1] < shifts[total][0], -1, 1)
        shifts[total] = np.where(sign > 0, -low, high), np.where(sign > 0, high, -low)
        rows.warn(
            f"the total {quoted(total.name)} is more than its listed parts, {_names(named)}, and the rest is taken as "
            f"{'' if total.correlated else 'un'}correlated: list the correlated errors in `correlated`"
        )
    rest = [other for other in others if other not in named and not other.is_sum]
    if added := [other for other in rest if scope <= other.words | _implied(other)]:
        rows.warn(f"{_names(added)} is added to the total {quoted(total.name)}: skip it in `columns` if that holds it")


def _implied(source: Source) -> set[str]:
    if "stat" in source.words or not source.words:
        return set()
    return {"sys"} if source.bar_by_default else {"sys", "correlated"}


def _settle_unlabelled(rows: Rows, shifts: ErrorSides, source: Source, others: list[Source]) -> None:
    """A plain `error` beside `stat` may be the total, or a further error."""
    adds_up = _adds_up(shifts, others, source)
    if source.field.column.meaning:  # the errors of HEPData add in quadrature
        if adds_up and len(others) > 1:
            _warn_of_sum(rows, source)
    elif adds_up:
        _leave_out(rows, shifts, source, "being the sum of the other errors")
    else:
        total, further = (
            ",".join("_".join(filter(None, [name, side])) + f"={field.number}" for side, field in source.sides.items())
            for name in ("total_error", "uncor_error")
        )
        raise rows.error(
            f"the column {source.field.label} may or may not include the labelled errors: give "
            f'`columns="{total}"` if it does, or `columns="{further}"` if not'
        )


def _warn_of_sum(rows: Rows, source: Source) -> None:
    which = f"the error {quoted(source.name)}" if source.name else "an error with no label"
    rows.warn(
        f"{which} equals the sum of others, and is added to them: if it is their total, "
        f'give `columns="{_skips(source)}"`'
    )


def _sizes(shifts: ErrorSides, sources: list[Source]) -> Array:
    low, high = in_quadrature([shifts[source] for source in sources])
    return np.nan_to_num(low + high)


def _size(shifts: ErrorSides, sources: list[Source]) -> float:
    """The mean share that some errors have of all, so that the rows with large values do not decide alone."""
    whole = _sizes(shifts, list(shifts))
    return float(np.mean(_sizes(shifts, sources) / np.where(whole > 0, whole, 1)))


def _adds_up(shifts: ErrorSides, parts: list[Source], total: Source) -> bool:
    agree = np.allclose(_sizes(shifts, [total]), _sizes(shifts, parts), rtol=_ROUNDING, atol=0)
    return agree and _size(shifts, [total]) <= _size(shifts, parts) * (1 + _MEAN_ROUNDING)


def _names(sources: list[Source]) -> str:
    return few([quoted(source.name or "error") for source in sources])


def _skips(source: Source) -> str:
    return ",".join(f"skip={field.number}" for field in source.sides.values())


def _leave_out(rows: Rows, shifts: ErrorSides, source: Source, why: str) -> None:
    rows.note(f"not added, {why}", list(source.sides.values()))
    del shifts[source]
