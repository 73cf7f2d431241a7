"""All that a prediction depends on: a site, a detector, and where the points lie.

The site and the detector are records of their own, each with its attributes and their checks. A layout is both of
them and its points, so `layout.medium` and `layout.livetime_s` are read alike.
"""

# ruff: noqa: RUF009, as each declaration returns a dataclass field

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array, Indices
from fitkit.data import attributes as declare
from fitkit.data.attributes import MAX_POINTS, REQUIRED, Record
from fitkit.data.effective_area import EffectiveArea
from fitkit.data.overburden import Overburden
from fitkit.errors import InputError
from fitkit.inputs import quantities
from fitkit.physics.bundles import BUNDLES
from fitkit.physics.geometry import SURFACES, slant_depth, vertical_depth
from fitkit.physics.media import Medium, get_medium

APERTURES = ("sphere", "horizontal")
SLANT_DEPTH_NOTE = "slant depth: from the angle, under a {surface} surface"  # a line of a dataset's `understood`
_SAME_DEPTH = 1e-6  # relative


def _medium(record: Record, name: str, medium: Any) -> Medium:
    return get_medium(medium)


def _length_kmwe(record: Record, name: str, length: Any) -> float:
    """Metres are converted with the density of the site's medium."""
    if isinstance(record, Site):
        length = quantities.depth_kmwe(name, length, record.medium.density_g_cm3)
    return checks.single(name, checks.non_negative(name, length))


def _livetime_s(record: Record, name: str, time: Any) -> float | Array:
    """One time for all points stays a number."""
    seconds = checks.positive(name, quantities.seconds(name, time))
    if seconds.size == 1:
        return checks.single(name, seconds)
    return record._per_point(name, seconds)


def _livetime_of_rows(livetime_s: float | Array, rows: Indices) -> float | Array:
    return livetime_s[rows] if isinstance(livetime_s, np.ndarray) else livetime_s


def _cosine(name: str, values: ArrayLike) -> Array:
    return checks.cosine(values)


def _multiplicity(name: str, values: ArrayLike) -> Array:
    mean = checks.snapped(checks.finite(name, values), 1, np.inf)
    if (mean < 1).any():
        raise InputError(f"a multiplicity of {mean.min():g} is below 1: give the mean number of muons in an event")
    return mean


def _columns(record: Record, name: str, columns: Any) -> dict[str, Array]:
    checked = {}
    for title, values in declare.require_labels(name, columns).items():
        checked[str(title)] = record._per_point(title, checks.numbers(f"{name}[{title!r}]", values))
    return checked


def _columns_of_rows(columns: Mapping[str, Array], rows: Indices) -> dict[str, Array]:
    return {title: values[rows] for title, values in columns.items()}


