"""Compile a function with numba, using its cache on disk only as far as that works."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Any:
    """Return `function` for other compiled functions to call. It is cached as a part of them."""
    return numba.njit(**_OPTIONS)(function)


def compiled_and_cached(function: Callable[..., Any], signature: str) -> Any:
    """Compile `function` now, or load it from the cache. A damaged cache is replaced, and an unusable one ignored."""
    # Unpickling damaged bytes can raise anything. An error in `function` itself comes again from the last line.
    with suppress(Exception):
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        try:
            dispatcher.compile(signature)
        except Exception:
            if not dispatcher.signatures:  # otherwise only the writing failed
                dispatcher.recompile()  # empties the cache's index
                dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher
    return numba.njit(signature, **_OPTIONS)(function)
