"""An analysis file means what its keywords mean, and that of a report gives the report's numbers or is refused."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_close, ignore_caveats

import fitkit

pytestmark = [ignore_caveats, pytest.mark.usefixtures("work")]

SHAPE = ["B0", "E_pi", "E_K"]
OWN = '[fit]\nfix = ["B0"]\nvalues = {B0 = 0.05}\n\n[[data]]\nsource = "../zenith.csv"\ndepth = 2.2\n'


def own_file(text=OWN):
    path = Path("plans", "analysis.toml")
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def zenith(**options):
    return fitkit.load("zenith.csv", **{"depth": 2.2, **options})


def tables(folder="report"):
    return tomllib.loads(Path(folder, "analysis.toml").read_text())


def assert_same(first, second):
    assert first.ndof == second.ndof
    assert_close(first.chi2, second.chi2, 1e-6)
    assert_close(list(first.values.values()), list(second.values.values()), 1e-5)
    assert_close(first.flux_to_quote.high, second.flux_to_quote.high, 1e-5)


def test_a_file_means_its_keywords_and_what_is_passed_wins(cli):
    path = own_file()
    assert_same(fitkit.fit(path), fitkit.fit(zenith(), fix={"B0": 0.05}))
    wanted = fitkit.fit(zenith(depth=2.3), fix={"B0": 0.05, "E_K": 900})
    typed = cli("fit", path, "--depth", 2.3, "--fix", "B0,E_K", "--set", "E_K=900", "--json").json
    assert_close(typed["chi2"], wanted.chi2, 1e-9)
    assert_close(typed["parameters"]["A0"]["value"], wanted.values["A0"], 1e-9)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fix =", "fixx =", "unknown key 'fixx': did you mean fix"),
        ("depth", "dept", "number 1: unknown key 'dept': did you mean depth"),
        ("source", "sorce", "did you mean source"),
        ("[fit]", "[fti]", "did you mean fit"),
        ("[[data]]", "[data]", "double brackets"),
        ("[fit]\n", "", r"fix is in no table: put it below \[fit\]"),
        ("[fit]\n", "[fit]\ndepth = 2\n", r"put it below \[\[data\]\]"),
        ("depth = 2.2", 'model = "table"', r"put it below \[fit\]"),
        ('"../zenith.csv"', "3", "needs one source"),
        ("[fit]", "[crosscheck]\nvarry = 1\n[fit]", "did you mean vary"),
    ],
)
def test_a_bad_file_is_refused(old, new, words):
    with pytest.raises(fitkit.InputError, match=rf"analysis\.toml: .*{words}"):
        fitkit.fit(own_file(OWN.replace(old, new)))


def test_a_file_stands_alone():
    with pytest.raises(fitkit.InputError, match="stands alone"):
        fitkit.fit([own_file(), "amanda"])


@pytest.mark.parametrize(
    "keywords",
    [
        {"spectrum": fitkit.SPECTRA["lvd"].replace(E_K=900), "fix": SHAPE, "correction": "regenerated"},
        {"no_priors": True, "priors": {("B0", "E_K"): ([0.04, 800], [[0.04, 0.01], [0.01, 0.04]])}, "fix": "E_pi"},
        {"priors": {"B0": None}, "fix": {"B0": 0.05, "norm[zenith]": 1}, "cosine": "geometric", "quote_energy": "2TeV"},
        {"full": True, "air": False, "loss_error": {}, "loss_scale": {"pair": 1.05}, "profile": False},
    ],
)
def test_a_report_runs_again_from_anywhere(keywords, work, monkeypatch):
    result = fitkit.fit([zenith(norm_error="8%", medium="ice"), "amanda"], **keywords)
    result.write_report("report")
    assert [table["source"] for table in tables()["data"]] == ["../zenith.csv", "amanda"]
    moved = shutil.copytree(work, work.parent / f"{work.name}-moved")
    (work / "zenith.csv").unlink()
    monkeypatch.chdir(work.parent)
    assert_same(fitkit.fit(moved / "report" / "analysis.toml"), result)


def test_files_that_keywords_name_are_kept():
    fitkit.Correction.bundled("ice").save("ice.json")
    fitkit.fit("amanda", fix=SHAPE).save("earlier.json")
    result = fitkit.fit(zenith(), fix=SHAPE).refit(correction="ice.json", prior_from="earlier.json")
    result.write_report("report")
    assert tables()["fit"] == {"correction": "../ice.json", "fix": SHAPE, "prior_from": "../earlier.json"}
    assert_same(fitkit.fit("report/analysis.toml"), result)


@pytest.mark.parametrize("how", ["selected", "table", "saved", "edited"])
def test_data_that_no_source_gives_come_from_the_saved_fit(how):
    data = zenith()
    if how == "selected":
        data = data.select(data.cos_theta > 0.5).scaled(1.1)
    if how == "table":
        data = fitkit.load(pd.read_csv("zenith.csv"), depth=2.2)
    result = fitkit.fit(["amanda", data], fix=SHAPE)
    if how == "saved":
        result.save("saved.json")
        result = fitkit.FitResult.load("saved.json")
    if how == "edited":
        Path("zenith.csv").write_text(Path("zenith.csv").read_text().replace("3%", "4%"))
    result.write_report("report")
    assert tables()["data"] == [{"source": "amanda"}, {"saved": "fit.json:2"}]
    again = fitkit.fit("report/analysis.toml")
    assert_same(again, result)
    with pytest.raises(fitkit.InputError, match=r"would replace the input file fit\.json"):
        again.write_report("report")


@pytest.mark.parametrize("name", ["spectrum", "model", "correction", "prior_from"])
def test_what_only_python_holds_is_named_and_can_be_supplied(name):
    value = {
        "spectrum": lambda: lambda energy_gev, cos_theta: 0.1 * energy_gev**-3.3 / cos_theta,
        "model": lambda: fitkit.Transport(fluctuations=False),
        "correction": lambda: fitkit.Correction.bundled("ice"),
        "prior_from": lambda: fitkit.fit("amanda"),
    }[name]()
    others = {"model": "transport"} if name == "spectrum" else {}
    result = fitkit.fit(zenith(), profile=False, **others, **{name: value})
    result.write_report("report")
    assert list(tables()["missing"]) == [name]
    assert "could not hold" in Path("report/report.html").read_text()
    with pytest.raises(fitkit.InputError, match=f"could not hold .* pass `{name}`"):
        fitkit.fit("report/analysis.toml")
    assert_same(fitkit.fit("report/analysis.toml", **{name: value}), result)


def test_running_in_place_loses_nothing(cli):
    first = cli("fit", "zenith.csv", "--depth", 2.2, "--out", "report", "--json").json
    path = Path("report/analysis.toml")
    written = path.read_text()
    assert cli("fit", path, "--out", "report", "--json").json["chi2"] == first["chi2"]
    assert path.read_text() == written

    path.write_text(written + "# my note\n")
    for data in (path, "amanda"):
        run = cli("fit", data, "--out", "report")
        assert (run.status, "choose another folder" in run.err) == (2, True)
    with pytest.raises(fitkit.InputError, match="your own"):
        fitkit.fit("amanda").write_report("report")
    assert path.read_text().endswith("# my note\n")


def test_an_input_that_has_changed_is_named(cli):
    cli("fit", "zenith.csv", "--depth", 2.2, "--out", "report")
    assert "has changed" not in cli("fit", "report/analysis.toml").err
    Path("zenith.toml").write_text("threshold = 50")
    assert "zenith.toml has changed" in cli("fit", "report/analysis.toml").err
    Path("zenith.csv").write_text(Path("zenith.csv").read_text().replace("3%", "4%"))
    assert "zenith.csv has changed" in cli("fit", "report/analysis.toml").err


def test_a_cross_check_keeps_its_variations(cli):
    budget = fitkit.crosscheck(zenith(), standard=False, vary={"threshold": 0.3}, fix=SHAPE)
    budget.write_report("report")
    assert cli("crosscheck", "report/analysis.toml", "--json").json["budget"] == budget.to_dict()["budget"]
    wider = fitkit.crosscheck("report/analysis.toml", vary={"depth": 0.01})
    assert {row.group for row in wider.record.rows} == {"threshold", "depth scale"}


def test_a_variation_in_python_is_named():
    extra = fitkit.Variation("deeper", data=lambda dataset: dataset.deeper(1.01))
    fitkit.crosscheck(zenith(), standard=False, extra=extra, fix=SHAPE).write_report("report")
    with pytest.raises(fitkit.InputError, match="pass `extra`"):
        fitkit.crosscheck("report/analysis.toml")
    assert fitkit.fit("report/analysis.toml").valid


def test_prior_from_is_a_keyword_of_all_that_fits():
    earlier = fitkit.fit("amanda")
    earlier.save("earlier.json")
    wanted = fitkit.fit(zenith(), priors=earlier)
    assert_same(fitkit.fit(zenith(), prior_from="earlier.json"), wanted)
    assert_same(fitkit.fit(zenith(), prior_from=earlier, no_priors=True), wanted)
    assert_same(fitkit.crosscheck(zenith(), standard=False, prior_from=Path("earlier.json")).baseline, wanted)
    assert "gamma" in fitkit.forecast(zenith(), prior_from="earlier.json").pulls
    cost = fitkit.FluxCost(zenith(), prior_from="earlier.json")
    assert_close(cost(*(wanted.values[name] for name in ("A0", *SHAPE, "gamma"))), wanted.chi2, 1e-6)
    with pytest.raises(fitkit.InputError, match="full=True"):
        fitkit.fit(zenith(), priors="world")


def test_no_priors_drops_only_the_default_ones():
    result = fitkit.fit(zenith(), priors={"B0": (0.05, 0.1)}, fix=["E_K"])
    bare = result.refit(no_priors=True, fix=["E_pi", "E_K"])
    assert list(bare.record.options.priors) == ["B0"]
    assert_same(bare.refit(no_priors=False, fix=["E_K"]), result)
    assert np.isfinite(fitkit.FluxCost(zenith(), no_priors=True)(0.17, 0.04, 100, 800, 2.7))


def test_a_submission_needs_a_folder_of_its_own(cli):
    assert "of its own" in cli("fit", "amanda", "--out", "here", "--hepdata", "./here").err
    assert cli("fit", "amanda", "--hepdata", "here").status == 0
    assert Path("here/submission.yaml").is_file()
