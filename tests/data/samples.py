"""One small measurement at 2.2 km w.e., and the many forms in which it can be saved."""

import io
import math

import numpy as np
import openpyxl
import pandas as pd
import yaml

DEPTH = 2.2
COS = [0.95, 0.85, 0.75, 0.65, 0.55, 0.45, 0.35, 0.25]
FLUX = [8.12e-8, 6.03e-8, 4.41e-8, 2.72e-8, 1.58e-8, 7.25e-9, 2.31e-9, 3.64e-10]
ERROR = [flux * 0.05 for flux in FLUX]
LOW = [round(cos - 0.05, 2) for cos in COS]
HIGH = [round(cos + 0.05, 2) for cos in COS]
HEADER = "cos_theta,flux,error"


def table(header=HEADER, *columns, sep=",", spell=repr):
    rows = zip(*(columns or (COS, FLUX, ERROR)), strict=True)
    lines = [sep.join(cell if isinstance(cell, str) else spell(cell) for cell in row) for row in rows]
    return "\n".join([header, *lines] if header else lines) + "\n"


def times(factor, values):
    return [factor * value for value in values]


def comma(number):
    return repr(number).replace(".", ",")


def frame():
    return pd.DataFrame({"cos_theta": COS, "flux": FLUX, "error": ERROR})


def savetxt(**keywords):
    stream = io.StringIO()
    np.savetxt(stream, np.transpose([COS, FLUX, ERROR]), **keywords)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    return book


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def percent_workbook():
    book = workbook(data=[HEADER.split(","), *zip(COS, FLUX, [0.05] * 8, strict=True)])
    for cell in book["data"]["C"][1:]:
        cell.number_format = "0%"
    return saved(book)


def variable(errors, name="FLUX", units="CM**-2*S**-1*SR**-1", values=FLUX, qualifiers=()):
    points = [{"value": value, "errors": listed} for value, listed in zip(values, errors, strict=True)]
    return {"header": {"name": name, "units": units}, "qualifiers": list(qualifiers), "values": points}


def hepdata(*variables, binned=False):
    bins = [{"low": low, "high": high} for low, high in zip(LOW, HIGH, strict=True)]
    axis = {
        "header": {"name": r"$\cos\theta$"},
        "values": bins if binned else [{"value": cos} for cos in COS],
    }
    return yaml.safe_dump({"independent_variables": [axis], "dependent_variables": list(variables)})


STAT = [[{"symerror": "5%", "label": "stat"}]] * 8
ROWS = list(zip(COS, FLUX, ERROR, strict=True))
PLAIN = table()
DEGREES = [math.degrees(math.acos(cos)) for cos in COS]
RADIANS = [math.acos(cos) for cos in COS]
SLANT = [DEPTH / cos for cos in COS]
PER_M2 = times(1e4, FLUX), times(1e4, ERROR)
RUSSIAN = "Поток мюонов\n" + table("косинус;Поток, м-2 с-1 ср-1;Ошибка", COS, *PER_M2, sep=";", spell=comma)
NO_DEPTH = {"depth": None}


def with_slant(title, factor, **options):
    return table(f"{title},{HEADER}", times(factor, SLANT), COS, FLUX, ERROR), NO_DEPTH | options


