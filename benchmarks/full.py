"""What `full` costs: a repeated fit of AMANDA, up to reading its intervals, against a plain `transport` fit."""

import warnings
from functools import partial

from timing import best_seconds

import fitkit

TARGET, AIM = 6, 3
CASES = {
    "transport": {"model": "transport"},
    "with the shape": {"model": "transport", "shape_error": "standard"},
    "with the air and the losses": {"model": "transport", "air": True, "loss_error": "standard"},
    "full": {"full": True},
}


def intervals(data: fitkit.Dataset, options: dict) -> object:
    return fitkit.fit(data, **options).parameters["gamma"].interval


def main() -> None:
    data = fitkit.load("amanda")
    seconds = best_seconds({name: partial(intervals, data, options) for name, options in CASES.items()}, rounds=25)
    for name, time in seconds.items():
        print(f"{name:28} {1e3 * time:6.1f} ms, ratio {time / seconds['transport']:.1f}")
    met = seconds["full"] <= TARGET * seconds["transport"]
    print(f"target for full {TARGET} or less, aim {AIM}: {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    main()
