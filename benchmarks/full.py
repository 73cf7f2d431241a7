"""What `full` costs: a repeated fit of AMANDA, up to reading its intervals, against a plain `transport` fit."""

import time
import warnings
from statistics import median

import fitkit

TARGET, AIM = 6, 3
CASES = {
    "transport": {"model": "transport"},
    "with the shape": {"model": "transport", "shape_error": "standard"},
    "with the air and the losses": {"model": "transport", "air": True, "loss_error": "standard"},
    "full": {"full": True},
}


def processor_seconds(data: fitkit.Dataset, options: dict) -> float:
    """On a busy machine the wall's time would favour the short fit, which is interrupted less often."""
    started = time.process_time()
    assert fitkit.fit(data, **options).parameters["gamma"].interval
    return time.process_time() - started


def main() -> None:
    data = fitkit.load("amanda")
    rounds = [{name: processor_seconds(data, options) for name, options in CASES.items()} for _ in range(25)]
    seconds = {name: median(times[name] for times in rounds) for name in CASES}
    for name, typical in seconds.items():
        print(f"{name:28} {1e3 * typical:6.1f} ms, ratio {typical / seconds['transport']:.1f}")
    met = seconds["full"] <= TARGET * seconds["transport"]
    print(f"target for full {TARGET} or less, aim {AIM}: {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    main()
