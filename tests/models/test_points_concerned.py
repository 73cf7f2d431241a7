"""A warning about a model's range says how many of the user's points it concerns."""

import warnings

import numpy as np
import pytest

import fitkit


def warned(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **keywords)
    return [str(item.message) for item in caught]


@pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning")
def test_one_of_baikals_points_is_too_shallow_for_the_formula():
    baikal = fitkit.load("baikal")
    assert np.sum(baikal.slant_depth_kmwe * baikal.cos_theta < 1) == 1
    (warning,) = [text for text in fitkit.fit(baikal, profile=False).warnings if "vertical depth" in text]
    assert warning.startswith("baikal: at 1 of 9 points, the implied vertical depth 0.9221 km w.e. is outside")


@pytest.mark.parametrize(
    ("keywords", "opening"),
    [
        ({"depth": [2, 2.5, 3.5, 4]}, "at 2 of 4 points, the implied vertical depth 3.5-4 km w.e."),
        ({"depth": [3.5, 4]}, "the implied vertical depth 3.5-4 km w.e."),
        ({"slant_depth": [2, 3, 14], "model": "transport"}, "at 1 of 3 points, at slant depths of 14 km"),
        ({"slant_depth": 3, "cos_theta": [1, 0.5, 0.02], "model": "transport"}, "at 1 of 3 points, cos(theta) = 0.02"),
        ({"depth": 0, "threshold": [50, 100, 3e3], "differential": True}, "at 2 of 3 points, the answer rests on"),
    ],
)
def test_a_prediction_counts_its_points_unless_all_are_concerned(keywords, opening):
    assert any(text.startswith(opening) for text in warned(fitkit.flux, **keywords))


def test_a_total_counts_as_one_point_however_many_directions_it_has():
    texts = warned(fitkit.integrated_flux, [2, 2.5, 3.5])
    assert any(text.startswith("at 1 of 3 points, the implied vertical depth 3.5 km w.e.") for text in texts)
