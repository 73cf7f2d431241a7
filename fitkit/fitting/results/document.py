"""The JSON document of a fit: all that it found, and all that is needed to run it again."""

from __future__ import annotations

from typing import Any

import numpy as np

from fitkit.files import plain
from fitkit.fitting.results.codec import encode
from fitkit.fitting.results.record import FitRecord
from fitkit.version import __version__

FORMAT = "fitkit fit result"
FORMAT_VERSION = 2

# The attributes of FitRecord that are saved and read back, by their key in the document.
SAVED = {
    "valid": "valid",
    "chi2": "chi2",
    "ndof": "ndof",
    "p_value": "p_value",
    "parameters": "parameters",
    "notes": "notes",
    "warning_details": "warnings",
    "covariance": "covariance",
    "pulls": "pulls",
    "nuisances": "nuisances",
    "tension": "tension",
    "own_parameters": "own_parameters",
    "shifts_with_transport": "shifts_with_transport",
    "errors_left_out": "errors_left_out",
    "combinations": "combinations",
    "other_minima": "other_minima",
    "energy_range_gev": "energy_range_gev",
    "sea_level_spectrum": "sea_level_spectrum",
    "datasets": "dataset_fits",
}


def to_document(record: FitRecord) -> dict[str, Any]:
    """Return the document, in JSON types. The keys that are not in SAVED repeat others for a reader's ease."""
    thresholds = np.concatenate([dataset.energy_gev for dataset in record.datasets])
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "fitkit_version": __version__,
        "warnings": [warning.text for warning in record.warnings],
        "scale_factor": record.scale_factor,
        "confidence_level": record.confidence_level,
        "flux_to_quote": encode(record.flux_to_quote),
        **{key: encode(getattr(record, name)) for key, name in SAVED.items()},
        "options": plain(record.options.to_dict(thresholds, record.problem.spectrum(record.best))),
        "coordinates": record.coordinates,
    }
