"""What the intervals of a fit leave out, measured by fitting the same points again with other physics.

Each source of error is one entry of `SOURCES`. It says when it applies, how it is measured, and what to call it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Unpack

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import RangeError
from fitkit.fitting.problem.curved_earth import could_be_curved, curved
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.modifiers.losses import loss_name
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.band import VerticalFlux
from fitkit.fitting.results.findings import ErrorLeftOut, FluxAtEnergy, ParameterEstimate
from fitkit.fitting.results.status import measured_names
from fitkit.fitting.search.minimise import descend
from fitkit.models.transport.loss_errors import STANDARD_LOSS_ERRORS
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.text import listed

_NOTICEABLE = 0.2  # of an error


class Effect(NamedTuple):
    """The minimum without an effect, and those with it.

    An error has one for each of its independent parts, raised by one sigma, and their shifts add in quadrature. A bias
    has one, and its shift keeps its sign. `flux_shifts` gives those of the vertical flux's logarithm at any energies,
    as [part, energy].
    """

    centre: Array
    moved: Sequence[Array]
    flux_shifts: Callable[[Array], Array]


class TransportRefits:
    """The same points fitted again with other physics, from the minimum `x` of `problem`.

    Each minimum is given in the coordinates of `problem`. Where the transport model does not reach the points,
    RangeError is raised. `measured` has the index of each parameter that the data measure.
    """

    def __init__(self, problem: Problem, x: Array, parameters: Mapping[str, ParameterEstimate]) -> None:
        self.problem, self.x, self.parameters = problem, x, parameters
        self.measured = {name: problem.index(name) for name in measured_names(problem, parameters)}
        self._effects: dict[str, Effect | None] = {}

    @cached_property
    def exact_problem(self) -> Problem:
        """The problem with the fit's own physics, solved with `transport`."""
        if self.problem.options.model.name == "transport":
            return self.problem
        return self.changed(self.problem.datasets, model=self.problem.options.model.as_transport())

    @cached_property
    def exact_x(self) -> Array:
        """Its minimum."""
        if self.exact_problem is self.problem:
            return self.x
        return self.minimum(self.exact_problem, self.x)

    def varied(self, **changes: Unpack[FitKeywords]) -> Array:
        """Return the minimum with `transport`, and with other options of the fit."""
        changes.setdefault("model", self.exact_problem.options.model)
        return self.minimum(self.changed(self.problem.datasets, **changes), self.exact_x)

    def changed(self, datasets: Sequence[Dataset], **changes: Unpack[FitKeywords]) -> Problem:
        """Return the problem with other options of the fit, or with other descriptions of the same points."""
        problem = self.problem
        masks, names = [term.used for term in problem.terms], [term.name for term in problem.terms]
        other = Problem(datasets, problem.options.changed(**changes), masks=masks, names=names)
        if other.point_count < problem.point_count:
            raise RangeError("the model does not reach all the points")
        return other

    def minimum(self, other: Problem, start: Array) -> Array:
        """Return the minimum of another problem that lies downhill from `start`."""
        return self.problem.carried(other, descend(other, other.carried(self.problem, start)).x)

    def between(self, centre: Array, moved: Sequence[Array]) -> Effect:
        """Return the effect that moves the minimum from `centre` to each of `moved`."""

        def flux_shifts(energy_gev: Array) -> Array:
            flux = VerticalFlux(self.problem, energy_gev)
            return np.log([flux(x)[0] for x in moved]) - np.log(flux(centre)[0])

        return Effect(centre, moved, flux_shifts)

    def effect(self, name: str) -> Effect | None:
        """Return that of one of the `SOURCES`, or None if the model that measures it does not reach the points."""
        if name not in self._effects:
            try:
                self._effects[name] = SOURCES[name].effect(self)
            except RangeError:
                self._effects[name] = None
        return self._effects[name]


