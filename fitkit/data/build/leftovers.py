"""Account for what a table holds and the dataset does not: each column and statement is harmless, or is named."""

import re

import numpy as np

from fitkit.data.build.depths import Paths
from fitkit.data.build.rows import Rows
from fitkit.data.cells.numbers import to_numbers
from fitkit.data.cells.raw_table import Field, few, quoted
from fitkit.data.guessing.columns import is_index
from fitkit.data.guessing.prose import mention
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.names import is_harmless
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.options import SEA_LEVEL
from fitkit.errors import InputError
from fitkit.inputs import units

_SAME_DEPTH = 0.02  # a caption may round the depth
_SAME_COSINE = 0.06  # the middle of a wide bin in the angle is not that in the cosine


def account_for_the_rest(rows: Rows, value: Field, kind: str, paths: Paths) -> None:
    """List the unused columns, and warn of each column and statement that could have changed the result."""
    unused = [field for field in rows.fields if field not in rows.used]
    if ignored := [field for field in unused if not field.parent]:
        rows.note("ignored", ignored)
    unexplained = [field for field in unused if field.role != "skip" and not _is_harmless(field)]
    if cells := [field for field in unexplained if field.parent]:
        rows.warn(f"the errors in the cells of the column {cells[0].label} are not used")
    if columns := [field for field in unexplained if not field.parent]:
        skips = ",".join(dict.fromkeys(f"skip={field.number}" for field in columns[:20]))
        labels = few(list(dict.fromkeys(field.label for field in columns)))
        subject = f"the columns {labels} are" if len(columns) > 1 else f"the column {labels} is"
        rows.warn(f'{subject} not used: give a name in `columns`, or confirm with `columns="{skips}"`')
    _check_second_angle(rows, paths)
    _check_free_text(rows, value, kind, paths)


def _is_harmless(field: Field) -> bool:
    if field.parent:
        return field.parent.role == "skip" or (not field.parent.role and _is_harmless(field.parent))
    found, unit = name_and_unit(field.column.title)
    if not found:
        return not unit and is_index(field.column)
    return is_harmless(found) and not field.role


def _check_second_angle(rows: Rows, paths: Paths) -> None:
    """A zenith angle beside a cosine is harmless only if the two agree."""
    cosines = rows.having("cos_theta")
    for field in rows.having("skip") if cosines and not cosines[0].chosen else []:
        meaning = meaning_of(field.column.title)
        if field.chosen or meaning.role != "zenith" or meaning.side:
            continue
        try:
            angles = to_numbers(field.column.cells[rows.kept], {".": ".", ",": ","}, str).values
        except InputError:  # bins or words, which only label the rows
            continue
        radians = (
            angles if units.angle_unit(meaning.unit) == "rad" or np.nanmax([0, *angles]) < np.pi else np.radians(angles)
        )
        if (differs := abs(abs(np.cos(radians)) - paths.cos_theta) > _SAME_COSINE).any():
            rows.warn(
                f"the column {field.label} is not used, and disagrees with {cosines[0].label} in {rows.lines(differs)}: "
                f'confirm with `columns="skip={field.number}"`'
            )


def _check_free_text(rows: Rows, value: Field, kind: str, paths: Paths) -> None:
    """Warn of what the text around the table says, unless the dataset agrees or an option settles it."""
    options, text = rows.options, rows.table.free_text
    has_unit = bool(value.meaning.unit or options.flux_unit)
    has_percent = any(field.meaning.relative or rows.percent(field).any() for field in rows.having("error"))
    has_percent |= any(field.meaning.sigmas != 1 for field in rows.having("error")) or rows.has_limits
    open_topics = {
        "medium": (kind != SEA_LEVEL and not options.medium, "the default medium, water, is used: give `medium`"),
        "scale": (not has_unit, "no factor is applied: give `flux_unit`"),
        "area": (not has_unit and value.role == "flux", "the flux is read per cm2: give `flux_unit`"),
        "percentage": (
            not (has_percent or options.relative_error or options.norm_error is not None),
            "the errors are read as absolute and at one sigma: correct their titles, or give `norm_error`",
        ),
        "limit": (not rows.has_limits, "no row is marked as one: write < before each limit"),
        "all angles": (kind == "vertical", 'the fluxes are read as vertical ones: see `kind="total"`'),
        "vertical": (kind == "angular" and not options.kind, "the fluxes are read as those at each angle: give `kind`"),
    }
    for topic, (is_open, consequence) in open_topics.items():
        if is_open and (words := mention(text, topic)):
            rows.warn(f"the file's text mentions {quoted(words)}, but {consequence}")
    stated = re.fullmatch(r"([\d.]+) ?(.+)", mention(text, "depth"))
    if stated and paths.depth_kmwe and (unit := units.depth_unit(stated[2])):
        known = np.append(paths.slant_kmwe, paths.depth_kmwe)
        if not np.isclose(known, float(stated[1]) * unit.factor, rtol=_SAME_DEPTH).any():
            said = quoted(units.shown(stated[0]))
            rows.warn(f"the file's text mentions {said}, but the depth used is {paths.depth_kmwe:g} km w.e.")
