"""A deterministic solver of the muon transport equation.

For u = E dN/dE, with E' = E / (1 - v), L the continuous loss and S the summed d sigma/dv:

    du/dX = d(u L / E)/d ln E + Int_{v_cut}^1 dv [S(E', v) u(E') - S(E, v) u(E)]

The unknowns are w = u / g on a grid in ln E, where g is about the spectrum at depth, so that w is smooth.
Above the grid, w and the cross sections keep their last values. The equation is linear, so a flux at depth is a fixed
row of weights times the sea-level spectrum.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import expm
from scipy.special import expit, logit

from fitkit.blas import single_threaded
from fitkit.checks import Array
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.geometry import G_CM2_PER_KMWE
from fitkit.physics.losses.cross_sections import cross_section, v_limits
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.integrals import continuous_loss
from fitkit.physics.media import Medium, get_medium

USUAL_TOP_GEV = 1e9  # of the grid; the cross sections are made for energies up to this
_V_CUT = 1e-3
_STENCIL = 6
_DERIVATIVE_OFFSET = 2  # of the six points, three lie above: muons come from higher energies
_LOGIT_EDGES = np.array([logit(_V_CUT), -5.5, -4, -2.5, -1, 0.5, 2, 3.5, 5, 7, 10, 14, 21])  # ln(v / (1 - v))

# From 0.0875 to 32 km w.e. The step doubles with the depth, so that one matrix exponential serves them all.
_FIRST_STEP_KMWE = 0.0125
_STEPS_TO_FIRST_DEPTH = 7
_STEP_DOUBLINGS = np.repeat(np.arange(8), [9, 24, 16, 16, 16, 16, 16, 4])
DEPTHS_KMWE = _FIRST_STEP_KMWE * (_STEPS_TO_FIRST_DEPTH + np.append(0, np.cumsum(2**_STEP_DOUBLINGS)))


def energy_grid(step_dex: float, top_gev: float = USUAL_TOP_GEV) -> Array:
    """Return the solver's energies in GeV."""
    decades = np.log10(top_gev)
    return np.logspace(0, decades, round(decades / step_dex) + 1)


@single_threaded
def solve(
    medium: Medium,
    energy_loss: EnergyLoss,
    thresholds: slice,
    step_dex: float,
    fluctuations: bool,
    moment: int = 0,
    depths: slice = slice(None),
    top_gev: float = USUAL_TOP_GEV,
) -> Array:
    """Return `weights[depth, threshold, energy]` for the `depths` of DEPTHS_KMWE and the `thresholds` of the grid.

    Summed with D(E), they give the integral of E^moment dN/dE above the threshold.
    """
    energy = energy_grid(step_dex, top_gev)
    operator = np.zeros((len(energy), len(energy)))
    for process, scale in energy_loss.scales.items():
        target = medium if process == "ionisation" else _atoms_alone(medium)
        operator += scale * _operator(process, target, energy_loss.cross_sections, step_dex, top_gev, fluctuations)
    step = expm(operator * _FIRST_STEP_KMWE * G_CM2_PER_KMWE)
    row = _integrals_above(step_dex, top_gev, moment)[thresholds]
    for _ in range(_STEPS_TO_FIRST_DEPTH):
        row = row @ step
    rows = [row]
    first, stop, _ = depths.indices(len(DEPTHS_KMWE))
    for doubles in np.diff(_STEP_DOUBLINGS, prepend=0)[: stop - 1]:
        if doubles:
            step = step @ step
        rows.append(rows[-1] @ step)
    return np.array(rows[first:]) * (energy / _envelope(energy))


def _envelope(energy_gev: Array) -> Array:
    return energy_gev / (1 + energy_gev / 700) ** 3.7


@lru_cache(maxsize=64)
def _atoms_alone(medium: Medium) -> Medium:
    """All that the radiative processes see of a medium. Ice and water then share their operators."""
    return replace(get_medium("water"), name="atoms", elements=medium.elements, atoms=medium.atoms)


@lru_cache(maxsize=64)
def _operator(
    process: str, medium: Medium, cross_sections: str, step_dex: float, top_gev: float, fluctuations: bool
) -> Array:
    """One process's part of the matrix M in dw/dX = M w, in cm2/g."""
    energy = energy_grid(step_dex, top_gev)
    matrix = _drift(energy, continuous_loss(process, medium, energy, _V_CUT if fluctuations else 1.0, cross_sections))
    if fluctuations:
        matrix += _collisions(process, medium, energy, cross_sections)
    matrix.flags.writeable = False
    return matrix


