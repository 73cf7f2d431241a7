"""Priors, fixed values and nuisances, as given to `fit` and kept by `refit`."""

import argparse
import inspect

import numpy as np
import pytest
from support import SHAPE, TESTS, assert_close, ignore_caveats, plan

import fitkit
from fitkit.cli.fit import add_arguments
from fitkit.fitting.problem.datasets import MAX_POINTS
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.problem.pseudo_data import draw_toy

pytestmark = ignore_caveats

PAIR = ("A0", "gamma")
COVARIANCE = np.array([[0.2**2, 0.95 * 0.2 * 0.03], [0.95 * 0.2 * 0.03, 0.03**2]])
CORRELATED = {PAIR: ((0.2, 2.75), COVARIANCE)}


def test_fit_takes_exactly_the_declared_keywords_with_their_defaults():
    defaults = {name: item.default for name, item in inspect.signature(fitkit.fit).parameters.items() if name != "data"}
    assert list(defaults) == list(FitKeywords.__annotations__)
    assert FitOptions.parse(**defaults) == FitOptions.parse()
    with pytest.raises(TypeError, match="modle"):
        fitkit.fit(plan()).refit(modle="transport")


def test_a_correlated_prior_adds_its_quadratic_form():
    free, held = fitkit.FluxCost(plan()), fitkit.FluxCost(plan(), priors={**dict.fromkeys(SHAPE), **CORRELATED})
    values, offset = (0.17, 0.04, 100, 800, 2.7), np.array([np.log(0.17 / 0.2), 2.7 - 2.75])
    assert_close(held(*values) - free(*values), offset @ np.linalg.inv(COVARIANCE) @ offset, 1e-9)


def test_a_correlated_prior_is_evaluated_at_a_fixed_value():
    a0 = fitkit.fit(plan(0.9).replace(norm_error=1).select([0]), priors=CORRELATED, fix={"gamma": 2.78}).parameters[
        "A0"
    ]
    assert_close(a0.value, 0.2 * np.exp(0.95 * 0.2), 0.01)
    assert_close(np.log(a0.interval[1] / a0.value), 0.2 * np.sqrt(1 - 0.95**2), 0.01)


def test_an_earlier_result_as_the_prior_gives_the_joint_fit(tmp_path, cli):
    first, second = plan(0.02, name="first"), plan(0.02, depth=2.5, name="second").scaled(1.01)
    earlier, joint = fitkit.fit(first, fix=SHAPE), fitkit.fit([first, second], fix=SHAPE)
    updated = fitkit.fit(second, priors=earlier, fix=SHAPE)
    for name in PAIR:
        item = joint.parameters[name]
        assert abs(updated.values[name] - item.value) < 0.02 * item.error
        assert_close(updated.parameters[name].error, item.error, 0.02)
    updated.save(tmp_path / "fit.json")
    assert_close(fitkit.FitResult.load(tmp_path / "fit.json").refit().chi2, updated.chi2, 1e-6)
    earlier.save(tmp_path / "earlier.json")
    printed = cli("fit", "baikal", "--prior-from", tmp_path / "earlier.json", "--json").json
    assert_close(printed["chi2"], fitkit.fit("baikal", priors=earlier).chi2, 1e-6)


def test_an_earlier_result_carries_the_errors_that_both_fits_share():
    """Were the shared 10% taken as two independent errors, A0's would be 7%."""
    first, second = (plan(name=name).replace(correlated_errors={"shared": 0.1}) for name in ("first", "second"))
    held = [*SHAPE, "gamma"]
    earlier = fitkit.fit(first, fix=held)
    a0 = fitkit.fit(second, priors=earlier, fix=held).parameters["A0"]
    assert_close(np.log(a0.interval[1] / a0.value), np.hypot(0.1, 0.03 / np.sqrt(20)), 2e-3)
    a0 = fitkit.fit(plan(name="without it"), priors=earlier, fix=held).parameters["A0"]
    assert_close(a0.error / a0.value, (0.1**-2 + 10 / 0.03**2) ** -0.5, 2e-3)


def test_an_earlier_result_is_refused_as_the_prior_of_its_own_data_or_without_its_air():
    data = fitkit.load("l3c")
    earlier = fitkit.fit(data)
    for again in (data, data.select([1, 2]), ["baikal", "l3c"]):
        for priors in (earlier, {**earlier.as_prior("gamma"), "B0": None}):
            with pytest.raises(fitkit.InputError, match="would count twice"):
                fitkit.fit(again, priors=priors)
    with pytest.raises(fitkit.InputError, match="`air`"):
        fitkit.fit("mutron", priors=earlier.refit(air=True))


