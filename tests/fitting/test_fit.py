from dataclasses import astuple

import numpy as np
import pytest
from iminuit import Minuit
from support import KBS, SHAPE, assert_close, plan, warned

import fitkit
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search.minimise import descend, search
from fitkit.fitting.search.profiles import BetterMinimum, Profiler

THREE = ["baikal", "amanda", "antares"]


def in_water(name):
    """As the separate prototype took them: ANTARES's bars are 5% of the data, not of the model."""
    return fitkit.load(name, medium="water").replace(relative_error=None)


@pytest.mark.parametrize(
    ("name", "a0", "gamma", "error", "chi2", "ndof"),
    [
        ("baikal", 0.226, 2.718, 0.052, 12.6, 7),
        ("amanda", 0.0488, 2.543, 0.033, 6.9, 14),
        ("antares", 0.304, 2.825, 0.022, 35.3, 13),
    ],
)
def test_reference_fits(name, a0, gamma, error, chi2, ndof):
    """The figures come from a separate prototype."""
    result = fitkit.fit(in_water(name), fix=SHAPE, systematics=False)
    assert_close(result.values["A0"], a0, 3e-3)
    assert (round(result.values["gamma"], 3), round(result.parameters["gamma"].error, 3)) == (gamma, error)
    assert (round(result.chi2, 1), result.ndof, result.valid) == (chi2, ndof, True)
    assert warned(result, "not the collaboration's")
    assert warned(result, "the fit is poor") == (name == "antares")


def test_the_joint_fit_converges_and_says_that_the_sets_disagree():
    """The figures are regression pins."""
    data = [in_water(name) for name in THREE]
    assert round(fitkit.fit(data, fix=SHAPE, systematics=False).chi2) == 385
    result = fitkit.fit(data)
    assert (result.valid, round(result.chi2), round(result.values["gamma"], 2)) == (True, 90, 2.72)
    assert warned(result, "the datasets disagree")
    document = result.to_dict()
    penalties = sum(item["pull"] ** 2 for item in document["pulls"].values())
    assert_close(sum(entry["chi2"] for entry in document["datasets"]) + penalties, result.chi2, 1e-10)


def test_macro_by_transport_gives_its_row():
    values = fitkit.fit("macro", model="transport", spectrum="gaisser", fix=SHAPE, systematics=False).values
    assert_close(values["A0"], 0.268, 0.05)
    assert abs(values["gamma"] - 2.766) < 0.01


def test_with_priors_a0_and_gamma_are_measured_given_them():
    result = fitkit.fit("baikal")
    assert [item.status for item in result.parameters.values()] == ["measured", *["prior-dominated"] * 3, "measured"]
    assert "These results rest on the priors" in repr(result)
    assert result.to_dict()["other_minima"] == []


@pytest.mark.parametrize("name", THREE)
def test_without_priors_the_runaways_are_undetermined(name):
    result = fitkit.fit(in_water(name), priors=False, systematics=False, profile=False)
    for parameter in ("A0", *SHAPE):
        item = result.parameters[parameter]
        assert (item.status, item.error, None in item.interval) == ("undetermined", None, True)
        assert result.covariance[parameter].isna().all()
    assert result.parameters["gamma"].error > 0.05
    assert warned(result, "do not determine A0, B0, E_pi, E_K")
    assert result.to_dict()["combinations"] == []
    if name == "antares":
        assert (round(result.chi2, 1), round(result.values["gamma"], 2)) == (14.3, 3.25)
        assert round(result.to_dict()["other_minima"][0]["chi2"]) == 36
        assert warned(result, "other minima")
        assert warned(result, "forced")


def test_precise_data_measure_all_five_with_pions_below_kaons():
    result = fitkit.fit(plan(1e-6, depth=1.1), priors=False, values={"gamma": 2.5, "E_pi": 900, "E_K": 90})
    assert {item.status for item in result.parameters.values()} == {"measured"}
    assert_close(list(result.values.values()), [0.175, 0.037, 103, 810, 2.72], 1e-3)


def test_a_profile_escapes_the_minimum_that_it_starts_in():

    problem = Problem([in_water("antares")], FitOptions.parse(priors=False, systematics=False))
    local = descend(problem, problem.normalised(np.array([0, 0, -2.3, -2.3, 2.8])))
    assert round(local.chi2) == 36
    with pytest.raises(BetterMinimum):
        Profiler(problem, [local]).intervals(range(5))


