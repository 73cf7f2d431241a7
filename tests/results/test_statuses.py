"""Statuses, warnings and what is computed when, for every family of spectra."""

import numpy as np
import pytest
from results.straight_line import fixed_power_law, power_law, surface_points
from scipy import stats
from support import KBS, SHAPE, assert_close, ignore_caveats, plan, warned

import fitkit
from fitkit.fitting.results.findings import ParameterEstimate


def topics(result):
    return [warning.topic for warning in result.record.warnings]


FAMILIES = {"scaled": (fixed_power_law, "tilt"), "function": (power_law, "index")}


@pytest.mark.parametrize(("spectrum", "slope"), FAMILIES.values(), ids=FAMILIES)
def test_any_spectrum_has_the_errors_and_band_of_a_straight_line(spectrum, slope):
    result = fitkit.fit(surface_points(), spectrum=spectrum)
    assert [item.status for item in result.parameters.values()] == ["measured", "measured"]
    assert_close(result.parameters[slope].error, 0.01 / np.sqrt(2), 5e-3)
    quoted = result.sea_level_spectrum.narrowest
    assert_close([quoted.energy_gev, quoted.flux], [1e3 * np.e, 1.2e-10 * np.exp(-3.6)], 1e-4)
    assert_close(np.log(quoted.high / quoted.low) / 2, 0.01 / np.sqrt(3), 5e-3)
    band = result.sea_level_spectrum
    assert_close(np.log(band.high / band.low)[[0, -1]] / 2, 0.01 * np.sqrt(1 / 3 + 1 / 2), 5e-3)
    assert [error.source for error in result.errors_left_out] == ["shape"]
    assert (result.shifts_with_transport, result.tension) == (None, None)
    assert (result.scale_factor, result.own_parameters) == (None, {})


@pytest.mark.parametrize(("spectrum", "slope"), FAMILIES.values(), ids=FAMILIES)
def test_any_spectrum_has_a_tension(spectrum, slope):
    result = fitkit.fit([surface_points("a"), surface_points("b", size=1.26e-10)], spectrum=spectrum)
    fall = 3 * 0.05**2 / (1 + 1.05**2) / 0.01**2
    assert_close(result.tension.delta_chi2, fall, 1e-4)
    assert_close(result.tension.p_value, stats.chi2.sf(fall, 2), 1e-2)
    assert_close(result.own_parameters["b"][slope].error, 0.01 / np.sqrt(2), 5e-3)
    assert topics(result) == ["poor fit", "tension"]
    assert warned(result, f"scale factor is {np.sqrt(fall / 4):.2f}")


def test_a_tension_beyond_the_smallest_float_keeps_its_size():
    sets = [surface_points("a"), surface_points("b", size=2.4e-10)]
    tension = fitkit.fit(sets, spectrum=fixed_power_law).tension
    # With two degrees of freedom the chance is exp(-chi2 / 2).
    assert_close(np.log(2) + stats.norm.logsf(tension.sigma), -tension.delta_chi2 / 2, 1e-9)
    assert tension.p_value == 0


def test_a_set_of_one_point_adds_one_degree_of_freedom_to_the_tension():
    sets = [surface_points("a"), surface_points("b", size=1.3e-10).select([1])]
    tension = fitkit.fit(sets, spectrum=fixed_power_law).tension
    assert (tension.ndof, tension.datasets["a"].ndof) == (1, 1)
    assert_close(tension.sigma, np.sqrt(tension.delta_chi2), 1e-9)


@pytest.mark.parametrize(
    ("error", "status"),
    [(0.002, "measured"), (0.0095, "measured"), (0.0105, "prior-dominated"), (0.1, "prior-dominated")],
)
def test_a_prior_dominates_when_it_is_narrower_than_the_data(error, status):
    options = {"spectrum": fixed_power_law, "priors": {"tilt": (0.1, 0.01 / np.sqrt(2))}}
    assert fitkit.fit(surface_points(error=error), **options).parameters["tilt"].status == status


@pytest.mark.parametrize(("error", "status"), [(0.65, "measured"), (0.75, "undetermined")])
def test_a_slope_is_undetermined_when_its_interval_is_wider_than_one(error, status):
    tilt = fitkit.fit(surface_points(error=error), spectrum=fixed_power_law, profile=False).parameters["tilt"]
    assert (tilt.status, tilt.error is None) == (status, status == "undetermined")
    assert_close(np.ptp(tilt.interval), np.sqrt(2) * error, 1e-3)


