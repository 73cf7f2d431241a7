"""What the intervals of a fit leave out, measured by fitting the same points again with other physics.

Each source of error is one entry of `SOURCES`. It says when it applies, which refits measure it, and what to call it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Unpack

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import RangeError
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.modifiers.losses import loss_name
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.band import VerticalFlux
from fitkit.fitting.results.findings import ErrorLeftOut, FluxAtEnergy, ParameterEstimate
from fitkit.fitting.search.minimise import descend
from fitkit.models.transport.loss_errors import STANDARD_LOSS_ERRORS
from fitkit.text import listed


class TransportRefits:
    """The same points fitted again with the transport model, from the minimum `x` of `problem`.

    Each minimum is given in the coordinates of `problem`. Where the model does not reach the points, RangeError is
    raised. `measured` has the index of each parameter that the data measure.
    """

    def __init__(self, problem: Problem, x: Array, parameters: Mapping[str, ParameterEstimate]) -> None:
        self.problem, self.x = problem, x
        self.measured = {name: problem.index(name) for name, item in parameters.items() if item.status == "measured"}

    @cached_property
    def exact_x(self) -> Array:
        """The minimum with the fit's own physics."""
        if self.problem.options.model.name == "transport":
            return self.x
        return self._descend(self.x, self.problem.datasets, {})

    def varied(self, datasets: Sequence[Dataset] | None = None, **changes: Unpack[FitKeywords]) -> Array:
        """Return the minimum with other options of the fit, or with other descriptions of the same points."""
        return self._descend(self.exact_x, datasets or self.problem.datasets, changes)

    def _descend(self, start: Array, datasets: Sequence[Dataset], changes: FitKeywords) -> Array:
        problem = self.problem
        options = problem.options.changed(model=problem.options.model.as_transport()).changed(**changes)
        masks, names = [term.used for term in problem.terms], [term.name for term in problem.terms]
        other = Problem(datasets, options, masks=masks, names=names)
        if other.point_count < problem.point_count:
            raise RangeError("the transport model does not reach all the points")
        return problem.carried(other, descend(other, other.carried(problem, start)).x)


@dataclass(frozen=True)
class Source:
    """One thing that a fit may leave out.

    Attributes
    ----------
    applies
        Whether a problem leaves it out.
    minima
        Gives the minimum without the effect, and those with it. An error has one for each of its independent parts,
        raised by one sigma, and their shifts add in quadrature. A bias has one, and its shift keeps its sign.
    noun
        What a summary calls it, after "leaves out".
    cause
        What a note calls it, after "The errors leave out that of".
    remedy
        For a bias, what removes it, as the subject of "moves gamma". It is None for an error.
    """

    applies: Callable[[Problem], bool]
    minima: Callable[[TransportRefits], tuple[Array, list[Array]]]
    noun: str
    cause: str
    remedy: str | None = None


def _is_at_depth(problem: Problem) -> bool:
    return not all(dataset.at_sea_level for dataset in problem.datasets)


def _fixed_losses(problem: Problem) -> dict[str, float]:
    """The fractional error of each energy loss that matters, and that the fit does not float."""
    if not _is_at_depth(problem):
        return {}
    errors = {**STANDARD_LOSS_ERRORS, **problem.options.model.nuisance_errors}
    return {process: error for process, error in errors.items() if not problem.floats(loss_name(process))}


def _with_each_loss_raised(refits: TransportRefits) -> tuple[Array, list[Array]]:
    model = refits.problem.options.model.as_transport()
    moved = []
    for process, error in _fixed_losses(refits.problem).items():
        scales = {**model.loss_scales, process: model.loss_scales[process] * (1 + error)}
        moved.append(refits.varied(model=replace(model, loss_scales=scales)))
    return refits.exact_x, moved


# By the name that saved results have for it.
SOURCES = {
    "energy losses": Source(
        applies=lambda problem: bool(_fixed_losses(problem)),
        minima=_with_each_loss_raised,
        noun="the energy losses",
        cause="the energy losses",
    ),
    "formula": Source(
        applies=lambda problem: _is_at_depth(problem) and problem.options.model.is_formula,
        minima=lambda refits: (refits.x, [refits.exact_x]),
        noun="the formula's bias",
        cause="the formula itself",
        remedy="transport",
    ),
}


def errors_left_out(refits: TransportRefits, quoted: FluxAtEnergy | None) -> list[ErrorLeftOut]:
    """Return the size of each source that applies, in the measured parameters and in the flux to quote."""
    return [_measure(name, refits, quoted) for name, source in SOURCES.items() if source.applies(refits.problem)]


def formula_shifts(refits: TransportRefits) -> dict[str, float] | None:
    """Return how far exact transport moves each measured parameter, if the fit's model is a formula."""
    if not refits.measured or not SOURCES["formula"].applies(refits.problem):
        return None
    return _measure("formula", refits, None).sizes or None


def note(error: ErrorLeftOut) -> str:
    """Return an error that is left out as a sentence."""
    source = SOURCES[error.source]
    opening = f"The errors leave out that of {source.cause}"
    if not error.sizes:
        return f"{opening}."
    if source.remedy:
        moves = listed(f"{name} by {shift:+.2g}" for name, shift in error.sizes.items())
        return f"{opening}: exact {source.remedy} moves {moves}."
    sizes = listed(f"{size:.2g} in {name}" for name, size in error.sizes.items())
    return f"{opening}: {sizes}."


def _measure(name: str, refits: TransportRefits, quoted: FluxAtEnergy | None) -> ErrorLeftOut:
    source, problem = SOURCES[name], refits.problem
    try:
        centre, moved = source.minima(refits)
    except RangeError:
        return ErrorLeftOut(name, {}, None)

    sizes = {}
    for parameter, index in refits.measured.items():
        item = problem.parameters[index]
        if source.remedy:
            sizes[parameter] = item.physical(moved[0][index]) - item.physical(centre[index])
        else:
            spread = math.hypot(*(x[index] - centre[index] for x in moved))
            sizes[parameter] = spread * item.physical(refits.x[index]) if item.is_log else spread
    if quoted is None:
        return ErrorLeftOut(name, sizes, None)

    log_flux = VerticalFlux(problem, np.array([quoted.energy_gev])).logarithm
    shifts = [log_flux(x)[0] - log_flux(centre)[0] for x in moved]
    flux = math.expm1(shifts[0]) if source.remedy else math.hypot(*shifts)
    return ErrorLeftOut(name, sizes, flux)
