"""Every table of the reproduction, as cells of text."""

from collections.abc import Iterable

import numpy as np

from fitkit.paper.record import PaperRecord
from fitkit.paper.refits import Refit
from fitkit.paper.table_i import COLUMNS, DEEPER_KMWE, RowFit, RowTest, published
from fitkit.report.blocks import Table
from fitkit.report.numbers import rounded

_CLOSURE = "closure test"
_OUTSIDE = "fit to outside data"
_FIXED = "B0, E_pi and E_K are fixed at the row's values."
_COMPARED = ("A0 published", "A0 fitted", "A0 off by", "gamma published", "gamma fitted", "gamma off by")
_MOST_COEFFICIENTS = 5


def tables(record: PaperRecord) -> dict[str, Table]:
    """Return each table by the name of its CSV file."""
    return {
        **_closure_tables(record),
        "table_i_outside_data": _outside_data(record),
        "table_i_rows": _row_tests(record),
        "table_ii": _curves("Table II, b-terms refitted to the cross sections", record.table_ii),
        "table_iii": _curves("Table III, C_f refitted to the Monte Carlo", record.table_iii),
        "table_iv": _curves("Table IV, the effective cosine refitted", record.table_iv),
        "coefficients": _coefficients(record),
        "claims": _claims(record),
    }


def shifts(row: str, outcome: RowFit) -> tuple[str, str]:
    """Return how far the fitted A0 and gamma lie from the row."""
    values, fitted = published(row), outcome.fitted
    return f"{fitted['A0'] / values['A0'] - 1:+.1%}", f"{fitted['gamma'] - values['gamma']:+.4f}"


def chi2_text(test: RowTest) -> str:
    return f"{test.chi2:.1f} / {test.ndof}"


def percent(share: float | None, digits: int = 3) -> str:
    return "" if share is None else f"{100 * share:.{digits}g}%"


def _closure_tables(record: PaperRecord) -> dict[str, Table]:
    closures = record.closures
    return {
        "table_i_closure": Table(
            "Table I, closure test: analytic on transport data at h = 1.15 km",
            ("row", "kind", *_COMPARED),
            [[item.row, _CLOSURE, *_compared(item.row, item.analytic_on_transport)] for item in closures],
            before=[_FIXED],
        ),
        "table_i_five_parameters": Table(
            "Table I, closure test: the same data, five parameters free, priors centred on another row",
            ("row", "kind", "priors from", "parameter", "published", "fitted", "status"),
            [
                [
                    item.row,
                    _CLOSURE,
                    item.priors_from,
                    *_parameter(item.row, item.five_parameters, name),
                    estimate.status,
                ]
                for item in closures
                for name, estimate in item.five_parameters.parameters.items()
                if name in COLUMNS
            ],
        ),
        "table_i_deeper": Table(
            "Table I, closure test: analytic on transport data at greater depths",
            ("row", "kind", "h (km)", "points", *_COMPARED),
            [
                [item.row, _CLOSURE, f"{depth:g}", str(outcome.points), *_compared(item.row, outcome)]
                for item in closures
                for depth, outcome in zip(DEEPER_KMWE, item.deeper, strict=True)
            ],
        ),
        "table_i_monte_carlo": Table(
            "Table I, closure test: transport on Monte Carlo data at h = 1.15 km",
            ("row", "kind", *_COMPARED),
            [[item.row, _CLOSURE, *_compared(item.row, item.transport_on_monte_carlo)] for item in closures],
        ),
    }


def _outside_data(record: PaperRecord) -> Table:
    return Table(
        "Table I, fits to outside data",
        ("row", "kind", "parameter", "published", "fitted", "source"),
        [
            [item.row, _OUTSIDE, *_parameter(item.row, item.outcome, name), item.source]
            for item in record.outside_fits
            for name in ("A0", "gamma")
        ],
        before=[_FIXED],
        after=[
            "A0 and gamma are almost fully correlated, so they cannot be compared one at a time. See the next table."
        ],
    )


def _row_tests(record: PaperRecord) -> Table:
    """Closure data have no scatter, so their chi2 is only the model's bias, and has no p-value."""
    rows = []
    for outside in record.outside_fits:
        test = outside.outcome.row_test
        rows.append([outside.row, outside.data, *_tested(outside.outcome), f"{test.p_value:.2g}"])
    for item in record.closures:
        rows.append([item.row, "analytic on transport, h = 1.15 km", *_tested(item.analytic_on_transport), ""])
        for depth, outcome in zip(DEEPER_KMWE, item.deeper, strict=True):
            rows.append([item.row, f"analytic on transport, h = {depth:g} km", *_tested(outcome), ""])
        rows.append([item.row, "transport on Monte Carlo, h = 1.15 km", *_tested(item.transport_on_monte_carlo), ""])
    return Table(
        "Table I, each row judged by chi2",
        ("row", "data", "chi2 / ndof", "data / row", "A0 free", "A0, gamma free", "p"),
        rows,
        before=["The first chi2 and p are for the row as published. Closure data have no scatter, and so no p-value."],
    )


def _tested(outcome: RowFit) -> list[str]:
    test = outcome.row_test
    return [chi2_text(test), f"{test.data_over_row:.3f}", f"{test.scaled_chi2:.1f}", f"{outcome.chi2:.1f}"]


def _compared(row: str, outcome: RowFit) -> list[str]:
    values, fitted = published(row), outcome.fitted
    a0_shift, gamma_shift = shifts(row, outcome)
    return [
        f"{values['A0']:g}",
        f"{fitted['A0']:.4f}",
        a0_shift,
        f"{values['gamma']:g}",
        f"{fitted['gamma']:.4f}",
        gamma_shift,
    ]


def _parameter(row: str, outcome: RowFit, name: str) -> list[str]:
    estimate = outcome.parameters[name]
    error = "open" if estimate.error is None else rounded(estimate.error, estimate.error)
    return [name, f"{published(row)[name]:g}", f"{rounded(estimate.value, estimate.error)} +- {error}"]


def _curves(title: str, refits: Iterable[Refit]) -> Table:
    return Table(
        f"{title}: largest differences between curves",
        ("curve", "refitted / published", "published / exact", "refitted / exact"),
        [
            [
                refit.curve,
                percent(refit.curves_differ_by),
                percent(refit.published_error),
                percent(refit.refitted_error),
            ]
            for refit in refits
        ],
    )


def _coefficients(record: PaperRecord) -> Table:
    rows = []
    for refit in (*record.table_ii, *record.table_iii, *record.table_iv):
        polynomials = list(zip(np.atleast_2d(refit.published), np.atleast_2d(refit.refitted), strict=True))
        for power, pair in enumerate(polynomials):
            label = f"C_f, R^{power}" if len(polynomials) > 1 else refit.curve.split(",")[0]
            for source, values in zip(("published", "refitted"), pair, strict=True):
                padding = [""] * (_MOST_COEFFICIENTS - len(values))
                rows.append([label, source, *(f"{value:.5g}" for value in values), *padding])
    return Table("Tables II to IV, coefficients", ("curve", "source", "c0", "c1", "c2", "c3", "c4"), rows)


def _claims(record: PaperRecord) -> Table:
    return Table(
        "The accuracies that the paper claims",
        ("section", "claim", "stated", "measured", "verdict"),
        [
            [item.section, item.claim, percent(item.stated), percent(item.measured), item.verdict]
            for item in record.claims
        ],
        before=["Each is the largest deviation from the exact calculation with the same spectrum and cross sections."],
    )
