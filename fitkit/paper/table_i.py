"""Table I: closure tests of all five rows, and tests of two of them against outside data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from fitkit.api.fit import fit
from fitkit.api.result import FitResult
from fitkit.data.dataset import Dataset
from fitkit.fitting.results.codec import encode
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.paper.curves import BAIKAL_DEPTH_KMWE, vertical_spectrum_1998
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.studies.layouts import layout, sample_spectrum

COLUMNS = ("A0", "B0", "E_pi", "E_K", "gamma")
DEEPER_KMWE = (2.0, 3.0)
CLOSURE_ERROR = 0.02
REJECTING_P_VALUE = 0.01

_START = {"A0": 0.1, "gamma": 2.5}  # no row's values
_SHAPE = ("B0", "E_pi", "E_K")


@dataclass(frozen=True)
class RowTest:
    """A row as published, against the data.

    A0 and gamma are so correlated that each can lie within its error while the pair is excluded. So the row is
    judged by `chi2`, which has as many degrees of freedom as there are points.
    """

    chi2: float
    ndof: int
    p_value: float
    data_over_row: float  # the best factor on the row's A0
    scaled_chi2: float  # with that factor

    @property
    def agrees(self) -> bool:
        return self.p_value >= REJECTING_P_VALUE

    @property
    def shape_agrees(self) -> bool:
        return bool(chdtrc(self.ndof - 1, self.scaled_chi2) >= REJECTING_P_VALUE)


@dataclass(frozen=True)
class RowFit:
    """What a fit returns, without its data, and the test of the row against the same data."""

    fitted: dict[str, float]
    parameters: dict[str, ParameterEstimate]
    points: int
    valid: bool
    chi2: float
    ndof: int
    warnings: tuple[str, ...]
    row_test: RowTest


@dataclass(frozen=True)
class Closure:
    """Data made from one row by one model, and fitted by another."""

    row: str
    analytic_on_transport: RowFit
    deeper: tuple[RowFit, ...]  # the same at DEEPER_KMWE
    transport_on_monte_carlo: RowFit
    five_parameters: RowFit
    priors_from: str

    def to_dict(self) -> dict[str, Any]:
        deeper = zip(DEEPER_KMWE, self.deeper, strict=True)
        return {
            "kind": "closure test",
            "published": published(self.row),
            **encode(self.analytic_on_transport),
            "five_parameters": {"priors_from": self.priors_from, **encode(self.five_parameters)},
            "deeper": [{"depth_kmwe": depth, **encode(outcome)} for depth, outcome in deeper],
            "transport_on_monte_carlo": encode(self.transport_on_monte_carlo),
        }


@dataclass(frozen=True)
class OutsideFit:
    """A row against data that fitkit did not make."""

    row: str
    data: str
    errors: str
    outcome: RowFit

    @property
    def source(self) -> str:
        return f"{self.data}; {self.errors}"

    def to_dict(self) -> dict[str, Any]:
        heading = {"kind": "fit to outside data", "source": self.source, "published": published(self.row)}
        return {**heading, **encode(self.outcome)}


def published(row: str) -> dict[str, float]:
    """Return a row of Table I."""
    return {name: getattr(SPECTRA[row], name) for name in COLUMNS}


def closure(row: str) -> Closure:
    """Run every closure test of one row."""
    data = _angular_distribution(row, BAIKAL_DEPTH_KMWE, "transport")
    other = "gaisser" if row == "kbs" else "kbs"  # gaisser, lvd and macro share one shape
    widths = {item.name: item.prior[1] for item in SPECTRA[other].parameters if item.prior and item.name in _SHAPE}
    priors = {name: (published(other)[name], width) for name, width in widths.items()}
    formula = _fit_row(data, row, "analytic")
    return Closure(
        row,
        analytic_on_transport=formula,
        deeper=tuple(
            _fit_row(_angular_distribution(row, depth, "transport"), row, "analytic") for depth in DEEPER_KMWE
        ),
        transport_on_monte_carlo=_fit_row(_angular_distribution(row, BAIKAL_DEPTH_KMWE, "table"), row, "transport"),
        five_parameters=_outcome(fit(data, spectrum=other, values=_START, priors=priors), formula.row_test),
        priors_from=other,
    )


def outside_fits() -> tuple[OutsideFit, ...]:
    """Test the two rows that public data can test."""
    sampled = sample_spectrum(
        lambda energy, _: vertical_spectrum_1998(energy), np.geomspace(200, 2e5, 31), relative_error=0.05
    )
    return (
        OutsideFit(
            "kbs", "the 1998 fit of Bugaev et al.", "5% weights, not errors", _fit_row(sampled, "kbs", "analytic")
        ),
        OutsideFit("macro", "MACRO's points", "3% errors assumed", _fit_row("macro", "macro", "transport")),
    )


def _angular_distribution(row: str, depth_kmwe: float, model: str) -> Dataset:
    cos_theta = np.linspace(1, 0.1, 19)
    return layout(depth_kmwe, cos_theta=cos_theta, relative_error=CLOSURE_ERROR, spectrum=row, model=model, name=row)


def _fit_row(data: Dataset | str, row: str, model: str) -> RowFit:
    """Fit A0 and gamma, with B0, E_pi and E_K at the row's values."""
    result = fit(data, model=model, spectrum=row, values=_START, fix=_SHAPE, systematics=False)
    unchanged, scaled = (
        fit(data, model=model, spectrum=row, fix=fixed, systematics=False, profile=False)
        for fixed in (COLUMNS, (*_SHAPE, "gamma"))
    )
    p_value = float(chdtrc(unchanged.ndof, unchanged.chi2))
    factor = scaled.values["A0"] / published(row)["A0"]
    return _outcome(result, RowTest(unchanged.chi2, unchanged.ndof, p_value, factor, scaled.chi2))


def _outcome(result: FitResult, row_test: RowTest) -> RowFit:
    points = result.record.problem.point_count
    return RowFit(
        result.values,
        result.parameters,
        points,
        result.valid,
        result.chi2,
        result.ndof,
        tuple(result.warnings),
        row_test,
    )
