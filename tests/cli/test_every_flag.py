"""A flag that is accepted acts, or says that it had no effect: every flag of every command, with each kind of input.

With each input, a flag must change the numbers, be refused, or be named in a warning without --verbose. It must change
the numbers with at least one input, so a value that is always refused proves nothing. `ALREADY_SO` has the exceptions.

The flags come from the parsers, so a new one fails `test_every_flag_has_a_value` until it is entered:
- Add a line to its command's table (`DATA`, `SOURCE`, `FIT`, `FLUX` and so on), with a value that no input has, or a
  tuple of such values. If it needs another flag to act, add an input that has that one.
- A flag that only chooses what is printed or written goes into `OUTPUTS`, and needs a test of its own.
- A new command needs a line in `COMMAND_TABLES`. `crosscheck` and `scan` share the flags of `fit`, and their reading.
"""

import contextlib
import functools
import io
import itertools
import re
import shlex
import warnings
from importlib.resources import files
from pathlib import Path

import hist
import numpy as np
import pandas as pd
import pytest
import uproot

import fitkit
from fitkit.cli import main
from fitkit.cli.analysis import loaded_fit, typed_analysis
from fitkit.cli.flags import as_flags
from fitkit.fitting.problem.datasets import as_datasets
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.messages import idle_warnings

STORED = Path(__file__).parents[1] / "stored"
OUTPUTS = {"--help", "--help-all", "--json", "--verbose", "--out", "--hepdata"}
ECHOES = {"propagation_seconds", "spectrum", "seed", "seeds", "v_cut", "loss_scales", "charge_ratio", "threshold_gev"}

DATA = {
    "--depth": "2.4",
    "--threshold": "30",
    "--medium": "standard-rock",
    "--surface": "curved",
    "--altitude": "2000m",
    "--norm-error": "7%",
    "--depth-error": "3%",
    "--tilt-error": "6%",
    "--energy-scale-error": "4%",
    "--scatter": "9%",
    "--effective-area": "other-area.csv",
    "--generator": "km3net",
    "--livetime": "2d",
    "--height": "0.5",
    "--bundles": "km3net",
    "--exposure": "3e11",
    "--response": "response.csv",
    "--aperture": "horizontal",
    "--overburden": "other-map.csv",
    "--kind": "vertical-equivalent",
    "--cos-theta": "0.9",
    "--relative-error": "8%",
    "--columns": "error=sys,skip=error",
    "--flux-unit": "'1e-1 cm-2 s-1 sr-1'",
    "--angle-unit": "rad",
    "--depth-unit": "km",
    "--energy-unit": "TeV",
    "--flip-zenith": "",
    "--decimal": "comma",
    "--covariance": "covariance.csv",
    "--correlated": "none",
    "--name": "mine",
    "--credit": "me",
    "--assumptions": "guessed",
    "--assumed": "kind",
}
SOURCE = {
    "--model": "table",
    "--full": "",
    "--air": "",
    "--cosine": "geometric",
    "--correction": "regenerated",
    "--table": "table.npz",
    "--cross-sections": "proposal",
    "--loss-scale": "pair=1.1",
    "--spectrum": "gaisser",
    "--set": ("E_knee=1e4", "B0=0.1"),
    "--spectrum-file": "other-spectrum.csv",
}
FIT = {
    **DATA,
    **SOURCE,
    "--loss-error": "pair=5%",
    "--shape-error": "0.1",
    "--quote-energy": "2.3TeV",
    "--fix": "A0",
    "--free": "norm",
    "--prior": "B0=0.06:0.1",
    "--no-systematics": "",
    "--confidence-level": "0.9",
    "--prior-from": "earlier.json",
    "--no-priors": "",
}
SITE = {
    "--depth": "2.4",
    "--overburden": "other-map.csv",
    "--threshold": "30",
    "--medium": "standard-rock",
    "--surface": "curved",
    "--altitude": "2000m",
    "--from-fit": "earlier.json",
}
FLUX = {
    **SITE,
    **SOURCE,
    "--slant-depth": "3.3",
    "--cos-theta": "0.7",
    "--differential": "",
    "--depth-error": "3%",
    "--loss-error": "pair=5%",
    "--integrate": "",
    "--aperture": "horizontal",
    "--cos-low": "0.6",
    "--by": "azimuth",
    "--depth-dependent-k": "",
}
SAMPLE = {
    **SITE,
    **SOURCE,
    "--muons": "4",
    "--box": "2,2,3",
    "--cylinder": "1,3",
    "--seed": "2",
    "--charge-ratio": "0",
}
SURVIVAL = {
    "--energy": "500",
    "--slant-depth": "0.9",
    "--threshold": "60",
    "--muons": "150",
    "--medium": "standard-rock",
    "--v-cut": "0.02",
    "--cross-sections": "proposal",
    "--loss-scale": "pair=1.5",
    "--seed": "7",
    "--merge": "small.npz",
}
CORRECTION = {"--cos-theta": "0.5", "--depth": "1.5", "--spectrum": "gaisser", "--set": ("gamma=3", "E_knee=1e4")}
# Where the work is done must not change the numbers: tests/propagation shows that.
WORKERS = {"--workers", "--scheduler"}

