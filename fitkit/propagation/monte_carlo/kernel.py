"""The compiled Monte Carlo: many muons advance in lockstep, one free path and one collision at a time.

Each round is split into passes over the muons in flight. Those that only compute have no branches, so they
become vector instructions; table look-ups and rare events have passes of their own. The arithmetic is plain
IEEE float32 and each muon has its own random stream, so a history does not depend on the other muons, the
depths asked for, or the width of the processor's vectors.

All compiled functions live in this one file, because numba's cache notices changes file by file.
"""

from typing import Any

import numpy as np
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from fitkit.propagation.monte_carlo.compiling import compiled, compiled_and_cached
from fitkit.propagation.monte_carlo.sampling_tables import CELLS_PER_OCTAVE, QUANTILE_OCTAVES

Floats = NDArray[np.float32]
Words = NDArray[np.uint64]
Indices = NDArray[np.uint32]

_LANES = 128

# The bits of a float32 above _SHIFT number its cell, and those below are its place in the cell.
_SHIFT = 23 - (CELLS_PER_OCTAVE.bit_length() - 1)
_FIRST_ENERGY_CELL = 127 * CELLS_PER_OCTAVE
_QUANTILE_CELLS = QUANTILE_OCTAVES * CELLS_PER_OCTAVE
_FIRST_QUANTILE_CELL = _FIRST_ENERGY_CELL - _QUANTILE_CELLS

# A longer drift, as a fraction of the energy, ends early without a collision. That is exact, as free paths
# have no memory, and it keeps the muon near the cell whose straight lines it follows.
_LONGEST_DRIFT = float32(1 / 16)
_ONE = float32(1)
_HALF = float32(0.5)
_THIRD = float32(1 / 3)


def _carry(
    drift: Words,
    fraction: Words,
    key: Words,
    first_muon: int,
    start_gev: float,
    stop_gev: float,
    depths_g_cm2: Floats,
    arrivals_gev: Floats,
) -> int:
    """Fill `arrivals_gev[depth, muon]`, which comes as zeros, and return the number of steps taken.

    `drift` and `fraction` are the sampling tables, flat, with one line in each word. Depths ascend. A muon is
    dropped once it is below `stop_gev`, which is at least 1; the tables must cover `start_gev`.
    """
    muons = arrivals_gev.shape[1]
    random_a, random_b = np.empty(_LANES, uint64), np.empty(_LANES, uint64)
    loss_line, path_line, v_line = (
        np.empty(_LANES, uint64),
        np.empty(_LANES, uint64),
        np.empty(_LANES, uint64),
    )
    energy, depth = np.empty(_LANES, float32), np.empty(_LANES, float32)
    old_energy, old_depth = np.empty(_LANES, float32), np.empty(_LANES, float32)
    drifted, paths, goal = np.empty(_LANES, float32), np.empty(_LANES, float32), np.empty(_LANES, float32)
    cell, bits = np.empty(_LANES, uint32), np.empty(_LANES, uint32)
    dither, flagged = np.empty(_LANES, uint32), np.empty(_LANES, uint32)
    muon, next_depth = np.empty(_LANES, np.int64), np.empty(_LANES, np.int64)
    stop = float32(stop_gev)

    started = steps = 0
    lanes = vacant = min(_LANES, muons)
    for lane in range(lanes):
        flagged[lane] = lane
    while True:
        # Vacant lanes take a new muon, or else the last one in flight. They ascend, so go backwards.
        for k in range(vacant - 1, -1, -1):
            lane = flagged[k]
            if started < muons:
                random_a[lane] = _seed_word(key[0], first_muon + started)
                random_b[lane] = _seed_word(key[1], first_muon + started)
                energy[lane], depth[lane], goal[lane] = start_gev, 0, depths_g_cm2[0]
                muon[lane], next_depth[lane] = started, 0
                started += 1
            else:
                lanes -= 1
                random_a[lane], random_b[lane] = random_a[lanes], random_b[lanes]
                energy[lane], depth[lane], goal[lane] = energy[lanes], depth[lanes], goal[lanes]
                muon[lane], next_depth[lane] = muon[lanes], next_depth[lanes]
        if lanes == 0:
            return steps
        steps += lanes
        energy, old_energy, depth, old_depth = old_energy, energy, old_depth, depth

        _draw(lanes, random_a, random_b, bits, dither)
        _free_paths(lanes, dither, paths)
        _look_up_drift(lanes, drift, old_energy, loss_line, path_line)
        _drift(lanes, old_energy, old_depth, loss_line, path_line, paths, drifted, depth)
        _fraction_cells(lanes, drifted, bits, dither, cell)
        for lane in range(lanes):
            v_line[lane] = fraction[cell[lane]]
        _collide(lanes, drifted, paths, bits, v_line, energy)

        vacant = 0
        for k in range(_flag(lanes, energy, depth, goal, stop, cell, flagged)):
            lane = flagged[k]
            index = next_depth[lane]
            while index < depths_g_cm2.size and depths_g_cm2[index] < depth[lane]:
                arrivals_gev[index, muon[lane]] = _energy_on_the_way(
                    old_energy[lane],
                    drifted[lane],
                    _line(loss_line[lane], old_energy[lane]) / _line(path_line[lane], old_energy[lane]),
                    depths_g_cm2[index] - old_depth[lane],
                    depth[lane] - old_depth[lane],
                )
                index += 1
            if index < depths_g_cm2.size and energy[lane] >= stop:
                next_depth[lane], goal[lane] = index, depths_g_cm2[index]
            else:
                flagged[vacant] = lane
                vacant += 1


