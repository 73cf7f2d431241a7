"""The kernel's tables against direct integrals of the cross sections."""

import numpy as np
import pytest
from scipy.integrate import cumulative_simpson
from scipy.special import expit, logit

from fitkit.physics.losses.cross_sections import cross_section, v_limits
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.integrals import continuous_loss
from fitkit.physics.media import MEDIA
from fitkit.propagation.monte_carlo.sampling_tables import QUANTILE_OCTAVES, cell_edges, sampling_tables
from fitkit.propagation.monte_carlo.settings import Physics

NODES = cell_edges(0, 31)
QUANTILES = cell_edges(-QUANTILE_OCTAVES, QUANTILE_OCTAVES)


def direct_moment(physics, energy, power):
    """Int v^power d sigma/dv dv above v_cut."""
    total, chosen = 0, physics.energy_loss.cross_sections
    for process, scale in physics.energy_loss.scales.items():
        low, high = np.clip(v_limits(process, physics.medium, energy, chosen), physics.v_cut, 1 - 1e-9)
        if high > low:
            t = np.linspace(logit(low) + 1e-9, logit(high) - 1e-9, 401)
            v = expit(t)
            integrand = v**power * cross_section(process, physics.medium, energy, v, chosen) * v * (1 - v)
            total += scale * cumulative_simpson(integrand, x=t)[-1]
    return total


def tabulated(tables, energy):
    """Continuous loss, collision rate, and the first two moments of v per g/cm2, as the kernel sees them."""
    cell = np.searchsorted(NODES, energy, side="right") - 1
    place = (energy - NODES[cell]) / (NODES[cell + 1] - NODES[cell])
    loss, path = tables.drift[cell].astype(float).reshape(2, 2) @ [1, place]
    start, rise = tables.fraction[cell : cell + 2].astype(float).transpose(2, 0, 1)
    weights = np.outer([1 - place, place], np.diff(QUANTILES))
    mean = start + rise / 2
    return np.array([loss, 1, (weights * mean).sum(), (weights * (mean**2 + rise**2 / 12)).sum()]) / path


@pytest.mark.parametrize(
    ("medium", "v_cut", "energy_loss", "highest_gev"),
    [
        ("water", 1e-3, EnergyLoss(), 1e9),
        ("water", 1e-3, EnergyLoss("proposal"), 1e9),
        ("standard-rock", 1e-4, EnergyLoss(), 1e4),
        (
            "standard-rock",
            0.05,
            EnergyLoss(scales={"ionisation": 0.9, "pair": 1.5, "bremsstrahlung": 0, "photonuclear": 2}),
            1e4,
        ),
    ],
)
def test_tables_keep_the_rate_the_mean_loss_and_its_second_moment(medium, v_cut, energy_loss, highest_gev):
    physics = Physics(MEDIA[medium], v_cut, energy_loss)
    tables = sampling_tables(physics, highest_gev)
    energies = np.exp(np.random.default_rng(1).uniform(0, np.log(highest_gev), 30))
    errors = []
    for energy in energies:
        soft, rate, first, second = tabulated(tables, energy)
        exact_soft = sum(
            scale * continuous_loss(name, medium, energy, v_cut, energy_loss.cross_sections)
            for name, scale in physics.energy_loss.scales.items()
        )
        exact_loss = energy_loss.total_gev_cm2_g(medium, energy)
        exact = exact_soft, exact_loss, direct_moment(physics, energy, 0), direct_moment(physics, energy, 2)
        errors.append(np.array([soft, soft + energy * first, rate, second]) / exact - 1)
    errors = np.abs(errors)
    assert errors[:, :2].max() < 1.5e-4
    assert errors[energies > 3, 2:].max() < 3e-4
    # Below 3 GeV the kinematic limit comes close to the largest v_cut, and the rate bends sharply.
    assert errors[:, 2:].max() < (3e-3 if v_cut == 0.05 else 3e-4)


def test_tables_do_not_depend_on_how_far_they_go():
    physics = Physics(MEDIA["water"], 1e-3, EnergyLoss())
    for short, long in zip(sampling_tables(physics, 100), sampling_tables(physics, 1e5), strict=True):
        assert np.array_equal(short, long[: len(short)])
