"""Each row of a scan is the fit that a loop written by hand would give."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_close, ignore_caveats

import fitkit

pytestmark = [ignore_caveats, pytest.mark.usefixtures("work")]


def zenith(**options):
    return fitkit.load("zenith.csv", **{"depth": 2.2, **options})


def scan(*arguments, **keywords):
    return fitkit.scan(*arguments, workers=1, **keywords)


@pytest.mark.parametrize(
    ("name", "values", "by_hand"),
    [
        ("threshold", [10, "0.1TeV"], lambda value: (zenith(threshold=value), {})),
        ("cos_low", [0, 0.55], lambda value: (zenith().select(zenith().cos_theta >= value), {})),
        ("loss_scale.pair", [0.9, 1.1], lambda value: (zenith(), {"loss_scale": {"pair": value}})),
        ("correction", ["paper", "regenerated"], lambda value: (zenith(), {"correction": value})),
        ("spectrum", ["kbs", "gaisser"], lambda value: (zenith(), {"spectrum": value})),
        ("gamma", [2.6, 2.8], lambda value: (zenith(), {"fix": {"E_K": 900, "gamma": value}})),
    ],
)
def test_rows_are_single_fits(name, values, by_hand):
    options = {"fix": {"B0": 0.04} if name != "gamma" else {"E_K": 900}, "profile": False}
    if name == "spectrum":
        options["fix"] = ["B0"]
    study = scan(zenith(), name, values, **options)
    table = study.to_dataframe()
    assert table.index.tolist() == values
    assert table.chi2.nunique() == 2
    for value, (_, row) in zip(values, table.iterrows(), strict=True):
        data, keywords = by_hand(value)
        result = fitkit.fit(data, quote_energy=study.energy_gev, **{**options, **keywords})
        wanted = result.chi2, result.ndof, result.flux_to_quote.flux, result.values["A0"], result.parameters["A0"].error
        assert_close([row.chi2, row.ndof, row.flux, row.A0, row.A0_error], wanted, 1e-9)


def test_fits_that_would_choose_other_energies_share_one():
    thresholds = [10, 20, 10_000]
    alone = [fitkit.fit(zenith(threshold=value), profile=False).flux_to_quote.energy_gev for value in thresholds]
    assert alone[0] == alone[1] != alone[2]
    study = scan(zenith(), "threshold", thresholds, profile=False)
    assert study.to_dataframe().energy_gev.tolist() == [alone[0]] * 3
    assert any(text.startswith("threshold = 10000") and "extrapolation" in text for text in study.warnings)


def test_a_value_that_fails_keeps_its_row():
    def broken(energy_gev, cos_theta):
        raise ZeroDivisionError("<b>oops</b>")

    study = scan(zenith(), "spectrum", ["kbs", "nobody", broken], model="transport")
    table = study.to_dataframe()
    assert table.valid.tolist() == [True, False, False]
    assert np.isnan(table.chi2["nobody"])
    assert "nobody" in table.failure["nobody"]
    assert "oops" in str(study)
    assert "<b>" not in study._repr_html_()
    flux_panel = study.plot().axes[0]
    assert [text.get_text() for text in flux_panel.texts] == ["failed", "failed"]
    assert_close(flux_panel.lines[0].get_ydata()[0] * 1e-12, table.flux["kbs"], 1e-9)


def test_a_scan_that_changes_nothing_says_so():
    assert "changes nothing" in str(scan(zenith(), "cos_low", [0.1, 0.2]))
    assert "changes nothing" in str(scan(zenith(), "E_knee", [1e4, 1e5]))
    assert "hold its shape" in " ".join(scan(zenith(), "spectrum", ["kbs", "gaisser"]).warnings)
    assert "changes nothing" not in str(scan(zenith(), "threshold", [10, 10.5]))


def test_every_row_has_the_model_that_one_value_needs():
    rows = scan(zenith(), "cross_sections", ["mum", "proposal"], profile=False).to_dict()["rows"]
    assert [row["model"] for row in rows] == ["transport", "transport"]


@pytest.mark.parametrize(("name", "true", "other"), [("threshold", "0.05TeV", 10), ("depth", "2500mwe", 2.4)])
def test_planned_data_give_their_truth_at_the_true_value(name, true, other):
    expected = fitkit.asimov(fitkit.layout(2.5, threshold=50, cos_theta=[0.4, 0.6, 0.8, 1], relative_error=0.02))
    table = scan(expected, name, [true, other], profile=False).to_dataframe()
    assert_close(table.A0[true], 0.175, 1e-4)
    assert abs(table.flux[other] / table.flux[true] - 1) > 0.05


def test_a_cut_may_drop_a_whole_set():
    steep = zenith().select([0, 1]).scaled(1.01).replace(name="flat")
    study = scan([steep, "amanda"], "cos_low", [0.5, 2], profile=False)
    assert "no point of flat passes" in str(study)
    assert "lower the cut" in study.to_dataframe().failure[2]


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        (("amanda", "treshold", [10]), {}, "did you mean threshold"),
        (("amanda", "loss_scale.pairs", [1]), {}, r"did you mean loss_scale\.pair"),
        (("amanda", "threshold", []), {}, "at least one"),
        (("amanda", "threshold", "10,20"), {}, "must be a list"),
        (("amanda",), {}, "say what to scan"),
        (("amanda", "model", ["table"]), {"model": "analytic"}, "is scanned"),
        (("absent.csv", "threshold", [10]), {}, "no file"),
    ],
)
def test_what_is_wrong_for_every_value_is_refused(arguments, keywords, words):
    with pytest.raises(fitkit.InputError, match=words):
        scan(*arguments, **keywords)


def test_the_cores_change_no_number():
    arguments = "zenith.csv", "depth", np.linspace(2, 2.4, 6)
    pd.testing.assert_frame_equal(fitkit.scan(*arguments, workers=2).to_dataframe(), scan(*arguments).to_dataframe())


def test_the_command_writes_a_report_that_runs_again(cli):
    Path("c").mkdir()
    fitkit.Correction.bundled("ice").save("c/ice.json")
    words = "scan", "zenith.csv", "--depth", 2.2, "--workers", 1
    first = cli(*words, "--over", "correction=paper,c/ice.json,absent.json", "--out", "scan", "--json")
    assert [bool(row["failure"]) for row in first.json["rows"]] == [False, False, True]
    assert first.json["rows"] == json.loads(Path("scan/scan.json").read_text())["rows"]
    assert_close(pd.read_csv("scan/scan.csv").chi2[1], first.json["rows"][1]["chi2"], 1e-9)
    again = cli("scan", "scan/analysis.toml", "--workers", 1, "--json").json
    assert [row["flux"] for row in again["rows"]] == [row["flux"] for row in first.json["rows"]]
    assert "is scanned" in cli(*words, "--over", "depth=2,3").err
    assert cli(*words, "--over", "threshold=-1,-2").status == 2


def test_a_scan_names_the_data_that_its_file_cannot_hold():
    scan(zenith().select([0, 2, 4, 6]), "threshold", [20], profile=False).write_report("scan")
    with pytest.raises(fitkit.InputError, match="could not hold the dataset zenith"):
        fitkit.scan("scan/analysis.toml")
