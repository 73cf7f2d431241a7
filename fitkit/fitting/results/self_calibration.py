"""A warning for a dataset that calibrates itself.

One correlated error is a single pattern over the points. If the spectrum cannot mimic all of that pattern, the fit
measures its size from the rest, and so takes the error out of the flux too. That is right only if the real error has
exactly this pattern, which a table's `sys` column seldom claims. Other datasets that pin a nuisance are no such fault.

So each set is taken alone, to find the nuisances that it shrinks. The part of each that looks like another
normalisation and slope is then given back to that set, as an error that no shape reveals. Nothing is refitted.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.problem.term import Term
from fitkit.fitting.results.band import vertical_flux
from fitkit.fitting.search.curvature import fisher_covariance

if TYPE_CHECKING:
    from fitkit.fitting.results.record import FitRecord

_FAR_BELOW = 0.6  # of the stated error
_RESTS_ON_IT = 1.5  # the factor by which the error of the flux would grow


def self_calibration_warnings(record: FitRecord) -> list[Caveat]:
    """Warn of each nuisance that its own dataset shrinks far, if the error of the flux to quote rests on that."""
    problem, x = record.problem, record.best
    if not _measures_normalisation(problem) or not any(term.modifiers for term in problem.terms):
        return []
    jacobian = record.estimate.best.jacobian
    if jacobian is None:
        jacobian = problem.linearise(x)[1]
    shrunk = [(term, *found) for term in problem.terms for found in _shrunk_by(term, problem, jacobian)]
    if not shrunk or record.flux_to_quote is None:
        return []

    flux_slopes = vertical_flux(problem, x, np.array([record.flux_to_quote.energy_gev]))[1][:, 0]
    covariance = fisher_covariance(problem, jacobian)
    error = math.sqrt(flux_slopes @ covariance @ flux_slopes)
    caveats = []
    for term, name, share, mimicked in shrunk:
        # As a nuisance of its own, the mimicked part is held by its unit prior and by the other datasets.
        taken_up = jacobian[:, term.rows] @ mimicked
        precision = 1 + mimicked @ mimicked - taken_up @ covariance @ taken_up
        widened = math.sqrt(error**2 + (flux_slopes @ covariance @ taken_up) ** 2 / precision)
        if widened > _RESTS_ON_IT * error:
            short = (
                f"{term.name} calibrates itself: its points shrink {name} to {share:.0%} of the stated error. Without "
                f"that, the error of the flux is {widened:.1%} and not {error:.1%}"
            )
            text = (
                f"{short}. The smaller error holds only if this one has exactly the stated pattern, and the spectrum "
                "exactly the fitted form: else split this error into its sources, or give a `shape_error`"
            )
            caveats.append(Caveat("errors", text, short))
    return caveats


def _measures_normalisation(problem: Problem) -> bool:
    """A spectrum that is fixed, or held by a prior, is meant to calibrate the detector."""
    if problem.normalisation is None:
        return False
    parameter = problem.parameters[problem.normalisation]
    return parameter.free and parameter.prior is None


def _shrunk_by(term: Term, problem: Problem, jacobian: Array) -> Iterator[tuple[str, float, Array]]:
    """For each nuisance that this set alone shrinks far: its name, and the share of its error that is left.

    Third comes the change of the set's residuals by which a normalisation and a slope mimic the rest of that error.
    """
    of_set = jacobian[:, term.rows]
    alone = fisher_covariance(problem, np.hstack([of_set, jacobian[:, problem.point_count :]]))
    for parameter in (item for modifier in term.modifiers for item in modifier.parameters):
        index = problem.index(parameter.name)
        prior = problem.parameters[index].prior
        if prior is None or parameter.of_interest:
            continue
        share = math.sqrt(alone[index, index]) / prior.width
        if share < _FAR_BELOW:
            lost = of_set[index] * prior.width * math.sqrt(1 - share**2)
            by_spectrum = of_set[problem.main_indices].T
            yield parameter.name, share, by_spectrum @ np.linalg.lstsq(by_spectrum, lost, rcond=None)[0]
