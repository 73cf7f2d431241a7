"""Run by test_new_nuisance.py, with a copy of fitkit that has angular_acceptance.py registered."""

import warnings

import numpy as np
from numpy.testing import assert_allclose

import fitkit

warnings.simplefilter("ignore", fitkit.FitkitWarning)
NAME, FIXED = "acceptance[layout]", ["B0", "E_pi", "E_K", "gamma"]
cos = np.linspace(0.4, 1, 13)
plan = fitkit.layout(2, cos_theta=cos, relative_error=0.01)
data = plan.scaled(np.exp(0.15 * (1 - cos)))

# With the shape fixed, ln(flux) is a straight line in the cosine, whose fit is known in closed form.
design = np.column_stack([np.ones(len(cos)), 0.1 * (1 - cos)]) / 0.01
covariance = np.linalg.inv(design.T @ design + np.diag([0, 1]))
log_scale, pull = covariance @ design.T @ (0.15 * (1 - cos) / 0.01)
error = np.sqrt(covariance[1, 1])

result = fitkit.fit(data, fix=FIXED)
assert_allclose([result.pulls[NAME].pull, result.pulls[NAME].error], [pull, error], rtol=2e-3)
assert_allclose(result.values["A0"], 0.175 * np.exp(log_scale), rtol=1e-4)
assert_allclose(result.nuisances[NAME].value, np.exp(0.1 * pull), rtol=1e-4)
assert NAME in result.summary(verbose=True)
assert NAME not in result.parameters

cost, at, step = fitkit.FluxCost(data, fix=FIXED, systematics=True), np.array([0.17, 0.5]), 1e-6
differences = [(cost(*(at + move)) - cost(*(at - move))) / (2 * step) for move in step * np.eye(2)]
assert_allclose(cost.grad(*at), differences, rtol=1e-5)

centres = [toy.priors[NAME].centre for toy in fitkit.toys(plan, 300, seed=1, fix=FIXED)]
assert_allclose(np.std(centres), 1, rtol=0.15)

held = fitkit.crosscheck(plan, fix=[*FIXED, NAME], standard=False, vary={"nuisances": 1}).to_dataframe()
assert_allclose(held.A0[f"{NAME} +1 sigma"], 0.175 * np.expm1(-0.1 * np.mean(1 - cos)), rtol=0.02)

result.save("fit.json")
assert fitkit.FitResult.load("fit.json").nuisances == result.nuisances

# The same nuisance as a result.
measured = fitkit.fit(data, fix=FIXED, free=NAME)
found = measured.parameters[NAME]
assert found.status == "measured"
assert_allclose([found.value, found.error], [pull, error], rtol=2e-3)
assert NAME in measured.summary()
assert measured.values["A0"] == measured.spectrum.A0
measured.write_report("report")
assert fitkit.FitResult.load("report/fit.json").parameters[NAME] == found

study = fitkit.toy_study(plan, 200, seed=1, fix=FIXED, free=NAME, workers=1)
assert study.truth[NAME] == 0
assert_allclose(study.pull_width[NAME], 1, rtol=0.15)

tilted = fitkit.Variation("tilted", lambda data: data.scaled(np.exp(0.15 * (1 - cos))))
budget = fitkit.crosscheck(plan, fix=FIXED, free=NAME, standard=False, extra=[tilted])
assert_allclose(budget.parameters[NAME].systematic.high, pull, rtol=2e-3)
