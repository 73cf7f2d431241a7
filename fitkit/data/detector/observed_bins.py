"""The rows of a table of counts, to which an effective area must be matched."""

from typing import NamedTuple

from fitkit.checks import Array


class ObservedBins(NamedTuple):
    """How many rows there are, and their cosines if the table has any: edges, or else centres."""

    count: int  # type: ignore[assignment]
    cos_low: Array | None = None
    cos_high: Array | None = None
    cos_theta: Array | None = None
