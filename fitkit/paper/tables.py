"""The reproduction's document as tables of text."""

from collections.abc import Mapping
from typing import Any

from fitkit.physics.spectrum.five_parameter import PARAMETERS
from fitkit.report.summary import Section, TextTable, rounded

Document = Mapping[str, Any]

_CLOSURE = "Table I, closure test: "
_FIXED = "B0, E_pi and E_K fixed at the row's values"
_TITLES = {
    "table_i_closure": f"{_CLOSURE}analytic on transport data at h = 1.15 km, {_FIXED}",
    "table_i_five_parameters": f"{_CLOSURE}the same data, five parameters free, priors centred on another row",
    "table_i_deeper": f"{_CLOSURE}analytic on transport data at greater depths",
    "table_i_monte_carlo": f"{_CLOSURE}transport on Monte Carlo data at h = 1.15 km",
    "table_i_outside_data": f"Table I, fits to outside data, {_FIXED}",
    "table_ii": "Table II, b-terms refitted to the cross sections: largest differences between curves",
    "table_iii": "Table III, C_f refitted to the Monte Carlo: largest differences between curves",
    "table_iv": "Table IV, the effective cosine refitted: largest differences between curves",
    "coefficients": "Tables II to IV, coefficients",
    "claims": "The accuracies that the paper claims",
}
_COMPARED = ("A0 published", "A0 fitted", "A0 off by", "gamma published", "gamma fitted", "gamma off by")


def tables(document: Document) -> dict[str, TextTable]:
    """Return each table by name."""
    rows, outside = document["table_i"], document["outside_data"]

    def compared(first: tuple[str, ...], lines: list[list[str]]) -> TextTable:
        return ("row", "kind", *first, *_COMPARED), lines

    return {
        "table_i_closure": compared((), [[name, row["kind"], *_against(row, row)] for name, row in rows.items()]),
        "table_i_five_parameters": (
            ("row", "kind", "priors from", "parameter", "published", "fitted", "status"),
            [
                [
                    name,
                    row["kind"],
                    row["five_parameters"]["priors_from"],
                    *_parameter(row, row["five_parameters"], parameter),
                ]
                for name, row in rows.items()
                for parameter in PARAMETERS
            ],
        ),
        "table_i_deeper": compared(
            ("h (km)", "points"),
            [
                [
                    name,
                    row["kind"],
                    f"{deeper['depth_kmwe']:g}",
                    str(deeper["points"]),
                    *_against(row, deeper),
                ]
                for name, row in rows.items()
                for deeper in row["deeper"]
            ],
        ),
        "table_i_monte_carlo": compared(
            (),
            [[name, row["kind"], *_against(row, row["transport_on_monte_carlo"])] for name, row in rows.items()],
        ),
        "table_i_outside_data": (
            ("row", "kind", "parameter", "published", "fitted", "source"),
            [
                [name, row["kind"], *_parameter(row, row, parameter)[:3], row["source"]]
                for name, row in outside.items()
                for parameter in ("A0", "gamma")
            ],
        ),
        **{name: _curves(document[name]) for name in ("table_ii", "table_iii", "table_iv")},
        "coefficients": _coefficients(document),
        "claims": (
            ("section", "claim", "stated", "measured", "verdict"),
            [
                [
                    row["section"],
                    row["claim"],
                    f"{100 * row['stated']:g}%",
                    _percent(row["measured"]),
                    row["verdict"],
                ]
                for row in document["claims"]
            ],
        ),
    }


def sections(document: Document) -> list[Section]:
    """Return the whole report."""
    return [(_TITLES[name], table) for name, table in tables(document).items()]


def _against(row: Document, outcome: Document) -> list[str]:
    published, fitted = row["published"], outcome["fitted"]
    return [
        *(f"{published['A0']:g}", f"{fitted['A0']:.4f}", f"{fitted['A0'] / published['A0'] - 1:+.1%}"),
        *(
            f"{published['gamma']:g}",
            f"{fitted['gamma']:.4f}",
            f"{fitted['gamma'] - published['gamma']:+.4f}",
        ),
    ]


def _parameter(row: Document, outcome: Document, name: str) -> list[str]:
    item = outcome["parameters"][name]
    fitted = f"{rounded(item['value'], item['error'])} +- {rounded(item['error'], item['error'])}"
    return [name, f"{row['published'][name]:g}", fitted, item["status"]]


def _curves(rows: list[Document]) -> TextTable:
    keys = ("curves_differ_by", "published_error", "refitted_error")
    header = ("curve", "refitted / published", "published / exact", "refitted / exact")
    return header, [[row["curve"], *(_percent(row[key]) for key in keys)] for row in rows]


def _coefficients(document: Document) -> TextTable:
    lines = []
    for table in ("table_ii", "table_iii", "table_iv"):
        for row in document[table]:
            pairs = [(row["curve"].split(",")[0], row["published"], row["refitted"])]
            if table == "table_iii":
                pairs = [
                    (f"C_f, R^{power}", *pair)
                    for power, pair in enumerate(zip(row["published"], row["refitted"], strict=True))
                ]
            for label, published, refitted in pairs:
                for source, values in (("published", published), ("refitted", refitted)):
                    lines.append([label, source, *(f"{value:.5g}" for value in values), *[""] * (5 - len(values))])
    return ("curve", "source", "c0", "c1", "c2", "c3", "c4"), lines


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.3g}%"
