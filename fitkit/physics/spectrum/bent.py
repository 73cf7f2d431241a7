"""Smooth bends of any spectrum: the factor exp(s(E)), where the slope ds/dlnE is a random walk in log E.

If that slope wanders by `size` in a decade, the likeliest s through given values at some knots is their natural cubic
spline, and its prior is exp(-1/2 Int (d slope / d log10 E)^2 d log10 E / size^2) (Wahba, J. R. Stat. Soc. B 40 (1978)
364). So one number for each inner knot describes s. The modes are the combinations of these that are independent, each
a bend near one knot. The knots never depend on the data, so the modes mean the same in every fit.

A straight line in s belongs to the spectrum's own normalisation and slope. It is removed by setting s to zero at the
two `ANCHORS_GEV`.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes

STANDARD_SHAPE_ERROR = 0.2
ANCHORS_GEV = (1e3, 1e4)
# They are closest where deep detectors measure. There, any more knots would widen a band by about a tenth at most.
KNOTS_GEV = (10.0, 30.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 3e5, 1e6, 1e7)
MODE_PLACES = (
    *("30GeV", "100GeV", "200GeV", "500GeV", "1TeV", "2TeV", "5TeV"),
    *("10TeV", "20TeV", "50TeV", "100TeV", "300TeV", "1PeV"),
)
MODE_NAMES = tuple(f"shape[{place}]" for place in MODE_PLACES)

_LARGEST_EXPONENT = 200.0  # a cost has no limits on its pulls, and exp must not overflow
_OF_THE_BASE = (
    *("parameters", "normalisation", "slope", "temperature_parameters"),
    *("interchangeable", "leaves_out_air", "is_smooth"),
)


def _steps_at_knots() -> Array:
    """The step of d^2 slope / (d log10 E)^2 at each knot, as [mode, knot].

    The rate at which the slope changes is a sum of triangles, one on each inner knot.
    """
    gaps = np.diff(np.log10(KNOTS_GEV))
    below, above = gaps[:-1], gaps[1:]
    triangles = np.zeros((len(MODE_NAMES), len(KNOTS_GEV)))
    for row in range(len(MODE_NAMES)):
        triangles[row, row : row + 3] = 1 / below[row], -1 / below[row] - 1 / above[row], 1 / above[row]
    overlaps = np.diag((below + above) / 3) + np.diag(above[:-1] / 6, 1) + np.diag(above[:-1] / 6, -1)
    sizes, axes = np.linalg.eigh(overlaps)
    return axes / np.sqrt(sizes) @ axes.T @ triangles


_STEPS = _steps_at_knots()
# How much each mode changes the slope, from far below its bend to far above it.
SLOPE_CHANGES = _STEPS @ np.log10(KNOTS_GEV) ** 2 / 2


def modes(energy_gev: Array) -> Array:
    """Return s for a unit of each mode, along a new first axis."""
    decades = np.log10(np.append(energy_gev, ANCHORS_GEV))
    cubes = np.maximum(decades - np.log10(KNOTS_GEV)[:, None], 0) ** 3
    curves = math.log(10) / 6 * _STEPS @ cubes
    low, high = curves[:, -2:-1], curves[:, -1:]
    line = low + (high - low) * (decades - decades[-2]) / (decades[-1] - decades[-2])
    return (curves - line)[:, :-2].reshape(len(MODE_NAMES), *np.shape(energy_gev))


@dataclass(frozen=True)
class BentSpectrum(SeaLevelSpectrum):
    """D = base x exp(sum of `bends` x modes). Its parameters are those of `base`."""

    base: SeaLevelSpectrum
    bends: tuple[float, ...]

    family = "bent"

    def __post_init__(self) -> None:
        for name in _OF_THE_BASE:
            object.__setattr__(self, name, getattr(self.base, name))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.values.items())
        return f"<{self.description}: {values}>"

    def __getattr__(self, name: str) -> float:
        """A parameter can be read by its name, as on the spectrum that was bent."""
        if "base" in vars(self) and name in self.values:
            return self.values[name]
        raise AttributeError(f"a bent spectrum has no attribute {name!r}")

    @property
    def values(self) -> dict[str, float]:
        return self.base.values

    @property
    def description(self) -> str:
        return f"{self.base.description}, with the bends of an earlier fit"

    @property
    def unbent(self) -> SeaLevelSpectrum:
        return self.base.unbent

    @property
    def energy_range_gev(self) -> tuple[float, float]:
        return self.base.energy_range_gev

    @property
    def is_stand_in(self) -> bool:
        return self.base.is_stand_in

    def with_values(self, values: Sequence[float]) -> Self:
        return type(self)(self.base.with_values(values), self.bends)

    def replace(self, **values: float) -> Self:
        return type(self)(self.base.replace(**values), self.bends)

    def gradient(self, nodes: SpectrumNodes, names: Sequence[str]) -> Array:
        """The `MODE_NAMES` may follow the names of the parameters, all together. Their coordinates are the `bends`."""
        if nodes.kept_modes is None:
            missing_axes = (1,) * (len(nodes.shape) - np.ndim(nodes.energy_gev))
            nodes.kept_modes = modes(np.reshape(nodes.energy_gev, missing_axes + np.shape(nodes.energy_gev)))
        curves = nodes.kept_modes
        exponent = np.dot(self.bends, curves.reshape(len(curves), -1)).reshape(curves.shape[1:])
        factor = np.exp(np.minimum(exponent, _LARGEST_EXPONENT))
        if MODE_NAMES[0] not in names:
            return self.base.gradient(nodes, names) * factor

        own = self.base.gradient(nodes, names[: -len(MODE_NAMES)])
        rows = np.empty((1 + len(names), *own.shape[1:]))
        np.multiply(own, factor, out=rows[: len(own)])
        np.multiply(curves, rows[0], out=rows[len(own) :])
        return rows

    def parameters_in_use(self, free: Collection[str]) -> Any:
        return self.base.parameters_in_use(free)

    def other_starts(self, wide: bool) -> list[dict[str, float]]:
        return self.base.other_starts(wide)

    def require_valid(self, nodes: SpectrumNodes) -> None:
        self.base.require_valid(nodes)

    def warnings(self, high_gev: Array) -> list[Caveat]:
        return self.base.warnings(high_gev)

    def to_dict(self, around: Any = None) -> dict[str, Any]:
        return {"family": self.family, "base": self.base.to_dict(around), "bends": list(self.bends)}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> BentSpectrum:
        """The registry has made the base already, since that may be of any family."""
        bends = checks.finite("the bends", document["bends"])
        if bends.shape != (len(MODE_NAMES),):
            raise InputError(f"a bent spectrum has {len(MODE_NAMES)} bends, not {bends.size}")
        return cls(document["base"], tuple(bends.tolist()))
