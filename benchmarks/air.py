"""What `air` costs: fits with it against the same fits without, up to reading their intervals."""

import subprocess
import sys
import warnings
from functools import partial

import numpy as np
from timing import best_seconds

import fitkit

TARGET = 1.5
CASES = (
    (["amanda"], "transport"),
    (["baikal", "amanda", "antares"], "transport"),
    (["amanda"], "table"),
)


def in_python(data: list[fitkit.Dataset], model: str, air: bool) -> object:
    return fitkit.fit(data, model=model, air=air).parameters["gamma"].interval


def as_command(air: bool) -> None:
    """A new process also pays for the tables of the air, which Python keeps between fits."""
    command = [sys.executable, "-m", "fitkit", "fit", "amanda", "--model", "transport", *(["--air"] if air else [])]
    subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    jobs = {
        f"{' '.join(names)} with {model}": (partial(in_python, [fitkit.load(name) for name in names], model), 7)
        for names, model in CASES
    }
    # Real surface data cannot be fitted without the air, and the search for a minimum then takes long.
    surface = fitkit.sample_spectrum("kbs", np.geomspace(2e3, 1e5, 20), np.linspace(0.2, 1, 10), relative_error=0.05)
    jobs["200 points at the surface"] = partial(in_python, [surface], "analytic"), 7
    jobs["the command `fitkit fit amanda --model transport`"] = as_command, 3
    ratios = []
    for name, (job, rounds) in jobs.items():
        seconds = best_seconds({"without": partial(job, False), "with": partial(job, True)}, rounds)
        ratios.append(seconds["with"] / seconds["without"])
        print(f"{name}: {seconds['without']:.3f} s, with air {seconds['with']:.3f} s, ratio {ratios[-1]:.2f}")
    print(f"largest ratio {max(ratios):.2f}, target {TARGET} or less: {'met' if max(ratios) <= TARGET else 'MISSED'}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    main()
