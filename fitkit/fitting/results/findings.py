"""The parts of a fit's record. Their fields are the keys of the saved JSON."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset
from fitkit.text import short_repr

Status = Literal["measured", "prior-dominated", "undetermined", "fixed"]

EVIDENCE_SIGMA = 3.0  # nearer to zero than this, a parameter is reported by its limit


@dataclass(frozen=True)
class ParameterEstimate:
    """One parameter of the spectrum after a fit.

    Attributes
    ----------
    value
        The best value, in `unit`.
    error
        Half the length of `interval`. It is None if the interval is open, or too wide to mean anything.
    interval
        The 68.3% profile interval, with None on an open side.
    status
        `measured`, `prior-dominated`, `undetermined` or `fixed`.
    upper_limit
        The one-sided limit at the fit's `confidence_level`, for a free parameter that may be zero, such as R_c.
        It is None for other parameters, and if the data set no limit.
    sigma_from_zero
        For such a parameter, the root of the rise in chi2 when it is held at zero. Below 3, the parameter is
        `undetermined`, and the limit is what to quote.
    unit, label, is_log
        Its unit, its symbol in LaTeX, and whether the fit moves in its logarithm.

    Examples
    --------
    >>> gamma = fitkit.fit("amanda").parameters["gamma"]
    >>> gamma.status, round(gamma.value, 1)
    ('measured', 2.5)
    """

    value: float
    error: float | None
    interval: tuple[float | None, float | None]
    status: Status
    upper_limit: float | None = None
    sigma_from_zero: float | None = None
    unit: str = field(default="", repr=False, compare=False)
    label: str = field(default="", repr=False, compare=False)
    is_log: bool = field(default=False, repr=False, compare=False)

    @property
    def compatible_with_zero(self) -> bool:
        """Whether the parameter lies within 3 sigma of zero, so that only its `upper_limit` should be quoted."""
        return self.sigma_from_zero is not None and self.sigma_from_zero < EVIDENCE_SIGMA


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of the physical parameters, with NaN where a parabola would mislead."""

    names: tuple[str, ...]
    matrix: Array

    @property
    def correlation(self) -> Array:
        """The correlation matrix, with NaN for a fixed parameter too."""
        errors = np.sqrt(np.where(np.diag(self.matrix) > 0, np.diag(self.matrix), np.nan))
        return self.matrix / np.outer(errors, errors)


@dataclass(frozen=True)
class Pull:
    """A parameter's distance from its prior's centre, and its error, both in widths of that prior.

    `factor` is what a nuisance multiplies its quantity by, if that is one number.
    """

    pull: float
    error: float
    factor: float | None


@dataclass(frozen=True)
class Nuisance:
    """A nuisance in its physical unit. `prior_error` is its error before the fit, and `error` after it.

    `impacts` has the change of the normalisation and the slope when the nuisance rises by `error`.
    """

    meaning: str
    value: float
    error: float
    prior_error: float
    unit: str
    fixed: bool
    impacts: dict[str, float]


@dataclass(frozen=True)
class Disagreement:
    """The fall in chi2 when datasets get a normalisation and a slope of their own: `ndof` more parameters."""

    delta_chi2: float
    ndof: int
    p_value: float
    sigma: float


@dataclass(frozen=True)
class Tension(Disagreement):
    """The disagreement among all the datasets. `datasets` has that of each one with the rest."""

    datasets: dict[str, Disagreement]

    @property
    def worst(self) -> str:
        """The name of the dataset that is farthest from the rest."""
        return max(self.datasets, key=lambda name: self.datasets[name].delta_chi2)


@dataclass(frozen=True)
class Combination:
    """A sum of coefficients times coordinates, such as ln_A0 and gamma, that the data fix without priors."""

    coefficients: dict[str, float]
    value: float
    error: float


@dataclass(frozen=True)
class OtherMinimum:
    """Another place where a minimiser may stop."""

    chi2: float
    values: dict[str, float]


@dataclass(frozen=True)
class FluxAtEnergy:
    """The vertical sea-level flux at one energy, in cm-2 s-1 sr-1 GeV-1, with its 68.3% interval."""

    energy_gev: float
    flux: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class SeaLevelBand:
    """The vertical sea-level spectrum in cm-2 s-1 sr-1 GeV-1, and its 68.3% band, with NaN on an open side."""

    energy_gev: Array
    flux: Array
    low: Array
    high: Array
    narrowest: FluxAtEnergy | None

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class SpectrumPoints:
    """The vertical sea-level spectrum at round energies, in cm-2 s-1 sr-1 GeV-1, with its 68.3% intervals.

    `covariance` is that of the fluxes. NaN stands where a parabola would mislead, and on an interval's open side.
    """

    energy_gev: Array
    flux: Array
    low: Array
    high: Array
    covariance: Array

    __repr__ = short_repr

    @property
    def correlation(self) -> Array:
        return Covariance((), self.covariance).correlation


@dataclass(frozen=True)
class ErrorLeftOut:
    """An uncertainty that the intervals do not hold.

    For an error, such as `energy losses`, `sizes` has one sigma of each measured parameter. For a bias, such as
    `formula`, it has the signed shift that the exact calculation makes.
    `flux` is the same for the flux to quote, as a fraction of it.
    Where the transport model does not reach the data, `sizes` is empty.
    """

    source: str
    sizes: dict[str, float]
    flux: float | None


@dataclass(frozen=True, eq=False)
class DatasetFit:
    """One dataset, with the fitted model and the pull at each point. Both are NaN at a point that was left out."""

    name: str
    points_used: int
    chi2: float
    energy_range_gev: tuple[float, float]
    model: Array
    pulls: Array
    data: Dataset

    __repr__ = short_repr

    def __post_init__(self) -> None:
        self.model.flags.writeable = self.pulls.flags.writeable = False

    def __deepcopy__(self, memo: object) -> DatasetFit:
        return self  # nothing in it can be changed, and the data may be large

    @property
    def used(self) -> Mask:
        """Which points are in the fit."""
        return np.isfinite(self.model)
