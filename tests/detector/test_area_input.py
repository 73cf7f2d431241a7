"""One effective area in each of its forms, and the refusals of what is unclear."""

import boost_histogram
import hist
import numpy as np
import pandas as pd
import pytest
import uproot
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KBS, assert_close, ignore_caveats

import fitkit
from fitkit.data.detector.area_input import ObservedBins, read_effective_area
from fitkit.data.effective_area import EffectiveArea
from fitkit.observables.projection import Projection

pytestmark = ignore_caveats
OBSERVED, COS, ENERGY = np.array([0.4, 0.7, 1]), np.array([0.3, 0.5, 0.8, 1]), np.array([10, 100, 1e3, 1e4])
AREA = np.array([[5, 7, 1], [0.5, 4, 9]])[:, :, None] * np.array([1, 2, 3.5])
BINS = ObservedBins(2, OBSERVED[:-1], OBSERVED[1:])
HEADER = "bin,cos_low,cos_high,energy_low,energy_high,area_m2\n"


def long_table():
    row, cos, energy = np.indices(AREA.shape).reshape(3, -1)
    edges = {"cos_low": COS[cos], "cos_high": COS[cos + 1], "energy_low": ENERGY[energy]}
    table = pd.DataFrame({"bin": row + 1, **edges, "energy_high": ENERGY[energy + 1], "area_m2": AREA.ravel()})
    return table.assign(area_error_m2=0.1 * table.area_m2)


def filled(*axes, values=AREA, label=None):
    histogram = hist.Hist(*axes, storage=hist.storage.Weight(), label=label)
    histogram[...] = np.stack([values, (0.1 * values) ** 2], axis=-1)
    return histogram


def axis(edges, label):
    return hist.axis.Variable(edges, label=label)


def plain():
    return filled(axis(OBSERVED, "cos_reco"), axis(COS, "cos_true"), axis(ENERGY, "energy_true"))


def rows_of(area):
    columns = [np.array(values) for values in area.to_dict().values()]
    return np.array(sorted(zip(*np.round(columns, 9), strict=True)))


def in_root(folder):
    with uproot.recreate(folder / "area.root") as file:
        area = plain()
        area.name = "area [m2]"
        file["area"] = area
    return f"{folder / 'area.root'}:area"


def in_boost(folder):
    axes = [
        boost_histogram.axis.Variable(edges, metadata=title)
        for edges, title in ((OBSERVED, "x"), (COS, "cos_theta"), (ENERGY, "energy"))
    ]
    histogram = boost_histogram.Histogram(*axes, storage=boost_histogram.storage.Weight())
    histogram[...] = plain().view()
    return histogram


def other_units(folder):
    table = long_table()
    zenith = {
        "zenith_min [deg]": np.degrees(np.arccos(table.cos_high)),
        "zenith_max_deg": np.degrees(np.arccos(table.cos_low)),
    }
    energy = {"E_low [TeV]": table.energy_low / 1e3, "E_high [TeV]": table.energy_high / 1e3}
    area = {"A_eff (cm^2)": table.area_m2 * 1e4, "area_error_km2": table.area_error_m2 / 1e6}
    pd.DataFrame({"bin": table["bin"], **zenith, **energy, **area}).to_csv(folder / "area.csv", index=False)
    return folder / "area.csv"


