"""Bundles on a can with a rate and a generator, against the formula summed muon by muon."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from support import KBS, SHAPE, assert_close, ignore_caveats

import fitkit
from fitkit.cli.main import main
from fitkit.data.detector import reweighting
from fitkit.models.protocol import Shifts
from fitkit.observables.projection import Projection
from fitkit.physics.bundles import muon_flux
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.media import get_medium
from fitkit.physics.nodes import Nodes

pytestmark = ignore_caveats
TRUTH = KBS.replace(A0=0.3, gamma=2.82, R_c=1e-3)
TRANSPORT = fitkit.Transport()
EDGES = np.array([0.3, 0.55, 0.8, 1.0])
COUNTS = pd.DataFrame({"cos_low": EDGES[:-1], "cos_high": EDGES[1:], "counts": 1000})


def simulate(count=300, seed=1):
    random = np.random.default_rng(seed)
    cos = random.uniform(0.35, 1, count)
    reco = np.clip(cos + random.normal(0, 0.04, count), 0.3, 1)
    events = pd.DataFrame({"event": 7 * np.arange(count), "bin": np.digitize(reco, EDGES[1:-1]) + 1, "cos_true": cos})
    events = events.assign(cos_reco=reco, rate_hz=random.uniform(1e-3, 1e-2, count))
    muons = events.loc[events.index.repeat(random.geometric(0.6, count))].reset_index(drop=True)
    depth = np.maximum(random.uniform(1.8, 2.6, len(muons)), 2.0)
    return muons.assign(energy_true=10 ** random.uniform(0.5, 4, len(muons)), depth_true=depth)


WITH_RECO = simulate()
MUONS = WITH_RECO.drop(columns="cos_reco")


def carried(spectrum, medium="water", scale=1.0):
    def flux(energy, cos, depth):
        nodes = Nodes(cos, scale * depth / cos, energy, get_medium(medium), differential=True)
        return TRANSPORT.prepare(nodes).flux(spectrum)

    return flux


def km3net(energy, cos, depth):
    return sum(muon_flux("km3net", energy, cos, depth))


def power_law(energy_gev, cos_theta, depth_kmwe):
    return 1e-9 * energy_gev**-1.5


def event_rates(muons, flux, generator):
    place = [muons[name].to_numpy() for name in ("energy_true", "cos_true", "depth_true")]
    events = muons.assign(rate_hz=muons.rate_hz * flux(*place) / generator(*place)).groupby("event")
    return events.agg(bin=("bin", "first"), rate=("rate_hz", "mean"), size=("bin", "size"))


def by_bin(muons, flux, generator):
    return event_rates(muons, flux, generator).groupby("bin").rate.sum().to_numpy()


def load(events=MUONS, counts=COUNTS, **options):
    return fitkit.load(counts, effective_area=events, **{"generator": "km3net", "livetime": 1, **options})


def signal(data, spectrum=TRUTH):
    return Projection(data, TRANSPORT).signal(spectrum)


@pytest.fixture(scope="module")
def data():
    return load()


@pytest.mark.parametrize(
    ("tune", "depth", "cos", "fluxes", "total"),
    [
        ("mupage", 2.5, 1.0, [2.197e-6, 4.574e-8, 7.046e-11], 4.460e-4),
        ("mupage", 3.2, 0.5, [3.859e-8, 2.132e-9, 4.434e-12], 1.223e-5),
        ("km3net", 2.5, 1.0, [1.786e-6, 3.570e-8, 4.695e-11], 3.585e-4),
        ("km3net", 3.2, 0.5, [2.785e-8, 1.274e-9, 2.167e-12], 8.050e-6),
        ("km3net-daemon", 2.5, 1.0, [2.400e-6, 4.503e-8, 5.745e-11], 4.706e-4),
    ],
)
def test_mupage_gives_its_check_values(tune, depth, cos, fluxes, total):
    def per_m2(energy):
        return 1e4 * sum(muon_flux(tune, energy, np.array(cos), np.array(depth)))

    assert_close(per_m2(np.array([10, 1e3, 1e4])), fluxes, 1e-3)
    logs, widths = panels(np.linspace(0, 16, 17), 4)
    assert_close((per_m2(np.exp(logs)) * np.exp(logs) * widths).sum(), total, 1e-3)


@pytest.mark.parametrize(
    ("generator", "flux"),
    [("km3net", km3net), (power_law, power_law), ("gaisser", carried(fitkit.SPECTRA["gaisser"]))],
    ids=["tune", "function", "spectrum"],
)
def test_the_cells_give_the_sum_over_muons(generator, flux):
    assert_close(signal(load(generator=generator)), by_bin(MUONS, carried(TRUTH), flux), 3e-3)


def test_the_generators_own_spectrum_gives_back_the_rate():
    site = {"medium": "ice", "surface": "curved", "livetime": 1, "model": "transport"}
    plan = fitkit.layout(effective_area=MUONS, generator=TRUTH, spectrum=TRUTH, **site)
    assert_close(plan.value, MUONS.drop_duplicates("event").groupby("bin").rate_hz.sum(), 1e-7)


def test_a_sea_level_function_and_its_table_are_carried_down(tmp_path):
    def sea_level(energy_gev, cos_theta):
        return energy_gev**-3.6 / (cos_theta + 0.1)

    energy, cos = (values.ravel() for values in np.meshgrid(np.logspace(1, 7, 25), np.linspace(0, 1, 41)))
    table = pd.DataFrame({"energy": energy, "cos_theta": cos, "flux [cm-2 s-1 sr-1 GeV-1]": sea_level(energy, cos)})
    table.to_csv(tmp_path / "whole.csv", index=False)
    assert_close(signal(load(generator=tmp_path / "whole.csv")), signal(load(generator=sea_level)), 1e-3)
    table[energy < 2e4].to_csv(tmp_path / "short.csv", index=False)
    with pytest.raises(fitkit.RangeError, match=r"generator.*ends too early"):
        load(generator=tmp_path / "short.csv")


@settings(max_examples=4, deadline=None, derandomize=True, phases=[Phase.explicit, Phase.generate])
@given(st.floats(1, 6.9), st.floats(0.25, 1), st.floats(1.5, 3.5))
@example(5.9, 0.25, 1.5)
def test_one_muon_anywhere_follows_the_formula(log_energy, cos, depth):
    muon = pd.DataFrame({"event": [1], "bin": 1, "cos_true": cos, "energy_true": 10**log_energy, "depth_true": depth})
    muon = muon.assign(rate_hz=1.0)
    found = signal(load(muon, pd.DataFrame({"counts": [5]})))
    assert_close(found, by_bin(muon, carried(TRUTH), km3net), 0.02)


def test_weights_with_depths_stand_for_rates(data):
    place = [MUONS[name].to_numpy() for name in ("energy_true", "cos_true", "depth_true")]
    weighted = MUONS.assign(weight_m2_sr_gev=MUONS.rate_hz / km3net(*place) / 1e4).drop(columns="rate_hz")
    assert_close(signal(load(weighted, generator=None)), signal(data), 1e-3)


def test_the_error_and_the_bundles_are_those_of_whole_events(data):
    events = event_rates(MUONS, carried(KBS), km3net)

    def mean(values):
        return (events.rate * values).groupby(events.bin).sum() / events.rate.groupby(events.bin).sum()

    error = np.sqrt(mean(events.rate) / events.rate.groupby(events.bin).sum())
    assert_close(Projection(data, TRANSPORT).simulation_error, error, 1e-3)
    selected = data.effective_area.events
    assert_close(selected.multiplicity, mean(events["size"]), 1e-3)
    assert_close(selected.bundle_share, mean(events["size"] > 1), 1e-3)

    def in_bundles(*place):
        return carried(KBS)(*place) * muon_flux("km3net", *place)[1] / km3net(*place)

    share = by_bin(MUONS, in_bundles, km3net) / by_bin(MUONS, carried(KBS), km3net)
    assert_close(selected.bundled_muon_share, share, 5e-3)
    assert_close(data.select([2, 0]).effective_area.events.multiplicity, selected.multiplicity[[2, 0]], 0)


def test_another_depth_or_medium_changes_nature_and_not_the_generator(data):
    assert_close(signal(data.deeper(1.05)), by_bin(MUONS, carried(TRUTH, scale=1.05), km3net), 4e-3)
    assert_close(signal(data.replace(medium="sea-water")), by_bin(MUONS, carried(TRUTH, "sea-water"), km3net), 3e-3)
    with pytest.raises(fitkit.InputError, match="own depths"):
        data.replace(depth_kmwe=3)


def test_the_gradient_is_that_of_finite_differences(data):
    predictor = Projection(data, fitkit.Transport(loss_errors={"pair": 0.05})).predictor
    found = predictor.linearise(TRUTH, Shifts(0.0, (0.0,)), ("gamma",), True)

    def exact(x):
        model = fitkit.Transport(loss_scales={"pair": np.exp(x[2])})
        return Projection(data.deeper(np.exp(x[1])), model).signal(TRUTH.replace(gamma=x[0]))

    centre = np.array([TRUTH.gamma, 0, 0])
    expected = [(exact(centre + step) - exact(centre - step)) / 0.004 for step in 0.002 * np.eye(3)]
    assert_close([found.spectrum[0], found.depth, found.model[0]], expected, 2e-3)


def test_the_order_of_rows_and_the_size_of_a_chunk_do_not_matter(data, monkeypatch):
    monkeypatch.setattr(reweighting, "_MUONS_PER_CHUNK", 50)
    area = load(MUONS.sample(frac=1, random_state=2)).effective_area
    assert_close(area.area_m2, data.effective_area.area_m2, 1e-5)
    assert_close(area.area_error_m2, data.effective_area.area_error_m2, 1e-5)


def test_the_table_of_cells_and_a_saved_result_hold_it_all(data, tmp_path):
    cells = fitkit.effective_area(MUONS, generator="km3net")
    assert load(cells, generator=None).effective_area.to_dict() == data.effective_area.to_dict()

    plan = fitkit.asimov(data.replace(livetime_s=1e5), TRUTH, model="transport")[0]
    result = fitkit.fit(plan, model="transport", spectrum=TRUTH, fix=SHAPE)
    assert result.parameters["gamma"].value == pytest.approx(TRUTH.gamma, abs=1e-4)
    result.save(tmp_path / "fit.json")
    saved = fitkit.FitResult.load(tmp_path / "fit.json")
    assert saved.datasets[0].effective_area.to_dict() == data.effective_area.to_dict()
    points = saved.depth_intensity()
    assert_close(points.intensity, points.fit, 1e-3)
    slant = MUONS.depth_true / MUONS.cos_true
    assert (points.slant_depth_kmwe > slant.groupby(MUONS.bin).min().to_numpy()).all()


def test_the_cells_of_a_table_at_several_depths_add():
    cells = pd.DataFrame({"bin": 1, "cos_low": 0.5, "cos_high": 1, "depth_true [m]": [2000, 2400], "area_m2": [3, 5]})
    site = {"livetime": 1, "medium": "sea-water"}
    alone = [
        fitkit.layout(f"{cell.pop('depth_true [m]')} m", effective_area=pd.DataFrame([cell]), **site).value
        for cell in cells.to_dict("records")
    ]
    assert_close(fitkit.layout(effective_area=cells, **site).value, sum(alone), 1e-9)


def test_reconstructed_values_find_their_rows(data):
    found = load(WITH_RECO.drop(columns="bin"), COUNTS[::-1])
    assert_close(signal(found)[::-1], signal(data), 1e-9)

    hits = WITH_RECO.event % 90
    muons = WITH_RECO.assign(nhits=hits, **{"energy_reco [TeV]": WITH_RECO.event % 5 / 2})
    labels = {"nhits_low": [10, 10, 50], "nhits_high": [50, 50, np.inf]}
    labels |= {"energy_reco_low": [0, 1000, 0], "energy_reco_high": [1000, np.inf, np.inf]}
    found = load(muons.drop(columns=["bin", "cos_reco"]), pd.DataFrame({**labels, "counts": 9}))
    numbered = MUONS.assign(bin=np.where(hits >= 50, 3, 1 + (MUONS.event % 5 >= 2)))[hits >= 10]
    assert_close(signal(found), by_bin(numbered, carried(TRUTH), km3net), 3e-3)
    assert f"{MUONS.event[hits < 10].nunique()} simulated events in no bin of the counts" in found.understood


def test_flags_columns_and_toml_agree(data, tmp_path, capsys):
    MUONS.rename(columns={"energy_true": "E0", "event": "shower"}).to_csv(tmp_path / "mc.csv", index=False)
    COUNTS.to_csv(tmp_path / "counts.csv", index=False)
    names = "energy_true=E0,event=shower"
    arguments = [str(tmp_path / "counts.csv"), "--effective-area", str(tmp_path / "mc.csv"), "--livetime", "1000"]
    options = ["--generator", "km3net", "--columns", names, "--model", "transport", "--fix", "B0,E_pi,E_K,gamma"]
    main(["fit", *arguments, *options, "--json"])
    (tmp_path / "fit.json").write_text(capsys.readouterr().out)
    cells = fitkit.FitResult.load(tmp_path / "fit.json").datasets[0].effective_area.to_dict()
    assert_close(cells["area_m2"], data.effective_area.area_m2, 1e-5)

    (tmp_path / "counts.toml").write_text(f'effective_area = "mc.csv"\ngenerator = "km3net"\ncolumns = "{names}"')
    assert fitkit.load(tmp_path / "counts.csv", livetime=1).effective_area.to_dict() == cells


def test_events_with_no_depth_say_what_they_assume():
    flat = MUONS.assign(depth_true=2.2)
    found = load(flat.drop(columns="depth_true"), depth=2.2)
    assert_close(signal(found), by_bin(flat, carried(TRUTH), km3net), 3e-3)
    assert "no depth_true" in found.assumptions[0]
    assert "on a can" in found.warnings[0]
    assert "`depth` is not used" in load(depth=2.2).warnings[0]
    assert "[TeV]" in load(MUONS.assign(energy_true=MUONS.energy_true / 300), generator="kbs").warnings[0]
    assert "no column event" in load(MUONS.drop(columns="event")).warnings[0]


SECOND = int(np.argmax(MUONS.event.duplicated()))  # the second muon of the first bundle
LINE = f"line {SECOND + 2}"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"bin": MUONS.bin[SECOND] % 3 + 1}, {}, f"{LINE}.*another bin than that of line {SECOND + 1}"),
        ({"rate_hz": 0.5}, {}, f"{LINE}.*another rate than that of line {SECOND + 1}"),
        ({}, {"generator": None}, "has rates.*`generator`"),
        ({"energy_true": 0.5}, {}, f"{LINE}.*no flux.*above 1 GeV"),
        ({"depth_true": 5.5}, {}, f"{LINE}.*no flux.*1.5 to 5 km"),
        ({"cos_true": 0.05}, {}, f"{LINE}.*no flux.*85 degrees"),
        ({"cos_true": 0.05}, {"generator": "kbs"}, f"{LINE}.*no flux.*slant depths"),
        ({"energy_true": 2e4}, {"generator": lambda e, c, h: 1.0 * (e < 1e4)}, f"{LINE}.*no flux.*above zero"),
        ({"depth_true": 2000}, {}, rf"{LINE}.*depth_true \[m\]"),
        ({}, {"height": "100m"}, "`height` would count twice"),
        ({}, {"bundles": "km3net"}, "`bundles` or a multiplicity would count twice"),
    ],
)
def test_bad_events_are_refused_by_file_and_line(change, options, message, tmp_path):
    muons = MUONS.copy()
    for name, value in change.items():
        muons.loc[SECOND, name] = value
    muons.to_csv(tmp_path / "mc.csv", index=False)
    with pytest.raises(fitkit.InputError, match=f"mc.csv.*{message}"):
        load(tmp_path / "mc.csv", **options)


def test_a_generator_that_could_not_act_is_refused():
    cells = COUNTS.drop(columns="counts").assign(bin=[1, 2, 3], area_m2=5)
    with pytest.raises(fitkit.InputError, match="holds areas"):
        load(cells, depth=2)
    with pytest.raises(fitkit.InputError, match="flux behind simulated events"):
        fitkit.load("amanda", generator="km3net")
    with pytest.raises(fitkit.InputError, match="km3net-daemon"):
        load(generator="km3net-demon")
