"""What physicists copy from papers: LaTeX, errors within cells, weighted spectra and limits."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn, QTable, Table
from data.samples import COS, ERROR, FLUX, HEADER, PLAIN, STAT, assert_is_sample, close, hepdata, table, variable

from fitkit.data.loading import load
from fitkit.errors import FitkitWarning, InputError

DOCUMENT = r"""\documentclass{article}
\begin{document}
% \begin{tabular}{c} an old table \end{tabular}
\begin{table}\caption{Runs.}
\begin{tabular}{ll} run & days \\ 1 & 20 \\ \end{tabular}\end{table}
\begin{table}
\caption{Muon flux at 2.2 km w.e.}
\begin{tabular}{@{}c|c@{}}
\toprule
\multicolumn{1}{c}{\textbf{$\cos\theta$}} & $\Phi_\mu$ \\
 & ($10^{-8}$ cm$^{-2}$\,s$^{-1}$\,sr$^{-1}$) \\ \midrule
0.9--1.0 &
  $8.6^{+0.3}_{-0.2} \pm 0.86$ \\[2pt]
% 0.85 & 1 \\
0.8--0.9 & $6.3 \pm 0.2 \pm 0.63$ \\ 0.1--0.2 & $< 0.001$
\end{tabular}
\end{table}
\end{document}
"""


def test_a_table_in_a_document(write):
    path = write(DOCUMENT, "paper.tex")
    with pytest.raises(InputError, match=r"more than one table.*paper\.tex:1"):
        load(path, depth=2.2)
    with pytest.warns(FitkitWarning, match="left out line 15: an upper limit"):
        data = load(f"{path}:2", depth=2.2)
    close(
        [data.cos_low, data.value, data.error_low, data.error_high, data.correlated_errors["sys"]],
        [[0.9, 0.8], [8.6e-8, 6.3e-8], [2e-9, 2e-9], [3e-9, 2e-9], [0.1, 0.1]],
    )


@pytest.mark.parametrize(
    ("cell", "low", "high", "correlated"),
    [
        (r"$(8^{+0.3}_{-0.2})\times10^{-8}$", 0.2, 0.3, []),
        (r"$8_{-0.2}^{+0.3}\cdot 10^{-8}$", 0.2, 0.3, []),
        ("8e-8 +3e-9 -2e-9", 0.2, 0.3, []),
        ("8.00(25)e-8", 0.25, 0.25, []),
        ("80(2)(8)e-9", 0.2, 0.2, [0.1]),
        (r"$8\substack{+0.3 \\ -0.2}\times10^{-8}$", 0.2, 0.3, []),
        (r"{\bf 8e-8} \textpm{} 2e-9", 0.2, 0.2, []),
        (r"$(8\pm0.8^{\rm sys}\pm0.2^{\rm stat})\times10^{-8}$", 0.2, 0.2, [0.1]),
        (r"$8\times10^{-8}$ $\pm$ 5\%", 0.4, 0.4, []),
        (r"$\left(8\pm0.2\pm0.8\right)\,10^{-8}$", 0.2, 0.2, [0.1]),
        (r"$(8 \pm 0.8\,(\mathrm{syst}) \pm 0.2\,(\mathrm{stat}))\times10^{-8}$", 0.2, 0.2, [0.1]),
        ("(8 ± 0.2 ± 0.8 ± 0.4)e-8", 0.2, 0.2, [0.1, 0.05]),
    ],
)
def test_errors_in_a_cell(read, cell, low, high, correlated):
    data = read(f"cos & flux \\\\\n0.95 & {cell} \\\\\n")
    close([data.value[0], data.error_low[0], data.error_high[0]], np.multiply([8, low, high], 1e-8))
    close([shifts[0] for shifts in data.correlated_errors.values()], correlated)


@pytest.mark.parametrize("cell", [r"8.6\textsuperscript{1}e-8", r"$8.6^{1}$", r"8.6e-8\footnote{1}", r"\sout{8.6e-8}"])
def test_a_footnote_is_no_digit(read, cell):
    with pytest.raises(InputError, match="is not a number"):
        read(f"cos & flux \\\\\n0.85 & 6e-8 \\\\\n0.95 & {cell} \\\\\n", relative_error=0.05)


@pytest.mark.parametrize(
    ("columns", "header", "row"),
    [
        (r"cr@{$\pm$}l", r"cos & \multicolumn{2}{c}{Flux}", "0.95 & 8e-8 & 4e-9"),
        ("cccc", r"cos & \multicolumn{3}{c}{Flux}", r"0.95 & 8e-8 & $\pm$ & 4e-9"),
        ("r@{--}lcc", r"\multicolumn{2}{c}{cos} & Flux & error", "0.9 & 1 & 8e-8 & 4e-9"),
        ("cccc", r"\multicolumn{2}{c}{cos} & Flux & error \\ min & max & &", "0.9 & 1 & 8e-8 & 4e-9"),
        ("cccc", r"cos & Flux & \multicolumn{2}{c}{Error (\%)} \\ & & stat & uncorr", "0.95 & 8e-8 & 3 & 4"),
        ("ccc", r"cos & Flux ($\times10^{-8}$) & error ($10^{-9}$)", "$[0.9,1]$ & 8 & 4"),
        ("ccc", r"cos & Flux & error \\ & $\times10^{-8}$ & $\times10^{-9}$", r"$0.9<\cos\theta\le1$ & 8 & 4"),
    ],
)
def test_titles_across_columns_and_rows(read, columns, header, row):
    data = read(f"\\begin{{tabular}}{{{columns}}}\n{header} \\\\\n{row}\n\\end{{tabular}}")
    close([data.cos_theta[0], data.value[0], data.error_low[0]], [0.95, 8e-8, 4e-9])


def test_two_bare_numbers_under_one_title_are_refused(read):
    with pytest.raises(InputError, match=r"'8 \| 600' is not a number"):
        read("cos & \\multicolumn{2}{c}{Flux} \\\\\n0.85 & 6 & $\\pm$ 1 \\\\\n0.95 & 8 & 600 \\\\\n")


@pytest.mark.parametrize("style", ["latex", "aastex"])
def test_the_latex_that_astropy_writes(tmp_path, style):
    unit = u.Unit("m-2 s-1 sr-1")
    columns = {"cos": COS, "flux": np.multiply(FLUX, 1e4) * unit, "error": np.multiply(ERROR, 1e4) * unit}
    Table(columns).write(tmp_path / "t.tex", format=f"ascii.{style}")
    assert_is_sample(load(tmp_path / "t.tex", depth=2.2))


PAGE = """# Results of 2019

