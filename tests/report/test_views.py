"""Every number that text, HTML, LaTeX and CSV show, against what is written here by hand."""

# ruff: noqa: E501, as each expected line stands whole

import dataclasses
import html
import re

import numpy as np
import pytest
from support import assert_close, plan

import fitkit
from fitkit.caveats import Caveat
from fitkit.fitting.results.findings import ParameterEstimate
from fitkit.report.budget_views import budget_html, budget_text
from fitkit.report.fit_views import fit_html, fit_text
from fitkit.report.latex import fit_latex, latex_value
from fitkit.report.tables import budget_table, points_table


def text_lines(text):
    """The lines of a screen, unwrapped, with ` | ` between cells and without the rules under headers."""
    lines = re.sub(r"\n {4}(?=\S)", " ", text).splitlines()
    return [re.sub(" {2,}", " | ", line.strip()) for line in lines if line.strip("- ")]


def html_lines(page):
    """The same from HTML."""
    page = page.replace("±", "+-").replace("&nbsp;×&nbsp;10", "e").replace("<sup>γ−1", "^(gamma-1)").replace("−", "-")
    rows = re.sub("</(tr|p|li|h.|summary)>", "\n", re.sub("(</t[dh]>)", r"\1  ", page))
    return text_lines(html.unescape(re.sub("<[^>]*>", "", rows)))


SUMMARY = [
    "The fit is poor: chi2 / ndof = 90.0 / 40, p = 1.2e-05. Its errors are too small: the PDG would multiply them by 1.50.",
    "Fit of baikal, amanda, antares (40 points) with the analytic model.",
    "parameter | value | error | 68.3% interval | unit | status",
    "A0 | 0.163 | 0.036 | [0.131, 0.204] | cm-2 GeV-1 | measured",
    "B0 | (0.0457) | [0.00234, open] | undetermined",
    "E_pi | 103.25 | GeV | fixed",
    "E_K | 820 | 160 | [670, 1000] | GeV | prior-dominated",
    "gamma | 2.709 | 0.025 | [2.688, 2.738] | measured",
    "R_c | < 0.00257 (95% CL) | compatible with zero",
    "The error of gamma leaves out the energy losses (+-0.041) and the formula's bias (transport moves it by -0.0061).",
    "A note.",
    "Flux to quote: (8.2 +1.3 -1.1)e-10 cm-2 s-1 sr-1 GeV-1, vertical, at sea level and 601.3 GeV.",
    "The error of the flux leaves out the energy losses (+-12%) and the formula's bias (transport moves it by -2.5%).",
    "The datasets disagree by 4.7 sigma, amanda most of all, so the values above are a compromise. Fitted alone:",
    "dataset | A0 | gamma | against the rest",
    "baikal | 0.23 +0.13 -0.08 | 2.721 +0.056 -0.052 | 0.7 sigma",
    "amanda | undetermined | 2.543 +- 0.039 | 4.9 sigma",
    "antares | not fitted | not fitted | 4.4 sigma",
]  # fmt: skip
DETAILS = [
    "The last column gives the energies that a set's muons had at sea level.",
    "If each set has its own normalisation and slope, chi2 falls by 31.0 for 4 more parameters.",
    "left out | A0 | gamma | flux to quote",
    "error of the energy losses | +-0.026 | +-0.041 | +-12%",
    "shift with exact transport | +0.011 | -0.0061 | -2.5%",
    "nuisance | fitted | prior error | pull | impact on A0 | impact on gamma",
    "depth[amanda] | 1.531 +- 0.027 km w.e. | 0.032 | -1.89 | +0.004 | -0.007",
    "E_K | 810 | 0.2 in the logarithm | +0.06 | 0.99",
    "Without priors, the data would fix only 1 combination of the 3 free parameters.",
    "93.2 | 12.3 | 3.25",
]
BUDGET = [
    "source | variation | gamma | flux",
    "photonuclear | +-15% | +0.036 -0.031 | +3.0% -2.0%",
    "model | transport | +0.006 -0.000 | +0.0% -5.0%",
    "systematic total | +0.037 -0.032 | +4.0% -6.0%",
    "fit error | +0.029 -0.021 | +12.0% -10.0%",
    "total error | +0.047 -0.038 | +15.0% -12.5%",
    "With the total error: gamma = 2.709 +0.047 -0.038.",
    "Flux to quote: (8.0 +1.2 -1.0)e-10 cm-2 s-1 sr-1 GeV-1, vertical, at sea level and 601.3 GeV.",
    "R_c is compatible with zero: < 0.00257 (95% CL), from the fit alone.",
    "A note.",
]
VARIATIONS = [
    "photonuclear +15% | -0.031 | +3.0% | 87.1 | yes",
    "transport | +0.006 | -5.0% | 85.5 | yes",
    "without amanda | +0.083 | undetermined | 48.2 | no | 24 points",
    "statistical error | 0.016 | 5.0%",
    "curved (out of range): too deep",
    "threshold: it was stated",
]


