"""Match the bins of an area or a matrix to the rows of the data, by what the labels of both say.

The order alone is the last resort, and a warning says so unless the bins are only numbered.
"""

import contextlib
from dataclasses import replace

import numpy as np

from fitkit.checks import Array, Indices, Mask
from fitkit.data.cells.compound import split_bins
from fitkit.data.cells.raw_table import Column, Field, RawTable, few, quoted
from fitkit.data.guessing.titles import input_meaning
from fitkit.data.headers.meaning import ANGLES, COORDINATES, DEPTHS, ENERGIES, Meaning
from fitkit.data.headers.names import OBSERVED, TRUE, is_bookkeeping
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.options import LoadOptions
from fitkit.data.readers.histogram import Bins
from fitkit.data.tables.conversions import as_cosine, to_gev, to_kmwe
from fitkit.data.tables.declared import EDGES, options_as_keys
from fitkit.data.tables.rows import Rows
from fitkit.errors import InputError

_CONVERSIONS = {
    **dict.fromkeys(ANGLES, as_cosine),
    **dict.fromkeys(ENERGIES, to_gev),
    **dict.fromkeys(DEPTHS, to_kmwe),
}
_MAY_LABEL = (*COORDINATES, "", "skip", "bin_label")
_ROUNDING = 2e-3  # of an edge that was printed with three digits
_SHARE_OF_WIDTH = 0.02


def converted(bins: Bins, source: str, warnings: list[str], options: LoadOptions | None = None) -> Bins:
    """Return bins with their edges as cosines, in GeV or in km w.e., read as columns with that title would be."""
    if bins.edges is None or bins.meaning.role not in _CONVERSIONS:
        return bins
    columns = [Column(bins.title, edges) for edges in bins.edges.T]
    fields = [Field(column, replace(bins.meaning, side=side), 1) for column, side in zip(columns, EDGES, strict=True)]
    rows = Rows(RawTable(source, columns, np.arange(bins.size) + 1, "bin"), options or LoadOptions(), fields)
    with options_as_keys("an axis takes no options: put the unit in its title, as in [rad]"):
        rows.read_numbers(fields, fields, "correct the axis")
        edges = [_CONVERSIONS[bins.meaning.role](rows, field) for field in fields]
    warnings += [f"{source}: {message}" for message in rows.warnings]
    return bins._replace(edges=np.sort(edges, axis=0).T)


def bins_of_cells(title: str, meaning: Meaning, columns: list[Column], decimal: str | None = None) -> Bins:
    """Return what one column of points, ranges or names, or two of edges, say of each row."""
    if len(columns) == 1:
        columns = split_bins(columns[0]) or columns
    fields = [Field(column, meaning, 1) for column in columns]
    rows = Rows(RawTable(title, columns, np.arange(len(columns[0].cells))), LoadOptions(decimal=decimal), fields)
    try:
        rows.read_numbers(fields, fields, "")
    except InputError:
        return Bins(title, meaning, None, tuple(str(cell).strip() for cell in columns[0].cells))
    return Bins(title, meaning, np.sort([rows.values(fields[0]), rows.values(fields[-1])], axis=0).T)


def labels_of(rows: Rows) -> list[Bins]:
    """Return each coordinate or label of the data, for all rows: in fitkit's unit, and again as it is written."""
    groups: dict[tuple[str, bool], list[tuple[Meaning, Column]]] = {}
    for field in rows.fields:
        if field.parent or field.role not in _MAY_LABEL:
            continue
        meaning = field.meaning if field.role in COORDINATES else input_meaning(field.column.title, {})
        if field.chosen and field.role == "bin_label":  # the name that the user gave it
            meaning = replace(field.meaning, role=input_meaning(field.meaning.stem, {}).role)
        side = field.meaning.side or meaning.side
        groups.setdefault((meaning.role or meaning.stem, bool(side)), []).append((meaning, field.column))
    labels = []
    for (_, has_sides), group in groups.items():
        meaning, first = max(group, key=lambda item: bool(item[0].unit))
        if len(group) != (2 if has_sides else 1):
            continue
        written = bins_of_cells(first.title, meaning, [column for _, column in group], rows.options.decimal)
        with contextlib.suppress(InputError):  # a column that the fit does not use may hold anything
            labels.append(converted(written, rows.table.source, [], rows.options))
        labels.append(written._replace(meaning=Meaning(stem=meaning.stem)))
    return sorted(labels, key=lambda label: label.is_points)


