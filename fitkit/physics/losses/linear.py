"""Energy losses that are linear in the energy, with any number of slopes (Eq. 4.4 and Appendix B)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.physics.geometry import G_CM2_PER_KMWE


@dataclass(frozen=True)
class LinearLosses:
    """L(E) = alpha + beta E in GeV cm2/g, with one (alpha, beta) between each pair of breaks.

    Parameters
    ----------
    alpha
        The constant part of each piece, in GeV cm2/g.
    beta
        The slope of each piece, in cm2/g.
    breaks_gev
        The rising energies in GeV at which one piece ends and the next begins. There is one fewer than pieces.

    Examples
    --------
    >>> losses = fitkit.formulae.LinearLosses(alpha=[2.67e-3], beta=[3.4e-6])
    >>> print(f"{losses.starting_energy(10, 1.15):.0f} GeV")
    391 GeV
    """

    alpha: tuple[float, ...]
    beta: tuple[float, ...]
    breaks_gev: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for name, check, unit in (
            ("alpha", checks.finite, "GeV*cm**2/g"),
            ("beta", checks.positive, "cm**2/g"),
            ("breaks_gev", checks.positive, "GeV"),
        ):
            object.__setattr__(self, name, tuple(check(name, getattr(self, name), unit).ravel().tolist()))
        if not len(self.alpha) == len(self.beta) == len(self.breaks_gev) + 1:
            raise InputError("give one alpha and one beta for each slope, and one break fewer")
        lower_edges = np.array((0, *self.breaks_gev))
        if (np.diff(lower_edges) <= 0).any():
            raise InputError("the breaks must rise: sort them")
        with np.errstate(over="ignore"):
            at_edges = np.add(self.alpha, lower_edges * self.beta)
        if (at_edges <= 0).any():
            raise InputError("alpha + beta E must be positive along each slope: check the signs and units")

    def __call__(self, energy_gev: ArrayLike) -> Array:
        """Return L(E) in GeV cm2/g."""
        energy = checks.positive("energy", energy_gev, "GeV")
        return self.loss_and_slope(energy)[0]

    def starting_energy(self, threshold_gev: ArrayLike, slant_depth_kmwe: ArrayLike) -> Array:
        """Return E_s in GeV, the energy that falls to the threshold over the slant depth (Eqs. B1, B8-B10)."""
        threshold, depth = checks.paired(
            threshold=checks.positive("threshold", threshold_gev, "GeV"),
            slant_depth=checks.non_negative("slant depth", slant_depth_kmwe),
        )
        with np.errstate(over="ignore"):
            energy = self.energy_with_range(self.range_kmwe(threshold) + depth)
        if not np.isfinite(energy).all():
            raise RangeError(f"no muon crosses {depth.max():g} km w.e.: check the unit of the depth")
        return energy

    def loss_and_slope(self, energy_gev: Array) -> tuple[Array, Array]:
        """Return L(E) and dL/dE, for checked input."""
        edges, _, loss_at_edge, beta = self._pieces
        piece = edges.searchsorted(energy_gev, side="right") - 1
        return loss_at_edge[piece] + beta[piece] * (energy_gev - edges[piece]), beta[piece]

    def range_kmwe(self, energy_gev: Array) -> Array:
        """Return the path to zero energy (Eq. B10), for checked input."""
        edges, ranges, loss_at_edge, beta = self._pieces
        piece = edges.searchsorted(energy_gev, side="right") - 1
        growth = np.log1p(beta[piece] * (energy_gev - edges[piece]) / loss_at_edge[piece])
        return ranges[piece] + growth / (beta[piece] * G_CM2_PER_KMWE)

    def energy_with_range(self, range_kmwe: Array) -> Array:
        """Invert `range_kmwe` (Eq. B1)."""
        edges, ranges, loss_at_edge, beta = self._pieces
        piece = ranges.searchsorted(range_kmwe, side="right") - 1
        growth = np.expm1(beta[piece] * G_CM2_PER_KMWE * (range_kmwe - ranges[piece]))
        return edges[piece] + growth * loss_at_edge[piece] / beta[piece]

    @cached_property
    def _pieces(self) -> tuple[Array, Array, Array, Array]:
        """The energy, the range and the loss at the lower edge of each slope, and its beta."""
        edges, beta = np.array((0, *self.breaks_gev)), np.array(self.beta)
        loss_at_edge = self.alpha + beta * edges
        paths = np.log1p(beta[:-1] * np.diff(edges) / loss_at_edge[:-1]) / (beta[:-1] * G_CM2_PER_KMWE)
        return edges, np.append(0.0, np.cumsum(paths)), loss_at_edge, beta


THREE_SLOPES = LinearLosses((2.30e-3, 2.67e-3, -6.50e-3), (15.50e-6, 3.40e-6, 3.66e-6), (30.0, 35.3e3))
TWO_SLOPES = LinearLosses(THREE_SLOPES.alpha[1:], THREE_SLOPES.beta[1:], THREE_SLOPES.breaks_gev[1:])