def test_the_screen_of_a_fit(made_up):
    assert text_lines(fit_text(made_up)) == [*SUMMARY, "Warnings", "too deep, in brief"]


def test_verbose_text_and_html_hold_the_screen_and_the_details(made_up):
    fitted = made_up.dataset_fits[1]
    low, high = (float(f"{energy / 1e3:.2g}") for energy in fitted.energy_range_gev)
    amanda = f"amanda | ice | 16 of 16 | {fitted.chi2:.1f} | {low:g}-{high:g} TeV"
    for lines in (text_lines(fit_text(made_up, verbose=True)), html_lines(fit_html(made_up))):
        assert [line for line in [*SUMMARY, *DETAILS, amanda] if line not in lines] == []
        assert any(line.startswith("amanda: AMANDA Collaboration") for line in lines)
    assert "the fit is poor, at length" in fit_text(made_up, verbose=True)


def test_html_sets_powers_and_signs_but_leaves_names_alone(made_up):
    made_up.notes[0] = "run+-1, s-1 and (x)e-3"
    page = fit_html(made_up)
    assert "(8.2 +1.3 -1.1)&nbsp;×&nbsp;10<sup>−10</sup> cm<sup>−2</sup> s<sup>−1</sup> sr<sup>−1</sup>" in page
    assert "2.543 ± 0.039" in page
    assert made_up.notes[0] in page


@pytest.mark.parametrize(
    ("changes", "opening"),
    [
        ({"valid": False}, "The fit is NOT CONVERGED and poor: chi2"),
        (
            {"warnings": (Caveat("surface range", "", ""),)},
            "The fit is poor and outside the formula's range without `air",
        ),
        ({"p_value": 0.4}, "The fit converged, but the datasets disagree: chi2 / ndof = 90.0 / 40, p = 0.4.\n"),
        ({"p_value": 0.4, "tension": None}, "The fit converged: chi2"),
        ({"p_value": None, "tension": None}, "The fit converged: chi2 = 90.0, with no degree of freedom."),
        ({"p_value": 0.0}, "The fit is poor: chi2 / ndof = 90.0 / 40, p < 1e-99."),
    ],
)
def test_the_verdict_comes_first(made_up, changes, opening):
    vars(made_up).update(changes)
    assert fit_text(made_up).startswith(opening)
    assert ("verdict trouble" in fit_html(made_up)) == (not opening.startswith("The fit converged:"))


@pytest.mark.parametrize("changes", [{"valid": False}, {"warnings": (Caveat("surface range", "", "51% high"),)}])
def test_a_fit_that_cannot_be_used_offers_no_flux_to_quote(made_up, budget, changes):
    vars(made_up).update(changes)
    for text in (fit_text(made_up), budget_text(budget)):
        assert "Flux, not to be quoted: (8." in text
        assert "Flux to quote" not in text
        assert made_up.warnings[-1].short in text


def test_an_undetermined_slope_is_in_the_verdict_and_the_normalisation_takes_its_note(made_up):
    made_up.p_value, made_up.tension = 0.4, None
    made_up.parameters["gamma"] = ParameterEstimate(2.7, None, (None, None), "undetermined")
    text = fit_text(made_up)
    assert text.startswith("The fit converged, but leaves gamma undetermined")
    assert "The error of A0 leaves out the energy losses (+-0.026)" in text
    assert "Fitted alone" not in text


def test_a_users_function_is_named_and_each_argument_says_what_its_error_leaves_out():
    def power_law(energy_gev, cos_theta, size=15.0, index=3.4):
        return size * energy_gev**-index / cos_theta

    result = fitkit.fit(plan(), model="transport", spectrum=power_law, profile=False)
    losses = result.errors_left_out[0]
    text = result.summary()
    assert "The spectrum is your function of size, index." in text
    shown = re.findall(r"The error of (size|index) leaves out the energy losses \(\+-(.*?)\)", text)
    assert {name: float(size) for name, size in shown} == pytest.approx(losses.sizes, rel=0.05)


