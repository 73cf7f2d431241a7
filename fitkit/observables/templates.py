"""Systematic errors that were given in events, as fractions of a smooth signal.

Dividing them by the counts would print the Poisson scatter on each error. Its nuisance could then absorb that scatter,
and would be pulled by about the error's size times the number of bins.
"""

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.systematics import LabelledError
from fitkit.observables.projection import Projection
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA

_STEPS = 12
_MODEL_ERROR = 0.02  # keeps the fullest bins from deciding alone
_TILT_WIDTH = 0.3  # in gamma; it matters only where the counts say little
_LOWEST_FRACTION = -0.95  # a sparse bin's signal may come out smaller than its error


def with_smooth_templates(data: Dataset, projection: Projection, shape: SeaLevelSpectrum | None = None) -> Dataset:
    """Return the dataset with its errors in events divided by the signal that describes its counts.

    That signal has the normalisation of the counts, and their slope too unless the spectrum's `shape` is known.
    """
    if all(error.signal is None for error in data.labelled_errors.values()):
        return data
    smooth = np.zeros(len(data))
    smooth[projection.used] = _smooth_signal(data, projection, shape)
    errors = {label: _referred_to(smooth, error) for label, error in data.labelled_errors.items()}
    return data.replace(labelled_errors=errors)


def _referred_to(smooth: Array, error: LabelledError) -> LabelledError:
    if error.signal is None:
        return error
    factor = np.divide(error.signal, smooth, out=np.ones(len(smooth)), where=(error.signal > 0) & (smooth > 0))
    if error.down is None:
        return LabelledError(factor * error.up)
    up, down = np.maximum([factor * error.up, factor * error.down], _LOWEST_FRACTION)
    return LabelledError(up, down)


def _smooth_signal(data: Dataset, projection: Projection, shape: SeaLevelSpectrum | None) -> Array:
    """A fit of ln(signal) in a scale and a tilt, by Fisher's scoring."""
    if shape is None:
        parts = projection.derivatives(SPECTRA["kbs"], names=("gamma",))
        start, tilt = parts.value, parts.spectrum[0] / parts.value
    else:
        start = projection.signal(shape)
        tilt = np.zeros(len(start))
    background = 0.0 if data.background is None else data.background[projection.used]
    excess = data.value[projection.used] - background
    least_total = np.sqrt(data.value[projection.used].sum() + 1)
    start = start * max(excess.sum(), least_total) / start.sum()
    if excess.sum() < least_total:
        return start

    slopes = np.array([np.ones(len(start)), tilt - np.average(tilt, weights=start)])
    prior, place = np.diag([0.0, _TILT_WIDTH**-2]), np.zeros(2)
    for _ in range(_STEPS):
        signal = start * np.exp(place @ slopes)
        weighted = slopes * signal / (signal + background + (_MODEL_ERROR * signal) ** 2)
        step = np.linalg.solve(weighted * signal @ slopes.T + prior, weighted @ (excess - signal) - prior @ place)
        place += np.clip(step, -_TILT_WIDTH, _TILT_WIDTH)
    return start * np.exp(place @ slopes)
