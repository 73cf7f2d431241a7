"""The places at which a model computes fluxes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fitkit.checks import Array, Mask
from fitkit.physics.geometry import vertical_depth
from fitkit.physics.media import Medium

DEFAULT_THRESHOLD_GEV = 10.0  # the paper's, and typical of a neutrino telescope


@dataclass(frozen=True, eq=False)
class Nodes:
    """Where fluxes are wanted: checked arrays of one length. The energy is a threshold unless differential."""

    cos_theta: Array
    slant_depth_kmwe: Array
    energy_gev: Array
    medium: Medium
    differential: bool = False
    surface: str = "flat"
    altitude_m: float = 0.0

    def __len__(self) -> int:
        return len(self.cos_theta)

    def __getitem__(self, chosen: Mask | NDArray[np.intp] | slice) -> "Nodes":
        return replace(
            self,
            cos_theta=self.cos_theta[chosen],
            slant_depth_kmwe=self.slant_depth_kmwe[chosen],
            energy_gev=self.energy_gev[chosen],
        )

    @property
    def vertical_depth_kmwe(self) -> Array:
        return vertical_depth(self.slant_depth_kmwe, self.cos_theta, self.surface, self.medium.density_g_cm3)
