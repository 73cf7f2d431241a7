"""The largest fits that fitkit takes, from the data to the saved and reopened result, each under a 4 GB limit.

python benchmarks/fit_limits.py [CASE ...]
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import fitkit
from fitkit.data.attributes import MAX_COVARIANCE_POINTS
from fitkit.fitting.problem.datasets import MAX_POINTS
from fitkit.fitting.problem.problem import MAX_PARAMETERS

LIMIT_BYTES = 4_000_000 * 1024  # as `ulimit -v 4000000`


def points(count: int) -> fitkit.Dataset:
    plan = fitkit.layout(1.5, cos_theta=np.linspace(0.2, 1, count), relative_error=0.05, depth_error=0.01)
    return plan.replace(value=np.random.default_rng(1).normal(plan.value, plan.error_low))


def most_points() -> fitkit.FitResult:
    return fitkit.fit(points(MAX_POINTS))


def most_points_with_losses() -> fitkit.FitResult:
    return fitkit.fit(points(MAX_POINTS), model="transport", loss_error="standard")


def largest_covariance() -> fitkit.FitResult:
    data = points(MAX_COVARIANCE_POINTS)
    distance = np.abs(np.subtract.outer(data.cos_theta, data.cos_theta))
    correlation = 0.7 * np.eye(len(data)) + 0.3 * np.exp(-20 * distance)
    return fitkit.fit(data.replace(covariance=correlation * np.outer(data.error_low, data.error_low)))


def most_parameters() -> fitkit.FitResult:
    data = points(2000)
    waves = {f"wave_{order}": 0.002 * np.cos(order * data.cos_theta) for order in range(MAX_PARAMETERS - 6)}
    return fitkit.fit(data.replace(correlated_errors=waves))


def bins_with_height(**options: bool) -> fitkit.FitResult:
    """10,000 bins with a height, bundles and a depth error. They should take under 1 GB, with their report."""
    detector = {"height": "600m", "bundles": "km3net", "depth_error": 0.02}
    plan = fitkit.layout(2.6, cos_edges=np.linspace(0.3, 1, 10_001), relative_error=0.1, **detector)
    result = fitkit.fit(plan, model="transport", **options)
    with tempfile.TemporaryDirectory() as folder:
        result.write_report(Path(folder) / "report")
    return result


def bins_with_height_in_full() -> fitkit.FitResult:
    return bins_with_height(full=True)


CASES = {
    case.__name__: case
    for case in (
        most_points,
        most_points_with_losses,
        largest_covariance,
        most_parameters,
        bins_with_height,
        bins_with_height_in_full,
    )
}


def run(name: str) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (LIMIT_BYTES, LIMIT_BYTES))
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    result = CASES[name]()
    text = repr(result)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fit.json"
        result.save(path)
        del result
        if repr(fitkit.FitResult.load(path)) != text:
            raise SystemExit(f"{name}: the saved result differs")
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{name:24} {time.process_time():6.1f} s of CPU, {peak_gb:.2f} GB at most", flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        run(sys.argv[1])
    else:
        sys.exit(max(subprocess.run([sys.executable, __file__, name]).returncode for name in sys.argv[1:] or CASES))
