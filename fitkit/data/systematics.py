"""The systematic errors of a dataset.

An error of the whole set is one number, and one line of `Systematics`. An error that differs from point to point is a
`LabelledError`. Each becomes a nuisance of a fit, except `scatter`, which widens the bars.

Users and saved files spell the labelled errors as dictionaries of arrays, one for each side. `gather_sides` and
`split_sides` are the only code that knows both forms.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fitkit import checks
from fitkit.checks import Array, Indices
from fitkit.data import attributes as declare
from fitkit.data.attributes import Record
from fitkit.errors import InputError
from fitkit.inputs import quantities
from fitkit.physics.bundles import MULTIPLICITY_ERROR

# The keyword, and the key of a saved file, for each array of a labelled error.
SIDE_KEYWORDS = {"up": "correlated_errors", "down": "correlated_errors_down", "signal": "error_signals"}


class LabelledError(NamedTuple):
    """One source of error, which moves all points together.

    Attributes
    ----------
    up, down
        The signed fractional shift of each point's signal at plus one sigma, and at minus one sigma. `down` is None
        if the error is symmetric.
    signal
        If a table of counts gave the error in events: the rough signal of which the shifts are fractions, or 0 in a
        bin where it was a percentage. A fit refers the error to a smooth signal instead.
    shared
        Whether all sets with this label have one nuisance. A dataset sets it from the label, which is what is saved.
    """

    up: Array
    down: Array | None = None
    signal: Array | None = None
    shared: bool = False

    def arrays(self) -> dict[str, Array]:
        """Return those of `up`, `down` and `signal` that it has."""
        return {side: getattr(self, side) for side in SIDE_KEYWORDS if getattr(self, side) is not None}


def is_shared(label: str) -> bool:
    """Whether a label asks for one nuisance in all sets that have it."""
    return label.lower().startswith("shared")


def _checked_errors(record: Record, name: str, errors: Mapping[Any, LabelledError]) -> dict[str, LabelledError]:
    checked = {}
    for label, error in errors.items():
        arrays = {}
        for side, values in error.arrays().items():
            check = checks.non_negative if side == "signal" else quantities.fraction
            arrays[side] = record._per_point(label, check(f"{SIDE_KEYWORDS[side]}[{label!r}]", values))
        if "up" not in arrays:
            raise InputError(f"the error {label!r} has no size: give a fraction, or leave it out")
        if "down" in arrays and min(arrays["down"].min(), arrays["up"].min()) <= -1:
            raise InputError(f"the error {label!r} takes away all of a signal: give a change above -100%")
        checked[str(label)] = LabelledError(**arrays, shared=is_shared(str(label)))
    return checked


def _errors_of_rows(errors: Mapping[str, LabelledError], rows: Indices) -> dict[str, LabelledError]:
    chosen = {}
    for label, error in errors.items():
        arrays = {side: values[rows] for side, values in error.arrays().items()}
        chosen[label] = LabelledError(**arrays, shared=error.shared)
    return chosen


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Systematics(Record):
    """The errors that are not in the bars. `Dataset` describes the attributes."""

    norm_error: float = declare.fraction(option="norm_error")
    depth_error: float = declare.fraction(option="depth_error", needs_depth=True)
    tilt_error: float = declare.fraction(option="tilt_error", needs_depth=True)
    energy_scale_error: float = declare.fraction(option="energy_scale_error")
    multiplicity_error: float = declare.fraction(MULTIPLICITY_ERROR)
    scatter: float = declare.fraction(option="scatter")
    labelled_errors: Mapping[str, LabelledError] = declare.attribute(_checked_errors, {}, of_rows=_errors_of_rows)

    @property
    def correlated_errors(self) -> Mapping[str, Array]:
        """For each label, the signed fractional shift of every point's signal at plus one sigma."""
        return split_sides(self.labelled_errors)["correlated_errors"]

    @property
    def correlated_errors_down(self) -> Mapping[str, Array]:
        """The same at minus one sigma, for the errors that have two sides."""
        return split_sides(self.labelled_errors)["correlated_errors_down"]

    @property
    def error_signals(self) -> Mapping[str, Array]:
        """The `signal` of the errors that were given in events."""
        return split_sides(self.labelled_errors)["error_signals"]


def split_sides(errors: Mapping[str, LabelledError]) -> dict[str, dict[str, Array]]:
    """Return labelled errors as a dictionary of arrays under each of the `SIDE_KEYWORDS`."""
    split: dict[str, dict[str, Array]] = {keyword: {} for keyword in SIDE_KEYWORDS.values()}
    for label, error in errors.items():
        for side, values in error.arrays().items():
            split[SIDE_KEYWORDS[side]][label] = values
    return split


def gather_sides(keywords: Mapping[str, Any], before: Mapping[str, LabelledError]) -> dict[str, Any]:
    """Return a dataset's keywords with `labelled_errors` for the `SIDE_KEYWORDS`. The other sides stay as `before`."""
    given = {name: declare.require_labels(name, keywords[name]) for name in SIDE_KEYWORDS.values() if name in keywords}
    others = {name: value for name, value in keywords.items() if name not in given}
    if not given:
        return others
    old = split_sides(keywords.get("labelled_errors", before))
    ups = given.get("correlated_errors", old["correlated_errors"])
    downs = given.get("correlated_errors_down", old["correlated_errors_down"])
    # An error that is replaced or removed is no longer the one that was given in events.
    kept_signals = {
        label: signal
        for label, signal in old["error_signals"].items()
        if np.array_equal(ups.get(label, ()), old["correlated_errors"][label])
    }
    signals = given.get("error_signals", kept_signals)
    for label in downs:
        if label not in ups:
            raise InputError(f"the error {label!r} has only its side at minus one sigma: give the other too")
    if set(signals) - set(ups):
        raise InputError("error_signals names an error that is not in correlated_errors: leave it out")
    errors = {label: LabelledError(up, downs.get(label), signals.get(label)) for label, up in ups.items()}
    return {**others, "labelled_errors": errors}
