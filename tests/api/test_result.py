import numpy as np
import pytest
from support import SHAPE, assert_close, plan

import fitkit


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
    assert len(opened.plot().axes) == len(result.plot().axes)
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
        (lambda text: text.replace('"format_version": ', '"format_version": 9'), "upgrade"),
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
    stated, relative = points[points.dataset != "macro"], points[points.dataset == "macro"]
    assert_close(stated.pull, (stated.data - stated.model) / stated.error_low, 1e-9)
    ratio, fraction = relative.data / relative.model, relative.error_low / relative.data
    assert_close(relative.pull, np.sign(ratio - 1) * np.sqrt(2 * (ratio - 1 - np.log(ratio))) / fraction, 1e-6)
    band = result.to_dataframe("spectrum")
    assert ((band.low < band.flux) & (band.flux < band.high)).all()


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    path = tmp_path / "fit.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(fitkit.InputError, match="No space left"):
        result.save(path)
    assert [(item.name, item.read_text()) for item in tmp_path.iterdir()] == [("fit.json", "old")]
