"""Which parameters the data determine, and how well."""

import math
from dataclasses import dataclass

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.minimise import fisher_covariance

_WIDEST_LOG_INTERVAL = math.log(10)
_WIDEST_INDEX_INTERVAL = 1.0
_PRIOR_DOMINATED_ABOVE = math.sqrt(0.5)  # of the prior's width: the data then give under half the information
_PARABOLA_TOLERANCE = 1.5
_FLAT = 1e-4  # a curvature below this is an error of over 100 steps


@dataclass(frozen=True)
class ParameterEstimate:
    """One parameter of the spectrum after a fit.

    `interval` is the 68.3% profile interval, with None on an open side. `error` is half its length, and
    None if the parameter is undetermined. `status` is `measured`, `prior-dominated`, `undetermined` or `fixed`.
    """

    value: float
    error: float | None
    interval: tuple[float | None, float | None]
    status: str


def at_limit(estimate: Estimate) -> list[Parameter]:
    """Return the free parameters that ended at a limit."""
    problem, x = estimate.problem, estimate.best.x
    near = np.minimum(x - problem.low, problem.high - x) < 1e-3 * problem.steps
    return [problem.parameters[index] for index in problem.free if near[index]]


def coordinate_covariance(estimate: Estimate) -> tuple[Array, bool]:
    """Return the covariance of the coordinates, and whether it is the Hessian's. If not, it is forced.

    HESSE's own differences of chi2 are off by up to 6% in so narrow a valley, so the Hessian comes from the gradient.
    """
    problem, x = estimate.problem, estimate.best.x
    free, covariance = np.ix_(problem.free, problem.free), np.zeros((len(x), len(x)))
    scale = np.outer(problem.steps, problem.steps)[free]
    curvatures, axes = np.linalg.eigh(problem.chi2_hessian(x)[free] * scale / 2)
    if at_limit(estimate) or (curvatures < max(_FLAT, 1e-14 * curvatures.max(initial=0))).any():
        return fisher_covariance(problem, problem.linearise(x)[1]), False
    covariance[free] = axes / curvatures @ axes.T * scale
    return covariance, True


def judge(estimate: Estimate, covariance: Array) -> dict[str, ParameterEstimate]:
    """Return each parameter of the spectrum that is in play."""
    problem, estimates = estimate.problem, {}
    start = problem.options.spectrum
    knee_on = start.delta_gamma or problem.options.is_free("delta_gamma")
    for index, parameter in enumerate(problem.parameters[: problem.spectrum_size]):
        if parameter.free:
            centre, width = estimate.best.x[index], math.sqrt(covariance[index, index])
            parabolic = (
                centre - width if centre - width > parameter.low else None,
                centre + width if centre + width < parameter.high else None,
            )
            estimates[parameter.name] = _verdict(parameter, centre, *(estimate.intervals or {}).get(index, parabolic))
        elif {"R_c": start.R_c, "E_knee": knee_on, "delta_gamma": knee_on}.get(parameter.name, True):
            value = float(getattr(start, parameter.name))
            estimates[parameter.name] = ParameterEstimate(value, 0.0, (value, value), "fixed")
    return estimates


def physical_covariance(estimate: Estimate, covariance: Array, estimates: dict[str, ParameterEstimate]) -> Array:
    """Return the covariance of the parameters in `estimates`, with NaN where a parabola would mislead."""
    names = [parameter.name for parameter in estimate.problem.parameters]
    indices = [names.index(name) for name in estimates]
    slopes = []
    for index, verdict in zip(indices, estimates.values(), strict=True):
        slope = verdict.value if estimate.problem.parameters[index].is_log else 1.0
        parabolic = slope * math.sqrt(covariance[index, index])
        fair = verdict.error is not None and (
            verdict.error / _PARABOLA_TOLERANCE <= parabolic <= verdict.error * _PARABOLA_TOLERANCE
        )
        slopes.append(slope if fair else math.nan)
    return covariance[np.ix_(indices, indices)] * np.outer(slopes, slopes)


def _verdict(parameter: Parameter, centre: float, low: float | None, high: float | None) -> ParameterEstimate:
    value = parameter.physical(centre)
    interval = (
        None if low is None else parameter.physical(low),
        None if high is None else parameter.physical(high),
    )
    widest = _WIDEST_LOG_INTERVAL if parameter.is_log else _WIDEST_INDEX_INTERVAL
    if low is None or high is None:
        return ParameterEstimate(value, None, interval, "undetermined")
    if parameter.prior and (high - low) / 2 > _PRIOR_DOMINATED_ABOVE * parameter.prior.width:
        status = "prior-dominated"
    elif high - low > widest:
        return ParameterEstimate(value, None, interval, "undetermined")
    else:
        status = "measured"
    return ParameterEstimate(value, (parameter.physical(high) - parameter.physical(low)) / 2, interval, status)
