"""The air in the models, and the advice of their refusals."""

import re

import numpy as np
import pytest
from support import KBS, TESTS, assert_close, ignore_caveats, quiet

import fitkit
from fitkit import formulae
from fitkit.models.registry import get_model, model_from_dict
from fitkit.physics.spectrum.air import through_air

IN_AIR = fitkit.Transport(air=True)
LIMESTONE = fitkit.Medium.from_composition("limestone", 2.71, atoms={"Ca": 1, "C": 1, "O": 3})


def reference(name):
    return np.loadtxt(TESTS / "reference" / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)


def at_the_surface(energy, cos, **options):
    return fitkit.flux(cos, depth=0, threshold=energy, differential=True, **options)


def after_the_air(energy, cos):
    start, weight = through_air(energy, cos)
    with quiet():
        return weight * formulae.sea_level_flux(start, cos, cosine="geometric")


@pytest.mark.parametrize("model", ["analytic", "table", "transport"])
def test_every_model_carries_the_spectrum_through_the_air_to_the_surface(model):
    energy, cos = np.array([20, 100, 1e3, 1e4]), np.array([1, 0.2, 0.02, 0])
    assert_close(at_the_surface(energy, cos, model=get_model(model, air=True)), after_the_air(energy, cos), 1e-12)


@ignore_caveats
@pytest.mark.parametrize("model", ["table", "transport"])
def test_at_depth_the_air_is_the_same_as_a_spectrum_that_has_crossed_it(model):
    where = {"cos_theta": [1, 0.3, 0.03], "slant_depth": [1, 2, 5]}
    expected = fitkit.flux(**where, model=model, spectrum=after_the_air)
    assert_close(fitkit.flux(**where, model=get_model(model, air=True)), expected, 1e-10)


def test_with_the_air_five_parameters_describe_mceq():
    energy, cos, mceq = reference("mceq-h3a")
    data = fitkit.sample_spectrum(fitkit.TabulatedSpectrum(energy, cos, mceq), np.unique(energy), np.unique(cos), 0.03)
    spectrum = fitkit.fit(data, air=True, profile=False).spectrum
    ratio = at_the_surface(energy, cos, spectrum=spectrum, model=IN_AIR) / mceq
    assert np.sqrt(np.mean((ratio - 1) ** 2)) < 0.02


@ignore_caveats
def test_transport_carries_daemonflux_as_mute_does():
    slant, cos, mute = reference("mute-rock")
    energy, tabulated_cos, flux = reference("daemonflux")
    table = fitkit.TabulatedSpectrum(energy, tabulated_cos, flux)
    # Between the table's angles, its interpolation alone moves the flux by several percent near the horizon.
    near = (slant >= 1.5) & (np.abs(cos[:, None] - tabulated_cos).min(axis=1) < 0.01)
    assert near.sum() == 5
    ours = fitkit.flux(
        cos[near], slant_depth=slant[near], threshold=1, spectrum=table, model="transport", medium="standard-rock"
    )
    assert_close(ours, mute[near], 0.03)


@pytest.mark.parametrize(
    "where",
    [
        {"depth": 0, "threshold": 50, "differential": True},
        {"depth": 0, "threshold": 30, "differential": True, "cos_theta": 0.2},
        {"depth": 0.1, "model": "transport"},
        {"slant_depth": 0.85, "cos_theta": 0.2, "model": "table"},
        {"depth": 0.3},
    ],
)
def test_a_warning_on_low_energies_gives_the_size_of_the_effect(where):
    with quiet(), pytest.warns(fitkit.FitkitWarning) as caught:
        fitkit.flux(**where)
    (message,) = [str(item.message) for item in caught if "`air=True`" in str(item.message)]
    percent, factor = re.search(r"up to (?:(\d+)%|a factor of ([\d.]+\d))", message).groups()
    without, with_air = fitkit.Transport(cosine="geometric"), IN_AIR
    with quiet():
        excess = fitkit.flux(**{**where, "model": without}) / fitkit.flux(**{**where, "model": with_air}) - 1
    assert_close(float(percent) / 100 if percent else float(factor) - 1, excess, 0.08)


def test_the_air_implies_the_geometric_cosine_and_is_saved():
    for name in ("analytic", "table", "transport"):
        model = get_model(name, air=True)
        assert (model.cosine, get_model(model, air=False).cosine, get_model(model).air) == (
            "geometric",
            "modified",
            True,
        )
        assert model_from_dict(model.to_dict(np.ones(1))).air


def test_a_spectrum_that_may_have_crossed_the_air_already_is_questioned():
    with pytest.warns(fitkit.FitkitWarning, match="counts twice"):
        fitkit.flux(depth=2, model=IN_AIR, spectrum=lambda energy, cos: energy**-3.7)


def test_the_formula_refuses_the_air_at_depth():
    with pytest.raises(fitkit.RangeError, match='surface only: use `model="transport"`'):
        fitkit.flux(depth=2, model=fitkit.Analytic(air=True))


@ignore_caveats
def test_at_100_metres_transport_agrees_with_the_monte_carlo():
    depths, thresholds = [0.1, 0.2, 0.4], [1, 30]
    table = fitkit.survival(np.geomspace(18, 3e4, 900), depths, thresholds, 400, seed=3, progress=False)
    slant, threshold = np.meshgrid(depths, thresholds)
    folded = fitkit.flux(slant_depth=slant, threshold=threshold, model=fitkit.Table(table))
    assert_close(fitkit.flux(slant_depth=slant, threshold=threshold, model="transport"), folded, 0.005)


@ignore_caveats
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"spectrum": KBS.replace(R_c=1e-3)},
        {"medium": "standard-rock"},
        {"medium": LIMESTONE},
        {"differential": True},
    ],
)
@pytest.mark.parametrize(
    ("slant", "threshold"), [(0.05, 10), (0.3, 10), (25, 10), (35, 10), (2, 0.5), (2, 5e4), (2, 5e5), (27, 9e4)]
)
def test_no_refusal_advises_a_model_that_refuses_too(slant, threshold, options):
    def refusal(model):
        try:
            fitkit.flux(slant_depth=slant, threshold=threshold, model=model, **options)
        except fitkit.InputError as error:
            return str(error)
        return ""

    transport_answers = not refusal("transport")
    for advice in filter(None, map(refusal, ("analytic", "table"))):
        says_what_else_to_change = "keep to" in advice or "reduce the depth" in advice
        assert ('model="transport"' in advice and not says_what_else_to_change) == transport_answers


def test_only_transport_takes_other_losses():
    for options in ({"cross_sections": "proposal"}, {"loss_error": "standard"}):
        with pytest.raises(fitkit.InputError, match='model="transport"'):
            get_model("analytic", **options)
    ratio = fitkit.flux(depth=3, model=fitkit.Transport(cross_sections="proposal")) / fitkit.flux(
        depth=3, model="transport"
    )
    assert 1e-3 < abs(ratio - 1) < 0.03


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("--loss-scale pair=1.02 --loss-scale pair=1.5", "given twice"),
        ("--set gamma=2.7,gamma=2.8", "given twice"),
        ("--model transport --air --cosine modified", "implies"),
        ("--model table --cross-sections proposal", "--model transport"),
    ],
)
def test_flags_that_contradict_each_other_are_refused(cli, flags, text):
    run = cli("flux", "--depth", "2", *flags.split())
    assert run.status == 2
    assert text in run.err
