"""Fits of a table or a function."""

import functools
import json
import math
import warnings

import numpy as np
import pytest
from support import KBS, assert_close, ignore_caveats

import fitkit
from fitkit.formulae import sea_level_flux
from fitkit.physics.spectrum.family import SpectrumNodes
from fitkit.physics.spectrum.registry import get_spectrum, spectrum_from_dict

pytestmark = ignore_caveats
ENERGY, COS = np.geomspace(50, 1e7, 33)[:, None], np.linspace(0.1, 1, 10)


def shape(energy_gev, cos_theta):
    return 18 * energy_gev**-2.7 / (100 + energy_gev * np.hypot(cos_theta, 0.12))


def power_law(energy_gev, cos_theta, a=1.0, b=2.7):
    return a * 18 * energy_gev**-b / (100 + energy_gev * np.hypot(cos_theta, 0.12))


def data_of(truth):
    return fitkit.layout(2, cos_theta=np.linspace(0.2, 1, 9), relative_error=0.02, spectrum=truth, model="transport")


@pytest.fixture(scope="module")
def tilted():
    return data_of(lambda energy, cos: 1.3 * (energy / 1e3) ** -0.05 * shape(energy, cos))


@pytest.mark.parametrize("spectrum", [shape, fitkit.TabulatedSpectrum(ENERGY, COS, shape(ENERGY, COS))])
def test_a_table_or_function_is_fitted_by_scale_and_tilt(tilted, spectrum, tmp_path):
    result = fitkit.fit(tilted, model="transport", spectrum=spectrum)
    assert_close(list(result.values.values()), [1.3, 0.05], 2e-3)
    assert {item.status for item in result.parameters.values()} == {"measured"}
    assert_close(result.spectrum(2e3, 0.5), 1.3 * 2**-0.05 * shape(2e3, 0.5), 1e-3)
    result.save(tmp_path / "fit.json")
    assert_close(fitkit.FitResult.load(tmp_path / "fit.json").refit().values["tilt"], result.values["tilt"], 1e-3)


def test_a_function_is_fitted_in_its_own_arguments_with_the_same_interval_of_the_slope(tilted, tmp_path):
    result = fitkit.fit(tilted, model="transport", spectrum=power_law)
    assert_close(list(result.values.values()), [1.3 * 1e3**0.05, 2.75], 1e-4)
    tilt = fitkit.fit(tilted, model="transport", spectrum=shape).parameters["tilt"]
    assert_close(np.subtract(result.parameters["b"].interval, 2.7), tilt.interval, 2e-3)
    result.save(tmp_path / "fit.json")
    opened = fitkit.FitResult.load(tmp_path / "fit.json")
    assert opened.values == result.values
    assert_close(opened.spectrum([700, 4e4], [0.33, 0.9]), result.spectrum([700, 4e4], [0.33, 0.9]), 1e-4)


@pytest.mark.parametrize(("a", "b"), [(1e-3, 2.7), (300, 3.1), (0.02, 2.3)])
def test_a_function_is_fitted_from_a_poor_start(a, b):
    result = fitkit.fit(data_of(functools.partial(power_law, a=a, b=b)), model="transport", spectrum=power_law)
    assert result.valid
    assert_close(list(result.values.values()), [a, b], 1e-3)
    assert result.parameters["b"].status == "measured"


def test_the_gradients_of_both_families():
    nodes = SpectrumNodes(ENERGY, COS)
    flux = power_law(ENERGY, COS, 2.0, 2.8)
    own = get_spectrum(power_law).replace(a=2, b=2.8).gradient(nodes, ("b", "a"))
    assert_close(own, [flux, -np.log(ENERGY) * flux, flux / 2], 1e-8)
    scaled = get_spectrum(shape).replace(scale=2 * 1e3**-0.1, tilt=0.1).gradient(nodes, ("tilt", "scale"))
    assert_close(scaled, [flux, -np.log(ENERGY / 1e3) * flux, flux], 1e-12)


def test_only_arguments_whose_defaults_are_numbers_are_parameters():
    def function(energy, cos=1.0, a=1, name="x", on=True, *more, b=2.7, **others):
        return a * energy**-b

    assert get_spectrum(function).values == {"a": 1.0, "b": 2.7}