# Each is the file's content, or that and the options that it needs besides the depth.
POINT_FORMS = {
    "plain.csv": PLAIN,
    "semicolons.csv": table("cos_theta;flux;error", sep=";"),
    "decimal-commas.csv": table("cos_theta;flux;error", sep=";", spell=comma),
    "quoted-decimal-commas.csv": table(spell=lambda number: f'"{comma(number)}"'),
    "tabs.tsv": table("cos theta\tflux\terror", sep="\t"),
    "tabs-decimal-commas.txt": table("cos\tflux\terr", sep="\t", spell=comma),
    "aligned-tabs.txt": table("cos\tflux\terr", sep="\t").replace("0.85\t", "0.85\t\t"),
    "spaces.dat": table("  cos(theta)   flux [cm^-2 s^-1 sr^-1]   sigma", sep="   "),
    "single-spaces.dat": table("cos(theta) flux (cm-2 s-1 sr-1) err", sep=" "),
    "spaces-decimal-commas.dat": table("cos flux err", sep=" ", spell=comma),
    "padded.csv": table("cos_theta , flux , error", sep=" , "),
    "fortran.dat": table("COSTH FLUX DFLUX", sep="  ", spell=lambda x: f"{x:.15E}".replace("E", "D")),
    "unicode-minus.csv": PLAIN.replace("-", "−"),
    "powers-of-ten.csv": PLAIN.replace("e-0", "×10^-"),
    "percent.csv": table(HEADER, COS, FLUX, ["5%"] * 8),
    "percent-title.csv": table("cos_theta,flux,error (%)", COS, FLUX, [5] * 8),
    "fractions.csv": table("cos_theta,flux,rel_err", COS, FLUX, [0.05] * 8),
    "plus-minus.csv": table("cos_theta,flux", COS, [f"{flux} ± {error}" for _, flux, error in ROWS]),
    "bounds.csv": table("cos,flux,flux_low,flux_high", COS, FLUX, times(0.95, FLUX), times(1.05, FLUX)),
    "signed-sides.csv": table("cos,flux,err+,err-", COS, FLUX, ERROR, times(-1, ERROR)),
    "no-errors.csv": (table("cos_theta,flux", COS, FLUX), {"relative_error": "5%"}),
    "bom.csv": PLAIN.encode("utf-8-sig"),
    "utf16.txt": table("cosθ\tflux\terror", sep="\t").encode("utf-16"),
    "utf16-no-mark.csv": PLAIN.encode("utf-16-be"),
    "cp1252.csv": table("zenith (°),flux (m-² s-1 sr-1),error", DEGREES, *PER_M2).encode("cp1252"),
    "cp1251.csv": RUSSIAN.encode("cp1251"),
    "crlf.csv": PLAIN.replace("\n", "\r\n"),
    "cr.csv": PLAIN.replace("\n", "\r"),
    "title.csv": "Zenith distribution, run 5\ndepth,2.2\n\n" + PLAIN,
    "title-with-numbers.dat": "Runs 1 to 70 of 2019\n" + table("cos flux err", sep=" "),
    "comments.csv": "# flux and error, by angle\n" + PLAIN.replace("0.55,", "#0.6,1,1\n0.55,") + "# end\n",
    "inline-comments.dat": table("cos flux err", COS, FLUX, ERROR, ["# run 1"] * 8, sep=" "),
    "savetxt.txt": savetxt(header="made by a script\ncos_theta flux error"),
    "savetxt-commas.csv": savetxt(header=HEADER, delimiter=","),
    "savetxt-mixed.txt": savetxt(header="cos theta, flux, error"),
    "unit-row.csv": table(HEADER + "\n-,m^-2 s^-1 sr^-1,m^-2 s^-1 sr^-1", COS, *PER_M2),
    "unit-row-comment.dat": table(
        "# zenith flux err\n# [deg] [m-2 s-1 sr-1] [%]", DEGREES, PER_M2[0], [5] * 8, sep=" "
    ),
    "wrapped-title.csv": table('cos_theta,"flux\n[m-2 s-1 sr-1]",error', COS, *PER_M2),
    "empty-rows-and-columns.csv": table(",cos_theta,,flux,error,\n,,,,,\n", [""] * 8, COS, [""] * 8, FLUX, ERROR),
    "excel-separator-line.csv": "sep=;\n" + table("cos_theta;flux;error", sep=";"),
    "pandas-index.csv": frame().to_csv(),
    "pandas-printed.txt": frame().to_string(float_format=lambda number: f"{number:.15e}"),
    "pandas-sorted.txt": frame().sort_values("flux").to_string(float_format=lambda number: f"{number:.15e}"),
    "pandas-sorted-spaces.txt": frame().sort_values("flux").to_csv(sep=" "),
    "pandas-filtered.txt": frame().set_axis(range(21, -1, -3)).to_string(float_format=lambda x: f"{x:.15e}"),
    **{
        f"named-error-{number}.csv": table(f"cos_theta,{titles}")
        for number, titles in enumerate(
            [
                *("data,data_err", "value,value_err", "J,J_err", "J,dJ", "F,dF", "J,J_stat_err"),
                *("flux,standard error", "flux,measurement error"),
            ]
        )
    },
    "shared-power.csv": table("cos,flux", COS, [f"({1e9 * x:.6g} ± {1e9 * dx:.6g})e-9" for _, x, dx in ROWS]),
    "shared-power.dat": table(
        "cos flux", COS, [f"({1e9 * x:.6g} +/- {1e9 * dx:.6g})×10^-9" for _, x, dx in ROWS], sep=" "
    ),
    "typed-plus-minus.csv": table(HEADER, COS, FLUX, [f"+/-{error}" for error in ERROR]),
    "dashes-for-gaps.dat": table("cos model flux err", COS, ["-"] * 8, FLUX, ERROR, sep=" "),
    "extra-columns.csv": table("run,error,note,flux,phi,cos", range(8), ERROR, ['"a, b"'] * 8, FLUX, COS, COS),
    "reversed.csv": table(HEADER, COS[::-1], FLUX[::-1], ERROR[::-1]),
    "markdown.md": table("| cos θ | flux | error |\n|---|---|---|", [""] * 8, COS, FLUX, ERROR, [""] * 8, sep="|"),
    "latex.tex": table(r"$\cos\theta$ & $\Phi_\mu$ & $\sigma$", sep=" & ").replace("\n", " \\\\\n\\hline\n"),
    "two-word-titles.dat": table("cos theta muon flux stat error", sep=" "),
    "title-but-no-header.dat": (table("Muon flux against zenith angle", sep=" "), {"columns": HEADER}),
    "fenced.csv": f"```csv\n{PLAIN}```\n",
    "signs-in-cells.csv": table("zenith,flux,error [stat]", [f"{x}°" for x in DEGREES], FLUX, [f"±{x}" for x in ERROR]),
    "plus-minus-between-spaces.dat": table("cos flux err", COS, FLUX, ["+/-"] * 8, ERROR, sep=" "),
    "capitals.csv": table("COS_ZENITH,Intensity,ERR"),
    "digitizer.csv": (table("", COS, FLUX, sep=", "), {"columns": "cos_theta,flux", "relative_error": 0.05}),
    "odd-titles.csv": (
        table("c,Rate (m-2 s-1 sr-1),dR", COS, *PER_M2),
        {"columns": "cos=c,flux=Rate,error=3"},
    ),
    "per-m2.csv": (table(HEADER, COS, *PER_M2), {"flux_unit": "m-2 s-1 sr-1"}),
    "scaled.csv": table("cos,flux [1e-9 cm-2 s-1 sr-1],error", COS, times(1e9, FLUX), times(1e9, ERROR)),
    "error-in-other-unit.csv": table("cos,flux [cm-2 s-1 sr-1],error [m-2 s-1 sr-1]", COS, FLUX, PER_M2[1]),
    "degrees.csv": table("zenith [deg],flux,error", DEGREES, FLUX, ERROR),
    "radians.csv": table("theta_rad,flux,error", RADIANS, FLUX, ERROR),
    "radians-by-flag.csv": (table("theta,flux,error", RADIANS, FLUX, ERROR), {"angle_unit": "rad"}),
    "negative-cosines.csv": (table(HEADER, times(-1, COS), FLUX, ERROR), {"flip_zenith": True}),
    "nadir.csv": (table("zenith,flux,error", [180 - x for x in DEGREES], FLUX, ERROR), {"flip_zenith": True}),
    "slant.csv": with_slant("slant_depth_kmwe", 1),
    "slant-mwe.csv": with_slant("Slant depth (m.w.e.)", 1e3),
    "slant-hg.csv": with_slant("slant depth [hg/cm2]", 1e3),
    "slant-g.csv": with_slant("X [g cm^-2]", 1e5),
    "slant-by-flag.csv": with_slant("slant_depth", 1e3, depth_unit="mwe"),
    "depth-column.csv": (table(f"depth,{HEADER}", [DEPTH] * 8, COS, FLUX, ERROR), NO_DEPTH),
    "depth-in-metres.csv": (PLAIN, {"depth": "2200 m", "threshold": "0.01TeV"}),
    "threshold-column.csv": table(f"threshold [TeV],{HEADER}", [0.01] * 8, COS, FLUX, ERROR),
    "plain.xlsx": saved(workbook(notes=[["Read me"]], data=[["Title"], [], HEADER.split(","), *ROWS])),
    "percent.xlsx": percent_workbook(),
    "hepdata.yaml": hepdata(variable(STAT)),
    "hepdata-qualifiers.yaml": (
        hepdata(variable(STAT, qualifiers=[{"name": "DEPTH", "units": "M.W.E.", "value": 2200}])),
        NO_DEPTH,
    ),
    "hepdata.csv": "#: name: Table 1\n#: E_MU [GEV],> 10\n"
    + table(r"COS(THETA),$\Phi$ [m$^{-2}$ s$^{-1}$ sr$^{-1}$],stat +,stat -", COS, *PER_M2, ["-5%"] * 8),
}