@compiled
def _seed_word(key: uint64, muon: int) -> uint64:
    """SplitMix64: Steele, Lea, Flood, OOPSLA 2014."""
    word = key + uint64(muon) * uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@compiled
def _rotate(word: uint64, bits: int) -> uint64:
    return (word << uint64(bits)) | (word >> uint64(64 - bits))


@compiled
def _draw(lanes: int, random_a: Words, random_b: Words, high: Indices, low: Indices) -> None:
    """Draw 64 bits by xoroshiro128++: Blackman, Vigna, ACM Trans. Math. Softw. 47 (2021) 36."""
    for lane in range(lanes):
        a, b = random_a[lane], random_b[lane]
        word = _rotate(a + b, 17) + a
        b ^= a
        random_a[lane] = _rotate(a, 49) ^ b ^ (b << uint64(21))
        random_b[lane] = _rotate(b, 28)
        high[lane], low[lane] = word >> uint64(32), word


@compiled
def _free_paths(lanes: int, random: Indices, paths: Floats) -> None:
    """Turn the top 24 bits into -ln(uniform), by a series: a call to log would not vectorise."""
    for lane in range(lanes):
        bits = _bits(float32(int32((random[lane] >> 7) | 1)))
        exponent = int32(bits - 0x3F3504F3) >> 23  # leaves a mantissa from sqrt(1/2) to sqrt(2)
        mantissa = _float(bits - (exponent << 23))
        z = (mantissa - _ONE) / (mantissa + _ONE)
        z2 = z * z
        log = z * (float32(2) + z2 * (float32(2 / 3) + z2 * (float32(2 / 5) + z2 * float32(2 / 7))))
        paths[lane] = float32(int32(25 - exponent)) * float32(0.6931471805599453) - log


@compiled
def _look_up_drift(lanes: int, drift: Words, energy: Floats, loss_line: Words, path_line: Words) -> None:
    for lane in range(lanes):
        row = uint64(2 * ((_bits(energy[lane]) >> _SHIFT) - _FIRST_ENERGY_CELL))
        loss_line[lane], path_line[lane] = drift[row], drift[row + uint64(1)]


