"""What titles, labels, masks and remarks say is used, or is named: in histograms, areas, maps and matrices."""

import functools
import warnings

import astropy.units as u
import boost_histogram
import numpy as np
import pandas as pd
import pytest
import support
import uproot
from astropy.table import MaskedColumn, QTable, Table
from hist import Hist, axis, storage
from uhi.numpy_plottable import ensure_plottable_histogram

import fitkit
from fitkit import InputError
from fitkit.inputs import quantities

pytestmark = support.ignore_caveats
assert_close = functools.partial(support.assert_close, rtol=1e-9)
COS, ENERGY = np.array([0.4, 0.6, 0.8, 1]), np.array([20, 100, 500, 1e7])
SITE = {"depth": 2.6, "livetime": "1d"}
BY_COS = pd.DataFrame({"cos_low": COS[:-1], "cos_high": COS[1:], "counts": [400, 1200, 2100]})
BY_ENERGY = pd.DataFrame({"reco_energy_low": ENERGY[:-1], "reco_energy_high": ENERGY[1:], "counts": [900, 600, 300]})
CELLS = pd.DataFrame({"bin": [1, 2, 3], "cos_low": COS[:-1], "cos_high": COS[1:], "area_m2": 1000.0})
CELLS = CELLS.assign(energy_low=20, energy_high=1e7)
FLUXES = pd.DataFrame({"cos_low": COS[:-1], "cos_high": COS[1:], "flux": [5e-9, 2e-8, 5e-8]})
COVARIANCE = 1e-19 * np.array([[1, 0.5, 0.2], [0.5, 9, 1], [0.2, 1, 50]])


def filled(values, *axes, **titles):
    histogram = Hist(*axes, **titles)
    histogram[...] = np.broadcast_to(values, histogram.shape)
    return histogram


def flat(value, **titles):
    return filled(value, axis.Variable(COS, name="cos_true"), axis.Variable([20, 1e7], name="energy_true"), **titles)


def diagonal(observed, order=(0, 1, 2)):
    """The observed bin at each place sees the true energies of the bin that `order` gives."""
    true = axis.Variable([0.4, 1], name="cos_true"), axis.Variable(ENERGY, name="energy_true")
    return filled(np.eye(3)[list(order), None, :], observed, *true)


def load(counts, area, **options):
    return fitkit.load(counts, effective_area=area, **SITE, **options)


def lowest_energies(data):
    area = data.effective_area
    return area.energy_low_gev[np.argsort(area.bin)].tolist()


@pytest.mark.parametrize(
    ("title", "factor"),
    [
        (r"$A$ [$\mathrm{cm}^2$]", 1e-4),
        ("A_{eff} (km^{2})", 1e6),
        ("Effective area / cm²", 1e-4),
        ("area [10^{3} m^{2}]", 1e3),
        ("area [1000 m2]", 1e3),
        ("area [mm2]", 1e-6),
        ("Effective area in cm^2 for run 5", 1e-4),
        ("aeff_cm2", 1e-4),
        ("Area in square km", 1e6),
        ("Area [cm^2] vs log10(E) [GeV]", 1e-4),
        ("Effective area, E > 20 GeV", 1),
    ],
)
def test_the_unit_of_an_area_is_found_in_any_title(title, factor, tmp_path):
    with uproot.recreate(tmp_path / "area.root") as file:
        file["area"] = flat(7, name=title)
    for area in (flat(7, label=title), flat(7, name=title), f"{tmp_path}/area.root:area"):
        data = load(BY_COS, area)
        assert_close(data.effective_area.area_m2, [7 * factor] * 3)
        assert bool(data.warnings) == (factor == 1 and isinstance(area, str))  # a ROOT file may have lost the unit


@pytest.mark.parametrize(
    "title",
    [
        *("acceptance [m^2 sr]", "exposure (m^{2} s)", "A m2 sr", "aeff_m2_day", "area [m^2/GeV]", "area [ft^2]"),
        *("Exposure", "efficiency", "log10(area / m2)", "area [ha]", "Aeff (m^2 month)", "flux [m-2 s-1]"),
    ],
)
def test_what_is_no_area_is_refused(title):
    with pytest.raises(InputError, match="is no area"):
        load(BY_COS, flat(7, label=title))


