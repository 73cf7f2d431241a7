"""Everything but the spectrum, summed once before a fit.

The spectrum depends on the cosine and the sea-level energy alone. So the heights, thresholds and azimuths of a datum
are summed for each of its cosines, which leaves a kernel over cosines and energies.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from fitkit.blas import single_threaded
from fitkit.checks import Array
from fitkit.models.folding.grid import WeightGrid
from fitkit.models.sea_level import Ground
from fitkit.models.weights import NodeWeights
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import COSINE_BREAKS
from fitkit.physics.spectrum.family import SpectrumNodes

# Gives [row, cosine, energy]: the spectrum, and any derivatives of it.
Evaluate = Callable[[SpectrumNodes], Array]

_WORK_PER_CHUNK = 30_000  # weights; each node counts as _WORK_PER_NODE of them
_WORK_PER_NODE = 16
_DENSE_ABOVE = 0.1  # the filled share of a matrix above which a dense product is faster
_PAIRS_PER_BLOCK = 64  # so that the temporaries stay in the cache
_SPECTRUM_COST = 8  # of evaluating the spectrum at a point, in units of multiplying it with a kernel
_LARGEST_DENSE_KERNEL = 2_000_000  # numbers, or 16 MB: a fit keeps up to 26 kernels
_FEW_NODES = 200  # for each datum; with more, a factored kernel would be no smaller

_COSINES_PER_PIECE = 10  # the five-parameter spectrum is then right to 1e-6
_OFFSET = 0.15  # the spectrum is nearly a power of cos(theta) plus this


class PairSums:
    """The sum over the nodes of each (cosine, datum) pair that has any. Pairs are in the order of their cosines."""

    def __init__(self, nodes: Nodes, weights: NodeWeights) -> None:
        self.cosines, cosine_of_node = np.unique(nodes.cos_theta, return_inverse=True)
        order = np.argsort(cosine_of_node, kind="stable")
        self._nodes = nodes[order]
        self._chunks: list[tuple[slice, slice, Array | sparse.sparray]] | None = None
        self.has_few_nodes = False
        if weights.matrix is None:
            self.size, self.cosine, self.datum = len(nodes), cosine_of_node[order], order
            return
        self.size = weights.matrix.shape[0]
        by_node = weights.matrix.tocsc()[:, order]
        counts = np.diff(by_node.indptr)
        pairs, pair = _distinct(np.repeat(cosine_of_node[order], counts) * self.size + by_node.indices)
        self.cosine, self.datum = np.divmod(pairs, self.size)
        self.has_few_nodes = by_node.nnz <= _FEW_NODES * self.size
        if self.has_few_nodes:
            self._of_nodes = sparse.csc_array((by_node.data, pair, by_node.indptr), (len(pairs), len(nodes)))
        work = np.cumsum(counts + _WORK_PER_NODE) // _WORK_PER_CHUNK
        edges = np.flatnonzero(np.diff(work, prepend=-1, append=-1))
        self._chunks = []
        for first, end in pairwise(edges):
            entries = slice(by_node.indptr[first], by_node.indptr[end])
            if entries.start == entries.stop:
                continue
            rows = slice(pair[entries].min(), pair[entries].max() + 1)
            parts = by_node.data[entries], pair[entries] - rows.start, by_node.indptr[first : end + 1] - entries.start
            block = sparse.csc_array(parts, shape=(rows.stop - rows.start, end - first))
            dense = block.nnz > _DENSE_ABOVE * block.shape[0] * block.shape[1]
            self._chunks.append((rows, slice(first, end), block.toarray() if dense else block))

    def __call__(self, grid: WeightGrid, log_depth_scale: float) -> Array:
        """Return `weights[pair, energy]`."""
        if self._chunks is None:
            return grid.at(self._nodes, log_depth_scale)
        sums = np.zeros((len(self.datum), len(grid.energy_gev)))
        for rows, columns, block in self._chunks:
            sums[rows] += block @ grid.at(self._nodes[columns], log_depth_scale)
        return sums

    def factored(self, grid: WeightGrid, log_depth_scale: float) -> tuple[sparse.csr_array, Array]:
        """Return the same as a sparse [pair, spline] and `basis[spline, energy]`, if the data `has_few_nodes`."""
        matrix, basis = grid.factors(self._nodes, log_depth_scale)
        return self._of_nodes @ matrix, basis


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As np.unique with its inverse, but without a sort where the keys nearly fill their range."""
    if not len(keys) or keys.max() > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


Kernel = Any  # only the layout that made it can read it


