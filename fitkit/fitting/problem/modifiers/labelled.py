"""Errors that have their own size at each point and move all the points together, such as a table's `sys` columns."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import Factor, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, Parameter, nuisance_parameter

_RESERVED_LABELS = ("norm", "depth", "multiplicity", "loss")


class PointwiseFactor(Factor):
    """ln(factor) = Sum over the parameters of pull x odd + kink(pull) x even, for each point.

    `sides` has each parameter's fractional changes at plus and minus one sigma. With None for the second, the error
    is log-normal. A two-sided error meets both of its sides exactly at one sigma, and goes on as a power beyond
    them. The kink is |pull|, rounded within one sigma so that its first two derivatives are continuous, as in
    HistFactory's interpolation code 4 (Cranmer et al., CERN-OPEN-2012-016).
    """

    def __init__(self, parameters: Sequence[Parameter], sides: Sequence[tuple[Array, Array | None]]) -> None:
        super().__init__(parameters)
        odd, even = [], []
        for up, down in sides:
            log_up, log_down = up, -up
            if down is not None:
                log_up, log_down = np.log1p(up), np.log1p(down)
            odd.append((log_up - log_down) / 2)
            even.append((log_up + log_down) / 2)
        self._odd, self._even = np.array(odd), np.array(even)
        self._is_two_sided = bool(self._even.any())

    def log_factor(self, coordinates: Array) -> Array:
        logarithm = coordinates @ self._odd
        if self._is_two_sided:
            squared = np.minimum(coordinates**2, 1.0)
            rounded = squared * (15 + squared * (3 * squared - 10)) / 8
            kink = np.where(squared < 1, rounded, np.abs(coordinates))
            logarithm += kink @ self._even
        return logarithm

    def log_slopes(self, coordinates: Array) -> Array:
        if not self._is_two_sided:
            return self._odd
        pulls = np.clip(coordinates, -1, 1)
        kink_slope = pulls * (15 + pulls**2 * (9 * pulls**2 - 20)) / 4
        return self._odd + kink_slope[:, None] * self._even


class LabelledErrors(PointwiseFactor):
    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        dataset, rows = member.dataset, member.projection.used
        if not dataset.labelled_errors:
            return None
        parameters, sides = [], []
        for label, error in dataset.labelled_errors.items():
            parameters.append(_parameter(label, error.shared, member))
            down = None if error.down is None else error.down[rows]
            sides.append((error.up[rows], down))
        return cls(parameters, sides)


def _parameter(label: str, is_shared: bool, member: SetInFit) -> Parameter:
    if is_shared:
        return nuisance_parameter(label, NuisanceScale(f"error {label}", unit="sigma"), member.options)
    name = f"{label}[{member.name}]"
    if label in _RESERVED_LABELS or name in member.taken_names:
        name = f"{label} error[{member.name}]"
    scale = NuisanceScale(f"error {label} of {member.name}", unit="sigma", dataset=member.name)
    return nuisance_parameter(name, scale, member.options)
