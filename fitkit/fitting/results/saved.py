"""The record of a fit that was read from a file."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any

import numpy as np

from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.files import PathLike, read_document
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.codec import decode, decode_fields, field_types
from fitkit.fitting.results.document import FORMAT, FORMAT_VERSION, SAVED
from fitkit.fitting.results.migration import from_version_1
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.search.minimise import Point, may_run_away, search


def load_record(path: PathLike) -> SavedRecord:
    """Open a saved fit, or refuse it at once if any part is damaged."""
    document = read_document(path, FORMAT, FORMAT_VERSION)
    try:
        return SavedRecord(document)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is damaged ({cause:.300}): run the fit again") from error


class SavedRecord(FitRecord):
    """A `FitRecord` that holds the numbers of a document, of any version. Nothing is fitted again."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document
        datasets = [Dataset.from_dict(entry["data"]) for entry in document["datasets"]]
        self.problem = Problem(datasets, FitOptions.from_dict(document["options"]))
        coordinates = decode(dict[str, float], document["coordinates"], "coordinates")
        self.best = np.array([coordinates[item.name] for item in self.problem.parameters])
        if document["format_version"] == 1:
            document = from_version_1(document, self.problem)
        kinds = field_types(FitRecord)
        for key, value in decode_fields({key: kinds[name] for key, name in SAVED.items()}, document, "").items():
            setattr(self, SAVED[key], value)
        self.values = {name: item.value for name, item in self.parameters.items()}

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._document)

    @cached_property
    def minima(self) -> list[Point]:
        residuals = self.problem.residuals(self.best)
        others = search(self.problem, thorough=True) if may_run_away(self.problem) else []
        return [Point(self.best, float(residuals @ residuals), residuals), *others]
