import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

from fitkit.errors import InputError
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.media import Medium
from fitkit.propagation.monte_carlo.beam import propagate


@pytest.mark.parametrize(
    ("energy", "depth", "options", "precision"),
    [
        (20, 0.03, {}, 3e-4),
        (200, 0.2, {}, 5e-4),
        (1e4, 1, {}, 2e-3),
        (1e9, 1, {}, 2e-3),
        (1e9, 1, {"cross_sections": "proposal"}, 2e-3),
        (200, 0.05, {"medium": "standard-rock", "v_cut": 1e-4}, 1e-3),
        (200, 0.2, {"medium": "standard-rock", "v_cut": 0.05}, 5e-4),
        (
            1e3,
            0.5,
            {"loss_scales": {"ionisation": 1.1, "pair": 2, "bremsstrahlung": 0, "photonuclear": 0.5}},
            5e-4,
        ),
    ],
)
def test_a_beam_loses_the_mean_loss_of_its_muons(energy, depth, options, precision):
    """d<E>/dX = -<L(E)> holds exactly, whatever the fluctuations."""
    depths = np.linspace(0, depth, 5)
    energies = propagate(energy, depths, 800_000, **options)
    nodes = np.geomspace(1, energy, 60)
    energy_loss = EnergyLoss(options.get("cross_sections", "mum"), options.get("loss_scales", {}))
    losses = energy_loss.total_gev_cm2_g(options.get("medium", "water"), nodes)
    loss = CubicSpline(np.log(nodes), np.log(losses))
    local = np.where(energies > 0, np.exp(loss(np.log(np.maximum(energies, 1)))), 0)
    expected = simpson(local, x=1e5 * depths, axis=0)
    # A muon is dropped with 1 GeV, or less after a collision, that it has not lost.
    excess = (energy - energies[-1] - expected - (energies[-1] == 0)) / expected.mean()
    error = excess.std() / np.sqrt(excess.size)
    assert error < precision
    assert abs(excess.mean()) < 3.5 * error + 1e-4


def test_the_cut_hardly_matters():
    muons = 40_000
    found = [(propagate(1e4, 8, muons, medium="standard-rock", v_cut=cut) > 10).mean() for cut in (1e-4, 1e-3)]
    assert 0.02 < found[0] < 0.5
    assert abs(found[0] - found[1]) < 3.5 * np.sqrt(2 * found[0] / muons)


def test_one_history_serves_every_depth():
    many = propagate(3e3, [4, 0, 1, 2.5, 1], 15_000, seed=3)
    assert many.shape == (5, 15_000)
    assert (many[1] == 3e3).all()
    assert np.array_equal(many[2], many[4])
    assert np.array_equal(many[3, :700], propagate(3e3, 2.5, 700, seed=3))
    assert not np.array_equal(many[3, :700], propagate(3e3, 2.5, 700, seed=4))


def test_muons_and_energies_are_independent():
    first, second = propagate(1e4, 2, 50_000), propagate(1e4 + 1e-6, 2, 50_000)
    for a, b in ((first, second), (first[1:], first[:-1]), (first[12_500:], first[:-12_500])):
        assert abs(np.corrcoef(a, b)[0, 1]) < 4 / np.sqrt(a.size)


@given(st.floats(0, 9), st.lists(st.floats(0, 200), min_size=1, max_size=6), st.integers(1, 300))
def test_energies_only_fall(log_energy, depths, muons):
    energies = propagate(10**log_energy, [0, *sorted(depths)], muons)
    assert energies[0] == pytest.approx(10**log_energy, rel=1e-7)
    assert (energies[1:] <= energies[:-1] * (1 + 1e-6)).all()
    assert ((energies == 0) | (energies >= 1)).all()


def test_units_are_converted():
    units = pytest.importorskip("astropy.units")
    expected = propagate(2e3, 1.06, 100, medium="standard-rock")
    for energy, depth in (("2TeV", "400m"), (2 * units.TeV, 400 * units.m), (2e3, 1.06e5 * units.g / units.cm**2)):
        assert np.array_equal(propagate(energy, depth, 100, medium="standard-rock"), expected)


def test_a_heavy_medium_stops_muons_sooner():
    iron = Medium.from_composition("iron", 7.87, atoms={"Fe": 1})
    assert propagate(1e4, 3, 5000, medium=iron).mean() < 0.6 * propagate(1e4, 3, 5000).mean()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"energy_gev": 0.5}, "from 1 GeV to 1e9"),
        ({"energy_gev": 2e9}, "from 1 GeV to 1e9"),
        ({"energy_gev": [1e3, 1e4]}, "one energy"),
        ({"slant_depth_kmwe": -1}, "zero or more"),
        ({"slant_depth_kmwe": 1150}, "not metres"),
        ({"slant_depth_kmwe": []}, "empty"),
        ({"muons": 0}, "whole number"),
        ({"muons": 2.5}, "whole number"),
        ({"muons": 1e14}, "memory"),
        ({"v_cut": 0.1}, "`v_cut` must be"),
        ({"v_cut": 1e-5}, "`v_cut` must be"),
        ({"cross_sections": "geant"}, "choose from mum, proposal"),
        ({"energy_gev": True}, "not True or False"),
        ({"slant_depth_kmwe": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"slant_depth_kmwe": "3 GeV"}, "with or without a unit"),
        ({"loss_scales": {"pair": True}}, "not True or False"),
        ({"seed": -1}, "seed"),
        ({"seed": None}, "seed"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        propagate(**{"energy_gev": 1e3, "slant_depth_kmwe": 1, "muons": 10, **change})