FORMS = {
    "hist": lambda _: plain(),
    "root file": in_root,
    "root object": lambda folder: uproot.open(in_root(folder)),
    "boost": in_boost,
    "other units": other_units,
    "turned, in logarithms": lambda _: filled(
        axis([-2, -1, 0, 1], "log_{10}(E_{#mu}/TeV)"),
        axis(np.degrees(np.arccos(COS[::-1])), "true zenith [deg]"),
        hist.axis.Integer(1, 3, name="bin"),
        values=1e4 * AREA[:, ::-1].T,
        label="area [cm^{2}]",
    ),
    "observed zenith": lambda _: filled(
        axis(np.degrees(np.arccos(OBSERVED[::-1])), "reco zenith [deg]"), *plain().axes[1:], values=AREA[::-1]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_long_table(form, tmp_path):
    found = read_effective_area(FORMS[form](tmp_path), BINS)
    assert_close(rows_of(found.area), rows_of(read_effective_area(long_table(), BINS).area), 1e-8)
    assert found.warnings == []


def test_the_two_meanings_of_two_axes(tmp_path):
    with uproot.recreate(tmp_path / "two.root") as file:
        file["smeared"] = filled(
            axis(COS, "cos#theta_{true}"), axis(OBSERVED, "cos#theta_{reco}"), values=AREA[..., 0].T
        )
    smeared = read_effective_area(f"{tmp_path / 'two.root'}:smeared", BINS).area
    assert not smeared.has_energies
    assert smeared.area_m2[smeared.bin == 2].tolist() == AREA[1, :, 0].tolist()

    unsmeared = hist.Hist(axis(ENERGY, "E [GeV]"), axis(COS, "cos(theta)"))
    unsmeared[...] = np.full((3, 3), 2.5)
    counts = fitkit.layout(2, cos_edges=OBSERVED, effective_area=unsmeared, livetime=1).value
    above = [
        fitkit.layout(2, cos_edges=OBSERVED, exposure=2 * np.pi * 0.3 * 2.5e4, threshold=e).value for e in (10, 1e4)
    ]
    assert_close(counts, above[0] - above[1], 1e-4)


@pytest.mark.parametrize(
    ("histogram", "message"),
    [
        (filled(axis(OBSERVED, "x"), axis(COS, "y"), axis(ENERGY, "z")), "do not say which"),
        (filled(axis(OBSERVED, "cos_theta"), axis(COS, "cos"), axis(ENERGY, "E")), "do not say which"),
        (filled(axis(OBSERVED, "x"), axis(COS, "cos_true"), values=AREA[..., 0]), "do not say which"),
        (filled(*plain().axes[:2], axis(ENERGY, "sqrt(E_true)")), "do not say which"),
        (filled(*plain().axes[:2], axis([1, 2, 3, 4], "energy")), "logarithm"),
        (filled(axis([0.3, 0.7, 1], "cos_reco"), *plain().axes[1:]), "not those of the counts"),
        (filled(axis(COS, "bin"), axis(COS, "cos_true"), values=AREA[0]), "3 bins, and the counts have 2"),
        (filled(plain().axes[0], axis(-COS[::-1], "cos_true"), plain().axes[2]), r"cell \(1, 1, 1\).*upward"),
        (filled(*plain().axes, values=-AREA), "negative"),
        (filled(*plain().axes, values=0 * AREA), "empty"),
    ],
)
def test_an_unclear_histogram_is_refused(histogram, message):
    with pytest.raises(fitkit.InputError, match=message):
        read_effective_area(histogram, BINS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1,0.4,0.7,10,inf,1\n2,0.7,1,10,inf,1\n3,0.7,1,10,inf,1\n", "line 4: there is no bin 3"),
        (HEADER + "0,0.4,0.7,10,inf,1\n1,0.7,1,10,inf,1\n", "line 2: bin = 0.*from 1"),
        (HEADER + "1,0.4,0.7,10,inf,1\n", "no area for bin 2"),
        (HEADER + "1,0.4,0.7,10,100,1\n2,0.7,1,10,inf,1\n1,0.6,0.8,50,inf,1\n", "line 4.*overlaps.*line 2"),
        (HEADER + "1,0.4,0.7,10,inf,1\n2,0.7,1,10,inf,-1\n", "line 3: area_m2 = -1 is negative"),
        (HEADER + "1,0.4,0.7,10,,1\n2,0.7,1,10,inf,1\n", "line 2.*fill it in"),
        (HEADER + "1,0.7,0.4,10,inf,1\n2,0.7,1,10,inf,1\n", "line 2.*lower edge first"),
        (HEADER.replace("area_m2", "area") + "1,0.4,0.7,10,inf,1\n", "no unit of area"),
        ("azimuth," + HEADER + "5,1,0.4,0.7,10,20,1\n", "'azimuth' has no place"),
        ("bin,cos_low,cos_high,energy_low,area_m2\n1,0.4,0.7,10,1\n", "lacks a column"),
        ("bin,cos_true,energy_true,weight\n1,0.4,10,1\n", "needs one `depth`"),
    ],
)
def test_a_bad_table_is_refused_by_file_and_line(text, message, tmp_path):
    (tmp_path / "area.csv").write_text(text)
    with pytest.raises(fitkit.InputError, match=f"area.csv.*{message}"):
        read_effective_area(tmp_path / "area.csv", BINS)


def test_rows_in_another_order_than_the_bins_are_questioned():
    area = pd.DataFrame({"bin": [2, 1], "cos_low": [0.4, 0.7], "cos_high": [0.7, 1], "area_m2": 1})
    assert "order of the rows" in read_effective_area(area, BINS).warnings[0]


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(1, top) for top in (2, 6, 3, 6, 3)]), min_size=1, max_size=6))
def test_overlaps_are_found_in_any_arrangement(rectangles):
    covered = np.zeros((3, 10, 10))
    for row, left, width, bottom, height in rectangles:
        covered[row, left : left + width, bottom : bottom + height] += 1
    row, left, width, bottom, height = np.transpose(rectangles)
    edges = {"cos_low": left / 10, "cos_high": (left + width) / 10, "energy_low_gev": bottom}
    try:
        EffectiveArea(bin=row, **edges, energy_high_gev=bottom + height, area_m2=1)
    except fitkit.InputError:
        assert covered.max() > 1
    else:
        assert covered.max() == 1


