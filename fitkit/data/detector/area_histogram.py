"""An effective area from a histogram of two or three axes: hist, boost-histogram, or ROOT's TH2 and TH3."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.cells.raw_table import Column, Field, RawTable
from fitkit.data.effective_area import MAX_CELLS, EffectiveArea, Indices, ObservedBins
from fitkit.data.guessing.titles import input_meaning
from fitkit.data.headers.meaning import ANGLES, Meaning
from fitkit.data.options import LoadOptions
from fitkit.data.tables.conversions import as_cosine, to_gev
from fitkit.data.tables.declared import EDGES, options_as_keys
from fitkit.data.tables.rows import Rows
from fitkit.errors import InputError
from fitkit.inputs import units

_SAME_COS = 1e-4  # edges that were printed with four digits still match
_AREA_UNIT = re.compile(r"(?<![a-z])[ck]?m\s*[\^${*]*(?:2|²)", re.IGNORECASE)
_NAME_THE_AXES = 'title them "bin" (or, say, "cos_reco"), "cos_true" and "energy_true [GeV]"'


class _Axis(NamedTuple):
    place: int
    title: str
    meaning: Meaning
    size: int
    edges: Array | None  # [bin, side], or None for categories

    @property
    def is_direction(self) -> bool:
        return self.meaning.role in ANGLES

    @property
    def is_true(self) -> bool:
        return self.meaning.stage in ("true", "mixed")

    @property
    def is_observed(self) -> bool:
        return self.meaning.stage in ("observed", "mixed")


def area_from_histogram(histogram: Any, source: str, bins: ObservedBins) -> tuple[EffectiveArea, list[str], list[str]]:
    """Return the area, how its axes were understood, and warnings. The contents are in m2 unless titled otherwise."""
    shape = [len(axis) for axis in histogram.axes]
    if len(shape) not in (2, 3):
        raise InputError(f"{source} has {len(shape)} axes, and an effective area has two or three: {_NAME_THE_AXES}")
    if np.prod(shape, dtype=float) > MAX_CELLS:
        raise InputError(f"{source} has over {MAX_CELLS:,} cells: use coarser ones")
    if "MEAN" in str(getattr(histogram, "kind", "")).upper():
        raise InputError(f"{source} is a profile: give a histogram whose contents are areas")
    observed, direction, energy = _sorted_axes(histogram, source)
    values, errors = _contents(histogram, source)
    cells = np.nonzero(values if errors is None else (values != 0) | (errors != 0))
    if not cells[0].size:
        raise InputError(f"{source} is empty: fill it with the area of each cell")

    warnings = _overflow_warnings(histogram, energy, source)

    def edges_of(axis: _Axis) -> Array:
        filled, owner = np.unique(cells[axis.place], return_inverse=True)
        return _edges(axis, filled, source, warnings)[:, owner]

    cos_low, cos_high = edges_of(direction)
    understood = [f"true angle from {direction.title!r}"]
    if observed is None:
        cell, row, cos_low, cos_high = _cut_into_bins(cos_low, cos_high, bins, source, has_errors=errors is not None)
        understood.append("no smearing, so each row counts the muons of its own angles")
    else:
        cell, row = np.arange(len(cos_low)), _rows(observed, bins, source, warnings)[cells[observed.place]]
        understood.append(f"observed bins from {observed.title!r}")
    energy_low, energy_high = (None, None) if energy is None else edges_of(energy)[:, cell]
    if energy is not None:
        understood.append(f"true energy from {energy.title!r}")

    def place(number: int) -> str:
        return f"{source}, cell ({', '.join(str(indices[cell[number]] + 1) for indices in cells)})"

    area = EffectiveArea(
        bin=row + 1,
        cos_low=cos_low,
        cos_high=cos_high,
        energy_low_gev=energy_low,
        energy_high_gev=energy_high,
        area_m2=values[cells][cell],
        area_error_m2=None if errors is None else errors[cells][cell],
        place=place,
    )
    area.require_bins(bins.count, place, source)
    return area, understood, warnings


def _sorted_axes(histogram: Any, source: str) -> tuple[_Axis | None, _Axis, _Axis | None]:
    """The observed axis, the true direction and the true energy. Only titles tell them apart, never their order."""
    axes = [_read_axis(place, axis) for place, axis in enumerate(histogram.axes)]

    def true_ones(candidates: list[_Axis]) -> list[_Axis]:
        possible = [axis for axis in candidates if not axis.is_observed and axis.edges is not None]
        return [axis for axis in possible if axis.is_true] or possible

    directions = true_ones([axis for axis in axes if axis.is_direction])
    energies = true_ones([axis for axis in axes if axis.meaning.role == "energy"])
    taken = [axis.place for axis in directions + energies]
    others = [axis for axis in axes if axis.place not in taken]
    # Beside a cosine alone, an axis of unknown meaning could as well be the true energy.
    unclear = any(axis.is_true or not (energies or axis.is_observed or axis.is_direction) for axis in others)
    if len(directions) != 1 or len(energies) > 1 or len(others) > 1 or unclear:
        titles = ", ".join(repr(axis.title[:60]) for axis in axes)
        raise InputError(
            f"{source}: the axes {titles} do not say which is observed and which is true: {_NAME_THE_AXES}"
        )
    return next(iter(others), None), directions[0], next(iter(energies), None)


def _read_axis(place: int, axis: Any) -> _Axis:
    title, meaning = _axis_meaning(_titles(axis) or [""])
    if getattr(getattr(axis, "traits", None), "discrete", False):
        return _Axis(place, title, meaning, len(axis), None)
    edges = np.array([axis[index] for index in range(len(axis))], dtype=float).reshape(-1, 2)
    return _Axis(place, title, meaning, len(axis), edges)


def _axis_meaning(titles: list[str]) -> tuple[str, Meaning]:
    """A name and a label may each say a part: `energy_true`, and `E [TeV]`. Return the fuller, and the whole."""
    meanings = {title: input_meaning(title, {}) for title in titles}
    stages = {meaning.stage for meaning in meanings.values()} - {""}
    stage = "mixed" if len(stages) > 1 else "".join(stages)
    known = [title for title, meaning in meanings.items() if meaning.role in (*ANGLES, "energy") and not meaning.above]
    if known:
        best = max(known, key=lambda title: (bool(meanings[title].function), bool(meanings[title].unit)))
        if titles[0] in known or meanings[best].unit:  # a label that is not understood may hold a unit
            return best, replace(meanings[best], stage=stage)
    return titles[0], Meaning(stage=stage)


def _edges(axis: _Axis, wanted: Indices, source: str, warnings: list[str]) -> Array:
    """Return [side, bin] as cosines or in GeV, read as two columns with the axis's title would be."""
    columns = [Column(axis.title, edges) for edges in np.asarray(axis.edges)[wanted].T]
    fields = [Field(column, replace(axis.meaning, side=side), 1) for column, side in zip(columns, EDGES, strict=True)]
    rows = Rows(RawTable(source, columns, wanted + 1, "bin"), LoadOptions(), fields)
    convert = as_cosine if axis.is_direction else to_gev
    with options_as_keys("a histogram takes no options: put the unit in the title of its axis, as in [rad]"):
        rows.read_numbers(fields, fields, "correct the axis")
        edges = [convert(rows, field) for field in fields]
    warnings += [f"{source}: {message}" for message in rows.warnings]
    return np.sort(edges, axis=0)


