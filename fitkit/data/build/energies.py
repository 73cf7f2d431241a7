"""The threshold of an integral flux, and the energies of a differential one."""

import re

import numpy as np

from fitkit.checks import Array
from fitkit.inputs import units
from fitkit.data.build.bins import Axis
from fitkit.data.build.bins import read_axis
from fitkit.data.headers.columns import Field
from fitkit.data.options import Quantity
from fitkit.data.build.points import Rows
from fitkit.data.headers.titles import ENERGIES
from fitkit.physics.particle_constants import MUON_MASS_GEV

DEFAULT_THRESHOLD_GEV = 10.0


def read_energies(points: Rows) -> tuple[Axis, Array]:
    """Return the energies in GeV, and dp/dE if the table has momenta, which makes its flux one per energy."""

    def convert(field: Field) -> Array:
        values = _gev(points, field)
        return np.hypot(values, MUON_MASS_GEV) if field.role == "momentum" else values

    axis = read_axis(points, ENERGIES, convert)
    fields = points.having(*ENERGIES)
    _, words = points.unit(fields[0], "energy_unit", units.energy_unit, "GeV")
    points.note(fields[0].role, fields, f", in {words}" + ", in bins" * (axis.low is not None))
    if axis.field is None or axis.field.role != "momentum":
        return axis, np.ones(len(points))
    points.refuse(axis.centre < 1.001 * MUON_MASS_GEV, axis.field, "is nearly at rest: check --energy-unit")
    return axis, 1 / np.sqrt(1 - (MUON_MASS_GEV / axis.centre) ** 2)


def read_threshold(points: Rows, value: Field) -> Axis:
    """Return the threshold of each point in GeV."""
    options, fields = points.options, points.having("threshold")
    given, origin = options.threshold, options.origin.get("threshold")
    if fields and not options.explicit("threshold"):
        if given is not None:
            points.warn(f"the threshold in {origin} is not used, since the table has a column of them")
        _, words = points.unit(fields[0], "energy_unit", units.energy_unit, "GeV")
        points.note("threshold", fields[:1], f", in {words}")
        return Axis(_gev(points, fields[0]))
    if fields:
        points.warn(f"--threshold overrides the column {points.label(fields[0])}")
    if given is None and (above := re.fullmatch(r"([\d.]+(?:e[+-]?\d+)?)\s*(\w+)", value.meaning.above)):
        given, origin = Quantity(float(above[1]), above[2]), "the flux's title"
    if given is None:
        points.understood.append(f"threshold: {DEFAULT_THRESHOLD_GEV:g} GeV (the default)")
        text = f"{points.table.preamble} {value.column.title}"
        if re.search(r"thresh|порог|[\d\[]\s*[GT]eV", text, re.IGNORECASE):
            points.warn("the file's text mentions an energy, but the default threshold is used: give --threshold")
        return Axis(np.full(len(points), DEFAULT_THRESHOLD_GEV))
    if not (given.unit or fields) and units.energy_unit(options.energy_unit or "GeV") != 1:
        raise points.error(
            "--energy-unit is for a column of energies, and there is none: give the threshold "
            f"with its unit, as in --threshold {given.number:g}{options.energy_unit}"
        )
    threshold_gev = given.number * (units.energy_unit(given.unit) or 1.0)
    origin = "" if options.explicit("threshold") else f", from {origin}"
    points.understood.append(f"threshold: {threshold_gev:g} GeV{origin}")
    return Axis(np.full(len(points), threshold_gev))


def _gev(points: Rows, field: Field) -> Array:
    factor, _ = points.unit(field, "energy_unit", units.energy_unit, "GeV")
    points.refuse(points.values(field) <= 0, field, "is no energy: it must be above zero")
    return points.values(field) * factor