def test_intervals_equal_minos_and_the_covariance_equals_hesse_in_physical_parameters():
    data = fitkit.load("amanda")
    result = fitkit.fit(data)
    cost = fitkit.FluxCost(data, priors=True, systematics=True)
    minuit = Minuit(cost, *result.values.values(), 0, 0)
    minuit.tol, minuit.strategy = 1e-4, 2
    minuit.migrad().hesse()
    assert_close(
        result.covariance.loc[["A0", "gamma"], ["A0", "gamma"]],
        np.array(minuit.covariance)[np.ix_([0, 4], [0, 4])],
        0.01,
    )
    minuit.minos(*result.values)
    for name, item in result.parameters.items():
        assert_close(
            np.array(item.interval) - item.value, [minuit.merrors[name].lower, minuit.merrors[name].upper], 5e-3
        )


def test_profile_curves_and_contours_lie_at_their_levels():
    result = fitkit.fit("baikal", fix=SHAPE, systematics=False)
    assert_close(result.profile("A0", result.parameters["A0"].interval).delta_chi2, [1, 1], 5e-3)
    assert_close(result.profile("gamma").delta_chi2.iloc[[0, -1]], [9, 9], 0.01)
    contour = result.contour("A0", "gamma", 0.95)
    assert contour.closed
    assert_close(contour.delta_chi2, 5.991, 1e-3)
    with pytest.warns(fitkit.FitkitWarning):
        cost = fitkit.FluxCost("baikal")
    (line,) = contour.lines
    assert_close([cost(a0, 0.037, 103, 810, gamma) - result.chi2 for a0, gamma in line], 5.991, 0.03)
    with pytest.raises(fitkit.InputError, match="free parameter"):
        result.profile("B0")
    with pytest.raises(fitkit.InputError, match="for 95% give"):
        result.contour("A0", "gamma", 95)
    for size in (7.5, 10**6):
        with pytest.raises(fitkit.InputError, match="`size`"):
            result.contour("A0", "gamma", size=size)
    with pytest.raises(fitkit.InputError, match="no values of gamma"):
        result.profile("gamma", [])


def test_the_band_at_an_energy_is_the_profile_of_the_flux_there():
    result = fitkit.fit(plan(), fix=SHAPE)
    band = result.to_dict()["sea_level_spectrum"]
    line = np.vstack(result.contour("A0", "gamma", 1 - np.exp(-0.5), size=41).lines)
    for index in (0, -1):
        energy = band["energy_gev"][index]
        fluxes = [fitkit.formulae.sea_level_flux(energy, 1, KBS.replace(A0=a0, gamma=gamma)) for a0, gamma in line]
        assert_close([band["low"][index], band["high"][index]], [min(fluxes), max(fluxes)], 1e-3)
    assert band["energy_gev"][0] < band["narrowest"]["energy_gev"] < band["energy_gev"][-1]
    best = result.to_dict()["combinations"][0]
    along = np.column_stack([np.log(line[:, 0]), line[:, 1]]) @ list(best["coefficients"].values())
    assert_close(np.ptp(along) / 2, best["error"], 0.02)


def test_fixing_setting_and_priors():
    data = plan()
    assert astuple(fitkit.fit(data, fix={"gamma": 2.8}).parameters["gamma"])[:4] == (2.8, 0, (2.8, 2.8), "fixed")
    assert fitkit.fit(data, spectrum="lvd", fix="B0").values["B0"] == 0.054
    tied = fitkit.fit(data, priors={"gamma": (2.75, 1e-3), "B0": (0.05, 0.01)})
    assert tied.parameters["gamma"].status == "prior-dominated"
    assert_close([tied.values["gamma"], tied.values["B0"]], [2.75, 0.05], 1e-3)
    assert tied.ndof == 10 + 4 - 5
    nothing_free = fitkit.fit(data.scaled(1.03), fix=["A0", *SHAPE, "gamma"])
    assert_close(nothing_free.chi2, 10 / 1.03**2, 1e-9)
    assert "fixed" in repr(nothing_free)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"fix": ["E_k"]}, "unknown parameter 'E_k'"),
        ({"values": {"gama": 2}}, "unknown parameter"),
        ({"priors": {"gama": (2.7, 0.1)}}, "no parameter"),
        ({"priors": {"gamma": (2.7, 0)}}, "above zero"),
        ({"priors": {"E_pi": (103, 10)}}, "log-normal"),
        ({"priors": {"R_c": (0, 1e-3)}}, 'free="R_c"'),
        ({"free": ["R_c"]}, 'model="transport"'),
        ({"free": ["E_knee"], "model": "transport"}, "delta_gamma"),
        ({"model": "exact"}, "unknown model"),
    ],
)
def test_bad_options_are_named(options, text):
    with pytest.raises(fitkit.InputError, match=text):
        fitkit.fit(plan(), **options)


