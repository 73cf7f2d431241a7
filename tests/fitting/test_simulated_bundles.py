"""The nuisance for a simulation's bundles, and what a fit says of bundles."""

import json

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.fitting.problem.shared_simulation import SharedSimulation
from fitkit.studies.groups.catalogue import GROUPS

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

FIT = {"fix": ["B0", "E_pi", "E_K"], "profile": False}
NAME = "multiplicity[simulation]"
BINS = {"cos_low": [0.4, 0.6, 0.8], "cos_high": [0.6, 0.8, 1.0]}
AREA = pd.DataFrame({"bin": [1, 2, 3], **BINS, "area_m2": 1000.0})


def simulated(bundle_shares):
    """In each of three bins, this share of 400 events has three muons."""
    random, number = np.random.default_rng(1), np.arange(1200)
    row = number // 400
    size = np.where(number % 400 < 400 * np.array(bundle_shares)[row], 3, 1)
    cos = random.uniform(0.4, 0.6, 1200) + 0.2 * row
    events = pd.DataFrame({"event": number, "bin": row + 1, "cos_true": cos, "depth_true": 2.4, "rate_hz": 0.01})
    muons = events.loc[events.index.repeat(size)].assign(energy_true=10 ** random.uniform(1.5, 3, size.sum()))
    return fitkit.layout(effective_area=muons, generator="km3net", medium="sea-water", livetime="1d", name="can")


@pytest.fixture(scope="module")
def loose():
    return simulated([0.05, 0.1, 0.1])


@pytest.fixture(scope="module")
def tight():
    return simulated([0.5, 0.7, 0.9])


def about_bundles(result):
    return [text for text in result.warnings if "bundles" in text]


@pytest.mark.parametrize(("data", "shares", "sign"), [("loose", [0.05, 0.1, 0.1], -1), ("tight", [0.5, 0.7, 0.9], 1)])
def test_more_bundles_lower_a_loose_selection_and_raise_a_tight_one(data, shares, sign, request):
    data = request.getfixturevalue(data).select([0, 2])
    cost = fitkit.FluxCost(data, systematics=True, fix=["A0", "gamma", *FIT["fix"]])
    ratio = cost.prediction([np.log(2) / 0.4]) / cost.prediction([0])
    # Twice the bundles add their events once more, and all rates then shrink to the flux of muons that there was.
    of_muons = data.effective_area.events.bundled_muon_share
    assert ratio == pytest.approx((1 + np.array(shares)[::2]) / (1 + of_muons), rel=1e-3)
    assert (np.sign(ratio - 1) == sign).all()
    assert cost.grad(0.7)[0] == pytest.approx((cost(0.7001) - cost(0.6999)) / 2e-4, rel=1e-5)


@pytest.mark.parametrize("step", [0.0, 0.4])
def test_the_noise_of_the_shares_does_not_measure_the_bundles_but_a_real_pattern_does(step):
    random, row = np.random.default_rng(5), np.arange(6000) // 100
    size = np.where(random.random(6000) < 0.5 + step * (row % 2), 2, 1)
    cos = 0.4 + 0.01 * (row + random.random(6000))
    events = pd.DataFrame({"event": range(6000), "bin": row + 1, "cos_true": cos, "depth_true": 2.4, "rate_hz": 1.0})
    muons = events.loc[events.index.repeat(size)].assign(energy_true=200.0)
    data = fitkit.layout(effective_area=muons, generator="km3net", medium="sea-water", livetime="1d")
    error = fitkit.fit(data, **FIT).pulls[NAME].error
    assert error < 0.25 if step else error > 0.9


def test_a_loose_selection_gets_a_note_and_no_warning(loose):
    result = fitkit.fit(loose, **FIT)
    assert "muons in a selected event is 1.1" in str(result)
    assert NAME in result.nuisances
    assert not about_bundles(result)


@pytest.mark.parametrize("options", [{}, {"systematics": False}, {"fix": [*FIT["fix"], NAME]}])
def test_a_tight_selection_is_warned_of_with_the_shift_that_a_refit_finds(tight, options, tmp_path):
    result = fitkit.fit(tight, **FIT | options)
    doubled = fitkit.fit(tight, fix=[*FIT["fix"], NAME], values={NAME: np.log(2) / 0.4}, profile=False)
    (warning,) = about_bundles(result)
    assert f"gamma by {doubled.values['gamma'] - 2.72:+.3f}" in warning
    result.save(tmp_path / "fit.json")
    assert about_bundles(fitkit.FitResult.load(tmp_path / "fit.json")) == [warning]


def test_the_budget_counts_the_rate_of_bundles_once(tight):
    others_off = {name: 0 for name in GROUPS if name not in ("bundles", "nuisances")}
    floating = fitkit.crosscheck(tight, vary=others_off, fix=FIT["fix"])
    held = fitkit.crosscheck(tight, vary=others_off, fix=[*FIT["fix"], NAME])
    shift = floating.to_dataframe().gamma["rate of bundles +49%"]
    assert abs(shift) > 0.01
    assert shift == pytest.approx(held.to_dataframe().gamma[f"{NAME} +1 sigma"], rel=1e-2)
    assert not floating.parameters["gamma"].groups
    assert list(held.parameters["gamma"].groups) == [NAME]


def test_a_formula_for_bundles_says_that_it_holds_only_near_the_trigger():
    through_area = fitkit.layout(2.6, effective_area=AREA, livetime="1d", bundles="km3net")
    assert "only near the trigger" in about_bundles(fitkit.fit(through_area, **FIT))[0]

    plan = {"cos_theta": [0.5, 0.7, 1], "relative_error": "5%", "bundles": "km3net", "model": "transport"}
    assert not any("trigger" in text for text in fitkit.fit(fitkit.layout(2.6, threshold=20, **plan), **FIT).warnings)
    with pytest.warns(fitkit.FitkitWarning, match="only near the trigger, and not above a threshold of 1000 GeV"):
        fitkit.layout(2.6, threshold=1000, **plan)


def test_a_result_opens_whose_runs_each_had_their_own_simulation_error(monkeypatch, tmp_path):
    plans = [fitkit.layout(2.6, effective_area=AREA.assign(area_error_m2=50), livetime=time) for time in ("1d", "2d")]
    runs = [plan.replace(value=(plan.value * [1.1, 0.9, 1.05]).round()) for plan in plans]
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(SharedSimulation, "among", lambda terms: None)
        old = fitkit.fit(runs, **FIT)
        (tmp_path / "old.json").write_text(json.dumps({**old.to_dict(), "fitkit_version": "0.2.0"}))
    opened = fitkit.FitResult.load(tmp_path / "old.json")
    assert opened.chi2 == old.chi2
    assert opened.refit().parameters["gamma"].error == pytest.approx(2**0.5 * old.parameters["gamma"].error, rel=0.05)
