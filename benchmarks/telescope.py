"""Time and memory of fits through an effective area, and of a flux under a map, as ratios to simple cases."""

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds, peak_megabytes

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


def fit_telescope(counts: pd.DataFrame, area: pd.DataFrame, **options: float) -> object:
    data = fitkit.load(counts, effective_area=area, **SITE, **options)
    return fitkit.fit(data, model="transport").parameters["gamma"].interval


def telescopes() -> None:
    areas = {
        "100 bins from 50 x 30 cells": area_table(10, 10, 50, 30),
        "ten times the bins": area_table(50, 20, 50, 30),
        "ten times the cells": area_table(10, 10, 250, 60),
    }
    jobs = {name: partial(fit_telescope, counts_table(area), area) for name, area in areas.items()}
    first = next(iter(jobs))
    jobs["the first with a depth error"] = partial(jobs[first], depth_error=0.02)
    seconds = best_seconds({"amanda": lambda: fitkit.fit("amanda", model="transport").parameters, **jobs}, rounds=2)
    megabytes = {name: peak_megabytes(job) for name, job in jobs.items()}
    print(f'fit("amanda", model="transport"): {seconds["amanda"]:.3f} s')
    for name in jobs:
        print(
            f"{name}: {seconds[name]:.2f} s = {seconds[name] / seconds['amanda']:.1f} x AMANDA = "
            f"{seconds[name] / seconds[first]:.1f} x the first; {megabytes[name]:.0f} MB = "
            f"{megabytes[name] / megabytes[first]:.1f} x the first"
        )


def write_map(path: Path, zenith_cells: int, azimuth_cells: int) -> None:
    zenith, azimuth = np.indices((zenith_cells, azimuth_cells)).reshape(2, -1) + 0.5
    zenith, azimuth = zenith * 90 / zenith_cells, azimuth * 360 / azimuth_cells
    ridge = 1 + 0.6 * np.sin(np.radians(zenith)) * np.sin(np.radians(2 * azimuth))
    slant = 3.5 * ridge / np.sqrt(np.cos(np.radians(zenith)))
    pd.DataFrame({"zenith [deg]": zenith, "azimuth [deg]": azimuth, "slant_depth [km w.e.]": slant}).to_csv(
        path, index=False, float_format="%.7g"
    )


def maps() -> None:
    command = [sys.executable, "-m", "fitkit", "flux", "--integrate", "--medium", "standard-rock", "--threshold", "1"]
    run = partial(subprocess.run, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        sites = {"a flat site": ["--depth", "3.5"]}
        for shape in ((90, 360), (300, 1080)):
            path = Path(folder) / f"map-{shape[0]}.csv"
            write_map(path, *shape)
            sites[f"a map of {shape[0] * shape[1]:,} directions"] = ["--overburden", str(path)]
        jobs = {name: partial(run, [*command, "--model", "transport", *flags]) for name, flags in sites.items()}
        seconds = best_seconds(jobs, rounds=2)
    for name, spent in seconds.items():
        print(f"flux --integrate for {name}: {spent:.2f} s = {spent / seconds['a flat site']:.2f} x the flat site")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    telescopes()
    maps()
