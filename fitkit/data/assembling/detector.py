"""Counts with an effective area: each row is an observed bin, and its other columns only label it."""

from dataclasses import replace

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.angles import has_both_directions, read_cosines
from fitkit.data.assembling.bins import Axis
from fitkit.data.assembling.setting import area_of
from fitkit.data.cells.compound import split_bins
from fitkit.data.cells.numbers import is_number
from fitkit.data.cells.raw_table import Field
from fitkit.data.detector.events import AreaInput
from fitkit.data.effective_area import EffectiveArea, ObservedBins
from fitkit.data.headers.meaning import ANGLES, DEPTHS, ENERGIES
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.option_checks import Amount
from fitkit.data.tables.rows import Rows

_SIDES = ("low", "high")


def mark_bin_labels(rows: Rows) -> None:
    """With an effective area, a bin may be in any variable, whose columns only label it."""
    for field in list(rows.having("", "axis", *ENERGIES)):
        found, meaning = name_and_unit(field.column.title)[0], field.meaning
        sides = {other.meaning.side for other in rows.fields if other.meaning.stem == meaning.stem}
        if field.parent or field.role == "bin_label":
            continue
        if found == ["bin"]:
            field.become("bin_number" if is_number(str(field.column.cells[0])) else "skip")
        elif not field.role and split_bins(field.column):
            field.become("skip")
        elif field.role or sides >= set(_SIDES) or any(word.startswith("reco") for word in found):
            field.become("bin_label" if is_number(str(field.column.cells[-1])) or meaning.side else "skip")


def read_area(rows: Rows) -> tuple[EffectiveArea, Axis, dict[str, Array]]:
    """Return the area of the kept rows, a cosine for each, and the other columns that label them."""
    count = len(rows.table.lines)
    for field in rows.having("bin_number"):
        remedy = "the effective area counts the rows from 1, so sort and number them that way"
        rows.refuse(rows.values(field) != rows.kept + 1, field, f"is not the number of its row: {remedy}")
    if has_both_directions(rows):
        for field in rows.having(*ANGLES):
            field.become("bin_label")
    cosines = read_cosines(rows)
    bins = ObservedBins(count, rows=rows)
    if cosines and len(rows) == count:
        bins = ObservedBins(count, cosines.low, cosines.high, cosines.listed, rows)
    found = area_of(rows.options, bins)
    rows.understood.extend(found.understood)
    rows.warnings.extend(found.warnings)
    _settle_options(rows, found)
    area = found.area if len(rows) == count else found.area.of_bins(rows.kept)
    labels = rows.having("bin_label")
    if labels:
        rows.note("observed bins", labels)
    columns = {_title(field, labels): np.nan_to_num(rows.values(field)) for field in labels}
    return area, cosines or Axis(area.mean_cos_theta(len(rows))), columns


def _settle_options(rows: Rows, found: AreaInput) -> None:
    """Add what the area assumes to the options. If it has depths of its own, their middle labels the rows."""
    options = replace(rows.options, assumptions=(*(rows.options.assumptions or ()), *found.assumptions))
    if found.area.middle_depth_kmwe is not None:
        for field in rows.having(*DEPTHS):
            rows.warn(f"the column {field.label} is not used, since the effective area has depth_true")
            field.become("skip")
        origin = {**options.origin, "depth": "the middle of the area's depths"}
        options = replace(options, depth=Amount(found.area.middle_depth_kmwe, has_unit=True), origin=origin)
    rows.options = options


def _title(field: Field, labels: list[Field]) -> str:
    is_shared = sum(other.number == field.number for other in labels) > 1
    return f"{field.column.title} {field.meaning.side}" if is_shared else field.column.title
