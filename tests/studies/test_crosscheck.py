"""Every number of a budget against fits by hand, whose inputs are written out here."""

import dataclasses
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SHAPE, TESTS, assert_close, ignore_caveats, plan, warned

import fitkit
from fitkit.models.table.model import bundled_table
from fitkit.studies.budget import Sides, in_quadrature

pytestmark = ignore_caveats

PAIR = ["baikal", "antares"]
LOSSES = {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
QUICK = dict.fromkeys(("model", "cross_sections", "air", *LOSSES), 0)  # drops the groups that need transport
NAMES = ["A0", "gamma", "flux"]


@pytest.fixture(scope="module")
def budget():
    return fitkit.crosscheck(PAIR)


def only(data, extra=(), **options):
    return fitkit.crosscheck(data, standard=False, extra=extra, **options)


def found(budget, data, **options):
    """A0, gamma and the flux at the budget's energy, which is the flux at the ground."""
    result = fitkit.fit(data, profile=False, **options)
    ground = {"depth": 0, "differential": True, "model": "transport", "air": options.get("air")}
    flux = fitkit.flux(threshold=budget.record.flux_energy_gev, spectrum=result.spectrum, **ground)
    return np.array([result.values["A0"], result.values["gamma"], float(flux)])


def shifts(baseline, reference, varied):
    """A0 and the flux move by a factor, and gamma by a difference."""
    return np.where([True, False, True], baseline * (varied / reference - 1), varied - reference)


def assert_rows(budget, baseline, by_hand):
    table = budget.to_dataframe()
    for name, (reference, varied) in by_hand.items():
        difference = table.loc[name, NAMES].to_numpy(float) - shifts(baseline, reference, varied)
        assert (np.abs(difference) < 2e-5 * baseline).all(), name


def sets(change):
    return [change(fitkit.load(name)) for name in PAIR]


def test_every_row_equals_a_fit_by_hand(budget):
    base, exact = found(budget, PAIR), found(budget, PAIR, model="transport")
    baikal, antares = sets(lambda data: data)

    def vertical(data):
        bars = data.error_low * data.cos_theta
        return fitkit.Dataset(
            **{key: getattr(data, key) for key in ("name", "slant_depth_kmwe", "energy_gev", "medium")},
            **{key: getattr(data, key) for key in ("norm_error", "depth_error", "relative_error")},
            **{"value": data.value * data.cos_theta, "error_low": bars, "error_high": bars},
            kind="vertical",
            cos_theta=1.0,
        )

    def curved(data):
        radius, depth, cos = 6371 * data.medium.density_g_cm3, data.slant_depth_kmwe * data.cos_theta, data.cos_theta
        slant = np.sqrt(radius**2 - (radius - depth) ** 2 * (1 - cos**2)) - (radius - depth) * cos
        return data.replace(slant_depth_kmwe=slant)

    wider = {"B0": (0.037, 0.8), "E_pi": (103, 0.2), "E_K": (810, 0.4)}
    by_hand = {
        "model: transport": (base, exact),
        "model: regenerated C_f": (base, found(budget, PAIR, model=fitkit.Analytic("regenerated"))),
        "cross sections: proposal": (exact, found(budget, PAIR, model="transport", cross_sections="proposal")),
        "cos(theta*)": (base, found(budget, PAIR, model=fitkit.Analytic(cosine="geometric"))),
        "with the air": (exact, found(budget, PAIR, model="transport", air=True)),
        "curved surface": (base, found(budget, sets(curved))),
        "threshold doubled": (base, found(budget, [fitkit.load(name, threshold=20) for name in PAIR])),
        "threshold halved": (base, found(budget, [fitkit.load(name, threshold=5) for name in PAIR])),
        "read as true vertical": (base, found(budget, sets(vertical))),
        "priors' widths doubled": (base, found(budget, PAIR, priors=wider)),
        "without baikal": (base, found(budget, "antares")),
        "without antares": (base, found(budget, "baikal")),
    }
    for label, factor in (("up", 1.02), ("down", 0.98)):
        moved = sets(lambda data, factor=factor: data.replace(slant_depth_kmwe=factor * data.slant_depth_kmwe))
        by_hand[f"depth scale[baikal] {label}"] = base, found(budget, [moved[0], antares])
        by_hand[f"depth scale[antares] {label}"] = base, found(budget, [baikal, moved[1]])
    for process, size in LOSSES.items():
        for change in (size, -size):
            name = f"{process} {change:+.0%}"
            by_hand[name] = exact, found(budget, PAIR, model=fitkit.Transport({process: 1 + change}))
            assert budget.to_dataframe()["size"][name] == change
    assert {row.name for row in budget.record.rows} == set(by_hand)
    assert_rows(budget, base, by_hand)


def test_the_totals_follow_their_rule(budget):
    table, document = budget.to_dataframe(), budget.to_dict()
    counted = table[table.in_total]
    assert set(counted.group) == {"model", "cosine", "surface", "threshold", "priors", "reading", *LOSSES}
    quoted = budget.baseline.flux_to_quote
    intervals = {name: budget.baseline.parameters[name].interval for name in ("A0", "gamma")}
    for name, interval in {**intervals, "flux": (quoted.low, quoted.high)}.items():
        entry = document["flux_budget"] if name == "flux" else document["budget"][name]
        value, scale, back = entry["value"], *((np.array, np.array) if name == "gamma" else (np.log, np.exp))
        moves = (scale(value + counted[name].to_numpy()) - scale(value)) + 0 * counted[name]
        for side, sign, edge in (("low", -1, interval[0]), ("high", 1, interval[1])):
            systematic = np.linalg.norm((sign * moves).clip(lower=0).groupby(counted.group).max())
            total = np.hypot(systematic, scale(edge) - scale(value))
            assert_close(value + sign * entry[f"fit_{side}"], edge, 1e-12)
            assert_close(value + sign * entry[f"systematic_{side}"], back(scale(value) + sign * systematic), 1e-10)
            assert_close(value + sign * entry[f"total_{side}"], back(scale(value) + sign * total), 1e-10)
            assert table[name][f"systematic {side}"] == entry[f"systematic_{side}"]
            assert table[name][f"total {side}"] == entry[f"total_{side}"]
        assert entry["systematic"] == max(entry["systematic_low"], entry["systematic_high"])
        assert_close(entry["fit_error"], (interval[1] - interval[0]) / 2, 1e-12)
        assert_close(entry["total"], np.hypot(entry["fit_error"], entry["systematic"]), 1e-12)
    assert document["flux_budget"]["energy_gev"] == quoted.energy_gev
    assert document["flux_budget"]["value"] == quoted.flux
    for row in document["variations"]:
        assert (row["flux_shift"], row["shifts"]["gamma"]) == (table.flux[row["name"]], table.gamma[row["name"]])


@given(st.lists(st.tuples(st.floats(0, 0.999), st.floats(0, 100)), min_size=1, max_size=6))
def test_a_sum_of_logarithms_stays_positive_and_holds_each_part(parts):
    total = in_quadrature(1.0, [Sides(*part) for part in parts], is_log=True)
    assert total.low < 1
    assert (np.array(total) >= np.max(parts, axis=0) * (1 - 1e-12)).all()


def test_two_halvings_make_less_than_a_quartering():
    assert_close(
        in_quadrature(2.0, [Sides(1, 2)] * 2, is_log=True), [2 - 2 ** (1 - 2**0.5), 2 ** (1 + 2**0.5) - 2], 1e-12
    )


def test_the_statistical_error_is_that_without_nuisances():
    budget, bare = only(plan(norm_error=0.2, depth_error=0.03)), fitkit.fit(plan())
    assert_close(budget.parameters["gamma"].statistical, bare.parameters["gamma"].error, 0.02)
    band = bare.to_dataframe("spectrum")
    error = np.interp(np.log(budget.record.flux_energy_gev), np.log(band.energy_gev), np.log(band.high / band.flux))
    assert_close(budget.flux.statistical / budget.flux.value, error, 0.05)


@pytest.fixture
def zenith_file(tmp_path):
    data, path = plan(0.02, depth=2.3), tmp_path / "zenith.csv"
    np.savetxt(
        path, np.c_[data.cos_theta, data.value, data.error_low], "%.8g", ",", header="cos_theta,flux,error", comments=""
    )
    return path


NO_TRANSPORT = ",".join(f"{group}=0" for group in QUICK)


@pytest.mark.parametrize(
    ("flags", "counted", "floating"),
    [
        ("", {"threshold"}, set()),
        ("--threshold 10", set(), set()),
        ("--vary threshold=0 --depth-error 0", set(), set()),
        ("--threshold 10 --depth-error 3%", set(), {"depth scale"}),
        ("--threshold 10 --depth-error 3% --no-systematics", {"depth scale"}, set()),
        ("--threshold 10 --depth-error 3% --fix depth[zenith]", {"depth scale"}, set()),
        ("--threshold 10 --norm-error 10%", set(), set()),
        ("--threshold 10 --norm-error 10% --no-systematics", {"norm[zenith]"}, set()),
        ("--threshold 10 --vary threshold=20%,depth=0.01", {"threshold", "depth scale"}, set()),
    ],
)
def test_only_what_was_assumed_or_has_an_error_is_varied(cli, zenith_file, flags, counted, floating):
    document = cli("crosscheck", zenith_file, "--depth", 2.3, "--vary", NO_TRANSPORT, *flags.split(), "--json").json
    rows = document["variations"]
    assert {row["group"] for row in rows if row["in_total"]} == {"cosine", "surface", *counted}
    assert {row["group"] for row in rows if row["note"] == "floats in the fit"} == floating
    assert document["not_varied"]["pair"] == "its size was set to 0"


def test_sizes_are_the_users():
    data = plan(norm_error=0.1)
    vary = {"photonuclear": "5%", "threshold": 0.25, "depth": 0.03, "priors": 0.5, "nuisances": 2}
    budget = only(data, vary=vary, systematics=False)
    base, exact = found(budget, plan()), found(budget, plan(), model="transport")
    wider = {"B0": (0.037, 0.6), "E_pi": (103, 0.15), "E_K": (810, 0.3)}
    by_hand = {
        "photonuclear -5%": (exact, found(budget, plan(), model=fitkit.Transport({"photonuclear": 0.95}))),
        "threshold +25%": (base, found(budget, plan().replace(energy_gev=12.5))),
        "threshold -20%": (base, found(budget, plan().replace(energy_gev=8))),
        "depth scale down": (base, found(budget, plan().replace(depth_kmwe=1.5 * 0.97))),
        "priors' widths +50%": (base, found(budget, plan(), priors=wider)),
        "norm[layout] +2 sigma": (base, base * [math.exp(-0.2), 1, math.exp(-0.2)]),
    }
    assert_rows(budget, base, by_hand)
    assert_close(budget.to_dataframe()["size"][list(by_hand)], [-0.05, 0.25, -0.2, -0.03, 0.5, 0.2], 1e-12)
    assert all(row.in_total for row in budget.record.rows)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"photo": 0.1}, "no group: choose from"),
        ({"photonuclear": 15}, "15%"),
        ({"pair": -0.1}, "pair"),
        ({"pair": 0.7}, "pair in `vary` must be below 0.5"),
        ({"pair": True}, "pair"),
        ({"model": 0.5}, "0 to drop it"),
        ({"depth": 0.1, "depth_scale": 0.2}, "twice"),
        ("pair=0", "must give groups"),
    ],
)
def test_bad_sizes_are_refused(vary, message):
    with pytest.raises(fitkit.InputError, match=message):
        fitkit.crosscheck("baikal", vary=vary)


