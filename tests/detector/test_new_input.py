"""A new input table only declares its columns, as docs/code.md says, and is then read as carefully as data are."""

import re

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import QTable
from support import assert_close

import fitkit
from fitkit.data.detector.area_input import ObservedBins, read_effective_area
from fitkit.data.detector.overburden_table import read_overburden
from fitkit.data.headers.meaning import ANGLES
from fitkit.data.options import checked_options
from fitkit.data.tables.conversions import as_cosine, in_unit, to_gev
from fitkit.data.tables.declared import EDGES, InputTable, Quantity, open_input, read_input
from fitkit.physics.media import get_medium

# All that a new input needs:
COS = Quantity("cos_low,cos_high", ANGLES, as_cosine, sides=EDGES)
NOISE = Quantity("noise_hz", ("noise",), in_unit("Hz"), spellings="noise|darkrate")
ENERGY = Quantity("energy", ("energy",), to_gev, required=False)
NOISE_TABLE = InputTable("a table of noise", (COS, NOISE, ENERGY))

PLAIN = "cos_low,cos_high,noise_hz,energy\n0,0.5,1.5,100\n0.5,1,2.5,2000\n"


@pytest.fixture
def read(tmp_path):
    def read(source, toml=None):
        if toml:
            (tmp_path / "noise.csv.toml").write_text(toml)
        if isinstance(source, str):
            (tmp_path / "noise.csv").write_text(source, encoding="utf-8")
            source = tmp_path / "noise.csv"
        return read_input(open_input(source), NOISE_TABLE)

    return read


FORMS = {
    "plain": (PLAIN, None),
    "other titles": (PLAIN.replace("cos_low,cos_high", "cos_theta_lower,$\\cos\\theta$ upper"), None),
    "other units": ("θ min [deg],θ max,Dark rate [1/min],log10(E/TeV)\n60,90,90,-1\n0,60,150,0.30102999566\n", None),
    "logarithms": ("cos_low,cos_high,noise_hz,E [log10(GeV)] (true)\n0,0.5,1.5,2\n0.5,1,2.5,3.30102999566\n", None),
    "a row of units": ("zenith,noise,E\n[deg],[Hz],[MeV]\n60-90,1.5,1e5\n0-60,2.5,2e6\n", None),
    "decimal commas": (PLAIN.replace(",", ";").replace(".", ","), None),
    "harmless columns": ("run,cos,noise_hz,energy,Remarks\n1,0-0.5,1.5,100,ok\n2,0.5-1,2.5,2000,ok\n", None),
    "no header": ("0 0.5 1.5 0.1\n0.5 1 2.5 2\n", 'columns = "cos_low,cos_high,noise_hz,energy"\nenergy_unit = "TeV"'),
    "named in pairs": (PLAIN.replace("noise_hz", "optical [Hz]"), 'columns = "noise=3"'),
    "astropy": (
        QTable({"cos_low": [0, 0.5], "cos_high": [0.5, 1], "noise": [1.5, 2.5] * u.Hz, "E": [0.1, 2] * u.TeV}),
        None,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers_and_no_warning(form, read):
    rows = read(*FORMS[form])
    assert_close(rows.edges(COS), [[0, 0.5], [0.5, 1]], 1e-12)
    assert_close(rows.numbers(NOISE), [1.5, 2.5], 1e-12)
    assert_close(rows.numbers(ENERGY), [100, 2000], 1e-9)
    assert rows.warnings == []


@pytest.mark.parametrize(
    ("source", "toml", "message"),
    [
        (PLAIN.replace("energy", "gain"), None, "'gain' is not used.*skip=4.*noise.csv.toml"),
        (PLAIN.replace("1.5", "1.5 ± 0.1").replace("2.5", "2.5 ± 0.1"), None, "errors in the cells"),
        ("# the last column is in TeV\n" + PLAIN, None, "mentions TeV, but 'energy' is read in GeV"),
        ("# all were multiplied by 1000\n" + PLAIN, None, "mentions 'multiplied by 1000'"),
        (PLAIN, 'depth_unit = "m"', "depth_unit is not used"),
    ],
)
def test_what_is_not_used_is_named(source, toml, message, read):
    (warning,) = read(source, toml).warnings
    assert re.search(f"noise.csv: .*{message}", warning)


@pytest.mark.parametrize(
    ("source", "toml", "message"),
    [
        (PLAIN.replace("noise_hz", "noise"), None, "no unit of noise"),
        (PLAIN.replace("noise_hz", "noise [m2]"), None, "not one of noise, such as Hz"),
        (PLAIN.replace("cos_high", "x"), None, "lacks a column such as cos_low,cos_high"),
        (PLAIN.replace("energy", "dark_rate_hz"), None, "could both be the noise"),
        (PLAIN.replace("2.5", ""), None, "line 3, column 'noise_hz'.*no number"),
        (PLAIN, "depth = 2", "depth does not apply"),
        (QTable({"cos_low": [0], "cos_high": [1], "noise_hz": np.ma.array([1.0], mask=True)}), None, "no number"),
    ],
)
def test_what_is_unclear_is_refused(source, toml, message, read):
    with pytest.raises(fitkit.InputError, match=message):
        read(source, toml)


def test_a_further_column_of_events_is_named():
    events = pd.DataFrame({"bin": 1, "cos_true": [0.5, 0.9], "energy_true": 200, "weight_m2_sr_gev": 1, "passed": 1})
    assert (
        "'passed' is not used"
        in read_effective_area(events, ObservedBins(1), checked_options({"depth": 2})).warnings[0]
    )
    with pytest.warns(UserWarning, match="'passed' is not used"):
        fitkit.effective_area(events, depth=2)


def test_a_remark_above_a_map_is_checked_and_its_advice_leads_to_the_right_depths(tmp_path):
    path, rock = tmp_path / "map.txt", get_medium("standard-rock")
    np.savetxt(path, [[20, 90, 1], [20, 270, 1], [60, 90, 2], [60, 270, 2]], header="the length of rock in km")
    (remark,) = read_overburden(path, rock).remarks
    assert "mentions km" in remark
    assert "map.txt.toml" in remark
    (tmp_path / "map.txt.toml").write_text('depth_unit = "km"')
    assert not read_overburden(path, rock).remarks
    assert_close(np.sort(read_overburden(path, rock).slant_depth_kmwe), [2.65, 2.65, 5.3, 5.3], 1e-12)


def test_a_year_has_365_days_and_a_quarter(read):
    area = pd.DataFrame({"bin": [1], "cos_low": 0.5, "cos_high": 1, "area_m2": 1})
    per_second = fitkit.layout(2, effective_area=area, livetime=1).value
    for year in ("1y", "1yr", "1 year"):
        assert_close(fitkit.layout(2, effective_area=area, livetime=year).value, 31_557_600 * per_second, 1e-12)
    assert_close(read(PLAIN.replace("noise_hz", "noise [1/yr]")).numbers(NOISE)[0], 1.5 / 31_557_600, 1e-12)
