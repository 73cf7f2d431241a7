"""A new family of spectra, and a new set of cross sections, each take one new file and one registration."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import fitkit

EXAMPLES = Path(__file__).with_name("extensions")


def register(registry, import_line, old, new):
    text = registry.read_text()
    assert text.count(old) == 1
    registry.write_text(text.replace("\nfrom fitkit", f"\n{import_line}\nfrom fitkit", 1).replace(old, new))


def test_one_file_and_one_registration(tmp_path):
    package = Path(shutil.copytree(Path(fitkit.__file__).parent, tmp_path / "fitkit"))
    if not (package / "data" / "bundled").exists():  # in a checkout the bundled data lie beside the package
        shutil.copytree(Path(fitkit.__file__).parents[1] / "datasets", tmp_path / "datasets")
    spectra, sets = package / "physics" / "spectrum", package / "physics" / "losses" / "sets"

    shutil.copy(EXAMPLES / "power_law.py", spectra)
    register(
        spectra / "registry.py",
        "from fitkit.physics.spectrum.power_law import PowerLaw",
        "= (Spectrum, ",
        "= (PowerLaw, Spectrum, ",
    )
    shutil.copy(EXAMPLES / "more_pairs.py", sets)
    register(
        sets / "__init__.py",
        "from fitkit.physics.losses.sets.more_pairs import MORE_PAIRS",
        '"mum": MUM',
        '"mum": MUM, "more-pairs": MORE_PAIRS',
    )

    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, EXAMPLES / "use.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
