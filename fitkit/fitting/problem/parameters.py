"""The coordinates in which a fit moves, and the box that it searches."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fitkit import checks
from fitkit.checks import ROUNDING
from fitkit.errors import InputError
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.priors import Prior

MAX_PULL = 10.0
_UNIT_NORMAL = Prior(0.0, 1.0)
_WIDE_PRIOR = 1.0  # in steps: a wider one does not hold its parameter
_LEAST_POSITIVE = 1e-300  # stands for zero, at which B0 may be fixed


@dataclass(frozen=True)
class NuisanceScale:
    """What a nuisance's pull stands for: `nominal` x exp(`error` x pull), in `unit`.

    An error that has its own size at each point has no `error`, and its value is the pull.

    Attributes
    ----------
    dataset
        The name of the set that it belongs to, or None if it may span several.
    budget_group
        The group of the budget that varies it. In `nuisances`, it gets a row at one sigma to each side whenever the
        fit does not float it.
    ends_at_limits
        Whether the model means nothing past the limits of the pull.
    """

    meaning: str
    error: float | None = None
    nominal: float = 1.0
    unit: str = ""
    dataset: str | None = None
    budget_group: str = "nuisances"
    ends_at_limits: bool = False

    def physical(self, pull: float) -> float:
        """Return the value at this pull."""
        return float(pull) if self.error is None else self.nominal * math.exp(self.error * pull)


class Parameter(NamedTuple):
    """One coordinate: a parameter of the spectrum or its logarithm, or the pull of a nuisance.

    `start`, the limits, the step and the prior are all in that coordinate. A parameter that is not `well_behaved`
    runs away unless a prior holds it. One that is `of_interest` is a result: it is profiled, and has a status, a
    column in the budget and a row in a study of toys. A nuisance has no effect at the coordinate `neutral`.
    """

    name: str
    start: float
    low: float
    high: float
    step: float = 1.0
    free: bool = True
    prior: Prior | None = None
    is_log: bool = False
    label: str = ""
    unit: str = ""
    bounded_at_zero: bool = False
    well_behaved: bool = True
    nuisance: NuisanceScale | None = None
    of_interest: bool = False
    neutral: float = 0.0

    @property
    def coordinate_name(self) -> str:
        return f"ln_{self.name}" if self.is_log else self.name

    @property
    def has_narrow_prior(self) -> bool:
        return self.prior is not None and self.prior.width < _WIDE_PRIOR * self.step

    def physical(self, coordinate: float) -> float:
        """Return the value that a coordinate stands for. That of a nuisance is its pull."""
        return math.exp(coordinate) if self.is_log else float(coordinate)

    def coordinate(self, value: float) -> float:
        """Invert `physical`."""
        return math.log(max(value, _LEAST_POSITIVE)) if self.is_log else float(value)


def spectrum_parameters(options: FitOptions) -> list[Parameter]:
    """Return the parameters of the spectrum that the fit carries, free or fixed."""
    spectrum, values = options.spectrum, options.spectrum.values
    free = [
        item.name
        for item in spectrum.parameters
        if item.name in options.free or (item.free and item.name not in options.fix)
    ]
    parameters = []
    for item in spectrum.parameters_in_use(free):
        coordinate = item.coordinate
        start, low, high = coordinate(values[item.name]), coordinate(item.limits[0]), coordinate(item.limits[1])
        prior = options.priors.get(item.name) if item.name in free else None
        if item.name in free:
            start = min(max(start, low), high)
        parameters.append(
            Parameter(
                item.name,
                start,
                min(low, start),
                max(high, start),
                item.step,
                item.name in free,
                prior and Prior(coordinate(prior.centre), prior.width),
                item.log,
                item.label,
                item.unit,
                item.zero_is_physical,
                item.well_behaved,
                of_interest=True,
            )
        )
    return parameters


def nuisance_parameter(
    name: str, nuisance: NuisanceScale, options: FitOptions, low: float = -MAX_PULL, high: float = MAX_PULL
) -> Parameter:
    """Return a nuisance with a unit normal prior, unless the options fix it or give it another."""
    low, high, start = max(low, -MAX_PULL), min(high, MAX_PULL), options.values.get(name, 0.0)
    if name in options.values and not low <= start <= high:
        raise InputError(f"{name} is set in units of its error, from {low:.3g} to {high:.3g}, so not to {start:g}")
    free = name not in options.fix
    prior = options.priors.get(name, _UNIT_NORMAL) if free else None
    return Parameter(name, start, low, high, free=free, prior=prior, label=name, unit="sigma", nuisance=nuisance)


def measured_parameter(
    name: str, nuisance: NuisanceScale, options: FitOptions, log_room: tuple[float, float], step: float
) -> Parameter:
    """Return a positive quantity of a site as a result, which has no prior unless the options give it one.

    Its coordinate is its logarithm, which may move by `log_room` from that of the nominal value.
    """
    neutral = math.log(nuisance.nominal)
    low, high = neutral + log_room[0], neutral + log_room[1]
    value = options.values.get(name, nuisance.nominal)
    if not math.exp(low) * (1 - ROUNDING) <= value <= math.exp(high) * (1 + ROUNDING):
        raise InputError(f"{name} can be set from {math.exp(low):.3g} to {math.exp(high):.3g}, so not to {value:g}")
    free = name not in options.fix
    prior = options.priors.get(name) if free else None
    if prior is not None:
        prior = Prior(math.log(checks.positive(f"the centre of the prior of {name}", prior.centre)), prior.width)
    start = min(max(math.log(value), low), high)
    return Parameter(
        name,
        start,
        low,
        high,
        step,
        free,
        prior,
        True,
        name,
        nuisance.unit,
        nuisance=nuisance,
        of_interest=True,
        neutral=neutral,
    )
