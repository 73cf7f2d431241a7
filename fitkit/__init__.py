"""Fit the sea-level muon spectrum to fluxes measured deep in water, ice or rock.

The public surface is the names in `__all__`, and those in `fitkit.formulae`. Other modules are internal.
Each name loads on first use, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import Any

from fitkit.version import __version__ as __version__

_HOMES = {
    "data.dataset": ("Dataset",),
    "data.loading": ("load",),
    "errors": ("FitkitWarning", "InputError", "RangeError"),
    "api.cost": ("FluxCost",),
    "api.crosscheck": ("Crosscheck", "crosscheck"),
    "api.fit": ("fit",),
    "studies.layouts": ("layout", "sample_spectrum"),
    "api.result": ("FitResult",),
    "studies.toys": ("asimov", "forecast", "toy_study", "toys"),
    "studies.variations": ("Variation",),
    "models.analytic.model": ("Analytic",),
    "models.analytic.correction": ("Correction",),
    "models.analytic.correction_fit": ("fit_correction",),
    "observables.fluxes": ("flux", "flux_table", "integrated_flux"),
    "models.table.model": ("Table",),
    "models.transport.model": ("Transport",),
    "paper.reproduction": ("Reproduction", "reproduce"),
    "physics.media": ("Medium",),
    "physics.spectrum.five_parameter": ("SPECTRA", "Spectrum"),
    "physics.spectrum.tabulated": ("TabulatedSpectrum",),
    "propagation.monte_carlo.beam": ("propagate",),
    "propagation.monte_carlo.survival": ("survival",),
    "propagation.monte_carlo.survival_table": ("SurvivalTable",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted([*_HOME_OF, "formulae"])


def __getattr__(name: str) -> Any:
    if name == "formulae":
        return import_module("fitkit.formulae")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'fitkit' has no attribute {name!r}")
    return getattr(import_module(f"fitkit.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
