"""Count nothing twice where a table gives a total error beside its parts."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.build.error_sources import Source
from fitkit.data.build.points import Rows
from fitkit.data.readers.raw_table import quoted

ErrorSides = dict[Source, tuple[Array, Array]]

_TOLERANCE = 0.1


def in_quadrature(shifts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Return the lengths below and above that the shifts add up to."""
    low = sum(np.minimum(np.minimum(down, up), 0) ** 2 for down, up in shifts)
    high = sum(np.maximum(np.maximum(down, up), 0) ** 2 for down, up in shifts)
    return np.sqrt(low), np.sqrt(high)


def without_sums(points: Rows, shifts: ErrorSides) -> ErrorSides:
    """Leave out each total that its parts add up to, and otherwise the parts."""
    # The systematic total comes first, as what remains of it is a part of the grand total.
    for source in sorted(shifts, key=lambda source: not source.systematic_total):
        if source not in shifts or len(shifts) == 1:
            continue
        others = [other for other in shifts if other is not source]
        if source.systematic_total:
            _settle_systematic_total(points, shifts, source, others)
        elif source.total or (source.unlabelled and any(not (o.correlated or o.unlabelled) for o in others)):
            _settle_total(points, shifts, source, others)
    return shifts


def _settle_systematic_total(points: Rows, shifts: ErrorSides, total: Source, others: list[Source]) -> None:
    named = [other for other in others if other.systematic]
    shifting = [other for other in others if not other.bar_by_default]
    possible = [other for other in others if other.systematic or not other.bar_by_default]
    if not possible:
        return
    if any(parts and _adds_up(shifts, parts, total) for parts in (possible, named, shifting)):
        _leave_out(points, shifts, [total], "being a sum of other errors")
        return
    # An error such as `lumi` need not be in the total, and one that exceeds it cannot be.
    parts = [other for other in named if not other.bar_by_default]
    if parts and (_size(shifts, parts) > _size(shifts, [total])).any():
        parts = []
    added = [other for other in possible if other not in parts]
    message = f"the systematic total {_names([total])} is used, since the other errors do not add up to it"
    if parts:
        _leave_out(points, shifts, parts, "being part of the systematic total")
        message += f"; left out as part of it: {_names(parts)}"
    if added:
        message += f"; added to it: {_names(added)} (give --columns skip=COLUMN for any that it includes)"
    points.warn(message)


def _settle_total(points: Rows, shifts: ErrorSides, total: Source, others: list[Source]) -> None:
    if any(not other.correlated for other in others) and _adds_up(shifts, others, total):
        _leave_out(points, shifts, [total], "being the sum of the other errors")
    elif total.total:
        _leave_out(points, shifts, others, "being part of the total error")
        points.warn("the total error is used, as uncorrelated, since its listed parts do not add up to it")
    elif not any(field.column.meaning for field in total.sides.values()):
        column = points.label(next(iter(total.sides.values())))
        raise points.error(
            f"the column {column} may or may not include the labelled errors: leave one or the other "
            "out with --columns skip=COLUMN"
        )


def _size(shifts: ErrorSides, sources: list[Source]) -> Array:
    low, high = in_quadrature([shifts[source] for source in sources])
    return low + high


def _adds_up(shifts: ErrorSides, parts: list[Source], total: Source) -> bool:
    return np.allclose(_size(shifts, [total]), _size(shifts, parts), rtol=_TOLERANCE, atol=0, equal_nan=True)


def _names(sources: list[Source]) -> str:
    return ", ".join(quoted(source.name) for source in sources[:10])


def _leave_out(points: Rows, shifts: ErrorSides, sources: list[Source], why: str) -> None:
    fields = [field for source in sources for field in source.sides.values()]
    points.note(f"not added, {why}", fields[:10])
    for source in sources:
        del shifts[source]
