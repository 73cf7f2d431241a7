"""Time and peak memory of each reader at 1e3 and 1e4 rows. Linear growth gives ratios near 10.

Run: python benchmarks/readers.py [FORMAT...]
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fitkit.data.loading import load
from fitkit.physics.closed_form import continuous_flux
from fitkit.text import text_table

SIZES = (1_000, 10_000)
DEPTH_KMWE = 2.2


def points(rows: int) -> pd.DataFrame:
    edges = np.linspace(0.2, 1, rows + 1)
    cos_theta = (edges[1:] + edges[:-1]) / 2
    flux = continuous_flux(DEPTH_KMWE / cos_theta, cos_theta, 10.0)
    return pd.DataFrame({"cos_theta": cos_theta, "flux": flux, "error": 0.05 * flux})


def as_frame(frame: pd.DataFrame, path: Path) -> Any:
    return frame


def as_csv(frame: pd.DataFrame, path: Path) -> Any:
    frame.to_csv(path, index=False)
    return path


def as_decimal_commas(frame: pd.DataFrame, path: Path) -> Any:
    frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    return path


def as_xlsx(frame: pd.DataFrame, path: Path) -> Any:
    frame.to_excel(path.with_suffix(".xlsx"), index=False)
    return path.with_suffix(".xlsx")


def as_hepdata_csv(frame: pd.DataFrame, path: Path) -> Any:
    sides = frame.drop(columns="error").assign(**{"stat +": frame["error"], "stat -": -frame["error"]})
    path.write_text("#: name: Table 1\n" + sides.to_csv(index=False))
    return path


def as_hepdata_yaml(frame: pd.DataFrame, path: Path) -> Any:
    lines = ["independent_variables:", "- header: {name: COS(THETA)}", "  values:"]
    lines += [f"  - {{value: {cos}}}" for cos in frame["cos_theta"]]
    lines += ["dependent_variables:", "- header: {name: FLUX}", "  values:"]
    lines += [f"  - {{value: {flux}, errors: [{{symerror: 5%, label: stat}}]}}" for flux in frame["flux"]]
    path.write_text("\n".join(lines))
    return path


def as_root(frame: pd.DataFrame, path: Path) -> Any:
    import hist
    import uproot

    histogram = hist.Hist.new.Regular(len(frame), 0.2, 1, name="cos_theta").Weight()
    histogram[...] = np.column_stack([frame["flux"], frame["error"] ** 2])
    with uproot.recreate(path.with_suffix(".root")) as file:
        file["flux"] = histogram
    return path.with_suffix(".root")


FORMATS: dict[str, Callable[[pd.DataFrame, Path], Any]] = {
    "dataframe": as_frame,
    "csv": as_csv,
    "decimal-commas": as_decimal_commas,
    "xlsx": as_xlsx,
    "hepdata-csv": as_hepdata_csv,
    "hepdata-yaml": as_hepdata_yaml,
    "root": as_root,
}


def measure(source: Any, rows: int) -> tuple[float, float]:
    """Return the best of three CPU times in seconds, and the peak of allocated memory in MB."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        dataset = load(source, depth=DEPTH_KMWE)
        seconds.append(time.process_time() - start)
    if len(dataset) != rows:
        raise SystemExit(f"read {len(dataset)} rows of {rows}")
    tracemalloc.start()
    load(source, depth=DEPTH_KMWE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def main() -> None:
    table = []
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or FORMATS:
            small, large = (measure(FORMATS[name](points(rows), Path(folder) / "data"), rows) for rows in SIZES)
            pairs = zip(small, large, strict=True)
            table.append([name, *(f"{figure:.3g}" for few, many in pairs for figure in (few, many, many / few))])
    print(text_table(("format", "s, 1e3", "s, 1e4", "ratio", "MB, 1e3", "MB, 1e4", "ratio"), table))


if __name__ == "__main__":
    main()
