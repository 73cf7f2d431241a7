"""What must be said of a fit whose prior is an earlier result.

That prior is a parabola, and the earlier chi2 need not be one. The earlier data are at hand, so the joint fit is run as
a check.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fitkit.caveats import Caveat
from fitkit.errors import InputError
from fitkit.fitting.problem.earlier_fit import joint_options
from fitkit.fitting.problem.modifiers import MODIFIERS
from fitkit.fitting.problem.modifiers.modifier import of_one_set
from fitkit.fitting.problem.priors import EarlierInputs
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.fitting.results.messages import data_warnings
from fitkit.fitting.results.status import measured_names, parameter_estimates
from fitkit.fitting.search.estimate import estimate
from fitkit.text import listed

if TYPE_CHECKING:
    from fitkit.fitting.results.record import FitRecord

_FAULTS = ("poor fit", "tension", "surface range")
_LARGEST_ERROR_RATIO = 1.2
_LARGEST_SHIFT = 0.3  # in errors


def caveats_to_carry(record: FitRecord) -> list[Caveat]:
    """Return those warnings of a fit that hold for whatever rests on it."""
    inherited = record.options.earlier.caveats if record.options.earlier else ()
    own = [caveat for caveat in record.warnings if caveat not in inherited]
    faults = [Caveat("errors", caveat.text, caveat.short) for caveat in own if caveat.topic in _FAULTS]
    # A word on the whole fit's provenance stands for those on its sets.
    origins = [caveat for caveat in own if caveat.topic == "provenance"]
    of_sets = data_warnings(record.problem)
    origins = [caveat for caveat in origins if caveat not in of_sets] or origins
    return [*inherited, *(caveat.about("behind the prior") for caveat in (*faults, *origins))]


def prior_warnings(record: FitRecord) -> list[Caveat]:
    """Return the earlier fit's caveats, and say where the joint fit would give something else."""
    earlier = record.options.earlier
    if earlier is None:
        return []
    return [*_against_joint_fit(record, earlier), *earlier.caveats]


def _against_joint_fit(record: FitRecord, earlier: EarlierInputs) -> list[Caveat]:
    if not _is_untouched(record.problem, earlier):
        return []
    try:
        joint = parameter_estimates(estimate(_joint_problem(record.problem, earlier)))
    except InputError as refusal:
        return [Caveat("errors", f"the prior could not be checked against the joint fit: {refusal}")]
    differing = []
    for name in measured_names(record.problem, record.parameters):
        if name in joint and _differ(record.parameters[name], joint[name]):
            differing.append(_as_text(name, joint[name]))
    if not differing:
        return []
    short = f"the prior does not stand for the earlier data, with which a joint fit gives {listed(differing)}"
    return [Caveat("errors", f"{short}: fit all the data together")]


def _is_untouched(problem: Problem, earlier: EarlierInputs) -> bool:
    """A part of a result, or a prior that was moved since, stands for no joint fit."""
    if not earlier.is_whole:
        return False
    for item in problem.parameters:
        if item.free and item.name in earlier.names:
            prior = problem.options.priors.get(item.name)
            if prior is None or not math.isclose(
                item.coordinate(prior.centre), earlier.coordinates[item.name], abs_tol=1e-6
            ):
                return False
    return True


def _joint_problem(problem: Problem, earlier: EarlierInputs) -> Problem:
    """The new sets keep what this fit says of their nuisances, and the earlier sets what theirs said."""
    own_names = [term.name for term in problem.terms]
    names = [f"{name} (earlier)" if name in own_names else name for name in earlier.set_names]
    now = problem.options.without((), priors_on=earlier.names)
    before = joint_options(problem.options)
    options = dataclasses.replace(
        before,
        priors={**now.priors, **before.priors},
        values={**before.values, **now.values},
        fix=(*before.fix, *now.fix),
        free=(*_spelled_out(before.free, names), *_spelled_out(now.free, own_names)),
        profile=now.profile,
    )
    options = dataclasses.replace(options, inherited=frozenset(options.names))
    masks = [*earlier.used, *(term.used for term in problem.terms)]
    return Problem([*earlier.datasets, *problem.datasets], options, masks=masks, names=[*names, *own_names])


def _spelled_out(free: Sequence[str], set_names: Sequence[str]) -> list[str]:
    """`free="depth"` means the depth of each set, and must stay with the sets that it was meant for."""
    quantities = {kind.quantity for kind in MODIFIERS}.intersection(free)
    others = [name for name in free if name not in quantities]
    return [*others, *(of_one_set(quantity, name) for quantity in quantities for name in set_names)]


def _differ(own: ParameterEstimate, joint: ParameterEstimate) -> bool:
    if own.error is None or joint.error is None:
        return True
    ratio = max(own.error / joint.error, joint.error / own.error)
    return ratio > _LARGEST_ERROR_RATIO or abs(own.value - joint.value) > _LARGEST_SHIFT * joint.error


def _as_text(name: str, found: ParameterEstimate) -> str:
    if found.error is None:
        return f"no value of {name}"
    return f"{name} = {found.value:.4g} +- {found.error:.2g}"
