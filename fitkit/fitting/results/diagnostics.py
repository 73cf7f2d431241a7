"""What a fit says besides its parameters: combinations, energies, p-values and tension."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.problem import A0, GAMMA, Problem, Term
from fitkit.fitting.results.status import ParameterEstimate
from fitkit.fitting.search.estimate import Estimate
from fitkit.fitting.search.minimise import Point, descend, distinct, may_run_away, plain_migrad

_WIDEST_COMBINATION = 0.5
_FEELS_MODEL_GAMMA, _FEELS_MODEL_A0 = 0.04, 0.2  # errors above these hide the formula's wiggles of 2-3%
_MOST_OTHER_MINIMA = 5
_FARTHEST_OTHER_MINIMUM = 100.0


def combinations(estimate: Estimate) -> list[dict[str, Any]]:
    """Return the principal axes that the data fix without the spectrum's priors, nuisances allowed for.

    The axes are local. So each error is widened to hold the profiles' points within 1 of the best chi2.
    """
    problem, x = estimate.problem, estimate.best.x
    spectrum = problem.free[problem.free < problem.spectrum_size]
    nuisances = problem.free[problem.free >= problem.spectrum_size]
    if not spectrum.size:
        return []
    without_priors = np.append(np.ones(problem.point_count, bool), problem.prior_indices >= problem.spectrum_size)
    jacobian = problem.linearise(x)[1][:, without_priors].T
    absorbed = np.linalg.qr(jacobian[:, nuisances])[0]
    left = jacobian[:, spectrum] - absorbed @ (absorbed.T @ jacobian[:, spectrum])
    _, strengths, axes = np.linalg.svd(left, full_matrices=False)
    names = [problem.parameters[index].coordinate_name for index in spectrum]
    found = []
    for strength, axis in zip(strengths, axes, strict=True):
        axis = np.round(axis * np.sign(axis[np.abs(axis).argmax()]), 3)  # as printed
        error = max(1 / max(strength, 1e-9), *(abs(axis @ (point.x - x)[spectrum]) for point in _allowed(estimate)))
        if error < _WIDEST_COMBINATION:
            found.append(
                {
                    "coefficients": dict(zip(names, axis, strict=True)),
                    "value": axis @ x[spectrum],
                    "error": error,
                }
            )
    return found


def probed_energies(problem: Problem, term: Term, x: Array) -> tuple[float, float]:
    """Return the sea-level energies in GeV between which every point has at least 90% of its flux."""
    projection, spectrum = term.projection, problem.spectrum(x)
    low, high = (projection.predictor.energy_quantile(spectrum, share) for share in (0.05, 0.95))
    return float(low.min()), float(high.max())


def p_value(estimate: Estimate) -> float | None:
    """Return the chance of a worse chi2. For sparse counts its distribution is matched in mean and variance."""
    problem = estimate.problem
    if problem.ndof <= 0:
        return None
    excess = np.sum(
        [term.likelihood.excess_moments(problem.expected(term, estimate.best.x)) for term in problem.terms],
        axis=0,
    )
    mean, variance = problem.ndof * (np.array([1, 2]) + excess / problem.size)
    scale = variance / (2 * mean)
    return float(chdtrc(mean / scale, estimate.best.chi2 / scale))


def other_minima(estimate: Estimate) -> list[dict[str, Any]]:
    """Return the other places where a minimiser stops, best first."""
    problem = estimate.problem
    found = [*estimate.minima, plain_migrad(problem)] if may_run_away(problem) else estimate.minima
    others = distinct([estimate.best, *(point for point in found if point.converged)])[1:]
    return [
        {
            "chi2": point.chi2,
            "values": {
                item.name: item.physical(value)
                for item, value in zip(problem.parameters[: problem.spectrum_size], point.x, strict=False)
                if item.free
            },
        }
        for point in others[:_MOST_OTHER_MINIMA]
        if point.chi2 - estimate.best.chi2 < _FARTHEST_OTHER_MINIMUM
    ]


def tension(estimate: Estimate) -> dict[str, Any] | None:
    """Return how much chi2 falls when each dataset gets its own A0 and gamma: all at once, and one at a time."""
    problem = estimate.problem
    shared = sum(problem.parameters[index].free for index in (A0, GAMMA))
    if len(problem.terms) < 2 or not shared:
        return None
    points = [int(term.used.sum()) for term in problem.terms]
    masks = [term.used for term in problem.terms]

    def gain(apart: list[int]) -> dict[str, Any]:
        split = Problem(problem.datasets, problem.options, problem.projections, masks, apart)
        known = dict(zip((item.name for item in problem.parameters), estimate.best.x, strict=True))
        start = np.array([known.get(item.name, 0.0) for item in split.parameters])
        fall = max(estimate.best.chi2 - descend(split, start).chi2, 0.0)
        groups = [points[index] for index in apart]
        groups.append(sum(points) - sum(groups))
        # A group of datasets can use no more parameters than it has points.
        ndof = max(sum(min(shared, count) for count in groups) - shared, 1)
        chance = float(chdtrc(ndof, fall))
        return {
            "delta_chi2": fall,
            "ndof": ndof,
            "p_value": chance,
            "sigma": abs(ndtri(max(chance, 1e-300) / 2)),
        }

    indices = list(range(len(points)))
    anchor = int(np.argmax(points))
    each = {term.name: gain([index]) for index, term in enumerate(problem.terms)}
    return {**gain([index for index in indices if index != anchor]), "datasets": each}


def model_shifts(estimate: Estimate, estimates: Mapping[str, ParameterEstimate]) -> dict[str, float] | None:
    """Return how far the exact model moves each measured parameter, if the fit is precise enough to feel it."""
    problem, exact = estimate.problem, estimate.problem.options.model.exact()
    errors = {name: item.error or 0.0 for name, item in estimates.items() if item.status == "measured"}
    precise = (
        errors.get("gamma", 1) < _FEELS_MODEL_GAMMA
        or errors.get("A0", np.inf) < _FEELS_MODEL_A0 * estimates["A0"].value
    )
    if exact is None or not precise or all(dataset.at_sea_level for dataset in problem.datasets):
        return None
    try:
        same_points = Problem(
            problem.datasets, problem.options.changed(model=exact), masks=[term.used for term in problem.terms]
        )
    except RangeError:
        return None
    moved = same_points.spectrum(descend(same_points, estimate.best.x).x)
    return {name: getattr(moved, name) - estimates[name].value for name in errors}


def _allowed(estimate: Estimate) -> list[Point]:
    return [point for point in estimate.visited if point.chi2 - estimate.best.chi2 <= 1]
