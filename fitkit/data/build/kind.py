"""Decide what kind of measurement a table holds, and leave out the columns that this kind does not use."""

import re

from fitkit.inputs import units
from fitkit.data.headers.columns import Field
from fitkit.data.headers.columns import titles
from fitkit.data.options import LoadOptions
from fitkit.data.build.points import Rows
from fitkit.data.headers.titles import ANGLES
from fitkit.data.headers.titles import DEPTHS
from fitkit.data.headers.titles import ENERGIES


def decide_kind(points: Rows, own: LoadOptions) -> str:
    """Return one of the declarable kinds. `own` holds what the file and its TOML say."""
    value = value_field(points)
    _lone_edge_is_threshold(points)
    kind = points.options.kind or _inferred(points, value, own)
    if kind == "differential" and _at_sea_level(points, own):
        kind = "sea-level"
    elif kind == "differential" and not (points.options.kind or own.depth or points.having(*DEPTHS)):
        raise points.error(
            "this is a differential spectrum: say where, with --kind sea-level (or that key in its TOML "
            "file for a joint fit), or with --kind differential and --depth"
        )
    if (kind == "counts") != (value.role == "counts"):
        raise points.error(
            f"the column {points.label(value)} holds {value.role}, which does not fit --kind {kind}: "
            "change the kind, or rename the column with --columns"
        )
    _compare_with_title(points, value, kind)
    if kind in ("differential", "sea-level"):
        points.skip("threshold")
        if not points.having(*ENERGIES):
            raise points.error(f"no energy or momentum among {titles(points.table)}: give --columns energy=COLUMN")
    elif points.having(*ENERGIES):
        number = points.table.columns.index(points.having(*ENERGIES)[0].column) + 1
        raise points.error(
            f"the column {points.label(points.having(*ENERGIES)[0])} is an energy: give --kind sea-level or "
            f"--kind differential if the flux is per energy, --columns threshold={number} if it is the flux "
            f"above that energy, or --columns skip={number}"
        )
    if kind == "vertical" and points.having(*DEPTHS):
        points.skip(*ANGLES)
    return kind


def value_field(points: Rows) -> Field:
    """Return the column of fluxes or counts, and leave out what belongs to the other."""
    options = points.options
    for content in points.having("content"):  # a histogram with no title
        content.become("counts" if options.kind == "counts" or options.exposure is not None else "flux")
    flux, counts = points.one("flux"), points.one("counts")
    wanted = options.kind == "counts" or options.exposure is not None or options.response is not None
    if counts and flux:
        has_errors = points.having("error") or options.relative_error or options.covariance is not None
        wanted |= counts.chosen and not flux.chosen
        wanted |= bool(points.having("exposure")) and not (has_errors or flux.chosen or options.kind)
    if counts and (wanted or not flux):
        for field in points.having("error"):
            if field.column.meaning and not field.meaning.label:
                points.warn(f"counts have Poisson errors, so the column {points.label(field)} is ignored")
                field.become("skip")
        points.skip("flux")
        return counts
    if not flux:
        raise points.error(
            f"no flux or counts among the columns {titles(points.table)}: name it with --columns flux=COLUMN"
        )
    points.skip("counts", "exposure")
    return flux


def _compare_with_title(points: Rows, value: Field, kind: str) -> None:
    meaning, column = value.meaning, f"the column {points.label(value)}"
    if meaning.form == "formula":
        points.warn(f"{column} looks like a product or a ratio, but is read as a plain flux: check that it is one")
    elif meaning.equivalent and kind != "vertical-equivalent":
        points.warn(f"{column} says I(theta) cos(theta), but the kind is {kind}, so the cosine is not divided out")
    elif meaning.vertical and (
        kind == "angular" or (meaning.form and "vertical" not in kind and points.having(*ANGLES))
    ):
        points.warn(f"{column} says vertical, but is read as the flux at each angle")


def _lone_edge_is_threshold(points: Rows) -> None:
    energies = points.having(*ENERGIES)
    if len(energies) == 1 and energies[0].meaning.side == "low" and not points.having("threshold"):
        energies[0].become("threshold", side="")


def _inferred(points: Rows, value: Field, own: LoadOptions) -> str:
    if value.role == "counts":
        return "counts"
    unit = units.flux_unit(points.options.flux_unit or value.meaning.unit)
    surface_spectrum = points.having(*ENERGIES) and (points.options.depth is None or _at_sea_level(points, own))
    per_energy = unit.per_energy if unit else None
    if per_energy or (per_energy is None and (value.meaning.differential or surface_spectrum)):
        return "differential"
    has_angle = points.having(*ANGLES, "axis")
    if value.meaning.vertical and has_angle:
        raise points.error(
            f"the column {points.label(value)} is a vertical intensity, yet there are angles: give --kind "
            "vertical-equivalent if it is I(theta) cos(theta), or --kind vertical if it is the true one"
        )
    if value.meaning.vertical:
        return "vertical-equivalent" if value.meaning.equivalent else "vertical"
    if not has_angle and points.having(*DEPTHS):
        raise points.error(
            f"there are depths but no angle among {titles(points.table)}: give --kind vertical for "
            "true vertical intensities, --kind vertical-equivalent and --depth for I(theta) cos(theta), or "
            "name the angle with --columns cos_theta=COLUMN"
        )
    return "angular"


def _at_sea_level(points: Rows, own: LoadOptions) -> bool:
    depths = points.having(*DEPTHS)
    if depths and all(re.fullmatch(r"0[.,]?0*(?:[eE]\+?0+)?", str(cell)) for cell in depths[0].column.cells):
        return True
    return any(depth is not None and depth.number == 0 for depth in (own.depth, points.options.depth))
