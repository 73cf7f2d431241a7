"""The fit's chi2 as an iminuit cost function."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from iminuit.cost import Cost
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.api.fit import Data, as_datasets
from fitkit.checks import Array, Mask
from fitkit.errors import InputError, warn
from fitkit.fitting.problem.options import FitOptions, Names, Priors
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.document import dataset_entry
from fitkit.fitting.results.messages import range_warnings
from fitkit.fitting.search.curves import smooth_curve
from fitkit.models.protocol import FluxModel
from fitkit.physics.spectrum.five_parameter import GAMMA_LIMITS, LARGEST_AMPLITUDE, Spectrum

_TINY = 1e-100  # Minuit can put a parameter exactly on its limit of zero
_ROUNDING = 1e-12  # or round it to just below


class FluxCost(Cost):
    """chi2 of one or more datasets in (A0, B0, E_pi, E_K, gamma), with an exact gradient.

    It adds to other iminuit costs, and tells Minuit the limits outside which it means nothing. The arguments
    are those of `fitkit.fit`, but priors and nuisances are off unless asked for. Nuisances follow the five
    parameters in units of their errors, so they start at 0. Points outside the model's range are left out,
    with a FitkitWarning.

    The five parameters are nearly degenerate, and HESSE on this cost can be far too optimistic: see `fitkit.fit`.
    """

    def __init__(
        self,
        data: Data,
        *,
        model: str | FluxModel = "analytic",
        spectrum: str | Spectrum = "kbs",
        free: Names = (),
        priors: Priors = False,
        systematics: bool = False,
        verbose: int = 0,
    ) -> None:
        options = FitOptions.parse(model, spectrum, free=free, priors=priors, systematics=systematics)
        self._problem = problem = Problem(as_datasets(data), options)
        self._mask: Mask | None = None
        floating = [problem.parameters[index] for index in problem.free]
        self._is_log = np.array([item.is_log for item in floating])
        limits: dict[str, tuple[float, float] | None] = {
            item.name: (0.0, math.inf) if item.is_log else (item.low, item.high) for item in floating
        }
        limits["gamma"] = (GAMMA_LIMITS[0] + 0.01, GAMMA_LIMITS[1])
        super().__init__(limits, verbose)
        warn(range_warnings(problem, options.spectrum))

    @property
    def mask(self) -> Mask | None:
        """Which points are used, over all the datasets in order. Set it to booleans, to indices or to None."""
        return self._mask

    @mask.setter
    def mask(self, chosen: ArrayLike | None) -> None:
        old, sizes = self._problem, [len(dataset) for dataset in self._problem.datasets]
        mask = np.zeros(sum(sizes), bool)
        try:
            mask[slice(None) if chosen is None else np.asarray(chosen)] = True
        except IndexError as error:
            raise InputError(f"the mask must be {len(mask)} booleans, or indices of points: {error}") from None
        mask.flags.writeable = False
        self._problem = Problem(old.datasets, old.options, old.projections, np.split(mask, np.cumsum(sizes)[:-1]))
        self._mask = None if chosen is None else mask

    def prediction(self, args: Sequence[float]) -> Array:
        """Return the model at every point, masked or not, with NaN where it is out of range."""
        unmasked = Problem(self._problem.datasets, self._problem.options, self._problem.projections)
        return self._model_and_pulls(unmasked, args)[0]

    def pulls(self, args: Sequence[float]) -> Array:
        """Return (data - model) / error at every point, with NaN where it is masked or out of range."""
        return self._model_and_pulls(self._problem, args)[1]

    def visualize(self, args: Sequence[float]) -> None:
        """Draw the data and the model on the current axes, as `Minuit.visualize` expects."""
        from fitkit.report.plots.fit import draw_on_current_axes

        problem, x = self._problem, self._coordinates(args)
        entries = [dataset_entry(problem, term, x) for term in problem.terms]
        draw_on_current_axes(entries, [smooth_curve(problem, term, x) for term in problem.terms])

    def _ndata(self) -> int:
        return self._problem.size

    def _value(self, args: Sequence[float]) -> float:
        # MINOS tries NaN when it loses its way, and needs NaN back to give up on that side.
        return self._problem.chi2(self._coordinates(args)) if np.isfinite(args).all() else math.nan

    def _grad(self, args: Sequence[float]) -> Array:
        if not np.isfinite(args).all():
            return np.full(len(args), math.nan)
        gradient = self._problem.chi2_gradient(self._coordinates(args))[self._problem.free]
        return gradient / np.where(self._is_log, np.maximum(args, _TINY), 1.0)

    def _has_grad(self) -> bool:
        return True

    def _coordinates(self, args: Any) -> Array:
        values = checks.finite("a parameter", args).copy()
        if values.shape != self._is_log.shape:
            raise InputError(f"the cost takes {', '.join(self._parameters)}, in that order")
        values[(values < 0) & (values > -_ROUNDING)] = 0
        positive = checks.non_negative("each of A0, B0, E_pi and E_K (set Minuit's limits)", values[self._is_log])
        values[self._is_log] = np.log(np.clip(positive, _TINY, LARGEST_AMPLITUDE / 2))
        x = self._problem.start.copy()
        x[self._problem.free] = values
        return x

    def _model_and_pulls(self, problem: Problem, args: Sequence[float]) -> Array:
        x = self._coordinates(args)
        return np.hstack([problem.model_and_pulls(term, x) for term in problem.terms])