def test_warnings_in_plain_words():
    two = fitkit.fit(plan().select([0, 9]))
    assert not warned(two, "fewer points")
    assert warned(fitkit.fit(plan().select([0])), "fewer points (1) than free parameters without a prior (2)")
    assert two.p_value is None
    steep = fitkit.fit(plan(spectrum=KBS.replace(gamma=5.5)), fix=SHAPE)
    assert warned(steep, "gamma ended at a limit")
    assert warned(steep, 'model="transport"')
    assert steep.parameters["gamma"].status == "undetermined"
    assert warned(fitkit.fit("macro"), "the formula biases A0 and gamma")
    assert fitkit.fit(plan(0.1)).warnings == [
        "layout: These are pseudo-data from the analytic model for A0 = 0.175 and gamma = 2.72, not a measurement."
    ]
    with pytest.raises(fitkit.InputError, match="twice"):
        fitkit.fit(["baikal", "baikal"])


def test_a_prompt_term_and_a_knee_can_be_fitted():
    truth = KBS.replace(R_c=2e-3, E_knee=5e4, delta_gamma=0.4)
    data = [
        plan(0.003, depth=2.4, threshold=threshold, spectrum=truth, model="transport", name=str(threshold))
        for threshold in (10, 1e4)
    ]
    result = fitkit.fit(data, model="transport", fix=SHAPE, free=["R_c", "E_knee", "delta_gamma"])
    assert_close([result.values[name] for name in ("R_c", "E_knee", "delta_gamma")], [2e-3, 5e4, 0.4], 1e-3)
    absent = fitkit.fit(plan(model="transport"), model="transport", fix=SHAPE, free=["R_c"]).parameters["R_c"]
    assert (absent.status, absent.interval[0]) == ("undetermined", None)
    assert 0 < absent.interval[1] < 0.01


def test_a_users_spectrum_can_be_fitted_with_the_five_parameter_form():
    def own(energy, cos):
        return fitkit.formulae.sea_level_flux(energy, cos, "vzk")

    data = fitkit.sample_spectrum(own, np.geomspace(600, 1e5, 20), [1, 0.5, 0.25], relative_error=1e-4)
    assert_close(list(fitkit.fit(data, priors=False).values.values()), [0.1258, 0.0588, 100, 650, 2.65], 1e-3)


def test_without_priors_the_band_is_the_profile_of_the_flux():
    data = fitkit.load("antares")
    result = fitkit.fit(data, priors=False)
    pivot = result.to_dict()["sea_level_spectrum"]["narrowest"]
    assert np.log(pivot["high"] / pivot["low"]) > 2 * data.norm_error
    for edge in (pivot["low"], pivot["high"]):
        # A very precise sea-level point pins the flux there.
        pin = fitkit.sample_spectrum(lambda energy, _, flux=edge: flux + 0 * energy, pivot["energy_gev"], 1, 1e-3)
        problem = Problem([data, pin], FitOptions.parse(priors=False))
        assert_close(search(problem, thorough=True)[0].chi2 - result.chi2, 1, 0.03)
    with pytest.raises(fitkit.InputError, match="A0 is undetermined"):
        result.contour("A0", "gamma")


def test_priors_keep_their_intervals_when_another_parameter_is_at_a_limit():
    result = fitkit.fit("baikal", model="transport", free=["R_c"])
    assert warned(result, "R_c ended at a limit")
    assert [result.parameters[name].status for name in SHAPE] == ["prior-dominated"] * 3