def test_a_size_without_effect_is_pointed_out():
    assert warned(only(plan(), vary={"height": 0.1}), "`vary` has no effect on height")


def test_a_change_of_medium_has_its_own_row():
    data = plan(0.02, medium="sea-water", model="transport")
    budget = only(data, vary={"model": 1, "medium": 1}, model="table")
    base = found(budget, data, model="table")
    water, sea = (found(budget, data.replace(medium=name), model="transport") for name in ("water", "sea-water"))
    assert_rows(budget, base, {"model: transport": (base, water), "medium: sea-water for water": (water, sea)})
    assert abs(budget.to_dataframe().gamma["model: transport"]) < 0.3 * abs(sea[1] - water[1])


def test_other_formulae_are_compared_in_the_medium_of_the_baseline():
    """The paper's formula takes ice for water, and the regenerated one would not."""
    budget, water = only(plan(medium="ice"), vary={"model": 1}), plan()
    base, regenerated = found(budget, water), found(budget, water, model=fitkit.Analytic("regenerated"))
    assert_rows(budget, base, {"model: regenerated C_f": (base, regenerated)})
    in_rock = only(plan(medium="standard-rock"), vary={"model": 1})
    assert not {"model: paper's C_f", "model: table"} & {row.name for row in in_rock.record.rows}


