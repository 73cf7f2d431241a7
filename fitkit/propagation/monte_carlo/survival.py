"""Make a table of survival probabilities by Monte Carlo."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitkit import checks
from fitkit.checks import Array
from fitkit.files import PathLike
from fitkit.physics.losses.sets import DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import Medium, get_medium
from fitkit.progress import progress_bar
from fitkit.propagation.monte_carlo.beam import arrivals
from fitkit.propagation.monte_carlo.checkpoint import RunFiles
from fitkit.propagation.monte_carlo.grids import checked_grid
from fitkit.propagation.monte_carlo.sampling_tables import sampling_tables
from fitkit.propagation.monte_carlo.settings import DEFAULT_MUONS, DEFAULT_SEED, DEFAULT_V_CUT, Physics
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable
from fitkit.workers import Workers, open_workers

_SMALLEST_TASK = 5_000
_LARGEST_TASK = 50_000
_LARGEST_REMOTE_TASK = 500_000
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
    cross_sections: str = DEFAULT_CROSS_SECTIONS,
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
        The axes of the grid: total energies at the start in GeV, depths in km w.e., and final energies in GeV.
        They may have units, as in `propagate`. They are sorted and rid of repeats. Each defaults to the paper's.
    muons
        The number of muons of each energy.
    medium, v_cut, cross_sections, loss_scales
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
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    SurvivalTable
        Its `probability` is indexed [energy, depth, threshold].

    Examples
    --------
    >>> table = fitkit.survival([1e3, 1e4], [1, 3], 1000, muons=10_000)
    >>> table.probability[1, :, 0].round(1)
    array([1. , 0.8])
    """
    medium, progress = get_medium(medium), checks.switch("`progress`", progress)
    grid = checked_grid(energy_gev, slant_depth_kmwe, threshold_gev, medium)
    zeros = np.zeros([axis.size for axis in grid], np.int64)
    scales = {} if loss_scales is None else loss_scales
    table = SurvivalTable(*grid, zeros, muons, medium, v_cut, scales, (seed,), cross_sections=cross_sections)
    place = open_workers(count_survivors, workers, scheduler, releases_gil=True)
    files = None if out is None else RunFiles(out)
    finished = files and files.finished(table)
    if finished:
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


def _fill(
    table: SurvivalTable, done: int, pool: Workers[Task, NDArray[np.int64]], files: RunFiles | None, progress: bool
) -> SurvivalTable:
    """Add the muons after the first `done`. A checkpoint is only ever written between two tasks."""
    total = table.muons * table.energy_gev.size
    counts = table.counts.copy()
    largest = _LARGEST_REMOTE_TASK if pool.is_remote else _LARGEST_TASK
    size = int(np.clip((total - done) // (16 * pool.slots()), _SMALLEST_TASK, largest))
    if progress and done:
        print(f"resumed after {done:,} of {total:,} muons", file=sys.stderr)
    with progress_bar(show=progress, initial=done, total=total, unit=" muons", unit_scale=True, smoothing=0) as bar:
        # One muon of the highest energy compiles the kernel and builds the sampling tables.
        pool.warm_up(_task(table, table.energy_gev.size - 1, range(1)))
        bar.unpause()
        started = time.perf_counter()
        due = started + _CHECKPOINT_SECONDS
        for task, survivors in pool.results(_tasks(table, done, size)):
            counts[task.row] += survivors
            done += len(task.muons)
            bar.update(len(task.muons))
            now = time.perf_counter()
            if files and now > due:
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
    physics = Physics(table.medium, table.v_cut, table.energy_loss)
    grid = float(table.energy_gev[row]), table.slant_depth_kmwe, table.threshold_gev
    return Task(row, muons, *grid, physics, table.seeds[0])


@dataclass(frozen=True, eq=False)
class Task:
    """The unit of work: muons `muons` of row `row`. It is small and complete, so any worker can do it, or redo it."""

    row: int
    muons: range
    energy_gev: float
    slant_depth_kmwe: Array
    threshold_gev: Array
    physics: Physics
    seed: int


def count_survivors(task: Task) -> NDArray[np.int64]:
    """Return counts [depth, threshold]."""
    tables = sampling_tables(task.physics, task.energy_gev)
    thresholds = task.threshold_gev.astype(np.float32)
    counts = np.zeros((task.slant_depth_kmwe.size, thresholds.size), np.int64)
    for batch in arrivals(tables, task.energy_gev, task.slant_depth_kmwe, thresholds[0], task.seed, task.muons):
        batch.sort(axis=1)
        counts += batch.shape[1] - np.array([energies.searchsorted(thresholds) for energies in batch])
    return counts
