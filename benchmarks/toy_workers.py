"""Toys on two cores against one, start-up included. The target is 1.7 times as fast, on a quiet machine."""

import threading
import time
import warnings
from typing import Any

import pandas as pd

import fitkit

THREE_SETS = ["baikal", "amanda", "antares"]
TARGET = 1.7
ROUNDS = 3
TOYS = 2000


def timed(workers: int, data: Any, count: int, **options: Any) -> tuple[float, pd.DataFrame]:
    started = time.perf_counter()
    study = fitkit.toy_study(data, count, seed=1, workers=workers, **options)
    return time.perf_counter() - started, study


def compare(title: str, data: Any, count: int, **options: Any) -> None:
    timed(1, data, 1, **options)  # what both runs would load
    runs = [[timed(workers, data, count, **options) for workers in (1, 2)] for _ in range(ROUNDS)]
    (alone, one), (shared, two) = (min(side, key=lambda run: run[0]) for side in zip(*runs, strict=True))
    print(
        f"{count} toys of {title}: {alone:.1f} s on one core, {shared:.1f} s on two, {alone / shared:.2f} times;",
        "the same results;" if one.equals(two) else "DIFFERENT results;",
        "target met" if alone / shared >= TARGET and one.equals(two) else "target MISSED",
        flush=True,
    )


def main() -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the ranges do not matter to a closed loop
    compare("AMANDA", "amanda", TOYS)
    compare("AMANDA with transport", "amanda", TOYS, model="transport")
    # A notebook has other threads, so its workers are not forked, and each has to load fitkit first.
    threading.Thread(target=threading.Event().wait, daemon=True).start()
    compare("three sets, as from a notebook", THREE_SETS, TOYS)


if __name__ == "__main__":
    main()
