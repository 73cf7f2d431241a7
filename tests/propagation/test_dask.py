"""A real cluster of two worker processes on loopback."""

import os
import signal
import socket
import sys

import pytest

from fitkit import workers
from fitkit.errors import InputError
from fitkit.propagation.monte_carlo.survival import survival

distributed = pytest.importorskip("distributed")

GRID = [500, 2e3], [1, 3], [10, 100]


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_an_address_gives_the_same_counts_as_threads(cli, client):
    words = (
        "survival",
        "--energy",
        "500,2e3",
        "--slant-depth",
        "1,3",
        "--threshold",
        "10,100",
        "--muons",
        20_000,
    )
    remote = cli(*words, "--scheduler", client.scheduler.address, "--json")
    assert remote.json["probability"] == cli(*words, "--json").json["probability"]


def test_a_worker_with_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(workers, "__version__", "99")
    with pytest.raises(InputError, match="install the same everywhere"):
        survival(*GRID, 10, scheduler=client, progress=False)


def test_a_killed_worker_changes_nothing(client, monkeypatch):
    victim = next(iter(client.run(os.getpid).values()))
    results, seen = workers.Workers.results, []

    def kill_after_three(pool, tasks):
        for result in results(pool, tasks):
            seen.append(result)
            if len(seen) == 3:
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            yield result

    expected = survival(*GRID, 100_000, progress=False)
    monkeypatch.setattr(workers.Workers, "results", kill_after_three)
    assert survival(*GRID, 100_000, scheduler=client, progress=False) == expected
    assert len(seen) > 20
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()


def test_an_absent_scheduler_is_explained(monkeypatch, tmp_path):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            survival(*GRID, 10, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}", out=tmp_path / "t.npz")
    assert not list(tmp_path.iterdir())


def test_absent_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'dask\[distributed\]'"):
        survival(*GRID, 10, scheduler="tcp://127.0.0.1:1")
