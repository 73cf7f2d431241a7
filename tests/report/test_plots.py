"""What each figure draws, read back from its axes."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import poisson
from support import SHAPE, assert_close, ignore_caveats, plan, quiet

import fitkit
from fitkit.plot_style import colour, draw_steps, marker
from fitkit.report.plots.budget import plot_budget
from fitkit.report.plots.nuisances import plot_nuisances


def points(container):
    """The x, the y and the two ends of the bars that `errorbar` drew."""
    ends = np.array(container.lines[2][0].get_segments())
    return (*(np.asarray(values, float) for values in container.lines[0].get_data()), ends[:, 0, 1], ends[:, 1, 1])


def lines(axes, **properties):
    drawn = [line for line in axes.lines if len(line.get_xdata()) > 2 and line.get_linestyle() != "None"]
    return [line for line in drawn if all(line.properties()[key] == value for key, value in properties.items())]


def labels(axes):
    return [text.get_text() for text in axes.get_legend().texts]


def test_the_fit_shows_data_model_ratio_and_the_pull_of_the_normalisation(three):
    figure = three.plot()
    main, ratio = figure.axes
    baikal = three.record.dataset_fits[0]
    data, model = baikal.data.select(np.arange(9)[::-1]), baikal.model[::-1]
    expected = np.array([data.value, data.value - data.error_low, data.value + data.error_high])
    assert_close(points(main.containers[0]), [data.cos_theta, *expected], 1e-12)
    assert_close(points(ratio.containers[0])[1:], expected / model, 1e-12)
    assert_close(np.interp(data.cos_theta, *lines(main, linestyle="-")[0].get_data()), model, 1e-9)
    with quiet():
        nominal = fitkit.flux(data.cos_theta, slant_depth=data.slant_depth_kmwe, spectrum=three.spectrum)
    assert_close(np.interp(data.cos_theta, *lines(main, linestyle="--")[0].get_data()), nominal, 1e-9)
    assert_close(np.interp(data.cos_theta, *lines(ratio, linestyle="--")[0].get_data()), nominal / model, 1e-9)
    assert labels(main)[0] == "baikal (norm. × {:.2f}, depth × {:.2f})".format(
        *(three.pulls[f"{name}[baikal]"].factor for name in ("norm", "depth"))
    )
    footnote, title = (text.get_text() for text in figure.texts)
    assert footnote == data.assumptions[0]
    assert f"{three.chi2:.1f}/38" in title
    assert figure._repr_png_().startswith(b"\x89PNG")


@ignore_caveats
def test_counts_have_poisson_bars_a_stepped_model_and_their_background():
    edges = np.linspace(0.2, 1, 5)
    data = fitkit.layout(2, cos_edges=edges, exposure=1e8, name="_counts").replace(value=[0, 2, 5, 9], background=0.25)
    result = fitkit.fit(data, fix=[*SHAPE, "gamma"])
    main = result.plot().axes[0]
    _, counts, low, high = points(main.containers[0])
    assert_close(poisson.cdf(counts, high), 0.158655, 1e-5)
    assert_close(poisson.sf(counts[1:] - 1, low[1:]), 0.158655, 1e-5)
    (steps,) = lines(main, color="0.1")
    assert_close(steps.get_data(), [np.repeat(edges, 2)[1:-1], np.repeat(result.record.dataset_fits[0].model, 2)], 1e-9)
    assert labels(main) == [" _counts", "fit", "background"]
    assert main.get_ylim()[0] < 0


def test_steps_break_only_between_bins_that_do_not_touch():
    line = draw_steps(Figure().subplots(), [3, 0, 1], [4, 1, 2], [7, 5, 6])
    np.testing.assert_array_equal(line.get_data(), [[0, 1, 1, 2, np.nan, 3, 4], [5, 5, 6, 6, np.nan, 7, 7]])


def test_sets_of_different_kinds_keep_their_own_colours_and_the_data_set_the_range():
    result = fitkit.fit(["baikal", "crouch", "l3c"], model="transport", fix=SHAPE, profile=False)
    angular, deep, surface = result.plot().axes[::2]
    assert [axes.containers[0].lines[0].get_color() for axes in (angular, deep)] == [colour(0), colour(1)]
    for axes in (deep, result.plot_depth_intensity(ax=Figure().subplots()).axes[0]):
        assert axes.get_ylim()[0] > result.datasets[1].value.min() / 100
    angles = dict.fromkeys(result.datasets[2].cos_theta)
    assert labels(surface)[: len(angles)] == [rf"$\cos\theta$ = {cosine:.2g}" for cosine in angles]
    assert len({bars.lines[0].get_color() for bars in surface.containers}) == len(angles) > 1
    assert len({colour(index) for index in range(12)}) == 12
    assert len({(colour(index), marker(index)) for index in range(84)}) == 84
    grid = Figure().subplots(2, 3)
    result.plot(ax=grid)
    assert [axes.get_ylabel() for axes in grid[1]] == ["Data / fit"] * 3


def test_a_small_background_is_in_view():
    counts = fitkit.layout(2, cos_edges=[0.4, 0.6, 0.8, 1], exposure=1e12, background=5)
    assert fitkit.fit(counts, profile=False).plot().axes[0].get_ylim()[0] < 5


def test_a_prediction_names_its_site_and_both_panels_have_one_scale(three):
    energy = np.geomspace(10, 1000, 4)
    main, ratio = Figure().subplots(2)
    with quiet():
        three.plot_prediction(0.5, depth=2, threshold=energy, ax=(main, ratio))
        expected = three.predict(0.5, depth=2, threshold=energy)
    assert_close(main.lines[0].get_data(), [energy, expected.flux], 1e-12)
    assert set(main.collections[0].get_paths()[0].vertices[:, 1]) == {*expected.flux_low, *expected.flux_high}
    assert labels(main)[1] == r"prediction in water, slant depth 4 km w.e., $\cos\theta$ = 0.5"
    places = np.column_stack([energy, np.ones(4)])
    assert_close(ratio.transData.transform(places)[:, 0], main.transData.transform(places)[:, 0], 1e-9)


def test_the_spectrum_has_its_band_table_i_and_the_surface_points():
    energy = np.geomspace(400, 4000, 6)
    truth = fitkit.formulae.sea_level_flux(energy, 0.5)
    wiggle = np.array([1.02, 0.98, 1.0, 1.03, 0.97, 1.0])
    where = {"cos_theta": 0.5, "slant_depth_kmwe": 0.0, "energy_gev": energy}
    errors = {"error_low": 0.02 * truth, "error_high": 0.03 * truth}
    result = fitkit.fit(fitkit.Dataset(name="own", kind="differential", value=wiggle * truth, **where, **errors))
    main, ratio = result.plot_spectrum().axes
    band = result.record.sea_level_spectrum

    def fitted(at, cos_theta=1.0):
        return fitkit.formulae.sea_level_flux(at, cos_theta, result.spectrum)

    assert_close(lines(main, label="fit")[0].get_ydata(), band.energy_gev**3 * fitted(band.energy_gev), 1e-9)
    lvd = fitkit.formulae.sea_level_flux(band.energy_gev, 1.0, "lvd")
    assert_close(lines(ratio, label="Table I: lvd")[0].get_ydata(), lvd / band.flux, 1e-9)
    heights = ratio.collections[0].get_paths()[0].vertices[:, 1]
    assert_close([heights.min(), heights.max()], [min(band.low / band.flux), max(band.high / band.flux)], 1e-9)
    to_fit = np.array([wiggle, wiggle - 0.02, wiggle + 0.03]) * truth / fitted(energy, 0.5)
    assert_close(points(ratio.containers[0])[1:], to_fit, 1e-9)
    assert_close(points(main.containers[0])[1:], to_fit * energy**3 * fitted(energy), 1e-3)


@pytest.mark.parametrize(
    ("name", "options"), [("l3c-full", {"air": True}), ("macro", {"values": {"delta_gamma": 0.4}})]
)
def test_the_curves_drawn_for_comparison_bring_no_warning_of_their_own(name, options):
    with quiet():
        result = fitkit.fit(name, model="transport", **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result.plot_spectrum()
    assert caught == []


def test_one_point_shows_its_whole_bar_and_its_spectrum_is_called_unbounded():
    result = fitkit.fit(plan(0.1).select([9]))
    main, ratio = result.plot().axes
    assert main.get_ylim()[0] < 0.9 * result.datasets[0].value[0]
    assert ratio.get_ylim()[0] < 0.9
    assert "fit, which the data do not bound" in labels(result.plot_spectrum().axes[0])


def test_correlations_are_those_of_the_covariance(three):
    axes = three.plot_correlations().axes[0]
    covariance = three.covariance
    expected = covariance.A0.gamma / np.sqrt(covariance.A0.A0 * covariance.gamma.gamma)
    assert (axes.get_xticklabels()[0].get_text(), axes.get_yticklabels()[3].get_text()) == ("$A_0$", r"$\gamma$")
    assert_close(axes.images[0].get_array()[3, 0], expected, 1e-6)
    assert [text.get_text() for text in axes.texts if text.get_position() == (0, 3)] == [f"{expected:.2f}"]


def test_pulls_and_impacts(made_up):
    pulls, on_gamma, on_a0 = plot_nuisances(made_up).axes
    assert [label.get_text() for label in pulls.get_yticklabels()] == ["depth[amanda]", "$E_K$ prior"]
    bars = np.array(pulls.containers[0].lines[2][0].get_segments())[:, :, 0]
    assert_close(bars, [[-1.89 - 0.85, -1.89 + 0.85], [0.06 - 0.99, 0.06 + 0.99]], 1e-12)
    assert (on_gamma.get_xlabel(), on_gamma.patches[0].get_width()) == (r"Impact on $\gamma$", -0.007)
    assert (on_a0.get_xlabel(), on_a0.patches[0].get_width()) == ("Impact on $A_0$", 0.004)


def test_the_budget(budget):
    gamma, flux = plot_budget(budget).axes
    rows = ["photonuclear ±15%", "model", "systematic total", "fit error", "total error", "without amanda"]
    assert [label.get_text() for label in gamma.get_yticklabels()] == rows
    ends = [[(bar.get_x(), bar.get_x() + bar.get_width()) for bar in axes.patches] for axes in (gamma, flux)]
    assert np.allclose(ends[0], [(-0.031, 0.036), (0, 0.006), (-0.032, 0.037), (-0.021, 0.029), (-0.038, 0.047)])
    assert np.allclose(ends[1], [(-2, 3), (-5, 0), (-6, 4), (-10, 12), (-12.5, 15)])
    assert gamma.lines[0].get_xydata().tolist() == [[0, 5], [0.083, 5]]
    assert [text.get_text() for text in flux.texts] == ["undetermined"]


def test_profiles_and_contours():
    result = fitkit.fit(plan(), fix=["B0", "E_pi"], priors={"E_K": (700, 0.1)})
    profile, prior = result.plot_profile("E_K").axes[0].lines[:2]
    assert_close(profile.get_xydata(), result.profile("E_K"), 1e-9)
    assert np.allclose(prior.get_ydata(), (np.log(prior.get_xdata() / 700) / 0.1) ** 2)
    axes = result.plot_contour("A0", "gamma", (0.683,)).axes[0]
    assert axes.lines[1].get_xydata().tolist() == [[result.values["A0"], result.values["gamma"]]]
    assert labels(axes)[0] == r"68.3% ($\Delta\chi^2$ = 2.30)"


@pytest.mark.parametrize(
    ("method", "panels"),
    [
        ("plot", 1),
        ("plot", 2),
        ("plot_spectrum", 1),
        ("plot_spectrum", 2),
        ("plot_depth_intensity", 2),
        ("plot_nuisances", 1),
        ("plot_nuisances", 3),
    ],
)
def test_each_plot_draws_on_the_users_axes_and_nowhere_else(three, method, panels):
    figure = Figure()
    spare, *axes = figure.subfigures(1, 2)[0].subplots(panels + 1)
    assert getattr(three, method)(ax=axes[0] if panels == 1 else axes) is figure
    assert all(panel.has_data() for panel in axes)
    assert (spare.has_data(), figure.texts, len(figure.axes)) == (False, [], panels + 1)


def test_plots_refuse_what_they_cannot_draw(three):
    with pytest.raises(fitkit.InputError, match="one matplotlib Axes, or two"):
        three.plot(ax=Figure())
    bare = fitkit.fit(plan(), fix=[*SHAPE, "gamma"])
    with pytest.raises(fitkit.InputError, match="no pull"):
        bare.plot_nuisances()
    with pytest.raises(fitkit.InputError, match="two parameters"):
        bare.plot_correlations()
