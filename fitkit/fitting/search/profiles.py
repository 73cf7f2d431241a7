"""Profile likelihoods: intervals, curves and contours."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.search import newton
from fitkit.fitting.search.curvature import fisher_covariance
from fitkit.fitting.search.minimise import descend, may_run_away
from fitkit.fitting.search.point import Point

Interval = tuple[float | None, float | None]

_TOLERANCE = 2e-3  # on the root of the rise in chi2
_BETTER_BY = 2e-3
_MAX_STEPS = 60
_MOST_RETRIES = 5


class BetterMinimum(Exception):
    """A profile has found a lower chi2 than the supposed best."""

    def __init__(self, point: Point) -> None:
        self.point = point


class Profiler:
    """Profiles around the best of some minima. Where minima are many, each edge is tried from the others too.

    `visited` keeps every point found on the way. If `strict`, one below the best raises BetterMinimum, and
    islands beyond each edge are looked for. A quantity that the data fix directly needs neither.
    """

    def __init__(self, problem: Problem, minima: list[Point], strict: bool = True) -> None:
        self.problem, self.best = problem, minima[0]
        self._strict = strict
        self.visited = list(minima)
        self._quick_edges: dict[tuple[int, int, float], Point] = {}
        spread = _spread(problem, minima) if may_run_away(problem) else []
        self._rivals = spread if len(spread) > 1 else []

    @cached_property
    def covariance(self) -> Array:
        return fisher_covariance(self.problem, self.problem.linearise(self.best.x)[1])

    def intervals(self, indices: Iterable[int], rise: float = 1.0) -> dict[int, Interval]:
        """Return the span over which each profile stays within `rise` of the best, with None for an open side."""
        edges = {(index, side): self.edge(index, side, rise) for index in indices for side in (-1, 1)}
        for (index, side), edge in edges.items():
            # A later profile may have wandered past this edge at a low chi2.
            if (
                self._rivals
                and edge is not None
                and side * (self._outermost(index, side, rise * 0.98).x[index] - edge) > 0
            ):
                edges[index, side] = self.edge(index, side, rise)
        return {index: (edges[index, -1], edges[index, 1]) for index, _ in edges}

    def scan(self, indices: tuple[int, ...], places: Array) -> Array:
        """Return the least chi2 with the coordinates `indices` held at each row of `places`."""
        columns = list(indices)
        widths = np.maximum(np.ptp(places, axis=0), 1e-12)
        order = np.argsort(np.linalg.norm((places - self.best.x[columns]) / widths, axis=1))
        solved = np.array([point.x for point in self.visited])
        chi2 = np.empty(len(places))
        for row in order:
            start = solved[np.argmin(np.linalg.norm((solved[:, columns] - places[row]) / widths, axis=1))].copy()
            start[columns] = places[row]
            point = descend(self.problem, self._levelled(start, indices), indices)
            point = min([point, *self._from_rivals(indices, places[row])], key=lambda found: found.chi2)
            solved, chi2[row] = np.vstack([solved, point.x]), point.chi2
        return chi2

    def edge(self, index: int, side: int, rise: float) -> float | None:
        """Return where the profile has risen by `rise`, below (-1) or above (+1) the best. None if it never does."""
        if not self._rivals:
            outward = np.zeros(len(self.best.x))
            outward[index] = side
            opposite = self._quick_edges.get((index, -side, rise))
            if point := newton.edge(self.problem, self.best, lambda _: outward, rise, opposite):
                self._quick_edges[index, side, rise] = point
                return float(self._keep(point).x[index])
        limit = (self.problem.high if side > 0 else self.problem.low)[index]
        inner = self._outermost(index, side, rise * 0.98)
        for _ in range(_MOST_RETRIES):
            crossing = self._walk(inner, index, limit, rise)
            if crossing is None:
                return None
            edge, point = crossing
            probes = (edge, edge + (limit - edge) / 8, limit) if self._strict else (edge,)
            found = [self._keep(rival) for place in probes for rival in self._from_rivals((index,), np.array([place]))]
            if all(rival.chi2 - self.best.chi2 > rise * 0.98 for rival in found):
                # A prior closes its own interval, wherever the other parameters end.
                return None if point.held_back and not self.problem.parameters[index].prior else edge
            inner = self._outermost(index, side, rise * 0.98)
        return None

    def _walk(self, inner: Point, index: int, limit: float, rise: float) -> tuple[float, Point] | None:
        """Step outward until the profile crosses `rise`, and close in on that place. None if it never does."""

        def height(point: Point) -> float:
            return math.sqrt(max(point.chi2 - self.best.chi2, 0) / rise)

        scale = self.problem.steps[index]
        step = math.copysign(min(math.sqrt(self.covariance[index, index] * rise), scale / 2), limit - inner.x[index])
        direction = self.covariance[index] / self.covariance[index, index]
        outer = None
        for attempt in range(_MAX_STEPS):
            if inner.x[index] == limit:
                return None
            place = min(inner.x[index] + step, limit) if step > 0 else max(inner.x[index] + step, limit)
            point = self._keep(descend(self.problem, self._predicted(inner, index, place, direction), (index,)))
            moved, climbed = place - inner.x[index], height(point) - height(inner)
            if abs(height(point) - 1) < _TOLERANCE and place != limit:
                return place + (1 - height(point)) * moved / max(climbed, _TOLERANCE), point
            direction = (point.x - inner.x) / (moved or 1)
            if height(point) < 1:
                inner = point
            else:
                outer = point
            if outer is None:
                step = moved * min((1 - height(inner)) / climbed, 2.0) if climbed > 0 else 2 * moved
                continue
            gap = outer.x[index] - inner.x[index]
            if abs(gap) < 1e-4 * abs(outer.x[index] - self.best.x[index]):
                # The profile jumps here: the outer point may be in a worse valley, so try it once more.
                retried = self._keep(
                    descend(self.problem, self._predicted(inner, index, outer.x[index], 0 * direction), (index,))
                )
                if height(retried) >= 1:
                    return outer.x[index], retried
                inner, outer, step = retried, None, math.copysign(scale / 10, gap)
                continue
            share = (1 - height(inner)) / (height(outer) - height(inner))
            step = gap * (0.5 if attempt % 4 == 3 else min(max(share, 0.02), 0.98))
        return None if outer is None else (outer.x[index], outer)

    def _predicted(self, known: Point, index: int, place: float, direction: Array) -> Array:
        """A start for the pinned fit: along the valley, unless that is a wild move."""
        move = direction * (place - known.x[index])
        calm = (
            np.abs(move)
            <= 4 * np.maximum(self.problem.steps, abs(move[index]) * self.problem.steps / self.problem.steps[index])
        ).all()
        start = known.x + move if calm else known.x.copy()
        start[index] = place
        return start

    def _from_rivals(self, indices: tuple[int, ...], place: Array) -> list[Point]:
        found = []
        for rival in self._rivals:
            start = rival.x.copy()
            start[list(indices)] = place
            found.append(descend(self.problem, self._levelled(start, indices), indices))
        return found

    def _levelled(self, start: Array, pinned: tuple[int, ...]) -> Array:
        return start if self.problem.normalisation in pinned else self.problem.normalised(start)

    def _outermost(self, index: int, side: int, rise: float) -> Point:
        within = [point for point in self.visited if point.chi2 - self.best.chi2 < rise]
        return max(within if self._rivals else [self.best], key=lambda point: side * point.x[index])

    def _keep(self, point: Point) -> Point:
        if self._strict and point.chi2 < self.best.chi2 - _BETTER_BY:
            raise BetterMinimum(point)
        self.visited.append(point)
        return point


def _spread(problem: Problem, minima: list[Point], most: int = 4) -> list[Point]:
    """The best few minima that lie well apart."""
    kept: list[Point] = []
    for point in minima:
        apart = (
            np.abs(
                np.tanh((point.x - problem.start) / problem.steps / 4)
                - np.tanh((other.x - problem.start) / problem.steps / 4)
            ).max()
            > 0.3
            for other in kept
        )
        if len(kept) < most and all(apart):
            kept.append(point)
    return kept
