"""Each page's examples run in order in an empty folder: its Python blocks, and the commands in its shell blocks."""

import re
import shlex

import pytest
from support import TESTS, ignore_caveats

import fitkit

ROOT = TESTS.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(code):
    return re.findall(r"(?:^|\.venv/bin/)fitkit (.*)", code, re.MULTILINE)


@ignore_caveats
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(language == "python" or commands(code) for language, code in blocks(page))],
    ids=lambda page: page.name,
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in commands(code):
            run = cli(*shlex.split(line, comments=True))
            assert run.status == 0, f"fitkit {line}\n{run.err}"


def test_the_readme_shows_what_its_command_prints(cli):
    shown = re.search(r"^```text\n(.*?)^```", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)[1]
    run = cli("fit", "baikal", "amanda", "antares")
    printed = (run.out + run.err).splitlines()
    assert [line for line in shown.splitlines() if line != "..." and line not in printed] == []


@pytest.mark.parametrize("page", [*PAGES, ROOT / "datasets" / "README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_names_the_whole_surface():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [
        name for name in [*fitkit.__all__, *fitkit.formulae.__all__] if not re.search(f"`(fitkit.)?{name}\\b", page)
    ] == []