def test_the_members_of_one_group_are_alternatives():
    factors = (1.1, 1.3, 0.8, 0.9)
    extra = [fitkit.Variation(f"{by}", lambda data, by=by: data.scaled(by), group="efficiency") for by in factors]
    assert_close(only(plan(), extra).parameters["A0"].systematic, [0.2 * 0.175, 0.3 * 0.175], 1e-4)


def test_the_losses_vary_around_the_users_scale_and_by_the_users_error():
    model = fitkit.Transport({"pair": 1.1}, {"pair": 0.05})
    dropped = dict.fromkeys(("ionisation", "bremsstrahlung", "photonuclear", "cross_sections", "air"), 0)
    budget = fitkit.crosscheck(plan(), vary=dropped, model=model, systematics=False)
    base, varied = (found(budget, plan(), model=fitkit.Transport({"pair": scale})) for scale in (1.1, 1.155))
    assert_rows(budget, base, {"pair +5%": (base, varied)})
    assert "pair" in budget.parameters["gamma"].groups


def test_a_reading_that_was_stated_is_not_varied():
    stated = fitkit.load("baikal", kind="vertical-equivalent", threshold=10)
    assert {"reading", "threshold"} <= set(fitkit.crosscheck(stated, vary=QUICK).record.not_varied)


