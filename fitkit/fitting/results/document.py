"""A diagnostic of a fit is declared once, as a method, and its place in the JSON document follows from that.

The method's name is the attribute and the key, its annotation says how the value is written and checked, its docstring
is what users read, and its body runs when a fresh fit is first asked. The declarations are in `record.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import Any, Generic, Self, TypeVar, get_type_hints, overload

from fitkit.fitting.results.codec import decode_fields, encode

FORMAT = "fitkit fit result"
FORMAT_VERSION = 3

_Value = TypeVar("_Value")


class Diagnostic(Generic[_Value]):
    """An attribute that a record computes or has read, and of which a `FitResult` hands out copies."""

    def __init__(
        self,
        compute: Callable[[Any], _Value],
        is_kept: bool,
        key: str | None = None,
        since: int = 1,
        older: Any = None,
    ) -> None:
        self.compute, self.name, self.__doc__ = compute, compute.__name__, compute.__doc__
        self.is_kept = is_kept
        self.key = key or self.name
        self.since, self.older = since, older

    @overload
    def __get__(self, holder: None, owner: type) -> Self: ...
    @overload
    def __get__(self, holder: object, owner: type) -> _Value: ...
    def __get__(self, holder: Any, owner: type) -> Any:
        if holder is None:
            return self
        if holder is not holder.record:
            return deepcopy(getattr(holder.record, self.name))
        if not self.is_kept:
            return self.compute(holder)
        known = vars(holder)
        if self.name not in known:
            known[self.name] = self.compute(holder)
        return known[self.name]

    def __set__(self, holder: Any, value: _Value) -> None:
        if holder is not holder.record or not self.is_kept:
            raise AttributeError(f"{self.name} follows from the fit, and cannot be set")
        vars(holder)[self.name] = value

    def read(self, document: dict[str, Any]) -> _Value:
        """Return the value in a document. A ValueError names the place where it is not of the declared type."""
        if document["format_version"] < self.since:
            return deepcopy(self.older)
        kind = get_type_hints(self.compute)["return"]
        return decode_fields({self.key: kind}, document, "")[self.key]


def saved(
    key: str | None = None, since: int = 1, older: Any = None
) -> Callable[[Callable[[Any], _Value]], Diagnostic[_Value]]:
    """Declare a diagnostic that is computed once, written into the document, and read back from it.

    Parameters
    ----------
    key
        Its key in the document, if that is not its name.
    since, older
        The first `format_version` that has it, and the value that older files show.
    """
    return lambda compute: Diagnostic(compute, is_kept=True, key=key, since=since, older=older)


def derived(compute: Callable[[Any], _Value]) -> Diagnostic[_Value]:
    """Declare a diagnostic that follows at once from others. It is written for a reader's ease, and never read back."""
    return Diagnostic(compute, is_kept=False)


def write_diagnostics(record: object) -> dict[str, Any]:
    """Return every diagnostic of a record in JSON types, by its key."""
    return {item.key: encode(getattr(record, item.name)) for item in _declared(record)}


def read_diagnostics(record: object, document: dict[str, Any]) -> None:
    """Give a record the saved diagnostics of a document, so that it computes none of them."""
    for item in _declared(record):
        if item.is_kept:
            setattr(record, item.name, item.read(document))


def _declared(record: object) -> list[Diagnostic[Any]]:
    """In the order of their declaration."""
    members = [member for base in reversed(type(record).__mro__) for member in vars(base).values()]
    return [member for member in members if isinstance(member, Diagnostic)]
