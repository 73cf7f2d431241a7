"""What the intervals of a fit at depth leave out: the energy losses, and the bias of the analytic formula."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.band import vertical_flux
from fitkit.fitting.results.findings import ErrorLeftOut, FluxAtEnergy, ParameterEstimate
from fitkit.fitting.search.minimise import descend
from fitkit.models.transport.loss_errors import STANDARD_LOSS_ERRORS
from fitkit.models.transport.model import Transport


class TransportRefits:
    """The same points fitted again with the transport model, from the minimum `x` of `problem`."""

    def __init__(self, problem: Problem, x: Array, parameters: Mapping[str, ParameterEstimate]) -> None:
        self._problem, self._x = problem, x
        self._measured = {
            item.name: index
            for index, item in enumerate(problem.parameters[: problem.spectrum_size])
            if item.free and parameters[item.name].status == "measured"
        }
        self._at_depth = not all(dataset.at_sea_level for dataset in problem.datasets)

    def formula_shifts(self) -> dict[str, float] | None:
        """Return how far exact transport moves each measured parameter, if the fit's model is a formula."""
        if not self._uses_formula or not self._measured or self._exact_x is None:
            return None
        shifts = {}
        for name, index in self._measured.items():
            physical = self._problem.parameters[index].physical
            shifts[name] = physical(self._exact_x[index]) - physical(self._x[index])
        return shifts

    def errors_left_out(self, quoted: FluxAtEnergy | None) -> tuple[ErrorLeftOut, ...]:
        """Return the error from the losses that the fit does not float, and then the formula's bias."""
        found = []
        if self._at_depth and self._fixed_losses():
            found.append(self._losses(quoted))
        if self._uses_formula:
            flux = None
            if quoted and self._exact_x is not None:
                flux = math.expm1(self._log_flux(self._exact_x, quoted) - self._log_flux(self._x, quoted))
            found.append(ErrorLeftOut("formula", self.formula_shifts() or {}, flux))
        return tuple(found)

    @property
    def _uses_formula(self) -> bool:
        return self._at_depth and self._problem.options.model.exact() is not None

    @cached_property
    def _transport(self) -> Transport:
        model = self._problem.options.model
        if isinstance(model, Transport):
            return model
        return Transport(cosine=model.cosine, air=model.air, cross_sections=model.cross_sections)

    @cached_property
    def _exact_x(self) -> Array | None:
        return self._x if self._transport is self._problem.options.model else self._refit({}, self._x)

    def _fixed_losses(self) -> dict[str, float]:
        """The error of each loss that the fit does not float."""
        problem = self._problem
        floated = {
            process
            for process, index in zip(problem.options.model.nuisance_errors, problem.loss_indices, strict=False)
            if problem.parameters[index].free
        }
        return {
            process: self._transport.nuisance_errors.get(process, error)
            for process, error in STANDARD_LOSS_ERRORS.items()
            if process not in floated
        }

    def _losses(self, quoted: FluxAtEnergy | None) -> ErrorLeftOut:
        """Raise each loss by its error in turn, and add the shifts in quadrature, in the fit's coordinates."""
        unknown, centre = ErrorLeftOut("energy losses", {}, None), self._exact_x
        if centre is None:
            return unknown
        moved = []
        for process, error in self._fixed_losses().items():
            if (x := self._refit({process: 1 + error}, centre)) is None:
                return unknown
            moved.append(x)
        spread = np.linalg.norm(np.array(moved) - centre, axis=0)
        sizes = {}
        for name, index in self._measured.items():
            item = self._problem.parameters[index]
            sizes[name] = float(spread[index]) * (item.physical(self._x[index]) if item.is_log else 1.0)
        flux = None
        if quoted:
            flux = math.hypot(*(self._log_flux(x, quoted) - self._log_flux(centre, quoted) for x in moved))
        return ErrorLeftOut("energy losses", sizes, flux)

    def _refit(self, factors: Mapping[str, float], start: Array) -> Array | None:
        """The minimum with `transport` and these factors on its losses, or None if it does not reach the points."""
        problem, model = self._problem, self._transport
        scales = {process: scale * factors.get(process, 1) for process, scale in model.loss_scales.items()}
        masks, names = [term.used for term in problem.terms], [term.name for term in problem.terms]
        try:
            options = problem.options.changed(model=replace(model, loss_scales=scales))
            other = Problem(problem.datasets, options, masks=masks, names=names)
        except RangeError:
            return None
        if other.point_count < problem.point_count:
            return None
        return problem.carried(other, descend(other, other.carried(problem, start)).x)

    def _log_flux(self, x: Array, at: FluxAtEnergy) -> float:
        return math.log(vertical_flux(self._problem, x, np.array([at.energy_gev]))[0][0])
