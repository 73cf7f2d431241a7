"""The measured values: fluxes, or counts and their exposure."""

import re

import numpy as np

from fitkit.checks import Array
from fitkit.inputs import units
from fitkit.data.headers.columns import Field
from fitkit.data.options import Quantity
from fitkit.data.build.points import Rows
from fitkit.data.readers.raw_table import quoted

_SCALE = re.compile(r"(?i)(?:units? of|scaled by|multiplied by|divided by|[x×*]\s?(?=10))\s*\d\S*")


def flux_factor(points: Rows, field: Field, differential: bool) -> float:
    """Return the factor from the flux column to cm-2 s-1 sr-1, per GeV if differential."""
    default = "cm-2 s-1 sr-1" + " GeV-1" * differential
    if not field.meaning.unit:  # a unit that only the errors state is that of the flux too
        stated = [error.meaning.unit for error in points.having("error") if units.flux_unit(error.meaning.unit)]
        field.become(field.role, unit=stated[0] if stated else "")
    unit, words = points.unit(field, "flux_unit", units.flux_unit, default)
    if unit.per_energy not in (None, differential):
        raise points.error(
            f"the flux in the column {points.label(field)} is in {words}, but this kind of data needs a unit "
            f"like {default}: correct --flux-unit or --kind"
        )
    if differential and not (unit.per_energy and (field.meaning.unit or points.options.flux_unit)):
        energies = points.having("energy", "momentum")
        if any(points.unit(item, "energy_unit", units.energy_unit, "GeV")[0] != 1 for item in energies):
            raise points.error(
                "the energies are not in GeV, and the flux does not say per which energy it is: give "
                "--flux-unit 'cm-2 s-1 sr-1 GeV-1' or --flux-unit 'cm-2 s-1 sr-1 TeV-1'"
            )
    if not (field.meaning.unit or points.options.flux_unit) and (scale := _SCALE.search(points.table.preamble)):
        points.warn(f"the file's text says {quoted(scale[0])}, which is not applied: see --flux-unit")
    points.note("flux", [field], f", in {words}" + f", so times {unit.factor:g}" * (unit.factor != 1))
    return unit.factor


def read_counts(points: Rows, field: Field) -> Array:
    """Return whole numbers of events."""
    counts = points.values(field)
    points.refuse(
        (counts < 0) | (abs(counts - np.round(counts)) > 1e-9),
        field,
        "is not a whole number of events: give raw counts, or a flux with errors for weighted events",
    )
    points.note("counts", [field])
    return np.round(counts)


def read_exposure(points: Rows) -> Array:
    """Return the exposure of each bin in cm2 s sr."""
    field, given = points.one("exposure"), points.options.exposure
    if given is None:
        if field is None:
            raise points.error("counts need area x time x solid angle: add a column exposure, or give --exposure")
        factor, words = points.unit(field, "exposure_unit", units.exposure_unit, "cm2 s sr")
        points.refuse(points.values(field) <= 0, field, "is no exposure: correct it, or remove the row")
        points.note("exposure", [field], f", in {words}")
        return points.values(field) * factor
    if field:
        points.warn(f"the exposure option overrides the column {points.label(field)}")
    if isinstance(given, Quantity):
        exposure = given.number * (units.exposure_unit(given.unit) or 1.0)
        points.understood.append(f"exposure: {exposure:g} cm2 s sr in every bin")
        return np.full(len(points), exposure)
    if given.shape != points.table.lines.shape:
        raise points.error(f"the exposure has {given.size} values: give one for each of {len(points.table.lines)} rows")
    points.understood.append("exposure: as given for each bin, in cm2 s sr")
    return given[points.rows]
