"""Account for what a table holds and nothing has read: each column and remark is harmless, or is named."""

import re

from fitkit.data.cells.numbers import DECIMALS
from fitkit.data.cells.raw_table import Field, few, quoted
from fitkit.data.guessing.columns import is_index
from fitkit.data.guessing.prose import conventions, mention
from fitkit.data.guessing.titles import input_meaning
from fitkit.data.headers.meaning import DEPTHS, ENERGIES
from fitkit.data.headers.names import NOTES, is_calculated, is_harmless
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text, words

_UNIT_KEYS = ("angle_unit", "depth_unit", "energy_unit", "flux_unit")


def account_for_the_rest(rows: Rows, refuse_in: str = "") -> None:
    """List the unused columns, and warn of each that could have changed the result.

    `refuse_in` names a sort of table in which such a column is refused instead.
    """
    _account_for_options(rows)
    unused = [field for field in rows.fields if field not in rows.used]
    if ignored := [field for field in unused if not field.parent]:
        rows.note("ignored", ignored)
    unexplained = [field for field in unused if field.role != "skip" and not _is_harmless(field, rows)]
    if cells := [field for field in unexplained if field.parent]:
        rows.warn(f"the errors in the cells of the column {cells[0].label} are not used")
    if columns := [field for field in unexplained if not field.parent]:
        skips = ",".join(dict.fromkeys(f"skip={field.number}" for field in columns[:20]))
        labels = few(list(dict.fromkeys(field.label for field in columns)))
        subject = f"the columns {labels} are" if len(columns) > 1 else f"the column {labels} is"
        remedy = f'give a name in `columns`, or confirm with `columns="{skips}"`'
        may_matter = [field for field in columns if not NOTES.intersection(name_and_unit(field.column.title)[0])]
        if refuse_in and may_matter:
            raise rows.error(
                f"the column {may_matter[0].label} has no place in {refuse_in}: apply it if it changes the rows, and "
                f"remove it; or {remedy}"
            )
        rows.warn(f"{subject} not used: {remedy}; a cut or a weight must be applied to the rows beforehand")


def account_for_remarks(rows: Rows) -> None:
    """Warn of the metadata and remarks of an input that may change its numbers. None of them is applied."""
    table = rows.table
    text, unused = table.free_text, []
    for title, value in table.qualifiers:
        if is_harmless(name_and_unit(title)[0]):
            text += f"\n{value}"
        elif value:
            unused.append(quoted(f"{title}: {value}"))
    if unused:
        rows.warn(f"not applied, of the file's qualifiers: {few(unused)}; check that none matters")
    topics = ["scale", "weight", "error size"]
    if not any(field.meaning.side for field in rows.used):
        topics.append("edge")
    if said := mention(text, *topics):
        rows.warn(f"the file's text mentions {quoted(said)}, but the columns are read as their titles say")
    elif not rows.warned_of_unit_in_text:
        _check_conventions(rows, text)


def _check_conventions(rows: Rows, text: str) -> None:
    """Warn of a unit or a convention in a remark, unless a title or an option says the same."""
    stated = plain_text(" ".join([*(field.column.title for field in rows.used), *_given_units(rows).values()]))
    stated = re.sub(r"[\W_]", "", stated)
    depth_units = [units.depth_unit(rows.options.depth_unit or field.meaning.unit) for field in rows.having(*DEPTHS)]
    is_length = any(unit and unit.geometric for unit in depth_units)
    for said in conventions(text):
        is_applied = is_length and re.search("rock|water|geometric|met", said)
        if not is_applied and re.sub(r"\W", "", said) not in stated:
            rows.warn(f"the file's text mentions {quoted(said)}, but the columns are read as their titles say")
            return


def _given_units(rows: Rows) -> dict[str, str]:
    return {key: getattr(rows.options, key) for key in _UNIT_KEYS if key in rows.options.origin}


def _account_for_options(rows: Rows) -> None:
    """Say which options about columns found none to act on. Beside an area, one may have been meant for that."""
    options = rows.options
    for key, unit in _given_units(rows).items():
        if key in rows.unit_keys:
            continue
        if key == "energy_unit" and options.effective_area is not None and units.energy_unit(unit) != 1:
            remedy = f"give its energies their unit in their titles, as in energy_low [{unit}]"
            if not any(input_meaning(field.column.title, {}).role in ENERGIES for field in rows.having("bin_label")):
                raise rows.error(
                    f"`{key}` is for the data, which have no energies, and not for the effective area: leave it "
                    f"out, and {remedy}"
                )
            rows.warn(f"`{key}` applies to the counts alone, and not to the effective area: {remedy}")
        else:
            rows.warn(f"`{key}` is not used, since no column takes it")
    if options.flip_zenith and "angle_unit" not in rows.unit_keys:
        rows.warn("`flip_zenith` is not used, since the data have no column of angles")
    if options.explicit("decimal") and not _may_take_mark(rows):
        rows.warn(f"`decimal` is not used, since no number has a decimal {options.decimal}")


def _may_take_mark(rows: Rows) -> bool:
    """Whether a number has the declared decimal mark, or reads otherwise with it, as 1,234 does."""
    options = rows.options
    if any(table is not None for table in (options.effective_area, options.covariance, options.response)):
        return True  # the mark is theirs too
    columns = [field.column.cells for field in rows.used if field.column.cells.dtype == object]
    text = " ".join(str(cell) for cells in columns for cell in cells)
    is_open = re.search(r"(?<!\d)[1-9]\d{0,2}[.,]\d{3}(?![\deEdD])", text) is not None
    return is_open or DECIMALS[options.decimal or "point"] in text


def _is_harmless(field: Field, rows: Rows) -> bool:
    if field.parent:
        return field.parent.role == "skip" or (not field.parent.role and _is_harmless(field.parent, rows))
    found, unit = name_and_unit(field.column.title)
    if not found:
        return not unit and is_index(field.column)
    if field.role or not is_harmless(found):
        return False
    # The cells may say what the title does not: that some rows are simulated, or differ in another way.
    if field.column.cells.dtype != object and not NOTES.intersection(found):
        return True
    cells = {str(cell).lower() for cell in field.column.cells[rows.kept]}
    if NOTES.intersection(found):
        return len(cells) == 1 and not mention(cells.pop())
    return len(cells) == 1 or not is_calculated(words(" ".join(cells)))
