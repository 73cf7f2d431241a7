"""The errors and the warning that fitkit raises on purpose."""

import inspect
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    Examples
    --------
    >>> fitkit.flux(60, depth=2)
    Traceback (most recent call last):
    fitkit.errors.InputError: cos(theta) must be at most 1 (give the cosine, not the angle), not 60
    """


class RangeError(InputError):
    """A request outside the range in which a model means anything.

    Examples
    --------
    >>> fitkit.flux(slant_depth=40, model="transport")
    Traceback (most recent call last):
    fitkit.errors.RangeError: ...
    """


class SettingsError(InputError):
    """Bad input in a TOML file. The options that it names are keys of that file, also on the command line."""


class FitkitWarning(UserWarning):
    """A number is given, but it needs the caveat in this message.

    Examples
    --------
    To stop a script at the first caveat:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", fitkit.FitkitWarning)
    ...     fitkit.flux(depth=5)
    Traceback (most recent call last):
    fitkit.errors.FitkitWarning: ...
    """


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a FitkitWarning, attributed to the first caller outside fitkit."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "fitkit":
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, FitkitWarning, stacklevel=level)
