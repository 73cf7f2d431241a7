"""The warnings and notes of a fit, in plain words."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fitkit.errors import RangeError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.status import at_limit
from fitkit.fitting.search.estimate import Estimate
from fitkit.models.validity import USE_TRANSPORT
from fitkit.physics.spectrum.five_parameter import Spectrum

POOR_P_VALUE = 0.01
_LARGE_PULL = 3.0
_LEAST_ROOM = 2.0


def grouped(named_messages: Iterable[tuple[str, str]]) -> list[str]:
    """Return each message once, after the names of all the datasets that it is about."""
    names: dict[str, list[str]] = {}
    for name, message in named_messages:
        names.setdefault(message, []).append(name)
    return [f"{', '.join(dict.fromkeys(owners))}: {message}" for message, owners in names.items()]


def data_warnings(problem: Problem) -> list[str]:
    """Return each dataset's first assumption. For bundled points it says that they are not the collaboration's."""
    return grouped((term.name, line) for term in problem.terms for line in term.dataset.assumptions[:1])


def range_warnings(problem: Problem, spectrum: Spectrum) -> list[str]:
    """Return what the data and the model have to say. Refuse what is out of range for the start values too."""
    named = []
    for term in problem.terms:
        try:
            warnings = term.projection.predictor.warnings(spectrum)
        except RangeError as refusal:
            try:
                term.projection.predictor.warnings(problem.options.spectrum)
            except RangeError:
                raise RangeError(f"{term.name}: {refusal}") from None
            warnings = [f"the model does not hold for the fitted spectrum, so do not use this result: {refusal}"]
        named += [(term.name, message) for message in (*term.projection.warnings, *warnings)]
    return grouped(named)


def fit_warnings(estimate: Estimate, document: Mapping[str, Any], hessian_holds: bool) -> list[str]:
    """Return the warnings on the fit itself."""
    problem, messages = estimate.problem, []
    if not estimate.valid:
        messages.append("the fit did not converge, so do not use these numbers: fix parameters, or add priors")
    floating = int((problem.free < problem.spectrum_size).sum())
    if problem.point_count < floating:
        messages.append(
            f"there are fewer points ({problem.point_count}) than free parameters ({floating}), so the data alone "
            "cannot determine them: add points, or fix parameters"
        )
    if document["p_value"] is not None and document["p_value"] < POOR_P_VALUE:
        messages.append(
            f"the fit is poor: chi2 = {document['chi2']:.1f} for {problem.ndof} degrees of freedom (p = "
            f"{document['p_value']:.2g}). The model or the data's errors are wrong, and the intervals, which are "
            "not rescaled, are too narrow"
        )
    tension = document["tension"]
    if tension and tension["p_value"] < POOR_P_VALUE:
        worst = max(tension["datasets"], key=lambda name: tension["datasets"][name]["delta_chi2"])
        messages.append(
            f"the datasets disagree: their tension is {tension['sigma']:.1f} sigma (p = {tension['p_value']:.2g}), "
            f"and {worst} is farthest from the rest. The joint values are a compromise between them"
        )
    if lost := [name for name, item in document["parameters"].items() if item["status"] == "undetermined"]:
        messages.append(f"the data do not determine {', '.join(lost)}: quote only the bounds that the intervals give")
    shifts = document["shifts_with_transport"] or {}
    if biased := [name for name, shift in shifts.items() if abs(shift) > document["parameters"][name]["error"]]:
        messages.append(f"the formula biases {_listed(biased)} by more than the error: {USE_TRANSPORT}")
    if stuck := at_limit(estimate):
        messages.append(f"{', '.join(item.name for item in stuck)} ended at a limit, where no parabolic error holds")
    if not hessian_holds:
        messages.append(
            "chi2 is not a parabola at its minimum, so the covariance is forced from first derivatives; "
            + ("the intervals do not use it" if estimate.intervals is not None else "fit again with profiles")
        )
    if others := document["other_minima"]:
        messages.append(
            f"chi2 has other minima, the next at {others[0]['chi2']:.1f} against {document['chi2']:.1f}: a single "
            "run of a minimiser may stop there and report small errors"
        )
    if strained := [
        f"{name} by {item['pull']:+.1f}" for name, item in document["pulls"].items() if abs(item["pull"]) > _LARGE_PULL
    ]:
        messages.append(f"the fit pulls {', '.join(strained)} sigma: that prior or systematic error is too narrow")
    return messages + _depth_scale_warnings(estimate) + _common_error_warnings(estimate)


def notes(estimate: Estimate, document: Mapping[str, Any]) -> list[str]:
    """Return the conditions under which the numbers hold."""
    problem, messages = estimate.problem, []
    statuses = {name: item["status"] for name, item in document["parameters"].items()}
    measured = _listed(name for name, status in statuses.items() if status == "measured")
    verb = "are" if " and " in measured else "is"
    given = []
    if constrained := [item.name for item in problem.parameters[: problem.spectrum_size] if item.prior]:
        given.append(f"the priors on {_listed(constrained)}")
    if fixed := [name for name, status in statuses.items() if status == "fixed"]:
        given.append(f"the fixed values of {_listed(fixed)}")
    if measured and given:
        messages.append(f"{measured} {verb} measured given {', and '.join(given)}.")
    if estimate.intervals is None:
        messages.append("The intervals are parabolic: no profile was run.")
    if problem.spectrum_size == len(problem.parameters):
        messages.append("The fit has no systematic errors as nuisances.")
    if shifts := document["shifts_with_transport"]:
        moves = _listed(f"{name} by {shift:+.2g}" for name, shift in shifts.items())
        messages.append(f"The errors leave out that of the formula itself: exact transport moves {moves}.")
    elif problem.options.model.exact() and not all(data.at_sea_level for data in problem.datasets):
        messages.append("The errors leave out that of the formula itself; `fitkit crosscheck` measures it.")
    return messages


def _listed(names: Iterable[str]) -> str:
    *first, last = list(names) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _depth_scale_warnings(estimate: Estimate) -> list[str]:
    """Warn where a depth nuisance meets the end of the model."""
    problem, x, messages = estimate.problem, estimate.best.x, []
    for term in problem.terms:
        if (index := term.depth_index) is None:
            continue
        lowest, highest = term.projection.log_depth_room
        if not lowest - 1e-3 <= problem.shifts(term, x).depth <= highest + 1e-3:
            messages.append(f"{term.name}: the model is extrapolated past its range at the fitted depth scale")
        if (room := min(x[index] - problem.low[index], problem.high[index] - x[index])) < _LEAST_ROOM:
            messages.append(
                f"{term.name}: the model ends {room:.1f} sigma from the fitted depth scale, which cuts the intervals "
                "short, so do not quote them: drop the points at the end of its range, or use a wider model"
            )
    return messages


def _common_error_warnings(estimate: Estimate) -> list[str]:
    """Warn where a covariance holds a normalisation error that biases the fit by over half an error."""
    messages = []
    for term in estimate.problem.terms:
        bars = term.dataset.error_low
        if term.dataset.covariance is None or bars is None or not term.likelihood.value.any():
            continue
        value = term.likelihood.value
        overall = 1 / np.linalg.norm(term.likelihood.residuals(0 * value))
        if_independent = 1 / np.linalg.norm(value / bars[term.used])
        chi2 = np.sum(estimate.best.residuals[term.rows] ** 2)
        if overall > 1.5 * if_independent and chi2 * overall > 0.5:
            messages.append(
                f"{term.name}: the covariance holds a common error of about {overall:.0%}. If that was scaled by the "
                "data it pulls the fit low: take it out of the matrix and give it as --norm-error"
            )
    return messages
