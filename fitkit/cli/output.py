"""What a command hands back for printing."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fitkit.errors import InputError


@dataclass(frozen=True)
class Output:
    """The answer for `--json` and for people. The document's `warnings` also go to standard error."""

    document: dict[str, Any]
    text: str
    status: int = 0
    indent: int | None = 1


def prepare_folder(folder: str | None, inputs: Sequence[str] = (), outputs: Sequence[str] = ()) -> None:
    """Refuse, before the work, an --out that is no folder or whose `outputs` would replace an input."""
    if folder is None:
        return
    if Path(folder).exists() and not Path(folder).is_dir():
        raise InputError(f"--out {folder} is a file: give a folder")
    for name in outputs:
        if (Path(folder) / name).resolve() in [Path(source).resolve() for source in inputs]:
            raise InputError(f"--out {folder} would replace the data file {name}: choose another folder")


def written(paths: Sequence[Path]) -> str:
    """Return the closing line that lists new files, or nothing if there are none."""
    if not paths:
        return ""
    return f"\n\nWrote to {paths[0].parent}: {', '.join(path.name for path in paths)}"
