"""The axes of a survival table."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.machine import require_memory
from fitkit.physics.media import Medium
from fitkit.propagation.monte_carlo import settings

MOST_CELLS = 80_000_000  # twenty times the paper's table
_LONGEST_AXIS = 1_000_000
_BYTES_PER_CELL = 48  # the counts, their copies on the way to a file, and the probabilities


def steps(start: float, stop: float, step: float, *, dex: bool = False) -> Array:
    """Return values from `start` up to `stop`, in steps of `step`, or by factors of 10**step if `dex`."""
    if not (math.isfinite(start + stop + step) and step > 0 and stop >= start and (start > 0 or not dex)):
        raise InputError("a range needs a positive start, a stop that is not below it, and a positive step")
    intervals = (math.log10(stop / start) if dex else stop - start) / step + 1e-9
    if intervals >= _LONGEST_AXIS:
        raise InputError(f"a range of {intervals:.3g} values is too large for memory: take a larger step")
    offsets = step * np.arange(int(intervals) + 1)
    # Rounding makes 10, 100 and 1000 exact, and lets two ranges share their end.
    return np.array([float(f"{x:.12g}") for x in (start * 10**offsets if dex else start + offsets)])


def checked_grid(
    energy_gev: ArrayLike | None, slant_depth_kmwe: ArrayLike | None, threshold_gev: ArrayLike | None, medium: Medium
) -> tuple[Array, Array, Array]:
    """Return three ascending axes without repeats. An axis that is None is the paper's (Section IV B)."""
    if energy_gev is None:
        energy_gev = steps(10**2.48, 10**7.56, 0.01, dex=True)
    if slant_depth_kmwe is None:
        slant_depth_kmwe = steps(1.15, 23.23, 0.23)
    if threshold_gev is None:
        threshold_gev = steps(1, 1e4, 0.05, dex=True)
    grid = (
        np.unique(settings.energies("the energy", energy_gev)),
        np.unique(settings.depths(slant_depth_kmwe, medium)),
        np.unique(settings.energies("the threshold", threshold_gev)),
    )
    shape = [axis.size for axis in grid]
    if not all(shape):
        raise InputError("the grid is empty: give at least one energy, one slant depth and one threshold")
    cells, described = math.prod(shape), "a grid of {} x {} x {}".format(*shape)
    remedy = "use fewer energies, depths or thresholds"
    if cells > MOST_CELLS:
        raise InputError(f"{described} has more than {MOST_CELLS:,} probabilities, which is the limit: {remedy}")
    require_memory(_BYTES_PER_CELL * cells, described, remedy)
    return grid
