"""Decide what kind of measurement a table holds, and which column holds it."""

import re

from fitkit.data.assembling.error_sources import error_sources
from fitkit.data.cells.raw_table import Field
from fitkit.data.headers.meaning import ANGLES, DEPTHS, ENERGIES
from fitkit.data.options import SEA_LEVEL, LoadOptions, traits
from fitkit.data.tables.rows import Rows
from fitkit.inputs import units


def decide_kind(rows: Rows, own: LoadOptions) -> tuple[str, Field]:
    """Return one of the declarable kinds, and the field of the values. `own` is what the file and its TOML say."""
    value = _value_field(rows)
    _assign_errors_in_cells(rows, value)
    energies = rows.having(*ENERGIES)
    if value.role == "rate":
        return _kind_of_rates(rows, value), value
    if rows.options.effective_area is not None:
        if rows.options.kind not in (None, "counts", "rate"):
            raise rows.error("an `effective_area` is for counts or rates: leave it out, or change `kind`")
        return _require_fit(rows, value, rows.options.kind or "counts"), value
    if len(energies) == 1 and energies[0].meaning.side == "low" and not rows.having("threshold"):
        energies.pop().become("threshold", side="")
    kind = rows.options.kind or _inferred(rows, value, own)
    if kind == "differential" and _at_sea_level(rows, own):
        kind = SEA_LEVEL
    elif kind == "differential" and not (rows.options.kind or own.depth or rows.having(*DEPTHS)):
        raise rows.error(
            'this is a differential spectrum: say where, with `kind="sea-level"` (or that key in its TOML '
            'file for a joint fit), or with `kind="differential"` and `depth`'
        )
    _require_fit(rows, value, kind)
    _compare_with_title(rows, value, kind)
    if traits(kind).differential:
        rows.skip("threshold")
        if not energies:
            raise rows.error(f'no energy or momentum among {rows.table.titles()}: give `columns="energy=COLUMN"`')
    elif energies:
        number = energies[0].number
        spectrum = '`kind="sea-level"` or `kind="differential"` if the flux is per energy'
        raise rows.error(
            f"the column {energies[0].label} is an energy: give "
            f"{'`effective_area` if these are its bins' if traits(kind).counts else spectrum}, "
            f'`columns="threshold={number}"` if the muons are those above it, or `columns="skip={number}"`'
        )
    if kind == "vertical" and rows.having(*DEPTHS):
        rows.skip(*ANGLES, "azimuth")
    return kind, value


def _kind_of_rates(rows: Rows, value: Field) -> str:
    """Rates with no error bars are the counts of their live time."""
    options = rows.options
    if options.kind not in (None, "counts", "rate"):
        raise rows.error(
            f'the column {value.label} is a rate: leave out `kind`, or give `columns="flux={value.number}"`'
        )
    has_bars = any(not source.correlated for source in error_sources(rows))
    if options.kind or has_bars or options.relative_error is not None or options.covariance is not None:
        return options.kind or "rate"
    return "counts"


def _rate_field(rows: Rows) -> Field | None:
    """Return a column of rates if it is the measurement. Rates and live times mean nothing without an area."""
    options, rate, counts = rows.options, rows.one("rate"), rows.one("counts")
    if options.effective_area is None:
        if rate and not rows.having("flux", "counts", "content"):
            raise rows.error(
                f"no flux or counts among the columns {rows.table.titles()}: for the rate {rate.label} give the "
                f'detector\'s `effective_area`, or if it is a flux, `columns="flux={rate.number}"`'
            )
        for field in rows.having("rate", "livetime"):
            field.become("")
        return None
    if options.kind == "rate" and not (rate or counts or rows.having("flux")):
        for content in rows.having("content"):  # a histogram with no title
            content.become("rate")
        return rows.one("rate")
    has_time = options.livetime is not None or bool(rows.having("livetime"))
    if rate and (not counts or rate.chosen or options.kind == "rate" or not (has_time or counts.chosen)):
        rows.skip("counts", "flux")
        return rate
    rows.skip("rate")
    return None


def _require_fit(rows: Rows, value: Field, kind: str) -> str:
    if traits(kind).counts != (value.role == "counts") or kind == "rate":
        raise rows.error(
            f'the column {value.label} holds {value.role}, which does not fit `kind="{kind}"`: '
            "change the kind, or rename the column with `columns`"
        )
    return kind


