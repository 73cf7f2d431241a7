"""Warmer air makes muons higher up, so more of them decay."""

import numpy as np
from support import assert_close, ignore_caveats

import fitkit
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.spectrum import air


def test_the_lifetimes_are_the_weights_slope_in_the_lengths(monkeypatch):
    """Stretching every length is the same as shortening the muon's life."""
    energy, cos = np.array([3.0, 60.0, 2e3]), np.array([[1.0], [0.2]])
    lifetimes, before = air.lifetimes_in_air(energy, cos, 0.0, EnergyLoss()), air.through_air(energy, cos).weight
    monkeypatch.setattr(air, "MUON_DECAY_LENGTH_CM", air.MUON_DECAY_LENGTH_CM / (1 + 1e-4))
    monkeypatch.setattr(air, "_splines", air._splines.__wrapped__)
    assert_close(lifetimes, np.log(before / air.through_air(energy, cos).weight) / 1e-4, 1e-3)


@ignore_caveats
def test_alpha_t_has_them_with_the_air():
    where = {"depth": [0.225, 0.86, 2.07], "threshold": 1, "medium": "standard-rock", "integrate": True}
    assert_close(fitkit.flux_table(model="transport", air=True, **where).alpha_t, [0.401, 0.717, 0.858], 2e-3)