def simulated(count, seed):
    """Muons through 1000 m2, even in cos(theta) from 0.25 and in ln E from 10 GeV to 50 TeV, smeared and selected."""
    random = np.random.default_rng(seed)
    cos, energy = random.uniform(0.25, 1, count), 10 * 5e3 ** random.random(count)
    weight = 1000 * 2 * np.pi * 0.75 * energy * np.log(5e3) / count
    row = np.digitize(cos + random.normal(0, 0.05, count), [0.3, 0.4, 0.6, 1])
    events = pd.DataFrame({"bin": row, "cos_true": cos, "energy_true": energy, "weight_m2_sr_gev": weight})
    return events[(row >= 1) & (row <= 3) & (random.random(count) < energy / (energy + 300))]


def rates_and_layout(events, spectrum):
    truth = {"model": "transport", "spectrum": spectrum}
    flux = fitkit.flux(events.cos_true, depth=2.5, threshold=events.energy_true, differential=True, **truth)
    data = fitkit.layout(2.5, effective_area=fitkit.effective_area(events, depth=2.5), livetime=1, **truth)
    return 1e4 * flux * events.weight_m2_sr_gev, data


def test_an_area_from_events_gives_the_sum_of_their_rates_and_its_error():
    events = simulated(4000, seed=3)
    rates, data = rates_and_layout(events, KBS)
    error = np.sqrt((rates**2).groupby(events["bin"]).sum())
    assert (abs(data.value - rates.groupby(events["bin"]).sum()) < 0.2 * error).all()
    assert_close(Projection(data, fitkit.Transport()).simulation_error * data.value, error, 0.03)


def test_the_default_cells_bias_the_rate_of_another_spectrum_by_under_a_thousandth():
    """Events on a regular grid have no noise, so only the cells' size is left."""
    cos, energy = np.reshape(np.meshgrid(np.arange(0.405, 1, 0.01), 10 ** np.arange(1.025, 5, 0.05)), (2, -1))
    events = pd.DataFrame({"bin": 1 + (cos > 0.6), "cos_true": cos, "energy_true": energy})
    events["weight_m2_sr_gev"] = energy**2 / (energy + 300)
    rates, data = rates_and_layout(events, KBS.replace(gamma=2.9))
    assert_close(data.value, rates.groupby(events["bin"]).sum(), 1e-3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda events: events.rename(columns={"weight_m2_sr_gev": "weight"}), {}, "what its weights mean"),
        (lambda events: events.rename(columns={"cos_true": "cos_theta"}), {}, "such as cos_true"),
        (lambda events: events.assign(bin=events["bin"] - 1), {}, "from 1"),
        (lambda events: events.assign(cos_true=-events.cos_true), {}, "not downward"),
        (lambda events: events, {"energy_edges": [100, 1e3]}, "would be lost"),
    ],
)
def test_unclear_events_are_refused(change, options, message):
    with pytest.raises(fitkit.InputError, match=message):
        fitkit.effective_area(change(simulated(100, seed=1)), depth=2, **options)


def test_the_command_takes_the_events_themselves_and_a_root_file(cli, tmp_path):
    events = simulated(500, seed=2).query("energy_true < 5000")
    events.to_csv(tmp_path / "events.csv", index=False)
    site = {"livetime": "1d", "spectrum": KBS.replace(A0=0.2)}
    forms = {
        tmp_path / "events.csv": fitkit.layout(2.5, effective_area=fitkit.effective_area(events, depth=2.5), **site),
        in_root(tmp_path): fitkit.layout(2.5, effective_area=long_table(), **site),
    }
    for source, plan in forms.items():
        pd.DataFrame({"counts": np.round(1e4 * plan.value)}).to_csv(tmp_path / "counts.csv", index=False)
        flags = ["--depth", 2.5, "--livetime", "1e4d", "--effective-area", source, "--fix", "gamma,B0,E_pi,E_K"]
        printed = cli("fit", tmp_path / "counts.csv", *flags, "--json")
        assert printed.status == 0, printed.err
        assert_close(printed.json["parameters"]["A0"]["value"], 0.2, 1e-3)
    with pytest.raises(fitkit.InputError, match=r"events.csv, line \d+.*no row of the counts, which have 2"):
        fitkit.load(tmp_path / "counts.csv", depth=2.5, livetime=1, effective_area=tmp_path / "events.csv")
