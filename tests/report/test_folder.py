"""The files of a report, also as a browser and LaTeX see them."""

import csv
import html
import json
import os
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from support import plan, quiet

import fitkit
from fitkit import text
from fitkit.report.folder import write_budget_report, write_fit_report

AWKWARD = '=_cmd <b>$\\frac{$ 5% & #1 "</title><script>x</script> ~^|[é]ő μ±Σ 日'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
MEASURE = """<iframe id="frame" src="report.html" style="height:600px;border:0"></iframe><script>
frame.onload = () => {
  const page = frame.contentDocument;
  const overflow = element => element.scrollWidth - element.clientWidth;
  document.body.textContent = JSON.stringify({
    overflows: ["360px", "1400px"].map(width => {
      frame.style.width = width;
      return [page.documentElement, page.querySelector(".table")].map(overflow);
    }),
    images: [...page.images].map(image => image.naturalWidth),
    elements: [...new Set([...page.body.querySelectorAll("*")].map(element => element.localName))],
    title: page.title,
  });
};</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The report of a fit in which all that a user can name has an awkward name."""
    with quiet():
        counts = fitkit.layout(2, cos_edges=np.linspace(0.2, 1, 5), exposure=1e8, name="_counts" + "x" * 80)
    named = {"name": AWKWARD, "assumptions": [AWKWARD], "credit": AWKWARD, "correlated_errors": {AWKWARD: 0.1}}
    record = fitkit.fit([plan().replace(**named), counts.replace(value=[0, 2, 5, 7])]).record
    path = tmp_path_factory.mktemp("report")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # matplotlib's own font has no Japanese
        write_fit_report(record, path, command=f"fitkit fit {AWKWARD}")
    return path


def test_users_text_stays_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "<script" not in page
    assert f"<pre>fitkit fit {html.escape(AWKWARD)}</pre>" in page
    assert r"=\_cmd \textless{}b\textgreater{}\$\textbackslash{}frac\{\$ 5\% \& \#1" in (folder / "fit.tex").read_text()
    rows = list(csv.DictReader((folder / "fit.csv").read_text(encoding="utf-8").splitlines()))
    assert (rows[0]["dataset"], rows[0]["note"]) == ("'" + AWKWARD, "'" + AWKWARD)
    assert json.loads((folder / "fit.json").read_bytes())["datasets"][0]["name"] == AWKWARD


def test_the_page_is_whole_and_needs_nothing_else(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert {source[:22] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:image/png;base64,"}
    titles = re.findall("<h2>(.*?)</h2>", page)
    wanted = {"Parameters", "Warnings", "Data and fit", "Sea-level spectrum", "Pulls and impacts", "Credits"}
    assert wanted <= set(titles)
    assert page.count("<figure>") == page.count("<figcaption>") >= 4


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_the_page_in_a_wide_and_a_narrow_browser(folder, tmp_path):
    shutil.copy(folder / "report.html", tmp_path)
    (tmp_path / "measure.html").write_text(MEASURE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync "
    flags += "--disable-component-update --allow-file-access-from-files --dump-dom"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *flags.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    run = subprocess.run([*command, (tmp_path / "measure.html").as_uri()], capture_output=True, check=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", run.stdout.decode(), re.DOTALL)[1]))
    narrow, wide = seen["overflows"]
    assert (narrow[0], wide) == (0, [0, 0])
    assert narrow[1] < 60  # the parameters' table needs little or no scrolling
    assert len(seen["images"]) >= 4
    assert min(seen["images"]) > 1000
    assert not {"b", "script"} & set(seen["elements"])
    assert AWKWARD in seen["title"]


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_the_table_compiles(folder, tmp_path):
    every_character = text.latex("".join(map(chr, [*range(0x400), *range(0x2000, 0x2300)])))
    body = (folder / "fit.tex").read_text() + "\n" + every_character
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    run = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-600:]


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_the_table_fits_on_a_page(three, tmp_path):
    body = three.to_latex()
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}\noindent{body}\end{{document}}")
    run = subprocess.run(["pdflatex", "paper.tex"], cwd=tmp_path, capture_output=True, input=b"", check=True)
    assert b"Overfull" not in run.stdout


@pytest.mark.usefixtures("without_drawing")
def test_the_report_of_a_budget(budget, tmp_path):
    paths = write_budget_report(budget, tmp_path, reword=lambda line: line.replace("at length", "reworded"))
    assert [path.name for path in paths] == [
        "report.html",
        *(f"crosscheck.{end}" for end in ("json", "csv", "png", "pdf")),
        "analysis.toml",
    ]
    page = paths[0].read_text(encoding="utf-8")
    assert all(part in page for part in ("+0.047 -0.038", "without amanda", "from Python", "reworded", "Credits"))
    assert "reworded" in paths[1].read_text()
    assert "at length" not in page


def test_a_report_that_fails_leaves_the_old_one(three, tmp_path, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr("fitkit.report.figures.fit_figures", interrupted)
    with pytest.raises(KeyboardInterrupt):
        three.write_report(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("fit.json", "old")]


def test_a_report_from_python_never_replaces_the_data(tmp_path):
    (tmp_path / "fit.csv").write_text("cos_theta,flux,error\n1,1e-7,1e-8\n0.5,2e-8,2e-9\n")
    result = fitkit.fit(fitkit.load(tmp_path / "fit.csv", depth=2, threshold=10))
    with pytest.raises(fitkit.InputError, match=r"would replace the input file fit\.csv"):
        result.write_report(tmp_path)
