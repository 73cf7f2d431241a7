"""Give each column its role, from its title and the `columns` option."""

import re
from dataclasses import dataclass, replace

from fitkit.data.headers.titles import ANGLES, DEPTHS, ENERGIES, LOOSE_SUBJECTS, Meaning, meaning_of
from fitkit.data.options import LoadOptions
from fitkit.data.readers.cells import is_missing, is_number
from fitkit.data.readers.raw_table import Column, RawTable, quoted
from fitkit.errors import InputError
from fitkit.inputs import units

_NAMES = "cos_theta, zenith, slant_depth, vertical_depth, threshold, energy, momentum, flux, error, counts"


@dataclass(eq=False)
class Field:
    """A column with a meaning. It is `chosen` if the user named it."""

    column: Column
    meaning: Meaning
    chosen: bool = False

    @property
    def role(self) -> str:
        return self.meaning.role

    def become(self, role: str, **changes: str) -> None:
        """Take another role; `skip` leaves the column out."""
        self.meaning = replace(self.meaning, role=role, **changes)  # type: ignore[arg-type]


def assign_roles(table: RawTable, options: LoadOptions) -> list[Field]:
    """Return a field for every column, with no role claimed twice."""
    fields = [Field(column, column.meaning or meaning_of(column.title)) for column in table.columns]
    if options.columns and options.columns[0][1] is None:
        _name_in_order(table, fields, [name for name, _ in options.columns])
    elif options.columns:
        for name, column in options.columns:
            _name_one(table, fields, name, column or "")
    elif not any(column.title for column in table.columns):
        raise InputError(
            f"{table.source} has no header that fits its {len(fields)} columns: name them in order, as in "
            f"--columns {','.join(['cos_theta', 'flux', 'error', *['skip'] * 9][: max(2, len(fields))])}"
        )
    for field in fields:
        if field.role == "error" and _is_empty(field.column):
            field.become("skip")
    _trust_short_names(fields)
    _release_foreign_errors(fields)
    _settle_rivals(table, fields)
    _place_axis(table, fields, options)
    return fields


def titles(table: RawTable) -> str:
    """List a table's columns for a message."""
    return ", ".join(map(table.label, table.columns[:20])) + ", ..." * (len(table.columns) > 20)


def _is_empty(column: Column) -> bool:
    return all(is_missing(str(cell)) for cell in column.cells)


def _name_in_order(table: RawTable, fields: list[Field], names: list[str]) -> None:
    if len(names) != len(fields):
        raise InputError(
            f"{table.source} has {len(fields)} columns ({titles(table)}) and --columns names {len(names)}: "
            "name each one, with skip for those to leave out, or give NAME=COLUMN pairs"
        )
    for field, name in zip(fields, names, strict=True):
        _rename(field, "skip" if name in ("", "-", "_") else name)


def _name_one(table: RawTable, fields: list[Field], name: str, column: str) -> None:
    if not (meaning_of(name).role and _find(fields, column)) and meaning_of(column).role and _find(fields, name):
        name, column = column, name  # the order of pandas' rename
    found = _find(fields, column)
    if not found:
        raise InputError(
            f"{table.source} has no column {quoted(column)}: in --columns {name}=COLUMN give the title or "
            f"the number of one of {titles(table)}"
        )
    for field in found:
        side = field.meaning.side
        _rename(field, name)
        if len(found) > 1:
            field.become(field.role, side=side)


def _find(fields: list[Field], column: str) -> list[Field]:
    """Find a column by title or number. The name of a binned variable finds its edges too."""
    wanted = meaning_of(column)
    exact = [field for field in fields if field.column.title.casefold() == column.casefold()]
    if not exact and re.fullmatch(r"[0-9]{1,6}", column):
        return fields[int(column) - 1 : int(column)] if int(column) else []
    family = [field for field in fields if wanted.stem and meaning_of(field.column.title).stem == wanted.stem]
    sides = [field.meaning.side for field in family]
    binned = not wanted.side and len(set(sides)) == len(sides) and {"low", "high"} <= set(sides)
    if binned and not (exact and any(field.role == "error" for field in family)):
        return family
    return exact or [field for field in family if field.meaning.side == wanted.side]


def _rename(field: Field, name: str) -> None:
    new, old = meaning_of(name), field.meaning
    if not new.role:
        raise InputError(f"unknown name {quoted(name)} in --columns: choose from {_NAMES}, exposure, skip")
    unit = new.unit or ("" if new.role == "cos_theta" else old.unit)
    remark = re.search(r"\s\((.+)\)$", field.column.title)
    if remark and not (unit or old.role) and new.role in ("flux", "zenith", *DEPTHS, *ENERGIES):
        unit = remark[1]  # perhaps a unit that is not known, which must not give way to the default
    relative = new.relative or (old.relative and new.role == "error")
    # Naming the column says where the flux is, and does not undo what its title says was done to it.
    form = new.form or old.form or ("equivalent" if old.equivalent else "vertical" * old.vertical)
    form = form if new.role == "flux" and not new.vertical else new.form
    new = replace(new, water_equivalent=new.water_equivalent or old.water_equivalent)
    unit = units.in_water(unit) if new.water_equivalent else unit
    field.meaning = replace(new, unit=unit, above=old.above, form=form, relative=relative, weak=False)
    field.chosen = True


