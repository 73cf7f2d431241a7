"""The record of a fit that was read from a file."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from fitkit.errors import InputError
from fitkit.files import PathLike, read_document
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.codec import decode, decode_fields, field_types
from fitkit.fitting.results.document import FORMAT, FORMAT_VERSION, SAVED
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.fitting.results.integrity import require_consistent
from fitkit.fitting.results.messages import range_warnings
from fitkit.fitting.results.migration import from_version_1
from fitkit.fitting.results.record import ComputedWhenRead, FitRecord
from fitkit.fitting.results.status import described
from fitkit.fitting.search.estimate import Estimate, restore
from fitkit.version import __version__

# What the constructors of datasets, models and spectra may raise when they are given the wrong types.
_DAMAGE = (ArithmeticError, AttributeError, LookupError, MemoryError, RecursionError, TypeError, ValueError)


def load_record(path: PathLike) -> SavedRecord:
    """Open a saved fit, or refuse it at once if any part is damaged."""
    document = read_document(path, FORMAT, FORMAT_VERSION)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            record = SavedRecord(document)
            same_release = document["fitkit_version"] == __version__ and document["format_version"] == FORMAT_VERSION
            require_consistent(record, same_release)
            range_warnings(record.problem, record.problem.spectrum(record.best))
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
            document = from_version_1(document)
        kinds = field_types(FitRecord)
        for key, value in decode_fields({key: kinds[name] for key, name in SAVED.items()}, document, "").items():
            setattr(self, SAVED[key], value)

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

    @ComputedWhenRead
    def estimate(self) -> Estimate:
        return restore(self.problem, self.best, self.valid)

    def _described(self, estimates: dict[str, ParameterEstimate]) -> dict[str, ParameterEstimate]:
        parameters, index = self.problem.parameters, self.problem.index
        return {name: described(item, parameters[index(name)]) for name, item in estimates.items()}
