import dataclasses
from importlib.resources import files

import numpy as np
import pytest
from support import SHAPE, assert_close, ignore_caveats, mum_fluxes, plan, warned

import fitkit
from fitkit.models.table.model import bundled_table


def cut(energies=slice(None), depths=slice(None), thresholds=slice(None)):
    table = bundled_table()
    return dataclasses.replace(
        table,
        energy_gev=table.energy_gev[energies],
        slant_depth_kmwe=table.slant_depth_kmwe[depths],
        threshold_gev=table.threshold_gev[thresholds],
        counts=table.counts[energies][:, depths][:, :, thresholds],
    )


def test_the_bundled_table_is_small_and_leaves_room():
    assert len((files("fitkit.models") / "bundled" / "water-survival.npz").read_bytes()) <= 3e6
    assert_close([bundled_table().energy_gev[0], bundled_table().slant_depth_kmwe[0]], [150, 0.8], 1e-9)


@ignore_caveats
def test_folded_fluxes_agree_with_mum_and_with_transport():
    depth, threshold, mum, error = mum_fluxes()
    ours = fitkit.flux_table(slant_depth=depth, threshold=threshold, model="table")
    assert (
        np.abs(ours.flux - mum) < 3 * np.hypot(error, ours.mc_error) + np.where(depth <= 10, 0.015, 0.03) * mum
    ).all()
    exact = fitkit.flux(slant_depth=depth, threshold=threshold, model="transport")
    assert (np.abs(ours.flux - exact) < 4 * ours.mc_error + 1e-3 * exact).all()


def test_the_monte_carlo_error_is_the_scatter_of_resampled_tables():
    table, random = cut(depths=slice(8, 14), thresholds=slice(4, 9)), np.random.default_rng(3)
    where = {"slant_depth": table.slant_depth_kmwe[2], "threshold": table.threshold_gev[1]}
    fluxes = [
        fitkit.flux(
            **where,
            model=fitkit.Table(
                dataclasses.replace(table, counts=np.minimum.accumulate(np.minimum.accumulate(counts, 1), 2))
            ),
        )
        for counts in random.binomial(table.muons, table.probability, (60, *table.counts.shape))
    ]
    assert_close(np.std(fluxes, ddof=1), fitkit.flux_table(**where, model=fitkit.Table(table)).mc_error[0], 0.25)


@pytest.mark.parametrize(
    ("table", "arguments", "text"),
    [
        (None, {"slant_depth": 0.7}, "0.8-"),
        (None, {"slant_depth": 26}, "outside the range"),
        (None, {"slant_depth": 2, "threshold": 2e4}, "outside the table"),
        (None, {"slant_depth": 2, "medium": "standard-rock"}, "made for water"),
        (None, {"slant_depth": 2, "differential": True}, "integral fluxes only"),
        ({"energies": slice(60, None)}, {"slant_depth": 1.2}, "miss over"),
        ({"energies": slice(0, 200)}, {"slant_depth": 6}, "miss over"),
        ({"energies": slice(0, 100)}, {"slant_depth": 15}, "no muon"),
        ({"energies": slice(None, None, 20)}, {"slant_depth": 2}, "0.01 dex"),
        ({"energies": np.r_[0:100, 112:443:30]}, {"slant_depth": 2}, "may be off by"),
        ({"energies": slice(0, 2)}, {"slant_depth": 2}, "2 energies"),
        ({"depths": slice(None, None, 12)}, {"slant_depth": 1.7}, "too coarse"),
        ({"thresholds": slice(None, None, 5)}, {"slant_depth": 2, "threshold": 30}, "too coarse"),
    ],
)
def test_what_the_table_does_not_cover_is_refused(table, arguments, text):
    with pytest.raises(fitkit.InputError, match=text):
        fitkit.flux(**arguments, model=fitkit.Table(table and cut(**table)))


def test_a_table_of_one_depth_and_threshold_serves_that_point():
    table = cut(depths=slice(10, 11), thresholds=slice(5, 6))
    where = {"slant_depth": table.slant_depth_kmwe[0], "threshold": table.threshold_gev[0]}
    assert_close(fitkit.flux(**where, model=fitkit.Table(table)), fitkit.flux(**where, model="table"), 1e-9)


def test_a_depth_nuisance_at_the_edge_of_a_table_keeps_its_interval_or_is_flagged():
    table = cut(depths=slice(4, None))
    data = plan(0.01, depth=1.001 * table.slant_depth_kmwe[0], depth_error=0.04, model="transport")
    at_edge, with_room = (fitkit.fit(data, model=model) for model in (fitkit.Table(table), "table"))
    assert_close(at_edge.parameters["gamma"].interval, with_room.parameters["gamma"].interval, 1e-4)
    assert not warned(at_edge, "cuts the intervals short")
    assert warned(fitkit.fit(data.replace(depth_error=0.1), model=fitkit.Table(table)), "cuts the intervals short")
    deeper = data.replace(slant_depth_kmwe=1.03 * data.slant_depth_kmwe).scaled(1.06)
    assert warned(fitkit.fit(deeper, model=fitkit.Table(table), fix=["A0", *SHAPE, "gamma"]), "extrapolated")


def test_a_saved_fit_carries_the_users_table(tmp_path):
    result = fitkit.fit(plan(model="transport"), model=fitkit.Table(cut(depths=slice(2, None))), fix=SHAPE)
    assert abs(result.values["gamma"] - 2.72) < 0.002
    result.save(tmp_path / "fit.json")
    assert_close(fitkit.FitResult.load(tmp_path / "fit.json").refit().values["A0"], result.values["A0"], 1e-6)
