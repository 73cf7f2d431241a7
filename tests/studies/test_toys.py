import io
import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import KBS, SHAPE, TESTS, assert_close, ignore_caveats, plan

import fitkit
from fitkit.fitting.problem.parameters import Parameter
from fitkit.studies.coverage import Outcome, summarise

pytestmark = ignore_caveats


def power_law(energy_gev, cos_theta, height=20.0, slope=3.7):
    return height * energy_gev**-slope / np.hypot(cos_theta, 0.2)


def test_asimov_data_give_back_the_truth_with_the_layouts_relative_errors():
    real = fitkit.load("antares")
    (data,) = fitkit.asimov(real, "lvd", "transport")
    assert_close(data.error_low / data.value, 0.05, 1e-12)
    result = fitkit.fit(data, model="transport", spectrum="gaisser", fix=SHAPE)
    assert_close([result.values["A0"], result.values["gamma"]], [0.2576, 2.77], 1e-4)
    assert "Collaboration" not in repr(result)


def test_toys_are_seeded_and_do_not_depend_on_their_number():
    def first(count, seed):
        return next(fitkit.toys(plan(), count, seed=seed))

    assert len({toy.data[0].value[0] for toy in fitkit.toys(plan(), 5, seed=7)}) == 5
    assert first(1, 7).priors == first(5, 7).priors != first(1, 8).priors
    assert (first(1, 7).data[0].value == first(10**12, 7).data[0].value).all()  # only the first is ever made
    with pytest.raises(fitkit.InputError, match="whole numbers"):
        first(1, 0.5)


def test_at_the_truth_a_toys_chi2_has_the_chi2_distribution():
    data = plan(0.1, norm_error=0.1)
    bars = data.error_low
    layouts = [
        data.replace(error_high=3 * bars),
        data.replace(name="matrix", covariance=np.outer(bars, bars) * (0.5 + 0.5 * np.eye(10))),
    ]
    chi2 = [
        fitkit.FluxCost(toy.data, priors=toy.priors, systematics=True)(0.14, 0.054, 104.545, 772.727, 2.7, 0, 0)
        for toy in fitkit.toys(layouts, 300, seed=1, truth="gaisser")
    ]
    assert stats.kstest(chi2, stats.chi2(20 + 3 + 2).cdf).pvalue > 0.01


@pytest.mark.parametrize("kind", ["gaussian", "poisson", "joint"])
def test_intervals_cover(kind):
    """150 toys know the coverage to 3.8%; benchmarks/interval_coverage.py runs 2,000."""
    data = {
        "gaussian": lambda: plan(0.05),
        "poisson": lambda: fitkit.layout(2, cos_edges=np.linspace(0.15, 1, 18), exposure=3e8),
        "joint": lambda: ["baikal", "antares"],
    }[kind]()
    study = fitkit.toy_study(data, 150, seed=11, workers=1).loc[["A0", "gamma"]]
    assert (np.abs(study.coverage - 0.683) < 3 * 0.038).all()
    assert (np.abs(study.pull_width - 1) < 0.18).all()
    assert (np.abs(study.pull_mean) < 0.25).all()
    assert not study.failed.any()


def test_a_study_sees_the_bias_of_the_wrong_model():
    study = fitkit.toy_study(plan(0.003, depth=3), 20, seed=1, truth="vzk", true_model="transport", fix=SHAPE)
    assert study.bias["gamma"] > 0.01
    assert study.coverage["gamma"] == 0


def test_a_forecast_scales_with_the_root_of_the_exposure():
    small, large = (
        fitkit.forecast(fitkit.layout(2, cos_edges=np.linspace(0.2, 1, 9), exposure=exposure), truth="vzk", fix=SHAPE)
        for exposure in (1e11, 4e11)
    )
    assert_close(small.parameters["gamma"].error / large.parameters["gamma"].error, 2, 5e-3)
    assert fitkit.forecast(plan(), truth="vzk").chi2 < 1e-6
    assert_close(fitkit.forecast(plan(), spectrum="macro").values["gamma"], 2.78, 1e-5)


