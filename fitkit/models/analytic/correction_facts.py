"""What the checks and the figure of a correction read from it."""

from collections.abc import Mapping
from typing import Any, Protocol

from fitkit.checks import Array
from fitkit.physics.losses.linear import LinearLosses
from fitkit.physics.media import Medium


class CorrectionFacts(Protocol):
    """The part of a Correction that the modules below it need."""

    @property
    def losses(self) -> LinearLosses: ...

    @property
    def medium(self) -> Medium: ...

    @property
    def depth_limits(self) -> tuple[tuple[float, float], ...]: ...

    @property
    def min_depth_kmwe(self) -> float: ...

    @property
    def min_threshold_gev(self) -> float: ...

    @property
    def report(self) -> Mapping[str, Any]: ...

    def max_depth_kmwe(self, threshold_gev: Array) -> Array: ...

    def depth_coefficients(self, threshold_gev: Array) -> Array: ...
