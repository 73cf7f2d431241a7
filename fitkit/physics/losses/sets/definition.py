"""What a set of cross sections must provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from fitkit.checks import Array
from fitkit.physics.elements import Element


@dataclass(frozen=True)
class Formula:
    """One smooth part of a cross section, for a muon of total energy E in GeV that loses the fraction v.

    `limits(element, E)` gives the lowest and the highest v. `per_atom_cm2(element, E, v)` gives d sigma/dv,
    and is called only between those limits, with flat arrays of equal length.
    """

    limits: Callable[[Element, Array], tuple[Array, Array]]
    per_atom_cm2: Callable[[Element, Array, Array], Array]


@dataclass(frozen=True)
class CrossSectionSet:
    """The formulae that add up to "bremsstrahlung", "pair" and "photonuclear". All sets share one ionisation."""

    description: str
    radiative: Mapping[str, tuple[Formula, ...]]
