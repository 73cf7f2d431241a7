"""The TOML file beside the data."""

import os
import tomllib
from pathlib import Path

from fitkit.data.options import OPTIONS, LoadOptions, checked_options
from fitkit.data.readers.decoding import decode, read_bytes
from fitkit.errors import InputError


def find_sidecar(path: Path) -> Path | None:
    """Return `NAME.toml` or `NAME.csv.toml`, whichever lies beside `NAME.csv`."""
    paths = [path.with_name(stem + suffix) for stem in (path.stem, path.name) for suffix in (".toml", ".TOML")]
    found = [candidate for candidate in paths if os.path.isfile(candidate)]  # noqa: PTH113, as it never raises
    if found and not found[0].samefile(found[-1]):
        raise InputError(f"both {found[0]} and {found[-1]} describe {path}: keep one of them")
    return found[0] if found else None


def read_sidecar(path: Path) -> LoadOptions:
    """Read options from TOML. The files that it names are relative to it."""
    text, _ = decode(read_bytes(path), str(path))
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML ({error}): write lines such as depth = 2.2 and medium = "ice"'
        ) from None
    values = {key.replace("-", "_"): value for key, value in document.items()}
    if len(values) < len(document):
        raise InputError(f"{path} has one key in two spellings: keep one of them")
    for key, value in values.items():
        if key in OPTIONS and OPTIONS[key].names_file(value):
            values[key] = str(path.parent / value)
    try:
        return checked_options(values, path.name)
    except InputError as error:
        raise InputError(f"{path}: {str(error).replace('`', '')}") from None  # they are keys here, not flags
