"""Every kind of sum, against plain quadrature of `fitkit.flux`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import KBS, SHAPE, assert_close, central_difference, ignore_caveats, warned

import fitkit
from fitkit.data.detector.area_input import ObservedBins, read_effective_area
from fitkit.data.kinds.total import total_layout
from fitkit.data.overburden import Overburden
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.models.registry import get_model
from fitkit.observables.projection import Projection
from fitkit.observables.reach import Reach
from fitkit.physics.bundles import mean_multiplicity
from fitkit.physics.media import get_medium
from fitkit.physics.nodes import Nodes

pytestmark = ignore_caveats
WATER = get_medium("water")
COLUMNS = ["bin", "cos_low", "cos_high", "energy_low", "energy_high", "area_m2"]


def gauss(low, high, order=12):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def cosines(low, high, order=16):
    """Nodes on each side of 70 degrees, where the paper's effective cosine has a step."""
    step = np.clip(np.cos(np.radians(70)), low, high)
    return np.concatenate([gauss(low, step, order), gauss(step, high, order)], axis=-1)


def cells(*rows):
    return pd.DataFrame(rows, columns=COLUMNS)


def event_rate(cos_low, cos_high, threshold, depth, height, bundles, **options):
    """2 pi Int d cos <F / multiplicity>."""
    (cos, widths), (depths, shares) = cosines(cos_low, cos_high), gauss(depth - height / 2, depth + height / 2, 6)
    flux = fitkit.flux(cos[:, None], depth=depths, threshold=threshold, **options)
    if bundles:
        flux = flux / mean_multiplicity(bundles, depths, cos[:, None])
    return 2 * np.pi * widths @ flux @ shares / height


def mountain(step_deg, seed=1):
    """A rough map down to 75 degrees, with holes."""
    random = np.random.default_rng(seed)
    zenith, azimuth = np.radians(np.meshgrid(np.arange(0, 75, step_deg), np.arange(0, 360, step_deg))).reshape(2, -1)
    low, high = np.cos(zenith + np.radians(step_deg)), np.cos(zenith)
    depth = 3 * (1 + np.sin(zenith) * (1 + np.sin(2 * azimuth))) * random.uniform(0.9, 1.1, len(low))
    filled = random.random(len(low)) > 0.1
    return Overburden(low[filled], high[filled], ((high - low) * np.radians(step_deg))[filled], depth[filled])


@pytest.mark.parametrize(("name", "means"), [("mupage", [1.281, 1.187]), ("km3net", [1.165, 1.093])])
def test_the_multiplicity_has_its_check_values_and_falls_to_one_at_the_horizon(name, means):
    np.testing.assert_allclose(mean_multiplicity(name, 2.5, np.array([1, 0.5])), means, atol=5e-4)
    assert_close(mean_multiplicity(name, np.array([[0.1], [3], [30]]), np.array([1e-3, 0])), 1, 1e-12)


@pytest.mark.parametrize(
    ("model", "surface"), [("analytic", "flat"), ("table", "flat"), ("transport", "flat"), ("transport", "curved")]
)
def test_counts_through_an_area_with_a_height_and_bundles(model, surface):
    area = cells(
        (1, 0.3, 0.62, 20, 500, 3.0),
        (1, 0.3, 0.62, 500, np.inf, 40.0),
        (1, 0.62, 0.65, 100, 2000, 5.0),
        (2, 0.62, 0.65, 100, 2000, 7.0),
        (2, 0.7, 1.0, 1000, np.inf, 11.0),
    )
    options = {"model": model, "surface": surface}
    wanted = np.array([2.0, 3.0])
    for row, low, high, bottom, top, size in area.itertuples(index=False):
        above = [event_rate(low, high, e, 2.4, 0.9, "mupage", **options) if e < np.inf else 0 for e in (bottom, top)]
        wanted[row - 1] += 7200 * size * 1e4 * (above[0] - above[1])
    made = fitkit.layout(
        2.4, effective_area=area, livetime="2h", height="900m", bundles="mupage", background=[2, 3], **options
    )
    assert_close(made.value, wanted, 3e-5)


def test_an_area_without_energies_applies_above_the_threshold_as_an_exposure_does():
    area = pd.DataFrame({"bin": [1, 2], "cos_low": [0.3, 0.6], "cos_high": [0.6, 1], "area_m2": [5, 8]})
    exposure = 2 * np.pi * np.array([0.3 * 5, 0.4 * 8]) * 1e4 * 100
    shared = {"threshold": 50, "height": 0.5, "multiplicity": [1.1, 1.3]}
    through_area = fitkit.layout(2, effective_area=area, livetime=100, **shared)
    assert_close(through_area.value, fitkit.layout(2, cos_edges=[0.3, 0.6, 1], exposure=exposure, **shared).value, 1e-4)
    rates = [event_rate(low, high, 50, 2, 0.5, None) for low, high in ((0.3, 0.6), (0.6, 1))]
    assert_close(through_area.value, np.array([5 / 1.1, 8 / 1.3]) * 1e6 * rates, 1e-4)


