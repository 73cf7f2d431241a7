"""Each page's examples run in order in an empty folder: its Python blocks, and the commands in its shell blocks."""

import re
import shlex

import pytest
from support import TESTS, ignore_caveats

import fitkit

ROOT = TESTS.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = (".ci", "benchmarks", "datasets", "docs", "fitkit", "notebooks", "tests")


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


def named_paths(text):
    """Scripts and notebooks in backticks, and any path there that starts in a folder of the project."""
    words = " ".join(re.findall(r"`([^`\n]+)`", text)).split()
    paths = [word for word in words if re.fullmatch(r"\.?\w[\w./-]*", word)]
    return [path for path in paths if path.endswith((".py", ".pyi", ".ipynb")) or is_in_the_project(path)]


def is_in_the_project(path):
    folder, slash, _ = path.partition("/")
    if folder == "report" and not path.endswith("/"):  # the examples write their reports to a folder of this name
        return False
    return bool(slash) and (folder in FOLDERS or (ROOT / "fitkit" / folder).is_dir())


@pytest.fixture(scope="module")
def missing_paths():
    """A page may shorten a path from the left, as in `problem/problem.py`."""
    known = [f"/{path.relative_to(ROOT).as_posix()}" for folder in FOLDERS for path in (ROOT / folder).rglob("*")]
    known += [f"/{folder}" for folder in FOLDERS]
    known.append("/fitkit/data/bundled")  # where the wheel has datasets/

    def missing(text):
        return [path for path in named_paths(text) if not any(k.endswith(f"/{path.rstrip('/')}") for k in known)]

    return missing


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "datasets" / "README.md", TESTS / "reference" / "README.md"],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_named_paths_exist(page, missing_paths):
    assert missing_paths(page.read_text(encoding="utf-8")) == []


def test_a_wrong_path_is_noticed(missing_paths):
    text = "See `data/none.py`, `tests/stored/none.txt`, `none.py --toys 3`, `data/loading.py` and `final/fit.json`."
    assert missing_paths(text) == ["data/none.py", "tests/stored/none.txt", "none.py"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_name_real_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / (target or page.name)).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], target


def test_the_api_page_names_the_whole_surface():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [
        name for name in [*fitkit.__all__, *fitkit.formulae.__all__] if not re.search(f"`(fitkit.)?{name}\\b", page)
    ] == []
