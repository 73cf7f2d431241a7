"""Choose one part of a file that holds several: a sheet, a variable or a ROOT object."""

import re

from fitkit.data.cells.raw_table import quoted
from fitkit.errors import InputError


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
