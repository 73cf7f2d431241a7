"""Each public name is typed and documented, and the examples in its docstring run."""

import doctest
import inspect
import pkgutil
import pydoc
import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from public import public_members
from support import TESTS, ignore_caveats

import fitkit

MADE_BY_FITKIT = ("Crosscheck", "FitResult", "Reproduction", "Correction", "SurvivalTable", "Medium")


def public_callables():
    for module in (fitkit, fitkit.formulae):
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isfunction(item) or inspect.isclass(item):
                yield pytest.param(item, id=name)


def modules_with_examples():
    names = ["fitkit", *(module.name for module in pkgutil.walk_packages(fitkit.__path__, "fitkit."))]
    return [name for name in names if ">>>" in Path(find_spec(name).origin).read_text(encoding="utf-8")]


def undocumented_arguments(function, text):
    arguments = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    return [name for name in arguments if not re.search(rf"\b{name}\b", text)]


@pytest.mark.parametrize("item", list(public_callables()))
def test_a_docstring_has_the_arguments_and_an_example(item):
    text = inspect.getdoc(item)
    assert ">>>" in text
    if not inspect.isclass(item) or not (issubclass(item, Exception) or item.__name__ in MADE_BY_FITKIT):
        assert undocumented_arguments(item, text) == []
    if inspect.isclass(item):
        methods = [getattr(item, name, None) for name in public_members(item)]
        assert [method.__name__ for method in methods if inspect.isroutine(method) and not inspect.getdoc(method)] == []


@ignore_caveats
@pytest.mark.parametrize("name", modules_with_examples())
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(name), globs={"fitkit": fitkit, "np": np}, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("item", list(public_callables()))
def test_help_opens_with_a_readable_signature(item):
    opening = pydoc.plaintext.document(item).partition("\n\n")[0]
    assert not re.search(r"_SupportsArray|_NestedSequence|numpy\._typing", opening)


def test_editors_see_the_public_names():
    assert set(fitkit.__all__) <= set(dir(fitkit))
    assert (TESTS.parent / "fitkit" / "py.typed").exists()
