"""Total fluxes against plain quadrature of `flux`, and against values computed apart from fitkit."""

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from scipy.integrate import trapezoid
from support import KBS, assert_close, ignore_caveats, quiet

import fitkit

pytestmark = ignore_caveats
ROCK = {"medium": "standard-rock", "threshold": 1, "model": "transport"}


def by_quadrature(depth, weight=lambda cos: 1, cos_low=None, **options):
    """Midpoints, out to a slant depth of 14 km w.e."""
    edges = np.linspace(cos_low or depth / 14, 1, 2001)
    cos = (edges[1:] + edges[:-1]) / 2
    return 2 * np.pi * np.sum(np.diff(edges) * weight(cos) * fitkit.flux(cos, depth=depth, **options))


def flat_map(depth, step=1.0, highest=80):
    zenith, azimuth = np.meshgrid(np.arange(step / 2, highest, step), np.arange(5, 360, 10), indexing="ij")
    slant = depth / np.cos(np.radians(zenith))
    return pd.DataFrame({"zenith": zenith.ravel(), "azimuth": azimuth.ravel(), "slant_depth": slant.ravel()})


@pytest.mark.parametrize("model", ["analytic", "table", "transport"])
def test_each_aperture_and_cut_is_the_integral_of_the_flux(model):
    assert_close(fitkit.integrated_flux(1.5, model=model), by_quadrature(1.5, model=model), 2e-4)
    level = fitkit.integrated_flux(1.5, model=model, aperture="horizontal")
    assert_close(level, by_quadrature(1.5, lambda cos: cos, model=model), 2e-4)
    cut = fitkit.integrated_flux(1.5, model=model, cos_low=0.4)
    assert_close(cut, by_quadrature(1.5, cos_low=0.4, model=model), 2e-4)


def test_the_air_and_the_cross_sections_reach_the_total():
    options = {**ROCK, "air": True, "altitude": "2km", "cross_sections": "proposal"}
    total = fitkit.integrated_flux(0.3, **options)
    assert_close(total, by_quadrature(0.3, **options), 2e-4)
    assert total > 1.005 * fitkit.integrated_flux(0.3, **{**options, "altitude": 0})


def test_the_spectrum_at_depth_gives_the_total_and_the_mean_energy():
    energy = np.geomspace(10, 1e5, 400)
    spectrum = fitkit.integrated_flux(2, threshold=energy, differential=True, model="transport")
    (point,) = fitkit.flux_table(depth=2, integrate=True, model="transport").itertuples()
    total = trapezoid(energy * spectrum, np.log(energy))
    assert_close(point.integrated_flux, total, 1e-3)
    assert_close(point.mean_energy_gev, trapezoid(energy**2 * spectrum, np.log(energy)) / total, 2e-3)


def test_the_seasonal_coefficient_is_the_response_to_the_critical_energies():
    depths = [0.86, 2.09]
    warm, cold = (
        fitkit.integrated_flux(depths, spectrum=KBS.replace(E_pi=KBS.E_pi * factor, E_K=KBS.E_K * factor), **ROCK)
        for factor in np.exp([1e-3, -1e-3])
    )
    alpha_t = fitkit.flux_table(depth=depths, integrate=True, **ROCK).alpha_t
    assert_close(alpha_t, np.log(warm / cold) / 2e-3, 1e-5)
    assert_close(alpha_t, [0.724, 0.861], 2e-3)  # from a separate program


def test_a_spectrum_with_no_critical_energies_has_no_seasonal_coefficient():
    table = fitkit.flux_table(depth=2, integrate=True, model="transport", spectrum=lambda energy, cos: energy**-3.7)
    assert "alpha_t" not in table


def test_the_map_of_a_plain_gives_the_flat_site(cli, tmp_path):
    flat_map(2.0).to_csv(tmp_path / "map.csv", index=False)
    flags = ["--medium", "standard-rock", "--threshold", 1, "--model", "transport", "--json"]
    run = cli("flux", "--integrate", "--overburden", tmp_path / "map.csv", *flags)
    (point,) = run.json["points"]
    flat = fitkit.flux_table(depth=2, integrate=True, cos_low=np.cos(np.radians(80)), **ROCK).iloc[0]
    for name in ("integrated_flux", "mean_energy_gev", "alpha_t"):
        assert_close(point[name], flat[name], 1e-3)
    assert_close(point["solid_angle_sr"], 2 * np.pi * (1 - np.cos(np.radians(80))), 1e-9)
    assert not run.err


def test_holes_in_a_map_are_not_filled():
    whole = flat_map(2.0, step=5)
    half = whole.assign(slant_depth=whole.slant_depth.where(whole.azimuth < 180))
    totals = [fitkit.integrated_flux(overburden=table, **ROCK) for table in (whole, half)]
    assert_close(totals[1], totals[0] / 2, 1e-9)


def test_a_map_without_a_medium_says_that_it_is_of_water():
    with quiet(), pytest.warns(fitkit.FitkitWarning, match="taken to be of water"):
        fitkit.integrated_flux(overburden=flat_map(2.0, step=5))


def test_arrays_keep_their_shape():
    totals = fitkit.integrated_flux([[1.5], [2.5]], threshold=[10, 100, 1000])
    assert totals.shape == (2, 3)
    assert_close(totals[1, 2], fitkit.integrated_flux(2.5, threshold=1000), 1e-12)


@pytest.mark.parametrize("function", [lambda depth, **rest: fitkit.flux(depth=depth, **rest), fitkit.integrated_flux])
def test_units_are_converted(function):
    expected = function(2.65 * 0.8, threshold=1000, medium="standard-rock")
    assert_close(function("800m", threshold="1TeV", medium="standard-rock"), expected, 1e-12)
    assert_close(function(0.8 * u.km, threshold=1 * u.TeV, medium="standard-rock"), expected, 1e-12)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("--depth 2 --aperture horizontal", "add --integrate"),
        ("--overburden map.csv", "add --integrate"),
        ("--slant-depth 2 --integrate", "--depth or --overburden"),
        ("--depth 2 --integrate --cos-theta 0.5", "--cos-low"),
        ("--depth 2 --integrate --spectrum vzk --depth-dependent-k", "one angle"),
        ("--depth 2,22 --integrate", "no total flux for 1 of 2 rows"),
        ("--depth 2 --altitude 450m", "--air"),
        ("--depth 1200,1400m", "give each its own"),
    ],
)
def test_refusals(cli, line, text):
    run = cli("flux", *line.split())
    assert (run.status, run.out) == (2, "")
    assert text in run.err


def test_too_many_points_are_refused():
    with pytest.raises(fitkit.InputError, match="at most 5,000,000"):
        fitkit.flux(np.linspace(0.2, 1, 4000)[:, None], depth=np.linspace(1, 3, 4000))
    with pytest.raises(fitkit.InputError, match="at most 10,000"):
        fitkit.integrated_flux(np.linspace(1, 3, 10_001))
