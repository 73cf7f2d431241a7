"""The likelihood of event counts."""

import numpy as np
from scipy.special import gammaln, xlogy

from fitkit.checks import Array

_LEAST_MEAN = 1e-200
_NORMAL_ABOVE = 30  # events: the deviance of a fuller bin follows a chi2 distribution to 1%
_COUNTS_SUMMED = np.arange(80.0)
_SERIES_BELOW = 1e-3


class Counts:
    """Poisson counts of a signal and a background. A residual is the signed root of the bin's deviance.

    The deviance is that of Baker and Cousins, Nucl. Instrum. Meth. 221 (1984) 437.
    """

    def __init__(self, value: Array, background: Array | float = 0.0) -> None:
        self.value, self.background = value, background

    def pulls(self, signal: Array) -> Array:
        return self._residuals_and_slopes(signal)[0]

    def residuals(self, signal: Array) -> Array:
        return self.pulls(signal)

    def linearise(self, signal: Array, gradient: Array) -> tuple[Array, Array]:
        residuals, slopes = self._residuals_and_slopes(signal)
        return residuals, gradient * slopes

    def bars(self, signal: Array) -> tuple[Array, Array]:
        error = np.sqrt(np.maximum(signal + self.background, 0) + self._variance_of_mean(signal))
        return error, error

    def draw(self, signal: Array, random: np.random.Generator) -> Array:
        return random.poisson(signal + self.background).astype(float)

    def excess_moments(self, signal: Array) -> tuple[float, float]:
        expected = signal + self.background
        mean, counts = np.maximum(expected[expected < _NORMAL_ABOVE, None], _LEAST_MEAN), _COUNTS_SUMMED
        probability = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
        deviance = 2 * (mean - counts + xlogy(counts, counts / mean))
        first, second = (np.vecdot(probability, deviance**power) for power in (1, 2))
        return float((first - 1).sum()), float((second - first**2 - 2).sum())

    def _variance_of_mean(self, signal: Array) -> Array | float:
        return 0.0

    def _residuals_and_slopes(self, signal: Array) -> tuple[Array, Array]:
        mean = np.maximum(signal + self.background, _LEAST_MEAN)
        width = self._width(mean)
        return (self.value - mean) / width, -width / mean

    def _width(self, mean: Array) -> Array:
        """|n - mean| over the root of the deviance, in a form that is finite at n = mean and at n = 0."""
        counts = np.where(self.value > 0, self.value, 1.0)
        excess = mean / counts - 1
        close = np.abs(excess) < _SERIES_BELOW
        near, far = np.where(close, excess, 0.0), np.where(close, 2.0, mean / counts)
        series = 1 + near * (-2 / 3 + near * (1 / 2 - near * 2 / 5))
        curvature = np.where(close, series, 2 * (far - 1 - np.log(far)) / (far - 1) / (far - 1))
        return np.sqrt(np.where(self.value > 0, counts / curvature, mean / 2))


class CountsWithUncertainMean(Counts):
    """Counts whose signal and background have normal errors, independent from bin to bin.

    Each bin has a factor on its signal (Barlow and Beeston, Comput. Phys. Commun. 77 (1993) 219) and a shift of
    its background. Their best values solve a quadratic (Conway, arXiv:1103.0354), so they are no parameters of
    the fit. A residual holds the deviance and both penalties.
    """

    def __init__(
        self, value: Array, background: Array | float, background_error: Array | float, signal_fraction: Array | float
    ) -> None:
        super().__init__(value, background)
        self._background_variance, self._relative_variance = background_error**2, signal_fraction**2

    def draw(self, signal: Array, random: np.random.Generator) -> Array:
        mean = random.normal(signal + self.background, np.sqrt(self._variance_of_mean(signal)))
        return random.poisson(np.maximum(mean, 0)).astype(float)

    def _variance_of_mean(self, signal: Array) -> Array:
        return self._background_variance + self._relative_variance * signal * signal

    def _residuals_and_slopes(self, signal: Array) -> tuple[Array, Array]:
        mean, variance = signal + self.background, self._variance_of_mean(signal)
        # The best mean m solves m^2 - (mean - variance) m - n variance = 0. Neither form of its root cancels.
        linear, constant = mean - variance, self.value * variance
        larger = np.maximum(np.abs(linear) + np.hypot(linear, 2 * np.sqrt(constant)), _LEAST_MEAN) / 2
        best = np.maximum(np.where(linear > 0, larger, constant / larger), _LEAST_MEAN)
        # Each nuisance has moved by its variance times this, which is n / m - 1.
        excess = (self.value - mean) / (best + variance)
        weight = np.hypot(best / self._width(best), np.sqrt(variance))
        signal_factor = 1 + self._relative_variance * signal * excess
        return excess * weight, -signal_factor / weight
