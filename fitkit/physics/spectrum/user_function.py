"""Calling a user's own function of energy and angle, and keeping it as a table."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import FitkitWarning, InputError, RangeError
from fitkit.physics.spectrum.family import SpectrumNodes

# (energy in GeV, cos(theta), and optional arguments) -> cm-2 s-1 sr-1 GeV-1
SpectrumFunction = Callable[..., Array]

_UNIT = "cm-2 s-1 sr-1 GeV-1"
_TABLE_ENERGIES_GEV = np.logspace(0, 9, 91)
_TABLE_COSINES = np.array([0, 0.01, 0.02, 0.03, 0.04, *np.arange(2, 16) / 40, *np.arange(8, 21) / 20])
_FEWEST_ENERGIES = 4


def own_arguments(function: SpectrumFunction) -> dict[str, float]:
    """Return the arguments after the energy and the cosine whose defaults are numbers, with those defaults."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # as for a NumPy ufunc
        return {}
    try:
        taken = signature.bind(None, None).arguments
    except TypeError as error:
        raise InputError(
            f"a spectrum function is called as f(energy_gev, cos_theta), and yours cannot be ({error}): give each "
            "further argument its start value as a default, as in f(energy_gev, cos_theta, a=1.0)"
        ) from None
    return {
        name: checks.single(name, checks.finite(f"the default of {name}", float(argument.default)))
        for name, argument in signature.parameters.items()
        if name not in taken
        and argument.kind is not argument.POSITIONAL_ONLY
        and isinstance(argument.default, Real)
        and not isinstance(argument.default, bool)
    }


def call(function: SpectrumFunction, nodes: SpectrumNodes, arguments: Mapping[str, float]) -> Array:
    """Return the function's fluxes, of the right shape and unit but of any value."""
    # The function gets copies, which it may change.
    energy, cos = (np.array(np.broadcast_to(values, nodes.shape)) for values in (nodes.energy_gev, nodes.cos_theta))
    try:
        # A function that calls fitkit would warn of the ends of our grid, on which no answer rests.
        with warnings.catch_warnings(action="ignore", category=FitkitWarning):
            answer = function(energy, cos, **arguments)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the spectrum function failed on arrays of energies and cosines ({error}): vectorise it, with NumPy's "
            "functions in place of the math module and of if statements"
        ) from error
    values = checks.numbers("the result of the spectrum function", answer, _UNIT)
    if values.shape != nodes.shape:
        raise InputError("a spectrum function must return one flux for each (energy, cos_theta): vectorise it")
    return values


def checked_call(function: SpectrumFunction, nodes: SpectrumNodes, arguments: Mapping[str, float]) -> Array:
    """Return the function's fluxes, which must be finite and not negative."""
    what = f"the spectrum from {nodes.energy_gev.min():g} to {nodes.energy_gev.max():g} GeV"
    return checks.non_negative(what, call(function, nodes, arguments))


def table_nodes(function: SpectrumFunction, arguments: Mapping[str, float]) -> SpectrumNodes:
    """Return a column of energies and a row of cosines, as wide as can be, on which the function is positive."""
    columns = {}
    for cos in _TABLE_COSINES:
        try:
            with np.errstate(all="ignore"):
                values = call(function, SpectrumNodes(_TABLE_ENERGIES_GEV, np.array(cos)), arguments)
        except RangeError:
            continue
        usable = np.isfinite(values) & (values > np.finfo(float).tiny)
        if usable.sum() >= _FEWEST_ENERGIES:
            columns[cos] = usable
    everywhere = np.all(list(columns.values()), axis=0) if columns else np.zeros(1, bool)
    if everywhere.sum() < _FEWEST_ENERGIES:
        raise InputError(
            "the spectrum function cannot be saved as a table, since it is not above zero over a range of energies "
            "and angles: give it as a TabulatedSpectrum"
        )
    return SpectrumNodes(_TABLE_ENERGIES_GEV[everywhere, None], np.array(list(columns)))
