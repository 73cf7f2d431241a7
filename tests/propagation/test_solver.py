"""The transport solver against the Monte Carlo, which shares only the cross sections with it."""

import numpy as np
import pytest
from support import assert_close

from fitkit.physics.gauss_legendre import panels
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.media import MEDIA
from fitkit.propagation.monte_carlo.survival import survival
from fitkit.propagation.transport import DEPTHS_KMWE, energy_grid, solve

STEP_DEX = 0.05


def spectrum(energy):
    return (energy + 5) ** -2.7 / (1 + energy / 150)


@pytest.mark.parametrize(
    ("medium", "cross_sections", "depth", "energies"),
    [("standard-rock", "mum", 0.1, (10, 40, 160, 1e5)), ("water", "proposal", 0.3, (40, 110, 250, 1e5))],
)
def test_shallow_fluxes_agree_with_the_monte_carlo(medium, cross_sections, depth, energies):
    """Survival rises almost as a step here, so the beams lie much closer than in a usual table."""
    nodes, weights = np.hstack(
        [
            np.reshape(panels(np.linspace(np.log(low), np.log(high), count + 1), 2), (2, -1))
            for low, high, count in zip(energies[:-1], energies[1:], (250, 200, 30), strict=True)
        ]
    )
    energy, thresholds = np.exp(nodes), [1, 10, 100]
    table = survival(energy, depth, thresholds, 600, medium=medium, cross_sections=cross_sections, progress=False)
    counted = (weights * energy * spectrum(energy)) @ table.probability[:, 0]

    row = np.abs(DEPTHS_KMWE - depth).argmin()
    solved = solve(MEDIA[medium], EnergyLoss(cross_sections), slice(0, 41, 20), STEP_DEX, True)[row]
    assert_close(solved @ spectrum(energy_grid(STEP_DEX)), counted, 3e-3)


def test_a_window_of_depths_is_a_part_of_the_whole():
    arguments = MEDIA["water"], EnergyLoss(), slice(20, 22), STEP_DEX, True
    assert np.array_equal(solve(*arguments, depths=slice(30, 50)), solve(*arguments)[30:50])
