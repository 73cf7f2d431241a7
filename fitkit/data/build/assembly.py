"""Make a dataset of a table, whatever format it came from."""

import re
from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.data.build.angles import read_cosines
from fitkit.data.build.bins import Axis
from fitkit.data.build.bins import refuse_overlaps
from fitkit.data.headers.columns import Field
from fitkit.data.dataset import Dataset
from fitkit.data.build.depths import Paths
from fitkit.data.build.depths import read_paths
from fitkit.data.build.edges import adopt_edges
from fitkit.data.build.energies import read_energies
from fitkit.data.build.energies import read_threshold
from fitkit.data.build.error_sources import Source
from fitkit.data.build.error_sources import error_sources
from fitkit.data.build.kind import decide_kind
from fitkit.data.build.matrices import read_matrix
from fitkit.data.options import LoadOptions
from fitkit.data.build.plausibility import doubts
from fitkit.data.build.points import Rows
from fitkit.data.readers.raw_table import RawTable
from fitkit.data.build.uncertainties import correlated_errors
from fitkit.data.build.uncertainties import error_bars
from fitkit.data.build.uncertainties import read_shifts
from fitkit.data.build.values import flux_factor
from fitkit.data.build.values import read_counts
from fitkit.data.build.values import read_exposure
from fitkit.physics.media import Medium
from fitkit.physics.media import get_medium


def assemble(table: RawTable, given: LoadOptions, own: LoadOptions, name: str) -> Dataset:
    """Read a table under the caller's options, which override those of the file and its TOML."""
    options = given.over(own)
    points = Rows(table, options)
    adopt_edges(points)
    kind = decide_kind(points, own)
    value = points.having("flux", "counts")[0]
    sources = error_sources(points)
    bars = [field for source in sources if not source.correlated for field in source.sides.values()]
    may_lack_bars = options.relative_error is not None or options.covariance is not None or kind == "counts"
    points.read_rows(optional=bars if may_lack_bars else [])

    at_sea_level = kind == "sea-level"
    differential = at_sea_level or kind == "differential"
    medium = get_medium("water") if at_sea_level else options.medium or get_medium("water")
    points.understood.append(f"{len(points)} points, {kind}")
    cosines = read_cosines(points)
    paths = read_paths(points, kind, cosines, medium)
    energies, jacobian = read_energies(points) if differential else (read_threshold(points, value), 1.0)
    _refuse_overlaps(points, cosines, energies, paths)
    if kind == "counts":
        measurement = _counts(points, value, sources)
    else:
        factor = np.full(len(points), flux_factor(points, value, differential)) * jacobian
        if kind == "vertical-equivalent":
            points.refuse(paths.cos_theta == 0, value, "is horizontal, where I cos(theta) is zero: remove the row")
            factor /= paths.cos_theta
        measurement = _fluxes(points, value, sources, factor)
    if not at_sea_level:
        _note_medium(points, medium)
    unused = ("depth", "threshold", "medium", "depth_error") if at_sea_level else ("threshold",) * differential
    if flags := [key.replace("_", " ") for key in unused if given.explicit(key) and given.depth != (0, "")]:
        points.understood.append(f"not applied to this spectrum: the {', '.join(flags)} given")
    points.note_ignored()
    dataset = Dataset(
        name=table.source,  # so that its own checks name the file
        kind="differential" if differential else kind,
        cos_theta=paths.cos_theta,
        cos_low=cosines.low if cosines else None,
        cos_high=cosines.high if cosines else None,
        slant_depth_kmwe=paths.slant_kmwe,
        depth_kmwe=paths.depth_kmwe,
        surface=paths.surface,
        energy_gev=energies.centre,
        energy_low_gev=energies.low,
        energy_high_gev=energies.high,
        medium=medium,
        norm_error=options.norm_error or 0.0,
        depth_error=0.0 if at_sea_level else options.depth_error or 0.0,
        credit=options.credit or "",
        assumptions=options.assumptions or (),
        understood=tuple(points.understood),
        **measurement,
    )
    return dataset.replace(
        name=name, warnings=[f"{name}: {message}" for message in (*points.warnings, *doubts(dataset))]
    )


def _refuse_overlaps(points: Rows, cosines: Axis | None, energies: Axis, paths: Paths) -> None:
    depths = [] if paths.vertical_kmwe is None else [paths.vertical_kmwe]
    if cosines:
        refuse_overlaps(points, cosines, [energies.middle, *depths])
    angles = cosines.middle if cosines else paths.cos_theta
    refuse_overlaps(points, energies, [angles, paths.slant_kmwe])


def _counts(points: Rows, value: Field, sources: list[Source]) -> dict[str, Any]:
    options = points.options
    if options.covariance is not None:
        raise points.error("counts have Poisson errors: leave out --covariance")
    bars = [field for source in sources if not source.correlated for field in source.sides.values()]
    if bars or options.relative_error:
        what = f"the column {points.label(bars[0])}" if bars else "--relative-error"
        points.warn(f"counts have Poisson errors, so {what} is not used")
    counts = read_counts(points, value)
    shifts = read_shifts(points, [source for source in sources if source.correlated], value)
    if options.response is not None and len(points) < len(points.table.lines):
        points.warn("muons that the response moves out of a dropped bin into the others are left out of the model")
    return {
        "value": counts,
        "exposure_cm2_s_sr": read_exposure(points),
        "response": None if options.response is None else read_matrix(points, "response"),
        "correlated_errors": correlated_errors(points, shifts, value),
    }


def _fluxes(points: Rows, value: Field, sources: list[Source], factor: Array) -> dict[str, Any]:
    options = points.options
    if options.exposure is not None or options.response is not None:
        raise points.error(
            f"--exposure and --response are for event counts, and {points.label(value)} is a "
            "flux: leave them out, or give --columns counts=COLUMN"
        )
    shifts = read_shifts(points, sources, value)
    correlated = correlated_errors(points, shifts, value)
    measurement = {"value": points.values(value) * factor, "correlated_errors": correlated}
    if options.covariance is None:
        low, high = error_bars(points, shifts, value)
        return {**measurement, "error_low": low * factor, "error_high": high * factor}
    covariance = read_matrix(points, "covariance")
    variance = np.diag(covariance)
    if np.allclose(variance, 1, rtol=0, atol=1e-9):
        raise points.error("the covariance has ones on its diagonal, as correlations do: multiply by the errors")
    if correlated:
        points.warn("the labelled errors are added to the covariance: if it includes them, give --correlated none")
    for source, (down, up) in shifts.items():
        if not source.correlated:
            points.note("replaced by the covariance", list(source.sides.values()))
            if (variance < 0.8 * np.minimum(down**2, up**2)).any():
                points.warn("the covariance replaces the error bars but is smaller: it must include them")
    return {**measurement, "covariance": covariance * np.outer(factor, factor)}


def _note_medium(points: Rows, medium: Medium) -> None:
    origin = points.options.origin.get("medium")
    words = " (the default)" if origin is None else "" if points.options.explicit("medium") else f", from {origin}"
    points.understood.append(f"medium: {medium.name}{words}")
    named = re.search(r"\b(?:ice|rock|sea.?water)\b", points.table.preamble, re.IGNORECASE)
    if origin is None and named:
        points.warn(f"the file's text mentions {named[0]}, but the default medium, water, is used: give --medium")
