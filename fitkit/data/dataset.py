"""One measurement, in fitkit's units, whatever file it came from."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.data import covariance
from fitkit.data.consequences import depth_changes
from fitkit.data.effective_area import EffectiveArea
from fitkit.data.kinds import KINDS, Kind, kind_of
from fitkit.data.layout import Layout, PointCheck, frozen
from fitkit.data.overburden import Overburden
from fitkit.errors import InputError
from fitkit.files import plain
from fitkit.inputs import quantities
from fitkit.physics.bundles import MULTIPLICITY_ERROR
from fitkit.physics.media import Medium

# These are always saved. The other attributes are saved only where they are set, so older files read back equal.
_VERSION_1_FIELDS = (
    *("name", "value", "cos_theta", "slant_depth_kmwe", "energy_gev", "kind", "error_low", "error_high", "cos_low"),
    *("cos_high", "energy_low_gev", "energy_high_gev", "depth_kmwe", "surface", "medium", "exposure_cm2_s_sr"),
    *("response", "covariance", "correlated_errors", "norm_error", "depth_error", "credit", "assumptions"),
    *("understood", "warnings"),
)
_RECORDS: Mapping[str, Any] = {"medium": Medium, "effective_area": EffectiveArea, "overburden": Overburden}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dataset(Layout):
    """A measurement, as `fitkit.load` returns it. Its arrays are read-only, with one element per point.

    Attributes
    ----------
    name, medium
        What results call the set, and the matter above the detector.
    kind
        `angular`: a flux at the zenith angle of each point. `vertical`: a true vertical intensity, so
        cos(theta) is 1. `vertical-equivalent`: published as I(theta) cos(theta), and held here as the flux
        I(theta). `counts`: events. `differential`: a flux per GeV, at sea level if the depth is zero.
        `total`: a flux over all angles, whose slant depth is the vertical one.
    value
        The flux in cm-2 s-1 sr-1 (per GeV if differential, in cm-2 s-1 if total), or the number of events.
    error_low, error_high
        Lengths of the uncorrelated error bar, or the roots of the covariance's diagonal. None for counts.
    relative_error
        Where this is above zero, a fit takes that fraction of the model as the point's bar.
    scatter
        An uncorrelated error of the model, as a fraction of it, which a fit adds to each bar in quadrature.
    cos_theta, cos_low, cos_high
        The zenith cosine, and the edges of its bin if the model is to be averaged over one. With an effective
        area they only label the observed bin. For a total flux, `cos_low` is a cut.
    energy_gev, energy_low_gev, energy_high_gev
        The threshold. For differential data, the muon energy, and the edges of its bin if it has one.
    azimuth_deg, bin_columns
        The azimuth, and other columns that label the bins. With an azimuth and a `given` surface, a point's
        slant depth holds over all of its bin.
    slant_depth_kmwe, depth_kmwe, surface
        The slant depth at `cos_theta`, the detector's vertical depth if known, and where the slant depth
        comes from: a `flat` or `curved` surface, or `given` with the data.
    overburden, altitude_m
        A map of slant depths, which then replaces those of the points, and the altitude of the surface.
    height_kmwe, aperture
        The detector's vertical extent. For a total flux, whether it is a `sphere` or a `horizontal` plane.
    exposure_cm2_s_sr, response
        For counts: area x time x solid angle of each bin, and the probability `response[i, j]` that a muon
        of bin j is counted in bin i.
    effective_area, livetime_s
        For counts, in place of those two: the area in cells of true cosine and energy, and the live time.
    background, background_error
        For counts: the expected number of other events, and its error, which is independent between bins.
    bundles, multiplicity, multiplicity_error
        For data that count events: the formula for the mean number of muons in one, or that mean for each
        point, and the error of ln(mean - 1).
    covariance
        The full covariance of `value`, which then replaces the error bars.
    correlated_errors, correlated_errors_down
        For each label, the signed fractional shift of every point's signal at plus one sigma, and, if the
        error has two sides, at minus one sigma.
    error_signals
        For each of those errors that a table of counts gave in events, the signal of which it is the fraction, or
        0 in a bin where it was a percentage. A fit refers it to a smooth signal instead.
    norm_error, depth_error
        Fractional errors of the normalisation and of the depth scale.
    threshold_assumed, kind_assumed
        Whether fitkit assumed these, because the data did not state them.
    origin
        The table that the points came from, if it holds other datasets that share their labelled errors.
    credit, assumptions, understood, warnings, source_files
        Whose data these are, what fitkit assumes about them, how they were read, their warnings and their files.

    Examples
    --------
    >>> data = fitkit.load("amanda")
    >>> data.select(data.cos_theta > 0.5).kind
    'vertical-equivalent'
    """

    value: Array
    error_low: Array | None = None
    error_high: Array | None = None
    relative_error: Array | None = None
    scatter: float = 0.0
    background: Array | None = None
    background_error: Array | None = None
    covariance: Array | None = None
    correlated_errors: Mapping[str, Array] = field(default_factory=dict)
    correlated_errors_down: Mapping[str, Array] = field(default_factory=dict)
    error_signals: Mapping[str, Array] = field(default_factory=dict)
    norm_error: float = 0.0
    depth_error: float = 0.0
    multiplicity_error: float = MULTIPLICITY_ERROR
    threshold_assumed: bool = False
    kind_assumed: bool = False
    origin: str = ""
    credit: str = ""
    assumptions: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    source_files: tuple[str, ...] = ()

    _PER_POINT: ClassVar[Mapping[str, PointCheck]] = {
        "value": checks.finite,
        **Layout._PER_POINT,
        "error_low": checks.positive,
        "error_high": checks.positive,
        "relative_error": lambda name, values: checks.non_negative(name, quantities.fraction(name, values)),
        "background": checks.non_negative,
        "background_error": checks.non_negative,
    }
    _MATRICES: ClassVar[tuple[str, ...]] = (*Layout._MATRICES, "covariance")
    _LABELLED: ClassVar[Mapping[str, PointCheck]] = {
        **Layout._LABELLED,
        "correlated_errors": quantities.fraction,
        "correlated_errors_down": quantities.fraction,
        "error_signals": checks.non_negative,
    }
    at_sea_level = Layout.at_sea_level
    vertical_depth_kmwe = Layout.vertical_depth_kmwe

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}: {len(self)} points, {self.kind}, {self.medium.name}>"

    @property
    def traits(self) -> Kind:
        """What this kind of data measures, in which unit, and along which axis it is drawn."""
        return KINDS[self.kind]

    @property
    def has_threshold(self) -> bool:
        """Whether `energy_gev` is a threshold on which the model depends."""
        return not (self.traits.differential or (self.effective_area is not None and self.effective_area.has_energies))

    def replace(self, **changes: Any) -> Dataset:
        """Return a checked copy with some attributes changed.

        The slant depths follow a new `depth_kmwe` or `surface`, and new bars replace a `relative_error`. A change
        that could have no effect, such as new bars beside a covariance, is refused.

        Examples
        --------
        >>> fitkit.load("amanda").replace(norm_error="10%").norm_error
        0.1
        """
        for name in changes:
            checks.one_of("attribute", name, [item.name for item in dataclasses.fields(self)])
        if "correlated_errors" in changes:
            changes = {"error_signals": self._signals_kept(changes["correlated_errors"]), **changes}
        changed = dataclasses.replace(self, **changes)
        try:
            following = {**depth_changes(self, changed, set(changes)), **self._bar_changes(changed, changes)}
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return dataclasses.replace(changed, **following) if following else changed

    def select(self, chosen: ArrayLike) -> Dataset:
        """Return the points that a boolean mask, a slice or an array of indices picks.

        Examples
        --------
        >>> len(fitkit.load("amanda").select([0, 2, 4]))
        3
        """
        rows = checks.selection(f"{self.name}: the selection", chosen, len(self))
        if not rows.size:
            raise InputError(f"{self.name}: there are no points in the selection: keep at least one")
        picks = {**dict.fromkeys(self._PER_POINT, rows), **dict.fromkeys(self._MATRICES, np.ix_(rows, rows))}
        kept = {name: getattr(self, name)[pick] for name, pick in picks.items() if getattr(self, name) is not None}
        for name in self._LABELLED:
            kept[name] = {label: values[rows] for label, values in getattr(self, name).items()}
        if self.effective_area is not None:
            kept["effective_area"] = self.effective_area.of_bins(rows)
        if self.response is not None and np.delete(self.response[rows], rows, axis=1).any():
            kept["warnings"] = (
                *self.warnings,
                f"{self.name}: the removed bins smear muons into the kept ones, and the model now lacks those, so a "
                "fit is biased: keep every bin and set FluxCost's mask instead",
            )
        return dataclasses.replace(self, **kept)

    def scaled(self, factor: ArrayLike) -> Dataset:
        """Return a copy with the fluxes and their errors multiplied by one factor, or by one for each point.

        Examples
        --------
        >>> data = fitkit.load("amanda")
        >>> float(data.scaled(2).value[0] / data.value[0])
        2.0
        """
        if self.error_low is None or self.error_high is None:
            raise InputError(f"{self.name}: event counts cannot be scaled: replace the exposure or live time instead")
        by = self._per_point("the factor", checks.positive("the factor", factor))
        return dataclasses.replace(
            self,
            value=self.value * by,
            error_low=self.error_low * by,
            error_high=self.error_high * by,
            covariance=None if self.covariance is None else self.covariance * np.outer(by, by),
        )

    def deeper(self, factor: float) -> Dataset:
        """Return a copy with the depth scale multiplied by `factor`: every slant depth, a map's too, and the height.

        Examples
        --------
        >>> fitkit.layout(2, cos_theta=1, relative_error=0.1).deeper(1.05).depth_kmwe
        2.1
        """
        by = checks.single("the factor", checks.positive("the factor", factor))
        overburden = self.overburden
        if overburden is not None:
            overburden = dataclasses.replace(overburden, slant_depth_kmwe=by * overburden.slant_depth_kmwe)
        return dataclasses.replace(
            self,
            slant_depth_kmwe=by * self.slant_depth_kmwe,
            depth_kmwe=None if self.depth_kmwe is None else by * self.depth_kmwe,
            height_kmwe=by * self.height_kmwe,
            overburden=overburden,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as JSON types, without the paths of the files."""
        document = {name: getattr(self, name) for name in _VERSION_1_FIELDS}
        for item in dataclasses.fields(self):
            value = getattr(self, item.name)
            is_set = len(value) > 0 if isinstance(value, np.ndarray | dict) else value != item.default
            if is_set and item.name != "source_files":
                document[item.name] = value
        return plain({name: value.to_dict() if name in _RECORDS else value for name, value in document.items()})

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Dataset:
        """Invert `to_dict`."""
        records = {name: record.from_dict(document[name]) for name, record in _RECORDS.items() if name in document}
        # JSON has no infinity, so the open edge of a last bin was saved as None.
        columns = {
            title: [np.inf if edge is None else edge for edge in edges]
            for title, edges in document.get("bin_columns", {}).items()
        }
        return cls(**{**document, **records, "medium": records["medium"], "bin_columns": columns})

    def _size(self) -> int:
        return np.size(self.value)

    def _normalise(self) -> None:
        super()._normalise()
        for name in ("norm_error", "depth_error", "multiplicity_error", "scatter"):
            self._set_number(name, quantities.fraction, checks.non_negative)
            if (fraction := getattr(self, name)) > 1:
                raise InputError(f"`{name}` is a fraction: for {fraction:g}% give {fraction / 100:g}")
        for name in ("threshold_assumed", "kind_assumed"):
            self._set(name, checks.switch(name, getattr(self, name)))
        for name in ("assumptions", "understood", "warnings", "source_files"):
            lines = getattr(self, name)
            self._set(name, (lines,) if isinstance(lines, str) else tuple(lines))

    def _check(self) -> None:
        super()._check()
        if kind_of(self).counts:
            self._check_counts()
        else:
            self._check_fluxes()
        if set(self.error_signals) - set(self.correlated_errors):
            raise InputError("error_signals names an error that is not in correlated_errors: leave it out")
        for label, down in self.correlated_errors_down.items():
            if label not in self.correlated_errors:
                raise InputError(f"the error {label!r} has only its side at minus one sigma: give the other too")
            if min(down.min(), self.correlated_errors[label].min()) <= -1:
                raise InputError(f"the error {label!r} takes away all of a signal: give a change above -100%")

    def _check_fluxes(self) -> None:
        if self.background is not None or self.background_error is not None:
            raise InputError("a background needs event counts: subtract it from the fluxes")
        warnings = tuple(message for message in self.warnings if not message.endswith(covariance.NEARLY_SINGULAR))
        if self.covariance is not None:
            bars, nearly_singular = covariance.error_bars(self.covariance)
            self._set("error_low", frozen(bars))
            self._set("error_high", self.error_low)
            self._set("relative_error", None)
            if nearly_singular:
                warnings = (*warnings, f"{self.name}: {covariance.NEARLY_SINGULAR}")
        elif self.error_low is None or self.error_high is None:
            raise InputError("the points have no errors: give error bars or a covariance")
        self._set("warnings", warnings)

    def _check_counts(self) -> None:
        # Fractions pass here, since Asimov data have them; the readers refuse them in users' files.
        checks.non_negative("an event count", self.value)
        if any(item is not None for item in (self.covariance, self.error_low, self.error_high, self.relative_error)):
            raise InputError("event counts have Poisson errors: leave out the error bars and the covariance")
        if self.background_error is not None and self.background is None:
            raise InputError("there is an error of the background, and no background: give both")

    def _signals_kept(self, errors: Any) -> dict[str, Array]:
        """An error that is replaced or removed is no longer the one that was given in events."""
        kept = errors if isinstance(errors, Mapping) else {}
        return {
            label: signal
            for label, signal in self.error_signals.items()
            if np.array_equal(kept.get(label, ()), self.correlated_errors[label])
        }

    def _bar_changes(self, changed: Dataset, changes: Mapping[str, Any]) -> dict[str, Any]:
        """What must follow new error bars, or a new relative error, for them to take effect."""
        given = [name for name in ("error_low", "error_high", "relative_error") if changes.get(name) is not None]
        if not given:
            return {}
        if changed.covariance is not None:
            bars = np.sqrt(np.diag(changed.covariance))
            if "relative_error" in given or not all(np.allclose(changes[name], bars, 1e-9, 0) for name in given):
                raise InputError("the covariance replaces the bars: change it instead, or add covariance=None")
            return {}
        fraction = changed.relative_error
        if fraction is None or changed.error_low is None or changed.error_high is None:
            return {}
        relative = fraction * np.abs(changed.value)
        if given == ["relative_error"]:
            return {
                name: np.where(relative > 0, relative, getattr(changed, name)) for name in ("error_low", "error_high")
            }
        if "relative_error" in given:
            return {}
        bars = np.array([changed.error_low, changed.error_high])
        still_relative = np.isclose(bars, relative, 1e-9, 0).all(axis=0)
        if len(changed) == len(self):
            still_relative |= (bars == np.array([self.error_low, self.error_high])).all(axis=0)
        return {"relative_error": np.where(still_relative, fraction, 0.0) if still_relative.any() else None}
