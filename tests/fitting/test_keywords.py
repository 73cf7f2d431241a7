"""A keyword of a fit means the same in Python, as a flag and in TOML, and a refit changes only what it names."""

import dataclasses

import numpy as np
import pytest
from support import assert_close, ignore_caveats

import fitkit
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.results.as_prior import with_earlier_fit
from fitkit.studies.analysis import read_analysis
from fitkit.text import renamed_keyword

pytestmark = ignore_caveats

SHAPE = ["B0", "E_pi", "E_K"]


def from_toml(text, folder):
    path = folder / "analysis.toml"
    path.write_text(f'[[data]]\nsource = "amanda"\n[fit]\n{text}')
    return with_earlier_fit(read_analysis(path).keywords)


def test_naming_the_model_that_a_fit_has_changes_nothing():
    model = fitkit.Transport(loss_scales={"pair": 1.1}, cosine="geometric")
    result = fitkit.fit("amanda", model=model, fix=SHAPE)
    again = result.refit(model="transport")
    assert again.record.options.model == model
    assert_close(again.values["A0"], 0.040174, 1e-3)


def test_another_model_keeps_the_physics():
    geometric = FitOptions.parse(cosine="geometric")
    assert geometric.changed(model="transport").model == fitkit.Transport(cosine="geometric")
    assert geometric.changed(model="table").model.cosine == "geometric"
    scaled = FitOptions.parse(loss_scale={"pair": 1.1}, air=True).changed(loss_scale={"ionisation": 0.9})
    assert scaled.model == fitkit.Transport(loss_scales={"pair": 1.1, "ionisation": 0.9}, air=True)
    assert scaled.changed(model="table").model.air


@pytest.mark.parametrize(
    ("keywords", "flags", "toml"),
    [
        (
            {"model": fitkit.Analytic("regenerated", cosine="geometric"), "systematics": False},
            "--correction regenerated --cosine geometric --no-systematics",
            'correction = "regenerated"\ncosine = "geometric"\nsystematics = false',
        ),
        (
            {"spectrum": "lvd", "values": {"E_K": 900}, "fix": ["E_K"], "confidence_level": 0.9},
            "--spectrum lvd --set E_K=900 --fix E_K --confidence-level 90%",
            'spectrum = "lvd"\nfix = {E_K = 900}\nconfidence-level = "90%"',
        ),
        (
            {"priors": {"gamma": (2.7, 0.05), "B0": None}, "fix": "B0"},
            "--prior gamma=2.7:0.05 --prior B0=none --fix B0",
            'priors = {gamma = [2.7, 0.05], B0 = "none"}\nfix = ["B0"]',
        ),
        (
            {"priors": {"gamma": (2.7, 0.05), **dict.fromkeys(SHAPE)}, "fix": SHAPE},
            "--no-priors --prior gamma=2.7:0.05 --fix B0,E_pi --fix E_K",
            'no_priors = true\npriors = {gamma = [2.7, 0.05]}\nfix = "B0,E_pi,E_K"',
        ),
        (
            {"model": fitkit.Transport({"pair": 1.02}, {"photonuclear": 0.1})},
            "--loss-scale pair=1.02 --loss-error photonuclear=10%",
            'loss_scale = {pair = 1.02}\nloss_error = {photonuclear = "10%"}',
        ),
    ],
)
def test_python_flags_and_toml_give_the_same_options(cli, tmp_path, keywords, flags, toml):
    wanted = FitOptions.parse(**keywords)
    assert wanted != FitOptions.parse()
    assert FitOptions.parse(**from_toml(toml, tmp_path)) == wanted
    saved = FitOptions.from_dict(cli("fit", "amanda", *flags.split(), "--json").json["options"])
    assert saved == wanted


def test_paths_in_toml_are_relative_to_the_file(tmp_path):
    fitkit.Correction.bundled("ice").save(tmp_path / "ice.json")
    earlier = fitkit.fit("amanda", fix=SHAPE)
    earlier.save(tmp_path / "earlier.json")
    options = FitOptions.parse(**from_toml('correction = "ice.json"\nprior_from = "earlier.json"', tmp_path))
    assert options.model.correction.medium.name == "ice"
    assert_close(options.priors["gamma"].centre, earlier.values["gamma"], 1e-9)


def test_a_spectrum_file_is_a_keyword(tmp_path):
    energy, cosine = (grid.ravel() for grid in np.meshgrid(np.geomspace(10, 1e7, 25), np.linspace(0.1, 1, 5)))
    table = np.column_stack([energy, cosine, 0.1 * energy**-3])
    np.savetxt(tmp_path / "own.csv", table, delimiter=",", header="energy,cos_theta,flux", comments="")
    options = FitOptions.parse(**from_toml('spectrum_file = "own.csv"\nvalues = {scale = 2}', tmp_path))
    assert options.spectrum.values == {"scale": 2, "tilt": 0}
    with pytest.raises(fitkit.InputError, match="drop one"):
        FitOptions.parse(spectrum="lvd", spectrum_file=tmp_path / "own.csv")


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('modle = "transport"', "unknown key 'modle': did you mean model"),
        ('model = "exact"', "choose from analytic, table, transport"),
        ('air = "yes"', "True or False"),
        ("fix = 3", "names of parameters"),
        ("loss_scale = 1.02", "map names to numbers"),
        ("prior_from = 3", "path of a file"),
        ("loss_error = 'standard'\nloss-error = 'standard'", "two spellings"),
        ("priors = true\nno_priors = true", "single priors"),
    ],
)
def test_bad_toml_is_refused_with_its_file(tmp_path, toml, words):
    with pytest.raises(fitkit.InputError, match=rf"analysis\.toml: .*{words}"):
        from_toml(toml, tmp_path)


def test_a_keyword_of_another_model_is_refused():
    with pytest.raises(fitkit.InputError, match="belongs to"):
        fitkit.fit("amanda", model="analytic", loss_scale={"pair": 1.1})
    with pytest.raises(fitkit.InputError, match="belongs to"):
        FitOptions.parse().changed(loss_error="standard")
    with pytest.raises(TypeError, match="profile"):
        fitkit.FluxCost("amanda", profile=False)


def test_every_setting_is_an_attribute_and_is_saved():
    settings = {keyword.setting for keyword in KEYWORDS.values() if keyword.setting}
    assert settings == {item.name for item in dataclasses.fields(FitOptions) if item.kw_only}
    options = FitOptions.parse(air=True, altitude="1km", systematics=False, profile=False, confidence_level=0.9)
    assert options.altitude_m == 1000
    assert FitOptions.from_dict(options.to_dict(np.array([10.0]))) == options


def test_a_keyword_can_be_renamed_in_a_message():
    message = 'the model fails: change `model`, or use `model="table"` with `air`'
    wanted = 'the model fails: change `true_model`, or use `true_model="table"` with `air`'
    assert renamed_keyword(message, "model", "true_model") == wanted
