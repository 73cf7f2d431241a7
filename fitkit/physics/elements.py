"""The atoms that media are made of.

An atom's constants are tabulated for whole Z. They are interpolated between those, so that the physics is continuous
in the mean Z of a rock.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from fitkit import checks
from fitkit.errors import InputError

# fmt: off
# Z, and IUPAC's standard atomic weight in g/mol (Prohaska et al., Pure Appl. Chem. 94 (2022) 573).
_KNOWN = {
    "H": (1, 1.008), "He": (2, 4.003), "Li": (3, 6.94), "Be": (4, 9.012), "B": (5, 10.81), "C": (6, 12.011),
    "N": (7, 14.007), "O": (8, 15.999), "F": (9, 18.998), "Ne": (10, 20.18), "Na": (11, 22.99), "Mg": (12, 24.31),
    "Al": (13, 26.98), "Si": (14, 28.09), "P": (15, 30.97), "S": (16, 32.07), "Cl": (17, 35.45), "Ar": (18, 39.95),
    "K": (19, 39.1), "Ca": (20, 40.08), "Sc": (21, 44.96), "Ti": (22, 47.87), "V": (23, 50.94), "Cr": (24, 52.0),
    "Mn": (25, 54.94), "Fe": (26, 55.85), "Co": (27, 58.93), "Ni": (28, 58.69), "Cu": (29, 63.55), "Zn": (30, 65.38),
    "Ga": (31, 69.72), "Ge": (32, 72.63), "As": (33, 74.92), "Se": (34, 78.97), "Br": (35, 79.9), "Kr": (36, 83.8),
    "Rb": (37, 85.47), "Sr": (38, 87.62), "Y": (39, 88.91), "Zr": (40, 91.22), "Nb": (41, 92.91), "Mo": (42, 95.95),
    "Ru": (44, 101.07), "Rh": (45, 102.91), "Pd": (46, 106.42), "Ag": (47, 107.87), "Cd": (48, 112.41),
    "In": (49, 114.82), "Sn": (50, 118.71), "Sb": (51, 121.76), "Te": (52, 127.6), "I": (53, 126.9),
    "Xe": (54, 131.29), "Cs": (55, 132.91), "Ba": (56, 137.33), "La": (57, 138.91), "Ce": (58, 140.12),
    "Pr": (59, 140.91), "Nd": (60, 144.24), "Sm": (62, 150.36), "Eu": (63, 151.96), "Gd": (64, 157.25),
    "Tb": (65, 158.93), "Dy": (66, 162.5), "Ho": (67, 164.93), "Er": (68, 167.26), "Tm": (69, 168.93),
    "Yb": (70, 173.04), "Lu": (71, 174.97), "Hf": (72, 178.49), "Ta": (73, 180.95), "W": (74, 183.84),
    "Re": (75, 186.21), "Os": (76, 190.23), "Ir": (77, 192.22), "Pt": (78, 195.08), "Au": (79, 196.97),
    "Hg": (80, 200.59), "Tl": (81, 204.38), "Pb": (82, 207.2), "Bi": (83, 208.98), "Th": (90, 232.04),
    "U": (92, 238.03),
}
# The Hartree-Fock radiation logarithm for each Z that has one (Kelner, Kokoulin, Petrukhin, Phys. At. Nucl. 62
# (1999) 1894).
_RADIATION_LOGS = {
    1: 202.4, 2: 151.9, 3: 159.9, 4: 172.3, 5: 177.9, 6: 178.3, 7: 176.6, 8: 173.4, 9: 170.0, 10: 165.8, 11: 165.8,
    12: 167.1, 13: 169.1, 14: 170.8, 15: 172.2, 16: 173.4, 17: 174.3, 18: 174.8, 19: 175.1, 20: 175.6, 21: 176.2,
    22: 176.8, 26: 175.8, 29: 173.1, 32: 173.0, 35: 173.5, 42: 175.9, 50: 177.4, 53: 178.6, 74: 177.6, 82: 178.0,
    92: 179.8,
}
# fmt: on
_BOUND_EXCITATION_EV = {1: 19.2, 6: 81.0, 7: 82.0, 8: 106.0, 9: 112.0, 17: 180.0}

_COUNT = r"([1-9]\d?)?"
_ATOMS = re.compile(rf"([A-Z][a-z]?){_COUNT}")
_GROUP = re.compile(rf"\(([A-Za-z\d]+)\){_COUNT}")
_TOTAL_IRON = re.compile(r"(FeO|Fe2O3)(?:[tT*]|\([tT]\)|tot)")
_LONGEST_FORMULA = 40


@dataclass(frozen=True)
class Element:
    """An atom with charge `z` and molar mass `a_g_mol`. Both may be averages, as in standard rock."""

    z: float
    a_g_mol: float
    radiation_log: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "z", number_within("Z", self.z, 1, 100))
        object.__setattr__(self, "a_g_mol", number_within("A", self.a_g_mol, self.z, 3.1 * self.z, "g/mol"))
        object.__setattr__(self, "radiation_log", number_within("radiation_log", self.radiation_log, 100, 250))

    @property
    def excitation_ev(self) -> float:
        """Mean excitation energy of the atom when bound in a liquid or solid."""
        whole = [int(self.z), int(self.z) + 1]
        return float(np.interp(self.z, whole, [_excitation_ev(z) for z in whole]))


def _excitation_ev(z: int) -> float:
    """ICRU Report 37 (1984): six fixed values, or else 1.13 times the free element's, here from Sternheimer's fit."""
    free = 12 * z + 7 if z < 13 else 9.76 * z + 58.8 * z**-0.19
    return _BOUND_EXCITATION_EV.get(z, 1.13 * free)


def get_element(element: "str | tuple[float, float] | Element") -> Element:
    """Return the element with this symbol, or the one written as `(Z, A)` or `"Z/A"`."""
    if isinstance(element, Element):
        return element
    parts = _KNOWN.get(element, element.split("/")) if isinstance(element, str) else element
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(f'unknown element {element!r}: give a symbol such as "Si", or "Z/A" such as "11/22"')
    z, a_g_mol = checks.finite(f"Z and A of element {element!r}", parts)
    return Element(z, a_g_mol, float(np.interp(z, list(_RADIATION_LOGS), list(_RADIATION_LOGS.values()))))


def is_total_iron(compound: object) -> bool:
    """Whether this is a geologist's `FeOt` or `Fe2O3T`: all the iron, given as one oxide."""
    return isinstance(compound, str) and bool(_TOTAL_IRON.fullmatch(unicodedata.normalize("NFKC", compound)))


