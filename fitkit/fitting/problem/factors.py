"""Systematic errors that multiply the signal of each point."""

from collections.abc import Mapping

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.fitting.problem.parameters import Indices

_MAX_LOG_FACTOR = 50.0


class SignalFactors:
    """ln(factor) = Sum over the nuisances of pull x `odd` + kink(pull) x `even`, for each point.

    A two-sided error meets both of its sides exactly at one sigma, and goes on as a power beyond them. The kink
    is |pull|, rounded within one sigma so that its first two derivatives are continuous, as in HistFactory's
    interpolation code 4 (Cranmer et al., CERN-OPEN-2012-016).
    """

    def __init__(self, indices: Indices, odd: Array, even: Array | None) -> None:
        self.indices, self._odd, self._even = indices, odd, even

    @classmethod
    def of(cls, sides: Mapping[int, tuple[Array, Array | None]]) -> "SignalFactors":
        """Take each coordinate's fractional changes at plus and minus one sigma. None makes an error log-normal."""
        odd, even = [], []
        for up, down in sides.values():
            log_up, log_down = (up, -up) if down is None else (np.log1p(up), np.log1p(down))
            odd.append((log_up - log_down) / 2)
            even.append((log_up + log_down) / 2)
        two_sided = any(down is not None for _, down in sides.values())
        return cls(np.array(list(sides)), np.array(odd), np.array(even) if two_sided else None)

    def __getitem__(self, points: Mask) -> "SignalFactors":
        return SignalFactors(self.indices, self._odd[:, points], None if self._even is None else self._even[:, points])

    def at(self, x: Array) -> Array:
        """Return the factor on each point."""
        pulls = x[self.indices]
        logarithm = pulls @ self._odd
        if self._even is not None:
            squared = np.minimum(pulls * pulls, 1.0)
            kink = np.where(squared < 1, squared * (15 + squared * (3 * squared - 10)) / 8, np.abs(pulls))
            logarithm += kink @ self._even
        return np.exp(np.minimum(np.maximum(logarithm, -_MAX_LOG_FACTOR), _MAX_LOG_FACTOR))

    def log_slopes(self, x: Array) -> Array:
        """Return d ln(factor) / d pull, as [nuisance, point]."""
        if self._even is None:
            return self._odd
        pulls = np.clip(x[self.indices], -1, 1)
        kink_slope = pulls * (15 + pulls**2 * (9 * pulls**2 - 20)) / 4
        return self._odd + kink_slope[:, None] * self._even
