"""One measurement, written in random forms, gives its own numbers, a warning or a refusal: never other numbers."""

import csv
import io
import random
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml
from data.samples import COS, FLUX, saved, workbook

from fitkit.data.loading import load
from fitkit.errors import FitkitWarning, InputError

FORMS = 800
COSINES, FLUXES, BARS = np.array(COS), np.array(FLUX), np.linspace(0.03, 0.1, len(COS))
SYSTEMATIC, DEPTH, THRESHOLD = 0.12, 2.2, 20


class Part(NamedTuple):
    """Some columns, the options and the remark that go with them, and whether the manual promises to read them."""

    columns: dict
    options: dict = {}  # noqa: RUF012
    remark: str = ""
    is_promised: bool = True


def angle(chance):
    radians = np.arccos(COSINES)
    return chance.choice(
        [
            *(Part({title: COSINES}) for title in ("cos_theta", "cos(theta)", r"$\cos\theta$", "COS_ZENITH")),
            Part({"zenith [deg]": np.degrees(radians)}),
            Part({"theta_rad": radians}),
            Part({"cos_theta": -COSINES}, {"flip_zenith": True}),
            Part({"sec(theta)": 1 / COSINES}),
            Part({"cos^2(theta)": COSINES**2}, {"columns": {"cos_theta": "cos^2(theta)"}}),
            Part({"theta": radians}, is_promised=False),
            Part({"sin(theta)": np.sin(radians)}, {"columns": {"cos_theta": "sin(theta)"}}, is_promised=False),
            Part({"cos_theta": COSINES - 0.05}, {}, "cos_theta is the lower edge", False),
        ]
    )


def measurement(chance):
    title, factor, options, remark = chance.choice(
        [
            *((title, 1, {}, "") for title in ("flux", "Intensity", r"$\Phi_\mu$")),
            ("flux [m-2 s-1 sr-1]", 1e4, {}, ""),
            ("flux (1e-9 cm-2 s-1 sr-1)", 1e9, {}, ""),
            ("flux [1/(m2 day sr)]", 864e6, {}, ""),
            ("flux", 1e4, {"flux_unit": "m-2 s-1 sr-1"}, ""),
            ("I(theta) cos(theta)", COSINES, {"kind": "vertical-equivalent"}, ""),
            ("flux", 2, {}, "fluxes are multiplied by 2"),
            ("flux", COSINES, {}, "flux times cos(theta)"),
            ("flux [cm-2 s-1 sr-1]", 0.56, {}, "positive muons"),
        ]
    )
    flux = FLUXES * factor
    bar, shift, ones = BARS * flux, SYSTEMATIC * flux, np.ones(len(flux))
    sizes = [[f"{number:.12e}" for number in row] for row in zip(flux, bar, shift, strict=True)]
    errors = chance.choice(
        [
            Part({"stat": bar, "sys": shift}),
            Part({"error [%]": 100 * BARS, "sys_rel": SYSTEMATIC * ones}),
            Part({"err_low": bar, "err_high": bar, "sys": ["12%"] * len(flux)}),
            Part({"stat": bar, "sys": shift, "total error": np.hypot(bar, shift)}),
            Part({"stat": 0.6 * bar, "sys point-to-point": 0.8 * bar, "sys total corr": shift}),
            Part({"error (95% CL)": 1.959964 * bar, "sys": shift}),
            Part({"error": bar}, {"norm_error": "12%"}),
            Part({title: [f"{a} ± {b} ± {c}" for a, b, c in sizes]}),
            Part({title: [rf"${a}^{{+{b}}}_{{-{b}}} \pm {c}$" for a, b, c in sizes]}),
            Part({title: [f"{a} ± {c} ± {b}" for a, b, c in sizes]}, {}, "systematic and statistical errors", False),
            Part({"error": 2 * bar, "sys": shift}, {}, "errors are 2 sigma", False),
            Part({"error": bar}, {}, "an overall 12% is not included", False),
            Part({"error": bar, "scale": shift}, is_promised=False),
            Part({"stat": bar, "sys independent of angle": shift}, is_promised=False),
        ]
    )
    return [Part({title: flux}, options, remark, not remark), errors]


def site(chance):
    both, ones = {"depth": DEPTH, "threshold": THRESHOLD}, np.ones(len(COS))
    return chance.choice(
        [
            Part({}, both),
            Part({}, {"depth": "2200m", "threshold": "0.02TeV"}, "Run 7 at 2.2 km w.e., above 20 GeV"),
            Part({"slant depth [hg/cm2]": 1e3 * DEPTH / COSINES, "E_th [MeV]": 1e3 * THRESHOLD * ones}),
            Part({"run": np.arange(len(COS)), "model": 1.1 * FLUXES}, both),
            Part({}, {"depth": DEPTH}, "Emin = 20", False),
            Part({}, {"depth": 2.4, "threshold": THRESHOLD}, "depth: 2200 m", False),
        ]
    )


