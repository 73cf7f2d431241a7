"""Read a table of simulated muons, check that they form events, and make an effective area of them.

Rows with one `event` are the muons of a bundle, and share its observed bin and its rate.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array, Indices, Mask
from fitkit.data.cells.raw_table import Field
from fitkit.data.detector.generator import Generator, get_generator
from fitkit.data.detector.reconstructed import COS_RECO, ENERGY_RECO, binned_quantities, bins_of
from fitkit.data.detector.reweighting import Grid, Muons, area_of_muons, depths_spanning
from fitkit.data.detector.weighted_muons import area_of_single_muons
from fitkit.data.effective_area import MAX_CELLS, EffectiveArea, ObservedBins
from fitkit.data.headers.meaning import ANGLES, Meaning
from fitkit.data.layout import Site
from fitkit.data.options import LoadOptions
from fitkit.data.tables.conversions import as_cosine, in_unit, to_gev, to_kmwe
from fitkit.data.tables.declared import InputRows, InputTable, Opened, Quantity, read_input
from fitkit.errors import InputError
from fitkit.inputs import quantities
from fitkit.text import counted

_COS_CELLS = 50
_INTERPOLATED_COS_CELLS = 25  # enough where muons are shared between cells
_ENERGY_CELLS_PER_DECADE = 5
_PROMPT_ABOVE_GEV = 1e5
_MOST_EDGES = 1000
_DEEPEST_KMWE = 30.0
_SLOW_GEV = 5.0
_SAME_RATE = 1e-6  # relative
_WEIGHT_MEANING = (
    "to say what its weights mean, give a column weight_m2_sr_gev, the inverse of the number of muons generated per "
    "m2, sr and GeV at the event's angle and energy; if they are rates for some flux, title them rate_hz, and give "
    "that flux as the generator"
)

BIN = Quantity("bin", ("bin",), spellings="bin", advice="the bin is the row of the counts, from 1")
DEPTH = Quantity("depth_true", ("depth", "vertical_depth"), to_kmwe, required=False, stages=("true",))
_EVENT = Quantity(
    "event", ("event",), spellings="(?:event|evt)(?:id|no|nr|num|number)?|groupid", required=False, names_entries=True
)
_RUN = Quantity("run", ("run",), spellings="run(?:id|no|nr|num|number)?", required=False, names_entries=True)
_COS = Quantity("cos_true", ANGLES, as_cosine, stages=("true",))
_ENERGY = Quantity("energy_true", ("energy",), to_gev, stages=("true",))
_RATE = Quantity("rate_hz", ("rate",), in_unit("Hz"), "rate", advice="a generator is the flux behind these rates")
_WEIGHT = Quantity(
    "weight_m2_sr_gev",
    ("weight",),
    in_unit("m2 sr GeV", _WEIGHT_MEANING),
    "weight",
    stages=("",),
    advice=_WEIGHT_MEANING,
)
# All that such a table may have. The options and the counts decide which of these are read.
EVENTS = InputTable("simulated events", (_EVENT, BIN, COS_RECO, ENERGY_RECO, _COS, _ENERGY, DEPTH, _RATE, _WEIGHT))


class AreaInput(NamedTuple):
    """An area, how it was read, its warnings, and what it assumes."""

    area: EffectiveArea
    understood: list[str]
    warnings: list[str]
    assumptions: tuple[str, ...] = ()


def holds_events(opened: Opened) -> bool:
    """Whether a table has weights, rates, or true values that are no edges of cells, by its titles or by `columns`."""
    for meaning in _meanings(opened):
        is_true_point = meaning.stage == "true" and not meaning.side and meaning.role not in DEPTH.roles
        if is_true_point or meaning.role in ("weight", "rate"):
            return True
    return False


def true_depths(rows: InputRows) -> Array | None:
    """Return the column `depth_true` in km w.e., if there is one."""
    if DEPTH not in rows.found:
        return None
    depth_kmwe = rows.numbers(DEPTH)
    problem = "is no vertical depth of a detector in km w.e.: give any other unit in the title, as in depth_true [m]"
    rows.refuse((depth_kmwe <= 0) | (depth_kmwe > _DEEPEST_KMWE), rows.field(DEPTH), problem)
    return depth_kmwe


def read_events(
    opened: Opened,
    counts: ObservedBins,
    options: LoadOptions,
    cos_edges: ArrayLike | None = None,
    energy_edges: ArrayLike | None = None,
) -> AreaInput:
    """Return the area of a table of events. Of the options, it takes the generator and the site."""
    binned = {}
    if not any(meaning.role == "bin" for meaning in _meanings(opened)):
        binned = binned_quantities(counts)
    size = _size_column(opened, options)
    if options.depth is None and not any(meaning.role in DEPTH.roles for meaning in _meanings(opened)):
        raise _no_depth(opened.table.source)  # before millions of rows are read
    wanted = [_EVENT, *(binned or [BIN]), _COS, _ENERGY, DEPTH, size]
    if any(meaning.role == "event" for meaning in _meanings(opened)):
        wanted.append(_RUN)
    rows = read_input(opened, EVENTS._replace(quantities=tuple(wanted)))
    site = Site(medium=options.medium or "water", surface=options.surface or "flat")  # type: ignore[arg-type]

    bins = bins_of(rows, binned) if binned else _listed_bins(rows, counts)
    event = _events(rows, bins, rows.field(next(iter(binned), BIN)))
    is_counted = bins > 0
    muons = _counted(rows, Muons(event, bins, *_true_values(rows, options, site), _sizes(rows, size)), is_counted)
    event_count = int(muons.event.max()) + 1
    has_bundles = event_count < len(muons.event)

    understood = [f"from {event_count:,} simulated events"]
    if has_bundles:
        understood[0] += f" with {len(muons.event):,} muons"
    if not is_counted.all():
        understood.append(f"{counted(int(event.max()) + 1 - event_count, 'simulated event')} in no bin of the counts")
    if size is _WEIGHT and DEPTH not in rows.found and not has_bundles:
        grid = _grid(rows, muons, is_counted, cos_edges, energy_edges, _COS_CELLS)
        area = area_of_single_muons(muons, grid)
    else:
        generator = get_generator(options.generator, site, muons.energy_gev, muons.cos_theta, muons.depth_kmwe)
        grid = _grid(rows, muons, is_counted, cos_edges, energy_edges, _INTERPOLATED_COS_CELLS)
        if energy_edges is None:
            grid = _finer_for_prompt_muons(grid)
        area = _reweighted(rows, muons, is_counted, generator, grid, understood)
        if not has_bundles and not (generator.tune and _EVENT in rows.found):
            area = dataclasses.replace(area, events=None)
        if size is _RATE and _EVENT not in rows.found and _look_bundled(muons):
            rows.warnings.append(
                f"{rows.table.source} has no column event, so each row counts as an event, though some share their "
                "direction: if those are the muons of one bundle, add that column"
            )
    if DEPTH in rows.found:
        return AreaInput(area, understood, rows.warnings)

    assumption = _assumption(float(grid.depths_kmwe[0]), has_bundles)
    if size is _RATE:
        rows.warnings.append(f"{rows.table.source}: {assumption[0].lower()}{assumption[1:-1]}")
    return AreaInput(dataclasses.replace(area, depth_kmwe=None), understood, rows.warnings, (assumption,))


def _look_bundled(muons: Muons) -> bool:
    """Whether some neighbouring rows have one direction and one rate, as the muons of a bundle do."""
    return bool(((np.diff(muons.cos_theta) == 0) & (np.diff(muons.rate_hz) == 0)).any())


def _assumption(depth_kmwe: float, has_bundles: bool) -> str:
    alone = "" if has_bundles else ", and each as an event of its own"
    return (
        f"The simulated muons have no depth_true, so their energies are taken as those at the detector "
        f"({depth_kmwe:.4g} km w.e.){alone}. If they are those on a can around it, the flux is wrong: add that column."
    )


def _meanings(opened: Opened) -> list[Meaning]:
    titles = [column.title for column in opened.table.columns]
    titles += [name for pair in opened.options.columns or () for name in pair if name]
    return [EVENTS.meaning_of(title) for title in titles]


def _no_depth(source: str) -> InputError:
    return InputError(
        f"{source} holds simulated events with no column depth_true, so their area needs one `depth`: add that column "
        "if each muon has its energy at a depth of its own, as on a can, or else give the detector's. If the column "
        'has another title, name it and the others, as in `columns="depth_true=z,energy_true=E"`'
    )


def _size_column(opened: Opened, options: LoadOptions) -> Quantity:
    """Rates need a generator, and weights need none."""
    if options.generator is not None:
        return _RATE
    meanings = _meanings(opened)
    has_weight = any(meaning.role == "weight" and meaning.unit for meaning in meanings)
    if any(meaning.role == "rate" for meaning in meanings) and not has_weight:
        raise InputError(
            f"{opened.table.source} has rates, which mean nothing without the flux that they were simulated for: give "
            'it as `generator`, such as `generator="km3net"` for that tune of MUPAGE'
        )
    return _WEIGHT


def _listed_bins(rows: InputRows, counts: ObservedBins) -> Indices:
    number = rows.numbers(BIN)
    is_row = (number >= 1) & (number <= MAX_CELLS) & (number == np.round(number))
    problem = "is no row of the counts: number them from 1, and remove events that were not counted"
    rows.refuse(~is_row, rows.field(BIN), problem)
    if counts.count:
        problem = f"is no row of the counts, which have {counts.count}: remove the events of other bins"
        rows.refuse(number > counts.count, rows.field(BIN), problem)
    return number.astype(np.intp)


def _events(rows: InputRows, bins: Indices, bin_field: Field) -> Indices:
    """Number the events from 0, and refuse one whose muons disagree on what they share."""
    if _EVENT not in rows.found:
        return np.arange(len(bins))
    names: np.ndarray = rows.numbers(_EVENT)
    if _RUN in rows.found:  # each run may number its events afresh
        run, number = (np.unique(rows.numbers(part), return_inverse=True)[1] for part in (_RUN, _EVENT))
        names = run * len(bins) + number
    if (names[1:] >= names[:-1]).all():  # as in most files, which then need no sorting
        starts = np.append(True, names[1:] != names[:-1])
        first, event = np.flatnonzero(starts), np.cumsum(starts) - 1
    else:
        _, first, event = np.unique(names, return_index=True, return_inverse=True)

    def refuse(differs: Mask, field: Field, problem: str, remedy: str) -> None:
        line = f"{rows.table.line_word} {rows.table.lines[first[event[np.argmax(differs)]]]}"
        numbering = "if these are two events, as from merged files, give them different numbers"
        rows.refuse(differs, field, f"{problem} that of {line}, a muon of the same event: {remedy}; {numbering}")

    refuse(bins != bins[first][event], bin_field, "is in another bin than", "an event is counted in one bin only")
    if _RATE in rows.found:
        rate_hz = rows.numbers(_RATE)
        gap_hz = rate_hz[first][event]
        gap_hz -= rate_hz
        differs = np.abs(gap_hz, out=gap_hz) > _SAME_RATE * np.abs(rate_hz)
        refuse(differs, rows.field(_RATE), "is another rate than", "give each muon the rate of its whole event")
    return event


def _true_values(rows: InputRows, options: LoadOptions, site: Site) -> tuple[Array, Array, Array]:
    """Each muon's energy in GeV, cosine, and vertical depth in km w.e."""
    energy_gev, cos, depth_kmwe = rows.numbers(_ENERGY), rows.numbers(_COS), true_depths(rows)
    rows.refuse(cos < 0, rows.field(_COS), "is not downward: cos(theta) runs from 0 to 1 (straight down)")
    is_energy = (energy_gev > 0) & (energy_gev < 1e12)
    rows.refuse(~is_energy, rows.field(_ENERGY), "is no energy of a muon at the detector: remove the row")
    if np.mean(energy_gev < _SLOW_GEV) > 0.5:
        rows.warnings.append(
            f"{rows.table.source}: most muons are below {_SLOW_GEV:g} GeV, which is rare at depth: if the energies are "
            "in another unit or are logarithms, say so in their title, as in energy_true [TeV]"
        )
    if depth_kmwe is not None:
        return energy_gev, cos, depth_kmwe
    if options.depth is None or not options.depth.number:
        raise _no_depth(rows.table.source)
    return energy_gev, cos, np.broadcast_to(options.depth.kmwe(site.medium), len(cos))


