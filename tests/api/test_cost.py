import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from iminuit import Minuit
from iminuit.cost import Cost, LeastSquares, NormalConstraint
from iminuit.util import IMinuitWarning, describe
from matplotlib import pyplot
from support import SHAPE, assert_close, central_difference, ignore_caveats, plan, quiet

import fitkit

START = {"A0": 0.175, "B0": 0.037, "E_pi": 103.0, "E_K": 810.0, "gamma": 2.72}
VALUES = list(START.values())

pytestmark = ignore_caveats


def assert_exact_gradient(cost, values, scales):
    """Compare in units of `scales`, against the largest slope, since some slopes vanish."""
    numerical = central_difference(lambda x: cost(*x), values, 1e-4 * scales) * scales
    np.testing.assert_allclose(cost.grad(*values) * scales, numerical, rtol=1e-6, atol=1e-8 * np.abs(numerical).max())


@given(st.floats(-8, 6), st.floats(-3, 14), st.floats(-3, 14), st.floats(1.05, 6))
def test_the_gradient_over_all_that_a_minimiser_may_visit(log_b0, log_pion, log_kaon, gamma):
    cost = fitkit.FluxCost(plan())
    values = np.array([1, 10**log_b0, 10**log_pion, 10**log_kaon, gamma])
    values[0] = 2 * np.median(cost.prediction(VALUES) / cost.prediction(values))
    assert_exact_gradient(cost, values, np.append(values[:4], 0.1))


def every_kind_of_data():
    edges, cos = np.linspace(0.2, 1, 7), np.linspace(0.3, 1, 6)
    smear = 0.8 * np.eye(6) + 0.1 * np.eye(6, k=1) + 0.1 * np.eye(6, k=-1)
    counts = fitkit.layout(
        2, cos_edges=edges, exposure=2e8, response=smear, norm_error=0.1, depth_error=0.02, name="counts"
    )
    bars = fitkit.layout(1.3, cos_theta=cos, relative_error=0.05, threshold=100, depth_error=0.03, name="bars")
    matrix = np.outer(bars.error_low, bars.error_low) * (0.3 + 0.7 * np.eye(6))
    return [
        counts.replace(value=[0, 1, 0, 7, 9, 20]),
        bars.replace(error_high=2 * bars.error_high, correlated_errors={"tilt": 0.1 * cos, "shared": 0.02}),
        bars.replace(name="matrix", covariance=matrix, medium="ice", correlated_errors={"shared": 0.05}),
        fitkit.load("l3c"),
    ]


@pytest.mark.parametrize(
    ("model", "free"),
    [
        ("analytic", []),
        ("table", ["R_c"]),
        (fitkit.Transport(loss_errors={"pair": 0.05, "photonuclear": 0.2}), ["R_c", "E_knee", "delta_gamma"]),
    ],
)
def test_the_gradient_with_every_kind_of_data_and_nuisance(model, free):
    data = every_kind_of_data()
    if model != "table":
        spectrum = data[1].replace(name="dN/dE", kind="differential", energy_gev=np.geomspace(40, 3e3, 6))
        data.append(fitkit.asimov(spectrum, "lvd")[0])
    cost = fitkit.FluxCost(data, model=model, free=free, priors=True, systematics=True)
    values = np.array([0.2, 0.05, 90, 700, 2.75, *[2e-3, 3e4, 0.3][: len(free)]])
    pulls = np.random.default_rng(1).normal(size=len(describe(cost)) - len(values))
    assert len(pulls) >= 6
    assert_exact_gradient(cost, np.append(values, pulls), np.append(values, np.ones(len(pulls))))


def test_it_is_the_plain_chi2_of_five_parameters():
    data = fitkit.load("baikal")
    cost, model = fitkit.FluxCost(data), fitkit.flux(data.cos_theta, slant_depth=data.slant_depth_kmwe)
    assert describe(cost) == list(START)
    assert_close(cost.prediction(VALUES), model, 1e-12)
    assert_close(cost.pulls(VALUES), (data.value - model) / data.error_low, 1e-10)
    assert_close(cost(*VALUES), np.sum(cost.pulls(VALUES) ** 2), 1e-12)


