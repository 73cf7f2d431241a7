"""The error bars with which a dataset's points are shown."""

import numpy as np
from scipy.special import gammaincinv, ndtr

from fitkit.checks import Array
from fitkit.data.dataset import Dataset


def error_bars(data: Dataset) -> Array:
    """Return the lengths below and above each point. For counts they give Garwood's central 68.3% interval."""
    if data.error_low is not None:
        return np.array([data.error_low, data.error_high])
    counts = data.value
    low = np.where(counts > 0, gammaincinv(np.maximum(counts, 1e-9), ndtr(-1)), 0)
    return np.array([counts - low, gammaincinv(counts + 1, ndtr(1)) - counts])
