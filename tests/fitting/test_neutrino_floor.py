"""The flux of muons that neutrinos make, as a parameter."""

import json
import warnings

import numpy as np
import pytest
from support import SHAPE, assert_close, ignore_caveats

import fitkit
from fitkit.cli.main import main

pytestmark = ignore_caveats
FLOOR = "neutrino_floor"
FREE = {"model": "transport", "free": FLOOR, "fix": SHAPE}
ROCK = {"medium": "standard-rock", "threshold": 1}
WITH_FLOOR = fitkit.Transport(neutrino_floor=3e-13)


@pytest.fixture(scope="module")
def crouch():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        return fitkit.fit("crouch", **FREE)


def test_all_of_crouch_is_fitted(crouch):
    found = crouch.parameters[FLOOR]
    assert (round(crouch.chi2), crouch.ndof, found.status) == (66, 30, "measured")
    assert_close([found.value, found.error], [2.09e-13, 0.21e-13], 0.025)
    assert not any("neutrino-induced" in text for text in crouch.warnings)
    assert any("3 of 33 values are neutrino_floor alone" in text for text in crouch.warnings)


def test_with_the_spectrum_fixed_it_is_a_weighted_mean():
    data = fitkit.load("crouch")
    data = data.select(data.slant_depth_kmwe > 20)
    weights = data.error_low**-2
    found = fitkit.fit(data, model="transport", free=FLOOR, fix=[*SHAPE, "A0", "gamma"]).parameters[FLOOR]
    assert_close([found.value, found.error], [weights @ data.value / weights.sum(), weights.sum() ** -0.5], 1e-3)


def test_fixed_at_zero_it_is_no_floor(crouch):
    plain = fitkit.fit("crouch", model="transport", fix=SHAPE)
    assert any("neutrino-induced" in text for text in plain.warnings)
    for other in (crouch.refit(fix=[*SHAPE, FLOOR]), plain.refit(values={FLOOR: 0})):
        assert other.ndof == plain.ndof == 28
        assert_close(other.chi2, plain.chi2, 1e-6)


@pytest.mark.parametrize(("aperture", "solid_angle_sr"), [("sphere", 2 * np.pi), ("horizontal", np.pi)])
def test_a_total_has_it_from_the_whole_sky(aperture, solid_angle_sr):
    where = {"depth": 9, "aperture": aperture, **ROCK}
    added = fitkit.integrated_flux(model=WITH_FLOOR, **where) - fitkit.integrated_flux(model="transport", **where)
    assert_close(added, 3e-13 * solid_angle_sr, 1e-4)


def test_counts_have_it_times_their_exposure():
    plan = {"cos_edges": [0.01, 0.02, 0.05], "exposure": 1e15, "height": "500m", **ROCK}
    assert_close(fitkit.layout(3, model=WITH_FLOOR, **plan).value, [300, 300], 1e-6)


def test_its_gradient_holds_beside_other_nuisances():
    errors = {"norm_error": 0.1, "depth_error": 0.02, "tilt_error": 0.05, "energy_scale_error": 0.1}
    data = fitkit.load("crouch", **errors)
    problem = fitkit.fit(data, **FREE, loss_error={"pair": 0.02}, profile=False).record.problem
    x = problem.start + 0.3 * problem.steps * (problem.start == 0)
    jacobian = problem.linearise(x)[1]
    for index in problem.free:
        step = 1e-5 * problem.steps[index] * np.eye(len(x))[index]
        difference = (problem.residuals(x + step) - problem.residuals(x - step)) / (2 * step[index])
        assert np.abs(jacobian[index] - difference).max() < 1e-5 * np.abs(difference).max()


def test_a_saved_fit_predicts_it(crouch, tmp_path):
    crouch.save(tmp_path / "fit.json")
    saved, found = fitkit.FitResult.load(tmp_path / "fit.json"), crouch.parameters[FLOOR]
    assert saved.parameters[FLOOR] == found
    (deep,) = saved.predict(slant_depth=80, **ROCK).itertuples()
    assert_close(deep.flux, found.value, 1e-9)
    assert_close([deep.flux_low, deep.flux_high], found.interval, 0.01)
    assert_close(saved.refit().values[FLOOR], found.value, 1e-3)
    spectrum = {"slant_depth": 3, "threshold": 100, "differential": True}
    assert_close(
        saved.predict(**spectrum).flux, fitkit.flux(**spectrum, spectrum=saved.spectrum, model="transport"), 1e-9
    )


def test_toys_have_the_floor_that_is_set():
    expected = fitkit.forecast("crouch", values={FLOOR: 3e-13}, **FREE)
    assert_close(expected.values[FLOOR], 3e-13, 1e-3)
    study = fitkit.toy_study("crouch", 40, seed=1, values={FLOOR: 3e-13}, workers=1, **FREE).loc[FLOOR]
    assert study.truth == 3e-13
    assert abs(study.pull_mean) < 0.5 < study.pull_width < 1.4


def test_data_without_one_give_a_limit():
    plan = fitkit.layout(2.5, cos_edges=np.linspace(0.2, 1, 9), exposure=1e13, model="transport")
    found = fitkit.forecast(plan, **FREE).parameters[FLOOR]
    assert found.status == "undetermined"
    assert found.value < 0.01 * found.upper_limit


def test_the_command_sets_it(capsys):
    main(["flux", "--slant-depth", "100", "--model", "transport", "--set", f"{FLOOR}=2e-13", "--json"])
    document = json.loads(capsys.readouterr().out)
    assert_close(document["points"][0]["flux"], 2e-13, 1e-12)
    assert any("same at every threshold" in text for text in document["warnings"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitkit.fit("crouch", model="analytic", free=FLOOR), 'use `model="transport"`'),
        (lambda: fitkit.fit("crouch", values={FLOOR: 2e-9}, **FREE), "cm-2 s-1 sr-1"),
        (lambda: fitkit.fit(fitkit.load("amanda", bundles="km3net"), **FREE), "has bundles"),
        (lambda: fitkit.forecast("crouch", **FREE), "set the true floor"),
        (lambda: fitkit.flux(depth=2, differential=True, model=WITH_FLOOR), "no spectrum"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fitkit.InputError, match=message):
        call()
