"""A new kind of data takes one file and one registration, as docs/code.md says. This adds one to a copy of fitkit."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from support import KBS, assert_close, ignore_caveats

import fitkit

NEW_FILE = '''"""The rate through a vertical wall, from both sides."""

from dataclasses import replace

import numpy as np

from fitkit.data.kinds.quadrature import Quadrature, above_energies
from fitkit.data.kinds.sight_lines import over_bands
from fitkit.data.kinds.total import TOTAL


def _quadrature(layout):
    rows = np.arange(len(layout))
    lines = over_bands(layout, rows, np.zeros(len(rows)), np.ones(len(rows)))
    lines = lines._replace(weight=lines.weight * 2 / np.pi * np.sqrt(1 - lines.cos_theta**2))
    return Quadrature(*above_energies(layout, lines, rows, layout.energy_gev))


WALL = replace(TOTAL, name="wall", quadrature=_quadrature, uses=())
'''
SCRIPT = """
import fitkit
from fitkit.cli.main import main

main(["fit", "wall.csv", "--kind", "wall", "--fix", "B0,E_pi,E_K", "--json"])
plan = fitkit.layout([2, 3], kind="wall", relative_error=0.1)
fitkit.fit(plan, fix=["B0", "E_pi", "E_K"]).save("fit.json")
assert fitkit.FitResult.load("fit.json").refit().datasets[0].kind == "wall"
"""


@ignore_caveats
def test_a_new_kind_is_read_fitted_planned_and_saved(tmp_path):
    kinds = shutil.copytree(Path(fitkit.__file__).parent, tmp_path / "fitkit") / "data" / "kinds"
    (kinds / "wall.py").write_text(NEW_FILE)
    registry = (kinds / "__init__.py").read_text().replace("in (ANGULAR,", "in (WALL, ANGULAR,")
    (kinds / "__init__.py").write_text(registry.replace("\n\n__all__", "\nfrom .wall import WALL\n\n__all__"))

    depth, zenith = np.array([1.5, 2, 3]), np.radians(np.arange(0.05, 79, 0.1))[:, None]
    flux = fitkit.flux(np.cos(zenith), depth=depth, spectrum=KBS.replace(gamma=2.75))
    rate = 4 * np.radians(0.1) * (flux * np.sin(zenith) ** 2).sum(axis=0)
    pd.DataFrame({"depth": depth, "total_flux": rate, "error": 0.01 * rate}).to_csv(tmp_path / "wall.csv", index=False)
    run = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert run.stdout, run.stderr
    assert_close(json.loads(run.stdout)["parameters"]["gamma"]["value"], 2.75, 1e-3)
