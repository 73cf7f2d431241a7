"""Bins, counts, errors and nuisances, each against a direct computation."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from support import KBS, SHAPE, assert_close, ignore_caveats, plan, warned

import fitkit

VALUES = [0.175, 0.037, 103, 810, 2.72]
ONLY_A0 = [*SHAPE, "gamma"]

pytestmark = ignore_caveats


@pytest.mark.parametrize("surface", ["flat", "curved"])
def test_a_bin_is_the_mean_over_its_solid_angle(surface):
    edges = [0.1, 0.2, 0.25, 1]
    binned = fitkit.layout(1.15, cos_edges=edges, relative_error=0.1, surface=surface)
    for mean, low, high in zip(binned.value, edges, edges[1:], strict=False):
        integral = quad(lambda cos: fitkit.flux(cos, depth=1.15, surface=surface), low, high, epsabs=0, epsrel=1e-5)[0]
        assert_close(mean, integral / (high - low), 3e-4)
    if surface == "flat":
        assert_close(binned.value[0] / fitkit.flux(0.15, depth=1.15), 1.49, 5e-3)


def test_a_bin_of_energy_and_angle_at_sea_level():
    data = fitkit.load("l3c").select([0]).replace(energy_low_gev=[500], energy_high_gev=[3000], cos_low=[0.5])
    energy, cos = np.linspace(500, 3000, 5001), np.linspace(0.5, 1, 101)
    mean = np.trapezoid(np.trapezoid(fitkit.formulae.sea_level_flux(energy, cos[:, None]), energy), cos) / 1250
    assert_close(fitkit.FluxCost(data).prediction(VALUES), mean, 1e-4)


def test_counts_follow_the_poisson_likelihood_through_the_response():
    edges, exposure = np.linspace(0.2, 1, 5), np.array([1, 2, 3, 4]) * 1e8
    response = np.array([[0.7, 0.2, 0, 0], [0.2, 0.6, 0.1, 0], [0, 0.2, 0.8, 0.3], [0, 0, 0.1, 0.7]])
    expected = response @ (exposure * fitkit.layout(2, cos_edges=edges, relative_error=1).value)
    counts = np.array([0, 1, 30, 19])
    data = fitkit.layout(2, cos_edges=edges, exposure=exposure, response=response).replace(value=counts)
    deviance = 2 * (stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, expected)).sum()
    assert_close(fitkit.FluxCost(data)(*VALUES), deviance, 1e-10)
    assert_close(fitkit.fit(data, fix=ONLY_A0).values["A0"], 0.175 * counts.sum() / expected.sum(), 1e-4)

    assert warned(fitkit.fit(data.select([0, 1, 2])), "the removed bins smear muons")


def test_no_events_give_an_upper_limit():
    data = fitkit.layout(2, cos_edges=np.linspace(0.2, 1, 5), exposure=1e8)
    a0 = fitkit.fit(data.replace(value=np.zeros(4)), fix=ONLY_A0).parameters["A0"]
    assert (a0.status, a0.interval[0]) == ("undetermined", None)
    assert_close(a0.interval[1], 0.175 * 0.5 / data.value.sum(), 0.01)


def test_the_p_value_of_sparse_counts_is_about_uniform():
    data = fitkit.layout(2, cos_edges=np.linspace(0.13, 0.5, 41), exposure=1.5e8)
    results = [fitkit.fit(toy.data, fix=ONLY_A0, profile=False) for toy in fitkit.toys(data, 150, seed=2, fix=ONLY_A0)]
    assert abs(np.mean([result.p_value for result in results]) - 0.5) < 0.08
    assert np.mean([stats.chi2.sf(result.chi2, result.ndof) for result in results]) > 0.7


def test_bins_that_smearing_feeds_from_out_of_range_are_left_out():
    response = 0.8 * np.eye(5) + 0.1 * np.eye(5, k=1) + 0.1 * np.eye(5, k=-1)
    edges = [0.12, 0.13, 0.135, 0.3, 0.6, 1]
    result = fitkit.fit(
        fitkit.layout(2, cos_edges=edges, exposure=[1e13, 1e9, 1e9, 1e9, 1e9], response=response), fix=SHAPE
    )
    assert [pull is None for pull in result.to_dict()["datasets"][0]["pulls"]] == [True, True, False, False, False]
    assert warned(result, "smearing")
    assert_close(result.values["A0"], 0.175, 1e-4)


def test_points_are_left_out_by_slant_depth_alone():
    cos = np.array([1, 0.9, 0.5, 0.07, 0.06, 0.045])
    for threshold, used in ((10, [1, 2, 3, 4]), (2e3, [1, 2])):
        data = fitkit.layout(0.95, cos_theta=cos, relative_error=0.1, threshold=threshold, model="transport")
        result = fitkit.fit(data)
        assert [row for row, pull in enumerate(result.to_dict()["datasets"][0]["pulls"]) if pull is not None] == used
        assert warned(result, "1 (0.95 km w.e.)")
        assert warned(result, "vertical depth")
    with pytest.raises(fitkit.RangeError, match="no point is left"):
        fitkit.fit(data.select([0, 5]))


def test_the_side_of_an_asymmetric_bar_that_faces_the_model_counts():
    data = plan(0.1)
    cost = fitkit.FluxCost(data.replace(error_high=2 * data.error_high))
    assert_close([cost(0.175 * factor, *VALUES[1:]) for factor in (0.9, 1.2)], [10, 10], 1e-9)


def test_a_covariance_gives_generalised_least_squares():
    data, random = plan(), np.random.default_rng(4)
    root = random.normal(size=(10, 14)) * data.error_low[:, None]
    noisy = data.replace(value=data.value * random.normal(1, 0.05, 10), covariance=root @ root.T)
    gap = noisy.value - data.value
    assert_close(fitkit.FluxCost(noisy)(*VALUES), gap @ np.linalg.solve(root @ root.T, gap), 1e-8)


def test_a_normalisation_error_does_not_pull_the_fit_low_as_a_scaled_covariance_does():
    truth = plan(0.01)
    data = truth.replace(value=truth.value * np.resize([1.03, 0.97], 10))
    fitted = fitkit.fit(data.replace(norm_error=0.2), fix=ONLY_A0)
    assert_close(fitted.values["A0"], 0.175, 1e-4)
    assert_close(np.log(fitted.parameters["A0"].interval[1] / 0.175), 0.2, 2e-3)
    scaled = np.diag(data.error_low**2) + 0.2**2 * np.outer(data.value, data.value)
    biased = fitkit.fit(data.replace(covariance=scaled), fix=ONLY_A0)
    assert biased.values["A0"] < 0.1
    assert warned(biased, "`norm_error`")


def test_nuisances_find_a_wrong_depth_and_a_shared_error():
    data = plan(1e-4)
    mislabelled = data.replace(slant_depth_kmwe=data.slant_depth_kmwe / 1.03, depth_error=0.02)
    pulls = fitkit.fit(mislabelled, fix=SHAPE).to_dict()["pulls"]
    assert_close(pulls["depth[layout]"]["factor"], 1.03, 1e-3)
    assert fitkit.fit(mislabelled, fix=SHAPE, systematics=False).to_dict()["pulls"] == {}
    for label, width in (("sys", 0.1 / np.sqrt(2)), ("shared_sys", 0.1)):
        pair = [data.replace(name=name, correlated_errors={label: 0.1}) for name in "ab"]
        assert_close(np.log(fitkit.fit(pair, fix=ONLY_A0).parameters["A0"].interval[1] / 0.175), width, 2e-3)


def test_tension_is_the_distance_between_two_sets():
    pair = [plan(0.1, name="a").replace(norm_error=0.1), plan(0.1, name="b").scaled(1.8).replace(norm_error=0.1)]
    tension = fitkit.fit(pair, fix=ONLY_A0).to_dict()["tension"]
    assert_close(tension["sigma"], np.log(1.8) / np.sqrt(2 * (0.1**2 + 0.1**2 / 10)), 5e-3)
    lopsided = fitkit.fit([pair[0], pair[1].select([3])], fix=SHAPE).to_dict()["tension"]
    assert [lopsided["ndof"], *(item["ndof"] for item in lopsided["datasets"].values())] == [1, 1, 1]
    assert not warned(fitkit.fit([plan(name="a"), plan(depth=2.5, name="b")]), "disagree")


def test_floating_losses_follow_exact_solutions_and_widen_gamma():
    errors = {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
    data = plan(0.01, depth=3, model="transport")
    cost = fitkit.FluxCost(data, model=fitkit.Transport(loss_errors=errors), systematics=True)
    pulls = np.array([2, -2, -2, -2])
    scaled = fitkit.Transport(dict(zip(errors, np.exp(pulls * list(errors.values())), strict=True)))
    assert_close(cost.prediction([*VALUES, *pulls]), fitkit.flux(data.cos_theta, depth=3, model=scaled), 0.01)

    def fitted(**options):
        return fitkit.fit(data, model=fitkit.Transport(**options), fix=SHAPE).parameters["gamma"]

    shift = fitted(loss_scales={"pair": 1.002}).value - KBS.gamma
    assert_close(fitted(loss_errors={"pair": 0.002}).error, np.hypot(fitted().error, shift), 0.02)
    assert fitted(loss_errors=errors).error > 3 * fitted().error
