"""What the data and the model have to say about a fit, with each message once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.fitting.problem import idle
from fitkit.fitting.problem.keywords import DEFAULT_CONFIDENCE_LEVEL
from fitkit.fitting.problem.problem import Problem
from fitkit.physics.spectrum.family import SeaLevelSpectrum

_Message = TypeVar("_Message", bound=str)

_NUDGE = 1e-3


def grouped(named_messages: Iterable[tuple[str, str]]) -> list[str]:
    """Return each message once, after the names of all the datasets that it is about."""
    return [f"{names}: {message}" for message, names in _subjects(named_messages).items()]


def data_warnings(problem: Problem) -> list[Caveat]:
    """Return the readers' warnings, and each dataset's first assumption, which says where its points come from."""
    read = dict.fromkeys(text for dataset in problem.datasets for text in dataset.warnings)
    origins = grouped((term.name, line) for term in problem.terms for line in term.dataset.assumptions[:1])
    return [*(Caveat("data", text) for text in read), *(Caveat("provenance", text) for text in origins)]


def idle_warnings(problem: Problem) -> list[Caveat]:
    """Name the keywords that were given and change nothing in this fit."""
    options, stated = problem.options, problem.options.stated
    moved = problem.start.copy()
    moved[problem.free] += _NUDGE * problem.steps[problem.free]  # a parameter that floats does not stay at zero
    # A total is filed under the vertical, but holds every angle.
    cos_theta = np.array([0.5 if data.traits.all_angles else data.cos_theta.min() for data in problem.datasets])
    texts = idle.spectrum_warnings(stated, problem.spectrum(moved).unbent, cos_theta)
    if all(dataset.at_sea_level for dataset in problem.datasets):
        names = idle.of_matter(stated, options.model)
        if isinstance(stated.get("model"), str):
            names.insert(0, "model")
        texts += [f"`{name}` has no effect on a fit at sea level, only on what it predicts at depth" for name in names]
    if not options.systematics:
        texts += without_systematics(stated)
    has_limit = any(problem.parameters[index].bounded_at_zero for index in problem.of_interest)
    if options.confidence_level != DEFAULT_CONFIDENCE_LEVEL and "confidence_level" in stated and not has_limit:
        texts.append("`confidence_level` has no effect, since this fit has no upper limit: its errors are at 68.3%")
    return [Caveat("errors", text) for text in texts]


def without_systematics(stated: Mapping[str, Any]) -> list[str]:
    """Name the errors among some keywords of `fit` or `load` that only a nuisance could use."""
    errors = [name for name, size in stated.items() if name.endswith("_error") and name != "relative_error" and size]
    return [f"`{name}` has no effect with `systematics=False`, which turns every nuisance off" for name in errors]


def range_warnings(problem: Problem, spectrum: SeaLevelSpectrum) -> list[Caveat]:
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
            text = f"the model does not hold for the fitted spectrum, so do not use this result: {refusal}"
            warnings = [Caveat("model range", text)]
        named += [(term.name, message) for message in (*term.projection.warnings, *warnings)]
    return [caveat.about(names) for caveat, names in _subjects(named).items()]


def common_error_warnings(problem: Problem, residuals: Array) -> list[Caveat]:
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
    return [Caveat("data", text) for text in messages]


def _subjects(named_messages: Iterable[tuple[str, _Message]]) -> dict[_Message, str]:
    """For each message, the names of the datasets that it is about."""
    names: dict[_Message, list[str]] = {}
    for name, message in named_messages:
        names.setdefault(message, []).append(name)
    return {message: ", ".join(dict.fromkeys(owners)) for message, owners in names.items()}
