"""The result of one fit as the prior of another.

Such a prior stands for the earlier data, as a parabola around their minimum. That minimum depends on the physics: the
model, the family of spectra, and which of the parameters that all data share were floated. So when a new fit has other
physics, the earlier data are fitted again with it. The prior then follows the energy losses as a joint fit would.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.fitting.problem import priors as prior_forms
from fitkit.fitting.problem.modifiers import MODIFIERS
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import Parameter, spectrum_parameters
from fitkit.fitting.problem.priors import EarlierInputs, Prior, ResultPrior
from fitkit.models.floor import floor_of

if TYPE_CHECKING:
    from fitkit.fitting.problem.problem import Problem


def prior_from_fit(
    problem: Problem, x: Array, covariance: Array, chosen: Sequence[str] = (), caveats: Sequence[Caveat] = ()
) -> dict[Any, Any]:
    """Return a value of `priors` for the `chosen` parameters, from a minimum x and the covariance of its coordinates.

    By default it has the spectrum's free parameters, and the nuisances that other data may share, such as the
    energy losses. It takes the place of their own priors, which it holds.
    """
    free = {item.name: item for item in problem.parameters if item.free}
    for name in chosen:
        checks.one_of("free parameter", name, free)
    if not chosen and all(item.nuisance for item in free.values()):
        raise InputError("the earlier fit has no free parameter of the spectrum, so it gives no prior")
    shared = [name for name, item in free.items() if item.nuisance is None or item.nuisance.dataset is None]
    names = tuple(dict.fromkeys(chosen or shared))
    indices = [problem.index(name) for name in names]
    centres = [free[name].physical(x[index]) for name, index in zip(names, indices, strict=True)]
    prior = ResultPrior(centres, covariance[np.ix_(indices, indices)])
    prior.inputs = EarlierInputs(
        datasets=tuple(problem.datasets),
        set_names=tuple(term.name for term in problem.terms),
        used=tuple(term.used for term in problem.terms),
        options=problem.options,
        coordinates={item.name: value for item, value in zip(problem.parameters, x.tolist(), strict=True)},
        names=names,
        is_whole=not chosen,
        shared_errors={name: item.nuisance.error for name, item in free.items() if item.nuisance and name in names},
        caveats=tuple(caveats),
    )
    return {names: prior}


def with_prior_followed(options: FitOptions, make_problem: Callable[..., Problem]) -> FitOptions:
    """Return the options with the prior that the earlier data give under this fit's physics."""
    earlier = options.earlier
    if earlier is None:
        return options
    if earlier.options.model.air and not options.model.air:
        raise InputError(
            "the earlier fit has `air`, which changes the spectrum's meaning: add `full=True` or `air=True`"
        )
    if floor_of(earlier.options.model) is not None and floor_of(options.model) is None:
        raise InputError(
            'the earlier fit has a neutrino floor, which its deepest points need: add `free="neutrino_floor"`'
        )
    has_same_parameters = _has_same_parameters(earlier.options, options)
    if has_same_parameters and earlier.options.model == options.model:
        return options

    try:
        problem = make_problem(earlier.datasets, joint_options(options), masks=earlier.used, names=earlier.set_names)
        if problem.point_count < sum(used.sum() for used in earlier.used):
            raise RangeError(
                f"the {options.model.name} model does not reach all of them: use the earlier fit's `model`"
            )
    except RangeError as refusal:
        raise RangeError(f"the data behind the prior must be fitted with this fit's physics, and {refusal}") from None
    x = _minimum(problem, earlier)
    floated = [name for name in earlier.names if problem.floats(name)]
    if not (floated or (earlier.is_whole and problem.of_interest)):
        return dataclasses.replace(options.without((), priors_on=earlier.names), earlier=None)
    chosen = () if earlier.is_whole else floated
    stated = prior_from_fit(problem, x, _covariance(problem, x), chosen, earlier.caveats)
    followed = prior_forms.earlier_inputs(stated)
    if has_same_parameters:
        return dataclasses.replace(options, priors=_moved_priors(options, problem, x), earlier=followed)
    replaced = options.without((), priors_on=earlier.names).changed(priors=stated)
    inherited = options.inherited.union(prior_forms.names_in(stated))
    return dataclasses.replace(replaced, inherited=inherited, idle=options.idle, stated=options.stated)


