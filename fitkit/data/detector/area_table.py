"""The long table of an effective area."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.detector.variables import Variable, area_factor, variable
from fitkit.data.effective_area import EffectiveArea
from fitkit.data.numeric_table import NumericColumn, NumericTable, quoted
from fitkit.errors import InputError

_COLUMNS = "bin, cos_low, cos_high, area_m2, and if you have them energy_low, energy_high and area_error_m2"
_AREA_NAMES = ("area", "effective_area", "a_eff", "aeff")
_ERROR_NAMES = tuple(f"{name}_{word}" for name in _AREA_NAMES for word in ("error", "err"))


def area_from_table(table: NumericTable, bin_count: int | None) -> tuple[EffectiveArea, list[str]]:
    """Return the area and the table's warnings. Every column must be known, as any other could change the answer."""
    number, area, error = table.find("bin"), table.find(*_AREA_NAMES), table.find(*_ERROR_NAMES)
    edges: dict[tuple[str, str], tuple[NumericColumn, Variable]] = {}
    for column in table.columns:
        if column in (number, area, error):
            continue
        meaning = variable(column.title)
        key = ("energy" if meaning.is_energy else "direction", meaning.side)
        if not (meaning.quantity and meaning.side) or meaning.is_observed or key in edges:
            raise InputError(
                f"{table.source}: the column {quoted(column.title)} has no place in an effective area: title the "
                f"columns {_COLUMNS}, and remove any other"
            )
        edges[key] = column, meaning
    wanted = {(what, side) for what in ("direction", *(what for what, _ in edges)) for side in ("low", "high")}
    if number is None or area is None or wanted != set(edges):
        raise InputError(f"{table.source} lacks a column: an effective area has {_COLUMNS}")

    def filled(column: NumericColumn, infinite: bool = False) -> Array:
        values = table.values(column, infinite=infinite)
        table.refuse(np.isnan(values), column, "is no number: fill it in, or remove the row")
        return values

    def edge(what: str, side: str) -> Array:
        column, meaning = edges[what, side]
        return meaning.converted(filled(column, (what, side) == ("energy", "high")), table.source)

    def in_m2(column: NumericColumn) -> Array:
        factor = area_factor(column.unit)
        if factor is None:
            raise InputError(f"{table.source}: {quoted(column.title)} has no unit of area: title it {column.name}_m2")
        return factor * filled(column)

    def place(cell: int) -> str:
        return f"{table.source}, line {table.lines[cell]}"

    low, high = edge("direction", "low"), edge("direction", "high")
    if edges["direction", "low"][1].quantity == "zenith":
        low, high = high, low
    has_energies = ("energy", "low") in edges
    if has_energies and (edges["energy", "low"][1].factor or 1) != (edges["energy", "high"][1].factor or 1):
        raise InputError(f"{table.source}: the two edges of the energy have different units: give both the same")
    made = EffectiveArea(
        bin=filled(number),  # type: ignore[arg-type]
        cos_low=low,
        cos_high=high,
        energy_low_gev=edge("energy", "low") if has_energies else None,
        energy_high_gev=edge("energy", "high") if has_energies else None,
        area_m2=in_m2(area),
        area_error_m2=None if error is None else in_m2(error),
        place=place,
    )
    made.require_bins(bin_count, place, table.source)
    return made, table.unused(*table.columns)
