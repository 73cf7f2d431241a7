"""A user's sea-level spectrum, given as a table in energy and angle."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError


class TabulatedSpectrum:
    """A sea-level spectrum in cm-2 s-1 sr-1 GeV-1, interpolated by cubic splines of its logarithm.

    The three arrays broadcast to the rows of a table that has every energy (GeV) at every angle. Past its
    energies the table is continued as a power law, and a flux that owes over 1% to that part is refused.
    """

    def __init__(self, energy_gev: ArrayLike, cos_theta: ArrayLike, flux: ArrayLike) -> None:
        energy, cos, values = checks.paired(
            energy=checks.positive("energy", energy_gev),
            cos_theta=checks.cosine(cos_theta),
            flux=checks.positive("the tabulated flux", flux),
        )
        energies, row = np.unique(energy.ravel(), return_inverse=True)
        self._cosines, column = np.unique(cos.ravel(), return_inverse=True)
        cells = len(energies) * len(self._cosines)
        if len(energies) < 4 or cells != values.size or len(set(zip(row, column, strict=True))) != cells:
            raise InputError("a spectrum table needs the same four or more energies at each angle, each once")
        table = np.empty((len(energies), len(self._cosines)))
        table[row, column] = np.log(values.ravel())
        self.energy_range_gev = (float(energies[0]), float(energies[-1]))
        self._by_energy = CubicSpline(np.log(energies), table)

    def __call__(self, energy_gev: Array, cos_theta: Array) -> Array:
        """Return the flux at energies and angles that broadcast against each other."""
        cos = checks.cosine(cos_theta)
        low, high = self._cosines[[0, -1]]
        if ((cos < low - 1e-9) | (cos > high + 1e-9)).any():
            raise RangeError(f"the spectrum table covers cos(theta) from {low:g} to {high:g} only: extend it")
        log_energy = np.log(checks.positive("energy", energy_gev))
        inside = np.clip(log_energy, *np.log(self.energy_range_gev))
        by_angle = self._by_energy(inside) + self._by_energy(inside, 1) * (log_energy - inside)[..., None]
        if low == high:
            shares = np.ones((*cos.shape, 1))
        else:
            # The flux is nearly a power of this stand-in for the effective cosine, so few angles suffice.
            abscissa, wanted = (np.log(np.hypot(values, 0.15)) for values in (self._cosines, cos))
            shares = CubicSpline(abscissa, np.eye(len(abscissa)))(wanted)
        return np.exp(np.einsum("...k,...k->...", by_angle, shares))