COMMAND_TABLES = {
    "fit": FIT,
    "crosscheck": [*FIT, "--vary"],
    "scan": [*FIT, *WORKERS, "--over"],
    "flux": FLUX,
    "sample": SAMPLE,
    "survival": [*SURVIVAL, *WORKERS],
    "correction": CORRECTION,
    "reproduce": [],
    "datasets": [],
}

HELD = "--fix B0,E_pi,E_K"
FIT_INPUTS = {
    "flux against angle": "angle.csv --depth 2.6",
    "flux with other conventions": f"odd.csv --depth 2.6 --angle-unit cos {HELD}",
    "flux of upward cosines": f"upward.csv --depth 2.6 --flip-zenith {HELD}",
    "vertical": f"vertical.csv --kind vertical --medium ice {HELD}",
    "counts with an exposure": f"counts.csv --depth 2.6 --exposure 1e11 {HELD}",
    "counts with an area": f"counts.csv --depth 2.6 --effective-area area.csv --livetime 1d {HELD}",
    "events": f"counts.csv --effective-area events.csv --generator mupage --livetime 1d {HELD}",
    "numbers with open marks": f"marks.csv --depth 2.6 --decimal point --flux-unit '1e-9 cm-2 s-1 sr-1' {HELD}",
    "total": f"total.csv --depth 2.6 {HELD},gamma",
    "total under a map": f"total.csv --overburden map.csv --medium ice {HELD},gamma",
    "sea level": f"surface.csv --kind sea-level {HELD}",
    "bundled": f"amanda {HELD}",
    "bundled at sea level": f"l3c {HELD}",
    "bundled beside a file": f"amanda angle.csv --depth 2.6 {HELD}",
    "histogram": f"counts.root:counts --depth 2.6 --exposure 1e11 {HELD}",
    "no systematics": f"angle.csv --depth 2.6 --no-systematics {HELD}",
    "own spectrum": "angle.csv --depth 2.6 --model transport --spectrum-file spectrum.csv",
    "air and a knee": f"angle.csv --depth 2.6 --model transport --air --set delta_gamma=0.3 --free R_c {HELD}",
}
# Once read, these are datasets of a kind that is there already, so only the flags of the data are tried on them.
OTHER_FORMS = ("flux with other conventions", "flux of upward cosines", "numbers with open marks", "histogram")
FLUX_INPUTS = {
    "at an angle": "--depth 2.6 --cos-theta 0.5",
    "vertical": "--depth 2.6 --spectrum vzk",
    "slant depth": "--slant-depth 3 --cos-theta 0.5 --model transport --air --set delta_gamma=0.3",
    "total": "--depth 2.6 --integrate",
    "total under a map": "--overburden map.csv --integrate",
    "distribution": "--overburden map.csv --by zenith",
    "sea level": "--depth 0 --differential --threshold 1000 --cos-theta 0.5",
    "own spectrum": "--depth 2.6 --cos-theta 0.5 --model transport --spectrum-file spectrum.csv",
    "saved fit": "--depth 2.6 --cos-theta 0.5 --from-fit saved.json",
}
FEW = "--muons 3 --seed 1 --out muons.csv"
SAMPLE_INPUTS = {
    "box": f"{FEW} --box 1,1,1 --depth 2.6",
    "cylinder under a map": f"{FEW} --cylinder 1,1 --overburden map.csv --model transport --air",
}
SURVIVAL_INPUTS = {
    "new": "--energy 400 --slant-depth 1 --threshold 10,30,50 --muons 300 --workers 1 --json",
    "merged": f"--merge {STORED / 'survival-v2.npz'} --json",
}
CORRECTION_INPUTS = {"own table": "small.npz"}

