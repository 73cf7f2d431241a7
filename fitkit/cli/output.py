"""What a command hands back, and how that is printed and written."""

import argparse
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fitkit.cli.flags import as_flags
from fitkit.errors import InputError, SettingsError
from fitkit.files import require_writable, to_json
from fitkit.text import one_line, wrapped


@dataclass(frozen=True)
class Output:
    """The answer for `--json` and for people.

    The document's `warnings` also go to standard error. Beside the short `text`, `short_warnings` stand in for them.
    """

    document: dict[str, Any]
    text: str
    status: int = 0
    indent: int | None = 1
    short_warnings: Sequence[str] | None = None

    def printed_warnings(self, raised: Sequence[str], in_full: bool) -> list[str]:
        """Return the warnings for standard error, each once: those raised on the way, then the document's."""
        held = self.document.get("warnings", [])
        if in_full or self.short_warnings is None:
            return list(dict.fromkeys([*raised, *held]))
        others = [message for message in raised if message not in held]
        return list(dict.fromkeys([*others, *self.short_warnings]))


def note_users_texts(args: argparse.Namespace, texts: Iterable[str]) -> None:
    """Keep texts that a command has read from the user's files, so that they are printed as they are."""
    args.users_texts = [*getattr(args, "users_texts", ()), *texts]


def in_flags(args: argparse.Namespace) -> Callable[[str], str]:
    """Return the function that puts a message in this command's terms."""
    return partial(as_flags, users_texts=getattr(args, "users_texts", ()))


def print_output(output: Output, raised: list[str], args: argparse.Namespace) -> None:
    """Print the answer, and then on standard error the warnings that were `raised` and those of the document."""
    reword = in_flags(args)
    messages = [reword(line) for line in output.printed_warnings(raised, in_full=args.json or args.verbose)]
    if args.json:
        sys.stdout.write(to_json({**output.document, "warnings": messages}, output.indent))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print(reword(output.text).encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()
    for message in messages:
        # A program that asks for JSON gets each warning on one line.
        line = f"warning: {one_line(message)}"
        print(line if args.json else wrapped(line), file=sys.stderr)


def print_error(error: InputError, args: argparse.Namespace) -> None:
    """Print a refusal on one line. It names flags, unless it concerns the keys of a file."""
    message = str(error)
    if not isinstance(error, SettingsError):
        message = in_flags(args)(message)
    print(f"fitkit: error: {one_line(message)}", file=sys.stderr)


def check_out_folder(args: argparse.Namespace, names: Collection[str]) -> None:
    """Refuse, before the work, an --out that is no folder, or in which one of these names is an input's."""
    if args.out is None:
        return
    if "analysis.toml" not in names:
        require_writable(args.out, names, input_files(args))
        return
    from fitkit.report.folder import checked_inputs  # which a command that fits has loaded already

    checked_inputs(args.out, names, input_files(args))


def write_out_folder(args: argparse.Namespace, write: Callable[..., list[Path]], record: object) -> str:
    """Write a record's report with a function of `report.folder`, if --out asks for it, and return the closing line."""
    if args.out is None:
        return "" if args.verbose else "\n\nAdd --verbose for the details, or --out DIR for a report with figures."
    paths = write(record, args.out, command=args.command_line, inputs=input_files(args), reword=in_flags(args))
    return written(paths)


def written(paths: Sequence[Path]) -> str:
    """Return the closing line that lists new files, or nothing if there are none."""
    if not paths:
        return ""
    return "\n\n" + wrapped(f"Wrote to {paths[0].parent}: {', '.join(path.name for path in paths)}")


def input_files(args: argparse.Namespace) -> list[str]:
    """Return whatever among the arguments may name a file that is read, also without a `:PART` at its end."""
    values = [
        value for name, value in vars(args).items() if name not in ("out", "hepdata", "command_line", "users_texts")
    ]
    words = [word for value in values for word in (value if isinstance(value, list) else [value])]
    return [
        ":".join(word.split(":")[:parts])
        for word in words
        if isinstance(word, str)
        for parts in range(1, word.count(":") + 2)
    ]
