"""Datasets, priors and nuisances as one least-squares problem with an exact Jacobian."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, RangeError
from fitkit.fitting.problem.likelihood import ErrorBars, Poisson, likelihood_of
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import Parameter, nuisance, spectrum_parameters
from fitkit.models.protocol import FluxModel, Shifts
from fitkit.observables.projection import Projection
from fitkit.physics.spectrum.five_parameter import OPTIONAL_PARAMETERS, PARAMETERS, Spectrum

A0, GAMMA = PARAMETERS.index("A0"), PARAMETERS.index("gamma")
_MAX_LOG_FACTOR = 50.0


@dataclass(eq=False)
class Term:
    """One dataset in a problem, with the places of its nuisances among the coordinates."""

    name: str
    dataset: Dataset
    projection: Projection
    used: Mask
    likelihood: ErrorBars | Poisson
    rows: slice
    factor_indices: list[int]
    factor_errors: Array  # [nuisance, point]
    depth_index: int | None
    own_indices: list[int]  # offsets of ln A0 and gamma for this set alone

    def to_data(self, at_nodes: Array) -> Array:
        """Return the expected values of the points that are in range and not masked."""
        in_range = self.projection.to_data(at_nodes)
        unmasked = in_range.shape[-1] == len(self.likelihood.value)
        return in_range if unmasked else in_range[..., self.used[self.projection.used]]

    def factor(self, x: Array) -> Array:
        """Return the nuisances' factor on each point of the dataset."""
        return np.exp(np.clip(x[self.factor_indices] @ self.factor_errors, -_MAX_LOG_FACTOR, _MAX_LOG_FACTOR))


