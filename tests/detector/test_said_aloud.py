"""Inputs that would give a wrong number at a good chi2 draw a warning or a refusal."""

import numpy as np
import pandas as pd
import pytest
import support
import uproot
from hist import Hist, axis

import fitkit

pytestmark = support.ignore_caveats
COUNTS = pd.DataFrame({"cos_low": [0.4, 0.6, 0.8], "cos_high": [0.6, 0.8, 1], "counts": [400, 1200, 2100]})


def test_an_exposure_is_not_paired_by_place_with_sorted_data():
    exposure = pd.Series([1e10, 2e10, 3e10])
    assert list(fitkit.load(COUNTS, depth=2.6, exposure=exposure).exposure_cm2_s_sr) == list(exposure)
    with pytest.raises(fitkit.InputError, match="another order"):
        fitkit.load(COUNTS[::-1], depth=2.6, exposure=exposure)
    advised = fitkit.load(COUNTS[::-1].assign(exposure=exposure), depth=2.6)
    assert dict(zip(advised.value, advised.exposure_cm2_s_sr, strict=True)) == {400: 1e10, 1200: 2e10, 2100: 3e10}


@pytest.mark.parametrize(("last", "warns"), [(0.7, False), (0.2, True)])
def test_counts_in_a_flow_bin_draw_a_warning(last, warns):
    counts = Hist(axis.Regular(2, 0.4, 1, name="cos_theta")).fill([0.5, 0.9, 0.9, last])
    assert any("overflow" in text for text in fitkit.load(counts, depth=2.6, exposure=1e8).warnings) == warns


@pytest.mark.parametrize(("name", "warns"), [("area [m2]", False), ("area", True), (None, True)])
def test_a_root_area_that_lost_its_unit_draws_a_warning(name, warns, tmp_path):
    axes = axis.Regular(3, 0.4, 1, name="cos_true"), axis.Variable([20, 1e7], name="energy_true")
    area = Hist(*axes, name=name, label="area [cm2]")
    area[...] = np.full((3, 1), 1000.0)
    with uproot.recreate(tmp_path / "area.root") as file:
        file["cells"] = area
    data = fitkit.load(COUNTS, effective_area=f"{tmp_path}/area.root:cells", depth=2.6, livetime="1d")
    assert any("in m2" in text for text in data.warnings) == warns


@pytest.mark.parametrize(("second_cos", "warns"), [(0.9, True), (0.91, False)])
def test_bundles_without_their_event_draw_a_warning_with_any_generator(second_cos, warns):
    muons = {"bin": 1, "cos_true": [0.9, second_cos], "energy_true": [100, 120], "depth_true": 2.2, "rate_hz": 0.1}
    data = fitkit.load(COUNTS[2:], effective_area=pd.DataFrame(muons), generator="kbs", livetime="1d")
    assert any("no column event" in text for text in data.warnings) == warns


@pytest.mark.parametrize("runs", [[7, 7, 8], ["a", "a", "b"]])
def test_events_of_two_runs_may_have_one_number(runs):
    muons = pd.DataFrame({"bin": 1, "cos_true": 0.9, "energy_true": [100, 120, 110], "depth_true": 2.2, "rate_hz": 0.1})
    merged = fitkit.effective_area(muons.assign(event=1, run_id=runs), generator="kbs")
    pd.testing.assert_frame_equal(merged, fitkit.effective_area(muons.assign(event=[1, 1, 2]), generator="kbs"))


@pytest.mark.parametrize(("generator", "warns"), [("kbs", True), ("km3net", False)])
def test_a_scan_says_that_it_moves_the_generator(generator, warns):
    muons = {"bin": [1], "cos_true": [0.9], "energy_true": [100], "depth_true": [2.2], "rate_hz": [0.1]}
    data = fitkit.load(COUNTS[2:], effective_area=muons, generator=generator, livetime="1d")
    scan = fitkit.scan(data, "surface", ["curved"], fix="B0,E_pi,E_K,gamma", workers=1)
    assert scan.to_dataframe()["valid"].all()
    assert any("carries the `generator`" in text for text in scan.warnings) == warns
