"""Single muons that enter a solid, drawn from the flux at its depth.

The sky is cut into cells so small that the flux is even over each. A cell is drawn by its rate into the solid, and a
direction evenly within it. The energy then comes from the spectrum at that angle and slant depth, by inverting the
share of the muons above each energy.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.stats.sampling import DiscreteAliasUrn

from fitkit.checks import Array
from fitkit.data.overburden import SkyBins
from fitkit.models.protocol import FluxModel
from fitkit.models.validity import outside
from fitkit.observables.places import Setting
from fitkit.physics.geometry import slant_depth
from fitkit.physics.nodes import Nodes
from fitkit.physics.solids import Solid
from fitkit.physics.spectrum.family import SeaLevelSpectrum

COLUMNS = ("pdg", "energy_gev", "x_m", "y_m", "z_m", "dir_x", "dir_y", "dir_z")
NEGATIVE_MUON, POSITIVE_MUON = 13, -13  # the Particle Data Group's codes
Muons = dict[str, Any]  # an array for each of the COLUMNS

_PIECE = 2**15  # its arrays stay in the processor's cache
_CM2_PER_M2 = 1e4
_ZENITH_STEP_DEG, _AZIMUTH_STEP_DEG = 0.25, 3.0
# Cells this near in the cosine and in ln(slant depth) share the shape of their spectrum.
_SAME_COS, _SAME_LOG_DEPTH = 0.04, 0.02
# With this added, ln(energy) is nearly a straight line in the rarity, -ln(share of the muons above that energy).
_SOFTENING_GEV = 300.0
_LOG_ENERGY_STEP = 0.1
_RARITY_STEP, _GREATEST_RARITY = 0.02, 30.0
_LEAST_TOP_GEV = 1e5
_TYPICAL_SLOPE = 2.7  # of the integral spectrum, where the model gives only the flux above the threshold


class MuonSource:
    """The muons above a threshold that enter a solid. Directions that the model does not reach give none.

    Attributes
    ----------
    rate_hz
        How many enter in a second.
    continued_share
        The share of them above the model's highest energy, where the spectrum goes on as a power law.
    """

    def __init__(
        self,
        model: FluxModel,
        spectrum: SeaLevelSpectrum,
        site: Setting,
        depth_kmwe: float | None,
        threshold_gev: float,
        solid: Solid,
    ) -> None:
        self._model, self._spectrum, self._site, self._solid = model, spectrum, site, solid
        self._threshold_gev = threshold_gev
        cells, slant_kmwe = _sky_cells(site, depth_kmwe)
        cos = (cells.cos_low + cells.cos_high) / 2
        lines, line = np.unique(cos + 1j * slant_kmwe, return_inverse=True)
        flux = self._flux(lines.real, lines.imag, np.full(len(lines), threshold_gev))[line]

        cos_width = cells.cos_high - cells.cos_low
        azimuth_low = np.radians(cells.azimuth_low_deg)
        azimuth_width = np.radians(cells.azimuth_high_deg) - azimuth_low
        area_cm2 = _CM2_PER_M2 * solid.seen_area_m2(_direction(cos, azimuth_low + azimuth_width / 2))
        rates_hz = flux * area_cm2 * cos_width * azimuth_width
        self.rate_hz = float(rates_hz.sum())

        lit = rates_hz > 0
        self._shares = rates_hz[lit] / self.rate_hz
        self._cells = np.array([cells.cos_low, cos_width, azimuth_low, azimuth_width])[:, lit]
        self._tabulate_energies(cos[lit], slant_kmwe[lit])

    def pieces(self, count: int, seed: int, charge_ratio: float) -> Iterator[Muons]:
        """Yield `count` muons, a few thousand at a time. `charge_ratio` is that of positive to negative ones."""
        random = np.random.default_rng(seed)
        urn = DiscreteAliasUrn(self._shares, random_state=random)
        for first in range(0, count, _PIECE):
            size = min(_PIECE, count - first)
            cell = urn.rvs(size).astype(np.intp)
            cos_low, cos_width, azimuth_low, azimuth_width = self._cells.take(cell, axis=1)
            cos = cos_low + cos_width * random.random(size)
            direction = _direction(cos, azimuth_low + azimuth_width * random.random(size))
            is_positive = random.random(size) < charge_ratio / (1 + charge_ratio)
            code = NEGATIVE_MUON + (POSITIVE_MUON - NEGATIVE_MUON) * is_positive
            energy_gev = self._draw_energies(cell, random)
            point_m = self._solid.entry_m(direction, random)
            yield dict(zip(COLUMNS, (code, energy_gev, *point_m, *direction), strict=True))

    def _draw_energies(self, cell: np.ndarray, random: np.random.Generator) -> Array:
        steps = np.minimum(random.standard_exponential(len(cell)), _GREATEST_RARITY) / _RARITY_STEP
        whole_steps = steps.astype(np.intp)
        place = self._first_place.take(cell) + whole_steps
        below, above = self._log_energies.take(place), self._log_energies.take(place + 1)
        energy_gev = np.exp(below + (steps - whole_steps) * (above - below)) - _SOFTENING_GEV
        return np.maximum(energy_gev, self._threshold_gev)  # rounding may fall a hair below it

    def _tabulate_energies(self, cos: Array, slant_kmwe: Array) -> None:
        """For each group of similar cells, the softened ln(energy) at even steps of the rarity."""
        keys = np.floor(cos / _SAME_COS) + 1j * np.floor(np.log(slant_kmwe) / _SAME_LOG_DEPTH)
        group = np.unique(keys, return_inverse=True)[1]
        group_shares = np.bincount(group, self._shares)
        mean_cos, mean_kmwe = (np.bincount(group, self._shares * values) / group_shares for values in (cos, slant_kmwe))

        energy_gev = self._energy_grid_gev()
        columns = np.broadcast_arrays(mean_cos[:, None], mean_kmwe[:, None], energy_gev)
        fluxes = self._flux(*(column.ravel() for column in columns)).reshape(len(mean_cos), -1)
        wanted = np.arange(0, _GREATEST_RARITY + 2 * _RARITY_STEP, _RARITY_STEP)
        rows, continued = zip(*(_inverted(energy_gev, flux, wanted) for flux in fluxes), strict=True)
        self._log_energies = np.concatenate(rows)
        self._first_place = group * len(wanted)
        self.continued_share = float(group_shares @ continued)

    def _energy_grid_gev(self) -> Array:
        highest_gev = self._model.threshold_limits(self._site.medium)[1]
        top_gev = min(highest_gev, max(_LEAST_TOP_GEV, 1e3 * self._threshold_gev))
        low, high = math.log(self._threshold_gev + _SOFTENING_GEV), math.log(top_gev + _SOFTENING_GEV)
        # The first steps are shorter, since at a shallow site the spectrum falls within a few tens of GeV.
        steps = np.linspace(0, 1, 2 + math.ceil((high - low) / _LOG_ENERGY_STEP)) ** 1.5
        return np.clip(np.exp(low + (high - low) * steps) - _SOFTENING_GEV, self._threshold_gev, top_gev)

    def _flux(self, cos: Array, slant_kmwe: Array, energy_gev: Array) -> Array:
        """The flux above each energy, or zero where the model does not reach."""
        site = self._site
        nodes = Nodes(cos, slant_kmwe, energy_gev, site.medium, False, site.surface, site.altitude_m)
        inside = ~outside(slant_kmwe, *self._model.depth_limits(nodes, fitting=False))
        flux = np.zeros(len(nodes))
        flux[inside] = self._model.prepare(nodes[inside]).flux(self._spectrum)
        return np.maximum(flux, 0)


def _direction(cos_theta: Array, azimuth_rad: Array) -> Array:
    """The flight of a muon that comes from this zenith angle and azimuth, with x at azimuth 0 and y at 90 degrees."""
    # Single precision makes the sine and cosine several times quicker. The length is then made exact again.
    coarse_rad = azimuth_rad.astype(np.float32)
    x, y = np.cos(coarse_rad).astype(float), np.sin(coarse_rad).astype(float)
    scale = -np.sqrt((1 - cos_theta**2) / (x * x + y * y))
    return np.array([scale * x, scale * y, -cos_theta])


def _sky_cells(site: Setting, depth_kmwe: float | None) -> tuple[SkyBins, Array]:
    """Small cells of the sky, and the slant depth of each."""
    if site.overburden is not None:
        cells, parent = _divided(site.overburden.cells)
        return cells, site.overburden.slant_depth_kmwe[parent]
    assert depth_kmwe is not None
    cells, _ = _divided(SkyBins(*np.array([[0.0], [1.0], [0.0], [360.0]])))
    cos = (cells.cos_low + cells.cos_high) / 2
    return cells, slant_depth(depth_kmwe, cos, site.surface, site.medium.density_g_cm3)


def _divided(cells: SkyBins) -> tuple[SkyBins, np.ndarray]:
    """The cells cut into parts of at most a step in each angle, and the cell of each part."""
    zenith_low, zenith_high = np.arccos(cells.cos_high), np.arccos(cells.cos_low)
    cell, near, far = _cut(zenith_low, zenith_high, math.radians(_ZENITH_STEP_DEG))
    band, start, end = _cut(cells.azimuth_low_deg[cell], cells.azimuth_high_deg[cell], _AZIMUTH_STEP_DEG)
    return SkyBins(np.cos(far)[band], np.cos(near)[band], start, end), cell[band]


def _cut(low: Array, high: Array, step: float) -> tuple[np.ndarray, Array, Array]:
    """Equal parts of each interval: the interval that each belongs to, and its two edges."""
    counts = np.maximum(np.ceil((high - low) / step - 1e-6), 1).astype(int)
    owner = np.repeat(np.arange(len(low)), counts)
    number = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    width = ((high - low) / counts)[owner]
    return owner, low[owner] + number * width, low[owner] + (number + 1) * width


def _inverted(energy_gev: Array, flux: Array, wanted: Array) -> tuple[Array, float]:
    """The softened ln(energy) at the wanted rarities, and the share of the muons beyond the last known energy."""
    falls = np.append(True, (flux[1:] > 0) & (flux[1:] < flux[:-1]))
    known = np.logical_and.accumulate(falls)
    log_energy = np.log(energy_gev[known] + _SOFTENING_GEV)
    if len(log_energy) < 2:
        return log_energy[0] + wanted / _TYPICAL_SLOPE, 1.0
    rarity = np.log(flux[0] / flux[known])
    last_slope = (log_energy[-1] - log_energy[-2]) / (rarity[-1] - rarity[-2])
    within = np.minimum(wanted, rarity[-1])
    return PchipInterpolator(rarity, log_energy)(within) + last_slope * (wanted - within), math.exp(-rarity[-1])
