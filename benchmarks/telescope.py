"""Time and memory of fits through an effective area, from the files to the intervals, as ratios to simple cases."""

import resource
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds

import fitkit

SITE = {"depth": 2.6, "medium": "sea-water", "livetime": "1d", "height": "600m", "bundles": "km3net"}
TEMPLATES = 10


def area_table(cos_bins: int, energy_bins: int, cos_cells: int, energy_cells: int) -> pd.DataFrame:
    """Every true cell feeds every observed bin of zenith and energy, which is the most costly case."""
    cos, log_energy = np.linspace(0.2, 1, cos_cells + 1), np.linspace(1, 5, energy_cells + 1)
    row, column, i, j = np.indices((cos_bins, energy_bins, cos_cells, energy_cells)).reshape(4, -1)
    angle_gap = (np.linspace(0.35, 0.95, cos_bins)[row] - cos[i]) / 0.05
    energy_gap = (np.linspace(1.5, 4, energy_bins)[column] - log_energy[j]) / 0.4
    area = 1e3 * np.exp(-(angle_gap**2 + energy_gap**2) / 2) + 1e-3
    return pd.DataFrame(
        {
            "bin": row * energy_bins + column + 1,
            "cos_low": cos[i],
            "cos_high": cos[i + 1],
            "energy_low": 10 ** log_energy[j],
            "energy_high": 10 ** log_energy[j + 1],
            "area_m2": area,
            "area_error_m2": 0.05 * area,
        }
    )


def counts_table(area: pd.DataFrame) -> pd.DataFrame:
    random = np.random.default_rng(1)
    expected = fitkit.layout(effective_area=area, background=10, model="transport", **SITE).value
    table = pd.DataFrame({"counts": random.poisson(expected), "background": 10.0, "background_error": 2.0})
    for number in range(TEMPLATES):
        change = 0.03 * expected * np.cos(number * np.linspace(0, np.pi, len(expected)))
        table[f"sys_mode{number}_up"], table[f"sys_mode{number}_down"] = change, -1.5 * change
    return table


def write_files(folder: Path, shape: tuple[int, int, int, int]) -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    area = area_table(*shape)
    area.to_csv(folder / "area.csv", index=False, float_format="%.6g")
    counts_table(area).to_csv(folder / "counts.csv", index=False)


def measure(folder: Path, depth_error: float, rounds: int) -> tuple[float, float, float]:
    """Return the seconds of AMANDA's fit and of the telescope's, and the process's peak memory in MB (on Linux)."""
    warnings.simplefilter("ignore", fitkit.FitkitWarning)

    def amanda() -> object:
        return fitkit.fit("amanda", model="transport").parameters

    def telescope() -> object:
        data = fitkit.load(folder / "counts.csv", effective_area=folder / "area.csv", depth_error=depth_error, **SITE)
        return fitkit.fit(data, model="transport").parameters

    fitkit.fit("antares", model="transport")  # so that the losses of sea water are as ready as those of ice
    plain = best_seconds({"amanda": amanda}, 5)["amanda"]
    spent = best_seconds({"telescope": telescope}, rounds)["telescope"]
    return plain, spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


if __name__ == "__main__":
    cases = {
        "100 bins from 50 x 30 cells": ((10, 10, 50, 30), 0.0, 2),
        "the same with a depth error": (None, 0.02, 2),
        "ten times the bins": ((50, 20, 50, 30), 0.0, 1),
        "ten times the cells": ((10, 10, 250, 60), 0.0, 1),
    }
    first = None
    # Each job has a process of its own, so that its peak memory is its own.
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for case, (shape, depth_error, rounds) in cases.items():
            if shape:
                pool.submit(write_files, Path(name), shape).result()
            plain, seconds, megabytes = pool.submit(measure, Path(name), depth_error, rounds).result()
            first = first or (seconds, megabytes)
            print(
                f"{case}: {seconds:.2f} s = {seconds / plain:.1f} x AMANDA = {seconds / first[0]:.1f} x the "
                f"first; {megabytes:.0f} MB = {megabytes / first[1]:.1f} x the first",
                flush=True,
            )
