"""The flux as a function of the energy-loss scales, fast enough to float them in a fit."""

from collections.abc import Callable
from itertools import combinations, combinations_with_replacement

import numpy as np

from fitkit.checks import Array
from fitkit.models.protocol import NOMINAL, AnySpectrum, Derivatives, Predictor, Shifts
from fitkit.physics.spectrum.five_parameter import Spectrum


class LossResponse:
    """ln(flux) as a quadratic in the logarithms of the scales, through exact solutions.

    A new solution at every step of a fit would cost a hundred times more. The solutions lie at the centre,
    at one prior width up and down in each scale, and at one width up in each pair of scales.
    """

    def __init__(self, scaled_by: Callable[[Array], Predictor], widths: Array) -> None:
        axes = np.eye(len(widths))
        pairs = [first + second for first, second in combinations(axes, 2)]
        nodes = np.array([np.zeros(len(widths)), *axes, *-axes, *pairs])
        self._widths = widths
        self._solutions = [scaled_by(node * widths) for node in nodes]
        self._centre = self._solutions[0]
        # Each term of the quadratic is a product of two elements of (1, x_1, ..., x_n).
        self._first, self._second = np.array(list(combinations_with_replacement(range(len(widths) + 1), 2))).T
        padded = np.column_stack([np.ones(len(nodes)), nodes])
        self._interpolation = np.linalg.inv(padded[:, self._first] * padded[:, self._second])

    def flux(self, spectrum: AnySpectrum, shifts: Shifts = NOMINAL) -> Array:
        fluxes = np.array([solution.flux(spectrum, shifts) for solution in self._solutions])
        return np.exp(self._shares(shifts)[0] @ np.log(fluxes))

    def derivatives(self, spectrum: Spectrum, shifts: Shifts, optional: bool, by_depth: bool) -> Derivatives:
        parts = [solution.derivatives(spectrum, shifts, optional, by_depth) for solution in self._solutions]
        rows = np.array([part.spectrum for part in parts])
        fluxes = rows[:, 0]
        shares, slopes = self._shares(shifts)
        flux = np.exp(shares @ np.log(fluxes))
        depth = flux * (shares @ (np.array([part.depth for part in parts]) / fluxes)) if by_depth else None
        return Derivatives(
            flux * np.tensordot(shares, rows / fluxes[:, None], 1), depth, flux * (slopes @ np.log(fluxes))
        )

    def energy_quantile(self, spectrum: Spectrum, share: float) -> Array:
        return self._centre.energy_quantile(spectrum, share)

    def warnings(self, spectrum: AnySpectrum) -> list[str]:
        return self._centre.warnings(spectrum)

    def extras(self, spectrum: AnySpectrum) -> dict[str, Array]:
        return self._centre.extras(spectrum)

    def _shares(self, shifts: Shifts) -> tuple[Array, Array]:
        """The weight of each solution, and its derivatives in the logarithm of each scale."""
        padded = np.append(1.0, np.array(shifts.model or 0.0) / self._widths)
        axes = np.eye(len(padded))[1:]
        first, second = padded[self._first], padded[self._second]
        slopes = (axes[:, self._first] * second + first * axes[:, self._second]) / self._widths[:, None]
        return (first * second) @ self._interpolation, slopes @ self._interpolation
