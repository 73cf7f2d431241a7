"""The columns and options of a detector, and of total fluxes."""

import numpy as np
import pandas as pd
import pytest
from data.samples import COS, ERROR, FLUX, HEADER, PLAIN, close, table

from fitkit.data.attributes import MAX_COVARIANCE_POINTS, MAX_POINTS
from fitkit.data.loading import load
from fitkit.errors import FitkitWarning, InputError

AREA = "bin,cos_low,cos_high,area_m2\n1,0.4,0.8,100\n2,0.6,1,200\n3,0.8,1,300\n"
TOTALS = "depth [mwe],total_flux,error\n2000,1.8e-7,5%\n3000,2.9e-8,5%\n"


@pytest.fixture
def counts(read, write):
    return lambda text, **options: read(text, effective_area=write(AREA, "area.csv"), livetime="36h", **options)


def test_a_detector_in_the_toml_file(read, write):
    write(AREA, "area.csv")
    write('effective-area = "area.csv"\nlivetime = "1d"\nheight = "600 m"\nbundles = "km3net"', "run.toml")
    data = read("counts\n100\n200\n300\n", medium="ice")
    close([data.livetime_s, data.height_kmwe, *data.cos_theta], [86400, 0.552, 0.6, 0.8, 0.9])
    assert data.bundles == "km3net"
    assert [name.rpartition("/")[2] for name in data.source_files] == ["run.csv", "run.toml", "area.csv"]


@pytest.mark.parametrize("titles", ["energy_low,energy_high", "nhits_min,nhits_max", "cos_low,cos_high"])
def test_observed_bins_in_any_variable(counts, titles):
    data = counts(f"{titles},counts\n-0.2,0.3,100\n0.3,0.6,200\n0.6,1,300\n")
    assert {title: values[0] for title, values in data.bin_columns.items()} == dict(
        zip(titles.split(","), (-0.2, 0.3), strict=True)
    )
    close([data.livetime_s, *data.cos_theta], [129600, 0.6, 0.8, 0.9])


def test_the_area_follows_a_dropped_row(counts):
    with pytest.warns(FitkitWarning, match="dropped line 3"):
        area = counts("bin,counts\n1,100\n2,-\n3,300\n").effective_area
    assert (area.bin.tolist(), area.area_m2.tolist()) == ([1, 2], [100, 300])


def test_background_and_templates(counts):
    header = "counts,background,background_error,sys_qe_up,sys_qe_down,sys_water_up,sys_water_down\n"
    data = counts(header + "110,10,20%,10,-30,-2%,2%\n" * 3)
    close([data.background[0], data.background_error[0]], [10, 2])
    assert {label: shifts[0] for label, shifts in data.correlated_errors.items()} == {"sys qe": 0.1, "sys water": -0.02}
    assert {label: shifts[0] for label, shifts in data.correlated_errors_down.items()} == {"sys qe": -0.3}
    with pytest.warns(FitkitWarning, match="both sides of 'sys qe' raise"):
        close(counts(header + "110,10,2,10,5,-2%,2%\n" * 3).correlated_errors_down["sys qe"], 0.05)
    sparse = counts(header + "0,1,1,2,-3,-2%,2%\n" + "110,10,2,10,-5,-2%,2%\n" * 2)
    assert list(sparse.error_signals) == ["sys qe"]
    close(sparse.correlated_errors_down["sys qe"] * sparse.error_signals["sys qe"], [-3, -5, -5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("counts,background\n100,1\n200,-1\n300,1\n", "line 3, column 'background'.*negative"),
        ("counts,background_error\n100,1\n200,1\n300,1\n", "needs a column background"),
        ("counts,multiplicity\n100,1.2\n200,0.2\n300,1.1\n", "line 3, column 'multiplicity'.*below 1"),
        ("bin,counts\n2,100\n1,200\n3,300\n", "line 2, column 'bin'.*not the number of its row"),
        ("counts,error\n100,20\n200,28\n300,35\n", "line 2, column 'error'.*more than the Poisson"),
        ("counts,sys_a_up,sys_a_down\n100,5%,-5%\n200,5%,-120%\n300,5%,-5%\n", "line 3.*above -100%"),
        ("counts,sys_a_up,sys_a_down\n100,105,94\n200,210,190\n300,320,280\n", "subtract the value"),
        ("counts\n100\n200\n", r"area\.csv, line 4.*no bin 3"),
    ],
)
def test_bad_counts(counts, text, message):
    with pytest.raises(InputError, match=message):
        counts(text)


