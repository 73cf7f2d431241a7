"""From Python keywords back to flags.

Messages name options as keywords in backticks, and the command line shows them as flags. The user's own words, such
as the name of a set or a file, may hold backticks too, and stay as they are.
"""

import ast
import shlex
from collections.abc import Iterable
from typing import Any

from fitkit.cli.flags import flag_of
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.text import keyword_rewriter

# The classes and functions that take several factors or errors have the keyword in the plural.
_SINGULAR = {"loss_scales": "loss_scale", "loss_errors": "loss_error"}


def as_flags(message: str, users_texts: Iterable[str] = ()) -> str:
    """Turn "give `depth`, or use `model="transport"`" into "give --depth, or use --model transport"."""
    return keyword_rewriter(_as_flag, users_texts)(message)


def _as_flag(name: str, written: str | None) -> str:
    name = _SINGULAR.get(name, name)
    flag = "--" + name.replace("_", "-")
    keyword = KEYWORDS.get(name)
    if keyword and keyword.flag:
        flag = flag_of(name, keyword)
    if written is None:
        return flag
    try:
        value = ast.literal_eval(written)
    except (ValueError, SyntaxError, TypeError):  # a placeholder, such as NAME
        return f"{flag} {written}"
    if value is True:
        return flag
    if value is not False:
        return f"{flag} {shlex.quote(_typed(value))}"
    if keyword and keyword.default is True:
        return f"--no-{name}"
    return f"no {flag}"


def _typed(value: Any, separator: str = ",") -> str:
    """A value as it is typed after a flag: `B0,E_pi`, `gamma=2.7:0.05` or `B0=none`."""
    if isinstance(value, dict):
        return ",".join(f"{name}={_typed(item, ':')}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return separator.join(map(str, value))
    return "none" if value is None else str(value)
