"""Give each column its role, from its title and the option `columns`, with no role claimed twice."""

import re
from dataclasses import replace

import numpy as np

from fitkit.data.cells.compound import Term, split_bins, split_errors
from fitkit.data.cells.numbers import is_missing, is_number
from fitkit.data.cells.raw_table import Column, Field, RawTable
from fitkit.data.guessing import columns as guesses
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.meaning import ANGLES, COORDINATES, ENERGIES, Meaning
from fitkit.data.options import LoadOptions
from fitkit.data.tables.naming import MeaningOf, name_columns
from fitkit.errors import InputError

_NAMES = "cos_theta, zenith, slant_depth, vertical_depth, threshold, energy, momentum, flux, error, counts, skip"
# The end of a title such as `flux ± stat ± sys`.
_ERROR_IN_TITLE = re.compile(r"(?<=\S)\s*\$?(?:±|\\pm|\+/-)\$?\s*\(?([^\W\d][\w.]*(?: (?:err|unc)\w*)?)\)?")


def assign_roles(table: RawTable, options: LoadOptions) -> list[Field]:
    """Return a field for every column, and for each further number in its cells."""
    fields = [field for number, column in enumerate(table.columns, 1) for field in cell_fields(column, number)]
    if options.columns:
        name_columns(table, fields, options.columns, meaning_of, _NAMES)
    elif not any(column.title for column in table.columns):
        names = ["cos_theta", "flux", "error", *["skip"] * 9][: max(2, len(table.columns))]
        raise InputError(
            f"{table.source} has no header that fits its {len(table.columns)} columns: name them in order, as in "
            f'`columns="{",".join(names)}"`'
        )
    fields = [part for field in fields for part in _settled(field, fields)]
    guesses.trust_short_names(fields)
    guesses.release_foreign_errors(fields)
    _pair_absolute_with_relative(fields)
    _settle_rivals(table, fields)
    says_depth = options.kind in ("vertical", "total") or bool(options.depth_unit)
    guesses.place_axis(fields, bool(options.angle_unit), says_depth)
    fields = [part for field in fields for part in edge_fields(field)]
    guesses.adopt_edges(fields, options.decimal)
    return fields


def is_empty(column: Column) -> bool:
    """Whether no cell has a value."""
    return all(is_missing(str(cell)) for cell in column.cells)


def cell_fields(column: Column, number: int, input_meaning: MeaningOf | None = None) -> list[Field]:
    """Return the field of a column, and after it those of the errors in its cells. An input reads its own titles."""
    values, errors = split_errors(column)
    titled = [meaning_of(title).label for title in _ERROR_IN_TITLE.findall(column.title)] if errors else []
    title = _ERROR_IN_TITLE.sub("", column.title) if errors else column.title
    own = input_meaning(title) if input_meaning else column.meaning or meaning_of(title)
    fields = [Field(values, own, number)]
    if fields[0].role == "error" and len(errors) == 1 and any(term.minus for term in errors[0]):
        # Beside cells such as `+10 -8`, a plain 12 is both sides.
        for row, cell in enumerate(values.cells):
            if is_number(cell) and not errors[0][row].plus:
                errors[0][row], values.cells[row] = Term(cell.removeprefix("±")), ""
    for index, terms in enumerate(errors):
        written = {term.label for term in terms if term.plus}
        # In `a ± b ± c`, b is statistical and c systematic, unless the cells or the title label them.
        usual = "" if len(errors) == 1 else "stat" if index == 0 else "sys"
        stated = titled[index] if len(titled) == len(errors) else ""
        label = " or ".join(sorted(written - {""})) or stated or usual
        meaning = Meaning("error", label=label, weak=bool(usual) and not (stated or any(written)))
        fields += [
            Field(replace(column, cells=cells), replace(meaning, side=side), number, parent=fields[0])
            for side, cells in _sides(terms).items()
        ]
    return fields


def _sides(terms: list[Term]) -> dict[str, np.ndarray]:
    plus = np.array([term.plus for term in terms], dtype=object)
    if not any(term.minus for term in terms):
        return {"": plus}
    minus = [term.minus or (term.plus and f"-{term.plus}") for term in terms]
    return {"low": np.array(minus, dtype=object), "high": plus}