# Where a flag asks for what holds without it. The result is then the one that was asked for, so no warning is due.
ALREADY_SO = {
    ("fit", "--correlated"): set(FIT_INPUTS) - {"flux against angle"},  # they have no correlated error to turn off
    ("fit", "--no-systematics"): set(FIT_INPUTS) - {"flux against angle", "bundled"},  # nor a nuisance
    ("fit", "--no-priors"): set(FIT_INPUTS) - {"flux against angle"},  # nor a free parameter with a prior
    ("fit", "--assumed"): {"bundled"},
    ("fit", "--decimal"): {"counts with an area", "events"},  # the mark is the area's too, and no number needs it
    ("fit", "--cosine"): {"air and a knee"},  # the air implies it
    ("flux", "--cosine"): {"slant depth"},
    ("sample", "--cosine"): {"cylinder under a map"},
    ("sample", "--full"): {"cylinder under a map"},
    ("flux", "--integrate"): {"distribution"},
    ("flux", "--model"): {"sea level"},  # every model has the same flux at the ground
}


def write_inputs():
    """Three points of each kind, near the default spectrum, in the current folder."""
    low, high, cos = [0.4, 0.6, 0.8], [0.6, 0.8, 1.0], np.array([0.5, 0.7, 0.9])
    bins = {"cos_low": low, "cos_high": high}
    flux = fitkit.flux(cos, depth=2.6) * [1.01, 0.98, 1.0]
    vertical = fitkit.flux(slant_depth=[2, 3, 4]) * [1.01, 0.98, 1.0]
    energy = np.array([200.0, 600, 2000])
    surface = fitkit.flux(depth=0, threshold=energy, differential=True)
    counts = np.round(1e11 * flux)
    sky = {"zenith_deg": np.repeat([15, 45, 75], 4), "azimuth_deg": [45, 135, 225, 315] * 3}
    slant = 2.6 / np.cos(np.radians(sky["zenith_deg"]))
    cells = {"bin": [1, 2, 3], **bins, "energy_low": 20, "energy_high": 40}
    events = {"bin": [1, 2, 3] * 2, "cos_true": [*cos, *cos], "energy_true": [40] * 3 + [50] * 3, "depth_true": 2.6}
    grid_gev, grid_cos = (axis.ravel() for axis in np.meshgrid(np.geomspace(10, 1e8, 15), [0.0, 0.3, 0.6, 1.0]))
    spectrum = {"energy": grid_gev, "cos_theta": grid_cos}
    power_law = 0.14 * grid_gev**-2.7 / (1 + grid_gev * (0.1 + grid_cos) / 115)
    tables = {
        "angle": {"cos_theta": cos, "flux": flux, "error": 0.03 * flux, "sys": 0.02 * flux},
        "upward": {"cos_theta": -cos, "flux": flux, "error": 0.03 * flux},
        "odd": {"theta": cos, "flux": flux, "error": [0.03 * flux[0], None, 0.03 * flux[2]]},
        "vertical": {"depth": [2, 3, 4], "flux": vertical, "error": 0.03 * vertical},
        "counts": {**bins, "counts": counts},
        "total": {"total_flux": [fitkit.integrated_flux(2.6)], "error": ["3%"]},
        "surface": {"energy": energy, "cos_theta": 1.0, "flux": surface, "error": 0.03 * surface},
        "area": {**cells, "area_m2": 900},
        "other-area": {**cells, "area_m2": 70},
        "events": {**events, "rate_hz": np.tile(counts, 2) / 2 / 86400},
        "map": {**sky, "slant_depth_kmwe": slant},
        "other-map": {**sky, "slant_depth_kmwe": 0.9 * slant},
        "spectrum": {**spectrum, "flux": power_law},
        "other-spectrum": {**spectrum, "flux": 1.1 * power_law},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(f"{name}.csv", index=False)
    Path("marks.csv").write_text("cos_theta;flux;error\n5e-1;1.500;1\n1;20;1\n")
    np.savetxt("response.csv", 0.7 * np.eye(3) + 0.1, delimiter=",")
    np.savetxt("covariance.csv", np.diag((0.05 * flux) ** 2), delimiter=",")
    histogram = hist.Hist(hist.axis.Variable([0.4, 0.6, 0.8, 1.0], name="cos_theta"))
    histogram[...] = counts
    with uproot.recreate("counts.root") as file:
        file["counts"] = histogram
    fitkit.survival(np.geomspace(300, 1e6, 200), [2, 3, 4], [10, 100], muons=200, workers=1, out="small.npz")
    Path("table.npz").write_bytes((files("fitkit.models") / "bundled" / "water-survival.npz").read_bytes())
    fitkit.fit("antares", fix=["B0", "E_pi", "E_K"]).save("earlier.json")
    fitkit.fit("amanda", fix=["B0", "E_pi", "E_K"]).save("saved.json")


@pytest.fixture(scope="module", autouse=True)
def _in_folder_of_inputs(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("inputs")), warnings.catch_warnings():
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        write_inputs()
        yield


@functools.cache
def parser_of(command):
    return main._parser(command)


def flags_of(command):
    parser = parser_of(command)._subparsers._group_actions[0].choices[command]
    spellings = [[flag for flag in action.option_strings if flag.startswith("--")] for action in parser._actions]
    return {flags[0] for flags in spellings if flags}


def numbers_in(document):
    """Every number of a JSON document, but for those that only repeat what was asked."""
    if isinstance(document, dict):
        return [number for key, part in document.items() if key not in ECHOES for number in numbers_in(part)]
    if isinstance(document, list | tuple | np.ndarray):
        return [number for part in document for number in numbers_in(part)]
    return [float(document)] if isinstance(document, int | float | np.number) else []


def whole_command(args, caught):
    output = args.run(args)
    numbers = numbers_in(output.document)
    if "charge_ratio" in args:
        numbers += pd.read_csv(args.out, comment="#").to_numpy().ravel().tolist()
    return numbers, output.printed_warnings([str(warning.message) for warning in caught], in_full=False)


def one_evaluation(args, caught):
    """The residuals of a fit, with each free parameter moved off its start: far cheaper than the fit."""
    datasets, keywords = loaded_fit(args, typed_analysis(args))
    problem = Problem(as_datasets(datasets), FitOptions.parse(**keywords))
    x = problem.start.copy()
    for index in problem.free:
        x[index] += 0.01 * (1 + sum(problem.parameters[index].name.encode()) % 7) * problem.steps[index]
    residuals = problem.residuals(x)
    of_results = np.isin(problem.prior_indices, problem.of_interest)  # a nuisance's own prior changes no result
    numbers = [*residuals[: problem.point_count], *residuals[problem.point_count :][of_results]]
    for data in datasets:
        numbers += [len(data.name), len(data.credit), data.assumptions.count(DATA["--assumptions"]), data.kind_assumed]
    # These two act on the report, where other tests below follow them.
    options = problem.options
    has_limit = any(problem.parameters[index].bounded_at_zero for index in problem.of_interest)
    numbers += [options.quote_energy_gev or 0, has_limit * options.confidence_level]
    return numbers, [*(str(warning.message) for warning in caught), *options.idle, *idle_warnings(problem)]


@functools.cache
def observed(line, work):
    """Return the numbers that `work` finds for a command line and the warnings, or None if it is refused."""
    words = shlex.split(line)
    try:
        with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", fitkit.FitkitWarning)
            numbers, shown = work(parser_of(words[0]).parse_args(words), caught)
    except (fitkit.InputError, SystemExit):
        return None
    return numbers, [as_flags(text) for text in shown]


def outcome(line, flag, value, work):
    assert observed(line, work) is not None, f"{line} is refused"
    if not value and flag in line.split():
        before, after = observed(line.replace(flag, ""), work), observed(line, work)
    else:
        before, after = observed(line, work), observed(f"{line} {flag} {value}", work)
    if after is None:
        return "refused"
    if before is None or len(before[0]) != len(after[0]):
        return "acts"
    if not np.allclose(before[0], after[0], rtol=1e-7, atol=0, equal_nan=True):
        return "acts"
    names = [re.escape(flag), *re.findall(r"^[A-Z]\w+(?==)", value)]  # a warning may name the flag's parameter
    named = re.compile(rf"(?:{'|'.join(names)})(?![\w-])")
    return "warned" if any(named.search(text) for text in after[1] if text not in before[1]) else "silent"


def assert_never_silent(command, inputs, flag, values, work=whole_command):
    found = {}
    for kind, value in itertools.product(inputs, [values] if isinstance(values, str) else values):
        found[kind, value] = outcome(f"{command} {inputs[kind]}", flag, value, work)
    silent = {kind for (kind, _), result in found.items() if result == "silent"}
    assert silent - ALREADY_SO.get((command, flag), set()) == set()
    assert "acts" in found.values()


@pytest.mark.parametrize("command", main.COMMANDS)
def test_every_flag_has_a_value(command):
    assert flags_of(command) - OUTPUTS == set(COMMAND_TABLES[command])


@pytest.mark.parametrize("flag", FIT)
def test_fit(flag):
    repeats = () if flag in DATA else OTHER_FORMS
    inputs = {kind: words for kind, words in FIT_INPUTS.items() if kind not in repeats}
    assert_never_silent("fit", inputs, flag, FIT[flag], one_evaluation)


@pytest.mark.parametrize("command", ["fit", "crosscheck", "scan --over scatter=0.1 --workers 1"])
def test_the_flags_of_the_report_act_and_the_warnings_reach_the_short_screen(cli, command):
    idle = "--tilt-error 5% --norm-error 5% --no-systematics --loss-scale pair=1.1 --set E_knee=1e4 --cosine geometric"
    line = f"{command} surface.csv --kind sea-level {HELD} {idle} --confidence-level 0.9 --quote-energy 777"
    run = cli(*line.split())
    said = " ".join(run.err.split())
    for name in ("--tilt-error", "--norm-error", "--loss-scale", "E_knee", "--cosine", "--confidence-level"):
        assert f"{name} has no effect" in said
    assert "777 GeV" in run.out


def test_vary_says_that_it_had_no_effect(cli):
    run = cli(*f"crosscheck surface.csv --kind sea-level {HELD} --vary height=0.1".split())
    assert "--vary has no effect on height" in run.err


def test_the_confidence_level_moves_a_limit(cli):
    line = f"fit surface.csv --kind sea-level {HELD} --free R_c --json --confidence-level"
    low, high = (cli(*line.split(), level) for level in (0.9, 0.99))
    assert low.json["parameters"]["R_c"]["upper_limit"] < high.json["parameters"]["R_c"]["upper_limit"]
    assert "no effect" not in low.err


def test_a_flag_that_one_set_takes_draws_no_warning_from_a_bundled_other():
    _, shown = observed("fit l3c amanda --depth-error 3% --surface curved --medium water", one_evaluation)
    assert not any("no effect" in text for text in shown)


@pytest.mark.parametrize("held", ["", "--set neutrino_floor=2e-13"])
def test_a_prior_on_the_floor_is_refused_with_advice_that_works(cli, held):
    line = f"fit vertical.csv --kind vertical --model transport {HELD} {held} --prior neutrino_floor=2e-13:1e-14"
    assert "add --free neutrino_floor" in cli(*line.split()).err
    assert observed(f"{line} --free neutrino_floor", one_evaluation) is not None


@pytest.mark.parametrize("flag", FLUX)
def test_flux(flag):
    assert_never_silent("flux", FLUX_INPUTS, flag, FLUX[flag])


@pytest.mark.parametrize("flag", SAMPLE)
def test_sample(flag):
    assert_never_silent("sample", SAMPLE_INPUTS, flag, SAMPLE[flag])


@pytest.mark.parametrize("flag", SURVIVAL)
def test_survival(flag):
    assert_never_silent("survival", SURVIVAL_INPUTS, flag, SURVIVAL[flag])


@pytest.mark.parametrize("flag", CORRECTION)
def test_correction(flag):
    assert_never_silent("correction", CORRECTION_INPUTS, flag, CORRECTION[flag])