def test_latex(made_up):
    lines = fit_latex(made_up).splitlines()
    assert lines[4:12] == [
        r"$A_0$ (cm$^{-2}$ GeV$^{-1}$) & $0.163^{+0.040}_{-0.032}$ & measured \\[2pt]",
        r"$B_0$ & $>0.00234$ & undetermined \\[2pt]",
        r"$E_\pi$ (GeV) & $103.25$ & fixed \\[2pt]",
        r"$E_K$ (GeV) & $820^{+180}_{-150}$ & prior-dominated \\[2pt]",
        r"$\gamma$ & $2.709^{+0.029}_{-0.021}$ & measured \\[2pt]",
        r"$R_c$ & $<0.00257$ (95\% CL) & compatible with zero \\[2pt]",
        r"\noalign{\smallskip}\hline\noalign{\smallskip}",
        r"Vertical flux, 601.3 GeV & \multicolumn{2}{l}{$(8.2^{+1.3}_{-1.1})\times10^{-10}$ cm$^{-2}$ s$^{-1}$ sr$^{-1}$ GeV$^{-1}$} \\",
    ]
    foot = "\n".join(lines[12:])
    assert all(
        text in foot for text in ("90.0 / 40", "multiply them by 1.50", r"($\pm$0.041)", r"by -2.5\%", "too deep")
    )


@pytest.mark.parametrize(
    ("interval", "text"),
    [((None, None), "no bound"), ((None, 1.2e-5), r"$<1.2\times10^{-5}$"), ((0.01, 35.0), "$0.01$ to $35$")],
)
def test_latex_gives_only_the_bounds_of_an_undetermined_parameter(interval, text):
    assert latex_value(ParameterEstimate(1e-6, None, interval, "undetermined"), 0.95) == text


def test_the_table_of_points(made_up):
    baikal = made_up.dataset_fits[0]
    data = baikal.data.replace(error_high=2 * baikal.data.error_low)
    first_left_out = np.where(np.arange(9) == 0, np.nan, 1)
    changed = dataclasses.replace(
        baikal, data=data, model=baikal.model * first_left_out, pulls=np.arange(9.0), points_used=8
    )
    made_up.dataset_fits = (changed, *made_up.dataset_fits[1:])
    header, rows = points_table(made_up)
    assert len(rows) == 40
    assert "(39 of 40 points)" in fit_text(made_up)
    first, second = (dict(zip(header, row, strict=True)) for row in rows[:2])
    assert (first["model"], first["note"][:20]) == (None, "left out of the fit;")
    assert second == {
        "dataset": "baikal",
        "kind": "vertical-equivalent",
        "cos_theta": 0.85,
        "cos_low": None,
        "cos_high": None,
        "slant_depth_kmwe": data.slant_depth_kmwe[1],
        "energy_gev": 10,
        "data": data.value[1],
        "error_low": data.error_low[1],
        "error_high": 2 * data.error_low[1],
        "model": baikal.model[1],
        "pull": 1,
        "note": data.assumptions[0],
    }


def test_the_screen_of_a_budget(budget):
    warnings = ["Warnings", "the total leaves out curved", "too deep, in brief"]
    assert text_lines(budget_text(budget)) == [*SUMMARY[:2], *BUDGET, *warnings]
    for lines in (text_lines(budget_text(budget, verbose=True)), html_lines(budget_html(budget))):
        assert [line for line in [*BUDGET, *VARIATIONS] if line not in lines] == []


def test_the_table_of_a_budget(budget):
    header, rows = budget_table(budget)
    assert header == ["variation", "gamma", "group", "status", "in_total", "note", "flux", "size"]
    assert rows[1] == ["photonuclear -15%", 0.036, "photonuclear", "done", True, "", -1.6e-11, -0.15]
    assert rows[4] == ["curved", None, "surface", "out of range", True, "too deep", None, None]
    errors = {row[0]: row[1] for row in rows[5:]}
    expected = {
        "statistical error": 0.016,
        "fit error": 0.025,
        "systematic low": 0.032,
        "systematic high": 0.037,
        "total low": 0.038,
        "total high": 0.047,
        "systematic total": 0.037,
        "total error": np.hypot(0.025, 0.037),
    }
    assert list(errors) == list(expected)
    assert_close(list(errors.values()), list(expected.values()), 1e-12)
