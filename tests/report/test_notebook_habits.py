"""A dataset's table and figure, figures that are fit to publish, and what a notebook prints."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from support import SHAPE, assert_close

import fitkit

pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")


def drawn(axes):
    return np.hstack([np.asarray(bars.lines[0].get_data(), float) for bars in axes.containers])


def test_a_table_has_every_array_of_the_points_and_shows_small_fluxes():
    table = pd.DataFrame({"cos_theta": [0.5, 1], "flux": [2.345e-6, 1e-5], "error": 2e-6, "sys_gain": "10%"})
    data = fitkit.load(table, depth=0.5)
    frame = data.to_dataframe()
    assert_close(frame[["cos_theta", "slant_depth_kmwe", "value"]], [[0.5, 1, 2.345e-6], [1, 0.5, 1e-5]], 1e-12)
    assert_close(frame.filter(like="gain"), [[0.1], [0.1]], 1e-12)
    assert frame.attrs["unit"] == "cm-2 s-1 sr-1"
    assert all("2.345e-06" in text for text in (repr(frame), frame._repr_html_(), repr(frame.value)))
    frame.loc[0, "value"] = 0
    assert data.value[0] > 0


def test_a_dataset_draws_what_its_fit_does():
    data = fitkit.load("amanda")
    axes = Figure().subplots()
    assert data.plot(ax=axes) is axes.figure
    fitted = fitkit.fit(data, profile=False).plot().axes[0]
    assert_close(drawn(axes), drawn(fitted), 1e-12)
    assert axes.get_ylabel() == fitted.get_ylabel()
    assert data.plot().texts[0].get_text() == data.assumptions[0]
    with pytest.raises(fitkit.InputError, match="one matplotlib Axes"):
        data.plot(ax=(axes, axes))


def test_bins_of_the_sky_lie_side_by_side():
    cos_theta, azimuth = np.repeat([0.9, 0.5], 4), np.tile([45, 135, 225, 315], 2)
    table = pd.DataFrame({"cos_theta": cos_theta, "azimuth": azimuth, "slant_depth": 3.0, "error": "5%"})
    (axes,) = fitkit.load(table.assign(flux=1e-8 * np.arange(1, 9))).plot().axes
    assert_close(drawn(axes), [np.arange(0.125, 2, 0.25), 1e-8 * np.array([5, 6, 7, 8, 1, 2, 3, 4])], 1e-12)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0.5", "0.9"]


def test_a_fit_with_no_degree_of_freedom_has_no_chi2_in_its_title():
    result = fitkit.fit(fitkit.layout(3, kind="total", relative_error=0.02), fix=[*SHAPE, "gamma"])
    title = result.plot().texts[-1].get_text()
    assert "A_0" in title
    assert "ndof" not in title


def test_a_point_stands_at_the_depth_that_was_measured():
    data = fitkit.layout(3, kind="total", relative_error=0.02).deeper(0.9)
    figure = fitkit.fit(data, fix=[*SHAPE, "A0", "gamma"], free="depth").plot()
    assert_close(drawn(figure.axes[0])[0], [3], 1e-3)
    assert "km w.e." in figure.texts[-1].get_text()


@pytest.mark.parametrize("name", ["l3c", "deis", "mutron", "crouch"])
def test_no_point_or_bar_touches_the_legend(name):
    figure = fitkit.load(name).plot()
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    box = axes.get_legend().get_window_extent()
    bars = [ends for container in axes.containers for ends in container.lines[2][0].get_segments()]
    along = np.vstack([np.linspace(*ends, 20) for ends in bars])
    assert box.count_contains(axes.transData.transform(along[along[:, 1] > 0])) == 0


def test_what_a_notebook_shows_is_short():
    result = fitkit.fit("amanda", shape_error="standard", profile=False)
    energy = np.geomspace(100, 1e6, 50)
    correction = fitkit.Correction.bundled("ice")
    shown = [
        *(correction, fitkit.Correction.paper(), fitkit.Analytic(correction), fitkit.Table(), fitkit.Transport()),
        *(result.spectrum, result.spectrum_points, result.sea_level_spectrum, result.dataset_fits),
        *(fitkit.fit("amanda").contour("A0", "gamma", size=7), result.as_prior("gamma"), fitkit.LogProbability(result)),
        fitkit.TabulatedSpectrum(energy, 1.0, energy**-3.7),
    ]
    for text in map(repr, shown):
        assert len(text) < 300
        assert " object at " not in text
