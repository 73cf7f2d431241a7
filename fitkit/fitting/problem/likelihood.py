"""One dataset's likelihood, as residuals whose squares add up to -2 ln L, less its value for a perfect fit."""

from typing import Protocol

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.error_bars import CorrelatedErrors, ErrorBars, ScaledErrorBars
from fitkit.fitting.problem.poisson import Counts, CountsWithUncertainMean


class Likelihood(Protocol):
    """The used points, `value`, against a `signal`: the model with its nuisances, but without any background."""

    value: Array

    def pulls(self, signal: Array) -> Array:
        """Return each point's distance from the model, in its errors."""

    def residuals(self, signal: Array) -> Array:
        """Return the pulls with their correlations taken out."""

    def linearise(self, signal: Array, gradient: Array) -> tuple[Array, Array]:
        """Return the residuals and their gradient, from that of the signal."""

    def bars(self, signal: Array) -> tuple[Array, Array]:
        """Return the lower and upper error of each point at this signal."""

    def draw(self, signal: Array, random: np.random.Generator) -> Array:
        """Return pseudo-data."""

    def excess_moments(self, signal: Array) -> tuple[float, float]:
        """Return how far the mean and the variance of this chi2 exceed those of a true one."""


def likelihood_of(
    dataset: Dataset, used: Mask, systematics: bool = True, simulation_error: Array | None = None
) -> Likelihood:
    """Return the likelihood of the used points. `simulation_error` has the relative error of each one's signal."""
    if dataset.error_low is None or dataset.error_high is None:
        return _counts(dataset, used, systematics, simulation_error)
    value, low, high = dataset.value[used], dataset.error_low[used], dataset.error_high[used]
    relative = None if dataset.relative_error is None else dataset.relative_error[used]
    scatter = np.full(len(value), dataset.scatter)
    if systematics and simulation_error is not None:
        scatter = np.hypot(scatter, simulation_error)
    if not scatter.any() and (relative is None or not relative.any()):
        bars = ErrorBars(value, low, high)
    elif relative is None:
        bars = ScaledErrorBars(value, low, high, scatter)
    else:
        stated = relative == 0
        if not (stated | (value > 0)).all():
            raise InputError(
                f"{dataset.name}: a flux that is not above zero cannot have a relative error: give its error bar"
            )
        bars = ScaledErrorBars(value, low * stated, high * stated, np.hypot(relative, scatter))
    if dataset.covariance is None:
        return bars
    total = bars.bars(value)[0]
    correlation = dataset.covariance[np.ix_(used, used)] / total / total[:, None]
    np.fill_diagonal(correlation, 1.0)  # the scatter is not correlated
    return CorrelatedErrors(bars, correlation)


def _counts(dataset: Dataset, used: Mask, systematics: bool, simulation_error: Array | None) -> Counts:
    background = 0.0 if dataset.background is None else dataset.background[used]
    background_error: Array | float = 0.0
    signal_error: Array | float = dataset.scatter
    if systematics and dataset.background_error is not None:
        background_error = dataset.background_error[used]
    if systematics and simulation_error is not None:
        signal_error = np.hypot(simulation_error, dataset.scatter)
    if np.any(background_error) or np.any(signal_error):
        return CountsWithUncertainMean(dataset.value[used], background, background_error, signal_error)
    return Counts(dataset.value[used], background)
