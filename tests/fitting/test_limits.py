"""Intervals at any level, upper limits, and intervals of functions of the parameters."""

import numpy as np
import pytest
from scipy.stats import norm
from support import KBS, SHAPE, assert_close, ignore_caveats, plan

import fitkit
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search import newton
from fitkit.fitting.search.estimate import estimate, fit_apart
from fitkit.fitting.search.functions import function_interval
from fitkit.fitting.search.limits import interval, upper_limit

pytestmark = ignore_caveats


def estimated(data, **options):
    return estimate(Problem(data if isinstance(data, list) else [data], FitOptions.parse(**options)))


def test_an_interval_of_a_linear_parameter_is_the_normal_one_at_any_level():
    found = estimated(plan(0.2), fix=[*SHAPE, "gamma"])
    for level in (0.5, 0.95, 0.9999):
        half = norm.isf((1 - level) / 2) * 0.2 / np.sqrt(10)
        assert_close(np.exp(interval(found, 0, level)), [0.175 * (1 - half), 0.175 * (1 + half)], 1e-4)


@pytest.mark.parametrize("sigmas", [-2, 0, 0.7, 3])
def test_the_upper_limit_of_a_linear_parameter_with_a_bound(sigmas):
    """With only R_c free the model is linear, and the limit has a closed form (Cowan et al., Eq. 62)."""
    none = plan(model="transport")
    slope = (plan(model="transport", spectrum=KBS.replace(R_c=1e-3)).value - none.value) / 1e-3
    error = 1 / np.linalg.norm(slope / none.error_low)
    data = none.replace(value=none.value + sigmas * error * slope)
    found = estimated(data, model="transport", fix=["A0", *SHAPE, "gamma"], free="R_c")
    z = norm.ppf(0.95)
    expected = sigmas + (z if sigmas > 0 else np.hypot(z, sigmas))
    assert_close(upper_limit(found, found.problem.index("R_c"), 0.95), expected * error, 2e-3)


@pytest.mark.parametrize("options", [{}, {"fix": "A0"}, {"model": "transport", "free": "R_c"}])
def test_a_function_of_one_parameter_has_the_image_of_its_interval(options):
    found = estimated(plan(0.01, model="transport"), **options)
    index = found.problem.index("gamma")

    def function(x):
        return np.log(x[index]), np.eye(len(x))[index] / x[index]

    half = np.ptp(found.intervals[index]) / 2
    assert np.abs(np.exp(function_interval(found, function)) - found.intervals[index]).max() < 5e-3 * half


def test_the_quick_steps_and_the_sure_search_agree(monkeypatch):
    data = [fitkit.load(name) for name in ("baikal", "amanda", "antares")]
    gradient = np.zeros(11)
    gradient[[0, 4]] = 1, -np.log(2e3)

    def edges():
        found = estimated(data)
        return np.array([*found.intervals.values(), function_interval(found, lambda x: (gradient @ x, gradient))])

    quick = edges()
    monkeypatch.setattr(newton, "edge", lambda *_: None)
    monkeypatch.setattr(newton, "minimum", lambda *_: None)
    assert (np.abs(quick - edges()) < 1e-3 * np.ptp(quick, axis=1, keepdims=True)).all()


def test_a_dataset_set_apart_gets_its_own_truth():
    other = plan(depth=2.5, spectrum=KBS.replace(A0=0.3, gamma=2.8), name="other")
    split, point = fit_apart(estimated([plan(), other], fix=SHAPE), [1])
    assert point.chi2 < 1e-6
    assert_close(point.x[[split.index("gamma"), split.index("gamma[other]")]], [2.72, 2.8], 1e-5)


def test_migrad_catches_a_search_that_stops_short(monkeypatch):
    right = estimated(fitkit.load("amanda"), profile=False).best.chi2
    monkeypatch.setattr(newton, "_MINIMUM_TOLERANCE", 1e3)
    monkeypatch.setattr(newton, "_LARGEST_FALL_LEFT", 1e3)
    assert estimated(fitkit.load("amanda"), profile=False).best.chi2 < right + 0.02
