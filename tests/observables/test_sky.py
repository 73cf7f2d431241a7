"""Fluxes under a map, against sums over its cells that use the flux at single angles alone."""

import json
import re
import warnings

import hist
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SHAPE, TESTS, assert_close, ignore_caveats

import fitkit
from fitkit.data.detector.overburden_table import read_overburden
from fitkit.physics.media import get_medium

pytestmark = ignore_caveats

ROCK = {"medium": "standard-rock", "threshold": 1}
EXACT = {**ROCK, "model": "transport"}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


def grid(zeniths, azimuths, depth):
    zenith, azimuth = (values.ravel() for values in np.meshgrid(zeniths, azimuths, indexing="ij"))
    return pd.DataFrame({"zenith": zenith, "azimuth": azimuth, "slant_depth": depth(zenith, azimuth)})


def flat(zenith, azimuth):
    return 2 / np.cos(np.radians(zenith))


def ridge(zenith, azimuth):
    return 3 + zenith / 90 * (1.5 + np.sin(np.radians(azimuth)))


RIDGE = grid(np.arange(7.5, 90, 15), np.arange(30, 360, 60), ridge)


def cell_fluxes(cells=RIDGE, threshold=1, cos_power=0):
    low, high = np.cos(np.radians([cells.zenith + 7.5, cells.zenith - 7.5]))[:, :, None]
    cos = (high + low + (high - low) * NODES) / 2
    flux = fitkit.flux(cos, slant_depth=cells.slant_depth.to_numpy()[:, None], **{**EXACT, "threshold": threshold})
    return (flux * cos**cos_power * (high - low) / 2) @ WEIGHTS * np.pi / 3


def total(cells, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        flux = fitkit.integrated_flux(overburden=cells, **EXACT, **options)
    return flux, " ".join(str(item.message) for item in caught if "map" in str(item.message))


@pytest.mark.parametrize(
    ("by", "columns"), [("zenith", ["zenith"]), ("azimuth", ["azimuth"]), ("sky", ["zenith", "azimuth"])]
)
@pytest.mark.parametrize("aperture", ["sphere", "horizontal"])
def test_each_bin_is_the_sum_of_its_cells_and_all_add_up(by, columns, aperture):
    table = fitkit.flux_table(overburden=RIDGE, by=by, aperture=aperture, **EXACT)
    cells = RIDGE.assign(flux=cell_fluxes(cos_power=aperture == "horizontal"))
    right = cells.assign(moment=cells.flux * cells.slant_depth).groupby(columns, as_index=False).sum()
    for name in columns:
        assert_close((table[f"{name}_low_deg"] + table[f"{name}_high_deg"]) / 2, right[name], 1e-7)
    assert_close(table.integrated_flux, right.flux, 1e-3)
    assert_close(table.mean_slant_depth_kmwe, right.moment / right.flux, 1e-4)
    assert_close(table.integrated_flux.sum(), total(RIDGE, aperture=aperture)[0], 3e-5)
    assert_close(table.solid_angle_sr.sum(), 2 * np.pi, 1e-9)


@pytest.mark.parametrize("by", ["zenith", "azimuth", "sky"])
@pytest.mark.parametrize("options", [{"cos_low": 0.6}, {"differential": True}, {"full": True}])
def test_bins_add_up_with_holes_and_cells_beyond_the_model(by, options):
    cells = RIDGE.assign(slant_depth=RIDGE.slant_depth.mask(RIDGE.index % 7 == 0).mask(RIDGE.index == 20, 40))
    where = {"overburden": cells, **EXACT, "threshold": [10, 100], **options}
    table = fitkit.flux_table(by=by, **where)
    assert_close(table.groupby("threshold_gev").integrated_flux.sum(), fitkit.integrated_flux(**where), 1e-4)
    assert "counts as zero" in " ".join(table.attrs["warnings"])


@pytest.mark.parametrize("model", ["analytic", "transport"])
def test_half_of_the_muons_are_above_the_median(model):
    where = {"depth": [1.5, 3, 3], "medium": "standard-rock", "model": model}
    table = fitkit.flux_table(integrate=True, threshold=[1, 10, 1000], **where)
    assert_close(fitkit.integrated_flux(threshold=table.median_energy_gev, **where), table.integrated_flux / 2, 3e-4)


def test_the_median_at_one_angle_and_beyond_the_model():
    table = fitkit.flux_table(0.5, depth=2, threshold=[10, 9e4], model="transport")
    assert_close(
        fitkit.flux(0.5, depth=2, threshold=table.median_energy_gev[0], model="transport"), table.flux[0] / 2, 3e-4
    )
    highest_gev = fitkit.Transport().threshold_limits(get_medium("water"))[1]
    assert np.isnan(fitkit.flux_table(depth=2, threshold=highest_gev, model="transport").median_energy_gev[0])


@pytest.mark.parametrize(
    ("zeniths", "azimuths"),
    [
        ([0, 5, 10, 20, 30, 40, 50, 60, 65, 70, 75, 80], np.arange(15, 360, 30)),
        (np.arange(2.5, 85, 5), [0, 10, 30, 90, 180, 200, 300]),
        (np.degrees(np.arccos(np.arange(0.025, 1, 0.05))), np.arange(0, 360, 7)),
    ],
    ids=["zenith", "azimuth", "even in the cosine"],
)
def test_a_complete_map_with_uneven_steps_gives_the_flat_total_and_no_warning(zeniths, azimuths):
    flux, said = total(grid(zeniths, azimuths, flat))
    assert_close(flux, fitkit.integrated_flux(2, **EXACT), 0.01)
    assert not said


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(4, 10), min_size=8, max_size=8),
    st.lists(st.floats(20, 40), min_size=5, max_size=12),
    st.floats(0, 1),
)
def test_any_uneven_steps_tile_the_sky(zenith_steps, azimuth_steps, turn):
    zeniths = np.append(0, 90 * np.cumsum(zenith_steps) / sum(zenith_steps)).clip(max=90)
    azimuths = (360 * (turn + np.cumsum(azimuth_steps) / sum(azimuth_steps))) % 360 - 180
    mountain = read_overburden(grid(zeniths, azimuths, ridge), get_medium("water"))
    # Only a lone gap of whole steps in a regular grid is taken for missing rows.
    if np.ptp(np.sort(zenith_steps)[:-2]) > 1 and np.ptp(np.sort(azimuth_steps)[:-1]) > 5:
        assert_close(mountain.covered_sr, 2 * np.pi, 1e-6)
    assert mountain.has_holes == (mountain.covered_sr < 2 * np.pi * (1 - 1e-5))


