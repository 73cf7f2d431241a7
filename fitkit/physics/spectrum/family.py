"""What every family of sea-level spectra provides. A spectrum is an immutable instance of its family."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.physics.spectrum.atmosphere import COSINES, effective_cosine

_SMALLEST_POSITIVE = 1e-300  # stands for zero in a logarithm, since B0 may be fixed there


@dataclass(frozen=True)
class SpectrumParameter:
    """One parameter of a family. A fit moves in its coordinate: the value, or its logarithm if `log`."""

    name: str
    label: str  # TeX, without the dollar signs
    limits: tuple[float, float]  # of the search: reaching one means that the data set no bound
    domain: tuple[float, float]  # where the spectrum has a meaning at all
    unit: str = ""
    log: bool = False
    step: float = 1.0  # a change of the coordinate that changes the flux by about a factor e
    prior: tuple[float, float] | None = None  # the default centre, and the width in the coordinate
    free: bool = True  # whether it floats unless the user says otherwise
    zero_is_physical: bool = False  # whether zero is a bound of nature, so that an upper limit can be quoted
    well_behaved: bool = False  # whether it has one minimum even without a prior

    @property
    def coordinate_name(self) -> str:
        return f"ln_{self.name}" if self.log else self.name

    def coordinate(self, value: float) -> float:
        return math.log(max(value, _SMALLEST_POSITIVE)) if self.log else float(value)

    def physical(self, coordinate: float) -> float:
        return math.exp(coordinate) if self.log else float(coordinate)


class Interchangeable(NamedTuple):
    """If all of `names` float without priors, two terms can swap names. Keeping `lower` below `upper` stops that."""

    names: tuple[str, ...]
    lower: str
    upper: str


class SpectrumNodes:
    """Checked energies in GeV and zenith cosines that broadcast, with what a spectrum need compute only once."""

    def __init__(self, energy_gev: Array, cos_theta: Array, cosine: str = "modified") -> None:
        self.energy_gev, self.cos_theta, self.cosine = energy_gev, cos_theta, cosine
        self.shape = np.broadcast_shapes(np.shape(energy_gev), np.shape(cos_theta))
        # The values of a fixed table or function here, and that table or function.
        self.kept: tuple[object, Array] | None = None
        self.kept_modes: Array | None = None  # those of a bent spectrum

    @classmethod
    def checked(cls, energy_gev: ArrayLike, cos_theta: ArrayLike, cosine: str = "modified") -> Self:
        """Make the nodes from a user's numbers."""
        checks.one_of("cosine", cosine, COSINES)
        energy, cos = checks.positive("energy", energy_gev, "GeV"), checks.cosine(cos_theta)
        energy, cos = checks.paired(energy=energy, cos_theta=cos)
        return cls(energy, cos, cosine)

    @cached_property
    def log_energy(self) -> Array:
        return np.log(self.energy_gev)

    @cached_property
    def slanted_energy_gev(self) -> Array:
        """The energy times the effective cosine, which decides whether a meson decays or interacts."""
        return self.energy_gev * effective_cosine(self.cos_theta, self.cosine)


class SeaLevelSpectrum(ABC):
    """A spectrum D(E, theta) in cm-2 s-1 sr-1 GeV-1, with the parameters in which it can be fitted."""

    family: ClassVar[str]  # its name in saved files
    parameters: tuple[SpectrumParameter, ...]
    normalisation: ClassVar[str | None] = None  # D is proportional to this parameter, which is fitted in its logarithm
    slope: ClassVar[str | None] = None  # D is proportional to E to the power of minus this parameter
    temperature_parameters: ClassVar[tuple[str, ...]] = ()  # those that are proportional to the air's temperature
    interchangeable: ClassVar[Interchangeable | None] = None
    leaves_out_air: ClassVar[bool] = False  # whether it is known to describe muons as they are made
    is_smooth: ClassVar[bool] = False  # whether it is known to have no kinks, steps or noise

    @property
    @abstractmethod
    def values(self) -> dict[str, float]:
        """The value of each parameter, in the order of `parameters`."""

    @property
    @abstractmethod
    def description(self) -> str:
        """What the spectrum is, in a few words."""

    @abstractmethod
    def with_values(self, values: Sequence[float]) -> Self:
        """Return the spectrum with these unchecked values of the first parameters. It runs at each step of a fit."""

    @abstractmethod
    def gradient(self, nodes: SpectrumNodes, names: Sequence[str]) -> Array:
        """Return D, and then its derivative in the coordinate of each named parameter, along a new first axis."""

    @abstractmethod
    def to_dict(self, around: Self | None = None) -> dict[str, Any]:
        """Return the spectrum in JSON types. What JSON cannot hold is tabulated near the values of `around`."""

    @classmethod
    @abstractmethod
    def from_dict(cls, document: Mapping[str, Any]) -> SeaLevelSpectrum:
        """Invert `to_dict`."""

    @classmethod
    def named(cls) -> Mapping[str, SeaLevelSpectrum]:
        """Return the members that a user can choose by name, as `spectrum="kbs"` or `--spectrum kbs`."""
        return {}

    @classmethod
    def from_source(cls, source: object) -> SeaLevelSpectrum | None:
        """Return what a user gave as `spectrum` as a member of this family, or None if it is none."""
        return None

    @property
    def energy_range_gev(self) -> tuple[float, float]:
        """The energies outside which the spectrum is only continued."""
        return 0.0, math.inf

    @property
    def is_stand_in(self) -> bool:
        """Whether this is what a saved result kept of a function, which is exact only at the saved values."""
        return False

    @property
    def unbent(self) -> SeaLevelSpectrum:
        """The spectrum without any bends that `shape_error` gave it."""
        return self

    def density(self, nodes: SpectrumNodes) -> Array:
        """Return D."""
        return self.gradient(nodes, ())[0]

    def parameter(self, name: str) -> SpectrumParameter:
        """Return the parameter with this name."""
        by_name = {parameter.name: parameter for parameter in self.parameters}
        checks.one_of("parameter", name, by_name)
        return by_name[name]

    def replace(self, **values: float) -> Self:
        """Return a copy with some parameters changed."""
        changed = self.values
        for name, value in values.items():
            parameter = self.parameter(name)
            number = checks.single(name, checks.positive(name, value) if parameter.log else checks.finite(name, value))
            low, high = parameter.domain
            if not low <= number <= high:
                raise InputError(f"{name} must be from {low:g} to {high:g}, not {number:g}")
            changed[name] = number
        return self.with_values(list(changed.values()))

    def parameters_in_use(self, free: Collection[str]) -> tuple[SpectrumParameter, ...]:
        """Return the first parameters, as many as matter to a fit that floats those in `free` too."""
        return self.parameters

    def other_starts(self, wide: bool) -> list[dict[str, float]]:
        """Return changes to the start values from which to seek other minima; more of them if `wide`."""
        return []

    def require_valid(self, nodes: SpectrumNodes) -> None:  # noqa: B027
        """Refuse a spectrum that is no flux at these nodes. `gradient` does not, since a fit may pass through one."""

    def warnings(self, high_gev: Array) -> list[Caveat]:
        """Return the warnings for an answer that rests on energies up to `high_gev`."""
        return []
