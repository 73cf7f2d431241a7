"""The `table` model: a survival table folded with the spectrum (Eq. 4.5)."""

from __future__ import annotations

import base64
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.resources import files
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import sparray

from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.models.folding.chunks import predictor_for
from fitkit.models.folding.grid import DEPTH_MARGIN, window
from fitkit.models.protocol import Predictor
from fitkit.models.sea_level import settle_air
from fitkit.models.table.folding import larger_table_remedy
from fitkit.models.table.predictor import TableGrids, TablePredictor
from fitkit.models.transport.model import Transport
from fitkit.models.validity import medium_warnings, outside, require_depths, span, transport_remedy
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable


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
    air
        Take the spectrum as that of muons as they are made, and apply their decay and energy loss in the air.
        It implies the geometric cosine.

    Examples
    --------
    >>> print(f"{fitkit.flux(depth=2, model=fitkit.Table()):.1e}")
    1.0e-07
    """

    table: SurvivalTable | None = None
    cosine: str = "modified"
    air: bool = False
    name: ClassVar[str] = "table"
    is_formula: ClassVar[bool] = False

    def __post_init__(self) -> None:
        settle_air(self)
        if not isinstance(self.table, SurvivalTable | None):
            raise InputError("table must be a SurvivalTable, as from SurvivalTable.load(path)")

    @cached_property
    def _table(self) -> SurvivalTable:
        return bundled_table() if self.table is None else self.table

    @property
    def cross_sections(self) -> str:
        return self._table.cross_sections

    @property
    def default_medium(self) -> Medium:
        return self._table.medium

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        return {}

    @property
    def depth_margin(self) -> float:
        return DEPTH_MARGIN if len(self._table.slant_depth_kmwe) >= 4 else 0.0

    def as_transport(self) -> Transport:
        return Transport(self._table.loss_scales, cosine=self.cosine, air=self.air, cross_sections=self.cross_sections)

    def medium_used(self, medium: Medium) -> Medium:
        return self._table.medium

    def threshold_limits(self, medium: Medium) -> tuple[float, float]:
        return float(self._table.threshold_gev[0]), float(self._table.threshold_gev[-1])

    def depth_limits(self, nodes: Nodes, fitting: bool) -> tuple[Array, Array]:
        thresholds = self._table.threshold_gev
        refused = outside(nodes.energy_gev, thresholds[0], thresholds[-1])
        if refused.any():
            raise RangeError(
                f"the threshold {span(nodes.energy_gev[refused])} GeV is outside the table's "
                f"{span(thresholds)} GeV: {larger_table_remedy(nodes)}"
            )
        low, high = self._table.slant_depth_kmwe[[0, -1]]
        return np.full(len(nodes), low), np.full(len(nodes), high)

    def prepare(self, nodes: Nodes, weights: sparray | None = None) -> Predictor:
        if nodes.differential:
            remedy = transport_remedy(nodes.slant_depth_kmwe, nodes.energy_gev)
            raise InputError(f"a survival table gives integral fluxes only: {remedy}")
        require_depths(self, nodes, "make a table that covers it with `fitkit survival`, or ")
        warnings = medium_warnings("the survival table", self._table.medium, nodes.medium)
        make = partial(TablePredictor, self, grids=TableGrids(self._table, nodes), warnings=warnings)
        return predictor_for(make, nodes, weights)

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        stored = None
        if self.table is not None:
            # The lowest threshold stays too: it tells where neutrino-induced muons matter.
            indices = np.arange(len(self.table.threshold_gev))
            kept = np.union1d(0, indices[window(self.table.threshold_gev, thresholds_gev)])
            part = dataclasses.replace(
                self.table, threshold_gev=self.table.threshold_gev[kept], counts=self.table.counts[:, :, kept]
            )
            stored = base64.b64encode(part.to_bytes()).decode()
        return {"name": self.name, "cosine": self.cosine, "air": self.air, "table_npz_base64": stored}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Table:
        stored = document["table_npz_base64"]
        table = None if stored is None else SurvivalTable.from_bytes(base64.b64decode(stored))
        return cls(table, document["cosine"], document.get("air", False))