BINNED = table("cos_low,cos_high,flux,error", LOW, HIGH, FLUX, ERROR)
BIN_FORMS = {
    "edges.csv": BINNED,
    "ranges.csv": table(HEADER, [f"{low}-{high}" for low, high in zip(LOW, HIGH, strict=True)], FLUX, ERROR),
    "spaced-ranges.dat": table("cos_theta flux error", LOW, ["-"] * 8, HIGH, FLUX, ERROR, sep=" "),
    "spaced-ranges-long-titles.dat": table("# cos theta muon flux error", LOW, ["–"] * 8, HIGH, FLUX, ERROR, sep=" "),
    "spaced-negative-ranges.dat": (
        table("cos flux error", times(-1, HIGH), ["-"] * 8, times(-1, LOW), FLUX, ERROR, sep=" "),
        {"flip_zenith": True},
    ),
    "zenith-edges.csv": table(
        "zenith_min_deg,zenith_max_deg,flux,error",
        *([math.degrees(math.acos(cos)) for cos in edge] for edge in (HIGH, LOW)),
        FLUX,
        ERROR,
    ),
    "flipped-edges.csv": (
        table("cos_low,cos_high,flux,error", times(-1, HIGH), times(-1, LOW), FLUX, ERROR),
        {"flip_zenith": True},
    ),
    "hepdata.yaml": hepdata(variable(STAT), binned=True),
    "hepdata.csv": "#: name: Table 1\n"
    + table("COS,COS LOW,COS HIGH,FLUX,error +,error -", COS, LOW, HIGH, FLUX, ERROR, times(-1, ERROR)),
}


def close(actual, expected, rtol=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=0)


def assert_is_sample(dataset, binned=False):
    order = np.argsort(-dataset.cos_theta)
    expected = {"cos_theta": COS, "value": FLUX, "error_low": ERROR, "error_high": ERROR}
    expected |= {"slant_depth_kmwe": SLANT, "energy_gev": [10] * 8}
    for name, values in (expected | ({"cos_low": LOW, "cos_high": HIGH} if binned else {})).items():
        close(getattr(dataset, name)[order], values)
    assert (dataset.cos_low is not None) == binned
    assert (dataset.kind, dataset.medium.name, dict(dataset.correlated_errors)) == ("angular", "water", {})
    assert dataset.norm_error == dataset.depth_error == 0
