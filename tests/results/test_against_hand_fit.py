"""Every number that a report gives, against the same fit written out by hand."""

import numpy as np
import pytest
from results.by_hand import B0_PRIOR, HandFit, log_vertical_flux, measurement
from scipy import stats
from support import KBS, assert_close

import fitkit

FIXED = ["E_pi", "E_K"]


@pytest.fixture(scope="module")
def datasets():
    """Two sets that disagree, with a nuisance of each sort."""
    slope = {"slope": np.linspace(-0.04, 0.02, 6)}
    return [
        measurement("near", 1.3, KBS, 0.02, seed=1, norm_error=0.08, depth_error=0.01),
        measurement(
            "far", 2.1, KBS.replace(A0=0.5, gamma=2.84), 0.025, seed=2, norm_error=0.05, correlated_errors=slope
        ),
    ]


@pytest.fixture(scope="module")
def result(datasets):
    return fitkit.fit(datasets, fix=FIXED)


@pytest.fixture(scope="module")
def hand(datasets):
    return HandFit(datasets)


@pytest.fixture(scope="module")
def covariance(hand):
    return hand.covariance()


def test_the_best_fit_and_its_goodness(result, hand):
    assert_close([result.values["A0"], result.values["B0"]], np.exp([hand.best["A0"], hand.best["B0"]]), 1e-3)
    assert_close(result.values["gamma"], hand.best["gamma"], 1e-4)
    assert (result.values["E_pi"], result.values["E_K"]) == (KBS.E_pi, KBS.E_K)
    assert_close(result.chi2, hand.chi2, 1e-6)
    assert result.ndof == 12 + 5 - 7
    assert_close(result.p_value, stats.chi2.sf(hand.chi2, 10), 1e-5)
    assert_close(result.scale_factor, np.sqrt(hand.chi2 / 10), 1e-6)


def test_intervals_are_where_the_profile_has_risen_by_the_quantile(result, hand):
    log_edges = np.array([hand.edge("A0", 1, reach) for reach in (-0.5, 0.5)])
    found = result.parameters["A0"]
    assert_close(np.log(found.interval) - hand.best["A0"], log_edges - hand.best["A0"], 5e-3)
    assert_close(found.error, np.ptp(np.exp(log_edges)) / 2, 5e-3)
    edges = np.array([hand.edge("gamma", stats.chi2.ppf(0.9, 1), reach) for reach in (-0.1, 0.1)])
    assert_close(np.array(result.interval("gamma", 0.9)) - hand.best["gamma"], edges - hand.best["gamma"], 5e-3)
    assert_close(result.interval("A0", 0.6827), found.interval, 1e-3)


def test_the_covariance_is_that_of_the_physical_parameters(result, hand, covariance):
    slopes = np.array([np.exp(hand.best["A0"]), np.exp(hand.best["B0"]), 1])
    names = ["A0", "B0", "gamma"]
    assert_close(result.covariance.loc[names, names], covariance[:3, :3] * np.outer(slopes, slopes), 5e-3)
    assert (result.covariance["E_pi"] == 0).all()
    errors = np.sqrt(np.diag(covariance))
    correlation = result.correlation.loc[hand.names, hand.names]
    np.testing.assert_allclose(correlation, covariance / np.outer(errors, errors), atol=2e-3)


def test_parabolic_intervals_come_from_the_covariance(datasets, hand, covariance):
    found = fitkit.fit(datasets, fix=FIXED, profile=False).parameters
    error = np.sqrt(np.diag(covariance))
    assert_close(np.log(found["A0"].interval) - hand.best["A0"], [-error[0], error[0]], 5e-3)
    assert_close(found["gamma"].error, error[2], 5e-3)


def test_pulls_and_their_factors(result, hand, covariance):
    errors = dict(zip(hand.names, np.sqrt(np.diag(covariance)), strict=True))
    assert set(result.pulls) == {"B0", *hand.nuisances}
    for name in hand.nuisances:
        assert_close([result.pulls[name].pull, result.pulls[name].error], [hand.best[name], errors[name]], 5e-3)
    prior = result.pulls["B0"]
    by_hand = [(hand.best["B0"] - np.log(B0_PRIOR[0])) / B0_PRIOR[1], errors["B0"] / B0_PRIOR[1]]
    assert_close([prior.pull, prior.error], by_hand, 5e-3)
    assert_close(result.pulls["norm[near]"].factor, np.exp(0.08 * hand.best["norm[near]"]), 1e-4)
    assert_close(result.pulls["depth[near]"].factor, np.exp(0.01 * hand.best["depth[near]"]), 1e-4)
    assert (prior.factor, result.pulls["slope[far]"].factor) == (None, None)


