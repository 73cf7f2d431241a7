"""Each kind of detector, through everything that takes a dataset."""

import numpy as np
import pandas as pd
import pytest
from iminuit import Minuit
from iminuit.util import describe
from support import KBS, SHAPE, assert_close, central_difference, ignore_caveats, quiet

import fitkit

pytestmark = ignore_caveats
TRUTH = KBS.replace(A0=0.2, gamma=2.75)


def telescope():
    """Bins of zenith by reconstructed energy, with every error that counts can have."""
    zenith, energy, cell = np.indices((3, 2, 2)).reshape(3, -1)
    area = pd.DataFrame({"bin": 2 * zenith + energy + 1, "cos_low": 0.4 + 0.2 * zenith, "cos_high": 0.6 + 0.2 * zenith})
    area = area.assign(energy_low=np.where(cell, 500, 20), energy_high=np.where(cell, np.inf, 500))
    area = area.assign(area_m2=np.where(cell == energy, 900, 100), area_error_m2=5)
    site = {"effective_area": area, "livetime": "1d", "height": "600m", "bundles": "mupage", "depth_error": "1%"}
    signal = fitkit.layout(2.2, **site, spectrum=TRUTH).value
    bins = {"cos_low": np.repeat([0.4, 0.6, 0.8], 2), "cos_high": np.repeat([0.6, 0.8, 1], 2)}
    bins |= {"reco_energy_low": [0, 400] * 3, "reco_energy_high": [400, np.inf] * 3}
    table = pd.DataFrame({**bins, "counts": np.round(signal + 50), "background": 50, "background_error": 5})
    return fitkit.load(table.assign(sys_light_up=0.02 * signal, sys_light_down=-0.05 * signal), depth=2.2, **site)


def tall_fluxes():
    sides = {"efficiency": {"up": 0.1, "down": -0.3}}
    detector = {"height": 0.5, "multiplicity": [1.05, 1.1, 1.15], "scatter": "1%", "correlated_errors": sides}
    return fitkit.layout(2, cos_edges=[0.3, 0.5, 0.7, 1], relative_error=0.01, spectrum=TRUTH, **detector)


def totals():
    site = {"aperture": "horizontal", "cos_low": 0.2, "medium": "standard-rock", "depth_error": 0.01}
    return fitkit.layout([1.5, 2, 3], kind="total", relative_error=0.02, spectrum=TRUTH, **site)


def mountain():
    zenith, azimuth = np.reshape(np.meshgrid([10, 30, 50], [60, 180, 300]), (2, -1))
    rock = pd.DataFrame({"zenith": zenith, "azimuth": azimuth, "slant_depth": 3 + zenith * azimuth / 1e4})[1:]
    site = {"overburden": rock, "threshold": [10, 300, 3000], "depth_error": 0.01}
    return fitkit.layout(None, kind="total", relative_error=0.01, spectrum=TRUTH, **site)


def azimuth_bins():
    bins = {"zenith_low": [10, 10, 40, 40], "zenith_high": [40, 40, 60, 60], "azimuth": [90, 270, 90, 270]}
    table = pd.DataFrame({**bins, "slant_depth": [2.5, 3, 5, 3.5], "flux": [5e-8, 3e-8, 3e-9, 2e-8], "error": "2%"})
    return fitkit.asimov(fitkit.load(table), TRUTH)[0]


@pytest.fixture(scope="module", params=[telescope, tall_fluxes, totals, mountain, azimuth_bins])
def result(request):
    with quiet():
        return fitkit.fit(request.param(), fix=SHAPE)


def test_the_fit_and_the_forecast_find_the_truth(result):
    gamma = result.parameters["gamma"]
    assert abs(gamma.value - 2.75) < 0.03 * gamma.error
    forecast = fitkit.forecast(result.datasets, truth=TRUTH, fix=SHAPE).parameters["gamma"]
    assert_close(forecast.value, 2.75, 1e-5)
    assert_close(forecast.error, gamma.error, 0.01)


def test_toys_scatter_by_the_error(result):
    study = fitkit.toy_study(result.datasets, 30, seed=1, truth=TRUTH, fix=SHAPE, workers=1).loc["gamma"]
    assert study.failed == 0
    assert 0.6 < np.hypot(study.pull_mean, study.pull_width) < 1.4  # three errors of the rms of 30


def test_the_cost_has_the_same_minimum_and_an_exact_gradient(result):
    cost = fitkit.FluxCost(result.datasets, fix=SHAPE)
    minuit = Minuit(cost, **dict.fromkeys(describe(cost), 0.0) | {"A0": 0.21, "gamma": 2.76}).migrad()
    assert abs(minuit.values["gamma"] - result.values["gamma"]) < 0.03 * result.parameters["gamma"].error
    x = np.array(minuit.values) * 1.002 + 0.001
    assert_close(cost.grad(*x), central_difference(lambda x: cost(*x), x, 1e-5 * np.ones(len(x))), 1e-4)


def test_a_saved_result_draws_and_refits(result, tmp_path):
    result.save(tmp_path / "fit.json")
    saved = fitkit.FitResult.load(tmp_path / "fit.json")
    assert_close(saved.refit().parameters["gamma"].interval, result.parameters["gamma"].interval, 1e-5)
    assert_close(saved.depth_intensity().intensity, result.depth_intensity().intensity, 1e-9)
    drawn = np.concatenate([bars.lines[0].get_ydata() for bars in saved.plot().axes[0].containers])
    assert_close(np.sort(drawn).astype(float), np.sort(result.datasets[0].value), 1e-12)


def test_bins_of_zenith_by_energy_are_drawn_as_a_curve_for_each_energy():
    axes = fitkit.fit(telescope(), fix=SHAPE).plot().axes[0]
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels[:2] == ["reco energy 0 to 400", "reco energy above 400"]
    assert_close(axes.containers[0].lines[0].get_xdata().astype(float), [0.5, 0.7, 0.9], 1e-9)
