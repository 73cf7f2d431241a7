"""All that a fit knows about a model."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from fitkit.checks import Array
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import Spectrum, SpectrumFunction

AnySpectrum = Spectrum | SpectrumFunction


class Shifts(NamedTuple):
    """The logarithms of the factors on the depth and on each of the model's own nuisances."""

    depth: float = 0.0
    model: tuple[float, ...] = ()


NOMINAL = Shifts()


class Derivatives(NamedTuple):
    """Derivatives of the flux, with one column per point.

    `spectrum` has the rows of `physics.spectrum.density_gradient`, so its first row is the flux itself.
    `depth` and `model` are derivatives in the logarithms that `Shifts` holds.
    """

    spectrum: Array
    depth: Array | None
    model: Array | None = None


class Predictor(Protocol):
    """A model at fixed points, with all that does not depend on the spectrum computed once."""

    def flux(self, spectrum: AnySpectrum, shifts: Shifts = NOMINAL) -> Array:
        """Return the flux at each point."""

    def derivatives(self, spectrum: Spectrum, shifts: Shifts, optional: bool, by_depth: bool) -> Derivatives:
        """Return the exact gradient, with the `optional` parameters and the depth scale on request."""

    def energy_quantile(self, spectrum: Spectrum, share: float) -> Array:
        """Return the sea-level energy in GeV below which this share of each point's flux starts."""

    def warnings(self, spectrum: AnySpectrum) -> list[str]:
        """Return the warnings that these fluxes need, or raise RangeError if they mean nothing."""

    def extras(self, spectrum: AnySpectrum) -> dict[str, Array]:
        """Return what else the model knows about each point, by column name."""


class FluxModel(Protocol):
    """A way to carry the sea-level spectrum to depth."""

    @property
    def name(self) -> str: ...

    @property
    def cosine(self) -> str: ...

    @property
    def default_medium(self) -> Medium: ...

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        """The width in the logarithm of each factor that a fit should float."""

    @property
    def depth_margin(self) -> float:
        """How far in ln R a depth nuisance may carry a point past the model's range."""

    def exact(self) -> "FluxModel | None":
        """Return the model that this one approximates, or None if its own error is negligible."""

    def depth_limits(self, points: Nodes, fitting: bool) -> tuple[Array, Array]:
        """Return the slant depths between which each point is computed at all, or is used when `fitting`."""

    def prepare(self, points: Nodes) -> Predictor:
        """Return the model at these points, or raise RangeError."""

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        """Return all that is needed to make the model again for these thresholds."""
