"""Pseudo-experiments: a layout, a truth, and a way to draw data from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.curved_earth import curved_unless_stated
from fitkit.fitting.problem.datasets import Data, as_datasets
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.problem.pseudo_data import draw_toy
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.search.estimate import estimate
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import get_model
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import Spectrum
from fitkit.physics.spectrum.registry import SpectrumLike, get_spectrum
from fitkit.studies.analysis import opened
from fitkit.studies.expected import expected_data
from fitkit.text import renamed_keyword


class Toy(NamedTuple):
    """One pseudo-experiment. Fit it as `fitkit.fit(toy.data, priors=toy.priors)`, with the options that made it."""

    data: list[Dataset]
    priors: dict[Any, Any]


@dataclass(frozen=True, eq=False)
class ToyPlan:
    """The fit of the expected data, and the spectrum that made them.

    `prior_centres` are the values around which the priors are drawn. Where the fit's family holds the truth,
    they are its `own_values`. Otherwise that is None, and the priors stay around their stated centres.
    """

    problem: Problem
    truth: SeaLevelSpectrum
    own_values: Mapping[str, float] | None

    @property
    def prior_centres(self) -> dict[str, float]:
        spectrum = [item for item in self.problem.parameters if item.nuisance is None]
        stated = {item.name: item.physical(item.prior.centre) for item in spectrum if item.prior}
        return {**stated, **(self.own_values or {})}

    @property
    def _true_nuisances(self) -> dict[str, float]:
        """No nuisance acts on the expected data."""
        return {item.name: item.physical(item.neutral) for item in self.problem.parameters if item.nuisance}

    def true_values(self) -> Mapping[str, float]:
        """Return what the fits should find: the truth's own values, or else those that describe it best."""
        if self.own_values is not None:
            return {**self.own_values, **self._true_nuisances}
        best = FitRecord(estimate(self.forecast()))
        if not best.valid:
            raise InputError("the fit of the expected data does not converge: choose a `spectrum` nearer to `truth`")
        return best.values

    def forecast(self) -> Problem:
        """Return the fit of the expected data, with each prior where toys have it on average."""
        options = self.problem.options
        centred = options.moved_priors(centres={**self.prior_centres, **self._true_nuisances})
        return self.problem.with_data(self.problem.datasets, options.changed(priors=centred))

    def toy(self, seed: int, number: int) -> Toy:
        """Return one toy. It has a generator of its own, so it does not depend on any other."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
        data, priors = draw_toy(self.problem, self.prior_centres, random)
        if self.own_values is None:
            # Such a truth has bends of its own. To draw their centres around zero would count the shape's error twice.
            priors = {key: prior for key, prior in priors.items() if key not in MODE_NAMES}
        return Toy(data, priors)

    def fitted(self, seed: int, number: int) -> FitRecord:
        """Return the fit of one toy."""
        toy = self.toy(seed, number)
        options = self.problem.options.changed(priors=toy.priors)
        return FitRecord(estimate(self.problem.with_data(toy.data, options)))


def plan_toys(
    data: Data, truth: SpectrumLike | None, true_model: str | FluxModel | None, keywords: FitKeywords
) -> ToyPlan:
    """Return the plan for a layout. A five-parameter truth is also where the fit starts, unless it has a `spectrum`."""
    data, keywords = opened(data, keywords)
    true = None
    if truth is not None:
        with _naming("spectrum", "truth"):
            true = get_spectrum(truth)
    if isinstance(true, Spectrum) and "spectrum_file" not in keywords:
        keywords = {"spectrum": true, **keywords}
    options = FitOptions.parse(**keywords)
    datasets = as_datasets(data, options.altitude_m)
    if options.full:
        datasets = curved_unless_stated(datasets)
    if true is None:
        true = options.spectrum
    if true_model is None:
        expected = expected_data(datasets, true, options.model)
    else:
        with _naming("model", "true_model"):
            carrier = get_model(true_model, air=options.model.air if isinstance(true_model, str) else None)
            expected = expected_data(datasets, true, carrier)
    return ToyPlan(Problem(expected, options), true, _values_in_family(true, options.spectrum))


@contextmanager
def _naming(of_the_fit: str, of_the_truth: str) -> Iterator[None]:
    """Make a refusal name the truth's keyword, since changing the fit's would not help."""
    try:
        yield
    except InputError as error:
        raise type(error)(renamed_keyword(str(error), of_the_fit, of_the_truth)) from None


def _values_in_family(truth: SeaLevelSpectrum, start: SeaLevelSpectrum) -> Mapping[str, float] | None:
    """The values with which the fit's spectrum is the truth, if there are any."""
    if truth.values.keys() != start.values.keys():
        return None
    return truth.values if start.replace(**truth.values) == truth else None
