"""One measurement, in fitkit's units, whatever file it came from.

Its attributes are declared in records: `Site`, `Detector` and `Layout` in layout.py, `Systematics` in systematics.py,
and `Measurement` in measurement.py. A dataset is all of them, and adds the ways to copy and save it.
"""

from __future__ import annotations

import copy
import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.data.attributes import declarations
from fitkit.data.kinds import KINDS, Kind
from fitkit.data.layout import depth_changes
from fitkit.data.measurement import Measurement, bar_changes, point_columns
from fitkit.data.options import OPTIONS
from fitkit.data.recipe import options_among, read_again, recipe_of, with_recipe
from fitkit.data.systematics import SIDE_KEYWORDS, gather_sides, split_sides
from fitkit.errors import InputError
from fitkit.files import plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These are always saved. The other attributes are saved only where they are set, so older files read back equal.
_VERSION_1_FIELDS = (
    *("name", "value", "cos_theta", "slant_depth_kmwe", "energy_gev", "kind", "error_low", "error_high", "cos_low"),
    *("cos_high", "energy_low_gev", "energy_high_gev", "depth_kmwe", "surface", "medium", "exposure_cm2_s_sr"),
    *("response", "covariance", "correlated_errors", "norm_error", "depth_error", "credit", "assumptions"),
    *("understood", "warnings"),
)
_KEYWORDS = (*(item.name for item in dataclasses.fields(Measurement)), *SIDE_KEYWORDS.values())


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Dataset(Measurement):
    """A measurement, as `fitkit.load` returns it. Its arrays are read-only, with one element per point.

    To make one from arrays, give its attributes as keywords.

    Attributes
    ----------
    name, medium
        What results call the set, and the matter above the detector.
    kind
        `angular`: a flux at the zenith angle of each point. `vertical`: a true vertical intensity, so
        cos(theta) is 1. `vertical-equivalent`: published as I(theta) cos(theta), and held here as the flux
        I(theta). `counts`: events. `differential`: a flux per GeV, at sea level if the depth is zero.
        `total`: a flux over all angles, whose slant depth is the vertical one. `rate`: events per second, with bars.
    value
        The flux in cm-2 s-1 sr-1 (per GeV if differential, in cm-2 s-1 if total), the number of events,
        or their rate in Hz.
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
    azimuth_low_deg, azimuth_high_deg
        Under a map, the sector through which each point looks.
    slant_depth_kmwe, depth_kmwe, surface
        The slant depth at `cos_theta`, the detector's vertical depth if known, and where the slant depth
        comes from: a `flat` or `curved` surface, or `given` with the data.
    surface_is_stated
        Whether the user chose that surface. If not, a `full` fit takes a curved one for a flat one.
    slant_low_kmwe, slant_high_kmwe
        The edges of a bin of slant depth, over which the model is averaged evenly.
    overburden, altitude_m
        A map of slant depths, which then replaces those of the points, and the altitude of the surface.
    height_kmwe, aperture
        The detector's vertical extent. For a total flux, whether it is a `sphere` or a `horizontal` plane.
    exposure_cm2_s_sr, response
        For counts: area x time x solid angle of each bin, and the probability `response[i, j]` that a muon
        of bin j is counted in bin i.
    effective_area, livetime_s
        For counts, in place of those two: the area in cells of true cosine and energy, and the live time,
        which is one number or one for each point. Rates have the area alone.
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
    norm_error, depth_error
        Fractional errors of the normalisation and of the depth scale.
    tilt_error, energy_scale_error
        Fractional errors of the acceptance, for each doubling of the slant depth, and of the energies.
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

    def __init__(self, **attributes: Any) -> None:
        try:
            attributes = gather_sides(attributes, {})
        except InputError as error:
            raise InputError(f"{attributes.get('name')}: {error}") from None
        super().__init__(**attributes)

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
        """Return a checked copy with some attributes, or some keywords of `load`, changed.

        With a keyword such as `threshold`, `depth`, `livetime` or `effective_area`, the table is read again, so the
        result is that of `load`. A selection stays. Keywords that say how to read a file are refused. A name that is
        also an attribute, such as `medium`, changes only that attribute unless it stands beside such a keyword.

        The slant depths follow a new `depth_kmwe` or `surface`, and new bars replace a `relative_error`. A change
        that could have no effect, such as new bars beside a covariance, is refused.

        Examples
        --------
        >>> fitkit.load("amanda").replace(norm_error="10%").norm_error
        0.1
        >>> float(fitkit.load("amanda").replace(threshold="1 TeV").energy_gev[0])
        1000.0
        """
        for name in changes:
            checks.one_of("attribute", name, dict.fromkeys([*_KEYWORDS, *OPTIONS]))
        options = options_among(changes, _KEYWORDS)
        if options:
            others = {name: value for name, value in changes.items() if name not in options}
            return read_again(self, options).replace(**others)
        named = list(changes)
        if "surface" in changes:
            changes.setdefault("surface_is_stated", True)
        try:
            changes = gather_sides(changes, self.labelled_errors)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        changed = self._with(changes)
        try:
            following = {**depth_changes(self, changed, set(changes)), **bar_changes(self, changed, changes)}
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if following:
            changed = changed._with(following)
        held = {name: getattr(changed, name) for name in named}
        return self._leading_to(changed, "replace", held)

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
        kept = {}
        for name, declared in declarations(type(self)).items():
            if getattr(self, name) is not None:
                kept[name] = declared.of_rows(getattr(self, name), rows)
        if self.response is not None and np.delete(self.response[rows], rows, axis=1).any():
            kept["warnings"] = (
                *self.warnings,
                f"{self.name}: the removed bins smear muons into the kept ones, and the model now lacks those, so a "
                "fit is biased: keep every bin and set FluxCost's mask instead",
            )
        return self._leading_to(self._with(kept), "select", rows)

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
        scaled = dataclasses.replace(
            self,
            value=self.value * by,
            error_low=self.error_low * by,
            error_high=self.error_high * by,
            covariance=None if self.covariance is None else self.covariance * np.outer(by, by),
        )
        return self._leading_to(scaled, "scaled", by)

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
        deeper = dataclasses.replace(
            self,
            slant_depth_kmwe=by * self.slant_depth_kmwe,
            slant_low_kmwe=None if self.slant_low_kmwe is None else by * self.slant_low_kmwe,
            slant_high_kmwe=None if self.slant_high_kmwe is None else by * self.slant_high_kmwe,
            depth_kmwe=None if self.depth_kmwe is None else by * self.depth_kmwe,
            height_kmwe=by * self.height_kmwe,
            overburden=overburden,
            effective_area=None if self.effective_area is None else self.effective_area.deeper(by),
        )
        return self._leading_to(deeper, "deeper", by)

    def to_dataframe(self) -> pd.DataFrame:
        """Return a row for each point, with a column for each attribute that has an element for each.

        `attrs` has the `name`, the `kind`, the `unit` of `value` and of its bars, and the `warnings`.

        Examples
        --------
        >>> fitkit.load("amanda").to_dataframe().columns.tolist()
        ['cos_theta', 'slant_depth_kmwe', 'energy_gev', 'value', 'error_low', 'error_high']
        """
        from fitkit.frames import FluxFrame

        frame = FluxFrame(point_columns(self))
        frame.attrs.update(name=self.name, kind=self.kind, unit=self.traits.unit, warnings=list(self.warnings))
        return frame

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the points as the figure of a fit does, on a new figure or on `ax`, and return the figure.

        Examples
        --------
        >>> fitkit.load("amanda").plot().savefig("amanda.png")
        """
        from fitkit.data.plot import plot_dataset

        return plot_dataset(self, ax)

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as JSON types, without the paths of the files."""
        document = {name: getattr(self, name) for name in _VERSION_1_FIELDS}
        for item in dataclasses.fields(self):
            value = getattr(self, item.name)
            if item.name not in ("labelled_errors", "source_files") and _is_set(value, item.default):
                document[item.name] = value
        for keyword, arrays in split_sides(self.labelled_errors).items():
            if arrays:
                document[keyword] = arrays
        for name, value in document.items():
            if hasattr(value, "to_dict"):
                document[name] = value.to_dict()
        return plain(document)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Dataset:
        """Invert `to_dict`."""
        attributes = {**document, "medium": document["medium"]}  # a file that has lost it must not fall back on water
        for name, declared in declarations(cls).items():
            if name in attributes:
                attributes[name] = declared.restored(attributes[name])
        return cls(**attributes)

    def _leading_to(self, changed: Dataset, method: str, argument: Any) -> Dataset:
        """Return a new copy of this dataset, with the step that made it added to the recipe."""
        recipe = recipe_of(self)
        return with_recipe(changed, None if recipe is None else recipe.then(method, argument))

    def _with(self, changes: Mapping[str, Any]) -> Dataset:
        """Every toy is such a copy, so the attributes that stay are not checked one by one again."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        if changed._size() == len(self):
            changed._settle(changes)
        else:
            changed._settle(_KEYWORDS)
        return changed


def _is_set(value: Any, default: Any) -> bool:
    if isinstance(value, np.ndarray | dict):
        return len(value) > 0
    return bool(value != default)


def for_joint_fit(datasets: Sequence[Dataset]) -> list[Dataset]:
    """Return the sets with the errors shared that several variables of one HEPData table give the same label."""
    owners: dict[tuple[str, str], list[Dataset]] = defaultdict(list)
    for dataset in datasets:
        for label, error in dataset.labelled_errors.items():
            if dataset.origin and not error.shared:
                owners[dataset.origin, label].append(dataset)
    shared_labels = {key: f"shared {key[1]} of {sets[0].name}" for key, sets in owners.items() if len(sets) > 1}

    joined = []
    for dataset in datasets:
        errors = {
            shared_labels.get((dataset.origin, label), label): error for label, error in dataset.labelled_errors.items()
        }
        if errors.keys() != dataset.labelled_errors.keys():
            dataset = dataset.replace(labelled_errors=errors)
        joined.append(dataset)
    return joined
