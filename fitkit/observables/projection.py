"""From a dataset's points and bins to the places where the model is computed, and back."""

import numpy as np
from scipy import sparse

from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import RangeError
from fitkit.models.protocol import FluxModel
from fitkit.models.sea_level import prepare
from fitkit.models.validity import USE_TRANSPORT, outside, span
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.geometry import slant_depth
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import SPECTRA

_MAX_LEAK = 0.005  # of a bin's counts, from true bins that the model does not reach
_MOST_LISTED = 12
_GRAZING_COS = 1e-6


def _points_of(dataset: Dataset, rows: np.ndarray, cos_theta: Array, energy_gev: Array) -> Nodes:
    """Return points at other angles, each at the vertical depth of one of the dataset's rows."""
    surface = "curved" if dataset.surface == "curved" else "flat"
    depth = dataset.slant_depth_kmwe[rows]
    moved = cos_theta != dataset.cos_theta[rows]
    if moved.any() and not dataset.at_sea_level:
        vertical = np.maximum(dataset.vertical_depth_kmwe[rows][moved], 1e-9)
        depth[moved] = slant_depth(
            vertical, np.maximum(cos_theta[moved], _GRAZING_COS), surface, dataset.medium.density_g_cm3
        )
    return Nodes(cos_theta, depth, energy_gev, dataset.medium, dataset.kind == "differential", surface)


class Projection:
    """A model at the points of one dataset that lie within its range.

    Attributes
    ----------
    used
        Which points are kept. A bin is kept only if all of it is in range.
    log_depth_room
        How far the logarithm of the depth scale may move down and up before the model ends.
    """

    def __init__(self, dataset: Dataset, model: FluxModel, fitting: bool = True) -> None:
        self.dataset = dataset
        rows = np.arange(len(dataset))
        top = dataset.energy_gev if dataset.energy_high_gev is None else dataset.energy_high_gev
        shallow, deep = (
            _points_of(dataset, rows, dataset.cos_theta if edge is None else edge, top)
            for edge in (dataset.cos_high, dataset.cos_low)
        )
        computed: Mask = np.ones(len(dataset), bool)
        self.log_depth_room = (0.0, 0.0)
        self.warnings: list[str] = []
        if not dataset.at_sea_level:
            low, high = model.depth_limits(deep, fitting)
            computed = ~(outside(shallow.slant_depth_kmwe, low, high) | outside(deep.slant_depth_kmwe, low, high))
            allowed = f"the range {low.max():.4g}-{high.min():.4g} km w.e. of the {model.name} model"
            self._leave_out(~computed, allowed, model)
            lowest, highest = model.depth_limits(deep[computed], fitting=False)
            self.log_depth_room = (
                min(np.log(np.maximum(lowest / shallow.slant_depth_kmwe[computed], 1e-9).max()), 0.0),
                max(np.log((highest / deep.slant_depth_kmwe[computed]).min()), 0.0),
            )
        self.points, self._matrix = _nodes(dataset, rows[computed])
        self.predictor = prepare(model, self.points)
        self.used = computed
        if dataset.response is not None and self._matrix is not None:
            self.used = computed & ~self._leaky(model, computed, shallow)
            self._matrix = sparse.csr_array(dataset.response[np.ix_(self.used, computed)] @ self._matrix)

    def to_data(self, at_nodes: Array) -> Array:
        """Return the expected value of each used point, along the last axis."""
        return at_nodes if self._matrix is None else (self._matrix @ at_nodes.T).T

    def _leave_out(self, dropped: Mask, allowed: str, model: FluxModel) -> None:
        if not dropped.any():
            return
        depths = self.dataset.slant_depth_kmwe
        remedy = f"; to go further, {USE_TRANSPORT}" if model.exact() else ""
        if dropped.all():
            raise RangeError(
                f"no point is left, since its slant depths of {span(depths)} km w.e. leave {allowed}{remedy}"
            )
        listed = ", ".join(f"{row + 1} ({depths[row]:.4g} km w.e.)" for row in np.flatnonzero(dropped)[:_MOST_LISTED])
        more = ", ..." if dropped.sum() > _MOST_LISTED else ""
        what = "points" if self.dataset.cos_low is None else "bins, wholly or in part"
        self.warnings.append(
            f"left out {dropped.sum()} of {len(dropped)} {what} outside {allowed}: {listed}{more}{remedy}"
        )

    def _leaky(self, model: FluxModel, computed: Mask, shallow: Nodes) -> Mask:
        """The bins into which smearing brings too many muons from bins that the model does not reach."""
        response, exposure = self.dataset.response, self.dataset.exposure_cm2_s_sr
        if computed.all() or response is None or exposure is None:
            return ~computed
        # A bin's shallow edge bounds its flux. Above the model's range the flux rises at most as R^-3.
        depth = np.clip(shallow.slant_depth_kmwe, *model.depth_limits(shallow, fitting=False))
        edges = Nodes(shallow.cos_theta, depth, shallow.energy_gev, shallow.medium)
        bound = (
            exposure * model.prepare(edges).flux(SPECTRA["kbs"]) * np.maximum(depth / shallow.slant_depth_kmwe, 1) ** 3
        )
        known = response[:, computed] @ self.to_data(self.predictor.flux(SPECTRA["kbs"]))
        leaky = response[:, ~computed] @ bound[~computed] >= _MAX_LEAK * known
        if (leaky | ~computed).all():
            raise RangeError(f"every bin is fed by angles that the model does not reach: {USE_TRANSPORT}")
        if (leaky & computed).any():
            listed = ", ".join(str(row + 1) for row in np.flatnonzero(leaky & computed))
            self.warnings.append(
                f"left out bins {listed} too: smearing may bring them over 0.5% from the bins out of range"
            )
        return leaky


