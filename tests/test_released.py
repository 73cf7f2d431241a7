"""What was released keeps working. Lines and files in `stored/` may be added, but never changed or removed.

`python tests/test_released.py` prints what is public and not yet listed.
"""

import argparse
import inspect
import json
import re
from importlib import import_module

import pytest
from public import public_members
from support import TESTS, assert_close, ignore_caveats

import fitkit
from fitkit.cli.main import COMMANDS

STORED = TESTS / "stored"
MADE_BY_FITKIT = {"Correction", "Crosscheck", "Dataset", "FitResult", "Medium", "Reproduction", "Scan", "SurvivalTable"}


def arguments(name, function):
    """One line for each argument, with its place unless it is keyword-only, and its default."""
    yield name
    for place, item in enumerate(
        item for item in inspect.signature(function).parameters.values() if item.name != "self"
    ):
        default = "" if item.default is item.empty else f"={item.default!r}"
        mark = {item.KEYWORD_ONLY: "*", item.VAR_KEYWORD: "**"}.get(item.kind, place)
        yield f"{name}({mark}: {item.name}{default})"


def python_surface():
    for module in (fitkit, fitkit.formulae):
        for name in module.__all__:
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            constructed = inspect.isclass(item) and not issubclass(item, Exception) and name not in MADE_BY_FITKIT
            yield from arguments(label, item) if constructed or inspect.isfunction(item) else [label]
            if not inspect.isclass(item):
                continue
            for member in public_members(item):
                value = getattr(item, member, None)
                is_method = inspect.isroutine(value) and callable(value)
                yield from arguments(f"{label}.{member}", value) if is_method else [f"{label}.{member}"]


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"fitkit.cli.{command}").add_arguments(parser)
        yield from (f"fitkit {command} {flag}" for flag in parser._option_string_actions)


def keys(document, path):
    if isinstance(document, dict):
        for key, value in document.items():
            yield f"{path}.{key}"
            yield from keys(value, f"{path}.{key}")
    elif isinstance(document, list):
        for item in document:
            yield from keys(item, f"{path}[]")


def listed_surface():
    """The place of a `**options` is no part of a call, so it may move when a keyword is added before it."""
    lines = [line for path in STORED.glob("surface*.txt") for line in path.read_text().splitlines()]
    return {re.sub(r"\(\d+: ((?:fit_)?options|changes|values)\)", r"(**: \1)", line) for line in lines}


def test_every_listed_name_argument_and_flag_is_still_there():
    surface = {*python_surface(), *flags()}
    without_defaults = {re.sub(r"=.*\)$", ")", line) for line in surface}  # a required argument may become optional
    assert listed_surface() - surface - without_defaults == set()


def test_nothing_is_public_unless_it_is_listed():
    assert {*python_surface(), *flags()} - listed_surface() == set()


def listed_keys():
    by_command = {}
    for path in sorted(STORED.glob("json-keys*.json")):
        for line, released in json.loads(path.read_text()).items():
            by_command.setdefault(line, []).extend(released)
    return [pytest.param(line, released, id=line) for line, released in by_command.items()]


@pytest.mark.parametrize(("line", "released"), listed_keys())
def test_json_keys_stay(cli, line, released):
    assert set(released) <= set(keys(cli(*line.split(), "--json").json, ""))


@ignore_caveats
@pytest.mark.parametrize("model", ["analytic", "table", "transport"])
def test_a_version_1_result_opens_whole_and_refits(model):
    path = STORED / f"fit-{model}-v1.json"
    result, stored = fitkit.FitResult.load(path), json.loads(path.read_text())
    assert result.to_dict() == stored
    assert result.plot().axes
    assert_close(result.refit().values["gamma"], stored["parameters"]["gamma"]["value"], 1e-4)


def test_a_version_1_correction_opens_whole():
    path = STORED / "correction-v1.json"
    correction, stored = fitkit.Correction.load(path), json.loads(path.read_text())
    assert {**correction.to_dict(), "fitkit_version": stored["fitkit_version"]} == stored
    assert_close(fitkit.flux(depth=2, model=fitkit.Analytic(correction)), fitkit.flux(depth=2, model="transport"), 0.02)


if __name__ == "__main__":
    print(*sorted({*python_surface(), *flags()} - listed_surface()), sep="\n")
