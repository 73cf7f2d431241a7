"""The JSON document of a fit: all that it found, and all that is needed to run it again."""

from dataclasses import asdict
from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.files import plain
from fitkit.fitting.problem.problem import Problem, Term
from fitkit.fitting.results import diagnostics, messages
from fitkit.fitting.results.band import sea_level_band
from fitkit.fitting.results.status import coordinate_covariance, judge, physical_covariance
from fitkit.fitting.search.estimate import Estimate
from fitkit.version import __version__

FORMAT = "fitkit fit result"
FORMAT_VERSION = 1


def describe(estimate: Estimate, range_warnings: list[str]) -> dict[str, Any]:
    """Return the document, in JSON types."""
    problem = estimate.problem
    covariance, hessian_holds = coordinate_covariance(estimate)
    estimates = judge(estimate, covariance)
    parabolic = hessian_holds and all(verdict.error is not None for verdict in estimates.values())
    datasets = [dataset_entry(problem, term, estimate.best.x) for term in problem.terms]
    energies = np.array([entry["energy_range_gev"] for entry in datasets])
    energy_range = energies.min(), energies.max()
    thresholds = np.concatenate([dataset.energy_gev for dataset in problem.datasets])
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "fitkit_version": __version__,
        "valid": estimate.valid,
        "chi2": estimate.best.chi2,
        "ndof": problem.ndof,
        "p_value": diagnostics.p_value(estimate),
        "parameters": {name: asdict(verdict) for name, verdict in estimates.items()},
        "warnings": [],
        "notes": [],
        "covariance": {
            "names": list(estimates),
            "matrix": physical_covariance(estimate, covariance, estimates),
        },
        "pulls": _pulls(estimate, covariance),
        "tension": diagnostics.tension(estimate),
        "shifts_with_transport": diagnostics.model_shifts(estimate, estimates),
        "combinations": diagnostics.combinations(estimate),
        "other_minima": diagnostics.other_minima(estimate),
        "energy_range_gev": energy_range,
        "sea_level_spectrum": sea_level_band(estimate, covariance if parabolic else None, energy_range),
        "datasets": datasets,
        "options": problem.options.to_dict(thresholds),
        "coordinates": dict(zip((item.name for item in problem.parameters), estimate.best.x, strict=True)),
    }
    document["warnings"] = [
        *messages.fit_warnings(estimate, document, hessian_holds),
        *range_warnings,
        *(text for dataset in problem.datasets for text in dataset.warnings),
        *messages.data_warnings(problem),
    ]
    document["notes"] = messages.notes(estimate, document)
    return plain(document)


def dataset_entry(problem: Problem, term: Term, x: Array) -> dict[str, Any]:
    """Return one dataset with its model and pulls at the coordinates x."""
    model, pulls = problem.model_and_pulls(term, x)
    return {
        "name": term.name,
        "points_used": int(term.used.sum()),
        "chi2": np.sum(term.likelihood.residuals(model[term.used]) ** 2),
        "energy_range_gev": diagnostics.probed_energies(problem, term, x),
        "model": model,
        "pulls": pulls,
        "data": term.dataset.to_dict(),
    }


def _pulls(estimate: Estimate, covariance: Array) -> dict[str, dict[str, Any]]:
    """Each constrained parameter's distance from its prior's centre, and its error, in widths of that prior."""
    pulls = {}
    for index, item in enumerate(estimate.problem.parameters):
        if item.prior:
            value = estimate.best.x[index]
            pulls[item.name] = {
                "pull": (value - item.prior.centre) / item.prior.width,
                "error": np.sqrt(covariance[index, index]) / item.prior.width,
                "factor": None if item.error is None else np.exp(value * item.error),
            }
    return pulls