| cos θ | Flux (m<sup>-2</sup> s<sup>-1</sup> sr<sup>-1</sup>) |
|:-:|:-:|
| 0.95 | **8e-4** &plusmn; 4e-5 |

The next is at 3 km w.e.

cos θ | Flux
--- | ---
0.95 | (2 ± 0.1)×10<sup>-8</sup>
"""


def test_tables_in_a_page_of_markdown(write):
    path = write(PAGE, "page.md")
    with pytest.raises(InputError, match=r"more than one table.*line 3.*line 9"):
        load(path, depth=2.2)
    with pytest.warns(FitkitWarning, match="mentions '3 km w.e.'"):
        close(load(f"{path}:1", depth=2.2).error_low, 4e-9)
    close(load(f"{path}:2", depth=3).value, 2e-8)


def test_a_column_of_errors_with_one_side_or_two(read):
    data = read("cos & flux & stat (\\%) \\\\\n0.95 & 8e-8 & $^{+10}_{-5}$ \\\\\n0.85 & 6e-8 & 20 \\\\\n")
    close([data.error_low, data.error_high], [[4e-9, 1.2e-8], [8e-9, 1.2e-8]])


def test_a_title_may_label_the_errors_in_its_cells(read):
    data = read("cos θ Flux ± sys ± stat\n0.95 8e-8 ± 8e-9 ± 2e-9\n")
    close([data.error_low[0], data.correlated_errors["sys"][0]], [2e-9, 0.1])


@pytest.mark.parametrize(
    "text",
    [
        "cos θ Flux\n0.95 8.6e-8 2e-9\n",
        "cos θ Muon flux\n0.95 8.6e-8 ± 2e-9 3e-9\n",
        "Zenith bin Flux\n10 20 8.6e-8\n",
        "cos flux model\n0.95 8.6e-8 ± 2e-9\n",
        "cos,flux, m-2 s-1 sr-1,error\n0.95,8.6e-4,2e-5\n",
        "cos,flux\n0.95,8.6 ± 0.2e-8\n",
    ],
)
def test_titles_and_cells_that_do_not_pair(read, text):
    with pytest.raises(InputError, match=r"cells between|no header that fits|power of ten"):
        read(text, relative_error=0.05)


@pytest.mark.parametrize(
    ("title", "value"),
    [
        ("E^3 flux", 0.13),
        ("E³·Φ (GeV² cm⁻² s⁻¹ sr⁻¹)", 0.13),
        ("flux × E^3 [TeV^2 m-2 s-1 sr-1]", 1.3e-3),
        (r"$E^{2.7}\,d\Phi/dE$ [GeV$^{1.7}$ m$^{-2}$ s$^{-1}$ sr$^{-1}$]", 1.3e-6 * 1000**2.7),
        ("E dN/dE [cm-2 s-1 sr-1]", 1.3e-7),
    ],
)
def test_a_spectrum_times_a_power_of_the_energy(read, title, value):
    data = read(f"E;cos;{title};error\n1000;1;{value};{value / 10}\n", depth=0)
    close([data.value[0], data.error_low[0]], [1.3e-10, 1.3e-11])


def test_the_power_in_the_title_must_be_that_in_the_unit(read):
    with pytest.raises(InputError, match="needs a unit like"):
        read("E,cos,E^2 flux [GeV^2 cm-2 s-1 sr-1],error\n1000,1,0.13,5%\n", depth=0)


@pytest.mark.parametrize(
    ("titles", "point", "limit"),
    [
        ("flux,error", "8e-8,5%", "<6e-8,"),
        ("flux,error", "8e-8,5%", "≤ 6e-8,5%"),
        ("flux,error", "8e-8,5%", "6e-8,UL"),
        ("flux,error", "8e-8,5%", "6e-8 (90% C.L.),"),
        ("flux,error,note", "8e-8,5%,", "6e-8,5%,90% C.L."),
        ("flux,error", "8e-8,5%", "6e-8,5% # an upper limit"),
        ("flux,error,note", "8e-8,5%,", "6e-8,5%,90% CL limit"),
        ("flux,error,upper_limit", "8e-8,5%,False", "6e-8,5%,True"),
        ("flux,error,flux_ul", "8e-8,5%,", ",,6e-8"),
    ],
)
def test_a_limit_is_never_a_point(read, titles, point, limit):
    with pytest.warns(FitkitWarning, match="left out line 2: an upper limit"):
        assert read(f"cos,{titles}\n0.85,{limit}\n0.95,{point}\n").value.tolist() == [8e-8]


@pytest.mark.parametrize(("title", "sigmas"), [("error (95% CL)", 1.959964), ("err90", 1.644854), ("2σ", 2)])
def test_an_error_at_another_level(read, title, sigmas):
    for columns in (None, "error=3"):
        with pytest.warns(FitkitWarning, match="one standard deviation"):
            close(read(table(f"cos,flux,{title}"), columns=columns).error_low * sigmas, ERROR, rtol=1e-6)


@pytest.mark.parametrize(
    "header", ["1-cos,flux,error", "sin(theta),flux,error", "cos,log10(flux),error", "cos,flux,variance"]
)
def test_a_name_does_not_undo_a_function(read, header):
    with pytest.raises(InputError, match="shows a function"):
        read(table(header), columns=HEADER)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (table("cos_low,flux,error"), HEADER, "edge of a bin by its title"),
        (table(f"{HEADER},zenith", COS, FLUX, ERROR, [70] * 8), None, "'zenith' is not used, and disagrees"),
        (table(f"{HEADER},corrected", COS, FLUX, ERROR, FLUX), None, "'corrected' is not used"),
        (table(HEADER, [f"{cos} ± 0.01" for cos in COS], FLUX, ERROR), None, "errors in the cells"),
        (PLAIN.replace("0.55,", "# after the repair\n0.55,"), None, r"'after the repair' among the rows.*line 6"),
        ("# errors at 95% CL\n" + PLAIN, None, "mentions '95% cl'"),
        ("# at 3 km w.e.\n" + PLAIN, None, "mentions '3 km w.e.'"),
        ("# thresholds in TeV\n" + table(f"E_th,{HEADER}", [9] * 8, COS, FLUX, ERROR), None, "mentions TeV"),
        (hepdata(variable(STAT, qualifiers=[{"name": "Charge", "value": "mu+"}])), None, "'Charge: mu."),
    ],
    ids=range(9),
)
def test_what_is_not_used_is_named(read, text, columns, message):
    with pytest.warns(FitkitWarning, match=message):
        close(read(text, columns=columns).value, FLUX)


@pytest.mark.parametrize("kind", [Table, QTable])
def test_astropy_tables_and_their_ecsv(tmp_path, kind):
    unit = 1 / (u.m**2 * u.min * u.sr)
    columns = {"zenith": np.arccos(COS) * u.rad, "flux": np.multiply(FLUX, 6e5) * unit, "error": [5] * 8 * u.percent}
    source = kind(columns, meta={"depth": 2200 * u.m, "threshold": "0.01 TeV", "comments": ["a run"]})
    assert_is_sample(load(source))
    for delimiter in " ,":
        source.write(tmp_path / "t.ecsv", delimiter=delimiter, overwrite=True)
        assert_is_sample(load(tmp_path / "t.ecsv"))


def test_a_mask_is_kept(tmp_path):
    source = Table({"cos": COS, "flux": MaskedColumn(FLUX, mask=[True] + [False] * 7), "error": ERROR})
    source.write(tmp_path / "t.ecsv")
    for given in (source, tmp_path / "t.ecsv"):
        with pytest.warns(FitkitWarning, match="dropped"):
            close(load(given, depth=2.2).value, FLUX[1:])


def test_options_may_be_quantities(read):
    data = read(PLAIN, depth=2 * u.km, medium="ice", threshold=1 * u.TeV / 50, norm_error=5 * u.percent)
    close([data.depth_kmwe, data.energy_gev[0], data.norm_error], [1.84, 20, 0.05])
    close(read(PLAIN, depth=2.2e5 * u.g / u.cm**2, medium="ice").depth_kmwe, 2.2)
    with pytest.raises(InputError, match="`threshold`"):
        read(PLAIN, threshold=1 * u.m)
