"""The flux for which a simulation's rates were made, and a reference flux that is like any real one.

A muon that comes at some rate under the generator's flux comes at that rate times f / f_generator under the flux f.
Generators may be far from nature, so each muon is first taken to the reference. What then remains, f / f_reference,
is smooth enough for coarse cells. A sea-level spectrum is its own reference.
"""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fitkit import checks
from fitkit.checks import Array, Mask
from fitkit.data.kinds.counts import places_at
from fitkit.data.kinds.quadrature import nodes_of
from fitkit.data.kinds.sight_lines import COS_OFFSET, slant_from
from fitkit.data.layout import Site
from fitkit.errors import FitkitWarning, InputError, RangeError
from fitkit.models.folding.grid import SplineBasis
from fitkit.models.transport.model import Transport
from fitkit.models.validity import outside, require_tabulated
from fitkit.physics import bundles
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.physics.spectrum.registry import get_spectrum

# Of the energy in GeV, the zenith cosine and the vertical depth in km w.e. It is in cm-2 s-1 sr-1 GeV-1.
Flux = Callable[[Array, Array, Array], Array]

_TAIL_SLOPE = 2.7  # of the flux above an energy, past the end of `transport`
_NO_FLUX = 1e-200
_FILE_ROUNDING = 1e-4  # relative: a muon at the generator's limit may be written as just past it
_CONTINUED_SHARE = 0.01  # of the rate, that may come from beyond either end of a tabulated spectrum
_TABLE_STEPS = (0.5, 0.1, 0.1)  # in the three coordinates of a table; a cubic is then right to about 1e-4
_REFINEMENT = 6