def _drift(energy: Array, loss: Array) -> Array:
    """The term d(u L / E)/d ln E."""
    size, step = len(energy), np.log(energy[1] / energy[0])
    index = np.arange(size)
    first = np.maximum(index - _DERIVATIVE_OFFSET, 0)
    derivative = np.zeros((size, size + _STENCIL))  # the spare columns lie above the grid
    for row, start in zip(index, first, strict=True):
        derivative[row, start : start + _STENCIL] = _LAGRANGE_SLOPES[row - start] / step
    derivative[:, size - 1] += derivative[:, size:].sum(axis=1)
    # u L / E is as steep as g, so the product rule leaves the smooth w to the stencil.
    rate = loss / energy
    envelope_slope = 1 - 3.7 * energy / (700 + energy)
    return derivative[:, :size] * rate + np.diag(envelope_slope * rate)


def _collisions(process: str, medium: Medium, energy: Array, cross_sections: str) -> Array:
    """The integral over v. Gain and loss nearly cancel, so they share their nodes."""
    limits = np.column_stack(
        [*v_limits(process, medium, energy, cross_sections), *_gain_limits(process, medium, energy, cross_sections)]
    )
    breaks = logit(np.clip(limits, *expit(_LOGIT_EDGES[[0, -1]])))
    edges = np.sort(np.column_stack([np.tile(_LOGIT_EDGES, (len(energy), 1)), breaks]))
    nodes, weights = panels(edges, 6)
    row = np.broadcast_to(np.arange(len(energy))[:, None, None], nodes.shape)[weights > 0]
    nodes, weights = nodes[weights > 0], weights[weights > 0]
    v = expit(nodes)
    weights = weights * v * expit(-nodes)
    matrix: Array = -1.0 * np.diag(
        np.bincount(row, weights * cross_section(process, medium, energy[row], v, cross_sections))
    )

    before = energy[row] * (1 + np.exp(nodes))
    on_grid = np.minimum(before, energy[-1])
    gain = (
        weights
        * cross_section(process, medium, on_grid, v, cross_sections)
        * _envelope(before)
        / _envelope(energy[row])
    )
    columns, shares = _interpolation(energy, on_grid)
    cells = row[:, None] * len(energy) + columns
    return matrix + np.bincount(cells.ravel(), (gain[:, None] * shares).ravel(), matrix.size).reshape(matrix.shape)


def _gain_limits(process: str, medium: Medium, energy: Array, cross_sections: str) -> Array:
    """The limits in v of the collisions that end at each energy, by bisection."""
    low, high = (np.full((2, len(energy)), edge) for edge in _LOGIT_EDGES[[0, -1]])  # a row for either limit
    for _ in range(32):
        middle = (low + high) / 2
        before = np.minimum(energy * (1 + np.exp(middle)), energy[-1])
        lowest, highest = v_limits(process, medium, before, cross_sections)
        beyond = expit(middle) > [lowest[0], highest[1]]
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return expit(low)


@lru_cache(maxsize=8)
def _integrals_above(step_dex: float, top_gev: float, moment: int) -> Array:
    """Rows that give, from w, the integral of E^moment u d ln E above each energy of the grid."""
    energy = energy_grid(step_dex, top_gev)
    nodes, weights = panels(np.log(energy), 4)
    inside = np.exp(nodes)
    columns, shares = _interpolation(energy, inside)
    cells = np.zeros((len(energy), len(energy)))
    cell = np.arange(len(energy) - 1)[:, None, None]
    np.add.at(cells, (cell, columns), (weights * inside**moment * _envelope(inside))[..., None] * shares)
    return np.cumsum(cells[::-1], axis=0)[::-1]


def _interpolation(grid_gev: Array, energy_gev: Array) -> tuple[np.ndarray, Array]:
    """The grid indices and Lagrange weights that give w between the grid's points."""
    position = np.log(energy_gev / grid_gev[0]) / np.log(grid_gev[1] / grid_gev[0])
    first = np.clip(position.astype(int) - (_STENCIL // 2 - 1), 0, len(grid_gev) - _STENCIL)
    powers = np.polynomial.polynomial.polyvander(position - first, _STENCIL - 1)
    return first[..., None] + np.arange(_STENCIL), powers @ _LAGRANGE


# _LAGRANGE[k, j] is the coefficient of x^k in the polynomial that is 1 at node j and 0 at the other five.
_POWERS = np.vander(np.arange(float(_STENCIL)), increasing=True)
_LAGRANGE = np.linalg.inv(_POWERS)
_LAGRANGE_SLOPES = (_POWERS[:, :-1] * np.arange(1, _STENCIL)) @ _LAGRANGE[1:]
