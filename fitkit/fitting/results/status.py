"""Which parameters the data determine, and how well."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitkit.checks import Array
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import Covariance, ParameterEstimate, Status
from fitkit.fitting.search import limits
from fitkit.fitting.search.curvature import AT_LIMIT_STEPS, inverse_curvature
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.profiles import Interval, Profiler
from fitkit.physics.spectrum.family import SpectrumNodes

_WIDEST_LOG_INTERVAL = math.log(10)
_WIDEST_SLOPE_INTERVAL = 1.0
_PROBE_ENERGIES_GEV = np.geomspace(1e2, 1e8, 4)
_PRIOR_DOMINATED_ABOVE = math.sqrt(0.5)  # of the prior's width: the data then give under half the information
_PARABOLA_TOLERANCE = 1.5


def best_values(problem: Problem, x: Array) -> dict[str, float]:
    """Return the value of each parameter of interest that is in play."""
    start, values = problem.options.spectrum.values, {}
    for parameter, coordinate in zip(problem.parameters, x.tolist(), strict=True):
        if not parameter.of_interest:
            continue
        if parameter.free or parameter.nuisance:
            values[parameter.name] = parameter.physical(coordinate)
        elif not _is_switched_off(problem, x, parameter):
            values[parameter.name] = float(start[parameter.name])
    return values


def parameter_estimates(estimate: Estimate) -> dict[str, ParameterEstimate]:
    """Return each parameter of interest that is in play, with its interval and status."""
    problem = estimate.problem
    intervals = _parabolic_intervals(problem, estimate.best.x) if estimate.intervals is None else estimate.intervals
    values, estimates = best_values(problem, estimate.best.x), {}
    for index, parameter in enumerate(problem.parameters):
        if parameter.name not in values:
            continue
        value = values[parameter.name]
        if not parameter.free:
            found = ParameterEstimate(value, 0.0, (value, value), "fixed")
        else:
            found = _from_interval(parameter, value, intervals[index], is_slope=index == problem.slope)
            if parameter.bounded_at_zero:
                found = _with_limit(found, estimate, index)
        estimates[parameter.name] = described(found, parameter)
    return estimates


def measured_names(problem: Problem, estimates: Mapping[str, ParameterEstimate]) -> list[str]:
    """Return what data measure: this fit's, or for the normalisation and the slope also those behind its prior."""
    earlier = problem.options.earlier
    main = [problem.parameters[index].name for index in problem.main_indices]
    measured_before = set(main).intersection(earlier.names if earlier else ())
    return [
        name
        for name, item in estimates.items()
        if item.status == "measured" or (item.status == "prior-dominated" and name in measured_before)
    ]


def described(found: ParameterEstimate, parameter: Parameter) -> ParameterEstimate:
    """Return an estimate with the unit and the symbol of its parameter."""
    label = f"${parameter.label}$"
    if parameter.nuisance and parameter.label == parameter.name:  # it holds a user's text, which is no mathematics
        label = ""
    return replace(found, unit=parameter.unit, label=label, is_log=parameter.is_log)


def physical_edges(parameter: Parameter, edges: Interval) -> Interval:
    """Return an interval of a coordinate in the parameter's own unit."""
    low, high = edges
    return None if low is None else parameter.physical(low), None if high is None else parameter.physical(high)


def physical_covariance(problem: Problem, covariance: Array, estimates: dict[str, ParameterEstimate]) -> Covariance:
    """Return the covariance of the parameters in `estimates`, with NaN where a parabola would mislead."""
    indices = [problem.index(name) for name in estimates]
    slopes = []
    for index, found in zip(indices, estimates.values(), strict=True):
        slope = found.value if found.is_log else 1.0
        parabolic = slope * math.sqrt(covariance[index, index])
        fair = found.error is not None and (
            found.error / _PARABOLA_TOLERANCE <= parabolic <= found.error * _PARABOLA_TOLERANCE
        )
        slopes.append(slope if fair else math.nan)
    return Covariance(tuple(estimates), covariance[np.ix_(indices, indices)] * np.outer(slopes, slopes))


def _parabolic_intervals(problem: Problem, x: Array) -> dict[int, Interval]:
    errors = np.sqrt(np.diag(inverse_curvature(problem, x)[0]))
    return {
        index: (low if low > problem.low[index] else None, high if high < problem.high[index] else None)
        for index, (low, high) in enumerate(zip((x - errors).tolist(), (x + errors).tolist(), strict=True))
    }


def _is_switched_off(problem: Problem, x: Array, parameter: Parameter) -> bool:
    """Whether a fixed parameter is an optional one that plays no part, as E_knee does while there is no knee."""
    if problem.options.spectrum.parameter(parameter.name).free:
        return False
    if parameter.bounded_at_zero:
        return parameter.start == 0
    nudged = x.copy()
    nudged[problem.free] += AT_LIMIT_STEPS * problem.steps[problem.free]
    nodes = SpectrumNodes(_PROBE_ENERGIES_GEV, np.ones(1))
    return not problem.spectrum(nudged).gradient(nodes, [parameter.name])[1].any()


def _from_interval(parameter: Parameter, value: float, edges: Interval, is_slope: bool) -> ParameterEstimate:
    """`edges` are in the fit's coordinate. The width of a function's own argument has no scale to be judged by."""
    (low, high), interval = edges, physical_edges(parameter, edges)
    widest = _WIDEST_LOG_INTERVAL if parameter.is_log else _WIDEST_SLOPE_INTERVAL if is_slope else math.inf
    if low is None or high is None:
        return ParameterEstimate(value, None, interval, "undetermined")
    status: Status = "measured"
    if parameter.prior and (high - low) / 2 > _PRIOR_DOMINATED_ABOVE * parameter.prior.width:
        status = "prior-dominated"
    elif high - low > widest:
        return ParameterEstimate(value, None, interval, "undetermined")
    return ParameterEstimate(value, (parameter.physical(high) - parameter.physical(low)) / 2, interval, status)


def _with_limit(found: ParameterEstimate, estimate: Estimate, index: int) -> ParameterEstimate:
    problem = estimate.problem
    limit = limits.upper_limit(estimate, index, problem.options.confidence_level)
    at_zero = Profiler(problem, estimate.minima).scan((index,), np.zeros((1, 1)))[0]
    found = replace(
        found,
        upper_limit=None if limit is None else problem.parameters[index].physical(limit),
        sigma_from_zero=math.sqrt(max(at_zero - estimate.best.chi2, 0.0)),
    )
    return replace(found, status="undetermined") if found.compatible_with_zero and found.status == "measured" else found
