"""What several test modules share."""

import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import fitkit

TESTS = Path(__file__).parent
SHAPE = ["B0", "E_pi", "E_K"]
KBS = fitkit.SPECTRA["kbs"]

# For tests whose subject is the numbers, on ranges where fitkit rightly warns.
ignore_caveats = pytest.mark.filterwarnings("ignore::fitkit.errors.FitkitWarning")


@contextmanager
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        yield


def assert_close(actual, desired, rtol):
    """Fluxes are tiny, so there is no absolute tolerance, and NaN is never equal."""
    np.testing.assert_allclose(actual, desired, rtol=rtol, atol=0, equal_nan=False)


def mum_fluxes():
    """The columns depth, threshold, flux and error."""
    return np.loadtxt(TESTS / "reference" / "mum-flux-water.csv", delimiter=",", skiprows=1, unpack=True)


def central_difference(function, x, steps):
    """The five-point derivative along each coordinate."""
    x, rows = np.asarray(x, float), []
    for move in np.diag(steps):
        values = [np.asarray(function(x + count * move)) for count in (-2, -1, 1, 2)]
        rows.append((values[0] - 8 * values[1] + 8 * values[2] - values[3]) / (12 * move.sum()))
    return np.array(rows)


def plan(relative_error=0.03, depth=1.5, **options):
    """Asimov data at ten angles."""
    with quiet():
        return fitkit.layout(depth, cos_theta=np.linspace(0.2, 1, 10), relative_error=relative_error, **options)


def warned(result, text):
    return any(text in message for message in result.warnings)