def test_nothing_is_counted_twice():
    budget = only(plan(), vary={"photonuclear": 0.1, "pair": 0.02}, model="transport", loss_error={"photonuclear": 0.1})
    assert set(budget.parameters["gamma"].groups) == {"pair"}
    assert budget.to_dataframe().note["photonuclear +10%"] == "floats in the fit"
    assert warned(budget, "for photonuclear, which floats in the fit: set its size with `loss_error`")
    assert not warned(budget, "for pair")


def test_other_cross_sections_are_pointed_out_where_the_losses_do_not_cover_them(budget):
    assert not warned(budget, "more than the energy losses")
    dropped = dict.fromkeys(LOSSES, 0)
    assert warned(fitkit.crosscheck(plan(0.01), vary=dropped, model="transport"), "more than the energy losses")
    assert set(only(plan(), vary={"cross_sections": 1}).parameters["gamma"].groups) == {"cross sections"}


def test_users_variations_and_failures(tmp_path):
    extra = [
        fitkit.Variation("=broken $\\x$", data=lambda _: 1 / 0),
        fitkit.Variation("too deep", data=lambda data: data.deeper(30)),
        fitkit.Variation("nothing", data=lambda data: data),
        fitkit.Variation("efficiency", data=lambda data: data.scaled(1.1)),
        fitkit.Variation("no dataset", data=lambda data: data.value, in_total=False),
    ]
    budget = only(plan(), extra, fix=SHAPE)
    table = budget.to_dataframe()
    assert list(table.status[:4]) == ["failed", "out of range", "not applicable", "done"]
    assert_close(table.A0[["efficiency", "systematic total", "systematic high"]], 0.0175, 1e-4)
    assert table.A0["systematic low"] == 0
    assert warned(budget, "the total leaves out =broken $\\x$, too deep")
    assert "must return a Dataset or None" in table.note["no dataset"]
    assert "ZeroDivisionError" in budget.summary(verbose=True)
    written = {path.name for path in budget.write_report(tmp_path)}
    assert written == {"report.html", "analysis.toml", *(f"crosscheck.{end}" for end in ("json", "csv", "png", "pdf"))}
    assert "'=broken" in (tmp_path / "crosscheck.csv").read_text()
    assert json.loads((tmp_path / "crosscheck.json").read_text()) == budget.to_dict()


