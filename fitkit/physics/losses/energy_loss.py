"""The physics of energy loss as one value: a set of cross sections, and a factor on each process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.physics.elements import number_within
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import mean_loss
from fitkit.physics.losses.sets import CROSS_SECTION_SETS, DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import Medium

_LARGEST_SCALE = 10.0
_SMALLEST_IONISATION_SCALE = 0.1  # a radiative process can be switched off, but without ionisation no muon stops


@dataclass(frozen=True)
class EnergyLoss:
    """A named set of cross sections, and the factor on each process, for soft and hard collisions alike.

    `scales` may name only some processes; once the value is made, it holds all four.
    """

    cross_sections: str = DEFAULT_CROSS_SECTIONS
    scales: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.one_of("`cross_sections`", self.cross_sections, CROSS_SECTION_SETS)
        object.__setattr__(self, "scales", _all_scales(self.scales))

    def __hash__(self) -> int:
        return hash((self.cross_sections, *self.scales.values()))

    def scaled(self, factors: Mapping[str, float]) -> EnergyLoss:
        """Return these losses with the named processes multiplied by further factors."""
        further = _all_scales(factors)
        return replace(self, scales={process: scale * further[process] for process, scale in self.scales.items()})

    def total_gev_cm2_g(self, medium: str | Medium, energy_gev: ArrayLike) -> Array:
        """Return the mean loss to all processes."""
        losses = [
            scale * mean_loss(name, medium, energy_gev, self.cross_sections) for name, scale in self.scales.items()
        ]
        return np.sum(losses, axis=0)


def _all_scales(scales: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(scales, Mapping):
        raise InputError(f"loss scales must map processes to factors, like {{'pair': 1.02}}, not {scales!r:.60}")
    for process in scales:
        checks.one_of("process", process, PROCESSES)
    checked = {}
    for process in PROCESSES:
        smallest = _SMALLEST_IONISATION_SCALE if process == "ionisation" else 0.0
        checked[process] = number_within(f"the factor on {process}", scales.get(process, 1), smallest, _LARGEST_SCALE)
    return checked
