"""Where a measurement's points lie, and what detector records them: all that a prediction depends on."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.effective_area import EffectiveArea
from fitkit.data.overburden import Overburden
from fitkit.errors import InputError
from fitkit.inputs import quantities
from fitkit.physics.bundles import BUNDLES
from fitkit.physics.geometry import SURFACES, vertical_depth
from fitkit.physics.media import Medium, get_medium

APERTURES = ("sphere", "horizontal")
MAX_POINTS = 100_000
MAX_COVARIANCE_POINTS = 4000  # for a response matrix too

Indices = NDArray[np.intp]
PointCheck = Callable[[str, Any], Array]


def _cosine(name: str, values: ArrayLike) -> Array:
    return checks.cosine(values)


def _multiplicity(name: str, values: ArrayLike) -> Array:
    mean = checks.snapped(checks.finite(name, values), 1, np.inf)
    if (mean < 1).any():
        raise InputError(f"a multiplicity of {mean.min():g} is below 1: give the mean number of muons in an event")
    return mean


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Layout:
    """A dataset without its values and errors. `Dataset` describes the attributes."""

    name: str
    cos_theta: Array
    slant_depth_kmwe: Array
    energy_gev: Array
    kind: str = "angular"
    cos_low: Array | None = None
    cos_high: Array | None = None
    energy_low_gev: Array | None = None
    energy_high_gev: Array | None = None
    azimuth_deg: Array | None = None
    bin_columns: Mapping[str, Array] = field(default_factory=dict)
    depth_kmwe: float | None = None
    surface: str = "given"
    overburden: Overburden | None = None
    altitude_m: float = 0.0
    medium: Medium = field(default_factory=lambda: get_medium("water"))
    height_kmwe: float = 0.0
    aperture: str = "sphere"
    exposure_cm2_s_sr: Array | None = None
    response: Array | None = None
    effective_area: EffectiveArea | None = None
    livetime_s: float | None = None
    bundles: str | None = None
    multiplicity: Array | None = None

    # The attributes with one element per point, with one per pair of points, and with a labelled array each.
    _PER_POINT: ClassVar[Mapping[str, PointCheck]] = {
        "cos_theta": _cosine,
        "slant_depth_kmwe": checks.non_negative,
        "energy_gev": partial(checks.positive, unit="GeV"),
        "cos_low": _cosine,
        "cos_high": _cosine,
        "energy_low_gev": partial(checks.positive, unit="GeV"),
        "energy_high_gev": partial(checks.positive, unit="GeV"),
        "azimuth_deg": partial(checks.finite, unit="deg"),
        "exposure_cm2_s_sr": partial(checks.positive, unit="cm**2*s*sr"),
        "multiplicity": _multiplicity,
    }
    _MATRICES: ClassVar[tuple[str, ...]] = ("response",)
    _LABELLED: ClassVar[Mapping[str, PointCheck]] = {"bin_columns": checks.numbers}

    def __post_init__(self) -> None:
        try:
            self._normalise()
            self._check()
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def __len__(self) -> int:
        return len(self.cos_theta)

    @property
    def at_sea_level(self) -> bool:
        """Whether the muons crossed no matter."""
        return not self.slant_depth_kmwe.any()

    @property
    def vertical_depth_kmwe(self) -> Array:
        """The vertical depth that each point's slant depth and angle imply."""
        return vertical_depth(self.slant_depth_kmwe, self.cos_theta, self.surface, self.medium.density_g_cm3)

    @property
    def counts_bundles(self) -> bool:
        """Whether the data count events, of one muon or more, and not muons."""
        return self.bundles is not None or self.multiplicity is not None

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _size(self) -> int:
        return np.size(self.cos_theta)

    def _per_point(self, name: str, values: Array) -> Array:
        size = self._size()
        if values.shape not in ((), (size,)):
            raise InputError(f"{name} has {values.size} values for {size} points: give one for each point")
        return frozen(np.broadcast_to(values, size))

    def _normalise(self) -> None:
        """Turn every attribute into checked, read-only numbers in fitkit's units."""
        size = self._size()
        if size == 0:
            raise InputError("there are no points: give at least one")
        if size > MAX_POINTS:
            raise InputError(f"there are {size:,} points, and fitkit takes at most {MAX_POINTS:,}: bin them")
        for name, check in self._PER_POINT.items():
            if getattr(self, name) is not None:
                self._set(name, self._per_point(name, check(name, getattr(self, name))))
        for name in self._MATRICES:
            if getattr(self, name) is not None:
                self._set(name, _square_matrix(name, getattr(self, name), size))
        for name, check in self._LABELLED.items():
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"{name} must be a dictionary, with an array for each label")
            arrays = {str(label): check(f"{name}[{label!r}]", values) for label, values in getattr(self, name).items()}
            self._set(name, {label: self._per_point(label, values) for label, values in arrays.items()})
        self._set("medium", get_medium(self.medium))
        in_kmwe = partial(quantities.depth_kmwe, density_g_cm3=self.medium.density_g_cm3)
        self._set_number("depth_kmwe", in_kmwe, checks.non_negative, optional=True)
        self._set_number("height_kmwe", in_kmwe, checks.non_negative)
        self._set_number("livetime_s", quantities.seconds, checks.positive, optional=True)
        self._set_number("altitude_m", quantities.length_m, checks.finite)

    def _set_number(self, name: str, convert: PointCheck, check: PointCheck, optional: bool = False) -> None:
        if not (optional and getattr(self, name) is None):
            self._set(name, checks.single(name, check(name, convert(name, getattr(self, name)))))

    def _check(self) -> None:
        """Refuse attributes that contradict each other, whatever the kind of data."""
        checks.one_of("surface", self.surface, (*SURFACES, "given"))
        checks.one_of("aperture", self.aperture, APERTURES)
        for what, low, high in (
            ("cos(theta)", self.cos_low, self.cos_high),
            ("energy", self.energy_low_gev, self.energy_high_gev),
        ):
            if (low is None) != (high is None):
                raise InputError(f"the {what} bins have one edge only: give both")
            if low is not None and high is not None and (low >= high).any():
                raise InputError(f"a {what} bin has no width: put its low edge below its high edge")
        for name, wanted in (("effective_area", EffectiveArea), ("overburden", Overburden)):
            if not isinstance(getattr(self, name), wanted | None):
                raise InputError(f"{name} must be that of a dataset: read a file with the `{name}` of fitkit.load")
        if self.bundles is not None:
            checks.one_of("bundles", self.bundles, BUNDLES)
            if self.multiplicity is not None:
                raise InputError("there is a multiplicity for each row, and `bundles` too: keep one of them")
        if self.height_kmwe:
            self._check_height()

    def _check_height(self) -> None:
        if self.overburden is not None:
            raise InputError("a map gives the slant depths of one point, not of a tall detector: leave out `height`")
        shallowest = self.vertical_depth_kmwe.min()
        if self.height_kmwe / 2 >= shallowest:
            raise InputError(
                f"a detector {self.height_kmwe:.4g} km w.e. tall, centred at {shallowest:.4g} km w.e., reaches the "
                'surface: give the centre\'s `depth`, and the height with its unit, as in `height="600m"`'
            )


def _square_matrix(name: str, values: Any, size: int) -> Array:
    if size > MAX_COVARIANCE_POINTS:
        raise InputError(
            f"a {name} matrix may span at most {MAX_COVARIANCE_POINTS:,} points, not {size:,}: use coarser bins"
        )
    matrix = checks.finite(name, values)
    if matrix.shape != (size, size):
        raise InputError(f"the {name} has shape {matrix.shape}: make it {size} x {size}")
    return frozen(matrix)


def frozen(values: ArrayLike) -> Array:
    """Return a read-only copy."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