def _titles(item: Any) -> list[str]:
    """The label, name and metadata of an axis or a histogram, or its title in ROOT."""
    if hasattr(item, "member"):
        texts = [item.member("fTitle")]
    else:
        texts = [getattr(item, "label", None), getattr(item, "name", None), vars(item).get("metadata")]
    return list(dict.fromkeys(str(text) for text in texts if isinstance(text, str) and text.strip()))


def _contents(histogram: Any, source: str) -> tuple[Array, Array | None]:
    """The areas in m2, and their errors if the histogram keeps the sums of squared weights."""
    titles = _titles(histogram)
    if hasattr(histogram, "member") and len(histogram.axes) == 2:
        titles += _titles(histogram.member("fZaxis"))
    factors = {
        units.factor_to("m2", unit.replace("*", "")) or 1.0 for title in titles for unit in _AREA_UNIT.findall(title)
    } or {1.0}
    if len(factors) > 1:
        raise InputError(f"{source} names more than one unit of area: keep one in its titles")
    factor = factors.pop()
    values, variances = np.array(histogram.values(), dtype=float), histogram.variances()
    # With no weights stored, the variance is a copy of the content, which is no error of an area.
    if variances is None or not np.any(variances) or np.allclose(variances, values, rtol=1e-6, atol=0):
        return factor * values, None
    if np.allclose(variances, values**2, rtol=1e-5, atol=0):
        raise InputError(
            f"{source} has an error of 100% in every cell, as if each was filled once with its area as the weight: "
            "set the contents and their errors instead"
        )
    return factor * values, factor * np.sign(variances) * np.sqrt(np.abs(variances))


