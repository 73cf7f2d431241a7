"""The bundled fit `world`."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import fitkit
from fitkit.fitting.results.document import FORMAT_VERSION
from tests.support import TESTS, assert_close, ignore_caveats

pytestmark = ignore_caveats

SCRIPT = runpy.run_path(str(TESTS.parent / "datasets" / "make_world.py"))
REMAKE = "the bundled fit is out of date: run python datasets/make_world.py"


@pytest.fixture(scope="module")
def world():
    return fitkit.FitResult.load(TESTS.parent / "datasets" / "world.json")


def test_it_is_what_its_script_gives_today(world):
    """Another processor stops at a slightly other point of the minimum, so the tolerances are in errors."""
    fresh = SCRIPT["fit_world"]()
    old, new = world.to_dict(), fresh.to_dict()
    assert (old["format_version"], set(old)) == (FORMAT_VERSION, set(new)), REMAKE
    assert (world.ndof, list(world.pulls), world.notes) == (fresh.ndof, list(fresh.pulls), fresh.notes), REMAKE
    assert [item.topic for item in world.record.warnings] == [item.topic for item in fresh.record.warnings], REMAKE
    assert world.chi2 == pytest.approx(fresh.chi2, abs=0.05), REMAKE
    assert world.tension.sigma == pytest.approx(fresh.tension.sigma, abs=0.02), REMAKE
    for name, item in fresh.parameters.items():
        saved = world.parameters[name]
        assert (saved.value, saved.error) == pytest.approx((item.value, item.error), abs=0.02 * item.error), REMAKE
    for side in ("flux", "low", "high"):
        assert_close(getattr(world.sea_level_spectrum, side), getattr(fresh.sea_level_spectrum, side), 2e-3)
    for saved, data in zip(world.datasets, fresh.datasets, strict=True):
        assert (saved.credit, saved.assumptions) == (data.credit, data.assumptions), REMAKE
        assert_close(saved.value, data.value, 1e-9)


def test_without_bends_it_is_the_fit_that_a_separate_prototype_gave():
    result = fitkit.fit(SCRIPT["world_data"](), model="transport", air=True, loss_error="standard", profile=False)
    assert (result.chi2, result.ndof) == pytest.approx((296, 266), abs=3)
    energy = [100, 300, 1000, 3000, 10000]
    flux = fitkit.flux(1, depth=0, threshold=energy, differential=True, spectrum=result.spectrum, air=True)
    assert_close(flux, np.array([2.81e-7, 8.47e-9, 1.36e-10, 2.72e-12, 3.49e-14]), 0.01)


def test_its_name_opens_it_but_hides_no_file_of_the_user(world, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fitkit.FitResult.load("world").chi2 == world.chi2
    own = fitkit.fit("amanda", profile=False)
    own.save("world")
    with pytest.raises(fitkit.InputError, match=r"write \./world for yours"):
        fitkit.FitResult.load("world")
    assert fitkit.FitResult.load("./world").chi2 == fitkit.FitResult.load(Path("world")).chi2 == own.chi2


def test_whatever_rests_on_it_says_so(world):
    words = "second-hand points and assumed errors"
    assert words in str(world)
    own = fitkit.layout(2, cos_theta=[0.5, 1], relative_error=0.1, norm_error=0.1)
    assert any(words in text for text in fitkit.fit(own, full=True, priors=world, profile=False).warnings)
    with pytest.warns(fitkit.FitkitWarning, match=words):
        world.predict(depth=2, cos_theta=1)
