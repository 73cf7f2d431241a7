"""A fit as a HEPData submission (https://hepdata-submission.readthedocs.io).

A table is often downloaded alone. So each one's description has the verdict and what its errors leave out, and no
table has a number for what the data do not determine. The submission's comment has every warning in full.
"""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.files import PathLike, plain, require_writable, write_folder
from fitkit.fitting.results import band
from fitkit.fitting.results.findings import ParameterEstimate, SpectrumPoints
from fitkit.fitting.results.left_out import SOURCES
from fitkit.fitting.results.record import FitRecord
from fitkit.report import numbers, summary_blocks
from fitkit.report.blocks import Lines
from fitkit.report.detail_blocks import provenance_blocks
from fitkit.report.fit_views import short_warnings
from fitkit.report.folder import source_files
from fitkit.studies.depth_intensity import IntensityPoints, has_depth_intensity, intensity_points, model_statement
from fitkit.text import counted, listed
from fitkit.version import __version__

_NAMES = {
    "parameters.yaml": "Parameters",
    "parameter_correlations.yaml": "Parameter correlations",
    "spectrum.yaml": "Spectrum",
    "spectrum_covariance.yaml": "Spectrum covariance",
    "depth_intensity.yaml": "Depth-intensity points",
}
HEPDATA_FILES = ("submission.yaml", *_NAMES)

_MISSING = "-"
_NO_VARIANCE = 1e-4  # an eigenvalue of the correlations, below which `load` too calls a covariance nearly singular

Variable = dict[str, Any]


class _Table(NamedTuple):
    file: str
    sentences: list[str]
    independent: list[Variable]
    dependent: list[Variable]


def write_hepdata(record: FitRecord, folder: PathLike, inputs: Iterable[PathLike] = ()) -> list[Path]:
    """Write submission.yaml and the tables that this fit has, and list them. None may replace one of the `inputs`."""
    sources = [*inputs, *source_files(record)]
    require_writable(folder, HEPDATA_FILES, sources)
    tables, omissions = [_parameters(record)], []
    for make in (_correlations, _spectrum, _depth_intensity):
        try:
            tables += make(record)
        except InputError as reason:
            omissions.append(f"A table is left out: {reason}.")

    documents = [{"comment": _comment(record, omissions)}, *(_entry(record, table) for table in tables)]
    contents = {"submission.yaml": _yaml(documents)}
    for table in tables:
        variables = {"independent_variables": table.independent, "dependent_variables": table.dependent}
        contents[table.file] = _yaml([variables])
    paths = write_folder(folder, contents, sources)
    for name in _NAMES.keys() - contents.keys():  # a table of an earlier fit would pass for one of this
        Path(folder, name).unlink(missing_ok=True)
    return paths


def _comment(record: FitRecord, omissions: Sequence[str]) -> str:
    verdict = summary_blocks.verdict(record)
    paragraphs = [[*verdict.lines, verdict.sentence, f"Made with fitkit {__version__}."], [*record.notes, *omissions]]
    if record.warnings:
        paragraphs.append(["Warnings:", *dict.fromkeys(warning.text for warning in record.warnings)])
    for block in provenance_blocks(record):
        if isinstance(block, Lines) and block.lines and block.title != "Read as":  # which has the user's paths
            paragraphs.append([f"{block.title}:", *block.lines])
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _entry(record: FitRecord, table: _Table) -> dict[str, Any]:
    verdict = summary_blocks.verdict(record)
    sentences = [*table.sentences, *verdict.lines, verdict.sentence]
    warnings = short_warnings(record, said=("poor fit",))
    if warnings:
        sentences.append(f"Warnings: {'; '.join(text.rstrip('.') for text in warnings)}.")
    return {
        "name": _NAMES[table.file],
        "description": " ".join(sentences),
        "keywords": [{"name": "phrases", "values": ["Cosmic Rays", "Atmospheric Muons"]}],
        "data_file": table.file,
    }


