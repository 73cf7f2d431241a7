"""What was measured at the points of a layout: the values, their error bars, and where they came from.

Fluxes have bars or a covariance. Event counts have neither, since their errors follow from the model.
"""

# ruff: noqa: RUF009, as each declaration returns a dataclass field

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtr

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.data import attributes as declare
from fitkit.data.attributes import REQUIRED, frozen
from fitkit.data.kinds import kind_of
from fitkit.data.layout import Layout
from fitkit.data.systematics import Systematics
from fitkit.errors import InputError
from fitkit.inputs import quantities

# Bounds on the least eigenvalue of the correlation matrix. A singular one has about 1e-16 there, of either
# sign, or as much as its rounding if it was printed with few digits.
_SINGULAR = 1e-9
_NEARLY_SINGULAR = 1e-4


class _NearlySingular(Caveat):
    """The warning about a covariance, which lasts only as long as that covariance."""


def _fractions(name: str, values: ArrayLike) -> Array:
    return checks.non_negative(name, quantities.fraction(name, values))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement(Systematics, Layout):
    """The attributes of a `Dataset`, which describes them."""

    value: Array = declare.per_point(checks.finite, REQUIRED)
    error_low: Array | None = declare.per_point(checks.positive)
    error_high: Array | None = declare.per_point(checks.positive)
    relative_error: Array | None = declare.per_point(_fractions)
    covariance: Array | None = declare.matrix()
    background: Array | None = declare.per_point(checks.non_negative)
    background_error: Array | None = declare.per_point(checks.non_negative)

    threshold_assumed: bool = declare.switch()
    kind_assumed: bool = declare.switch()
    origin: str = ""
    credit: str = ""
    assumptions: tuple[str, ...] = declare.lines()
    understood: tuple[str, ...] = declare.lines()
    warnings: tuple[str, ...] = declare.lines()
    source_files: tuple[str, ...] = declare.lines()

    def _size(self) -> int:
        return np.size(self.value)

    def _check(self) -> None:
        super()._check()
        if kind_of(self).counts:
            self._check_counts()
        else:
            self._check_fluxes()

    def _check_counts(self) -> None:
        # Fractions pass here, since Asimov data have them; the readers refuse them in users' files.
        checks.non_negative("an event count", self.value)
        if any(item is not None for item in (self.covariance, self.error_low, self.error_high, self.relative_error)):
            raise InputError("event counts have Poisson errors: leave out the error bars and the covariance")
        if self.background_error is not None and self.background is None:
            raise InputError("there is an error of the background, and no background: give both")

    def _check_fluxes(self) -> None:
        if self.background is not None or self.background_error is not None:
            raise InputError("a background needs event counts: subtract it from the fluxes")
        self._set("warnings", tuple(warning for warning in self.warnings if not isinstance(warning, _NearlySingular)))
        if self.covariance is not None:
            self._follow_covariance(self.covariance)
        elif self.error_low is None or self.error_high is None:
            raise InputError("the points have no errors: give error bars or a covariance")

    def _follow_covariance(self, covariance: Array) -> None:
        bars, is_nearly_singular = _bars_of_covariance(covariance)
        self._set("error_low", frozen(bars))
        self._set("error_high", self.error_low)
        self._set("relative_error", None)
        if is_nearly_singular:
            caveat = _NearlySingular(
                "data",
                f"{self.name}: the covariance is nearly singular: it claims to know a combination of the points 100 "
                "times better than any one of them, so check that it includes the statistical errors, and that no "
                "total was fixed",
            )
            others = [warning for warning in self.warnings if warning != caveat]  # a saved set brings it as plain text
            self._set("warnings", (*others, caveat))


def error_bars(data: Measurement) -> Array:
    """Return the lengths below and above each point. For counts they give Garwood's central 68.3% interval."""
    if data.error_low is not None:
        return np.array([data.error_low, data.error_high])
    counts = data.value
    low = np.where(counts > 0, gammaincinv(np.maximum(counts, 1e-9), ndtr(-1)), 0)
    return np.array([counts - low, gammaincinv(counts + 1, ndtr(1)) - counts])


def point_columns(data: Measurement) -> dict[str, Array]:
    """Return the arrays that have an element for each point: where it lies, what was measured, and the errors."""
    columns = {}
    for name in ("cos_theta", *declare.declarations(Layout), *declare.declarations(Measurement)):
        values = getattr(data, name)
        if isinstance(values, np.ndarray) and values.ndim == 1:
            columns[name] = values
    for title, values in data.bin_columns.items():
        columns[f"bin_columns[{title}]" if title in columns else title] = values
    for keyword in ("correlated_errors", "correlated_errors_down"):
        columns.update({f"{keyword}[{label}]": shifts for label, shifts in getattr(data, keyword).items()})
    return columns


def bar_changes(old: Measurement, changed: Measurement, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return what must follow new error bars, or a new relative error, for them to take effect."""
    given = [name for name in ("error_low", "error_high", "relative_error") if changes.get(name) is not None]
    if not given:
        return {}
    if changed.covariance is not None:
        bars = np.sqrt(np.diag(changed.covariance))
        if "relative_error" in given or not all(np.allclose(changes[name], bars, 1e-9, 0) for name in given):
            raise InputError("the covariance replaces the bars: change it instead, or add covariance=None")
        return {}
    fraction = changed.relative_error
    if fraction is None or changed.error_low is None or changed.error_high is None:
        return {}
    relative = fraction * np.abs(changed.value)
    if given == ["relative_error"]:
        return {name: np.where(relative > 0, relative, getattr(changed, name)) for name in ("error_low", "error_high")}
    if "relative_error" in given:
        return {}
    bars = np.array([changed.error_low, changed.error_high])
    still_relative = np.isclose(bars, relative, 1e-9, 0).all(axis=0)
    if len(changed) == len(old):
        still_relative |= (bars == np.array([old.error_low, old.error_high])).all(axis=0)
    if not still_relative.any():
        return {"relative_error": None}
    return {"relative_error": np.where(still_relative, fraction, 0.0)}


def _bars_of_covariance(covariance: Array) -> tuple[Array, bool]:
    """Return the roots of the diagonal, and whether the matrix is nearly singular. Refuse what is no covariance."""
    variance = np.diag(covariance)
    if (variance <= 0).any():
        raise InputError("the covariance is not positive definite: make its diagonal positive")
    bars = np.sqrt(variance)
    correlation = covariance / bars / bars[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise InputError("the covariance is not symmetric: give the full matrix")
    if _eigenvalues_exceed(correlation, _NEARLY_SINGULAR):
        return bars, False
    if _eigenvalues_exceed(correlation, _SINGULAR):
        return bars, True
    raise InputError(
        "the covariance is not positive definite: include the statistical errors, and keep more digits; one made "
        "from replicas needs more replicas than points, and one at a fixed total needs a point left out"
    )


def _eigenvalues_exceed(matrix: Array, bound: float) -> bool:
    try:
        np.linalg.cholesky(matrix - bound * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True
