"""Each warning and diagnostic on both sides of its threshold, in fits that can be done on paper."""

import numpy as np
import pytest
from results.straight_line import fixed_power_law, power_law, surface_points
from scipy import stats
from scipy.integrate import quad
from scipy.special import xlogy
from support import KBS, SHAPE, assert_close, ignore_caveats, plan, quiet, warned

import fitkit
from fitkit.formulae import TWO_SLOPES, sea_level_flux

pytestmark = ignore_caveats

ONLY_A0 = [*SHAPE, "gamma"]


@pytest.mark.parametrize(("chance", "poor"), [(0.012, False), (0.008, True)])
def test_a_fit_is_poor_below_one_percent(chance, poor):
    data, chi2 = surface_points(), stats.chi2.isf(chance, 2)
    off = data.replace(value=data.value + np.sqrt(chi2 / 2) * data.error_low * [1, 0, -1])
    result = fitkit.fit(off, spectrum=fixed_power_law, fix={"tilt": 0.1})
    assert_close([result.p_value, result.scale_factor], [chance, np.sqrt(chi2 / 2)], 1e-6)
    assert warned(result, "the fit is poor") == poor
    assert ("poor" in (first_line := repr(result).splitlines()[0])) == poor
    assert (f"{result.scale_factor:.2f}" in first_line) == poor


def test_the_p_value_of_sparse_counts_is_that_of_a_simulation():
    expected = fitkit.layout(2, cos_edges=np.linspace(0.13, 0.5, 41), exposure=1.5e8)
    mean = expected.value
    counts = np.random.default_rng(1).poisson(mean, (20_000, len(mean)))
    deviances = 2 * (mean - counts + xlogy(counts, counts / mean)).sum(axis=1)
    observed = counts[np.argsort(deviances)[19_000]]
    assert_close(fitkit.fit(expected.replace(value=observed), fix=["A0", *ONLY_A0]).p_value, 0.05, 0.12)


@pytest.mark.parametrize(("pull", "strained"), [(2.9, False), (-3.1, True)])
def test_a_pull_above_three_is_named(pull, strained):
    data = plan(1e-4, norm_error=0.1).scaled(np.exp(0.1 * pull))
    result = fitkit.fit(data, fix=["A0", *ONLY_A0])
    assert warned(result, f"pulls norm[layout] by {pull:+.1f} sigma") == strained


def test_a_nuisance_with_the_users_prior_has_that_prior_error():
    result = fitkit.fit(plan(norm_error=0.1), fix=ONLY_A0, priors={"norm[layout]": (0, 2)})
    norm = result.nuisances["norm[layout]"]
    assert_close([norm.prior_error, norm.error, norm.impacts["A0"]], [0.2, 0.2, -0.2 * KBS.A0], 1e-3)


@pytest.mark.parametrize(("width", "status"), [(1.1, "measured"), (1.2, "undetermined")])
def test_a_normalisation_is_undetermined_beyond_a_factor_ten(width, status):
    result = fitkit.fit(plan(norm_error=0.5), fix=ONLY_A0, priors={"norm[layout]": (0, 2 * width)})
    assert_close(result.parameters["A0"].interval, KBS.A0 * np.exp([-width, width]), 1e-3)
    assert result.parameters["A0"].status == status


@pytest.mark.parametrize(("width", "has_covariance"), [(1.5, True), (1.75, False)])
def test_the_covariance_is_withheld_where_a_parabola_would_mislead(width, has_covariance):
    """The profile's error is sinh(width) / width times the parabola's, and that is 1.5 at a width of 1.62."""
    options = {"spectrum": fixed_power_law, "fix": "tilt", "priors": {"scale": (1, width)}}
    result = fitkit.fit(surface_points(error=1e3), **options)
    assert_close(result.parameters["scale"].error, np.sinh(width), 1e-3)
    assert np.isfinite(result.covariance.loc["scale", "scale"]) == has_covariance


def test_only_parabolic_intervals_are_called_so():
    notes = [" ".join(fitkit.fit(surface_points(), profile=profile, fix=SHAPE).notes) for profile in (True, False)]
    assert ["parabolic" in text for text in notes] == [False, True]


def test_the_distance_from_zero_is_counted_from_the_best_fit():
    none = plan(model="transport")
    slope = (plan(model="transport", spectrum=KBS.replace(R_c=1e-3)).value - none.value) / none.error_low
    along, across = np.linalg.qr(np.column_stack([slope, np.ones(10)]))[0].T
    data = none.replace(value=none.value + none.error_low * (2 * np.abs(along) + 3 * across))
    result = fitkit.fit(data, model="transport", fix=["A0", *ONLY_A0], free="R_c")
    assert_close([result.chi2, result.parameters["R_c"].sigma_from_zero], [9, 2], 1e-3)


