"""The Monte Carlo against stored counts of MUM and PROPOSAL, as closely as the validation page says."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import TESTS

from fitkit.physics.media import MEDIA
from fitkit.propagation.monte_carlo.survival import survival
from fitkit.propagation.monte_carlo.survival_table import AXES


def differences(rows, muons, **physics):
    """Return our probabilities less theirs, and the standard errors of those differences."""
    rows = rows.sort_values(list(AXES))
    table = survival(*(rows[name] for name in AXES), muons, progress=False, **physics)
    ours, theirs = table.probability.ravel(), (rows.survivors / rows.muons).to_numpy()
    assert ((theirs > 0.05) & (theirs < 0.95)).sum() > 30
    return ours - theirs, np.sqrt(ours * (1 - ours) / muons + theirs * (1 - theirs) / rows.muons.to_numpy())


@pytest.mark.parametrize("medium", MEDIA)
def test_survival_agrees_with_mum(medium):
    rows = pd.read_csv(TESTS / "reference" / "mum-survival.csv", comment="#").query("medium == @medium")
    difference, error = differences(rows, 50_000, medium=medium)
    assert np.abs(difference).max() < 0.012
    assert (np.abs(difference) - 3 * error).max() < 0.0002


def test_survival_agrees_with_proposal():
    """PROPOSAL takes I = 79.7 eV, with the density effect of 75 eV. Another density gives fitkit that pair."""
    water = replace(MEDIA["water"], name="PROPOSAL's water", excitation_ev=79.7, density_g_cm3=(79.7 / 75) ** 2)
    rows = pd.read_csv(TESTS / "reference" / "proposal-survival-water.csv")
    difference, error = differences(rows, 50_000, medium=water, cross_sections="proposal")
    assert (np.abs(difference) - 3 * error).max() < 0.0002
