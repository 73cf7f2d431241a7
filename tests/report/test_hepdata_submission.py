"""HEPData's own validator accepts a submission, and fitkit reads it back."""

import socket

import numpy as np
import pytest
import yaml
from hepdata_validator.full_submission_validator import FullSubmissionValidator

import fitkit

# The validator leaves its files open.
pytestmark = pytest.mark.filterwarnings("ignore::fitkit.FitkitWarning", "ignore:unclosed file:ResourceWarning")


@pytest.fixture(scope="module")
def rigid():
    return fitkit.fit(["amanda", "antares"], free="R_c", model="transport")


def faults(folder):
    def no_network(*args, **keywords):
        pytest.fail("the validator asked for the network")

    validator = FullSubmissionValidator()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", no_network)
        patch.setattr(socket.socket, "connect", no_network)
        is_valid = validator.validate(directory=str(folder))
    found = [item.message for items in validator.get_messages().values() for item in items]
    assert found or is_valid
    return found


def submission(folder):
    first, *tables = yaml.safe_load_all((folder / "submission.yaml").read_text())
    return first["comment"], {table["data_file"]: table["description"] for table in tables}


def columns(path):
    table = yaml.safe_load(path.read_text())
    variables = [*table["independent_variables"], *table["dependent_variables"]]
    return {item["header"]["name"]: [point["value"] for point in item["values"]] for item in variables}


def test_a_measured_spectrum_is_valid_and_reads_back_with_its_covariance(tmp_path):
    data = fitkit.layout(2.5, cos_theta=np.linspace(0.3, 1, 12), relative_error=0.02)
    result = fitkit.fit(data, shape_error="standard")
    assert len(result.to_hepdata(tmp_path)) == 6
    assert faults(tmp_path) == []

    points = result.spectrum_points
    alone = fitkit.load(tmp_path / "spectrum.yaml")
    assert alone.kind == "differential"
    assert alone.at_sea_level
    assert any("correlated" in warning for warning in alone.warnings)
    read = [
        alone.energy_gev,
        alone.cos_theta,
        alone.value,
        alone.value - alone.error_low,
        alone.value + alone.error_high,
    ]
    np.testing.assert_allclose(
        read, [points.energy_gev, np.ones(len(alone)), points.flux, points.low, points.high], 1e-12
    )
    whole = fitkit.load(tmp_path / "spectrum.yaml", covariance=tmp_path / "spectrum_covariance.yaml")
    assert not any("correlated" in warning for warning in whole.warnings)
    np.testing.assert_allclose(whole.covariance, points.covariance, 1e-12)
    assert "fitted form" not in submission(tmp_path)[1]["spectrum.yaml"]


def test_the_caveats_travel_with_the_tables(rigid, tmp_path):
    rigid.to_hepdata(tmp_path)
    assert faults(tmp_path) == []
    comment, descriptions = submission(tmp_path)
    assert all(warning in comment for warning in rigid.warnings)
    assert all("The fit is poor" in text for text in descriptions.values())
    assert "only if nature follows that form" in descriptions["spectrum_covariance.yaml"]
    assert "leaves out" in descriptions["spectrum.yaml"]

    table = columns(tmp_path / "parameters.yaml")
    row = table["parameter"].index("R_c")
    assert (table["value"][row], table["status"][row]) == ("-", "compatible with zero")
    assert table["upper limit at 95% CL"][row] == rigid.parameters["R_c"].upper_limit
    assert table["value"][table["parameter"].index("gamma")] == rigid.values["gamma"]
    assert "R_c" not in columns(tmp_path / "parameter_correlations.yaml")["parameter"]


def test_each_sets_intensities_read_back(rigid, tmp_path):
    rigid.to_hepdata(tmp_path)
    points = rigid.depth_intensity().query("dataset == 'antares'")
    data = fitkit.load(f"{tmp_path / 'depth_intensity.yaml'}:2")
    assert (data.kind, data.medium.name) == ("vertical", "sea-water")
    read = [data.slant_depth_kmwe, data.value, data.error_high]
    np.testing.assert_allclose(read, points[["slant_depth_kmwe", "intensity", "error_high"]].T, 1e-12)


def test_a_singular_covariance_says_so_also_from_a_saved_fit(tmp_path):
    result = fitkit.fit("amanda", fix=["B0", "E_pi", "E_K"])
    result.save(tmp_path / "fit.json")
    fitkit.FitResult.load(tmp_path / "fit.json").to_hepdata(tmp_path / "out")
    assert "vary in only 2 independent directions" in submission(tmp_path / "out")[1]["spectrum.yaml"]
    quoted, data = result.flux_to_quote, fitkit.load(tmp_path / "out" / "spectrum.yaml")
    row = data.energy_gev.tolist().index(quoted.energy_gev)
    np.testing.assert_allclose([data.value[row], data.error_high[row]], [quoted.flux, quoted.high - quoted.flux], 1e-6)
    pairs = columns(tmp_path / "out" / "parameter_correlations.yaml")["correlation"]
    covariance = result.covariance
    expected = covariance.A0.gamma / np.sqrt(covariance.A0.A0 * covariance.gamma.gamma)
    np.testing.assert_allclose(pairs, [1, expected, expected, 1], 1e-9)


def test_no_table_of_an_earlier_fit_stays_and_no_input_is_replaced(rigid, tmp_path):
    rigid.to_hepdata(tmp_path)
    with pytest.raises(fitkit.InputError, match="would replace the input"):
        fitkit.fit(fitkit.load(tmp_path / "spectrum.yaml")).to_hepdata(tmp_path)
    fitkit.fit("amanda", fix=["A0", "B0", "E_pi", "E_K", "gamma"]).to_hepdata(tmp_path)
    assert faults(tmp_path) == []
    assert not (tmp_path / "spectrum.yaml").exists()
    assert "gives the spectrum no error" in submission(tmp_path)[0]
