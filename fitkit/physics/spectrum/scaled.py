"""A fixed table or function, fitted by a factor and a change of slope."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes, SpectrumParameter
from fitkit.physics.spectrum.tabulated import TabulatedSpectrum, table_from_dict, table_to_dict
from fitkit.physics.spectrum.user_function import SpectrumFunction, checked_call, own_arguments, table_nodes

_PIVOT_GEV = 1e3


@dataclass(frozen=True)
class ScaledSpectrum(SeaLevelSpectrum):
    """D = scale x (E / 1 TeV)^-tilt x base(E, cos(theta))."""

    base: SpectrumFunction
    scale: float = 1.0
    tilt: float = 0.0

    family = "scaled"
    normalisation = "scale"
    slope = "tilt"
    parameters = (
        SpectrumParameter("scale", r"\mathrm{scale}", (1e-12, 1e12), (0.0, 1e50), log=True, well_behaved=True),
        SpectrumParameter("tilt", r"\mathrm{tilt}", (-1.2, 2.3), (-7.0, 7.0), step=0.3, well_behaved=True),
    )

    def __call__(self, energy_gev: ArrayLike, cos_theta: ArrayLike = 1.0) -> Array:
        """Return D at energies in GeV and zenith cosines that broadcast against each other."""
        return self.density(SpectrumNodes.checked(energy_gev, cos_theta))

    @property
    def values(self) -> dict[str, float]:
        return {"scale": self.scale, "tilt": self.tilt}

    @property
    def description(self) -> str:
        what = "table" if isinstance(self.base, TabulatedSpectrum) else "function"
        return f"scale x (E / 1 TeV)^-tilt x your {what}"

    @property
    def energy_range_gev(self) -> tuple[float, float]:
        return getattr(self.base, "energy_range_gev", (0.0, math.inf))

    def with_values(self, values: Sequence[float]) -> Self:
        return type(self)(self.base, *values)

    def gradient(self, nodes: SpectrumNodes, names: Sequence[str]) -> Array:
        if nodes.kept is None or nodes.kept[0] is not self.base:
            nodes.kept = self.base, self._base_at(nodes)
        log_ratio = nodes.log_energy - math.log(_PIVOT_GEV)
        total = self.scale * np.exp(-self.tilt * log_ratio) * nodes.kept[1]
        return np.array([total, *(total if name == "scale" else -log_ratio * total for name in names)])

    def other_starts(self, wide: bool) -> list[dict[str, float]]:
        return [{"tilt": -0.4}, {"tilt": 0.5}]

    def to_dict(self, around: Self | None = None) -> dict[str, Any]:
        table = self.base
        if not isinstance(table, TabulatedSpectrum):
            nodes = table_nodes(self.base, {})
            table = TabulatedSpectrum(nodes.energy_gev, nodes.cos_theta, self._base_at(nodes))
        return {"family": self.family, **self.values, "table": table_to_dict(table)}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> ScaledSpectrum:
        return cls(table_from_dict(document["table"])).replace(scale=document["scale"], tilt=document["tilt"])

    @classmethod
    def from_source(cls, source: object) -> ScaledSpectrum | None:
        return cls(source) if callable(source) and not own_arguments(source) else None

    def _base_at(self, nodes: SpectrumNodes) -> Array:
        if isinstance(self.base, TabulatedSpectrum):  # it broadcasts by itself, which is far faster
            return self.base(nodes.energy_gev, nodes.cos_theta)
        return checked_call(self.base, nodes, {})