def test_rings_may_have_their_own_steps_in_azimuth():
    rings = [
        grid([zenith], np.arange(count) * 360 / count, ridge) for zenith, count in ((0, 1), (30, 4), (60, 6), (90, 9))
    ]
    assert_close(read_overburden(pd.concat(rings), get_medium("water")).covered_sr, 2 * np.pi, 1e-9)


@pytest.mark.parametrize("hole", [0, np.nan, None])
def test_holes_say_what_share_they_hide(hole, tmp_path):
    cells = grid(np.arange(2.5, 85, 5), np.arange(15, 360, 30), flat)
    is_hole = (cells.azimuth < 90) & cells.zenith.between(20, 40)
    holed = cells[~is_hole] if hole is None else cells.assign(slant_depth=cells.slant_depth.mask(is_hole, hole))
    np.savetxt(tmp_path / "mute.txt", holed)
    flux, said = total(tmp_path / "mute.txt")
    stated = float(re.search(r"may hide (?:about )?(\d+)%", said)[1]) / 100
    assert abs(stated - (1 - flux / total(cells)[0])) < 0.01
    assert "holes" in said


def test_a_map_that_ends_early_says_so_without_a_word_of_holes():
    flux, said = total(grid(np.arange(2.5, 45, 5), np.arange(15, 360, 30), flat))
    assert f"beyond it may hide {1 - flux / fitkit.integrated_flux(2, **EXACT):.0%} of the flux if the ground" in said
    assert "holes" not in said