class Folding(Protocol):
    """A layout of kernels, with the points at which they need the spectrum."""

    spectrum_nodes: Sequence[SpectrumNodes]

    def kernel(self, grid: WeightGrid, log_depth_scale: float = 0.0) -> Kernel:
        """Return the kernel of a grid, with all depths scaled."""

    def fold(self, kernels: Sequence[Kernel], evaluate: Evaluate) -> Array:
        """Return the data as [kernel, row, datum]."""

    def by_energy(self, kernel: Kernel, evaluate: Evaluate) -> Array:
        """Return each energy's part of the first row, as [datum, energy]."""

    def angular_error(self, kernel: Kernel, evaluate: Evaluate) -> float:
        """Return the relative error of interpolating the spectrum in the cosine."""


def folding(nodes: Nodes, weights: NodeWeights, energy_gev: Array, ground: Ground) -> Folding:
    """Return the layout that is cheaper at each step of a fit, unless its kernels would fill the memory."""
    pairs = PairSums(nodes, weights)
    base, shares = base_cosines(pairs.cosines)
    is_shared = len(base) * (pairs.size + _SPECTRUM_COST) <= (1 + _SPECTRUM_COST) * len(pairs.datum)
    rows = len(base) * pairs.size if is_shared else len(pairs.datum)
    if pairs.has_few_nodes and rows * len(energy_gev) > _LARGEST_DENSE_KERNEL:
        return _Factored(pairs, energy_gev, ground, base, shares)
    if is_shared:
        return _SharedCosines(pairs, energy_gev, ground, base, shares)
    return _OwnCosines(pairs, energy_gev, ground)


class _OwnCosines:
    """kernel[pair, energy], for data that each have few cosines."""

    def __init__(self, pairs: PairSums, energy_gev: Array, ground: Ground) -> None:
        self._pairs, count = pairs, len(pairs.datum)
        made, self._air_weight = ground(energy_gev, pairs.cosines[pairs.cosine, None])
        self._blocks = [slice(first, first + _PAIRS_PER_BLOCK) for first in range(0, count, _PAIRS_PER_BLOCK)]
        self.spectrum_nodes: Sequence[SpectrumNodes] = [
            SpectrumNodes(made.energy_gev[rows] if ground.model.air else energy_gev, made.cos_theta[rows], made.cosine)
            for rows in self._blocks
        ]
        self._to_data = NodeWeights(
            sparse.csr_array((np.ones(count), (pairs.datum, np.arange(count))), (pairs.size, count))
        )

    def kernel(self, grid: WeightGrid, log_depth_scale: float = 0.0) -> Array:
        sums = self._pairs(grid, log_depth_scale)
        return sums if self._air_weight is None else sums * self._air_weight

    def fold(self, kernels: Sequence[Array], evaluate: Evaluate) -> Array:
        parts = []
        for rows, nodes in zip(self._blocks, self.spectrum_nodes, strict=True):
            spectrum = evaluate(nodes)
            parts.append([np.vecdot(kernel[rows], spectrum) for kernel in kernels])
        at_pairs = np.concatenate(parts, axis=-1)
        return self._to_data.sum(at_pairs.reshape(-1, at_pairs.shape[-1])).reshape(*at_pairs.shape[:2], -1)

    def by_energy(self, kernel: Array, evaluate: Evaluate) -> Array:
        return self._to_data.sum((kernel * np.concatenate([evaluate(nodes)[0] for nodes in self.spectrum_nodes])).T).T

    def angular_error(self, kernel: Array, evaluate: Evaluate) -> float:
        return 0.0


