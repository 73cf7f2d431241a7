"""An option that a message names in backticks is a real keyword, and a flag of the commands that print the message.

Which command prints a message is judged by its module. A new module takes the line of its package in `PRINTED_BY`.
"""

import ast
import functools
import inspect
import re
from pathlib import Path

import pytest

import fitkit
from fitkit.cli import main
from fitkit.cli.flags import as_flags
from fitkit.data.options import OPTIONS
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.studies.flux_request import FluxTableKeywords
from fitkit.text import keyword_rewriter

SOURCE = Path(fitkit.__file__).parent
FITS = ("fit", "crosscheck", "scan")
# The longest start of a module's path decides. The modules with no line serve Python alone.
PRINTED_BY = {
    "api/crosscheck": ("crosscheck",),
    "api/sample": ("sample",),
    "api/scan": ("scan",),
    "cli/crosscheck": ("crosscheck",),
    "cli/fit": ("fit",),
    "cli/flux": ("flux",),
    "cli/scan": ("scan",),
    "data": FITS,
    "fitting": FITS,
    "models": (*FITS, "flux"),
    "models/analytic/correction_fit": ("correction",),
    "observables": FITS,
    "observables/fluxes": ("flux",),
    "observables/places": ("flux",),
    "physics": (*FITS, "flux", "sample"),
    "propagation": ("survival",),
    "report": FITS,
    "report/muon_files": ("sample",),
    "report/plots": (),
    "studies/bands": ("flux",),
    "studies/budget": ("crosscheck",),
    "studies/flux_request": ("flux",),
    "studies/groups": ("crosscheck",),
    "studies/predictions": ("flux",),
    "studies/scan": ("scan",),
    "workers": ("survival", "scan"),
}
# A message names one of these only to a caller who has passed it, which no command does.
PYTHON_ONLY = {"progress", "profile", "extra", "standard", "size", "ax"}


def messages_in(path):
    """Yield the strings of a module, but for its docstrings. An f-string has X for each field."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    passed_over = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    passed_over |= {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in passed_over:
            yield node.value


@functools.cache
def named_options():
    """Return the module, the keyword and the written value of every option in a message."""
    found = set()
    for path in SOURCE.rglob("*.py"):
        module = path.relative_to(SOURCE).as_posix()
        note = keyword_rewriter(lambda name, value, module=module: found.add((module, name, value or "")) or "", ())
        for message in messages_in(path):
            note(message)
    return sorted(found)


@functools.cache
def flags_of(command):
    parser = main._parser(command)._subparsers._group_actions[0].choices[command]
    return {flag for action in parser._actions for flag in action.option_strings}


def public_keywords():
    public = [getattr(fitkit, name) for name in fitkit.__all__]
    methods = [method for item in public if inspect.isclass(item) for _, method in inspect.getmembers(item)]
    functions = [item for item in (*public, *methods) if inspect.isfunction(item)]
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    return keywords | set(FluxTableKeywords.__annotations__) | {"over", "hepdata"}  # flags of the command line alone


def test_every_named_option_is_a_keyword():
    keywords = public_keywords()
    assert len(named_options()) > 200
    assert [(module, name) for module, name, _ in named_options() if name not in keywords] == []


def test_every_named_option_is_a_flag_of_the_commands_that_print_it():
    wrong = []
    for module, name, value in named_options():
        start = max((start for start in PRINTED_BY if module.startswith(start)), key=len, default="")
        flag = re.search(r"--[\w-]+", as_flags(f"`{name}={value}`" if value else f"`{name}`"))[0]
        if name not in PYTHON_ONLY:
            wrong += [(module, flag, command) for command in PRINTED_BY.get(start, ()) if flag not in flags_of(command)]
    assert wrong == []


def test_every_advised_value_is_accepted():
    tried = 0
    for _, name, written in named_options():
        if written and "X" not in written and name not in ("columns", "correlated"):
            try:
                value = ast.literal_eval(written)
            except (ValueError, SyntaxError):  # a placeholder
                continue
            if name in OPTIONS:
                OPTIONS[name].check(name, value)
            elif name in KEYWORDS:
                KEYWORDS[name].checked(name, value)
            tried += name in OPTIONS or name in KEYWORDS
    assert tried > 50


@pytest.mark.parametrize(
    "line",
    [
        "sample --muons 3 --box 1,1,1",
        "sample --muons 3 --box 1,1,1 --depth 0",
        "sample --muons 3 --box 1,1,1 --depth 0.01",
        "sample --muons 3 --box 1,1,1 --depth 30",
        "sample --muons 3 --box 1,1,1 --depth 2 --overburden map.csv",
        "sample --muons 3 --box 1,1,1 --overburden map.csv --surface curved",
        "sample --muons 3 --box 1,1,1 --overburden bad.csv",
        "sample --muons 3 --box 1,1,1 --depth 2 --from-fit world",
        "flux --overburden map.csv",
        "flux --overburden bad.csv --integrate",
        "flux --depth 2 --model transport --spectrum-file bad.csv",
        "flux --depth 0",
        "flux --depth 2 --from-fit world",
        "correction --set R_c=1e-3",
        "survival --medium bad.csv",
    ],
)
def test_a_command_that_borrows_a_module_names_only_its_own_flags(cli, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    cells = [f"{zenith},{azimuth},3" for zenith in (15, 45, 75) for azimuth in (90, 270)]
    Path("map.csv").write_text("\n".join(["zenith_deg,azimuth_deg,slant_depth_kmwe", *cells]))
    Path("bad.csv").write_text("theta,phi,x\n0.2,1,3\n0.4,2,3\n")
    command = line.split()[0]
    run = cli(*line.split(), *["--out", "muons.csv"] * (command == "sample"))
    assert run.err
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]+", run.out + run.err)) <= flags_of(command), run.err