def atoms_in(compound: "str | tuple[float, float] | Element") -> dict[Element, int]:
    """Return the atoms of an element, or of a formula such as `Al2O3` or `CaMg(CO3)2`."""
    if not isinstance(compound, str) or "/" in compound:
        return {get_element(compound): 1}
    formula = unicodedata.normalize("NFKC", compound)  # subscripts become digits
    if formula.upper().replace(".", "") == "LOI":
        raise InputError("the loss on ignition is no substance: give it as H2O, or as CO2 for a carbonate rock")
    if formula in ("H2O+", "H2O-"):  # bound and adsorbed water
        formula = "H2O"
    if is_total_iron(formula):
        formula = _TOTAL_IRON.sub(r"\1", formula)
    counts = _counts(formula) if len(formula) <= _LONGEST_FORMULA else {}
    if not counts or _looks_mistyped(formula, counts):
        raise InputError(
            f'unknown element or formula {compound!r:.60}: write it as in "Si", "Al2O3" or "CaMg(CO3)2", with small '
            'letters and the letter O, or as "Z/A" such as "11/22"'
        )
    return {get_element(symbol): count for symbol, count in counts.items()}


def _counts(formula: str) -> dict[str, int]:
    """The number of atoms for each symbol, or nothing if this is no formula."""
    written_out = _GROUP.sub(lambda group: group[1] * int(group[2] or 1), formula)
    counts: Counter[str] = Counter()
    for symbol, count in _ATOMS.findall(written_out):
        counts[symbol] += int(count or 1)
    if _ATOMS.sub("", written_out) or not counts.keys() <= _KNOWN.keys():
        return {}
    return counts


def _looks_mistyped(formula: str, counts: dict[str, int]) -> bool:
    """`K20` and `SIO2` are formulae too, but not those that were meant."""
    has_zero_for_o = len(counts) == 1 and max(counts.values()) > 8
    return has_zero_for_o or formula.startswith(("SI", "NI", "BI", "CU"))


def number_within(name: str, value: float, low: float, high: float, unit: str | None = None) -> float:
    """Return `value` as one float from `low` to `high`. A quantity is converted to `unit`."""
    return checks.single(name, checks.within(name, value, low, high, unit))
