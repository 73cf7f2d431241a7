"""The fit's chi2 as an iminuit cost function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.api.problem_cost import ProblemCost
from fitkit.checks import Array, Mask
from fitkit.errors import InputError, warn
from fitkit.fitting.problem.datasets import Data, as_datasets
from fitkit.fitting.problem.keywords import FitKeywords, shows_keywords
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.messages import range_warnings
from fitkit.studies.analysis import opened

_OF_THE_RESULT = ("profile", "confidence_level", "quote_energy")
_BARE: FitKeywords = {"priors": False, "systematics": False}


class FluxCost(ProblemCost):
    """chi2 of one or more datasets in (A0, B0, E_pi, E_K, gamma), with an exact gradient, for iminuit.

    It tells Minuit the limits outside which it means nothing, and is infinite there. It adds to other costs with
    `+`, and a prior or a shared nuisance then counts once. Points outside the model's range are left out, with a
    FitkitWarning. The five parameters are nearly degenerate, so HESSE on this cost can be far too optimistic.

    Parameters
    ----------
    data, model, air, altitude, cosine, correction, table, cross_sections, loss_scale, loss_error, shape_error, full
        As in `fitkit.fit`.
    spectrum, spectrum_file, values, fix, free
        As in `fitkit.fit`. A parameter in `fix` is no argument of the cost.
    priors, systematics
        As in `fitkit.fit`, but off unless asked for. The nuisances follow the spectrum's parameters, in units of
        their errors, so they start at 0.
    prior_from, no_priors
        As in `fitkit.fit`.
    verbose
        1 prints each call.

    Examples
    --------
    >>> from iminuit import Minuit
    >>> cost = fitkit.FluxCost("amanda", fix=["B0", "E_pi", "E_K"])
    >>> round(Minuit(cost, A0=0.1, gamma=2.7).migrad().values["gamma"], 2)
    2.54
    """

    @shows_keywords(without=_OF_THE_RESULT, **_BARE)
    def __init__(self, data: Data, *, verbose: int = 0, **keywords: Unpack[FitKeywords]) -> None:
        for name in _OF_THE_RESULT:
            if name in keywords:
                raise TypeError(f"a cost takes no argument {name!r}, which concerns the result of a fit")
        data, keywords = opened(data, keywords)
        bare = _BARE.copy()
        if keywords.get("prior_from") is not None or keywords.get("no_priors"):
            del bare["priors"]
        options = FitOptions.parse(**(bare | keywords))
        for name in ("loss_error", "shape_error", "full"):
            if keywords.get(name) and not options.systematics:
                raise InputError(f"`{name}` floats nuisances, which a cost has only with `systematics=True`")
        datasets = as_datasets(data)
        self._unmasked = Problem(datasets, options)
        self._mask: Mask | None = None
        super().__init__(self._unmasked, verbose, datasets)
        warn(range_warnings(self._unmasked, options.spectrum))

    def __repr__(self) -> str:
        names = ", ".join(dataset.name for dataset in self._problem.datasets)
        return f"<FluxCost of {names}, with the {self._problem.options.model.name} model: {', '.join(self._limits)}>"

    @property
    def mask(self) -> Mask | None:
        """Which points are used, over all the datasets in order. Set it to booleans, to indices or to None."""
        return self._mask

    @mask.setter
    def mask(self, chosen: ArrayLike | None) -> None:
        whole, sizes = self._unmasked, [len(dataset) for dataset in self._unmasked.datasets]
        mask = np.zeros(sum(sizes), bool)
        mask[slice(None) if chosen is None else checks.selection("the mask", chosen, len(mask))] = True
        mask.flags.writeable = False
        self._problem = Problem(whole.datasets, whole.options, whole.projections, np.split(mask, np.cumsum(sizes)[:-1]))
        self._mask = None if chosen is None else mask

    def prediction(self, args: Sequence[float]) -> Array:
        """Return the model at every point, masked or not, with NaN where it is out of range.

        Parameters
        ----------
        args
            The values of the cost's parameters, in order, or with their names, as `minuit.values` or a dict has them.

        Returns
        -------
        ndarray
            In the units of the data, with any background.

        Examples
        --------
        >>> fitkit.FluxCost("baikal").prediction([0.175, 0.037, 103, 810, 2.72]).shape
        (9,)
        """
        return self._model_and_pulls(self._unmasked, args)[0]

    def pulls(self, args: Sequence[float]) -> Array:
        """Return (data - model) / error at every point, with NaN where it is masked or out of range.

        Parameters
        ----------
        args
            As in `prediction`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> fitkit.FluxCost("baikal").pulls([0.175, 0.037, 103, 810, 2.72]).shape
        (9,)
        """
        return self._model_and_pulls(self._problem, args)[1]

    def visualize(self, args: Sequence[float]) -> None:
        """Draw the data and the model on pyplot's current axes, as `Minuit.visualize` expects.

        Parameters
        ----------
        args
            As in `prediction`.

        Examples
        --------
        >>> fitkit.FluxCost("baikal").visualize([0.175, 0.037, 103, 810, 2.72])
        """
        from fitkit.report.plots.fit import draw_at

        draw_at(self._problem, self._inside(args))

    def _inside(self, args: Sequence[float]) -> Array:
        args = self._in_order(args)
        x = self._coordinates(args)
        if x is None:
            raise InputError(f"the model has no meaning at {tuple(args)}: stay within the limits that Minuit is told")
        return x

    def _model_and_pulls(self, problem: Problem, args: Sequence[float]) -> Array:
        x = self._inside(args)
        return np.hstack([problem.model_and_pulls(term, x) for term in problem.terms])
