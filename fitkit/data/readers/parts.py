"""`FILE:PART` names one part of a file that holds several: a sheet, a variable or a ROOT object."""

import os
import re
from pathlib import Path

from fitkit.data.cells.raw_table import quoted
from fitkit.errors import InputError
from fitkit.files import PathLike

_LONGEST_PATH = 1000


def locate(source: PathLike) -> tuple[Path, str | None]:
    """Split `file.root:name` into a file that exists and the part of it."""
    text = os.path.expanduser(os.fsdecode(source))  # noqa: PTH111, since Path would tidy slashes in the part
    cuts = [(text[:index], text[index + 1 :]) for index, letter in enumerate(text[:_LONGEST_PATH]) if letter == ":"]
    for name, part in [(text, ""), *cuts]:
        if os.path.exists(name):  # noqa: PTH110, since Path.exists raises on a name that is too long
            return Path(name), part or None
    raise InputError(f"there is no file {text}: check the path, or run 'fitkit datasets' for the bundled names")


def choose_part(source: str, what: str, names: list[str], part: str | None, likely: list[int]) -> int:
    """Return the index of the part with this name or number or, by default, of the one likely part."""
    if part is None:
        found = likely or list(range(len(names)))
    else:
        found = [index for index, name in enumerate(names) if name == part]
        bare = [re.sub(r"\s*\[.*\]$", "", name).casefold() for name in names]
        found = found or [index for index, name in enumerate(bare) if name == part.casefold()]
        if not found and re.fullmatch(r"[0-9]{1,6}", part) and 1 <= int(part) <= len(names):
            found = [int(part) - 1]
    if len(found) == 1:
        return found[0]
    if not names:
        raise InputError(f"{source} holds no {what} with data: check the file")
    choices = ", ".join(f"{number} {quoted(name)}" for number, name in enumerate(names[:30], 1))
    problem = f"has no {what} {quoted(part)}" if not found else f"has more than one {what}"
    raise InputError(f"{source} {problem}: choose by name or number, as in {source}:1, from {choices}")
