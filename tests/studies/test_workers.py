import itertools
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import fitkit
from fitkit import workers
from fitkit.workers import open_workers


def until_two_processes_answer(function):
    """Run tasks 0, 1, 2... for as long as it takes another process to start."""
    seen = []
    with open_workers(lambda task: (time.sleep(0.01), function(task), os.getpid())[1:], 2, None) as pool:
        for task, (result, process) in pool.results(range(6000)):
            seen.append((task, result))
            if process != os.getpid():
                return seen, process
    raise AssertionError("no other process took a task")


def test_fresh_processes_run_a_closure_in_order_and_end_with_the_job(monkeypatch):
    monkeypatch.setattr(workers, "_can_fork", lambda: False)
    offset = 7
    seen, process = until_two_processes_answer(lambda task: task + offset)
    assert seen == [(task, task + 7) for task in range(len(seen))]
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)


def test_fresh_processes_need_no_main_guard_in_a_script(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import os, time\n"
        "from fitkit import workers\n"
        "workers._can_fork = lambda: False\n"
        "print('started')\n"
        "def where(task):\n"
        "    time.sleep(0.01)\n"
        "    return os.getpid()\n"
        "with workers.open_workers(where, 2, None) as pool:\n"
        "    print(any(process != os.getpid() for _, process in pool.results(range(6000))))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("started\nTrue\n", "")


def test_nothing_is_forked_beside_another_thread():
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(workers._can_fork).result()


def test_a_process_that_hangs_costs_only_time(monkeypatch):
    monkeypatch.setattr(workers, "_ALONE_SECONDS", -1)
    parent = os.getpid()
    with open_workers(lambda task: time.sleep(0.01 if os.getpid() == parent else 600) or task, 2, None) as pool:
        assert [result for _, result in pool.results(range(20))] == list(range(20))


def test_a_short_job_starts_no_process(monkeypatch):
    monkeypatch.setitem(sys.modules, "loky", None)
    monkeypatch.setattr(workers, "_ALONE_SECONDS", 30)
    with open_workers(abs, 8, None) as pool:
        assert [result for _, result in pool.results([-1, 2, -3])] == [1, 2, 3]


def test_work_that_cannot_be_sent_goes_on_here_with_a_warning(monkeypatch):
    monkeypatch.setattr(workers, "_ALONE_SECONDS", -1)
    lock = threading.Lock()
    with (
        pytest.warns(fitkit.FitkitWarning, match="goes on in one"),
        open_workers(lambda task: (task, lock.locked()), 2, None) as pool,
    ):
        assert [result for _, result in pool.results(range(3))] == [(0, False), (1, False), (2, False)]


def test_a_process_that_dies_loses_nothing():
    parent = os.getpid()

    def square(task):
        if os.getpid() != parent:
            os._exit(1)
        time.sleep(0.01)
        return task**2

    with pytest.warns(fitkit.FitkitWarning, match="goes on in one"), open_workers(square, 2, None) as pool:
        seen = list(pool.results(itertools.takewhile(lambda _: pool.slots() == 2, range(6000))))
    assert seen == [(task, task**2) for task in range(len(seen))]


@pytest.mark.parametrize("releases_gil", [True, False])
def test_a_tasks_own_error_is_raised(releases_gil):
    with open_workers(lambda task: 1 / task, 2, None, releases_gil=releases_gil) as pool:
        results = pool.results([2, 0])
        assert next(results) == (2, 0.5)
        with pytest.raises(ZeroDivisionError):
            next(results)


@pytest.mark.parametrize(("count", "scheduler"), [(0, None), (1.5, None), (True, None), (2, object())])
def test_a_bad_choice_of_workers_is_refused_at_once(count, scheduler):
    with pytest.raises(fitkit.InputError, match="`workers`"):
        open_workers(abs, count, scheduler)
