import numpy as np
import pytest
from scipy.integrate import quad
from support import KBS, assert_close, central_difference, ignore_caveats

import fitkit
from fitkit import formulae
from fitkit.physics.spectrum.family import SpectrumNodes
from fitkit.physics.spectrum.five_parameter import Spectrum


def test_gaissers_row_is_the_textbook_formula():
    energy, cos = np.array([[1e3], [3e4]]), np.array([1, 0.6])
    slanted = 1.1 * energy * formulae.cos_theta_star(cos)
    textbook = 0.14 * energy**-2.7 * (1 / (1 + slanted / 115) + 0.054 / (1 + slanted / 850))
    assert_close(formulae.sea_level_flux(energy, cos, "gaisser", cosine="geometric"), textbook, 1e-5)


def test_table_i():
    rows = {name: (s.A0, s.B0, s.E_pi, s.E_K, s.gamma) for name, s in fitkit.SPECTRA.items()}
    assert rows == {
        "kbs": (0.175, 0.037, 103, 810, 2.72),
        "vzk": (0.1258, 0.0588, 100, 650, 2.65),
        "gaisser": (0.14, 0.054, 104.545, 772.727, 2.70),
        "lvd": (0.2576, 0.054, 104.545, 772.727, 2.77),
        "macro": (0.26, 0.054, 104.545, 772.727, 2.78),
    }
    assert formulae.vzk_k([1, 7, 7.1, 11, 11.1]).tolist() == [0.87, 0.87, 0.79, 0.79, 0.72]


@ignore_caveats
def test_the_knee_steepens_and_the_prompt_term_is_isotropic():
    energy = np.array([1e3, 3e7, 3e8])
    kneed = formulae.sea_level_flux(energy, 1, KBS.replace(delta_gamma=0.4)) / formulae.sea_level_flux(energy)
    assert_close(kneed, [1, 100**-0.4, 1000**-0.4], 1e-9)
    for cos in (1, 0.2):
        prompt = formulae.sea_level_flux(energy, cos, KBS.replace(R_c=1e-3)) - formulae.sea_level_flux(energy, cos)
        assert_close(prompt, 0.175e-3 * energy**-2.72, 1e-9)


def test_gradient_in_all_eight_parameters():
    logs = np.array([1, 1, 1, 1, 0, 0, 1, 0], bool)
    values = np.array([0.2, 0.05, 90, 700, 2.6, 2e-3, 1e5, 0.3])
    nodes, spectrum = SpectrumNodes(np.geomspace(3e4, 3e5, 4), np.array(0.4)), Spectrum(*values)

    def flux(x):
        return Spectrum(*np.where(logs, np.exp(x), x)).density(nodes)

    numerical = central_difference(flux, np.where(logs, np.log(values), values), np.full(8, 1e-4))
    assert_close(spectrum.gradient(nodes, list(spectrum.values))[1:], numerical, 1e-7)


@pytest.mark.parametrize(
    ("energy", "cos", "text"),
    [(100, 1, "by up to 1[23]%.*`air=True`"), (600, 0.05, "as low as 600 GeV"), (1e6, 1, "knee")],
)
def test_the_spectrum_warns_outside_its_energies(energy, cos, text):
    with pytest.warns(fitkit.FitkitWarning, match=text):
        formulae.sea_level_flux(energy, cos)


@pytest.mark.parametrize(
    "change",
    [{"A0": 0}, {"B0": -1}, {"gamma": 1}, {"E_K": np.nan}, {"A0": "1"}, {"A0": True}, {"A0": [1, 2]}, {"gama": 2}],
)
def test_bad_parameters_are_refused(change):
    with pytest.raises(fitkit.InputError, match=next(iter(change))):
        KBS.replace(**change)


@pytest.mark.parametrize(("cos", "height_km"), [(0, 34), (0.1, 32), (0.3, 26.8), (0.5, 15), (1, 15)])
def test_effective_cosine_against_the_column_of_air(cos, height_km):
    """cos(theta*) is the vertical column above the height of production over the slanted one."""
    earth, scale = 6367.554, 6.4385
    start = np.sqrt((earth * cos) ** 2 + 2 * earth * height_km + height_km**2) - earth * cos

    def air(path):
        return np.exp((height_km + earth - np.sqrt(earth**2 + path**2 + 2 * earth * path * cos)) / scale)

    # Eq. A1 takes the path as a parabola, which costs 0.1% at the vertical.
    assert_close(formulae.cos_theta_star(cos), scale / quad(air, start, start + 3000, limit=200)[0], 1.2e-3)


def test_the_other_forms_of_the_effective_cosine():
    cos = np.linspace(0.1, 1, 200)
    assert_close(formulae.cos_theta_star(cos, "series"), formulae.cos_theta_star(cos), 1e-3)
    cos = np.linspace(0, 0.29, 200)
    assert_close(formulae.cos_theta_star(cos, "polynomial"), formulae.cos_theta_star(cos), 3e-3)
    assert formulae.cos_theta_star(0.9, "polynomial") == 0.9
    assert_close(formulae.cos_theta_star(0.002), 0.11137, 4e-5)  # Table IV, which settles the slip in Eq. A2
    assert_close(formulae.cos_theta_double_star(0.05) / formulae.cos_theta_star(0.05), 1.266, 1e-12)
    with pytest.raises(fitkit.RangeError, match="exact"):
        formulae.cos_theta_star(0.05, "series")
    with pytest.warns(fitkit.FitkitWarning, match=r"0\.05-1"):
        assert np.isfinite(formulae.cos_theta_double_star(0))


def test_a_tabulated_spectrum_interpolates_between_energies_and_angles():
    energy, cos = np.geomspace(2e3, 2e5, 11)[:, None], np.array([0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1])
    table = fitkit.TabulatedSpectrum(energy, cos, formulae.sea_level_flux(energy, cos))
    between = np.array([3.3e3, 7e4]), np.array([0.17, 0.7])
    assert_close(table(*between), formulae.sea_level_flux(*between), 3e-3)
    with pytest.raises(fitkit.RangeError, match=r"0\.1 to 1"):
        table(np.array(3e3), np.array(0.05))
    with pytest.raises(fitkit.InputError, match="same four or more energies"):
        fitkit.TabulatedSpectrum([1, 2, 3, 4, 4], [1, 1, 1, 1, 0.5], 1)
