"""A fit's document as text, HTML and LaTeX."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from fitkit import text
from fitkit.fitting.results.messages import grouped

Document = Mapping[str, Any]
TextTable = tuple[Sequence[str], Sequence[Sequence[str]]]
Section = tuple[str, TextTable | Sequence[str]]  # a title, and a table or some lines

LATEX_NAMES = {
    "A0": "$A_0$",
    "B0": "$B_0$",
    "E_pi": r"$E_\pi$",
    "E_K": "$E_K$",
    "gamma": r"$\gamma$",
    "R_c": "$R_c$",
    "E_knee": r"$E_\mathrm{knee}$",
    "delta_gamma": r"$\Delta\gamma$",
}
_WIDTH = 110


def unit(name: str) -> str:
    """Return ` (GeV)` for an energy."""
    return " (GeV)" if name.startswith("E_") else ""


def rounded(value: float | None, error: float | None = None) -> str:
    """Return a value to the second digit of its error, or to three digits if it has none."""
    if value is None:
        return "open"
    if not error:
        return f"{value:.3g}" if error is None else f"{value:.6g}"
    decimals = 1 - math.floor(math.log10(error))
    if -3 <= decimals <= 6:
        return f"{round(value, decimals):.{max(decimals, 0)}f}"
    return f"{value:.{max(math.floor(math.log10(max(abs(value), error))) + decimals, 0)}e}"


def goodness(document: Document) -> str:
    """Return chi2, its degrees of freedom and its p-value."""
    if document["p_value"] is None:
        return f"chi2 = {document['chi2']:.1f}, with no degree of freedom"
    return f"chi2 / ndof = {document['chi2']:.1f} / {document['ndof']}, p = {document['p_value']:.2g}"


def headline(document: Document) -> str:
    names = ", ".join(entry["name"] for entry in document["datasets"])
    outcome = "" if document["valid"] else " (NOT CONVERGED)"
    return f"Fit of {names} with the {document['options']['model']['name']} model: {goodness(document)}{outcome}"


def fit_sections(document: Document) -> list[Section]:
    """Return the report without its warnings."""
    sections: list[Section] = [(headline(document), _parameters(document)), ("", document["notes"])]
    sections += [("Datasets", _datasets(document)), ("", _tension(document))]
    sections += [("Priors and nuisances, in units of their widths", _pulls(document))]
    sections += [("What the data fix", _fixed_by_data(document)), ("Other minima", _other_minima(document))]
    return sections + data_sections([(entry["name"], entry["data"]) for entry in document["datasets"]])


def data_sections(datasets: Sequence[tuple[str, Document]]) -> list[Section]:
    """Return how named datasets were read, what is assumed about them, and whose they are."""
    read = [f"{name}: {'; '.join(data['understood'])}" for name, data in datasets if data["understood"]]
    assumed = grouped((name, line) for name, data in datasets for line in data["assumptions"])
    credits = grouped((name, data["credit"]) for name, data in datasets if data["credit"])
    return [("Read as", read), ("Assumed", assumed), ("Credit", credits)]


def as_text(sections: Sequence[Section]) -> str:
    blocks = []
    for title, body in sections:
        if isinstance(body, tuple):
            lines = [text.text_table(*body)] if body[1] else []
        else:
            indents: dict[str, Any] = {"initial_indent": "  ", "subsequent_indent": "    "} if title else {}
            lines = [textwrap.fill(text.one_line(line), _WIDTH, break_on_hyphens=False, **indents) for line in body]
        if lines:
            blocks.append("\n".join([text.one_line(title), *lines] if title else lines))
    return "\n\n".join(blocks)


def as_html(sections: Sequence[Section]) -> str:
    blocks = []
    for title, body in sections:
        if isinstance(body, tuple):
            content = text.html_table(*body) if body[1] else ""
        else:
            content = "<ul>" + "".join(f"<li>{text.html_text(line)}</li>" for line in body) + "</ul>" if body else ""
        if content:
            blocks.append((f"<p><b>{text.html_text(title)}</b></p>" if title else "") + content)
    return f"<div>{''.join(blocks)}</div>"


def as_latex(document: Document) -> str:
    """Return a `tabular` of the parameters, with the notes and warnings at its foot."""
    lines = [
        r"\begin{tabular}{lll}",
        r"\hline",
        r"Parameter & Value (68.3\% interval) & Status \\",
        r"\hline",
    ]
    for name, item in document["parameters"].items():
        lines.append(rf"{LATEX_NAMES[name]}{unit(name)} & {latex_value(item)} & {item['status']} \\")
    lines.append(r"\hline")
    for remark in (headline(document), *document["notes"], *document["warnings"]):
        lines.append(rf"\multicolumn{{3}}{{p{{0.9\linewidth}}}}{{\footnotesize {text.latex(remark)}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])


def latex_value(item: Document) -> str:
    """Return a parameter's value and interval as mathematics, or only its bounds if it is undetermined."""

    def number(value: float, error: float | None) -> str:
        mantissa, _, exponent = rounded(value, error).partition("e")
        return rf"{{{mantissa}\times10^{{{int(exponent)}}}}}" if exponent else mantissa

    value, error, (low, high) = item["value"], item["error"], item["interval"]
    if item["status"] == "fixed":
        return f"${number(value, 0.0)}$"
    if error is not None:
        return f"${number(value, error)}^{{+{number(high - value, error)}}}_{{-{number(value - low, error)}}}$"
    if low is None:
        return "no bound" if high is None else f"$<{number(high, None)}$"
    return f"$>{number(low, None)}$" if high is None else f"${number(low, None)}$ to ${number(high, None)}$"


