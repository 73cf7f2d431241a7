"""Make a dataset of a table, whatever format it came from.

The columns are read here, one quantity after another. What the options alone decide is in setting.py.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.data.assembling.angles import read_azimuths, read_cosines, read_cut
from fitkit.data.assembling.bins import Axis, refuse_overlaps
from fitkit.data.assembling.depths import read_paths
from fitkit.data.assembling.detector import mark_bin_labels, read_area
from fitkit.data.assembling.energies import read_energies, read_threshold
from fitkit.data.assembling.error_sources import Source, error_sources
from fitkit.data.assembling.kind import decide_kind
from fitkit.data.assembling.measured import counts_of_rates, read_counts, read_fluxes, read_rates
from fitkit.data.assembling.plausibility import check_errors, check_fluxes
from fitkit.data.assembling.setting import Paths, make_dataset, medium_of
from fitkit.data.assembling.sky import placed_in_sky
from fitkit.data.assembling.statements import check_statements
from fitkit.data.assembling.values import flux_factor
from fitkit.data.attributes import MAX_POINTS
from fitkit.data.cells.raw_table import Field, RawTable
from fitkit.data.dataset import Dataset
from fitkit.data.detector.events import EVENTS
from fitkit.data.effective_area import EffectiveArea
from fitkit.data.idle_options import IDLE_OPTIONS
from fitkit.data.options import OPTIONS, SEA_LEVEL, LoadOptions, traits
from fitkit.data.tables.leftovers import account_for_the_rest
from fitkit.data.tables.roles import assign_roles
from fitkit.data.tables.rows import Rows
from fitkit.errors import InputError
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.text import counted, listed


def assemble(table: RawTable, options: LoadOptions, own: LoadOptions, name: str) -> Dataset:
    """Read a table under `options`, of which `own` are those that the file and its TOML give."""
    if len(table.lines) > MAX_POINTS:
        raise InputError(f"{table.source} has {len(table.lines):,} points, over the limit of {MAX_POINTS:,}: bin them")
    rows = Rows(table, options, assign_roles(table, _for_the_data(options)))
    kind, value = decide_kind(rows, own)
    if options.effective_area is not None:
        mark_bin_labels(rows)
    sources = error_sources(rows)
    bars = [field for source in sources if not source.correlated for field in source.sides.values()]
    may_lack_bars = options.relative_error is not None or options.covariance is not None or traits(kind).counts
    rows.read(value, optional=bars if may_lack_bars else [])
    rows.understood.insert(0, f"{counted(len(rows), 'point')}, {kind}")

    area, cosines, bin_columns = _directions(rows, kind)
    azimuths = read_azimuths(rows)
    paths = read_paths(rows, kind, cosines, medium_of(options))
    energies, jacobian, threshold_assumed = _energies(rows, kind, value, area)
    if area is None and not traits(kind).all_angles:
        _refuse_overlaps(rows, cosines, energies, paths, azimuths)
    measured = _measured(rows, kind, value, sources, paths, energies, jacobian)
    dataset = make_dataset(
        options,
        kind,
        paths,
        cosines,
        energies,
        name=table.source,  # so that its own checks name the file
        azimuth_deg=azimuths,
        bin_columns=bin_columns,
        effective_area=area,
        threshold_assumed=threshold_assumed,
        kind_assumed=options.is_assumed("kind"),
        origin=table.origin,
        credit=options.credit or "",
        assumptions=rows.options.assumptions or (),
        **measured,
        **_multiplicity(rows, kind),
    )
    dataset = placed_in_sky(rows, dataset)
    paths = paths._replace(slant_kmwe=dataset.slant_depth_kmwe)
    _note_setting(rows, kind, dataset)
    _check_plausible(rows, kind, value, paths, dataset)
    account_for_the_rest(rows)
    check_statements(rows, value, kind, paths, dataset.energy_gev)
    warnings = [Caveat("data", text).about(name) for text in rows.warnings]
    return dataset.replace(name=name, understood=rows.understood, warnings=warnings)


def _for_the_data(options: LoadOptions) -> LoadOptions:
    """The pairs of `columns` that name a column of simulated events are left to the effective area."""
    if options.effective_area is None:
        return options
    return replace(options, columns=EVENTS.split_columns(options.columns)[1])


def _directions(rows: Rows, kind: str) -> tuple[EffectiveArea | None, Axis | None, dict[str, Array]]:
    if rows.options.effective_area is not None:
        return read_area(rows)
    if kind == "vertical" and rows.options.cos_theta not in (None, (1.0,)):
        raise rows.error('a vertical intensity has no other angle: leave out `cos_theta`, or give `kind="angular"`')
    return None, read_cut(rows) if traits(kind).all_angles else read_cosines(rows), {}


def _energies(rows: Rows, kind: str, value: Field, area: EffectiveArea | None) -> tuple[Axis, Array, bool]:
    """Return the energies or thresholds, the factor that makes a flux one per energy, and whether they are assumed."""
    if traits(kind).differential:
        return *read_energies(rows), False
    ones = np.ones(len(rows))
    if area is not None and area.has_energies:
        return Axis(DEFAULT_THRESHOLD_GEV * ones), ones, False
    thresholds, is_assumed = read_threshold(rows, value)
    return thresholds, ones, is_assumed


def _refuse_overlaps(rows: Rows, cosines: Axis | None, energies: Axis, paths: Paths, azimuths: Array | None) -> None:
    others = [column for column in (paths.vertical_kmwe, azimuths) if column is not None]
    if paths.slant_edges_kmwe is not None:
        others.append(paths.slant_edges_kmwe[0])
    if cosines:
        refuse_overlaps(rows, cosines, [energies.middle, *others])
    refuse_overlaps(rows, energies, [cosines.middle if cosines else paths.cos_theta, paths.slant_kmwe, *others])


def _measured(
    rows: Rows, kind: str, value: Field, sources: list[Source], paths: Paths, energies: Axis, jacobian: Array
) -> dict[str, Any]:
    if kind == "rate":
        return read_rates(rows, value, sources)
    if value.role == "rate":
        return counts_of_rates(rows, value, sources)
    if traits(kind).counts:
        return read_counts(rows, value, sources)
    factor = flux_factor(rows, value, kind, energies) * jacobian
    if traits(kind).times_cosine:
        rows.refuse(paths.cos_theta == 0, value, "is horizontal, where I cos(theta) is zero: remove the row")
        factor /= paths.cos_theta
    return read_fluxes(rows, value, sources, factor)


def _multiplicity(rows: Rows, kind: str) -> dict[str, Any]:
    """A column of multiplicities takes the place of `bundles`, unless the caller gave that."""
    field = rows.one("multiplicity")
    if field is None or kind == SEA_LEVEL:
        return {}
    if rows.options.explicit("bundles"):
        rows.warn(f"`bundles` overrides the column {field.label}")
        field.become("skip")
        return {}
    multiplicity = rows.values(field)
    rows.refuse(multiplicity < 1, field, "is below 1: give the mean number of muons in an event")
    rows.note("multiplicity", [field])
    return {"multiplicity": multiplicity, "bundles": None}


def _note_setting(rows: Rows, kind: str, dataset: Dataset) -> None:
    """Say what the options set and where each came from, and which of them were not applied."""
    options = rows.options

    def note(key: str, text: str) -> None:
        rows.understood.append(f"{text}{options.whence(key)}")

    if dataset.height_kmwe:
        note("height", f"height: {dataset.height_kmwe:.4g} km w.e.")
    if dataset.bundles:
        note("bundles", f"bundles: {dataset.bundles}")
    if isinstance(dataset.livetime_s, float):
        note("livetime", f"live time: {dataset.livetime_s:g} s")
    if kind != SEA_LEVEL:
        note("medium", f"medium: {dataset.medium.name}")
    if dataset.altitude_m:
        note("altitude", f"altitude: {dataset.altitude_m:g} m")
    if dataset.scatter:
        note("scatter", f"scatter: {100 * dataset.scatter:g}% of the model")

    unused, reason = IDLE_OPTIONS.get(kind, ((), ""))
    keys = [key for key in OPTIONS if key in unused and options.explicit(key)]
    if "depth" in keys and options.depth is not None and options.depth.number == 0:
        keys.remove("depth")
    if keys:
        rows.understood.append(f"not applied: the {', '.join(keys).replace('_', ' ')} given")
        named = listed([f"`{key}`" for key in keys])
        rows.warn(f"{named} {'have' if len(keys) > 1 else 'has'} no effect on these data, which {reason}")


def _check_plausible(rows: Rows, kind: str, value: Field, paths: Paths, dataset: Dataset) -> None:
    if dataset.effective_area is None:
        per_flux = 1.0 if dataset.exposure_cm2_s_sr is None else dataset.exposure_cm2_s_sr
        signal = dataset.value if dataset.background is None else np.maximum(dataset.value - dataset.background, 0)
        error = np.zeros(len(rows)) if dataset.error_high is None else dataset.error_high
        check_fluxes(rows, value, kind, signal / per_flux, error, paths, dataset.energy_gev)
    check_errors(rows, dataset)
