"""A mountain's map: cells of the sky, each with one slant depth.

The flux depends on the azimuth through the slant depth alone, so a map is all that a site adds to a model. Directions
that no cell covers give no muons. They are filled in only to say how much that may matter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.files import plain

CIRCLE_DEG = 360.0
_SLIVER = 1e-9  # an overlap of cosines or of degrees that only rounding makes
_LEAST_COS = 1e-3

# Cells are merged in steps of this much in ln(flux), and in wider steps once the flux has fallen far.
_STEP, _WIDE_STEP, _FAR = 0.4, 2.0, 10.0
_DEEPEST_KMWE = 35.0  # no model goes further


class SkyBins(NamedTuple):
    """Bands of zenith cosines, each over a sector of azimuth."""

    cos_low: Array
    cos_high: Array
    azimuth_low_deg: Array
    azimuth_high_deg: Array


class Pieces(NamedTuple):
    """Parts of the sky at one slant depth each. Each lies in the bin `owner`, and the owners are in order."""

    owner: NDArray[np.intp]
    cos_low: Array
    cos_high: Array
    width_rad: Array
    slant_depth_kmwe: Array


@dataclass(frozen=True, eq=False, repr=False)
class Overburden:
    """The filled cells of a map. Each spans a band of zenith cosines and a sector of azimuth, at one slant depth.

    Attributes
    ----------
    azimuth_low_deg
        Where each sector starts. It is None in results that were saved without it.
    has_holes
        Whether directions are missing within the map's own range of zenith angles.
    remarks
        The warnings from reading the map. They are not saved, as a dataset keeps them among its own.
    """

    cos_low: Array
    cos_high: Array
    solid_angle_sr: Array
    slant_depth_kmwe: Array
    azimuth_low_deg: Array | None = None
    has_holes: bool = False
    remarks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        checked = {
            "cos_low": checks.cosine(self.cos_low),
            "cos_high": checks.cosine(self.cos_high),
            "solid_angle_sr": checks.positive("the solid angle of a cell", self.solid_angle_sr),
            "slant_depth_kmwe": checks.positive("the slant depth of a cell", self.slant_depth_kmwe),
        }
        if self.azimuth_low_deg is not None:
            checked["azimuth_low_deg"] = checks.finite("the azimuth of a cell", self.azimuth_low_deg)
        for name, values in checked.items():
            if values.ndim != 1 or not values.size or values.shape != checked["cos_low"].shape:
                raise InputError(f"the map's {name} must have one value for each cell")
            frozen = values.copy()
            frozen.flags.writeable = False
            object.__setattr__(self, name, frozen)
        if (self.cos_low >= self.cos_high).any():
            raise InputError("a cell of the map has no width in zenith: put its low edge below its high edge")

    def __len__(self) -> int:
        return len(self.slant_depth_kmwe)

    def __repr__(self) -> str:
        return f"<Overburden: {len(self)} cells, {self.covered_sr:.3g} sr>"

    @property
    def cos_theta(self) -> Array:
        """The mean cosine of each cell."""
        return (self.cos_low + self.cos_high) / 2

    @property
    def covered_sr(self) -> float:
        return float(self.solid_angle_sr.sum())

    @property
    def width_rad(self) -> Array:
        """The width of each cell in azimuth."""
        return self.solid_angle_sr / (self.cos_high - self.cos_low)

    @property
    def cells(self) -> SkyBins:
        """The edges of the cells. A sector may start below 0 degrees, or end above 360."""
        if self.azimuth_low_deg is None:
            raise InputError("this map was saved without its azimuths: read it again from its file")
        azimuth_high_deg = self.azimuth_low_deg + np.degrees(self.width_rad)
        return SkyBins(self.cos_low, self.cos_high, self.azimuth_low_deg, azimuth_high_deg)

    def bins(self, by: str, least_cos: float = 0.0) -> SkyBins:
        """Return the rings (by `zenith`), the sectors (by `azimuth`) or the cells (by `sky`) that hold a depth."""
        bins = self.cells
        if by == "zenith":
            edges = _distinct_edges(np.append(self.cos_low, self.cos_high), 1e-6)
            bins = SkyBins(edges[:-1], edges[1:], np.zeros(len(edges) - 1), np.full(len(edges) - 1, CIRCLE_DEG))
        elif by == "azimuth":
            edges = _distinct_edges(np.append(bins.azimuth_low_deg, bins.azimuth_high_deg) % CIRCLE_DEG, 1e-3)
            edges = edges[edges < edges[0] + CIRCLE_DEG - 1e-3]
            ends = np.append(edges[1:], edges[0] + CIRCLE_DEG)
            bins = SkyBins(np.zeros(len(edges)), np.ones(len(edges)), edges, ends)
        # Each sector is named by a centre from 0 to 360 degrees.
        turns = CIRCLE_DEG * np.floor((bins.azimuth_low_deg + bins.azimuth_high_deg) / 2 / CIRCLE_DEG + _SLIVER)
        cos_low = np.clip(least_cos, bins.cos_low, bins.cos_high)
        bins = SkyBins(cos_low, bins.cos_high, bins.azimuth_low_deg - turns, bins.azimuth_high_deg - turns)
        order = np.lexsort((bins.azimuth_low_deg, -bins.cos_high))
        kept = order[np.isin(order, self.within(bins).owner) & (bins.cos_low < bins.cos_high - _SLIVER)[order]]
        return SkyBins(*(edges[kept] for edges in bins))

    def within(self, bins: SkyBins) -> Pieces:
        """Return a few pieces for each bin that give the same flux as the map's cells in it."""
        sectors, sector = np.unique(bins.azimuth_low_deg + 1j * bins.azimuth_high_deg, return_inverse=True)
        found = []
        for number, edges in enumerate(sectors):
            width = self._width_within(edges.real, edges.imag)
            seen = width > 0
            low, high, width, depth = _merged(
                self.cos_low[seen], self.cos_high[seen], width[seen], self.slant_depth_kmwe[seen]
            )
            owners = np.flatnonzero(sector == number)
            least, most = bins.cos_low[owners], bins.cos_high[owners]
            row, cell = np.nonzero((low + _SLIVER < most[:, None]) & (least[:, None] < high - _SLIVER))
            cut = np.maximum(least[row], low[cell]), np.minimum(most[row], high[cell])
            found.append((owners[row], *cut, width[cell], depth[cell]))
        columns = [np.concatenate(column) for column in zip(*found, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return Pieces(*(column[order] for column in columns))

    def typical_depth_kmwe(self, bins: SkyBins) -> Array:
        """Return about the slant depth that the muons of each bin cross, or the map's least for a bin in a hole."""
        pieces, size = self.within(bins), len(bins.cos_low)
        depth = pieces.slant_depth_kmwe
        weight = (pieces.cos_high - pieces.cos_low) * pieces.width_rad * np.exp(-_fall(depth))
        total, moment = np.bincount(pieces.owner, weight, size), np.bincount(pieces.owner, weight * depth, size)
        return np.divide(moment, total, out=np.full(size, self.slant_depth_kmwe.min()), where=total > 0)

    def completed(self) -> "tuple[Overburden, Overburden] | None":
        """Return two maps of the whole sky, or None if this is one.

        In the first, the ground over each missing direction is level with that over the nearest cell. In the second,
        the path is never longer than that cell's, as on a slope that falls away.
        """
        from scipy.spatial import KDTree

        missing = self._missing()
        if not len(missing.cos_low):
            return None
        _, nearest = KDTree(_unit_vectors(self.cells)).query(_unit_vectors(missing))
        cos = np.maximum((missing.cos_low + missing.cos_high) / 2, _LEAST_COS)
        level = self.slant_depth_kmwe[nearest] * self.cos_theta[nearest] / cos
        falling = np.minimum(level, self.slant_depth_kmwe[nearest])
        cells = SkyBins(*map(np.concatenate, zip(self.cells, missing, strict=True)))
        whole = Overburden.of_cells(cells, np.append(self.slant_depth_kmwe, level))
        return whole, replace(whole, slant_depth_kmwe=np.append(self.slant_depth_kmwe, falling))

    def to_dict(self) -> dict[str, Any]:
        return plain({name: value for name, value in vars(self).items() if name != "remarks" and value is not None})

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Overburden":
        return cls(**document)

    @classmethod
    def of_cells(cls, cells: SkyBins, slant_depth_kmwe: Array, **more: Any) -> "Overburden":
        solid_angle_sr = (cells.cos_high - cells.cos_low) * np.radians(cells.azimuth_high_deg - cells.azimuth_low_deg)
        return cls(cells.cos_low, cells.cos_high, solid_angle_sr, slant_depth_kmwe, cells.azimuth_low_deg, **more)

    def _width_within(self, low_deg: float, high_deg: float) -> Array:
        """How many radians of each cell lie in a sector."""
        span = high_deg - low_deg
        if span >= CIRCLE_DEG - _SLIVER:
            return self.width_rad
        start = (self.cells.azimuth_low_deg - low_deg) % CIRCLE_DEG
        end = start + np.degrees(self.width_rad)
        overlap = np.maximum(np.minimum(end, span) - start, 0) + np.clip(end - CIRCLE_DEG, 0, span)
        return np.radians(np.where(overlap > _SLIVER, overlap, 0.0))

    def _missing(self) -> SkyBins:
        """The directions that no cell covers, in pieces small enough to have one nearest cell."""
        cells, found = self.cells, [np.empty((4, 0))]
        rings = np.unique(np.concatenate([[0.0, 1.0], self.cos_low, self.cos_high]))
        for low, high in pairwise(rings):
            if high - low < 1e3 * _SLIVER:
                continue
            in_ring = (self.cos_low < (low + high) / 2) & ((low + high) / 2 < self.cos_high)
            cosines = np.linspace(low, high, 1 + int(np.ceil((high - low) / 0.03)))
            starts, widths = gaps_between(cells.azimuth_low_deg[in_ring], cells.azimuth_high_deg[in_ring])
            for start, width in zip(starts[widths > 1e-3], widths[widths > 1e-3], strict=True):
                azimuths = np.linspace(start, start + width, 1 + int(np.ceil(width / 5)))
                band, sector = np.indices((len(cosines) - 1, len(azimuths) - 1)).reshape(2, -1)
                found.append(np.array([cosines[band], cosines[band + 1], azimuths[sector], azimuths[sector + 1]]))
        return SkyBins(*np.concatenate(found, axis=1))


def gaps_between(low_deg: Array, high_deg: Array) -> tuple[Array, Array]:
    """Return where each of these sectors ends, and how far it is to the next. That is negative if they overlap."""
    if not len(low_deg):
        return np.zeros(1), np.full(1, CIRCLE_DEG)
    order = np.argsort(low_deg % CIRCLE_DEG)
    starts = low_deg[order] % CIRCLE_DEG
    ends = starts + (high_deg - low_deg)[order]
    return ends, np.append(starts[1:], starts[0] + CIRCLE_DEG) - ends


def _distinct_edges(edges: Array, least_width: float) -> Array:
    ordered = np.sort(edges)
    return ordered[np.append(True, np.diff(ordered) > least_width)]


def _unit_vectors(bins: SkyBins) -> Array:
    zenith = (np.arccos(bins.cos_low) + np.arccos(bins.cos_high)) / 2
    azimuth = np.radians(bins.azimuth_low_deg + bins.azimuth_high_deg) / 2
    return np.column_stack([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])


def _fall(depth_kmwe: Array) -> Array:
    """About -ln(flux): R^-3 at first, and then a fall by e in each km w.e."""
    return 3 * np.log(depth_kmwe) + np.minimum(depth_kmwe, _DEEPEST_KMWE)


def _merged(cos_low: Array, cos_high: Array, width: Array, depth: Array) -> tuple[Array, Array, Array, Array]:
    """The cosines, widths in azimuth and slant depths of a few cells that give the same flux as all of these.

    The cells of one ring that have nearly one depth are replaced by Gauss's two-point rule for their distribution,
    which keeps its first three moments.
    """
    if not len(depth):
        return cos_low, cos_high, width, depth
    rings, ring = np.unique(cos_low + 1j * cos_high, return_inverse=True)
    fall = _fall(depth)
    least = np.full(len(rings), np.inf)
    np.minimum.at(least, ring, fall)
    fall -= least[ring]
    step = (np.minimum(fall, _FAR) / _STEP + np.maximum(fall - _FAR, 0) / _WIDE_STEP).astype(int)
    _, first, group = np.unique(ring * (step.max() + 1) + step, return_index=True, return_inverse=True)

    total = np.bincount(group, width)
    mean = np.bincount(group, width * depth) / total
    variance, third = (np.bincount(group, width * (depth - mean[group]) ** power) / total for power in (2, 3))
    spread = variance > (1e-6 * mean) ** 2
    skew = np.divide(third, 2 * variance, out=np.zeros(len(mean)), where=spread)
    gap = np.where(spread, np.sqrt(skew**2 + variance), 0.0)
    upper_share = np.divide(gap - skew, 2 * gap, out=np.zeros(len(mean)), where=spread)
    depths = np.concatenate([mean + skew - gap, mean + skew + gap])
    widths = np.concatenate([total * (1 - upper_share), total * upper_share])
    edges = np.tile(rings[ring[first]], 2)[widths > 0]
    return edges.real, edges.imag, widths[widths > 0], depths[widths > 0]