def _parameters(document: Document) -> TextTable:
    rows = []
    for name, item in document["parameters"].items():
        value, error, (low, high) = item["value"], item["error"], item["interval"]
        if item["status"] == "fixed":
            rows.append([name + unit(name), rounded(value, error), "", "", "fixed"])
            continue
        shown = [f"({rounded(value)})", ""] if error is None else [rounded(value, error), rounded(error, error)]
        rows.append([name + unit(name), *shown, f"[{rounded(low, error)}, {rounded(high, error)}]", item["status"]])
    return ("parameter", "value", "error", "68.3% interval", "status"), rows


def _datasets(document: Document) -> TextTable:
    tension = (document["tension"] or {}).get("datasets", {})
    rows = [
        [
            entry["name"],
            entry["data"]["medium"]["name"] if any(entry["data"]["slant_depth_kmwe"]) else "sea level",
            f"{entry['points_used']} of {len(entry['pulls'])}",
            f"{entry['chi2']:.1f}",
            _energies(entry["energy_range_gev"]),
            *([f"{tension[entry['name']]['sigma']:.1f} sigma"] if tension else []),
        ]
        for entry in document["datasets"]
    ]
    return (
        "name",
        "medium",
        "points",
        "chi2",
        "sea-level energies",
        *(["against the rest"] if tension else []),
    ), rows


def _tension(document: Document) -> list[str]:
    tension = document["tension"]
    if not tension:
        return []
    return [
        f"Tension: {tension['sigma']:.1f} sigma. With its own A0 and gamma for each set, chi2 falls by "
        f"{tension['delta_chi2']:.1f} for {tension['ndof']} more parameters."
    ]


def _pulls(document: Document) -> TextTable:
    rows = [
        [
            name,
            f"{item['pull']:+.2f}",
            f"{item['error']:.2f}",
            "" if item["factor"] is None else f"{item['factor']:.3f}",
        ]
        for name, item in document["pulls"].items()
    ]
    return ("name", "pull", "error", "factor"), rows


def _fixed_by_data(document: Document) -> list[str]:
    lines = []
    for item in document["combinations"]:
        terms = " ".join(
            f"{weight:+.3f} {name}" for name, weight in item["coefficients"].items() if abs(weight) >= 5e-4
        )
        lines.append(f"{terms} = {rounded(item['value'], item['error'])} +- {rounded(item['error'], item['error'])}")
    if pivot := document["sea_level_spectrum"]["narrowest"]:
        lines.append(
            f"The vertical sea-level spectrum is best known at {pivot['energy_gev']:.4g} GeV: {pivot['flux']:.3g} "
            f"cm-2 s-1 sr-1 GeV-1, {pivot['high'] / pivot['flux'] - 1:+.1%} {pivot['low'] / pivot['flux'] - 1:+.1%}."
        )
    return lines


def _other_minima(document: Document) -> TextTable:
    others = document["other_minima"]
    rows = [[f"{item['chi2']:.1f}", *map(rounded, item["values"].values())] for item in others]
    return ("chi2", *(others[0]["values"] if others else ())), rows


def _energies(range_gev: Sequence[float]) -> str:
    low, high = (f"{float(f'{energy / 1e3:.2g}'):g}" for energy in range_gev)
    return f"{low}-{high} TeV"
