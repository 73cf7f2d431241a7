"""The bundled sets, `fitkit datasets`, and the data flags of `fitkit fit`."""

import argparse
import inspect
import re
import shutil
from pathlib import Path

import pytest
from data.samples import COS, ERROR, FLUX, HEADER, PLAIN, close, table, times

from fitkit.cli.data_options import add_data_arguments, load_datasets
from fitkit.data.catalogue import BUNDLED, bundled_path
from fitkit.data.loading import load
from fitkit.data.options import OPTIONS
from fitkit.errors import FitkitWarning, InputError

FIXED = ("--fix", "B0,E_pi,E_K")
# points, kind, medium, threshold, normalisation error; then the first point's flux and fractional error
SETS = {
    "baikal": ((9, "vertical-equivalent", "water", 10, 0.25), 8.169e-7 / 0.95, 4.95 / 81.69),
    "amanda": ((16, "vertical-equivalent", "ice", 10, 0.25), 1.949e-7 / 0.975, 1.075 / 19.49),
    "antares": ((15, "vertical-equivalent", "sea-water", 10, 0.25), 9.439e-8 / 0.975, 0.05),
    "dumand": ((5, "vertical", "sea-water", 10, 0.25), 9.676e-8, 6.375 / 9.676),
    "macro": ((19, "vertical", "standard-rock", 1, 0), 1.854e-8, 0.03),
    "crouch": ((33, "vertical", "standard-rock", 1, 0), 1.03e-6, 5.09 / 103),
    "baksan": ((18, "vertical", "standard-rock", 1, 0), 6.951e-7, 0.05),
}


def from_flags(*words):
    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    return load_datasets(parser.parse_args(map(str, words)))


@pytest.mark.parametrize("name", SETS)
def test_sets_from_the_figure(name):
    dataset = load(name)
    facts, flux, fraction = SETS[name]
    assert (
        len(dataset),
        dataset.kind,
        dataset.medium.name,
        dataset.energy_gev[0],
        dataset.norm_error,
    ) == facts
    assert (dataset.surface, dataset.cos_low, dataset.depth_error) == ("given", None, 0.02 if facts[4] else 0)
    close([dataset.value[0], dataset.error_low[0], dataset.error_high[0]], [flux, *[flux * fraction] * 2])
    assert "read off a published figure; a fit to them is not" in dataset.assumptions[0]
    assert "attribution" in dataset.assumptions[-1]
    assert "Particle Data Group" in dataset.credit


def test_l3c_stays_at_sea_level():
    with pytest.warns(FitkitWarning, match="`depth`, `threshold`, `medium` and `depth_error` have no effect"):
        dataset = load("l3c", depth=2.2, threshold=20, medium="ice", depth_error=0.02)
    assert (len(dataset), dataset.at_sea_level, dataset.energy_low_gev, dataset.depth_error) == (
        24,
        True,
        None,
        0,
    )
    first = [
        dataset.energy_gev,
        dataset.cos_low,
        dataset.value,
        dataset.error_low,
        dataset.correlated_errors["sys"],
    ]
    close(
        [column[0] for column in first],
        [381.9, 0.975, 3.6446e-9, 4.3735e-11, 8.747e-11 / 3.6446e-9],
        rtol=1e-7,
    )


def test_the_folder_holds_the_catalogue_in_the_users_form(tmp_path):
    folder = bundled_path("baikal").parent
    assert {path.stem for path in folder.glob("*.csv")} == set(BUNDLED)
    for path in folder.glob("amanda.*"):
        shutil.copy(path, tmp_path)
    close(load(tmp_path / "amanda.csv").error_low, load("amanda").error_low)


def test_assumptions_follow_the_options():
    assert "a threshold of 10 GeV, sea-water, 5% errors" in load("antares").assumptions[1]
    with pytest.warns(FitkitWarning, match="replaced"):
        changed = load("antares", depth=2, threshold=20, medium="water", norm_error=0, relative_error=0.1)
    text = " ".join(changed.assumptions)
    for phrase in ("20 GeV (as you gave)", "10% errors", "recomputed for 2 km"):
        assert phrase in text
    for phrase in ("10 GeV", "sea-water", "5%", "normalisation", "listed"):
        assert phrase not in text


