"""Predictors of summed data, against the fluxes at their nodes, exact solutions and finite differences."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.integrate import simpson
from support import KBS, assert_close, central_difference

import fitkit
from fitkit.models.folding import chunks
from fitkit.models.protocol import NOMINAL, Shifts
from fitkit.models.registry import get_model
from fitkit.models.sea_level import prepare
from fitkit.models.weights import NodeWeights
from fitkit.observables.fluxes import seasonal_coefficient
from fitkit.physics.media import get_medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import PARAMETERS
from fitkit.physics.spectrum.registry import get_spectrum

OTHER = fitkit.Spectrum(0.2, 0.06, 120, 600, 2.6)
MODELS = ["analytic", "table", "transport"]


def nodes_at(cos, slant, energy=10.0, medium="water", **more):
    return Nodes(
        *(np.ravel(a).astype(float) for a in np.broadcast_arrays(cos, slant, energy)), get_medium(medium), **more
    )


def telescope(cosines=40, data=5):
    """Random areas in energy bins, which are differences of thresholds."""
    cos, height, threshold = np.meshgrid(np.linspace(0.2, 1, cosines), [1.9, 2.2], [30, 300, 3000], indexing="ij")
    area = np.random.default_rng(1).random((data, *cos.shape))
    return nodes_at(cos, height / cos, threshold), sparse.csr_array(np.diff(area, prepend=0).reshape(data, -1))


def one_datum_for_each_angle():
    nodes, _ = telescope()
    return nodes, sparse.csr_array(sparse.kron(sparse.eye(40), np.ones((1, 6))))


@pytest.mark.parametrize("layout", [telescope, one_datum_for_each_angle])
@pytest.mark.parametrize("model", [*MODELS, fitkit.Transport(air=True)])
def test_summed_data_are_the_weighted_fluxes_at_the_nodes(model, layout):
    nodes, weights = layout()
    apart, summed = prepare(get_model(model), nodes), prepare(get_model(model), nodes, weights)
    flux = apart.flux(OTHER)
    assert_close(summed.flux(OTHER), weights @ flux, 1e-6)
    if model != "table":  # it does not reach high enough for these thresholds
        assert_close(summed.mean_energy(OTHER), weights @ (flux * apart.mean_energy(OTHER)) / (weights @ flux), 1e-6)


@pytest.mark.parametrize("air", [False, True])
def test_the_sum_over_angles_holds_down_to_the_horizon(air):
    nodes, model = nodes_at(np.linspace(0, 1, 300), 0.1, 1.0), fitkit.Transport(air=air)
    weights = sparse.csr_array(sparse.kron(sparse.eye(10), np.ones((1, 30))))
    assert_close(prepare(model, nodes, weights).flux(KBS), weights @ prepare(model, nodes).flux(KBS), 1e-5)


@pytest.mark.parametrize(
    ("model", "differential", "surface"),
    [
        ("analytic", False, False),
        ("analytic", True, False),
        (fitkit.Analytic(air=True), True, True),
        (fitkit.Table(air=True), False, False),
        (fitkit.Transport(loss_errors={"pair": 0.02, "photonuclear": 0.15}, air=True), False, False),
        ("transport", True, False),
    ],
)
def test_the_gradient_is_exact(model, differential, surface):
    model = get_model(model)
    nodes, weights = telescope(cosines=4, data=2)
    nodes = dataclasses.replace(
        nodes, differential=differential, slant_depth_kmwe=nodes.slant_depth_kmwe * (not surface)
    )
    predictor = prepare(model, nodes, abs(weights))
    start = [item.coordinate(OTHER.values[item.name]) for item in OTHER.parameters[:5]]
    x = np.array([*start, 0.033, *[0.03, -0.1][: len(model.nuisance_errors)]])

    def arguments(x):
        values = [item.physical(value) for item, value in zip(OTHER.parameters, x[:5], strict=False)]
        return OTHER.with_values(values), Shifts(x[5], tuple(x[6:]))

    exact = predictor.linearise(*arguments(x), PARAMETERS, not surface)
    numerical = central_difference(lambda x: predictor.flux(*arguments(x)), x, np.full(len(x), 1e-3))
    rows = np.vstack([part for part in exact[1:] if part is not None])
    assert_close(exact.value, predictor.flux(*arguments(x)), 1e-12)
    assert_close(rows, numerical[: 5 if surface else None], 1e-7)
    assert_close(predictor.linearise(*arguments(x), ("gamma", "B0"), False).spectrum, rows[[4, 1]], 1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shift", [-0.25, 0.011, 0.3])
def test_the_depth_scale_gives_the_flux_at_the_scaled_depth(model, shift):
    slant = np.array([1.2, 4, 11])
    shifted = prepare(get_model(model), nodes_at(0.5, slant)).flux(OTHER, Shifts(shift))
    assert_close(shifted, prepare(get_model(model), nodes_at(0.5, slant * np.exp(shift))).flux(OTHER), 2e-5)


def test_the_loss_scales_give_the_flux_of_a_new_solution():
    model, slant = get_model("transport", loss_error="standard"), np.array([0.5, 2, 8])
    assert model.loss_errors == {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
    logs = np.array([1, -1.5, 0.5, 1.5]) * list(model.loss_errors.values())
    exact = fitkit.Transport(dict(zip(model.loss_errors, np.exp(logs), strict=True)))
    floated = prepare(model, nodes_at(0.5, slant)).flux(OTHER, Shifts(-0.03, tuple(logs)))
    assert_close(floated, prepare(exact, nodes_at(0.5, slant * np.exp(-0.03))).flux(OTHER), 2e-3)


@pytest.mark.parametrize(("model", "tolerance"), [("analytic", 0.04), ("table", 0.005)])
def test_the_mean_energy_of_each_model_is_that_of_transport(model, tolerance):
    nodes = nodes_at([1, 0.4, 0.2, 1], [1.5, 4, 10, 2], [1, 10, 100, 1000])
    expected = prepare(fitkit.Transport(), nodes).mean_energy(KBS)
    assert_close(prepare(get_model(model), nodes).mean_energy(KBS), expected, tolerance)


def test_the_formulas_mean_energy_is_the_integral_of_its_own_flux():
    energy = np.geomspace(10, 1e4, 301)
    flux = prepare(fitkit.Analytic(), nodes_at(1, 1.5, energy)).flux(KBS)
    beyond = flux[-1] * (energy[-1] + 400) / 1.65
    expected = 10 + (simpson(flux * energy, x=np.log(energy)) + beyond) / flux[0]
    assert_close(prepare(fitkit.Analytic(), nodes_at(1, 1.5)).mean_energy(KBS), expected, 3e-3)


def test_the_seasonal_coefficient_is_the_response_to_both_critical_energies():
    predictor = prepare(fitkit.Transport(), *telescope(cosines=4))
    warmer, colder = (predictor.flux(KBS.replace(E_pi=103 * t, E_K=810 * t)) for t in np.exp([1e-4, -1e-4]))
    assert_close(seasonal_coefficient(predictor, KBS), np.log(warmer / colder) / 2e-4, 1e-6)
    assert seasonal_coefficient(predictor, get_spectrum(lambda energy, cos: energy**-3.7)) is None


def test_chunks_give_the_same_numbers_and_miss_no_warning(monkeypatch):
    random = np.random.default_rng(2)
    slant = np.append(random.uniform(1, 6, 1500), [0.3, 18])
    nodes = nodes_at(random.uniform(0.3, 1, len(slant)), slant)
    whole = fitkit.Transport().prepare(nodes)
    monkeypatch.setattr(chunks, "_MOST_KEPT_NODES", 10)
    monkeypatch.setattr(chunks, "_NODES_PER_CHUNK", 700)
    monkeypatch.setattr(chunks, "_SAMPLE_SIZE", 20)
    chunked = fitkit.Transport().prepare(nodes)
    assert isinstance(chunked, chunks.InChunks)
    assert_close(chunked.flux(KBS), whole.flux(KBS), 1e-12)
    assert_close(chunked.mean_energy(KBS), whole.mean_energy(KBS), 1e-12)
    assert_close(*(item.linearise(KBS, NOMINAL, ("gamma",), False).spectrum for item in (chunked, whole)), 1e-12)
    assert len(whole.warnings(KBS)) == 2
    assert chunked.warnings(KBS) == whole.warnings(KBS)


@pytest.mark.parametrize("model", MODELS)
def test_only_nodes_that_matter_raise_warnings(model):
    nodes = nodes_at([1, 0.1], [2, 20])

    def warnings(weights):
        return prepare(get_model(model), nodes, sparse.csr_array(np.array([weights]))).warnings(KBS)

    assert warnings([1.0, 1.0]) == []
    assert any("neutrino" in message for message in warnings([1e-9, 1.0]))


def test_a_spectrum_with_a_step_in_the_angle_is_flagged_where_angles_are_summed():
    stepped = get_spectrum(lambda energy, cos: energy**-3.7 * (1 + (cos > 0.6)))
    assert any("in the angle" in text for text in prepare(fitkit.Transport(), *telescope()).warnings(stepped))


@settings(max_examples=40, derandomize=True)
@given(st.floats(1.01, 10), st.floats(-1, 9), st.floats(-1, 9), st.floats(0.05, 1), st.floats(0.1, 20))
def test_the_quadrature_equals_the_papers_series(gamma, log_pion, log_kaon, cos, slant):
    spectrum = KBS.replace(gamma=gamma, E_pi=10**log_pion, E_K=10**log_kaon)
    factor = np.polyval(fitkit.Correction.paper().depth_coefficients(np.array(10.0))[::-1], slant)
    expected = fitkit.formulae.continuous_flux(slant, cos, 10, spectrum) / factor
    assert_close(prepare(fitkit.Analytic(), nodes_at(cos, slant)).flux(spectrum), expected, 1e-8)


def test_quantiles_of_summed_data():
    weights = NodeWeights(sparse.csr_array(np.array([[1.0, 1, 1, 0], [0, 0, 1, 9]])))
    energy, flux = np.array([30.0, 10, 20, 5]), np.ones(4)
    assert weights.quantile(energy, flux, 0.05).tolist() == [10, 5]
    assert weights.quantile(energy, flux, 0.5).tolist() == [20, 5]
    assert weights.quantile(energy, flux, 0.95).tolist() == [30, 20]
