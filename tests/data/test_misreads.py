"""Titles and columns that look like one thing and hold another."""

import numpy as np
import pytest
from data.samples import (
    COS,
    ERROR,
    FLUX,
    HEADER,
    HIGH,
    LOW,
    SLANT,
    STAT,
    assert_is_sample,
    close,
    hepdata,
    table,
    times,
    variable,
)

from fitkit.errors import FitkitWarning, InputError

PROJECTED = np.multiply(FLUX, COS).tolist(), np.multiply(ERROR, COS).tolist()


@pytest.mark.parametrize("columns", [None, "flux=2", HEADER])
@pytest.mark.parametrize(
    "title",
    [
        *("I(theta) cos(theta)", "I(θ)cos(θ)", "I(θ)·cos(θ)", "Φ(θ)cos(θ)", r"$I_\mu(\theta)\,\cos(\theta)$"),
        *("I(h,θ)×cos(θ)", "flux*cos", "I(θ) cos θ", "cos(θ) I(θ)", "I(cos(θ)) cos(θ) [cm-2 s-1 sr-1]"),
        *("I(h,0)", "I(0)", "I(θ=0)", "I(h, 0°)", "I_v"),
    ],
)
def test_a_vertical_intensity_beside_angles_needs_a_kind(read, title, columns):
    text = table(f"cos_theta;{title};error", COS, *PROJECTED, sep=";")
    with pytest.raises(InputError, match=r"kind=.vertical-equivalent"):
        read(text, columns=columns)
    dataset = read(text, columns=columns, kind="vertical-equivalent")
    close([dataset.value, dataset.error_low], [FLUX, ERROR])


@pytest.mark.parametrize("title", ["I(θ)", "Flux (cos theta)", "I(cos(θ))", "I(h,θ)", "I(h_0, θ_z)", "Φ(E_μ, cosθ)"])
def test_a_function_of_the_angle_is_the_flux(read, title):
    assert_is_sample(read(table(f"cos_theta;{title};error", sep=";")))


@pytest.mark.parametrize(
    "title",
    [
        *("I(θ)/cos(θ)", "I(θ)cos²(θ)", "I(θ)(cos θ)", "I(θ) sec(θ)", "I·μ", "E^3 flux", "E2 flux"),
        *("I(E)·E", "flux x 10", "I(θ)cos(θ)cos(θ)", "I_v cos(θ)", "dN/dcos(theta)", "I(θ)/I(0)"),
    ],
)
def test_other_products_never_pass_silently(read, title):
    text = table(f"cos_theta;{title};error", sep=";")
    with pytest.raises(InputError, match="no flux"):
        read(text)
    with pytest.warns(FitkitWarning, match="product or a ratio"):
        close(read(text, columns="flux=2").value, FLUX)


def test_a_factor_in_brackets_is_no_argument(read):
    text = table("cos_theta,Flux (× cosθ),error")
    with pytest.raises(InputError, match="no flux"):
        read(text)
    with pytest.raises(InputError, match="the unit '× cosθ'"):
        read(text, columns="flux=2")


def test_a_cosine_that_stays_in_is_reported(read):
    with pytest.warns(FitkitWarning, match="not divided out"):
        read("E,cos,dN/dE cos(theta),error\n500,1,1.5e-9,1e-10\n1000,0.5,2e-10,2e-11\n", depth=0)


@pytest.mark.parametrize(
    "edges",
    ["bin_low,bin_high", "low,high", "xlow,xhigh", "xmin,xmax", "lower edge,upper edge", "binlo,binhi", "start,end"],
)
def test_unnamed_edges(read, edges):
    header = f"cos_theta,{edges},flux,error"
    assert_is_sample(read(table(header, COS, LOW, HIGH, FLUX, ERROR)), binned=True)
    for low, high in ((LOW, [*HIGH[:-1], 0.24]), (times(0.9, FLUX), times(1.1, FLUX)), (["a"] * 8, HIGH)):
        with pytest.warns(FitkitWarning, match="are not used"):
            assert_is_sample(read(table(header, COS, low, high, FLUX, ERROR)))


def test_unnamed_edges_take_the_unit_of_their_centre(read):
    dataset = read("E [TeV],low,high,cos,flux [cm-2 s-1 sr-1 GeV-1],error\n0.5,0.4,0.6,1,1.5e-9,1e-10\n", depth=0)
    close([dataset.energy_low_gev, dataset.energy_high_gev], [[400], [600]])