def _parameters(record: FitRecord) -> _Table:
    names, items = list(record.parameters), list(record.parameters.values())
    titles = [f"{name} [{item.unit}]" if item.unit else name for name, item in record.parameters.items()]
    columns = [
        _variable("value", map(_estimate, items)),
        _variable("status", map(summary_blocks.status_words, items)),
    ]
    optional = {
        "68.3% interval, low end": [_end(item, 0) for item in items],
        "68.3% interval, high end": [_end(item, 1) for item in items],
        f"upper limit at {numbers.level(record.confidence_level)} CL": [item.upper_limit for item in items],
    }
    for error in record.errors_left_out:
        source = SOURCES[error.source]
        sense = f"shift with {source.remedy}" if source.remedy else "one sigma"
        optional[f"left out: {error.source} ({sense})"] = [error.sizes.get(name) for name in names]
    columns += [_variable(title, cells) for title, cells in optional.items() if any(cell is not None for cell in cells)]
    sentences = [
        "The fitted parameters, with their 68.3% profile intervals, which include the nuisances and the priors.",
        "An undetermined parameter has no value, only the limit or the ends of its interval that the data give.",
        *summary_blocks.errors_left_out(record),
        *record.conditions,
        *summary_blocks.on_bends(record),
    ]
    return _Table("parameters.yaml", sentences, [_variable("parameter", titles)], columns)


def _estimate(item: ParameterEstimate) -> dict[str, Any] | float | None:
    low, high = item.interval
    if item.status == "fixed":
        return item.value
    if item.status == "undetermined" or item.error is None or low is None or high is None:
        return None
    return _point(item.value, item.value - low, high - item.value, "total")


def _end(item: ParameterEstimate, side: int) -> float | None:
    """The bound of a parameter that has neither a value nor a limit to quote."""
    if _estimate(item) is not None or item.compatible_with_zero:
        return None
    return item.interval[side]


def _correlations(record: FitRecord) -> list[_Table]:
    covariance = record.covariance
    correlation = covariance.correlation
    free = [name for name in covariance.names if record.parameters[name].status != "fixed"]
    kept = [
        row
        for row, name in enumerate(covariance.names)
        if np.isfinite(correlation[row, row]) and record.parameters[name].status != "undetermined"
    ]
    if len(kept) < 2:
        raise InputError("fewer than two parameters have a parabolic error, so there are no correlations")
    names = [covariance.names[row] for row in kept]
    sentences = ["The correlations of the parameters, from the curvature of chi2 at its minimum."]
    others = [name for name in free if name not in names]
    if others:
        sentences.append(f"There are none for {listed(others)}, where a parabola would mislead.")
    sentences += summary_blocks.errors_left_out(record)
    values = _variable("correlation", correlation[np.ix_(kept, kept)].ravel())
    return [_Table("parameter_correlations.yaml", sentences, _pairs("parameter", names), [values])]


def _spectrum(record: FitRecord) -> list[_Table]:
    points = _spectrum_points(record)
    bounded = points.low < points.high
    if not bounded.any():
        raise InputError("the fit gives the spectrum no error, or no bound")
    energy_gev, flux = points.energy_gev[bounded], points.flux[bounded]
    errors = zip(flux, flux - points.low[bounded], points.high[bounded] - flux, strict=True)
    covariance = points.covariance[np.ix_(bounded, bounded)]
    covariance = (covariance + covariance.T) / 2  # where parameters are degenerate, rounding leaves it askew

    sentences = [_on_freedom(record), _on_rank(points.correlation[np.ix_(bounded, bounded)])]
    if not bounded.all():
        open_at = listed(map(numbers.energy, points.energy_gev[~bounded]))
        sentences.append(f"The data do not measure the flux at {open_at}.")
    if record.flux_to_quote is not None:
        where = numbers.energy(record.flux_to_quote.energy_gev)
        sentences += [f"At {where}: {line}" for line in summary_blocks.flux_errors_left_out(record)]
    unsized = [SOURCES[error.source].noun for error in record.errors_left_out if error.flux is None]
    if unsized:
        sentences.append(f"The errors leave out {listed(unsized)}, of unknown size.")
    sentences += record.conditions

    unit = summary_blocks.SPECTRUM_UNIT
    qualifiers = {"depth": "sea level", "cos_theta": 1, "errors": "correlated: see spectrum_covariance.yaml"}
    spectrum = _Table(
        "spectrum.yaml",
        ["The fitted flux of vertical muons of both charges at sea level, with its 68.3% intervals.", *sentences],
        [_variable("energy", energy_gev, "GeV")],
        [_variable("flux", [_point(*row, "total") for row in errors], unit, qualifiers)],
    )
    matrix = _Table(
        "spectrum_covariance.yaml",
        ["The covariance of the fluxes in the table Spectrum, from the curvature of chi2.", *sentences],
        _pairs("energy", energy_gev.tolist(), "GeV"),
        [_variable("covariance", covariance.ravel(), f"({unit})^2")],
    )
    return [spectrum, matrix]


