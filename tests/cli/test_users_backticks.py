"""The command line shows fitkit's keywords as flags, and leaves alone whatever a user wrote between backticks."""

import json

import numpy as np
import pytest
from support import ignore_caveats

import fitkit
from fitkit.cli.flags import as_flags

pytestmark = ignore_caveats

NAME = "`depth=3` run"


def write_data(path, *more_titles):
    cosine = np.linspace(0.4, 1, 8)
    flux = fitkit.flux(cosine, depth=2)
    table = np.column_stack([cosine, flux, 0.05 * flux, *(0.02 * flux for _ in more_titles)])
    np.savetxt(path, table, delimiter=",", header=",".join(["cos_theta", "flux", "error", *more_titles]), comments="")
    return path


def test_a_name_stays_on_the_screen_and_in_every_file(cli, tmp_path):
    data = write_data(tmp_path / "z.csv", "unheard of")
    run = cli("fit", data, "--depth", 2, "--name", NAME, "--credit", "by `air`", "--verbose", "--out", tmp_path / "out")
    page, latex, document = ((tmp_path / "out" / name).read_text() for name in ("report.html", "fit.tex", "fit.json"))
    assert f"Fit of {NAME}" in run.out
    assert "by `air`" in run.out
    assert f"<p>Fit of {NAME}" in page
    assert r"\textasciigrave{}depth=3\textasciigrave{} run" in latex
    for text in (run.out, run.err, page, latex, document):
        assert "depth 3" not in text
    assert any(NAME in warning and "--columns" in warning for warning in json.loads(document)["warnings"])


@pytest.mark.parametrize("command", [["fit", "--json"], ["fit", "--verbose"], ["fit", "--fix", "nothing"]])
def test_words_from_files_stay(cli, tmp_path, command):
    data = write_data(tmp_path / "`depth=3`.csv", "sys_`height=4`", "`scatter=5`")
    data.with_suffix(".toml").write_text('depth = 2\nname = "`livetime=6` run"\nassumptions = "`altitude=7`"')
    run = cli(*command, data)
    shown = run.out + run.err
    assert "height" in shown
    for flag in ("--depth 3", "--height", "--scatter 5", "--livetime", "--altitude"):
        assert flag not in shown


def test_a_refusal_keeps_the_name_of_a_file_and_still_names_flags(cli, tmp_path):
    refusal = cli("fit", write_data(tmp_path / "`air=True`.csv")).err
    assert "`air=True`.csv" in refusal
    assert "--depth" in refusal


def test_a_refusal_of_a_toml_file_names_its_key_and_keeps_its_value(cli, tmp_path):
    data = write_data(tmp_path / "z.csv")
    data.with_suffix(".toml").write_text('norm_error = "`air`"')
    refusal = cli("fit", data).err
    assert "`norm_error`" in refusal
    assert "'`air`'" in refusal


def test_a_lone_backtick_does_not_pair_with_a_keyword():
    assert as_flags("`depth=3 run needs `air=True`", ["`depth=3 run"]) == "`depth=3 run needs --air"
