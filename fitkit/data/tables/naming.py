"""The option `columns`. A name says which quantity a column holds, and never undoes what its title says of it."""

import re
from collections.abc import Callable
from dataclasses import replace

from fitkit.data.cells.compound import is_limit
from fitkit.data.cells.raw_table import Field, RawTable, quoted
from fitkit.data.headers.meaning import ANGLES, COORDINATES, DEPTHS, ENERGIES, Meaning
from fitkit.data.headers.titles import MAX_TITLE_CHARACTERS, split_unit
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text

MeaningOf = Callable[[str], Meaning]

# Within a sort, a name only says more exactly what the title says.
_SORTS = (ANGLES, DEPTHS, (*ENERGIES, "threshold"), ("flux", "counts"), ("error", "background_error"))


def name_columns(
    table: RawTable, fields: list[Field], names: tuple[tuple[str, str | None], ...], meaning_of: MeaningOf, choices: str
) -> None:
    """Give the fields the names that the user chose: one for each, or pairs of a name and a column.

    `meaning_of` reads a name as this sort of table reads its titles, and `choices` lists the usual ones.
    """

    def rename(field: Field, name: str, side: str = "") -> None:
        if not meaning_of(name).role:
            raise InputError(f"unknown name {quoted(name)} in `columns`: choose from {choices}")
        _rename(table, field, meaning_of(name), side)

    whole = [field for field in fields if not field.parent]
    if names[0][1] is not None:
        for name, column in names:
            chosen, found = _resolve_pair(table, whole, name, column or "", meaning_of)
            for field in found:
                rename(field, chosen, field.meaning.side if len(found) > 1 else "")
        return
    named = fields if len(names) == len(fields) else whole  # the b of `a ± b` may be named, or not
    if len(names) != len(named):
        raise InputError(
            f"{table.source} has {len(whole)} columns ({table.titles()}) and `columns` names {len(names)}: "
            "name each one, with skip for those to leave out, or give NAME=COLUMN pairs"
        )
    for field, (name, _) in zip(named, names, strict=True):
        rename(field, "skip" if name in ("", "-", "_") else name)


def _resolve_pair(
    table: RawTable, fields: list[Field], name: str, column: str, meaning_of: MeaningOf
) -> tuple[str, list[Field]]:
    """Return the name in a pair, and the fields that get it."""
    is_in_order = meaning_of(name).role and _find(fields, column, meaning_of)
    if not is_in_order and meaning_of(column).role and _find(fields, name, meaning_of):
        name, column = column, name  # the order of pandas' rename
    found = _find(fields, column, meaning_of)
    if not found:
        raise InputError(
            f'{table.source} has no column {quoted(column)}: in `columns="{name}=COLUMN"` give the title or '
            f"the number of one of {table.titles()}"
        )
    wanted = meaning_of(name)
    if wanted.role in COORDINATES and not wanted.side and len(found) == 1 and found[0].meaning.side:
        # To name one edge of a bin is to name its axis.
        axis = [field for field in fields if field.meaning.stem == found[0].meaning.stem and not field.chosen]
        found = axis if _is_binned(axis) and wanted.role != "threshold" else found
    return name, found


def _is_binned(family: list[Field]) -> bool:
    sides = [field.meaning.side for field in family]
    return len(set(sides)) == len(sides) and {"low", "high"} <= set(sides)


def _find(fields: list[Field], column: str, meaning_of: MeaningOf) -> list[Field]:
    """Find a column by title or number. The name of a binned variable finds its edges too."""
    wanted = meaning_of(column)
    exact = [field for field in fields if field.column.title.casefold() == column.casefold()]
    if not exact and re.fullmatch(r"[0-9]{1,6}", column):
        return [field for field in fields if field.number == int(column)]
    family = [field for field in fields if wanted.stem and meaning_of(field.column.title).stem == wanted.stem]
    if not wanted.side and _is_binned(family) and not (exact and any(field.role == "error" for field in family)):
        return family
    return exact or [field for field in family if field.meaning.side == wanted.side]


