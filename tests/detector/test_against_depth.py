"""Measurements against depth: rates in Hz, a live time for each row, and bins of depth."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import roots_legendre

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore:.*the paper states the accuracy")

FIXED = ["B0", "E_pi", "E_K"]
DEPTHS = np.array([2.0, 2.2, 2.5, 2.9, 3.4])
LIVETIME_S = np.array([1e4, 3e4, 2e4, 8e4, 5e4])
AREA = pd.DataFrame({"bin": [1, 2, 3, 4, 5], "cos_low": 0.5, "cos_high": 1.0, "area_m2": 90.0})
EDGES = np.array([2.0, 4.0, 6.0, 8.0])
BINS = {"slant_depth_low": EDGES[:-1], "slant_depth_high": EDGES[1:]}


def mean(function, low, high):
    places, weights = roots_legendre(24)
    return np.dot(weights, function(low + (high - low) * (places + 1) / 2)) / 2


def flux(depth, cos_theta=1.0):
    return np.asarray(fitkit.flux(depth=depth, cos_theta=cos_theta)).ravel()


def rates_hz():
    return np.array([90e4 * np.pi * mean(lambda cos, h=depth: flux(h, cos), 0.5, 1) for depth in DEPTHS])


def load(**columns):
    return fitkit.load({"depth": DEPTHS, **columns}, effective_area=AREA)


def assert_gives_the_truth(data, rtol=1e-3):
    """The values were summed from the default spectrum, so a fit that moves nothing but A0 must return it."""
    result = fitkit.fit(data, fix=[*FIXED, "gamma"])
    assert result.parameters["A0"].value == pytest.approx(0.175, rel=rtol)
    assert result.chi2 < 0.02
    return result


def test_rates_with_bars_in_any_unit():
    rates = rates_hz()
    data = load(rate_hz=rates, rate_err=0.02 * rates)
    assert (data.kind, data.livetime_s) == ("rate", None)
    assert_gives_the_truth(data)
    per_day = load(**{"rate [1/day]": 86400 * rates, "error [Hz]": 0.02 * rates})
    np.testing.assert_allclose([per_day.value, per_day.error_low], [data.value, data.error_low], rtol=1e-12)
    planned = fitkit.layout(DEPTHS, effective_area=AREA, relative_error="2%")
    np.testing.assert_allclose(planned.value, rates, rtol=1e-4)


def test_a_live_time_for_each_row():
    counts = np.round(rates_hz() * LIVETIME_S)
    data = load(counts=counts, **{"livetime [h]": LIVETIME_S / 3600})
    assert_gives_the_truth(data)
    np.testing.assert_allclose(data.select([3, 1]).livetime_s, LIVETIME_S[[3, 1]])
    assert load(rate_hz=counts / LIVETIME_S, livetime_s=LIVETIME_S).value.tolist() == counts.tolist()
    planned = fitkit.layout(DEPTHS, effective_area=AREA, livetime=LIVETIME_S)
    np.testing.assert_allclose(planned.value, rates_hz() * LIVETIME_S, rtol=1e-4)
    given = fitkit.load({"depth": DEPTHS, "counts": counts}, effective_area=AREA, livetime=LIVETIME_S)
    assert given.livetime_s.tolist() == LIVETIME_S.tolist()


def test_the_error_of_the_area_widens_the_bars_of_rates():
    def error(area, relative_error):
        data = fitkit.layout(DEPTHS, effective_area=area, relative_error=relative_error)
        return fitkit.fit(data, fix=[*FIXED, "gamma"]).parameters["A0"].error

    assert error(AREA.assign(area_error_m2=3.6), 0.03) == pytest.approx(error(AREA, 0.05), rel=1e-2)


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"rate": 1.0, "error": 0.1}, "has no unit"),
        ({"rate_hz": 1.0}, "have no errors"),
        ({"rate_hz": 1.0, "livetime": 100}, "has no unit of livetime"),
        ({"counts": 1, "livetime_s": 0}, "is no live time"),
        ({"rate_hz": 1.0, "error": 0.1, "background": 0.2}, "a background is a number of events"),
    ],
)
def test_what_leaves_a_rate_open_is_refused(columns, advice):
    with pytest.raises(fitkit.InputError, match=advice):
        load(**columns)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"rate_hz": 0.123456, "livetime_s": 100}, "no whole number"),
        ({"rate_hz": 1.5, "livetime_s": 1e7}, "worth more than its Poisson error"),
        ({"rate_hz": 1.5, "error": 0.1, "livetime_s": 1e7}, "the live time is not used"),
    ],
)
def test_rates_that_are_no_plain_counts_say_so(columns, words):
    with pytest.warns(fitkit.FitkitWarning, match=words):
        load(**columns)


def test_rates_and_live_times_need_an_area():
    with pytest.raises(fitkit.InputError, match="effective_area"):
        fitkit.load({"depth": DEPTHS, "rate_hz": 1.0, "error": 0.1})
    with pytest.warns(fitkit.FitkitWarning, match="'livetime_s' is not used"):
        fitkit.load({"cos_theta": [1.0], "flux": 7e-8, "error": "5%", "livetime_s": 10}, depth=2.2)


def means(function):
    return np.array([mean(function, low, high) for low, high in zip(*BINS.values(), strict=True)])


def test_a_bin_of_slant_depth_is_averaged_over():
    expected = means(flux)
    assert (expected / flux(EDGES[:-1] + 1) > 1.15).all()
    data = fitkit.load({**BINS, "flux": expected, "error": "1%"}, kind="vertical")
    assert_gives_the_truth(data, 1e-4)
    planned = fitkit.layout(None, depth_edges=EDGES, kind="vertical", relative_error=0.01)
    np.testing.assert_allclose(planned.value, expected, rtol=1e-4)
    for moved in data.deeper(1.1), data.replace(slant_depth_kmwe=1.1 * data.slant_depth_kmwe):
        np.testing.assert_allclose(moved.slant_high_kmwe, 1.1 * EDGES[1:])


def test_bins_of_slant_depth_under_a_mountain_hold_at_every_angle():
    expected = means(lambda slants: [mean(lambda cos, x=x: flux(x * cos, cos), 0.8, 1) for x in slants])
    assert_gives_the_truth(fitkit.load({**BINS, "cos_theta": "0.8-1", "flux": expected, "error": "1%"}), 1e-4)


def test_bins_of_slant_depth_under_a_flat_surface_are_bins_of_the_angle():
    cosines = {"cos_low": 2 / EDGES[1:], "cos_high": 2 / EDGES[:-1]}
    expected = [mean(lambda cos: flux(2.0, cos), low, high) for low, high in zip(*cosines.values(), strict=True)]
    table = {**BINS, "flux": expected, "error": "1%"}
    assert_gives_the_truth(fitkit.load(table, depth=2.0, kind="angular"), 1e-4)
    assert_gives_the_truth(fitkit.load({**table, **cosines}), 1e-4)


def test_rates_in_bins_of_vertical_depth():
    low, high = DEPTHS - 0.1, DEPTHS + 0.4

    def rate_hz(depths):
        return [90e4 * np.pi * mean(lambda cos, h=depth: flux(h, cos), 0.5, 1) for depth in depths]

    rates = [mean(rate_hz, *edges) for edges in zip(low, high, strict=True)]
    table = {"depth_low": low, "depth_high": high, "rate_hz": rates, "error": "1%"}
    assert_gives_the_truth(fitkit.load(table, effective_area=AREA), 1e-4)


@pytest.mark.parametrize(
    "layout",
    [
        {"depth": DEPTHS, "effective_area": AREA, "relative_error": 0.02},
        {"depth": DEPTHS, "effective_area": AREA, "livetime": LIVETIME_S},
        {"depth": None, "depth_edges": EDGES, "kind": "vertical", "relative_error": 0.02},
    ],
)
def test_all_of_it_is_saved_thrown_and_drawn_against_depth(layout, tmp_path):
    data = fitkit.layout(**layout)
    result = fitkit.fit(data, fix=FIXED)
    result.save(tmp_path / "fit.json")
    for fitted in result, fitkit.FitResult.load(tmp_path / "fit.json"):
        points = fitted.depth_intensity()
        np.testing.assert_allclose(points.intensity, flux(points.slant_depth_kmwe.to_numpy()), rtol=1e-3)
        assert fitted.datasets[0].to_dict() == data.to_dict()
    assert "depth" in data.traits.axis(data).name
