"""A result as the prior of a new fit: one in memory, a saved one, or the bundled fit to the world's data."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, cast

from fitkit.errors import InputError
from fitkit.fitting.problem.earlier_fit import prior_from_fit
from fitkit.fitting.problem.keywords import FitKeywords
from fitkit.fitting.problem.priors import PriorMapping
from fitkit.fitting.results.prior_caveats import caveats_to_carry
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.results.saved import load_record


def record_as_prior(record: FitRecord, names: Sequence[str] = ()) -> PriorMapping:
    """Return a normal prior on these parameters, or on all that other data may share."""
    if not record.valid:
        raise InputError("the earlier fit did not converge, so it gives no prior")
    for name, item in record.parameters.items():
        if item.status == "undetermined" and name in (names or record.options.spectrum.values):
            raise InputError(
                f"the earlier fit leaves {name} undetermined, so no normal prior describes it: name the other "
                "parameters in as_prior, or fit the old and the new data together"
            )
    return prior_from_fit(record.problem, record.best, record.coordinate_covariance, names, caveats_to_carry(record))


class SavedPrior:
    """The prior from a saved fit. Its `source` is the path or "world", for the analysis file of a report."""

    def __init__(self, source: str | os.PathLike[str]) -> None:
        self._prior = record_as_prior(load_record(source))
        self.source = source if source == "world" else os.path.realpath(source)

    def as_prior(self) -> PriorMapping:
        return self._prior


def with_earlier_fit(keywords: Mapping[str, Any]) -> FitKeywords:
    """Return the keywords of a fit, with the saved fit opened that `prior_from` or `priors` names."""
    opened = dict(keywords)
    if isinstance(opened.get("priors"), str) and opened["priors"] == "world" and opened.get("prior_from") is None:
        opened["prior_from"] = opened.pop("priors")
    if isinstance(opened.get("prior_from"), str | os.PathLike):
        opened["prior_from"] = SavedPrior(opened["prior_from"])
    return cast(FitKeywords, opened)
