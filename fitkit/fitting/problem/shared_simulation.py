"""Runs that take a bin's area from one simulation share that bin's error.

A simulation that is 5% high in a bin is 5% high for every run, so more runs do not average its error away. Each such
bin has one pull for all its runs, in place of the pull that each run's own likelihood gives it. As there, the pull is
no parameter of the fit: it is solved for at every step. A joint fit of runs then equals the fit of their sum.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array, Indices
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.likelihood import Likelihood, likelihood_of
from fitkit.fitting.problem.poisson import CountsWithUncertainMean
from fitkit.fitting.problem.term import Term

_LEAST_FACTOR = 1e-3  # the factor 1 + error x pull is rounded off below this, so that it stays above zero
_MOST_STEPS = 100
_TOLERANCE = 1e-10  # in a residual
_ROUNDING = 1e-14
_STEP = 1e-4  # relative, in the signal
_LEAST_SIGNAL = 1e-100


def simulated_bins(dataset: Dataset) -> list[Hashable]:
    """Return a key for each row, which is the same in another dataset if that has a row with the same cells."""
    area = dataset.effective_area
    if area is None:
        return [None] * len(dataset)
    # Sums do not depend on the order of the cells, and single precision hides the rounding of a file.
    parts = (np.ones(len(area)), area.area_m2, area.area_m2 * area.cos_low, area.area_m2 * area.cos_high)
    sums = np.array([np.bincount(area.bin - 1, part, len(dataset)) for part in parts], dtype=np.float32)
    keys: list[Hashable] = []
    seen: Counter[bytes] = Counter()
    for row in sums.T:
        seen[row.tobytes()] += 1  # rows of one dataset are different bins, however alike
        keys.append((row.tobytes(), seen[row.tobytes()]))
    return keys


def simulated_points(term: Term) -> dict[Hashable, int]:
    """Return the place in the fit of each of a term's points that has a simulation's error, by its key."""
    if term.simulation_error is None:
        return {}
    keys = simulated_bins(term.dataset)
    points = zip(np.flatnonzero(term.used), range(term.rows.start, term.rows.stop), term.simulation_error, strict=True)
    return {keys[row]: place for row, place, error in points if error > 0}


class _AtPulls(NamedTuple):
    """For each point: the factor on its signal, its own residual, and their derivatives."""

    factor: Array
    factor_slope: Array  # in the pull
    factor_bend: Array
    residual: Array
    slope: Array  # in the signal, with the factor on it
    bend: Array


class SharedSimulation:
    """The residuals of the points that share the simulation of their bin with another dataset.

    `rows` has their places among all points of the fit, and `bins` numbers their bins. Each method takes the signal
    of these points.
    """

    def __init__(self, terms: Sequence[Term], rows: Sequence[int], bins: Sequence[int]) -> None:
        self.rows, self.bins = np.array(rows), np.array(bins)
        self._firsts = np.flatnonzero(np.diff(self.bins, prepend=-1))  # the points of a bin are neighbours
        self._own = _own_likelihoods(terms, self.rows)
        errors = np.zeros(terms[-1].rows.stop)
        for term in terms:
            if term.simulation_error is not None:
                errors[term.rows] = term.simulation_error
        self._error = errors[self.rows]

    @classmethod
    def among(cls, terms: Sequence[Term]) -> SharedSimulation | None:
        """Return what these terms share, or None if that is nothing."""
        if sum(term.simulation_error is not None for term in terms) < 2:
            return None
        places: dict[Hashable, list[int]] = {}
        for term in terms:
            for key, place in simulated_points(term).items():
                places.setdefault(key, []).append(place)
        shared = [members for members in places.values() if len(members) > 1]
        if not shared:
            return None
        rows = [place for members in shared for place in members]
        return cls(terms, rows, [number for number, members in enumerate(shared) for _ in members])

    def draw(self, signal: Array, random: np.random.Generator) -> Array:
        """Return pseudo-data, with one draw of the simulation's error for each bin."""
        pulls = random.standard_normal(self.bins.max() + 1)
        drawn = signal * np.maximum(1 + self._error * pulls[self.bins], 0)
        for places, likelihood in self._own:
            drawn[places] = likelihood.draw(drawn[places], random)
        return drawn

    def residuals(self, signal: Array) -> Array:
        return self.linearise(signal, np.empty((0, len(signal))))[0]

    def linearise(self, signal: Array, gradient: Array) -> tuple[Array, Array]:
        """Return the residuals, whose squares hold the pulls' penalties too, and their gradient.

        Let r be the runs' own residuals in a bin, and a their derivatives in its pull p. The best pull is p = -a.r.
        So r - a p / (1 + sqrt(1 + a.a)) has the squared length r.r + p^2, and needs no row for the penalty.
        """
        signal = np.maximum(signal, _LEAST_SIGNAL)
        pull, at = self._best_pulls(signal)
        lever = at.slope * signal * at.factor_slope
        root = np.sqrt(1 + self._summed(lever**2))
        share = pull / (1 + root)

        # The pull follows the signal, so that p + a.r stays zero.
        lever_by_signal = (at.bend * at.factor * signal + at.slope) * at.factor_slope
        balance_by_signal = lever * at.slope * at.factor + at.residual * lever_by_signal
        lever_by_pull, balance_by_pull = self._by_pull(signal, at)
        d_pull = -self._summed(balance_by_signal * gradient) / balance_by_pull
        d_residual = at.slope * at.factor * gradient + lever * d_pull
        d_lever = lever_by_signal * gradient + lever_by_pull * d_pull
        d_root = self._summed(lever * d_lever) / root
        d_share = (d_pull - share * d_root) / (1 + root)
        return at.residual - lever * share, d_residual - d_lever * share - lever * d_share

    def _best_pulls(self, signal: Array) -> tuple[Array, _AtPulls]:
        """Newton's method, which halves the bracket instead wherever a step would not serve."""
        pull = self._first_pulls(signal)
        at = self._at(signal, pull)
        high = np.sqrt(pull**2 + self._summed(at.residual**2)) + 1  # the penalty alone is worse beyond this
        low, last_step = -high, 2 * high
        for _ in range(_MOST_STEPS):
            balance = pull + self._summed(at.residual * at.slope * signal * at.factor_slope)
            curvature = np.maximum(self._by_pull(signal, at)[1], 1.0)
            step = -balance / curvature
            is_done = np.minimum(np.abs(step), high - low) <= _TOLERANCE / np.sqrt(curvature) + _ROUNDING * np.abs(pull)
            if is_done.all():
                break
            low, high = np.where(balance < 0, pull, low), np.where(balance > 0, pull, high)
            serves = (low < pull + step) & (pull + step < high) & (np.abs(step) < np.abs(last_step))
            last_step = np.select([is_done, serves], [0.0, step], (low + high) / 2 - pull)
            pull = pull + last_step
            at = self._at(signal, pull)
        return pull, at

    def _first_pulls(self, signal: Array) -> Array:
        """Those of the summed counts (Conway, arXiv:1103.0354), which are the best ones if the runs are alike."""
        places, likelihood = self._own[-1]
        if len(places) < len(signal) or not isinstance(likelihood, CountsWithUncertainMean):
            return np.zeros(len(signal))
        counts, mean = np.empty(len(signal)), signal.copy()
        counts[places] = likelihood.value
        mean[places] += likelihood.background
        counts, mean, error = self._summed(np.array([counts, mean, self._error * signal]))
        linear = mean - error**2
        best_mean = (linear + np.hypot(linear, 2 * error * np.sqrt(counts))) / 2
        return error * (counts - mean) / (best_mean + error**2)

    def _at(self, signal: Array, pull: Array) -> _AtPulls:
        plain = 1 + self._error * pull
        length = np.hypot(plain, _LEAST_FACTOR)
        factor = _LEAST_FACTOR / 2 * np.exp(np.arcsinh(plain / _LEAST_FACTOR))  # (plain + length) / 2
        factor_bend = (self._error * _LEAST_FACTOR / length) ** 2 / (2 * length)
        moved = signal * factor
        nearby = np.outer([1, 1 + _STEP, 1 - _STEP], moved)
        residuals, slopes = np.empty(nearby.shape), np.empty(nearby.shape)
        for places, likelihood in self._own:
            residuals[:, places], slopes[:, places] = likelihood.linearise(nearby[:, places], np.ones(1))
        bend = (slopes[1] - slopes[2]) / (2 * _STEP * moved)
        return _AtPulls(factor, self._error * factor / length, factor_bend, residuals[0], slopes[0], bend)

    def _by_pull(self, signal: Array, at: _AtPulls) -> tuple[Array, Array]:
        """The derivatives of a and of p + a.r in the pull."""
        shift = signal * at.factor_slope
        lever_by_pull = at.bend * shift**2 + at.slope * signal * at.factor_bend
        return lever_by_pull, 1 + self._summed((at.slope * shift) ** 2 + at.residual * lever_by_pull)

    def _summed(self, values: Array) -> Array:
        """For each point, the sum over its bin, along the last axis."""
        return np.add.reduceat(values, self._firsts, axis=-1)[..., self.bins]


