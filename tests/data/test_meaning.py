"""Kinds of measurement, depths, thresholds, and which setting wins."""

import inspect

import numpy as np
import pandas as pd
import pytest
from data.samples import (
    COS,
    ERROR,
    FLUX,
    HEADER,
    PLAIN,
    SLANT,
    STAT,
    close,
    hepdata,
    table,
    times,
    variable,
)

from fitkit.data.loading import load
from fitkit.data.options import OPTIONS
from fitkit.data.spectrum_table import read_spectrum_table
from fitkit.errors import FitkitWarning, InputError
from fitkit.physics.geometry import slant_depth

WITH_SLANT = table(f"slant_depth,{HEADER}", SLANT, COS, FLUX, ERROR)
CURVE = table("slant_depth,intensity,error", SLANT, FLUX, ERROR)
SPECTRUM = "energy,cos_theta,flux,error\n500,1,1.5e-9,1e-10\n1000,0.5,2e-10,2e-11\n"
COUNTS = "cos_theta,counts,exposure [m2 s sr]\n0.9,700,1e6\n0.5,110,1e6\n0.2,0,1e6\n"


def test_every_option_is_a_keyword():
    assert list(inspect.signature(load).parameters) == ["source", *OPTIONS]


def test_what_was_understood(read):
    dataset = read(table("zenith [deg],Flux (m-2 s-1 sr-1),err,run", [10, 40], [9e-4, 4e-4], [1e-5, 1e-5], [1, 2]))
    assert dataset.name == "run"
    assert dataset.understood == (
        "2 points, angular",
        "zenith angle: column 'zenith [deg]', as degrees",
        "depth: 2.2 km w.e.",
        "slant depth: from the angle, under a flat surface",
        "threshold: 10 GeV (the default)",
        "flux: column 'Flux (m-2 s-1 sr-1)', in m-2 s-1 sr-1, so times 0.0001",
        "error bars: column 'err'",
        "medium: water (the default)",
        "ignored: column 'run'",
    )


def test_options_override_the_toml_which_overrides_qualifiers(write):
    qualifiers = [
        {"name": "Depth", "value": "2.0 km w.e."},
        {"name": r"$E_{\mu}$", "units": "TeV", "value": "> 0.02"},
        {"name": "MEDIUM", "value": "Sea water"},
    ]
    path = write(hepdata(variable(STAT, qualifiers=qualifiers)), "run.yaml")

    def settings(**options):
        dataset = load(path, **options)
        return dataset.depth_kmwe, dataset.energy_gev[0], dataset.medium.name, dataset.norm_error

    assert settings() == (2.0, 20, "sea-water", 0)
    write('depth = 2.1\nmedium = "ice"\nnorm-error = "10%"\n'.encode("utf-16"), "run.toml")
    with pytest.warns(FitkitWarning, match="`(depth|medium)` overrides the file's qualifier"):
        assert settings() == (2.1, 20, "ice", 0.1)
    with pytest.warns(FitkitWarning, match="overrides the file's qualifier"):
        assert settings(depth=2.3, threshold=30, norm_error=0) == (2.3, 30, "ice", 0)
    write('depth = "2000 mwe"', "run.toml")
    assert any(line.startswith("settings:") and line.endswith("run.toml") for line in load(path).understood)


def test_settings_survive_a_spreadsheet_and_capitals(read, write):
    write('medium = "ice"', "run.TOML")
    dataset = read(
        "#: THRESHOLD [GEV],20\n" + table("COS;FLUX;error +;error -", COS, FLUX, ERROR, ["-5%"] * 8, sep=";")
    )
    assert (dataset.energy_gev[0], dataset.medium.name) == (20, "ice")


def test_a_medium_of_ones_own_lies_beside_the_toml(read, write):
    write('name = "Brine"\ndensity_g_cm3 = 1.2\n[atoms]\nH = 2\nO = 1\n', "Brine.toml")
    write('medium = "Brine.toml"', "run.toml")
    close(read(PLAIN, depth="2 km").depth_kmwe, 2.4)


def test_a_threshold_in_the_title_or_by_row(read):
    assert set(read(table("cos,flux(E > 20 GeV),err")).energy_gev) == {20}
    text = table(f"E_min,{HEADER}", [10, 20] * 4, COS, FLUX, ERROR)
    assert read(text).energy_gev.tolist() == [10, 20] * 4
    with pytest.warns(FitkitWarning, match="overrides the column"):
        assert set(read(text, threshold=15).energy_gev) == {15}


def test_a_geometric_depth_takes_the_density(read):
    close(read(PLAIN, depth="2400 m", medium="ice").depth_kmwe, 2.4 * 0.92)
    text = table("depth [m],vertical intensity,error", times(1e3 / 2.65, SLANT), FLUX, ERROR)
    close(read(text, depth=None, medium="standard-rock").slant_depth_kmwe, SLANT)