@pytest.mark.parametrize("kind", ["angular", "differential", "sea-level", "total"])
def test_an_area_is_only_for_counts(counts, kind):
    with pytest.raises(InputError, match="`effective_area` is for counts"):
        counts(PLAIN, kind=kind)


def test_fluxes_of_a_tall_detector(read):
    data = read(table(f"{HEADER},multiplicity", COS, FLUX, ERROR, [1.2] * 8), height=0.5, scatter="3%", altitude="1km")
    close([data.multiplicity[0], data.height_kmwe, data.scatter, data.altitude_m], [1.2, 0.5, 0.03, 1000])
    with pytest.raises(InputError, match=r"run\.csv.*reaches the surface"):
        read(PLAIN, height=600)
    with pytest.warns(FitkitWarning, match="'background' is not used"):
        read(table(f"{HEADER},background", COS, FLUX, ERROR, ERROR))


def test_bins_of_azimuth_keep_their_slant_depths(read):
    text = "zenith_low,zenith_high,azimuth_low,azimuth_high,slant_depth,flux,error\n"
    data = read(text + "0,20,0,180,3,3e-8,5%\n0,20,180,360,3.3,2e-8,5%\n", depth=2.9)
    close([data.azimuth_deg, data.slant_depth_kmwe], [[90, 270], [3, 3.3]])


@pytest.mark.parametrize("title", ["total_flux", "flux [cm-2 s-1]", "Total muon intensity"])
def test_total_fluxes(read, title):
    data = read(TOTALS.replace("total_flux", title), depth=None, aperture="horizontal")
    assert (data.kind, data.aperture, data.surface, data.cos_low) == ("total", "horizontal", "flat", None)
    close([data.slant_depth_kmwe, data.value], [[2, 3], [1.8e-7, 2.9e-8]])
    with pytest.raises(InputError, match="over all angles"):
        read(TOTALS.replace("total_flux", title), depth=None, kind="vertical")


def test_a_cut_and_a_map(read):
    close(read("total_flux,error,cos_low\n1e-7,5%,0.5\n").cos_low, 0.5)
    close(read("total_flux,error,zenith_max\n1e-7,5%,60\n").cos_low, 0.5)
    zenith, azimuth = np.meshgrid([15, 45, 75], [90, 270])
    cells = pd.DataFrame({"zenith": zenith.ravel(), "azimuth": azimuth.ravel(), "slant_depth": 3.0})
    close(read("total_flux,error\n1e-7,5%\n", depth=None, overburden=cells).overburden.covered_sr, 2 * np.pi)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TOTALS, {}, "their own depths"),
        (TOTALS.replace("depth", "slant_depth"), {"depth": None}, "vertical_depth=1"),
        (TOTALS.replace("flux", "flux [m-2 s-1 sr-1]"), {"depth": None, "kind": "total"}, "unit like cm-2 s-1:"),
        (PLAIN, {"kind": "total"}, "has no angle"),
        ("total_flux,error,cos_high\n1e-7,5%,0.5\n", {}, "leave out the vertical"),
    ],
)
def test_bad_totals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_what_was_assumed(read):
    assert [read(PLAIN, threshold=given).threshold_assumed for given in (None, 10)] == [True, False]
    assert not read(table("cos,flux(E > 10 GeV),error")).threshold_assumed
    assert (load("baikal").threshold_assumed, load("baikal").kind_assumed) == (True, True)
    assert (load("macro", threshold=1).threshold_assumed, load("macro").kind_assumed) == (False, False)


def test_a_relative_error_is_one_of_the_model(read):
    data = read(table(HEADER, COS, FLUX, ["", *ERROR[1:]]), relative_error=0.1)
    assert data.relative_error.tolist() == [0.1, *[0] * 7]


def test_size_limits_come_before_the_work(read):
    def rows(count):
        return pd.DataFrame({"cos": np.linspace(0.9, 1, count), "flux": 1e-7})

    with pytest.raises(InputError, match="limit of 100,000"):
        load(rows(MAX_POINTS + 1), depth=2)
    with pytest.raises(InputError, match="more than 100,000 rows"):
        read('"never parsed\n' * 2 * MAX_POINTS)
    with pytest.raises(InputError, match="at most 4,000 points"):
        load(rows(MAX_COVARIANCE_POINTS + 1), depth=2, covariance="never-opened.npy")