def test_the_energy_range_spans_the_quantiles_of_all_the_sets():
    sets = [fitkit.layout(depth, cos_theta=[1], relative_error=0.05, name=str(depth)) for depth in (1.2, 3)]
    low, high = fitkit.fit(sets, fix=ONLY_A0).energy_range_gev

    def share_below(energy, depth):
        def above(lowest):
            return quad(lambda t: np.exp(t) * sea_level_flux(np.exp(t)), np.log(lowest), 20, epsabs=0)[0]

        return 1 - above(energy) / above(TWO_SLOPES.starting_energy(10, depth))

    assert_close([share_below(low, 1.2), share_below(high, 3)], [0.05, 0.95], 2e-3)


def test_a_profiled_band_keeps_its_two_sides():
    band = fitkit.fit(surface_points(error=0.6), spectrum=power_law, fix={"index": 3.6}).sea_level_spectrum
    assert_close(band.low / band.flux, 1 - 0.6 / np.sqrt(3), 2e-3)
    assert_close(band.high / band.flux, 1 + 0.6 / np.sqrt(3), 2e-3)


def test_no_size_is_given_where_transport_does_not_reach_every_point(monkeypatch):
    monkeypatch.setattr("fitkit.models.transport.model.TRANSPORT_DEPTHS_KMWE", (0.1, 5))
    result = fitkit.fit(plan(), fix=SHAPE)
    assert [(error.sizes, error.flux) for error in result.errors_left_out[:3]] == [({}, None)] * 3
    assert result.shifts_with_transport is None


def test_the_formulas_bias_is_a_warning_only_above_the_error():
    for error, biased in ((0.002, True), (0.05, False)):
        result = fitkit.fit(plan(error, 1.2, model="transport"), fix=SHAPE)
        largest = max(abs(shift) / result.parameters[n].error for n, shift in result.shifts_with_transport.items())
        assert largest > 0.1
        assert (largest > 1) == biased == warned(result, "the formula biases")


def test_the_losses_left_out_are_the_users_own():
    """A loss is raised from the user's scale by the user's error, and one that is held counts as left out."""
    data, others = plan(0.02, 2.3, model="transport"), {"ionisation": 1e-6, "bremsstrahlung": 1e-6, "pair": 1e-6}

    def fitted(scale, fix=(), **errors):
        model = fitkit.Transport({"photonuclear": scale}, errors)
        return fitkit.fit(data, model=model, fix=[*SHAPE, *fix], profile=False)

    held = fitted(1.2, ["loss[photonuclear]"], photonuclear=0.05, **others)
    shift = fitted(1.2 * 1.05).values["gamma"] - held.values["gamma"]
    assert_close(held.errors_left_out[0].sizes["gamma"], abs(shift), 2e-3)


def test_a_depth_nuisance_warns_where_the_model_ends():
    def shallow(true_depth):
        data = fitkit.layout(0.1, cos_theta=[1], relative_error=1e-4, model="transport", depth_error=0.02)
        scaled = data.scaled((0.1 / true_depth) ** 1.5)
        result = fitkit.fit(scaled, model="transport", fix=["A0", *ONLY_A0])
        return result.pulls["depth[layout]"].pull, warned(result, "extrapolated"), warned(result, "the model ends")

    # The transport model starts at 0.1 km w.e., and a nuisance may go 10% further, which is 5 sigma here.
    for true_depth in (0.102, 0.097, 0.092):
        pull, extrapolated, cut_short = shallow(true_depth)
        assert (extrapolated, cut_short) == (pull < 0, pull < -3) == (true_depth < 0.1, true_depth < 0.095)


@pytest.mark.parametrize(
    ("stated", "missing"),
    [
        ({}, "the normalisation or the depth"),
        ({"bundles": "km3net"}, "the normalisation or the depth"),
        ({"norm_error": 0.1}, "the depth"),
        ({"depth_error": 0.01}, "the normalisation"),
        ({"norm_error": 0.1, "depth_error": 0.01}, None),
    ],
)
def test_another_nuisance_does_not_hide_that_an_error_is_missing(stated, missing):
    with quiet():
        notes = fitkit.fit(plan(depth=2.5, medium="sea-water").replace(**stated)).notes
    found = [note.split(" is included")[0] for note in notes if note.startswith("No error of")]
    assert found == ([f"No error of {missing}"] if missing else [])
