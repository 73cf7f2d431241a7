"""The rows of a table of counts, to which an effective area must be matched."""

from typing import NamedTuple

from fitkit.checks import Array


class ObservedBins(NamedTuple):
    """How many rows there are, if that is known yet, and their cosines if they have any: edges, or else centres."""

    count: int | None  # type: ignore[assignment]
    cos_low: Array | None = None
    cos_high: Array | None = None
    cos_theta: Array | None = None
