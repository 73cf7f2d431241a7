"""Make a dataset of a table, whatever format it came from."""

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.data.assembling.angles import read_azimuths, read_cosines, read_cut
from fitkit.data.assembling.bins import Axis, refuse_overlaps
from fitkit.data.assembling.counts import Counts, read_counts
from fitkit.data.assembling.depths import Paths, read_paths
from fitkit.data.assembling.detector import Detector, mark_bin_labels, read_area, read_detector
from fitkit.data.assembling.energies import DEFAULT_THRESHOLD_GEV, read_energies, read_threshold
from fitkit.data.assembling.error_sources import Source, error_sources
from fitkit.data.assembling.fluxes import Fluxes, read_fluxes
from fitkit.data.assembling.kind import decide_kind
from fitkit.data.assembling.leftovers import account_for_the_rest
from fitkit.data.assembling.plausibility import check_errors, check_fluxes
from fitkit.data.assembling.rows import Rows
from fitkit.data.assembling.statements import check_statements
from fitkit.data.assembling.values import flux_factor
from fitkit.data.cells.raw_table import Field, RawTable
from fitkit.data.dataset import Dataset
from fitkit.data.effective_area import EffectiveArea
from fitkit.data.layout import MAX_POINTS
from fitkit.data.options import SEA_LEVEL, LoadOptions, traits
from fitkit.errors import InputError
from fitkit.physics.media import get_medium
from fitkit.text import counted

_NOT_AT_SEA_LEVEL = ("depth", "threshold", "medium", "depth_error", "height", "bundles", "overburden")


def assemble(table: RawTable, options: LoadOptions, own: LoadOptions, name: str) -> Dataset:
    """Read a table under `options`, of which `own` are those that the file and its TOML give."""
    if len(table.lines) > MAX_POINTS:
        raise InputError(f"{table.source} has {len(table.lines):,} points, over the limit of {MAX_POINTS:,}: bin them")
    rows = Rows(table, options)
    kind, value = decide_kind(rows, own)
    if options.effective_area is not None:
        mark_bin_labels(rows)
    sources = error_sources(rows)
    bars = [field for source in sources if not source.correlated for field in source.sides.values()]
    may_lack_bars = options.relative_error is not None or options.covariance is not None or traits(kind).counts
    rows.read(value, optional=bars if may_lack_bars else [])
    rows.understood.insert(0, f"{counted(len(rows), 'point')}, {kind}")

    at_sea_level = kind == SEA_LEVEL
    medium = get_medium("water") if at_sea_level else options.medium or get_medium("water")
    area, cosines, bin_columns = _directions(rows, kind)
    azimuths = read_azimuths(rows)
    paths = read_paths(rows, kind, cosines, medium)
    energies, jacobian, threshold_assumed = _energies(rows, kind, value, area)
    if area is None and not traits(kind).all_angles:
        _refuse_overlaps(rows, cosines, energies, paths, azimuths)
    measured = _measured(rows, kind, value, sources, paths, energies, jacobian)
    detector = Detector() if at_sea_level else read_detector(rows, medium)
    _note_site(rows, kind, medium.name)
    dataset = Dataset(
        name=table.source,  # so that its own checks name the file
        kind="differential" if at_sea_level else kind,
        cos_theta=paths.cos_theta,
        cos_low=cosines.low if cosines else None,
        cos_high=cosines.high if cosines else None,
        azimuth_deg=azimuths,
        bin_columns=bin_columns,
        slant_depth_kmwe=paths.slant_kmwe,
        depth_kmwe=paths.depth_kmwe,
        surface=paths.surface,
        overburden=paths.overburden,
        altitude_m=options.altitude or 0.0,
        energy_gev=energies.centre,
        energy_low_gev=energies.low,
        energy_high_gev=energies.high,
        medium=medium,
        effective_area=area,
        scatter=options.scatter or 0.0,
        norm_error=options.norm_error or 0.0,
        depth_error=0.0 if at_sea_level else options.depth_error or 0.0,
        threshold_assumed=threshold_assumed,
        kind_assumed=options.is_assumed("kind"),
        origin=table.origin,
        credit=options.credit or "",
        assumptions=options.assumptions or (),
        **detector._asdict(),
        **measured._asdict(),
    )
    _check_plausible(rows, kind, value, paths, dataset)
    account_for_the_rest(rows, paths)
    check_statements(rows, value, kind, paths, dataset.energy_gev)
    warnings = [Caveat("data", text).about(name) for text in rows.warnings]
    return dataset.replace(name=name, understood=rows.understood, warnings=warnings)


def _directions(rows: Rows, kind: str) -> tuple[EffectiveArea | None, Axis | None, dict[str, Array]]:
    if traits(kind).counts and rows.options.effective_area is not None:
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
        if rows.options.threshold:
            rows.warn("`threshold` is not used, since the cells of the effective area have their own energies")
        return Axis(DEFAULT_THRESHOLD_GEV * ones), ones, False
    thresholds, is_assumed = read_threshold(rows, value)
    return thresholds, ones, is_assumed


def _refuse_overlaps(rows: Rows, cosines: Axis | None, energies: Axis, paths: Paths, azimuths: Array | None) -> None:
    others = [column for column in (paths.vertical_kmwe, azimuths) if column is not None]
    if cosines:
        refuse_overlaps(rows, cosines, [energies.middle, *others])
    refuse_overlaps(rows, energies, [cosines.middle if cosines else paths.cos_theta, paths.slant_kmwe, *others])


def _measured(
    rows: Rows, kind: str, value: Field, sources: list[Source], paths: Paths, energies: Axis, jacobian: Array
) -> Counts | Fluxes:
    if traits(kind).counts:
        return read_counts(rows, value, sources)
    factor = flux_factor(rows, value, kind, energies) * jacobian
    if traits(kind).times_cosine:
        rows.refuse(paths.cos_theta == 0, value, "is horizontal, where I cos(theta) is zero: remove the row")
        factor /= paths.cos_theta
    return read_fluxes(rows, value, sources, factor)


def _note_site(rows: Rows, kind: str, medium_name: str) -> None:
    options = rows.options
    if kind != SEA_LEVEL:
        rows.understood.append(f"medium: {medium_name}{options.whence('medium')}")
    if options.altitude:
        rows.understood.append(f"altitude: {options.altitude:g} m{options.whence('altitude')}")
    if options.scatter:
        rows.understood.append(f"scatter: {100 * options.scatter:g}% of the model{options.whence('scatter')}")
    unused = {SEA_LEVEL: _NOT_AT_SEA_LEVEL, "differential": ("threshold",)}.get(kind, ())
    is_zero_depth = options.depth is not None and options.depth.number == 0
    if keys := [key for key in unused if options.explicit(key) and not (key == "depth" and is_zero_depth)]:
        rows.understood.append(f"not applied to this spectrum: the {', '.join(keys).replace('_', ' ')} given")


def _check_plausible(rows: Rows, kind: str, value: Field, paths: Paths, dataset: Dataset) -> None:
    if dataset.effective_area is None:
        per_flux = 1.0 if dataset.exposure_cm2_s_sr is None else dataset.exposure_cm2_s_sr
        signal = dataset.value if dataset.background is None else np.maximum(dataset.value - dataset.background, 0)
        error = np.zeros(len(rows)) if dataset.error_high is None else dataset.error_high
        check_fluxes(rows, value, kind, signal / per_flux, error, paths, dataset.energy_gev)
    check_errors(rows, dataset)
