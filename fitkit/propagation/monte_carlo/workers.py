"""Where tasks run: on threads of this process, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitkit.errors import InputError
from fitkit.machine import usable_cores
from fitkit.propagation.monte_carlo.counting import Task, count_survivors
from fitkit.propagation.monte_carlo.settings import whole_number

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """A place to run tasks. `slots` tells how many run at once, which can change on a cluster."""

    submit: Callable[[Task], Any]
    slots: Callable[[], int]
    warm_up: Callable[[Task], object]
    largest_task: int

    def results(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, NDArray[np.int64]]]:
        """Yield the counts in the order of the tasks, with only a few tasks queued for each slot."""
        queue: deque[tuple[Task, Any]] = deque()
        for task in tasks:
            queue.append((task, self.submit(task)))
            while len(queue) > 4 * self.slots():
                oldest, future = queue.popleft()
                yield oldest, future.result()
        for task, future in queue:
            yield task, future.result()


def open_workers(workers: int | None, scheduler: Any) -> AbstractContextManager[Workers]:
    """Check the choice of workers now; they start when the context is entered."""
    if scheduler is None:
        return _threads(usable_cores() if workers is None else whole_number("workers", workers, 1, 4096))
    if workers is not None:
        raise InputError("a Dask cluster has its own workers: give either workers or scheduler, not both")
    return _cluster(scheduler)


@contextmanager
def _threads(count: int) -> Iterator[Workers]:
    # The kernel releases the GIL. Unlike processes, threads need no `__main__` guard and die with the parent.
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(lambda task: pool.submit(count_survivors, task), lambda: count, count_survivors, 50_000)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(scheduler: Any) -> Iterator[Workers]:
    client = _connect(scheduler)

    def submit(task: Task, **placement: Any) -> Any:
        return client.submit(count_survivors, task, pure=False, **placement)

    def warm_up(task: Task) -> None:
        client.gather([submit(task, workers=[name], allow_other_workers=True) for name in client.nthreads()])

    try:
        yield Workers(submit, lambda: max(1, sum(client.nthreads().values())), warm_up, 500_000)
    except InputError:
        raise
    except Exception as error:  # a cluster can fail in any way, and the remedy is the same
        raise InputError(
            f"the Dask cluster failed ({type(error).__name__}: {error}): check that it is up and that its "
            "workers have this version of fitkit, then run again; a run with an output file resumes"
        ) from error
    finally:
        if client is not scheduler:
            client.close()


def _connect(scheduler: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed: pip install 'dask[distributed]', or fitkit's extra [dask]") from None
    if isinstance(scheduler, Client):
        return scheduler
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(f"scheduler must be a Dask client or an address like tcp://host:8786, not {scheduler!r}")
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler} ({error}): check the address") from error
