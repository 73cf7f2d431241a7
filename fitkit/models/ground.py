"""From muons at the ground back to the spectrum that a model is given."""

from dataclasses import dataclass

from fitkit import checks
from fitkit.checks import Array
from fitkit.models.protocol import FluxModel
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.physics.spectrum.family import SpectrumNodes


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


def settle_air(model: FluxModel) -> None:
    """Check a new model's `air` and `cosine`. The modified cosine stands in for the air, so `air` replaces it."""
    checks.one_of("cosine", model.cosine, COSINES)
    object.__setattr__(model, "air", checks.switch("`air`", model.air))
    if model.air:
        object.__setattr__(model, "cosine", "geometric")
