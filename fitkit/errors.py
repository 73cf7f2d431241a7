"""The errors and the warning that fitkit raises on purpose."""

import inspect
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class RangeError(InputError):
    """A request outside the range in which a model means anything."""


class FitkitWarning(UserWarning):
    """A number is given, but it needs the caveat in this message."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a FitkitWarning, attributed to the first caller outside fitkit."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "fitkit":
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, FitkitWarning, stacklevel=level)
