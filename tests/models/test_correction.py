import dataclasses
import json

import numpy as np
import pytest
from support import KBS, assert_close, ignore_caveats

import fitkit
from fitkit import formulae
from fitkit.models.table.model import bundled_table
from fitkit.physics.media import MEDIA

DEPTH, THRESHOLD = np.meshgrid(np.linspace(1, 15, 29), np.geomspace(10, 1e3, 9))


def test_the_regenerated_c_f_and_slopes_are_the_papers():
    ours = fitkit.fit_correction(bundled_table())
    assert_close(ours(DEPTH, THRESHOLD), formulae.correction_factor(DEPTH, THRESHOLD), 0.04)
    assert_close([ours.losses.alpha[0], *ours.losses.beta], [2.67e-3, 3.40e-6, 3.66e-6], 0.01)
    assert_close(ours(DEPTH, THRESHOLD), fitkit.Correction.bundled("water")(DEPTH, THRESHOLD), 1e-6)


@ignore_caveats
@pytest.mark.parametrize("medium", MEDIA)
def test_each_bundled_correction_keeps_its_stated_residual(medium):
    correction = fitkit.Correction.bundled(medium)
    where = {"slant_depth": DEPTH, "threshold": THRESHOLD, "medium": medium}
    ratio = fitkit.flux(**where, model=fitkit.Analytic("regenerated")) / fitkit.flux(**where, model="transport")
    assert np.abs(ratio - 1).max() < min(correction.report["flux_residual"]["max"], 0.06)
    assert correction.report["slant_depth_kmwe"][0] == pytest.approx(0.8)


@ignore_caveats
def test_a_correction_for_another_gamma_removes_the_bias():
    steep = KBS.replace(gamma=3.0)
    where = {"cos_theta": 0.1, "depth": 1.2, "spectrum": steep}
    exact = fitkit.flux(**where, model="transport")
    assert_close(fitkit.flux(**where) / exact, 0.80, 0.03)
    own = fitkit.Analytic(fitkit.fit_correction(bundled_table(), steep, depth=1.2))
    assert_close(fitkit.flux(**where, model=own), exact, 0.04)


def test_a_sparse_table_gives_a_lower_degree_and_a_narrower_range():
    table = bundled_table()
    sparse = dataclasses.replace(
        table,
        slant_depth_kmwe=table.slant_depth_kmwe[10:22],
        threshold_gev=table.threshold_gev[10:11],
        counts=table.counts[:, 10:22, 10:11],
    )
    with pytest.warns(fitkit.FitkitWarning, match="under six"):
        correction = fitkit.fit_correction(sparse)
    inside = sparse.slant_depth_kmwe[5]
    with pytest.warns(fitkit.FitkitWarning, match="under six"):
        assert_close(correction(inside, 100), formulae.correction_factor(inside, 100), 0.03)
    with pytest.warns(fitkit.FitkitWarning, match="under six"):
        fitkit.flux(0.5, slant_depth=inside, threshold=100, model=fitkit.Analytic(correction))
    for depth, threshold in ((1.0, 100), (20, 100), (inside, 10), (inside, 200)):
        with pytest.raises(fitkit.RangeError):
            correction(depth, threshold)


def test_the_range_ends_at_a_wide_gap_between_nodes():
    table, rows, columns = bundled_table(), [2, 6, 9, 11, 13, 15, 31], [5, 6, 7, 8, 9, 10, 20]
    gapped = dataclasses.replace(
        table,
        slant_depth_kmwe=table.slant_depth_kmwe[rows],
        threshold_gev=table.threshold_gev[columns],
        counts=table.counts[:, rows][:, :, columns],
    )
    assert_close(fitkit.fit_correction(gapped).depth_limits, [(100, table.slant_depth_kmwe[15])], 1e-9)


def test_a_file_opens_whole_and_damage_is_named(tmp_path):
    path, correction = tmp_path / "cf.json", fitkit.Correction.bundled("ice")
    correction.save(path)
    assert fitkit.Correction.load(path) == correction
    document = json.loads(path.read_text())
    for change, text in (
        ({"format_version": 99}, "upgrade"),
        ({"format": "x"}, "not a"),
        ({"coefficients": [1]}, "damaged"),
    ):
        path.write_text(json.dumps({**document, **change}))
        with pytest.raises(fitkit.InputError, match=text):
            fitkit.Correction.load(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d["coefficients"][1].__setitem__(0, 1.05 * d["coefficients"][1][0]),
        lambda d: d["losses"].update(beta=[3.4, 3.66]),
        lambda d: d.update(depth_limits=[[100, 1e6]]),
        lambda d: d.update(min_depth_kmwe=50),
        lambda d: d.update(min_depth_kmwe=[1, 2]),
        lambda d: d["report"].update(warnings="text"),
        lambda d: d["report"].update(computed=[[1]]),
        lambda d: d["report"].update(computed=[[10**400]]),
        lambda d: d["report"].pop("flux_residual"),
        lambda d: d["spectrum"].update(gamma="steep"),
    ],
)
def test_damage_that_would_change_a_flux_or_a_figure_is_refused_at_load(damage):
    document = fitkit.Correction.bundled("water").to_dict()
    damage(document)
    with pytest.raises(fitkit.InputError, match="damaged"):
        fitkit.Correction.from_dict(document)


def test_the_command_takes_a_depth_with_its_unit(cli):
    assert cli("correction", "--depth", "1400m", "--json").json["report"]["depth_kmwe"] == pytest.approx(1.4)
