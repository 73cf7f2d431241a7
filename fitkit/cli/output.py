"""What a command hands back for printing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fitkit.errors import InputError


@dataclass(frozen=True)
class Output:
    """The answer for `--json` and for people. The document's `warnings` also go to standard error.

    `brief` maps a warning to its short form, which is empty if `text` says the same already.
    """

    document: dict[str, Any]
    text: str
    status: int = 0
    indent: int | None = 1
    brief: Mapping[str, str] = field(default_factory=dict)

    def printed_warnings(self, raised: Sequence[str], in_full: bool) -> list[str]:
        """Return the warnings for standard error, each once: those raised on the way, then the document's."""
        messages = [*raised, *self.document.get("warnings", [])]
        if not in_full:
            messages = [self.brief.get(message, message) for message in messages]
        return [message for message in dict.fromkeys(messages) if message]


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
