"""A refusal's advice, typed as the command line prints it, leads to the right numbers."""

import argparse
import re
import shlex

import pytest
from data.samples import COS, DEGREES, ERROR, FLUX, HEADER, RADIANS, SLANT, assert_is_sample, close, table, times

from fitkit.cli.data_options import add_data_arguments, load_datasets
from fitkit.cli.flags import as_flags
from fitkit.data.spectrum_table import read_spectrum_table
from fitkit.errors import FitkitWarning, InputError

DEPTH = "--depth 2.2"


def loaded(path, flags):
    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    return load_datasets(parser.parse_args([str(path), *shlex.split(flags)]))[0]


def followed(path, flags, choice):
    """Load with the flags, and then again with the complete flag that the refusal offers in this place."""
    with pytest.raises(InputError) as refusal:
        loaded(path, flags)
    offers = [as_flags(offer) for offer in re.findall(r"`[a-z_]+=[^`]+`", str(refusal.value))]
    flags = re.sub(r"--(?:depth|energy)-unit \S+", "", flags)  # the offer takes its place
    return loaded(path, f"{flags} {offers[choice]}")


def share(percent):
    return times(percent / 100, FLUX)


@pytest.mark.parametrize(
    ("text", "flags", "choice"),
    [
        (table(""), DEPTH, 0),
        (table(), "", 0),
        (table("theta,flux,error", RADIANS, FLUX, ERROR), DEPTH, 0),
        (table("theta,flux,error"), DEPTH, 1),
        (table(HEADER, DEGREES, FLUX, ERROR), DEPTH, 0),
        (table(HEADER, times(-1, COS), FLUX, ERROR), DEPTH, 0),
        (table("cos,flux,intensity,error", COS, FLUX, share(120), ERROR), DEPTH, 0),
        (table("cos,flux,intensity,error", COS, share(120), FLUX, ERROR), DEPTH, 1),
        (table("cos,flux,rel_err", COS, FLUX, [5] * 8), DEPTH, 0),
        (table("cos,flux,stat_rel", COS, FLUX, [5] * 8), DEPTH, 0),
        (table("cos,flux,error_min,error_max", COS, FLUX, share(95), share(105)), DEPTH, 0),
        (table("cos,flux,flux_low,flux_high", COS, FLUX, ERROR, ERROR), DEPTH, 0),
        (table("cos,flux,stat,error", COS, FLUX, share(3), share(4)), DEPTH, 1),
        (table("cos,flux,stat,stat_corr", COS, FLUX, share(3), share(4)), DEPTH, 1),
        (table("cos,flux,sys"), DEPTH, 0),
        (table("cos,flux,error,rel_err", COS, FLUX, ERROR, [0.2] * 8), DEPTH, 0),
        (table("cos,flux,uncor_err_a,uncor_err_b,total_err", COS, FLUX, *map(share, (3, 4, 4.2))), DEPTH, 0),
        (table(f"depth,{HEADER}", SLANT, COS, FLUX, ERROR), "", 0),
        (table(f"energy,{HEADER}", [10] * 8, COS, FLUX, ERROR), DEPTH, 2),
        (table(), "--depth 2200 --depth-unit mwe", 0),
        (table(), f"{DEPTH} --threshold 0.01 --energy-unit TeV", 0),
        (table("cos,Rate,error,rel_err", COS, FLUX, ERROR, [0.2] * 8), f"{DEPTH} --columns flux=Rate", 0),
    ],
    ids=lambda value: value.split("\n")[0] if isinstance(value, str) else None,
)
def test_advice_gives_the_sample(write, text, flags, choice):
    assert_is_sample(followed(write(text), flags, choice))


def test_advice_on_a_power_of_ten(write):
    path = write(table("cos,flux x 10^8 (cm-2 s-1 sr-1),error", COS, share(1e10), share(5e8)))
    with pytest.warns(FitkitWarning, match="overrides the unit"):
        assert_is_sample(followed(path, DEPTH, 0))


def test_advice_on_a_correlation(write):
    path = write(table("cos,flux,stat,sys,sys_partially_correlated", COS, FLUX, *map(share, (5, 2, 12))))
    assert len(followed(path, DEPTH, 0).correlated_errors) == 2
    uncorrelated = followed(path, DEPTH, 1)
    close(uncorrelated.error_low, share(13))
    close(uncorrelated.correlated_errors["sys"], 0.02)


def test_advice_on_depths_with_no_angle(write):
    path = write("depth,flux,error\n2,1.8e-7,5%\n3,2.9e-8,5%\n")
    assert [followed(path, "", choice).kind for choice in (0, 1)] == ["total", "vertical"]


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        ("E [TeV],cos,flux,error\n1,1,1.3e-7,5%\n", 1),
        ("E [MeV],cos,flux,error\n1e6,1,1.3e-13,5%\n", 1),
        ("E [TeV],cos,E^3 flux,error\n1,1,1.3e-7,5%\n", 1),
        ("E [TeV],cos,E^3 flux,error\n1,1,0.13,5%\n", 0),
        ("E,cos,flux [GeV2 cm-2 s-1 sr-1],error\n1000,1,0.13,5%\n", 0),
    ],
)
def test_advice_on_the_unit_of_a_spectrum(write, text, choice):
    data = followed(write(text), "--kind sea-level", choice)
    close([data.energy_gev[0], data.value[0], data.error_low[0]], [1000, 1.3e-10, 6.5e-12])


def test_an_empty_cell_is_advised_only_where_it_drops_the_row(write, tmp_path):
    with pytest.raises(InputError, match="leave the cell empty"):
        loaded(write(table(HEADER, COS, ["abc", *FLUX[1:]], ERROR)), DEPTH)
    with pytest.warns(FitkitWarning, match="dropped"):
        close(loaded(write(table(HEADER, COS, ["", *FLUX[1:]], ERROR)), DEPTH).value, FLUX[1:])
    with pytest.raises(InputError, match=r"'abc' is not a number: correct it$"):
        read_spectrum_table(write("energy_gev,cos_theta,flux\n1000,1,1.3e-10\n2000,1,abc\n4000,1,1e-12\n"))
    matrix = tmp_path / "matrix.csv"
    matrix.write_text("1e-18,0,0\n0,1e-18,0\n0,abc,1e-18\n")
    with pytest.raises(InputError, match=r"'abc' is not a number: correct it$"):
        loaded(write(table("cos,flux", COS[:3], FLUX[:3])), f"{DEPTH} --covariance {shlex.quote(str(matrix))}")
