"""Counts with an effective area: each row is an observed bin, and its other columns only label it."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.angles import has_both_directions, read_cosines
from fitkit.data.assembling.bins import Axis
from fitkit.data.assembling.setting import area_of
from fitkit.data.cells.compound import split_bins
from fitkit.data.cells.numbers import is_number
from fitkit.data.cells.raw_table import Field
from fitkit.data.effective_area import EffectiveArea, ObservedBins
from fitkit.data.headers.meaning import ANGLES, ENERGIES
from fitkit.data.headers.titles import name_and_unit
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
    area = found.area if len(rows) == count else found.area.of_bins(rows.kept)
    labels = rows.having("bin_label")
    if labels:
        rows.note("observed bins", labels)
    columns = {_title(field, labels): np.nan_to_num(rows.values(field)) for field in labels}
    return area, cosines or Axis(area.mean_cos_theta(len(rows))), columns


def _title(field: Field, labels: list[Field]) -> str:
    is_shared = sum(other.number == field.number for other in labels) > 1
    return f"{field.column.title} {field.meaning.side}" if is_shared else field.column.title