def _restored_columns(saved: Mapping[str, list[float | None]]) -> dict[str, list[float]]:
    """JSON has no infinity, so the open edge of a last bin was saved as None."""
    return {title: [np.inf if edge is None else edge for edge in edges] for title, edges in saved.items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Site(Record):
    """The matter that the muons cross. `Dataset` describes the attributes."""

    medium: Medium = declare.attribute(_medium, "water", restored=Medium.from_dict, option="medium", needs_depth=True)
    depth_kmwe: float | None = declare.attribute(_length_kmwe)
    surface: str = declare.choice((*SURFACES, "given"), "given")
    surface_is_stated: bool = declare.switch()
    overburden: Overburden | None = declare.table(Overburden)
    altitude_m: float = declare.number(quantities.length_m, checks.finite, 0.0, option="altitude")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Detector(Record):
    """What turns a flux of muons into the measured numbers. `Dataset` describes the attributes."""

    height_kmwe: float = declare.attribute(_length_kmwe, 0.0, option="height", needs_depth=True)
    aperture: str = declare.choice(APERTURES, "sphere", option="aperture", needs_depth=True)
    exposure_cm2_s_sr: Array | None = declare.per_point(partial(checks.positive, unit="cm**2*s*sr"))
    response: Array | None = declare.matrix()
    effective_area: EffectiveArea | None = declare.table(EffectiveArea, of_rows=EffectiveArea.of_bins)
    livetime_s: float | Array | None = declare.attribute(
        _livetime_s, of_rows=_livetime_of_rows, option="livetime", needs_depth=True
    )
    bundles: str | None = declare.choice(BUNDLES, option="bundles", needs_depth=True)
    multiplicity: Array | None = declare.per_point(_multiplicity)

    @property
    def counts_bundles(self) -> bool:
        """Whether the data count events, of one muon or more, and not muons."""
        return self.bundles is not None or self.multiplicity is not None

    def _check(self) -> None:
        super()._check()
        if self.bundles is not None and self.multiplicity is not None:
            raise InputError("there is a multiplicity for each row, and `bundles` too: keep one of them")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Layout(Detector, Site):
    """A dataset without its values and errors. `Dataset` describes the attributes."""

    name: str
    kind: str = "angular"
    cos_theta: Array = declare.per_point(_cosine, REQUIRED)
    cos_low: Array | None = declare.per_point(_cosine)
    cos_high: Array | None = declare.per_point(_cosine)
    azimuth_deg: Array | None = declare.per_point(partial(checks.finite, unit="deg"))
    azimuth_low_deg: Array | None = declare.per_point(partial(checks.finite, unit="deg"))
    azimuth_high_deg: Array | None = declare.per_point(partial(checks.finite, unit="deg"))
    slant_depth_kmwe: Array = declare.per_point(checks.non_negative, REQUIRED)
    slant_low_kmwe: Array | None = declare.per_point(checks.positive)
    slant_high_kmwe: Array | None = declare.per_point(checks.positive)
    energy_gev: Array = declare.per_point(partial(checks.positive, unit="GeV"), REQUIRED)
    energy_low_gev: Array | None = declare.per_point(partial(checks.positive, unit="GeV"))
    energy_high_gev: Array | None = declare.per_point(partial(checks.positive, unit="GeV"))
    bin_columns: Mapping[str, Array] = declare.attribute(
        _columns, {}, of_rows=_columns_of_rows, restored=_restored_columns
    )

    def __len__(self) -> int:
        return len(self.cos_theta)

    @property
    def at_sea_level(self) -> bool:
        """Whether the muons crossed no matter."""
        return not self.slant_depth_kmwe.any()

    @property
    def has_own_depths(self) -> bool:
        """Whether a point's slant depth, or its bin of them, holds at every angle of its bin."""
        return self.surface == "given" and (self.azimuth_deg is not None or self.slant_low_kmwe is not None)

    @property
    def vertical_depth_kmwe(self) -> Array:
        """The vertical depth that each point's slant depth and angle imply."""
        return vertical_depth(self.slant_depth_kmwe, self.cos_theta, self.surface, self.medium.density_g_cm3)

    def _size(self) -> int:
        return np.size(self.cos_theta)

    def _settle(self, names: Collection[str]) -> None:
        size = self._size()
        try:
            if size == 0:
                raise InputError("there are no points: give at least one")
            if size > MAX_POINTS:
                raise InputError(f"there are {size:,} points, and fitkit takes at most {MAX_POINTS:,}: bin them")
            super()._settle(names)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _check(self) -> None:
        super()._check()
        for what, low, high in (
            ("cos(theta)", self.cos_low, self.cos_high),
            ("azimuth", self.azimuth_low_deg, self.azimuth_high_deg),
            ("slant depth", self.slant_low_kmwe, self.slant_high_kmwe),
            ("energy", self.energy_low_gev, self.energy_high_gev),
        ):
            if (low is None) != (high is None):
                raise InputError(f"the {what} bins have one edge only: give both")
            if low is not None and high is not None and (low >= high).any():
                raise InputError(f"a {what} bin has no width: put its low edge below its high edge")
        if self.slant_low_kmwe is not None:
            self._check_depth_bins()
        if self.height_kmwe:
            self._check_height()

    def _check_depth_bins(self) -> None:
        has_cells_in_depth = self.effective_area is not None and self.effective_area.depth_kmwe is not None
        if self.at_sea_level or self.overburden is not None or has_cells_in_depth:
            raise InputError("the depths are not those of the rows here, so they can have no bins: leave the edges out")

    def _check_height(self) -> None:
        if self.overburden is not None:
            raise InputError("a map gives the slant depths of one point, not of a tall detector: leave out `height`")
        shallowest = self.vertical_depth_kmwe.min()
        if self.height_kmwe / 2 >= shallowest:
            raise InputError(
                f"a detector {self.height_kmwe:.4g} km w.e. tall, centred at {shallowest:.4g} km w.e., reaches the "
                'surface: give the centre\'s `depth`, and the height with its unit, as in `height="600m"`'
            )


def depth_changes(old: Layout, new: Layout, named: set[str]) -> dict[str, Any]:
    """Return the attributes that keep the depths consistent, after those in `named` were replaced."""
    changes = _centre_changes(old, new, named)
    if new.slant_low_kmwe is None or new.slant_high_kmwe is None or named & {"slant_low_kmwe", "slant_high_kmwe"}:
        return changes
    factor = changes.get("slant_depth_kmwe", new.slant_depth_kmwe) / old.slant_depth_kmwe
    if (factor != 1).any():
        changes.update(slant_low_kmwe=factor * new.slant_low_kmwe, slant_high_kmwe=factor * new.slant_high_kmwe)
    return changes


def _centre_changes(old: Layout, new: Layout, named: set[str]) -> dict[str, Any]:
    def moved(name: str) -> bool:
        return name in named and not np.array_equal(getattr(old, name), getattr(new, name))

    if moved("energy_gev") and new.effective_area is not None and new.effective_area.has_energies:
        raise InputError("the effective area has its own energies, so a threshold has no effect: change the area")
    has_cells_in_depth = new.effective_area is not None and new.effective_area.depth_kmwe is not None
    if has_cells_in_depth and moved("depth_kmwe") and new.depth_kmwe is not None:
        raise InputError("the cells of the effective area have their own depths: scale them with deeper(factor)")
    if new.overburden is not None:
        if "overburden" not in named and any(map(moved, ("slant_depth_kmwe", "depth_kmwe", "surface"))):
            raise InputError("the map gives the depths: scale them with deeper(factor), or load another map")
        return {}
    new_depth = moved("depth_kmwe") and new.depth_kmwe is not None
    if new.surface == "given":
        if new_depth and "slant_depth_kmwe" not in named:
            raise InputError(
                "the slant depths came with the data, so depth_kmwe alone has no effect: scale them with "
                'deeper(factor), or add surface="flat" to compute them from that depth'
            )
        return {}
    if "slant_depth_kmwe" not in named and (new_depth or moved("surface")) and not new.at_sea_level:
        depth = old.vertical_depth_kmwe if new.depth_kmwe is None else new.depth_kmwe
        return {"slant_depth_kmwe": slant_depth(depth, new.cos_theta, new.surface, new.medium.density_g_cm3)}
    implied = new.vertical_depth_kmwe
    if new.depth_kmwe is None or not named & {"slant_depth_kmwe", "cos_theta", "depth_kmwe"}:
        return {}
    if np.allclose(implied, new.depth_kmwe, _SAME_DEPTH, 0):
        return {}
    if new_depth:
        raise InputError(f"the slant depths contradict depth_kmwe and a {new.surface} surface: replace only one")
    if np.allclose(implied, implied[0], _SAME_DEPTH, 0):
        return {"depth_kmwe": float(implied[0])}
    return {"depth_kmwe": None}
