"""The neutrino floor: muons that neutrinos make near the detector, as a flux that is the same at every depth and angle.

It takes over past about 12 km w.e. of rock (Crouch, Proc. 20th ICRC (1987) 6, 165). The atmospheric muons are
negligible beside it long before the solver's depths end, so a model with a floor reaches any depth.

The floor has no spectrum and comes in no bundles, so it is refused for data that would need either.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.models.protocol import NOMINAL, FluxModel, Linearised, Predictor, Shifts
from fitkit.models.validity import NEUTRINO_INDUCED_FLUX, TRANSPORT_DEPTHS_KMWE, USE_TRANSPORT, outside
from fitkit.models.weights import NodeWeights, ratio
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum

if TYPE_CHECKING:
    from scipy.sparse import sparray

FLOOR = "neutrino_floor"
LARGEST_FLOOR = 1e-10  # cm-2 s-1 sr-1: 500 times the measured one, and below that in m-2 s-1 sr-1

_AS_ZERO = 1e-30  # the weight of atmospheric muons past the solver's depths: fits need their logarithm
_HIGHEST_THRESHOLD_GEV = 5.0  # the floor has been measured above a few GeV
_NOTABLE_SHARE = 0.1


def floor_of(model: FluxModel) -> float | None:
    """Return the model's floor in cm-2 s-1 sr-1, or None if it has none."""
    return getattr(model, FLOOR, None)


def checked_floor(floor: Any) -> float:
    """Return a floor in cm-2 s-1 sr-1."""
    value = checks.single(FLOOR, checks.non_negative(FLOOR, floor))
    if value > LARGEST_FLOOR:
        raise InputError(f"{FLOOR} = {value:g} is too large: give it in cm-2 s-1 sr-1, in which it is near 2e-13")
    return value


def with_floor(model: Any, floor: Any, is_free: bool = False) -> FluxModel:
    """Return the model with this floor, or with its own if that is None. One that is fixed at zero is no floor."""
    value: float | None = floor_of(model) or 0.0
    if floor is not None:
        value = checked_floor(floor)
    if not value and not is_free:
        value = None
    if value == floor_of(model):
        return model
    if model.name != "transport":
        raise InputError(f"the {model.name} model ends at depths where {FLOOR} matters: {USE_TRANSPORT}")
    return dataclasses.replace(model, neutrino_floor=value)


def refuse_floor(model: FluxModel, data: str) -> None:
    """Refuse a model with a floor for these `data`, which need to know more of it than its flux."""
    if floor_of(model) is not None:
        raise InputError(
            f"{FLOOR} is a flux of single muons with no spectrum, so it does not suit {data}: leave it out, and take "
            "those muons as a background"
        )


class WithFloor:
    """The atmospheric muons that `prepare` gives, and the floor. Energies are those of the atmospheric muons alone."""

    def __init__(
        self,
        prepare: Callable[[Nodes, sparray | None], Predictor],
        nodes: Nodes,
        weights: sparray | None,
        floor: float,
    ) -> None:
        depth, sums = nodes.slant_depth_kmwe, NodeWeights(weights)
        beyond = outside(depth, 0.0, TRANSPORT_DEPTHS_KMWE[1])
        self._floor = floor
        self._acceptance = sums.sum(np.ones(len(nodes)))
        self._floor_alone = sums.sum_of_sizes(1.0 * ~beyond) == 0
        self._high_threshold = sums.sum_of_sizes(1.0 * (nodes.energy_gev > _HIGHEST_THRESHOLD_GEV)) > 0
        if beyond.any():
            from scipy import sparse

            stand_in_kmwe = depth[~beyond].max(initial=TRANSPORT_DEPTHS_KMWE[1] / 2)
            nodes = dataclasses.replace(nodes, slant_depth_kmwe=np.where(beyond, stand_in_kmwe, depth))
            factors = sparse.diags_array(np.where(beyond, _AS_ZERO, 1.0), format="csr")
            weights = factors if weights is None else weights @ factors
        self._atmospheric = prepare(nodes, weights)

    def flux(self, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array:
        return self._atmospheric.flux(spectrum, shifts) + self._induced(shifts)

    def linearise(self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool) -> Linearised:
        found = self._atmospheric.linearise(spectrum, shifts, names, by_depth)
        return found._replace(value=found.value + self._induced(shifts), floor=self._acceptance)

    def energy_quantile(self, spectrum: SeaLevelSpectrum, share: float) -> Array:
        return self._atmospheric.energy_quantile(spectrum, share)

    def mean_energy(self, spectrum: SeaLevelSpectrum) -> None:
        return None

    def air_excess(self, spectrum: SeaLevelSpectrum) -> Array:
        return self._atmospheric.air_excess(spectrum)

    def air_lifetimes(self, spectrum: SeaLevelSpectrum) -> Array:
        return self._atmospheric.air_lifetimes(spectrum) * ratio(self._atmospheric.flux(spectrum), self.flux(spectrum))

    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        return {}

    def warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        texts = []
        if self._floor_alone.any():
            texts.append(
                f"{self._floor_alone.sum()} of {len(self._floor_alone)} values are {FLOOR} alone: past "
                f"{TRANSPORT_DEPTHS_KMWE[1]:g} km w.e., where transport ends, atmospheric muons count as zero"
            )
        induced = (self._floor or NEUTRINO_INDUCED_FLUX) * self._acceptance
        share = ratio(induced, induced + self._atmospheric.flux(spectrum))
        if (share[self._high_threshold] > _NOTABLE_SHARE).any():
            texts.append(
                f"{FLOOR} is taken as the same at every threshold, though the real one falls above a few GeV: "
                "it holds only for the threshold at which it was measured"
            )
        return [*self._atmospheric.warnings(spectrum), *(Caveat("model range", text) for text in texts)]

    def _induced(self, shifts: Shifts) -> Array:
        floor = self._floor if shifts.floor is None else shifts.floor
        return floor * self._acceptance
