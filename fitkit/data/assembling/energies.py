"""The threshold of an integral flux, and the energies of a differential one."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.bins import Axis, read_axis
from fitkit.data.cells.raw_table import Field
from fitkit.data.headers.meaning import ENERGIES
from fitkit.data.tables.conversions import to_gev
from fitkit.data.tables.rows import Rows
from fitkit.inputs import quantities, units
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.particle_constants import MUON_MASS_GEV

_LARGEST_LOGARITHM = 50
_NEARLY_AT_REST_GEV = 1.001 * MUON_MASS_GEV


def read_energies(rows: Rows) -> tuple[Axis, Array]:
    """Return the energies in GeV, and dp/dE if the table has momenta, which makes its flux one per energy."""

    def convert(field: Field) -> Array:
        values = in_gev(rows, field)
        return np.hypot(values, MUON_MASS_GEV) if field.role == "momentum" else values

    axis = read_axis(rows, ENERGIES, convert)
    fields = rows.having(*ENERGIES)
    _note(rows, fields[0].role, fields, "" if axis.low is None else ", in bins")
    if axis.field is None or axis.field.role != "momentum":
        return axis, np.ones(len(rows))
    rows.refuse(axis.centre < _NEARLY_AT_REST_GEV, axis.field, "is nearly at rest: check `energy_unit`")
    return axis, 1 / np.sqrt(1 - (MUON_MASS_GEV / axis.centre) ** 2)


def read_threshold(rows: Rows, value: Field) -> tuple[Axis, bool]:
    """Return the threshold of each point in GeV, and whether it is only assumed."""
    options, field = rows.options, rows.one("threshold")
    given, is_assumed = options.threshold, options.is_assumed("threshold")
    if field and not options.explicit("threshold"):
        if given is not None:
            rows.warn(
                f"the threshold in {options.origin['threshold']} is not used, since the table has a column of them"
            )
        _note(rows, "threshold", [field])
        return Axis(in_gev(rows, field)), is_assumed
    if field:
        rows.warn(f"`threshold` overrides the column {field.label}")
        field.become("skip")
    elif given and not given.has_unit and units.energy_unit(options.energy_unit or "GeV") != 1:
        raise rows.error(
            "`energy_unit` is for a column of energies, and there is none: leave it out, and give the threshold "
            f'with its unit, as in `threshold="{given.number:g}{options.energy_unit}"`'
        )
    threshold_gev, whence = given.number if given else DEFAULT_THRESHOLD_GEV, options.whence("threshold")
    if value.meaning.above:
        titled_gev = float(quantities.energy_gev(f"the threshold in {value.label}", value.meaning.above))
        if given is None:
            threshold_gev, whence = titled_gev, ", from the flux's title"
        elif not np.isclose(titled_gev, threshold_gev):
            rows.warn(f"the title {value.label} has another threshold than the {threshold_gev:g} GeV that is used")
    elif given is None:
        is_assumed = True
    rows.understood.append(f"threshold: {threshold_gev:g} GeV{whence}")
    return Axis(np.full(len(rows), threshold_gev)), is_assumed


def in_gev(rows: Rows, field: Field) -> Array:
    """Return a column of energies or momenta, or of their logarithms, in GeV."""
    values = rows.values(field)
    if field.meaning.function:
        rows.refuse(abs(values) > _LARGEST_LOGARITHM, field, "is too large for a logarithm: correct the title")
    else:
        rows.refuse(values <= 0, field, "is no energy: it must be above zero")
    return to_gev(rows, field)


def _note(rows: Rows, what: str, fields: list[Field], how: str = "") -> None:
    _, words = rows.unit(fields[0], "energy_unit", units.energy_unit, "GeV")
    function = fields[0].meaning.function
    rows.note(what, fields, f", as {function} of {words}{how}" if function else f", in {words}{how}")
