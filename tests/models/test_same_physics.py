"""What all models share: the step to `transport`, typed warnings, and the splines between exact solutions."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import fitkit
from fitkit.caveats import Caveat
from fitkit.models.folding.grid import SplineBasis
from fitkit.models.registry import get_model
from fitkit.models.table.model import bundled_table
from fitkit.observables.fluxes import flux_warnings
from fitkit.observables.places import prepare_places
from fitkit.observables.usable import RowsLeftOut
from fitkit.physics.losses.cross_sections import cross_section, evaluate, terms
from fitkit.physics.media import get_medium
from fitkit.physics.spectrum.five_parameter import SPECTRA
from tests.support import assert_close

OTHER_LOSSES = {"loss_scales": {"pair": 1.2}, "cross_sections": "proposal"}


def correction_document(**table):
    document = fitkit.Correction.bundled("water").to_dict()
    document["report"]["table"].update(table)
    return document


def test_transport_keeps_the_physics_of_a_table():
    table = dataclasses.replace(bundled_table(), **OTHER_LOSSES)
    assert fitkit.Table(table, air=True).as_transport() == fitkit.Transport(air=True, **OTHER_LOSSES)


def test_transport_keeps_the_physics_behind_a_correction():
    model = fitkit.Analytic(fitkit.Correction.from_dict(correction_document(**OTHER_LOSSES)), "geometric")
    assert model.as_transport() == fitkit.Transport(cosine="geometric", **OTHER_LOSSES)
    assert model.cross_sections == "proposal"


@pytest.mark.parametrize("medium", ["water", "ice", "sea-water", "standard-rock"])
def test_the_bundled_corrections_have_the_default_losses(medium):
    assert fitkit.Analytic(fitkit.Correction.bundled(medium)).as_transport() == fitkit.Analytic().as_transport()


@pytest.mark.parametrize("damage", [{"loss_scales": {"pair": "x"}}, {"cross_sections": "mine"}, {"loss_scales": 1}])
def test_a_correction_with_damaged_losses_is_refused_when_it_is_read(damage):
    with pytest.raises(fitkit.InputError, match="is damaged"):
        fitkit.Correction.from_dict(correction_document(**damage))


@pytest.mark.parametrize(
    ("model", "where", "topics"),
    [
        ("analytic", {"depth": 0, "threshold": 30, "differential": True}, {"surface range"}),
        ("analytic", {"depth": 0.5, "cos_theta": [1, 0.04]}, {"model range"}),
        ("transport", {"depth": [0.2, 20]}, {"model range"}),
        ("table", {"depth": 15, "medium": "sea-water"}, {"model range"}),
    ],
)
def test_warnings_know_their_topic(model, where, topics):
    warnings = flux_warnings(prepare_places(get_model(model), **where), SPECTRA["kbs"])
    assert all(isinstance(warning, Caveat) for warning in warnings)
    assert {warning.topic for warning in warnings} == topics


def test_a_total_that_is_out_of_reach_is_refused_with_the_reason():
    with pytest.raises(fitkit.RangeError, match="no total flux for 1 of 2 rows, of which over 5% may lie outside"):
        fitkit.integrated_flux(depth=[2, 22.5])


def test_the_reason_for_leaving_out_rows_survives_a_copy():
    warning = RowsLeftOut("row 2")
    for twin in (copy.deepcopy(warning), pickle.loads(pickle.dumps(warning))):
        assert (twin, twin.topic, twin.rows_and_reason) == (
            "left out row 2",
            "model range",
            "row 2",
        )


@pytest.mark.parametrize("size", [2, 3, 4, 5, 12])
@pytest.mark.parametrize("derivative", [False, True])
def test_the_splines_are_those_of_scipy(size, derivative):
    random = np.random.default_rng(size)
    grid, on_grid = np.cumsum(random.uniform(0.2, 1, size)), random.normal(size=size)
    x = np.append(grid, random.uniform(grid[0] - 0.3, grid[-1] + 0.3, 50))
    basis = SplineBasis(grid)
    columns, values = basis.at(x, derivative)
    ours = np.vecdot((basis.to_coefficients @ on_grid)[columns], values)
    theirs = make_interp_spline(grid, on_grid, min(3, size - 1))(x, nu=int(derivative))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11)


def test_pair_production_on_a_mixture_is_the_sum_over_its_elements():
    medium = get_medium("sea-water")
    energy, v = np.meshgrid(np.geomspace(1, 1e8, 17), np.linspace(1e-3, 0.999, 200))
    one_by_one = sum(evaluate(term, energy, v) for term in terms("pair", medium, energy, "mum"))
    assert_close(cross_section("pair", medium, energy, v), one_by_one, 1e-12)
