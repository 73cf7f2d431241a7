"""The air against a direct solution of the equations of motion, which shares only the mean loss with it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson, solve_ivp
from scipy.interpolate import CubicSpline
from support import assert_close

from fitkit.errors import InputError
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.ionisation import restricted_bethe_bloch
from fitkit.physics.spectrum.air import AIR, column_depth_g_cm2, through_air

MASS_GEV, EARTH_CM = 0.1056584, 6367.554e5
LAYERS = [
    (4e5, 1222.6562, 994186.38),
    (1e6, 1144.9069, 878153.55),
    (4e6, 1305.5948, 636143.04),
    (1e9, 540.1778, 772170.16),
]


def spectrum(energy):
    return (energy + 2) ** -2.7 / (1 + energy / 100)


def exact_flux(energy, cos, altitude_m, energy_loss):
    """Follow muons back from the ground, and sum the spectrum over every place where they can have been made."""
    nodes = np.geomspace(1, 1e7, 80)
    log_loss = CubicSpline(np.log(nodes), np.log(energy_loss.total_gev_cm2_g(AIR, nodes)))
    ground = EARTH_CM + 100 * altitude_m

    def backwards(distance, state):
        height = np.hypot(ground + distance * cos, distance * np.sqrt(1 - cos**2)) - EARTH_CM
        density = next(b / c * np.exp(-height / c) for top, b, c in LAYERS if height < top)
        _, now, neighbour, _ = state
        gains = density * np.exp(log_loss(np.log([now, neighbour])))
        return [density, *gains, MASS_GEV / (65864 * np.sqrt(now**2 - MASS_GEV**2))]

    top = np.sqrt((ground * cos) ** 2 + (EARTH_CM + 1.1e7) ** 2 - ground**2) - ground * cos
    distances = np.linspace(0, top, 3001)
    start = [0, energy, energy * 1.0001, 0]
    air, made, neighbour, lifetimes = solve_ivp(backwards, (0, top), start, t_eval=distances, rtol=1e-8, atol=1e-9).y
    stretch = (neighbour - made) / (1e-4 * energy)
    return simpson(np.exp(-(air[-1] - air) / 120 - lifetimes) / 120 * stretch * spectrum(made), x=air)


@pytest.mark.parametrize(
    ("energy", "cos", "altitude_m", "energy_loss", "tolerance"),
    [
        (1.0, 1.0, 0, EnergyLoss(), 0.03),
        (5.0, 0.9, 0, EnergyLoss(), 0.008),
        (20.0, 1.0, 0, EnergyLoss(), 0.002),
        (23.0, 0.21, 450, EnergyLoss(), 0.002),
        (20.0, 0.0, 0, EnergyLoss(), 0.005),
        (170.0, 0.013, -400, EnergyLoss(scales={"ionisation": 1.2}), 0.002),
        (55.0, 0.6, 5200, EnergyLoss(), 0.002),
        (300.0, 0.1, 10_000, EnergyLoss(), 0.002),
        (4e4, 0.05, 0, EnergyLoss("proposal", {"pair": 0.5}), 0.0005),
    ],
)
def test_one_starting_energy_and_weight_give_the_flux(energy, cos, altitude_m, energy_loss, tolerance):
    start, weight = through_air(energy, cos, altitude_m, energy_loss)
    assert_close(weight * spectrum(start), exact_flux(energy, cos, altitude_m, energy_loss), tolerance)


def test_the_amount_of_air():
    """Linsley's atmosphere has 1036.1 g/cm2 above the sea, and 631.1 above 4 km. The rest is from a prototype."""
    assert_close(column_depth_g_cm2([1, 0.2, 0.02]), [1036.1, 5047, 24784], 3e-4)
    assert_close(column_depth_g_cm2(1, 4000), 631.1, 3e-4)


def test_the_least_ionisation_in_air_is_the_pdgs():
    assert_close(restricted_bethe_bloch(AIR, np.linspace(0.25, 0.6, 100), 1.0).min(), 1.815e-3, 2e-3)


def test_a_grid_and_pairs_agree():
    energy, cos = np.geomspace(1, 1e12, 7), np.linspace(1, 0, 7)
    grid, pairs = through_air(energy, cos[:, None]), through_air(energy, cos)
    for whole, diagonal in zip(grid, pairs, strict=True):
        assert_close(np.diag(whole), diagonal, 1e-12)
    assert through_air([], 1).weight.shape == (0,)


@given(st.floats(0, 20), st.floats(0, 0.98))
def test_more_air_takes_more_energy_and_more_muons(log_energy, cos):
    energy = 10**log_energy
    start, weight = through_air(energy, [cos, cos + 0.02])
    assert start[0] > start[1] > energy
    arriving = weight * start**-2.7
    assert 0 < arriving[0] < arriving[1] < energy**-2.7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0.5, 1), "from 1 GeV"), ((10, -0.1), "upward"), ((10, 1, 2e4), "`altitude`"), (([1, 2], [1, 1, 1]), "pair")],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        through_air(*arguments)