@compiled
def _drift(
    lanes: int,
    energy: Floats,
    depth: Floats,
    loss_line: Words,
    path_line: Words,
    paths: Floats,
    new_energy: Floats,
    new_depth: Floats,
) -> None:
    """Solve dE/ds = -loss(E), dX/ds = path(E) over s = `paths` mean free paths.

    Afterwards `paths` is 1 where a collision follows, and 0 where the drift was cut short.
    """
    for lane in range(lanes):
        start = energy[lane]
        loss, path = _line(loss_line[lane], start), _line(path_line[lane], start)
        cells_per_gev = _float((254 << 23) - (_bits(start) & 0x7F800000)) * float32(CELLS_PER_OCTAVE)
        longest = _LONGEST_DRIFT * start / loss
        s = min(paths[lane], longest)
        x = s * cells_per_gev * _rise(loss_line[lane])
        second_order = _HALF * (_ONE - x * _THIRD)
        new_energy[lane] = start - s * loss * (_ONE - x * second_order)
        shortening = s * loss * cells_per_gev * _rise(path_line[lane]) * second_order
        new_depth[lane] = depth[lane] + s * (path - shortening)
        paths[lane] = _ONE if s < longest else float32(0)


@compiled
def _fraction_cells(lanes: int, energy: Floats, bits: Indices, dither: Indices, cell: Indices) -> None:
    """Turn `bits` into those of a uniform float, and find its cell at one of the two nearest energy nodes.

    Choosing the node at random, by the low 8 bits of `dither`, interpolates the distribution linearly.
    """
    for lane in range(lanes):
        nudge = ((dither[lane] & 255) << (_SHIFT - 8)) + (1 << (_SHIFT - 9))
        node = np.maximum(int32((_bits(energy[lane]) + nudge) >> _SHIFT) - _FIRST_ENERGY_CELL, 0)
        uniform = np.minimum(float32(int32((bits[lane] >> 1) | 1)) * float32(2.0**-31), float32(1 - 2.0**-24))
        bits[lane] = _bits(uniform)
        cell[lane] = node * _QUANTILE_CELLS + (_bits(uniform) >> _SHIFT) - _FIRST_QUANTILE_CELL


@compiled
def _collide(lanes: int, energy: Floats, hit: Floats, bits: Indices, v_line: Words, new_energy: Floats) -> None:
    for lane in range(lanes):
        # The energy must never grow, or it could leave the tables.
        v = hit[lane] * max(_line(v_line[lane], _float(bits[lane])), float32(0))
        new_energy[lane] = energy[lane] - energy[lane] * v


@compiled
def _flag(
    lanes: int, energy: Floats, depth: Floats, goal: Floats, stop: float32, marks: Indices, flagged: Indices
) -> int:
    """List the lanes whose muon has passed a depth or stopped, and return how many there are."""
    for lane in range(lanes):
        marks[lane] = (depth[lane] > goal[lane]) | (energy[lane] < stop)
    count = uint64(0)
    for lane in range(lanes):
        flagged[count] = lane
        count += marks[lane]
    return int(count)


@compiled
def _energy_on_the_way(start: float32, end: float32, slope: float32, gone: float32, length: float32) -> float32:
    """The parabola that leaves `start` with the continuous loss `slope` and reaches `end` after `length`."""
    return start - slope * gone + (slope * length - (start - end)) * (gone / length) * (gone / length)


@compiled
def _line(word: uint64, x: float32) -> float32:
    """The value at `x` of the straight line across the cell of `x`."""
    place = float32(int32(_bits(x) & ((1 << _SHIFT) - 1))) * float32(2.0**-_SHIFT)
    return _float(word) + place * _rise(word)


@compiled
def _rise(word: uint64) -> float32:
    return _float(word >> uint64(32))


@compiled
def _bits(x: float32) -> Any:
    return float32(x).view(uint32)


@compiled
def _float(bits: Any) -> float32:
    return uint32(bits).view(float32)


carry = compiled_and_cached(
    _carry, "int64(uint64[::1], uint64[::1], uint64[::1], int64, float64, float64, float32[::1], float32[:, ::1])"
)
