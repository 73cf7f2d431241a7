"""Run outside the checkout: the installed package has one top-level module, and all its bundled files."""

import json
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path

installed = {path.parts[0] for path in files("muon-fitkit") or ()}
modules = {name for name in installed if name != ".." and not name.endswith(".dist-info")}
if modules != {"fitkit"}:
    sys.exit(f"the distribution installs {sorted(modules)}")

for line, key in (
    ("fit baikal amanda antares", "valid"),
    ("fit baikal deis --model table --air --scatter 3%", "valid"),
    ("flux --integrate --depth 2 --medium standard-rock", "points"),
):
    run = subprocess.run(
        [Path(sys.executable).with_name("fitkit"), *line.split(), "--json"], capture_output=True, text=True
    )
    if run.returncode or not json.loads(run.stdout)[key]:
        sys.exit(f"`fitkit {line}` failed:\n{run.stderr}")
    print(f"fitkit {line}: ok")
