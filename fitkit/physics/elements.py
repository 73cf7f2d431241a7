"""The atoms that media are made of."""

from dataclasses import dataclass

from fitkit import checks
from fitkit.errors import InputError

THOMAS_FERMI_RADIATION_LOG = 183.0

# Z; A in g/mol; the Hartree-Fock radiation logarithm (Kelner, Kokoulin, Petrukhin, Phys. At. Nucl. 62
# (1999) 1894), or the Thomas-Fermi value where there is none.
_KNOWN = {
    "H": (1, 1.008, 202.4),
    "C": (6, 12.011, 178.3),
    "N": (7, 14.007, 176.6),
    "O": (8, 15.999, 173.4),
    "F": (9, 18.998, 170.0),
    "Na": (11, 22.99, 165.8),
    "Mg": (12, 24.31, 167.1),
    "Al": (13, 26.98, 169.1),
    "Si": (14, 28.09, 170.8),
    "P": (15, 30.97, 172.2),
    "S": (16, 32.07, 173.4),
    "Cl": (17, 35.45, 174.3),
    "Ar": (18, 39.95, 174.8),
    "K": (19, 39.10, 175.1),
    "Ca": (20, 40.08, 175.6),
    "Ti": (22, 47.87, 176.8),
    "Mn": (25, 54.94, THOMAS_FERMI_RADIATION_LOG),
    "Fe": (26, 55.85, 175.8),
    "Cu": (29, 63.55, 173.1),
    "Pb": (82, 207.2, 178.0),
}


@dataclass(frozen=True)
class Element:
    """An atom with charge `z` and molar mass `a_g_mol`. Both may be averages, as in standard rock."""

    z: float
    a_g_mol: float
    radiation_log: float = THOMAS_FERMI_RADIATION_LOG

    def __post_init__(self) -> None:
        object.__setattr__(self, "z", number_within("Z", self.z, 1, 100))
        object.__setattr__(self, "a_g_mol", number_within("A", self.a_g_mol, self.z, 3.1 * self.z, "g/mol"))
        object.__setattr__(self, "radiation_log", number_within("radiation_log", self.radiation_log, 100, 250))

    @property
    def excitation_ev(self) -> float:
        """Mean excitation energy of the atom when bound in a liquid or solid.

        ICRU Report 37 (1984): fixed values for six light elements, else 1.13 times that of the free
        element, for which Sternheimer's fit to Z is used.
        """
        bound = {1.0: 19.2, 6.0: 81.0, 7.0: 82.0, 8.0: 106.0, 9.0: 112.0, 17.0: 180.0}
        free = 12 * self.z + 7 if self.z < 13 else 9.76 * self.z + 58.8 * self.z**-0.19
        return bound.get(self.z, 1.13 * free)


def get_element(element: "str | tuple[float, float] | Element") -> Element:
    """Return the element with this symbol, or the one written as `(Z, A)` or `"Z/A"`."""
    if isinstance(element, Element):
        return element
    if element in _KNOWN:
        return Element(*_KNOWN[str(element)])
    parts = element.split("/") if isinstance(element, str) else element
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(
            f'unknown element {element!r}: choose from {", ".join(_KNOWN)}, or write it as "Z/A", like "56/137.33"'
        )
    z, a_g_mol = checks.finite(f"Z and A of element {element!r}", parts)
    return Element(z, a_g_mol, next((b for n, _, b in _KNOWN.values() if n == z), THOMAS_FERMI_RADIATION_LOG))


def number_within(name: str, value: float, low: float, high: float, unit: str | None = None) -> float:
    """Return `value` as one float from `low` to `high`. A quantity is converted to `unit`."""
    return checks.single(name, checks.within(name, value, low, high, unit))
