"""Progress bars, for people who are watching."""

import sys
from collections.abc import Iterable
from typing import Any


def progress_bar(items: Iterable[Any] | None = None, *, show: bool, **options: Any) -> Any:
    """Return a tqdm bar on standard error. It stays off unless that is a terminal or a notebook, so logs stay clean."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread, which would keep `workers` from forking

    watched = sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))
    return Bar(items, **{"leave": False, **options}, disable=not (show and watched))
