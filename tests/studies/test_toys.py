import numpy as np
import pytest
from scipy import stats
from support import SHAPE, assert_close, ignore_caveats, plan

import fitkit

pytestmark = ignore_caveats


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

    assert first(1, 7).priors == first(5, 7).priors != first(1, 8).priors
    assert (first(1, 7).data[0].value == first(5, 7).data[0].value).all()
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
    study = fitkit.toy_study(data, 150, seed=11).loc[["A0", "gamma"]]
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
