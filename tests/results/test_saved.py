"""A saved fit opens whole, in every version, and a damaged one is refused when it is opened."""

import copy
import json
import pickle
import runpy

import numpy as np
import pytest
from support import SHAPE, TESTS, assert_close, ignore_caveats, plan

import fitkit

STORED = TESTS / "stored"


def opened(document, folder):
    (folder / "fit.json").write_text(json.dumps(document))
    return fitkit.FitResult.load(folder / "fit.json")


@pytest.fixture(scope="module")
def result():
    sets = [plan(depth=depth, norm_error=0.1, model="transport", name=f"at {depth}") for depth in (1.5, 2.5)]
    return fitkit.fit([sets[0].scaled(1.2), sets[1]], model="transport", fix=["E_pi", "E_K"], free="R_c")


def test_every_attribute_survives_a_file_and_a_pickle(result, tmp_path):
    for again in (opened(result.to_dict(), tmp_path), pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        for name in (
            *("parameters", "values", "spectrum", "valid", "chi2", "ndof", "p_value", "warnings", "notes", "pulls"),
            *("nuisances", "tension", "own_parameters", "combinations", "other_minima", "energy_range_gev"),
            *("flux_to_quote", "errors_left_out", "shifts_with_transport", "scale_factor", "confidence_level"),
        ):
            assert getattr(again, name) == getattr(result, name), name
        for table in ("parameters", "points", "spectrum", "nuisances"):
            assert again.to_dataframe(table).equals(result.to_dataframe(table)), table
        assert again.covariance.equals(result.covariance)
        assert again.summary(verbose=True) == result.summary(verbose=True)
        assert again.to_latex() == result.to_latex()
    assert_close(again.interval("gamma", 0.95), result.interval("gamma", 0.95), 1e-4)


def test_changing_what_a_result_returns_leaves_it_as_it_was(result):
    before = result.to_dict()
    result.values.clear()
    result.nuisances["norm[at 1.5]"].impacts.clear()
    result.tension.datasets.clear()
    result.sea_level_spectrum.flux[:] = 0
    result.to_dict()["parameters"].clear()
    with pytest.raises(ValueError, match="read-only"):
        result.dataset_fits[0].model[0] = 0
    assert result.to_dict() == before


@pytest.mark.parametrize("path", sorted(STORED.glob("fit-*.json")), ids=lambda path: path.stem)
@ignore_caveats
def test_a_stored_fit_shows_its_own_numbers_and_refits_to_them(path):
    stored, result = json.loads(path.read_text()), fitkit.FitResult.load(path)
    assert result.to_dict() == stored
    assert (result.chi2, result.warnings, result.notes) == (stored["chi2"], stored["warnings"], stored["notes"])
    assert result.shifts_with_transport == stored["shifts_with_transport"]
    assert {name: item.pull for name, item in result.pulls.items()} == {
        name: item["pull"] for name, item in stored["pulls"].items()
    }
    again = result.refit()
    assert again.chi2 == pytest.approx(stored["chi2"], abs=0.01)
    for name, item in stored["parameters"].items():
        assert list(result.parameters[name].interval) == item["interval"]
        assert again.parameters[name].status == item["status"]
        if item["error"]:
            assert again.values[name] == pytest.approx(item["value"], abs=0.01 * item["error"])
            assert_close(again.parameters[name].error, item["error"], 0.01)


def test_version_1_warnings_get_their_topics_so_that_each_shows_once():
    result = fitkit.FitResult.load(STORED / "fit-transport-v1.json")
    assert [warning.topic for warning in result.record.warnings] == [
        *("poor fit", "tension", "pulls"),
        *("data", "data"),
    ]
    assert repr(result).count("is poor") == repr(result).count("datasets disagree") == 1
    assert (result.nuisances, result.own_parameters, result.parameters["E_pi"].unit) == ({}, {}, "GeV")


def test_points_that_an_older_fit_left_out_stay_out(tmp_path):
    data = plan(model="transport")
    document = fitkit.fit(data, model="transport", fix=SHAPE).to_dict()
    entry = document["datasets"][0]
    entry["model"][0] = entry["pulls"][0] = None
    entry["data"]["value"][0] *= 2
    entry["points_used"], document["ndof"] = 9, 7
    assert opened(document, tmp_path).refit().ndof == 7


@pytest.mark.parametrize(
    ("place", "value", "named"),
    [
        (("datasets", 0, "model"), ..., r"datasets\[0\].model"),
        (("datasets", 0, "model", 3), 1.0, "dataset 'at 1.5'"),
        (("datasets", 1, "data", "value", 3), 1.0, "dataset 'at 2.5'"),
        (("datasets", 1, "data", "slant_depth_kmwe", 3), 3.0, "dataset 'at 2.5'"),
        (("parameters", "gamma", "value"), 2.6, "parameters"),
        (("parameters", "gamma", "error"), 0.001, "parameters.gamma"),
        (("parameters", "gamma", "status"), "great", "parameters.gamma.status"),
        (("parameters", "R_c", "upper_limit"), -1, "parameters.R_c"),
        (("coordinates", "norm[at 1.5]"), 3.0, "dataset 'at 1.5'"),
        (("options", "priors", "B0", 0), 0.1, "chi2"),
        (("chi2",), 1000.0, "chi2"),
        (("chi2",), True, "chi2"),
        (("p_value",), 2, "p_value"),
        (("tension", "sigma"), "4", "tension.sigma"),
        (("covariance", "matrix"), [[1.0]], "covariance"),
        (("sea_level_spectrum", "low"), [], "sea_level_spectrum"),
        (("notes", 0), "\ud800", "surrogates"),
    ],
)
def test_damage_is_named(result, tmp_path, place, value, named):
    document = parent = result.to_dict()
    for key in place[:-1]:
        parent = parent[key]
    if value is ...:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    with pytest.raises(fitkit.InputError, match=f"fit.json is damaged .*{named}"):
        opened(document, tmp_path)


def test_a_damaged_file_is_refused_or_works(tmp_path):
    outcome = runpy.run_path(str(TESTS.parent / "benchmarks" / "damaged_fits.py"))["outcome"]
    assert {outcome(seed, tmp_path, slow_uses_every=1000) for seed in range(120)} == {"refused", "works"}


@ignore_caveats
def test_a_fit_of_a_function_opens_and_predicts_without_it(tmp_path):
    def own(energy, cos, size=1.0, index=0.0):
        return size * (energy / 1e3) ** -index * fitkit.formulae.sea_level_flux(energy, cos)

    result = fitkit.fit(plan(model="transport").scaled(1.1), model="transport", spectrum=own)
    again = opened(result.to_dict(), tmp_path)
    assert repr(again) == repr(result)
    fresh, saved = (each.predict([1, 0.5], depth=3) for each in (result, again))
    assert_close(saved.flux, fresh.flux, 1e-3)
    assert_close(np.log(saved.flux_high / saved.flux_low), np.log(fresh.flux_high / fresh.flux_low), 0.02)
    for move_away in (lambda: again.interval("size", 0.95), lambda: again.profile("size")):
        with pytest.raises(fitkit.InputError, match=r"refit\(spectrum=function\)"):
            move_away()
    assert_close(again.refit(spectrum=own).interval("size", 0.95), result.interval("size", 0.95), 1e-3)
