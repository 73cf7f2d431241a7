"""Messages name options as Python keywords, in backticks. The command line shows them as flags."""

import ast
import re
import shlex
from typing import Any

_KEYWORD = re.compile(r"`([a-z][a-z_]*)(?:=([^`]+))?`")
# The few flags that are not spelled like their keyword.
_FLAG_NAMES = {"values": "set", "priors": "prior", "loss_scales": "loss-scale", "loss_errors": "loss-error"}
_SWITCHED_OFF = {"priors": "--no-priors", "systematics": "--no-systematics"}


def as_flags(message: str) -> str:
    """Turn "give `depth`, or use `model="transport"`" into "give --depth, or use --model transport"."""
    return _KEYWORD.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    keyword, written = match.groups()
    flag = "--" + _FLAG_NAMES.get(keyword, keyword).replace("_", "-")
    if written is None:
        return flag
    try:
        value = ast.literal_eval(written)
    except (ValueError, SyntaxError, TypeError):  # a placeholder, such as NAME
        return f"{flag} {written}"
    if value is True:
        return flag
    if value is False:
        return _SWITCHED_OFF.get(keyword, f"no {flag}")
    return f"{flag} {shlex.quote(_typed(value))}"


def _typed(value: Any, separator: str = ",") -> str:
    """A value as it is typed after a flag: `B0,E_pi`, `gamma=2.7:0.05` or `B0=none`."""
    if isinstance(value, dict):
        return ",".join(f"{name}={_typed(item, ':')}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return separator.join(map(str, value))
    return "none" if value is None else str(value)