@pytest.mark.parametrize("form", ["hist", "root", "edges", "cosines"])
def test_a_map_as_a_histogram_or_with_edges(form, tmp_path):
    axes = hist.axis.Regular(6, 0, 360, label="azimuth [deg]"), hist.axis.Regular(6, 0, 90, label="zenith [deg]")
    source = hist.Hist(*axes, label="slant depth [m w.e.]")
    source[...] = 1e3 * RIDGE.slant_depth.to_numpy().reshape(6, 6).T
    if form == "root":
        with uproot.recreate(tmp_path / "map.root") as file:
            file["map"] = source / 1e3  # uproot does not write the label
        source = f"{tmp_path}/map.root:map"
    elif form != "hist":
        source = RIDGE.assign(azimuth_low=(RIDGE.azimuth - 30), azimuth_high=(RIDGE.azimuth + 30) % 360)
        edges = {"zenith_low": RIDGE.zenith - 7.5, "zenith_high": RIDGE.zenith + 7.5}
        if form == "cosines":
            edges = dict(zip(["cos_high", "cos_low"], np.cos(np.radians(list(edges.values()))), strict=True))
        source = source.assign(**edges)
    flux, said = total(source)
    assert_close(flux, cell_fluxes().sum(), 1e-3)
    assert not said


def test_the_unit_of_depth_acts_on_a_map():
    rate = pd.DataFrame({"total_flux": [cell_fluxes().sum()], "error": "3%"})
    in_km = RIDGE.assign(slant_depth=RIDGE.slant_depth / 2.65)
    data = fitkit.load(rate, overburden=in_km, depth_unit="km", **ROCK)
    assert_close(fitkit.fit(data, model="transport", fix=[*SHAPE, "gamma"]).values["A0"], 0.175, 1e-3)
    assert not data.warnings


def test_the_warnings_of_a_map_reach_every_entry(cli, tmp_path):
    path, rate = tmp_path / "map.csv", tmp_path / "rate.csv"
    RIDGE.assign(density=2.9).to_csv(path, index=False)
    rate.write_text("total_flux,error\n3e-8,5%\n")
    for call in (
        lambda: fitkit.load(rate, overburden=path, **ROCK),
        lambda: fitkit.layout(None, overburden=path, kind="total", relative_error=0.1, **EXACT),
        lambda: fitkit.integrated_flux(overburden=path, **EXACT),
    ):
        with pytest.warns(fitkit.FitkitWarning, match="'density' is not used"):
            call()
    for command in (["flux", "--by", "zenith"], ["fit", str(rate), "--fix", "gamma"]):
        document = cli(*command, "--overburden", str(path), "--model", "transport", "--json").json
        assert "'density' is not used" in " ".join(document["warnings"])


def predicted(table, **options):
    data = fitkit.load(table, overburden=RIDGE, **ROCK, **options)
    return fitkit.FluxCost(data, model="transport", fix=[*SHAPE, "gamma"]).prediction([0.175])


def test_rows_look_through_their_own_sectors_in_any_order():
    sectors = pd.DataFrame({"azimuth_low": [120, 300, 60], "azimuth_high": [300, 60, 120]})
    cells = RIDGE.assign(flux=cell_fluxes()).query("zenith < 60")
    right = np.array([cells.flux[cells.azimuth.isin(own)].sum() for own in ([150, 210, 270], [330, 30], [90])])
    bins = sectors.assign(cos_low=0.5, cos_high=1.0)
    area = pd.DataFrame({"bin": [1, 2, 3], "cos_low": 0.5, "cos_high": 1, "area_m2": 1})
    assert_close(predicted(bins.assign(counts=10), effective_area=area, livetime="1s"), 1e4 * right, 1e-3)
    assert_close(predicted(bins.assign(flux=1e-8, error="5%")), right / np.radians([180, 120, 60]) / 0.5, 1e-3)
    assert_close(predicted(sectors.assign(cos_low=0.5, total_flux=1e-8, error="5%"), kind="total"), right, 1e-3)
    with pytest.raises(fitkit.InputError, match="both edges"):
        predicted(pd.DataFrame({"azimuth": [60, 180, 300], "counts": 10}), effective_area=area, livetime="1s")


def test_fluxes_in_single_directions_take_the_depths_of_their_cells(tmp_path):
    points = RIDGE[::5].assign(
        flux=lambda cells: fitkit.flux(np.cos(np.radians(cells.zenith)), slant_depth=cells.slant_depth, **EXACT)
    )
    data = fitkit.load(points.drop(columns="slant_depth").assign(error="3%"), overburden=RIDGE, **ROCK)
    assert_close(data.slant_depth_kmwe, points.slant_depth, 1e-9)
    result = fitkit.fit(data, model="transport", fix=SHAPE)
    assert_close([result.values["A0"], result.values["gamma"]], [0.175, 2.72], 2e-3)
    assert result.plot().axes
    assert_close(result.depth_intensity().slant_depth_kmwe.sort_values(), np.sort(points.slant_depth), 1e-6)
    result.save(tmp_path / "fit.json")
    assert_close(fitkit.FitResult.load(tmp_path / "fit.json").refit().values["gamma"], 2.72, 2e-3)


