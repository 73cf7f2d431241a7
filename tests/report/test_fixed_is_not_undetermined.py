"""A flux that the user holds is called fixed."""

import fitkit

HELD = {"model": "transport", "fix": "A0,B0,E_pi,E_K,gamma"}


def zenith():
    return fitkit.layout(2.6, cos_theta=[0.45, 0.6, 0.8, 1], relative_error=0.02, model="transport")


def test_where_the_bends_are_pinned():
    text = str(fitkit.fit(zenith(), shape_error="standard", **HELD))
    row = next(line for line in text.splitlines() if line.startswith("1000 "))
    assert "fixed" in row
    assert "undetermined" not in text


def test_in_a_scan_whose_axis_is_titled_in_words():
    study = fitkit.scan(zenith(), "loss_scale.pair", [1, 1.1], free="norm", workers=1, **HELD)
    assert "undetermined" not in str(study)
    assert study.plot().axes[-1].get_xlabel() == "Factor on the pair energy loss"