class _AtBaseCosines:
    """What the layouts share that need the spectrum at a few base cosines only."""

    def __init__(self, pairs: PairSums, energy_gev: Array, ground: Ground, base: Array, shares: Array) -> None:
        self._pairs, self._energy_gev, self._ground, self._shares = pairs, energy_gev, ground, shares
        self.spectrum_nodes: Sequence[SpectrumNodes] = [ground(energy_gev, base[:, None])[0]]
        of_pair = sparse.csr_array(shares)[pairs.cosine].tocoo()
        rows = pairs.datum[of_pair.row] * len(base) + of_pair.col
        self._to_base = sparse.csr_array(
            (of_pair.data, (rows, of_pair.row)), (pairs.size * len(base), len(pairs.datum))
        )

    def _angular_error(self, importance: Array, evaluate: Evaluate) -> float:
        """The error of the spectrum between the base cosines, with this weight for each energy."""
        cosines = self._pairs.cosines
        probed = slice(None, None, 1 + len(cosines) // _PAIRS_PER_BLOCK)
        exact = evaluate(self._ground(self._energy_gev, cosines[probed, None])[0])[0]
        interpolated = self._shares[probed] @ evaluate(self.spectrum_nodes[0])[0]
        return float((np.abs(interpolated - exact) @ importance / np.maximum(exact @ importance, 1e-300)).max())


class _SharedCosines(_AtBaseCosines):
    """kernel[datum, base cosine, energy], for data that share their cosines or have many."""

    def __init__(self, pairs: PairSums, energy_gev: Array, ground: Ground, base: Array, shares: Array) -> None:
        super().__init__(pairs, energy_gev, ground, base, shares)
        self._air_weight = ground(energy_gev, pairs.cosines[:, None])[1]

    @single_threaded
    def kernel(self, grid: WeightGrid, log_depth_scale: float = 0.0) -> Array:
        sums = self._pairs(grid, log_depth_scale)
        if self._air_weight is not None:
            sums *= self._air_weight[self._pairs.cosine]
        return (self._to_base @ sums).reshape(self._pairs.size, -1)

    def fold(self, kernels: Sequence[Array], evaluate: Evaluate) -> Array:
        spectrum = evaluate(self.spectrum_nodes[0])
        flat = spectrum.reshape(len(spectrum), -1)
        return np.array([flat @ kernel.T for kernel in kernels])

    def by_energy(self, kernel: Array, evaluate: Evaluate) -> Array:
        spectrum = evaluate(self.spectrum_nodes[0])[0]
        return np.einsum("dce,ce->de", kernel.reshape(-1, *spectrum.shape), spectrum)

    def angular_error(self, kernel: Array, evaluate: Evaluate) -> float:
        return self._angular_error(np.abs(kernel).reshape(-1, len(self._energy_gev)).sum(axis=0), evaluate)


class _Factors(NamedTuple):
    """A sparse `shares[datum, (base cosine, spline)]`, and the grid's `basis[spline, energy]`."""

    shares: sparse.csr_array
    basis: Array


class _Factored(_AtBaseCosines):
    """The kernel of `_SharedCosines` as two factors, for thousands of bins, which each need few splines."""

    def __init__(self, pairs: PairSums, energy_gev: Array, ground: Ground, base: Array, shares: Array) -> None:
        super().__init__(pairs, energy_gev, ground, base, shares)
        air_weight = ground(energy_gev, base[:, None])[1]
        self._air_weight = 1.0 if air_weight is None else air_weight

    def kernel(self, grid: WeightGrid, log_depth_scale: float = 0.0) -> _Factors:
        of_pairs, basis = self._pairs.factored(grid, log_depth_scale)
        shares = (self._to_base @ of_pairs).reshape((self._pairs.size, -1))
        return _Factors(sparse.csr_array(shares), basis)

    def fold(self, kernels: Sequence[_Factors], evaluate: Evaluate) -> Array:
        spectrum = evaluate(self.spectrum_nodes[0]) * self._air_weight
        folded = []
        for shares, basis in kernels:
            of_splines = (spectrum @ basis.T).reshape(len(spectrum), -1)
            folded.append((shares @ of_splines.T).T)
        return np.array(folded)

    def by_energy(self, kernel: _Factors, evaluate: Evaluate) -> Array:
        spectrum = evaluate(self.spectrum_nodes[0])[0] * self._air_weight
        parts, size = np.zeros((self._pairs.size, len(self._energy_gev))), len(kernel.basis)
        for index, at_cosine in enumerate(spectrum):
            parts += kernel.shares[:, index * size : (index + 1) * size] @ (kernel.basis * at_cosine)
        return parts

    def angular_error(self, kernel: _Factors, evaluate: Evaluate) -> float:
        of_splines = abs(kernel.shares).sum(axis=0).reshape(-1, len(kernel.basis)).sum(axis=0)
        return self._angular_error(of_splines @ np.abs(kernel.basis), evaluate)


def base_cosines(cos_theta: Array) -> tuple[Array, Array]:
    """Return a few cosines that stand for many distinct ones in rising order, and `shares[cosine, base]`.

    The spectrum is smooth in the angle, so a polynomial through the few gives it at all the others.
    """
    pieces = [_piece(cos) for cos in np.split(cos_theta, np.searchsorted(cos_theta, COSINE_BREAKS, "right"))]
    base = np.concatenate([cos for cos, _ in pieces])
    shares = np.zeros((len(cos_theta), len(base)))
    row = column = 0
    for _, block in pieces:
        shares[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return base, shares


def _piece(cos_theta: Array) -> tuple[Array, Array]:
    """Chebyshev's points from the first cosine to the last, unless the cosines are no more than those."""
    if len(cos_theta) <= _COSINES_PER_PIECE:
        return cos_theta, np.eye(len(cos_theta))
    abscissa = np.log(cos_theta + _OFFSET)
    middle, half = (abscissa[-1] + abscissa[0]) / 2, (abscissa[-1] - abscissa[0]) / 2
    points = np.polynomial.chebyshev.chebpts2(_COSINES_PER_PIECE)
    base = np.clip(np.exp(middle + half * points) - _OFFSET, cos_theta[0], cos_theta[-1])
    at_points, at_cosines = (
        np.polynomial.chebyshev.chebvander(x, _COSINES_PER_PIECE - 1)
        for x in (points, (abscissa - middle) / max(half, 1e-300))
    )
    return base, at_cosines @ np.linalg.inv(at_points)
