import pickle

import emcee
import numpy as np
import pytest
from support import SHAPE, assert_close, ignore_caveats, plan

import fitkit

pytestmark = ignore_caveats


def test_emcee_finds_the_profile_intervals_and_the_stated_prior():
    result = fitkit.fit("amanda", fix=["E_pi", "E_K"], systematics=False)
    log_probability = fitkit.LogProbability(result)
    sampler = emcee.EnsembleSampler(16, 3, log_probability, moves=emcee.moves.DEMove())
    random_state = np.random.RandomState(1).get_state()
    sampler.run_mcmc(emcee.State(log_probability.walkers(16, seed=1), random_state=random_state), 1000)
    samples = log_probability.to_dataframe(sampler.get_chain(discard=100))
    for name in ("A0", "B0", "gamma"):
        sampled, profiled = np.log(samples[name].quantile([0.1587, 0.8413])), np.log(result.parameters[name].interval)
        assert np.abs(sampled - profiled).max() < 0.15 * np.ptp(profiled) / 2


def test_it_is_minus_half_chi2_inside_the_limits_and_minus_infinity_outside(tmp_path):
    result = fitkit.fit("baikal", fix=SHAPE)
    result.save(tmp_path / "fit.json")
    log_probability = pickle.loads(pickle.dumps(fitkit.LogProbability(fitkit.FitResult.load(tmp_path / "fit.json"))))
    assert log_probability.names == ("ln_A0", "gamma", "norm[baikal]", "depth[baikal]")
    assert_close(log_probability(log_probability.start), -result.chi2 / 2, 1e-9)
    for outside in ([-1, 5.01, 0, 0], [-1, 2.7, -11, 0], [np.nan, 2.7, 0, 0], [np.inf, 2.7, 0, 0]):
        assert log_probability(outside) == -np.inf
    with pytest.raises(fitkit.InputError, match="ln_A0, gamma"):
        log_probability([1, 2])


@pytest.mark.parametrize("options", [{"priors": False}, {"model": "transport", "free": "R_c"}])
def test_walkers_start_apart_and_inside_even_at_a_limit(options):
    log_probability = fitkit.LogProbability(fitkit.fit(plan(), **options))
    walkers = log_probability.walkers(40, seed=3)
    assert np.isfinite([log_probability(walker) for walker in walkers]).all()
    assert emcee.walkers_independent(walkers)
