"""What a fit must say of its bundles: how many muons the selected events have, and how much rests on that."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.multiplicity import SIMULATED_BUNDLES, selected_events
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.band import VerticalFlux
from fitkit.fitting.search.minimise import descend
from fitkit.text import listed

if TYPE_CHECKING:
    from fitkit.fitting.results.record import FitRecord

_MANY_MUONS = 1.5  # in a selected event: more than a trigger alone gives in the deep sea


def notes(record: FitRecord) -> list[str]:
    """Return the mean multiplicity of the selected events, for the sets whose simulation has bundles."""
    means = _mean_multiplicities(record)
    if not means:
        return []
    lowest, highest = f"{min(means.values()):.2f}", f"{max(means.values()):.2f}"
    numbers = lowest if lowest == highest else f"{lowest} to {highest}"
    return [f"The mean number of muons in a selected event is {numbers}, by the simulation."]


def warnings(record: FitRecord) -> list[Caveat]:
    """Warn where a result rests on the generator's bundles, or on those of a formula that knows no cuts."""
    caveats = []
    if any(data.bundles and data.effective_area is not None for data in record.datasets):
        short = "`bundles` holds only near the trigger: a cut that keeps a quarter of the events biases gamma by 0.1"
        text = f"{short}. After such cuts, give the simulated events themselves as the `effective_area`"
        caveats.append(Caveat("model range", text, short))

    most = max(_mean_multiplicities(record).values(), default=1.0)
    if most > _MANY_MUONS:
        short = f"with {most:.1f} muons in a selected event, the result rests on the generator's bundles"
        short += f": generating twice as many would move {_shifts(record)}, and other sizes may do more"
        text = (
            f"{short}. In tests those moved the flux by 4% at 1.7 muons and by 30% at 2.8, which the errors do not "
            "cover: compare with a looser cut, or with another generator"
        )
        caveats.append(Caveat("model range", text, short))
    return caveats


def _mean_multiplicities(record: FitRecord) -> dict[str, float]:
    """Over each set's used bins, weighted by their fitted signal."""
    means = {}
    for term in record.problem.terms:
        events = selected_events(term.dataset)
        if events is None:
            continue
        signal = record.problem.signal(term, record.best)
        if signal.any():
            means[term.name] = float(np.average(events.multiplicity[term.used], weights=signal))
    return means


def _shifts(record: FitRecord) -> str:
    """How far the slope and the flux move with twice the rate of bundles. It needs no nuisance in the fit itself."""
    problem = record.problem
    as_simulated, doubled = (_minimum_with_rate(problem, record.best, factor) for factor in (1.0, 2.0))
    moves = []
    if problem.slope is not None and problem.parameters[problem.slope].free:
        moves.append(f"{record.slope} by {doubled[problem.slope] - as_simulated[problem.slope]:+.3f}")
    energy_gev = math.sqrt(math.prod(record.energy_range_gev))
    if record.flux_to_quote is not None:
        energy_gev = record.flux_to_quote.energy_gev
    log_flux = VerticalFlux(problem, np.array([energy_gev])).logarithm
    moves.append(f"the flux by {math.expm1(log_flux(doubled)[0] - log_flux(as_simulated)[0]):+.0%}")
    return listed(moves)


def _minimum_with_rate(problem: Problem, x: Array, factor: float) -> Array:
    datasets = [
        data.replace(multiplicity_error=math.log(2)) if selected_events(data) else data for data in problem.datasets
    ]
    held = [*dict.fromkeys([*problem.options.fix, SIMULATED_BUNDLES])]
    options = problem.options.changed(systematics=True, fix=held, values={SIMULATED_BUNDLES: math.log2(factor)})
    other = problem.with_data(datasets, options)
    return problem.carried(other, descend(other, other.carried(problem, x)).x)
