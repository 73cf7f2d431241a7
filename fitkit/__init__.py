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
    "fitting.cost": ("FluxCost",),
    "fitting.crosscheck": ("Crosscheck", "crosscheck"),
    "fitting.fit": ("fit",),
    "fitting.layouts": ("layout", "sample_spectrum"),
    "fitting.result": ("FitResult",),
    "fitting.toys": ("asimov", "forecast", "toy_study", "toys"),
    "fitting.variations": ("Variation",),
    "models.analytic": ("Analytic",),
    "models.correction": ("Correction",),
    "models.correction_fit": ("fit_correction",),
    "models.fluxes": ("flux", "flux_table", "integrated_flux"),
    "models.table": ("Table",),
    "models.transport": ("Transport",),
    "paper.reproduction": ("Reproduction", "reproduce"),
    "physics.media": ("Medium",),
    "physics.spectrum": ("SPECTRA", "Spectrum"),
    "physics.tabulated_spectrum": ("TabulatedSpectrum",),
    "propagation.beam": ("propagate",),
    "propagation.survival": ("survival",),
    "propagation.survival_table": ("SurvivalTable",),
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