def test_a_study_is_the_summary_of_its_toys_fitted_one_by_one():
    options = {"truth": "gaisser", "fix": "E_K"}
    toys = fitkit.toys(plan(norm_error=0.1), 12, seed=3, **options)
    fits = [fitkit.fit(toy.data, priors=toy.priors, spectrum="gaisser", fix="E_K") for toy in toys]
    study = fitkit.toy_study(plan(norm_error=0.1), 12, seed=3, workers=1, **options)
    assert list(study.index) == ["A0", "B0", "E_pi", "gamma"]
    for name, truth, scale in (("A0", 0.14, np.log), ("gamma", 2.7, np.array)):
        value, low, high = np.array([(fit.values[name], *fit.parameters[name].interval) for fit in fits]).T
        side = np.where(value > truth, scale(value) - scale(low), scale(high) - scale(value))
        pulls, covered = (scale(value) - scale(truth)) / side, np.mean((low < truth) & (truth < high))
        by_hand = [truth, np.median(value) - truth, pulls.mean(), pulls.std(ddof=1), covered]
        assert_close(study.loc[name], [*by_hand, np.sqrt(covered * (1 - covered) / 12), 0, 0], 1e-6)


def test_an_open_side_covers_and_a_failed_fit_does_not():
    nan = np.nan
    toys = [
        # value, low, high, upper limit, excludes zero, valid
        (0.0, nan, 3.0, 4.0, 0, 1),
        (0.0, nan, 1.0, 1.5, 0, 1),
        (0.0, nan, 1.8, 2.5, 0, 1),
        (9.0, 7.0, nan, nan, 1, 1),
        (2.0, 1.5, 2.5, 3.0, 1, 0),
    ]
    summary = summarise(Parameter("R_c", 0, 0, 10, bounded_at_zero=True), 2.0, Outcome(*np.array(toys).T))
    expected = {"coverage": 0.2, "open": 4, "failed": 1, "upper_limit": 3, "limit_coverage": 0.6, "excludes_zero": 0.2}
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert summary["pull_mean"] == pytest.approx(np.mean([-2 / 3, -2, -2 / 1.8, 7 / 2]))


def test_a_study_reports_the_limits_of_its_toys():
    options = {"model": "transport", "free": "R_c", "fix": SHAPE, "confidence_level": 0.9}
    fits = [fitkit.fit(toy.data, priors=toy.priors, **options) for toy in fitkit.toys(plan(), 3, seed=1, **options)]
    study = fitkit.toy_study(plan(), 3, seed=1, workers=1, **options)
    assert_close(study.upper_limit["R_c"], np.median([fit.parameters["R_c"].upper_limit for fit in fits]), 1e-6)
    assert (study.limit_coverage["R_c"], study.excludes_zero["R_c"]) == (1, 0)


def tabulated():
    energy, cos = np.meshgrid(np.geomspace(100, 1e7, 21), np.linspace(0.1, 1, 10))
    return fitkit.TabulatedSpectrum(energy.ravel(), cos.ravel(), power_law(energy, cos).ravel())


@pytest.mark.parametrize("truth", [lambda: power_law, tabulated], ids=["function", "table"])
def test_any_spectrum_can_be_the_truth(truth):
    data = plan(1e-4)
    toy = next(fitkit.toys(data, 1, seed=1, truth=truth(), true_model="transport"))
    assert_close(toy.data[0].value, fitkit.flux(data.cos_theta, depth=1.5, spectrum=power_law, model="transport"), 1e-3)
    found = fitkit.forecast(data, truth=truth(), spectrum=power_law, values={"slope": 3.5}, model="transport")
    assert_close(list(found.values.values()), [20, 3.7], 2e-3)


def test_a_truth_outside_the_family_is_stood_for_by_its_best_fit():
    options = {"truth": power_law, "true_model": "transport"}
    study = fitkit.toy_study(plan(), 2, seed=1, workers=1, **options)
    best = fitkit.fit(fitkit.asimov(plan(), power_law, "transport"))
    assert_close(study.truth, list(best.values.values()), 1e-5)


def test_a_function_is_its_own_truth_with_its_prior_drawn_around_it():
    options = {"spectrum": power_law, "values": {"slope": 3.6}, "priors": {"slope": (3.0, 0.01)}, "model": "transport"}
    centres = [toy.priors["slope"].centre for toy in fitkit.toys(plan(), 50, seed=1, **options)]
    assert stats.kstest(centres, stats.norm(3.6, 0.01).cdf).pvalue > 0.01
    assert list(fitkit.toy_study(plan(), 1, seed=1, **options).truth) == [20, 3.6]


