from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fitkit.physics.media import MEDIA
from fitkit.propagation.monte_carlo.survival import survival
from fitkit.propagation.monte_carlo.survival_table import AXES

REFERENCE = Path(__file__).parents[1] / "reference" / "mum-survival.csv"


@pytest.mark.parametrize("medium", MEDIA)
def test_survival_agrees_with_mum_within_statistics_plus_one_percent(medium):
    rows = pd.read_csv(REFERENCE, comment="#").query("medium == @medium").sort_values(list(AXES))
    table = survival(*(rows[name] for name in AXES), 50_000, medium=medium, progress=False)
    ours, theirs = table.probability.ravel(), (rows.survivors / rows.muons).to_numpy()
    error = np.sqrt(ours * (1 - ours) / table.muons + theirs * (1 - theirs) / rows.muons.to_numpy())
    assert ((theirs > 0.05) & (theirs < 0.95)).sum() > 40
    assert (np.abs(ours - theirs) - 3 * error).max() < 0.01
