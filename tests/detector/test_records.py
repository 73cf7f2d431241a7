"""An attribute is declared once, a labelled error stays whole, and `layout` and `load` describe a detector alike."""

import json
import re
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KBS, SHAPE, assert_close, ignore_caveats, plan

import fitkit
from fitkit.data.dataset import for_joint_fit

pytestmark = ignore_caveats
EDGES = np.linspace(0.4, 1, 101)
EXPOSURE = 3e10
AREA = pd.DataFrame({"bin": [1, 2], "cos_low": [0.4, 0.7], "cos_high": [0.7, 1], "area_m2": [100, 200]})
NEW_ERROR = """
import fitkit, pytest

loaded = fitkit.load("amanda", gain_error="5%")
planned = fitkit.layout(2, cos_theta=1, relative_error=0.1, gain_error="5%")
for data in (loaded, planned):
    assert fitkit.Dataset.from_dict(data.select([0]).to_dict()).gain_error == 0.05
assert "gain_error" not in fitkit.load("amanda").to_dict()
with pytest.raises(fitkit.InputError, match="is a fraction"):
    loaded.replace(gain_error=5)
"""


def true_signal():
    return fitkit.layout(2, cos_edges=EDGES, exposure=EXPOSURE, spectrum=KBS.replace(A0=0.3, gamma=2.8)).value


def runs_of_one_table(path, runs, errors, **options):
    """Each run is a variable of one HEPData table, with these sizes of an error that they all have."""
    bins = [{"low": float(low), "high": float(high)} for low, high in pairwise(EDGES)]
    variables = []
    for number, counts in enumerate(runs):
        values = [
            {"value": int(count), "errors": [{"label": "sys qe", "symerror": size}]}
            for count, size in zip(counts, errors, strict=True)
        ]
        qualifiers = [{"name": "run", "value": str(number)}]
        variables.append({"header": {"name": "counts"}, "qualifiers": qualifiers, "values": values})
    angles = {"header": {"name": "cos(theta)"}, "values": bins}
    path.write_text(yaml.safe_dump({"independent_variables": [angles], "dependent_variables": variables}))
    return [fitkit.load(f"{path}:{run + 1}", depth=2, exposure=EXPOSURE, **options) for run in range(len(runs))]


@pytest.mark.parametrize("count", [2, 4])
def test_runs_that_share_an_error_in_events_fit_as_with_a_percentage(tmp_path, count):
    signal = true_signal()
    runs = np.random.default_rng(2).poisson(signal, (count, len(signal)))
    in_percent = fitkit.fit(runs_of_one_table(tmp_path / "a.yaml", runs, ["20%"] * len(signal)), fix=SHAPE)
    in_events = fitkit.fit(runs_of_one_table(tmp_path / "b.yaml", runs, (0.2 * signal).tolist()), fix=SHAPE)
    found, right = in_events.parameters["A0"], in_percent.parameters["A0"]
    assert abs(found.value - right.value) < 0.1 * right.error
    assert abs(found.value - 0.3) < found.error
    # The events are 20% of the true A0, where the percentage is one of the fitted A0.
    statistical = in_percent.refit(systematics=False).parameters["A0"].error
    assert_close(found.error, np.hypot(statistical, 0.2 * 0.3), 0.05)


def test_a_run_with_its_own_normalisation_keeps_its_own_signal(tmp_path):
    """The error is 20% of the first run's signal, and so 10% of that of a run which is twice as efficient."""
    signal = true_signal()
    runs = np.random.default_rng(3).poisson([signal, 2 * signal])
    data = runs_of_one_table(tmp_path / "runs.yaml", runs, (0.2 * signal).tolist(), norm_error=0.5)
    fitted = fitkit.fit(data, fix=SHAPE).datasets
    assert_close([error.up.mean() for run in fitted for error in run.labelled_errors.values()], [0.2, 0.1], 0.05)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.permutations(range(10)), st.integers(1, 10), st.booleans(), st.booleans())
