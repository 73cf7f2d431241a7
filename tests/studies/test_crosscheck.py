import numpy as np
import pytest
from support import SHAPE, assert_close, ignore_caveats, plan, warned

import fitkit


@pytest.fixture(scope="module")
def budget():
    return fitkit.crosscheck(["baikal", "amanda"], progress=False)


def gamma(data, **options):
    return fitkit.fit(data, **options).values["gamma"]


def test_every_variation_is_run_and_equals_a_fit_by_hand(budget):
    table, pair = budget.to_dataframe(), ["baikal", "amanda"]
    assert set(table.status) == {"done"}
    assert set(table.group) == {
        *("model", "cosine", "surface", "medium", "threshold", "depth scale", "priors", "reading", "datasets"),
        *("ionisation", "bremsstrahlung", "pair", "photonuclear", "budget"),
    }
    base, exact = budget.baseline.values["gamma"], gamma(pair, model="transport")
    by_hand = {
        "model: transport": exact - base,
        "cos(theta*)": gamma(pair, model=fitkit.Analytic(cosine="geometric")) - base,
        "threshold doubled": gamma([fitkit.load(name, threshold=20) for name in pair]) - base,
        "pair -2%": gamma(pair, model=fitkit.Transport({"pair": 0.98})) - exact,
        "without amanda": gamma("baikal") - base,
    }
    assert_close(table.gamma[list(by_hand)], list(by_hand.values()), 5e-3)
    assert 0.06 < table.gamma["read as true vertical"] < 0.13


def test_the_total_follows_its_rule(budget):
    table = budget.to_dataframe()
    largest = table[table.in_total].gamma.abs().groupby(table.group).max()
    assert {"depth scale", "datasets", "medium"}.isdisjoint(largest.index)
    assert_close(table.gamma["systematic total"], np.linalg.norm(largest), 1e-12)
    assert_close(
        table.gamma["total error"], np.hypot(np.linalg.norm(largest), budget.baseline.parameters["gamma"].error), 1e-12
    )
    assert table.gamma["statistical error"] < table.gamma["fit error"]


def test_the_statistical_error_is_that_without_nuisances():
    budget = fitkit.crosscheck(plan(norm_error=0.2, depth_error=0.03), standard=False, progress=False)
    assert_close(budget.to_dataframe().gamma["statistical error"], fitkit.fit(plan()).parameters["gamma"].error, 0.02)


def test_users_variations_and_failures(tmp_path):
    extra = [
        fitkit.Variation("=broken $\\x$", data=lambda _: 1 / 0),
        fitkit.Variation("too deep", data=lambda data: data.replace(slant_depth_kmwe=50)),
        fitkit.Variation("nothing", data=lambda data: data),
        fitkit.Variation("efficiency", data=lambda data: data.scaled(1.1)),
    ]
    budget = fitkit.crosscheck(plan(), extra=extra, standard=False, progress=False, fix=SHAPE)
    table = budget.to_dataframe()
    assert list(table.status[:4]) == ["failed", "out of range", "not applicable", "done"]
    assert_close(table.A0[["efficiency", "systematic total"]], 0.0175, 1e-4)
    assert warned(budget, "the total leaves out =broken $\\x$, too deep")
    assert "ZeroDivisionError" in repr(budget)
    assert len(budget.write_report(tmp_path)) == 4
    assert "'=broken" in (tmp_path / "crosscheck.csv").read_text()


def test_a_variation_that_loses_a_parameter_leaves_no_total():
    lost = fitkit.Variation("one point", data=lambda data: data.select([0]))
    budget = fitkit.crosscheck(plan(), extra=[lost], standard=False, progress=False)
    assert budget.to_dict()["budget"]["gamma"]["total"] is None


@ignore_caveats
def test_a_wider_model_does_not_take_back_points():
    exact = fitkit.layout(2.5, cos_theta=np.linspace(0.1, 1, 19), relative_error=0.02, model="transport")
    spoilt = exact.scaled(np.where(exact.slant_depth_kmwe > 16, 10, 1))
    wider = fitkit.Variation("transport", options={"model": "transport"})
    budget = fitkit.crosscheck(spoilt, extra=[wider], standard=False, progress=False, fix=SHAPE)
    assert_close(budget.baseline.values["gamma"] + budget.to_dataframe().gamma["transport"], 2.72, 1e-5)
