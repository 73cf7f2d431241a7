"""Help that is read at a glance. `--help` explains a command's usual flags and names the rest; `--help-all` has all.

A flag is usual if it is in no named group, or if an example in the command's description uses it.
"""

import argparse
import re
from typing import Any

from fitkit.text import SCREEN_WIDTH, wrapped

_HELP_COLUMN = 28


class HelpFormatter(argparse.RawDescriptionHelpFormatter):
    """Keep the lines of a description, and give each flag one line."""

    def __init__(self, prog: str, **options: Any) -> None:
        super().__init__(prog, **{**options, "max_help_position": _HELP_COLUMN, "width": SCREEN_WIDTH})
        self._action_max_length = _HELP_COLUMN  # argparse would leave too little room for the names of commands


class CommandParser(argparse.ArgumentParser):
    """The parser of one command. Its usage is one line, so that a mistyped flag does not fill the screen."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=HelpFormatter, add_help=False, allow_abbrev=False, **options)
        self.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)
        self.add_argument("--help-all", action=_FullHelp, nargs=0, default=argparse.SUPPRESS, help=argparse.SUPPRESS)

    def format_usage(self) -> str:
        return self._with_usage().format_help()

    def format_help(self, every_flag: bool = False) -> str:
        formatter = self._with_usage()
        formatter.add_text(self.description)
        in_examples = re.findall(r"--[\w-]+", (self.description or "").lower().partition("examples:")[2])
        unnamed = (self._positionals, self._optionals)
        usual = [action for group in unnamed for action in group._group_actions]
        sections: list[tuple[str | None, str | None, list[argparse.Action]]] = [("arguments", None, usual)]
        only_named = []
        for group in self._action_groups[len(unnamed) :]:
            if every_flag:
                sections.append((group.title, group.description, group._group_actions))
                continue
            usual += [action for action in group._group_actions if action.option_strings[0] in in_examples]
            flags = [flag for action in group._group_actions if action not in usual for flag in action.option_strings]
            if flags:
                only_named.append(wrapped(f"{group.title}: {' '.join(flags)}", "  ", "    "))
        for title, description, actions in sections:
            formatter.start_section(title)
            formatter.add_text(description)
            formatter.add_arguments(actions)
            formatter.end_section()
        if only_named:
            formatter.add_text("\n".join(["more flags, which --help-all explains:", *only_named]))
        return formatter.format_help()

    def _with_usage(self) -> HelpFormatter:
        formatter = HelpFormatter(self.prog)
        flags = argparse.Action([], "flags", nargs="?", metavar="FLAGS")
        formatter.add_usage(None, [*self._positionals._group_actions, flags], [])
        return formatter


class _FullHelp(argparse.Action):
    def __call__(self, parser: Any, *_: Any, **__: Any) -> None:
        print(parser.format_help(every_flag=True), end="")
        parser.exit()
