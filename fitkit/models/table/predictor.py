"""A survival table folded with a spectrum, with its Monte Carlo error."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.models.folding.chunks import sample
from fitkit.models.folding.grid import WeightGrid, window
from fitkit.models.folding.predictor import FoldedPredictor
from fitkit.models.protocol import FluxModel
from fitkit.models.table.folding import MAX_MISSING_SHARE, TableFolding, larger_table_remedy
from fitkit.models.validity import span
from fitkit.models.weights import NodeWeights
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

_MAX_MC_ERROR = 0.01
_WIDEST_DEPTH_RATIO, _WIDEST_THRESHOLD_RATIO = 1.6, 3.2
_ONSET_SHARE = 0.1

# Past the table's last threshold, the flux above E is continued as (E + 600 GeV)^-2.65. That is good to a tenth of
# a part that is itself small, so long as the table reaches well above the threshold and 600 GeV.
_CONTINUATION_GEV, _CONTINUATION_INDEX = 600.0, 2.65
_LEAST_REACH = 5.0


class TableGrids:
    """A table's weights over the thresholds of some nodes."""

    def __init__(self, table: SurvivalTable, nodes: Nodes) -> None:
        self._table, self._nodes = table, nodes
        self._window = window(table.threshold_gev, nodes.energy_gev)
        self.folding = TableFolding(table, self._window)
        self._depths, self._thresholds, weights = self.folding.populated_part(nodes)
        _require_nearby("slant depth", nodes.slant_depth_kmwe, self._depths, "km w.e.", _WIDEST_DEPTH_RATIO, nodes)
        _require_nearby("threshold", nodes.energy_gev, self._thresholds, "GeV", _WIDEST_THRESHOLD_RATIO, nodes)
        self._flux = WeightGrid(table.energy_gev, self._depths, self._thresholds, weights)

    def flux(self, log_loss_scales: tuple[float, ...] = (), log_depth_scale: float = 0.0) -> WeightGrid:
        return self._flux

    def energy(self) -> WeightGrid | None:
        """By parts, the energy above E_f is E_f F(>E_f) plus the integral of F(>E)."""
        above = slice(self._window.start, None)
        thresholds, folding = self._table.threshold_gev[above], TableFolding(self._table, above)
        top = thresholds[-1] + _CONTINUATION_GEV
        too_short = top < _LEAST_REACH * (self._nodes.energy_gev.max() + _CONTINUATION_GEV)
        if too_short or (thresholds[1:] > _WIDEST_THRESHOLD_RATIO * thresholds[:-1]).any():
            return None
        logs = np.log(thresholds)
        integrals = CubicSpline(logs, np.diag(thresholds)).antiderivative()(logs)
        moments = integrals[-1] - integrals + np.diag(thresholds)
        moments[:, -1] += top / (_CONTINUATION_INDEX - 1)
        weights = moments[: len(self._thresholds)] @ folding.probability[: len(self._depths)] * folding.widths_gev
        return WeightGrid(self._table.energy_gev, self._depths, self._thresholds, weights)

    def all_muons(self, nodes: Nodes) -> tuple[WeightGrid, Nodes]:
        lowest = replace(nodes, energy_gev=np.full(len(nodes), self._table.threshold_gev[0]))
        populated = TableFolding(self._table, slice(0, 1)).populated_part(lowest)
        return WeightGrid(self._table.energy_gev, *populated), lowest


class TablePredictor(FoldedPredictor):
    """I_fl with its Monte Carlo error."""

    def __init__(
        self, model: FluxModel, nodes: Nodes, weights: NodeWeights, grids: TableGrids, warnings: list[Caveat]
    ) -> None:
        super().__init__(model, nodes, weights, grids)
        self._table_folding, self._warnings = grids.folding, warnings

    def own_warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        nodes, folding = sample(self.significant_nodes), self._table_folding
        probability, sea_level = self._probability(nodes), self.at_ground(spectrum, nodes.cos_theta)
        parts = probability * folding.widths_gev * sea_level
        covered = folding.missing_share(parts, probability, sea_level) <= MAX_MISSING_SHARE
        if not covered.all():
            raise RangeError(
                f"the table's energies, {span(self.energy_gev)} GeV, miss over {MAX_MISSING_SHARE:.1%} of the flux at "
                f"{span(nodes.slant_depth_kmwe[~covered])} km w.e.: {larger_table_remedy(nodes)}"
            )
        below = np.cumsum(parts, axis=1)
        onset_gev = self.energy_gev[np.argmax(below >= _ONSET_SHARE * below[:, -1:], axis=1)]
        messages = [*self._warnings, *folding.step_warnings(onset_gev, parts)]
        worst = (folding.error(probability, sea_level) / below[:, -1]).max()
        if worst > _MAX_MC_ERROR:
            messages.append(
                Caveat(
                    "model range",
                    f"the table's Monte Carlo error reaches {worst:.1%}, and fits leave it out: add muons",
                )
            )
        return messages

    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        if self.weights.matrix is not None:  # the nodes share their muons, so their errors do not simply add
            return {}
        sea_level = self.at_ground(spectrum, self.nodes.cos_theta)
        return {"mc_error": self._table_folding.error(self._probability(self.nodes), sea_level)}

    def _probability(self, nodes: Nodes) -> Array:
        return np.clip(self.grids.flux().at(nodes) / self._table_folding.widths_gev, 0, 1)


def _require_nearby(what: str, wanted: Array, grid: Array, unit: str, max_ratio: float, nodes: Nodes) -> None:
    """Refuse to interpolate across a wide gap, or on too few points for a cubic."""
    above = np.minimum(np.searchsorted(grid, wanted * (1 - 1e-5)), len(grid) - 1)
    between = np.abs(grid[above] / wanted - 1) > 1e-5
    coarse = between & ((grid[above] > max_ratio * grid[np.maximum(above - 1, 0)]) | (len(grid) < 4))
    if coarse.any():
        raise RangeError(
            f"the table is too coarse to interpolate at a {what} of {span(wanted[coarse])} {unit}: "
            f"{larger_table_remedy(nodes)}"
        )
