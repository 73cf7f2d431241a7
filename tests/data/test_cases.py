"""Real-looking files that gave wrong numbers or wrong refusals, each with its right reading."""

import shutil
import tracemalloc
from pathlib import Path

import hist
import numpy as np
import pandas as pd
import pytest
import uproot
from data.samples import close

import fitkit
from fitkit.data.loading import load
from fitkit.data.spectrum_table import read_spectrum_table
from fitkit.errors import FitkitWarning, InputError

CASES = Path(__file__).parent / "cases"
FIXED = "B0,E_pi,E_K"
ROOT_OPTIONS = {"depth": 2.2, "threshold": 20}


def case(name, **options):
    return load(f"{CASES}/{name}", **options)


def assert_same(first, second):
    for name in ("value", "error_low", "error_high", "cos_low", "slant_depth_kmwe", "energy_gev"):
        close(getattr(first, name), getattr(second, name), rtol=1e-6)
    close(list(first.correlated_errors.values()), list(second.correlated_errors.values()))


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("errors-read-as-flux.txt", 4.3e-9),
        ("pm-under-one-title.txt", 2.6e-9),
        ("latex-a-pm-b.tex", 2.6e-9),
        ("markdown-short-rule.md", 2.6e-9),
        ("pdf-flat-minus.txt", 2.6e-9),
        ("per-min.csv", 2.6e-9),
    ],
)
def test_the_first_row(name, error):
    data = case(name, depth=2.2)
    close([data.cos_theta[0], data.value[0], data.error_low[0]], [0.95, 8.61e-8, error])


@pytest.mark.parametrize(
    ("name", "options", "warning", "count", "error"),
    [
        ("errors-read-as-flux.txt", {"relative_error": "5%"}, "is not used", 5, 4.3e-9),
        ("errors-read-as-flux-noflag.txt", {}, "'Error' is taken for a systematic", 4, 4.3e-9),
        ("limit-is-ul.csv", {}, "left out line 7: an upper limit", 5, 2.6e-9),
        ("latex-last-row-limit.tex", {}, "left out line 12: an upper limit", 5, 2.6e-9),
        ("cos2.csv", {"columns": "cos_theta=1"}, "converted to cos", 5, 2.6e-9),
    ],
)
def test_the_first_row_with_a_warning(name, options, warning, count, error):
    with pytest.warns(FitkitWarning, match=warning):
        data = case(name, depth=2.2, **options)
    close([len(data), data.cos_theta[0], data.value[0], data.error_low[0]], [count, 0.95, 8.61e-8, error])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("key-value.txt", "key=value pairs"),
        ("records.json", "list of records, as JSON"),
        ("blocks-comment.dat", "line 10: the comment 'depth = 3.0"),
        ("blocks-units-change.dat", "line 9: the comment"),
        ("lost-minus.csv", "line 6, column 'flux'.*exponent"),
        ("slow-outlier.csv", "line 6, column 'flux'.*exponent"),
        ("hepdata-plain.root:1", "filled once.*plain/Graph1D_y1 has the errors"),
        ("real.root:fillw", "filled once"),
        ("real.root:scaled_noerr", "no errors"),
        ("th2-only.root", "holds only the TH2D 'h2'"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        case(name, depth=2.2)


def test_two_errors_in_a_cell_are_statistical_and_systematic():
    data = case("latex-a-pm-b-pm-c.tex", depth=2.2, flux_unit="1e-8 cm-2 s-1 sr-1")
    close([data.value[0], data.error_low[0], data.correlated_errors["sys"][0]], [8.6e-8, 2e-9, 0.8 / 8.6])


def test_declared_units_and_logarithms():
    close(case("ecsv-depth-km.ecsv", medium="ice").slant_depth_kmwe[0], 2.316, rtol=1e-4)
    close(case("ecsv-threshold-tev.ecsv", depth=2.2).energy_gev, 100)
    close(case("log10E-columns.csv", kind="sea-level", columns="energy=1").energy_gev[0], 100)


def test_the_hint_offers_the_unit_of_the_energies():
    options = {"kind": "sea-level", "relative_error": "5%"}
    with pytest.raises(InputError, match="sr-1 MeV-1"):
        case("mev-hint.csv", **options)
    data = case("mev-hint.csv", flux_unit="cm-2 s-1 sr-1 MeV-1", **options)
    close([data.energy_gev[0], data.value[0]], [500, 1.8e-9])


def test_an_angle_for_a_table_that_has_none():
    with pytest.raises(InputError, match="`cos_theta`"):
        case("spectrum-at-one-angle.csv", kind="sea-level")
    close(case("spectrum-at-one-angle.csv", kind="sea-level", cos_theta="0.9").cos_theta, 0.9)
    binned = case("spectrum-at-one-angle.csv", kind="sea-level", cos_theta="0.8-1")
    close([binned.cos_low[0], binned.cos_high[0]], [0.8, 1])


@pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
def test_total_fluxes_return_their_truth():
    options = {"medium": "standard-rock", "threshold": 1, "relative_error": "5%"}
    result = fitkit.fit(case("total-flux-against-depth.csv", **options), model="transport", fix=FIXED, profile=False)
    assert result.values["gamma"] == pytest.approx(2.72, abs=0.002)
    assert result.values["A0"] == pytest.approx(0.175, rel=0.02)
    with pytest.raises(InputError, match='kind="total"'):
        case("total-flux-against-depth.csv", kind="vertical", **options)


def test_a_medium_in_utf16():
    assert case("per-min.csv", depth=2.2, medium=CASES / "medium-utf16.toml").medium.name != "water"


def test_a_spectrum_file_names_its_empty_cell(cli):
    with pytest.raises(InputError, match=r"spectrum-empty-cell\.csv, line 2"):
        read_spectrum_table(CASES / "spectrum-empty-cell.csv")
    assert "line 2" in cli("flux", "--depth", 2, "--spectrum-file", CASES / "spectrum-empty-cell.csv").err


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("total-corr-b.yaml", "right-b.yaml"),
        ("total-smaller-than-parts.yaml", "right-c.yaml"),
        ("p2p.yaml", "p2p2.yaml"),
        ("stat-unlabelled2.csv", "stat-unlabelled2.yaml"),
        ("qual-emu-cut.yaml", "plain.yaml"),
        ("qual-comma.csv", "plain.yaml"),
        ("qual-comma.yaml", "plain.yaml"),
    ],
)
def test_hepdata_twins(name, right):
    assert_same(case(name), case(right))


