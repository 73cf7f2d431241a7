"""Whatever a file says is used, agrees with what is used, or is named."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import yaml
from data.samples import COS, ERROR, FLUX, HEADER, PLAIN, ROWS, assert_is_sample, close, frame, saved, table, workbook

from fitkit.data.loading import load
from fitkit.errors import FitkitWarning, InputError


@pytest.mark.parametrize(
    ("remark", "quotation"),
    [
        ("flux x 2", "x 2"),
        ("the flux was multiplied by cos(theta)", "multiplied by cos"),
        ("flux*E^3", r"\*e"),
        ("Emin = 100", "100"),
        ("depth: 3000 m", "3000 m"),
        ("depth = 3.0", "3.0"),
        ("in ice", "ice"),
        ("mu+ only", r"mu\+"),
        ("flux per day", "per day"),
        ("additional 10% error", "additional 10%"),
        ("sys = 0.1", "sys = 0.1"),
        ("last row: limit", "limit"),
        ("lower bin edges", "lower bin edges"),
        ("errors are squared", "squared"),
    ],
)
def test_a_remark_that_is_not_applied(read, remark, quotation):
    for text in (f"# {remark}\n{PLAIN}", f"{PLAIN}# {remark}\n"):
        with pytest.warns(FitkitWarning, match=f"mentions '.*{quotation}"):
            assert_is_sample(read(text))


@pytest.mark.parametrize(
    ("remark", "options"),
    [
        ("Muon flux of run 12, 2019, made with version 3.1 of the software", {}),
        ("mu+ and mu- at 2200 m w.e., E > 10 GeV", {}),
        ("depth = 2200", {}),
        ("in deep ice, above 0.1 TeV", {"medium": "ice", "threshold": 100}),
        ("normalisation error 10%", {"norm_error": 0.1}),
        ("in units of 1e-1", {"flux_unit": "1e-1 cm-2 s-1 sr-1"}),
    ],
)
def test_a_remark_that_agrees(read, remark, options):
    assert read(f"# {remark}\n{PLAIN}", **options).warnings == ()


def test_a_remark_that_an_option_contradicts(read):
    with pytest.warns(FitkitWarning, match="mentions '1 TeV', but the threshold used is 20 GeV"):
        read(f"# threshold: 1 TeV\n{PLAIN}", threshold=20)


@pytest.mark.parametrize("comment", ["run 2", "3000", "MC", "detector 2"])
def test_any_comment_that_divides_the_rows_is_named(read, comment):
    with pytest.warns(FitkitWarning, match=f"'{comment}' among the rows.*line 6"):
        read(PLAIN.replace("0.55,", f"# {comment}\n0.55,"))


@pytest.mark.parametrize(
    ("title", "usual", "odd"), [("note", "", "x10"), ("note", "ok", "bad"), ("label", "data", "MC")]
)
def test_cells_that_set_a_row_apart(read, title, usual, odd):
    with pytest.warns(FitkitWarning, match=f"'{title}' is not used"):
        read(table(f"{HEADER},{title}", COS, FLUX, ERROR, [usual] * 7 + [odd]))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("cos(2theta),flux,error", "the number in the title"),
        ("cos,flux,err x10", "the number in the title"),
        ("cos,flux,err_2sig", "the number in the title"),
        ("azimuth,flux,error", "against its title"),
        ("cos,background,error", "against its title"),
        ("cos,flux_max,error", "the end of a bar"),
        ("cos,mu+ flux,error", "both charges"),
    ],
)
def test_a_name_is_questioned_by_the_title(read, header, message):
    with pytest.warns(FitkitWarning, match=message):
        read(table(header), columns=HEADER)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("cos,Upper limit on flux,error"), {"columns": HEADER}, "holds limits"),
        (table("cos,flux,error_ppm"), {"columns": HEADER}, "shows a function"),
        ("E,cos,integral flux,error\n1000,1,5e-8,5%\n", {"depth": 0}, "integral flux by its title"),
        ("cos,counts [1/day]\n0.9,100\n", {"exposure": 1e9}, "has a unit"),
        (table("cos,flux [m-2 s-1 sr-1],error (x 1e-9)"), {}, "does not fit"),
        (table("cos,flux,cos,flux", COS, FLUX, COS, FLUX), {}, "two halves"),
    ],
)
def test_titles_that_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "label",
    [
        *("independent of angle", "uncorrelated between runs", "random coincidences", "(excl. stat)"),
        *("anticorrelated", "half or 50 correlated"),
    ],
)
def test_a_label_that_leaves_the_correlation_open(read, label):
    with pytest.raises(InputError, match="leaves open"):
        read(table(f"{HEADER},sys {label}", COS, FLUX, ERROR, ERROR))


@pytest.mark.parametrize(
    "label", ["per bin", "bin-by-bin", "diagonal", "(bin-to-bin)", "uncorrelated between bins", "random"]
)
def test_a_label_that_says_uncorrelated(read, label):
    assert_is_sample(read(table(f"cos,flux,stat,sys {label}", COS, FLUX, ["3%"] * 8, ["4%"] * 8)))


def test_an_empty_column_of_systematic_errors_is_named(read):
    with pytest.warns(FitkitWarning, match="'sys' is not used"):
        assert_is_sample(read(table(f"{HEADER},sys", COS, FLUX, ERROR, [""] * 8)))


def test_errors_that_only_look_like_sides_or_parts(read):
    data = read("cos,flux,stat,sys_low_energy,sys_high_energy\n0.95,8e-8,3%,4%,5%\n")
    close(list(data.correlated_errors.values()), [[0.04], [0.05]])
    with pytest.warns(FitkitWarning, match="'sys' equals the sum of others"):
        read("cos,flux,stat,sys_a,sys_b,sys\n0.95,8e-8,1%,3%,4%,5%\n")


@pytest.mark.parametrize(("row", "message"), [("0,6e-8", "is 0 in line 10"), ("-6e-11,1e-12", "line 10 is far below")])
def test_a_flux_that_is_hardly_a_measurement(read, row, message):
    with pytest.warns(FitkitWarning, match=message):
        read(f"{PLAIN}0.2,{row}\n")


def test_a_limit_that_only_a_cells_format_shows(read):
    book = workbook(data=[HEADER.split(","), *ROWS])
    book["data"]["B9"].number_format = '"<"0.0E+00'
    with pytest.warns(FitkitWarning, match="left out row 9: an upper limit"):
        close(read(saved(book), "a.xlsx").value, FLUX[:-1])


def test_what_a_dataframe_carries():
    source = frame()
    source.attrs = {"threshold": 0.02 * u.TeV, "depth": "2200 m"}
    data = load(source)
    close([data.energy_gev[0], data.depth_kmwe], [20, 2.2])
    source.attrs["units"] = {"flux": "m-2 s-1 sr-1"}
    with pytest.warns(FitkitWarning, match="not applied.*units"):
        load(source)


def test_a_quantity_that_pandas_kept():
    source = frame()
    source["threshold"] = np.full(8, 0.02) * u.TeV
    close(load(source, depth=2.2).energy_gev, 20)


def test_a_covariance_must_be_sorted_as_the_data_are():
    source, matrix = frame()[::-1], pd.DataFrame(np.diag(np.square(ERROR)))
    with pytest.raises(InputError, match="in another order"):
        load(source, depth=2.2, covariance=matrix)
    assert_is_sample(load(source, depth=2.2, covariance=matrix.loc[source.index, source.index]))


@pytest.fixture
def with_covariance(read, write):
    def load_with(name, unit="", factor=1.0):
        pairs = [(first, second) for first in range(8) for second in range(8)]
        axes = [
            {"header": {"name": "cos(theta)"}, "values": [{"value": COS[pair[side]]} for pair in pairs]}
            for side in (0, 1)
        ]
        values = [{"value": factor * ERROR[first] ** 2 * (first == second)} for first, second in pairs]
        matrix = {"header": {"name": name, "units": unit}, "values": values}
        text = yaml.safe_dump({"independent_variables": axes, "dependent_variables": [matrix]})
        return read(PLAIN, covariance=write(text, "matrix.yaml"))

    return load_with


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("", 1), ("(m-2 s-1 sr-1)^2", 1e8), ("m$^{-4}$ s$^{-2}$ sr$^{-2}$", 1e8), ("1e-18 cm-4 s-2 sr-2", 1e18)],
)
def test_the_unit_of_a_listed_covariance(with_covariance, unit, factor):
    assert_is_sample(with_covariance("Total covariance", unit, factor))


def test_the_title_of_a_listed_covariance(with_covariance):
    for name, unit, message in (
        ("Systematic covariance", "", "only systematic errors"),
        ("Correlation", "%", "holds correlations"),
        ("Covariance", "m-2 s-1 sr-1", "not the square"),
    ):
        with pytest.raises(InputError, match=message):
            with_covariance(name, unit)
    with pytest.warns(FitkitWarning, match="'Covariance x 2' is not applied"):
        with_covariance("Covariance x 2", factor=2)
