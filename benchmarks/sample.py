"""A sample of muons: its agreement with the fluxes, its speed against NumPy's random numbers, and its memory."""

import argparse
import resource
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

import fitkit

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from sample_quadrature import chi2_tests

ROCK = {"medium": "standard-rock", "model": "transport"}
SOLIDS = ({"box": (10, 10, 5)}, {"cylinder": (3, 8)})
TIMED_MUONS, PIECE = 10_000_000, 100_000
MOST_RATIO, MOST_MEGABYTES = 15, 500


def agreement(map_file: Path | None) -> None:
    sites: dict[str, dict] = {"flat": {"depth": 3.1}}
    if map_file:
        cells = pd.read_csv(map_file).dropna()
        cells["slant_depth_kmwe"] = 2.71e-3 * cells.pop("slant_length_m")
        sites["map"] = {"overburden": cells}
    for name, site in sites.items():
        for solid in SOLIDS:
            sample = fitkit.sample_muons(1e6, seed=1, **site, **solid, **ROCK)
            rate_hz, tests = chi2_tests(sample, **site, **solid, **ROCK)
            print(f"{name}, {next(iter(solid))}: rate over quadrature {sample.attrs['rate_hz'] / rate_hz:.5f}")
            for what, (chi2, ndof, chance) in tests.items():
                print(f"  {what:18} chi2 = {chi2:6.1f} / {ndof:3}, p = {chance:.2f}")


def uniform_numbers() -> None:
    random = np.random.default_rng(1)
    for _ in range(TIMED_MUONS // PIECE):
        random.random((6, PIECE))


def speed() -> None:
    """The whole call is timed, with the fluxes and the table that it returns."""
    jobs = {
        next(iter(solid)): partial(fitkit.sample_muons, TIMED_MUONS, depth=3.1, **solid, **ROCK) for solid in SOLIDS
    }
    seconds = best_seconds({"numpy": uniform_numbers, **jobs}, rounds=3)
    for name in jobs:
        print(f"{name}: {seconds[name] / seconds['numpy']:.1f} times NumPy's time (at most {MOST_RATIO})")


def memory(muons: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        flags = f"--depth 3.1 --medium standard-rock --model transport --box 10m,10m,5m --muons {muons} --seed 1"
        command = [
            sys.executable,
            "-m",
            "fitkit",
            "sample",
            *flags.split(),
            "--out",
            str(Path(folder, "muons.parquet")),
        ]
        subprocess.run(command, check=True, capture_output=True)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    print(f"{muons:,.0f} muons to a Parquet file: {megabytes:.0f} MB of memory (at most {MOST_MEGABYTES})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", type=Path, help="Gran Sasso's, as zenith_deg, azimuth_deg and slant_length_m")
    parser.add_argument("--muons", type=float, default=1e8, help="to write to a file, at 58 bytes each")
    args = parser.parse_args()
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    memory(args.muons)  # first, since a child's peak counts the memory that its parent had
    agreement(args.map)
    speed()


if __name__ == "__main__":
    main()
