"""The speed of the Monte Carlo: beside MUM on one core, and on two workers beside one.

python benchmarks/monte_carlo.py                  # both, in about two minutes; needs gfortran
python benchmarks/monte_carlo.py --only full      # the paper's whole table: time and peak memory

The exit status is 1 if a target is missed. Run it on a quiet machine.
"""

import argparse
import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mum
import numpy as np
from loky import cpu_count

from fitkit.physics.losses.sets import CROSS_SECTION_SETS
from fitkit.propagation.monte_carlo.survival import survival
from fitkit.text import text_table

ENERGIES_GEV = (1e3, 1e4, 1e5)
DEPTH_KMWE = 20.0
REPEATS = 5
TIMES_MUM = 50


def beside_mum(driver: Path, v_cut: float) -> bool:
    """Compare muons per second of processor time. Ours includes counting the survivors; MUM's does not."""
    muons = 3000
    # MUM stops sampling at 10 GeV, so that is the equal task; a threshold of 1 GeV costs us more steps.
    cases = list(itertools.product(CROSS_SECTION_SETS, (10.0, 1.0), ENERGIES_GEV))
    runs, ours = [], []
    for _ in range(REPEATS):  # in turns, so that a busy machine slows both alike
        runs.append(mum.run(driver, ENERGIES_GEV, [DEPTH_KMWE], muons, v_cut=v_cut))
        ours.append([_our_rate(energy, threshold, v_cut, name) for name, threshold, energy in cases])
    mum_rates = muons / np.min([seconds for seconds, _ in runs], axis=0)
    rows, ratios = [], []
    for (cross_sections, threshold_gev, energy_gev), repeats in zip(cases, zip(*ours, strict=True), strict=True):
        place = ENERGIES_GEV.index(energy_gev)
        rate, probability = max(repeats)
        ratios.append(rate / mum_rates[place])
        numbers = energy_gev, threshold_gev, mum_rates[place], rate, ratios[-1]
        survivors = (runs[0][1][place] >= threshold_gev).mean(), probability
        rows.append([cross_sections, *(f"{x:,.0f}" for x in numbers), *(f"{x:.4f}" for x in survivors)])
    print(f"One core, water, {DEPTH_KMWE:g} km, v_cut = {v_cut:g}, best of {REPEATS}; target: {TIMES_MUM} times MUM")
    titles = ["set", "GeV", "threshold", "MUM muons/s", "fitkit muons/s", "ratio", "MUM survival", "fitkit survival"]
    print(text_table(titles, rows), end="\n\n")
    return min(ratios) >= TIMES_MUM


def _our_rate(energy_gev: float, threshold_gev: float, v_cut: float, cross_sections: str) -> tuple[float, float]:
    def run(muons: int) -> float:
        table = survival(
            energy_gev,
            DEPTH_KMWE,
            threshold_gev,
            muons,
            v_cut=v_cut,
            cross_sections=cross_sections,
            workers=1,
            progress=False,
        )
        return table.probability.item()

    muons = 300_000
    run(1)
    started = time.process_time()
    probability = run(muons)
    return muons / (time.process_time() - started), probability


def two_workers() -> bool:
    """Compare wall times on the paper's depths and thresholds.

    Two processes that share nothing show what the machine allows: two virtual cores may be one real core.
    """
    muons, times = 400_000, []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _seconds, (1, 1)) as pool:
        for _ in range(REPEATS):
            apart = max(pool.map(_seconds, [muons // 2] * 2, [1, 1]))
            times.append([_seconds(muons, 1), _seconds(muons, 2), apart])
    one, two, apart = np.median(times, axis=0)
    print(f"One worker {one:.2f} s, two workers {two:.2f} s: {one / two:.2f} times; target: 1.8")
    print(f"Two separate processes with half the muons each {apart:.2f} s: {one / apart:.2f} times\n")
    return one / two >= 1.8


def _seconds(muons: int, workers: int) -> float:
    return survival(ENERGIES_GEV, muons=muons, workers=workers, progress=False).propagation_seconds


def full_table() -> bool:
    """Run the plain command in a process of its own, start-up and file included."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "water.npz")
        started = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "fitkit", "survival", "--out", out])
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit("fitkit survival failed")
        peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        print(
            f"The paper's table on {cpu_count()} cores: {seconds:.0f} s, "
            f"{usage.ru_utime + usage.ru_stime:.0f} s of processor time, "
            f"a file of {out.stat().st_size / 1e6:.1f} MB, "
            f"peak memory {peak_mb:.0f} MB; target: under 1000 MB\n"
        )
    return peak_mb < 1000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["mum", "workers", "full"])
    parser.add_argument("--v-cut", type=float, default=1e-3, help="for the comparison with MUM")
    parser.add_argument("--build", type=Path, metavar="DIR", help="keep the build of MUM here, for next time")
    args = parser.parse_args()
    met = []
    if args.only in (None, "mum"):
        with tempfile.TemporaryDirectory() as scratch:
            met.append(beside_mum(mum.build(args.build or Path(scratch)), args.v_cut))
    if args.only in (None, "workers"):
        met.append(two_workers())
    if args.only == "full":
        met.append(full_table())
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
