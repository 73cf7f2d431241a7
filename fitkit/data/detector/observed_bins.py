"""Which row of the counts each cell of an effective area feeds."""

import dataclasses

import numpy as np

from fitkit.checks import Indices
from fitkit.data.cells.raw_table import Column, few, quoted
from fitkit.data.effective_area import MAX_CELLS, EffectiveArea, ObservedBins
from fitkit.data.guessing.titles import input_meaning
from fitkit.data.headers.meaning import ANGLES, DEPTHS, ENERGIES, Meaning
from fitkit.data.readers.histogram import Bins
from fitkit.data.tables.declared import Opened
from fitkit.data.tables.matching import bin_of_each_row, bins_of_cells, converted, labels_of
from fitkit.errors import InputError

_FAR_COS = 0.25  # between a row's own cosine and the mean of its cells
_NARROW_COS = 0.05  # a range that the area may lack, as smearing or a small simulation leave it
_ROUNDING = 1e-6  # of edges that were stored as 32-bit floats


def rows_of_bins(axes: list[Bins], counts: ObservedBins, source: str, warnings: list[str]) -> Indices:
    """Return the row of the counts, from 1, for each combination of the observed axes' bins; 0 where there is none."""
    labels = labels_of_counts(counts)
    numbers = np.zeros([axis.size for axis in axes], dtype=np.intp)
    if counts.count is None:
        places = tuple(np.indices(numbers.shape).reshape(len(axes), -1))
        if len(axes) == 1:
            places = (bin_of_each_row(axes[0], labels, None, source, warnings),)
    else:
        places = tuple(bin_of_each_row(axis, labels, counts.count, source, warnings) for axis in axes)
    numbers[places] = 1 + np.arange(len(places[0]))
    if np.count_nonzero(numbers) < len(places[0]):
        raise InputError(
            f"{source}: the bins of {few([quoted(axis.title) for axis in axes])} are not those of the counts, as "
            "several rows fall into one: give both the same"
        )
    return numbers


def with_bin_numbers(opened: Opened, counts: ObservedBins) -> Opened:
    """Replace an area's columns such as `cos_reco_low` and `cos_reco_high` by the row of the counts that they name."""
    table = opened.table
    meanings = [input_meaning(column.title, {"bin": "bin"}) for column in table.columns]
    groups: dict[str, list[int]] = {}
    for index, meaning in enumerate(meanings):
        if meaning.stage == "observed" and meaning.stem:
            groups.setdefault(meaning.stem, []).append(index)
    has_numbers = any(meaning.role == "bin" for meaning in meanings)
    if has_numbers or opened.options.columns or not groups or max(map(len, groups.values())) > 2:
        return opened
    if opened.store is not None:
        opened.store.fill(table, list(range(len(meanings))), False)
    warnings, axes, places = list(table.warnings), [], []
    for group in groups.values():
        named = max(group, key=lambda index: bool(meanings[index].unit))
        columns = [table.columns[index] for index in group]
        cells = bins_of_cells(table.columns[named].title, meanings[named], columns, opened.options.decimal)
        if cells.edges is None:
            names, place = np.unique(cells.names, return_inverse=True)
            axes.append(cells._replace(names=tuple(names)))
        else:
            edges, place = np.unique(cells.edges, axis=0, return_inverse=True)
            axes.append(converted(cells._replace(edges=edges), "its observed bins", warnings, opened.options))
        places.append(place.ravel())
    numbers = rows_of_bins(axes, counts, table.source, warnings)[tuple(places)]
    kept, taken = numbers > 0, [table.columns[index] for group in groups.values() for index in group]
    rest = [dataclasses.replace(column, cells=column.cells[kept]) for column in table.columns if column not in taken]
    rest.append(Column("bin", numbers[kept].astype(float)))
    warnings = [message.removeprefix(f"{table.source}: ") for message in warnings]
    table = dataclasses.replace(table, columns=rest, lines=table.lines[kept], warnings=warnings)
    return opened._replace(table=table, store=None)


