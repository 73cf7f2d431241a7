"""`replace` with the keywords of `load` gives what `load` would."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.data.recipe import recipe_of

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

FLUXES = pd.DataFrame({"cos_theta": [0.4, 0.7, 1.0], "flux": [1e-9, 1e-8, 4e-8], "error": [1e-10, 1e-9, 4e-9]})
COUNTS = pd.DataFrame({"cos_low": [0.4, 0.7], "cos_high": [0.7, 1.0], "counts": [300, 900]})


def area(m2):
    edges = {"cos_low": [0.4, 0.7], "cos_high": [0.7, 1.0], "energy_low": 100.0, "energy_high": 1000.0}
    return pd.DataFrame({"bin": [1, 2], **edges, "area_m2": m2})


@pytest.mark.parametrize(
    ("source", "first", "changes"),
    [
        ("amanda", {}, {"threshold": 50}),
        (FLUXES, {"depth": 2}, {"threshold": "1 TeV"}),
        (FLUXES, {"depth": 2, "threshold": 50}, {"threshold": None}),
        (FLUXES, {"depth": 2}, {"depth": "2475 m", "medium": "ice"}),
        (FLUXES, {"depth": 2}, {"height": "600m", "altitude": "1km", "norm_error": "5%"}),
        (COUNTS, {"depth": 2, "exposure": 1e10}, {"exposure": [1e10, 2e10]}),
        (COUNTS, {"depth": 2, "effective_area": area(10.0), "livetime": "1d"}, {"livetime": "2d"}),
        (COUNTS, {"depth": 2, "effective_area": area(10.0), "livetime": "1d"}, {"effective_area": area(30.0)}),
    ],
)
def test_the_result_is_that_of_load(source, first, changes):
    before = fitkit.load(source, **first)
    after = before.replace(**changes)
    assert after.to_dict() == fitkit.load(source, **{**first, **changes}).to_dict()
    assert after.to_dict() != before.to_dict()
    assert recipe_of(after).steps == ()


def test_later_steps_are_kept():
    def steps(data):
        return data.select([0, 2]).scaled(2).replace(norm_error="7%", correlated_errors={"gain": [0.1, 0.2]})

    changed = steps(fitkit.load(FLUXES, depth=2)).replace(depth=3)
    assert changed.to_dict() == steps(fitkit.load(FLUXES, depth=3)).to_dict()
    assert changed.replace(depth=2, norm_error=0.2).norm_error == 0.2


def test_neither_the_folder_nor_the_users_table_matters_later(tmp_path, monkeypatch):
    table = FLUXES.copy()
    in_memory = fitkit.load(table, depth=2)
    table.to_csv(tmp_path / "run.csv", index=False)
    table["flux"] *= 2
    monkeypatch.chdir(tmp_path)
    from_file = pickle.loads(pickle.dumps(fitkit.load("run.csv", depth=2)))
    monkeypatch.chdir(tmp_path.parent)
    for data in (in_memory, from_file):
        np.testing.assert_array_equal(data.replace(depth=3).value, FLUXES.flux)

    table.to_csv(tmp_path / "run.csv")
    with pytest.raises(fitkit.InputError, match="has changed or is gone"):
        from_file.replace(depth=3)


def test_what_cannot_be_done_is_refused_with_the_remedy():
    data = fitkit.load(FLUXES, depth=2)
    with pytest.raises(fitkit.InputError, match=r"`flux_unit` says how to read.*fitkit\.load"):
        data.replace(flux_unit="m-2 s-1 sr-1")
    with pytest.raises(fitkit.InputError, match="replace energy_gev"):
        fitkit.Dataset.from_dict(data.to_dict()).replace(threshold=50)
    for moved in (data.replace(energy_gev=20), data.deeper(1.1)):
        with pytest.raises(fitkit.InputError, match="change `threshold` first"):
            moved.replace(threshold=50)