class Carried:
    """A sea-level spectrum, carried down to a site by `transport`.

    Past the model's range it is continued roughly. No fit uses the cells that lie there: they only let it say how
    much of a bin it lacks.
    """

    def __init__(self, spectrum: SeaLevelSpectrum, site: Site) -> None:
        self.spectrum, self.site, self._model = spectrum, site, Transport()
        self._place = places_at(site, np.ones(1))
        self.energy_limits_gev = self._model.threshold_limits(site.medium)

    def __call__(self, energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> Array:
        energy, cos, depth = np.broadcast_arrays(energy_gev, cos_theta, depth_kmwe)
        return self.at(self._nodes(energy.ravel(), cos.ravel(), depth.ravel())).reshape(energy.shape)

    def at(self, nodes: Nodes) -> Array:
        """Return the flux at nodes, which may be differential or not."""
        nearest = self._nearest(nodes)
        tail = np.minimum(nearest.energy_gev / nodes.energy_gev, 1) ** (_TAIL_SLOPE + nodes.differential)
        return tail * self._model.prepare(nearest).flux(self.spectrum)

    def reaches(self, energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> Mask:
        """Return where the flux is not continued."""
        nodes = self._nodes(energy_gev, cos_theta, depth_kmwe)
        nearest = self._nearest(nodes)
        return (nearest.slant_depth_kmwe == nodes.slant_depth_kmwe) & (nearest.energy_gev >= energy_gev)

    def require_covered(self, nodes: Nodes, weights: Array) -> None:
        """Refuse a tabulated spectrum that lacks the energies on which this sum over nodes rests."""
        if self.spectrum.energy_range_gev == (0, np.inf):
            return
        total = self._model.prepare(self._nearest(nodes), sparse.csr_array(weights[None]))
        low_gev = total.energy_quantile(self.spectrum, _CONTINUED_SHARE)
        high_gev = total.energy_quantile(self.spectrum, 1 - _CONTINUED_SHARE)
        try:
            require_tabulated(self.spectrum, low_gev, high_gev)
        except RangeError as error:
            raise RangeError(f"the `generator` ends too early: {error}") from None

    def _nodes(self, energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> Nodes:
        slant_kmwe = slant_from(self._place, depth_kmwe, cos_theta)
        return nodes_of(self._place, cos_theta, slant_kmwe, energy_gev, differential=True)

    def _nearest(self, nodes: Nodes) -> Nodes:
        nodes = replace(nodes, energy_gev=np.clip(nodes.energy_gev, *self.energy_limits_gev))
        slant_kmwe = np.clip(nodes.slant_depth_kmwe, *self._model.depth_limits(nodes, fitting=False))
        return replace(nodes, slant_depth_kmwe=slant_kmwe)


class Tabulated:
    """A smooth flux, computed at a few thousand points, for millions of muons between the extremes that are given.

    Cubic splines carry its logarithm to a finer grid, on which it is interpolated linearly.
    """

    def __init__(self, flux: Flux, energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> None:
        extremes = (np.array([values.min(), values.max()]) for values in (energy_gev, cos_theta, depth_kmwe))
        grids = []
        for ends, step in zip(_coordinates(*extremes), _TABLE_STEPS, strict=True):
            width = max(float(np.ptp(ends)), 1e-6)
            grids.append(np.linspace(ends.min(), ends.min() + width, max(4, 2 + int(width / step))))
        log_energy, angle, log_depth = np.ix_(*grids)
        cos = np.clip((1 + COS_OFFSET) / np.cosh(angle) - COS_OFFSET, 0, 1)
        table = np.log(np.maximum(flux(np.exp(log_energy), cos, np.exp(log_depth)), _NO_FLUX))
        self._grids = []
        for grid in grids:
            fine = np.linspace(grid[0], grid[-1], _REFINEMENT * len(grid))
            table = np.tensordot(table, SplineBasis(grid).interpolate(np.eye(len(grid)), fine), (0, 0))
            self._grids.append(fine)
        self._table = table

    def __call__(self, energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> Array:
        from scipy.ndimage import map_coordinates

        places = []
        for values, grid in zip(_coordinates(energy_gev, cos_theta, depth_kmwe), self._grids, strict=True):
            places.append((values - grid[0]) / (grid[1] - grid[0]))
        return np.exp(map_coordinates(self._table, np.broadcast_arrays(*places), order=1, mode="nearest"))


def _coordinates(energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> tuple[Array, Array, Array]:
    """The second is the zenith angle near the vertical, and the logarithm of the slant depth far from it."""
    return np.log(energy_gev), np.arccosh((1 + COS_OFFSET) / (cos_theta + COS_OFFSET)), np.log(depth_kmwe)


class Generator(NamedTuple):
    """The flux behind the rates of some muons.

    Attributes
    ----------
    flux
        It is zero where the generator makes no muon, and `limits` says where that is. None stands for the reference.
    tune
        The tune of MUPAGE, if it is one.
    """

    name: str
    reference: Carried
    flux: Flux | None
    limits: str
    tune: str | None = None


def get_generator(given: Any, site: Site, energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> Generator:
    """Return what the option `generator` names, ready for these muons. None gives that of weights in m2 sr GeV."""
    typical = Carried(SPECTRA["kbs"], site)
    if given is None:
        return Generator("weights", typical, _one_per_m2, "")
    if isinstance(given, str) and given in bundles.TUNES:
        low, high = bundles.DEPTH_RANGE_KMWE
        limits = (
            "MUPAGE's formulae hold above 1 GeV (its files have a few slower muons), up to 85 degrees, and from "
            f"{low:g} to {high:g} km w.e."
        )
        return Generator(given, typical, _mupage(given, energy_gev, cos_theta, depth_kmwe), limits, given)
    if _takes_depth(given):
        return Generator("your function", typical, _checked(given), "it must be finite and above zero")
    carried = Carried(get_spectrum(given), site)
    name = given if isinstance(given, str) else "your sea-level spectrum"
    limits = "the spectrum must be above zero, and the muon within the energies and slant depths of the transport model"
    return Generator(f"{name}, carried down by transport", carried, None, limits)


def _one_per_m2(energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> Array:
    """A weight is the rate under a flux of 1 m-2 s-1 sr-1 GeV-1."""
    return np.full(len(energy_gev), 1e-4)


def within_mupage(energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> tuple[Array, Array, Array]:
    """Return the nearest places at which MUPAGE's formulae hold."""
    return (
        np.maximum(energy_gev, bundles.LOWEST_ENERGY_GEV),
        np.maximum(cos_theta, bundles.LOWEST_COS),
        np.clip(depth_kmwe, *bundles.DEPTH_RANGE_KMWE),
    )


def _mupage(tune: str, *muons: Array) -> Flux:
    def all_muons(energy_gev: Array, cos_theta: Array, depth_kmwe: Array) -> Array:
        singles, in_bundles = bundles.muon_flux(tune, energy_gev, cos_theta, depth_kmwe)
        return singles + in_bundles

    extremes = (np.array([values.min(), values.max()]) for values in muons)
    table = Tabulated(all_muons, *within_mupage(*extremes))

    def flux(*place: Array) -> Array:
        found = table(*place)
        for values, nearest in zip(place, within_mupage(*place), strict=True):
            found[outside(values, nearest * (1 - _FILE_ROUNDING), nearest * (1 + _FILE_ROUNDING))] = 0
        return found

    return flux


def is_carried(given: Any) -> bool:
    """Whether the option `generator` is a sea-level spectrum, whose flux at depth rests on the medium and surface."""
    is_tune = isinstance(given, str) and given in bundles.TUNES
    return not (given is None or is_tune or _takes_depth(given))


def _takes_depth(given: Any) -> bool:
    """A sea-level spectrum is a function of two arguments, and any further one is a parameter with a default."""
    if isinstance(given, SeaLevelSpectrum) or not callable(given):
        return False
    try:
        parameters = list(inspect.signature(given).parameters.values())
    except (TypeError, ValueError):  # as for a NumPy ufunc
        return True
    if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters[:3]):
        return True
    if len(parameters) < 3 or parameters[2].kind is parameters[2].VAR_KEYWORD:
        return False
    return parameters[2].default is parameters[2].empty or parameters[2].name.startswith("depth")


def _checked(function: Flux) -> Flux:
    def flux(*place: Array) -> Array:
        try:
            # The function gets copies, which it may change. If it calls fitkit, the fit repeats any warning.
            with warnings.catch_warnings(action="ignore", category=FitkitWarning):
                answer = function(*(np.array(values) for values in place))
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the `generator` failed as f(energy_gev, cos_theta, depth_kmwe) on arrays ({error}): vectorise it, "
                "with NumPy's functions in place of the math module and of if statements"
            ) from error
        values = checks.numbers("the result of the `generator`", answer, "cm**-2*s**-1*sr**-1*GeV**-1")
        if values.shape not in ((), place[0].shape):
            raise InputError("the `generator` must return one flux for each muon: vectorise it")
        return np.broadcast_to(values, place[0].shape)

    return flux
