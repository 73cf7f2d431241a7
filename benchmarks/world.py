"""The bundled fit `world` beside two calculations of the sea-level spectrum: python benchmarks/world.py"""

import warnings
from pathlib import Path

import numpy as np

import fitkit

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
ENERGIES_GEV = np.array([300, 1e3, 3e3, 1e4])


def calculation(name: str) -> fitkit.TabulatedSpectrum:
    return fitkit.TabulatedSpectrum(*np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1, unpack=True))


def print_row(title: str, cells: list[str]) -> None:
    print(f"| {' | '.join([title, *cells])} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    world = fitkit.FitResult.load("world")
    print(f"chi2 / ndof = {world.chi2:.1f} / {world.ndof}, and the tension is {world.tension.sigma:.1f} sigma")
    print_row("GeV", [f"{energy:g}" for energy in ENERGIES_GEV])
    for cos_theta in (1.0, 0.2):
        fitted = world.predict(cos_theta, depth=0, threshold=ENERGIES_GEV, differential=True)
        errors = np.log(fitted.flux_high / fitted.flux_low) / 2
        cells = [f"{flux:.2e} ± {error:.1%}" for flux, error in zip(fitted.flux, errors, strict=True)]
        print_row(f"`world` at cos θ = {cos_theta:g}", cells)
        for name in ("daemonflux", "mceq-h3a"):
            ratios = calculation(name)(ENERGIES_GEV, cos_theta) / fitted.flux
            print_row(f"{name} over it", [f"{ratio:.2f}" for ratio in ratios])
