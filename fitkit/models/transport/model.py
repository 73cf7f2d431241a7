"""The `transport` model: the transport equation solved, with no statistical noise."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import sparray

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.models.floor import FLOOR, WithFloor, checked_floor, refuse_floor
from fitkit.models.folding.chunks import predictor_for
from fitkit.models.folding.grid import DEPTH_MARGIN
from fitkit.models.protocol import Predictor
from fitkit.models.sea_level import settle_air
from fitkit.models.transport.loss_errors import checked_loss_errors
from fitkit.models.transport.predictor import TransportGrids, TransportPredictor
from fitkit.models.validity import TRANSPORT_DEPTHS_KMWE, TRANSPORT_THRESHOLDS_GEV, outside, require_depths, span
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.sets import DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import Nodes

_SCALE_LIMITS = (0.5, 2.0)
_STEP_LIMITS_DEX = (0.01, 0.05)


@dataclass(frozen=True)
class Transport:
    """Fluxes from the transport equation, in any medium, from 0.1 to 30 km w.e. It is the most accurate model.

    Parameters
    ----------
    loss_scales
        Factors on `"ionisation"`, `"bremsstrahlung"`, `"pair"` or `"photonuclear"`.
    loss_errors
        Fractional errors of those factors, or `"standard"` for 1%, 2%, 2% and 15%. A fit floats each factor that
        has an error, with a log-normal prior.
    cosine
        `"modified"` for cos(theta**), or `"geometric"` for cos(theta*).
    fluctuations
        If false, every loss is continuous, which gives I_cl.
    step_dex
        The step of the energy grid, in decades.
    air
        Take the spectrum as that of muons as they are made, and apply their decay and energy loss in the air.
        It implies the geometric cosine.
    cross_sections
        `"mum"` or `"proposal"`.
    neutrino_floor
        Adds this flux of muons made by neutrinos, in cm-2 s-1 sr-1, at every depth and angle. The model then reaches
        any depth.

    Examples
    --------
    >>> model = fitkit.Transport(loss_scales={"photonuclear": 1.15}, air=True)
    >>> print(f"{fitkit.flux(depth=2, model=model):.1e}")
    9.7e-08
    """

    loss_scales: Mapping[str, float] = field(default_factory=dict)
    loss_errors: Mapping[str, float] | str = field(default_factory=dict)
    cosine: str = "modified"
    fluctuations: bool = True
    step_dex: float = 0.05
    air: bool = False
    cross_sections: str = DEFAULT_CROSS_SECTIONS
    neutrino_floor: float | None = None
    name: ClassVar[str] = "transport"
    is_formula: ClassVar[bool] = False
    depth_margin: ClassVar[float] = DEPTH_MARGIN

    def __post_init__(self) -> None:
        settle_air(self)
        checked = {
            "loss_scales": EnergyLoss(self.cross_sections, self.loss_scales).scales,
            "loss_errors": checked_loss_errors(self.loss_errors),
            "fluctuations": checks.switch("fluctuations", self.fluctuations),
            "step_dex": checks.single("step_dex", checks.within("step_dex", self.step_dex, *_STEP_LIMITS_DEX)),
        }
        if self.neutrino_floor is not None:
            checked[FLOOR] = checked_floor(self.neutrino_floor)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if outside(np.array(list(self.loss_scales.values())), *_SCALE_LIMITS).any():
            raise RangeError("the transport solver takes loss scales from 0.5 to 2: 1.02 means 2% more loss")

    @property
    def default_medium(self) -> Medium:
        return get_medium("water")

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        assert not isinstance(self.loss_errors, str)
        return self.loss_errors

    def as_transport(self) -> Transport:
        return self

    def medium_used(self, medium: Medium) -> Medium:
        return medium

    def threshold_limits(self, medium: Medium) -> tuple[float, float]:
        return TRANSPORT_THRESHOLDS_GEV

    def depth_limits(self, nodes: Nodes, fitting: bool) -> tuple[Array, Array]:
        refused = outside(nodes.energy_gev, *TRANSPORT_THRESHOLDS_GEV)
        if refused.any():
            raise RangeError(
                f"the threshold {span(nodes.energy_gev[refused])} GeV is outside the range of the "
                "transport model, 1 GeV to 10 PeV: keep to that range"
            )
        low, high = TRANSPORT_DEPTHS_KMWE
        if self.neutrino_floor is not None:
            high = np.inf
        return np.full(len(nodes), low), np.full(len(nodes), high)

    def prepare(self, nodes: Nodes, weights: sparray | None = None) -> Predictor:
        require_depths(self, nodes)
        if self.neutrino_floor is None:
            return self._atmospheric(nodes, weights)
        if nodes.differential:
            refuse_floor(self, "a flux per GeV at depth")
        return WithFloor(self._atmospheric, nodes, weights, self.neutrino_floor)

    def _atmospheric(self, nodes: Nodes, weights: sparray | None) -> Predictor:
        energy_loss = EnergyLoss(self.cross_sections, self.loss_scales)
        grids = TransportGrids(nodes, energy_loss, tuple(self.nuisance_errors), self.step_dex, self.fluctuations)
        return predictor_for(partial(TransportPredictor, self, grids=grids), nodes, weights)

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        return {"name": self.name, **{key: value for key, value in asdict(self).items() if value is not None}}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Transport:
        return cls(**{key: value for key, value in document.items() if key != "name"})
