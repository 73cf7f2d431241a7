"""The record of a fit that was read from a file, of any version.

It shows the file's own numbers, and fits nothing again. The problem is rebuilt beside them, so that the fit can go on.
"""

from __future__ import annotations

import json
from functools import cached_property
from typing import Any

import numpy as np

from fitkit.caveats import Topic
from fitkit.data.catalogue import saved_fit_path
from fitkit.errors import InputError
from fitkit.files import PathLike, read_document
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.codec import decode, decode_fields
from fitkit.fitting.results.document import FORMAT, FORMAT_VERSION, read_diagnostics
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.fitting.results.integrity import require_consistent
from fitkit.fitting.results.left_out import SOURCES
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.results.status import described
from fitkit.fitting.search.estimate import Estimate, restore
from fitkit.version import __version__

# What the constructors of datasets, models and spectra may raise when they are given the wrong types.
_DAMAGE = (ArithmeticError, AttributeError, LookupError, MemoryError, RecursionError, TypeError, ValueError)

# Version 1 kept only the words of a warning.
_TOPICS_V1: dict[str, Topic] = {
    "the fit did not converge": "convergence",
    "the fit is poor": "poor fit",
    "the datasets disagree": "tension",
    "the data do not determine": "undetermined",
    "there are fewer points": "undetermined",
    "the formula biases": "formula bias",
    "chi2 is not a parabola": "errors",
    "chi2 has other minima": "other minima",
    "the fit pulls": "pulls",
}
_LEFT_OUT_V1 = "The errors leave out"


def load_record(path: PathLike) -> SavedRecord:
    """Open a saved fit or `"world"`, or refuse it at once if any part is damaged."""
    file = saved_fit_path(path)
    document = read_document(file, FORMAT, FORMAT_VERSION)
    if file is not path:  # the bundled fit is checked by the tests, and checking it here would double the time
        return SavedRecord(document)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            record = SavedRecord(document)
            same_release = document["fitkit_version"] == __version__ and document["format_version"] == FORMAT_VERSION
            require_consistent(record, same_release)
            record.range_warnings  # noqa: B018
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is damaged ({ascii(cause)[1:-1]:.300}): run the fit again") from error
    return record


class SavedRecord(FitRecord):
    """A `FitRecord` that holds the numbers of a document, of any version. Nothing is fitted again."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._json = json.dumps(document, ensure_ascii=False, allow_nan=False).encode()
        decode_fields({"fitkit_version": str, "warnings": tuple[str, ...]}, document, "")
        if document["format_version"] == 1:
            document = _from_version_1(document)
        if document["format_version"] < 3:  # these quoted the flux where its band was narrowest
            document = {**document, "flux_to_quote": document["sea_level_spectrum"]["narrowest"]}
        read_diagnostics(self, document)
        if any(error.source not in SOURCES for error in self.errors_left_out):
            raise ValueError(f"a source of errors_left_out is not one of {', '.join(SOURCES)}")

        # A later model may reach points that this fit left out, and they must stay out.
        masks = [fitted.used for fitted in self.dataset_fits]
        datasets = [fitted.data for fitted in self.dataset_fits]
        self.problem = Problem(datasets, FitOptions.from_dict(document["options"]), masks=masks)
        coordinates = decode(dict[str, float], document["coordinates"], "coordinates")
        self.best = np.array([coordinates[item.name] for item in self.problem.parameters])

        self.parameters = self._described(self.parameters)
        self.own_parameters = {name: self._described(own) for name, own in self.own_parameters.items()}
        self.values = {name: item.value for name, item in self.parameters.items()}

    def to_dict(self) -> dict[str, Any]:
        return json.loads(self._json)

    @cached_property
    def estimate(self) -> Estimate:  # type: ignore[override]
        return restore(self.problem, self.best, self.valid)

    def _described(self, estimates: dict[str, ParameterEstimate]) -> dict[str, ParameterEstimate]:
        parameters, index = self.problem.parameters, self.problem.index
        return {name: described(item, parameters[index(name)]) for name, item in estimates.items()}


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Return the document with the parts whose form has changed since. Only here is a message read for its meaning."""
    parameters = {
        name: {**item, "upper_limit": None, "sigma_from_zero": None} for name, item in document["parameters"].items()
    }
    warnings = [{"topic": _topic_v1(text), "text": text, "short": text} for text in document["warnings"]]
    left_out = []
    if any(note.startswith(_LEFT_OUT_V1) for note in document["notes"]):
        left_out.append({"source": "formula", "sizes": document["shifts_with_transport"] or {}, "flux": None})
    return {**document, "parameters": parameters, "warning_details": warnings, "errors_left_out": left_out}


def _topic_v1(text: str) -> Topic:
    for opening, topic in _TOPICS_V1.items():
        if text.startswith(opening):
            return topic
    return "data"
