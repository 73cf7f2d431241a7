"""The whole command `fitkit fit baikal`, with transport against analytic. Transport keeps nothing between runs."""

import subprocess
import sys
from functools import partial

from timing import best_seconds

TARGET = 3


def command(model: str) -> None:
    subprocess.run([sys.executable, "-m", "fitkit", "fit", "baikal", "--model", model], check=True, capture_output=True)


def main() -> None:
    seconds = best_seconds({model: partial(command, model) for model in ("analytic", "transport")}, rounds=7)
    ratio = seconds["transport"] / seconds["analytic"]
    print(f"analytic {seconds['analytic']:.2f} s, transport {seconds['transport']:.2f} s")
    print(f"ratio {ratio:.2f}, target {TARGET} or less: {'met' if ratio <= TARGET else 'MISSED'}")


if __name__ == "__main__":
    main()
