"""Make a table of survival probabilities by Monte Carlo."""

import math
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from fitkit.files import PathLike
from fitkit.physics.media import Medium
from fitkit.propagation.monte_carlo.checkpoint import RunFiles
from fitkit.propagation.monte_carlo.counting import Task
from fitkit.propagation.monte_carlo.grids import checked_grid
from fitkit.propagation.monte_carlo.settings import DEFAULT_MUONS, DEFAULT_SEED, DEFAULT_V_CUT, Physics
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable
from fitkit.propagation.monte_carlo.workers import Workers, open_workers
from fitkit.version import __version__

_SMALLEST_TASK = 5_000
_CHECKPOINT_SECONDS = 1.0
_WORK_PER_CHECKPOINT = 50  # times the cost of writing one


def survival(
    energy_gev: ArrayLike | None = None,
    slant_depth_kmwe: ArrayLike | None = None,
    threshold_gev: ArrayLike | None = None,
    muons: int = DEFAULT_MUONS,
    *,
    medium: str | Medium = "water",
    v_cut: float = DEFAULT_V_CUT,
    loss_scales: Mapping[str, float] | None = None,
    seed: int = DEFAULT_SEED,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> SurvivalTable:
    """Return the probability that a muon of each energy is at or above each threshold at each slant depth.

    Parameters
    ----------
    energy_gev, slant_depth_kmwe, threshold_gev
        The axes of the grid, which are sorted and rid of repeats. Each defaults to the paper's.
    muons
        The number of muons of each energy.
    medium, v_cut, loss_scales
        As in `propagate`.
    seed
        The same seed gives the same counts, whatever the workers. Tables with different seeds can be merged.
    out
        The file to write. After an interruption the same call resumes; on a finished file it only reads.
    workers
        The number of threads; by default, one for each core.
    scheduler
        A Dask client, or the address of a Dask scheduler, to use instead of threads.
    progress
        Show a progress bar on standard error.
    """
    grid = checked_grid(energy_gev, slant_depth_kmwe, threshold_gev)
    zeros = np.zeros([axis.size for axis in grid], np.int64)
    physics = Physics.checked(medium, v_cut, loss_scales)
    table = SurvivalTable(*grid, zeros, muons, physics.medium, physics.v_cut, dict(physics.scales), (seed,))
    place = open_workers(workers, scheduler)
    files = None if out is None else RunFiles(out)
    if files and (finished := files.finished(table)):
        if progress:
            print(f"{out} already holds this table", file=sys.stderr)
        return finished
    with place as pool:
        table, done = files.resume(table) if files else (table, 0)
        table = _fill(table, done, pool, files, progress)
    if files:
        files.save(table)
        files.clean_up()
    return table


def _fill(table: SurvivalTable, done: int, pool: Workers, files: RunFiles | None, progress: bool) -> SurvivalTable:
    """Add the muons after the first `done`. A checkpoint is only ever written between two tasks."""
    total = table.muons * table.energy_gev.size
    counts = table.counts.copy()
    size = int(np.clip((total - done) // (16 * pool.slots()), _SMALLEST_TASK, pool.largest_task))
    with _progress_bar(done, total, progress) as bar:
        # One muon of the highest energy compiles the kernel and builds the sampling tables.
        pool.warm_up(_task(table, table.energy_gev.size - 1, range(1)))
        bar.unpause()
        started = time.perf_counter()
        due = started + _CHECKPOINT_SECONDS
        for task, survivors in pool.results(_tasks(table, done, size)):
            counts[task.row] += survivors
            done += len(task.muons)
            bar.update(len(task.muons))
            if files and (now := time.perf_counter()) > due:
                files.save_partial(replace(table, counts=counts), done)
                due = now + max(_CHECKPOINT_SECONDS, _WORK_PER_CHECKPOINT * (time.perf_counter() - now))
        seconds = time.perf_counter() - started
    return replace(table, counts=counts, propagation_seconds=seconds)


def _tasks(table: SurvivalTable, done: int, size: int) -> Iterator[Task]:
    # High energies cost more. Steps of the golden ratio mix them in evenly, so the time left is right.
    rows = np.argsort(np.arange(table.energy_gev.size) * ((math.sqrt(5) - 1) / 2) % 1, kind="stable")
    whole_rows, first = divmod(done, table.muons)
    for row in rows[whole_rows:].tolist():
        for start in range(first, table.muons, size):
            yield _task(table, row, range(start, min(start + size, table.muons)))
        first = 0


def _task(table: SurvivalTable, row: int, muons: range) -> Task:
    physics = Physics(table.medium, table.v_cut, tuple(table.loss_scales.items()))
    grid = float(table.energy_gev[row]), table.slant_depth_kmwe, table.threshold_gev
    return Task(row, muons, *grid, physics, table.seeds[0], __version__)


def _progress_bar(done: int, total: int, shown: bool) -> Any:
    live = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    return tqdm(
        desc="resumed" if done else None,
        initial=done,
        total=total,
        unit=" muons",
        unit_scale=True,
        smoothing=0,
        mininterval=0.2 if live else 5,  # keeps a batch job's log short
        disable=not shown,
    )
