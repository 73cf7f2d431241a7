"""A fit's posterior density, for samplers."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.api.result import FitResult
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.search.curvature import fisher_root
from fitkit.fitting.search.minimise import order_wall

if TYPE_CHECKING:
    import pandas as pd

_WALKER_SPREAD = 0.1  # of the errors
_WIDEST_WALKER_MOVE = 0.3  # in steps, for parameters that the data do not determine
_MOST_WALKERS = 10**6


class LogProbability:
    """ln(likelihood x priors) of a fit, up to a constant. Call it with a vector of the fit's free coordinates.

    Those are ln A0, ln B0, ln E_pi, ln E_K, gamma and the pulls of the nuisances, so the priors are the stated ones.
    A coordinate without a prior has a flat one between its `limits`. Outside them the result is minus infinity.
    It can be pickled, for a pool of processes.

    Parameters
    ----------
    result
        A fit, fresh or loaded. Its data, model, priors and fixed values are used.

    Attributes
    ----------
    names
        The names of the coordinates, in order.
    start
        Their values at the best fit.
    limits
        The lowest and highest value of each, as rows.

    Examples
    --------
    >>> log_probability = fitkit.LogProbability(fitkit.fit("amanda", systematics=False))
    >>> log_probability.names
    ('ln_A0', 'ln_B0', 'ln_E_pi', 'ln_E_K', 'gamma')
    >>> log_probability([0, 0, 0, 0, 99])
    -inf
    """

    def __init__(self, result: FitResult) -> None:
        if not isinstance(result, FitResult):
            raise InputError(f"LogProbability takes the result of fitkit.fit, not {result!r:.60}: fit the data first")
        result.record.require_spectrum()
        self._problem, self._best = problem, best = result.record.problem, result.record.best
        if not problem.free.size:
            raise InputError("every parameter is fixed, so there is nothing to sample: free one")
        self._order = order_wall(problem)
        self.names = tuple(problem.parameters[index].coordinate_name for index in problem.free)
        self.start = best[problem.free]
        self.limits = np.column_stack([problem.low, problem.high])[problem.free]

    def __repr__(self) -> str:
        return f"<LogProbability of {', '.join(self.names)}>"

    def __call__(self, coordinates: ArrayLike) -> float:
        x = self._all_coordinates(checks.numbers("the coordinates", coordinates))
        return -0.5 * self._problem.chi2(x) if self._is_allowed(x) else -math.inf

    def walkers(self, count: int, *, seed: int) -> Array:
        """Return starting points for an ensemble sampler, close around the best fit and inside the limits.

        Parameters
        ----------
        count
            The number of walkers.
        seed
            Of the random numbers.

        Returns
        -------
        ndarray
            One row of coordinates for each walker.

        Examples
        --------
        >>> fitkit.LogProbability(fitkit.fit("amanda")).walkers(32, seed=1).shape
        (32, 7)
        """
        count = checks.whole_number("the number of walkers", count, 1, _MOST_WALKERS)
        random = np.random.default_rng(checks.whole_number("the seed", seed, 0, 2**63))
        problem, free = self._problem, self._problem.free
        # A pseudo-measurement of each coordinate keeps the walkers together along flat directions.
        anchors = np.diag(_WALKER_SPREAD / (_WIDEST_WALKER_MOVE * problem.steps))
        axes = fisher_root(problem, np.hstack([problem.linearise(self._best)[1], anchors]))[:, free]
        moves = random.standard_normal((count, len(free))) @ axes
        low, high = self.limits.T
        # Reflection, unlike clipping, leaves no two walkers at one value of a coordinate.
        points = high - np.abs(high - low - np.abs(self.start + _WALKER_SPREAD * moves - low))
        if self._order.any():
            pair = np.flatnonzero(self._order[free])
            points[:, pair[np.argsort(-self._order[free][pair])]] = np.sort(points[:, pair], axis=1)
        return np.clip(points, low, high)

    def to_dataframe(self, samples: ArrayLike) -> pd.DataFrame:
        """Return samples as the physical parameters, such as A0 for ln A0. Nuisances stay in units of their errors.

        Parameters
        ----------
        samples
            Coordinates along the last axis, such as a sampler's chain.

        Returns
        -------
        DataFrame
            One row for each sample, and one column for each free parameter.

        Examples
        --------
        >>> log_probability = fitkit.LogProbability(fitkit.fit("amanda", systematics=False))
        >>> list(log_probability.to_dataframe(log_probability.start))
        ['A0', 'B0', 'E_pi', 'E_K', 'gamma']
        """
        import pandas as pd

        array = checks.finite("the samples", samples)
        if array.shape[-1:] != self.start.shape:
            raise InputError(f"each sample must be {', '.join(self.names)}, along the last axis")
        parameters = [self._problem.parameters[index] for index in self._problem.free]
        columns = zip(parameters, array.reshape(-1, len(parameters)).T, strict=True)
        return pd.DataFrame({item.name: np.exp(column) if item.is_log else column for item, column in columns})

    def _all_coordinates(self, free: Array) -> Array:
        if free.shape != self.start.shape:
            raise InputError(f"the log-probability takes one vector of {', '.join(self.names)}, in that order")
        x = self._best.copy()
        x[self._problem.free] = free
        return x

    def _is_allowed(self, x: Array) -> bool:
        return bool(((x >= self._problem.low) & (x <= self._problem.high)).all() and self._order @ x <= 0)