def test_only_an_explicit_depth_replaces_listed_slant_depths(read, write):
    write("depth = 2.0", "run.toml")
    kept = read(WITH_SLANT, depth=None)
    close(kept.slant_depth_kmwe, SLANT)
    assert (kept.surface, kept.depth_kmwe) == ("given", 2.0)
    with pytest.warns(FitkitWarning, match="slant depths are replaced"):
        close(read(WITH_SLANT, depth=2.4).slant_depth_kmwe, 2.4 / np.array(COS))
    with pytest.warns(FitkitWarning, match="curved"):
        close(read(WITH_SLANT, depth=None, surface="curved").slant_depth_kmwe, slant_depth(2.0, COS, "curved"))


def test_vertical_intensities(read):
    for dataset in (
        read(CURVE, depth=None, kind="vertical"),
        read(CURVE.replace("intensity", "I_vert"), depth=None),
    ):
        assert (dataset.kind, set(dataset.cos_theta)) == ("vertical", {1})
        close([dataset.value, dataset.slant_depth_kmwe], [FLUX, SLANT])


@pytest.mark.parametrize("surface", ["flat", "curved"])
def test_vertical_equivalent_intensities_get_their_angles_from_the_depth(read, surface):
    slant = slant_depth(2.2, COS, surface).tolist()
    text = table("slant_depth,intensity,error", slant, *(np.multiply(COS, x).tolist() for x in (FLUX, ERROR)))
    dataset = read(text, kind="vertical-equivalent", surface=surface)
    close(
        [dataset.cos_theta, dataset.value, dataset.error_low, dataset.slant_depth_kmwe],
        [COS, FLUX, ERROR, slant],
    )


def test_a_bin_may_touch_the_horizon(read):
    dataset = read("zenith_low,zenith_high,flux,error\n0,60,4e-8,1e-9\n60,90,1e-9,1e-10\n")
    close([dataset.cos_low, dataset.cos_high, dataset.cos_theta], [[0.5, 0], [1, 0.5], [0.75, 0.25]])


def test_the_same_bins_may_recur_at_another_depth_or_threshold(read):
    text = "vertical_depth,threshold,cos_low,cos_high,flux,error\n"
    text += "2,10,0.8,1,1e-7,1e-9\n3,10,0.8,1,2e-8,1e-9\n3,50,0.8,1,1.5e-8,1e-9\n"
    dataset = read(text, depth=None)
    close(dataset.slant_depth_kmwe, np.array([2, 3, 3]) / 0.9)
    assert dataset.depth_kmwe is None


def test_counts(read):
    dataset = read(COUNTS)
    assert (dataset.kind, dataset.value.tolist(), dataset.error_low) == ("counts", [700, 110, 0], None)
    close(dataset.exposure_cm2_s_sr, 1e10)
    bare = "cos_theta,events\n0.9,700\n0.5,110\n"
    close(read(bare, exposure="1e6 m2 s sr").exposure_cm2_s_sr, 1e10)
    close(read(bare, exposure=[1e10, 2e10]).exposure_cm2_s_sr, [1e10, 2e10])


def test_sea_level_spectra(read, write):
    for options in ({"depth": 0}, {"depth": None, "kind": "sea-level"}):
        dataset = read(SPECTRUM, **options)
        assert (dataset.kind, dataset.at_sea_level, dataset.energy_gev.tolist()) == (
            "differential",
            True,
            [500, 1000],
        )
    with pytest.warns(FitkitWarning, match="`depth` has no effect"):
        assert read("depth,energy,cos,flux,error\n0,500,1,1.5e-9,5%\n", depth=2.2).at_sea_level
    write("depth = 0", "run.toml")
    with pytest.warns(FitkitWarning, match="`depth_error` have no effect"):
        joint = read(SPECTRUM, depth=2.2, threshold=20, medium="ice", depth_error=0.02, norm_error=0.1)
    assert joint.at_sea_level
    assert (joint.energy_gev.tolist(), joint.depth_error, joint.norm_error) == ([500, 1000], 0, 0.1)


def test_energy_bins_per_tev(read):
    text = "E_low [TeV],E_high [TeV],cos_theta,flux [m-2 s-1 sr-1 TeV-1],error\n"
    text += "0.4,0.6,1,0.015,10%\n0.6,1,1,3e-3,10%\n"
    dataset = read(text, depth=0)
    close(
        [dataset.energy_low_gev, dataset.energy_high_gev, dataset.value],
        [[400, 600], [600, 1000], [1.5e-9, 3e-10]],
    )


def test_momenta_become_energies(read):
    dataset = read("p [GeV/c],vertical flux,error\n1,2.7e-3,1%\n", depth=0)
    close([dataset.energy_gev[0], dataset.value[0]], [1.0055664, 2.7e-3 * 1.0055664], rtol=1e-7)


def test_a_spectrum_at_depth_must_be_declared(read):
    text = "energy,cos_theta,flux [cm-2 s-1 sr-1 GeV-1],error\n100,1,2e-10,10%\n"
    with pytest.raises(InputError, match=r"kind=.sea-level.*kind=.differential"):
        read(text)
    assert read(text, kind="differential").slant_depth_kmwe.tolist() == [2.2]