def _rename(table: RawTable, field: Field, new: Meaning, side: str) -> None:
    old = field.meaning
    new = replace(new, side=side or new.side)
    if new.role != "skip":
        _question(table, field, new)
    unit = new.unit or ("" if new.role == "cos_theta" else old.unit)
    bracketed = re.search(r"\s\((.+)\)$", field.column.title)
    if bracketed and not (unit or old.role) and new.role in ("flux", "zenith", *DEPTHS, *ENERGIES):
        unit = bracketed[1]  # perhaps a unit that is not known, which must not give way to the default
    form = new.form
    if new.role == "flux" and not new.vertical and not form:
        form = old.form or ("equivalent" if old.equivalent else "vertical" if old.vertical else "")
    water_equivalent = new.water_equivalent or old.water_equivalent
    field.meaning = replace(
        new,
        unit=units.in_water(unit) if water_equivalent else unit,
        stem=old.stem if new.role == "flux" and old.total else new.stem,
        weak=False,
        form=form,
        function=new.function or old.function,
        energy_power=new.energy_power or old.energy_power,
        above=new.above or old.above,
        water_equivalent=water_equivalent,
        relative=new.relative or (old.relative and new.role == "error"),
        sigmas=old.sigmas if new.sigmas == 1 else new.sigmas,
    )
    field.chosen = True


def _question(table: RawTable, field: Field, new: Meaning) -> None:
    """Refuse or warn of a name that the title contradicts."""
    old, column, quantity = field.meaning, f"the column {field.label}", new.role.replace("_", " ")
    is_logarithm = re.match(r"log|lg|ln", plain_text(field.column.title))
    # A flux that is a product is read with a warning, a weight is no factor of itself, and a ratio may well be a
    # relative error.
    is_excused = (
        (new.role in ("flux", "weight", "rate") and not is_logarithm) or new.relative or new.unit == "%" or new.function
    )
    fits = (*ENERGIES, "threshold") if old.function in ("log10", "ln") else ("cos_theta",)
    if (old.form == "formula" and not is_excused) or (old.function and new.role not in fits):
        raise InputError(
            f"{table.source}: the title of {column} shows a function that fitkit cannot turn into the {quantity}: "
            "convert the column, and give it a plain title"
        )
    if new.role == "flux" and (old.role == "upper_limit" or is_limit(field.column.title)):
        raise InputError(f"{table.source}: {column} holds limits, and fitkit fits only measurements: name another")
    if old.side and not new.side and new.role in COORDINATES and new.role != "threshold":
        table.warnings.append(f"{column} is the edge of a bin by its title, but is read as a point: name both edges")
    elif old.label == "bound" and new.role == "flux":
        table.warnings.append(f"{column} is the end of a bar by its title, but is read as the flux: check `columns`")
    elif old.side and not new.side and new.role == "error":
        table.warnings.append(f"{column} is one side of an error by its title, but is read as the length of both")
    elif old.sigmas != 1 and new.role != "error":
        table.warnings.append(f"{column} has a confidence level in its title: check that it holds no limits")
    elif _contradicts(old, new):
        table.warnings.append(f"{column} is read as the {quantity}, against its title: check `columns`")
    elif not (old.role or old.form) and _has_number(field.column.title):
        table.warnings.append(f"the number in the title of {column} is not applied: check that it is no factor")


def _contradicts(old: Meaning, new: Meaning) -> bool:
    """Whether the title clearly names a quantity of another sort."""
    if old.role in ANGLES and new.role == "cos_theta":
        return units.angle_unit(old.unit) in ("deg", "rad")
    is_clear = old.role not in ("", "axis", "content", "skip") and not old.weak
    return is_clear and old.role != new.role and not any(old.role in sort and new.role in sort for sort in _SORTS)


def _has_number(title: str) -> bool:
    """The 2 of `flux2` or `run_2` only counts the columns, as does a title that is a number."""
    name = split_unit(plain_text(title[:MAX_TITLE_CHARACTERS]))[0].strip()
    return bool(re.search(r"\d", re.sub(r"(?:^|(?<!\bx)(?<!\bx )(?<![\d.^-]))\d+$", "", name)))