def test_toys_draw_a_correlated_prior_with_its_covariance():
    problem, random = Problem([plan().select([0])], FitOptions.parse(priors=CORRELATED)), np.random.default_rng(1)
    centres = np.array([draw_toy(problem, {"gamma": 2.8}, random)[1][PAIR].centres for _ in range(600)])
    centres[:, 0] = np.log(centres[:, 0] / 0.175)
    assert (np.abs(centres.mean(axis=0) - [0, 2.8]) < 3 * np.sqrt(np.diag(COVARIANCE) / 600)).all()
    assert_close(np.cov(centres.T), COVARIANCE, 0.15)


def test_a_fixed_nuisance_shifts_the_model_and_has_no_penalty():
    data = plan(norm_error=0.1, name="a, b")
    result = fitkit.fit(data, fix={"norm[a, b]": 1.5})
    assert_close(result.values["A0"], 0.175 * np.exp(-0.15), 1e-4)
    assert (result.ndof, round(result.chi2, 6)) == (8, 0)
    assert "The errors take no account of the fixed norm[a, b]." in result.notes
    frozen, plain = fitkit.fit(data, fix="B0,norm[a, b]"), fitkit.fit(data, fix="B0", systematics=False)
    assert_close(frozen.parameters["A0"].interval, plain.parameters["A0"].interval, 1e-6)
    with pytest.raises(fitkit.InputError, match="units of its error"):
        fitkit.fit(data, fix={"norm[a, b]": 30})


def test_refit_keeps_what_was_fixed(tmp_path):
    first = fitkit.fit("amanda", fix={"gamma": 2.9})
    first.save(tmp_path / "fit.json")
    direct = fitkit.fit("amanda", fix={"gamma": 2.9}, spectrum="gaisser")
    for result in (first, fitkit.FitResult.load(tmp_path / "fit.json")):
        assert result.refit(spectrum="gaisser").values == direct.values
    assert_close(first.refit(free="gamma").values["gamma"], fitkit.fit("amanda").values["gamma"], 1e-4)
    stored = fitkit.FitResult.load(TESTS / "stored" / "fit-analytic-v1.json")
    assert stored.refit(spectrum="gaisser", fix="B0").values["B0"] == 0.054


def test_refit_drops_what_it_inherits_for_a_parameter_that_is_gone():
    first = fitkit.fit("baikal", priors={"norm[baikal]": (0, 2)}, fix="depth[baikal]")
    assert first.refit(systematics=False).chi2 == fitkit.fit("baikal", systematics=False).chi2
    with pytest.raises(fitkit.InputError, match="no parameter"):
        first.refit(systematics=False, priors={"norm[baikal]": (0, 3)})
    prompt = fitkit.fit("baikal", model="transport", free="R_c", priors={"R_c": (0, 1e-3)}, profile=False)
    assert "R_c" not in prompt.refit(free=()).values


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"fix": {"B0": True}}, "list of names, or values"),
        ({"fix": True}, "names of parameters"),
        ({"fix": "B0", "free": "B0"}, "both fixed and free"),
        ({"systematics": "no"}, "True or False"),
        ({"priors": "none"}, "True, False"),
        ({"priors": {"norm[layout]": None}}, "always has a prior"),
        ({"priors": {"b0": None}}, "unknown parameter"),
        ({"priors": {PAIR: ((0.2, 2.7), np.ones((2, 2)))}}, "positive definite"),
        ({"priors": {PAIR: (0.2, 0.1)}}, "2 x 2 covariance"),
        ({"priors": {**CORRELATED, "gamma": (2.7, 0.1)}}, "two priors"),
        ({"altitude": "450m"}, "`air=True`"),
        ({"confidence_level": 95}, "for 95% give"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(options, text):
    with pytest.raises(fitkit.InputError, match=text):
        fitkit.fit(plan(), **options)


def test_the_same_points_are_refused_under_any_name():
    data = fitkit.load("amanda")
    for twice in ([data, data.replace(name="copy")], [data.select([3, 4]).replace(name="part"), data]):
        with pytest.raises(fitkit.InputError, match="twice"):
            fitkit.fit(twice)
    with pytest.raises(fitkit.InputError, match="every point of l3c is in l3c-full"):
        fitkit.fit(["l3c", "l3c-full"])
    assert fitkit.fit([plan(name="north"), plan(name="south")]).ndof == 18


def test_too_many_points_are_refused():
    with pytest.raises(fitkit.InputError, match="at most 50,000 points"):
        fitkit.fit([plan(name=str(place)) for place in range(2)] * (MAX_POINTS // 20 + 1))


def test_too_large_matrices_are_refused(monkeypatch):
    monkeypatch.setattr("fitkit.fitting.problem.datasets.MAX_MATRIX_ELEMENTS", 150)
    data = [plan(name=name).replace(covariance=np.diag(plan().error_low ** 2)) for name in "ab"]
    with pytest.raises(fitkit.InputError, match="these have 200"):
        fitkit.fit(data)


def test_every_keyword_has_a_flag():
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    flags = vars(parser.parse_args(["baikal"])).keys()
    assert FitKeywords.__annotations__.keys() - flags == {"profile"}
