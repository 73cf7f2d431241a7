"""The made-up telescope of `telescope/`, whose counts a separate program computed from a known truth."""

import json

import numpy as np
import pandas as pd
import pytest
from support import KBS, SHAPE, TESTS, assert_close, ignore_caveats

import fitkit

pytestmark = ignore_caveats
FOLDER = TESTS / "detector" / "telescope"
SITE = {"depth": 2.6, "medium": "sea-water", "livetime": "1d", "effective_area": FOLDER / "area.csv"}
DETECTOR = {"height": "600m", "bundles": "km3net"}


@pytest.mark.parametrize(
    ("kept", "a0", "gamma", "chi2"),
    [
        (["height", "bundles"], 0.200, 2.750, 0.0),
        (["bundles"], 0.160, 2.717, 1.3),
        (["height"], 0.109, 2.689, 0.2),
        ([], 0.088, 2.657, 0.4),
    ],
)
def test_the_truth_and_each_shortcut(kept, a0, gamma, chi2):
    data = fitkit.load(FOLDER / "counts.csv", **SITE, **{name: DETECTOR[name] for name in kept})
    result = fitkit.fit(data, model="transport", fix=SHAPE, systematics=False)
    assert abs(result.values["gamma"] - gamma) < 0.001
    assert abs(result.values["A0"] - a0) < 0.001
    assert abs(result.chi2 - chi2) < 0.06
    assert (result.ndof, round(result.parameters["gamma"].error, 3)) == (12, 0.006)


def test_the_command_saves_a_result_that_opens_and_refits(cli, tmp_path):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in {**SITE, **DETECTOR}.items()]
    printed = cli("fit", str(FOLDER / "counts.csv"), *flags, "--model", "transport", "--fix", "B0,E_pi,E_K", "--json")
    assert abs(printed.json["parameters"]["gamma"]["value"] - 2.75) < 0.002
    (tmp_path / "fit.json").write_text(json.dumps(printed.json))
    again = fitkit.FitResult.load(tmp_path / "fit.json").refit()
    assert_close(again.parameters["gamma"].error, printed.json["parameters"]["gamma"]["error"], 1e-3)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("livetime_s", "template"), [(86400, 0.0), (86400, 0.05), (100, 0.1)])
def test_a0_and_its_error_agree_with_pyhf(livetime_s, template):
    import pyhf

    area = pd.read_csv(FOLDER / "area.csv")
    area["area_error_m2"] = 0.03 * area.area_m2
    setup = {"medium": "sea-water", "livetime": livetime_s, "model": "transport", **DETECTOR}
    signal = fitkit.layout(2.6, effective_area=area, **setup).value
    cell_counts = fitkit.layout(2.6, effective_area=area.assign(bin=np.arange(1, len(area) + 1)), **setup).value
    simulation_error = np.sqrt(np.bincount(area["bin"] - 1, (0.03 * cell_counts) ** 2))
    background = np.full(14, 0.1 * signal.mean())
    tilt = np.linspace(1, 0.3, 14)
    sides = {
        "light": (template * tilt, -1.5 * template * tilt),
        "angle": (template * (1 - tilt), template * (tilt - 1)),
    }
    sides = sides if template else {}
    random = np.random.default_rng(5)
    counts = random.poisson(signal + simulation_error * random.normal(size=14) + background)

    table = pd.DataFrame({"counts": counts, "background": background, "background_error": 0.1 * background})
    for name, (up, down) in sides.items():
        table[f"sys_{name}_up"], table[f"sys_{name}_down"] = up * signal, down * signal
    site = {**SITE, **DETECTOR, "effective_area": area, "livetime": livetime_s}
    data = fitkit.load(table, **site).replace(multiplicity_error=0)
    a0 = fitkit.fit(data, model="transport", fix=[*SHAPE, "gamma"]).parameters["A0"]

    def modifier(name, kind, values=None):
        return {"name": name, "type": kind, "data": values}

    shapes = [
        modifier(name, "histosys", {"hi_data": list(signal * (1 + up)), "lo_data": list(signal * (1 + down))})
        for name, (up, down) in sides.items()
    ]
    of_signal = [modifier("mu", "normfactor"), modifier("simulation", "staterror", list(simulation_error)), *shapes]
    samples = [
        {"name": "muons", "data": list(signal), "modifiers": of_signal},
        {"name": "rest", "data": list(background), "modifiers": [modifier("rest", "shapesys", list(0.1 * background))]},
    ]
    model = pyhf.Model({"channels": [{"name": "zenith", "samples": samples}]}, poi_name="mu")
    observed = [*counts, *model.config.auxdata]
    best, least = pyhf.infer.mle.fit(observed, model, return_fitted_val=True, tolerance=1e-6)
    gap = (0.175 * best[model.config.poi_index] - a0.value) / a0.error
    # If the errors agree to a tenth, pyhf finds each end of fitkit's interval 0.9 to 1.1 sigma from its minimum.
    ends = [
        pyhf.infer.mle.fixed_poi_fit(end / 0.175, observed, model, list(best), return_fitted_val=True, tolerance=1e-6)
        for end in a0.interval
    ]
    sigmas = np.sqrt([at_end - least for _, at_end in ends])
    print(f"A0 = {a0.value:.5f} +- {a0.error:.5f}; pyhf's is {gap:.3f} errors higher; the ends are at {sigmas} sigma")
    assert abs(gap) < 0.1
    assert_close(sigmas, 1, 0.1)


def test_total_fluxes_against_depth_give_back_their_spectrum(tmp_path):
    """The numbers are those of the first release's `integrated_flux`, which had its own quadrature."""
    rows = "1500,5.4783e-07\n2000,1.7882e-07\n3000,2.8747e-08\n4000,6.1380e-09\n5000,1.5247e-09\n6000,4.1501e-10\n"
    (tmp_path / "totals.csv").write_text("depth [mwe],total_flux\n" + rows)
    data = fitkit.load(tmp_path / "totals.csv", kind="total", medium="standard-rock", threshold=1, relative_error="5%")
    values = fitkit.fit(data, model="transport", fix=SHAPE).values
    assert abs(values["gamma"] - 2.72) < 0.002
    assert_close(values["A0"], 0.175, 0.01)


@pytest.mark.parametrize("livetime_s", [3, 3000])
def test_an_error_in_events_acts_as_the_same_percentage_does(livetime_s):
    """Divided by the counts, this pure normalisation would absorb their scatter, and be pulled by many sigma."""
    cos = np.linspace(0.4, 1, 101)
    signal = fitkit.layout(2, cos_edges=cos, exposure=1e8 * livetime_s, spectrum=KBS.replace(A0=0.3, gamma=2.8)).value
    table = pd.DataFrame({"cos_low": cos[:-1], "cos_high": cos[1:], "background": 1})
    table["counts"] = np.random.default_rng(2).poisson(signal + 1)
    in_events, in_percent = (
        fitkit.fit(fitkit.load(table.assign(**sides), depth=2, exposure=1e8 * livetime_s), fix=SHAPE)
        for sides in (
            {"sys_qe_up": 0.1 * signal, "sys_qe_down": -0.3 * signal},
            {"sys_qe_up": "10%", "sys_qe_down": "-30%"},
        )
    )
    wanted = in_percent.parameters["A0"]
    assert abs(in_events.values["A0"] - wanted.value) < 0.1 * wanted.error
    assert_close(in_events.parameters["A0"].error, wanted.error, 0.1)
