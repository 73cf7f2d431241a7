"""What a command hands back for printing."""

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fitkit.cli.keywords import as_flags
from fitkit.files import require_writable
from fitkit.text import wrapped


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


def check_out_folder(args: argparse.Namespace, names: Iterable[str]) -> None:
    """Refuse, before the work, an --out that is no folder, or in which one of these names is an input's."""
    if args.out is not None:
        require_writable(args.out, names, _input_files(args))


def write_out_folder(args: argparse.Namespace, write: Callable[..., list[Path]], record: object) -> str:
    """Write a record's report with a function of `report.folder`, if --out asks for it, and return the closing line."""
    if args.out is None:
        return "" if args.verbose else "\n\nAdd --verbose for the details, or --out DIR for a report with figures."
    return written(write(record, args.out, command=args.command_line, inputs=_input_files(args), reword=as_flags))


def written(paths: Sequence[Path]) -> str:
    """Return the closing line that lists new files, or nothing if there are none."""
    if not paths:
        return ""
    return "\n\n" + wrapped(f"Wrote to {paths[0].parent}: {', '.join(path.name for path in paths)}")


def _input_files(args: argparse.Namespace) -> list[str]:
    """Return whatever among the arguments may name a file that is read, also without a `:PART` at its end."""
    values = [value for name, value in vars(args).items() if name not in ("out", "command_line")]
    words = [word for value in values for word in (value if isinstance(value, list) else [value])]
    return [
        ":".join(word.split(":")[:parts])
        for word in words
        if isinstance(word, str)
        for parts in range(1, word.count(":") + 2)
    ]
