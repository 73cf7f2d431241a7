"""The figures of docs/validation.md on the sea-level spectrum: against other calculations, and against surface data."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fitkit

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
SURFACE_SETS = ("l3c-full", "deis", "mutron", "kiel-desy")
ENERGIES_GEV = np.array([260, 1e3, 3e3, 1e4])


def columns(name: str) -> np.ndarray:
    return np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)


def at_surface(energy_gev: np.ndarray, cos_theta: np.ndarray | float, spectrum: object, air: bool) -> np.ndarray:
    model = fitkit.Analytic(air=air)
    return fitkit.flux(cos_theta, depth=0, threshold=energy_gev, differential=True, spectrum=spectrum, model=model)


def described(result: fitkit.FitResult) -> str:
    return ", ".join(
        f"{name} = {item.value:.4g} +- {item.error or np.nan:.2g}" for name, item in result.parameters.items()
    )


def size_of_the_air() -> None:
    energy = np.array([20, 100, 1e3, 1e4])
    for cos in (1, 0.2, 0.02):
        made = fitkit.formulae.sea_level_flux(energy, cos, cosine="geometric")
        left = at_surface(energy, cos, "kbs", True) / made
        print(f"the air leaves, at cos = {cos} and {energy} GeV: {np.round(left, 3)}")


def five_parameters_against(name: str) -> None:
    energy, cos, flux = columns(name)
    table = fitkit.TabulatedSpectrum(energy, cos, flux)
    data = fitkit.sample_spectrum(table, np.unique(energy), np.unique(cos), relative_error=0.03)
    for air in (False, True):
        result = fitkit.fit(data, air=air)
        misses = at_surface(energy, cos, result.spectrum, air) / flux - 1
        rms, largest = np.sqrt(np.mean(misses**2)), np.abs(misses).max()
        print(f"{name}, air={air}: rms {rms:.1%}, largest {largest:.1%}; {described(result)}")
        for cos_theta in (1.0, 0.3):
            ratio = table(ENERGIES_GEV, cos_theta) / at_surface(ENERGIES_GEV, cos_theta, "kbs", air)
            print(f"  over kbs at cos = {cos_theta} and {ENERGIES_GEV} GeV: {np.round(ratio, 2)}")


def continued(name: str) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """As a function, a table is continued past both of its ends without a refusal."""
    table = fitkit.TabulatedSpectrum(*columns(name))
    return lambda energy_gev, cos_theta: table(energy_gev, cos_theta)


def effective_slope(name: str) -> None:
    """One spectrum, seen from three depths and at the surface, and fitted with the five parameters and no air."""
    truth, cos, energy = continued(name), np.linspace(0.4, 1, 13), np.geomspace(500, 1e4, 20)
    views = {
        f"{depth} km w.e.": fitkit.layout(depth, cos_theta=cos, relative_error=0.02, spectrum=truth, model="transport")
        for depth in (1.5, 2.5, 3.5)
    }
    views["the surface, 1.5 to 15 TeV"] = fitkit.sample_spectrum(truth, np.geomspace(1500, 15e3, 6), cos[::4], 0.02)
    for view, data in views.items():
        result = fitkit.fit(data, model="transport")
        gamma, misses = result.parameters["gamma"], at_surface(energy, 1, result.spectrum, False) / truth(energy, 1) - 1
        print(
            f"{name} from {view}: gamma = {gamma.value:.3f} +- {gamma.error:.3f}; from 0.5 to 10 TeV the fit is "
            f"within {np.abs(misses).max():.1%}"
        )


def against_mute() -> None:
    slant, cos, mute = columns("mute-rock")
    is_compared = (slant >= 1) & (slant <= 7)
    for name in ("analytic", "transport"):
        own = fitkit.flux(
            cos[is_compared], slant_depth=slant[is_compared], threshold=1, medium="standard-rock", model=name
        )
        ratio = own / mute[is_compared] - 1
        print(f"{name} with kbs / MUTE, 1 to 7 km w.e.: {ratio.min():+.1%} to {ratio.max():+.1%}")

    site = {"threshold": 1, "spectrum": continued("daemonflux"), "medium": "standard-rock"}
    for name in ("mum", "proposal"):
        model = fitkit.Transport(cross_sections=name)
        ratio = fitkit.flux(cos, slant_depth=slant, model=model, **site) / mute - 1
        total = fitkit.integrated_flux(3.5, model=model, **site) / 1.448e-8 - 1
        print(f"transport ({name}) / MUTE: the total under 3.5 km w.e. {total:+.1%}")
        for low, high in ((0.5, 0.5), (1, 7), (7.5, 14)):
            part = ratio[(slant >= low) & (slant <= high)]
            print(f"  {low} to {high} km w.e.: {part.min():+.1%} to {part.max():+.1%}")


def surface_data() -> None:
    for scatter in (0.0, 0.03):
        data = [fitkit.load(name).replace(scatter=scatter) for name in SURFACE_SETS]
        for air in (False, True):
            result = fitkit.fit(data, air=air)
            print(f"surface sets, scatter {scatter}, air={air}: chi2 {result.chi2:.1f} / {result.ndof}")
            print(f"  {described(result)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the formula is also shown where it fails
    size_of_the_air()
    five_parameters_against("mceq-h3a")
    five_parameters_against("daemonflux")
    effective_slope("mceq-h3a")
    effective_slope("daemonflux")
    against_mute()
    surface_data()
