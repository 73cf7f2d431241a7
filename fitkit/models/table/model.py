"""The `table` model: a survival table folded with the spectrum (Eq. 4.5)."""

import base64
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Any, ClassVar

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.models.folding import DEPTH_MARGIN, FoldedPredictor, WeightGrid, threshold_window
from fitkit.models.protocol import AnySpectrum
from fitkit.models.table.folding import MAX_MISSING_SHARE, TableFolding
from fitkit.models.validity import USE_TRANSPORT, medium_warnings, outside, require_depths, span
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

_REMEDY = f"make a table that covers it with `fitkit survival`, or {USE_TRANSPORT}"
_MAX_MC_ERROR = 0.01


def bundled_table() -> SurvivalTable:
    """Return the survival table for pure water that comes with fitkit."""
    return SurvivalTable.from_bytes((files("fitkit.models") / "bundled" / "water-survival.npz").read_bytes())


@dataclass(frozen=True, eq=False)
class Table:
    """I_fl from Monte Carlo survival probabilities.

    Parameters
    ----------
    table
        A SurvivalTable. The default is the bundled one for pure water.
    cosine
        `"modified"` for cos(theta**), or `"geometric"` for cos(theta*).
    """

    table: SurvivalTable | None = None
    cosine: str = "modified"
    name: ClassVar[str] = "table"

    def __post_init__(self) -> None:
        checks.one_of("cosine", self.cosine, COSINES)
        if not isinstance(self.table, SurvivalTable | None):
            raise InputError("table must be a SurvivalTable, as from SurvivalTable.load(path)")

    @cached_property
    def _table(self) -> SurvivalTable:
        return bundled_table() if self.table is None else self.table

    @property
    def default_medium(self) -> Medium:
        return self._table.medium

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        return {}

    @property
    def depth_margin(self) -> float:
        return DEPTH_MARGIN if len(self._table.slant_depth_kmwe) >= 4 else 0.0

    def exact(self) -> None:
        return None

    def depth_limits(self, points: Nodes, fitting: bool) -> tuple[Array, Array]:
        thresholds = self._table.threshold_gev
        refused = outside(points.energy_gev, thresholds[0], thresholds[-1])
        if refused.any():
            raise RangeError(
                f"the threshold {span(points.energy_gev[refused])} GeV is outside the table's "
                f"{span(thresholds)} GeV: {_REMEDY}"
            )
        low, high = self._table.slant_depth_kmwe[[0, -1]]
        return np.full(len(points), low), np.full(len(points), high)

    def prepare(self, points: Nodes) -> "TablePredictor":
        if points.differential:
            raise InputError(f"a survival table gives integral fluxes only: {USE_TRANSPORT}")
        warnings = medium_warnings("the survival table", self._table.medium, points.medium)
        require_depths(self, points, _REMEDY)
        return TablePredictor(points, self._table, self.cosine, warnings)

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        stored = None
        if self.table is not None:
            # The lowest threshold stays too: it tells where neutrino-induced muons matter.
            indices = np.arange(len(self.table.threshold_gev))
            kept = np.union1d(0, indices[threshold_window(self.table.threshold_gev, thresholds_gev)])
            part = dataclasses.replace(
                self.table, threshold_gev=self.table.threshold_gev[kept], counts=self.table.counts[:, :, kept]
            )
            stored = base64.b64encode(part.to_bytes()).decode()
        return {"name": self.name, "cosine": self.cosine, "table_npz_base64": stored}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Table":
        stored = document["table_npz_base64"]
        return cls(stored and SurvivalTable.from_bytes(base64.b64decode(stored)), document["cosine"])


class TablePredictor(FoldedPredictor):
    """I_fl with its Monte Carlo error."""

    def __init__(self, points: Nodes, table: SurvivalTable, cosine: str, warnings: list[str]) -> None:
        self._warnings = warnings
        self._folding = TableFolding(table, threshold_window(table.threshold_gev, points.energy_gev))
        self._all_muons = TableFolding(table, slice(0, 1))
        depths, thresholds, weights = self._folding.populated_part(points)
        _require_nearby_nodes("slant depth", points.slant_depth_kmwe, depths, "km w.e.", 1.6)
        _require_nearby_nodes("threshold", points.energy_gev, thresholds, "GeV", 3.2)
        super().__init__(points, WeightGrid.interpolating(table.energy_gev, depths, thresholds, weights), cosine)

    def warnings(self, spectrum: AnySpectrum) -> list[str]:
        sea_level, flux = self.sea_level(spectrum), self.flux(spectrum)
        energy = self.grid.energy_gev
        parts = self.contributions(spectrum)
        missing = self._folding.missing_share(parts, self._probability(), sea_level)
        if not (missing <= MAX_MISSING_SHARE).all():
            depths = span(self.points.slant_depth_kmwe[~(missing <= MAX_MISSING_SHARE)])
            raise RangeError(
                f"the table's energies, {span(energy)} GeV, miss over {MAX_MISSING_SHARE:.1%} of the flux at "
                f"{depths} km w.e.: {_REMEDY}"
            )
        messages = [*self._warnings, *self._folding.step_warnings(self.energy_quantile(spectrum, 0.1), parts)]
        worst = (self.extras(spectrum)["mc_error"] / flux).max()
        if worst > _MAX_MC_ERROR:
            messages.append(f"the table's Monte Carlo error reaches {worst:.1%}, and fits leave it out: add muons")
        return [
            *messages,
            *self.shared_warnings(spectrum, np.vecdot(self._all_muons.at_depth(self.points), sea_level)),
        ]

    def extras(self, spectrum: AnySpectrum) -> dict[str, Array]:
        return {"mc_error": self._folding.error(self._probability(), self.sea_level(spectrum))}

    def _probability(self) -> Array:
        return np.clip(self.nominal_weights / self._folding.widths_gev, 0, 1)


def _require_nearby_nodes(what: str, wanted: Array, nodes: Array, unit: str, max_ratio: float) -> None:
    """Refuse to interpolate across a wide gap, or on too few nodes for a cubic."""
    above = np.minimum(np.searchsorted(nodes, wanted * (1 - 1e-5)), len(nodes) - 1)
    between = np.abs(nodes[above] / wanted - 1) > 1e-5
    coarse = between & ((nodes[above] > max_ratio * nodes[np.maximum(above - 1, 0)]) | (len(nodes) < 4))
    if coarse.any():
        raise RangeError(
            f"the table is too coarse to interpolate at a {what} of {span(wanted[coarse])} {unit}: {_REMEDY}"
        )
