"""The fixed sums that turn fluxes at nodes into data."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fitkit.checks import Array, Mask

if TYPE_CHECKING:
    from scipy.sparse import sparray

_DENSE_UP_TO = 20_000  # elements; below this a dense product is faster than a sparse one
_NEGLIGIBLE_SHARE = 1e-3
_TINY = 1e-300

CountPoints = Callable[[Mask], int]


class NodeWeights:
    """`matrix[datum, node]`, or None if each node is a datum.

    An energy bin is the difference of two thresholds, so weights may be negative. What only describes a datum, such
    as its typical angle, counts each node by the size of its part.
    """

    def __init__(self, matrix: sparray | None) -> None:
        self.matrix = None if matrix is None else matrix.tocsr()
        self._dense = None
        if self.matrix is not None and self.matrix.shape[0] * self.matrix.shape[1] <= _DENSE_UP_TO:
            self._dense = self.matrix.toarray().T

    def sum(self, at_nodes: Array) -> Array:
        """Return the data, along the last axis."""
        if self.matrix is None:
            return at_nodes
        return (self.matrix @ at_nodes.T).T if self._dense is None else at_nodes @ self._dense

    def sum_of_sizes(self, at_nodes: Array) -> Array:
        """Return the data as if every weight were positive."""
        return at_nodes if self.matrix is None else self._sizes @ at_nodes

    def mean(self, values: Array, flux: Array) -> Array:
        """Return each datum's mean of the values at its nodes."""
        return values if self.matrix is None else ratio(self._sizes @ (values * flux), self._sizes @ flux)

    def quantile(self, values: Array, flux: Array, share: float) -> Array:
        """Return the value below which each datum's nodes hold this share of it."""
        if self.matrix is None:
            return values
        order = np.argsort(values)
        parts = self._parts(flux)[:, order]
        parts.sort_indices()
        below = np.append(0, np.cumsum(parts.data))
        first, end = parts.indptr[:-1], parts.indptr[1:]
        crossing = np.clip(np.searchsorted(below, below[first] + share) - 1, first, end - 1)
        return values[order][parts.indices[np.clip(crossing, 0, parts.nnz - 1)]]

    def significant(self, flux: Array) -> Mask:
        """Return the nodes that matter: the others together are under 0.1% of any datum."""
        kept = np.ones(len(flux), bool)
        if self.matrix is not None:
            parts = self._parts(flux)
            largest = np.zeros(len(flux))
            np.maximum.at(largest, parts.indices, parts.data)
            order = np.argsort(largest)[:-1]
            kept[order] = np.cumsum(largest[order]) > _NEGLIGIBLE_SHARE
        return kept

    def counter(self, flux: Array, kept: Mask | slice = slice(None)) -> CountPoints:
        """Return a function that counts the data which rest notably on a choice among the `kept` nodes."""

        def count(chosen: Mask) -> int:
            if self.matrix is None:
                return int(chosen.sum())
            part = np.zeros(len(flux))
            part[kept] = flux[kept] * chosen
            share = ratio(self.sum_of_sizes(part), self.sum_of_sizes(flux))
            return int((share >= min(_NEGLIGIBLE_SHARE, share.max())).sum())

        return count

    @cached_property
    def _sizes(self) -> sparray:
        assert self.matrix is not None
        return abs(self.matrix)

    def _parts(self, flux: Array) -> sparray:
        """Each node's share of each datum."""
        parts = self._sizes.copy()
        parts.data = parts.data * np.abs(flux)[parts.indices]
        parts.data /= np.repeat(np.maximum(parts.sum(axis=1), _TINY), np.diff(parts.indptr))
        return parts


def ratio(numerator: Array, denominator: Array) -> Array:
    """Divide, giving 0 for a datum that has no nodes."""
    return numerator / np.where(denominator == 0, np.inf, denominator)
