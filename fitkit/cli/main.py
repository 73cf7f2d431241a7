"""The `fitkit` command: dispatch, warnings and exit status."""

import argparse
import atexit
import gc
import os
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from fitkit.cli.help import CommandParser, HelpFormatter
from fitkit.errors import FitkitWarning, InputError
from fitkit.version import __version__

# Each command is a module with add_arguments(parser) and run(args), loaded only when it is called.
COMMANDS = {
    "datasets": "list the bundled measurements, with their credits and what is assumed",
    "flux": "compute the muon flux at depth",
    "fit": "fit the sea-level spectrum to measurements",
    "crosscheck": "refit under each variation and give the systematic budget",
    "scan": "fit once for each value of a threshold, a cut, an energy loss or another choice",
    "sample": "draw muons that enter a box or a cylinder, for a simulation",
    "survival": "make a table of survival probabilities by Monte Carlo",
    "correction": "compute and fit the correction factor C_f from a survival table",
    "reproduce": "recompute the paper's tables, accuracy claims and figures",
}
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Return 0 if done, 1 if a fit did not converge, 2 on bad input."""
    if argv is None:  # the process is fitkit's own
        argv = sys.argv[1:]
        _collect_garbage_seldom()
    try:
        return _run(list(argv))
    except KeyboardInterrupt:
        print("fitkit: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone, as with `| head`; Python must not flush to it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        print("fitkit: error: this job needs more memory than there is: give it fewer points", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"fitkit: error: {error}: check the path and the free space", file=sys.stderr)
        return 2


def _collect_garbage_seldom() -> None:
    """Most objects of a short command are modules, which stay. Searching them for garbage takes a tenth of its time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _run(typed: list[str]) -> int:
    # Whatever is slow to import is imported here, where Ctrl-C is caught.
    from fitkit.cli.output import note_users_texts, print_error, print_output

    words = _join_negative_values(typed)
    args = _parser(words[0] if words else "").parse_args(words)
    args.command_line = shlex.join(["fitkit", *typed])
    note_users_texts(args, typed)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FitkitWarning)
            output = args.run(args)
        print_output(output, [str(warning.message) for warning in caught], args)
    except InputError as error:
        print_error(error, args)
        return 2
    return output.status


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes `-0.5,-0.2` for a flag. As `--cos-theta=-0.5,-0.2` it reaches the check that explains it."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-(\.?\d|inf)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parser(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fitkit",
        description="Fit the sea-level muon spectrum to fluxes measured deep in water, ice or rock.",
        epilog="Exit status: 0 done, 1 the fit did not converge, 2 bad input. Try: fitkit fit baikal",
        formatter_class=HelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fitkit {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True, parser_class=CommandParser)
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary)
        if name == command:
            module = import_module(f"fitkit.cli.{name}")
            subparser.description = module.__doc__
            module.add_arguments(subparser)
            subparser.add_argument("--json", action="store_true", help="print one JSON document, not tables")
            subparser.add_argument("--verbose", action="store_true", help="also print what the short output leaves out")
            subparser.set_defaults(run=module.run)
    return parser