def bin_of_each_row(bins: Bins, labels: list[Bins], count: int | None, source: str, warnings: list[str]) -> Indices:
    """Return which of the bins each of `count` rows is. Only bins that their labels match may be left over."""
    quantity = _quantity(bins.meaning)
    alike = [label for label in labels if quantity and _quantity(label.meaning) == quantity]
    for label in alike[:1]:
        found = _matched(bins, label)
        if found is None:
            raise InputError(
                f"{source}: the bins of {quoted(bins.title)} are not those of the counts or fluxes, in the column "
                f"{quoted(label.title)}: give both the same, each with its unit in its title"
            )
        return found
    if count not in (None, bins.size):
        raise InputError(
            f"{source}: {quoted(bins.title)} has {bins.size} bins, and the counts have {count} rows: give both the same"
        )
    is_numbered = is_bookkeeping([word for word in name_and_unit(bins.title)[0] if word not in TRUE | OBSERVED])
    if is_numbered and (found := _numbered(bins)) is not None:
        return found
    for label in labels:
        if bins.meaning.role in _CONVERSIONS and label.meaning.role in _CONVERSIONS:
            continue
        found = _matched(bins, label)
        if found is not None and len(np.unique(found)) == bins.size:
            return found
    if is_numbered and bins.edges is not None and bins.is_points and "bin" in bins.title.lower():
        raise InputError(f"{source}: {quoted(bins.title)} does not number the rows of the data: use 1 to {bins.size}")
    if count is not None:
        _question_order(bins, labels, source, warnings)
    return np.arange(bins.size)


def _quantity(meaning: Meaning) -> str:
    if meaning.role in _CONVERSIONS:
        return _CONVERSIONS[meaning.role].__name__
    return "" if meaning.role == "axis" else meaning.stem


def _numbered(bins: Bins) -> Indices | None:
    """The order of bins that are numbered from 0 or from 1, or that each hold one such number."""
    if bins.edges is None:
        return None
    low, high = bins.edges.T
    order = np.argsort(low)
    for first in (1, 0):
        numbers = first + np.arange(bins.size)
        if ((low[order] == numbers) | ((low[order] < numbers) & (numbers < high[order]))).all():
            return order
    return None


def _matched(bins: Bins, label: Bins) -> Indices | None:
    """The bin of each row by one label, or None if some row has none."""
    if bins.edges is None or label.edges is None:
        places = {name: place for place, name in enumerate(bins.names)}
        if not label.names or not all(name in places for name in label.names):
            return None
        return np.array([places[name] for name in label.names])
    if bins.size == label.size and _agree(bins.edges, label.edges).all():  # bins may then repeat
        return np.arange(bins.size)
    low, high = label.edges.T
    inside = np.where(np.isinf(high), low * (1 + 2 * _ROUNDING), (low + high) / 2)
    order = np.argsort(bins.edges[:, 0])
    starts = bins.edges[order, 0]
    above = np.searchsorted(starts, inside, side="right")
    lower, upper = order[np.maximum(above - 1, 0)], order[np.minimum(above, bins.size - 1)]
    found = np.where(_agree(bins.edges[lower], label.edges), lower, upper)
    return found if _agree(bins.edges[found], label.edges).all() else None


def _agree(first: Array, second: Array) -> Mask:
    """Whether bins have the same edges, or one is a point in the other. An open bin ends wherever the other does."""
    (low, high), (other_low, other_high) = first.T, second.T
    width = np.minimum(high - low, other_high - other_low)

    def is_close(edge: Array, other: Array) -> Mask:
        slack = _ROUNDING * np.minimum(abs(edge), abs(other)) + 1e-9
        with np.errstate(invalid="ignore"):
            return abs(edge - other) <= np.where(width > 0, np.minimum(slack, _SHARE_OF_WIDTH * width), slack / 10)

    is_last = (high == high.max()) & (other_high == other_high.max())
    is_open = is_last & (np.isinf(high) | np.isinf(other_high))
    same = is_close(low, other_low) & (is_close(high, other_high) | is_open)
    inside = (width == 0) & (low <= other_high) & (other_low <= high)
    return same | inside


def _question_order(bins: Bins, labels: list[Bins], source: str, warnings: list[str]) -> None:
    others = [label for label in labels if label.meaning.role in _CONVERSIONS and not label.is_points]
    if bins.meaning.role in (*_CONVERSIONS, "azimuth") and others:
        raise InputError(
            f"{source}: its bins are in {quoted(bins.title)}, and those of the data in "
            f"{few([quoted(label.title) for label in others])}: bin both in the same quantity"
        )
    name = f"the bins of {quoted(bins.title)}" if bins.title else "its labels"
    message = (
        f"{source}: {name} match no column of the data, so they are taken in the order of its rows: check that, or "
        "give the data such a column"
    )
    if message not in warnings:
        warnings.append(message)
