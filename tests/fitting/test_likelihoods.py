"""Each likelihood against quadrature, a brute-force profile or a known distribution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import xlogy
from support import SHAPE, assert_close, central_difference, ignore_caveats, plan

import fitkit
from fitkit.fitting.problem.error_bars import ScaledErrorBars
from fitkit.fitting.problem.modifiers.labelled import PointwiseFactor
from fitkit.fitting.problem.poisson import CountsWithUncertainMean

pytestmark = ignore_caveats

ONLY_A0 = [*SHAPE, "gamma"]


def arrays(*numbers):
    return [np.array([float(number)]) for number in numbers]


def assert_exact_slope(likelihood, signal):
    slope = likelihood.linearise(signal, np.ones((1, 1)))[1]
    assert_close(slope, central_difference(likelihood.residuals, signal, 1e-3 * signal), 1e-4)


@given(
    st.sampled_from([0, 1e-6, 2e-4, -4e-4, 1e-2, -0.3, 5, 300]),
    st.sampled_from([0, 0.01, 0.2, 3]),
    st.sampled_from([1e-4, 0.03, 0.5]),
)
def test_a_scaled_bar_gives_the_quasi_deviance(offset, error, fraction):
    value, model, error = 1e-9, 1e-9 * (1 + offset), 1e-9 * error
    likelihood = ScaledErrorBars(*arrays(value, error, error, fraction))
    deviance = 2 * quad(lambda t: (value - t) / (error**2 + (fraction * t) ** 2), model, value, epsabs=0)[0]
    assert_close(likelihood.residuals(np.array([model])), -np.sign(offset) * np.sqrt(deviance), 1e-6)
    assert_exact_slope(likelihood, np.array([model]))


def test_scatter_copes_with_a_negative_flux_and_takes_the_side_toward_the_model():
    likelihood = ScaledErrorBars(*arrays(-1, 100, 2, 0.3))
    deviance = 2 * quad(lambda t: (-1 - t) / (4 + (0.3 * t) ** 2), 3, -1)[0]
    assert_close(likelihood.residuals(np.array([3.0])), -np.sqrt(deviance), 1e-9)


def test_with_relative_errors_a0_is_the_plain_mean_of_data_over_model():
    """So it has no bias whatever the errors' distribution. Bars taken from the data would give 4% less."""
    truth = plan().replace(relative_error=0.15)
    ratios = np.random.default_rng(1).normal(1, 0.15, 10)
    result = fitkit.fit(truth.replace(value=truth.value * ratios), fix=ONLY_A0)
    assert_close(result.values["A0"], 0.175 * ratios.mean(), 1e-5)
    assert_close(result.parameters["A0"].error / result.values["A0"], 0.15 / np.sqrt(10), 2e-3)


@pytest.mark.parametrize("changes", [{}, {"scatter": 0.1}])
def test_asimov_data_with_large_relative_errors_return_the_truth(changes):
    result = fitkit.fit(plan().replace(relative_error=0.3, **changes), values={"gamma": 2.5})
    assert_close([result.values["A0"], result.values["gamma"]], [0.175, 2.72], 1e-3)
    assert result.chi2 < 1e-7


def test_scatter_adds_to_bars_and_to_a_covariance_in_quadrature():
    data = plan(0.03).replace(scatter=0.04)
    error = fitkit.fit(data, fix=ONLY_A0).parameters["A0"].error
    assert_close(error / 0.175, 0.05 / np.sqrt(10), 1e-3)
    correlated = data.replace(covariance=np.outer(data.error_low, data.error_low) * (0.5 + 0.5 * np.eye(10)))
    error = fitkit.fit(correlated, fix=ONLY_A0).parameters["A0"].error
    assert_close(error / 0.175, np.sqrt(0.03**2 * 0.5 + (0.03**2 * 0.5 + 0.04**2) / 10), 1e-3)


@pytest.mark.parametrize(
    ("counts", "signal", "background", "background_error", "fraction"),
    [(120, 80, 20, 5, 0.1), (3, 9, 2, 0.5, 0.3), (0, 4, 1, 0.3, 0.1), (50, 50, 0, 0, 0.2), (1e6, 9e5, 1e3, 90, 0.02)],
)
def test_the_profile_over_a_bins_signal_and_background_is_exact(counts, signal, background, background_error, fraction):
    def chi2(pulls):
        mean = signal * (1 + fraction * pulls[0]) + background + background_error * pulls[1]
        return 2 * (mean - counts + xlogy(counts, counts / mean)) + pulls @ pulls if mean > 0 else np.inf

    least = minimize(chi2, [0, 0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9}).fun
    likelihood = CountsWithUncertainMean(*arrays(counts, background, background_error, fraction))
    assert likelihood.residuals(*arrays(signal)) ** 2 == pytest.approx(least, abs=1e-6)
    assert_exact_slope(likelihood, *arrays(signal))


def test_an_empty_bin_whose_mean_is_pulled_to_zero_costs_only_that_pull():
    likelihood = CountsWithUncertainMean(*arrays(0, 1, 3, 0))
    assert_close(likelihood.residuals(*arrays(0.5)), -1.5 / 3, 1e-12)
    assert_exact_slope(likelihood, *arrays(0.5))


def test_drawn_data_have_the_stated_mean_and_variance():
    random, ones = np.random.default_rng(2), np.ones(200_000)
    fluxes = ScaledErrorBars(ones, 0.1 * ones, 0.1 * ones, 0.2 * ones).draw(2 * ones, random)
    assert_close([fluxes.mean(), fluxes.var()], [2, 0.1**2 + 0.4**2], 0.01)
    counts = CountsWithUncertainMean(ones, 50.0, 8.0, 0.1).draw(100 * ones, random)
    assert_close([counts.mean(), counts.var()], [150, 150 + 8**2 + 10**2], 0.01)


def test_a_two_sided_error_meets_both_sides_and_is_smooth():
    factors = PointwiseFactor([], [(np.array([0.1, -0.2]), np.array([-0.3, -0.1]))])
    at = {pull: factors.apply(np.ones(2), np.array([pull])) for pull in (-2.0, -1.0, 0.0, 1.0)}
    assert_close([at[1], at[0], at[-1], at[-2]], [[1.1, 0.8], [1, 1], [0.7, 0.9], [0.49, 0.81]], 1e-12)
    for pull in (-1.5, -1, -0.4, 0, 0.7, 1):
        numerical = central_difference(factors.log_factor, [pull], [1e-4])
        assert_close(factors.log_slopes(np.array([float(pull)])), numerical, 1e-6)


def test_a_two_sided_error_of_the_flux_is_that_of_a0():
    data = plan(1e-4).replace(correlated_errors={"efficiency": 0.1}, correlated_errors_down={"efficiency": -0.3})
    assert_close(fitkit.fit(data, fix=ONLY_A0).parameters["A0"].interval, [0.175 / 1.1, 0.175 / 0.7], 1e-3)


def test_a_background_is_added_after_the_nuisances_and_its_error_is_a_systematic():
    signal = fitkit.layout(2, cos_edges=[0.9, 1], exposure=1e11)
    (events,) = signal.value
    data = signal.replace(value=3 * events, background=2 * events, background_error=0.03 * events, norm_error=0.04)
    for systematics, variance in ((False, 3 / events), (True, 3 / events + 0.03**2 + 0.04**2)):
        a0 = fitkit.fit(data, fix=ONLY_A0, systematics=systematics).parameters["A0"]
        assert_close([a0.value, a0.error / a0.value], [0.175, np.sqrt(variance)], 2e-3)
