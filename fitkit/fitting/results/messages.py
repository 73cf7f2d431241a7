"""What the data and the model have to say about a fit, with each message once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.findings import FitWarning, Topic
from fitkit.physics.spectrum.family import SeaLevelSpectrum

POOR_P_VALUE = 0.01
LEFT_OUT = "The errors leave out"
_LEAST_ROOM_SIGMA = 2.0


def grouped(named_messages: Iterable[tuple[str, str]]) -> list[str]:
    """Return each message once, after the names of all the datasets that it is about."""
    names: dict[str, list[str]] = {}
    for name, message in named_messages:
        names.setdefault(message, []).append(name)
    return [f"{', '.join(dict.fromkeys(owners))}: {message}" for message, owners in names.items()]


def on_topic(topic: Topic, texts: Iterable[str]) -> list[FitWarning]:
    """Return warnings that have no shorter form."""
    return [FitWarning(topic, text, text) for text in texts]


def data_warnings(problem: Problem) -> list[FitWarning]:
    """Return the readers' warnings, and each dataset's first assumption, which says where its points come from."""
    read = dict.fromkeys(text for dataset in problem.datasets for text in dataset.warnings)
    origins = grouped((term.name, line) for term in problem.terms for line in term.dataset.assumptions[:1])
    return on_topic("data", read) + on_topic("provenance", origins)


def range_warnings(problem: Problem, spectrum: SeaLevelSpectrum) -> list[str]:
    """Return what the data and the model have to say. Refuse what is out of range for the start values too."""
    named = []
    for term in problem.terms:
        try:
            warnings = term.projection.model_warnings(spectrum)
        except RangeError as refusal:
            try:
                term.projection.model_warnings(problem.options.spectrum)
            except RangeError:
                raise RangeError(f"{term.name}: {refusal}") from None
            warnings = [f"the model does not hold for the fitted spectrum, so do not use this result: {refusal}"]
        named += [(term.name, message) for message in (*term.projection.warnings, *warnings)]
    return grouped(named)


def with_topics(problem: Problem, x: Array, texts: Iterable[str]) -> list[FitWarning]:
    """Return the `range_warnings`, with those about surface data that need the air set apart."""
    spectrum = problem.spectrum(x)
    needs_air = [
        message
        for term in problem.terms
        if term.dataset.at_sea_level and term.projection.predictor.air_excess(spectrum).any()
        for message in term.projection.model_warnings(spectrum)
        if "`air=True`" in message
    ]
    return [
        FitWarning("surface range" if text.endswith(tuple(needs_air)) else "model range", text, text) for text in texts
    ]


def depth_scale_warnings(problem: Problem, x: Array) -> list[str]:
    """Warn where a depth nuisance meets the end of the model."""
    messages = []
    for term in problem.terms:
        if (index := term.depth_index) is None or not problem.parameters[index].free:
            continue
        lowest, highest = term.projection.log_depth_room
        if not lowest - 1e-3 <= problem.shifts(term, x).depth <= highest + 1e-3:
            messages.append(f"{term.name}: the model is extrapolated past its range at the fitted depth scale")
        if (room := min(x[index] - problem.low[index], problem.high[index] - x[index])) < _LEAST_ROOM_SIGMA:
            messages.append(
                f"{term.name}: the model ends {room:.1f} sigma from the fitted depth scale, which cuts the intervals "
                "short, so do not quote them: drop the points at the end of its range, or use a wider model"
            )
    return messages


def common_error_warnings(problem: Problem, residuals: Array) -> list[str]:
    """Warn where a covariance holds a normalisation error that biases the fit by over half an error."""
    messages = []
    for term in problem.terms:
        bars = term.dataset.error_low
        if term.dataset.covariance is None or bars is None or not term.likelihood.value.any():
            continue
        value = term.likelihood.value
        overall = 1 / np.linalg.norm(term.likelihood.residuals(0 * value))
        if_independent = 1 / np.linalg.norm(value / bars[term.used])
        chi2 = np.sum(residuals[term.rows] ** 2)
        if overall > 1.5 * if_independent and chi2 * overall > 0.5:
            messages.append(
                f"{term.name}: the covariance holds a common error of about {overall:.0%}. If that was scaled by the "
                "data it pulls the fit low: take it out of the matrix and give it as `norm_error`"
            )
    return messages
