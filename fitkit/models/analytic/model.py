"""The `analytic` model: the paper's formula, F_fl = F_cl / C_f (Eq. 5.3)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.models.analytic import ranges
from fitkit.models.analytic.correction import Correction, not_bundled, stored_warnings
from fitkit.models.analytic.predictor import AnalyticPredictor
from fitkit.models.protocol import Predictor
from fitkit.models.sea_level import settle_air
from fitkit.models.validity import medium_warnings, require_depths, transport_remedy
from fitkit.models.weights import NodeWeights
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import Nodes

if TYPE_CHECKING:
    from scipy.sparse import sparray

    from fitkit.models.transport.model import Transport

_PAPER = Correction.paper()
_PURE_WATER = (get_medium("water"), get_medium("ice"))
_bundled = cache(Correction.bundled)  # only four media have one, and these copies never reach a user


@dataclass(frozen=True)
class Analytic:
    """The paper's formula, with two loss slopes and the fully summed series. It is the fastest model.

    Parameters
    ----------
    correction
        A Correction, `"paper"`, or `"regenerated"` for the bundled one of each medium. The default is the
        paper's in water and ice, and the regenerated one elsewhere.
    cosine
        `"modified"` for cos(theta**), or `"geometric"` for cos(theta*).
    air
        Apply decay and energy loss in the air, to data at the surface only. It implies the geometric cosine.

    Examples
    --------
    >>> print(f"{fitkit.flux(depth=2, model=fitkit.Analytic('regenerated')):.1e}")
    1.0e-07
    """

    correction: Correction | str | None = None
    cosine: str = "modified"
    air: bool = False
    name: ClassVar[str] = "analytic"
    is_formula: ClassVar[bool] = True
    depth_margin: ClassVar[float] = 0.0  # a polynomial cannot be trusted past its range

    def __post_init__(self) -> None:
        settle_air(self)
        is_named = isinstance(self.correction, str) and self.correction in ("paper", "regenerated")
        if not (is_named or isinstance(self.correction, Correction | None)):
            raise InputError("correction must be 'paper', 'regenerated' or a Correction, as from Correction.load")

    @property
    def cross_sections(self) -> str:
        return self._energy_loss.cross_sections

    @property
    def default_medium(self) -> Medium:
        return self.correction.medium if isinstance(self.correction, Correction) else get_medium("water")

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        return {}

    def as_transport(self) -> Transport:
        from fitkit.models.transport.model import Transport  # the formula alone does not need the solver

        return Transport(self._energy_loss.scales, cosine=self.cosine, air=self.air, cross_sections=self.cross_sections)

    def medium_used(self, medium: Medium) -> Medium:
        return self._correction(medium).medium

    def threshold_limits(self, medium: Medium) -> tuple[float, float]:
        correction = self._correction(medium)
        return correction.min_threshold_gev, correction.depth_limits[-1][0]

    def depth_limits(self, nodes: Nodes, fitting: bool) -> tuple[Array, Array]:
        if self.air:
            remedy = transport_remedy(nodes.slant_depth_kmwe, nodes.energy_gev)
            raise RangeError(f"the paper's formula has no air, so `air=True` serves it at the surface only: {remedy}")
        try:
            correction = self._correction(nodes.medium)
        except RangeError:  # refuse again, with advice that knows these depths
            raise not_bundled(nodes.medium, transport_remedy(nodes.slant_depth_kmwe, nodes.energy_gev)) from None
        high = correction.max_depth_kmwe(nodes.energy_gev, nodes.slant_depth_kmwe)
        if not fitting:
            return np.full(len(high), correction.min_depth_kmwe), high
        low = np.full(len(high), max(correction.min_depth_kmwe, ranges.SHALLOWEST_STATED_KMWE))
        return low, np.minimum(high, ranges.stated_depth_kmwe(nodes.energy_gev))

    def prepare(self, nodes: Nodes, weights: sparray | None = None) -> Predictor:
        require_depths(self, nodes, "C_f has no meaning there; ")
        correction = self._correction(nodes.medium)
        paper_in_ice = not correction.report and nodes.medium in _PURE_WATER
        mismatch = [] if paper_in_ice else medium_warnings("this C_f", correction.medium, nodes.medium)
        warnings = [*mismatch, *stored_warnings(correction)]
        return AnalyticPredictor(self, nodes, NodeWeights(weights), correction, warnings)

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        stored = self.correction.to_dict() if isinstance(self.correction, Correction) else self.correction
        return {"name": self.name, "cosine": self.cosine, "air": self.air, "correction": stored}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Analytic:
        stored = document["correction"]
        correction = Correction.from_dict(stored) if isinstance(stored, dict) else stored
        return cls(correction, document["cosine"], document.get("air", False))

    @property
    def _energy_loss(self) -> EnergyLoss:
        if isinstance(self.correction, Correction):
            return self.correction._energy_loss
        return _PAPER._energy_loss  # the bundled corrections have the same

    def _correction(self, medium: Medium) -> Correction:
        if isinstance(self.correction, Correction):
            return self.correction
        if self.correction == "paper" or (self.correction is None and medium in _PURE_WATER):
            return _PAPER
        return _bundled(medium)
