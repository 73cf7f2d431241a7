import csv
import json

import numpy as np
import pytest
from support import SHAPE, assert_close, ignore_caveats, plan

import fitkit

HOSTILE = "=_cmd <b>$\\frac{$ 5% & #1"


@pytest.fixture(scope="module")
def result():
    return fitkit.fit(
        ["baikal", "macro", "l3c"], model=fitkit.Transport({"pair": 1.01}), priors={"E_K": None}, fix="E_K"
    )


def test_a_saved_result_opens_whole_and_can_be_drawn_and_refitted(result, tmp_path):
    result.save(tmp_path / "fit.json")
    opened = fitkit.FitResult.load(tmp_path / "fit.json")
    assert opened.to_dict() == result.to_dict()
    assert repr(opened) == repr(result)
    assert opened.to_dict()["fitkit_version"] == fitkit.__version__
    assert_close(opened.minuit.fval, result.chi2, 1e-6)
    assert_close(list(opened.refit().values.values()), list(result.values.values()), 1e-9)
    assert opened.refit(fix=SHAPE).parameters["B0"].status == "fixed"
    assert len(opened.plot().axes) == 6
    assert_close(opened.profile("gamma", [2.7]).delta_chi2, result.profile("gamma", [2.7]).delta_chi2, 1e-4)


def test_a_refit_keeps_dropped_priors_and_a_users_correction(tmp_path):
    model = fitkit.Analytic(fitkit.Correction.bundled("water"), "geometric")
    result = fitkit.fit(plan(), model=model, priors={"E_pi": None}, fix=["B0", "E_K", "A0"])
    result.save(tmp_path / "fit.json")
    assert fitkit.FitResult.load(tmp_path / "fit.json").refit().to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("damage", "text"),
    [
        (lambda text: text[:-200], "damaged"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "upgrade"),
        (lambda text: text.replace('"coordinates"', '"x"'), "damaged"),
        (lambda text: text.replace('"slant_depth_kmwe"', '"x"'), "damaged"),
        (lambda text: "[]", "not a fitkit fit result"),
    ],
)
def test_a_damaged_result_is_named(result, tmp_path, damage, text):
    path = tmp_path / "fit.json"
    result.save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(fitkit.InputError, match=text):
        fitkit.FitResult.load(path)


def test_tables(result):
    assert result.to_dataframe().loc["gamma", "value"] == result.values["gamma"]
    points = result.to_dataframe("points")
    assert_close(points.pull, (points.data - points.model) / points.error_low, 1e-9)
    band = result.to_dataframe("spectrum")
    assert ((band.low < band.flux) & (band.flux < band.high)).all()
    latex = result.to_latex()
    assert rf"$\gamma$ & ${result.values['gamma']:.3f}^{{+" in latex
    assert "not the collaboration's" in latex


def test_an_undetermined_parameter_shows_no_value_in_latex():
    latex = fitkit.fit(plan(1.0).select([0]), fix=SHAPE).to_latex()
    assert r"$\gamma$ & no bound & undetermined" in latex


@ignore_caveats
def test_users_text_stays_text_everywhere(tmp_path):
    counts = fitkit.layout(2, cos_edges=np.linspace(0, 1, 6), exposure=1e8, name="_counts")
    data = plan().replace(name=HOSTILE, assumptions=[HOSTILE], credit=HOSTILE, correlated_errors={HOSTILE: 0.1})
    result = fitkit.fit([data, counts.replace(value=[0, 2, 5, 7])])
    result.write_report(tmp_path)
    assert "<b>$" not in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()
    assert r"=\_cmd \textless{}b\textgreater{}\$\textbackslash{}frac\{\$ 5\% \& \#1" in result.to_latex()
    rows = list(csv.DictReader((tmp_path / "fit.csv").read_text().splitlines()))
    assert (rows[0]["dataset"], rows[0]["note"]) == ("'" + HOSTILE, "'" + HOSTILE)
    assert json.loads((tmp_path / "fit.json").read_text())["datasets"][0]["name"] == HOSTILE
    assert [text.get_text() for text in result.plot().axes[1].get_legend().texts] == [" _counts", "fit"]
    result.plot_profile(f"{HOSTILE}[{HOSTILE}]").savefig(tmp_path / "profile.png")


def test_figures_show_the_fit():
    result = fitkit.fit("baikal")
    top, pulls = result.plot().axes
    entry = result.to_dict()["datasets"][0]
    assert_close(top.lines[-1].get_ydata()[[0, -1]], np.array(entry["model"])[[0, -1]], 1e-9)
    assert_close(pulls.lines[0].get_ydata(), entry["pulls"][::-1], 1e-12)
    for figure in (
        result.plot(),
        result.plot_spectrum(),
        result.plot_profile(),
        result.plot_contour("A0", "gamma", (0.683,)),
    ):
        assert "collaboration's" in figure.texts[0].get_text()
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    path = tmp_path / "fit.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(fitkit.InputError, match="No space left"):
        result.save(path)
    assert [(item.name, item.read_text()) for item in tmp_path.iterdir()] == [("fit.json", "old")]
