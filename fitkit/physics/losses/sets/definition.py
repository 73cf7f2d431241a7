"""What a set of cross sections must provide."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fitkit.checks import Array
from fitkit.physics.elements import Element


@dataclass(frozen=True)
class Formula:
    """One smooth part of a cross section, for a muon of total energy E in GeV that loses the fraction v.

    `limits(element, E)` gives the lowest and the highest v. `per_atom_cm2(element, E, v)` gives d sigma/dv,
    and is called only between those limits, with flat arrays of equal length.

    A costly formula may also offer `on_each_cm2(elements, E, v)`, which gives the same as [element, point] in less
    time. It is called wherever v is within the limits of any of the elements.
    """

    limits: Callable[[Element, Array], tuple[Array, Array]]
    per_atom_cm2: Callable[[Element, Array, Array], Array]
    on_each_cm2: Callable[[Sequence[Element], Array, Array], Array] | None = None


@dataclass(frozen=True)
class CrossSectionSet:
    """The formulae that add up to "bremsstrahlung", "pair" and "photonuclear". All sets share one ionisation."""

    description: str
    radiative: Mapping[str, tuple[Formula, ...]]
