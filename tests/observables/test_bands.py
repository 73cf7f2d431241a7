"""The band of a prediction, against fluxes and fits in which each cause is moved by hand."""

import numpy as np
import pytest
from support import SHAPE, assert_close, ignore_caveats

import fitkit

pytestmark = ignore_caveats

STANDARD = {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
SITE = {"depth": 3.1, "medium": "standard-rock", "integrate": True}


def half_range(flux_at, error):
    return abs(np.log(flux_at(np.exp(error)) / flux_at(np.exp(-error)))) / 2


def said(**options):
    return " ".join(fitkit.flux_table(**options).attrs["warnings"])


@pytest.fixture(scope="module")
def data():
    return fitkit.layout(2, cos_theta=np.linspace(0.35, 1, 12), relative_error=0.02, model="transport")


def test_a_flux_without_a_fit_gets_a_band_from_the_depth_and_the_losses():
    def flux(depth=3.1, **scales):
        return fitkit.integrated_flux(depth, medium="standard-rock", model="transport", loss_scale=scales)

    row = fitkit.flux_table(**SITE, model="transport", depth_error="2%", loss_error="standard").iloc[0]
    depth = half_range(lambda factor: flux(3.1 * factor), 0.02)
    losses = np.linalg.norm(
        [half_range(lambda k, name=name: flux(**{name: k}), error) for name, error in STANDARD.items()]
    )
    assert_close([row.band_depth, row.band_losses], [depth, losses], 0.01)
    width = np.hypot(depth, losses)
    assert_close([row.integrated_flux_low, row.integrated_flux_high], flux() * np.exp([-width, width]), 1e-3)


def test_an_error_leaves_the_model_and_the_flux_as_they_are():
    table = fitkit.flux_table(depth=2, loss_error="standard")
    assert table.flux[0] == fitkit.flux(depth=2)
    assert_close(
        table.band_losses, fitkit.flux_table(depth=2, loss_error="standard", model="transport").band_losses, 1e-9
    )
    assert "spectrum's own error" in table.attrs["notes"][-1]


@pytest.mark.parametrize("model", ["analytic", "transport"])
def test_losses_that_a_fit_held_give_the_band_of_a_fit_that_floats_them(data, model):
    held = fitkit.fit(data, model=model, profile=False)
    floated = fitkit.fit(data, model="transport", loss_error="standard", profile=False)
    for where in (SITE, {"depth": [0.5, 2, 8]}, {"depth": 0, "threshold": 2000, "differential": True}):
        added, right = held.predict(model="transport", loss_error="standard", **where), floated.predict(**where)
        np.testing.assert_allclose(added.band_losses, right.band_losses, rtol=0.06, atol=3e-4)
        if model == "transport":
            assert_close(added.band_spectrum, right.band_spectrum, 0.06)
    # At the data's own depth, the shift of the spectrum makes up for the losses.
    assert held.predict(0.7, depth=2, loss_error="standard").band_losses[0] < 0.002


def test_floated_losses_count_once(data):
    result = fitkit.fit(data, model="transport", loss_error="standard", profile=False)
    plain, again = result.predict(**SITE), result.predict(**SITE, loss_error="standard", depth_error=0.02)
    assert_close(again.band_losses, plain.band_losses, 1e-12)
    parts = again[["band_spectrum", "band_losses", "band_depth"]].to_numpy()
    assert_close(np.log(again.integrated_flux_high / again.integrated_flux), np.linalg.norm(parts), 1e-9)
    assert "not used for pair" in " ".join(result.predict(**SITE, loss_error={"pair": 0.1}).attrs["warnings"])


def test_a_band_carries_the_caveats_of_its_fit(cli):
    joint = fitkit.fit(["baikal", "amanda"], fix=SHAPE, profile=False)
    table = joint.predict(depth=2)
    carried = [text for text in joint.record.warnings if text.topic in ("tension", "provenance")]
    assert carried
    assert all(f"the fit: {text.short}" in table.attrs["warnings"] for text in carried)
    assert all(words in table.attrs["notes"][-1] for words in ("formula's bias", "energy losses", "site's depth"))
    world = cli(
        *[
            "flux",
            "--integrate",
            "--depth",
            "3.1",
            "--medium",
            "standard-rock",
            "--from-fit",
            "world",
            "--depth-error",
            "2%",
            "--json",
        ]
    )
    assert any(text.startswith("the fit: ") for text in world.json["warnings"])
    assert_close(world.json["points"][0]["band_depth"], fitkit.flux_table(**SITE, depth_error=0.02).band_depth[0], 0.05)


def test_a_saved_function_keeps_its_lopsided_band(tmp_path):
    def own(energy_gev, cos_theta, a=18.0, b=2.7):
        return a * energy_gev**-b / (100 + energy_gev * np.hypot(cos_theta, 0.12))

    errors = {"q": {"up": np.linspace(0.02, 0.1, 6), "down": -np.linspace(0.05, 0.3, 6)}}
    options = {"model": "transport", "spectrum": own}
    totals = fitkit.layout(
        [1.6, 2, 2.5, 3, 4, 4.5], kind="total", correlated_errors=errors, relative_error=0.02, **options
    )
    fresh = fitkit.fit(totals, profile=False, **options)
    fresh.save(tmp_path / "fit.json")
    saved = fitkit.FitResult.load(tmp_path / "fit.json").predict(0.5, depth=3)
    edges = ["flux_low", "flux_high"]
    assert_close(saved[edges].to_numpy(), fresh.predict(0.5, depth=3)[edges].to_numpy(), 5e-3)
    assert "without its function" in " ".join(saved.attrs["notes"])


def test_every_flag_is_a_keyword(cli, data, tmp_path):
    result = fitkit.fit(data, fix=SHAPE, profile=False)
    result.save(tmp_path / "fit.json")
    for flags, keywords in [
        ("--loss-scale pair=1.1", {"loss_scale": {"pair": 1.1}}),
        ("--correction paper --cosine geometric", {"correction": "paper", "cosine": "geometric"}),
        ("--set gamma=2.8", {"values": {"gamma": 2.8}}),
        ("--model transport --air --surface curved", {"full": True}),
        ("--full --surface flat --no-air", {"model": "transport"}),
        (f"--from-fit {tmp_path}/fit.json", {"from_fit": result}),
    ]:
        printed = cli("flux", "--depth", "2", "--cos-theta", "0.3", "--json", *flags.split()).json["points"][0]["flux"]
        assert_close(fitkit.flux(0.3, depth=2, **keywords), printed, 1e-12)
        assert abs(printed / fitkit.flux(0.3, depth=2) - 1) > 1e-4


def test_an_option_without_effect_says_so():
    assert "`surface` has no effect" in said(slant_depth=2, surface="curved")
    assert "E_knee has no effect" in said(depth=2, values={"E_knee": 1e4}, model="transport")
    assert "`cosine` has no effect" in said(
        depth=2, spectrum=lambda e, c: e**-3.7, cosine="geometric", model="transport"
    )
    assert "`depth_error` has no effect" in said(depth=0, differential=True, depth_error=0.02)
    assert not said(cos_theta=0.5, slant_depth=2, full=True, values={"E_knee": 1e4, "delta_gamma": 0.3})
    assert not said(cos_theta=0.5, depth=2, cosine="geometric")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitkit.flux(depth=2, depth_error=0.02), "flux_table"),
        (lambda: fitkit.flux_table(depth=2, depth_error=2), "for 2% give 0.02"),
        (lambda: fitkit.flux(depth=2, model="analytic", loss_scale={"pair": 1.1}), "belongs to"),
        (lambda: fitkit.flux(depth=2, from_fit="world", spectrum="kbs"), "drop `spectrum`"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fitkit.InputError, match=message):
        call()


def test_small_fluxes_show_their_digits():
    table = fitkit.flux_table(depth=[0.8, 1], model="transport")
    for shown in (repr(table), table._repr_html_(), repr(table.flux), repr(table[["flux"]])):
        assert f"{table.flux[0]:.5g}" in shown