@pytest.mark.parametrize("title", ["% error", "%err", "error % (stat)", "error (%, stat)", r"\% stat error"])
def test_a_percent_sign_anywhere(read, title):
    text = table(f"cos_theta;flux;{title}", COS, FLUX, [5] * 8, sep=";")
    assert_is_sample(read(text))
    assert_is_sample(read(text, columns=HEADER))


def test_other_percent_signs(read):
    close(read(table(f"{HEADER},% sys", COS, FLUX, ERROR, [10] * 8)).correlated_errors["sys"], 0.1)
    assert_is_sample(read(table("cos_theta,flux,stat (68% CL)")))
    assert_is_sample(read(table(f"% {HEADER}")))
    with pytest.raises(InputError, match="line 1: the % may open a comment"):
        read(table("% error,cos_theta,flux", [5] * 8, COS, FLUX))


@pytest.mark.parametrize("pair", ["I,dI", "J,J_err", "Φ,ΔΦ", "y,dy", "data,data_err", "F,dF"])
def test_a_flux_with_a_short_name_does_not_lose(read, pair):
    text = table(f"cos_theta,{pair},flux", COS, FLUX, ERROR, times(1.2, FLUX))
    with pytest.raises(InputError, match=r"could both be the flux.*flux=2.* or .*flux=4"):
        read(text)
    assert_is_sample(read(text, columns="flux=2"))
    with pytest.raises(InputError, match="no errors"):
        read(text, columns="flux=4")


def test_only_an_index_gives_way_to_the_flux(read):
    assert_is_sample(read(table(f"i,{HEADER}", range(8), COS, FLUX, ERROR)))
    with pytest.raises(InputError, match="could both be the flux"):
        read(table(f"I,{HEADER}", FLUX, COS, FLUX, ERROR))


def test_an_error_of_something_else_is_not_used(read):
    with pytest.warns(FitkitWarning, match="'df' is not used"):
        assert_is_sample(read(table(f"{HEADER},df", COS, FLUX, ERROR, range(8))))


@pytest.mark.parametrize("columns", [None, "slant_depth=1"])
@pytest.mark.parametrize(
    ("title", "factor", "unit"),
    [
        ("slant depth [m] w.e.", 1e3, None),
        ("slant depth w.e. [km]", 1, None),
        ("slant depth (m) water equivalent", 1e3, None),
        ("water-equivalent slant depth (km)", 1, None),
        ("slant depth [m (w.e.)]", 1e3, None),
        ("slant_depth_we_m", 1e3, None),
        ("slant depth (w.e.)", 1e3, "m"),
    ],
)
def test_water_equivalent_anywhere_in_a_title(read, title, factor, unit, columns):
    text = table(f"{title},{HEADER}", times(factor, SLANT), COS, FLUX, ERROR)
    close(read(text, depth=None, medium="ice", columns=columns, depth_unit=unit).slant_depth_kmwe, SLANT)


def test_water_equivalent_in_a_qualifier(read):
    text = hepdata(variable(STAT, qualifiers=[{"name": "Depth (w.e.)", "value": "2200 m"}]))
    close(read(text, "t.yaml", depth=None, medium="ice").depth_kmwe, 2.2)


@pytest.mark.parametrize(("sides", "name"), [("error_min,error_max", "error"), ("stat_low,stat_up", "stat_error")])
def test_sides_that_bracket_the_flux(read, sides, name):
    text = table(f"cos_theta,flux,{sides}", COS, FLUX, times(0.95, FLUX), times(1.05, FLUX))
    lengths = f"{name}_low=3,{name}_high=4"
    with pytest.raises(InputError, match=f"flux_low=3,flux_high=4.* if .*{lengths}.* if"):
        read(text)
    assert_is_sample(read(text, columns="flux_low=3,flux_high=4"))
    close(read(text, columns=lengths).error_high, times(1.05, FLUX))


def test_whole_degrees_are_no_index(read):
    with pytest.raises(InputError, match="3 cells between spaces"):
        read(table("zenith flux", range(10, 90, 10), FLUX, ERROR, sep=" "), relative_error=0.05)
