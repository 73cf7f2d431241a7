"""Pick the reader for a source."""

import io
import os
from pathlib import Path
from typing import Any

from fitkit.data.cells.raw_table import MAX_BYTES, MAX_HEAD_LINES, MAX_ROWS, RawTable, quoted
from fitkit.data.readers.column_files import store_in_file, store_of_open_object
from fitkit.data.readers.columnar import Store
from fitkit.data.readers.decoding import decode, read_bytes
from fitkit.data.readers.delimited import numbered_lines, read_delimited
from fitkit.data.readers.ecsv import is_ecsv, read_ecsv
from fitkit.data.readers.excel import read_excel
from fitkit.data.readers.frame import store_in_memory
from fitkit.data.readers.hepdata_csv import is_hepdata_csv, read_hepdata_csv
from fitkit.data.readers.hepdata_yaml import read_hepdata_yaml
from fitkit.data.readers.histogram import is_histogram, read_histogram
from fitkit.data.readers.latex import is_latex, read_latex
from fitkit.data.readers.markdown import is_markdown, read_markdown
from fitkit.data.readers.parts import locate
from fitkit.data.readers.plain_numbers import read_plain_numbers
from fitkit.data.readers.root import is_root_object, read_root, read_root_map, read_root_object
from fitkit.errors import InputError

_UNREAD = {
    **dict.fromkeys((".xls", ".ods", ".numbers"), "save it as .xlsx or CSV"),
    **dict.fromkeys((".gz", ".zip", ".tar", ".bz2", ".xz"), "unpack it first"),
    ".toml": "give the data file, and the TOML file beside it is read too",
}


def read_source(source: Any, most_rows: int = MAX_ROWS) -> tuple[RawTable, Path | None, str]:
    """Return the table, its file if it has one, and a name for it. A text far beyond `most_rows` is not parsed."""
    if isinstance(source, str | os.PathLike):
        path, part = locate(source)
        return read_file(path, part, most_rows), path, path.stem
    if is_root_object(source):
        return read_root_object(source, f"the {source.classname}"), None, "histogram"
    if is_histogram(source):
        return read_histogram(source, "the histogram"), None, "histogram"
    store = store_of(source)
    if store is None:
        raise InputError(
            f"cannot load a {type(source).__name__}: give a bundled name, a path, a DataFrame, a record array, a "
            "dictionary of columns or a histogram"
        )
    return store.whole(), None, "data"


def store_of(source: Any) -> Store | None:
    """Return the columns, still unread, of a source that keeps them apart, or None for any other source."""
    if isinstance(source, str | os.PathLike):
        return store_in_file(*locate(source))
    return store_of_open_object(source) or store_in_memory(source)


def read_long_source(source: Any, decimal: str | None) -> RawTable:
    """Return the table of an input that is no store. A text may have millions of rows if they are plain numbers."""
    if not isinstance(source, str | os.PathLike):
        return read_source(source)[0]
    path, part = locate(source)
    if part is not None or not path.is_file() or path.suffix.lower() == ".root":
        return read_file(path, part)
    table = None if decimal == "comma" else read_plain_numbers(path)
    if table is not None:
        return table
    is_text = path.suffix.lower() in (".csv", ".tsv", ".txt", ".dat")
    if is_text and (path.stat().st_size > MAX_BYTES or _filled_lines(path) > MAX_ROWS + MAX_HEAD_LINES):
        raise InputError(
            f"{path} has over {MAX_ROWS:,} rows or {MAX_BYTES / 1e6:g} MB, the limit unless its rows are plain numbers "
            "between commas or spaces, with no blank line: write it that way, or as Parquet or HDF5"
        )
    return read_file(path, part)


def _filled_lines(path: Path) -> int:
    return sum(bool(line.strip(b" \t\r\n\0")) for line in io.BytesIO(read_bytes(path)))


def root_histogram(source: Any) -> tuple[Any, str] | None:
    """Return the TH2 or TH3 that `FILE.root:NAME` names, and its label, or None for any other source."""
    if not isinstance(source, str | os.PathLike):
        return None
    path, part = locate(source)
    if path.suffix.lower() != ".root" or store_in_file(path, part):
        return None
    return read_root_map(path, part)


def read_file(path: Path, part: str | None, most_rows: int = MAX_ROWS) -> RawTable:
    """Read a file in the format that its first bytes or its name tell."""
    source, suffix = str(path), path.suffix.lower()
    if suffix in _UNREAD:
        raise InputError(f"{source} is not in a format that holds a table for fitkit: {_UNREAD[suffix]}")
    store = store_in_file(path, part)
    if store is not None:
        return store.whole()
    if suffix == ".root":  # only one object is read, so the file may be of any size
        return read_root(path, part)
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return read_excel(data, source, part)
    text, code_page = decode(data, source)
    if suffix in (".yaml", ".yml", ".json") or "\ndependent_variables:" in "\n" + text:
        table = read_hepdata_yaml(text, source, part)
    elif is_hepdata_csv(text):
        table = read_hepdata_csv(text, source, part)
    elif is_latex(text):
        table = read_latex(text, source, part)
    elif is_markdown(text):
        table = read_markdown(text, source, part)
    elif part is not None:
        raise InputError(f"{source} holds one table, so it has no part {quoted(part)}: give the file alone")
    elif is_ecsv(text):
        table = read_ecsv(text, source)
    else:
        table = read_delimited(numbered_lines(text, source, most_rows), source)
    if code_page:
        table.understood.append(f"text: not UTF-8, read as {code_page}")
    return table
