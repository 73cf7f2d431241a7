import io

import numpy as np
import pytest
from support import KBS, assert_close, ignore_caveats

import fitkit
from fitkit.paper.curves import vertical_spectrum_1998
from fitkit.propagation.monte_carlo.survival import survival


@pytest.fixture(scope="module")
def paper():
    return fitkit.reproduce()


@pytest.mark.parametrize("row", fitkit.SPECTRA)
def test_table_i_closes(paper, row):
    entry = paper.to_dict()["table_i"][row]
    published = entry["published"]
    for fitted, gamma_within, a0_within in (
        (entry["fitted"], 0.015, 0.1),
        (entry["transport_on_monte_carlo"]["fitted"], 0.005, 0.03),
    ):
        assert 0 < abs(fitted["gamma"] - published["gamma"]) < gamma_within
        assert_close(fitted["A0"], published["A0"], a0_within)
    assert published["B0"] != fitkit.SPECTRA[entry["five_parameters"]["priors_from"]].B0
    assert entry["five_parameters"]["parameters"]["B0"]["status"] == "prior-dominated"


@ignore_caveats
def test_outside_data_are_fitted_as_by_hand(paper):
    """With relative errors and a model that fits, the fit is close to least squares in the logarithms."""
    macro, energy = fitkit.load("macro"), np.geomspace(200, 2e5, 31)
    in_rock = {"slant_depth": macro.slant_depth_kmwe, "threshold": 1, "medium": "standard-rock", "model": "transport"}
    for row, data, model in (
        ("kbs", vertical_spectrum_1998(energy), lambda spectrum: fitkit.formulae.sea_level_flux(energy, 1, spectrum)),
        ("macro", macro.value, lambda spectrum: fitkit.flux(**in_rock, spectrum=spectrum)),
    ):
        spectrum = fitkit.SPECTRA[row]
        at_the_row = model(spectrum)
        by_gamma = np.log(model(spectrum.replace(gamma=spectrum.gamma - 0.01)) / at_the_row) / -0.01
        gamma_shift, log_factor = np.polyfit(by_gamma, np.log(data / at_the_row), 1)
        found = paper.to_dict()["outside_data"][row]
        assert found["kind"] == "fit to outside data"
        assert_close(found["fitted"]["A0"], spectrum.A0 * np.exp(log_factor), 0.01)
        assert abs(found["fitted"]["gamma"] - spectrum.gamma - gamma_shift) < 0.001


@ignore_caveats
def test_macros_row_is_judged_by_chi2(paper):
    """By hand: the row's fluxes against the points, with errors of 3% of the model (the gamma deviance)."""
    data = fitkit.load("macro")
    row = fitkit.flux(
        slant_depth=data.slant_depth_kmwe, threshold=1, medium="standard-rock", model="transport", spectrum="macro"
    )
    ratio = data.value / row
    found = paper.to_dict()["outside_data"]["macro"]["row_test"]
    assert found["ndof"] == 19
    assert_close(found["data_over_row"], ratio.mean(), 2e-3)
    assert_close(found["chi2"], (2 * (ratio - 1 - np.log(ratio)) / 0.03**2).sum(), 1e-3)
    assert found["p_value"] < 1e-50
    assert "The macro row disagrees with MACRO's points" in repr(paper)
    assert "16% above the row. The slope agrees" in " ".join(repr(paper).split())


@ignore_caveats
def test_the_1998_spectrum_is_continuous_and_near_the_papers():
    joints = np.array([927.65, 1587.8, 4.1625e5])
    assert_close(vertical_spectrum_1998(joints * (1 + 1e-9)), vertical_spectrum_1998(joints), 2e-3)
    energy = np.geomspace(350, 35e3, 200)
    assert_close(fitkit.formulae.sea_level_flux(energy, 1, KBS), vertical_spectrum_1998(energy), 0.045)


def test_refits_are_at_least_as_good_as_the_published_polynomials(paper):
    document = paper.to_dict()
    for row in document["table_ii"] + document["table_iv"]:
        assert row["refitted_error"] <= row["published_error"]
        assert row["curves_differ_by"] < 0.01
    assert document["table_iii"][0]["curves_differ_by"] < 0.04


