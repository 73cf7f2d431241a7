"""A fit as a LaTeX table, which needs no package."""

from collections.abc import Callable

from fitkit import text
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.fitting.results.record import FitRecord
from fitkit.report import numbers, summary_blocks
from fitkit.report.blocks import with_plus_minus
from fitkit.report.fit_views import users_texts
from fitkit.report.numbers import latex_unit, symbol, with_unit

_RULE = r"\noalign{\smallskip}\hline\noalign{\smallskip}"  # a bare rule would cut through the errors


def fit_latex(record: FitRecord, reword: Callable[[str], str] = str) -> str:
    """Return a `tabular` of the parameters and the flux to quote, with the notes and warnings at its foot."""
    without_backticks = text.keyword_rewriter(_plain_keyword, users_texts(record.datasets))
    lines = [r"\begin{tabular}{lll}", _RULE, r"Parameter & Value (68.3\% interval) & Status \\", _RULE]
    for name, item in record.parameters.items():
        title = with_unit(symbol(name, item.label, text.latex), item.unit, text.latex)
        lines.append(
            rf"{title} & {latex_value(item, record.confidence_level)} & {summary_blocks.status_words(item)} \\[2pt]"
        )
    best = record.flux_to_quote
    if best:
        value = numbers.latex_with_errors(best.flux, best.flux - best.low, best.high - best.flux)
        unit = latex_unit(summary_blocks.SPECTRUM_UNIT, text.latex)
        title = f"Vertical flux, {numbers.energy(best.energy_gev)}"
        lines += [_RULE, rf"{title} & \multicolumn{{2}}{{l}}{{${value}$ {unit}}} \\"]
    lines += [*_spectrum_rows(record), _RULE]
    verdict = summary_blocks.verdict(record)
    footnotes = [
        *verdict.lines,
        verdict.sentence,
        *(["The flux is that at sea level."] if best else []),
        *summary_blocks.errors_left_out(record),
        *summary_blocks.flux_errors_left_out(record),
        *record.conditions,
        *summary_blocks.on_bends(record),
        *(warning.text for warning in record.warnings if warning.topic not in ("poor fit", "upper limit")),
    ]
    for footnote in footnotes:
        sentence = with_plus_minus(without_backticks(reword(footnote)))
        escaped = text.latex(sentence).replace("--", "-{}-")
        lines.append(rf"\multicolumn{{3}}{{p{{0.9\linewidth}}}}{{\footnotesize {escaped}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])


def _spectrum_rows(record: FitRecord) -> list[str]:
    """The flux at each round energy where the data bound it, if the fit measures the spectrum itself."""
    points = record.spectrum_points
    if points is None:
        return []
    unit = latex_unit(summary_blocks.SPECTRUM_UNIT, text.latex)
    rows = [_RULE, rf"\multicolumn{{3}}{{l}}{{Vertical spectrum ({unit}), with correlated errors}} \\[2pt]"]
    for energy_gev, flux, low, high in zip(points.energy_gev, points.flux, points.low, points.high, strict=True):
        if low < high:
            value = numbers.latex_with_errors(flux, flux - low, high - flux)
            rows.append(rf"{numbers.energy(energy_gev)} & ${value}$ & \\[2pt]")
    return rows


def latex_value(item: ParameterEstimate, confidence_level: float) -> str:
    """Return a parameter's value with its errors, or its limit, or only its bounds if it is undetermined."""

    def bound(value: float) -> str:
        return numbers.latex_number(numbers.rounded(value))

    low, high = item.interval
    if item.status == "fixed":
        return f"${numbers.latex_number(numbers.rounded(item.value, 0.0))}$"
    if item.compatible_with_zero:
        level = text.latex(numbers.level(confidence_level))
        return "no limit" if item.upper_limit is None else f"$<{bound(item.upper_limit)}$ ({level} CL)"
    if low is None:
        return "no bound" if high is None else f"$<{bound(high)}$"
    if high is None:
        return f"$>{bound(low)}$"
    if item.error is None:
        return f"${bound(low)}$ to ${bound(high)}$"
    return f"${numbers.latex_with_errors(item.value, item.value - low, high - item.value)}$"


def _plain_keyword(keyword: str, value: str | None) -> str:
    return keyword if value is None else f"{keyword}={value}"