def test_the_datasets_command(cli):
    listing = cli("datasets", "--json").json["datasets"]
    assert [entry["name"] for entry in listing] == list(BUNDLED)
    assert (listing[0]["depth_kmwe"], listing[0]["threshold_gev"], listing[0]["points"]) == (1.1, 10, 9)
    run = cli("datasets", "crouch")
    assert (run.status, run.err) == (0, "")
    assert "neutrino-induced" in run.out
    assert "baikal" not in run.out
    assert cli("datasets", "icecube").status == 2


def test_flags_are_named_as_the_options():
    parser = argparse.ArgumentParser()
    add_data_arguments(parser)
    assert set(vars(parser.parse_args(["a"]))) == {"data", *OPTIONS}
    assert set(inspect.signature(load).parameters) == {"source", *OPTIONS}
    assert "--flux-unit" in parser.format_help()


def test_the_manual_lists_every_option():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    listed = "".join(line.split("|")[1] for line in page.split("## Columns")[0].splitlines() if line.startswith("|"))
    assert set(re.findall(r"`(\w+)`", listed)) == set(OPTIONS)


def test_flags_about_a_file_pass_over_bundled_sets(write):
    path = write(table("", COS, times(1e4, FLUX)))
    write("depth = 2.2", "run.toml")
    flags = ("--columns", "cos_theta,flux", "--flux-unit", "m2", "--relative-error", "8%", "--threshold", 20)
    own, antares, l3c = from_flags(path, "antares", "l3c", *flags)
    close(own.error_low, times(0.08, FLUX))
    close(antares.error_low, load("antares").error_low)
    close(l3c.energy_gev, load("l3c").energy_gev)
    assert own.energy_gev[0] == antares.energy_gev[0] == 20


def test_sets_are_told_apart(write):
    paths = [write(PLAIN, name) for name in ("run.csv", "run.txt")]
    assert [dataset.name for dataset in from_flags(*paths, "--depth", 2.2)] == list(map(str, paths))
    with pytest.raises(InputError, match="twice"):
        from_flags("baikal", "Baikal")


def test_fit_reads_the_flags(cli, write):
    clean = cli("fit", write(PLAIN), "--depth", 2.2, *FIXED, "--json").json
    odd = write(table("a;b;c", times(-1, COS), times(1e4, FLUX), ["5%"] * 8, sep=";").encode("utf-16"), "odd.txt")
    flags = ("--depth", "2200mwe", "--columns", HEADER, "--flux-unit", "m-2 s-1 sr-1", "--flip-zenith")
    other = cli("fit", odd, *flags, *FIXED, "--json").json
    close(other["parameters"]["gamma"]["value"], clean["parameters"]["gamma"]["value"], rtol=1e-6)
    close(other["chi2"], clean["chi2"], rtol=1e-6)


def test_fit_gives_one_message_for_a_bad_file(cli, write):
    run = cli("fit", write(table(HEADER, COS, FLUX, [0, *ERROR[1:]])), "--depth", 2.2, "--json")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert "run.csv, line 2, column 'error'" in run.err


@pytest.mark.parametrize(
    ("name", "points", "first_flux", "binned", "altitude_m"),
    [
        ("l3c-full", 48, 1.7587e-7, False, 450),
        ("deis", 128, 1.6898e-7, True, 0),
        ("mutron", 24, 5.69e-8, True, 0),
        ("kiel-desy", 9, 2.208e-7, False, 0),
    ],
)
def test_surface_sets(name, points, first_flux, binned, altitude_m):
    dataset = load(name)
    assert (len(dataset), dataset.energy_low_gev is not None, dataset.altitude_m) == (points, binned, altitude_m)
    close(dataset.value[0], first_flux, rtol=1e-6)
    assert "CC BY 4.0" in dataset.credit


def test_an_altitude_needs_the_air(cli):
    assert "add --air" in cli("fit", "mutron", "--altitude", "450m").err
