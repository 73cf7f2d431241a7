"""A place at which a search has stopped."""

from dataclasses import dataclass

from fitkit.checks import Array


@dataclass(frozen=True, eq=False)
class Point:
    """A local minimum, with its Jacobian if that is at hand.

    `held_back` says that a search limit, not the data, stops a parameter.
    """

    x: Array
    chi2: float
    residuals: Array
    converged: bool = True
    held_back: bool = False
    jacobian: Array | None = None
