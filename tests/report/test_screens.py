"""What the commands put on a screen."""

import re

import pytest

from fitkit.cli.main import COMMANDS

MOST_LINES, MOST_CHARACTERS = 35, 120
MOST_HELP_LINES = 40


def screen(run, most_lines=MOST_LINES):
    lines = (run.out + run.err).splitlines()
    assert run.status == 0
    assert len(lines) <= most_lines
    assert max(map(len, lines)) <= MOST_CHARACTERS
    return " ".join(" ".join(lines).split())


def flags(text):
    return set(re.findall(r"--[a-z][a-z-]+", text))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_still_names_every_flag(cli, command):
    short, full = screen(cli(command, "--help"), MOST_HELP_LINES), cli(command, "--help-all").out
    assert flags(full) == flags(short) - {"--help-all"}
    explained = flags(" ".join(re.findall(r"^  (--[a-z-]+(?:, --[a-z-]+)?)", full, re.MULTILINE)))
    assert explained >= flags(short.partition("--help-all explains:")[2])


def test_help_explains_the_flags_of_its_examples_and_a_mistake_gets_two_lines(cli):
    short = cli("fit", "--help").out
    assert "vertical depth in km w.e." in short
    assert "down-going muons" not in short
    assert "down-going muons" in cli("fit", "--help-all").out
    assert len(cli("fit", "baikal", "--model", "exact").err.splitlines()) == 2


@pytest.mark.usefixtures("without_drawing")
def test_the_first_command_fills_one_screen_and_says_each_caveat_once(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = screen(cli("fit", "baikal", "amanda", "antares", "--out", "report"))
    assert text.startswith("The fit is poor: chi2 / ndof = ")
    once = ["is poor", "datasets disagree", "Flux to quote", "read off a published figure", "GeV^(gamma-1)"]
    assert [text.count(words) for words in once] == [1] * len(once)
    assert all(re.search(rf"{name} 0\.\d+ \+.*? 2\.\d\d\d \+", text) for name in ("baikal", "amanda", "antares"))
    assert "norm[" not in text
    released = {f"fit.{end}" for end in ("json", "csv", "tex", "png", "pdf")} | {"spectrum.png", "spectrum.pdf"}
    assert {path.name for path in (tmp_path / "report").iterdir()} == {"report.html", "analysis.toml", *released}
    page = (tmp_path / "report" / "report.html").read_text(encoding="utf-8")
    assert "<pre>fitkit fit baikal amanda antares --out report</pre>" in page


def test_a_users_file_shows_how_it_was_read_and_verbose_has_the_rest(cli, tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("zenith [deg],flux [m-2 s-1 sr-1],error\n0,1e-3,1e-4\n40,4e-4,4e-5\n60,8e-5,8e-6\n")
    words = ["fit", path, "amanda", "--norm-error", "10%", "--depth", 2]
    text = screen(cli(*words))  # these sets disagree, and draw four warnings
    assert all(part in text for part in ("Read own as:", "as degrees", "times 0.0001", "10 GeV (the default)"))
    assert "Read amanda" not in text
    rest = ("impact on gamma", "Credits", "Assumptions")
    verbose = cli(*words, "--verbose").out
    assert [(part in text, part in verbose) for part in rest] == [(False, True)] * len(rest)