def _sizes(rows: InputRows, size: Quantity) -> Array:
    values = rows.numbers(size)
    rows.refuse(values < 0, rows.field(size), f"is no {size.roles[0]}: give a number that is not negative")
    return values


def _counted(rows: InputRows, muons: Muons, is_counted: Mask) -> Muons:
    """Leave out the events that lie in no bin of the counts, and number the others again."""
    if is_counted.all():
        return muons
    if not is_counted.any():
        raise rows.error("no event lies in a bin of the counts: check the units, and that cos(theta) = 1 means down")
    kept = Muons._make(column[is_counted] for column in muons)
    numbers = np.cumsum(np.bincount(kept.event) > 0) - 1
    return kept._replace(event=numbers[kept.event])


def _grid(
    rows: InputRows,
    muons: Muons,
    is_counted: Mask,
    cos_edges: ArrayLike | None,
    energy_edges: ArrayLike | None,
    cos_cells: int,
) -> Grid:
    """The edges that were given, or else regular ones that reach a cell past the muons."""
    if cos_edges is None:
        cosines: Array = np.linspace(0, 1, cos_cells + 1)
    else:
        cosines = _checked_edges(rows, is_counted, _COS, "cos_edges", checks.cosine(cos_edges))
    if energy_edges is None:
        steps = _ENERGY_CELLS_PER_DECADE * np.log10([muons.energy_gev.min(), muons.energy_gev.max()])
        energies: Array = 10.0 ** (np.arange(np.floor(steps[0]) - 1, np.floor(steps[1]) + 3) / _ENERGY_CELLS_PER_DECADE)
    else:
        energies = checks.positive("energy_edges", quantities.energy_gev("energy_edges", energy_edges))
        energies = _checked_edges(rows, is_counted, _ENERGY, "energy_edges", energies)
    return Grid(energies, cosines, depths_spanning(muons.depth_kmwe))


