"""The integral of the five-parameter spectrum above a starting energy (Eq. B7), as fast as NumPy allows.

With E = E_s e^t, each meson's term is E_s^(1-gamma) Int dt e^((1-gamma) t) z(t), where z = E_cr / (E_cr + E). A fixed
quadrature in t equals the paper's series to 1e-12. It needs half as many array operations, which are the cost of a fit.
"""

import math

import numpy as np

from fitkit.checks import Array
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.spectrum.five_parameter import Spectrum

_PANEL_WIDTH, _NODES_PER_PANEL = 2.0, 11
_E_FOLDS = 28.0  # the integrand falls by this much before the quadrature ends
_LARGEST_CRITICAL_GEV = 1e100
_CHUNK = 256  # keeps the temporaries in the cache, and memory linear in the nodes

# The first node, at t = 0, has no weight: it gives the spectrum at the starting energy.
_T, _WEIGHTS = (np.append(0, values) for values in panels(np.arange(0, 270, _PANEL_WIDTH), _NODES_PER_PANEL))
_GROWTH = np.exp(_T)[:, None]
_MOMENTS = np.array([_WEIGHTS, -_T * _WEIGHTS, _T == 0])

# From (integral, its derivative in gamma, z(0)) for pions and then for kaons, to the rows of `gradient`. Each term is
# homogeneous of degree 1 - gamma in (E_s, E_cr), so Euler's theorem gives d/d ln E_cr.
_ROWS = np.array(
    [
        [1, 0, 0, 1, 0, 0],
        [1, 0, 0, 1, 0, 0],
        [0, 0, 0, 1, 0, 0],
        [0, 0, 1, 0, 0, 0],
        [0, 0, 0, 0, 0, 1],
        [0, 1, 0, 0, 1, 0],
        [0, 0, 1, 0, 0, 1],
    ],
    float,
)
_EULER = np.zeros_like(_ROWS)
_EULER[3, 0] = _EULER[4, 3] = 1


class Tail:
    """`factor` times the integral of D above fixed starting energies, at fixed effective cosines."""

    def __init__(self, start_gev: Array, effective_cos: Array, factor: Array | float = 1.0) -> None:
        self._log_start, self._factor = np.log(start_gev), factor
        self._slanted_gev = start_gev * effective_cos
        self._lowest_gev = float(np.minimum.reduce(self._slanted_gev))

    def __call__(self, spectrum: Spectrum) -> Array:
        sums = self._sums(spectrum)
        return (sums[0, 0] + spectrum.B0 * sums[1, 0]) * self._prefactor(spectrum)

    def gradient(self, spectrum: Spectrum) -> Array:
        """Return the value, its derivatives in (ln A0, ln B0, ln E_pi, ln E_K, gamma), and minus that in ln E_s."""
        sums = self._sums(spectrum)
        sums[1] *= spectrum.B0
        rows = (_ROWS + (1 - spectrum.gamma) * _EULER).dot(sums.reshape(6, -1))
        rows *= self._prefactor(spectrum)
        rows[5] -= self._log_start * rows[0]
        return rows

    def _prefactor(self, spectrum: Spectrum) -> Array:
        return np.exp((1 - spectrum.gamma) * self._log_start) * (spectrum.A0 * self._factor)

    def _sums(self, spectrum: Spectrum) -> Array:
        """The quadrature as [meson, moment, node]."""
        pion, kaon = min(spectrum.E_pi, _LARGEST_CRITICAL_GEV), min(spectrum.E_K, _LARGEST_CRITICAL_GEV)
        reach = math.log1p(max(pion, kaon) / self._lowest_gev) + _E_FOLDS / spectrum.gamma
        count = 1 + _NODES_PER_PANEL * math.ceil(reach / _PANEL_WIDTH)
        moments = _MOMENTS[:, :count] * np.exp((1 - spectrum.gamma) * _T[:count])
        critical, growth = np.array((pion, kaon)).reshape(2, 1, 1), _GROWTH[:count]
        if len(self._slanted_gev) <= _CHUNK:
            return moments @ (critical / (critical + growth * self._slanted_gev))
        chunks = np.split(self._slanted_gev, range(_CHUNK, len(self._slanted_gev), _CHUNK))
        return np.concatenate([moments @ (critical / (critical + growth * chunk)) for chunk in chunks], axis=-1)
