"""The short cuts that make a report quick change nothing that is drawn."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.interpolate import PchipInterpolator
from support import ignore_caveats

import fitkit
from fitkit.plot_style import figure_bytes, figure_files, monotone_curve

pytestmark = ignore_caveats


@pytest.mark.parametrize("size", [3, 4, 12])
def test_the_curve_through_points_is_scipys(size):
    random = np.random.default_rng(size)
    for _ in range(30):
        x, y = np.cumsum(random.uniform(0.1, 1, size)), random.normal(size=size).round(1)
        at = np.linspace(x[0], x[-1], 50)
        np.testing.assert_allclose(monotone_curve(x, y, at), PchipInterpolator(x, y)(at), atol=1e-12)


@pytest.mark.parametrize("method", ["plot", "plot_spectrum"])
def test_a_figure_laid_out_once_is_the_one_that_matplotlib_draws(method):
    draw = getattr(fitkit.fit("amanda", fix=["B0", "E_pi", "E_K"]), method)
    wanted = imread(io.BytesIO(figure_bytes(draw(), "png")))
    found = imread(io.BytesIO(figure_files(draw(), "fit")["fit.png"]))
    assert (np.abs(found - wanted).max(axis=2) > 0.1).sum() < 10  # pixels, fewer than one minor tick has