@pytest.mark.parametrize(
    ("name", "bar", "correlated"),
    [("right-b.yaml", np.hypot(1, 5), [5]), ("right-c.yaml", 1, [8, 20]), ("p2p2.yaml", np.hypot(1, 6), [])],
)
def test_the_right_twins_keep_every_error(name, bar, correlated):
    data = case(name)
    close(100 * data.error_low / data.value, bar)
    close([100 * shifts[0] for shifts in data.correlated_errors.values()], correlated)


def test_a_hepdata_point_with_no_errors():
    with pytest.warns(FitkitWarning, match="dropped line"):
        assert_same(case("no-errors-point.csv"), case("no-errors-point.yaml"))


def test_a_table_by_its_name():
    with pytest.warns(FitkitWarning, match="dropped line|mentions 'ice'"):
        assert len(case("single.yaml:Table 2")) == 6


@pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
def test_variables_of_one_table_share_their_errors():
    wide = fitkit.fit([case(f"wide.yaml:{number}") for number in range(1, 5)], fix=f"{FIXED},gamma")
    long = fitkit.fit(case("long.yaml"), fix=f"{FIXED},gamma")
    close(wide.parameters["A0"].error, long.parameters["A0"].error, rtol=1e-3)


def test_a_hepdata_covariance(write):
    data = case("plain.yaml", covariance=CASES / "covariance.yaml")
    close(data.covariance[:2, :2], [[2.91e-20, 8.18e-20], [8.18e-20, 2.74e-19]])
    assert (data.covariance.shape, data.correlated_errors) == ((7, 7), {})  # it holds the normalisation already
    upside_down = pd.DataFrame({"cos_low": data.cos_low, "cos_high": data.cos_high, "flux": data.value})[::-1]
    close(load(upside_down, depth=2.2, covariance=CASES / "covariance.yaml").covariance, data.covariance[::-1, ::-1])
    other_bins = upside_down.assign(cos_low=upside_down.cos_low + 0.01)
    with pytest.raises(InputError, match="are not those of"):
        load(other_bins, depth=2.2, covariance=CASES / "covariance.yaml")


