"""The README's command, against the time that Python takes to import the libraries that any such fit needs.

Run: python benchmarks/command.py [ROUNDS]
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

from timing import best_seconds

FIT = ("-m", "fitkit", "fit", "baikal", "amanda", "antares")
LARGEST_RATIOS = {"fit": 4, "fit --out": 11}


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def fit_with_report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        python(*FIT, "--out", f"{folder}/report")


def main() -> None:
    jobs = {
        "imports": partial(python, "-c", "import numpy, scipy.sparse, scipy.special, iminuit"),
        "fit": partial(python, *FIT),
        "fit --out": fit_with_report,
    }
    rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    with tempfile.TemporaryDirectory() as cache:
        # An installed package has its bytecode, so a first round compiles it for the others.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = cache
        seconds = best_seconds(jobs, rounds=1 + rounds)
    print("command    seconds  ratio  at most")
    for name, taken in seconds.items():
        print(f"{name:10} {taken:7.2f} {taken / seconds['imports']:6.1f} {LARGEST_RATIOS.get(name, ''):8}")


if __name__ == "__main__":
    main()
