"""Gauss-Legendre quadrature over many intervals at once."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from fitkit.checks import Array


def panels(edges: Array, order: int) -> tuple[Array, Array]:
    """Return nodes and weights of shape (..., panel, order), for the panels between `edges` (last axis)."""
    nodes, weights = _unit_rule(order)
    widths = np.diff(edges)[..., None]
    return edges[..., :-1, None] + widths * nodes, widths * weights


@cache
def _unit_rule(order: int) -> tuple[Array, Array]:
    nodes, weights = leggauss(order)
    return (nodes + 1) / 2, weights / 2
