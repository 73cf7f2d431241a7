"""A mountain's map: the slant depth in each direction of a regular grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.files import plain

_HEMISPHERE_SR = 2 * np.pi
_WHOLE_ABOVE = 0.999  # of the hemisphere


@dataclass(frozen=True, eq=False, repr=False)
class Overburden:
    """The filled cells of a map. Each spans a band of zenith cosines and a width in azimuth, at one slant depth."""

    cos_low: Array
    cos_high: Array
    solid_angle_sr: Array
    slant_depth_kmwe: Array

    def __post_init__(self) -> None:
        checked = {
            "cos_low": checks.cosine(self.cos_low),
            "cos_high": checks.cosine(self.cos_high),
            "solid_angle_sr": checks.positive("the solid angle of a cell", self.solid_angle_sr),
            "slant_depth_kmwe": checks.positive("the slant depth of a cell", self.slant_depth_kmwe),
        }
        for name, values in checked.items():
            if values.ndim != 1 or not values.size or values.shape != checked["cos_low"].shape:
                raise InputError(f"the map's {name} must have one value for each cell")
            frozen = values.copy()
            frozen.flags.writeable = False
            object.__setattr__(self, name, frozen)
        if (self.cos_low >= self.cos_high).any():
            raise InputError("a cell of the map has no width in zenith: put its low edge below its high edge")

    def __len__(self) -> int:
        return len(self.slant_depth_kmwe)

    def __repr__(self) -> str:
        return f"<Overburden: {len(self)} cells, {self.covered_sr:.3g} sr>"

    @property
    def cos_theta(self) -> Array:
        """The mean cosine of each cell."""
        return (self.cos_low + self.cos_high) / 2

    @property
    def covered_sr(self) -> float:
        return float(self.solid_angle_sr.sum())

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.covered_sr > _WHOLE_ABOVE * _HEMISPHERE_SR:
            return ()
        return (
            f"the map covers {self.covered_sr:.3g} sr of the hemisphere's {_HEMISPHERE_SR:.3g} sr, and only muons "
            "from those directions are counted: a detector that sees the rest too counts more",
        )

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Overburden":
        return cls(**document)
