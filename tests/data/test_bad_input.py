"""Each fault gives one message that says where it is and what to do."""

import sys
import zipfile

import pandas as pd
import pytest
from data.samples import (
    BINNED,
    COS,
    ERROR,
    FLUX,
    HEADER,
    PLAIN,
    ROWS,
    SLANT,
    STAT,
    comma,
    hepdata,
    saved,
    table,
    times,
    variable,
    workbook,
)

from fitkit.data.cells.raw_table import MAX_BYTES, MAX_ROWS
from fitkit.data.loading import load
from fitkit.errors import InputError

YAML = hepdata(variable(STAT))
SHEET = [HEADER.split(","), *ROWS]
CURVE = table("slant_depth,intensity,error", SLANT, FLUX, ERROR)
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40))

TABLES = [
    (table("cos_theta,rate,error"), {}, "no flux or counts among.*'rate'.*columns=.flux="),
    (table("c,flux,error"), {}, "no zenith angle.*columns=.cos_theta="),
    (table("cos,flux", COS, FLUX), {}, "no errors.*`relative_error"),
    (table(""), {}, "no header.*columns=.cos_theta,flux,error"),
    (table("cos,flux,intensity"), {}, "'flux' and 'intensity'.*columns=.flux=2"),
    (table("cos,flux,err_low"), {}, "one side of an error"),
    (table("cos_low,flux,error"), {}, "one edge of a bin"),
    (PLAIN, {"columns": "cos_theta,flux"}, "3 columns.*names 2"),
    (PLAIN, {"columns": "flux=yield"}, "no column 'yield'"),
    (PLAIN.replace("6.03e-08", "six"), {}, "line 3, column 'flux': 'six' is not a number"),
    (PLAIN.replace("8.12e-08", "8.l2e-08"), {}, "line 2, column 'flux'"),
    (PLAIN.replace("0.95", "O.95"), {}, "line 2, column 'cos_theta'"),
    (table("").replace("0.95", "O.95"), {"columns": HEADER}, "line 1, column 1"),
    (PLAIN.replace("0.25", "#DIV/0!"), {}, "line 9, column 'cos_theta'"),
    (PLAIN.replace("6.03e-08", "6%"), {}, "line 3, column 'flux'.*percentage"),
    (PLAIN.replace("6.03e-08", '"6.03e-08'), {}, "line 3.*quotation"),
    (table(HEADER, COS, FLUX, [*ERROR[:7], 0]), {}, "line 9, column 'error'.*above zero"),
    (table(HEADER, COS, FLUX, times(-1, ERROR)), {}, "line 2, column 'error'.*negative"),
    (table("cos,flux,rel_err", COS, FLUX, [5] * 8), {}, "line 2.*percent"),
    (table("cos,flux", COS, ["3.1 ± 0.2e-8"] * 8), {}, "line 2, column 'flux'"),
    (PLAIN.replace("0.85", "1.85"), {}, "line 3, column 'cos_theta'.*beyond 1"),
    (PLAIN.replace("0.85", "-0.85"), {}, "line 3, column 'cos_theta'.*upward"),
    (PLAIN.replace("0.25", "0"), {}, "line 9.*surface=.curved"),
    (table(HEADER, times(-1, COS), FLUX, ERROR), {}, "give `flip_zenith"),
    (PLAIN, {"flip_zenith": True}, "leave out `flip_zenith"),
    (table("theta,flux,error"), {}, "`angle_unit"),
    (table("cos,flux [a.u.],error"), {}, "'a.u.'.*`flux_unit"),
    (table("cos,flux (a.u.),error"), {"columns": "flux=2"}, "'a.u.'.*`flux_unit"),
    (table("cos,flux [cm-2 s-1],error"), {}, "`flux_unit"),
    (table(spell=comma), {}, "line 2: 6 cells.*semicolons"),
    (PLAIN.replace("6.03e", "6,03e"), {}, "line 3: 4 cells"),
    (table("cos flux err", sep=" ").replace(" 6.03e-08", ""), {}, "line 3: 2 cells.*nan"),
    (BINNED.replace("0.8,0.9", "0.8,0.95"), {}, "line 3, column 'cos_low'.*overlaps the one of line 2"),
    (BINNED.replace("0.8,0.9", "0.9,0.9"), {}, "line 3.*no width"),
    (PLAIN, {"depth": None}, "`depth"),
    (PLAIN, {"depth": 2200}, "2200mwe"),
    (PLAIN, {"depth": 0}, "differential"),
    (PLAIN, {"depth_unit": "mwe"}, "depth=.2.2 mwe"),
    (PLAIN, {"threshold": 1, "energy_unit": "TeV"}, "threshold=.1TeV"),
    (CURVE, {"depth": None}, "kind=.vertical"),
    (CURVE, {"kind": "vertical"}, "no single depth"),
    (CURVE, {"kind": "vertical-equivalent", "depth": 3}, "line 2.*less than the vertical depth"),
    (table("slant_depth,I_v,err", times(1e3, SLANT), FLUX, ERROR), {"depth": None}, "`depth_unit"),
    (table("cos,vertical_intensity,err"), {}, "kind=.vertical-equivalent"),
    (table(f"depth,{HEADER}", SLANT, COS, FLUX, ERROR), {}, "slant_depth=1.* or.*vertical_depth=1"),
    (table(f"energy,{HEADER}", [20] * 8, COS, FLUX, ERROR), {}, "columns=.threshold=1"),
    ("E [TeV],cos,flux,err\n1,1,1e-7,1e-8\n", {"depth": 0}, "per which energy"),
    ("cos,counts\n0.9,7\n0.5,1.5\n", {"exposure": 1e8}, "line 3, column 'counts'.*whole number"),
    ("cos,counts\n0.9,7\n", {}, "`exposure"),
    (PLAIN, {"exposure": 1e8}, "for event counts"),
    (PLAIN, {"correlated": "sys"}, "no error is labelled 'sys'"),
    ("#: name: T\n" + PLAIN.replace("0.25", "#DIV/0!"), {}, "line 10, column 'cos_theta'"),
    (PLAIN.replace("0.25", "0.2\x005"), {}, "control character on line 9"),
    ("", {}, "is empty"),
    (HEADER, {}, "no row of numbers"),
    (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", {}, "binary"),
    (PLAIN.encode("utf-16")[:-1], {}, "cut short"),
]
OTHERS = [
    ("t.yaml", YAML.replace("6.03e-08", "six"), r"line \d+, column 'FLUX.*'six'"),
    ("t.yaml", YAML.replace("- value: 0.25\n", "").rstrip(), "7 values"),
    ("t.yaml", YAML.replace("- value: 0.25", "- {value: 0,25}"), "unknown key '25'"),
    ("t.yaml", YAML.replace("symerror", "symerr"), "unknown key 'symerr'"),
    ("t.yaml", "a: [1\nb: 2", r"line 2, column \d+: not valid YAML"),
    ("t.yaml", "name: Table 1\ndata_file: t.yaml", "not a HEPData table"),
    ("t.yaml", "a: !!python/object/apply:os.getcwd []", "not plain data"),
    ("t.yaml", "a: " + "[" * 40 + "]" * 40, "nested more than 30"),
    ("t.yaml", "a: " + "[" * 100_000, "nest"),
    ("t.yaml", LAUGHS, "aliases repeat more than"),
    ("t.yaml", "a: &a [*a]", "no anchor"),
    ("t.xlsx", saved(workbook(a=SHEET, b=SHEET)), "more than one sheet.*t.xlsx:1"),
    ("t.xlsx", saved(workbook(a=[*SHEET, [0.1, True, 1]])), "row 10, column 'flux'"),
    ("t.xlsx", saved(workbook(a=[SHEET[0], [0.9, "=C2*20", 1e-9]])), "formulas"),
    ("t.xlsx", saved(workbook(a=SHEET))[:900], "not a readable workbook"),
    ("t.xls", b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ("t.root", b"root" + bytes(50), "not a readable ROOT file"),
]


@pytest.mark.parametrize(("content", "options", "message"), TABLES, ids=[case[2] for case in TABLES])
def test_tables(read, content, options, message):
    with pytest.raises(InputError, match=rf"run\.csv.*{message}"):
        read(content, **options)


@pytest.mark.parametrize(("name", "content", "message"), OTHERS, ids=[case[2] for case in OTHERS])
def test_other_formats(read, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(content, name)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("treshold = 20", "unknown key 'treshold': did you mean threshold"),
        ("[detector]\ndepth = 2", "unknown key 'detector'"),
        ("depth = 2,2", "not valid TOML.*line 1"),
        ("depth = true", "`depth` must be a number"),
        ("threshold = nan", "`threshold` must be a finite number"),
        ("threshold = -1", "above zero"),
        ("norm_error = 25", "0.05 or 5%"),
        ('medium = "lava"', "unknown medium"),
        ('flux_unit = "Hz"', "unknown `flux_unit`"),
        ("name = 3", "must be text"),
    ],
)
def test_sidecars(read, write, toml, message):
    write(toml, "run.toml")
    with pytest.raises(InputError, match=rf"run\.toml.*{message}"):
        read(PLAIN)


def test_sources(tmp_path):
    for source, message in [
        ("baykal", "no file baykal.*fitkit datasets"),
        ("a" * 5000, "no file"),
        (tmp_path, "cannot read"),
        ([1, 2], "cannot load a list"),
        (pd.DataFrame(), "is empty"),
    ]:
        with pytest.raises(InputError, match=message):
            load(source)


def test_a_missing_optional_package(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "uproot", None)
    with pytest.raises(InputError, match="pip install uproot"):
        read(b"root", "run.root")


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than 100 MB"):
        load(tmp_path / "large.csv")
    with pytest.raises(InputError, match="more than 100,000 rows"):
        read(HEADER + "\n" + "1,1,1\n" * (MAX_ROWS + 2000))
    with pytest.raises(InputError, match="cells, the limit"):
        read(HEADER + "\n" + "1,1,1\n" * 5000 + "1," * 4500)
    with pytest.raises(InputError, match="5,000 columns"):
        read(HEADER + "\n" + "1," * 6000)
    monkeypatch.setattr("fitkit.data.readers.excel.MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(1001))
    with pytest.raises(InputError, match="unpacks to more than"):
        load(tmp_path / "packed.xlsx")
