import datetime

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
from astropy.table import MaskedColumn
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close

from fitkit import InputError, checks
from fitkit.cli.flags import as_flags
from fitkit.inputs import quantities

PINT = pint.UnitRegistry()


@pytest.mark.parametrize("tev", [1 * u.TeV, [1 * u.TeV], [1e6] * u.MeV, 1 * PINT.TeV, "1TeV", ["1 TeV"], "1e3", 1000])
def test_an_energy_keeps_its_unit(tev):
    assert_close(quantities.energy_gev("threshold", tev), 1000, 1e-12)


@pytest.mark.parametrize("depth", ["1000m", "2650 m w.e.", "2.65", 1 * u.km, 2.65e5 * u.g / u.cm**2, 1000 * PINT.m])
def test_a_length_is_geometric_and_a_column_density_is_not(depth):
    assert_close(quantities.depth_kmwe("depth", depth, 2.65), 2.65, 1e-12)


@pytest.mark.parametrize("time", ["36h", "1.5 d", 129600, 1.5 * u.day, datetime.timedelta(hours=36)])
def test_a_time_keeps_its_unit(time):
    assert_close(quantities.seconds("livetime", time), 129600, 1e-12)


@pytest.mark.parametrize("value", ["5%", 0.05, 5 * u.percent, 5 * PINT.percent, 0.05 * u.one])
def test_a_fraction_may_be_a_percentage(value):
    assert_close(quantities.fraction("scatter", value), 0.05, 1e-12)


@pytest.mark.parametrize(
    "value",
    [True, [1.0, True], np.array([True]), pd.Series([True, 2.0]), 1j, None, 30 * u.deg, 30 * PINT.deg, [1, [2]], "x"],
    ids=repr,
)
def test_what_is_not_a_plain_number_is_refused(value):
    with pytest.raises(InputError, match="the value"):
        checks.finite("the value", value)


@pytest.mark.parametrize("value", [3 * u.kg, 3 * PINT.kg, "3kg", "nan", "1e999"], ids=repr)
@pytest.mark.parametrize("read", [quantities.energy_gev, quantities.seconds, quantities.length_m, quantities.fraction])
def test_a_wrong_unit_is_refused(read, value):
    with pytest.raises(InputError, match="the value"):
        read("the value", value)


@pytest.mark.parametrize(
    "masked", [np.ma.array([1000.0, 2], mask=[0, 1]), MaskedColumn([1.0, 2], mask=[0, 1], unit="TeV")]
)
def test_a_mask_is_kept(masked):
    np.testing.assert_array_equal(checks.numbers("energy", masked, "GeV"), [1000, np.nan])
    with pytest.raises(InputError, match="masked"):
        checks.finite("energy", masked, "GeV")


def test_rounding_at_a_limit_is_forgiven_and_no_more():
    assert checks.cosine(np.arange(0.2, 1.01, 0.1))[-1] == 1
    assert checks.cosine(np.cos(np.pi / 2) - 1e-16) == 0
    assert checks.within("x", 0.1 + 0.2, 0, 0.3) == 0.3
    with pytest.raises(InputError, match=r"not 1\.000001"):
        checks.cosine(1.000001)


@given(st.lists(st.booleans(), min_size=3, max_size=30))
def test_every_way_to_pick_points_picks_the_same_or_is_refused(flags):
    wanted = np.flatnonzero(flags)
    for chosen in (flags, wanted, np.where(flags), pd.Series(flags)):
        np.testing.assert_array_equal(checks.selection("mask", chosen, len(flags)), wanted)
    with pytest.raises(InputError, match="astype"):
        checks.selection("mask", np.array(flags, int), len(flags))


@pytest.mark.parametrize(
    ("keyword", "flag"),
    [
        ("`norm_error`", "--norm-error"),
        ('`model="transport"`', "--model transport"),
        ("`air=True`", "--air"),
        ("`priors=False`", "--no-priors"),
        ('`priors={"gamma": (2.7, 0.05), "B0": None}`', "--prior gamma=2.7:0.05,B0=none"),
        ('`values={"delta_gamma": 0.4}`', "--set delta_gamma=0.4"),
        ('`flux_unit="m-2 s-1 sr-1"`', "--flux-unit 'm-2 s-1 sr-1'"),
        ("`fitkit datasets`", "`fitkit datasets`"),
    ],
)
def test_the_command_line_names_flags(keyword, flag):
    assert as_flags(f"give {keyword}.") == f"give {flag}."