def test_a_result_that_was_saved_without_azimuths_keeps_its_chi2():
    result = fitkit.FitResult.load(TESTS / "stored" / "fit-transport-v2.json")
    (term,) = [term for term in result.record.problem.terms if term.dataset.overburden is not None]
    assert term.dataset.overburden.azimuth_low_deg is None
    assert_close(result.record.problem.chi2(result.record.best), result.chi2, 1e-3)


def test_the_sky_is_drawn_and_written(cli, tmp_path):
    RIDGE.to_csv(tmp_path / "map.csv", index=False)
    flags = ["--overburden", str(tmp_path / "map.csv"), "--medium", "standard-rock", "--full", "--by", "zenith"]
    cli("flux", *flags, "--out", str(tmp_path / "out"))
    written, points = (
        pd.read_csv(tmp_path / "out/flux.csv"),
        json.loads((tmp_path / "out/flux.json").read_text())["points"],
    )
    assert_close(written.integrated_flux_high, [point["integrated_flux_high"] for point in points], 1e-12)
    assert (tmp_path / "out/sky.png").stat().st_size
    table = fitkit.flux_table(overburden=RIDGE, by="sky", **EXACT)
    axes = table.plot_sky().axes[0]
    assert axes.name == "polar"
    assert_close(axes.collections[0].get_array(), table.flux_per_sr, 1e-12)
    with pytest.raises(fitkit.InputError, match="under a map"):
        fitkit.flux_table(depth=2, by="zenith")


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    order=st.permutations(range(3)),
    zenith=st.sampled_from(
        [("zenith", lambda z: z), ("theta [rad]", np.radians), ("cos_theta", lambda z: np.cos(np.radians(z)))]
    ),
    azimuth=st.sampled_from(
        [("azimuth", lambda a: a), ("phi (deg)", lambda a: (a + 180) % 360 - 180), ("azimuth_rad", np.radians)]
    ),
    depth=st.sampled_from(
        [("slant_depth", 1), ("depth [mwe]", 1e3), ("slant_length_m", 1e3 / 2.65), ("overburden [g/cm2]", 1e5)]
    ),
    hole=st.sampled_from([0, np.nan, None]),
    separator=st.sampled_from(",;\t"),
    seed=st.integers(0, 9),
)
def test_a_map_in_any_form_gives_the_same_cells(tmp_path_factory, order, zenith, azimuth, depth, hole, separator, seed):
    cells = (
        RIDGE.drop(index=9)
        if hole is None
        else RIDGE.assign(slant_depth=RIDGE.slant_depth.mask(RIDGE.index == 9, hole))
    )
    columns = {
        zenith[0]: zenith[1](cells.zenith),
        azimuth[0]: azimuth[1](cells.azimuth),
        depth[0]: depth[1] * cells.slant_depth,
    }
    path = tmp_path_factory.mktemp("map") / "map.csv"
    pd.DataFrame(columns).iloc[:, list(order)].sample(frac=1, random_state=seed).to_csv(
        path, sep=separator, index=False
    )
    found, right = (read_overburden(source, get_medium("standard-rock")) for source in (path, RIDGE.drop(index=9)))
    np.testing.assert_allclose(found.bins("sky"), right.bins("sky"), atol=1e-6)
    assert_close(found.typical_depth_kmwe(right.cells), right.slant_depth_kmwe, 1e-6)
    assert found.has_holes
    assert not found.remarks


def test_what_the_manual_says_of_a_plane():
    def loss(**site):
        return 1 - fitkit.integrated_flux(aperture="horizontal", **site, **EXACT) / fitkit.integrated_flux(
            **site, **EXACT
        )

    assert loss(depth=[6, 0.5]).round(2).tolist() == [0.11, 0.23]
    assert loss(overburden=RIDGE.assign(slant_depth=3)) > 0.5
