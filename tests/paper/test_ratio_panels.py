import numpy as np
import pytest

from fitkit.paper.figures.catalogue import FIGURES


@pytest.mark.parametrize("number", [13, 14, 15])
def test_no_ratio_runs_off_its_panel(number):
    panels = [axes for axes in FIGURES[number].draw().axes if axes.get_ylabel().startswith("Formula")]
    assert panels
    for axes in panels:
        ratios = np.concatenate([line.get_ydata() for line in axes.lines])
        bottom, top = axes.get_ylim()
        assert bottom < np.nanmin(ratios)
        assert np.nanmax(ratios) < top
