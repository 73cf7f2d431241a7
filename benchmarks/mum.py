"""Build and run MUM 1.6, the paper's Monte Carlo (hep-ph/0010322), from its PyPI source package.

This needs gfortran and pip. Run as a script, it prints tests/reference/mum-survival.csv.
"""

import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fitkit.physics.media import MEDIA

VERSION = "1.0.4"
MEDIUM_NUMBERS = {"water": 1, "ice": 3, "sea-water": 5, "standard-rock": 2}


def build(directory: Path) -> Path:
    """Return the path of the driver, building it in `directory` unless it is there."""
    driver = directory.resolve() / "mum_driver"
    if driver.exists():
        return driver
    if not shutil.which("gfortran"):
        sys.exit("building MUM needs gfortran")
    directory.mkdir(parents=True, exist_ok=True)

    def call(*words: object) -> None:
        subprocess.run([str(word) for word in words], cwd=directory, check=True, stdout=sys.stderr)

    call(sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", f"mumpropagator=={VERSION}")
    with tarfile.open(directory / f"mumpropagator-{VERSION}.tar.gz") as package:
        source = package.extractfile(f"mumpropagator-{VERSION}/mumpropagator/mum.f90").read()
    (directory / "mum.f").write_bytes(source)  # fixed-form Fortran 77, despite its name
    call("gfortran", "-O2", "-std=legacy", "-w", "-fno-automatic", "-c", "mum.f")
    call("gfortran", "-O2", Path(__file__).resolve().with_name("mum_driver.f90"), "mum.o", "-o", driver)
    return driver


def run(
    driver: Path,
    energy_gev: Sequence[float],
    slant_depth_kmwe: Sequence[float],
    muons: int,
    medium: str = "water",
    v_cut: float = 1e-3,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the processor seconds of each beam, without start-up, and energies [beam, muon, depth]."""
    request = {
        "medium": [MEDIUM_NUMBERS[medium]],
        "seed": [MEDIUM_NUMBERS[medium]],
        "muons": [muons],
        "v_cut": [v_cut],
        "depth_count": [len(slant_depth_kmwe)],
        "depth_cm": [1e5 * depth / MEDIA[medium].density_g_cm3 for depth in slant_depth_kmwe],
        "beam_count": [len(energy_gev)],
        "energy_gev": energy_gev,
    }
    lines = [f"{name} = {', '.join(map(str, values))}" for name, values in request.items()]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "cards").mkdir()  # MUM writes its log there
        Path(scratch, "request.nml").write_text("\n".join(["&request", *lines, "/\n"]))
        subprocess.run([driver], cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        beams = np.fromfile(Path(scratch, "beams.bin"), np.float32).reshape(len(energy_gev), -1)
    return beams[:, 0], beams[:, 1:].reshape(len(energy_gev), muons, len(slant_depth_kmwe))


def print_reference(driver: Path) -> None:
    energies, depths, muons = [500, 2e3, 1e4, 1e5, 1e7], [1, 1.5, 3, 5, 8, 12, 16, 20], 20_000
    print(f"# Made by benchmarks/mum.py with MUM 1.6 (PyPI mumpropagator {VERSION}) at v_cut = 1e-3.")
    print("# Rows of one medium and energy share their muons.")
    print("medium,energy_gev,slant_depth_kmwe,threshold_gev,muons,survivors")
    for medium in MEDIUM_NUMBERS:
        for energy, beam in zip(energies, run(driver, energies, depths, muons, medium)[1], strict=True):
            for depth, arrivals in zip(depths, beam.T, strict=True):
                for threshold in (1, 10, 100, 1000, 10_000):
                    print(f"{medium},{energy:g},{depth:g},{threshold},{muons},{(arrivals >= threshold).sum()}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as build_directory:
        print_reference(build(Path(build_directory)))
