"""The coordinates in which a fit moves, and the box that it searches."""

import math
from dataclasses import dataclass

from fitkit.fitting.problem.options import FitOptions, Prior
from fitkit.physics.spectrum.five_parameter import LOG_PARAMETERS, OPTIONAL_PARAMETERS, PARAMETERS

# (lowest value, highest value, a step in the coordinate that changes the flux by about a factor e).
# The limits are far outside anything physical: reaching one means that the data set no bound.
_BOX = {
    "A0": (1e-12, 1e12, 1.0),
    "B0": (1e-10, 1e6, 1.0),
    "E_pi": (0.1, 1e9, 1.0),
    "E_K": (0.1, 1e9, 1.0),
    "gamma": (1.5, 5.0, 0.15),
    "R_c": (0.0, 0.1, 2e-3),
    "E_knee": (1e3, 1e9, 1.0),
    "delta_gamma": (0.0, 3.0, 0.3),
}
MAX_PULL = 10.0


@dataclass(frozen=True)
class Parameter:
    """One coordinate: a parameter of the spectrum or its logarithm, or a nuisance in units of its error.

    `start`, the limits and the prior are all in that coordinate. `error` is a nuisance's fractional error.
    """

    name: str
    start: float
    low: float
    high: float
    step: float = 1.0
    free: bool = True
    prior: Prior | None = None
    error: float | None = None

    @property
    def is_log(self) -> bool:
        return self.name in LOG_PARAMETERS

    @property
    def coordinate_name(self) -> str:
        return f"ln_{self.name}" if self.is_log else self.name

    def physical(self, coordinate: float) -> float:
        """Return the value that a coordinate stands for."""
        return math.exp(coordinate) if self.is_log else float(coordinate)


def coordinate(name: str, value: float) -> float:
    """Invert `Parameter.physical`. B0 may be fixed at zero."""
    return math.log(max(value, 1e-300)) if name in LOG_PARAMETERS else float(value)


def spectrum_parameters(options: FitOptions) -> list[Parameter]:
    """Return the five parameters, and the optional three if any of them is on."""
    optional = not options.spectrum.is_conventional or any(map(options.is_free, OPTIONAL_PARAMETERS))
    parameters = []
    for name in PARAMETERS + OPTIONAL_PARAMETERS * optional:
        start = coordinate(name, getattr(options.spectrum, name))
        low, high = (coordinate(name, limit) for limit in _BOX[name][:2])
        if not options.is_free(name):
            parameters.append(Parameter(name, start, min(low, start), max(high, start), free=False))
            continue
        prior = options.priors.get(name)
        in_coordinate = prior and Prior(coordinate(name, prior.centre), prior.width)
        parameters.append(Parameter(name, min(max(start, low), high), low, high, _BOX[name][2], prior=in_coordinate))
    return parameters


def nuisance(
    name: str, error: float | None, options: FitOptions, low: float = -MAX_PULL, high: float = MAX_PULL
) -> Parameter:
    """Return a nuisance with a unit normal prior, unless the options give it another."""
    prior = options.priors.get(name, Prior(0.0, 1.0))
    return Parameter(name, 0.0, max(low, -MAX_PULL), min(high, MAX_PULL), prior=prior, error=error)
