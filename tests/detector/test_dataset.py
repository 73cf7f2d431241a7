"""A dataset keeps every field through its methods, and refuses what it would ignore."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from support import SHAPE, TESTS, assert_close, ignore_caveats, plan, quiet

import fitkit
from fitkit.data.attributes import MAX_COVARIANCE_POINTS, MAX_POINTS
from fitkit.data.overburden import Overburden

pytestmark = ignore_caveats
AREA = pd.DataFrame(
    {"bin": [1, 2, 2, 3], "cos_low": [0.3, 0.4, 0.6, 0.8], "cos_high": [0.5, 0.6, 0.8, 1], "area_m2": [1, 2, 3, 4]}
).assign(energy_low=20, energy_high=np.inf, area_error_m2=0.1)
MAP = Overburden(np.array([0.5, 0.8]), np.array([0.8, 1]), np.array([1.0, 1.0]), np.array([4.0, 3.0]))


def telescope():
    return fitkit.layout(
        "2500m",
        effective_area=AREA,
        livetime="1d",
        height="600m",
        multiplicity=[1.1, 1.2, 1.3],
        background=[1, 2, 3],
        background_error=[0.1, 0.2, 0.3],
        scatter="3%",
        norm_error="10%",
        correlated_errors={"light": {"up": [0.1, 0.2, 0.3], "down": -0.3}},
    ).replace(bin_columns={"energy_reco": [1, 2, np.inf]}, azimuth_deg=[0, 10, 20], threshold_assumed=True)


def laboratory():
    return fitkit.layout(None, kind="total", overburden=MAP, threshold=[1, 10], relative_error="5%")


def saved(data):
    return json.loads(json.dumps(data.to_dict(), allow_nan=False))


@pytest.mark.parametrize("make", [telescope, laboratory])
def test_a_saved_dataset_comes_back_whole(make):
    data = make()
    again = fitkit.Dataset.from_dict(saved(data))
    assert saved(again) == saved(data)
    for item in dataclasses.fields(data):
        before, after = getattr(data, item.name), getattr(again, item.name)
        np.testing.assert_equal(*(vars(side) if hasattr(side, "to_dict") else side for side in (before, after)))


@pytest.mark.parametrize("model", ["analytic", "table", "transport"])
def test_datasets_of_version_1_read_back_equal(model):
    for entry in json.loads((TESTS / "stored" / f"fit-{model}-v1.json").read_text())["datasets"]:
        assert fitkit.Dataset.from_dict(entry["data"]).to_dict() == entry["data"]


def test_select_carries_the_detector_and_numbers_the_bins_again():
    data = telescope()
    chosen = data.select([2, 1])
    assert_close(fitkit.asimov(chosen)[0].value, data.value[[2, 1]], 1e-9)
    assert chosen.effective_area.bin.tolist() == [2, 2, 1]
    assert chosen.background_error.tolist() == [0.3, 0.2]
    assert chosen.correlated_errors["light"].tolist() == [0.3, 0.2]
    assert chosen.correlated_errors_down["light"].tolist() == [-0.3, -0.3]
    assert chosen.bin_columns["energy_reco"].tolist() == [np.inf, 2]


def test_flags_of_zeros_and_ones_are_not_taken_for_indices():
    data, flags = plan(), (np.arange(10) > 3).astype(int)
    with pytest.raises(fitkit.InputError, match="astype"):
        data.select(flags)
    assert len(data.select(np.where(flags))) == len(data.select(flags == 1)) == 6


def test_scaled_keeps_fractions_as_they_are():
    data = plan().replace(relative_error=0.1, scatter=0.02, correlated_errors={"a": 0.1})
    doubled = data.scaled(2)
    assert_close(doubled.error_low, 0.2 * data.value, 1e-12)
    assert (doubled.relative_error[0], doubled.scatter, doubled.correlated_errors["a"][0]) == (0.1, 0.02, 0.1)


def test_a_replaced_depth_or_surface_moves_the_slant_depths():
    data = plan(depth=2)
    assert_close(data.replace(depth_kmwe=2.2).slant_depth_kmwe, plan(depth=2.2).slant_depth_kmwe, 1e-12)
    assert_close(
        data.replace(surface="curved").slant_depth_kmwe, plan(depth=2, surface="curved").slant_depth_kmwe, 1e-9
    )
    assert_close(data.replace(slant_depth_kmwe=1.1 * data.slant_depth_kmwe).depth_kmwe, 2.2, 1e-12)
    assert_close(laboratory().deeper(1.1).overburden.slant_depth_kmwe, [4.4, 3.3], 1e-12)


def test_new_bars_replace_a_relative_error():
    data = plan().replace(relative_error="10%")
    wider = data.replace(error_low=2 * data.error_low, error_high=2 * data.error_high)
    errors = [fitkit.fit(item, fix=SHAPE).parameters["gamma"].error for item in (data, wider)]
    assert_close(errors[1] / errors[0], 2, 0.03)


@pytest.mark.parametrize(
    ("make", "changes", "message"),
    [
        (lambda: plan().replace(surface="given"), {"depth_kmwe": 2}, "has no effect"),
        (plan, {"depth_kmwe": 2, "slant_depth_kmwe": 3}, "contradict"),
        (lambda: plan().replace(covariance=np.eye(10)), {"error_low": 2, "error_high": 2}, "covariance=None"),
        (laboratory, {"slant_depth_kmwe": 5}, "the map gives the depths"),
        (laboratory, {"height_kmwe": 0.1}, "`height`"),
        (telescope, {"energy_gev": 100}, "its own energies"),
        (telescope, {"height_kmwe": 5}, "reaches the surface"),
        (telescope, {"background": [1, -2, 3]}, "background must be zero or more"),
        (telescope, {"background": None}, "no background"),
        (telescope, {"bundles": "mupage"}, "keep one"),
        (telescope, {"multiplicity": 0.8}, "below 1"),
        (telescope, {"livetime_s": None}, "livetime"),
        (telescope, {"exposure_cm2_s_sr": 1}, "leave those out"),
        (telescope, {"correlated_errors_down": {"light": -1}}, "-100%"),
        (telescope, {"correlated_errors": {}}, "only its side"),
        (plan, {"background": 1}, "needs event counts"),
        (plan, {"aperture": "horizontal"}, "total"),
        (plan, {"scatter": 3}, "fraction"),
        (plan, {"norm_error": True}, "True or False"),
        (plan, {"depth": 2}, "or replace depth_kmwe"),
        (plan, {"dept": 2}, "unknown"),
        (plan, {"value": np.ma.array(np.ones(10), mask=np.arange(10) == 2)}, "masked"),
        (plan, {"value": np.ones(MAX_POINTS + 1)}, "at most 100,000"),
    ],
)
def test_what_would_be_ignored_or_misread_is_refused(make, changes, message):
    with pytest.raises(fitkit.InputError, match=message):
        make().replace(**changes)


def test_a_covariance_past_the_limit_is_refused_before_it_is_read():
    size = MAX_COVARIANCE_POINTS + 1
    where = {"cos_theta": 1, "slant_depth_kmwe": 2, "energy_gev": 10}
    with pytest.raises(fitkit.InputError, match="at most 4,000"):
        fitkit.Dataset(name="large", value=np.ones(size), covariance=np.broadcast_to(1.0, (size, size)), **where)


def test_a_singular_covariance_is_refused_and_a_rounded_one_does_not_pass_in_silence():
    data = plan()
    for seed in range(30):
        replicas = np.cov((data.value * np.random.default_rng(seed).normal(1, 0.03, (10, 10))).T)
        with pytest.raises(fitkit.InputError, match="not positive definite"):
            data.replace(covariance=replicas)
        try:
            said = data.replace(covariance=np.char.mod("%.5g", replicas).astype(float)).warnings[-1]
        except fitkit.InputError as error:
            said = str(error)
        assert "nearly singular" in said or "not positive definite" in said
    correlated = np.diag((0.01 * data.value) ** 2) + 0.3**2 * np.outer(data.value, data.value)
    assert data.replace(covariance=correlated).warnings == ()


def test_layout_reads_units_as_load_does():
    written = fitkit.layout("1400m", cos_theta=[0.5, 1], relative_error="5%", threshold="1TeV", medium="ice")
    depth = 1.4 * written.medium.density_g_cm3
    assert_close(written.value, fitkit.flux([0.5, 1], depth=depth, threshold=1e3, medium="ice"), 1e-12)
    assert_close(written.error_low, 0.05 * written.value, 1e-12)
    assert len(fitkit.layout(2, cos_theta=np.arange(0.2, 1.01, 0.1), relative_error=0.1)) == 9


def test_layout_pairs_one_angle_with_many_depths_or_thresholds():
    with quiet():
        vertical = fitkit.layout([2, 3], kind="vertical", relative_error=0.1)
        assert_close(vertical.value, fitkit.flux(depth=[2, 3]), 1e-12)
        inclined = fitkit.layout(2, cos_theta=0.5, threshold=[10, 100], relative_error=0.1)
        assert_close(inclined.value, fitkit.flux(0.5, depth=2, threshold=[10, 100]), 1e-12)