def test_nuisances_in_their_units(result, hand, covariance):
    errors = dict(zip(hand.names, np.sqrt(np.diag(covariance)), strict=True))
    norm, factor = result.nuisances["norm[far]"], np.exp(0.05 * hand.best["norm[far]"])
    assert_close([norm.value, norm.error, norm.prior_error], [factor, factor * 0.05 * errors["norm[far]"], 0.05], 3e-3)
    shape = result.nuisances["slope[far]"]
    assert_close(
        [shape.value, shape.error, shape.prior_error], [hand.best["slope[far]"], errors["slope[far]"], 1], 5e-3
    )
    assert (shape.unit, shape.fixed) == ("sigma", False)


@pytest.mark.parametrize("name", ["norm[far]", "depth[near]", "slope[far]"])
def test_an_impact_is_the_shift_when_the_nuisance_is_held_one_error_higher(result, hand, name):
    error = result.pulls[name].error
    up, down = (hand.minimise(**{name: hand.best[name] + sign * error})[0] for sign in (1, -1))
    by_hand = [np.exp(hand.best["A0"]) * (up["A0"] - down["A0"]) / 2, (up["gamma"] - down["gamma"]) / 2]
    assert list(result.nuisances[name].impacts) == ["A0", "gamma"]
    assert_close(list(result.nuisances[name].impacts.values()), by_hand, 0.02)


def test_each_datasets_model_pulls_and_chi2(result, hand, datasets):
    for fitted, data in zip(result.dataset_fits, datasets, strict=True):
        assert (fitted.name, fitted.points_used) == (data.name, 6)
        assert_close(fitted.model, hand.expected(data, hand.best), 1e-4)
        np.testing.assert_allclose(fitted.pulls, hand.pulls(data, hand.best), atol=2e-3)
        assert_close(fitted.chi2, np.sum(hand.pulls(data, hand.best) ** 2), 1e-3)


def test_tension_is_the_fall_in_chi2_with_parameters_apart(result, hand, datasets):
    fall = hand.chi2 - HandFit(datasets, apart=["far"]).chi2
    chance = stats.chi2.sf(fall, 2)
    for found in (result.tension, *result.tension.datasets.values()):
        assert found.ndof == 2
        assert_close([found.delta_chi2, found.p_value, found.sigma], [fall, chance, stats.norm.isf(chance / 2)], 1e-3)


def test_tension_among_three_sets_names_the_odd_one():
    odd = KBS.replace(A0=0.23)
    sets = [
        measurement(name, 1.5, truth, 0.04, seed)
        for seed, (name, truth) in enumerate(zip("abc", (KBS, odd, KBS), strict=True))
    ]
    tension, joint = fitkit.fit(sets, fix=["B0", *FIXED]).tension, HandFit(sets, ("A0", "gamma")).chi2
    assert (tension.ndof, tension.worst, tension.datasets["a"].ndof) == (4, "b", 2)
    assert_close(tension.delta_chi2, joint - sum(HandFit([data], ("A0", "gamma")).chi2 for data in sets), 1e-5)
    assert_close(tension.datasets["a"].delta_chi2, joint - HandFit(sets, ("A0", "gamma"), apart=["a"]).chi2, 1e-5)


def test_each_set_alone(result, datasets):
    for data in datasets:
        alone, own = HandFit([data]), result.own_parameters[data.name]
        assert_close([own["A0"].value, own["gamma"].value], [np.exp(alone.best["A0"]), alone.best["gamma"]], 1e-3)
        assert_close(own["gamma"].error, np.sqrt(alone.covariance()[2, 2]), 0.02)


def test_the_band_and_the_flux_to_quote(result, hand, covariance):
    def flux_and_error(energy):
        slopes = hand.derivative(lambda at: log_vertical_flux(at, energy))
        return np.exp(log_vertical_flux(hand.best, energy)), np.sqrt(
            np.einsum("ie,ij,je->e", slopes, covariance, slopes)
        )

    band = result.sea_level_spectrum
    flux, error = flux_and_error(band.energy_gev)
    assert_close(band.energy_gev[[0, -1]], result.energy_range_gev, 1e-12)
    assert_close(band.flux, flux, 1e-3)
    assert_close([np.log(band.high / band.flux), np.log(band.flux / band.low)], [error, error], 5e-3)
    energies = np.geomspace(*result.energy_range_gev, 1000)
    flux, error = flux_and_error(energies)
    assert_close(band.narrowest.energy_gev, energies[error.argmin()], 0.03)
    assert result.flux_to_quote.energy_gev == 1000
    for point in (band.narrowest, result.flux_to_quote):
        (flux,), (error,) = flux_and_error(np.array([point.energy_gev]))
        assert_close(point.flux, flux, 1e-3)
        assert_close([np.log(point.high / point.flux), np.log(point.flux / point.low)], error, 5e-3)


