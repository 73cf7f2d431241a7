"""A new kind of nuisance takes one file and one registration, as docs/code.md says."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import fitkit

EXAMPLES = Path(__file__).with_name("extensions")


def test_it_works_in_fits_costs_toys_budgets_and_saved_results(tmp_path):
    package = shutil.copytree(Path(fitkit.__file__).parent, tmp_path / "fitkit")
    modifiers = package / "fitting" / "problem" / "modifiers"
    shutil.copy(EXAMPLES / "angular_acceptance.py", modifiers)
    registry = (modifiers / "__init__.py").read_text()
    registry = registry.replace("\nfrom ", "\nfrom .angular_acceptance import AngularAcceptance\nfrom ", 1)
    registry = registry.replace("    LabelledErrors,\n", "    AngularAcceptance,\n    LabelledErrors,\n")
    (modifiers / "__init__.py").write_text(registry)

    command = [sys.executable, EXAMPLES / "use_acceptance.py"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
