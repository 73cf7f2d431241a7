"""The warnings and notes that a fit's own numbers call for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fitkit.caveats import Caveat
from fitkit.fitting.results import bundles
from fitkit.fitting.results.messages import idle_warnings
from fitkit.fitting.results.self_calibration import self_calibration_warnings
from fitkit.fitting.search.curvature import at_limit
from fitkit.models.validity import USE_TRANSPORT
from fitkit.text import listed

if TYPE_CHECKING:
    from fitkit.fitting.results.record import FitRecord

_LARGE_PULL = 3.0
_MOST_NAMED = 3  # datasets in one sentence
# Errors above these hide the formula's wiggles of 2-3%.
_FEELS_FORMULA_SLOPE = 0.04
_FEELS_FORMULA_NORMALISATION = 0.2


def fit_warnings(record: FitRecord) -> list[Caveat]:
    """Return the warnings on the fit itself, the gravest first."""
    return [
        *_on_goodness(record),
        *_on_parameters(record),
        *bundles.warnings(record),
        *self_calibration_warnings(record),
        *_on_minimum(record),
        *idle_warnings(record.problem),
    ]


def conditions(record: FitRecord) -> list[str]:
    """Return the conditions under which the numbers hold."""
    problem, messages = record.problem, []
    measured = [name for name, item in record.parameters.items() if item.status == "measured"]
    given = _given(record)
    if measured and given:
        messages.append(f"These results rest on {', and on '.join(given)}.")
    if record.estimate.intervals is None:
        messages.append("The intervals are parabolic: no profile was run.")
    messages += bundles.notes(record)
    messages += _on_missing_nuisances(record)
    held = [item.name for item in problem.parameters if item.nuisance and not (item.free or item.of_interest)]
    if held:
        messages.append(f"The errors take no account of the fixed {listed(held)}.")
    limited = [name for name, item in record.parameters.items() if item.compatible_with_zero and item.upper_limit]
    if limited and any(error.source == "energy losses" for error in record.errors_left_out):
        remedy = '`loss_error="standard"`'
        if record.model_name != "transport":
            remedy = f'`model="transport"` with {remedy}'
        messages.append(f"The limit on {listed(limited)} assumes exact energy losses: {remedy} floats them.")
    return messages


def _given(record: FitRecord) -> list[str]:
    """What the fit took from outside its data: an earlier fit, priors and fixed values."""
    given, earlier = [], record.options.earlier
    constrained = [name for name in record.parameters if name in record.pulls]
    if earlier:
        sets = earlier.set_names
        given.append(f"the earlier fit of {listed(sets) if len(sets) <= _MOST_NAMED else f'{len(sets)} datasets'}")
        constrained = [name for name in constrained if name not in earlier.names]
    if constrained:
        given.append(f"the {'priors' if len(constrained) > 1 else 'prior'} on {listed(constrained)}")
    fixed = [name for name, item in record.parameters.items() if item.status == "fixed"]
    if fixed:
        given.append(f"the fixed {'values' if len(fixed) > 1 else 'value'} of {listed(fixed)}")
    return given


def _on_missing_nuisances(record: FitRecord) -> list[str]:
    if not record.options.systematics:
        return ["The systematic errors are turned off."]
    missing = {}
    # A labelled error or a covariance may hold the normalisation.
    if not any(data.norm_error or data.correlated_errors or data.covariance is not None for data in record.datasets):
        missing["the normalisation"] = "`norm_error`"
    deep = [data for data in record.datasets if not data.at_sea_level]
    if deep and not any(data.depth_error for data in deep):
        missing["the depth"] = "`depth_error`"
    if "norm" in record.options.free:
        missing.pop("the normalisation", None)
    if "depth" in record.options.free:
        missing.pop("the depth", None)
    if not missing:
        return []
    return [f"No error of {' or '.join(missing)} is included: give {' and '.join(missing.values())}."]


def _on_goodness(record: FitRecord) -> Iterator[Caveat]:
    problem = record.problem
    if not record.valid:
        short = "the fit did not converge, so do not use these numbers"
        yield Caveat("convergence", f"{short}: fix parameters, or add priors", short)
    floating = sum(problem.parameters[index].prior is None for index in problem.of_interest)
    if problem.point_count < floating:
        short = f"there are fewer points ({problem.point_count}) than free parameters without a prior ({floating})"
        text = f"{short}, so the data alone cannot determine them: add points, or fix parameters"
        yield Caveat("undetermined", text, f"{short}: add points, or fix parameters")
    if record.poor:
        short = (
            f"the fit is poor: chi2 = {record.chi2:.1f} for {record.ndof} degrees of freedom (p = {record.p_value:.2g})"
        )
        text = f"{short}. The model or the data's errors are wrong, and the intervals, which are not rescaled, "
        text += "are too narrow"
        if record.scale_factor:
            text += f": the PDG's scale factor is {record.scale_factor:.2f}"
        yield Caveat("poor fit", text, short)
    if record.tension and record.sets_disagree:
        tension = record.tension
        short = (
            f"the datasets disagree: their tension is {tension.sigma:.1f} sigma (p = {tension.p_value:.2g}), "
            f"and {tension.worst} is farthest from the rest"
        )
        yield Caveat("tension", f"{short}. The joint values are a compromise between them", short)


def _on_parameters(record: FitRecord) -> Iterator[Caveat]:
    limited = {name: item.upper_limit for name, item in record.parameters.items() if item.compatible_with_zero}
    level = f"{100 * record.confidence_level:g}% confidence"
    for name, limit in limited.items():
        if limit is None:
            text = f"the data do not determine {name}: it is compatible with zero, and has no upper limit at {level}"
            yield Caveat("undetermined", text)
        else:
            text = f"{name} is compatible with zero: quote its upper limit, {name} < {limit:.3g} at {level}"
            yield Caveat("upper limit", text)
    undetermined = [name for name, item in record.parameters.items() if item.status == "undetermined"]
    lost = [name for name in undetermined if name not in limited]
    of_site = [name for name in lost if _is_lost_in_spectrum(record, name)]
    if of_site:
        remedy = 'hold that with `prior_from="world"`, or fix it'
        yield Caveat("undetermined", f"the data cannot tell {listed(of_site)} from the spectrum: {remedy}")
    lost = [name for name in lost if name not in of_site]
    if lost:
        text = f"the data do not determine {', '.join(lost)}: quote only the bounds that the intervals give"
        yield Caveat("undetermined", text)
    if _feels_formula(record):
        shifts = record.shifts_with_transport or {}
        biased = [name for name, shift in shifts.items() if abs(shift) > (record.parameters[name].error or 0)]
        if biased:
            text = f"the formula biases {listed(biased)} by more than the error: {USE_TRANSPORT}"
            yield Caveat("formula bias", text)
    strained = [f"{name} by {item.pull:+.1f}" for name, item in record.pulls.items() if abs(item.pull) > _LARGE_PULL]
    if strained:
        fact = f"the fit pulls {', '.join(strained)} sigma"
        yield Caveat(
            "pulls", f"{fact}: that prior or systematic error is too narrow", f"{fact}: that error is too small"
        )


def _on_minimum(record: FitRecord) -> Iterator[Caveat]:
    stuck = [item.name for item in at_limit(record.problem, record.best)]
    if stuck:
        text = f"{', '.join(stuck)} ended at a limit, where no parabolic error holds"
        at_zero = all(name in record.parameters and record.parameters[name].compatible_with_zero for name in stuck)
        yield Caveat("upper limit" if at_zero else "errors", text)
    elif not record.hessian_holds:
        short = "chi2 is not a parabola at its minimum, so the covariance is forced from first derivatives"
        if record.estimate.intervals is None:
            yield Caveat("errors", f"{short}; fit again with `profile=True`")
        else:
            yield Caveat("errors", f"{short}; the intervals do not use it", short)
    if record.other_minima:
        short = f"chi2 has other minima, the next at {record.other_minima[0].chi2:.1f} against {record.chi2:.1f}"
        text = f"{short}: a single run of a minimiser may stop there and report small errors"
        yield Caveat("other minima", text, short)


def _is_lost_in_spectrum(record: FitRecord, name: str) -> bool:
    """Whether this is a set's own quantity, such as its depth, beside a spectrum that floats with no prior."""
    problem = record.problem
    scale = problem.parameters[problem.index(name)].nuisance
    if scale is None or scale.dataset is None:
        return False
    return any(problem.parameters[index].prior is None for index in problem.main_indices)


def _feels_formula(record: FitRecord) -> bool:
    """Whether the fit is so precise that the formula's bias could exceed an error. It saves a transport solution."""
    for name, item in record.parameters.items():
        if item.status == "measured" and item.error is not None:
            if name == record.slope and item.error < _FEELS_FORMULA_SLOPE:
                return True
            if name == record.normalisation and item.error < _FEELS_FORMULA_NORMALISATION * item.value:
                return True
    return False