def test_combinations_are_the_axes_of_the_data_without_the_prior(result, hand):
    jacobian = hand.derivative(hand.residuals)[:, :-1]
    variances, axes = np.linalg.eigh(np.linalg.inv(jacobian @ jacobian.T)[:3, :3])
    assert len(result.combinations) == np.sum(variances < 0.5**2) == 2
    for found, variance, axis in zip(result.combinations, variances, axes.T, strict=False):
        axis = axis * np.sign(axis[np.abs(axis).argmax()])
        assert list(found.coefficients) == ["ln_A0", "ln_B0", "gamma"]
        coefficients = list(found.coefficients.values())
        np.testing.assert_allclose(coefficients, axis, atol=2e-3)
        assert_close(found.value, np.dot(coefficients, [hand.best[name] for name in hand.names[:3]]), 1e-3)
        assert_close(found.error, np.sqrt(variance), 0.02)


@pytest.fixture(scope="module")
def precise():
    """Points of 2% at 2.3 km w.e., and their fits by hand with the formula and with exact transport."""
    data = measurement("deep", 2.3, KBS, 0.02, seed=3, model="transport")
    fits = [HandFit([data], ("A0", "gamma"), model) for model in ("analytic", "transport")]
    return data, fitkit.fit(data, fix=["B0", *FIXED]), *(fit.best for fit in fits)


def test_the_formulas_bias_is_transport_less_the_formula(precise):
    _, result, formula, exact = precise
    shifts = {"A0": np.exp(exact["A0"]) - np.exp(formula["A0"]), "gamma": exact["gamma"] - formula["gamma"]}
    assert result.shifts_with_transport == pytest.approx(shifts, rel=5e-3)
    bias = result.errors_left_out[1]
    assert (bias.source, bias.sizes) == ("formula", result.shifts_with_transport)
    energy = result.flux_to_quote.energy_gev
    assert_close(bias.flux, np.expm1(log_vertical_flux(exact, energy) - log_vertical_flux(formula, energy)), 5e-3)
    assert f"moves A0 by {shifts['A0']:+.2g} and gamma by {shifts['gamma']:+.2g}" in " ".join(result.notes)


def test_the_energy_losses_add_in_quadrature(precise):
    data, result, _, exact = precise
    scales = {"ionisation": 1.01, "bremsstrahlung": 1.02, "pair": 1.02, "photonuclear": 1.15}
    moved = [HandFit([data], ("A0", "gamma"), fitkit.Transport(dict([scale]))).best for scale in scales.items()]

    def in_quadrature(quantity):
        return np.linalg.norm([quantity(at) - quantity(exact) for at in moved])

    def assert_sums(result):
        losses = result.errors_left_out[0]
        assert losses.source == "energy losses"
        assert_close(losses.sizes["A0"], result.values["A0"] * in_quadrature(lambda at: at["A0"]), 5e-3)
        assert_close(losses.sizes["gamma"], in_quadrature(lambda at: at["gamma"]), 5e-3)
        assert_close(
            losses.flux, in_quadrature(lambda at: log_vertical_flux(at, result.flux_to_quote.energy_gev)), 5e-3
        )

    assert_sums(result)
    assert_sums(result.refit(model="transport"))
    assert f"{result.errors_left_out[0].sizes['gamma']:.2g} in gamma" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("true_ratio", "level", "status"),
    [(0, 0.95, "undetermined"), (3e-3, 0.9, "undetermined"), (1e-2, 0.95, "measured")],
)
def test_the_upper_limit_is_one_sided(true_ratio, level, status):
    data = measurement("deep", 2.3, KBS.replace(R_c=true_ratio), 0.01, seed=None, model="transport")
    result = fitkit.fit(data, model="transport", fix=["B0", *FIXED], free="R_c", confidence_level=level)
    hand = HandFit([data], ("A0", "gamma", "R_c"), "transport", start={"R_c": true_ratio})
    found = result.parameters["R_c"]
    assert_close(found.upper_limit - true_ratio, hand.edge("R_c", stats.norm.ppf(level) ** 2, 0.02) - true_ratio, 0.01)
    assert found.sigma_from_zero == pytest.approx(np.sqrt(hand.minimise(R_c=0.0)[1]), abs=0.01)
    assert (found.status, found.compatible_with_zero) == (status, status != "measured")
    advice = f"R_c < {found.upper_limit:.3g} at {100 * level:g}% confidence"
    assert any(advice in text for text in result.warnings) == found.compatible_with_zero
    assert not any("do not determine" in text for text in result.warnings)
    assert result.parameters["gamma"].upper_limit is None
