"""A site's depth and normalisation as results."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support import SHAPE, assert_close, ignore_caveats

import fitkit

pytestmark = ignore_caveats
SPECTRUM = ["A0", *SHAPE, "gamma"]
ROCK = {"medium": "standard-rock", "threshold": 1, "model": "transport"}


def total(true_kmwe, stated_kmwe):
    plan = fitkit.layout(stated_kmwe, kind="total", relative_error=0.01, name="lab", **ROCK)
    return plan.scaled(fitkit.integrated_flux(true_kmwe, **ROCK) / plan.value)


@pytest.mark.parametrize("stated_kmwe", [1.5, 3.0, 5.0])
def test_one_total_flux_gives_the_depth_from_any_start(stated_kmwe):
    found = fitkit.fit(total(2.9, stated_kmwe), model="transport", fix=SPECTRUM, free="depth").parameters["depth[lab]"]
    slope = np.diff(np.log(fitkit.integrated_flux([2.89, 2.91], **ROCK)))[0] / 0.02
    assert (found.status, found.unit) == ("measured", "km w.e.")
    assert_close(found.value, 2.9, 1e-3)
    assert_close(found.error, 0.01 / abs(slope), 0.02)


def test_the_error_of_a_depth_names_the_spectrum_and_the_losses(tmp_path):
    result = fitkit.fit(total(2.9, 3), model="transport", fix=SPECTRUM, free="depth")
    sizes = {error.source: error.sizes["depth[lab]"] for error in result.errors_left_out}

    def depth_for(spectrum):
        return brentq(
            lambda h: fitkit.integrated_flux(h, spectrum=spectrum, **ROCK) - result.datasets[0].value[0],
            2,
            4,
            rtol=1e-5,
        )

    depths = np.array([depth_for(spectrum) for spectrum in fitkit.SPECTRA.values()])
    assert_close(sizes["spectrum"], np.sqrt(np.mean((depths - 2.9) ** 2)), 0.05)
    floated = result.refit(loss_error="standard").parameters["depth[lab]"].error
    assert_close(np.hypot(sizes["energy losses"], result.parameters["depth[lab]"].error), floated, 0.05)
    assert "The error of depth[lab] leaves out the spectrum" in result.summary()
    result.save(tmp_path / "fit.json")
    assert fitkit.FitResult.load(tmp_path / "fit.json").summary() == result.summary()


def test_a_zenith_distribution_gives_the_depth_and_the_efficiency():
    options = {"cos_edges": np.linspace(0.3, 1, 8), "relative_error": 0.02, "model": "transport", "name": "a$_b"}
    stated = fitkit.layout(2.2, **options)
    data = stated.scaled(0.8 * fitkit.layout(2.4, **options).value / stated.value)
    result = fitkit.fit(data, model="transport", fix=SPECTRUM, free="depth,norm")
    assert_close([result.values["depth[a$_b]"], result.values["norm[a$_b]"]], [2.4, 0.8], 1e-3)
    assert result.nuisances == {}
    result.plot_profile().canvas.draw()


@pytest.mark.parametrize(
    ("data", "quantity"), [(lambda: total(2.9, 3), "depth"), (lambda: fitkit.load("baikal"), "norm")]
)
def test_a_quantity_that_the_spectrum_can_mimic_is_undetermined(data, quantity):
    result = fitkit.fit(data(), model="transport", free=quantity)
    assert result.parameters[f"{quantity}[{result.datasets[0].name}]"].status == "undetermined"


def test_refusals():
    with pytest.raises(fitkit.InputError, match="at the surface"):
        fitkit.fit("l3c", free="depth")
    with pytest.raises(fitkit.RangeError, match=r"drives depth\[lab\] out of the range"):
        fitkit.fit(total(2.9, 3).scaled(1e7), model="transport", fix=SPECTRUM, free="depth")
    with pytest.raises(fitkit.InputError, match="unknown parameter 'depth'"):
        fitkit.fit("baikal", fix="depth")


def test_a_stated_error_that_is_not_used_is_named():
    warnings = fitkit.fit("baikal", fix=SPECTRUM, free="norm").warnings
    assert any("`norm_error` is not used" in text for text in warnings)
