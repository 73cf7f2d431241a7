"""Printing a command's answer, its warnings and its error."""

import argparse
import sys

from fitkit.cli.keywords import as_flags
from fitkit.cli.output import Output
from fitkit.errors import InputError
from fitkit.files import to_json
from fitkit.text import one_line, wrapped


def print_output(output: Output, raised: list[str], args: argparse.Namespace) -> None:
    """Print the answer, and then on standard error the warnings that were `raised` and those of the document."""
    messages = [as_flags(line) for line in output.printed_warnings(raised, in_full=args.json or args.verbose)]
    if args.json:
        sys.stdout.write(to_json({**output.document, "warnings": messages}, output.indent))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print(as_flags(output.text).encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()
    for message in messages:
        # A program that asks for JSON gets each warning on one line.
        line = f"warning: {one_line(message)}"
        print(line if args.json else wrapped(line), file=sys.stderr)


def print_error(error: InputError) -> None:
    """Print a refusal on one line, which names flags."""
    print(f"fitkit: error: {one_line(as_flags(str(error)))}", file=sys.stderr)
