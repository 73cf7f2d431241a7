"""Datasets, priors and nuisances as one least-squares problem with an exact Jacobian.

Every likelihood and every prior is written as residuals whose squares add up to -2 ln L. So one vector and its
Jacobian serve the minimiser, the profiles, the covariance and the toys alike.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array, Indices, Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.curved_earth import curved_unless_stated
from fitkit.fitting.problem.datasets import as_datasets, refuse_reuse, unique_names
from fitkit.fitting.problem.earlier_fit import with_prior_followed
from fitkit.fitting.problem.modifiers import MODIFIERS
from fitkit.fitting.problem.modifiers.chain import Chain
from fitkit.fitting.problem.modifiers.depth import DepthScale
from fitkit.fitting.problem.modifiers.modifier import ModelInputs, Modifier, SetInFit
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import Parameter, spectrum_parameters
from fitkit.fitting.problem.penalty import Penalty
from fitkit.fitting.problem.priors import EarlierInputs
from fitkit.fitting.problem.shared_simulation import SharedSimulation, simulated_bins, simulated_points
from fitkit.fitting.problem.term import Term
from fitkit.models.floor import FLOOR
from fitkit.models.protocol import Predictor
from fitkit.observables.projection import Projection
from fitkit.observables.templates import with_smooth_errors
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.physics.spectrum.family import SeaLevelSpectrum

MAX_PARAMETERS = 500
_LEAST_SIGNAL = 1e-200
_LEAST_FLUX = 1e-300
_HESSIAN_STEP = 1e-6


class Problem:
    """chi2(x) = |residuals(x)|^2, where x has every coordinate, fixed ones too: first the spectrum's, then nuisances.

    Parameters
    ----------
    projections
        Those of another problem with the same layout and model, to save making them again.
    masks
        For each dataset, the points that may be used.
    apart
        The datasets that get a normalisation and a slope of their own, to measure tension.

    Attributes
    ----------
    modifiers
        The nuisances that act on every dataset, and at any other site. Each term has its own besides.
    free, of_interest
        The places of the coordinates that float, and of those among them that are results.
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
        options = with_prior_followed(options, Problem)
        self.datasets = list(datasets) if options.altitude_m is None else as_datasets(datasets, options.altitude_m)
        if options.full:
            self.datasets = curved_unless_stated(self.datasets)
        self.projections = projections or [Projection(dataset, options.model) for dataset in self.datasets]
        self.parameters = spectrum_parameters(options)
        self._places = {item.name: index for index, item in enumerate(self.parameters)}
        self._spectrum_names = tuple(self._places)
        self._logs = [item.is_log for item in self.parameters]
        self.normalisation = self._places.get(options.spectrum.normalisation or "")
        self.slope = self._places.get(options.spectrum.slope or "")
        shape = None if self.slope is None or self.parameters[self.slope].free else options.spectrum
        self.datasets = with_smooth_errors(self.datasets, self.projections, shape)
        self._quantities: set[str] = set()  # those that `free` may name without a set
        self.modifiers = self._add_modifiers((kind.of_fit(options) for kind in MODIFIERS), options)
        self._chain = Chain(self._spectrum_names, self.modifiers)
        self.terms: list[Term] = []
        self.point_count = 0
        for place, name in enumerate(names or unique_names(self.datasets)):
            member = SetInFit(name, self.datasets[place], self.projections[place], options, self._places)
            own = self._add_modifiers((kind.of_set(member) for kind in MODIFIERS), options)
            chain = Chain(self._spectrum_names, [*self.modifiers, *own])
            mask = None if masks is None else masks[place]
            term = Term(member, mask, self.point_count, own, chain)
            if place in apart:
                self._set_apart(term)
            self.terms.append(term)
            self.point_count = term.rows.stop
        self.shared_simulation = SharedSimulation.among(self.terms)
        self.options = self._checked(options)
        if options.earlier:
            self._require_compatible(options.earlier)

        self.penalty = Penalty(self.parameters, self.options)
        self.parameters, self.prior_indices = self.penalty.parameters, self.penalty.indices
        self.start, self.low, self.high, self.steps = (
            np.array([(item.start, item.low, item.high, item.step) for item in self.parameters]).reshape(-1, 4).T
        )
        self.free = np.array([index for index, item in enumerate(self.parameters) if item.free], dtype=int)
        self.of_interest = [index for index in self.free.tolist() if self.parameters[index].of_interest]
        self.size = self.point_count + len(self.prior_indices)
        self.ndof = self.size - len(self.free)

    @property
    def main_indices(self) -> list[int]:
        """The free ones of the normalisation and the slope, or all the free ones of a spectrum that names neither."""
        named = [index for index in (self.normalisation, self.slope) if index is not None]
        return [index for index in named or range(len(self._spectrum_names)) if self.parameters[index].free]

    def index(self, name: str) -> int:
        """Return the place of a parameter among the coordinates."""
        if name not in self._places:
            raise InputError(f"unknown parameter {name!r}: choose from {', '.join(self._places)}")
        return self._places[name]

    def floats(self, name: str) -> bool:
        """Whether the fit has this parameter, and it is free."""
        return name in self._places and self.parameters[self._places[name]].free

    def nominal(self, x: Array) -> Array:
        """Return x with every nuisance switched off, unless it is of interest or a bend of the spectrum."""
        is_result = [item.of_interest or item.name in MODE_NAMES for item in self.parameters]
        return np.where(is_result, x, [item.neutral for item in self.parameters])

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

    def inputs(self, x: Array) -> ModelInputs:
        """Return what the model is given at these coordinates, at any site."""
        return self._chain.inputs(self._family_member(x), x)

    def spectrum(self, x: Array) -> SeaLevelSpectrum:
        """Return the sea-level spectrum at these coordinates."""
        return self.inputs(x).spectrum

    def spectrum_to_keep(self, x: Array) -> SeaLevelSpectrum:
        """Return the same spectrum, checked, and with its fixed values exactly as they were given."""
        floating = [index for index in self.free if index < len(self._spectrum_names)]
        values = {self.parameters[index].name: self.parameters[index].physical(x[index]) for index in floating}
        return self._chain.inputs(self.options.spectrum.replace(**values), x).spectrum

    def flux(self, predictor: Predictor, x: Array) -> Array:
        """Return the flux at another site, where the datasets' own nuisances do not act."""
        return self._chain.signal(predictor, self._family_member(x), x)

    def log_flux(self, predictor: Predictor, x: Array) -> tuple[Array, Array]:
        """Return the logarithm of that flux, and its `gradient[coordinate, point]`."""
        flux, gradient = self._chain.linearise(predictor, self._family_member(x), x)
        flux = np.maximum(flux, _LEAST_FLUX)
        return np.log(flux), gradient / flux

    def signal(self, term: Term, x: Array) -> Array:
        """Return the model at the used points of one dataset, with its nuisances but without the background."""
        signal = term.chain.signal(term.projection.predictor, self._spectrum_of(term, x), x)
        if term.unmasked is not None:
            signal = signal[term.unmasked]
        return signal

    def nuisance_warnings(self, x: Array) -> list[Caveat]:
        """Return what the nuisances have to say about a fit that ends at x."""
        modifiers = [*self.modifiers, *(modifier for term in self.terms for modifier in term.modifiers)]
        return [caveat for modifier in modifiers for caveat in modifier.warnings(x[modifier.indices])]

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
        if self.shared_simulation is None:
            residuals = term.likelihood.residuals(self.signal(term, x))
        else:
            residuals = self.residuals(x)[term.rows]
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
        signals = [self.signal(term, x) for term in self.terms]
        parts = [term.likelihood.residuals(signal) for term, signal in zip(self.terms, signals, strict=True)]
        residuals = np.concatenate([*parts, self.penalty.residuals(x)])
        if self.shared_simulation is not None:
            rows = self.shared_simulation.rows
            residuals[rows] = self.shared_simulation.residuals(np.concatenate(signals)[rows])
        return residuals

    def chi2(self, x: Array) -> float:
        residuals = self.residuals(x)
        return float(residuals @ residuals)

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
        models = [self.signal_gradient(term, x) for term in self.terms]
        for term, model in zip(self.terms, models, strict=True):
            residuals[term.rows], jacobian[:, term.rows] = term.likelihood.linearise(*model)
        if self.shared_simulation is not None:
            rows = self.shared_simulation.rows
            signal, gradient = (np.hstack(parts)[..., rows] for parts in zip(*models, strict=True))
            residuals[rows], jacobian[:, rows] = self.shared_simulation.linearise(signal, gradient)
        residuals[self.point_count :] = self.penalty.residuals(x)
        jacobian[:, self.point_count :] = self.penalty.slopes
        return residuals, jacobian

    def signal_gradient(self, term: Term, x: Array) -> tuple[Array, Array]:
        """Return the signal of one dataset, and its derivatives in every coordinate."""
        signal, gradient = term.chain.linearise(term.projection.predictor, self._spectrum_of(term, x), x)
        for shared, own in term.own_indices.items():
            gradient[own] = gradient[shared]
            gradient[shared] = 0.0
        if term.unmasked is not None:
            signal, gradient = signal[term.unmasked], gradient[:, term.unmasked]
        return signal, gradient

    def _family_member(self, x: Array) -> SeaLevelSpectrum:
        """The spectrum before any nuisance acts on it."""
        values = [math.exp(value) if is_log else value for is_log, value in zip(self._logs, x.tolist(), strict=False)]
        return self.options.spectrum.with_values(values)

    def _spectrum_of(self, term: Term, x: Array) -> SeaLevelSpectrum:
        if term.own_indices:
            x = x.copy()
            x[list(term.own_indices)] = x[list(term.own_indices.values())]
        return self._family_member(x)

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

    def _add_modifiers(self, candidates: Iterable[Modifier | None], options: FitOptions) -> list[Modifier]:
        """Give each modifier's parameters their places. Without `systematics`, only results are kept."""
        kept = []
        for modifier in candidates:
            if modifier is None:
                continue
            if options.systematics or any(item.of_interest for item in modifier.parameters):
                modifier.indices = _as_index([self._add(item) for item in modifier.parameters])
                kept.append(modifier)
                self._quantities.add(modifier.quantity)
        return kept

    def _set_apart(self, term: Term) -> None:
        for index in self.main_indices:
            shared = self.parameters[index]
            own = shared._replace(name=f"{shared.name}[{term.name}]", prior=None, of_interest=False)
            term.own_indices[index] = self._add(own)

    def _require_compatible(self, earlier: EarlierInputs) -> None:
        """Refuse the prior from an earlier fit that had the same data, or whose parameters meant something else."""
        refuse_reuse(earlier.all_datasets(), self.datasets)
        for old, term in itertools.product(earlier.all_datasets(), self.terms):
            has_error = old.effective_area is not None and old.effective_area.area_error_m2 is not None
            if has_error and simulated_points(term).keys() & set(simulated_bins(old)):
                raise InputError(
                    f"{term.name} shares its simulation, and so that error, with {old.name} of the earlier fit: fit "
                    "them together"
                )
        for item in self.parameters:
            if item.nuisance and earlier.shared_errors.get(item.name, item.nuisance.error) != item.nuisance.error:
                raise InputError(f"{item.name} had another error in the earlier fit: give it the same in both")

    def _checked(self, options: FitOptions) -> FitOptions:
        """Refuse what the options say of parameters that this fit lacks, or drop it if it came from an earlier fit."""
        if all(map(self.floats, options.names)):
            return options
        known = {**{item.name: None for item in options.spectrum.parameters}, **self._places}
        measured = self._quantities.intersection(options.free) - {""}
        absent = [name for name in options.names if name not in known and name not in measured]
        if DepthScale.quantity in set(options.free).intersection(absent) - options.inherited:
            raise InputError('these data are at the surface, so they have no depth to measure: drop `free="depth"`')
        off = [
            item.name
            for item in options.spectrum.parameters
            if item.name in options.priors and not item.free and item.name not in options.free
        ]
        if FLOOR in options.priors and not self.floats(FLOOR):
            off.append(FLOOR)
        for name in absent:
            if name not in options.inherited and name not in off:
                fault = f"there is a prior on {name!r}, which is no parameter" if name in options.priors else None
                raise InputError(f"{fault or f'unknown parameter {name!r}'}: choose from {', '.join(known)}")
        for name in off:
            if name not in options.inherited:
                raise InputError(f'there is a prior on {name}, which is not floated: add `free="{name}"`')
        return options.without(absent, priors_on=off) if absent or off else options


def _as_index(places: list[int]) -> Indices | slice:
    """A slice is several times quicker than an array of indices, and most modifiers can have one."""
    run = range(places[0], places[0] + len(places))
    if places == list(run):
        return slice(run.start, run.stop)
    return np.array(places)