@pytest.mark.parametrize(
    "title", ["selected muons", "area [m2], scaled by 10", "area per module [m2]", "area (hectares)"]
)
def test_an_unclear_title_of_an_area_is_named(title):
    assert "title" in load(BY_COS, flat(7, label=title)).warnings[0]


@pytest.mark.parametrize(
    ("observed", "order"),
    [
        (axis.IntCategory([2, 1, 3], name="bin"), (1, 0, 2)),
        (axis.StrCategory(["3", "1", "2"], name="bin"), (2, 0, 1)),
        (axis.Integer(0, 3, name="bin"), (0, 1, 2)),
        (axis.Regular(3, 0.5, 3.5, name="bin"), (0, 1, 2)),
        (axis.StrCategory(["high", "low", "middle"], name="selection"), (2, 0, 1)),
    ],
)
def test_categories_are_matched_by_their_numbers_or_names(observed, order):
    counts = BY_ENERGY.assign(selection=["low", "middle", "high"])
    assert lowest_energies(load(counts, diagonal(observed, order))) == [20, 100, 500]


@pytest.mark.parametrize(
    "observed",
    [
        axis.Variable(ENERGY, name="energy_reco"),
        axis.Variable(ENERGY / 1e3, name="energy_reco", label="E [TeV]"),
        axis.Variable(np.log10(ENERGY), label="log10(E_reco/GeV)"),
    ],
)
@pytest.mark.parametrize(
    "counts",
    [
        BY_ENERGY,
        BY_ENERGY.replace(1e7, np.inf),
        pd.DataFrame({"E_reco [TeV]": [0.05, 0.3, 2], "counts": 5}),
        pd.DataFrame({"reco_energy": ["20-100", "100-500", "> 500"], "counts": 5}),
    ],
)
def test_observed_energies_are_matched_by_their_edges(observed, counts):
    data = load(counts[::-1], diagonal(observed))
    assert lowest_energies(data) == [500, 100, 20]
    assert not data.warnings


def test_counts_may_use_some_of_the_bins_or_lack_a_value():
    area = diagonal(axis.Variable(ENERGY, name="energy_reco"))
    assert lowest_energies(load(BY_ENERGY[1:], area)) == [100, 500]
    untitled = BY_ENERGY[:0:-1].set_axis(["a", "b", "c"], axis=1)
    assert lowest_energies(load(untitled, area, columns="energy_low,energy_high,counts")) == [500, 100]
    area = diagonal(axis.Variable(COS, name="cos_reco"))
    assert lowest_energies(load(BY_COS[::-1].replace(1200, np.nan), area)) == [500, 20]


def test_two_observed_axes_give_each_row_its_own_cells():
    observed = axis.Variable([0, 0.5, 1], name="cos_reco"), axis.Variable([3, 10, 50], name="reco_hits")
    area = filled(np.reshape([1, 2, 3, 4], (2, 2, 1)), *observed, axis.Variable([0.2, 1], name="cos_true"))
    counts = pd.DataFrame({"cos_low": [0.5, 0, 0.5, 0], "hits_low": [3, 3, 10, 10], "hits_high": [10, 10, 50, 50]})
    found = load(counts.assign(cos_high=counts.cos_low + 0.5, counts=5), area).effective_area
    assert found.area_m2[np.argsort(found.bin)].tolist() == [3, 1, 4, 2]


@pytest.mark.parametrize(
    ("counts", "observed", "message"),
    [
        (BY_ENERGY, axis.Variable([20, 200, 500, 1e7], name="energy_reco"), "not those of the counts"),
        (BY_COS, axis.Variable(ENERGY, name="energy_reco"), "the same quantity"),
        (BY_ENERGY, axis.IntCategory([1, 2, 4], name="bin"), "does not number the rows"),
    ],
)
def test_bins_that_differ_from_the_counts_are_refused(counts, observed, message):
    with pytest.raises(InputError, match=message):
        load(counts, diagonal(observed))


