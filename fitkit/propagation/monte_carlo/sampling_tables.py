"""The two tables that the kernel reads: how a muon drifts between collisions, and what a collision takes.

Both are indexed by the leading bits of a float32, so their cells are uniform within each power of two and
no logarithm is needed to find one.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.special import expit, logit

from fitkit.checks import Array
from fitkit.physics.losses.cross_sections import cross_section, v_limits
from fitkit.physics.losses.integrals import continuous_loss
from fitkit.propagation.monte_carlo.settings import Physics

CELLS_PER_OCTAVE = 16
QUANTILE_OCTAVES = 32

_V_HIGHEST = 1 - 1e-6
_V_BINS = 2048
_SPLINE_NODES = 97
_POINTS_PER_CELL = 8


class SamplingTables(NamedTuple):
    """Straight lines, each stored as its value at the lower edge of a cell and its rise across the cell.

    `drift[energy cell]` holds two: the continuous loss per mean free path in GeV, and that path in g/cm2.
    `fraction[energy node, quantile cell]` holds the v that is exceeded with a given probability.
    """

    drift: NDArray[np.float32]
    fraction: NDArray[np.float32]


def sampling_tables(physics: Physics, highest_gev: float) -> SamplingTables:
    """Return tables from 1 GeV to beyond `highest_gev`. No entry depends on how far they go."""
    octaves = [_octave(physics, octave) for octave in range(int(np.log2(highest_gev * 1.07)) + 1)]
    return SamplingTables(*(np.concatenate(parts) for parts in zip(*octaves, strict=True)))


def cell_edges(first_octave: int, octaves: int) -> Array:
    """Return the edges of the cells from 2**first_octave up."""
    octave, step = np.divmod(np.arange(octaves * CELLS_PER_OCTAVE + 1), CELLS_PER_OCTAVE)
    return np.ldexp(1 + step / CELLS_PER_OCTAVE, first_octave + octave)


@lru_cache(maxsize=128)
def _octave(physics: Physics, octave: int) -> SamplingTables:
    energy_gev = cell_edges(octave, 1)
    v_edges = expit(np.linspace(logit(physics.v_cut), logit(_V_HIGHEST), _V_BINS + 1))
    cross_sections = physics.energy_loss.cross_sections
    loss_gev_cm2_g = np.zeros(energy_gev.size)
    rate_cm2_g = np.zeros((energy_gev.size, _V_BINS))
    for process, scale in physics.energy_loss.scales.items():
        loss_gev_cm2_g += scale * continuous_loss(process, physics.medium, energy_gev, physics.v_cut, cross_sections)
        rate_cm2_g += scale * _binned_rate(process, physics, energy_gev, v_edges)

    path_g_cm2 = 1 / rate_cm2_g.sum(axis=1)
    loss_gev = loss_gev_cm2_g * path_g_cm2
    drift = np.stack([loss_gev[:-1], np.diff(loss_gev), path_g_cm2[:-1], np.diff(path_g_cm2)], axis=1)
    fraction = [_quantile_lines(rates, v_edges) for rates in rate_cm2_g[:-1]]
    return SamplingTables(drift.astype(np.float32), np.array(fraction, dtype=np.float32))


def _binned_rate(process: str, physics: Physics, energy_gev: Array, v_edges: Array) -> Array:
    """Collisions per g/cm2 in each [energy, bin of v], through a spline, as cross sections are costly."""
    cross_sections = physics.energy_loss.cross_sections
    low, high = v_limits(process, physics.medium, energy_gev[:, None], cross_sections)
    start = logit(np.clip(low, physics.v_cut, _V_HIGHEST))
    span = logit(np.clip(high, physics.v_cut, _V_HIGHEST)) - start
    span = np.maximum(span, 1e-30)

    # The end nodes lie just inside the limits, where a cross section may jump to zero.
    nodes = np.linspace(0, 1, _SPLINE_NODES)
    v = expit(start + span * np.clip(nodes, 1e-8, 1 - 1e-8))
    smooth = v**2 * cross_section(process, physics.medium, energy_gev[:, None], v, cross_sections)

    edges = np.clip((logit(v_edges) - start) / span, 0, 1)
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    spline = CubicSpline(nodes, smooth, axis=1)
    values = [
        spline.construct_fast(np.ascontiguousarray(spline.c[..., row]), nodes)(points)
        for row, points in enumerate(middles)
    ]
    # dv / v^2 = exp(-t) dt, for t = ln(v / (1 - v)).
    return np.maximum(values, 0) * np.exp(-start - span * middles) * span * np.diff(edges, axis=1)


def _quantile_lines(rates: Array, v_edges: Array) -> Array:
    """The least-squares line through v(probability) in each cell: it keeps the mean and the mean square."""
    exceeding = np.concatenate([[0], np.cumsum(rates[::-1])]) / rates.sum()
    edges = cell_edges(-QUANTILE_OCTAVES, QUANTILE_OCTAVES)
    offsets = (np.arange(_POINTS_PER_CELL) + 0.5) / _POINTS_PER_CELL - 0.5
    probability = edges[:-1, None] + np.diff(edges)[:, None] * (offsets + 0.5)
    v = np.interp(probability, exceeding, v_edges[::-1])
    rise = (v * offsets).sum(axis=1) / (offsets**2).sum()
    return np.stack([v.mean(axis=1) - rise / 2, rise], axis=1)
