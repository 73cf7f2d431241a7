import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from support import KBS, assert_close, ignore_caveats, mum_fluxes, quiet

import fitkit
from fitkit import formulae


def test_the_flux_is_f_cl_over_c_f():
    assert_close(fitkit.flux(depth=1.15), 5.96e-7, 1e-3)
    cos = np.array([1, 0.5, 0.2])
    expected = formulae.continuous_flux(2 / cos, cos, 300, "lvd") / formulae.correction_factor(2 / cos, 300)
    assert_close(fitkit.flux(cos, depth=2, threshold=300, spectrum="lvd"), expected, 1e-12)
    assert formulae.correction_factor(5, 1) == formulae.correction_factor(5, 10)


@ignore_caveats
def test_the_formula_agrees_with_mum_as_the_paper_claims():
    depth, threshold, mum, _ = mum_fluxes()
    # The paper's corridors are (4-6)% and (5-7)%, and 2% narrower for this spectrum.
    for chosen, claimed in (((threshold <= 1e3) & (depth <= 16), 0.04), ((threshold > 1e3) & (depth <= 13), 0.05)):
        assert_close(fitkit.flux(slant_depth=depth[chosen], threshold=threshold[chosen]), mum[chosen], claimed)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"cos_theta": 0.1, "depth": 1.7}, "1-16 km"),
        ({"cos_theta": 0.1, "depth": 1.4, "threshold": 2e3}, "1-13 km"),
        ({"depth": 4}, "1-3 km"),
        ({"depth": 2, "threshold": 0.5}, "1-10000 GeV"),
        ({"cos_theta": 0.048, "depth": 1}, "0.05-1"),
        ({"depth": 2, "threshold": 12, "differential": True}, "30-5000 GeV"),
        ({"depth": 2, "spectrum": KBS.replace(gamma=2.9)}, '2.65-2.78.*model="transport"'),
        ({"depth": 2, "spectrum": KBS.replace(E_pi=1e5)}, 'slope.*model="transport"'),
        ({"depth": 2, "medium": "sea-water", "model": fitkit.Analytic("paper")}, "made for water"),
        ({"cos_theta": 0.1, "depth": 1.6}, "neutrino"),
    ],
)
def test_a_warning_names_the_range(arguments, text):
    with quiet(), pytest.warns(fitkit.FitkitWarning) as caught:
        fitkit.flux(**arguments)
    assert any(re.search(text, str(warning.message)) for warning in caught)


@ignore_caveats
@pytest.mark.parametrize(
    ("threshold", "deepest"), [(1, 23.23), (100, 23.23), (101, 20), (1e3, 20), (1001, 16), (1e4, 16)]
)
def test_refusal_begins_where_c_f_ends(threshold, deepest):
    assert fitkit.flux(slant_depth=deepest, threshold=threshold) > 0
    for refused in (
        lambda: fitkit.flux(slant_depth=deepest + 0.01, threshold=threshold),
        lambda: formulae.correction_factor(deepest + 0.01, threshold),
    ):
        with pytest.raises(fitkit.RangeError, match=f"{deepest} km w.e.*transport"):
            refused()


@pytest.mark.parametrize(
    "arguments",
    [
        {"threshold": 10001},
        {"spectrum": KBS.replace(R_c=1e-3)},
        {"spectrum": lambda energy, cos: energy**-3},
        {"medium": "standard-rock", "model": fitkit.Analytic("paper")},
    ],
)
def test_what_the_formula_cannot_do_is_sent_to_transport(arguments):
    with pytest.raises(fitkit.RangeError, match='model="transport"'):
        fitkit.flux(depth=2, **arguments)


@ignore_caveats
@pytest.mark.parametrize("model", ["analytic", "transport"])
def test_the_differential_spectrum_is_the_slope_of_the_integral(model):
    where = {"cos_theta": np.array([1, 0.3, 0.1]), "depth": 1.15, "model": model}
    energy = np.array([35.0, 420, 4e3])
    slope = (fitkit.flux(threshold=energy * 0.9999, **where) - fitkit.flux(threshold=energy * 1.0001, **where)) / (
        2e-4 * energy
    )
    assert_close(fitkit.flux(threshold=energy, differential=True, **where), slope, 1e-6)


@ignore_caveats
@pytest.mark.parametrize("surface", ["flat", "curved"])
def test_the_integral_over_angles(surface):
    def flux(cos):
        return fitkit.flux(cos, depth=1.15, surface=surface)

    expected = 2 * np.pi * quad(flux, 0.05, 1, points=[np.cos(np.radians(70))], epsabs=0, epsrel=1e-6)[0]
    assert_close(fitkit.integrated_flux(1.15, surface=surface), expected, 2e-4)


def test_an_integral_that_the_model_cuts_short_is_refused():
    assert fitkit.integrated_flux([1.15, 2]).shape == (2,)
    with pytest.raises(fitkit.RangeError, match="of the flux may lie outside the range"):
        fitkit.integrated_flux(22)


def test_curvature_raises_the_flux_near_the_horizon():
    assert_close(fitkit.flux(0.1, depth=1.15, surface="curved") / fitkit.flux(0.1, depth=1.15), 1.08, 5e-3)


def test_vzks_depth_dependent_k_is_an_option():
    where = {"cos_theta": [1, 0.2], "depth": 2, "spectrum": "vzk"}
    assert_close(fitkit.flux(**where, depth_dependent_k=True) / fitkit.flux(**where), [0.87, 0.79], 1e-12)


@ignore_caveats
@given(*[st.floats() | st.floats(0, 30)] * 3, st.booleans())
def test_any_numbers_give_a_positive_flux_or_a_clear_error(cos, depth, threshold, differential):
    try:
        value = fitkit.flux(cos / 30, depth=depth, threshold=threshold, differential=differential)
    except fitkit.InputError:
        return
    assert 0 < value < np.inf
