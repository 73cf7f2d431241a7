"""The tutorial is true. If a change of fitkit outdates it, `python docs/refresh.py` rewrites its screens."""

import doctest
import re
import runpy

import pytest
from support import TESTS

import fitkit

REFRESH = runpy.run_path(str(TESTS.parent / "docs" / "refresh.py"))
PAGE = REFRESH["TUTORIAL"].read_text(encoding="utf-8")
NUMBER = r"\d+(?:\.\d+)?"


def assert_same_but_for_last_digits(shown, printed):
    """Another machine may round a last digit the other way."""
    assert re.sub(NUMBER, "#", shown).split() == re.sub(NUMBER, "#", printed).split()
    for old, new in zip(re.findall(NUMBER, shown), re.findall(NUMBER, printed), strict=True):
        decimals = len(old.partition(".")[2])
        assert float(old) == pytest.approx(float(new), rel=1e-3, abs=1.1 * 10.0**-decimals if decimals else 0)


@pytest.mark.usefixtures("without_drawing")
def test_the_commands_and_the_python_print_what_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert PAGE.count("```console\n$ fitkit ") == 3
    assert_same_but_for_last_digits(PAGE, REFRESH["replayed"](PAGE))
    session = re.search("```pycon\n(.*?)```", PAGE, re.DOTALL)[1]
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(session, {}, "tutorial", None, 0))
    assert (outcome.failed, outcome.attempted) == (0, 5)


def test_the_quoted_result_is_that_of_the_full_fit_and_holds_the_truth():
    quoted = " ".join(re.findall("^> (.*)", PAGE, re.MULTILINE))
    gamma, error = re.findall(r"^gamma +(\S+) +(\S+) ", PAGE, re.MULTILINE)[-1]
    flux, energy = re.findall(r"Flux to quote: (.*) cm-2 .* and (\d+ GeV)", PAGE)[-1]
    assert f"gamma = {gamma} +- {error}. The vertical flux at {energy} is {flux} " in quoted
    truth = fitkit.SPECTRA["lvd"].gamma
    assert f"whose gamma is {truth}." in PAGE
    assert abs(float(gamma) - truth) < float(error)