def test_a_refusal_of_the_truth_names_its_keyword():
    with pytest.raises(fitkit.InputError, match="`truth` must be"):
        fitkit.forecast(plan(), truth=3)
    with pytest.raises(fitkit.RangeError, match='`true_model="transport"`'):
        fitkit.forecast(plan(), model="transport", air=True, true_model="analytic")


def telescope():
    folder = TESTS / "detector" / "telescope"
    detector = {"depth": 2.6, "height": "600m", "bundles": "km3net", "livetime": "1d", "medium": "sea-water"}
    data = fitkit.load(folder / "counts.csv", effective_area=folder / "area.csv", **detector)
    return data.replace(background_error=0.3 * data.background)


def test_expected_counts_hold_their_background():
    """The file's counts are the rounded expectations of this truth."""
    (expected,) = fitkit.asimov(telescope(), KBS.replace(A0=0.2, gamma=2.75), "transport")
    assert (np.abs(expected.value - telescope().value) < 0.1 * np.sqrt(expected.value)).all()


KINDS = {
    "telescope": telescope,
    "totals": lambda: fitkit.layout([1.5, 2, 3, 4], kind="total", relative_error=0.05, scatter=0.05),
    "relative errors": lambda: plan().replace(relative_error=0.15),
    "surface": lambda: fitkit.load("l3c"),
    "two-sided": lambda: plan(correlated_errors={"efficiency": {"up": 0.1, "down": -0.3}}, depth_error=0.02),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_toys_of_each_kind_of_data_scatter_as_their_likelihood_says(kind):
    options = {"fix": [*SHAPE, "A0", "gamma"], "profile": False}
    fits = [
        fitkit.fit(toy.data, priors=toy.priors, **options) for toy in fitkit.toys(KINDS[kind](), 60, seed=2, **options)
    ]
    assert stats.kstest([fit.chi2 for fit in fits], stats.chi2(fits[0].ndof).cdf).pvalue > 0.01


def test_a_script_gets_the_same_digits_from_any_number_of_workers(tmp_path):
    """The script has no main guard. Its function waits, in the second study, until another process has called it."""
    script = """
        import os, time, fitkit
        parent, workers = os.getpid(), 1

        def spectrum(energy_gev, cos_theta, a=20.0, b=3.7):
            if workers == 2 and not os.path.exists("shared"):
                time.sleep(0.002) if os.getpid() == parent else os.mkdir("shared")
            return a * energy_gev**-b

        data, studies = fitkit.sample_spectrum(spectrum, [1e3, 3e3, 1e4]), []
        for workers in (1, 2):
            studies.append(fitkit.toy_study(data, 24, seed=1, spectrum=spectrum, model="transport", workers=workers))
        print(studies[0].equals(studies[1]), os.path.exists("shared"))
    """
    (tmp_path / "study.py").write_text(textwrap.dedent(script))
    run = subprocess.run([sys.executable, "study.py"], capture_output=True, text=True, check=True, cwd=tmp_path)
    assert (run.stdout, run.stderr) == ("True True\n", "")


def test_a_dask_cluster_gives_the_same_digits():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options = {"seed": 1, "truth": KBS.replace(gamma=2.8), "model": "transport"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        with distributed.get_task_stream(client) as stream:
            by_client = fitkit.toy_study(plan(), 12, scheduler=client, **options)
        by_address = fitkit.toy_study(plan(), 12, scheduler=cluster.scheduler_address, **options)
    here = fitkit.toy_study(plan(), 12, workers=1, **options)
    pd.testing.assert_frame_equal(by_client, here, check_exact=True)
    pd.testing.assert_frame_equal(by_address, here, check_exact=True)
    assert len(stream.data) > 1


@pytest.mark.parametrize(
    ("terminal", "options", "shown"),
    [(True, {"progress": True}, True), (True, {}, False), (False, {"progress": True}, False)],
)
def test_the_progress_bar_is_for_those_who_watch(monkeypatch, terminal, options, shown):
    stream = io.StringIO()
    monkeypatch.setattr(stream, "isatty", lambda: terminal)
    monkeypatch.setattr(sys, "stderr", stream)
    fitkit.toy_study(plan(), 3, seed=1, workers=1, **options)
    assert ("toys" in stream.getvalue() and "/3" in stream.getvalue()) == shown
