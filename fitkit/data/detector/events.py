"""An effective area from weighted simulated events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.effective_area import MAX_CELLS, Indices
from fitkit.data.headers.meaning import ANGLES
from fitkit.data.tables.conversions import as_cosine, in_unit, to_gev
from fitkit.data.tables.declared import InputRows, InputTable, Opened, Quantity, open_input, read_input
from fitkit.errors import InputError, warn
from fitkit.inputs import quantities
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.spectrum.five_parameter import SPECTRA, density

if TYPE_CHECKING:
    import pandas as pd

_COS_CELLS = 50
_ENERGY_CELLS_PER_DECADE = 5
_MOST_EDGES = 1000
_WEIGHT_MEANING = (
    "to say what its weights mean, give a column weight_m2_sr_gev, the inverse of the number of muons generated per "
    "m2, sr and GeV at the event's angle and energy; if you have a rate for some flux, divide it by that flux per m2, "
    "s, sr and GeV"
)

BIN = Quantity("bin", ("bin",), spellings="bin", advice="the bin is the row of the counts, from 1")
_COS = Quantity("cos_true", ANGLES, as_cosine, stages=("true",))
_ENERGY = Quantity("energy_true", ("energy",), to_gev, stages=("true",))
_WEIGHT = Quantity(
    "weight_m2_sr_gev",
    ("weight",),
    in_unit("m2 sr GeV", _WEIGHT_MEANING),
    "weight",
    stages=("",),
    advice=_WEIGHT_MEANING,
)
EVENTS = InputTable("simulated events", (BIN, _COS, _ENERGY, _WEIGHT))

# Rough continuous losses, dE/dR = a + b E. They only shape the flux within a cell.
_LOSS_A_GEV_PER_KMWE, _LOSS_B_PER_KMWE = 250.0, 0.35
_DEEPEST_KMWE = 30.0


def effective_area(
    events: Any,
    *,
    depth: float | str,
    medium: str | Medium = "water",
    cos_edges: ArrayLike | None = None,
    energy_edges: ArrayLike | None = None,
) -> pd.DataFrame:
    """Return the effective area of weighted simulated muons, as the long table that `load` and `layout` take.

    Those two also take the events themselves, and then use the default cells.

    Parameters
    ----------
    events
        A DataFrame or a file with a row for each simulated muon that was counted, and these columns. `bin`: the
        row of the counts in which it was observed, from 1. `cos_true`: its true zenith cosine. `energy_true`: its
        true energy at the detector, in GeV. `weight_m2_sr_gev`: one over the number of muons that were generated
        per m2, sr and GeV at that angle and energy, with the area measured across the track. So the sum of
        weight x flux over the events is the detector's rate, for any flux per m2, s, sr and GeV.
    depth, medium
        The detector's vertical depth in km w.e., or with a unit. It need only be rough: it says how the flux
        falls within a cell, over which the area is a mean.
    cos_edges, energy_edges
        The edges of the true cells, with energies in GeV. By default there are 50 cells in the cosine, and 5 to
        a decade of energy.

    Returns
    -------
    pandas.DataFrame
        A row for each cell that holds an event. `area_error_m2` is the root of the sum of squares of their parts.

    Examples
    --------
    >>> import pandas as pd
    >>> events = pd.DataFrame({"bin": 1, "cos_true": [0.51, 0.95], "energy_true": 200.0, "weight_m2_sr_gev": 1e4})
    >>> list(fitkit.effective_area(events, depth=2.5))
    ['bin', 'cos_low', 'cos_high', 'energy_low', 'energy_high', 'area_m2', 'area_error_m2']
    """
    import pandas as pd

    depth_kmwe = quantities.depth_kmwe("depth", depth, get_medium(medium).density_g_cm3)
    vertical = checks.single("depth", checks.positive("depth", depth_kmwe))
    rows = read_input(open_input(events), EVENTS)
    cells = cells_of_events(rows, vertical, cos_edges, energy_edges)
    warn(rows.warnings)
    return pd.DataFrame(cells)


def holds_events(opened: Opened) -> bool:
    """Whether a table has weights, or true values that are no edges of cells, by its titles or by `columns`."""
    titles = [column.title for column in opened.table.columns]
    titles += [name for pair in opened.options.columns or () for name in pair if name]
    for meaning in map(EVENTS.meaning_of, titles):
        if meaning.role == "weight" or (meaning.stage == "true" and not meaning.side):
            return True
    return False


def cells_of_events(
    rows: InputRows, depth_kmwe: float, cos_edges: ArrayLike | None = None, energy_edges: ArrayLike | None = None
) -> dict[str, Any]:
    """Return the columns of the long table, as `effective_area` describes them."""
    number, cos, energy, weight = _read_events(rows)
    cosines = np.linspace(0, 1, _COS_CELLS + 1) if cos_edges is None else checks.cosine(cos_edges)
    energies = _default_energy_edges(energy) if energy_edges is None else _energy_edges(energy_edges)
    cos_cell = _cells(rows, _COS, "cos_edges", cosines)
    energy_cell = _cells(rows, _ENERGY, "energy_edges", energies)

    # A cell's area is the rate of its events over the flux into it, both for a typical spectrum at this depth.
    (cos_nodes, cos_widths), (log_nodes, log_widths) = panels(cosines, 4), panels(np.log(energies), 4)
    shape = (number.max() + 1, len(cosines), len(energies))
    cells, cell = np.unique(np.ravel_multi_index((number, cos_cell, energy_cell), shape), return_inverse=True)
    bins, row, column = np.unravel_index(cells, shape)
    flux_into = np.zeros(shape[1:])
    for index, (nodes, widths) in enumerate(zip(cos_nodes, cos_widths, strict=True)):
        flux = _typical_flux(depth_kmwe, nodes[:, None, None], np.exp(log_nodes))
        flux_into[index, :-1] = 2 * np.pi * np.einsum("i,ijk,jk->j", widths, flux, np.exp(log_nodes) * log_widths)
    parts = weight * _typical_flux(depth_kmwe, cos, energy) / flux_into[cos_cell, energy_cell]
    return {
        "bin": bins,
        "cos_low": cosines[row],
        "cos_high": cosines[row + 1],
        "energy_low": energies[column],
        "energy_high": energies[column + 1],
        "area_m2": np.bincount(cell, parts),
        "area_error_m2": np.sqrt(np.bincount(cell, parts**2)),
    }


def _read_events(rows: InputRows) -> tuple[Indices, Array, Array, Array]:
    """Each event's bin, true cosine, true energy in GeV and weight in m2 sr GeV."""
    number, cos, energy, weight = (rows.numbers(quantity) for quantity in (BIN, _COS, _ENERGY, _WEIGHT))
    is_row = (number >= 1) & (number <= MAX_CELLS) & (number == np.round(number))
    problem = "is no row of the counts: number them from 1, and remove events that were not counted"
    rows.refuse(~is_row, rows.field(BIN), problem)
    rows.refuse(weight < 0, rows.field(_WEIGHT), "is no weight: give a number that is not negative")
    rows.refuse(cos < 0, rows.field(_COS), "is not downward: cos(theta) runs from 0 to 1 (straight down)")
    is_energy = (energy > 0) & (energy < 1e12)
    rows.refuse(~is_energy, rows.field(_ENERGY), "is no energy at the detector: remove the event")
    return number.astype(np.intp), cos, energy, weight


