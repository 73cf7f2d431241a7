"""One area, one table of events and one map in random forms: the same numbers, a warning or a refusal every time.

A form is drawn from what analysts write. Some forms hide what the numbers mean in a remark or a spare column, and
those must never pass in silence. The plain ones must be read.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import uproot
from astropy.table import Table
from hist import Hist, axis
from support import assert_close

import fitkit

COS, ENERGY = np.array([0.4, 0.6, 0.8, 1]), np.array([20, 200, 2e3, 2e4])
COUNTS = pd.DataFrame({"cos_low": COS[:-1], "cos_high": COS[1:], "counts": [400, 1200, 2100]})
AREA = (np.eye(3) + 0.125)[:, :, None] * np.array([617.25, 1234.5, 1851.75])


class Spelling(NamedTuple):
    """A title, the function that gives its numbers, and a remark that says what the title does not."""

    title: str
    convert: object = np.asarray
    remark: str = ""


def degrees(cos):
    return np.degrees(np.arccos(cos))


COSINES = [
    Spelling("cos_true"),
    Spelling(r"$\cos\theta_{true}$"),
    Spelling("true zenith [deg]", degrees),
    Spelling("theta_mc_rad", np.arccos),
]
ENERGIES = [
    Spelling("energy_true"),
    Spelling("E_true [TeV]", lambda gev: gev / 1e3),
    Spelling("MC energy (MeV)", lambda gev: gev * 1e3),
    Spelling("log10(E_true/GeV)", np.log10),
    Spelling("energy_true", lambda gev: gev / 1e3, "the energies are TeV"),
]
AREAS = [
    Spelling("area_m2"),
    Spelling(r"$A_{eff}$ [$\mathrm{cm}^2$]", lambda m2: m2 * 1e4),
    Spelling("Effective area (km²)", lambda m2: m2 / 1e6),
    Spelling("area [1000 m2]", lambda m2: m2 / 1e3),
    Spelling("area [m2]", lambda m2: m2 * 10, "multiplied by 10"),
]
WEIGHTS = [Spelling("weight_m2_sr_gev"), Spelling("Weight [GeV cm^2 sr]", lambda weight: weight * 1e4)]
ZENITHS = [Spelling("zenith"), Spelling("θ (°)"), Spelling("zenith [rad]", np.radians)]
AZIMUTHS = [Spelling("azimuth_deg"), Spelling("phi [rad]", np.radians)]
DEPTHS = [
    Spelling("slant_depth"),
    Spelling("Slant depth (m w.e.)", lambda kmwe: kmwe * 1e3),
    Spelling("slant_depth_m", lambda kmwe: kmwe * 1e3 / 2.65),
    Spelling("slant depth [g/cm2]", lambda kmwe: kmwe * 1e5),
    Spelling("slant_depth", lambda kmwe: kmwe / 2.65, "this is the length of rock"),
]


def pick(random, choices):
    return choices[random.integers(len(choices))]


def as_table(random, folder, columns):
    """Write (spelling, suffix, numbers) in any order and format. Also return whether the form hides something."""
    table = pd.DataFrame({spelling.title + suffix: spelling.convert(values) for spelling, suffix, values in columns})
    table = table.iloc[random.permutation(len(table)), random.permutation(len(columns))]
    remark = "; ".join({spelling.remark: 0 for spelling, _, _ in columns if spelling.remark})
    spare = pick(random, ["", "", "", "run", "Remarks", "passed_cuts"])
    if spare:
        table[spare] = "checked" if spare == "Remarks" else np.arange(len(table)) % 2
    form = pick(random, ["frame", "astropy", "ecsv", ",", ";", "\t"])
    source = folder / "input.txt"
    if form == "frame":
        source = table
        source.attrs = {"comment": remark}
    elif form in ("astropy", "ecsv"):
        in_memory = Table.from_pandas(table)
        in_memory.meta["comments"] = [remark]
        in_memory.write(source, format="ascii.ecsv", overwrite=True)
        source = in_memory if form == "astropy" else source
    else:
        text = table.to_csv(index=False, sep=form, decimal="," if form == ";" else ".")
        encoding, newline = pick(random, ["utf-8", "utf-8-sig", "utf-16"]), pick(random, ["\n", "\r\n"])
        source.write_text(f"# {remark}\n{text}", encoding=encoding, newline=newline)
    return source, bool(remark) or spare == "passed_cuts"


def as_histogram(random, folder, axes, content, values):
    """Write (spelling, edges) as axes in any order, in memory or in a ROOT file."""
    made = []
    for place, (spelling, edges) in enumerate(axes):
        edges = spelling.convert(edges)
        if edges[0] > edges[-1]:
            edges, values = edges[::-1], np.flip(values, place)
        made.append(axis.Variable(edges, label=spelling.title))
    order = random.permutation(len(made))
    histogram = Hist(*[made[place] for place in order], label=content.title)
    histogram[...] = content.convert(values).transpose(order)
    if random.random() < 0.7:
        return histogram, False
    with uproot.recreate(folder / "input.root") as file:
        histogram.name = content.title  # uproot saves the name as the title, and not the label
        file["input"] = histogram
    return f"{folder}/input.root:input", False


def titled(choices):
    return [spelling for spelling in choices if not spelling.remark]


def area_form(random, folder):
    if random.random() < 0.4:
        observed = pick(random, [Spelling("cos_reco"), Spelling("reco zenith [deg]", degrees)])
        axes = [(observed, COS), (pick(random, COSINES), COS), (pick(random, titled(ENERGIES)), ENERGY)]
        return as_histogram(random, folder, axes, pick(random, titled(AREAS)), AREA)
    row, band, step = np.indices(AREA.shape).reshape(3, -1)
    cos, energy = pick(random, COSINES), pick(random, ENERGIES)
    low, high = pick(random, [("_low", "_high"), (" min", " max"), ("_lower", "_upper")])
    columns = [(Spelling("bin"), "", row + 1), (pick(random, AREAS), "", AREA.ravel())]
    columns += [(cos, low, COS[band]), (cos, high, COS[band + 1])]
    columns += [(energy, low, ENERGY[step]), (energy, high, ENERGY[step + 1])]
    return as_table(random, folder, columns)


def events_form(random, folder):
    same = np.random.default_rng(0)
    cos, energy = same.uniform(0.4, 1, 30), 20 * 500 ** same.random(30)
    columns = [(Spelling("bin"), "", np.digitize(cos, COS)), (pick(random, COSINES), "", cos)]
    columns += [(pick(random, ENERGIES), "", energy), (pick(random, WEIGHTS), "", 700 * energy)]
    return as_table(random, folder, columns)


def map_form(random, folder):
    zenith_edges, azimuth_edges = np.arange(0, 91, 15), np.arange(0, 361, 90)
    zenith, azimuth = np.meshgrid(zenith_edges[1:] - 7.5, azimuth_edges[1:] - 45.0, indexing="ij")
    depth = (1.5 + azimuth / 720) / np.cos(np.radians(0.8 * zenith))
    spellings = pick(random, ZENITHS), pick(random, AZIMUTHS), pick(random, DEPTHS)
    if random.random() < 0.3:
        axes = [(spellings[0], zenith_edges), (spellings[1], azimuth_edges)]
        return as_histogram(random, folder, axes, pick(random, titled(DEPTHS)), depth)
    columns = zip(spellings, [""] * 3, map(np.ravel, (zenith, azimuth, depth)), strict=True)
    return as_table(random, folder, list(columns))


def read_area(source):
    area = fitkit.load(COUNTS, effective_area=source, depth=2.6, livetime="1d").effective_area
    weight = (area.cos_high**2 - area.cos_low**2) * (area.energy_low_gev**-0.5 - area.energy_high_gev**-0.5)
    return np.bincount(area.bin - 1, area.area_m2 * weight)


def read_map(source):
    total = pd.DataFrame({"total_flux": [1e-7], "error": ["3%"]})
    cells = fitkit.load(total, overburden=source, medium="standard-rock").overburden
    return np.sum(cells.solid_angle_sr * cells.cos_high / cells.slant_depth_kmwe**3)


@pytest.mark.parametrize(("form", "read"), [(area_form, read_area), (events_form, read_area), (map_form, read_map)])
def test_a_random_form_gives_the_same_numbers_or_says_why_not(form, read, tmp_path):
    plain, hidden = [], 0
    for seed in range(40):
        source, hides = form(np.random.default_rng(seed), tmp_path)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", fitkit.FitkitWarning)
            try:
                numbers = read(source)
            except fitkit.InputError:
                assert hides, f"seed {seed}"
                hidden += 1
                continue
        said = [str(item.message) for item in caught if item.category is fitkit.FitkitWarning]
        assert bool(said) == hides, f"seed {seed}: {said}"
        hidden += hides
        plain += [] if hides else [numbers]
    assert min(len(plain), hidden) >= 5
    assert_close(plain, np.broadcast_to(plain[0], np.shape(plain)), 1e-6)
