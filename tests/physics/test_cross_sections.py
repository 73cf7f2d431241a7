import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitkit.errors import InputError
from fitkit.physics.losses.cross_sections import PROCESSES, cross_section, v_limits
from fitkit.physics.losses.sets import CROSS_SECTION_SETS
from fitkit.physics.media import MEDIA

# E in GeV, v, and d sigma/dv in water in cm2/g for each process, from a separate implementation.
CHECK_VALUES = np.array(
    [
        [1e2, 1e-3, 9.0518e-1, 1.6727e-3, 1.2329e-1, 0],
        [1e2, 0.1, 8.0329e-5, 1.3374e-5, 6.1658e-6, 9.0655e-6],
        [1e2, 0.9, 4.2802e-7, 5.6245e-7, 4.8821e-9, 1.1421e-7],
        [1e4, 1e-3, 9.9496e-3, 1.6766e-3, 2.0517e-1, 2.2775e-3],
        [1e4, 0.1, 8.9381e-7, 1.5191e-5, 9.9676e-6, 9.8036e-6],
        [1e4, 0.9, 5.7979e-9, 1.1874e-6, 1.1541e-8, 1.5305e-7],
        [1e6, 1e-3, 1.1266e-4, 1.6767e-3, 2.0998e-1, 2.4610e-3],
        [1e6, 0.1, 1.0127e-8, 1.5231e-5, 1.0222e-5, 1.4555e-5],
        [1e6, 0.9, 6.5652e-11, 1.3150e-6, 1.3401e-8, 2.4376e-7],
    ]
)


@pytest.mark.parametrize("process", PROCESSES)
def test_check_values(process):
    found = cross_section(process, "water", CHECK_VALUES[:, 0], CHECK_VALUES[:, 1])
    assert found == pytest.approx(CHECK_VALUES[:, 2 + PROCESSES.index(process)], rel=1.5e-4, abs=0)


@given(
    st.sampled_from(PROCESSES), st.sampled_from(list(MEDIA)), st.floats(0, 9), st.sampled_from(list(CROSS_SECTION_SETS))
)
def test_positive_inside_the_limits_and_zero_outside(process, medium, log_energy, cross_sections):
    energy = 10**log_energy
    low, high = v_limits(process, medium, energy, cross_sections)
    v = np.concatenate([np.geomspace(1e-14, 0.5, 30), 1 - np.geomspace(1e-14, 0.5, 30), [-1, 0, 1, 2]])
    values = cross_section(process, medium, energy, v, cross_sections)
    assert np.isfinite(values).all()
    assert (values >= 0).all()
    assert not values[(v < low) | (v >= high)].any()
    assert (values[(v > 2 * low) & (v < high / 2)] > 0).all()


def test_arguments_broadcast():
    energies, fractions = np.geomspace(10, 1e8, 100), np.geomspace(1e-3, 0.9, 90)
    grid = cross_section("pair", "water", energies[:, None], fractions)
    assert grid.shape == (100, 90)
    assert grid[-2, 7] == pytest.approx(cross_section("pair", "water", energies[-2], fractions[7]), 1e-12, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("delta", "water", 10, 0.1), "unknown process"),
        (("pair", "water", 0.5, 0.1), "from 1 GeV"),
        (("pair", "water", 10, np.nan), "finite"),
        (("pair", "water", [10, 20], [0.1, 0.2, 0.3]), "do not pair"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        cross_section(*arguments)