def _own_likelihoods(terms: Sequence[Term], rows: Indices) -> list[tuple[Indices, Likelihood]]:
    """The likelihoods of these points without the simulation's error, each with its places among them.

    All counts go into one, as there may be hundreds of runs.
    """
    parts: list[tuple[Indices, Likelihood]] = []
    counted = []
    for term in terms:
        data = term.dataset
        places = np.flatnonzero((rows >= term.rows.start) & (rows < term.rows.stop))
        places = places[np.argsort(rows[places])]
        if not places.size:
            continue
        if data.covariance is not None:
            raise InputError(
                f"{term.name} has a covariance, so it cannot share its simulation's error with another dataset: add "
                "the runs up, or give its correlations as labelled errors"
            )
        chosen = np.zeros(len(data), dtype=bool)
        chosen[np.flatnonzero(term.used)[rows[places] - term.rows.start]] = True
        if data.traits.counts:
            background = 0.0 if data.background is None else data.background[chosen]
            error = 0.0 if data.background_error is None else data.background_error[chosen]
            counted.append(np.broadcast_arrays(places, data.value[chosen], background, error, data.scatter))
        else:
            parts.append((places, likelihood_of(data, chosen)))
    if counted:
        places, *columns = np.hstack(counted)
        parts.append((places.astype(np.intp), CountsWithUncertainMean(*columns)))
    return parts