def test_a_labelled_error_stays_whole_through_every_copy(order, size, has_down, in_events):
    up, rows = np.linspace(0.01, 0.1, 10), order[:size]
    data = plan().replace(
        origin="table",
        correlated_errors={"light": up, "Shared gain": 0.1},
        correlated_errors_down={"light": -2 * up} if has_down else {},
        error_signals={"light": 100 * up} if in_events else {},
    )
    data = data.replace(correlated_errors={**data.correlated_errors, "other": 0.2}).select(rows).scaled(2).deeper(1.1)
    data = fitkit.Dataset.from_dict(json.loads(json.dumps(data.to_dict())))
    assert [error.shared for error in data.labelled_errors.values()] == [False, True, False]
    joined = for_joint_fit([data, data.replace(name="second")])[1].labelled_errors
    assert list(joined) == [f"shared light of {data.name}", "Shared gain", f"shared other of {data.name}"]
    expected = (up[rows], -2 * up[rows] if has_down else None, 100 * up[rows] if in_events else None, True)
    np.testing.assert_equal(tuple(joined[f"shared light of {data.name}"]), expected)


def test_layout_and_load_make_the_same_setting_of_the_same_options():
    options = {"effective_area": AREA, "livetime": "36h", "medium": "Sea water", "surface": "curved", "name": "line"}
    options |= {"height": "600m", "bundles": "km3net", "altitude": "450m", "threshold": "50GeV"}
    options |= {"norm_error": "10%", "depth_error": "2%", "scatter": "3%"}
    planned = fitkit.layout("2500m", cos_edges=[0.4, 0.7, 1], model="transport", air=True, **options)
    table = pd.DataFrame({"cos_low": [0.4, 0.7], "cos_high": [0.7, 1], "counts": planned.value.round()})
    loaded = fitkit.load(table, depth="2500m", **options)
    assert (loaded.livetime_s, loaded.altitude_m, loaded.depth_error) == (36 * 3600, 450, 0.02)
    assert loaded.replace(understood=()).to_dict() == planned.replace(value=loaded.value, assumptions=()).to_dict()


def test_an_area_with_energies_says_that_a_threshold_is_not_used():
    options = {"effective_area": AREA.assign(energy_low=20, energy_high=np.inf), "livetime": 10, "threshold": 50}
    with pytest.warns(fitkit.FitkitWarning, match="`threshold` is not used"):
        planned = fitkit.layout(2, **options)
    with pytest.warns(fitkit.FitkitWarning, match="`threshold` is not used"):
        fitkit.load(pd.DataFrame({"counts": planned.value.round()}), depth=2, **options)


def test_the_warning_about_a_covariance_follows_that_covariance():
    data = plan()
    covariance = np.diag((1e-3 * data.value) ** 2) + 0.3**2 * np.outer(data.value, data.value)
    saved = fitkit.Dataset.from_dict(json.loads(json.dumps(data.replace(covariance=covariance).to_dict())))
    (warning,) = saved.replace(name="renamed").warnings
    assert warning.startswith("renamed: the covariance is nearly singular")
    assert saved.replace(covariance=None).warnings == ()


def test_a_new_error_needs_only_its_declaration_its_option_and_its_keywords(tmp_path):
    package = shutil.copytree(Path(fitkit.__file__).parent, tmp_path / "fitkit")
    shutil.copytree(Path(__file__).parents[2] / "datasets", tmp_path / "datasets")
    for name in ("data/systematics.py", "data/options.py", "data/loading.py", "studies/layouts.py"):
        text = (package / name).read_text()
        (line,) = re.findall(r"^    norm_error: .*\n", text, re.MULTILINE)
        (package / name).write_text(text.replace(line, line + line.replace("norm_error", "gain_error")))
    run = subprocess.run([sys.executable, "-c", NEW_ERROR], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
