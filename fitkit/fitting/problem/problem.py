"""Datasets, priors and nuisances as one least-squares problem with an exact Jacobian."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.datasets import as_datasets, refuse_reuse, unique_names
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import NuisanceScale, Parameter, nuisance_parameter, spectrum_parameters
from fitkit.fitting.problem.penalty import Penalty
from fitkit.fitting.problem.priors import EarlierInputs
from fitkit.fitting.problem.term import Term
from fitkit.models.protocol import NOMINAL, Shifts
from fitkit.observables.projection import Projection
from fitkit.observables.templates import with_smooth_templates
from fitkit.physics.spectrum.family import SeaLevelSpectrum

MAX_PARAMETERS = 500
_LEAST_SIGNAL = 1e-200
_HESSIAN_STEP = 1e-6


class Problem:
    """chi2(x) = |residuals(x)|^2, where x has every coordinate, fixed ones too: first the spectrum's, then nuisances.

    Nuisances multiply the model, never the data's errors, so they do not pull the fit low (D'Agostini, 1994).

    Parameters
    ----------
    projections
        Those of another problem with the same layout and model, to save making them again.
    masks
        For each dataset, the points that may be used.
    apart
        The datasets that get a normalisation and a slope of their own, to measure tension.
    """

    def __init__(
        self,
        datasets: Sequence[Dataset],
        options: FitOptions,
        projections: Sequence[Projection] | None = None,
        masks: Sequence[Mask] | None = None,
        apart: Sequence[int] = (),
        names: Sequence[str] | None = None,
    ) -> None:
        self.datasets = list(datasets) if options.altitude_m is None else as_datasets(datasets, options.altitude_m)
        self.projections = projections or [Projection(dataset, options.model) for dataset in self.datasets]
        self.parameters = spectrum_parameters(options)
        self.spectrum_size = len(self.parameters)
        self._places = {item.name: index for index, item in enumerate(self.parameters)}
        self._spectrum_names = tuple(self._places)
        self._logs = [item.is_log for item in self.parameters]
        self.normalisation = self._places.get(options.spectrum.normalisation or "")
        self.slope = self._places.get(options.spectrum.slope or "")
        shape = None if self.slope is None or self.parameters[self.slope].free else options.spectrum
        pairs = zip(self.datasets, self.projections, strict=True)
        self.datasets = [with_smooth_templates(dataset, projection, shape) for dataset, projection in pairs]
        self._add_losses(options)
        self.terms: list[Term] = []
        self.point_count = 0
        for place, name in enumerate(names or unique_names(self.datasets)):
            mask = None if masks is None else masks[place]
            term = Term(name, self.datasets[place], self.projections[place], mask, self.point_count, options, self._add)
            if place in apart:
                self._set_apart(term)
            self.terms.append(term)
            self.point_count = term.rows.stop
        self.options = self._checked(options)
        if options.earlier:
            self._require_compatible(options.earlier)

        self.penalty = Penalty(self.parameters, self.options)
        self.parameters, self.prior_indices = self.penalty.parameters, self.penalty.indices
        self.start, self.low, self.high, self.steps = (
            np.array([(item.start, item.low, item.high, item.step) for item in self.parameters]).reshape(-1, 4).T
        )
        self.free = np.array([index for index, item in enumerate(self.parameters) if item.free], dtype=int)
        self.size = self.point_count + len(self.prior_indices)
        self.ndof = self.size - len(self.free)

    @property
    def main_indices(self) -> list[int]:
        """The free ones of the normalisation and the slope, or all the free ones of a spectrum that names neither."""
        named = [index for index in (self.normalisation, self.slope) if index is not None]
        return [index for index in named or range(self.spectrum_size) if self.parameters[index].free]

    def index(self, name: str) -> int:
        """Return the place of a parameter among the coordinates."""
        if name not in self._places:
            raise InputError(f"unknown parameter {name!r}: choose from {', '.join(self._places)}")
        return self._places[name]

    def with_data(self, datasets: Sequence[Dataset], options: FitOptions | None = None) -> Problem:
        """Return the problem of other values in the same layout, with the same model."""
        return Problem(datasets, options or self.options, self.projections, [term.used for term in self.terms])

    def only(self, places: Sequence[int]) -> Problem:
        """Return the problem of some of the datasets alone."""
        terms = [self.terms[place] for place in places]
        return Problem(
            [term.dataset for term in terms],
            self.options.changed(),
            [term.projection for term in terms],
            [term.used for term in terms],
            names=[term.name for term in terms],
        )

    def carried(self, other: Problem, x: Array) -> Array:
        """Return the start of this problem, with each free coordinate that `other` has too taken from its x."""
        start = self.start.copy()
        for index in self.free:
            if (place := other._places.get(self.parameters[index].name)) is not None:
                start[index] = x[place]
        for term in self.terms:
            for shared, own in term.own_indices.items():
                start[own] = start[shared]
        return start

    def spectrum(self, x: Array) -> SeaLevelSpectrum:
        """Return the sea-level spectrum at these coordinates."""
        values = [math.exp(value) if is_log else value for is_log, value in zip(self._logs, x.tolist(), strict=False)]
        return self.options.spectrum.with_values(values)

    def shifts(self, term: Term | None, x: Array) -> Shifts:
        """Return the scales of the energy losses at these coordinates, and that of one dataset's depth."""
        depth = 0.0 if term is None or term.depth_index is None else x[term.depth_index] * term.dataset.depth_error
        if not self.loss_indices:
            return Shifts(depth) if depth else NOMINAL
        return Shifts(depth, tuple(x[self.loss_indices] * self.loss_errors))

    def signal(self, term: Term, x: Array) -> Array:
        """Return the model at the used points of one dataset, with its nuisances but without the background."""
        signal = term.projection.signal(self._spectrum_of(term, x), self.shifts(term, x), term.log_multiplicity(x))
        if term.unmasked is not None:
            signal = signal[term.unmasked]
        return signal if term.factors is None else signal * term.factors.at(x)

    def expected(self, term: Term, x: Array) -> Array:
        """Return the signal and the background together."""
        return self.signal(term, x) + term.background

    def model_and_pulls(self, term: Term, x: Array) -> Array:
        """Return these two rows over all the points of one dataset, with NaN at those that are not used."""
        rows, signal = np.full((2, len(term.dataset)), np.nan), self.signal(term, x)
        rows[:, term.used] = signal + term.background, term.likelihood.pulls(signal)
        return rows

    def term_chi2(self, term: Term, x: Array) -> float:
        """Return one dataset's part of chi2, without the penalties of its pulls."""
        residuals = term.likelihood.residuals(self.signal(term, x))
        return float(residuals @ residuals)

    def excess_moments(self, x: Array) -> Array:
        """Return how far the mean and the variance of chi2 exceed those of a true one, as for sparse counts."""
        return np.sum([term.likelihood.excess_moments(self.signal(term, x)) for term in self.terms], axis=0)

    def normalised(self, x: Array) -> Array:
        """Return x with the normalisation moved so that the model passes through the data, if it is free."""
        x = np.minimum(np.maximum(x, self.low), self.high)
        if self.normalisation is not None and self.parameters[self.normalisation].free:
            ratios = np.concatenate(
                [
                    (term.likelihood.value - term.background) / np.maximum(self.signal(term, x), _LEAST_SIGNAL)
                    for term in self.terms
                ]
            )
            if (logs := np.log(ratios[ratios > 0])).size:
                x[self.normalisation] += logs.sum() / logs.size
        return x

    def residuals(self, x: Array) -> Array:
        """Return those of the points, dataset by dataset, and then those of the priors."""
        parts = [term.likelihood.residuals(self.signal(term, x)) for term in self.terms]
        return np.concatenate([*parts, self.penalty.residuals(x)])

    def chi2(self, x: Array) -> float:
        residuals = self.residuals(x)
        return float(residuals @ residuals)

    def chi2_gradient(self, x: Array) -> Array:
        residuals, jacobian = self.linearise(x)
        return 2 * jacobian @ residuals

    def chi2_hessian(self, x: Array) -> Array:
        """Return 2 (J J^T + r . dJ/dx), right in the free coordinates. Only the small second term is a difference."""
        residuals, jacobian = self.linearise(x)
        bend = np.zeros((len(x), len(x)))
        for index in self.free:
            step = _HESSIAN_STEP * self.steps[index] * (1 if 2 * x[index] < self.low[index] + self.high[index] else -1)
            moved = x.copy()
            moved[index] += step
            bend[index] = (self.linearise(moved)[1] - jacobian) @ residuals / step
        return 2 * jacobian @ jacobian.T + bend + bend.T

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """Return the residuals and `jacobian[coordinate, residual]`."""
        residuals, jacobian = np.empty(self.size), np.empty((len(x), self.size))
        for term in self.terms:
            residuals[term.rows], jacobian[:, term.rows] = term.likelihood.linearise(*self.signal_gradient(term, x))
        residuals[self.point_count :] = self.penalty.residuals(x)
        jacobian[:, self.point_count :] = self.penalty.slopes
        return residuals, jacobian

    def signal_gradient(self, term: Term, x: Array) -> tuple[Array, Array]:
        """Return the signal of one dataset, and its derivatives in every coordinate."""
        parts = term.projection.derivatives(
            self._spectrum_of(term, x),
            self.shifts(term, x),
            term.log_multiplicity(x),
            self._spectrum_names,
            term.depth_index is not None,
        )
        signal, gradient = parts.value, parts.spectrum
        if len(x) > self.spectrum_size:
            gradient = np.zeros((len(x), len(signal)))
            gradient[: self.spectrum_size] = parts.spectrum
        if parts.depth is not None:
            gradient[term.depth_index] = parts.depth * term.dataset.depth_error
        if parts.model is not None and self.loss_indices:
            gradient[self.loss_indices] = parts.model * self.loss_errors[:, None]
        if parts.multiplicity is not None and term.multiplicity_index is not None:
            gradient[term.multiplicity_index] = parts.multiplicity * term.dataset.multiplicity_error
        for shared, own in term.own_indices.items():
            gradient[own], gradient[shared] = parts.spectrum[shared], 0.0
        if term.unmasked is not None:
            signal, gradient = signal[term.unmasked], gradient[:, term.unmasked]
        if term.factors is not None:
            factor = term.factors.at(x)
            signal, gradient = signal * factor, gradient * factor
            gradient[term.factors.indices] = term.factors.log_slopes(x) * signal
        return signal, gradient

    def _spectrum_of(self, term: Term, x: Array) -> SeaLevelSpectrum:
        if term.own_indices:
            x = x.copy()
            x[list(term.own_indices)] = x[list(term.own_indices.values())]
        return self.spectrum(x)

    def _add(self, parameter: Parameter) -> int:
        """Return the index of a parameter, which is added unless its name is there already."""
        if parameter.name not in self._places:
            if len(self.parameters) == MAX_PARAMETERS:
                raise InputError(
                    f"a fit takes at most {MAX_PARAMETERS} parameters: add up the smallest labelled errors"
                )
            self._places[parameter.name] = len(self.parameters)
            self.parameters.append(parameter)
        return self._places[parameter.name]

    def _add_losses(self, options: FitOptions) -> None:
        errors = options.model.nuisance_errors if options.systematics else {}
        self.loss_errors, self.loss_indices = np.array(list(errors.values())), []
        for process, error in errors.items():
            scale = getattr(options.model, "loss_scales", {}).get(process, 1.0)
            nuisance = NuisanceScale("loss", f"factor on the {process} loss", error, scale)
            self.loss_indices.append(self._add(nuisance_parameter(f"loss[{process}]", nuisance, options)))

    def _set_apart(self, term: Term) -> None:
        for index in self.main_indices:
            shared = self.parameters[index]
            term.own_indices[index] = self._add(shared._replace(name=f"{shared.name}[{term.name}]", prior=None))

    def _require_compatible(self, earlier: EarlierInputs) -> None:
        """Refuse the prior from an earlier fit that had the same data, or whose parameters meant something else."""
        refuse_reuse(earlier.datasets, self.datasets)
        if earlier.air != self.options.model.air:
            raise InputError("only one of the fits has `air`, which changes the spectrum's meaning: use it in both")
        for item in self.parameters:
            if item.nuisance and earlier.shared_errors.get(item.name, item.nuisance.error) != item.nuisance.error:
                raise InputError(f"{item.name} had another error in the earlier fit: give it the same in both")

    def _checked(self, options: FitOptions) -> FitOptions:
        """Refuse what the options say of parameters that this fit lacks, or drop it if it came from an earlier fit."""
        if all(name in self._places and self.parameters[self._places[name]].free for name in options.names):
            return options
        known = {**{item.name: None for item in options.spectrum.parameters}, **self._places}
        absent = [name for name in options.names if name not in known]
        off = [
            item.name
            for item in options.spectrum.parameters
            if item.name in options.priors and not item.free and item.name not in options.free
        ]
        for name in absent:
            if name not in options.inherited:
                fault = f"there is a prior on {name!r}, which is no parameter" if name in options.priors else None
                raise InputError(f"{fault or f'unknown parameter {name!r}'}: choose from {', '.join(known)}")
        for name in off:
            if name not in options.inherited:
                raise InputError(f'there is a prior on {name}, which is not floated: add `free="{name}"`')
        return options.without(absent, priors_on=off) if absent or off else options
