"""The command `fitkit flux --integrate` under a mountain's map, against a flat site, and at ten times the size."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_seconds

COMMAND = "flux --integrate --medium standard-rock --threshold 1 --model transport"


def write_map(path: Path, rings: int, sectors: int) -> None:
    """A ridge over a plain, with a little roughness, so that no two cells have one depth."""
    zenith, azimuth = np.meshgrid((np.arange(rings) + 0.5) * 90 / rings, (np.arange(sectors) + 0.5) * 360 / sectors)
    theta, phi = np.radians(zenith), np.radians(azimuth)
    depth = 3 / (np.cos(theta) + 0.25 * np.sin(theta)) * (1 + 0.3 * np.sin(theta) * np.cos(2 * phi))
    depth *= np.random.default_rng(1).normal(1, 0.02, depth.shape)
    rows = np.column_stack([zenith.ravel(), azimuth.ravel(), depth.ravel()])
    np.savetxt(path, rows, fmt="%.5f", delimiter=",", header="zenith,azimuth,slant_depth", comments="")


def peak_megabytes(site: list[str]) -> float:
    """Run the command, and return the most memory that it held."""
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, "-m", "fitkit", *COMMAND.split(), *site], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"fitkit {COMMAND} {' '.join(site)} failed")
    return usage.ru_maxrss / 1e3


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sites = {"flat site": ["--depth", "3"]}
        for rings, sectors in ((90, 360), (270, 1200)):
            path = Path(folder) / f"{rings}.csv"
            write_map(path, rings, sectors)
            sites[f"{rings * sectors:,} directions"] = ["--overburden", str(path)]
        seconds = best_seconds({name: partial(peak_megabytes, site) for name, site in sites.items()}, rounds=3)
        for name, site in sites.items():
            ratio = seconds[name] / seconds["flat site"]
            print(f"{name}: {seconds[name]:.2f} s, {ratio:.2f} times the flat site; {peak_megabytes(site):.0f} MB")


if __name__ == "__main__":
    main()
