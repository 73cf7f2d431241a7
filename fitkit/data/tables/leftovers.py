"""Account for what a table holds and nothing has read: each column and remark is harmless, or is named."""

from fitkit.data.cells.raw_table import Field, few, quoted
from fitkit.data.guessing.columns import is_index
from fitkit.data.guessing.prose import mention
from fitkit.data.headers.names import NOTES, is_calculated, is_harmless
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.tables.rows import Rows
from fitkit.inputs.spelling import words


def account_for_the_rest(rows: Rows, refuse_in: str = "") -> None:
    """List the unused columns, and warn of each that could have changed the result.

    `refuse_in` names a sort of table in which such a column is refused instead.
    """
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
        if refuse_in:
            raise rows.error(f"the column {columns[0].label} has no place in {refuse_in}: remove it, {remedy}")
        rows.warn(f"{subject} not used: {remedy}")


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
