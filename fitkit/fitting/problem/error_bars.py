"""The likelihood of fluxes with error bars or a covariance."""

import numpy as np
from scipy.linalg import solve_triangular

from fitkit.checks import Array

_SERIES_BELOW = 3e-4  # the relative distance from the model within which the closed form loses its digits
_LEAST_FIXED_ERROR = 1e-9  # of the bar: keeps the closed form finite where all of a bar scales with the model


class ErrorBars:
    """Independent errors of a known size. Of an asymmetric bar, the side that points toward the model counts."""

    def __init__(self, value: Array, low: Array, high: Array) -> None:
        self.value, self._low, self._high = value, low, high
        self._symmetric = low is high or bool((low == high).all())

    def pulls(self, signal: Array) -> Array:
        return (self.value - signal) / self._error(signal)

    def residuals(self, signal: Array) -> Array:
        return self.pulls(signal)

    def linearise(self, signal: Array, gradient: Array) -> tuple[Array, Array]:
        error = self._error(signal)
        return (self.value - signal) / error, gradient / -error

    def bars(self, signal: Array) -> tuple[Array, Array]:
        return self._low, self._high

    def draw(self, signal: Array, random: np.random.Generator) -> Array:
        normal = random.standard_normal(len(signal))
        return signal + normal * np.where(normal > 0, self._low, self._high)

    def excess_moments(self, signal: Array) -> tuple[float, float]:
        return 0.0, 0.0

    def _error(self, signal: Array) -> Array:
        return self._low if self._symmetric else np.where(signal > self.value, self._high, self._low)


class ScaledErrorBars(ErrorBars):
    """Errors of which a part is a fraction of the model m, so that the variance is V(m) = error^2 + (fraction m)^2.

    A point's chi2 is the quasi-deviance 2 Int (value - t) / V(t) dt, from m to the value (Wedderburn, Biometrika
    61 (1974) 439). Its slope is linear in the value, so the fit is unbiased. A bar taken from the value would pull
    the fit low by 2 fraction^2, and (value - m)^2 / V(m) would pull it high by fraction^2.
    """

    def __init__(self, value: Array, low: Array, high: Array, fraction: Array) -> None:
        least = _LEAST_FIXED_ERROR * np.abs(fraction * value)
        super().__init__(value, np.maximum(low, least), np.maximum(high, least))
        self._fraction = fraction
        self._scaled_value = fraction * value

    def pulls(self, signal: Array) -> Array:
        return (self.value - signal) / self._width_and_variance(signal)[0]

    def linearise(self, signal: Array, gradient: Array) -> tuple[Array, Array]:
        width, variance = self._width_and_variance(signal)
        return (self.value - signal) / width, gradient * (-width / variance)

    def bars(self, signal: Array) -> tuple[Array, Array]:
        return np.hypot(self._low, self._fraction * signal), np.hypot(self._high, self._fraction * signal)

    def draw(self, signal: Array, random: np.random.Generator) -> Array:
        # The gamma distribution has the stated mean and variance, and never gives a negative flux.
        variance = np.maximum(self._fraction, _LEAST_FIXED_ERROR) ** 2
        return super().draw(signal * random.gamma(1 / variance, variance), random)

    def _width_and_variance(self, signal: Array) -> tuple[Array, Array]:
        """|value - m| over the root of the quasi-deviance, and V(m)."""
        error, value, model = self._error(signal), self._scaled_value, self._fraction * signal
        fixed, gap = error * error, value - model
        variance = fixed + model * model
        angle = np.arctan2(error * gap, fixed + value * model)
        integral = value / error * angle - 0.5 * np.log((fixed + value * value) / variance)
        squared_gap = gap * gap
        far = squared_gap > _SERIES_BELOW**2 * variance
        squared_width = fixed + (model + gap / 3) ** 2
        np.divide(squared_gap, 2 * integral, out=squared_width, where=far)
        return np.sqrt(squared_width), variance


class CorrelatedErrors:
    """Error bars with a correlation matrix. Their pulls are whitened by its Cholesky factor."""

    def __init__(self, bars: ErrorBars, correlation: Array) -> None:
        self.value, self._bars = bars.value, bars
        self._factor = np.linalg.cholesky(correlation)

    def pulls(self, signal: Array) -> Array:
        return self._bars.pulls(signal)

    def residuals(self, signal: Array) -> Array:
        return self._whiten(self.pulls(signal))

    def linearise(self, signal: Array, gradient: Array) -> tuple[Array, Array]:
        pulls, slopes = self._bars.linearise(signal, gradient)
        return self._whiten(pulls), self._whiten(slopes.T).T

    def bars(self, signal: Array) -> tuple[Array, Array]:
        return self._bars.bars(signal)

    def draw(self, signal: Array, random: np.random.Generator) -> Array:
        return signal + self.bars(signal)[0] * (self._factor @ random.standard_normal(len(signal)))

    def excess_moments(self, signal: Array) -> tuple[float, float]:
        return 0.0, 0.0

    def _whiten(self, pulls: Array) -> Array:
        return solve_triangular(self._factor, pulls, lower=True, check_finite=False)
