"""The errors and the warning that fitkit raises on purpose."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class RangeError(InputError):
    """A request outside the range in which a model means anything."""


class FitkitWarning(UserWarning):
    """A number is given, but it needs the caveat in this message."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a FitkitWarning, attributed to the caller of the public function."""
    for message in messages:
        warnings.warn(message, FitkitWarning, stacklevel=3)