def test_claims_get_both_verdicts(paper):
    claims = {row["claim"].partition(",")[0]: row for row in paper.to_dict()["claims"]}
    assert claims["total loss"]["verdict"] == "held"
    assert claims["four terms of S"]["verdict"] == "not held"
    assert_close(claims["four terms of S"]["measured"], 0.0018, 0.03)
    assert claims["sea water against pure water"]["verdict"] == "not held"
    assert claims["MUM against MUSIC (needs MUSIC)"]["verdict"] == "not testable"


def test_json_draws_nothing(cli, paper, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fitkit.cli.reproduce.compute_record", lambda progress: paper._record)
    run = cli("reproduce", "--json")
    assert run.json["table_i"] == paper.to_dict()["table_i"]
    assert run.err == ""
    assert not list(tmp_path.iterdir())


def test_one_screen_opens_with_the_wide_misses(cli, paper, monkeypatch):
    monkeypatch.setattr("fitkit.cli.reproduce.compute_record", lambda progress: paper._record)
    lines = cli("reproduce").out.splitlines()
    assert len(lines) <= 35
    assert max(map(len, lines)) <= 120
    assert "in 2 places" in lines[0]
    assert "sea water" in lines[1]
    assert "24%" in lines[1]
    assert "F_fl" in lines[2]
    assert "14%" in lines[2] + lines[3]
    assert "0.88%" not in "".join(lines)
    assert "0.88%" in cli("reproduce", "--verbose").out


def test_an_interrupted_report_leaves_the_old_one(paper, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "claims.csv").write_text("old")
    monkeypatch.setattr("fitkit.paper.folder.figure_files", interrupt)
    with pytest.raises(KeyboardInterrupt):
        paper.write_report(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.fixture(scope="module")
def report(paper, tmp_path_factory):
    """The folder and its figures, made with few muons and drawn small, since print quality takes a minute."""
    figures, folder = {}, tmp_path_factory.mktemp("paper")

    def thumbnail(figure, stem):
        figures[stem], picture = figure, io.BytesIO()
        figure.set_layout_engine("none")
        for axes in figure.axes:
            axes.set(xticks=[], yticks=[])
            axes.minorticks_off()
        figure.savefig(picture, format="png", dpi=20)
        return {f"{stem}.{kind}": picture.getvalue() for kind in ("png", "pdf")}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fitkit.paper.folder.figure_files", thumbnail)
        patch.setattr("fitkit.paper.figures.survival.survival", lambda *grid, **_: survival(*grid[:3], 300))
        return paper.write_report(folder), figures


def test_the_report_has_every_table_and_figure(paper, report):
    paths, figures = report
    names, folder = {path.name for path in paths}, paths[0].parent
    assert {f"figure_{number:02}.{kind}" for number in range(1, 16) for kind in ("png", "pdf")} < names
    assert names == {path.name for path in folder.iterdir() if path.stat().st_size > 100}
    assert (folder / "report.html").read_text().count("<figcaption>") == 16
    assert "Missing: PROPMU and MUSIC" in figures["figure_08"].texts[0].get_text()
    assert list(paper.to_dataframe().row) == list(fitkit.SPECTRA)
    assert paper.plot(1).texts[0].get_text() == "After Fig. 1."


@pytest.mark.parametrize(("number", "curves"), [(13, 16), (14, 8), (15, 12)])
def test_a_ratio_panel_divides_the_curves_above_it(report, number, curves):
    every_axes = report[1][f"figure_{number}"].axes
    mains = [axes for axes in every_axes if axes.get_yscale() == "log" and axes.get_ylim()[0] < 1e-3]
    ratios = [line for axes in every_axes if axes not in mains for line in axes.lines if len(line.get_xdata()) > 2]
    drawn = [line.get_ydata() for axes in mains for line in axes.lines]
    assert len(ratios) == curves
    for ratio, exact, formula in zip(ratios, drawn[::2], drawn[1::2], strict=True):
        assert np.array_equal(ratio.get_ydata(), formula / exact, equal_nan=True)
        assert 0.9 < np.nanmedian(ratio.get_ydata()) < 1.2
