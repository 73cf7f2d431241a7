"""One repetition of an experiment: its data, and the measurements behind its priors and nuisances."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.fitting.problem.likelihood import likelihood_of
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.problem.priors import CorrelatedPrior, Prior, default_priors
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.problem.term import Term


def draw_toy(
    problem: Problem, true_values: Mapping[str, float], random: np.random.Generator
) -> tuple[list[Dataset], dict[Any, Any]]:
    """Return data drawn around the values of the problem's datasets, and the `priors` with which to fit them.

    The centre of each prior is drawn around its true value. That is 0 for a nuisance and the start value for a
    parameter of the spectrum, unless `true_values` has it.
    """
    datasets = _drawn_datasets(problem, random)
    truth = np.array([_true_coordinate(item, true_values) for item in problem.parameters])
    priors: dict[Any, Any] = dict.fromkeys(default_priors(problem.options.spectrum))
    correlated = {index for indices, _ in problem.penalty.groups for index in indices}
    for index, item in enumerate(problem.parameters):
        if item.prior and index not in correlated:
            priors[item.name] = Prior(item.physical(random.normal(truth[index], item.prior.width)), item.prior.width)
    for indices, covariance in problem.penalty.groups:
        members = [problem.parameters[index] for index in indices]
        drawn = truth[indices] + np.linalg.cholesky(covariance) @ random.standard_normal(len(indices))
        centres = [item.physical(centre) for item, centre in zip(members, drawn, strict=True)]
        names = tuple(item.name for item in members)
        priors = {key: prior for key, prior in priors.items() if key not in names}
        if names:
            priors[names] = CorrelatedPrior(centres, covariance)
    return datasets, priors


def _true_coordinate(parameter: Parameter, true_values: Mapping[str, float]) -> float:
    if parameter.name in true_values:
        return parameter.coordinate(true_values[parameter.name])
    if parameter.nuisance:
        return parameter.neutral
    return parameter.start


def _drawn_datasets(problem: Problem, random: np.random.Generator) -> list[Dataset]:
    terms, shared = problem.terms, problem.shared_simulation
    values = [_drawn(term, problem.options.systematics, random) for term in terms]
    if shared is not None:
        signal = np.concatenate([_signal(term.dataset)[term.used] for term in terms])
        points = np.concatenate([value[term.used] for term, value in zip(terms, values, strict=True)])
        points[shared.rows] = shared.draw(signal[shared.rows], random)
        for term, value in zip(terms, values, strict=True):
            value[term.used] = points[term.rows]
    return [term.dataset.replace(value=value) for term, value in zip(terms, values, strict=True)]


def _signal(dataset: Dataset) -> Array:
    return dataset.value if dataset.background is None else np.maximum(dataset.value - dataset.background, 0)


def _drawn(term: Term, systematics: bool, random: np.random.Generator) -> Array:
    """Points that the fit leaves out are drawn too, but with no simulation error, which is not known there."""
    dataset = term.dataset
    signal = _signal(dataset)
    if term.used.all():
        return term.likelihood.draw(signal, random)
    simulation_error = np.zeros(len(dataset))
    if term.projection.simulation_error is not None:
        simulation_error[term.projection.used] = term.projection.simulation_error
    likelihood = likelihood_of(dataset, np.ones(len(dataset), bool), systematics, simulation_error)
    return likelihood.draw(signal, random)
