"""The set "proposal" against the output of PROPOSAL itself, and both sets against the PDG's table."""

import numpy as np
import pandas as pd
import pytest
from support import TESTS, assert_close

from fitkit.physics.losses.cross_sections import PROCESSES, cross_section
from fitkit.physics.losses.integrals import mean_loss
from fitkit.physics.media import MEDIA, Medium
from fitkit.physics.particle_constants import MUON_MASS_GEV

COLUMNS = {"bremsstrahlung": "brems_KKP", "pair": "pair_KKP", "photonuclear": "photo_ALLM97_BM"}
ALL_MEDIA = {
    **MEDIA,
    "iron": Medium.from_composition("iron", 7.874, atoms={"Fe": 1}),
    "lead": Medium.from_composition("lead", 11.35, atoms={"Pb": 1}),
}


def reference(name):
    return pd.read_csv(TESTS / "reference" / name)


@pytest.mark.parametrize("process", COLUMNS)
def test_differential_cross_sections(process):
    for medium, rows in reference("proposal-dndv.csv").groupby("medium"):
        found = cross_section(process, medium, rows.energy_gev, rows.v, "proposal")
        assert_close(found, rows[COLUMNS[process]], 5e-4)


@pytest.mark.parametrize("process", COLUMNS)
def test_mean_losses(process):
    for medium, rows in reference("proposal-mean-loss.csv").groupby("medium"):
        found = mean_loss(process, ALL_MEDIA[medium], rows.energy_gev, "proposal")
        assert_close(1e3 * found, rows[COLUMNS[process]], 3e-3)


def test_ionisation_in_rock():
    """In water PROPOSAL takes another mean excitation energy."""
    rows = reference("proposal-mean-loss.csv").query("medium == 'standard-rock'")
    assert_close(1e3 * mean_loss("ionisation", "standard-rock", rows.energy_gev, "proposal"), rows.ion_BBR, 3e-3)


@pytest.mark.parametrize("cross_sections", ["mum", "proposal"])
def test_the_total_loss_is_near_the_pdgs(cross_sections):
    rows = reference("pdg-mean-loss.csv")
    energy = rows.kinetic_gev + MUON_MASS_GEV
    found = np.sum([mean_loss(process, "standard-rock", energy, cross_sections) for process in PROCESSES], axis=0)
    assert_close(1e3 * found, rows[list(PROCESSES)].sum(axis=1), 0.015)
