"""Programs read tables by their labels, so each label of a release stays, and the budget's rows keep their meaning."""

import json

import numpy as np
import pytest
from support import TESTS, assert_close, ignore_caveats
from table_labels import SHAPE, SINCE_0_2_0, TABLES, budget, planned

import fitkit

pytestmark = ignore_caveats

RELEASED = json.loads((TESTS / "stored" / "table-labels.json").read_text())
CURRENT = TABLES | SINCE_0_2_0
PAIR = ["baikal", "antares"]


def gamma(data, **options):
    return fitkit.fit(data, profile=False, **options).values["gamma"]


def deeper(data, factor):
    return data.replace(slant_depth_kmwe=factor * data.slant_depth_kmwe)


@pytest.mark.parametrize("table", RELEASED["0.2.0"])
def test_the_labels_of_each_release_stay(table, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)  # only a report's CSV is read
    monkeypatch.setattr("fitkit.report.figures.figure_pixels", lambda _: np.zeros((9, 9, 4), np.uint8))
    now = CURRENT[table]()
    assert len(set(now["rows"])) == len(now["rows"])
    for released in (tables[table] for tables in RELEASED.values() if table in tables):
        assert now["index"] == released["index"]
        assert set(released["rows"]) - set(now["rows"]) == set()
        assert now["columns"][: len(released["columns"])] == released["columns"]


def test_the_comparisons_equal_fits_by_hand():
    table, sets = budget("joint").to_dataframe(), [fitkit.load(name) for name in PAIR]
    in_water = [data.replace(medium="water") for data in sets]
    by_hand = {
        "model: paper's C_f": gamma(PAIR, model=fitkit.Analytic("paper")) - gamma(PAIR),
        "model: table": gamma(PAIR, model="table") - gamma(PAIR),
        "pure water": gamma(in_water, model="transport") - gamma(PAIR, model="transport"),
        "depth scale up": gamma([deeper(data, 1.02) for data in sets]) - gamma(PAIR),
        "depth scale down": gamma([deeper(data, 0.98) for data in sets]) - gamma(PAIR),
    }
    assert_close(table.gamma[list(by_hand)], list(by_hand.values()), 1e-2)
    assert not table.in_total[list(by_hand)].any()


def test_comparisons_stay_off_the_screen_and_say_why_they_have_no_shift():
    joint, rock = budget("joint"), budget("transport, in rock, curved").to_dataframe()
    assert "pure water" not in joint.summary()
    assert "pure water" in joint.summary(verbose=True)
    assert list(rock.status[["model: transport", "model: table"]]) == ["not applicable", "out of range"]
    assert np.isnan(rock.gamma["model: table"])


@pytest.mark.parametrize(
    ("errors", "systematics", "factors"),
    [((0.05, 0.01), True, (1.05, 1.01)), ((0, 0), True, (1.02, 1.02)), ((0.05, 0.01), False, (1.05, 1.01))],
)
def test_all_depths_move_together_each_by_its_own_error(errors, systematics, factors):
    sets = [planned(depth_error=errors[0]), fitkit.load("baikal", depth_error=errors[1])]
    options = {"fix": SHAPE, "systematics": systematics}
    dropped = dict.fromkeys(
        ("model", "cross_sections", "air", "ionisation", "bremsstrahlung", "pair", "photonuclear"), 0
    )
    table = fitkit.crosscheck(sets, vary=dropped, **options).to_dataframe()
    by_hand = gamma(list(map(deeper, sets, factors)), **options) - gamma(sets, **options)
    assert_close(table.gamma["depth scale up"], by_hand, 1e-2)
    assert not table.in_total["depth scale up"]
    assert not table.group.isin(list(dropped)).any()
