"""The bends of the spectrum, the switch that leaves nothing out, and the flux to quote."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import TESTS, assert_close

import fitkit
from fitkit.fitting.results.band import round_energies
from fitkit.physics.spectrum.bent import ANCHORS_GEV, KNOTS_GEV, MODE_NAMES, SLOPE_CHANGES, modes

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")

COSINES = np.linspace(1, 0.2, 17)
HELD = ["B0", "E_pi", "E_K"]


def zenith_points(**options):
    return fitkit.layout(2.5, cos_theta=COSINES, relative_error=0.02, model="transport", **options)


def vertical(spectrum, energy_gev, **options):
    return fitkit.flux(1, depth=0, threshold=energy_gev, differential=True, spectrum=spectrum, **options)


def walk_covariance(energy_gev):
    """Of s, by summing a random walk of the slope in fine steps, and taking out the line through the anchors."""
    steps = np.linspace(1, 7, 6001)
    kinks = np.log(10) * np.maximum(np.log10([*energy_gev, *ANCHORS_GEV])[:, None] - steps, 0) * np.sqrt(1e-3)
    share = np.log10(np.asarray(energy_gev) / 1e3)[:, None]
    paths = kinks[:-2] - (1 - share) * kinks[-2] - share * kinks[-1]
    return paths @ paths.T


@pytest.fixture(scope="module")
def bent():
    """A fit of a spectrum that steepens by 0.15 at 8 TeV."""
    truth = fitkit.SPECTRA["kbs"].replace(E_knee=8e3, delta_gamma=0.15)
    return fitkit.fit(zenith_points(spectrum=truth), shape_error="standard"), truth


def test_the_modes_are_those_of_a_random_walk():
    at_knots = modes(np.array(KNOTS_GEV))
    np.testing.assert_allclose(at_knots.T @ at_knots, walk_covariance(KNOTS_GEV), rtol=2e-3, atol=1e-6)
    far = modes(np.array([1, np.e, 1e8, np.e * 1e8]))
    assert_close(far[:, 3] - far[:, 2] - far[:, 1] + far[:, 0], SLOPE_CHANGES, 1e-6)


@pytest.mark.parametrize("options", [{"full": True}, {"model": "table"}, {"spectrum": lambda e, c: 20 * e**-3.6 / c}])
def test_the_gradient_is_exact(options):
    problem = fitkit.fit("baikal", shape_error=0.3, profile=False, **options).record.problem
    random = np.random.default_rng(1)
    x, direction = problem.start + 0.1 * problem.steps * random.normal(size=(2, len(problem.start)))
    direction = direction - problem.start
    difference = (problem.residuals(x + 1e-4 * direction) - problem.residuals(x - 1e-4 * direction)) / 2e-4
    np.testing.assert_allclose(direction @ problem.linearise(x)[1], difference, rtol=1e-4, atol=1e-6)


def test_surface_points_get_the_covariance_of_a_gaussian_process():
    energy = np.array([200, 500, 1e3, 2e3, 5e3, 1e4, 2e4])
    data = fitkit.sample_spectrum("kbs", energy, 1.0, relative_error=0.03)
    points = fitkit.fit(data, shape_error=0.2, fix=HELD, model="analytic").spectrum_points
    line = np.vander(np.log(energy / 3e3), 2)
    prior = 0.2**2 * walk_covariance(energy) + 1e3 * line @ line.T
    posterior = np.linalg.inv(np.linalg.inv(prior) + np.eye(len(energy)) / 0.03**2)
    assert points.energy_gev.tolist() == [300, 1e3, 3e3, 1e4]
    relative = (points.covariance / np.outer(points.flux, points.flux))[1::2, 1::2]
    assert_close(relative, posterior[np.ix_([2, 5], [2, 5])], 5e-3)


def test_the_band_holds_a_bent_truth_that_the_formula_misses(bent):
    result, truth = bent

    def worst_pull(fit):
        band = fit.sea_level_spectrum
        return np.abs(np.log(vertical(truth, band.energy_gev) / band.flux) / np.log(band.high / band.flux)).max()

    assert worst_pull(result) < 1.2
    assert worst_pull(result.refit(shape_error=0)) > 2


def test_the_spectrum_its_table_and_predictions_agree(bent):
    result, _ = bent
    table = result.to_dataframe("spectrum_points")
    assert table.energy_gev.tolist() == [1e3, 3e3, 1e4, 3e4]
    assert_close(vertical(result.spectrum, table.energy_gev), table.flux, 1e-9)
    predicted = result.predict(depth=0, threshold=table.energy_gev, differential=True)
    assert_close(predicted.flux_high, table.high, 1e-6)
    assert_close(np.sqrt(table.covariance_3000[1]), table.flux[1] * np.log(table.high[1] / table.flux[1]), 1e-9)
    formula = vertical(fitkit.Spectrum(**result.values), table.energy_gev)
    assert_close(formula[::2], table.flux[::2], 1e-9)
    assert abs(formula[3] / table.flux[3] - 1) > 0.02
    assert result.spectrum.gamma == result.values["gamma"]


def test_the_screen_has_the_table_and_not_the_modes(bent):
    result, _ = bent
    assert "gamma is a mean slope" in result.summary()
    assert "\n30000 " in result.summary()
    assert "30000 GeV" in result.to_latex()
    assert result.summary(verbose=True).count("shape[") == 1


def test_it_is_saved_and_a_bent_spectrum_can_start_another_fit(bent, tmp_path):
    result, _ = bent
    again = pickle.loads(pickle.dumps(result.refit(spectrum=result.spectrum)))
    assert again.chi2 < result.chi2
    result.save(tmp_path / "fit.json")
    opened = fitkit.FitResult.load(tmp_path / "fit.json")
    assert opened.summary(verbose=True) == result.summary(verbose=True)
    assert opened.spectrum == pickle.loads(pickle.dumps(result.spectrum))
    document = result.to_dict()
    document["spectrum_points"]["flux"][0] *= 10
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(fitkit.InputError, match="spectrum_points"):
        fitkit.FitResult.load(tmp_path / "fit.json")


def test_what_is_left_out_is_what_floating_adds():
    data = zenith_points()
    plain = fitkit.fit(data, model="transport", quote_energy="3TeV")
    sizes = {error.source: error for error in plain.errors_left_out}
    floated = plain.refit(shape_error="standard")
    both = [plain.parameters["gamma"].error, sizes["shape"].sizes["gamma"]]
    assert_close(np.hypot(*both), floated.parameters["gamma"].error, 0.02)
    own, wider = (np.log(fit.flux_to_quote.high / fit.flux_to_quote.flux) for fit in (plain, floated))
    assert_close(np.hypot(own, sizes["shape"].flux), wider, 0.02)
    curved = fitkit.fit(data.replace(surface="curved"), model="transport")
    assert_close(sizes["curvature"].sizes["gamma"], curved.values["gamma"] - plain.values["gamma"], 0.01)
    assert "curvature" not in [error.source for error in fitkit.fit("baikal").errors_left_out]
    assert "`full=True`" in plain.summary()


def test_full_is_its_parts_and_leaves_nothing_out():
    data = zenith_points()
    result = fitkit.fit(data, full=True)
    parts = {"model": "transport", "air": True, "loss_error": "standard", "shape_error": 0.2}
    assert result.values == pytest.approx(fitkit.fit(data.replace(surface="curved"), **parts).values, rel=1e-6)
    assert result.values == pytest.approx(fitkit.fit(data, profile=False).refit(full=True).values, rel=1e-6)
    assert result.errors_left_out == []
    assert fitkit.forecast(data, full=True).chi2 < 1e-6
    with pytest.raises(fitkit.InputError, match="cannot take `full` back"):
        result.refit(full=False)


def test_what_the_user_gives_wins_over_full(cli):
    def problem(data="amanda", **options):
        return fitkit.fit(data, full=True, profile=False, **options).record.problem

    assert not problem(air=False).options.model.air
    assert not problem(shape_error=0).floats(MODE_NAMES[0])
    assert problem(loss_error={"pair": 0.05}).options.model.nuisance_errors == {"pair": 0.05}
    assert problem(model="analytic").options.model.name == "analytic"
    assert problem(fitkit.load("amanda", surface="flat")).datasets[0].surface == "flat"
    assert problem(zenith_points(surface="flat")).datasets[0].surface == "flat"
    assert problem().datasets[0].surface == "curved"
    assert "the air" not in cli("fit", "baikal", "--full", "--no-air").out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shape_error": 0.2, "model": "analytic"}, 'needs `model="transport"`'),
        *(({"shape_error": size}, "slope may wander") for size in (-0.1, 20, "large", True, np.nan, [0.1, 0.2])),
        ({"quote_energy": 0}, "must be from"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(fitkit.InputError, match=words):
        fitkit.fit("amanda", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fix": "B0", "priors": {"B0": (0.037, 0.4)}}, "the prior that you gave it is dropped"),
        ({"values": {"E_knee": 1e4}}, "E_knee has no effect"),
        ({"spectrum": lambda e, c: 20 * e**-3.6 / c, "cosine": "modified", "model": "transport"}, "`cosine` has no"),
        ({"quote_energy": "300TeV"}, "is an extrapolation"),
        ({"shape_error": 0.1, "systematics": False}, "`shape_error` has no effect"),
    ],
)
def test_an_option_that_does_not_act_says_so(options, words):
    assert words in " ".join(fitkit.fit("baikal", profile=False, **options).warnings)
    assert words not in " ".join(fitkit.forecast("baikal", fix="B0", quote_energy="3TeV", profile=False).warnings)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(1, 1e6), st.floats(1.01, 1e3))
def test_round_energies_lie_inside_any_range(low, factor):
    energies = round_energies((low, low * factor), margin=1.5)
    assert energies.size
    assert ((energies > low) & (energies < low * factor)).all()


def test_an_older_result_keeps_its_flux_to_quote():
    path = TESTS / "stored" / "fit-analytic-v2.json"
    assert vars(fitkit.FitResult.load(path).flux_to_quote) == json.loads(path.read_text())["flux_to_quote"]


def test_toys_draw_the_bends_only_for_a_truth_that_has_none():
    def drawn(truth):
        return set(next(fitkit.toys("baikal", 1, seed=1, truth=truth, shape_error=0.2)).priors) & set(MODE_NAMES)

    assert drawn("gaisser") == set(MODE_NAMES)
    assert drawn(lambda e, c: 20 * e**-3.6 / c) == set()