def test_a_flux_at_one_angle_is_averaged_over_the_height_and_counts_bundles_once():
    depths, shares = gauss(1.7, 2.7)
    cos = np.array([[0.3], [1]])
    wanted = (fitkit.flux(cos, depth=depths) / mean_multiplicity("km3net", depths, cos)) @ shares
    made = fitkit.layout(2.2, cos_theta=cos[:, 0], relative_error=0.1, height=1, bundles="km3net")
    assert_close(made.value, wanted, 1e-4)


@pytest.mark.parametrize("depth", [0.5, 3, 12])
@pytest.mark.parametrize(("aperture", "cut"), [("sphere", None), ("horizontal", None), ("sphere", 0.7)])
def test_total_fluxes(depth, aperture, cut):
    cos, widths = cosines(cut or depth / 30, 1, order=60)
    flux = fitkit.flux(cos, depth=depth, model="transport") * (cos if aperture == "horizontal" else 1)
    made = fitkit.layout(depth, kind="total", relative_error=0.1, aperture=aperture, cos_low=cut, model="transport")
    assert_close(made.value, 2 * np.pi * widths @ flux, 3e-5)


@pytest.mark.parametrize("differential", [False, True])
def test_a_map_merges_its_cells_and_keeps_their_sum(differential):
    rock, cut = mountain(3), 0.5321
    low = np.maximum(rock.cos_low, cut)
    cos, widths = gauss(low[:, None], np.maximum(rock.cos_high, low)[:, None], 2)
    flux = fitkit.flux(cos, slant_depth=rock.slant_depth_kmwe[:, None], threshold=100, differential=differential)
    wanted = (flux * widths * cos).sum(axis=1) @ (rock.solid_angle_sr / (rock.cos_high - rock.cos_low))
    site = total_layout(None, 100, medium=WATER, overburden=rock, cos_low=cut, aperture="horizontal")
    projection = Projection(site, get_model("analytic"), fitting=False, differential=differential)
    assert_close(projection.signal(KBS), wanted, 5e-5)
    assert "covers" in projection.warnings[0]


def test_an_area_under_a_map_sees_only_its_filled_cells():
    rock = mountain(5)
    area = cells((1, 0.55, 1, 10, np.inf, 2.0), (2, 0.01, 0.2, 10, np.inf, 2.0))
    with pytest.warns(fitkit.FitkitWarning, match="rows 2: the map holds none"):
        made = fitkit.layout(None, overburden=rock, effective_area=area, livetime=1)
    total = fitkit.layout(None, overburden=rock, kind="total", cos_low=0.55, relative_error=0.1)
    assert_close(made.value, 2e4 * total.value, 1e-9)


def test_a_bin_of_zenith_and_azimuth_keeps_its_own_slant_depth():
    binned = fitkit.layout(2, cos_edges=[0.4, 0.7, 1], relative_error=0.1)
    own = binned.replace(surface="given", depth_kmwe=None, slant_depth_kmwe=[3, 5], azimuth_deg=[10, 200])
    (first, widths), (second, _) = gauss(0.4, 0.7), gauss(0.7, 1)
    wanted = fitkit.flux([first, second], slant_depth=[[3], [5]]) @ widths / 0.3
    assert_close(fitkit.asimov(own)[0].value, wanted, 1e-6)


def test_bin_means_of_vertical_equivalent_data_give_back_the_spectrum():
    edges = np.linspace(0.2, 1, 9)
    cos, widths = cosines(edges[:-1, None], edges[1:, None])
    mean = (fitkit.flux(cos, depth=2) * cos * widths).sum(axis=1) / 0.1
    table = pd.DataFrame({"cos_low": edges[:-1], "cos_high": edges[1:], "flux": mean, "error": 0.01 * mean})
    data = fitkit.load(table, depth=2, kind="vertical-equivalent")
    assert_close(fitkit.asimov(data)[0].value, data.value, 1e-4)
    assert abs(fitkit.fit(data, fix=SHAPE).values["gamma"] - 2.72) < 5e-4


@pytest.mark.parametrize("model", [fitkit.Analytic(), fitkit.Transport(loss_errors={"pair": 0.02})])
def test_the_gradient_is_that_of_the_signal(model):
    area = cells((1, 0.4, 0.7, 20, 500, 3.0), (1, 0.4, 0.7, 500, np.inf, 1.0), (2, 0.6, 1, 100, 2000, 7.0))
    errors = {"norm_error": 0.1, "depth_error": 0.02, "correlated_errors": {"tilt": {"up": [0.1, 0.2], "down": -0.3}}}
    data = fitkit.layout(2.4, effective_area=area, livetime=1, height=0.6, bundles="km3net", **errors)
    problem = Problem([data], FitOptions.parse(model=model))
    term = problem.terms[0]
    assert len(problem.parameters) == 5 + 4 + len(model.nuisance_errors)

    x = problem.start + np.linspace(0.1, 0.7, len(problem.start)) * problem.steps
    signal, gradient = problem.signal_gradient(term, x)
    assert_close(signal, problem.signal(term, x), 1e-12)
    assert_close(gradient, central_difference(lambda x: problem.signal(term, x), x, [1e-4] * len(x)), 1e-5)