class Problem:
    """chi2(x) = |residuals(x)|^2, where x has every coordinate, fixed ones too.

    Nuisances multiply the model, never the data's errors, so they do not pull the fit low (D'Agostini, 1994).

    Parameters
    ----------
    projections
        Those of another problem with the same layout and model, to save making them again.
    masks
        For each dataset, the points that may be used.
    apart
        The datasets that get an A0 and a gamma of their own, to measure tension.
    """

    def __init__(
        self,
        datasets: Sequence[Dataset],
        options: FitOptions,
        projections: Sequence[Projection] | None = None,
        masks: Sequence[Mask] | None = None,
        apart: Sequence[int] = (),
    ) -> None:
        self.datasets, self.options = list(datasets), options
        self.projections = projections or [project(dataset, options.model) for dataset in datasets]
        self.parameters = spectrum_parameters(options)
        self.spectrum_size = len(self.parameters)
        self._logs = [parameter.is_log for parameter in self.parameters]
        errors = options.model.nuisance_errors if options.systematics else {}
        self._model_indices = [self._add(nuisance(f"loss[{name}]", error, options)) for name, error in errors.items()]
        self._model_errors = np.array(list(errors.values()))
        self.terms: list[Term] = []
        self.point_count = 0
        for index, name in enumerate(_unique_names(datasets)):
            used = self.projections[index].used & (True if masks is None else masks[index])
            self.terms.append(self._term(name, index, used, index in apart))
            self.point_count += int(used.sum())
        self._check_prior_names()

        self.start, self.low, self.high, self.steps = np.array(
            [(item.start, item.low, item.high, item.step) for item in self.parameters]
        ).T
        self.free = np.flatnonzero([parameter.free for parameter in self.parameters])
        priors = {index: item.prior for index, item in enumerate(self.parameters) if item.prior}
        self.prior_indices = np.array(list(priors), dtype=int)
        self._centres, self._widths = np.array(list(priors.values())).reshape(-1, 2).T
        self.size = self.point_count + len(priors)
        self.ndof = self.size - len(self.free)

    def spectrum(self, x: Array) -> Spectrum:
        """Return the sea-level spectrum at these coordinates."""
        values = x[: self.spectrum_size].tolist()
        return Spectrum(*[math.exp(value) if log else value for value, log in zip(values, self._logs, strict=True)])

    def shifts(self, term: Term, x: Array) -> Shifts:
        """Return the depth and loss scales of one dataset at these coordinates."""
        depth = 0.0 if term.depth_index is None else x[term.depth_index] * term.dataset.depth_error
        return Shifts(depth, tuple(x[self._model_indices] * self._model_errors) if self._model_indices else ())

    def expected(self, term: Term, x: Array) -> Array:
        """Return the model at the used points of one dataset, nuisances included."""
        values = term.to_data(term.projection.predictor.flux(self._spectrum_of(term, x), self.shifts(term, x)))
        return values * term.factor(x)[term.used] if term.factor_indices else values

    def model_and_pulls(self, term: Term, x: Array) -> Array:
        """Return these two rows over all the points of one dataset, with NaN at those that are not used."""
        rows, expected = np.full((2, len(term.dataset)), np.nan), self.expected(term, x)
        rows[:, term.used] = expected, term.likelihood.pulls(expected)
        return rows

    def residuals(self, x: Array) -> Array:
        """Return those of the points, dataset by dataset, and then those of the priors."""
        parts = [term.likelihood.residuals(self.expected(term, x)) for term in self.terms]
        return np.concatenate([*parts, (x[self.prior_indices] - self._centres) / self._widths])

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
            step = 1e-6 * self.steps[index] * (1 if 2 * x[index] < self.low[index] + self.high[index] else -1)
            moved = x.copy()
            moved[index] += step
            bend[index] = (self.linearise(moved)[1] - jacobian) @ residuals / step
        return 2 * jacobian @ jacobian.T + bend + bend.T

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """Return the residuals and `jacobian[coordinate, residual]`."""
        residuals, jacobian = np.empty(self.size), np.zeros((len(x), self.size))
        for term in self.terms:
            residuals[term.rows], jacobian[:, term.rows] = term.likelihood.linearise(*self._gradient(term, x))
        residuals[self.point_count :] = (x[self.prior_indices] - self._centres) / self._widths
        jacobian[self.prior_indices, np.arange(self.point_count, self.size)] = 1 / self._widths
        return residuals, jacobian

    def _gradient(self, term: Term, x: Array) -> tuple[Array, Array]:
        """The expected values of one dataset, and their derivatives in every coordinate."""
        optional, by_depth = self.spectrum_size > len(PARAMETERS), term.depth_index is not None
        parts = term.projection.predictor.derivatives(
            self._spectrum_of(term, x), self.shifts(term, x), optional, by_depth
        )
        gradient: Array = np.zeros((len(x), parts.spectrum.shape[1]))
        gradient[: self.spectrum_size] = parts.spectrum
        if parts.depth is not None:
            gradient[term.depth_index] = parts.depth * term.dataset.depth_error
        if parts.model is not None and self._model_indices:
            gradient[self._model_indices] = parts.model * self._model_errors[:, None]
        if term.own_indices:
            gradient[term.own_indices] = parts.spectrum[[A0, GAMMA]]
        gradient = term.to_data(gradient)
        if term.factor_indices:
            gradient *= term.factor(x)[term.used]
            gradient[term.factor_indices] = term.factor_errors[:, term.used] * gradient[A0]
        return gradient[A0], gradient

    def _spectrum_of(self, term: Term, x: Array) -> Spectrum:
        if term.own_indices:
            x = x.copy()
            x[[A0, GAMMA]] += x[term.own_indices]
            x[GAMMA] = min(max(x[GAMMA], 1.1), 9.0)
        return self.spectrum(x)

    def _term(self, name: str, index: int, used: Mask, apart: bool) -> Term:
        dataset, projection, options = self.datasets[index], self.projections[index], self.options
        factors: dict[int, Array] = {}
        depth_index = None
        if options.systematics:
            if dataset.norm_error:
                norm = self._add(nuisance(f"norm[{name}]", dataset.norm_error, options))
                factors[norm] = np.full(len(dataset), dataset.norm_error)
            if dataset.depth_error and not dataset.at_sea_level:
                margin = options.model.depth_margin
                low, high = np.add(projection.log_depth_room, (-margin, margin)) / dataset.depth_error
                depth_index = self._add(
                    nuisance(f"depth[{name}]", dataset.depth_error, options, low, max(high, low + 1e-6))
                )
            for label, fractions in dataset.correlated_errors.items():
                full_name = label if label.lower().startswith("shared") else f"{label}[{name}]"
                if label in ("norm", "depth"):
                    full_name = f"{label} error[{name}]"
                factors[self._add(nuisance(full_name, None, options))] = fractions
        own = [
            self._add(Parameter(f"own {what}[{name}]", 0.0, -reach, reach, free=self.parameters[shared].free))
            for what, shared, reach in (("ln A0", A0, 50.0), ("gamma", GAMMA, 3.0))
            if apart
        ]
        rows = slice(self.point_count, self.point_count + int(used.sum()))
        errors = np.array(list(factors.values())).reshape(len(factors), len(dataset))
        return Term(
            name,
            dataset,
            projection,
            used,
            likelihood_of(dataset, used),
            rows,
            list(factors),
            errors,
            depth_index,
            own,
        )

    def _add(self, parameter: Parameter) -> int:
        """Return the index of a parameter, which is added unless its name is there already."""
        names = [item.name for item in self.parameters]
        if parameter.name not in names:
            self.parameters.append(parameter)
            return len(names)
        return names.index(parameter.name)

    def _check_prior_names(self) -> None:
        known = [
            *PARAMETERS,
            *OPTIONAL_PARAMETERS,
            *(item.name for item in self.parameters[self.spectrum_size :]),
        ]
        for name in self.options.priors:
            if name not in known:
                raise InputError(f"there is a prior on {name!r}, which is no parameter: choose from {', '.join(known)}")
            if name in OPTIONAL_PARAMETERS and not self.options.is_free(name):
                raise InputError(f"there is a prior on {name}, which is not floated: add --free {name}")


def project(dataset: Dataset, model: FluxModel, fitting: bool = True) -> Projection:
    """Return the model at a dataset's points, naming the dataset in any refusal."""
    try:
        return Projection(dataset, model, fitting)
    except RangeError as error:
        raise RangeError(f"{dataset.name}: {error}") from None


def _unique_names(datasets: Sequence[Dataset]) -> list[str]:
    counts = Counter(dataset.name for dataset in datasets)
    return [
        dataset.name if counts[dataset.name] == 1 else f"{dataset.name} #{place}"
        for place, dataset in enumerate(datasets, start=1)
    ]
