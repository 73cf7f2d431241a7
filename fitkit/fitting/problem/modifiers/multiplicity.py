"""The bundles, for data that count a bundle once: a log-normal factor k on their rate, at a fixed flux of muons.

Say that a share q of all muons come in bundles, and that a share b of a bin's events grow with k. The flux of muons is
what the model gives, so the signal is multiplied by (1 + (k - 1) b) / (1 + (k - 1) q). Near the trigger b is below q,
and more bundles mean fewer events. A tight cut favours bundles, and turns that round.
"""

import math
from typing import Self

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.effective_area import SelectedEvents
from fitkit.fitting.problem.modifiers.modifier import MAX_LOG_FACTOR, Factor, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter

SIMULATED_BUNDLES = "multiplicity[simulation]"  # nature has one rate of bundles, so all simulated sets share it


def selected_events(dataset: Dataset) -> SelectedEvents | None:
    """Return what the dataset's simulation says of its bundles, if it has any."""
    return None if dataset.effective_area is None else dataset.effective_area.events


class Multiplicity(Factor):
    def __init__(self, member: SetInFit, name: str, scale: NuisanceScale, of_events: Array, of_muons: Array) -> None:
        super().__init__([nuisance_parameter(name, scale, member.options)])
        self._error = member.dataset.multiplicity_error
        self._of_events, self._of_muons = of_events, of_muons

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        dataset, used = member.dataset, member.projection.used
        error, events, mean = dataset.multiplicity_error, selected_events(dataset), member.projection.multiplicity
        if not error:
            return None
        if events is not None:
            scale = NuisanceScale("factor on the simulated rate of bundles", error)
            of_muons = events.bundled_muon_share[used]
            of_events = _without_noise(events.bundle_share[used], of_muons, member.projection.simulation_error)
            return cls(member, SIMULATED_BUNDLES, scale, of_events, of_muons)
        if mean is None:
            return None
        # With only a mean to go by, k multiplies each event's companions. Sets with one formula share its error.
        source = dataset.bundles or member.name
        owner = None if dataset.bundles else member.name
        scale = NuisanceScale(f"factor on (multiplicity - 1) of {source}", error, dataset=owner)
        return cls(member, f"multiplicity[{source}]", scale, np.zeros(len(mean)), 1 - 1 / mean)

    def log_factor(self, coordinates: Array) -> Array:
        k = self._rate_factor(coordinates)
        return np.log(_grown(self._of_events, k) / _grown(self._of_muons, k))

    def log_slopes(self, coordinates: Array) -> Array:
        k, events, muons = self._rate_factor(coordinates), self._of_events, self._of_muons
        return self._error * k * (events / _grown(events, k) - muons / _grown(muons, k))

    def _rate_factor(self, coordinates: Array) -> float:
        return math.exp(min(max(self._error * coordinates.item(), -MAX_LOG_FACTOR), MAX_LOG_FACTOR))


def _without_noise(of_events: Array, of_muons: Array, simulation_error: Array | None) -> Array:
    """Return the bins' shares of bundles, less the scatter that the simulation's own noise explains.

    A fit would take that scatter for a pattern by which to measure k, and its errors would come out too small. So the
    shares are shrunk toward a straight line in q (James and Stein, Proc. 4th Berkeley Symp. 1 (1961) 361).
    """
    mean = of_events.mean()
    if simulation_error is None or len(of_events) < 3 or not 0 < mean < 1 or not simulation_error.all():
        return of_events
    error = simulation_error * math.sqrt(mean * (1 - mean))  # binomial
    terms = np.column_stack([np.ones(len(of_muons)), of_muons])
    line = terms @ np.linalg.lstsq(terms / error[:, None], of_events / error)[0]
    chi2, ndof = np.sum(((of_events - line) / error) ** 2), len(of_events) - 2
    real_part = 1 - ndof / max(chi2, ndof)
    return np.clip(line + real_part * (of_events - line), 0, 1)


def _grown(share: Array, k: float) -> Array:
    return (1 - share) + k * share
