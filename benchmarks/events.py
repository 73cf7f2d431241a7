"""From simulated muons in a Parquet file to intervals, against only reading and histogramming them.

Run: python benchmarks/events.py [MUONS]

Each job has a process of its own, so that its peak memory is its own. Times are CPU times after the imports. The
smallest file shows what does not depend on the size: the model and the fit.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import fitkit
from fitkit.text import text_table

COS_EDGES = np.linspace(0.3, 1, 15)
SITE = {"generator": "km3net", "medium": "sea-water", "livetime": "1d"}
TOTAL_HZ = 10.0
MEAN_COMPANIONS = 0.5


def write_muons(path: Path, size: int) -> None:
    """Bundles on a can, with roughly the right energies and angles. Only their number matters here."""
    random = np.random.default_rng(1)
    event = np.repeat(np.arange(size), 1 + random.poisson(MEAN_COMPANIONS, size))[:size]
    events = event[-1] + 1
    cos = (0.3**3 + (1 - 0.3**3) * random.random(events)) ** (1 / 3)
    observed = np.clip(np.digitize(cos + random.normal(0, 0.02, events), COS_EDGES), 1, len(COS_EDGES) - 1)
    columns = {
        "event": event,
        "bin": observed[event],
        "cos_true": cos[event],
        "energy_true": np.minimum(10 + 600 * random.pareto(2.7, size), 9e4),
        "depth_true": random.uniform(2.0, 2.6, events)[event],
        "rate_hz": np.full(size, TOTAL_HZ / events),
    }
    pq.write_table(pa.table(columns), path)
    counts = np.bincount(observed)[1:] * 86400 * TOTAL_HZ / events
    pd.DataFrame({"cos_low": COS_EDGES[:-1], "cos_high": COS_EDGES[1:], "counts": counts.round()}).to_csv(
        path.with_suffix(".csv"), index=False
    )


def histogram(path: Path) -> None:
    table = pq.read_table(path)
    axes = [table[name].to_numpy() for name in ("bin", "cos_true", "energy_true", "depth_true")]
    np.histogramdd(axes, [14, 25, np.geomspace(10, 1e5, 21), 5], weights=table["rate_hz"].to_numpy())


def to_intervals(path: Path) -> None:
    data = fitkit.load(path.with_suffix(".csv"), effective_area=path, **SITE)
    result = fitkit.fit(data, model="transport", fix=["B0", "E_pi", "E_K"])
    assert result.parameters["gamma"].interval is not None


def measure(job: str, path: Path) -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    _ = fitkit.load, fitkit.fit
    started = time.process_time()
    {"histogram": histogram, "fitkit": to_intervals}[job](path)
    # The peak of getrusage would include the parent's.
    status = Path("/proc/self/status")
    peak_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    if status.exists():
        peak_kb = float(status.read_text().split("VmHWM:")[1].split()[0])
    print(json.dumps([time.process_time() - started, peak_kb * 1024 / 1e6]))


def in_a_process(job: str, path: Path) -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, __file__, job, str(path)]))


def main(most: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size in (most // 1000, most // 10, most):
            path = Path(folder, "muons.parquet")
            write_muons(path, size)
            (floor_s, _), (seconds, megabytes) = (in_a_process(job, path) for job in ("histogram", "fitkit"))
            rows.append(
                [f"{size:,}", f"{floor_s:.2f}", f"{seconds:.2f}", f"{seconds / floor_s:.1f}", f"{megabytes:.0f}"]
            )
    print(text_table(["Muons", "pyarrow and histogramdd (s)", "fitkit (s)", "Ratio", "fitkit's peak (MB)"], rows))


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(sys.argv[1], Path(sys.argv[2]))
    else:
        main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10_000_000)