@pytest.mark.parametrize(
    ("function", "text"),
    [
        (lambda energy: energy, "f\\(energy_gev, cos_theta\\)"),
        (lambda energy, cos, a: energy, "start value"),
        (lambda energy, cos, a=1.0: a * math.exp(-energy), "vectorise"),
        (lambda energy, cos, a=-1.0: a * energy**-3.7, "zero or more"),
        (lambda energy, cos, a=1.0: a * np.log(energy - 5), "finite"),
        (3.0, "kbs, vzk"),
    ],
)
def test_what_is_no_spectrum_is_refused(function, text):
    with pytest.raises(fitkit.InputError, match=text):
        fitkit.flux(depth=2, model="transport", spectrum=function)


@pytest.mark.parametrize("source", [KBS.replace(R_c=1e-3), shape, power_law])
def test_the_json_form_gives_the_same_spectrum(source):
    spectrum, nodes = get_spectrum(source), SpectrumNodes(ENERGY, COS)
    opened = spectrum_from_dict(json.loads(json.dumps(spectrum.to_dict())))
    assert (opened.parameters, opened.is_stand_in) == (spectrum.parameters, source is power_law)
    names = list(spectrum.values)[:2]
    assert_close(opened.gradient(nodes, names), spectrum.gradient(nodes, names), 1e-4)
    assert opened.to_dict() == spectrum.to_dict()


def test_fit_takes_a_spectrum_file(cli, tilted, tmp_path):
    columns = np.reshape(np.broadcast_arrays(ENERGY, COS, shape(ENERGY, COS)), (3, -1)).T
    np.savetxt(tmp_path / "own.csv", columns, delimiter=",", header="energy_gev,cos_theta,flux", comments="")
    points = np.column_stack([tilted.cos_theta, tilted.value, tilted.error_low])
    np.savetxt(tmp_path / "data.csv", points, delimiter=",", header="cos_theta,flux,error", comments="")
    flags = f"{tmp_path}/data.csv --depth 2 --model transport --spectrum-file {tmp_path}/own.csv --json"
    assert_close(cli("fit", *flags.split()).json["parameters"]["scale"]["value"], 1.3, 1e-3)


def test_a_prior_on_an_argument_joins_the_data_as_an_independent_measurement(tilted):
    alone = fitkit.fit(tilted, model="transport", spectrum=power_law).parameters["b"]
    joined = fitkit.fit(tilted, model="transport", spectrum=power_law, priors={"b": (2.72, 0.02)}).parameters["b"]
    weights = np.array([alone.error, 0.02]) ** -2
    assert abs(joined.value - np.average([alone.value, 2.72], weights=weights)) < 5e-4
    assert_close(joined.error, weights.sum() ** -0.5, 0.02)


def test_one_spectrum_in_two_forms_has_one_band_and_one_budget(tilted):
    """a E^-b is scale x E^-tilt in other coordinates, so nothing about the flux may depend on the choice."""
    own, scaled = (fitkit.fit(tilted, model="transport", spectrum=form) for form in (power_law, shape))
    bands = [result.predict([1, 0.4], depth=3.5)[["flux", "flux_low", "flux_high"]] for result in (own, scaled)]
    assert_close(*bands, 1e-3)
    own, scaled = (
        fitkit.crosscheck(tilted, model="transport", spectrum=form).to_dict()["budget"] for form in (power_law, shape)
    )
    for side in ("systematic_low", "systematic_high"):
        assert_close(own["b"][side], scaled["tilt"][side], 0.01)


def test_toys_of_one_truth_give_one_slope_in_both_forms(tilted):
    truth = functools.partial(power_law, a=1.5, b=2.76)
    slopes = []
    for toy in fitkit.toys(tilted, 5, seed=4, truth=truth, model="transport"):
        own, scaled = (fitkit.fit(toy.data, model="transport", spectrum=form).values for form in (power_law, shape))
        assert abs(own["b"] - 2.7 - scaled["tilt"]) < 1e-3
        slopes.append(own["b"])
    assert abs(np.mean(slopes) - 2.76) < 0.02
    assert np.std(slopes) > 0.003


def test_a_function_built_on_the_formula_does_not_warn_of_the_solvers_grid():
    with warnings.catch_warnings(action="error"):
        flux = fitkit.flux(depth=2, model="transport", spectrum=lambda energy, cos: sea_level_flux(energy, cos))
    assert_close(flux, fitkit.flux(depth=2, model="transport"), 1e-12)
