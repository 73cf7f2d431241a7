"""All that a fit knows about a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum

if TYPE_CHECKING:
    from scipy.sparse import sparray

    from fitkit.models.transport.model import Transport


class Shifts(NamedTuple):
    """The logarithms of the factors on the depth and on each of the model's own nuisances.

    A `floor`, in cm-2 s-1 sr-1, replaces the neutrino floor of a model that has one.
    """

    depth: float = 0.0
    model: tuple[float, ...] = ()
    floor: float | None = None


NOMINAL = Shifts()


class Linearised(NamedTuple):
    """The prediction for each datum, and its derivatives along the last axis.

    `spectrum` has a row for the coordinate of each parameter that was named. `depth` and `model` are derivatives in
    the logarithms that `Shifts` holds, and `floor` is that in the neutrino floor.
    """

    value: Array
    spectrum: Array
    depth: Array | None = None
    model: Array | None = None
    floor: Array | None = None


class Predictor(Protocol):
    """A model for fixed data, with all that does not depend on the spectrum computed once.

    Each datum is a weighted sum of the fluxes at some nodes, or the flux at one node. Every result is per datum.
    """

    def flux(self, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array:
        """Return the prediction."""

    def linearise(self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool) -> Linearised:
        """Return it with its gradient in the named parameters, in `shifts.model`, and on request in the depth."""

    def energy_quantile(self, spectrum: SeaLevelSpectrum, share: float) -> Array:
        """Return the sea-level energy in GeV below which this share of the flux starts."""

    def mean_energy(self, spectrum: SeaLevelSpectrum) -> Array | None:
        """Return the mean energy in GeV of the muons above the threshold, or None if the model cannot give it."""

    def air_excess(self, spectrum: SeaLevelSpectrum) -> Array:
        """Return the fraction by which leaving out the air raises the prediction, or 0 where that is harmless."""

    def air_lifetimes(self, spectrum: SeaLevelSpectrum) -> Array:
        """Return the mean number of lifetimes that the muons spent in the air, or 0 for a model without the air."""

    def warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        """Return the warnings that the prediction needs, or raise RangeError if it means nothing."""

    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        """Return what else the model knows, by column name."""


class FluxModel(Protocol):
    """A way to carry the sea-level spectrum to depth."""

    @property
    def name(self) -> str: ...

    @property
    def cosine(self) -> str: ...

    @property
    def air(self) -> bool:
        """Whether the spectrum is that of muons as they are made, and is carried through the air."""

    @property
    def cross_sections(self) -> str: ...

    @property
    def default_medium(self) -> Medium: ...

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        """The width in the logarithm of each factor that a fit should float."""

    @property
    def depth_margin(self) -> float:
        """How far in ln R a depth nuisance may carry a node past the model's range."""

    @property
    def is_formula(self) -> bool:
        """Whether the model only approximates `as_transport()`, by enough to bias a fit."""

    def as_transport(self) -> Transport:
        """Return the same physics with `transport`: the cosine, the air, the cross sections and their scales.

        Raise RangeError if the scales are beyond the solver's range.
        """

    def medium_used(self, medium: Medium) -> Medium:
        """Return the medium whose losses the model applies to data in `medium`."""

    def threshold_limits(self, medium: Medium) -> tuple[float, float]:
        """Return the thresholds in GeV between which the model computes anything."""

    def depth_limits(self, nodes: Nodes, fitting: bool) -> tuple[Array, Array]:
        """Return the slant depths between which each node is computed at all, or is used when `fitting`."""

    def prepare(self, nodes: Nodes, weights: sparray | None = None) -> Predictor:
        """Return the model for the data `weights[datum, node]` @ flux[node], or raise RangeError."""

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        """Return all that is needed to make the model again for these thresholds."""
