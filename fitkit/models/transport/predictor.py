"""Solutions of the transport equation, folded with a spectrum."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import expit

from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.errors import RangeError
from fitkit.models.folding.chunks import sample
from fitkit.models.folding.grid import SplineBasis, WeightGrid, reference_spectrum, window
from fitkit.models.folding.predictor import FoldedPredictor
from fitkit.models.validity import TRANSPORT_RESOLVED, TRANSPORT_THRESHOLDS_GEV, transport_top_gev
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.propagation.transport import DEPTHS_KMWE, USUAL_TOP_GEV, energy_grid, solve

_NEAR = 0.13  # in ln R; a window of depths reaches at least 0.18 past the nodes
_MOST_KEPT_THRESHOLDS = 16  # one threshold needs 13; such a solution takes 1 to 3 MB
_LARGEST_UNRESOLVED_SHARE = 0.01
_LARGEST_ROUGHNESS = 0.005


@dataclass(eq=False)
class TransportGrids:
    """Solutions over the thresholds of some nodes. `floated` names the processes whose scales may change."""

    nodes: Nodes
    energy_loss: EnergyLoss
    floated: tuple[str, ...]
    step_dex: float
    fluctuations: bool

    def flux(self, log_loss_scales: tuple[float, ...] = (), log_depth_scale: float = 0.0) -> WeightGrid:
        if log_loss_scales:
            return self._solve(self.nodes, _scaled(self.energy_loss, self.floated, log_loss_scales))
        return self._near_the_nodes if abs(log_depth_scale) <= _NEAR else self._at_all_depths

    def energy(self) -> WeightGrid:
        return self._first_moment

    def all_muons(self, nodes: Nodes) -> tuple[WeightGrid, Nodes]:
        lowest = replace(nodes, energy_gev=np.full(len(nodes), TRANSPORT_THRESHOLDS_GEV[0]), differential=False)
        return self._solve(lowest, self.energy_loss), lowest

    @cached_property
    def _top_gev(self) -> float:
        return float(transport_top_gev(self.nodes.energy_gev.max()))

    @cached_property
    def _near_the_nodes(self) -> WeightGrid:
        return self._solve(self.nodes, self.energy_loss)

    @cached_property
    def _at_all_depths(self) -> WeightGrid:
        return self._solve(self.nodes, self.energy_loss, all_depths=True)

    @cached_property
    def _first_moment(self) -> WeightGrid:
        return self._solve(self.nodes, self.energy_loss, moment=1)

    def _solve(self, nodes: Nodes, energy_loss: EnergyLoss, moment: int = 0, all_depths: bool = False) -> WeightGrid:
        thresholds = window(energy_grid(self.step_dex, self._top_gev), nodes.energy_gev)
        depths = slice(0, len(DEPTHS_KMWE)) if all_depths else window(DEPTHS_KMWE, nodes.slant_depth_kmwe)
        is_small = thresholds.stop - thresholds.start <= _MOST_KEPT_THRESHOLDS
        make = _kept_grid if is_small else _grid
        bounds = (depths.start, depths.stop), (thresholds.start, thresholds.stop)
        return make(nodes.medium, energy_loss, self.step_dex, self._top_gev, self.fluctuations, moment, *bounds)


@lru_cache(maxsize=64)  # checking the scales takes longer than finding their solution again
def _scaled(energy_loss: EnergyLoss, processes: tuple[str, ...], log_scales: tuple[float, ...]) -> EnergyLoss:
    return energy_loss.scaled(dict(zip(processes, map(math.exp, log_scales), strict=True)))


def _grid(
    medium: Medium,
    energy_loss: EnergyLoss,
    step_dex: float,
    top_gev: float,
    fluctuations: bool,
    moment: int,
    depth_bounds: tuple[int, int],
    threshold_bounds: tuple[int, int],
) -> WeightGrid:
    energy, depths, thresholds = energy_grid(step_dex, top_gev), slice(*depth_bounds), slice(*threshold_bounds)
    weights = solve(medium, energy_loss, thresholds, step_dex, fluctuations, moment, depths, top_gev)
    return WeightGrid(energy, DEPTHS_KMWE[depths], energy[thresholds], weights)


# A fit that floats the losses needs 15 solutions in each medium, and the next fit of such data needs the same ones.
# The world's data have four media.
_kept_grid = lru_cache(maxsize=80)(_grid)


def _power_of_ten(value: float) -> str:
    """`3e8`, as physicists write it."""
    mantissa, exponent = f"{value:.0e}".split("e")
    return f"{mantissa}e{int(exponent)}"


class TransportPredictor(FoldedPredictor):
    """Integral or differential fluxes, and the mean energy at depth."""

    def own_warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        parts = self.contributions(spectrum)
        flux = parts.sum(axis=1)
        has_nodes = self.weights.sum_of_sizes(np.ones(len(self.nodes))) > 0
        if (flux[has_nodes] <= 0).any():
            raise RangeError("this spectrum gives no flux that the solver can resolve: extend it to higher energies")

        def starts_above(energy_gev: float) -> Mask:
            # The cut is rounded over one step of the grid, since the weights suit smooth functions only.
            return parts @ expit(np.log(self.energy_gev / energy_gev) / 0.1) > _LARGEST_UNRESOLVED_SHARE * flux

        resolved_gev = TRANSPORT_RESOLVED * self.energy_gev[-1]
        if starts_above(resolved_gev).any():
            raise RangeError(
                f"over 1% of the flux at up to {self.significant_nodes.slant_depth_kmwe.max():.4g} km w.e. would start "
                f"above {_power_of_ten(resolved_gev)} GeV, at the top of the energy grid: "
                "reduce the depth or the threshold"
            )
        messages = []
        extrapolated = starts_above(USUAL_TOP_GEV)
        if extrapolated.any():
            messages.append(
                Caveat(
                    "model range",
                    f"for {extrapolated.sum()} of {len(flux)} values, over 1% of the muons start above 1e9 GeV, where "
                    "the cross sections are extrapolated and no spectrum is known: take those as rough",
                )
            )
        roughness = 0.0 if spectrum.is_smooth else self._roughness(spectrum)
        if roughness > _LARGEST_ROUGHNESS:
            messages.append(
                Caveat(
                    "model range",
                    "this spectrum has kinks, steps or noise, and the solver needs a smooth one: the flux may be off "
                    f"by {roughness:.1%}; smooth it",
                )
            )
        return messages

    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        mean_energy = self.mean_energy(spectrum)
        return {} if mean_energy is None else {"mean_energy_gev": mean_energy}

    def _roughness(self, spectrum: SeaLevelSpectrum) -> float:
        """How much of the flux hangs on structure that values between the grid's points do not predict."""
        nodes, energy = sample(self.significant_nodes), self.energy_gev
        between = np.sqrt(energy[1:] * energy[:-1])
        weights, on_grid = self.grids.flux().at(nodes), self.at_ground(spectrum, nodes.cos_theta)
        flattened = self.at_ground(spectrum, nodes.cos_theta, between) / reference_spectrum(between)
        smooth = SplineBasis(np.log(between)).interpolate(flattened, np.log(energy)) * reference_spectrum(energy)
        return float((np.abs(weights * (smooth - on_grid)).sum(axis=1) / np.abs(np.vecdot(weights, on_grid))).max())
