"""What a fit says when its sets disagree, and when a set calibrates itself."""

import numpy as np
import pytest

import fitkit
from tests.support import ignore_caveats, warned

pytestmark = ignore_caveats

TELESCOPES = ["baikal", "amanda", "antares"]
COS = np.linspace(0.3, 1, 12)


def test_the_reconciling_tilt_is_what_a_fit_with_it_gives(tmp_path):
    result = fitkit.fit(TELESCOPES)
    trial = result.record.tilt_trial
    smaller, tilted = (fitkit.fit([fitkit.load(name, tilt_error=size) for name in TELESCOPES]) for size in (0.05, 0.1))
    assert (trial.tilt_error, trial.reconciles, trial.ndof) == (0.1, True, tilted.ndof)
    assert smaller.tension.sigma > 2 > tilted.tension.sigma
    gamma = tilted.parameters["gamma"]
    assert (trial.sigma, trial.chi2, trial.slope) == pytest.approx(
        (tilted.tension.sigma, tilted.chi2, gamma.value), abs=2e-3
    )
    assert trial.slope_error == pytest.approx(gamma.error, rel=0.03)
    assert "of 10% on each deep set would reconcile them" in str(result)
    assert tilted.record.tilt_trial is None

    result.save(tmp_path / "fit.json")
    assert fitkit.FitResult.load(tmp_path / "fit.json").record.tilt_trial == trial


def test_no_tilt_makes_up_for_a_wrong_normalisation():
    first, second = (fitkit.layout(2, cos_theta=COS, relative_error=0.02, name=name) for name in "ab")
    result = fitkit.fit([first, second.scaled(1.5)], profile=False)
    assert not result.record.tilt_trial.reconciles
    assert "No `tilt_error` up to 20%" in str(result)


def test_no_tilt_is_offered_where_none_could_act():
    for data, options in ((["l3c", "deis"], {}), (TELESCOPES, {"systematics": False})):
        record = fitkit.fit(data, profile=False, **options).record
        assert record.sets_disagree
        assert record.tilt_trial is None


def test_l3c_calibrates_itself():
    assert warned(fitkit.fit("l3c"), "l3c calibrates itself: its points shrink sys[l3c]")


def test_the_warning_gives_the_error_of_a_pattern_that_no_shape_reveals():
    """Teeth on a 5% error let the points measure it. Without them it is a normalisation error."""
    plain = fitkit.layout(2, cos_theta=COS, relative_error=0.005)
    teeth = 0.05 + 0.02 * (-1.0) ** np.arange(len(COS))
    result = fitkit.fit(plain.replace(correlated_errors={"sys": teeth}), profile=False)
    honest = fitkit.fit(plain.replace(norm_error=0.05), profile=False)
    (warning,) = (text for text in result.warnings if "calibrates itself" in text)
    said = float(warning.split("the error of the flux is ")[1].split("%")[0]) / 100
    flux = honest.flux_to_quote
    assert said == pytest.approx(np.log(flux.high / flux.flux), rel=0.06)
    assert not warned(honest, "calibrates itself")


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (TELESCOPES, {}),
        (["amanda", "macro"], {}),  # MACRO pins AMANDA's normalisation, as it should
        (["l3c", "macro"], {"quote_energy": 5000}),  # L3+C shrinks its error, but this flux does not rest on that
        ("amanda", {"fix": "A0"}),
        ("deis", {"air": True}),
    ],
)
def test_ordinary_fits_raise_no_alarm(data, options):
    assert not warned(fitkit.fit(data, profile=False, **options), "calibrates itself")
