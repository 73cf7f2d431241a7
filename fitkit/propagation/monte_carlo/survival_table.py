"""Counts of surviving muons on a grid, and their file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.files import PathLike, atomic_file
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.sets import DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import Medium, get_medium
from fitkit.propagation.monte_carlo import archive, settings

FORMAT = "fitkit survival table"
FORMAT_VERSION = 2
_CROSS_SECTIONS_OF_VERSION_1 = "mum"
AXES = ("energy_gev", "slant_depth_kmwe", "threshold_gev")


@dataclass(frozen=True, eq=False, repr=False)
class SurvivalTable:
    """Of `muons` that start with each energy, the `counts` at or above each threshold at each slant depth.

    `survival` makes a table, and `SurvivalTable.load` reads one. Entries of one energy share their muons, and
    different energies are independent.

    Attributes
    ----------
    energy_gev, slant_depth_kmwe, threshold_gev
        The ascending axes: total energies at the start in GeV, depths in km w.e., and final energies in GeV.
    counts
        The survivors, indexed [energy, depth, threshold].
    muons
        The number of muons of each energy.
    medium, v_cut, loss_scales, cross_sections
        The physics, as given to `survival`.
    seeds
        The seed of each run that was merged into this table.
    propagation_seconds
        The time that the call which made this object spent on muons. It is neither saved nor compared.

    Examples
    --------
    >>> fitkit.survival([1e3, 1e4], [1, 3, 5], 10, muons=1000).save("table.npz")
    >>> fitkit.SurvivalTable.load("table.npz")
    <SurvivalTable of water: 2 energies x 3 depths x 1 thresholds, 1,000 muons each>
    """

    energy_gev: Array
    slant_depth_kmwe: Array
    threshold_gev: Array
    counts: NDArray[np.int64]
    muons: int
    medium: Medium
    v_cut: float
    loss_scales: Mapping[str, float]
    seeds: tuple[int, ...]
    cross_sections: str = field(default=DEFAULT_CROSS_SECTIONS, kw_only=True)
    propagation_seconds: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        axes = {name: _axis(name, getattr(self, name)) for name in AXES}
        muons = settings.checked_muons(self.muons)
        seeds = sorted(map(settings.checked_seed, self.seeds))
        if not seeds or len(set(seeds)) < len(seeds):
            raise InputError("seeds must name each run in the table once")
        for name, value in {
            **axes,
            "counts": _counts(self.counts, tuple(axis.size for axis in axes.values()), muons),
            "muons": muons,
            "medium": get_medium(self.medium),
            "v_cut": settings.checked_v_cut(self.v_cut),
            "loss_scales": self.energy_loss.scales,
            "seeds": tuple(seeds),
        }.items():
            object.__setattr__(self, name, value)

    @property
    def probability(self) -> Array:
        """P(E0, R, >= E_f), indexed like `counts`."""
        return self.counts / self.muons

    @property
    def energy_loss(self) -> EnergyLoss:
        """The cross sections and their scales, as one value."""
        return EnergyLoss(self.cross_sections, self.loss_scales)

    def merge(self, other: SurvivalTable) -> SurvivalTable:
        """Return the sum of two tables with the same grid and physics, and different seeds."""
        if not isinstance(other, SurvivalTable):
            raise InputError(f"only a table can be merged, not {other!r:.60}: read it with SurvivalTable.load")
        conflicts = differences(self, other, ignore=("muons", "seeds"))
        if conflicts:
            raise InputError(f"these tables differ in {conflicts}: only tables made alike can be merged")
        shared = set(self.seeds) & set(other.seeds)
        if shared:
            raise InputError(
                f"both tables hold the muons of seed {min(shared)}, which would count twice: "
                "make one of them again with another seed"
            )
        return replace(
            self,
            counts=self.counts + other.counts,
            muons=self.muons + other.muons,
            seeds=self.seeds + other.seeds,
            propagation_seconds=self.propagation_seconds + other.propagation_seconds,
        )

    def save(self, path: PathLike) -> None:
        """Write the table as a .npz file, atomically."""
        with atomic_file(path) as stream:
            stream.write(self.to_bytes())

    @classmethod
    def load(cls, path: PathLike) -> SurvivalTable:
        """Read a table that `save` or `fitkit survival` wrote."""
        return cls.from_bytes(archive.read_bytes(path), str(path))

    def to_bytes(self) -> bytes:
        """Return the content of the file."""
        return archive.pack({"format": FORMAT, **header(self)}, arrays(self), compress=True)

    @classmethod
    def from_bytes(cls, content: bytes, source: str = "this content") -> SurvivalTable:
        """Undo `to_bytes`. Errors name `source`."""
        return from_parts(*archive.unpack(content, FORMAT, FORMAT_VERSION, source), source)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SurvivalTable):
            return NotImplemented
        return not differences(self, other) and np.array_equal(self.counts, other.counts)

    def __hash__(self) -> int:
        return hash((self.counts.shape, self.muons, self.medium, self.seeds))

    def __repr__(self) -> str:
        return "<SurvivalTable of {}: {} energies x {} depths x {} thresholds, {:,} muons each>".format(
            self.medium.name, *self.counts.shape, self.muons
        )


def header(table: SurvivalTable) -> dict[str, Any]:
    """Return the header of the file. It has the lowest version that can hold the table, so that more can read it."""
    made = provenance(table)
    if table.cross_sections != _CROSS_SECTIONS_OF_VERSION_1:
        return {"format_version": 2, **made}
    del made["cross_sections"]
    return {"format_version": 1, **made}


def provenance(table: SurvivalTable) -> dict[str, Any]:
    """Return how the table was made, in JSON types."""
    return {
        "muons": table.muons,
        "medium": table.medium.to_dict(),
        "v_cut": table.v_cut,
        "cross_sections": table.cross_sections,
        "loss_scales": dict(table.loss_scales),
        "seeds": list(table.seeds),
    }


def arrays(table: SurvivalTable) -> dict[str, np.ndarray]:
    """Return the grid and the counts as they are stored."""
    counts = table.counts.astype("<u4" if table.muons < 2**32 else "<i8")
    return {**{name: getattr(table, name).astype("<f8") for name in AXES}, "counts": counts}


def from_parts(made: Mapping[str, Any], stored: Mapping[str, np.ndarray], source: str) -> SurvivalTable:
    """Undo `header` and `arrays`."""
    try:
        if made["format_version"] == 1:
            made = {"cross_sections": _CROSS_SECTIONS_OF_VERSION_1, **made}
        if not isinstance(made["loss_scales"], dict) or made["loss_scales"].keys() != set(PROCESSES):
            raise InputError("loss_scales must name every process")
        fields = {name: stored[name] for name in (*AXES, "counts")}
        plain = {name: made[name] for name in ("muons", "v_cut", "cross_sections", "loss_scales", "seeds")}
        return SurvivalTable(**{**fields, **plain, "medium": Medium.from_dict(made["medium"])})
    except (KeyError, TypeError, InputError) as error:
        raise InputError(f"{source} is damaged ({error}): move it away and make it again") from error


def differences(one: SurvivalTable, other: SurvivalTable, ignore: tuple[str, ...] = ()) -> str:
    """Name the settings in which two tables differ; empty if there are none."""
    found = [f"the grid of {name}" for name in AXES if not np.array_equal(getattr(one, name), getattr(other, name))]
    if one.medium != other.medium:
        renamed = one.medium.name != other.medium.name
        found.append(f"medium ({one.medium.name} and {other.medium.name})" if renamed else "the medium's constants")
    for name in ("v_cut", "cross_sections", "loss_scales", "muons", "seeds"):
        if name not in ignore and getattr(one, name) != getattr(other, name):
            found.append(f"{name} ({provenance(one)[name]} and {provenance(other)[name]})")
    return ", ".join(found)


def _axis(name: str, values: Array) -> Array:
    check = checks.non_negative if name == "slant_depth_kmwe" else checks.positive
    axis = check(name, values).copy()
    if axis.ndim != 1 or not axis.size or (np.diff(axis) <= 0).any():
        raise InputError(f"{name} must be a list of ascending values")
    axis.flags.writeable = False
    return axis


def _counts(values: NDArray[np.int64], shape: tuple[int, ...], muons: int) -> NDArray[np.int64]:
    given = np.asarray(values)
    if given.shape != shape or given.dtype.kind not in "iu":
        raise InputError(f"counts must be integers of shape {shape}, not {given.dtype} of shape {given.shape}")
    if given.min() < 0 or given.max() > muons:
        raise InputError(f"counts must be from 0 to the number of muons, {muons}")
    counts = given.astype(np.int64, order="C")
    counts.flags.writeable = False
    return counts