def test_the_contract_with_iminuit():
    """`Cost`'s hooks are semi-private, so this fails if iminuit renames them."""
    cost = fitkit.FluxCost(fitkit.load("baikal"))
    assert isinstance(cost, Cost)
    assert {"_value", "_grad", "_has_grad", "_ndata"} == Cost.__abstractmethods__
    line = LeastSquares([0.0, 1.0], [2.7, 3.7], 1.0, lambda x, gamma, slope: gamma + slope * x)
    assert (cost + line).ndata == 11
    assert describe(cost + line) == [*START, "slope"]
    constrained = cost + NormalConstraint("gamma", 2.6, 0.05)
    assert_close(constrained(*VALUES), cost(*VALUES) + 2.4**2, 1e-12)
    assert_exact_gradient(constrained, np.array(VALUES), np.array(VALUES))
    minuit = Minuit(cost, **START)
    minuit.fixed[SHAPE] = True
    assert minuit.migrad().valid
    assert minuit.ngrad > 0
    assert minuit.ndof == 7
    assert_close([minuit.fval, minuit.values["gamma"]], [12.6, 2.718], 3e-3)


def test_minuit_never_meets_an_overflow_with_all_five_free():
    for name in ("baikal", "amanda", "antares"):
        cost = fitkit.FluxCost(fitkit.load(name))
        assert Minuit(cost, **START).migrad().hesse().fval < cost(*VALUES)
    assert np.isfinite(cost(0, 0, 0, 1e300, 1.01))
    assert cost(0.1, 0.03, -5, 800, 2.7) == np.inf
    with pytest.raises(fitkit.InputError, match="limits"):
        cost.prediction([0.1, 0.03, -5, 800, 2.7])


@pytest.mark.parametrize("which", [0, 1, 2])
def test_a_mask_drops_points(which):
    data = every_kind_of_data()[which]
    cost = fitkit.FluxCost(data)
    whole = cost(0.2, *VALUES[1:])
    cost.mask = np.arange(6) > 1
    assert cost.ndata == 4
    assert np.isnan(cost.pulls(VALUES)).tolist() == [True, True, False, False, False, False]
    assert np.isfinite(cost.prediction(VALUES)).all()
    if data.response is None:
        assert_close(cost(0.2, *VALUES[1:]), fitkit.FluxCost(data.select(cost.mask))(0.2, *VALUES[1:]), 1e-10)
    cost.mask = [0, 5]
    assert cost.ndata == 2
    cost.mask = None
    assert cost(0.2, *VALUES[1:]) == whole
    with pytest.raises(fitkit.InputError, match="6 booleans"):
        cost.mask = [True, False]


def test_points_out_of_range_are_left_out_aloud():
    with quiet(), pytest.warns(fitkit.FitkitWarning) as caught:
        cost = fitkit.FluxCost("crouch")
    assert any("left out 7 of 33" in str(warning.message) for warning in caught)
    assert cost.ndata == 26


def test_visualize_draws_on_the_current_axes():
    pyplot.switch_backend("agg")
    cost = fitkit.FluxCost(fitkit.load("amanda"))
    Minuit(cost, **START).visualize()
    axes = pyplot.gca()
    curve = max((line.get_ydata() for line in axes.lines), key=len)
    assert_close([min(curve), max(curve)], np.sort(cost.prediction(VALUES))[[0, -1]], 1e-9)
    pyplot.close("all")


@pytest.mark.parametrize("name", ["baikal", "amanda"])
def test_minos_may_wander_anywhere(name):
    cost = fitkit.FluxCost(name)
    assert cost(0.1, -3e-17, 103, 810, 2.7) == cost(0.1, 0, 103, 810, 2.7)
    assert not np.isfinite([cost(np.nan, *VALUES[1:]), *cost.grad(np.nan, *VALUES[1:])]).any()
    minuit = Minuit(cost, **START)
    minuit.fixed["E_K"] = True
    assert "gamma" in minuit.migrad().migrad().minos().merrors