def _settled(field: Field, fields: list[Field]) -> list[Field]:
    """Leave out an empty column of errors. One whose cells are `+b -c` gives its meaning to the two sides."""
    if field.parent and field.parent.role == "error" and is_empty(field.parent.column):
        meaning = replace(field.parent.meaning, side=field.meaning.side)
        return [Field(field.column, meaning, field.number, field.parent.chosen)]
    if field.role == "error" and is_empty(field.column):
        has_sides = any(other.parent is field for other in fields)
        is_bar = not field.meaning.label  # one that is missing is noticed, as a systematic error would not be
        return [] if has_sides else [Field(field.column, Meaning("skip" if is_bar else ""), field.number)]
    return [field]


def edge_fields(field: Field) -> list[Field]:
    """Return a field for each edge if the cells are bins, such as `0.9-1.0`, or else the field itself."""
    halves = split_bins(field.column) if field.role in COORDINATES and not field.meaning.side else []
    sides = zip(halves, ("low", "high"), strict=False)
    return [replace(field, column=half, meaning=replace(field.meaning, side=side)) for half, side in sides] or [field]


def _pair_absolute_with_relative(fields: list[Field]) -> None:
    """Beside `sys_rel` or `sys [%]`, the column `sys_abs` is the same error again."""
    relative = {field.meaning.label for field in fields if _is_relative(field)}
    for field in fields:
        label = field.meaning.label.removesuffix(" abs")
        if field.role == "error" and label in relative and not _is_relative(field):
            field.become("error", label=label)


def _settle_rivals(table: RawTable, fields: list[Field]) -> None:
    """Of columns with one role, keep those the user named, or else those with a full name."""
    groups: dict[tuple[str, str], list[Field]] = {}
    for field in fields:
        is_declared_error = field.role == "error" and field.column.meaning and not field.chosen  # labels may repeat
        if field.role not in ("", "skip", "upper_limit") and not field.parent and not is_declared_error:
            role = "angle" if field.role in ANGLES else "energy" if field.role in ENERGIES else field.role
            label = "" if field.meaning.label == "bound" else field.meaning.label
            groups.setdefault((role, label), []).append(field)
    for (role, _), group in groups.items():
        # The edges of a bin complete its centre, but the two sides of an error compete with a symmetric one.
        for side in ("", "low", "high"):
            rivals = [field for field in group if role == "error" or field.meaning.side == side]
            for field in [field for field in rivals if _rank(field) < max(map(_rank, rivals))]:
                field.become("skip")
                group.remove(field)
        # An error may be given both in percent and not: `totals` checks that the two agree.
        for relative in (False, True):
            refuse_rivals(table, role, [field for field in group if _is_relative(field) == relative])


def _is_relative(field: Field) -> bool:
    return field.role == "error" and (field.meaning.relative or field.meaning.unit == "%")


def refuse_rivals(table: RawTable, role: str, group: list[Field]) -> None:
    """Refuse two fields of a group that give the same number."""
    for index, field in enumerate(group):
        for rival in group[:index]:
            sides = {rival.meaning.side, field.meaning.side}
            if len(sides) == 1 or (role == "error" and "" in sides):
                remedy = f'choose one with `columns="{field.role}={rival.number}"` or '
                remedy += f'`columns="{field.role}={field.number}"`'
                if field.meaning.side or field.meaning.label or rival.meaning.side:
                    remedy = f'leave one out, as with `columns="skip={field.number}"`'
                if field.role in ANGLES and field.column.title == rival.column.title:
                    remedy = "if the table is printed in two halves, put the second under the first"
                raise InputError(
                    f"{table.source}: the columns {rival.label} and {field.label} could both be the {role}: {remedy}"
                )


def _rank(field: Field) -> tuple[bool, ...]:
    """Of two columns that say the same, prefer the one that needs no conversion."""
    needs_no_conversion = field.role in ("cos_theta", "energy", "flux") and not field.meaning.energy_power
    return field.chosen, not field.meaning.weak, needs_no_conversion
