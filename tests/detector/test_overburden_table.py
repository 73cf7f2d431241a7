"""A mountain's map in each of its forms, and the refusals of what is unclear."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, ignore_caveats

import fitkit
from fitkit.data.detector.overburden_table import read_overburden
from fitkit.physics.media import get_medium

ROCK = get_medium("standard-rock")
ZENITH, AZIMUTH = np.reshape(np.meshgrid([15, 45, 75], [45, 135, 225, 315], indexing="ij"), (2, -1))
DEPTH = 3 + 0.1 * np.arange(12)
HEADER = "zenith,azimuth,slant_depth\n"


def text(header, *columns, separator=","):
    return header + "".join(separator.join(f"{cell:.10g}" for cell in row) + "\n" for row in zip(*columns, strict=True))


def read(content, folder):
    (folder / "map.csv").write_text(content)
    return read_overburden(folder / "map.csv", ROCK)


@pytest.mark.parametrize(
    "content",
    [
        text(HEADER, ZENITH, AZIMUTH, DEPTH),
        text("", ZENITH, AZIMUTH, DEPTH, separator=" "),  # as MUTE has it
        text(HEADER, ZENITH[::-1], AZIMUTH[::-1] - 180, DEPTH[::-1]),
        text("zenith_deg,azimuth_deg,slant_length_m\n", ZENITH, AZIMUTH, 1e3 * DEPTH / 2.65),
        text("Slant depth [hg/cm2],theta [rad],phi [rad]\n", 1e3 * DEPTH, *np.radians([ZENITH, AZIMUTH])),
        text("zenith,azimuth,slant_depth [g/cm2]\n", ZENITH, AZIMUTH, 1e5 * DEPTH),
    ],
    ids=["plain", "mute", "reversed", "metres", "radians", "grams"],
)
def test_every_form_gives_the_same_cells(content, tmp_path):
    cells = read(content, tmp_path)
    order = np.argsort(cells.slant_depth_kmwe)
    low, high = np.cos(np.radians([ZENITH + 15, ZENITH - 15]))
    assert_close(cells.slant_depth_kmwe[order], DEPTH, 1e-9)
    np.testing.assert_allclose([cells.cos_low[order], cells.cos_high[order]], [low, high], atol=1e-9)
    assert_close(cells.solid_angle_sr[order], (high - low) * np.pi / 2, 1e-8)
    assert not cells.has_holes
    assert cells.completed() is None


@given(st.lists(st.sampled_from(["filled", "empty", "absent"]), min_size=6, max_size=6))
def test_holes_take_their_solid_angle_away_and_nothing_fills_them(others):
    state = np.array(["filled"] * 12)
    state[[5, 6, 7, 9, 10, 11]] = others
    table = pd.DataFrame(
        {"zenith": ZENITH, "azimuth": AZIMUTH, "slant_depth": np.where(state == "empty", np.nan, DEPTH)}
    )
    cells = read_overburden(table[state != "absent"], ROCK)
    solid_angles = np.pi / 2 * (np.cos(np.radians(ZENITH - 15)) - np.cos(np.radians(ZENITH + 15)))
    assert_close(cells.covered_sr, solid_angles[state == "filled"].sum(), 1e-9)
    assert_close(np.sort(cells.slant_depth_kmwe), DEPTH[state == "filled"], 1e-12)
    assert cells.has_holes == (state != "filled").any()


def test_rows_at_the_vertical_the_horizon_and_360_degrees_count_once(tmp_path):
    zenith, azimuth = np.reshape(np.meshgrid([0, 30, 60, 90], [0, 120, 240, 360]), (2, -1))
    cells = read(text(HEADER, zenith, azimuth, 3 + zenith / 30), tmp_path)
    assert len(cells) == 12
    assert_close(cells.covered_sr, 2 * np.pi, 1e-12)


@ignore_caveats
def test_a_map_of_flat_ground_gives_the_flat_total():
    cos, azimuth = np.reshape(np.meshgrid(np.arange(0.0025, 1, 0.005), [90, 270]), (2, -1))
    flat = pd.DataFrame({"cos_theta": cos, "azimuth": azimuth, "slant_depth": 2 / cos})
    total = fitkit.layout(None, overburden=flat, kind="total", relative_error=0.1)
    assert_close(total.value, fitkit.layout(2, kind="total", relative_error=0.1).value, 1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(HEADER, [5, 15, 25, 35, 49], [0, 90, 180, 270, 0], DEPTH[:5]), "on no grid"),
        (text(HEADER, np.degrees(np.arccos(np.linspace(0.1, 0.9, 12))), AZIMUTH, DEPTH), "on no grid"),
        (text(HEADER, ZENITH + 30, AZIMUTH, DEPTH), "line 10.*0 to 90 degrees"),
        (text(HEADER, ZENITH, AZIMUTH, DEPTH - 3.05), "line 2.*or empty where the depth is unknown"),
        (text(HEADER, ZENITH, AZIMUTH, 1e3 * DEPTH), "line 2.*put the unit in the title"),
        (text(HEADER, *np.radians([ZENITH, AZIMUTH]), DEPTH), "may be radians.*angle_unit = .*map.csv.toml"),
        (text(HEADER, ZENITH, 0 * AZIMUTH + 10, DEPTH), "line 2.*two or more values"),
        (text(HEADER, ZENITH, AZIMUTH, DEPTH) + "45,135,9\n", "line 14.*second depth for the direction of line 7"),
        ("zenith_low,zenith_high,azimuth,depth\n0,30,90,3\n0,30,270,3\n20,50,90,4\n", "cells overlap"),
        (HEADER + '15,90,"1,400"\n15,270,3.5\n', "line 2.*thousands mark: give decimal = .*map.csv.toml"),
        (text("x,y,z\n", ZENITH, AZIMUTH, DEPTH), "give it the header"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_an_unclear_map_is_refused_by_file_and_line(content, message, tmp_path):
    with pytest.raises(fitkit.InputError, match=f"map.csv.*{message}"):
        read(content, tmp_path)