def test_an_order_that_nothing_confirms_is_questioned():
    area = diagonal(axis.Variable(ENERGY, name="energy_reco"))
    assert "in the order of its rows" in load(BY_ENERGY[["counts"]], area).warnings[0]
    assert "energies fall" in load(BY_ENERGY[::-1], diagonal(axis.Integer(1, 4, name="bin"))).warnings[0]


def test_an_area_without_flow_bins_or_without_observed_bins():
    plain = ensure_plottable_histogram((np.full((3, 1), 1000.0), COS, np.array([20, 1e7])))
    plain.axes[0].label, plain.axes[1].label = "cos_true", "energy_true [GeV]"
    titles = ["cos(zenith)_min", "cos_theta_upper", "Aeff[m^2]", "E_min[GeV]", "E_max[GeV]"]
    table = CELLS.drop(columns="bin").set_axis(titles, axis=1)
    for area in (plain, table, CELLS.assign(Remarks="checked")):
        assert load(BY_COS, area).effective_area.to_dict() == load(BY_COS, CELLS).effective_area.to_dict()
    with pytest.raises(InputError, match="which muons are seen"):
        load(BY_COS.assign(reco_energy_low=100, reco_energy_high=200), table)


def test_what_else_an_area_says_is_named():
    assert "livetime" in load(BY_COS, flat(7, label="area [m2]", metadata={"livetime": "3 d"})).warnings[0]
    assert "100 GeV" in load(BY_COS, filled(7, axis.Variable(COS, name="cos"), label="area, E > 100 GeV")).warnings[0]
    assert "'Remarks'" in load(BY_COS, CELLS.assign(Remarks=["good", "", "few events"])).warnings[0]
    assert "no area below" in load(BY_COS, filled(7, axis.Variable([0.5, 1], name="cos"))).warnings[0]


def test_a_table_may_name_its_observed_bins_by_their_edges():
    cells = CELLS.drop(columns="bin").assign(energy_low=ENERGY[:-1], energy_high=ENERGY[1:])
    cells = cells.assign(reco_energy_min_tev=ENERGY[:-1] / 1e3, reco_energy_max_tev=ENERGY[1:] / 1e3)
    data = load(BY_ENERGY[:0:-1], cells)
    assert lowest_energies(data) == [500, 100]
    assert not data.warnings


def depths(**titles):
    make = boost_histogram.axis.Variable if "metadata" in titles else axis.Variable
    histogram = Hist(make([1, 1.2, 1.4], **titles), storage=storage.Weight(), label="flux")
    histogram[...] = [[6e-8, 1e-18], [4e-8, 1e-18]]
    return fitkit.load(histogram, kind="vertical", medium="standard-rock").slant_depth_kmwe


def test_a_name_a_label_and_metadata_each_say_their_part():
    assert_close(depths(name="slant_depth", label="Rock thickness [km]"), [2.915, 3.445])
    assert_close(depths(name="slant_depth", label="km"), [2.915, 3.445])
    assert_close(depths(name="slant_depth_km", label="Slant depth"), [2.915, 3.445])
    assert_close(depths(metadata={"label": "slant depth", "unit": "km"}), [2.915, 3.445])
    assert_close(depths(name="slant_depth_km", label="Slant depth [km]"), [2.915, 3.445])
    for label in ("Slant depth [m]", "log10(X)"):
        with pytest.raises(InputError, match="may not mean the same"):
            depths(name="slant_depth_km", label=label)


def test_a_sum_of_histograms_is_counts_and_a_scaled_one_is_not():
    run = Hist(axis.Variable(COS, name="cos_theta"))
    total = run.copy().fill([0.5, 0.7, 0.9]) + run.copy().fill([0.7, 0.9, 0.9])
    data = fitkit.load(total, depth=2, exposure=1e8)
    assert data.value.tolist() == [1, 2, 3]
    assert "storage Weight" in data.warnings[0]
    with pytest.raises(InputError, match="scaled"):
        fitkit.load(total * 5, depth=2, exposure=1e8)


