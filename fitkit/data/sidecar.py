"""Options in TOML, such as those of the file beside the data. Paths in a file are relative to that file."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from fitkit.data.options import OPTIONS, LoadOptions, checked_options, refuse_unknown_keys
from fitkit.data.readers.decoding import decode, read_bytes
from fitkit.errors import InputError, SettingsError


class Declared(Protocol):
    """An option of `load`, or a keyword of a fit."""

    def names_file(self, value: Any) -> bool: ...


def find_sidecar(path: Path) -> Path | None:
    """Return `NAME.toml` or `NAME.csv.toml`, whichever lies beside `NAME.csv`."""
    paths = [path.with_name(stem + suffix) for stem in (path.stem, path.name) for suffix in (".toml", ".TOML")]
    found = [candidate for candidate in paths if os.path.isfile(candidate)]  # noqa: PTH113, as it never raises
    if found and not found[0].samefile(found[-1]):
        raise InputError(f"both {found[0]} and {found[-1]} describe {path}: keep one of them")
    return found[0] if found else None


def read_sidecar(path: Path) -> LoadOptions:
    """Read the options of `load` from a TOML file."""
    table = read_toml(path)
    with keys_of(path):
        return checked_options(table_values(table, OPTIONS, path.parent), path.name)


def read_toml(path: Path) -> dict[str, Any]:
    """Return the tables and keys of a TOML file."""
    text, _ = decode(read_bytes(path), str(path))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML ({error}): write lines such as depth = 2.2 and medium = "ice"'
        ) from None


def table_values(table: Mapping[str, Any], declared: Mapping[str, Declared], folder: Path) -> dict[str, Any]:
    """Return a table's values by keyword, with each path taken from `folder`. An unknown key is refused."""
    values = {key.replace("-", "_"): value for key, value in table.items()}
    if len(values) < len(table):
        raise InputError("one key is there in two spellings: keep one of them")
    refuse_unknown_keys(values, declared)
    for key, value in values.items():
        if declared[key].names_file(value):
            values[key] = str(folder / value)
    return values


@contextmanager
def keys_of(path: Path) -> Iterator[None]:
    """Say of any refusal within that it concerns the keys of this file."""
    try:
        yield
    except InputError as error:
        raise SettingsError(f"{path}: {error}") from None
