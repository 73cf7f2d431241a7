import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.special import hyp2f1
from support import KBS, assert_close

import fitkit
from fitkit import formulae
from fitkit.formulae import THREE_SLOPES, TWO_SLOPES, LinearLosses


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


SPECTRA = st.builds(
    fitkit.Spectrum,
    powers_of_ten(-3, 3),
    powers_of_ten(-6, 3),
    powers_of_ten(-2, 12),
    powers_of_ten(-2, 12),
    st.floats(1.3, 6),
)


def by_quadrature(spectrum, start, cos):
    def integrand(log_ratio):
        energy = start * np.exp(log_ratio)
        terms = 1 / (1 + energy * cos / spectrum.E_pi) + spectrum.B0 / (1 + energy * cos / spectrum.E_K)
        return spectrum.A0 * energy ** (1 - spectrum.gamma) * terms

    return sum(quad(integrand, low, low + 5, epsabs=0, epsrel=1e-13)[0] for low in range(0, 70, 5))


@given(SPECTRA, st.floats(0.1, 25), st.floats(0.05, 1), powers_of_ten(0, 5))
def test_the_closed_form_equals_quadrature(spectrum, depth, cos, threshold):
    start = TWO_SLOPES.starting_energy(threshold, depth)
    expected = by_quadrature(spectrum, start, formulae.cos_theta_double_star(cos))
    assert_close(formulae.continuous_flux(depth, cos, threshold, spectrum), expected, 1e-10)


def test_the_closed_form_is_equation_b5():
    depth, threshold, alpha, beta, gamma = 2e5, 20, 2.67e-3, 3.4e-6, KBS.gamma
    critical = np.array([103, 810]) / formulae.cos_theta_double_star(0.5)
    y = alpha / beta * -np.expm1(-beta * depth) + critical * np.exp(-beta * depth)
    z = critical * np.exp(-beta * depth) / (threshold + y)
    terms = (
        critical
        * np.exp(-beta * depth * gamma)
        * (threshold + y) ** -gamma
        * hyp2f1(gamma, gamma, gamma + 1, z)
        / gamma
    )
    assert_close(formulae.continuous_flux(2, 0.5, 20), 0.175 * terms @ [1, 0.037], 1e-12)


def test_long_and_shaped_arrays_give_the_same_values():
    depths = np.linspace(0.2, 20, 1500).reshape(3, 500)
    assert_close(
        formulae.continuous_flux(depths)[:, 7], [formulae.continuous_flux(depth) for depth in depths[:, 7]], 1e-12
    )


@pytest.mark.parametrize("losses", [LinearLosses((2e-3,), (4e-6,)), TWO_SLOPES, THREE_SLOPES])
@pytest.mark.parametrize(("threshold", "depth"), [(1, 0.05), (1, 15), (50, 3), (1e5, 2)])
def test_starting_energy_solves_the_loss_equation(losses, threshold, depth):
    path = solve_ivp(lambda _, energy: losses(energy), (0, depth * 1e5), [threshold], rtol=1e-11, atol=0, max_step=2e3)
    assert_close(losses.starting_energy(threshold, depth), path.y[0, -1], 1e-7)


def test_numerical_flux_against_an_ode_and_the_closed_form():
    path = solve_ivp(lambda _, energy: formulae.total_loss(energy), (0, 5e5), [10.0], rtol=1e-10, atol=0)
    expected = by_quadrature(KBS, path.y[0, -1], formulae.cos_theta_double_star(0.4))
    assert_close(formulae.numerical_continuous_flux(5, 0.4), expected, 1e-6)
    one_slope, depths = LinearLosses((2.67e-3,), (3.4e-6,)), [1, 5, 20]
    assert_close(
        formulae.numerical_continuous_flux(depths, loss=one_slope),
        formulae.continuous_flux(depths, losses=one_slope),
        1e-7,
    )


def test_numerical_flux_with_a_hard_prompt_term():
    spectrum = fitkit.Spectrum(1, 0, 1e-9, 1, 1.1, R_c=1)
    assert_close(formulae.numerical_continuous_flux(0, 1, 100, spectrum), 100**-0.1 / 0.1, 1e-8)


def test_the_papers_losses_match_mum():
    # MUM 1.6 at 1 TeV in MeV cm2/g: ionisation, pair, bremsstrahlung, and photonuclear with its 0.8% excess.
    mum = np.array([3.05042, 1.49893, 1.08262, 0.430675 / 1.008])
    terms = [1e3 * formulae.b_term(name, 1e3) for name in ("pair", "bremsstrahlung", "photonuclear")]
    assert_close(1e3 * np.array([formulae.ionisation_loss(1e3), *terms]), mum, 9e-3)
    assert_close(1e3 * formulae.total_loss(1e3), mum.sum(), 3e-3)
    with pytest.warns(fitkit.FitkitWarning, match="50-7e"):
        formulae.b_term("pair", 10)


@given(st.floats(0.1, 5), st.floats(0, 1), st.sampled_from([0.92, 1, 2.65]))
def test_a_curved_slant_depth_ends_on_the_surface(depth, cos, density):
    radius, path = 6367.554 * density, formulae.slant_depth(depth, cos, "curved", density)
    assert_close(radius - np.hypot(path * np.sqrt(1 - cos**2), radius - depth + path * cos) + depth, depth, 1e-9)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: formulae.slant_depth(1, 0), "curved"),
        (lambda: formulae.slant_depth(1, -0.2), "upward"),
        (lambda: formulae.continuous_flux(-1), "zero or more"),
        (lambda: formulae.continuous_flux(1e9), "unit"),
        (lambda: formulae.continuous_flux([1, 2], [1, 1, 1]), "do not pair"),
        (lambda: formulae.numerical_continuous_flux(60), "1e9 GeV"),
        (lambda: formulae.total_loss(np.inf), "finite"),
        (lambda: formulae.total_loss(1e13), "1e10"),
        (lambda: LinearLosses((1e-3, 1e-3), (1e-6,)), "each slope"),
        (lambda: LinearLosses((-1e-3,), (1e-6,)), "positive"),
    ],
)
def test_bad_input_is_named(call, text):
    with pytest.raises(fitkit.InputError, match=text):
        call()