def test_counts_in_numbered_categories_are_sorted():
    counts = Hist(axis.IntCategory([], growth=True, name="bin")).fill([3, 1, 3, 2, 3, 2])
    assert load(counts, CELLS).value.tolist() == [1, 2, 3]


@pytest.mark.parametrize("last", ["{low: 500, high: .inf}", "{low: 500, high: +.Inf}", "{value: '> 500'}"])
def test_the_last_bin_of_hepdata_may_be_open(last, tmp_path):
    (tmp_path / "counts.yaml").write_text(
        "independent_variables:\n- header: {name: E, units: GeV}\n"
        f"  values: [{{low: 20, high: 100}}, {{low: 100, high: 500}}, {last}]\n"
        "dependent_variables:\n- header: {name: events}\n  values: [{value: 9}, {value: 6}, {value: 3}]\n"
    )
    data = load(tmp_path / "counts.yaml", diagonal(axis.Variable(ENERGY, name="energy_reco")))
    assert lowest_energies(data) == [20, 100, 500]


@pytest.mark.parametrize("factor", [1e-5, 1e-4, 1e-3, 0.1, 100, 2.5e-7])
def test_a_factor_in_a_unit_of_astropy(factor):
    flux = [6e-4 / factor, 1e-4 / factor] * u.Unit(factor / u.m**2 / u.s / u.sr)
    table = QTable({"cos_theta": [0.95, 0.55], "flux": flux, "error": [5, 5] * u.percent})
    assert_close(fitkit.load(table, depth=2.2).value, [6e-8, 1e-8])


def test_other_numbers_beside_a_unit_are_no_factors():
    with pytest.raises(InputError):
        quantities.depth_kmwe("depth", "2 100 m", 1)
    with pytest.raises(InputError):
        fitkit.load(FLUXES.rename(columns={"flux": "flux (100 GeV)"}).assign(energy=100), depth=2, relative_error=0.1)


@pytest.mark.parametrize("kind", [Table, QTable])
def test_the_mask_of_ecsv_drops_its_row(kind, tmp_path):
    flux = MaskedColumn([5e-9, 2e-8, 5e-8], mask=[0, 1, 0], unit="cm-2 s-1 sr-1")
    kind({"cos_theta": [0.5, 0.7, 0.9], "flux": flux}).write(tmp_path / "a.ecsv", serialize_method="data_mask")
    assert fitkit.load(tmp_path / "a.ecsv", depth=2.2, relative_error=0.1).value.tolist() == [5e-9, 5e-8]


@pytest.mark.parametrize("edges", [[0, 0.125, 1], [0.4, 0.6, 1]])
def test_the_lowest_edge_of_pandas_cut_is_restored(edges, tmp_path):
    table = pd.DataFrame({"cos_theta": pd.cut([edges[0], 0.9], edges, include_lowest=True), "counts": [3, 90]})
    table.to_csv(tmp_path / "counts.csv", index=False)
    for source in (table, tmp_path / "counts.csv"):
        assert fitkit.load(source, depth=2, exposure=1e9).cos_low.tolist() == edges[:2]


@pytest.mark.parametrize(
    ("titles", "labels"),
    [
        (["sys_shared_pmt_up", "sys_shared_pmt_down"], ["shared pmt"]),
        (["sys_pmt_shared", "sys_abs"], ["shared pmt", "sys abs"]),
        (["sys_abs_up", "sys_abs_down"], ["sys abs"]),
        (["sys_abs", "sys_rel"], ["sys"]),
    ],
)
def test_an_error_keeps_its_name_and_its_sharing(titles, labels):
    sizes = {"sys_abs": 0.05 * FLUXES.flux, "sys_rel": 0.05}
    errors = {title: sizes.get(title, "-6%" if title.endswith("down") else "5%") for title in titles}
    assert list(fitkit.load(FLUXES.assign(stat="3%", **errors), depth=2.2).correlated_errors) == labels


