"""Depth-intensity points, against `fitkit.flux` and against sums by hand."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import chi2
from support import KBS, SHAPE, assert_close, ignore_caveats

import fitkit
from fitkit.studies.depth_intensity import intensity_curves, intensity_points

pytestmark = ignore_caveats
TRUTH = KBS.replace(A0=0.2, gamma=2.75)
AREA = pd.DataFrame({"bin": [1, 2, 3], "cos_low": [0.4, 0.6, 0.8], "cos_high": [0.6, 0.8, 1], "area_m2": 100.0})
PLANS = {
    "points": {"depth": 2, "cos_theta": [0.4, 0.7, 1], "relative_error": 0.02, "threshold": [10, 100, 10]},
    "counts": {"depth": 2, "effective_area": AREA, "livetime": "1d", "height": 0.6, "bundles": "km3net"},
    "totals": {"depth": [2, 3, 4], "kind": "total", "relative_error": 0.02},
}


@pytest.mark.parametrize("plan", PLANS)
def test_exact_data_of_any_kind_lie_on_the_true_curve(plan):
    points = fitkit.fit(fitkit.layout(**PLANS[plan], spectrum=TRUTH), fix=SHAPE).depth_intensity("0.1TeV")
    assert_close(
        points.intensity, fitkit.flux(slant_depth=points.slant_depth_kmwe, threshold=100, spectrum=TRUTH), 1e-4
    )
    assert points.row.tolist() == [1, 2, 3]


def test_vertical_intensities_come_back_as_they_were_published():
    data = fitkit.load("macro")
    points = fitkit.fit(data, fix=SHAPE).depth_intensity()
    columns = points[["slant_depth_kmwe", "intensity", "error_low", "error_high"]].to_numpy().T
    assert_close(columns, [data.slant_depth_kmwe, data.value, data.error_low, data.error_high], 1e-12)
    assert points.model_dependence.max() < 1e-12


def test_counts_by_hand_from_a_fresh_and_a_saved_result(tmp_path):
    counts, background = np.array([40, 0, 400]), np.array([5, 3, 20])
    plan = {"effective_area": AREA.assign(area_error_m2=4.0), "livetime": 1e3, "multiplicity": 1.25, "norm_error": 0.1}
    data = fitkit.layout(2, **plan, background=background, background_error=2).replace(value=counts)
    result = fitkit.fit(data, fix=[*SHAPE, "gamma", "A0"])
    result.save(tmp_path / "fit.json")
    points = result.depth_intensity()
    pd.testing.assert_frame_equal(fitkit.FitResult.load(tmp_path / "fit.json").depth_intensity(), points)

    cos = AREA.cos_low.to_numpy()[:, None] + 0.2 * (np.arange(400) + 0.5) / 400
    flux = fitkit.flux(cos, depth=2)
    depth = np.average(2 / cos, axis=1, weights=flux)
    spread = np.sqrt(np.average((2 / cos - depth[:, None]) ** 2, axis=1, weights=flux))
    signal = 1e3 * 100e4 * 2 * np.pi * 0.2 * flux.mean(axis=1) / 1.25
    per_event = fitkit.flux(slant_depth=depth) / signal
    above = chi2.ppf(0.841345, 2 * counts + 2) / 2 - counts
    assert_close(points.slant_depth_kmwe, depth, 1e-4)
    assert_close(points.depth_spread_kmwe, spread, 2e-2)
    assert_close(points.intensity, (counts - background) * per_event, 3e-4)
    assert_close(points.error_high, np.sqrt(above**2 + 2**2 + (0.04 * signal) ** 2) * per_event, 3e-4)
    assert_close(points.correlated_error, np.hypot(0.1, 0.4 * 0.25 / 1.25), 1e-9)


def test_the_stated_dependence_is_what_other_spectra_and_models_do_to_the_points():
    data = fitkit.layout(2, cos_theta=[0.2, 0.5, 1], threshold=[10, 10, 3000], relative_error=0.1)
    changes = [{"spectrum": name} for name in fitkit.SPECTRA]
    changes += [{"model": fitkit.Analytic(cosine="geometric")}, {"model": "transport"}]
    first, *others = (fitkit.fit(data, fix=[*SHAPE, "gamma", "A0"], **change).depth_intensity() for change in changes)
    moves = np.abs([table.intensity / first.intensity - 1 for table in others]).max(axis=0)
    assert_close(first.model_dependence, moves, 1e-6)
    assert f"up to {moves.max():.1%}" in first.attrs["statement"]


def test_points_that_were_left_out_and_spectra_give_no_point():
    deep = fitkit.layout(2, cos_theta=[1, 0.1, 0.5], relative_error=0.1, model="transport")
    surface = fitkit.sample_spectrum("kbs", [1e3, 3e3])
    assert fitkit.fit([surface, deep], fix=SHAPE).depth_intensity().row.tolist() == [1, 3]
    with pytest.raises(fitkit.InputError, match="plot_spectrum"):
        fitkit.fit(surface, fix=SHAPE).depth_intensity()


def test_a_conversion_outside_the_models_range_warns():
    with pytest.warns(fitkit.FitkitWarning, match="as a vertical intensity: the threshold 0.1 GeV"):
        fitkit.fit(fitkit.layout(**PLANS["points"]), fix=SHAPE).depth_intensity(0.1)


def test_with_only_the_normalisation_free_the_band_is_its_error():
    result = fitkit.fit(fitkit.layout(**PLANS["points"]), fix=[*SHAPE, "gamma"])
    (curve,) = intensity_curves(result.record, intensity_points(result.record))
    assert_close(curve.intensity, fitkit.flux(slant_depth=curve.slant_depth_kmwe), 1e-6)
    assert_close(np.log([curve.high / curve.intensity, curve.intensity / curve.low]), 0.02 / np.sqrt(3), 1e-3)


def test_the_plot_has_each_set_and_a_curve_for_each_medium():
    result = fitkit.fit(["amanda", "macro"], fix=SHAPE)
    axes = Figure().subplots()
    assert result.plot_depth_intensity(ax=axes) is axes.figure
    drawn = np.concatenate([bars.lines[0].get_xydata() for bars in axes.containers]).astype(float)
    assert_close(drawn, result.depth_intensity()[["slant_depth_kmwe", "intensity"]], 1e-12)
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels == ["amanda (ice)", "macro (standard-rock)", "fit, in ice", "fit, in standard-rock", "68.3% band"]
