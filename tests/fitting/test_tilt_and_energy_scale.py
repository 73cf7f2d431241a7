"""Each nuisance against data that were made again with the error in them, and against finite differences."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

import fitkit
from fitkit.errors import RangeError
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from tests.support import KBS, SHAPE, assert_close, central_difference, ignore_caveats

pytestmark = ignore_caveats

HARD = KBS.replace(gamma=2.4)  # far from kbs, so that a slope taken from that would show
COS = np.linspace(0.3, 1, 5)
EDGES = np.linspace(0.3, 1, 4)


def problem_of(data, **options):
    return Problem([data], FitOptions.parse(**options))


def signal_at(data, nuisance, pull, **options):
    problem = problem_of(data, **options)
    x = problem.start.copy()
    x[problem.index(f"{nuisance}[{data.name}]")] = pull
    return problem.signal(problem.terms[0], x)


def area(factor=1.0):
    cells = [(low, high, energy) for low, high in ((0.4, 0.7), (0.7, 1)) for energy in (30, 300)]
    rows = [
        (number, low, high, factor * energy, factor * 10 * energy, 100 * number)
        for number, (low, high, energy) in enumerate(cells, start=1)
    ]
    return pd.DataFrame(rows, columns=["bin", "cos_low", "cos_high", "energy_low", "energy_high", "area_m2"])


def events(factor=1.0):
    """Muons with their own depths, whose weights stretch with their energies."""
    random = np.random.default_rng(1)
    energy = factor * 10 ** random.uniform(2, 3.5, 3000)
    cos = random.uniform(0.4, 1, len(energy))
    columns = {"cos_true": cos, "energy_true": energy, "depth_true": random.uniform(1.9, 2.1, len(energy))}
    return pd.DataFrame({"bin": 1 + (cos > 0.7), **columns, "weight_m2_sr_gev": energy})


def at_depth(kind, factor=1.0, **options):
    """A layout whose energies are all multiplied by the factor."""
    flux = {"relative_error": 0.02, "threshold": 300 * factor}
    settings = {
        "points": {"cos_theta": COS, **flux},
        "bins": {"cos_edges": EDGES, "height": 0.3, "bundles": "km3net", **flux},
        "total": {"kind": "total", **flux},
        "exposure": {"cos_edges": EDGES, "exposure": 1e12, "threshold": 300 * factor},
        "area": {"effective_area": area(factor), "livetime": "1d"},
    }
    return fitkit.layout(2.0, model="transport", spectrum=HARD, **settings[kind], **options)


KINDS = ["points", "bins", "total", "exposure", "area"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_energy_scale_gives_the_data_of_moved_energies(kind):
    data = at_depth(kind, energy_scale_error=0.1)
    for pull, tolerance in ((0, 1e-9), (1, 1e-6), (-2, 1e-3)):
        moved = at_depth(kind, math.exp(0.1 * pull))
        assert_close(signal_at(data, "energy_scale", pull, model="transport", spectrum=HARD), moved.value, tolerance)


def test_both_act_on_simulated_events_as_on_each_of_their_muons():
    def expected(table, **errors):
        return fitkit.layout(None, effective_area=table, livetime="1d", model="transport", spectrum=HARD, **errors)

    table = events()
    data = expected(table, energy_scale_error=0.1, tilt_error=0.1)
    options = {"model": "transport", "spectrum": HARD}
    # The events are summed into cells, whose edges do not move with them.
    assert_close(signal_at(data, "energy_scale", 1, **options), expected(events(math.exp(0.1))).value, 3e-3)
    doublings = np.log2(table.depth_true / table.cos_true / (2 * data.slant_depth_kmwe.min()))
    tilted = table.assign(weight_m2_sr_gev=table.weight_m2_sr_gev * np.exp(0.1 * doublings))
    assert_close(signal_at(data, "tilt", 1, **options), expected(tilted).value, 3e-3)


@pytest.mark.parametrize("air", [False, True])
def test_a_spectrometer_with_a_wrong_scale_counts_the_muons_of_other_bins(air):
    """The muons in a stated bin are those between its true edges, whatever the Jacobian is."""
    edges, factor, model = np.geomspace(100, 3000, 5), math.exp(0.03 * 1.7), fitkit.Analytic(air=air)
    table = pd.DataFrame({"energy_low": edges[:-1], "energy_high": edges[1:], "flux": 1e-9, "error": 1e-10})
    data = fitkit.load(table, kind="sea-level", cos_theta=0.5, energy_scale_error="3%")

    def muons_between(low, high):
        energy = np.geomspace(low, high, 2001)
        flux = fitkit.flux(0.5, depth=0, threshold=energy, differential=True, spectrum=HARD, model=model)
        return trapezoid(flux, energy)

    counted = [muons_between(factor * low, factor * high) for low, high in pairwise(edges)]
    assert_close(signal_at(data, "energy_scale", 1.7, spectrum=HARD, air=air), counted / np.diff(edges), 1e-4)


@pytest.mark.parametrize(("model", "threshold"), [("transport", 1), ("analytic", 30), ("table", 10)])
def test_the_energy_scale_serves_each_model_down_to_its_lowest_threshold_and_survives_saving(
    model, threshold, tmp_path
):
    def plan(factor, **options):
        return fitkit.layout(
            1.5, cos_theta=COS, relative_error=0.02, threshold=threshold * factor, model=model, **options
        )

    data = plan(1, energy_scale_error=0.2)
    assert_close(signal_at(data, "energy_scale", 1.5, model=model), plan(math.exp(0.3)).value, 1e-3)
    fitkit.fit(data, model=model, profile=False).save(tmp_path / "fit.json")
    assert fitkit.FitResult.load(tmp_path / "fit.json").datasets[0].energy_scale_error == 0.2


def test_energies_that_fill_the_models_range_are_refused():
    ends = fitkit.Table().threshold_limits(fitkit.load("baikal").medium)
    data = fitkit.layout(2, cos_theta=1, threshold=ends, relative_error=0.1, energy_scale_error=0.1, model="table")
    with pytest.raises(RangeError, match="`energy_scale_error` moves the energies out"):
        fitkit.fit(data, model="table")


def test_a_tilt_is_its_error_at_each_doubling_of_the_slant_depth():
    data = fitkit.layout(1.5, cos_theta=[1, 0.5, 0.25], relative_error=0.02, tilt_error="10%")
    assert_close(signal_at(data, "tilt", 1) / data.value, np.exp([-0.1, 0, 0.1]), 1e-9)


@pytest.mark.parametrize("shape", [{"kind": "total"}, {"cos_edges": [0.2, 1]}])
def test_a_sum_over_directions_gets_the_tilt_of_each(shape):
    data = fitkit.layout(2, relative_error=0.02, tilt_error=0.1, model="transport", **shape)
    cos = np.linspace(0.08 if "kind" in shape else 0.2, 1, 400)
    flux = fitkit.flux(cos, depth=2, model="transport")
    flux[[0, -1]] /= 2
    tilted = np.exp(0.1 * 2 * np.log2(2 / cos / (2 * data.slant_depth_kmwe.min())))
    factor = signal_at(data, "tilt", 2, model="transport") / data.value
    assert_close(factor, np.average(tilted, weights=flux), 2e-3)


@pytest.mark.parametrize("kind", [*KINDS, "surface"])
def test_the_gradient_beside_the_other_nuisances(kind):
    errors = {"tilt_error": 0.1, "energy_scale_error": 0.05, "depth_error": 0.02, "norm_error": 0.1}
    data = fitkit.load("mutron", **errors) if kind == "surface" else at_depth(kind, **errors)
    problem = problem_of(data, model="transport", loss_error={"photonuclear": 0.15})
    term = problem.terms[0]
    x = problem.start + 0.3 * problem.steps * np.random.default_rng(3).normal(size=len(problem.start))
    signal, gradient = problem.signal_gradient(term, x)
    differences = central_difference(lambda x: problem.signal(term, x), x, 1e-4 * problem.steps)
    assert_close(signal, problem.signal(term, x), 1e-12)
    np.testing.assert_allclose(gradient / signal, differences / signal, atol=2e-6)


def test_a_spectrum_at_the_surface_says_that_it_has_no_tilt():
    data = fitkit.load("l3c", tilt_error="5%")
    assert data.tilt_error == 0
    assert any("not applied" in line and "tilt error" in line for line in data.understood)


def test_a_tilted_detector_biases_gamma_unless_its_tilt_floats():
    true = fitkit.layout(2, cos_theta=np.linspace(0.3, 1, 15), relative_error=0.02)
    seen = true.scaled(1.08 ** np.log2(true.slant_depth_kmwe / 4))
    plain, floated = (fitkit.fit(seen.replace(tilt_error=size), fix=SHAPE).parameters["gamma"] for size in (0, 0.1))
    assert abs(plain.value - KBS.gamma) > 3 * plain.error
    assert abs(floated.value - KBS.gamma) < floated.error