def test_the_nuisance_scales_the_muons_beyond_the_first():
    data = fitkit.layout(2, cos_theta=[0.5, 1], relative_error=0.1, multiplicity=[1.1, 1.5])
    cost = fitkit.FluxCost(data, fix=["A0", *SHAPE, "gamma"], systematics=True)
    signal = cost.prediction([np.log(2) / data.multiplicity_error])
    assert_close(signal, fitkit.flux([0.5, 1], depth=2) / [1.2, 2], 1e-12)


def test_the_simulation_error_adds_the_cells_in_quadrature():
    area = cells((1, 0.4, 0.7, 10, np.inf, 3.0), (1, 0.7, 1, 10, np.inf, 1.0), (2, 0.7, 1, 10, np.inf, 2.0))
    data = fitkit.layout(2, effective_area=area.assign(area_error_m2=[0.3, 0.2, 0.1]), livetime=1)
    rates = np.array([event_rate(low, low + 0.3, 10, 2, 1e-6, None) for low in (0.4, 0.7)])
    wanted = [np.hypot(*(rates * [0.3, 0.2])) / (rates @ [3, 1]), 0.05]
    assert_close(Projection(data, get_model("analytic")).simulation_error, wanted, 1e-4)


def test_a_cell_out_of_range_is_zero_only_where_it_is_negligible():
    area = cells(
        (1, 0.0, 0.6, 10, np.inf, 1.0),  # the horizon adds nothing to this
        (2, 0.1, 0.19, 10, np.inf, 1.0),  # but much to this
        (3, 0.6, 1, 0, 10, 0.01),  # few muons are below 1 GeV, and few above 1e8
        (3, 0.6, 1, 10, 1e3, 1.0),
        (3, 0.6, 1, 1e3, 1e8, 5.0),
        (3, 0.6, 1, 1e8, np.inf, 9.0),
        (4, 0.6, 1, 2e7, np.inf, 1.0),
        (5, 0.6, 1, 0.1, 3, 1.0),
    )
    where = {"cos_theta": 1, "slant_depth_kmwe": 2.5, "energy_gev": 10, "surface": "flat"}
    whole = read_effective_area(area, ObservedBins(5)).area
    data = fitkit.Dataset(name="cells", kind="counts", value=np.ones(5), effective_area=whole, livetime_s=1, **where)
    for model, used in (("transport", [1, 2, 3]), ("analytic", [1, 3])):
        projection = Projection(data, get_model(model))
        assert list(np.flatnonzero(projection.used) + 1) == used
        assert "left out" in projection.warnings[0]
    with pytest.raises(fitkit.RangeError, match=r"no point is left.*may lie outside"):
        Projection(data.select([3]), get_model("transport"))
    with pytest.raises(fitkit.RangeError, match="start the area's lowest cells at 1 GeV"):
        Projection(data.select([4]), get_model("transport"))


@pytest.mark.parametrize("medium", ["water", "standard-rock"])
@pytest.mark.parametrize("spectrum", [KBS, KBS.replace(gamma=2.5), KBS.replace(gamma=3.0)])
def test_the_bounds_beyond_a_range_hold(medium, spectrum):
    class Narrow(fitkit.Transport):
        def threshold_limits(self, medium):
            return 10.0, 1e4

        def depth_limits(self, nodes, fitting):
            return np.full(len(nodes), 1.5), np.full(len(nodes), 8.0)

    cos, depth, energy = np.reshape(np.meshgrid([0.2, 1], [0.3, 1, 4, 9, 20], [1, 100, 3e4]), (3, -1))
    nodes = Nodes(cos, depth, energy, get_medium(medium))
    reach = Reach(nodes, Narrow(), fitting=True, energy_cells=True)
    nearest = replace(reach.nodes, slant_depth_kmwe=depth.clip(1.5, 8))
    true, at_edge, reference = (
        get_model("transport").prepare(where).flux(source)
        for where, source in ((nodes, spectrum), (nearest, spectrum), (nearest, KBS))
    )
    assert (true / at_edge <= (reach.flux + reach.missing) / reference * (1 + 1e-9)).all()


def test_a_depth_nuisance_is_not_held_back_by_negligible_directions():
    data = fitkit.layout([2, 3, 4], kind="total", relative_error=1e-3)
    moved = fitkit.fit(data.deeper(1 / 1.03).replace(depth_error=0.02), fix=[*SHAPE, "gamma", "A0"])
    assert_close(moved.to_dict()["pulls"]["depth[layout]"]["factor"], 1.03, 1e-3)


def test_bundles_warn_outside_their_range():
    def fitted(depth, cos=(0.5, 1), **options):
        data = fitkit.layout(depth, cos_theta=cos, relative_error=0.1, bundles="mupage", model="transport", **options)
        return fitkit.fit(data, model="transport", fix=SHAPE, profile=False)

    assert not warned(fitted(2.5), "multiplicity")
    assert warned(fitted(1.6, height=0.6), "holds from 1.5 to 5")
    assert warned(fitted(1.6, cos=(0.07, 1)), "85 degrees")
    assert warned(fitted(2.5, medium="standard-rock"), "made for sea water")