def _rows(observed: _Axis, bins: ObservedBins, source: str, warnings: list[str]) -> Indices:
    """The row of the counts for each bin of the observed axis: by its angle if both have one, or else in order."""
    title = observed.title
    has_edges = bins.cos_low is not None and bins.cos_high is not None
    if observed.is_direction and observed.edges is not None and (has_edges or bins.cos_theta is not None):
        low, high = _edges(observed, np.arange(observed.size), source, warnings)[:, :, None]
        if has_edges:
            matches = (np.abs(low - bins.cos_low) < _SAME_COS) & (np.abs(high - bins.cos_high) < _SAME_COS)
        else:
            matches = (low < bins.cos_theta) & (bins.cos_theta <= high)
        if (matches.sum(axis=0) != 1).any() or (matches.sum(axis=1) != 1).any():
            raise InputError(f"{source}: the bins of {title!r} are not those of the counts: give both the same")
        return matches.argmax(axis=1)
    if bins.count not in (None, observed.size):
        raise InputError(
            f"{source}: {title!r} has {observed.size} bins, and the counts have {bins.count} rows: give both the same"
        )
    return np.arange(observed.size)


def _cut_into_bins(
    cos_low: Array, cos_high: Array, bins: ObservedBins, source: str, has_errors: bool
) -> tuple[Indices, Indices, Array, Array]:
    """For an area without an observed axis: the cell, the row and the cosines of each part that a row counts."""
    if bins.cos_low is None or bins.cos_high is None or len(np.unique(bins.cos_low)) < len(bins.cos_low):
        raise InputError(
            f"{source} has no observed axis, so each row of the counts needs its own cos_low and cos_high: give "
            'those, or add an axis "bin"'
        )
    if len(cos_low) * len(bins.cos_low) > 10 * MAX_CELLS:
        raise InputError(f"{source} has too many cells for {bins.count} rows of counts: use coarser ones")
    cell, row = np.nonzero((cos_low[:, None] < bins.cos_high - 1e-9) & (bins.cos_low + 1e-9 < cos_high[:, None]))
    if not cell.size:
        raise InputError(f"{source} has no area at the angles of the counts: check that cos(theta) = 1 means down")
    if has_errors and len(np.unique(cell)) < len(cell):
        raise InputError(
            f"{source} has cells that span several rows of the counts, whose errors would then not be independent: "
            "make every edge of the counts an edge of the area"
        )
    return cell, row, np.maximum(cos_low[cell], bins.cos_low[row]), np.minimum(cos_high[cell], bins.cos_high[row])


def _overflow_warnings(histogram: Any, energy: _Axis | None, source: str) -> list[str]:
    inside, everything = (np.abs(histogram.values(flow=flow)).sum() for flow in (False, True))
    if everything <= inside * (1 + 1e-9):
        return []
    remedy = "widen the axes" if energy is None else "widen the axes, or end the energies with a very wide cell"
    return [f"{source}: its underflow and overflow hold some area, which is not used: {remedy}"]
