"""Sampled muons against quadrature of the fluxes, and against the geometry of the solids."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_quadrature import chi2_tests
from support import assert_close, ignore_caveats

import fitkit
from fitkit.physics.solids import Box, Cylinder

pytestmark = ignore_caveats
ROCK = {"medium": "standard-rock", "model": "transport"}
SMALL = {"depth": 3.1, "box": (10, 6, 5), "seed": 1}


def mountain():
    cells = [(zenith, azimuth) for zenith in (5, 15, 25, 35, 45, 55) for azimuth in range(15, 360, 30)]
    table = pd.DataFrame(cells, columns=["zenith_deg", "azimuth_deg"])
    slope = np.radians(table.zenith_deg) * np.cos(np.radians(table.azimuth_deg - 60))
    return table.assign(slant_depth_kmwe=3.5 + slope)


@pytest.mark.parametrize("solid", [{"box": (10, 6, 5)}, {"cylinder": (3, 8)}], ids=["box", "cylinder"])
@pytest.mark.parametrize("site", ["deep", "shallow", "mountain"])
def test_the_rate_and_the_distributions_are_those_of_the_fluxes(site, solid):
    where = {"deep": {"depth": 3.1}, "shallow": {"depth": 0.3, "threshold": 1}, "mountain": {"overburden": mountain()}}
    sample = fitkit.sample_muons(200_000, seed=3, **where[site], **solid, **ROCK)
    rate_hz, chances = chi2_tests(sample, **where[site], **solid, **ROCK)
    assert_close(sample.attrs["rate_hz"], rate_hz, 1e-3)
    assert_close(sample.attrs["livetime_s"], 200_000 / rate_hz, 1e-3)
    assert min(chance for _, _, chance in chances.values()) > 1e-3, chances


@given(sizes=st.tuples(*3 * [st.floats(0.1, 100)]), cos=st.floats(0.05, 0.999), azimuth=st.floats(0.01, 6.28))
def test_parallel_muons_cover_the_shadow_evenly(sizes, cos, azimuth):
    """Then their mean chord is the volume over the shadow's area."""
    sin = np.sqrt(1 - cos**2)
    flight = -np.array([sin * np.cos(azimuth), sin * np.sin(azimuth), cos])
    direction, random = np.tile(flight[:, None], 20_000), np.random.default_rng(1)
    box, cylinder = Box(*sizes), Cylinder(*sizes[:2])

    point = box.entry_m(direction, random)
    chords = ((np.sign(direction) * np.array(sizes)[:, None] / 2 - point) / direction).min(axis=0)
    assert_close(chords.mean(), np.prod(sizes) / box.seen_area_m2(direction)[0], 0.02)

    (x, y, z), (radius, height) = cylinder.entry_m(direction, random), sizes[:2]
    along = (x * flight[0] + y * flight[1]) / sin
    to_wall = (np.sqrt(np.maximum(along**2 + radius**2 - x**2 - y**2, 0)) - along) / sin
    chords = np.minimum(to_wall, (z + height / 2) / cos)
    assert_close(chords.mean(), np.pi * radius**2 * height / cylinder.seen_area_m2(direction)[0], 0.02)


def test_charges_and_seeds():
    sample = fitkit.sample_muons(50_000, charge_ratio=3, **SMALL)
    assert_close((sample.pdg == -13).mean(), 0.75, 0.01)
    assert set(sample.pdg) == {13, -13}
    assert sample.equals(fitkit.sample_muons(50_000, charge_ratio=3, **SMALL))
    unseeded = fitkit.sample_muons(100, depth=3.1, box=(1, 1, 1))
    assert unseeded.equals(fitkit.sample_muons(100, depth=3.1, box=(1, 1, 1), seed=unseeded.attrs["seed"]))
    assert not unseeded.equals(fitkit.sample_muons(100, depth=3.1, box=(1, 1, 1)))


def test_a_fit_gives_its_spectrum_with_its_losses():
    world = fitkit.FitResult.load("world")
    sample = fitkit.sample_muons(10, box=(10, 10, 1e-6), depth=2, from_fit="world", seed=1)
    through_plane = world.predict(depth=2, integrate=True, aperture="horizontal").integrated_flux[0]
    assert_close(sample.attrs["rate_hz"], 1e6 * through_plane, 1e-3)
    assert any("second-hand" in text for text in sample.attrs["warnings"])


def test_every_format_holds_the_same_muons(cli, tmp_path):
    sample = fitkit.sample_muons(40_000, **SMALL)
    for name in ("a.csv", "a.parquet", "a.dat"):
        run = cli(
            "sample",
            "--depth",
            3.1,
            "--box",
            "10m,600cm,5",
            "--muons",
            "4e4",
            "--seed",
            1,
            "--out",
            tmp_path / name,
            "--json",
        )
        assert run.json["livetime_s"] == sample.attrs["livetime_s"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.dat", "a.parquet"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), sample, rtol=1e-8, atol=0)
    assert pd.read_parquet(tmp_path / "a.parquet").equals(sample)
    assert pd.read_parquet(tmp_path / "a.parquet").attrs["rate_hz"] == sample.attrs["rate_hz"]

    number, code, kinetic_gev, *rest = np.loadtxt(tmp_path / "a.dat").T
    assert (number == np.arange(1, 40_001)).all()
    assert ((code == 10) == (sample.pdg == 13)).all()
    assert_close(kinetic_gev, sample.energy_gev - 0.1056584, 1e-8)
    assert_close(rest, (sample.iloc[:, 2:] * [100, 100, 100, 1, 1, 1]).T, 1e-8)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"box": (10, 0, 5)}, "each size of `box`"),
        ({"box": "10m,5m"}, "takes 3 numbers"),
        ({"cylinder": (3, 8)}, "either a `box"),
        ({"box": None}, "either a `box"),
        ({"depth": [2, 3]}, "one site"),
        ({"charge_ratio": -1}, "`charge_ratio`"),
        ({"out": "muons.root"}, "ending"),
        ({"muons": 1e8}, "`out`"),
        ({"model": "transport", "values": {"neutrino_floor": 2e-13}}, "neutrino_floor"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(fitkit.InputError, match=words):
        fitkit.sample_muons(**{"muons": 10, **SMALL, **changes})


def test_a_tall_solid_and_energies_past_the_model_are_named():
    warnings = fitkit.sample_muons(10, depth=2.5, cylinder=(300, 600), threshold="3TeV", seed=1).attrs["warnings"]
    assert any("top to its bottom" in text for text in warnings)
    assert any("power law" in text for text in warnings)
