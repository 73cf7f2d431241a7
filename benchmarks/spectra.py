"""The figures of docs/validation.md on the sea-level spectrum: against other calculations, and against surface data."""

import warnings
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


def effective_slope() -> None:
    """Data made at depth from daemonflux, which reaches high enough, fitted with the five parameters."""
    table = fitkit.TabulatedSpectrum(*columns("daemonflux"))
    energy = np.geomspace(500, 1e4, 20)
    for depth in (1.5, 2.5, 3.5):
        cos = np.linspace(0.4, 1, 13)
        data = fitkit.layout(depth, cos_theta=cos, relative_error=0.02, spectrum=table, model="transport")
        for air in (False, True):
            result = fitkit.fit(data, model="transport", air=air)
            gamma, misses = (
                result.parameters["gamma"],
                at_surface(energy, 1, result.spectrum, air) / table(energy, 1) - 1,
            )
            print(
                f"daemonflux at {depth} km w.e., air={air}: gamma = {gamma.value:.3f} +- {gamma.error:.3f}; from 0.5 "
                f"to 10 TeV the fit is within {np.abs(misses).max():.1%}"
            )


def against_mute() -> None:
    slant, cos, mute = columns("mute-rock")
    table = fitkit.TabulatedSpectrum(*columns("daemonflux"))

    def continued(energy_gev: np.ndarray, cos_theta: np.ndarray) -> np.ndarray:
        """As a function, the table is continued past both of its ends without a refusal."""
        return table(energy_gev, cos_theta)

    site = {"threshold": 1, "spectrum": continued, "medium": "standard-rock"}
    for name in ("mum", "proposal"):
        model = fitkit.Transport(cross_sections=name)
        ratio = fitkit.flux(cos, slant_depth=slant, model=model, **site) / mute - 1
        total = fitkit.integrated_flux(3.5, model=model, **site) / 1.448e-8 - 1
        print(
            f"transport ({name}) / MUTE: {ratio[0]:+.1%} at 0.5 km w.e.; {ratio[1:].min():+.1%} to "
            f"{ratio[1:].max():+.1%} from 1 to 14 km w.e.; the total under 3.5 km w.e. {total:+.1%}"
        )


def surface_data() -> None:
    for scatter in (0.0, 0.03):
        data = [fitkit.load(name).replace(scatter=scatter) for name in SURFACE_SETS]
        for air in (False, True):
            result = fitkit.fit(data, air=air)
            print(f"surface sets, scatter {scatter}, air={air}: chi2 {result.chi2:.0f} / {result.ndof}")
            print(f"  {described(result)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the formula is also shown where it fails
    size_of_the_air()
    five_parameters_against("mceq-h3a")
    five_parameters_against("daemonflux")
    effective_slope()
    against_mute()
    surface_data()
