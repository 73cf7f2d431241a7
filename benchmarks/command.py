"""The README's command, against the time that Python takes to import the libraries that any such fit needs.

Run: python benchmarks/command.py [ROUNDS]. On a busy machine, trust the processor's time and not the wall's.
"""

import os
import subprocess
import sys
import tempfile

import numpy as np

IMPORTS = ("-c", "import numpy, scipy.sparse, scipy.special, iminuit")
FIT = ("-m", "fitkit", "fit", "baikal", "amanda", "antares")
LARGEST_RATIOS = {"fit": 4, "fit --out": 11}


def clocks() -> np.ndarray:
    """Return the wall time, and the processor time of the commands that have run, in seconds."""
    now = os.times()
    return np.array([now.elapsed, now.children_user + now.children_system])


def seconds(arguments: tuple[str, ...], folder: str) -> np.ndarray:
    """Time a new Python. An installed package has its bytecode, so the first round leaves that for the others."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    started = clocks()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return clocks() - started


def main() -> None:
    rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    with tempfile.TemporaryDirectory() as folder:
        jobs = {"imports": IMPORTS, "fit": FIT, "fit --out": (*FIT, "--out", f"{folder}/report")}
        times = [[seconds(arguments, folder) for arguments in jobs.values()] for _ in range(1 + rounds)]
    typical = np.median(times[1:], axis=0)  # a short job would find a quiet moment more often than a long one
    print("command    wall s  ratio  processor s  ratio  at most")
    for name, (wall, processor), ratios in zip(jobs, typical, typical / typical[0], strict=True):
        limit = LARGEST_RATIOS.get(name, "")
        print(f"{name:10} {wall:6.2f} {ratios[0]:6.1f} {processor:12.2f} {ratios[1]:6.1f} {limit:8}")


if __name__ == "__main__":
    main()