def _spectrum_points(record: FitRecord) -> SpectrumPoints:
    """A fit of a fixed form keeps no points, since they say no more than its parameters. Here they are computed."""
    points = record.spectrum_points
    if points is None:
        is_linear = record.errors_propagate_linearly
        if not is_linear:
            record.require_spectrum()
        energy_gev = band.round_energies(record.energy_range_gev)
        points = band.spectrum_points(record.estimate, record.coordinate_covariance, is_linear, energy_gev)
    if points is None:
        raise InputError("the spectrum does not reach the vertical")
    return points


def _on_freedom(record: FitRecord) -> str:
    if record.floats_shape:
        return f"The spectrum was free to bend, within a shape error of {record.options.shape_error:g}."
    return (
        "These are values of the fitted form, and no measurements at single energies. Their errors hold only if "
        "nature follows that form, and are too small otherwise: a fit with `shape_error` measures the spectrum."
    )


def _on_rank(correlation: Array) -> str:
    """Say whether the covariance can be inverted."""
    if np.isnan(correlation).any():
        return "The errors are correlated. The covariance has no entry where a parabola would mislead."
    rank = int((np.linalg.eigvalsh(correlation) > _NO_VARIANCE).sum())
    if rank == len(correlation):
        return "The errors are correlated: use the covariance."
    return (
        f"The covariance is singular, or nearly so: the {len(correlation)} fluxes vary in only "
        f"{counted(rank, 'independent direction')}. Use it to propagate errors, and do not invert it for a chi2."
    )


def _depth_intensity(record: FitRecord) -> list[_Table]:
    """Each dataset is a column, which is empty at the depths of the others."""
    if not any(map(has_depth_intensity, record.datasets)):
        return []
    sets = intensity_points(record)
    depth_kmwe = np.concatenate([item.slant_depth_kmwe for item in sets])
    columns, start = [], 0
    for item in sets:
        cells: list[Any] = [None] * len(depth_kmwe)
        cells[start : start + len(item.row)] = _intensities(item)
        start += len(item.row)
        qualifiers = {"experiment": item.name, "medium": item.medium.name, "threshold": f"{item.threshold_gev:g} GeV"}
        columns.append(_variable("vertical intensity", cells, "cm-2 s-1 sr-1", qualifiers))
    sentences = [
        "The data, converted to the intensity of vertical muons at their slant depth.",
        model_statement(sets),
        "Those are given as 'sys,nuisances', which is correlated within a dataset.",
        *(f"Warning: {text}." for item in sets for text in item.warnings),
    ]
    return [_Table("depth_intensity.yaml", sentences, [_variable("slant depth", depth_kmwe, "km w.e.")], columns)]


def _intensities(item: IntensityPoints) -> list[dict[str, Any]]:
    points = []
    for intensity, below, above, share in zip(item.intensity, *item.bars, item.correlated_error, strict=True):
        point = _point(intensity, below, above, "uncorrelated")
        if share > 0:
            point["errors"].append({"symerror": share * abs(intensity), "label": "sys,nuisances"})
        points.append(point)
    return points


def _point(value: float, below: float, above: float, label: str) -> dict[str, Any]:
    return {"value": value, "errors": [{"asymerror": {"minus": -below, "plus": above}, "label": label}]}


def _pairs(name: str, labels: Sequence[Any], unit: str = "") -> list[Variable]:
    """The two axes of a matrix that is listed row by row."""
    rows = [label for label in labels for _ in labels]
    return [_variable(name, rows, unit), _variable(name, list(labels) * len(labels), unit)]


def _variable(name: str, cells: Iterable[Any], unit: str = "", qualifiers: dict[str, Any] | None = None) -> Variable:
    """A cell is a value, a point with its errors, or None or NaN where there is nothing to give."""
    variable: Variable = {"header": {"name": name, "units": unit} if unit else {"name": name}}
    if qualifiers:
        variable["qualifiers"] = [{"name": key, "value": value} for key, value in qualifiers.items()]
    variable["values"] = []
    for cell in cells:
        if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
            cell = _MISSING
        variable["values"].append(cell if isinstance(cell, dict) else {"value": cell})
    return variable


def _yaml(documents: Sequence[Any]) -> bytes:
    text = yaml.safe_dump_all(plain(documents), sort_keys=False, default_flow_style=False, width=120)
    return text.encode()
