"""The flux as a function of the depth scale and the loss scales, fast enough to float them in a fit.

A new solution at every step of a fit would cost a hundred times more. So ln(flux) is interpolated between exact
solutions, each of which is made when a fit first comes near it:

- in the depth scale, by a Catmull-Rom spline through evenly spaced knots;
- in the loss scales, by a quadratic through the centre, one error up and down in each scale, and one error up in
  each pair of scales;
- between the two, by a term that is linear in each.
"""

import math
from itertools import combinations, combinations_with_replacement, compress
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.models.protocol import Shifts

DEPTH_KNOT_STEP = 0.02  # in ln R; ln(flux) is then right to 1e-5
_ROUNDING = 1e-12

# The weights of four knots, as polynomials in the place between the middle two.
_CATMULL_ROM = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2


class Solution(NamedTuple):
    """An exact solution: the depth knot, and the index of the loss scales in `Response.log_loss_scales`."""

    knot: int
    losses: int


CENTRE = Solution(0, 0)


class Response:
    """The weights of the exact solutions in ln(flux), for loss scales with these errors."""

    def __init__(self, errors: Array) -> None:
        axes = np.eye(len(errors))
        pairs = [first + second for first, second in combinations(axes, 2)]
        pulls = np.array([np.zeros(len(errors)), *axes, *-axes, *pairs])
        self._loss_rows = np.delete(np.eye(2 + len(errors)), 1, axis=0)
        self._errors, self.log_loss_scales = errors, pulls * errors
        # Each term of the quadratic is a product of two elements of (1, x_1, ..., x_n).
        self._first, self._second = np.array(list(combinations_with_replacement(range(len(errors) + 1), 2))).T
        padded = np.column_stack([np.ones(len(pulls)), pulls])
        self._interpolation = np.linalg.inv(padded[:, self._first] * padded[:, self._second])

    def weights(self, shifts: Shifts, by_depth: bool, by_losses: bool) -> tuple[list[Solution], Array]:
        """Return the solutions that are needed, with the centre first, and `weights[row, solution]`.

        The rows give ln(flux), its derivative in the depth scale, and those in each loss scale.
        """
        terms: dict[Solution, Array] = {}

        def add(solution: Solution, weights: Array) -> None:
            terms[solution] = terms.get(solution, 0) + weights

        rows = np.eye(2 + len(self._errors))
        depth_moves, losses_move = by_depth or shifts.depth, len(self._errors) and (by_losses or any(shifts.model))
        add(CENTRE, rows[0])
        place = shifts.depth / DEPTH_KNOT_STEP
        if depth_moves:
            below = math.floor(place)
            t = place - below
            powers = np.array([[1, t, t * t, t**3], np.array([0, 1, 2 * t, 3 * t * t]) / DEPTH_KNOT_STEP])
            for knot, weights in enumerate((powers @ _CATMULL_ROM).T @ rows[:2], start=below - 1):
                add(Solution(knot, 0), weights)
            add(CENTRE, -rows[0])
        if losses_move:
            pulls = np.array(shifts.model or 0.0) / self._errors
            for index, weights in enumerate(self._quadratic(pulls).T @ self._loss_rows):
                add(Solution(0, index), weights)
            add(CENTRE, -rows[0])
            if depth_moves:
                mixed = np.column_stack([place * pulls, pulls / DEPTH_KNOT_STEP, np.diag(place / self._errors)])
                for index, weights in enumerate(mixed, start=1):
                    add(Solution(1, index), weights)
                    add(Solution(0, index), -weights)
                add(Solution(1, 0), -mixed.sum(axis=0))
                add(CENTRE, mixed.sum(axis=0))
        table = np.array(list(terms.values()))
        needed = np.abs(table).max(axis=1) > _ROUNDING
        needed[0] = True
        return list(compress(terms, needed)), table[needed].T

    def _quadratic(self, pulls: Array) -> Array:
        """The weight of each set of loss scales, and its derivatives in the logarithm of each scale."""
        padded = np.append(1.0, pulls)
        axes = np.eye(len(padded))[1:]
        first, second = padded[self._first], padded[self._second]
        slopes = (axes[:, self._first] * second + first * axes[:, self._second]) / self._errors[:, None]
        return np.vstack([first * second, slopes]) @ self._interpolation
