"""A prediction's band against finite differences of `flux`, and against profiles."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq, minimize_scalar
from support import KBS, SHAPE, assert_close, central_difference, ignore_caveats, plan, quiet

import fitkit

pytestmark = ignore_caveats
NAMES = ["A0", "B0", "E_pi", "E_K", "gamma"]


@pytest.fixture(scope="module")
def result():
    with quiet():
        return fitkit.fit(plan(norm_error=0.1, model="transport"), model="transport")


def band_by_hand(result, flux):
    """One sigma of ln(flux), from the covariance of the physical parameters."""
    best = np.array([result.values[name] for name in NAMES])
    slopes = central_difference(
        lambda x: np.log(flux(KBS.replace(**dict(zip(NAMES, x, strict=True))))), best, 1e-4 * best
    )
    return np.sqrt(np.einsum("ip,ij,jp->p", slopes, result.covariance.loc[NAMES, NAMES].to_numpy(), slopes))


@pytest.mark.parametrize(
    "where",
    [
        {"cos_theta": [1, 0.5], "depth": 3.5},
        {"cos_theta": [1, 0.3], "depth": 0, "threshold": 2000, "differential": True},
        {"depth": [1, 2], "integrate": True, "aperture": "horizontal", "medium": "standard-rock"},
    ],
)
def test_the_band_is_the_covariance_carried_in_logarithms(result, where):
    name = "integrated_flux" if where.get("integrate") else "flux"

    def flux(spectrum):
        return fitkit.flux_table(**where, spectrum=spectrum, model="transport")[name].to_numpy()

    points, sigma = result.predict(**where), band_by_hand(result, flux)
    assert_close(points[name], flux(result.spectrum), 1e-12)
    assert_close(np.log(points[f"{name}_high"] / points[name]), sigma, 1e-4)
    assert_close(np.log(points[name] / points[f"{name}_low"]), sigma, 1e-4)


def test_the_band_is_the_profile_interval_of_the_flux():
    data = plan()
    fit = fitkit.fit(data, fix=SHAPE)

    def least_chi2(wanted):
        def chi2(gamma):
            spectrum = KBS.replace(gamma=gamma)
            scale = wanted / fitkit.flux(depth=3, spectrum=spectrum)
            spectrum = spectrum.replace(A0=scale * KBS.A0)
            model = fitkit.flux(data.cos_theta, slant_depth=data.slant_depth_kmwe, spectrum=spectrum)
            return np.sum(((model - data.value) / (0.03 * model)) ** 2)

        return minimize_scalar(chi2, bounds=(2.6, 2.85), method="bounded").fun

    (point,) = fit.predict(depth=3).itertuples()
    for edge, factor in ((point.flux_low, 0.9), (point.flux_high, 1.1)):
        by_hand = brentq(lambda flux: least_chi2(flux) - 1, point.flux, factor * point.flux, xtol=1e-15)
        assert_close(edge - point.flux, by_hand - point.flux, 0.03)


def test_floated_losses_cancel_at_the_data_and_widen_the_band_elsewhere():
    data = plan(0.02, model="transport")
    data = data.replace(value=data.value * data.cos_theta**0.1)
    fixed, floated = (fitkit.fit(data, model="transport", loss_error=size) for size in (None, "standard"))

    def width(fit, **where):
        (point,) = fit.predict(**where).itertuples()
        return np.log(point.flux_high / point.flux_low)

    surface = {"depth": 0, "threshold": 3000, "differential": True}
    errors = {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
    moved = [
        fitkit.fit(data, model=fitkit.Transport(loss_scales={process: 1 + error})).predict(**surface).flux[0]
        for process, error in errors.items()
    ]
    shifts = np.log(np.array(moved) / fixed.predict(**surface).flux[0])
    # The data constrain the losses a little, so each shift counts with the covariance after the fit.
    names = [f"loss[{process}]" for process in errors]
    covariance = np.array([[floated.minuit.covariance[row, column] for column in names] for row in names])
    from_losses = 2 * np.sqrt(shifts @ covariance @ shifts)
    assert_close(width(floated, **surface), np.hypot(width(fixed, **surface), from_losses), 0.03)
    assert width(floated, cos_theta=0.6, depth=1.5) < 1.1 * width(fixed, cos_theta=0.6, depth=1.5)
    assert abs(floated.nuisances["loss[photonuclear]"].value - 1) > 0.005
    assert_close(floated.predict(data.cos_theta, depth=1.5).flux, floated.to_dataframe("points").model, 3e-4)
    assert "energy losses" in " ".join(fixed.predict(depth=2).attrs["notes"])
    assert "energy losses" not in " ".join(floated.predict(depth=2).attrs["notes"])


def test_a_free_prompt_flux_opens_the_band_upward_at_high_energy():
    fit = fitkit.fit(plan(model="transport"), model="transport", free="R_c")
    (point,) = fit.predict(depth=0, threshold=1e6, differential=True).itertuples()
    assert np.log(point.flux_high / point.flux) > 1.5 * np.log(point.flux / point.flux_low)


def test_what_the_data_do_not_determine_has_no_band(cli, tmp_path):
    fitkit.fit(fitkit.layout(2, cos_theta=[1.0, 0.999], relative_error=0.2), fix=SHAPE).save(tmp_path / "fit.json")
    run = cli("flux", "--from-fit", tmp_path / "fit.json", "--depth", 0, "--threshold", "1e3,1e7", "--differential")
    assert "open" in run.out
    assert "do not determine" in run.err


def test_the_command_gives_the_same_from_a_saved_fit(result, cli, tmp_path):
    result.save(tmp_path / "fit.json")
    run = cli("flux", "--from-fit", tmp_path / "fit.json", "--depth", "3500m", "--integrate", "--json")
    expected = result.predict(depth=3.5, integrate=True).iloc[0]
    assert_close([run.json["points"][0][name] for name in expected.index], expected, 1e-7)
    for flags in (["--air"], ["--set", "gamma=2.8"], ["--spectrum", "lvd"], ["--model", "analytic"]):
        assert cli("flux", "--from-fit", tmp_path / "fit.json", "--depth", 2, *flags).status == 2


def test_warnings(result):
    def warned(fit, **where):
        return " ".join(fit.predict(**where).attrs["warnings"])

    (provenance,) = result.predict(depth=2).attrs["warnings"]
    assert "pseudo-data" in provenance
    assert "that the data probe" in warned(result, depth=0, threshold=1e6, differential=True)
    assert "in the fit if there is one" in warned(result, depth=0.2)
    joint = fitkit.fit(["amanda", "antares"])
    assert "are in ice and sea-water" in warned(joint, depth=2)
    assert "are in ice" not in warned(joint, depth=2, medium="water")
    assert "the fit is poor" in warned(joint, depth=2)
    assert "the fit used the analytic model" in warned(joint, depth=2, model="transport")


def test_the_plot_draws_the_prediction(result):
    axes, cos = Figure().subplots(), [1, 0.3, 0.6]
    result.plot_prediction(cos, depth=2, ax=axes)
    points = result.predict(sorted(cos), depth=2)
    assert_close(axes.lines[0].get_xydata(), points[["cos_theta", "flux"]], 1e-12)
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert_close([band.min(), band.max()], [points.flux_low.min(), points.flux_high.max()], 1e-12)
    with pytest.raises(fitkit.InputError, match="a curve needs"):
        result.plot_prediction(depth=[1, 2], threshold=[10, 20])
