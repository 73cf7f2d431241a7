"""The search on problems that are hard for it: second minima, limits and a chi2 that is no parabola."""

from types import SimpleNamespace

import numpy as np
from support import KBS, SHAPE, assert_close, central_difference, ignore_caveats, plan, warned

import fitkit
from fitkit.fitting.search import estimate, minimise, newton
from fitkit.fitting.search.point import Point

pytestmark = ignore_caveats


def test_a_second_minimum_is_not_taken_for_the_known_one():
    def linearise(x):
        return np.array([10 * (x[0] ** 2 - 1), x[0] + 0.5]), np.array([[20 * x[0], 1]])

    wells, free = SimpleNamespace(linearise=linearise, low=-9, high=9), np.array([0])
    known = newton.minimum(wells, np.array([-2.0]), free)
    assert newton.minimum(wells, np.array([-3.0]), free, known) is known
    assert_close(newton.minimum(wells, np.array([3.0]), free, known).x, 1 - 1.5 / 401, 1e-4)


def test_the_covariance_of_a_poor_fit_has_the_second_derivatives_of_the_model():
    data = plan(0.1)
    wavy = data.replace(value=data.value * (1 + 0.9 * np.cos(np.linspace(0, 2 * np.pi, 10))))
    result, cost = fitkit.fit(wavy, fix=SHAPE), fitkit.FluxCost(wavy, fix=SHAPE)
    best, steps = np.array([result.values["A0"], result.values["gamma"]]), [1e-5 * result.values["A0"], 1e-5]
    hessian = central_difference(lambda x: cost.grad(*x), best, steps)
    assert_close(result.covariance.loc[["A0", "gamma"], ["A0", "gamma"]], 2 * np.linalg.inv(hessian), 0.01)


def test_the_sure_search_finds_the_poisson_interval_of_one_event(monkeypatch):
    monkeypatch.setattr(newton, "edge", lambda *_, **__: None)
    expected = fitkit.layout(2, cos_edges=[0.9, 1], exposure=1e8)
    result = fitkit.fit(expected.replace(value=[1]), fix=[*SHAPE, "gamma"])
    means = np.array(result.interval("A0", 0.95)) / KBS.A0 * expected.value
    assert_close(2 * (means - 1 - np.log(means)), 3.8415, 1e-3)


def test_a_contour_that_meets_a_limit_is_open_and_no_hessian_holds_there():
    below_zero = plan(model="transport").scaled(0.99)
    result = fitkit.fit(below_zero, model="transport", fix=["A0", *SHAPE], free="R_c")
    assert not result.contour("gamma", "R_c", size=7).closed
    at_zero = fitkit.fit(below_zero, model="transport", fix=["A0", *SHAPE, "gamma"], free="R_c")
    assert (at_zero.values["R_c"], at_zero.record.hessian_holds) == (0, False)


def test_a_side_is_open_if_it_is_held_back_only_by_the_limit_of_another_parameter():
    """One point fixes A0 for any gamma, so only gamma's limits of 1.5 and 5 would close A0's interval."""
    a0 = fitkit.fit(plan().select([9]), fix=SHAPE).parameters["A0"]
    assert (a0.interval, a0.status) == ((None, None), "undetermined")


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 0)
    monkeypatch.setattr(minimise, "_MAX_EVALUATIONS", 1)
    monkeypatch.setattr(estimate, "confirm", lambda _, point: Point(point.x, point.chi2, point.residuals, False))
    result = fitkit.fit(plan(spectrum=KBS.replace(gamma=2.4)), profile=False)
    assert not result.valid
    assert warned(result, "did not converge")
