"""The fluxes, in fitkit's unit."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.bins import Axis
from fitkit.data.assembling.energies import in_gev
from fitkit.data.cells.raw_table import Field
from fitkit.data.headers.meaning import ENERGIES
from fitkit.data.options import traits
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units
from fitkit.physics.particle_constants import MUON_MASS_GEV

_LARGEST_LOG10 = 100


def flux_factor(rows: Rows, field: Field, kind: str, energies: Axis) -> Array:
    """Return, for each row, the factor from the flux column to cm-2 s-1, per sr unless total, per GeV if a spectrum."""
    is_spectrum, power = traits(kind).differential, field.meaning.energy_power
    per_solid_angle = "cm-2 s-1" if traits(kind).all_angles else "cm-2 s-1 sr-1"
    default = f"{per_solid_angle} GeV{power - 1:g}" if is_spectrum else per_solid_angle
    if not field.meaning.unit:  # a unit that only the errors state is that of the flux too
        stated = [error.meaning.unit for error in rows.having("error") if units.flux_unit(error.meaning.unit)]
        stated = [unit for unit in stated if not units.is_bare_scale(unit)]
        field.become(field.role, unit=stated[0] if stated else "")
    unit, words = rows.unit(field, "flux_unit", units.flux_unit, default)
    scale, rest = units.split_scale(words)
    if scale > 1 and words.startswith(("x", "*")):
        raise rows.error(
            f"the title {field.label} leaves open whether its power of ten was applied to the flux or belongs to the "
            f'unit: give `flux_unit`, as in `flux_unit="{1 / scale:.0e} {rest.strip()}"` if it was applied'
        )
    says_energy = unit.energy_power is not None and bool(field.meaning.unit or rows.options.flux_unit)
    wanted_power = power - 1 if is_spectrum else 0
    if unit.per_steradian == traits(kind).all_angles or (
        says_energy and not np.isclose(unit.energy_power or 0, wanted_power)
    ):
        hint = ""
        if is_spectrum and not power and unit.energy_power:
            hint = (
                f'; if it is multiplied by the energy, give `columns="E^{unit.energy_power + 1:g} flux={field.number}"`'
            )
        raise rows.error(
            f"the flux in the column {field.label} is in {words}, but this kind of data needs a unit "
            f"like {default}: correct `flux_unit` or `kind`{hint}"
        )
    if is_spectrum and not says_energy:
        _require_gev(rows, per_solid_angle, wanted_power)
    how = f", in {words}" if unit.factor == 1 else f", in {words}, so times {unit.factor:g}"
    if not (power and is_spectrum):
        rows.note("flux", [field], how)
        return np.full(len(rows), unit.factor)
    rows.note("flux", [field], f"{how}, divided by the {rows.having(*ENERGIES)[0].role} to the power {power:g}")
    log_weights = power * np.log10(_weighting_gev(rows, energies))
    rows.refuse(abs(log_weights) > _LARGEST_LOG10, field, "is at an energy that is out of range: correct that")
    return unit.factor / 10**log_weights


def _require_gev(rows: Rows, per_solid_angle: str, power: float) -> None:
    for field in rows.having(*ENERGIES):
        factor, words = rows.unit(field, "energy_unit", units.energy_unit, "GeV")
        if factor != 1:
            choices = dict.fromkeys(["GeV", words.split()[-1].removesuffix("/c")])
            raise rows.error(
                f"the energies are in {words}, and the flux does not say per which energy it is: give "
                + " or ".join(f'`flux_unit="{per_solid_angle} {choice}{power:g}"`' for choice in choices)
            )


def _weighting_gev(rows: Rows, energies: Axis) -> Array:
    """Return the energy or momentum by a power of which the flux was multiplied."""
    if centre := rows.one(*ENERGIES):
        return in_gev(rows, centre)
    assert energies.low is not None
    assert energies.high is not None
    rows.warn(
        "the flux is divided by the power of the geometric middle of each bin: if another energy was used, "
        "add a column with it"
    )
    mass = MUON_MASS_GEV if rows.having("momentum") else 0.0
    return np.sqrt(np.sqrt(energies.low**2 - mass**2) * np.sqrt(energies.high**2 - mass**2))
