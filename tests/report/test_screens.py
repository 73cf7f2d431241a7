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
    explained = set(re.findall(r"^  (--[a-z-]+)", full, re.MULTILINE))
    assert explained >= flags(short.partition("--help-all explains:")[2])


def test_help_explains_the_flags_of_its_examples_and_a_mistake_gets_two_lines(cli):
    short = cli("fit", "--help").out
    assert "vertical depth in km w.e." in short
    assert "down-going muons" not in short
    assert "down-going muons" in cli("fit", "--help-all").out
    assert len(cli("fit", "baikal", "--model", "exact").err.splitlines()) == 2
