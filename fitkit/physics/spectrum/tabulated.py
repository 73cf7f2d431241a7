"""A user's sea-level spectrum, given as a table in energy and angle."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.text import counted

_FEWEST_ENERGIES = 4
_HORIZON_COSINE = 0.15  # about the effective cosine at the horizon


class SplineTable:
    """Cubic splines through `values[energy, cosine]`, continued as straight lines in ln E."""

    def __init__(self, energy_gev: Array, cos_theta: Array, values: Array) -> None:
        from scipy.interpolate import CubicSpline  # slow to load, and most runs need no table

        self.energy_gev, self.cos_theta, self.values = energy_gev, cos_theta, values
        self._by_energy = CubicSpline(np.log(energy_gev), values)
        self._by_angle = CubicSpline(_abscissa(cos_theta), np.eye(len(cos_theta))) if len(cos_theta) > 1 else None

    def __call__(self, energy_gev: Array, cos_theta: Array) -> Array:
        low, high = self.cos_theta[[0, -1]]
        if ((cos_theta < low - 1e-9) | (cos_theta > high + 1e-9)).any():
            raise RangeError(
                f"these fluxes need the spectrum at cos(theta) from {cos_theta.min():.3g} to {cos_theta.max():.3g}, "
                f"and the spectrum table covers cos(theta) from {low:g} to {high:g} only: extend it"
            )
        log_energy = np.log(energy_gev)
        inside = np.clip(log_energy, *np.log(self.energy_gev[[0, -1]]))
        at_each_angle = self._by_energy(inside) + self._by_energy(inside, 1) * (log_energy - inside)[..., None]
        shares = np.ones((*cos_theta.shape, 1)) if self._by_angle is None else self._by_angle(_abscissa(cos_theta))
        return np.einsum("...k,...k->...", at_each_angle, shares)


def _abscissa(cos_theta: Array) -> Array:
    """The flux is nearly a power of this stand-in for the effective cosine, so few angles suffice."""
    return np.log(np.hypot(cos_theta, _HORIZON_COSINE))


class TabulatedSpectrum:
    """A sea-level spectrum from a table, interpolated by cubic splines of its logarithm.

    Past its energies the table is continued as a power law, and a flux that owes over 1% to that part is refused.

    Parameters
    ----------
    energy_gev, cos_theta, flux
        The energy in GeV, the zenith cosine, and the flux in cm-2 s-1 sr-1 GeV-1. They broadcast to the rows of
        a table that has the same four or more energies at every angle.

    Examples
    --------
    >>> energy = np.geomspace(100, 1e6, 9)
    >>> table = fitkit.TabulatedSpectrum(energy, 1.0, 20 * energy**-3.7)
    >>> print(f"{table(2000, 1.0):.3g}")
    1.22e-11
    """

    def __init__(self, energy_gev: ArrayLike, cos_theta: ArrayLike, flux: ArrayLike) -> None:
        energy, cos, values = checks.paired(
            energy=checks.positive("energy", energy_gev, "GeV"),
            cos_theta=checks.cosine(cos_theta),
            flux=checks.positive("the tabulated flux", flux, "cm-2 s-1 sr-1 GeV-1"),
        )
        energies, row = np.unique(energy.ravel(), return_inverse=True)
        cosines, column = np.unique(cos.ravel(), return_inverse=True)
        cells = len(energies) * len(cosines)
        distinct = len(np.unique(row * len(cosines) + column))
        if len(energies) < _FEWEST_ENERGIES or not cells == values.size == distinct:
            raise InputError("a spectrum table needs the same four or more energies at each angle, each once")
        self._flux = np.empty((len(energies), len(cosines)))
        self._flux[row, column] = values.ravel()
        self.energy_range_gev = (float(energies[0]), float(energies[-1]))
        self._logarithm = SplineTable(energies, cosines, np.log(self._flux))

    def __repr__(self) -> str:
        (energies, angles), (low, high) = self._flux.shape, self.energy_range_gev
        return f"<TabulatedSpectrum: {energies} energies from {low:g} to {high:g} GeV, at {counted(angles, 'angle')}>"

    def __call__(self, energy_gev: ArrayLike, cos_theta: ArrayLike) -> Array:
        """Return the flux at energies and angles that broadcast against each other."""
        energy, cos = checks.positive("energy", energy_gev, "GeV"), checks.cosine(cos_theta)
        checks.paired(energy=energy, cos_theta=cos)
        return np.exp(self._logarithm(energy, cos))


def table_to_dict(table: TabulatedSpectrum) -> dict[str, Any]:
    """Return the table in JSON types, with `flux[energy][cosine]`."""
    grid = table._logarithm
    return {"energy_gev": grid.energy_gev.tolist(), "cos_theta": grid.cos_theta.tolist(), "flux": table._flux.tolist()}


def table_from_dict(document: Mapping[str, Any]) -> TabulatedSpectrum:
    """Invert `table_to_dict`."""
    energy = checks.positive("energy", document["energy_gev"])
    return TabulatedSpectrum(energy[:, None], document["cos_theta"], document["flux"])
