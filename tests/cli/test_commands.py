import json
import subprocess
import sys

import numpy as np
import pytest
from support import assert_close

import fitkit
from fitkit.cli.main import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_help(cli, command):
    run = cli(command, "--help")
    assert run.status == 0
    assert "--json" in run.out
    assert f"fitkit {command}" in run.out.partition("examples:")[2] + run.out.partition("Examples:")[2]


def test_flux_pairs_lists_in_the_order_given(cli):
    run = cli(
        "flux",
        "--depth",
        1.15,
        "--cos-theta",
        "0.2,1,0.5",
        "--threshold",
        20,
        "--spectrum",
        "gaisser",
        "--set",
        "gamma=2.75",
        "--json",
    )
    assert (run.status, run.err, run.json["warnings"]) == (0, "", [])
    expected = fitkit.flux(
        [0.2, 1, 0.5], depth=1.15, threshold=20, spectrum=fitkit.SPECTRA["gaisser"].replace(gamma=2.75)
    )
    assert [point["flux"] for point in run.json["points"]] == expected.tolist()
    assert run.json["points"][2] == {
        "cos_theta": 0.5,
        "slant_depth_kmwe": 2.3,
        "threshold_gev": 20,
        "flux": expected[2],
    }


def test_flux_tables_and_warnings(cli):
    run = cli("flux", "--slant-depth", "2,18", "--model", "transport")
    assert "mean energy (GeV)" in run.out
    assert "warning: at 1 of 2 points, at slant depths of 18 km w.e., neutrino" in run.err
    assert "GeV-1" in cli("flux", "--depth", 0, "--threshold", 1000, "--differential").out
    assert cli("flux", "--depth", 2, "--model", "table", "--json").json["points"][0]["mc_error"] > 0
    assert cli("flux", "--depth", 2, "--integrate", "--json").json["points"][0][
        "integrated_flux"
    ] == fitkit.integrated_flux(2)


def test_flux_from_a_spectrum_file(cli, tmp_path):
    energy = np.geomspace(300, 3e5, 25)
    rows = np.column_stack([energy, np.ones(25), fitkit.formulae.sea_level_flux(energy, 1, "lvd")])
    np.savetxt(tmp_path / "own.txt", rows, header="energy cos_theta flux")
    run = cli("flux", "--depth", 2, "--model", "transport", "--spectrum-file", tmp_path / "own.txt", "--json")
    assert_close(run.json["points"][0]["flux"], fitkit.flux(depth=2, spectrum="lvd", model="transport"), 1e-4)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("flux --depth -1", "zero or more"),
        ("flux --depth 0", "above zero"),
        ("flux --depth nan", "finite"),
        ("flux --depth 2 --cos-theta -0.5", "upward-going"),
        ("flux --depth 2 --cos-theta -0.5,-0.2", "upward-going"),
        ("flux --depth 2 --cos-theta 60", "not the angle"),
        ("flux --depth 2 --cos-theta 0", "horizontal"),
        ("flux --depth 1,2 --cos-theta 1,1,1", "do not pair"),
        ("flux --depth two", "must be a finite number"),
        ("flux --slant-depth 24", "23.23"),
        ("flux --depth 2 --set gamma", "NAME=NUMBER"),
        ("flux --depth 2 --set gamma=inf", "finite"),
        ("flux --depth 2 --set A0=1e308,B0=1e308", "too large"),
        ("flux --depth 2 --medium lava", "lava"),
        ("flux --depth 2 --model analytic --loss-scale pair=1.1", "belongs to --model transport"),
        ("flux --depth 2 --correction missing.json", "cannot read"),
        ("flux --depth 2 --depth-dependent-k", "vzk"),
        ("fit nowhere.csv", "nowhere.csv"),
        ("fit baikal --fix E_k", "E_K"),
        ("fit baikal --prior gamma=2.7", "CENTRE:WIDTH"),
        ("fit baikal --threshold 1e5", "transport"),
        ("correction --out cf.npz", ".json"),
    ],
)
def test_bad_input_exits_with_2(cli, line, text):
    run = cli(*line.split(), "--json")
    assert (run.status, run.out) == (2, "")
    assert text in run.err


