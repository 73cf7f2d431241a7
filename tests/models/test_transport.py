import numpy as np
import pytest
from scipy.integrate import simpson
from support import KBS, SHAPE, assert_close, ignore_caveats, mum_fluxes

import fitkit
from fitkit import formulae
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import mean_loss


def transport(**arguments):
    return fitkit.flux(**{"model": "transport", **arguments})


@ignore_caveats
def test_agrees_with_mum():
    depth, threshold, mum, error = mum_fluxes()
    allowed = 3 * error + np.where(depth <= 10, 0.01, 0.02) * mum
    assert (np.abs(transport(slant_depth=depth, threshold=threshold) - mum) < allowed).all()


@ignore_caveats
@pytest.mark.parametrize("medium", ["water", "standard-rock"])
def test_agrees_with_our_monte_carlo_within_statistics(medium):
    table = fitkit.survival(
        np.geomspace(200, 2e6, 401), [1.5, 4, 8], [10, 1e3], 3000, medium=medium, seed=5, progress=False
    )
    depth, threshold = np.meshgrid(table.slant_depth_kmwe, table.threshold_gev)
    folded = fitkit.flux_table(slant_depth=depth, threshold=threshold, model=fitkit.Table(table))
    pulls = (transport(slant_depth=depth, threshold=threshold, medium=medium).ravel() - folded.flux) / folded.mc_error
    assert np.abs(pulls).max() < 3.5
    assert (folded.mc_error / folded.flux).max() < 0.01


@ignore_caveats
def test_halving_the_step_changes_nothing():
    depth, threshold = np.meshgrid([0.5, 0.73, 3, 11, 19], [1, 17, 1e3, 3e4])
    finer = transport(slant_depth=depth, threshold=threshold, model=fitkit.Transport(step_dex=0.025))
    assert_close(transport(slant_depth=depth, threshold=threshold), finer, 1e-3)


@ignore_caveats
@pytest.mark.parametrize("medium", ["water", "standard-rock"])
def test_without_fluctuations_it_gives_i_cl(medium):
    depth, threshold = np.array([0.5, 2.1, 14, 23, 14]), np.array([1, 50, 1, 1, 3e4])  # up to E_s = 3e7 GeV in rock

    def loss(energy):
        return sum(mean_loss(process, medium, energy) for process in PROCESSES)

    smooth = transport(
        slant_depth=depth, threshold=threshold, medium=medium, model=fitkit.Transport(fluctuations=False)
    )
    assert_close(smooth, formulae.numerical_continuous_flux(depth, 1, threshold, loss=loss), 1e-3)


def test_mean_energy_is_the_first_moment_of_the_spectrum():
    energy = np.geomspace(10, 1e5, 161)
    spectrum = transport(depth=2, threshold=energy, differential=True)
    beyond = energy[-1] ** 2 * spectrum[-1] / (KBS.gamma - 1)  # the spectrum goes on as E^-(gamma + 1)
    expected = (simpson(energy**2 * spectrum, x=np.log(energy)) + beyond) / simpson(energy * spectrum, x=np.log(energy))
    assert_close(fitkit.flux_table(depth=2, model="transport").mean_energy_gev, expected, 1e-4)


def test_scaling_every_loss_is_scaling_the_depth():
    heavier = fitkit.Transport(dict.fromkeys(PROCESSES, 1.1))
    assert_close(transport(slant_depth=[2, 7], model=heavier), transport(slant_depth=[2.2, 7.7]), 1e-5)


@ignore_caveats
@pytest.mark.parametrize("gamma", [2.5, 3.0])
def test_recovers_gamma_from_monte_carlo_data_where_the_formula_does_not(gamma):
    truth = KBS.replace(gamma=gamma)
    data = fitkit.layout(1.15, cos_theta=np.linspace(1, 0.1, 19), relative_error=0.02, spectrum=truth, model="table")
    assert abs(fitkit.fit(data, model="transport", fix=SHAPE).values["gamma"] - gamma) < 0.005
    assert abs(fitkit.fit(data, fix=SHAPE).values["gamma"] - gamma) > 0.02


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"slant_depth": 0.09}, "0.1-30 km"),
        ({"slant_depth": 30.1}, "0.1-30 km"),
        ({"slant_depth": 2, "threshold": 0.9}, "1 GeV to 10 PeV"),
        ({"slant_depth": 2, "threshold": 1.1e7}, "1 GeV to 10 PeV"),
        ({"slant_depth": 30, "threshold": 1e5}, "3e8 GeV"),
        ({"slant_depth": 30, "threshold": 1e5, "medium": "standard-rock"}, "3e8 GeV"),
        ({"slant_depth": 30, "threshold": 1e7}, "3e11 GeV"),
        ({"slant_depth": 2, "spectrum": KBS.replace(gamma=1.2, R_c=0.1)}, "3e8 GeV"),
    ],
)
def test_refusals(arguments, text):
    with pytest.raises(fitkit.RangeError, match=text):
        transport(**arguments)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"slant_depth": 0.5}, "muon decay"),
        ({"slant_depth": 2, "threshold": 1e5}, "knee"),
        ({"slant_depth": 17}, "neutrino-induced muons.*dominate"),
    ],
)
def test_warnings(arguments, text):
    with pytest.warns(fitkit.FitkitWarning, match=text):
        transport(**arguments)


@ignore_caveats
def test_a_users_function_or_table_is_carried_to_depth():
    where = {"cos_theta": [1, 0.45, 0.2], "depth": 2}
    expected = transport(**where, spectrum="lvd")

    def own(energy, cos):
        return formulae.sea_level_flux(energy, cos, "lvd")

    assert_close(transport(**where, spectrum=own), expected, 1e-12)
    energy, cos = np.geomspace(100, 1e7, 41)[:, None], np.linspace(0.1, 1, 10)
    assert_close(transport(**where, spectrum=fitkit.TabulatedSpectrum(energy, cos, own(energy, cos))), expected, 3e-3)
    with pytest.raises(fitkit.RangeError, match="extend it"):
        transport(**where, spectrum=fitkit.TabulatedSpectrum(energy[:20], cos, own(energy[:20], cos)))


def test_a_users_spectrum_must_be_smooth_and_finite():
    assert transport(depth=2, spectrum=lambda energy, _: 20 * energy**-3.7) > 0
    with pytest.warns(fitkit.FitkitWarning, match="smooth"):
        transport(depth=2, spectrum=lambda energy, _: 20 * energy**-3.7 * (1 + (energy > 1e3)))
    with pytest.raises(fitkit.InputError, match="finite"):
        transport(depth=2, spectrum=lambda energy, _: np.where(energy < 10, np.nan, 1))
    with pytest.raises(fitkit.InputError, match="vectorise"):
        transport(depth=2, spectrum=lambda energy, _: 1.0)


@pytest.mark.parametrize(
    "options", [{"loss_scales": {"pair": 5}}, {"loss_errors": {"pair": 5}}, {"loss_errors": {"pairs": 0.1}}]
)
def test_bad_options(options):
    with pytest.raises(fitkit.InputError):
        fitkit.Transport(**options)
