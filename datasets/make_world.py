"""Remake the bundled fit `world`: python datasets/make_world.py

The sources of these sets state too few errors, so the ones below are assumed. They are round values that are usual for
such detectors, and none was chosen for its chi2. README.md, beside this file, describes the fit.
"""

import warnings
from pathlib import Path

import fitkit
from fitkit.caveats import Caveat

SPECTROMETER = {"scatter": 0.03, "energy_scale_error": 0.03}
TELESCOPE = {"tilt_error": 0.1}
ASSUMED_ERRORS = {
    "l3c-full": SPECTROMETER,
    "deis": SPECTROMETER,
    "mutron": SPECTROMETER,
    "kiel-desy": SPECTROMETER,
    "baikal": TELESCOPE,
    "amanda": TELESCOPE,
    "antares": TELESCOPE,
    "macro": {"norm_error": 0.08, "depth_error": 0.01},
}
PROVENANCE = Caveat("provenance", "the bundled world fit rests on second-hand points and assumed errors")


def world_data() -> list[fitkit.Dataset]:
    datasets = []
    for name, errors in ASSUMED_ERRORS.items():
        dataset = fitkit.load(name, **errors)
        # It is fitkit that assumes these errors, and not whoever opens the fit.
        lines = [line.replace(" (as you gave)", "") for line in dataset.assumptions]
        datasets.append(dataset.replace(assumptions=lines))
    return datasets


def fit_world() -> fitkit.FitResult:
    """Return the fit, with one short line on its provenance in place of one for each source."""
    result = fitkit.fit(world_data(), full=True)
    others = [caveat for caveat in result.record.warnings if caveat.topic != "provenance"]
    result.record.warnings = (*others, PROVENANCE)
    return result


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the result holds them
    world = fit_world()
    world.save(Path(__file__).with_name("world.json"))
    print(world)
