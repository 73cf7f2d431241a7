"""One measurement, in fitkit's units, whatever file it came from."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.files import plain
from fitkit.physics.geometry import SURFACES, vertical_depth
from fitkit.physics.media import Medium, get_medium

KINDS = ("angular", "vertical", "vertical-equivalent", "counts", "differential")

_POINT_CHECKS = {
    "value": checks.finite,
    "cos_theta": lambda _, values: checks.cosine(values),
    "slant_depth_kmwe": checks.non_negative,
    "energy_gev": checks.positive,
    "error_low": checks.positive,
    "error_high": checks.positive,
    "cos_low": lambda _, values: checks.cosine(values),
    "cos_high": lambda _, values: checks.cosine(values),
    "energy_low_gev": checks.positive,
    "energy_high_gev": checks.positive,
    "exposure_cm2_s_sr": checks.positive,
}
_MATRICES = ("covariance", "response")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dataset:
    """A measurement, as `fitkit.load` returns it. Its arrays are read-only, with one element per point.

    Attributes
    ----------
    kind
        `angular`: a flux at the zenith angle of each point. `vertical`: a true vertical intensity, so
        cos(theta) is 1. `vertical-equivalent`: published as I(theta) cos(theta), and held here as the flux
        I(theta). `counts`: events. `differential`: a flux per GeV, at sea level if the depth is zero.
    value
        The flux in cm-2 s-1 sr-1 (per GeV if differential), or the number of events.
    error_low, error_high
        Lengths of the uncorrelated error bar, or the roots of the covariance's diagonal. None for counts.
    cos_theta, cos_low, cos_high
        The zenith cosine, and the edges of its bin if the model is to be averaged over one.
    energy_gev, energy_low_gev, energy_high_gev
        The threshold. For differential data, the muon energy, and the edges of its bin if it has one.
    slant_depth_kmwe, depth_kmwe, surface
        The slant depth at `cos_theta`, the detector's vertical depth if known, and where the slant depth
        comes from: a `flat` or `curved` surface, or `given` with the data.
    exposure_cm2_s_sr, response
        For counts: area x time x solid angle of each bin, and the probability `response[i, j]` that a muon
        of bin j is counted in bin i.
    covariance
        The full covariance of `value`, which then replaces the error bars.
    correlated_errors
        For each label, the signed fractional shift of every point at one sigma.
    norm_error, depth_error
        Fractional errors of the normalisation and of the depth scale.
    credit, assumptions, understood, warnings
        Whose data these are, what fitkit assumes about them, how the file was read, and its warnings.
    """

    name: str
    value: Array
    cos_theta: Array
    slant_depth_kmwe: Array
    energy_gev: Array
    kind: str = "angular"
    error_low: Array | None = None
    error_high: Array | None = None
    cos_low: Array | None = None
    cos_high: Array | None = None
    energy_low_gev: Array | None = None
    energy_high_gev: Array | None = None
    depth_kmwe: float | None = None
    surface: str = "given"
    medium: Medium = field(default_factory=lambda: get_medium("water"))
    exposure_cm2_s_sr: Array | None = None
    response: Array | None = None
    covariance: Array | None = None
    correlated_errors: Mapping[str, Array] = field(default_factory=dict)
    norm_error: float = 0.0
    depth_error: float = 0.0
    credit: str = ""
    assumptions: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        try:
            self._normalise()
            self._check_bins()
            self._check_errors()
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}: {len(self)} points, {self.kind}, {self.medium.name}>"

    @property
    def at_sea_level(self) -> bool:
        """Whether the muons crossed no matter."""
        return not self.slant_depth_kmwe.any()

    @property
    def vertical_depth_kmwe(self) -> Array:
        """The vertical depth that each point's slant depth and angle imply."""
        return vertical_depth(self.slant_depth_kmwe, self.cos_theta, self.surface, self.medium.density_g_cm3)

    def replace(self, **changes: Any) -> "Dataset":
        """Return a checked copy with some attributes changed. No other attribute follows them."""
        return dataclasses.replace(self, **changes)

    def select(self, chosen: ArrayLike) -> "Dataset":
        """Return the points that a boolean mask or an array of indices picks."""
        try:
            rows = np.arange(len(self))[np.asarray(chosen)]
        except IndexError as error:
            raise InputError(f"{self.name}: cannot select those of its {len(self)} points: {error}") from None
        picks = {**dict.fromkeys(_POINT_CHECKS, rows), **dict.fromkeys(_MATRICES, np.ix_(rows, rows))}
        kept = {name: getattr(self, name)[pick] for name, pick in picks.items() if getattr(self, name) is not None}
        shifts = {label: fractions[rows] for label, fractions in self.correlated_errors.items()}
        warnings = self.warnings
        if self.response is not None and np.delete(self.response[rows], rows, axis=1).any():
            warnings += (
                f"{self.name}: the removed bins smear muons into the kept ones, and the model now lacks those, so a "
                "fit is biased: keep every bin and set FluxCost's mask instead",
            )
        return self.replace(**kept, correlated_errors=shifts, warnings=warnings)

    def scaled(self, factor: ArrayLike) -> "Dataset":
        """Return a copy with the fluxes and their errors multiplied by one factor, or by one for each point."""
        if self.error_low is None or self.error_high is None:
            raise InputError(f"{self.name}: event counts cannot be scaled: replace the exposure instead")
        by = self._per_point("the factor", checks.positive("the factor", factor))
        covariance = None if self.covariance is None else self.covariance * np.outer(by, by)
        return self.replace(
            value=self.value * by,
            error_low=self.error_low * by,
            error_high=self.error_high * by,
            covariance=covariance,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as JSON types."""
        document = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return plain({**document, "medium": self.medium.to_dict()})

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Dataset":
        """Invert `to_dict`."""
        return cls(**{**document, "medium": Medium.from_dict(document["medium"])})

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _per_point(self, name: str, values: Array) -> Array:
        size = np.size(self.value)
        if values.shape not in ((), (size,)):
            raise InputError(f"{name} has {values.size} values for {size} points: give one for each point")
        return _frozen(np.broadcast_to(values, size))

    def _normalise(self) -> None:
        checks.one_of("kind", self.kind, KINDS)
        checks.one_of("surface", self.surface, (*SURFACES, "given"))
        if np.size(self.value) == 0:
            raise InputError("there are no points: give at least one")
        for name, check in _POINT_CHECKS.items():
            if getattr(self, name) is not None:
                self._set(name, self._per_point(name, check(name, getattr(self, name))))
        for name in _MATRICES:
            if getattr(self, name) is not None:
                matrix = checks.finite(name, getattr(self, name))
                if matrix.shape != (len(self), len(self)):
                    raise InputError(f"the {name} has shape {matrix.shape}: make it {len(self)} x {len(self)}")
                self._set(name, _frozen(matrix))
        shifts = {
            str(label): self._per_point(label, checks.finite(f"the error {label!r}", fractions))
            for label, fractions in self.correlated_errors.items()
        }
        self._set("correlated_errors", shifts)
        self._set("medium", get_medium(self.medium))
        for name in ("norm_error", "depth_error"):
            fraction = float(checks.non_negative(name, getattr(self, name)))
            if fraction > 1:
                raise InputError(f"{name} is a fraction: for {fraction:g}% give {fraction / 100:g}")
            self._set(name, fraction)
        for name in ("assumptions", "understood", "warnings"):
            self._set(name, tuple(getattr(self, name)))
        if not self.slant_depth_kmwe.all() and not (self.kind == "differential" and self.at_sea_level):
            raise InputError("a slant depth is zero: only a differential spectrum may lie at sea level")

    def _check_bins(self) -> None:
        for what, low, high in (
            ("cos(theta)", self.cos_low, self.cos_high),
            ("energy", self.energy_low_gev, self.energy_high_gev),
        ):
            if (low is None) != (high is None):
                raise InputError(f"the {what} bins have one edge only: give both")
            if low is not None and high is not None and (low >= high).any():
                raise InputError(f"a {what} bin has no width: put its low edge below its high edge")
        if self.energy_low_gev is not None and self.kind != "differential":
            raise InputError("energy bins need differential data: give a threshold instead")

    def _check_errors(self) -> None:
        if self.kind == "counts":
            self._check_counts()
        elif self.exposure_cm2_s_sr is not None or self.response is not None:
            raise InputError("an exposure or a response matrix needs event counts, not fluxes")
        elif self.covariance is not None:
            bars = _frozen(_error_bars(self.covariance))
            self._set("error_low", bars)
            self._set("error_high", bars)
        elif self.error_low is None or self.error_high is None:
            raise InputError("the points have no errors: give error bars or a covariance")

    def _check_counts(self) -> None:
        if self.exposure_cm2_s_sr is None:
            raise InputError("event counts need an exposure for each bin, in cm2 s sr")
        # Fractions pass here, since Asimov data have them; the readers refuse them in users' files.
        checks.non_negative("an event count", self.value)
        if self.covariance is not None or self.error_low is not None or self.error_high is not None:
            raise InputError("event counts have Poisson errors: leave out the error bars and the covariance")
        if self.response is not None:
            checks.non_negative("the response", self.response)
            if (self.response.sum(axis=0) > 1.001).any():
                raise InputError(
                    "a column of the response sums to more than 1: element [i, j] must be the probability "
                    "that a muon of true bin j is counted in bin i, so transpose or normalise it"
                )
            if not self.response.any(axis=1).all():
                raise InputError("a row of the response is all zero, so its bin can count nothing: drop it")


def _error_bars(covariance: Array) -> Array:
    """Return the roots of the diagonal of a symmetric, positive definite matrix, or refuse it."""
    variance = np.diag(covariance)
    if (variance <= 0).any():
        raise InputError("the covariance is not positive definite: make its diagonal positive")
    bars = np.sqrt(variance)
    correlation = covariance / bars / bars[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise InputError("the covariance is not symmetric: give the full matrix")
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise InputError(
            "the covariance is not positive definite: include the statistical errors, and keep more digits"
        ) from None
    return bars


def _frozen(values: ArrayLike) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
