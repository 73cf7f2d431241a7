import re
import shlex
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from fitkit.errors import InputError
from fitkit.physics.media import MEDIA
from fitkit.propagation.monte_carlo.beam import propagate
from fitkit.propagation.monte_carlo.grids import checked_grid, steps
from fitkit.propagation.monte_carlo.survival import survival
from fitkit.propagation.monte_carlo.survival_table import AXES, SurvivalTable

GRID = [700, 5e3, 3e4], [1, 2, 6], [1, 50, 1e3]


def test_counts_are_those_of_the_beam():
    table = survival(*GRID, 13_001, seed=9, progress=False)
    for energy, counts in zip(GRID[0], table.counts, strict=True):
        energies = propagate(energy, GRID[1], 13_001, seed=9)
        assert np.array_equal(counts, (energies[..., None] >= GRID[2]).sum(axis=1))


def test_counts_depend_on_the_seed_but_not_on_the_workers_or_the_rest_of_the_grid():
    one, three = (survival(*GRID, 40_000, workers=workers, progress=False) for workers in (1, 3))
    assert one.to_bytes() == three.to_bytes()
    assert survival(5e3, 6, 50, 40_000, progress=False).counts.item() == one.counts[1, 2, 1] > 0
    assert survival(5e3, 6, 50, 40_000, seed=2, progress=False).counts.item() != one.counts[1, 2, 1]


def test_the_default_grid_is_the_papers():
    energy, depth, threshold = checked_grid(None, None, None, MEDIA["water"])
    assert energy == pytest.approx(10 ** (np.arange(248, 757) / 100))
    assert depth == pytest.approx(1.15 * (1 + 0.2 * np.arange(97)))
    assert threshold == pytest.approx(np.logspace(0, 4, 81))
    assert threshold[::20].tolist() == [1, 10, 100, 1000, 10_000]


def test_a_grid_too_large_for_memory_is_refused():
    axis = np.linspace(1, 100, 100_000)
    with pytest.raises(InputError, match="100000 x 100000 x 100000 has more than"):
        survival(axis, axis, axis)


def test_steps_stop_at_or_before_the_end():
    assert steps(0.1, 0.3, 0.1).tolist() == [0.1, 0.2, 0.3]
    assert steps(1, 500, 1, dex=True).tolist() == [1, 10, 100]


def test_the_documented_command_remakes_the_bundled_table(cli):
    content = (files("fitkit.models") / "bundled" / "water-survival.npz").read_bytes()
    assert len(content) < 3e6
    bundled = SurvivalTable.from_bytes(content)
    assert bundled.cross_sections == "mum"
    manual = (Path(__file__).parents[2] / "docs" / "monte-carlo.md").read_text().replace("\\\n", "")
    words = shlex.split(re.search(r"^fitkit (survival .*) --out \S*water-survival.npz", manual, re.M)[1])

    whole = cli(*words, "--muons", 1, "--json").json
    assert [whole[name] for name in AXES] == [getattr(bundled, name).tolist() for name in AXES]
    row = cli(*words, "--energy", bundled.energy_gev[200], "--json").json
    assert (row["muons"], tuple(row["seeds"])) == (bundled.muons, bundled.seeds)
    # Another processor may round a sampling table differently and move a few muons; chance moves hundreds.
    assert np.abs(np.array(row["probability"][0]) * bundled.muons - bundled.counts[200]).max() < 5