def test_a_variation_that_loses_a_parameter_leaves_no_total():
    budget = only(plan(), [fitkit.Variation("one point", data=lambda data: data.select([0]))])
    assert budget.to_dict()["budget"]["gamma"]["total"] is None
    assert warned(budget, "gamma has no total, since it is undetermined under one point")


def test_a_wider_model_does_not_take_back_points():
    exact = fitkit.layout(2.5, cos_theta=np.linspace(0.1, 1, 19), relative_error=0.02, model="transport")
    spoilt = exact.scaled(np.where(exact.slant_depth_kmwe > 16, 10, 1))
    budget = only(spoilt, vary={"model": 1}, fix=SHAPE)
    assert_close(budget.baseline.values["gamma"] + budget.to_dataframe().gamma["model: transport"], 2.72, 1e-5)


def test_a_point_that_leaves_the_range_leaves_the_reference_too():
    """The deepest point is spoilt, and lies just inside the formula's 16 km w.e."""
    exact = fitkit.layout(2.5, cos_theta=np.linspace(2.5 / 15.9, 1, 10), relative_error=0.02)
    budget = only(exact.scaled([2] + [1] * 9), vary={"depth": 0.01}, fix=SHAPE)
    rest = exact.select(slice(1, None))
    before, after = (found(budget, data, fix=SHAPE) for data in (rest, rest.replace(depth_kmwe=2.525)))
    assert_rows(budget, found(budget, budget.baseline.datasets, fix=SHAPE), {"depth scale up": (before, after)})
    assert budget.to_dataframe().note["depth scale up"] == "9 points"


@pytest.mark.parametrize("physics", [{"cross_sections": "proposal"}, {"loss_scales": {"pair": 1.02}}])
def test_a_change_of_the_losses_is_not_hidden_in_the_model_row(physics):
    """The table is only relabelled, which is enough to see which transport it is compared with."""
    table = fitkit.Table(dataclasses.replace(bundled_table(), **physics))
    budget = only(plan(), vary={"model": 1}, model=table)
    base, exact = found(budget, plan(), model=table), found(budget, plan(), model=fitkit.Transport(**physics))
    assert_rows(budget, base, {"model: transport": (base, exact)})


def test_transport_without_fluctuations_is_not_called_exact():
    budget = only(plan(model="transport"), vary={"model": 1}, model=fitkit.Transport(fluctuations=False), fix=SHAPE)
    assert_close(budget.baseline.values["gamma"] + budget.to_dataframe().gamma["model: transport"], 2.72, 1e-5)


def test_the_losses_add_as_much_varied_as_floated_where_the_data_do_not_measure_them():
    budget = only(plan(0.1, model="transport"), vary=LOSSES, model="transport")
    plain, floated = budget.baseline, budget.baseline.refit(loss_error="standard")
    added = np.sqrt(floated.parameters["gamma"].error ** 2 - plain.parameters["gamma"].error ** 2)
    assert_close(np.mean(budget.parameters["gamma"].systematic), added, 0.05)
    assert_close(np.mean(budget.flux.systematic) / budget.flux.value, plain.errors_left_out[0].flux, 0.05)


def test_a_telescope():
    folder = TESTS / "detector" / "telescope"

    def telescope(**changes):
        detector = {"depth": 2.6, "height": 0.6, "bundles": "km3net", "livetime": "1d", "medium": "sea-water"}
        return fitkit.load(folder / "counts.csv", effective_area=folder / "area.csv", **detector | changes)

    budget = fitkit.crosscheck(telescope(), vary={**QUICK, "height": 0.2, "depth": 0.01}, fix=SHAPE)
    changes = {
        "height +20%": {"height": 0.72},
        "depth scale down": {"depth": 2.574, "height": 0.594},
        "bundles: mupage": {"bundles": "mupage"},
        "curved surface": {"surface": "curved"},
    }
    base = found(budget, telescope(), fix=SHAPE)
    by_hand = {name: (base, found(budget, telescope(**change), fix=SHAPE)) for name, change in changes.items()}
    assert_rows(budget, base, by_hand)
    # The area has its own energies, so there is no threshold, and the multiplicity's nuisance floats.
    assert set(budget.parameters["gamma"].groups) == {"cosine", "surface", "depth scale", "height"}
    held = fitkit.crosscheck(telescope().replace(multiplicity_error=0), vary=QUICK, fix=SHAPE)
    assert "bundles" in held.parameters["gamma"].groups


