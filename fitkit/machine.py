"""The memory that this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

from fitkit.errors import InputError


def require_memory(needed_bytes: float, what: str, remedy: str) -> None:
    """Refuse a job that cannot fit, before it starts."""
    limit = _memory_bytes()
    if needed_bytes > limit:
        raise InputError(
            f"{what} needs about {needed_bytes / 1e9:,.1f} GB of memory, and there are {limit / 1e9:,.1f} GB: {remedy}"
        )


def _memory_bytes() -> float:
    """The least of the machine's memory, a container's limit and `ulimit -v`, where they can be read."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=math.inf)