def test_costs_datasets_and_results_can_be_sent_to_another_process():
    data = fitkit.load("l3c")
    cost, result = fitkit.FluxCost([data, "baikal"], model="transport"), fitkit.fit(data)
    sent = pickle.loads(pickle.dumps((data, cost, result)))
    assert sent[0].to_dict() == data.to_dict()
    assert sent[1](*VALUES) == cost(*VALUES)
    assert sent[2].to_dict() == result.to_dict()


def test_a_scan_past_a_limit_is_infinite_there_and_whole_elsewhere():
    minuit = Minuit(fitkit.FluxCost("baikal", priors=True), **START).migrad()
    values, chi2 = minuit.profile("B0", bound=(-0.02, 0.1), size=5, subtract_min=True)
    assert np.isinf(chi2).tolist() == (values < 0).tolist()
    assert chi2.min() == 0
    with pytest.warns(IMinuitWarning, match="fails to converge"):
        _, chi2, converged = minuit.mnprofile("B0", grid=[-0.01, 0.038], subtract_min=True)
    assert (chi2.tolist(), converged.tolist()) == ([np.inf, 0], [False, True])


def test_a_sum_of_costs_is_the_cost_of_all_their_datasets():
    """The sets have one name, their own normalisations, a shared error, and the default priors."""
    data = [plan(depth=depth, norm_error=0.2).replace(correlated_errors={"shared": 0.1}) for depth in (1.5, 2, 2.5)]
    joint, a, b, c = (fitkit.FluxCost(item, priors=True, systematics=True) for item in (data, *data))
    other = NormalConstraint("gamma", 2.6, 0.05)
    values = dict(zip(describe(joint), [0.2, 0.05, 90, 700, 2.75, 0.3, -0.4, 0.5, 0.6], strict=True))
    for total in (a + b + c + other, other + a + b + c, (other + a) + (b + c), sum([a, other, b, c])):
        ordered = np.array([values[name] for name in describe(total)])
        assert_close(total(*ordered), joint(*values.values()) + 3**2, 1e-12)
        assert total.ndata == joint.ndata + 1
    assert_exact_gradient(total, ordered, np.abs(ordered))
    assert pickle.loads(pickle.dumps(total))(*ordered) == total(*ordered)
    b.mask = [0, 1]
    assert total.ndata == joint.ndata + 1 - 8


def test_a_sum_refuses_points_or_priors_that_clash():
    first, second = (fitkit.FluxCost("amanda", systematics=True) for _ in range(2))
    with pytest.raises(fitkit.InputError, match="two of the costs"):
        first + second
    whole = first(*VALUES, 0.5, 0.5)
    first.mask, second.mask = np.arange(16) < 7, np.arange(16) >= 7
    assert_close((first + second)(*VALUES, 0.5, 0.5), whole, 1e-12)
    with pytest.raises(fitkit.InputError, match="different priors on B0"):
        fitkit.FluxCost("baikal", priors=True) + fitkit.FluxCost("amanda", priors={"B0": (0.05, 0.1)})


def test_the_minuit_of_a_result_can_be_pickled_and_run_again():
    result = fitkit.fit("amanda")
    minuit = pickle.loads(pickle.dumps(result.minuit))
    assert_close([minuit.fval, minuit.migrad().fval], result.chi2, 1e-5)


def test_a_function_is_fitted_in_its_own_arguments():
    def own(energy_gev, cos_theta, a=1.0, b=0.0):
        return a * fitkit.formulae.sea_level_flux(energy_gev, cos_theta) * (energy_gev / 1e3) ** b

    cost = fitkit.FluxCost(plan(model="transport"), model="transport", spectrum=own)
    minuit = Minuit(cost, a=2, b=0.1).migrad()
    assert np.abs(np.array(minuit.values) - [1, 0]).max() < 1e-3
