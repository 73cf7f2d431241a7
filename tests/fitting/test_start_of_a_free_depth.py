"""A measured depth does not depend on where its search starts."""

import pandas as pd
import pytest

import fitkit

HELD = {"model": "transport", "fix": "A0,B0,E_pi,E_K,gamma", "free": "depth"}
RATE = pd.DataFrame({"total_flux": [1.3e-8], "error": ["3%"]})


def test_the_error_from_the_losses_is_that_at_the_measured_depth():
    def measured(start):
        data = fitkit.load(RATE, kind="total", depth=start, medium="standard-rock", name="lab")
        return fitkit.fit(data, loss_error={"pair": 0.1}, **HELD)

    far = measured(2.2)
    near = measured(far.values["depth[lab]"])
    assert far.parameters["depth[lab]"].error == pytest.approx(near.parameters["depth[lab]"].error, rel=0.01)
    assert far.energy_range_gev == pytest.approx(near.energy_range_gev, rel=0.01)


def test_depths_that_cannot_be_moved_say_that_the_start_was_far():
    data = fitkit.load(pd.concat([RATE, RATE]).assign(depth=[2.2, 2.21]), kind="total", medium="standard-rock")
    result = fitkit.fit(data, **HELD)
    assert any("depths moved by" in text for text in result.warnings)


def test_a_total_with_no_depth_is_told_that_a_rough_one_serves():
    with pytest.raises(fitkit.InputError, match="any rough `depth` serves"):
        fitkit.load(RATE, kind="total")
