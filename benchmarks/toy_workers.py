"""Toys on two cores against one, start-up included. The target is 1.7 times as fast, on a quiet machine."""

import time
import warnings

import pandas as pd

import fitkit

SETS = ["baikal", "amanda", "antares"]
SECONDS_ON_ONE_CORE = 20
TARGET = 1.7


def timed(count: int, workers: int) -> tuple[float, pd.DataFrame]:
    started = time.perf_counter()
    study = fitkit.toy_study(SETS, count, seed=1, workers=workers)
    return time.perf_counter() - started, study


def main() -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the ranges do not matter to a closed loop
    timed(1, 1)
    count = int(SECONDS_ON_ONE_CORE * 50 / timed(50, 1)[0])
    (alone, one), (shared, two) = timed(count, 1), timed(count, 2)
    print(f"{count} toys: {alone:.1f} s on one core, {shared:.1f} s on two, {alone / shared:.2f} times as fast")
    print(f"the results are {'the same' if one.equals(two) else 'DIFFERENT'}")
    print(f"5 toys take {timed(5, 2)[0] / timed(5, 1)[0]:.2f} times as long with two workers as with one")
    print(f"target {'met' if alone / shared >= TARGET and one.equals(two) else 'MISSED'}")


if __name__ == "__main__":
    main()