def _value_field(rows: Rows) -> Field:
    """Return the column of fluxes, counts or rates, and leave out what belongs to the others."""
    options, rate = rows.options, _rate_field(rows)
    if rate:
        return rate
    for_counts = (options.exposure, options.response, options.effective_area)
    wants_counts = traits(options.kind or "angular").counts or any(option is not None for option in for_counts)
    for content in rows.having("content"):  # a histogram with no title
        content.become("counts" if wants_counts else "flux")
    flux, counts = rows.one("flux"), rows.one("counts")
    if counts and flux:
        has_errors = rows.having("error") or options.relative_error or options.covariance is not None
        wants_counts |= counts.chosen and not flux.chosen
        wants_counts |= bool(rows.having("exposure")) and not (has_errors or flux.chosen or options.kind)
    if counts and (wants_counts or not flux):
        rows.skip("flux")
        return counts
    if not flux:
        raise rows.error(
            f'no flux or counts among the columns {rows.table.titles()}: name it with `columns="flux=COLUMN"`'
        )
    if wants_counts and not options.kind:
        raise rows.error(
            f"`exposure`, `response` and `effective_area` are for event counts, and {flux.label} is a flux: "
            f'leave them out, or give `columns="counts={flux.number}"`'
        )
    rows.skip("counts", "exposure")
    return flux


def _assign_errors_in_cells(rows: Rows, value: Field) -> None:
    """The b of `a ± b` is an error of the measurement only if a is the measurement."""
    for field in rows.having("error"):
        if field.parent and field.parent is not value:
            is_background = field.parent.role == "background" and not (field.meaning.side or field.meaning.label)
            field.become("background_error" if is_background else "")


def _says_total(rows: Rows, value: Field) -> bool:
    """Beside angles, `total flux` may only be a sum over charges or sources."""
    unit = units.flux_unit(rows.options.flux_unit or value.meaning.unit)
    if unit and unit.per_steradian is not None:
        return not unit.per_steradian and not rows.one(*ANGLES, "axis")
    has_angles = rows.one(*ANGLES, "axis") or len(rows.having(*ANGLES)) > 1 or rows.options.cos_theta
    return value.meaning.total and not has_angles


def _compare_with_title(rows: Rows, value: Field, kind: str) -> None:
    meaning, column, measures = value.meaning, f"the column {value.label}", traits(kind)
    if not (measures.all_angles or measures.counts or measures.differential) and _says_total(rows, value):
        raise rows.error(
            f'{column} is a flux over all angles, which `kind="{kind}"` is not: give `kind="total"`, or '
            '`flux_unit="cm-2 s-1 sr-1"` if it is one per steradian'
        )
    is_weighted = bool(meaning.energy_power) and not traits(kind).differential
    if is_weighted and not value.chosen:
        raise rows.error(f"{column} is no flux but a product, and there are no energies to divide by: add a column")
    if meaning.form == "formula" or is_weighted:
        rows.warn(f"{column} looks like a product or a ratio, but is read as a plain flux: check that it is one")
    elif "integral" in meaning.stem and traits(kind).differential:
        raise rows.error(f"{column} is an integral flux by its title, but is read per energy: correct one of them")
    elif meaning.equivalent and not traits(kind).times_cosine:
        rows.warn(f"{column} says I(theta) cos(theta), but the kind is {kind}, so the cosine is not divided out")
    elif meaning.vertical and traits(kind).all_angles:
        rows.warn(f"{column} says vertical, but is read as the flux over all angles")
    elif meaning.vertical and (kind == "angular" or (meaning.form and "vertical" not in kind and rows.having(*ANGLES))):
        rows.warn(f"{column} says vertical, but is read as the flux at each angle")


def _inferred(rows: Rows, value: Field, own: LoadOptions) -> str:
    if value.role == "counts":
        return "counts"
    options, meaning = rows.options, value.meaning
    unit = units.flux_unit(options.flux_unit or meaning.unit)
    if unit and unit.energy_power is not None and not meaning.energy_power:
        is_spectrum = unit.energy_power != 0
    else:
        is_surface_spectrum = options.depth is None or _at_sea_level(rows, own) or meaning.energy_power
        is_spectrum = bool(meaning.differential or (rows.having(*ENERGIES) and is_surface_spectrum))
    if is_spectrum:
        return "differential"
    has_angle = rows.having(*ANGLES, "axis") or options.cos_theta
    if _says_total(rows, value) or (not has_angle and (options.aperture or options.overburden is not None)):
        return "total"
    if meaning.vertical and has_angle:
        raise rows.error(
            f"the column {value.label} is a vertical intensity, yet there are angles: give "
            '`kind="vertical-equivalent"` if it is I(theta) cos(theta), or `kind="vertical"` if it is the true one'
        )
    if meaning.vertical:
        return "vertical-equivalent" if meaning.equivalent else "vertical"
    if not has_angle and rows.having(*DEPTHS):
        raise rows.error(
            f'there are depths but no angle among {rows.table.titles()}: give `kind="total"` for fluxes over all '
            'angles (per cm2 s), `kind="vertical"` for vertical intensities (per cm2 s sr), '
            '`kind="vertical-equivalent"` and `depth` for I(theta) cos(theta), or the angle as `cos_theta`'
        )
    return "angular"


def _at_sea_level(rows: Rows, own: LoadOptions) -> bool:
    depths = rows.having(*DEPTHS)
    if depths and all(re.fullmatch(r"0[.,]?0*(?:[eE]\+?0+)?", str(cell)) for cell in depths[0].column.cells):
        return True
    return any(depth is not None and depth.number == 0 for depth in (own.depth, rows.options.depth))