def without_smearing(area: EffectiveArea, counts: ObservedBins, source: str) -> EffectiveArea:
    """Cut an area that names no observed bins at the counts' cosines: each row counts the muons of its own angles."""
    labels = labels_of_counts(counts)
    binned = [label for label in labels if not label.is_points and label.meaning.role]
    directions = [label.edges for label in binned if label.meaning.role in ANGLES and label.edges is not None]
    roles = {label.meaning.role for label in labels}
    rows_differ = counts.count == 1 or bool(roles.intersection(DEPTHS))  # in more than their angles
    rows_differ |= counts.rows is None and not labels  # a layout's list of depths
    if rows_differ and counts.count and not roles.intersection(ANGLES):
        directions = [np.tile([0.0, 1.0], (counts.count, 1))]
    if not directions or not (rows_differ or len(np.unique(directions[0][:, 0])) == len(directions[0])):
        raise InputError(
            f"{source} has no observed axis or column, so each row of the counts needs its own cos_low and cos_high: "
            'give those, or add "bin", the row of the counts from 1'
        )
    if energies := [label for label in binned if label.meaning.role in ENERGIES]:
        raise InputError(
            f'{source} does not say which muons are seen in the bins of {quoted(energies[0].title)}: add "bin", the '
            "row of the counts from 1"
        )
    low, high = directions[0].T
    if len(area) * len(low) > 10 * MAX_CELLS:
        raise InputError(f"{source} has too many cells for {len(low)} rows of counts: use coarser ones")
    cell, row = np.nonzero((area.cos_low[:, None] < high - _ROUNDING) & (low + _ROUNDING < area.cos_high[:, None]))
    if not cell.size:
        raise InputError(f"{source} has no area at the angles of the counts: check that cos(theta) = 1 means down")
    if area.area_error_m2 is not None and len(np.unique(cell)) < len(cell):
        raise InputError(
            f"{source} has cells that span several rows of the counts, whose errors would then not be independent: "
            "make every edge of the counts an edge of the area, or leave out its errors and give `norm_error`"
        )
    fields = {field.name: getattr(area, field.name) for field in dataclasses.fields(area)}
    cells = {name: values[cell] for name, values in fields.items() if isinstance(values, np.ndarray)}
    cells["bin"] = row + 1
    cells["cos_low"] = np.maximum(cells["cos_low"], low[row])
    cells["cos_high"] = np.minimum(cells["cos_high"], high[row])
    return EffectiveArea(**{**fields, **cells})


def order_warnings(area: EffectiveArea, counts: ObservedBins, source: str) -> list[str]:
    """A number names a row of the counts, so counts that were sorted again would be misread in silence."""
    advice = "check that the bins are numbered in the order of the rows"
    for label in labels_of_counts(counts):
        if label.edges is None or not np.isfinite(label.edges[:, 0]).all() or np.ptp(label.edges[:, 0]) == 0:
            continue
        if label.meaning.role in ANGLES and label.edges.min() >= 0:
            own, true = label.edges.mean(axis=1), area.mean_cos_theta(label.size)
            if np.dot(own - own.mean(), true - true.mean()) <= 0 or np.abs(own - true).max() >= _FAR_COS:
                row = int(np.abs(own - true).argmax())
                return [
                    f"{source}: bin {row + 1} has its area around cos(theta) = {true[row]:.2f}, and that row of the "
                    f"counts lies at {own[row]:.2f}: {advice}"
                ]
            lowest = area.cos_low.min()
            if label.edges.min() < lowest - _NARROW_COS:
                return [
                    f"{source} has no area below cos(theta) = {lowest:.3g}, and the counts start at "
                    f"{label.edges.min():.3g}: check that the detector sees no muon from there"
                ]
        if label.meaning.role in ENERGIES and area.energy_low_gev is not None:
            weights = area.area_m2 * (area.cos_high - area.cos_low)
            moments = np.bincount(area.bin - 1, weights * np.log1p(area.energy_low_gev))
            true = moments / np.bincount(area.bin - 1, weights)
            ranks = np.unique(label.edges[:, 0], return_inverse=True)[1]
            if np.dot(ranks - ranks.mean(), true - true.mean()) < -_ROUNDING:
                return [f"{source}: its true energies fall where those of {quoted(label.title)} rise: {advice}"]
    return []


def labels_of_counts(counts: ObservedBins) -> list[Bins]:
    """What a table says of its rows, or else the cosines of a layout."""
    labels = [] if counts.rows is None else labels_of(counts.rows)
    edges = (counts.cos_theta,) * 2 if counts.cos_low is None else (counts.cos_low, counts.cos_high)
    if edges[0] is not None and not any(label.meaning.role in ANGLES for label in labels):
        labels.append(Bins("cos_theta", Meaning("cos_theta"), np.transpose(np.array(edges))))
    return labels
