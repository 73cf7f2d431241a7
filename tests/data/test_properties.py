"""Random spellings come back unchanged, and random damage never gives a traceback."""

import runpy
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from data.samples import close
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit.data.loading import load
from fitkit.errors import FitkitWarning

TITLES = (
    ["cos_theta", "cos(theta)", "cosθ", "COS_ZENITH", r"$\cos\theta$"],
    ["flux", "Intensity", "flux [cm^-2 s^-1 sr^-1]", "Φ"],
    ["error", "err", "sigma", "Flux_Err"],
)
SPELLINGS = [
    repr,
    "{:.16E}".format,
    lambda number: f"{number:.16E}".replace("E", "D"),
    lambda number: f"{number:.16e}".replace("-", "−"),
    lambda number: f"{number:.30f}",
]
POINTS = st.lists(
    st.tuples(st.floats(0.05, 1), st.floats(1e-12, 1e-5), st.floats(1e-13, 1e-6)), min_size=1, max_size=12
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def quietly(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitkitWarning)
        return load(path, **{"depth": 2.2, **options})


@settings(max_examples=100)
@given(points=POINTS, data=st.data())
def test_a_random_spelling_comes_back_unchanged(folder, points, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    separator = pick(",", ", ", ";", "\t", " ", "    ")
    decimal = "." if "," in separator else pick(".", ",")
    spell, order = pick(*SPELLINGS), data.draw(st.permutations(range(3)))
    rows = [[pick(*TITLES[column]) for column in order]]
    rows += [[spell(point[column]).replace(".", decimal) for column in order] for point in points]
    if pick(False, True):
        rows = [[*row, extra] for row, extra in zip(rows, ["note", *["ok"] * len(points)], strict=True)]
    lines = [separator.join(row) for row in rows]
    lines[0] = pick("", "# ") + lines[0]
    lines.insert(data.draw(st.integers(1, len(lines))), pick("", "  ", "# a remark, with 2 numbers: 1"))
    text = pick("\n", "\r\n", "\r").join([*pick([], ["Muon data"], ["# run 7; flux vs zenith", ""]), *lines])
    path = folder / "spelled.txt"
    path.write_bytes(text.encode(pick("utf-8", "utf-8-sig", "utf-16")))
    dataset = quietly(path, decimal="comma" if decimal == "," and spell is repr else None)
    close(np.transpose([dataset.cos_theta, dataset.value, dataset.error_high]), points, rtol=1e-14)


def test_damaged_tables_are_read_or_refused(folder):
    """A small part of what benchmarks/damaged_tables.py runs. Any other exception passes through."""
    outcome = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "damaged_tables.py"))["outcome"]
    tally = Counter(outcome(seed, folder) for seed in range(1000))
    assert min(tally["read"], tally["refused"]) > 100
