"""Use both examples in every way, in a copy of fitkit in which they are registered."""

import contextlib
import io
import json
import warnings
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import fitkit
from fitkit.cli.main import main

warnings.simplefilter("ignore", fitkit.FitkitWarning)
assert Path(fitkit.__file__).is_relative_to(Path.cwd())


def command(words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*words.split(), "--json"]) == 0
    return json.loads(out.getvalue())


def truth(energy_gev, cos_theta):
    return 1.3e-10 * (energy_gev / 1e3) ** -3.5 / cos_theta


data = fitkit.layout(2, cos_theta=np.linspace(0.4, 1, 7), relative_error=0.02, spectrum=truth, model="transport")
options = {"model": "transport", "spectrum": "power-law"}
result = fitkit.fit(data, **options)
assert_allclose(list(result.values.values()), [1.3e-10, 3.5], rtol=1e-4)
assert {parameter.status for parameter in result.parameters.values()} == {"measured"}
result.save("fit.json")
opened = fitkit.FitResult.load("fit.json")
assert (opened.spectrum, repr(opened)) == (result.spectrum, repr(result))
assert "index" in str(fitkit.toy_study(data, 3, seed=1, workers=1, progress=False, **options))
assert "index" in command("fit amanda --model transport --air --spectrum power-law")["parameters"]

new_set, scaled = fitkit.Transport(cross_sections="more-pairs"), fitkit.Transport({"pair": 1.1})
assert_allclose(fitkit.flux(depth=5, model=new_set), fitkit.flux(depth=5, model=scaled), rtol=1e-9)
assert "more-pairs" in json.dumps(fitkit.crosscheck(data, **options).to_dict())
command("survival --energy 1e4 --slant-depth 6 --threshold 10 --muons 5000 --cross-sections more-pairs --out t.npz")
table = fitkit.SurvivalTable.load("t.npz")
assert table.cross_sections == "more-pairs"
assert_allclose(table.counts, fitkit.survival(1e4, 6, 10, 5000, loss_scales={"pair": 1.1}).counts, atol=2)