def _default_energy_edges(energy_gev: Array) -> Array:
    steps = _ENERGY_CELLS_PER_DECADE * np.log10([energy_gev.min(), energy_gev.max()])
    return 10.0 ** (np.arange(np.floor(steps[0]) - 1, np.floor(steps[1]) + 2) / _ENERGY_CELLS_PER_DECADE)


def _energy_edges(edges: ArrayLike) -> Array:
    return checks.positive("energy_edges", quantities.energy_gev("energy_edges", edges))


def _cells(rows: InputRows, quantity: Quantity, name: str, edges: Array) -> Indices:
    values = rows.numbers(quantity)
    if edges.ndim != 1 or not 2 <= len(edges) <= _MOST_EDGES or (np.diff(edges) <= 0).any():
        raise InputError(f"{name} must be 2 to {_MOST_EDGES} numbers that rise throughout: sort them")
    is_beyond = (values < edges[0]) | (values > edges[-1])
    rows.refuse(is_beyond, rows.field(quantity), f"is outside {name}, so the event would be lost: widen them")
    return np.minimum(np.searchsorted(edges, values, side="right"), len(edges) - 1) - 1


def _typical_flux(depth_kmwe: float, cos_theta: Array, energy_gev: Array) -> Array:
    """The flux per GeV at depth for continuous losses: D(E_s) dE_s/dE."""
    stretch = np.exp(_LOSS_B_PER_KMWE * depth_kmwe / np.maximum(cos_theta, depth_kmwe / _DEEPEST_KMWE))
    critical_gev = _LOSS_A_GEV_PER_KMWE / _LOSS_B_PER_KMWE
    start_gev = (energy_gev + critical_gev) * stretch - critical_gev
    return stretch * density(SPECTRA["kbs"], start_gev, effective_cosine(cos_theta, "modified"))