def test_a_unit_that_no_column_takes_is_named_and_its_advice_leads_to_the_unit():
    with pytest.raises(InputError, match=r"not for the effective area.*energy_low \[TeV\]"):
        load(BY_COS, CELLS, energy_unit="TeV")
    assert lowest_energies(load(BY_COS, CELLS.rename(columns={"energy_low": "energy_low [TeV]"}))) == [2e4] * 3
    assert "counts alone" in " ".join(load(BY_ENERGY, CELLS, energy_unit="TeV").warnings)
    for key, value in {"flux_unit": "m-2 s-1 sr-1", "angle_unit": "rad", "flip_zenith": True}.items():
        assert f"`{key}` is not used" in load(BY_COS[["counts"]], CELLS, **{key: value}).warnings[0]


@pytest.mark.parametrize(
    ("remark", "said"),
    [
        ("all energies are TeV", "tev"),
        ("areas in cm^2", "cm^2"),
        ("energies at the surface", "at the surface"),
        ("the values are log10 of the area", "log"),
        ("simulated from 20 GeV to 100 TeV, areas in m2", ""),
    ],
)
def test_a_remark_above_an_area_is_checked(remark, said, tmp_path):
    (tmp_path / "area.csv").write_text(f"# {remark}\n{CELLS.to_csv(index=False)}")
    found = " ".join(load(BY_COS, tmp_path / "area.csv").warnings)
    assert f"'{said}'" in found if said else not found


def test_a_row_of_units_may_hold_only_dashes(tmp_path):
    (tmp_path / "area.csv").write_text(CELLS.to_csv(index=False).replace("\n", "\n-,-,-,-,,-\n", 1))
    assert len(load(BY_COS, tmp_path / "area.csv").effective_area) == 3


def test_a_remark_above_a_map_is_checked(tmp_path):
    rows = [(zenith, azimuth, 1.0) for zenith in (22.5, 67.5) for azimuth in (90, 270)]
    np.savetxt(tmp_path / "map.txt", rows, header="the third column is the length of rock")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitkit.integrated_flux(overburden=tmp_path / "map.txt")
    assert any("'length of rock'" in str(item.message) for item in caught)


@pytest.mark.parametrize(
    "labels",
    [
        [0.5, 0.7, 0.9],
        ["0.4-0.6", "0.6-0.8", "0.8-1"],
        pd.IntervalIndex.from_breaks(COS),
        ["bin1", "bin2", "bin3"],
        pd.Index([60, 45, 25], name="zenith [deg]"),
    ],
)
def test_a_covariance_is_sorted_by_its_labels(labels, tmp_path):
    frame = pd.DataFrame(COVARIANCE, labels, labels).iloc[[2, 0, 1], [1, 2, 0]]
    frame.to_csv(tmp_path / "matrix.csv")
    for matrix in (frame, tmp_path / "matrix.csv"):
        data = fitkit.load(FLUXES, depth=2.2, covariance=matrix)
        assert_close(data.covariance, COVARIANCE)
        assert not data.warnings


def test_a_matrix_with_unknown_labels_is_questioned():
    frame = pd.DataFrame(COVARIANCE, list("abc"), list("abc"))[list("cab")]
    data = fitkit.load(FLUXES, depth=2.2, covariance=frame)
    assert_close(data.covariance, COVARIANCE)
    assert "match no column" in data.warnings[0]


def test_a_histogram_of_a_response_or_a_covariance_is_read_by_its_axes(tmp_path):
    response = np.array([[0.8, 0.1, 0], [0.2, 0.6, 0.05], [0, 0.3, 0.9]])
    turned = filled(response.T, axis.Variable(COS, name="cos_true"), axis.Variable(COS, name="cos_reco"))
    with uproot.recreate(tmp_path / "response.root") as file:
        file["response"] = turned
    for matrix in (turned, f"{tmp_path}/response.root:response"):
        data = fitkit.load(BY_COS[::-1], depth=2.2, exposure=1e11, response=matrix)
        assert_close(data.response, response[::-1, ::-1])
    axes = [axis.Variable(COS, label="cos(theta)")] * 2
    covariance = filled(1e8 * COVARIANCE, *axes, label="covariance [m-4 s-2 sr-2]")
    assert_close(fitkit.load(FLUXES[::-1], depth=2.2, covariance=covariance).covariance, COVARIANCE[::-1, ::-1])
