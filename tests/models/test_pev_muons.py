"""Muons of up to 10 PeV at the detector, for which the solver takes a taller grid."""

import numpy as np
import pandas as pd
import pytest
from support import KBS, assert_close, ignore_caveats

import fitkit
from fitkit import formulae
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import mean_loss

pytestmark = ignore_caveats
PROMPT = KBS.replace(R_c=2e-3)


@pytest.mark.parametrize("medium", ["water", "standard-rock"])
def test_they_agree_with_the_monte_carlo(medium):
    depths, thresholds = [1.5, 4], [1e6, 1e7]
    table = fitkit.survival(np.geomspace(1e6, 1e9, 301), depths, thresholds, 200, medium=medium, seed=3, progress=False)
    energy, probability = table.energy_gev, table.probability
    weights = energy * formulae.sea_level_flux(energy, 1, KBS) * np.log(energy[1] / energy[0])
    counted = np.tensordot(weights, probability, 1)
    error = np.sqrt(np.tensordot(weights**2, probability * (1 - probability), 1) / table.muons)
    solved = fitkit.flux(slant_depth=np.c_[depths], threshold=thresholds, medium=medium, model="transport")
    assert (np.abs(solved - counted) < 3 * error).all()
    assert (error < 0.03 * counted).all()


def test_without_fluctuations_they_give_i_cl():
    depth, threshold = np.array([0.5, 3, 10, 6]), np.array([1e7, 1e7, 1e6, 3e5])

    def loss(energy):
        return sum(mean_loss(process, "water", energy) for process in PROCESSES)

    smooth = fitkit.flux(slant_depth=depth, threshold=threshold, model=fitkit.Transport(fluctuations=False))
    assert_close(smooth, formulae.numerical_continuous_flux(depth, 1, threshold, loss=loss), 1e-3)


@pytest.mark.parametrize("model", [fitkit.Transport(), fitkit.Transport(air=True, cross_sections="proposal")])
def test_the_taller_grid_leaves_lower_thresholds_as_they_were(model):
    where = {"slant_depth": [1, 15, 6, 2], "spectrum": PROMPT, "model": model}
    usual = fitkit.flux(threshold=[1, 10, 1e5, 1e5], **where)
    taller = fitkit.flux(threshold=[1, 10, 1e5, 1e7], **where)
    assert_close(taller[:3], usual[:3], 1e-4)


def test_muons_that_start_beyond_the_cross_sections_are_named():
    with pytest.warns(fitkit.FitkitWarning) as caught:
        fitkit.flux(slant_depth=[2, 12], threshold=1e7, model="transport")
    assert any("1 of 2 values, over 1% of the muons start above 1e9 GeV" in str(item.message) for item in caught)


def test_a_search_for_prompt_muons_keeps_its_bins():
    cos_edges, energy_edges = np.linspace(0.2, 1, 5), np.array([1e4, 1e5, 1e6, 5e6])
    cos, energy = (index.ravel() for index in np.indices((4, 3)))
    area = {
        "bin": np.arange(1, 13),
        "cos_low": cos_edges[cos],
        "cos_high": cos_edges[cos + 1],
        "energy_low": energy_edges[energy],
        "energy_high": energy_edges[energy + 1],
        "area_m2": np.full(12, 1e6),
    }
    plan = fitkit.layout(2, effective_area=pd.DataFrame(area), livetime="10yr", model="transport", spectrum=PROMPT)
    result = fitkit.fit(plan, model="transport", free="R_c")
    assert len(plan) == 12
    assert not any("left out" in text for text in result.warnings)
    assert_close(result.values["R_c"], PROMPT.R_c, 1e-2)