def test_a_parameter_near_zero_is_never_measured():
    assert ParameterEstimate(0.00094, 0.00098, (1e-5, 0.00197), "undetermined", 0.0026, 1.01).compatible_with_zero
    options = {"model": "transport", "fix": SHAPE, "free": "R_c"}
    for ratio, lowest, highest, status in (
        (1e-3, 1, 1.6, "undetermined"),
        (2e-3, 2.5, 3, "undetermined"),
        (3e-3, 3, 4, "measured"),
    ):
        result = fitkit.fit(plan(0.01, 2.3, model="transport", spectrum=KBS.replace(R_c=ratio)), **options)
        found = result.parameters["R_c"]
        assert lowest < found.sigma_from_zero < highest
        assert (found.status, found.interval[0] > 0) == (status, True)
        assert result.to_dataframe().loc["R_c", "upper_limit"] == found.upper_limit > found.interval[1]


def test_optional_parameters_show_only_when_they_play_a_part():
    def names(**options):
        return list(fitkit.fit(plan(model="transport"), model="transport", profile=False, fix=SHAPE, **options).values)[
            5:
        ]

    assert names() == []
    assert names(values={"R_c": 1e-4}) == ["R_c"]
    assert names(values={"delta_gamma": 0.4}) == names(free="delta_gamma") == ["E_knee", "delta_gamma"]


def test_losses_that_float_are_not_left_out():
    def size(**options):
        errors = fitkit.fit(plan(0.02, 2.3, model="transport"), model="transport", fix=SHAPE, **options).errors_left_out
        return next((error.sizes["gamma"] for error in errors if error.source == "energy losses"), None)

    assert size(loss_error="standard") is None
    assert size(loss_error={"photonuclear": 0.15}) < size() / 2
    assert_close(size(loss_error={"photonuclear": 0.15}, systematics=False), size(), 1e-3)


def test_a_depth_nuisance_is_given_in_km():
    result = fitkit.fit("amanda")
    depth, pull = result.nuisances["depth[amanda]"], result.pulls["depth[amanda]"]
    assert depth.unit == "km w.e."
    assert_close([depth.value, depth.error], 1.59 * pull.factor * np.array([1, 0.02 * pull.error]), 1e-9)
    assert_close(depth.prior_error, 0.02 * 1.59, 1e-9)
    row = result.to_dataframe("nuisances").loc["depth[amanda]"]
    assert (row.value, row.error, row.pull) == (depth.value, depth.error, pull.pull)
    assert (row.impact_A0, row.impact_gamma) == (depth.impacts["A0"], depth.impacts["gamma"])
    held = result.refit(fix={"depth[amanda]": 1}).nuisances["depth[amanda]"]
    assert (held.fixed, held.error, held.impacts) == (True, 0, {})
    assert_close(held.value, 1.59 * np.exp(0.02), 1e-12)


@ignore_caveats
def test_a_surface_fit_says_when_it_needs_the_air_and_then_quotes_the_flux_at_the_ground():
    without, with_air = fitkit.fit("l3c-full"), fitkit.fit("l3c-full", air=True)
    assert "air=True" in repr(without).splitlines()[0]
    assert [each.record.outside_surface_range for each in (without, with_air, fitkit.fit("l3c"))] == [
        True,
        False,
        False,
    ]
    quoted = with_air.flux_to_quote
    place = {"slant_depth": 0, "threshold": quoted.energy_gev, "differential": True, "spectrum": with_air.spectrum}
    assert_close(quoted.flux, fitkit.flux(**place, air=True), 1e-9)
    assert quoted.flux < 0.97 * fitkit.flux(**place)


def test_reading_the_values_computes_no_diagnostic():
    result = fitkit.fit(["amanda", "antares"])
    assert result.values["gamma"] == result.parameters["gamma"].value
    assert not {"_curvature", "tension", "warnings", "_refits"} & set(vars(result.record))
    assert result.warnings
    assert not {"errors_left_out", "own_parameters", "sea_level_spectrum"} & set(vars(result.record))


def test_an_earlier_result_is_a_prior_unless_it_is_undetermined():
    options = {"spectrum": fixed_power_law}
    earlier = fitkit.fit(surface_points("a"), **options)
    later = fitkit.fit(surface_points("b"), priors=earlier, **options)
    assert_close(later.covariance, earlier.covariance / 2, 1e-3)
    with pytest.raises(fitkit.InputError, match="leaves scale undetermined"):
        fitkit.fit(surface_points().select([1]), **options).as_prior()


@pytest.mark.parametrize(
    ("name", "level", "text"), [("gama", 0.9, "gamma"), ("B0", 0.9, "free"), ("gamma", 95, "0.95")]
)
def test_a_bad_interval_is_refused(name, level, text):
    with pytest.raises(fitkit.InputError, match=text):
        fitkit.fit(plan(), fix=SHAPE).interval(name, level)