@dataclass(frozen=True)
class Source:
    """One thing that a fit may leave out.

    Attributes
    ----------
    applies
        Whether a problem leaves it out.
    effect
        Measures it.
    noun
        What a summary calls it, after "leaves out".
    cause
        What a note calls it, after "The errors leave out that of".
    remedy
        For a bias, what removes it, as the subject of "moves gamma". It is None for an error.
    only_if_noticeable
        Whether it goes unsaid where it moves nothing by a fifth of its error.
    """

    applies: Callable[[Problem], bool]
    effect: Callable[[TransportRefits], Effect]
    noun: str
    cause: str
    remedy: str | None = None
    only_if_noticeable: bool = False


def _is_at_depth(problem: Problem) -> bool:
    return not all(dataset.at_sea_level for dataset in problem.datasets)


def _fixed_losses(problem: Problem) -> dict[str, float]:
    """The fractional error of each energy loss that matters, and that the fit does not float."""
    if not _is_at_depth(problem):
        return {}
    errors = {**STANDARD_LOSS_ERRORS, **problem.options.model.nuisance_errors}
    return {process: error for process, error in errors.items() if not problem.floats(loss_name(process))}


def _is_formula_at_depth(problem: Problem) -> bool:
    return _is_at_depth(problem) and problem.options.model.is_formula


def _with_each_loss_raised(refits: TransportRefits) -> Effect:
    model = refits.problem.options.model.as_transport()
    moved = []
    for process, error in _fixed_losses(refits.problem).items():
        scales = {**model.loss_scales, process: model.loss_scales[process] * (1 + error)}
        moved.append(refits.varied(model=replace(model, loss_scales=scales)))
    return refits.between(refits.exact_x, moved)


def _has_fixed_bends(problem: Problem) -> bool:
    """The error of a spectrum that is taken as exact holds that of its shape."""
    return not all(map(problem.floats, MODE_NAMES)) and not _takes_spectrum_as_exact(problem)


def _with_bends_floated(refits: TransportRefits) -> Effect:
    """What floating the bends would add to the covariance, in the linear approximation. Nothing is minimised.

    The other coordinates follow each bend as far as they can. What they leave of it, with its prior, says how far the
    data let it move.
    """
    problem, carrier, centre = refits.problem, refits.problem, refits.x
    if _is_formula_at_depth(problem):
        carrier, centre = refits.exact_problem, refits.exact_x
    fix = [name for name in problem.options.fix if name not in MODE_NAMES]
    options = carrier.options.changed(shape_error=problem.options.shape_error or "standard", systematics=True, fix=fix)
    masks, names = [term.used for term in carrier.terms], [term.name for term in carrier.terms]
    bent = Problem(carrier.datasets, options, carrier.projections, masks, names=names)
    x = bent.carried(problem, centre)
    free = [bent.index(problem.parameters[index].name) for index in problem.free]
    held = [bent.index(name) for name in MODE_NAMES if not problem.floats(name)]

    jacobian = bent.linearise(x)[1]
    by_free, by_bends = jacobian[free].T * bent.steps[free], jacobian[held].T
    following = -np.linalg.lstsq(by_free, by_bends)[0]
    left = by_bends + by_free @ following
    pulls = np.linalg.inv(np.linalg.cholesky(left.T @ left))

    parts = np.zeros((len(held), len(x)))
    parts[:, held] = pulls
    parts[:, free] = pulls @ following.T * bent.steps[free]
    moved = [problem.carried(bent, x + part) for part in parts]
    return Effect(centre, moved, lambda energy_gev: parts @ VerticalFlux(bent, energy_gev)(x)[1])


def _under_curved_surface(refits: TransportRefits) -> Effect:
    other = refits.changed([curved(dataset) for dataset in refits.problem.datasets])
    return refits.between(refits.x, [refits.minimum(other, refits.x)])


def _takes_spectrum_as_exact(problem: Problem) -> bool:
    """Whether a site is measured with a spectrum of which nothing floats."""
    results = [problem.parameters[index] for index in problem.of_interest]
    return bool(results) and all(item.nuisance for item in results)