def joint_options(options: FitOptions) -> FitOptions:
    """Return this fit's physics with the earlier fit's priors, and with what that said of its own sets' nuisances."""
    assert options.earlier is not None
    before = options.earlier.options
    physics = {item.name for item in (*_shared_parameters(options), *_shared_parameters(before))}
    physics.update(item.name for item in options.spectrum.parameters)
    own = before.without(physics)
    not_in_result = {name: prior for name, prior in options.priors.items() if name not in options.earlier.names}
    joint = dataclasses.replace(
        options,
        priors={**before.priors, **{name: prior for name, prior in not_in_result.items() if name in physics}},
        correlations=before.correlations,
        values={**own.values, **{name: value for name, value in options.values.items() if name in physics}},
        fix=(*own.fix, *(name for name in options.fix if name in physics)),
        free=(*own.free, *(name for name in options.free if name in physics)),
        earlier=before.earlier,
        systematics=before.systematics or options.systematics,
        altitude_m=None,  # the earlier sets have theirs already
    )
    return dataclasses.replace(joint, inherited=frozenset(joint.names))


def _shared_parameters(options: FitOptions) -> list[Parameter]:
    """Those that act on any data."""
    parameters = spectrum_parameters(options)
    for kind in MODIFIERS:
        modifier = kind.of_fit(options)
        if modifier is not None:
            parameters += modifier.parameters
    return parameters


def _has_same_parameters(before: FitOptions, now: FitOptions) -> bool:
    """Whether the earlier parabola spans this fit's shared parameters. It does if the new fit only fixes more."""
    if type(before.spectrum) is not type(now.spectrum) or list(before.spectrum.values) != list(now.spectrum.values):
        return False
    if before.spectrum.with_values(list(now.spectrum.values.values())) != now.spectrum:
        return False
    old, new = _shared_parameters(before), _shared_parameters(now)
    if [item.name for item in old] != [item.name for item in new]:
        return False
    for first, second in zip(old, new, strict=True):
        if first.nuisance and second.nuisance and first.nuisance.error != second.nuisance.error:
            return False
        if not first.free and (second.free or first.start != second.start):
            return False
    return True


def _moved_priors(options: FitOptions, problem: Problem, x: Array) -> dict[str, Prior]:
    """Each centre moves as the earlier minimum does. So a prior that a toy has drawn anew follows the physics too."""
    assert options.earlier is not None
    priors = dict(options.priors)
    for name in options.earlier.names:
        if name in priors and problem.floats(name):
            index = problem.index(name)
            parameter = problem.parameters[index]
            move = x[index] - options.earlier.coordinates[name]
            centre = parameter.physical(parameter.coordinate(priors[name].centre) + move)
            priors[name] = Prior(centre, priors[name].width)
    return priors


def _minimum(problem: Problem, earlier: EarlierInputs) -> Array:
    """The minimum that lies downhill from the earlier one."""
    from scipy.optimize import least_squares  # it is slow to load

    free, x = problem.free, problem.start.copy()
    for index in free:
        x[index] = earlier.coordinates.get(problem.parameters[index].name, x[index])
    x = np.clip(x, problem.low, problem.high)

    def placed(values: Array) -> Array:
        x[free] = values
        return x

    found = least_squares(
        lambda values: problem.residuals(placed(values)),
        x[free],
        lambda values: problem.linearise(placed(values))[1][free].T,
        bounds=(problem.low[free], problem.high[free]),
        x_scale=problem.steps[free],
        ftol=1e-10,
    )
    if not found.success:
        raise InputError("the data behind the prior give no minimum with this fit's physics: fit all the data together")
    return placed(found.x)


def _covariance(problem: Problem, x: Array) -> Array:
    free = np.ix_(problem.free, problem.free)
    jacobian = problem.linearise(x)[1]
    scale = np.outer(problem.steps, problem.steps)[free]
    covariance = np.zeros((len(x), len(x)))
    try:
        covariance[free] = scale * np.linalg.inv((jacobian @ jacobian.T)[free] * scale)
    except np.linalg.LinAlgError:
        raise InputError(
            "the data behind the prior do not determine this fit's free parameters: fit all the data together"
        ) from None
    return covariance
