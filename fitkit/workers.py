"""Where the tasks of a long job run: on the cores of this machine, or on a Dask cluster.

A job is one function and many tasks. Its results come in the order of the tasks, and a task must give the same
result wherever and however often it runs. So the choice of workers never changes a number.
"""

from __future__ import annotations

import multiprocessing
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any, Generic, TypeVar

from fitkit import checks
from fitkit.errors import InputError, warn
from fitkit.version import __version__

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_WORKERS = 4096
_QUEUED_PER_SLOT = 4
_CONNECT_SECONDS = 10
_ALONE_SECONDS = 0.1  # a job that ends sooner starts no process
_IDLE_SECONDS = 60  # after which a process ends, even if its parent was killed
_ONE_BLAS_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers(Generic[Task, Result]):
    """A place to run one function on many tasks."""

    is_remote = False  # if so, a task costs more to send, and should be larger

    def __init__(self, function: Callable[[Task], Result], count: int) -> None:
        self._function, self._count = function, count

    def slots(self) -> int:
        """Return how many tasks run at once, which can change on a cluster."""
        return self._count

    def warm_up(self, task: Task) -> None:
        """Run a task only for what it compiles and caches."""
        self._function(task)

    def results(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        """Yield each task with its result, in order, with only a few tasks queued for each slot."""
        queue: deque[tuple[Task, Any]] = deque()
        for task in tasks:
            queue.append((task, self._submit(task)))
            while len(queue) > _QUEUED_PER_SLOT * self.slots():
                oldest, future = queue.popleft()
                yield oldest, self._wait_for(future)
        for task, future in queue:
            yield task, self._wait_for(future)

    def close(self) -> None:
        """Drop the tasks that have not started."""

    def _submit(self, task: Task) -> Any:
        raise NotImplementedError

    def _wait_for(self, future: Any) -> Result:
        return future.result()


def open_workers(
    function: Callable[[Task], Result], workers: int | None, scheduler: Any, *, releases_gil: bool = False
) -> AbstractContextManager[Workers[Task, Result]]:
    """Check the choice of workers now; they start when the context is entered.

    `workers` is a number of cores, by default all. `scheduler` is a Dask client or its address. A function that
    `releases_gil` runs on threads, and any other in processes. It may be a closure, and hold a user's lambda.
    """
    if scheduler is not None:
        if workers is not None:
            raise InputError("a Dask cluster has its own workers: give either `workers` or `scheduler`, not both")
        return _opened(lambda: _Cluster(function, scheduler))
    if workers is None:
        from loky import cpu_count  # it knows the share that a batch system or a container has given

        workers = cpu_count()
    count = checks.whole_number("`workers`", workers, 1, _MOST_WORKERS)
    return _opened(lambda: _Threads(function, count) if releases_gil else _Processes(function, count))


@contextmanager
def _opened(start: Callable[[], Workers[Task, Result]]) -> Iterator[Workers[Task, Result]]:
    with closing(start()) as workers:
        yield workers


class _Threads(Workers[Task, Result]):
    def __init__(self, function: Callable[[Task], Result], count: int) -> None:
        super().__init__(function, count)
        self._pool = ThreadPoolExecutor(count)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _submit(self, task: Task) -> Future[Result]:
        return self._pool.submit(self._function, task)


class _Processes(Workers[Task, Result]):
    """This process, and one more for each further core. This one works from the start and never waits for them.

    They are loky's pool, which needs no `__main__` guard and can send what a notebook defines. This class only
    decides which tasks go there. A task that they have not finished by the end is done here, so one that hangs
    costs only time.
    """

    def __init__(self, function: Callable[[Task], Result], count: int) -> None:
        # A daemon, such as a worker of multiprocessing's Pool, may start no process.
        super().__init__(function, 1 if multiprocessing.current_process().daemon else count)
        self._pool: Any = None
        self._sent: list[Future[Result]] = []

    def results(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        started = time.perf_counter()
        queue: deque[tuple[Task, Future[Result]]] = deque()
        for task in tasks:
            if self._count > 1 and self._pool is None and time.perf_counter() - started > _ALONE_SECONDS:
                self._start()
            queue.append((task, self._submit(task)))
            while queue and queue[0][1].done():
                yield self._finish(*queue.popleft())
        # The last tasks sent will be the last to start, so they are the ones to take back.
        for place in reversed(range(len(queue))):
            task, future = queue[place]
            if not future.done():
                queue[place] = task, self._run_here(task)
        for task, future in queue:
            yield self._finish(task, future)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)

    def _start(self) -> None:
        import cloudpickle
        from loky import ProcessPoolExecutor

        try:
            packed = cloudpickle.dumps(self._function)
        except Exception as error:  # a user's function may hold anything
            self._go_on_alone(error)
            return
        self._pool = ProcessPoolExecutor(
            self._count - 1,
            context=multiprocessing.get_context("fork") if _can_fork() else None,
            timeout=_IDLE_SECONDS,
            initializer=_receive,
            initargs=(packed,),
            env=_ONE_BLAS_THREAD,
        )

    def _submit(self, task: Task) -> Future[Result]:
        self._sent = [future for future in self._sent if not future.done()]
        if self._pool is not None and len(self._sent) < _QUEUED_PER_SLOT * (self._count - 1):
            try:
                self._sent.append(self._pool.submit(_run_received, task))
                return self._sent[-1]
            except (OSError, RuntimeError) as error:
                self._go_on_alone(error)
        return self._run_here(task)

    def _run_here(self, task: Task) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(self._function(task))
        return future

    def _finish(self, task: Task, future: Future[Result]) -> tuple[Task, Result]:
        error = future.exception()
        if error is None:
            return task, future.result()
        result = self._function(task)  # if the task itself is at fault, this raises its error
        self._go_on_alone(error)
        return task, result

    def _go_on_alone(self, error: BaseException) -> None:
        if self._count > 1:
            self._count = 1
            cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
            warn([f"other processes cannot share this work ({cause}), so it goes on in one, with the same results"])


def _can_fork() -> bool:
    """A fork saves the second that a new Python takes to load SciPy. It is unsafe on macOS, or beside other threads."""
    try:
        sys.stderr.fileno()  # a forked worker inherits this stream, and loky's fault handler needs its file
    except (AttributeError, OSError, ValueError):
        return False
    return sys.platform == "linux" and threading.active_count() == 1


class _Cluster(Workers[Task, Result]):
    is_remote = True

    def __init__(self, function: Callable[[Task], Result], scheduler: Any) -> None:
        super().__init__(function, 0)
        self._client = _connect(scheduler)
        self._is_own_client = self._client is not scheduler
        self._packed: Any = None

    def slots(self) -> int:
        with _explained():
            return max(1, sum(self._client.nthreads().values()))

    def warm_up(self, task: Task) -> None:
        with _explained():
            names = self._client.nthreads()
            self._client.gather([self._submit(task, workers=[name], allow_other_workers=True) for name in names])

    def close(self) -> None:
        if self._is_own_client:
            self._client.close()

    def _submit(self, task: Task, **placement: Any) -> Any:
        import cloudpickle

        with _explained():
            if self._packed is None:
                # As the result of a task, it is sent once and outlives any worker.
                self._packed = self._client.submit(bytes, cloudpickle.dumps(self._function), pure=False)
            return self._client.submit(_run_packed, __version__, self._packed, task, pure=False, **placement)

    def _wait_for(self, future: Any) -> Result:
        with _explained():
            return future.result()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a cluster can fail in any way, and the remedy is the same
        raise InputError(
            f"the Dask cluster failed ({type(error).__name__}: {error}): check that it is up and that its "
            "workers have this version of fitkit, then run again; a survival table with an output file resumes"
        ) from error


def _connect(scheduler: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed: pip install 'dask[distributed]', or fitkit's extra [dask]") from None
    if isinstance(scheduler, Client):
        return scheduler
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(f"`scheduler` must be a Dask client or an address like tcp://host:8786, not {scheduler!r}")
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler} ({error}): check the address") from error


def _run_packed(version: str, packed: bytes, task: Any) -> Any:
    """On a Dask worker. Each task unpacks its own copy, since the worker's threads must not share one."""
    if version != __version__:
        raise InputError(f"a worker has fitkit {__version__}, not {version}: install the same everywhere")
    return pickle.loads(packed)(task)


_received: list[Callable[[Any], Any]] = []  # filled only in a process that `_Processes` started, for its one job


def _receive(packed: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends this process
    _received.append(pickle.loads(packed))


def _run_received(task: Any) -> Any:
    return _received[0](task)
