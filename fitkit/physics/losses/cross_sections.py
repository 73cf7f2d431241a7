"""Differential cross sections per gram, for a muon of total energy E that loses the fraction v of it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.physics.elements import Element
from fitkit.physics.losses import ionisation
from fitkit.physics.losses.sets import CROSS_SECTION_SETS, DEFAULT_CROSS_SECTIONS
from fitkit.physics.losses.sets.definition import Formula
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.particle_constants import AVOGADRO_PER_MOL

PROCESSES = ("ionisation", "bremsstrahlung", "pair", "photonuclear")
LOWEST_ENERGY_GEV = 1.0

_BLOCK = 8192  # long expressions run faster on arrays that fit in the processor's cache

# The lowest v, the highest v, and d sigma/dv(E, v) in cm2/g between them.
CrossSectionTerm = tuple[Array, Array, Callable[[Array, Array], Array]]


def cross_section(
    process: str,
    medium: str | Medium,
    energy_gev: ArrayLike,
    v: ArrayLike,
    cross_sections: str = DEFAULT_CROSS_SECTIONS,
) -> Array:
    """Return d sigma/dv in cm2/g, zero outside the limits of v. "ionisation" means knock-on electrons."""
    energy, fraction = checks.paired(energy_gev=muon_energy(energy_gev), v=checks.finite("v", v))
    total = np.zeros(energy.shape)
    for term in terms(process, get_medium(medium), energy, cross_sections, merged=True):
        total += evaluate(term, energy, fraction)
    return total


def v_limits(
    process: str, medium: str | Medium, energy_gev: ArrayLike, cross_sections: str = DEFAULT_CROSS_SECTIONS
) -> tuple[Array, Array]:
    """Return the lowest and highest v on any element of the medium. Bremsstrahlung starts at zero."""
    lows, highs, _ = zip(*terms(process, get_medium(medium), muon_energy(energy_gev), cross_sections), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def terms(
    process: str, medium: Medium, energy_gev: Array, cross_sections: str, merged: bool = False
) -> list[CrossSectionTerm]:
    """Split a cross section into one term for each formula and each kind of target, since their limits differ.

    With `merged`, a formula that is quicker for all targets at once gives one term, which has kinks at their limits.
    """
    checks.one_of("process", process, PROCESSES)
    if process == "ionisation":
        return [(*ionisation.knock_on_limits(medium, energy_gev), partial(_knock_on, medium))]
    atoms_mol_g = medium.atoms_mol_g
    found: list[CrossSectionTerm] = []
    for formula in CROSS_SECTION_SETS[cross_sections].radiative[process]:
        lows, highs = zip(*(formula.limits(element, energy_gev) for element in atoms_mol_g), strict=True)
        if merged and formula.on_each_cm2 is not None:
            found.append((np.min(lows, axis=0), np.max(highs, axis=0), partial(_all_per_gram, formula, atoms_mol_g)))
            continue
        for low, high, (element, moles) in zip(lows, highs, atoms_mol_g.items(), strict=True):
            found.append((low, high, partial(_per_gram, formula, element, moles)))
    return found


def evaluate(term: CrossSectionTerm, energy_gev: Array, v: Array) -> Array:
    """Return one term in the shape of `v`, zero outside its limits."""
    low, high, formula = term
    inside = (v >= low) & (v > 0) & (v < high)
    energies, fractions = np.broadcast_to(energy_gev, v.shape)[inside], v[inside]
    values = np.empty(fractions.size)
    for start in range(0, fractions.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        values[block] = formula(energies[block], fractions[block])
    result = np.zeros(v.shape)
    result[inside] = values
    return result


def muon_energy(energy_gev: ArrayLike) -> Array:
    """Return energies as floats, refusing those too low for these formulae."""
    energy = checks.positive("the muon energy", energy_gev, "GeV")
    if (energy < LOWEST_ENERGY_GEV * (1 - 1e-9)).any():
        raise RangeError(f"the cross sections hold from {LOWEST_ENERGY_GEV:g} GeV up, not at {energy.min():g}")
    return energy


def _knock_on(medium: Medium, energy_gev: Array, v: Array) -> Array:
    return ionisation.knock_on(medium, energy_gev, v) * (1 + ionisation.radiative_correction(energy_gev, v))


def _per_gram(formula: Formula, element: Element, moles: float, energy_gev: Array, v: Array) -> Array:
    return AVOGADRO_PER_MOL * moles * formula.per_atom_cm2(element, energy_gev, v)


def _all_per_gram(formula: Formula, atoms_mol_g: dict[Element, float], energy_gev: Array, v: Array) -> Array:
    assert formula.on_each_cm2 is not None
    per_atom_cm2 = formula.on_each_cm2(list(atoms_mol_g), energy_gev, v)
    total = np.zeros(len(v))
    for values, (element, moles) in zip(per_atom_cm2, atoms_mol_g.items(), strict=True):
        low, high = formula.limits(element, energy_gev)
        total += np.where((v >= low) & (v < high), AVOGADRO_PER_MOL * moles * values, 0)
    return total