def test_total_fluxes_with_the_air():
    site = {"kind": "total", "relative_error": 0.05, "medium": "standard-rock"}
    options, depths = {"model": "transport", "air": True}, np.array([0.5, 1, 2, 4])
    data = fitkit.layout(depths, threshold=2, **site, **options)
    budget = only(data, vary={"threshold": 0.5, "depth": 0.02, "cosine": 1, "air": 1}, **options)
    base = found(budget, data, **options)
    by_hand = {
        "threshold +50%": (base, found(budget, data.replace(energy_gev=3), **options)),
        "depth scale up": (base, found(budget, data.replace(slant_depth_kmwe=1.02 * depths), **options)),
    }
    assert_rows(budget, base, by_hand)
    assert {"cosine", "air"} <= set(budget.record.not_varied)


def test_a_mountain():
    """One total flux fixes only A0, which must make up for what the deeper mountain takes away."""
    zenith, azimuth = (grid.ravel() for grid in np.meshgrid([10, 30, 50], [60, 180, 300]))
    slant = (2 + azimuth / 600) / np.cos(np.radians(zenith))

    def total(factor):
        mountain = pd.DataFrame({"zenith": zenith, "azimuth": azimuth, "slant_depth": factor * slant})
        return fitkit.layout(None, kind="total", overburden=mountain, relative_error=0.03)

    budget = only(total(1), vary={"depth": 0.02, "surface": 1}, fix=[*SHAPE, "gamma"])
    by_hand = [0.175 * (total(1).value[0] / total(factor).value[0] - 1) for factor in (0.98, 1.02)]
    assert_close(budget.parameters["A0"].systematic, [-by_hand[0], by_hand[1]], 1e-4)
    assert "surface" in budget.record.not_varied


def test_surface_data_have_no_rows_for_matter():
    budget = fitkit.crosscheck("l3c")
    assert {row.group for row in budget.record.rows} == {"cosine", "priors", "air"}


def test_a_users_function_is_budgeted_in_its_own_arguments():
    def power_law(energy_gev, cos_theta, height=20.0, slope=3.7):
        return height * energy_gev**-slope / np.hypot(cos_theta, 0.2)

    options = {"spectrum": power_law, "model": "transport"}
    data = plan(**options)
    budget = only(data, vary={"threshold": 1}, **options)
    by_hand = [fitkit.fit(data.replace(energy_gev=threshold), **options).values for threshold in (5, 20)]
    for name, true in (("height", 20), ("slope", 3.7)):
        assert_close(budget.parameters[name].systematic, [true - by_hand[0][name], by_hand[1][name] - true], 1e-3)
    assert budget.flux.systematic.high > budget.flux.systematic.low > 0


def test_each_depth_is_varied_by_its_own_stated_error():
    errors = {"near": 0.05, "far": 0.007}
    near, far = plan().replace(name="near"), plan(depth=2.5).replace(name="far")
    stated = [data.replace(depth_error=errors[data.name]) for data in (near, far)]
    budget = fitkit.crosscheck(stated, vary=QUICK, fix=SHAPE, systematics=False)
    base = found(budget, [near, far], fix=SHAPE)
    varied = {
        "depth scale[near] up": [near.replace(depth_kmwe=1.5 * 1.05), far],
        "depth scale[near] down": [near.replace(depth_kmwe=1.5 * 0.95), far],
        "depth scale[far] up": [near, far.replace(depth_kmwe=2.5 * 1.007)],
        "depth scale[far] down": [near, far.replace(depth_kmwe=2.5 * 0.993)],
    }
    assert_rows(budget, base, {name: (base, found(budget, data, fix=SHAPE)) for name, data in varied.items()})
    rows = budget.to_dataframe().loc[list(varied)]
    assert list(rows["size"]) == [0.05, -0.05, 0.007, -0.007]
    assert rows.in_total.all()
