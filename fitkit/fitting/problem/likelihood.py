"""One dataset's likelihood, as residuals whose squares add up to -2 ln L, less its value for a perfect fit."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import gammaln, xlogy

from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset


def likelihood_of(dataset: Dataset, used: Mask) -> "ErrorBars | Poisson":
    """Return the likelihood of the used points."""
    if dataset.error_low is None or dataset.error_high is None:
        return Poisson(dataset.value[used])
    bars = dataset.value[used], dataset.error_low[used], dataset.error_high[used]
    if dataset.covariance is None:
        return ErrorBars(*bars)
    return Covariance(*bars, dataset.covariance[np.ix_(used, used)])


class ErrorBars:
    """Independent errors. Of an asymmetric bar, the side that points toward the model counts."""

    def __init__(self, value: Array, low: Array, high: Array) -> None:
        self.value, self._low, self._high = value, low, high
        self._symmetric = np.array_equal(low, high)

    def pulls(self, expected: Array) -> Array:
        return (self.value - expected) / self._error(expected)

    def residuals(self, expected: Array) -> Array:
        return self.pulls(expected)

    def linearise(self, expected: Array, gradient: Array) -> tuple[Array, Array]:
        """Return the residuals and their gradient, from that of the expected values."""
        error = self._error(expected)
        return (self.value - expected) / error, gradient / -error

    def draw(self, expected: Array, random: np.random.Generator) -> Array:
        """Return pseudo-data whose residuals are standard normal."""
        normal = random.standard_normal(len(expected))
        return expected + normal * np.where(normal > 0, self._low, self._high)

    def excess_moments(self, expected: Array) -> tuple[float, float]:
        """Return how far the mean and the variance of this chi2 exceed those of a true one."""
        return 0.0, 0.0

    def _error(self, expected: Array) -> Array:
        return self._low if self._symmetric else np.where(expected > self.value, self._high, self._low)


class Covariance(ErrorBars):
    """Correlated normal errors, whitened by the Cholesky factor of the correlation matrix."""

    def __init__(self, value: Array, low: Array, high: Array, covariance: Array) -> None:
        super().__init__(value, low, high)
        self._factor = np.linalg.cholesky(covariance / low / low[:, None])

    def residuals(self, expected: Array) -> Array:
        return self._whiten(self.pulls(expected))

    def linearise(self, expected: Array, gradient: Array) -> tuple[Array, Array]:
        pulls, slopes = super().linearise(expected, gradient)
        return self._whiten(pulls), self._whiten(slopes.T).T

    def draw(self, expected: Array, random: np.random.Generator) -> Array:
        return expected + self._low * (self._factor @ random.standard_normal(len(expected)))

    def _whiten(self, pulls: Array) -> Array:
        return solve_triangular(self._factor, pulls, lower=True, check_finite=False)


class Poisson:
    """Event counts. A residual is the signed root of the bin's deviance (Baker and Cousins, 1984)."""

    def __init__(self, value: Array) -> None:
        self.value = value

    def pulls(self, expected: Array) -> Array:
        return (self.value - expected) / self._width(expected)

    def residuals(self, expected: Array) -> Array:
        return self.pulls(expected)

    def linearise(self, expected: Array, gradient: Array) -> tuple[Array, Array]:
        width = self._width(expected)
        return (self.value - expected) / width, gradient * (-width / np.maximum(expected, 1e-200))

    def draw(self, expected: Array, random: np.random.Generator) -> Array:
        return random.poisson(expected).astype(float)

    def excess_moments(self, expected: Array) -> tuple[float, float]:
        mean = np.maximum(expected[expected < 30, None], 1e-200)  # fuller bins are normal to 1%
        counts = np.arange(80.0)
        probability = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
        deviance = 2 * (mean - counts + xlogy(counts, counts / mean))
        first, second = (np.vecdot(probability, deviance**power) for power in (1, 2))
        return float((first - 1).sum()), float((second - first**2 - 2).sum())

    def _width(self, expected: Array) -> Array:
        """|n - mu| over the root of the deviance, in a form that is finite at n = mu and at n = 0."""
        expected = np.maximum(expected, 1e-200)
        counts = np.where(self.value > 0, self.value, 1.0)
        excess = expected / counts - 1
        close = np.abs(excess) < 1e-3
        near, far = np.where(close, excess, 0.0), np.where(close, 2.0, expected / counts)
        series = 1 + near * (-2 / 3 + near * (1 / 2 - near * 2 / 5))
        curvature = np.where(close, series, 2 * (far - 1 - np.log(far)) / (far - 1) / (far - 1))
        return np.sqrt(np.where(self.value > 0, counts / curvature, expected / 2))