def _nodes(dataset: Dataset, rows: np.ndarray) -> tuple[Nodes, sparse.csr_array | None]:
    """The quadrature nodes of these rows, and the matrix that sums over them, if one is needed."""
    owner = np.arange(len(rows))
    weights: Array = np.ones(len(rows))
    cos, energy = dataset.cos_theta[rows], dataset.energy_gev[rows]
    if dataset.cos_low is not None and dataset.cos_high is not None:
        # A bin's mean is taken over the solid angle, whether its edges came as angles or as cosines.
        owner, cos, weights = _bin_nodes(dataset.cos_low[rows], dataset.cos_high[rows], offset=0.03)
        energy = energy[owner]
    if dataset.energy_low_gev is not None and dataset.energy_high_gev is not None:
        parent, energy, shares = _bin_nodes(dataset.energy_low_gev[rows][owner], dataset.energy_high_gev[rows][owner])
        owner, cos, weights = owner[parent], cos[parent], weights[parent] * shares
    points = _points_of(dataset, rows[owner], cos, energy)
    if dataset.exposure_cm2_s_sr is not None:
        weights = weights * dataset.exposure_cm2_s_sr[rows][owner]
    elif len(owner) == len(rows):
        return points, None
    return points, sparse.csr_array((weights, (owner, np.arange(len(owner)))))


def _bin_nodes(low: Array, high: Array, offset: float = 0.0) -> tuple[np.ndarray, Array, Array]:
    """Each node's bin, place and weight in the mean. Wide bins are cut into panels of equal ratio."""
    ratio = (high + offset) / (low + offset)
    count = np.ceil(np.log(ratio) / 0.4).astype(int).clip(1)
    owner = np.repeat(np.arange(len(low)), count)
    place = np.arange(len(owner)) - np.repeat(np.cumsum(count) - count, count)
    powers = (place[:, None] + np.array([0, 1])) / count[owner, None]
    nodes, weights = (
        values[:, 0] for values in panels((low + offset)[owner, None] * ratio[owner, None] ** powers - offset, 4)
    )
    return np.repeat(owner, 4), nodes.ravel(), (weights / (high - low)[owner, None]).ravel()
