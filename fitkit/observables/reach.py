"""Which nodes a model reaches, and a bound on the flux at those that it does not."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fitkit.checks import Array, Mask
from fitkit.models.protocol import FluxModel
from fitkit.models.sea_level import prepare
from fitkit.models.validity import outside
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import SPECTRA

NEGLIGIBLE_SHARE = 1e-3  # of a datum

# How a flux may change past a model's last depth or threshold. Each errs on the safe side.
_SLOWEST_FALL_KMWE = 2.5  # the flux falls by e within this depth; in water it takes about 1 km w.e.
_STEEPEST_RISE = 3.0  # toward the surface it rises at most as R^-3 ...
_RISE_LENGTH_KMWE = 0.7  # ... times e in each such depth
_SLOWEST_ENERGY_FALL = 1.5  # above 10 TeV the integral spectrum falls faster than E^-1.5
_LEAST_LOSS_GEV_PER_KMWE = 170.0
_SLOWEST_MUON_GEV = 1.0  # the formula gives numbers below this, but no model is checked there


class Reach:
    """A model's range, held against some nodes.

    Attributes
    ----------
    nodes
        The same nodes, with the edges of energy cells moved into the model's range of thresholds.
    inside
        The nodes at which the model is used. The others count as zero.
    complete
        Whether the model reaches every node.
    """

    def __init__(self, nodes: Nodes, model: FluxModel, fitting: bool, energy_cells: bool = False) -> None:
        self._model, self._wanted_gev = model, nodes.energy_gev
        self.nodes = nodes
        if energy_cells:
            self.nodes = replace(nodes, energy_gev=np.clip(nodes.energy_gev, *cell_limits_gev(model, nodes.medium)))
        self.low_kmwe, self.high_kmwe = model.depth_limits(self.nodes, fitting)
        self.inside: Mask = ~outside(nodes.slant_depth_kmwe, self.low_kmwe, self.high_kmwe)
        self.complete = bool(self.inside.all())
        if energy_cells:
            self.inside &= ~outside(self._wanted_gev, 0.0, self.nodes.energy_gev)
            self.complete &= not outside(self._wanted_gev, self.nodes.energy_gev, self.nodes.energy_gev).any()

    @cached_property
    def flux(self) -> Array:
        """A typical spectrum's flux at the nodes inside, and zero at the others."""
        return np.where(self.inside, self._at_nearest[1], 0.0)

    @cached_property
    def missing(self) -> Array:
        """A bound on what `flux` leaves out at each node."""
        nearest, flux = self._at_nearest
        depth, energy = self.nodes.slant_depth_kmwe, self.nodes.energy_gev
        rise = (nearest / depth) ** _STEEPEST_RISE * np.exp(np.maximum(nearest - depth, 0) / _RISE_LENGTH_KMWE)
        bound = flux * np.where(depth < nearest, rise, np.exp(-np.maximum(depth - nearest, 0) / _SLOWEST_FALL_KMWE))
        bound *= (energy / np.maximum(self._wanted_gev, energy)) ** _SLOWEST_ENERGY_FALL
        # Muons below the lowest threshold are those that stop within the next short stretch.
        stretch_kmwe = np.maximum(energy - self._wanted_gev, 0) / _LEAST_LOSS_GEV_PER_KMWE
        slower = np.expm1(stretch_kmwe * (_STEEPEST_RISE / depth + 1 / _RISE_LENGTH_KMWE))
        return bound * np.where(self.inside, slower, 1 + slower)

    def missing_from(self, weights: sparse.csr_array) -> Array:
        """Return a bound on what each datum lacks. SciPy's `abs` would sort and copy the indices."""
        return sparse.csr_array((np.abs(weights.data), weights.indices, weights.indptr), weights.shape) @ self.missing

    def most_missing(self, weights: sparse.csr_array) -> tuple[Array, Array]:
        """Return the slant depth and the energy of the node at which these data may miss the most."""
        sizes = np.bincount(weights.indices, np.abs(weights.data), len(self.nodes))
        node = [np.argmax(sizes * self.missing)]
        return self.nodes.slant_depth_kmwe[node], self._wanted_gev[node]

    def weighty(self, weights: sparse.csr_array) -> Mask:
        """Return the nodes inside, less the deepest ones that together are negligible in each datum of `weights`."""
        flux = self.flux
        shares = np.abs(weights.data) / np.repeat(weights @ flux, np.diff(weights.indptr))
        largest = np.zeros(len(flux))
        np.maximum.at(largest, weights.indices, shares)
        deepest_first = np.argsort(self.high_kmwe / self.nodes.slant_depth_kmwe, kind="stable")
        counts = np.empty(len(flux), dtype=bool)
        counts[deepest_first] = np.cumsum((largest * flux)[deepest_first]) > NEGLIGIBLE_SHARE
        return counts & self.inside & (largest > 0)

    @cached_property
    def _at_nearest(self) -> tuple[Array, Array]:
        """The nearest depth at which the model can be computed, and the flux there."""
        depth = np.clip(self.nodes.slant_depth_kmwe, *self._model.depth_limits(self.nodes, fitting=False))
        return depth, prepare(self._model, replace(self.nodes, slant_depth_kmwe=depth)).flux(SPECTRA["kbs"])


def cell_limits_gev(model: FluxModel, medium: Medium) -> tuple[float, float]:
    """Return the energies between which a model gives the muons of a cell."""
    low, high = model.threshold_limits(medium)
    return max(low, _SLOWEST_MUON_GEV), high


def log_depth_room(model: FluxModel, shallow: Nodes, deep: Nodes) -> tuple[float, float]:
    """Return how far the logarithm of the depth scale may move down and up before the model ends for these nodes."""
    lowest, highest = model.depth_limits(deep, fitting=False)
    down = np.log(max((lowest / shallow.slant_depth_kmwe).max(), 1e-9))
    return min(float(down), 0.0), max(float(np.log((highest / deep.slant_depth_kmwe).min())), 0.0)
