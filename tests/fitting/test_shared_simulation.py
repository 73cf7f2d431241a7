"""Runs that share one simulation, against the fit of their sum and against a direct minimisation."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import xlogy

import fitkit
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.problem.pseudo_data import draw_toy

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

SHAPE = ["B0", "E_pi", "E_K"]
EDGES = np.linspace(0.4, 1, 6)
BINS = {"cos_low": EDGES[:-1], "cos_high": EDGES[1:]}
AREA = pd.DataFrame({"bin": range(1, 6), **BINS, "area_m2": 1000.0, "area_error_m2": [80, 50, 50, 40, 30]})


def plan(seconds, area=AREA, name="run", **options):
    return fitkit.layout(2.6, effective_area=area, livetime=seconds, name=f"{name} {seconds}", **options)


def observed(data, seed):
    simulation_is_off = np.array([1.1, 0.95, 1.0, 1.05, 0.97])
    return data.replace(value=np.random.default_rng(seed).poisson(data.value * simulation_is_off))


def problem_of(runs):
    return Problem(runs, FitOptions.parse(fix=SHAPE))


@pytest.mark.parametrize("background_hz", [0, 0.01])
def test_a_joint_fit_equals_the_stacked_one(background_hz, tmp_path):
    runs = [observed(plan(time, background=background_hz * time), time) for time in (10_000, 30_000, 60_000)]
    stacked = plan(100_000, background=background_hz * 100_000).replace(value=sum(run.value for run in runs))
    joint, wanted = fitkit.fit(runs, fix=SHAPE), fitkit.fit(stacked, fix=SHAPE)
    joint.save(tmp_path / "fit.json")
    for result in (joint, fitkit.FitResult.load(tmp_path / "fit.json").refit()):
        for name in ("A0", "gamma"):
            found, right = result.parameters[name], wanted.parameters[name]
            assert [found.value, *found.interval] == pytest.approx([right.value, *right.interval], rel=2e-4)
    assert joint.ndof == 13
    assert sum(part.chi2 for part in joint.dataset_fits) == pytest.approx(joint.chi2)


def test_only_bins_with_the_same_cells_are_shared():
    other = AREA.assign(area_m2=[1000, 1000, 1001, 1001, 1001])[::-1]
    assert problem_of([plan(10), plan(20, other)]).shared_simulation.rows.tolist() == [0, 5, 1, 6]
    assert problem_of([plan(10), plan(20).select([3, 1])]).shared_simulation.rows.tolist() == [1, 6, 3, 5]
    assert problem_of([plan(10), plan(20, AREA.assign(area_m2=900))]).shared_simulation is None
    assert Problem([plan(10), plan(20)], FitOptions.parse(systematics=False)).shared_simulation is None


@pytest.mark.parametrize("seconds", [3, 300, 3_000_000])
@pytest.mark.parametrize("log_scale", [-7, -0.3, 0, 2, 7])
def test_unlike_runs_have_the_least_chi2_over_each_pull_and_its_gradient(seconds, log_scale):
    runs = [observed(plan(seconds, background=0.3 * seconds), 1), observed(plan(2 * seconds), 2)]
    problem = problem_of(runs)
    x = problem.start.copy()
    x[0] += log_scale
    signals = np.array([problem.signal(term, x) for term in problem.terms])
    counts = np.array([run.value for run in runs])

    def chi2(log_factor, row):
        mean = signals[:, row] * np.exp(log_factor) + [0.3 * seconds, 0]
        deviance = 2 * (mean - counts[:, row] + xlogy(counts[:, row], counts[:, row] / mean))
        return deviance.sum() + (np.expm1(log_factor) * 1000 / AREA.area_error_m2[row]) ** 2

    least = [minimize_scalar(chi2, bounds=(-25, 9), args=(row,), options={"xatol": 1e-9}).fun for row in range(5)]
    assert problem.chi2(x) == pytest.approx(sum(least), rel=5e-3 if log_scale == 7 else 1e-5)

    jacobian = problem.linearise(x)[1]
    for index in problem.free:
        step = 2e-4 * np.eye(len(x))[index]
        difference = (problem.residuals(x + step) - problem.residuals(x - step)) / 4e-4
        assert jacobian[index] == pytest.approx(difference, abs=1e-4 * np.abs(difference).max())


def test_toys_draw_the_error_once_for_all_runs():
    runs = [plan(10_000_000), plan(20_000_000).select([0, 1])]
    problem, random = problem_of(runs), np.random.default_rng(3)
    toys = [draw_toy(problem, {}, random)[0] for _ in range(300)]
    first, second = (np.array([toy[run].value / runs[run].value for toy in toys]) for run in (0, 1))
    assert first.std(axis=0) == pytest.approx(AREA.area_error_m2 / 1000, rel=0.15)
    assert np.corrcoef(first[:, 0], second[:, 0])[0, 1] > 0.99
    assert abs(np.corrcoef(first[:, 0], second[:, 1])[0, 1]) < 0.2


@pytest.mark.parametrize("with_counts", [False, True])
def test_runs_in_hz_share_it_too(with_counts):
    area = AREA.assign(area_error_m2=40)
    rate_hz = plan(1, area).value

    def rates(bar, name):
        table = pd.DataFrame({**BINS, "rate_hz": rate_hz, "error": bar * rate_hz})
        return fitkit.load(table, depth=2.6, effective_area=area, name=name)

    def error(data):
        return fitkit.fit(data, fix=[*SHAPE, "gamma"], profile=False).parameters["A0"].error / 0.175

    assert error(rates(0.03, "alone")) == pytest.approx(0.05 / np.sqrt(5), rel=0.01)
    first = rates(0.03, "first")
    second = plan(1e8, area) if with_counts else first.scaled(1.000001).replace(name="second")
    bar = 0.0 if with_counts else 0.03 / np.sqrt(2)
    assert error([first, second]) == pytest.approx(np.hypot(0.04, bar) / np.sqrt(5), rel=0.01)
