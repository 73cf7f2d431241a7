"""A user's function, fitted in its own arguments."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes, SpectrumParameter
from fitkit.physics.spectrum.tabulated import SplineTable, TabulatedSpectrum, table_from_dict, table_to_dict
from fitkit.physics.spectrum.user_function import SpectrumFunction, call, checked_call, own_arguments, table_nodes

_DIFFERENCE = 1e-5  # in steps; a central difference is then right to about 1e-10
_SEARCH_STEPS = 1e3
_PROBE_ENERGIES_GEV = np.geomspace(300, 3e4, 5)
_PROBE_COSINES = (0.5, 1.0, 0.2)  # the first that the function accepts is used
_REJECTED_FLUX = 1e20  # stands for NaN, so that a fit turns back from where the function fails


@dataclass(frozen=True)
class FunctionSpectrum(SeaLevelSpectrum):
    """D = function(E, cos(theta), **arguments). Its derivatives are central differences."""

    function: SpectrumFunction
    arguments: tuple[float, ...]
    parameters: tuple[SpectrumParameter, ...] = field(repr=False)
    name: str = field(default="function", repr=False)

    family = "function"

    def __call__(self, energy_gev: ArrayLike, cos_theta: ArrayLike = 1.0) -> Array:
        """Return D at energies in GeV and zenith cosines that broadcast against each other."""
        return checked_call(self.function, SpectrumNodes.checked(energy_gev, cos_theta), self.values)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{name}={value:.6g}' for name, value in self.values.items())})"

    @property
    def values(self) -> dict[str, float]:
        return {parameter.name: value for parameter, value in zip(self.parameters, self.arguments, strict=True)}

    @property
    def description(self) -> str:
        return f"your function of {', '.join(self.values)}"

    @property
    def energy_range_gev(self) -> tuple[float, float]:
        return getattr(self.function, "energy_range_gev", (0.0, math.inf))

    @property
    def is_stand_in(self) -> bool:
        return isinstance(self.function, SavedFunction)

    def with_values(self, values: Sequence[float]) -> Self:
        return type(self)(self.function, tuple(values), self.parameters, self.name)

    def gradient(self, nodes: SpectrumNodes, names: Sequence[str]) -> Array:
        values = self.values
        with np.errstate(all="ignore"):
            rows = [call(self.function, nodes, values)]
            rows += [_derivative(self.function, nodes, values, name, self.parameter(name).step) for name in names]
        stacked = np.array(rows)
        failed = ~(np.abs(stacked) < _REJECTED_FLUX)
        if failed.any():
            stacked[failed] = 0.0
            stacked[0, failed[0]] = _REJECTED_FLUX
        return stacked

    def require_valid(self, nodes: SpectrumNodes) -> None:
        with np.errstate(all="ignore"):
            checked_call(self.function, nodes, self.values)

    def other_starts(self, wide: bool) -> list[dict[str, float]]:
        return [
            {parameter.name: value + steps * parameter.step}
            for parameter, value in zip(self.parameters, self.arguments, strict=True)
            for steps in (-0.8, 3.0)
        ]

    def warnings(self, high_gev: Array) -> list[Caveat]:
        return self.function.warnings(self.values) if isinstance(self.function, SavedFunction) else []

    def to_dict(self, around: Self | None = None) -> dict[str, Any]:
        saved = self.function if isinstance(self.function, SavedFunction) else SavedFunction.of(around or self)
        parameters = {item.name: {"step": item.step, "limits": list(item.limits)} for item in self.parameters}
        return {
            "family": self.family,
            "name": self.name,
            "values": self.values,
            "parameters": parameters,
            **saved.to_dict(),
        }

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> FunctionSpectrum:
        saved = SavedFunction.from_dict(document)
        parameters = []
        for name in saved.values:
            stored = document["parameters"][name]
            low, high = checks.finite(f"the limits of {name}", stored["limits"]).tolist()
            parameters.append(
                _parameter(name, float(checks.positive(f"the step of {name}", stored["step"])), low, high)
            )
        spectrum = cls(saved, tuple(saved.values.values()), tuple(parameters), str(document["name"]))
        return spectrum.replace(**document["values"])

    @classmethod
    def from_source(cls, source: object) -> FunctionSpectrum | None:
        if not callable(source):
            return None
        defaults = own_arguments(source)
        if not defaults:
            return None
        parameters = []
        for name, start in defaults.items():
            step = _step(source, defaults, name)
            parameters.append(_parameter(name, step, start - _SEARCH_STEPS * step, start + _SEARCH_STEPS * step))
        return cls(source, tuple(defaults.values()), tuple(parameters), getattr(source, "__name__", "function"))


def _parameter(name: str, step: float, low: float, high: float) -> SpectrumParameter:
    label = r"\mathrm{" + name.replace("_", r"\_") + "}"
    return SpectrumParameter(name, label, (low, high), (-math.inf, math.inf), step=step)


def _derivative(
    function: SpectrumFunction, nodes: SpectrumNodes, values: Mapping[str, float], name: str, step: float
) -> Array:
    change = _DIFFERENCE * step
    above, below = (call(function, nodes, {**values, name: values[name] + side * change}) for side in (1, -1))
    return (above - below) / (2 * change)


def _step(function: SpectrumFunction, values: Mapping[str, float], name: str) -> float:
    """A change of one argument that changes the flux by about a factor e, at the energies that matter at depth."""
    size = abs(values[name]) or 1.0
    for cos in _PROBE_COSINES:
        nodes = SpectrumNodes(_PROBE_ENERGIES_GEV, np.array(cos))
        try:
            with np.errstate(all="ignore"):
                slope = np.abs(_derivative(function, nodes, values, name, size) / call(function, nodes, values)).max()
        except RangeError:
            continue
        if 0 < slope < math.inf:
            # An argument that hardly matters at these energies may still matter at others.
            return float(min(1 / slope, size) if values[name] else 1 / slope)
    return size


@dataclass(frozen=True, eq=False)
class SavedFunction:
    """What a saved result keeps of a function: its table at some values, and the slope of ln D in each argument."""

    values: Mapping[str, float]
    table: TabulatedSpectrum
    log_slopes: Mapping[str, SplineTable]

    def __call__(self, energy_gev: Array, cos_theta: Array, **values: float) -> Array:
        exponent = sum(
            (value - self.values[name]) * self.log_slopes[name](energy_gev, cos_theta)
            for name, value in values.items()
            if value != self.values[name]
        )
        return self.table(energy_gev, cos_theta) * np.exp(exponent)

    @property
    def energy_range_gev(self) -> tuple[float, float]:
        return self.table.energy_range_gev

    def warnings(self, values: Mapping[str, float]) -> list[Caveat]:
        if all(math.isclose(value, self.values[name], rel_tol=1e-3) for name, value in values.items()):
            return []
        return [
            Caveat(
                "model range",
                "this result was saved without its function, as a table that is exact only at the saved best fit: to "
                "fit elsewhere, give the function again as `spectrum`",
            )
        ]

    def to_dict(self) -> dict[str, Any]:
        slopes = {name: spline.values.tolist() for name, spline in self.log_slopes.items()}
        return {"table": {**table_to_dict(self.table), "values": dict(self.values), "log_slopes": slopes}}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> SavedFunction:
        stored = document["table"]
        table, grid = table_from_dict(stored), (np.array(stored["energy_gev"]), np.array(stored["cos_theta"]))
        values = {name: float(checks.finite(name, value)) for name, value in stored["values"].items()}
        slopes = {name: checks.finite(f"the slope in {name}", stored["log_slopes"][name]) for name in values}
        if any(slope.shape != tuple(map(len, grid)) for slope in slopes.values()):
            raise InputError("the slopes of the saved spectrum do not match its table")
        return cls(values, table, {name: SplineTable(*grid, slope) for name, slope in slopes.items()})

    @classmethod
    def of(cls, spectrum: FunctionSpectrum) -> SavedFunction:
        nodes = table_nodes(spectrum.function, spectrum.values)
        flux, *slopes = spectrum.gradient(nodes, list(spectrum.values))
        splines = (SplineTable(nodes.energy_gev[:, 0], nodes.cos_theta, slope / flux) for slope in slopes)
        table = TabulatedSpectrum(nodes.energy_gev, nodes.cos_theta, flux)
        return cls(spectrum.values, table, dict(zip(spectrum.values, splines, strict=True)))
