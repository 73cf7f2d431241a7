import numpy as np
import pytest

from fitkit.errors import InputError
from fitkit.physics.losses import mean_losses
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.integrals import continuous_loss, mean_loss

RADIATIVE = PROCESSES[1:]


# From a separate implementation: a(E) and a(E, v_cut = 1e-3) in MeV cm2/g, then each b in 1e-6 cm2/g.
@pytest.mark.parametrize(
    ("medium", "energy", "expected"),
    [
        ("water", 1e2, [2.7892, 2.2476, 0.8411, 1.0880, 0.4066]),
        ("water", 1e4, [3.3267, 2.7174, 1.2098, 1.6510, 0.4838]),
        ("water", 1e6, [3.9727, 3.2826, 1.2565, 1.6949, 0.7253]),
        ("water", 1e9, [5.2535, 4.3938, 1.2579, 1.6964, 1.3080]),
        ("sea-water", 1e4, [3.3235, 2.7181, 1.2493, 1.7060, 0.4823]),
        ("standard-rock", 1e4, [2.9297, 2.3809, 1.6543, 2.2506, 0.4621]),
    ],
)
def test_check_values(medium, energy, expected):
    a = [1e3 * continuous_loss("ionisation", medium, energy, v_cut) for v_cut in (1, 1e-3)]
    b = [1e6 * mean_loss(process, medium, energy) / energy for process in RADIATIVE]
    assert a + b == pytest.approx(expected, rel=1.5e-4, abs=0)


@pytest.mark.parametrize("process", RADIATIVE)
def test_radiative_losses_match_the_paper(process):
    energy = np.geomspace(*mean_losses.B_RANGE_GEV, 50)
    paper = energy * mean_losses.b_term(process, energy)
    assert mean_loss(process, "water", energy) == pytest.approx(paper, rel=0.015, abs=0)


def test_ionisation_and_the_total_match_the_paper():
    energy = np.geomspace(*mean_losses.LOSS_RANGE_GEV, 50)
    losses = [mean_loss(process, "water", energy) for process in PROCESSES]
    assert losses[0] == pytest.approx(mean_losses.ionisation_loss(energy), rel=0.015, abs=0)
    assert sum(losses) == pytest.approx(mean_losses.total_loss(energy), rel=0.015, abs=0)


def test_no_photonuclear_loss_is_soft_below_its_threshold():
    below, above = continuous_loss("photonuclear", "water", [790, 810], 1e-3)
    assert below == 0 < above


def test_scales_are_filled_in():
    assert EnergyLoss().scales == dict.fromkeys(PROCESSES, 1.0)
    assert EnergyLoss(scales={"pair": 0}).scales == {"ionisation": 1, "bremsstrahlung": 1, "pair": 0, "photonuclear": 1}


def test_an_energy_loss_is_a_value():
    twice = EnergyLoss("proposal", {"pair": 1.5}).scaled({"pair": 2, "ionisation": 0.5})
    assert {twice} == {EnergyLoss("proposal", {"ionisation": 0.5, "pair": 3})}
    assert twice != EnergyLoss("mum", twice.scales)


@pytest.mark.parametrize(
    "scales",
    [{"pairs": 1}, {"pair": -1}, {"pair": 102}, {"pair": np.nan}, {"pair": [1, 2]}, {"ionisation": 0}, 1.02],
)
def test_bad_scales(scales):
    with pytest.raises(InputError, match=r"pair|ionisation"):
        EnergyLoss(scales=scales)