def test_an_angle_in_a_qualifier(read):
    text = "#: name: T\n#: COS(THETA),0.9-1.0\n"
    text += "P [GEV],FLUX [CM**-2*S**-1*SR**-1*GEV**-1],error +,error -\n500,1.5e-9,5%,-5%\n"
    dataset = read(text, depth=0)
    assert (dataset.cos_low[0], dataset.cos_high[0]) == (0.9, 1)


def test_a_spectrum_table_needs_no_errors(write):
    text = "# E [TeV]  zenith [deg]  flux [m-2 s-1 sr-1 GeV-1]\n0.5 0 1.5e-5\n1 60 2e-6\n"
    expected = [[500, 1000], [1, 0.5], [1.5e-9, 2e-10]]
    close(read_spectrum_table(write(text)), expected)
    close(
        read_spectrum_table(pd.DataFrame(dict(zip(["energy", "cos", "flux"], expected, strict=True)))),
        expected,
    )
    with pytest.raises(InputError, match=r"line 3.*above zero"):
        read_spectrum_table(write(text.replace("2e-6", "0")))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(HEADER, COS, times(1e4, FLUX), times(1e4, ERROR)), {}, r"1e\+4 times.*unit is likely wrong"),
        (PLAIN, {"flux_unit": "m2"}, "1e-4 times"),
        (COUNTS.replace(" [m2 s sr]", ""), {}, "exposure's unit"),
        ("energy,cos,flux,error\n500,1,1.5e-5,5%\n", {"depth": 0}, "unit is likely wrong"),
        (table(HEADER, COS, FLUX, [0.05] * 8), {}, "if they are fractions"),
        (table(HEADER, COS, FLUX, [error**2 for error in ERROR]), {}, "not squared"),
        (table(HEADER, COS[:5], FLUX[4::-1], ERROR[4::-1]), {}, "rises with the slant depth"),
        (table(HEADER, COS, [-7] * 8, [0.1] * 8), {}, "logarithm"),
        (PLAIN + PLAIN.splitlines()[1], {}, "1 of the rows repeat"),
        (table(f"{HEADER},mc_err", COS, FLUX, ERROR, ERROR), {}, "'mc_err' is not used.*skip=4"),
        (table(f"{HEADER},true depth", COS, FLUX, ERROR, SLANT), {}, "'true depth' is not used"),
        (table("cos,flux [m2],err"), {"flux_unit": "cm2"}, "overrides the unit"),
        (PLAIN, {"relative_error": 0.1}, "not used"),
        ("# muons above 20 GeV\n" + PLAIN, {}, "`threshold"),
        (PLAIN + "0.95,8e-8,4e-9\n", {}, "another set, split the file"),
        ("#: description: Muons above 20 GeV\n" + PLAIN, {}, "`threshold"),
        (table(f"{HEADER},sys", COS, FLUX, ERROR, [0.1] * 8), {}, "'sys' is about.*times the flux"),
        ("cos,counts,exposure,efficiency\n0.9,700,1e10,0.3\n", {}, "'efficiency' is not used"),
        (
            table(f"{HEADER},lumi +,lumi -", COS, FLUX, ERROR, ERROR, ERROR),
            {},
            "'lumi -' are not used",
        ),
        ("# in ice\n" + PLAIN, {}, "`medium"),
        (PLAIN + "Source: our paper\n", {}, "ignored line 10"),
    ],
)
def test_doubts(read, text, options, message):
    with pytest.warns(FitkitWarning, match=message) as caught:
        dataset = read(text, **options)
    assert dataset.warnings == tuple(str(warning.message) for warning in caught)


def test_an_empty_cell_between_tabs_moves_no_other(read):
    text = "0.9\t7e-8\t3e-9\t\n0.7\t\t2e-9\t5\n0.5\t1e-8\t1e-9\t\n"
    with pytest.warns(FitkitWarning, match="dropped line 2"):
        assert read(text, columns=f"{HEADER},skip").value.tolist() == [7e-8, 1e-8]


def test_rows_with_missing_values_are_listed(read):
    flux = ["", *FLUX[1:4], "-", "NaN", "#N/A", FLUX[7]]
    with pytest.warns(FitkitWarning, match="dropped lines 2, 6-8: no value in 'flux'"):
        dataset = read(table("flux,cos_theta,error", flux, COS, ERROR))
    assert dataset.cos_theta.tolist() == [0.85, 0.75, 0.65, 0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# flux in units of 1e-1\ncos_theta,flux,error\n1,7e-7,3e-8\n0.5,7e-8,3e-9\n", "units of 1e-1"),
        ("cos_theta,flux [1e-9 cm-2 s-1 sr-1],error\n1,70,5%\n0.5,7,5\n", "mixes percentages"),
    ],
)
def test_a_scale_that_may_have_been_meant_is_not_passed_over_in_silence(read, text, message):
    with pytest.warns(FitkitWarning, match=message):
        read(text)


def test_loading_a_wide_sea_level_table_does_not_warn_about_the_formula(read):
    data = read("energy,cos_theta,flux,error\n100,0,3e-7,1%\n1e7,1,2e-25,1%\n", depth=0)
    assert data.warnings == ()
