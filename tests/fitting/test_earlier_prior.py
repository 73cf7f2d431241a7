"""A prior from a result gives what the joint fit gives, or says that it cannot."""

import numpy as np
import pandas as pd
import pytest
from support import SHAPE, assert_close, ignore_caveats

import fitkit

pytestmark = ignore_caveats
COS_EDGES = np.linspace(0.4, 1, 7)


@pytest.fixture(scope="module")
def macro():
    return fitkit.fit("macro", model="transport")


def losses_left_out(result):
    return next(error for error in result.errors_left_out if error.source == "energy losses")


def test_the_prior_follows_the_energy_losses_also_from_a_file(macro, tmp_path):
    options = {"model": "transport", "quote_energy": 4200.0}
    joint = losses_left_out(fitkit.fit(["baikal", "macro"], **options))
    fitkit.fit("baikal", priors=macro, **options).save(tmp_path / "fit.json")
    second = fitkit.FitResult.load(tmp_path / "fit.json").refit()
    assert_close(losses_left_out(second).sizes["gamma"], joint.sizes["gamma"], 0.05)
    assert_close(losses_left_out(second).flux, joint.flux, 0.05)
    assert_close(joint.flux, 0.070, 0.03)


def test_the_budget_has_the_shifts_of_the_joint_fit(macro):
    options = {"model": "transport", "standard": False, "vary": {"pair": 0.02}, "progress": False}
    joint = fitkit.crosscheck(["baikal", "macro"], **options).parameters["A0"]
    second = fitkit.crosscheck("baikal", priors=macro, **options).parameters["A0"]
    assert_close(second.systematic, joint.systematic, 0.05)


@pytest.mark.parametrize("change", [{"loss_error": "standard"}, {"air": True}, {"cross_sections": "proposal"}])
def test_physics_that_only_the_second_fit_has(macro, change):
    joint = fitkit.fit(["baikal", "macro"], model="transport", **change).parameters["gamma"]
    second = fitkit.fit("baikal", model="transport", priors=macro, **change).parameters["gamma"]
    assert abs(second.value - joint.value) < 0.1 * joint.error
    assert_close(second.error, joint.error, 0.1)


def test_a_parameter_that_only_the_second_fit_floats():
    earlier = fitkit.fit("macro", model="transport", fix=SHAPE)
    joint = fitkit.fit(["baikal", "macro"], model="transport").parameters["A0"]
    assert earlier.parameters["A0"].error < 0.9 * joint.error
    assert_close(fitkit.fit("baikal", model="transport", priors=earlier).parameters["A0"].error, joint.error, 0.05)


def test_data_two_priors_back_are_refused_also_from_a_file(macro, tmp_path):
    fitkit.fit("baikal", model="transport", priors=macro).save(tmp_path / "fit.json")
    with pytest.raises(fitkit.InputError, match="would count twice"):
        fitkit.fit("macro", model="transport", priors=fitkit.FitResult.load(tmp_path / "fit.json"))


def test_a_prior_that_is_no_parabola_says_what_the_joint_fit_gives():
    def own(energy_gev, cos_theta, a=18.0, b=2.7):
        return a * energy_gev**-b / (100 + energy_gev * np.hypot(cos_theta, 0.12))

    options = {"model": "transport", "spectrum": own}
    first, second = (
        fitkit.layout(depth, cos_edges=COS_EDGES, relative_error=0.02, bundles="km3net", name=str(depth), **options)
        for depth in (2, 2.6)
    )
    result = fitkit.fit(second, priors=fitkit.fit(first, **options), **options)
    joint = fitkit.fit([first, second], **options).parameters["b"]
    assert any(f"b = 2.7 +- {joint.error:.2g}" in warning for warning in result.warnings)


def test_a_faithful_prior_draws_no_such_warning_and_carries_the_faults_of_its_fit(macro):
    assert not any("joint fit" in text for text in fitkit.fit("baikal", model="transport", priors=macro).warnings)
    warnings = fitkit.fit("baikal", priors=fitkit.fit(["amanda", "antares"])).warnings
    assert any(text.startswith("behind the prior: the datasets disagree") for text in warnings)


def test_a_prior_on_the_scale_of_another_table():
    energy, cos = (axis.ravel() for axis in np.meshgrid(np.geomspace(10, 1e8, 50), np.linspace(0, 1, 11)))
    flux = 18 * energy**-2.7 / (100 + energy * np.hypot(cos, 0.12))
    one, other = (fitkit.TabulatedSpectrum(energy, cos, factor * flux) for factor in (1, 1.2))
    options = {"cos_edges": COS_EDGES, "relative_error": 0.02, "spectrum": one, "model": "transport"}
    earlier = fitkit.fit(fitkit.layout(2, norm_error=0.03, **options), spectrum=one, model="transport")
    data = fitkit.layout(2.6, norm_error=0.25, name="later", **options)
    assert_close(fitkit.fit(data, spectrum=other, priors=earlier, model="transport").values["scale"], 1 / 1.2, 1e-3)


def test_a_run_that_shares_its_simulation_with_the_earlier_fit_is_refused():
    area = {"bin": [1, 2], "cos_low": [0.5, 0.75], "cos_high": [0.75, 1], "area_m2": 1e3, "area_error_m2": 50.0}
    runs = [fitkit.layout(2, effective_area=pd.DataFrame(area), livetime=time, name=time) for time in ("1d", "2d")]
    with pytest.raises(fitkit.InputError, match="shares its simulation"):
        fitkit.fit(runs[1], fix=SHAPE, priors=fitkit.fit(runs[0], fix=SHAPE))