def as_text(rows, remarks, chance):
    separator, stream = chance.choice(",;\t"), io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return "t.csv", "".join(f"# {remark}\n" for remark in remarks) + stream.getvalue()


def as_aligned(rows, remarks, chance):
    return "t.dat", "\n".join([*(f"# {remark}" for remark in remarks), *("    ".join(row) for row in rows)])


def as_markdown(rows, remarks, chance):
    lines = [f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])]
    return "t.md", "\n".join(["# Results", *remarks, "", *lines, ""])


def as_latex(rows, remarks, chance):
    body = "".join(" & ".join(row) + " \\\\\n" for row in rows)
    parts = [f"\\caption{{{'. '.join(remarks)}}}", f"\\begin{{tabular}}{{cc}}\n\\toprule\n{body}\\end{{tabular}}"]
    chance.shuffle(parts)
    return "t.tex", "\n".join([r"\begin{table}", *parts, r"\end{table}"]).replace("%", r"\%")


def as_ecsv(rows, remarks, chance):
    header = {"delimiter": ",", "datatype": [{"name": title} for title in rows[0]], "meta": {"comments": remarks}}
    lines = [f"# {line}" for line in ["%ECSV 1.0", "---", *yaml.safe_dump(header).splitlines()]]
    return "t.ecsv", "\n".join([*lines, *map(",".join, rows)])


def as_workbook(rows, remarks, chance):
    return "t.xlsx", saved(workbook(data=[*([remark] for remark in remarks), *rows]))


def as_frame(rows, remarks, chance):
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    frame.attrs = {"note": ". ".join(remarks)}
    return "", frame


def written(seed, folder):
    """Return a source, its options, and whether the manual promises to read it."""
    chance = random.Random(seed)
    parts = []
    while not parts or sum(not part.is_promised for part in parts) > 1:  # so that one trap's warning hides no other
        parts = [angle(chance), *measurement(chance), site(chance)]
    columns = list({title: cells for part in parts for title, cells in part.columns.items()}.items())
    chance.shuffle(columns)
    spell = chance.choice(["{:.12e}", "{:.12E}", "{:.13g}"]).format
    cells = [[cell if isinstance(cell, str) else spell(cell) for cell in column] for _, column in columns]
    rows = [[title for title, _ in columns], *map(list, zip(*cells, strict=True))]
    save = chance.choice([as_text, as_text, as_aligned, as_markdown, as_latex, as_ecsv, as_workbook, as_frame])
    name, source = save(rows, [part.remark for part in parts if part.remark], chance)
    if name:
        content = source.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"])) if isinstance(source, str) else source
        source = folder / name
        source.write_bytes(content)
    options = {key: value for part in parts for key, value in part.options.items()}
    return source, options, all(part.is_promised for part in parts)


def is_right(data):
    shift = np.sqrt(data.norm_error**2 + sum(fractions**2 for fractions in data.correlated_errors.values()))
    found = [data.cos_theta, data.value, data.error_low, data.error_high, data.slant_depth_kmwe, data.energy_gev, shift]
    truth = [COSINES, FLUXES, BARS * FLUXES, BARS * FLUXES, DEPTH / COSINES, THRESHOLD, SYSTEMATIC]
    return len(data) == len(COS) and all(
        np.allclose(one, other, rtol=1e-6, atol=0) for one, other in zip(found, truth, strict=True)
    )


def outcome(seed, folder):
    source, options, is_promised = written(seed, folder)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitkitWarning)
            data = load(source, **options)
    except InputError:
        return "refused, though promised" if is_promised else "refused"
    if is_right(data):
        return "right"
    # Only a warning that quotes the file counts, since one about something else does not lead to the cause.
    is_named = any(
        "'" in warning and "converted" not in warning and "divided by" not in warning for warning in data.warnings
    )
    return "warned" if is_named and not is_promised else "wrong"


def test_one_dataset_in_random_forms(tmp_path):
    outcomes = [outcome(seed, tmp_path) for seed in range(FORMS)]
    assert [(seed, what) for seed, what in enumerate(outcomes) if what not in ("right", "warned", "refused")] == []
    assert min(Counter(outcomes).values()) > FORMS / 20