@pytest.mark.parametrize("name", ["th1d", "maintitle"])
def test_an_object_from_uproot_keeps_its_titles(name):
    with uproot.open(CASES / "real.root") as file:
        data = load(file[name], **ROOT_OPTIONS)
    assert_same(data, case("real.root:th1d", **ROOT_OPTIONS))
    close(data.value, case("plain.yaml").value)


@pytest.mark.parametrize("columns", ["energy_low,energy_high,flux,error", "energy=1", "energy=Ereco_mu [GeV] low"])
def test_to_name_an_edge_is_to_name_the_axis(columns):
    axis = hist.axis.Variable([1e3, 2e3, 4e3], label="Ereco_mu [GeV]")
    spectrum = hist.Hist(axis, storage=hist.storage.Weight(), label="vertical flux")
    spectrum[...] = [[4e-11, 1e-24], [3e-12, 1e-26]]
    data = load(spectrum, kind="sea-level", columns=columns)
    close([data.energy_low_gev, data.energy_high_gev], [[1e3, 2e3], [2e3, 4e3]])


@pytest.mark.parametrize("storage", [hist.storage.Weight(), hist.storage.Double()])
def test_weighted_events_are_not_counts(storage):
    def filled(weight):
        return hist.Hist(hist.axis.Regular(2, 0.6, 1, name="cos"), storage=storage).fill([0.7, 0.9, 0.9], weight=weight)

    assert load(filled(None), depth=2, exposure=2e7).value.tolist() == [1, 2]
    with pytest.raises(InputError, match="filled with weights"):
        load(filled(4), depth=2, exposure=2e7)


@pytest.mark.parametrize("name", ["counts_weight2", "counts_bkgsub"])
def test_root_counts_that_are_not_poisson(name):
    with pytest.raises(InputError, match="not Poisson"):
        case(f"real.root:{name}", exposure=2e10, **ROOT_OPTIONS)


def test_a_shared_label_is_the_same_in_every_format(read):
    text = (CASES / "plain.yaml").read_text().replace("'sys,norm'", "Shared_eff")
    plain = read("cos_theta,flux,stat,shared_eff\n0.95,8e-8,1%,10%\n")
    assert list(read(text, "b.yaml").correlated_errors) == list(plain.correlated_errors) == ["shared eff"]


def test_a_singular_covariance_is_always_refused():
    cosines = np.linspace(0.3, 1, 8)
    frame = pd.DataFrame({"cos_theta": cosines, "flux": fitkit.flux(cosines, depth=2)})
    for seed in range(20):
        replicas = frame["flux"].to_numpy() * np.random.default_rng(seed).normal(1, 0.03, (8, 8))
        with pytest.raises(InputError, match="singular|positive definite"):  # noqa: RUF043
            load(frame, depth=2, covariance=np.cov(replicas.T))


def test_one_file_under_two_names(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "per-min.csv", "z.csv")
    Path("link.csv").symlink_to("z.csv")
    for second in ("z.csv", "./z.csv", "link.csv"):
        run = cli("fit", "z.csv", second, "--depth", 2.2)
        assert (run.status, "given twice" in run.err) == (2, True)


def test_many_angles_are_done_in_chunks():
    """A million of them once needed over 4 GB, which is 4 kB each."""
    cosines = np.linspace(0.3, 1, 200_000)
    fitkit.flux(1, depth=2, model="transport")
    tracemalloc.start()
    fluxes = fitkit.flux(cosines, depth=2, model="transport")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2000 * len(cosines)
    close(fluxes[[0, -1]], fitkit.flux([0.3, 1], depth=2, model="transport"), rtol=1e-6)


def test_ctrl_c_while_a_command_is_imported(cli, monkeypatch):
    def interrupted(name):
        raise KeyboardInterrupt

    monkeypatch.setattr("fitkit.cli.main.import_module", interrupted)
    run = cli("fit", "baikal")
    assert (run.status, run.err) == (130, "fitkit: interrupted\n")
