"""A fit's record as DataFrames."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fitkit import checks
from fitkit.errors import InputError, warn
from fitkit.fitting.results.record import FitRecord
from fitkit.report.tables import Rows, points_table
from fitkit.studies.depth_intensity import intensity_points, model_statement

if TYPE_CHECKING:
    import pandas as pd

_NOT_NUMBERS = ("name", "status", "dataset", "kind", "note", "meaning", "unit", "fixed")


def result_table(record: FitRecord, what: str) -> pd.DataFrame:
    """Return one table. A number that does not exist is NaN."""
    from fitkit.frames import FluxFrame

    tables = {"parameters": _parameters, "points": points_table, "spectrum": _spectrum, "nuisances": _nuisances}
    tables["spectrum_points"] = _spectrum_points
    checks.one_of("table", what, tables)
    header, rows = tables[what](record)
    frame = FluxFrame(rows, columns=header).astype({title: float for title in header if title not in _NOT_NUMBERS})
    if header[0] == "name":
        frame = frame.set_index("name").rename_axis(None)
    frame.attrs["warnings"] = [warning.text for warning in record.warnings]
    return frame


def depth_intensity_table(record: FitRecord, threshold_gev: float | None) -> pd.DataFrame:
    """Return the depth-intensity points of all the datasets, with the statement and the warnings in `attrs`."""
    import pandas as pd

    from fitkit.frames import FluxFrame

    points = intensity_points(record, threshold_gev)
    tables = [
        {
            "dataset": item.name,
            "row": item.row,
            "medium": item.medium.name,
            "threshold_gev": item.threshold_gev,
            "slant_depth_kmwe": item.slant_depth_kmwe,
            "depth_spread_kmwe": item.depth_spread_kmwe,
            "intensity": item.intensity,
            "error_low": item.bars[0],
            "error_high": item.bars[1],
            "fit": item.fit,
            "correlated_error": item.correlated_error,
            "model_dependence": item.model_dependence,
        }
        for item in points
    ]
    frame = FluxFrame(pd.concat(map(pd.DataFrame, tables), ignore_index=True))
    own = [text for item in points for text in item.warnings]
    warn(own)
    frame.attrs.update(statement=model_statement(points), warnings=[*(item.text for item in record.warnings), *own])
    return frame


def _parameters(record: FitRecord) -> Rows:
    header = ["name", "value", "error", "low", "high", "status", "upper_limit"]
    return header, [
        [name, item.value, item.error, *item.interval, item.status, item.upper_limit]
        for name, item in record.parameters.items()
    ]


def _spectrum(record: FitRecord) -> Rows:
    band = record.sea_level_spectrum
    rows = zip(band.energy_gev, band.flux, band.low, band.high, strict=True)
    return ["energy_gev", "flux", "low", "high"], [list(row) for row in rows]


def _spectrum_points(record: FitRecord) -> Rows:
    points = record.spectrum_points
    if points is None:
        raise InputError("only a fit with `shape_error` measures the spectrum at single energies: fit with `full=True`")
    header = ["energy_gev", "flux", "low", "high", *(f"covariance_{energy:.10g}" for energy in points.energy_gev)]
    rows = zip(points.energy_gev, points.flux, points.low, points.high, *points.covariance, strict=True)
    return header, [list(row) for row in rows]


def _nuisances(record: FitRecord) -> Rows:
    moved = list(dict.fromkeys(name for item in record.nuisances.values() for name in item.impacts))
    header = ["name", "meaning", "value", "error", "prior_error", "unit", "fixed", "pull"]
    return [*header, *(f"impact_{name}" for name in moved)], [
        [
            *(name, item.meaning, item.value, item.error, item.prior_error, item.unit, item.fixed),
            record.pulls[name].pull if name in record.pulls else None,
            *(item.impacts.get(parameter) for parameter in moved),
        ]
        for name, item in record.nuisances.items()
    ]