def _with_published_spectra(refits: TransportRefits) -> Effect:
    """The rows of Table I, each scaled so that their sum in quadrature is the root mean square."""
    centre, options = refits.exact_x, refits.problem.options
    held = [name for name in options.fix if name not in options.spectrum.values]
    moved = []
    for row in SPECTRA.values():
        x = refits.varied(spectrum=row, values=row.values, fix=[*row.values, *held])
        moved.append(centre + (x - centre) / math.sqrt(len(SPECTRA)))
    return refits.between(centre, moved)


# By the name that saved results have for it.
SOURCES = {
    "spectrum": Source(
        applies=_takes_spectrum_as_exact,
        effect=_with_published_spectra,
        noun="the spectrum",
        cause="the spectrum, by the spread of the published ones",
    ),
    "energy losses": Source(
        applies=lambda problem: bool(_fixed_losses(problem)),
        effect=_with_each_loss_raised,
        noun="the energy losses",
        cause="the energy losses",
    ),
    "formula": Source(
        applies=_is_formula_at_depth,
        effect=lambda refits: refits.between(refits.x, [refits.exact_x]),
        noun="the formula's bias",
        cause="the formula itself",
        remedy="transport",
    ),
    "shape": Source(
        applies=_has_fixed_bends,
        effect=_with_bends_floated,
        noun="the spectrum's shape",
        cause="the spectrum's shape",
    ),
    "curvature": Source(
        applies=lambda problem: any(map(could_be_curved, problem.datasets)),
        effect=_under_curved_surface,
        noun="the Earth's curvature",
        cause="a flat Earth",
        remedy="curvature",
        only_if_noticeable=True,
    ),
}


def errors_left_out(refits: TransportRefits, quoted: FluxAtEnergy | None) -> list[ErrorLeftOut]:
    """Return the size of each source that applies, in the measured parameters and in the flux to quote."""
    found = []
    for name, source in SOURCES.items():
        if source.applies(refits.problem):
            error = _measure(name, refits, quoted)
            if not source.only_if_noticeable or _is_noticeable(error, refits, quoted):
                found.append(error)
    return found


def flux_variance(refits: TransportRefits, energy_gev: Array) -> Array:
    """Return the variance that the errors which are left out add to the vertical flux's logarithm. A bias adds none."""
    variance = np.zeros(len(energy_gev))
    for name, source in SOURCES.items():
        if source.remedy is None and source.applies(refits.problem):
            effect = refits.effect(name)
            if effect is not None:
                variance += np.sum(effect.flux_shifts(energy_gev) ** 2, axis=0)
    return variance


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
    source, effect = SOURCES[name], refits.effect(name)
    if effect is None:
        return ErrorLeftOut(name, {}, None)

    sizes = {}
    for parameter, index in refits.measured.items():
        item = refits.problem.parameters[index]
        if source.remedy:
            sizes[parameter] = item.physical(effect.moved[0][index]) - item.physical(effect.centre[index])
        else:
            spread = math.hypot(*(x[index] - effect.centre[index] for x in effect.moved))
            sizes[parameter] = spread * item.physical(refits.x[index]) if item.is_log else spread
    if quoted is None:
        return ErrorLeftOut(name, sizes, None)

    shifts = effect.flux_shifts(np.array([quoted.energy_gev]))[:, 0]
    flux = math.expm1(shifts[0]) if source.remedy else math.hypot(*shifts)
    return ErrorLeftOut(name, sizes, flux)


def _is_noticeable(error: ErrorLeftOut, refits: TransportRefits, quoted: FluxAtEnergy | None) -> bool:
    pairs = [(size, refits.parameters[name].error or 0.0) for name, size in error.sizes.items()]
    if quoted is not None and error.flux is not None:
        pairs.append((error.flux, (quoted.high - quoted.low) / (2 * quoted.flux)))
    return any(abs(size) > _NOTICEABLE * own_error for size, own_error in pairs)
