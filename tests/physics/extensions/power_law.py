"""An example of a new family of spectra: a power law that rises with sec(theta)."""

import math
from dataclasses import dataclass

import numpy as np

from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumParameter

_PIVOT_GEV = 1e3


@dataclass(frozen=True)
class PowerLaw(SeaLevelSpectrum):
    """D = flux_1tev x (E / 1 TeV)^-index / cos(theta)."""

    flux_1tev: float
    index: float

    family = "power law"
    normalisation = "flux_1tev"
    slope = "index"
    description = "a power law"
    parameters = (
        SpectrumParameter("flux_1tev", r"\Phi", limits=(1e-15, 1e-5), domain=(0, 1), log=True),
        SpectrumParameter("index", "n", limits=(2.5, 5), domain=(2, 10), step=0.3),
    )

    @property
    def values(self):
        return {"flux_1tev": self.flux_1tev, "index": self.index}

    def with_values(self, values):
        return PowerLaw(*values)

    def gradient(self, nodes, names):
        log_ratio = nodes.log_energy - math.log(_PIVOT_GEV)
        flux = self.flux_1tev * np.exp(-self.index * log_ratio) / nodes.cos_theta
        slopes = {"flux_1tev": flux, "index": -log_ratio * flux}
        return np.array([flux, *(slopes[name] for name in names)])

    def to_dict(self, around=None):
        return {"family": self.family, **self.values}

    @classmethod
    def from_dict(cls, document):
        return cls(1e-10, 3.6).replace(flux_1tev=document["flux_1tev"], index=document["index"])

    @classmethod
    def named(cls):
        return {"power-law": cls(1e-10, 3.6)}
