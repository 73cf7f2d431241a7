"""A report says once that its points were read off a figure, and a figure's own file still says so."""

import io

import matplotlib.image
import numpy as np

from fitkit.plot_style import new_figure
from fitkit.report.figures import Captioned, fit_figures, rendered


def test_no_caption_repeats_where_the_points_come_from(three):
    for item in fit_figures(three.record):
        assert "read off" not in item.caption
        assert any("read off" in text.get_text() for text in item.figure.texts)


def test_the_page_has_the_figure_without_the_footnote_that_its_file_keeps():
    figure, _ = new_figure(size=(3, 2), footnotes=["A caveat."])
    (picture,), files = rendered([Captioned("Title", figure, "A caption.", "own")])
    on_page, in_file = (matplotlib.image.imread(io.BytesIO(png)) for png in (picture.png, files["own.png"]))
    assert abs(len(on_page) - 2 * 200) <= 1
    assert np.ptp(in_file[len(on_page) + 2 :, :, :3]) > 0.5  # there is writing below
    assert on_page[-3:, :, :3].min() == 1  # and the cut passes through none
