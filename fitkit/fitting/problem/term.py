"""One dataset in a fit: its nuisances, its signal and its likelihood."""

from collections.abc import Callable

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset
from fitkit.fitting.problem.factors import SignalFactors
from fitkit.fitting.problem.likelihood import likelihood_of
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import NuisanceScale, Parameter, nuisance_parameter
from fitkit.observables.projection import Projection

_LEAST_DEPTH_ROOM = 1e-6  # in pulls: Minuit takes equal limits for a fixed parameter


class Term:
    """One dataset in a problem, with the places of its nuisances among the coordinates.

    Attributes
    ----------
    used, rows
        Which points of the dataset are fitted, and the places of their residuals in the problem.
    unmasked
        Which of the projection's points are fitted, or None if all are.
    own_indices
        For each coordinate of the spectrum that this dataset has to itself, the place of its own.
    """

    def __init__(
        self,
        name: str,
        dataset: Dataset,
        projection: Projection,
        mask: Mask | None,
        first_row: int,
        options: FitOptions,
        add: Callable[[Parameter], int],
    ) -> None:
        self.name, self.dataset, self.projection = name, dataset, projection
        self.used = projection.used if mask is None else projection.used & mask
        self.unmasked = None if mask is None or mask[projection.used].all() else mask[projection.used]
        simulation_error = projection.simulation_error
        if simulation_error is not None and self.unmasked is not None:
            simulation_error = simulation_error[self.unmasked]
        self.likelihood = likelihood_of(dataset, self.used, options.systematics, simulation_error)
        self.rows = slice(first_row, first_row + len(self.likelihood.value))
        self.background = 0.0 if dataset.background is None else dataset.background[self.used]
        self.depth_index: int | None = None
        self.multiplicity_index: int | None = None
        self.own_indices: dict[int, int] = {}
        self.factors: SignalFactors | None = None
        self._factors_of_all: SignalFactors | None = None
        if options.systematics:
            self._add_nuisances(options, add)

    def factor(self, x: Array) -> Array:
        """Return the factor that the normalisation and the labelled errors put on each point of the dataset."""
        return np.ones(len(self.dataset)) if self._factors_of_all is None else self._factors_of_all.at(x)

    def log_multiplicity(self, x: Array) -> float:
        """Return the logarithm of the factor on the mean multiplicity less one."""
        return 0.0 if self.multiplicity_index is None else x[self.multiplicity_index] * self.dataset.multiplicity_error

    def _add_nuisances(self, options: FitOptions, add: Callable[[Parameter], int]) -> None:
        dataset, name = self.dataset, self.name
        sides: dict[int, tuple[Array, Array | None]] = {}
        if dataset.norm_error:
            norm = NuisanceScale("norm", f"normalisation of {name}", dataset.norm_error, dataset=name)
            index = add(nuisance_parameter(f"norm[{name}]", norm, options))
            sides[index] = np.full(len(dataset), dataset.norm_error), None
        if dataset.depth_error and not dataset.at_sea_level:
            self.depth_index = add(self._depth_parameter(options))
        if dataset.counts_bundles and dataset.multiplicity_error:
            # Sets that take their multiplicity from one formula share its error.
            owner = None if dataset.bundles else name
            source = dataset.bundles or name
            bundles = NuisanceScale(
                "multiplicity", f"factor on (multiplicity - 1) of {source}", dataset.multiplicity_error, dataset=owner
            )
            self.multiplicity_index = add(nuisance_parameter(f"multiplicity[{source}]", bundles, options))
        for label, up in dataset.correlated_errors.items():
            sides[add(self._labelled_parameter(label, options))] = up, dataset.correlated_errors_down.get(label)
        if sides:
            self._factors_of_all = SignalFactors.of(sides)
            self.factors = self._factors_of_all[self.used]

    def _depth_parameter(self, options: FitOptions) -> Parameter:
        error, depth, name = self.dataset.depth_error, self.dataset.depth_kmwe, self.name
        if depth:
            nuisance = NuisanceScale("depth", f"depth of {name}", error, depth, "km w.e.", name)
        else:
            nuisance = NuisanceScale("depth", f"factor on the depths of {name}", error, dataset=name)
        lowest, highest = self.projection.log_depth_room
        low, high = (lowest - options.model.depth_margin) / error, (highest + options.model.depth_margin) / error
        return nuisance_parameter(f"depth[{name}]", nuisance, options, low, max(high, low + _LEAST_DEPTH_ROOM))

    def _labelled_parameter(self, label: str, options: FitOptions) -> Parameter:
        if label.lower().startswith("shared"):
            return nuisance_parameter(label, NuisanceScale("shape", f"error {label}", unit="sigma"), options)
        nuisance = NuisanceScale("shape", f"error {label} of {self.name}", unit="sigma", dataset=self.name)
        unique = f"{label} error" if label in ("norm", "depth", "multiplicity", "loss") else label
        return nuisance_parameter(f"{unique}[{self.name}]", nuisance, options)