def _settle_rivals(table: RawTable, fields: list[Field]) -> None:
    """Of columns with one role, keep those the user named, or else those with a full name."""
    groups: dict[tuple[str, str], list[Field]] = {}
    for field in fields:
        if field.role not in ("", "skip"):
            role = "angle" if field.role in ANGLES else "energy" if field.role in ENERGIES else field.role
            label = "" if field.meaning.label == "bound" else field.meaning.label
            groups.setdefault((role, label), []).append(field)
    for (role, _), group in groups.items():
        # The edges of a bin complete its centre, but the two sides of an error compete with a symmetric one.
        for side in ("", "low", "high"):
            rivals = [field for field in group if role == "error" or field.meaning.side == side]
            best = max(map(_rank, rivals), default=())
            for field in [field for field in rivals if _rank(field) < best]:
                field.become("skip")
                group.remove(field)
        seen: dict[str, Field] = {}
        for field in group:
            if role == "error" and field.column.meaning and not field.chosen:  # HEPData repeats labels
                continue
            rival = seen.setdefault(field.meaning.side, field)
            if role == "error" and rival is field and "" in seen and len(seen) > 1:
                rival = next(iter(seen.values()))
            if rival is not field:
                raise InputError(
                    f"{table.source}: the columns {table.label(rival.column)} and "
                    f"{table.label(field.column)} could both be the {role}: choose one by its number, as in "
                    f"--columns {field.role}={table.columns.index(rival.column) + 1} or "
                    f"{field.role}={table.columns.index(field.column) + 1}"
                )


def _rank(field: Field) -> tuple[bool, ...]:
    """Of two columns that say the same, prefer the one that needs no conversion."""
    absolute = not (field.meaning.relative or field.meaning.unit == "%")
    return field.chosen, not field.meaning.weak, field.role in ("cos_theta", "energy"), absolute


def _trust_short_names(fields: list[Field]) -> None:
    """`I` does not give way to `flux` if it has an error or a flux's unit of its own, or cannot be an index."""
    subjects = {field.meaning.subject for field in fields if field.role == "error"}
    for field in fields:
        meaning = field.meaning
        if field.role == "flux" and meaning.weak:
            measured = meaning.stem in ("i", "j", "data") and not _is_whole(field.column)
            if measured or meaning.stem in subjects or units.flux_unit(meaning.unit):
                field.meaning = replace(meaning, weak=False)


def _is_whole(column: Column) -> bool:
    cells = map(str, column.cells)
    return all(re.fullmatch(r"\d+(?:[.,]0*)?", cell) or not is_number(cell) for cell in cells)


def _release_foreign_errors(fields: list[Field]) -> None:
    """`flux_err` is not the error of a column picked instead of `flux`, nor `dJ` that of any but `J`."""
    fluxes = [field for field in fields if field.role == "flux"]
    picked = [field for field in fluxes if field.chosen]
    used = [meaning_of(field.column.title).stem for field in picked or fluxes]
    rest = [meaning_of(field.column.title) for field in fields if picked and field not in picked]
    passed_over = [meaning.stem for meaning in rest if meaning.role == "flux" and meaning.stem not in used]
    for field in fields:
        if field.role != "error" or field.chosen:
            continue
        subject = field.meaning.subject
        foreign = any(stem == subject or (len(stem) > 2 and stem in field.meaning.stem) for stem in passed_over)
        if foreign or (subject in LOOSE_SUBJECTS and not {subject, f"flux{subject}"} & {*used}):
            field.become("")


def _place_axis(table: RawTable, fields: list[Field], options: LoadOptions) -> None:
    """Decide what an axis called `x` holds, from its unit or the options."""
    named = any(field.role in (*ANGLES, *ENERGIES) for field in fields)
    for field in fields:
        if field.role != "axis":
            continue
        unit = field.meaning.unit
        if units.depth_unit(unit) and not any(other.role in DEPTHS and other.meaning.stem != "x" for other in fields):
            field.become("slant_depth")
        elif named:
            field.become("")
        elif units.angle_unit(unit) or options.angle_unit:
            field.become("zenith")
        elif options.kind == "vertical" or options.depth_unit:
            field.become("slant_depth")
        elif units.energy_unit(unit):
            field.become("energy")