def test_fit_prints_the_fixed_json_and_writes_a_report(cli, tmp_path):
    run = cli(
        "fit",
        "baikal",
        "--fix",
        "B0",
        "--fix",
        "E_pi",
        "--prior",
        "E_K=700:0.1",
        "--json",
        "--out",
        tmp_path / "report",
    )
    document = run.json
    assert run.status == 0
    assert {"format_version", "valid", "chi2", "ndof", "warnings", "parameters"} <= set(document)
    assert document == fitkit.fit("baikal", fix=["B0", "E_pi"], priors={"E_K": (700, 0.1)}).to_dict()
    assert json.loads((tmp_path / "report" / "fit.json").read_text()) == document
    assert (tmp_path / "report" / "fit.pdf").read_bytes().startswith(b"%PDF")
    released = {"fit.json", "fit.csv", "fit.tex", "fit.png", "fit.pdf", "spectrum.png", "spectrum.pdf"}
    assert {path.name for path in (tmp_path / "report").iterdir()} >= {*released, "report.html"}
    assert all(message in run.err for message in document["warnings"])


def test_no_priors_gives_strict_json_with_open_sides(cli):
    run = cli("fit", "baikal", "--no-priors", "--no-systematics", "--json")
    assert run.json["parameters"]["B0"]["interval"] == [None, None]
    assert run.json["pulls"] == {}


def test_a_fit_that_does_not_converge_exits_with_1_and_still_prints(cli, monkeypatch):
    monkeypatch.setattr("fitkit.fitting.search.estimate._MOST_RESTARTS", 1)
    monkeypatch.setattr("fitkit.fitting.search.minimise._MAX_EVALUATIONS", 1)
    monkeypatch.setattr("fitkit.fitting.search.newton._MOST_STEPS", 0)
    run = cli("fit", "amanda")
    assert run.status == 1
    assert "NOT CONVERGED" in run.out
    assert "did not converge" in run.err


def test_a_report_never_replaces_the_data(cli, tmp_path):
    (tmp_path / "fit.csv").write_text("cos_theta,flux,error\n1,1e-7,1e-8\n")
    assert "would replace" in cli("fit", tmp_path / "fit.csv", "--depth", 2, "--out", tmp_path).err
    assert "is a file" in cli("fit", "baikal", "--out", tmp_path / "fit.csv").err


def test_a_correction_plugs_into_the_formula(cli, tmp_path):
    run = cli("correction", "--set", "gamma=2.9", "--out", tmp_path / "steep.json")
    assert "polynomial / computed C_f" in run.out
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".json", ".pdf", ".png"]
    run = cli(
        "flux",
        "--depth",
        2,
        "--cos-theta",
        0.2,
        "--set",
        "gamma=2.9",
        "--correction",
        tmp_path / "steep.json",
        "--json",
    )
    assert not any("gamma" in message for message in run.json["warnings"])
    exact = cli("flux", "--depth", 2, "--cos-theta", 0.2, "--set", "gamma=2.9", "--model", "transport", "--json")
    assert_close(run.json["points"][0]["flux"], exact.json["points"][0]["flux"], 0.04)


def test_crosscheck_shows_progress_in_a_terminal(cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run = cli("crosscheck", "macro", "--fix", "B0,E_pi,E_K")
    assert run.status == 0
    assert "variations" in run.err
    assert "read off" in run.err


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("flux --depth 2", "matplotlib numba pandas iminuit"),
        ("flux --depth 2 --model table", "matplotlib numba"),
        ("flux --depth 2 --model transport", "matplotlib numba"),
        ("fit baikal", "matplotlib numba uproot dask"),
    ],
)
def test_commands_import_only_what_they_use(line, unwanted):
    script = f"import sys; from fitkit.cli.main import main; main({line.split()}); print('loaded', *sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    loaded = printed.partition("loaded")[2].split()
    assert "numpy" in loaded
    assert not set(unwanted.split()) & set(loaded)
