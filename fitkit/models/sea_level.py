"""The flux at the ground, which is the same in every model.

It is the spectrum itself, or with the air what is left of it. The models carry it down, and data at the surface
measure it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.models.protocol import NOMINAL, FluxModel, Linearised, Predictor, Shifts
from fitkit.models.validity import require_tabulated, spectrum_warnings
from fitkit.models.weights import NodeWeights, ratio
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes
from fitkit.physics.spectrum.low_energies import below_range, density_after_air

if TYPE_CHECKING:
    from scipy.sparse import sparray


@dataclass(frozen=True)
class Ground:
    """The flux at the ground is a weight times the spectrum at a starting energy. Without `air` these are 1 and E."""

    model: FluxModel
    altitude_m: float

    def __call__(self, energy_gev: Array, cos_theta: Array) -> tuple[SpectrumNodes, Array | None]:
        """Return where to evaluate the spectrum, and the weights unless they are all 1."""
        if not self.model.air:
            return SpectrumNodes(energy_gev, cos_theta, self.model.cosine), None
        from fitkit.physics.spectrum.air import through_air  # it loads SciPy's splines

        # The loss scales describe the medium below the ground, so the air keeps the nominal losses.
        start_gev, weight = through_air(energy_gev, cos_theta, self.altitude_m, EnergyLoss(self.model.cross_sections))
        return SpectrumNodes(start_gev, cos_theta, self.model.cosine), weight

    def lifetimes(self, energy_gev: Array, cos_theta: Array) -> Array | float:
        """Return the mean number of lifetimes that the muons at the ground have spent in the air."""
        if not self.model.air:
            return 0.0
        from fitkit.physics.spectrum.air import lifetimes_in_air

        return lifetimes_in_air(energy_gev, cos_theta, self.altitude_m, EnergyLoss(self.model.cross_sections))


def settle_air(model: FluxModel) -> None:
    """Check a new model's `air` and `cosine`. The modified cosine stands in for the air, so `air` replaces it."""
    checks.one_of("cosine", model.cosine, COSINES)
    object.__setattr__(model, "air", checks.switch("`air`", model.air))
    if model.air:
        object.__setattr__(model, "cosine", "geometric")


def prepare(model: FluxModel, nodes: Nodes, weights: sparray | None = None) -> Predictor:
    """Return the model for the data `weights[datum, node]` @ flux[node], at depth or at the surface."""
    if nodes.slant_depth_kmwe.any():
        return model.prepare(nodes, weights)
    return SeaLevelPredictor(model, nodes, NodeWeights(weights))


class SeaLevelPredictor:
    """The flux per GeV at the ground."""

    def __init__(self, model: FluxModel, nodes: Nodes, weights: NodeWeights) -> None:
        self._model, self._nodes, self._weights = model, nodes, weights
        self._ground = Ground(model, nodes.altitude_m)
        self._made, self._air_weight = self._ground(nodes.energy_gev, nodes.cos_theta)

    def flux(self, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array:
        return self._weights.sum(self._at_nodes(spectrum)[0])

    def linearise(self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool) -> Linearised:
        rows = self._weights.sum(self._at_nodes(spectrum, names))
        return Linearised(rows[0], rows[1:])

    def energy_quantile(self, spectrum: SeaLevelSpectrum, share: float) -> Array:
        return self._weights.quantile(self._nodes.energy_gev, self._at_nodes(spectrum)[0], share)

    def mean_energy(self, spectrum: SeaLevelSpectrum) -> None:
        return None

    def air_excess(self, spectrum: SeaLevelSpectrum) -> Array:
        flux = self.flux(spectrum)
        too_low = below_range(self._nodes.energy_gev, self._nodes.cos_theta)
        if self._model.air or not spectrum.leaves_out_air or not too_low.any():
            return np.zeros(len(flux))
        left = self._weights.sum(density_after_air(spectrum, self._made, self._nodes.altitude_m))
        return np.where(self._weights.sum_of_sizes(too_low.astype(float)) > 0, ratio(flux - left, left), 0)

    def air_lifetimes(self, spectrum: SeaLevelSpectrum) -> Array:
        lifetimes = self._ground.lifetimes(self._nodes.energy_gev, self._nodes.cos_theta)
        return ratio(self._weights.sum(lifetimes * self._at_nodes(spectrum)[0]), self.flux(spectrum))

    def warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        spectrum.require_valid(self._made)
        require_tabulated(spectrum, self._made.energy_gev, self._made.energy_gev)
        count = self._weights.counter(self._at_nodes(spectrum)[0])
        return spectrum_warnings(self, self._model, spectrum, self._nodes.cos_theta, count, at_surface=True)

    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        return {}

    def _at_nodes(self, spectrum: SeaLevelSpectrum, names: Sequence[str] = ()) -> Array:
        rows = spectrum.gradient(self._made, names)
        return rows if self._air_weight is None else rows * self._air_weight
