"""Each pass of the kernel against an independent calculation."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.special import expit, logit

from fitkit.physics.losses.cross_sections import PROCESSES, cross_section
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.integrals import continuous_loss
from fitkit.physics.media import MEDIA
from fitkit.propagation.monte_carlo import kernel
from fitkit.propagation.monte_carlo.sampling_tables import sampling_tables
from fitkit.propagation.monte_carlo.settings import Physics


def words(physics):
    return [table.reshape(-1).view(np.uint64) for table in sampling_tables(physics, 1e9)]


def random_bits(size):
    """The two halves of the first draw of `size` muons."""
    state = np.random.default_rng(5).integers(0, 2**64, (2, size), np.uint64)
    high, low = np.empty((2, size), np.uint32)
    kernel._draw(size, *state, high, low)
    return high, low


def spectrum(physics, energy, points=3000):
    """v, and the collisions per g/cm2 from v_cut up to v."""
    t = np.linspace(logit(physics.v_cut), logit(1 - 1e-7), points)
    v = expit(t)
    density = sum(
        scale * cross_section(name, physics.medium, energy, v) for name, scale in physics.energy_loss.scales.items()
    )
    return v, cumulative_trapezoid(density * v * (1 - v), t, initial=0)


def test_seeding_is_splitmix64():
    # The generator's published first outputs from the state 1234567.
    found = [kernel._seed_word(np.uint64(1234567), muon) for muon in (1, 2, 3)]
    assert found == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_the_generator_is_xoroshiro128_plus_plus():
    # Its published first outputs from the state (1, 2).
    state, (high, low) = np.array([[1], [2]], np.uint64), np.empty((2, 1), np.uint32)
    found = []
    for _ in range(3):
        kernel._draw(1, *state, high, low)
        found.append(int(high[0]) << 32 | int(low[0]))
    assert found == [393217, 669327710093319, 1732421326133921491]


def test_free_paths_are_minus_the_log_of_a_uniform_number():
    bits = np.concatenate([random_bits(100_000)[1], np.array([0, 2**32 - 1], np.uint32)])
    paths = np.empty(bits.size, np.float32)
    kernel._free_paths(bits.size, bits, paths)
    assert paths == pytest.approx(-np.log(((bits >> 8) + 0.5) / 2**24), rel=3e-7, abs=2e-7)
    assert paths.min() >= 0


@pytest.mark.parametrize(
    ("medium", "v_cut", "energy"),
    [
        ("water", 1e-3, 1.7),
        ("water", 1e-3, 30),
        ("water", 1e-3, 1e3),
        ("water", 1e-3, 1e5),
        ("water", 1e-3, 1e9),
        ("standard-rock", 1e-4, 3e3),
        ("standard-rock", 0.05, 3e3),
    ],
)
def test_sampled_fractions_follow_the_cross_section(medium, v_cut, energy):
    physics, size = Physics(MEDIA[medium], v_cut, EnergyLoss()), 1_000_000
    bits, dither = random_bits(size)
    before, after, cell = np.full(size, energy, np.float32), np.empty(size, np.float32), np.empty_like(bits)
    kernel._fraction_cells(size, before, bits, dither, cell)
    kernel._collide(size, before, np.ones_like(before), bits, words(physics)[1][cell], after)
    sampled = 1 - after.astype(float) / before

    v, below = spectrum(physics, energy)
    uniform = np.interp(sampled, v, below / below[-1])
    assert stats.ks_1samp(uniform, stats.uniform.cdf, method="asymp").pvalue > 1e-3
    # The rare large losses matter most, and the test above hardly sees them.
    edges = np.concatenate([1 - np.geomspace(1, 1e-4, 25), [1]])
    assert stats.chisquare(np.histogram(uniform, edges)[0], size * np.diff(edges)).pvalue > 1e-3


@pytest.mark.parametrize(("v_cut", "energy"), [(1e-3, 5), (1e-3, 70), (1e-3, 900), (1e-3, 1e6), (0.05, 3e3)])
@pytest.mark.parametrize("paths", [0.02, 1.0, 8.0])
def test_a_drift_solves_the_equation_of_continuous_loss(v_cut, energy, paths):
    physics = Physics(MEDIA["standard-rock"], v_cut, EnergyLoss())
    start, depth, end, length, hit = np.array([[energy], [0], [0], [0], [paths]], np.float32)
    lines = np.empty((2, 1), np.uint64)
    kernel._look_up_drift(1, words(physics)[0], start, *lines)
    kernel._drift(1, start, depth, *lines, hit, end, length)

    nodes = np.linspace(end[0], energy, 3)
    loss = sum(continuous_loss(process, physics.medium, nodes, v_cut) for process in PROCESSES)
    rate = np.array([spectrum(physics, node, 1500)[1][-1] for node in nodes])
    fits = [np.polynomial.Polynomial.fit(nodes, values, 2) for values in (-loss, rate)]
    exact = solve_ivp(lambda _, y: [fit(y[0]) for fit in fits], (0, length[0]), [energy, 0], rtol=1e-9).y[:, -1]
    assert energy - end[0] == pytest.approx(energy - exact[0], rel=2e-4, abs=1e-7 * energy)
    if hit[0]:
        assert exact[1] == pytest.approx(paths, rel=5e-4)
    else:
        assert exact[1] < paths
        assert end[0] == pytest.approx(energy * 15 / 16, rel=3e-3)
