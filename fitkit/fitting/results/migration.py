"""Older saved fits, brought to the present format."""

from __future__ import annotations

from typing import Any

from fitkit.fitting.results.findings import Topic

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


def from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Return a version 2 document with the same numbers. What version 1 did not compute stays empty."""
    shifts = document["shifts_with_transport"]
    return {
        **document,
        "parameters": {
            name: {**item, "upper_limit": None, "sigma_from_zero": None}
            for name, item in document["parameters"].items()
        },
        "warning_details": [{"topic": _topic(text), "text": text, "short": text} for text in document["warnings"]],
        "nuisances": {},
        "own_parameters": {},
        "errors_left_out": [{"source": "formula", "sizes": shifts, "flux": None}] if shifts else [],
    }


def _topic(text: str) -> Topic:
    return next((topic for opening, topic in _TOPICS_V1.items() if text.startswith(opening)), "data")
