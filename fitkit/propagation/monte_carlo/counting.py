"""The unit of work of a survival table: count the survivors among some muons of one energy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fitkit.checks import Array
from fitkit.propagation.monte_carlo.beam import arrivals
from fitkit.propagation.monte_carlo.sampling_tables import sampling_tables
from fitkit.propagation.monte_carlo.settings import Physics


@dataclass(frozen=True, eq=False)
class Task:
    """Muons `muons` of row `row`. It is small and complete, so any worker can do it, or do it again."""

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
