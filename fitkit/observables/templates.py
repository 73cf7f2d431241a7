"""Systematic errors that were given in events, as fractions of a smooth signal.

Dividing them by the counts would print the Poisson scatter on each error. Its nuisance could then absorb that scatter,
and would be pulled by about the error's size times the number of bins. For the same reason, sets that share such an
error are described by one signal: with a scale and a tilt for each, every set would add to the pull.
"""

from collections.abc import Sequence

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.systematics import LabelledError
from fitkit.models.protocol import NOMINAL
from fitkit.observables.projection import Projection
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA

_STEPS = 12
_MODEL_ERROR = 0.02  # keeps the fullest bins from deciding alone
_TILT_WIDTH = 0.3  # in gamma; it matters only where the counts say little
_DEPTH_POWER = 4.0  # the flux falls roughly as this power of the depth
_LOWEST_FRACTION = -0.95  # a sparse bin's signal may come out smaller than its error


def with_smooth_errors(
    datasets: Sequence[Dataset], projections: Sequence[Projection], shape: SeaLevelSpectrum | None = None
) -> list[Dataset]:
    """Return the datasets with their errors in events divided by the signal that describes their counts.

    That signal has the normalisation of the counts, and their slope too unless the spectrum's `shape` is known.
    """
    alone, sharing = [], []
    for place, data in enumerate(datasets):
        in_events = [error for error in data.labelled_errors.values() if error.signal is not None]
        if any(error.shared for error in in_events):
            sharing.append(place)
        elif in_events:
            alone.append([place])

    smoothed = list(datasets)
    for places in filter(None, [*alone, sharing]):
        signals = _smooth_signals([(datasets[place], projections[place]) for place in places], shape)
        for place, signal in zip(places, signals, strict=True):
            data = datasets[place]
            smooth = np.zeros(len(data))
            smooth[projections[place].used] = signal
            errors = {label: _referred_to(smooth, error) for label, error in data.labelled_errors.items()}
            smoothed[place] = data.replace(labelled_errors=errors)
    return smoothed


def _referred_to(smooth: Array, error: LabelledError) -> LabelledError:
    if error.signal is None:
        return error
    factor = np.divide(error.signal, smooth, out=np.ones(len(smooth)), where=(error.signal > 0) & (smooth > 0))
    if error.down is None:
        return LabelledError(factor * error.up)
    up, down = np.maximum([factor * error.up, factor * error.down], _LOWEST_FRACTION)
    return LabelledError(up, down)


def _smooth_signals(sets: list[tuple[Dataset, Projection]], shape: SeaLevelSpectrum | None) -> list[Array]:
    """A fit of ln(signal) in one scale and one tilt, by Fisher's scoring."""
    columns = [_columns(data, projection, shape) for data, projection in sets]
    counts, background, start, tilt = np.concatenate(columns, axis=1)
    sizes = [part.shape[1] for part in columns]
    ends = np.cumsum(sizes)[:-1]
    excess = counts - background
    least_total = np.sqrt(counts.sum() + 1)
    start = start * max(excess.sum(), least_total) / start.sum()
    if excess.sum() < least_total:
        return np.split(start, ends)

    # A set may also leave the common scale, as far as its own errors allow. Each of these has a prior of width 1.
    widths = [np.hypot(data.norm_error, _DEPTH_POWER * data.depth_error) for data, _ in sets]
    own_scales = np.repeat(np.diag(widths), sizes, axis=1)
    slopes = np.array([np.ones(len(start)), tilt - np.average(tilt, weights=start), *own_scales])
    prior = np.diag([0.0, _TILT_WIDTH**-2, *np.ones(len(sets))])
    place = np.zeros(len(slopes))
    longest_step = np.array([_TILT_WIDTH, _TILT_WIDTH, *np.ones(len(sets))])
    for _ in range(_STEPS):
        signal = start * np.exp(place @ slopes)
        weighted = slopes * signal / (signal + background + (_MODEL_ERROR * signal) ** 2)
        step = np.linalg.solve(weighted * signal @ slopes.T + prior, weighted @ (excess - signal) - prior @ place)
        place += np.clip(step, -longest_step, longest_step)
    return np.split(start * np.exp(place @ slopes), ends)


def _columns(data: Dataset, projection: Projection, shape: SeaLevelSpectrum | None) -> Array:
    """For each bin in use: the counts, the background, a first signal, and the slope of its logarithm in gamma."""
    if shape is None:
        parts = projection.predictor.linearise(SPECTRA["kbs"], NOMINAL, ("gamma",), False)
        start, tilt = parts.value, parts.spectrum[0] / parts.value
    else:
        start = projection.signal(shape)
        tilt = np.zeros(len(start))
    background = np.zeros(len(data)) if data.background is None else data.background
    return np.array([data.value[projection.used], background[projection.used], start, tilt])