def _finer_for_prompt_muons(grid: Grid) -> Grid:
    """Halve the highest cells. With prompt muons the ratio of two fluxes rises nearly as E there, which biases them."""
    edges_gev = grid.energy_edges_gev
    middles_gev = np.sqrt(edges_gev[1:] * edges_gev[:-1])
    return grid._replace(energy_edges_gev=np.union1d(edges_gev, middles_gev[middles_gev > _PROMPT_ABOVE_GEV]))


def _checked_edges(rows: InputRows, is_counted: Mask, quantity: Quantity, name: str, edges: Array) -> Array:
    values = rows.numbers(quantity)
    if edges.ndim != 1 or not 2 <= len(edges) <= _MOST_EDGES or (np.diff(edges) <= 0).any():
        raise InputError(f"{name} must be 2 to {_MOST_EDGES} numbers that rise throughout: sort them")
    is_beyond = is_counted & ((values < edges[0]) | (values > edges[-1]))
    rows.refuse(is_beyond, rows.field(quantity), f"is outside {name}, so the event would be lost: widen them")
    return edges


def _reweighted(
    rows: InputRows, muons: Muons, is_counted: Mask, generator: Generator, grid: Grid, understood: list[str]
) -> EffectiveArea:
    def refuse(muon: int) -> None:
        line = rows.table.lines[np.flatnonzero(is_counted)[muon]]
        raise InputError(
            f"{rows.table.source}, {rows.table.line_word} {line}: the `generator` ({generator.name}) has no flux at "
            f"this muon, of {muons.energy_gev[muon]:.4g} GeV at cos(theta) = {muons.cos_theta[muon]:.4g} and "
            f"{muons.depth_kmwe[muon]:.4g} km w.e.: {generator.limits}; check the columns' units and the generator, "
            "or remove the row"
        )

    # The flux per GeV is flat below the models' lowest energy. No cell lies past their highest unless a muon does.
    lowest_gev, highest_gev = generator.reference.energy_limits_gev
    edges_gev = np.maximum(grid.energy_edges_gev, lowest_gev)
    if muons.energy_gev.max() <= highest_gev:
        edges_gev = np.minimum(edges_gev, highest_gev)
    if edges_gev[-1] == lowest_gev:
        raise rows.error(f"every muon is below {lowest_gev:g} GeV: give the unit in the title, as in energy_true [TeV]")
    grid = grid._replace(energy_edges_gev=np.unique(edges_gev))
    area = area_of_muons(muons, generator, grid, refuse)

    if _RATE in rows.found:
        total_hz = (muons.rate_hz / np.bincount(muons.event)[muons.event]).sum()
        understood.append(f"generator: {generator.name}, under which the events come at {total_hz:.4g} Hz")
    slow = int((muons.energy_gev < lowest_gev).sum())
    if slow:
        understood.append(f"{counted(slow, 'muon')} below {lowest_gev:g} GeV, given the flux at that energy")
    return area
