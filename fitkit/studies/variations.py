"""One change under which a cross-check fits again."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fitkit.data.dataset import Dataset

DataChange = Callable[[Dataset], Dataset | None]


@dataclass(frozen=True)
class Variation:
    """One change under which `crosscheck` fits again.

    Parameters
    ----------
    name
        Its label.
    data
        Called with each dataset. It returns the dataset to use in its place, or None to leave it out.
    options
        Arguments of `fitkit.fit` to change.
    reference
        Arguments to change in both this fit and the one that it is compared with, which is otherwise the
        baseline. This lets an `analytic` baseline borrow a shift from `transport`.
    group
        Variations of one group are alternatives, so only the largest shift to each side counts. The default
        is the name.
    in_total
        Whether the shift is an uncertainty that enters the total, or is only shown.

    Examples
    --------
    >>> dimmer = fitkit.Variation("efficiency -5%", data=lambda data: data.scaled(0.95))
    >>> budget = fitkit.crosscheck("amanda", extra=[dimmer], standard=False)
    >>> shift = budget.to_dataframe().A0["efficiency -5%"]
    >>> round(float(shift) / budget.baseline.values["A0"], 3)
    -0.05
    """

    name: str
    data: Callable[[Dataset], Dataset | None] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    reference: Mapping[str, Any] = field(default_factory=dict)
    group: str | None = None
    in_total: bool = True


@dataclass(frozen=True)
class StandardVariation(Variation):
    """One of fitkit's own. `reference_data` changes the data of the fit that it is compared with.

    `floats` says that the fit has this error as a nuisance already.
    """

    size: float | None = None
    note: str = ""
    choice: str = ""  # what was tried, without the name of the group
    floats: bool = False
    reference_data: DataChange | None = None
