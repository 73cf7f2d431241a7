"""Astropy's ECSV, whose YAML header declares the units and the metadata."""

from dataclasses import replace
from typing import Any

from fitkit.data.cells.raw_table import RawTable, quoted
from fitkit.data.cells.splitting import Row, split_line
from fitkit.data.guessing.head import Head
from fitkit.data.readers.delimited import join_quoted_lines, numbered_lines
from fitkit.data.readers.grid import make_table
from fitkit.data.readers.safe_yaml import read_documents
from fitkit.errors import InputError


def is_ecsv(text: str) -> bool:
    """Whether the text opens as ECSV does."""
    return text.lstrip().startswith("# %ECSV")


def read_ecsv(text: str, source: str) -> RawTable:
    """Read the columns with their declared units, and the entries of `meta` as qualifiers."""
    lines = numbered_lines(text, source)
    count = next((index for index, (_, line) in enumerate(lines) if not line.startswith("#")), len(lines))
    yaml = "\n" + "\n".join(line[2:] for _, line in lines[1:count] if not line.startswith("##"))
    header = next((item for item in read_documents(yaml, source, any_tag=True) if isinstance(item, dict)), {})
    declared, separator = header.get("datatype"), header.get("delimiter", " ")
    if not isinstance(declared, list) or not all(isinstance(item, dict) for item in declared) or count == len(lines):
        raise InputError(f"{source} lacks ECSV's list of datatypes, or its rows: write it again")
    if separator not in (" ", ","):
        raise InputError(f"{source} has the delimiter {quoted(separator)}: ECSV takes a space or a comma")
    rows = [
        Row(split_line(line.removeprefix("#"), separator), number, is_comment=line.startswith("#"))
        for number, line in join_quoted_lines(lines[count:], separator, source)
    ]
    if rows[0].cells != [item.get("name") for item in declared]:
        raise InputError(f"{source}, line {rows[0].line}: the titles are not those that the header declares: mend them")
    table = make_table(source, Head(rows[0].cells, 1), rows, separator)
    _apply_masks(table)
    units = {item["name"]: item.get("unit") for item in declared}
    table.columns = [
        replace(column, title=f"{column.title} [{units[column.title]}]") if units.get(column.title) else column
        for column in table.columns
    ]
    table.qualifiers = _qualifiers(header.get("meta"))
    descriptions = [str(item["description"]) for item in declared if "description" in item]
    table.free_text = "\n".join([*descriptions, table.free_text])
    return table


def _apply_masks(table: RawTable) -> None:
    """astropy may keep a masked value, and mark it as True in a column `NAME.mask`."""
    columns = {column.title: column for column in table.columns}
    for title, column in columns.items():
        mask = columns.get(f"{title}.mask")
        if mask is not None and set(mask.cells) <= {"True", "False"}:
            column.cells[mask.cells == "True"] = ""
            table.columns.remove(mask)


def _qualifiers(meta: Any) -> list[tuple[str, str]]:
    """`meta` is a mapping, or a list of mappings with one key each."""
    entries = [item for item in (meta if isinstance(meta, list) else [meta]) if isinstance(item, dict)]
    return [(key, _text(value)) for entry in entries for key, value in entry.items() if not key.startswith("__")]


def _text(value: Any) -> str:
    if isinstance(value, dict) and "value" in value:  # a quantity
        unit = value.get("unit", "")
        return f"{value['value']} {unit.get('unit', '') if isinstance(unit, dict) else unit}"
    return " ".join(map(str, value)) if isinstance(value, list) else str(value)
