"""The media that muons cross: four named ones, and users' own."""

from __future__ import annotations

import json
import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from fitkit import checks
from fitkit.errors import InputError
from fitkit.files import PathLike, plain
from fitkit.physics.elements import Element, atoms_in, get_element, is_total_iron, number_within

_LARGEST_FILE_BYTES = 1_000_000


@dataclass(frozen=True)
class Medium:
    """A uniform material. Make your own with `Medium.from_composition`.

    Wherever fitkit takes a medium, it also takes a name (``"water"``, ``"ice"``, ``"sea-water"`` or
    ``"standard-rock"``) or the path of a TOML file.

    Attributes
    ----------
    name
        The name under which results show it.
    density_g_cm3
        The density in g/cm3.
    elements, atoms
        The elements, and the number of atoms of each in a molecule.
    z_over_a, excitation_ev, density_effect
        The constants of ionisation: the mean Z/A, the mean excitation energy in eV, and Sternheimer's (x0, x1, a, m).

    Examples
    --------
    >>> salt = fitkit.Medium.from_composition("salt", 2.17, atoms={"Na": 1, "Cl": 1})
    >>> fitkit.propagate(1e4, "500m", muons=10, medium=salt).shape
    (10,)
    """

    name: str
    density_g_cm3: float
    elements: tuple[Element, ...]
    atoms: tuple[float, ...]
    z_over_a: float
    excitation_ev: float
    density_effect: tuple[float, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a medium's name must be some text, not {self.name!r}")
        atoms = checks.positive("the amount of an element", self.atoms)
        if not self.elements or atoms.shape != (len(self.elements),):
            raise InputError("a medium needs at least one element, and one amount for each")
        density_effect = checks.finite("density_effect", self.density_effect)
        if density_effect.shape != (4,) or not (
            density_effect[0] < density_effect[1] <= 6 and density_effect[2] >= 0 and 1 < density_effect[3] < 8
        ):
            raise InputError("density_effect must be Sternheimer's four numbers in the order x0, x1, a, m")
        for field, value in {
            "density_g_cm3": number_within("the density", self.density_g_cm3, 1e-4, 25, "g/cm**3"),
            "elements": tuple(map(get_element, self.elements)),
            "atoms": tuple(atoms.tolist()),
            "z_over_a": number_within("z_over_a", self.z_over_a, 0.3, 1.0),
            "excitation_ev": number_within("excitation_ev", self.excitation_ev, 10, 1500, "eV"),
            "density_effect": tuple(density_effect.tolist()),
        }.items():
            object.__setattr__(self, field, value)

    @classmethod
    def from_composition(
        cls,
        name: str,
        density_g_cm3: float,
        *,
        atoms: Mapping[Any, float] | None = None,
        mass_fractions: Mapping[Any, float] | None = None,
        excitation_ev: float | None = None,
        density_effect: tuple[float, float, float, float] | None = None,
    ) -> Medium:
        """Make a liquid or a solid from its composition.

        Parameters
        ----------
        name
            Any name but those of fitkit's own media.
        density_g_cm3
            The density, from 0.1 to 25 g/cm3.
        atoms, mass_fractions
            Give one: the atoms in a molecule, or fractions that add up to 1 or 100. The keys are symbols such as
            ``"Si"``, formulae such as ``"Al2O3"``, or Z/A such as ``"11/22"``.
        excitation_ev
            The mean excitation energy in eV. By default it follows Bragg's additivity rule.
        density_effect
            Sternheimer's (x0, x1, a, m). By default they follow Sternheimer and Peierls, Phys. Rev. B 3 (1971) 3681.

        Returns
        -------
        Medium

        Examples
        --------
        >>> round(fitkit.Medium.from_composition("quartz", 2.65, atoms={"Si": 1, "O": 2}).z_over_a, 3)
        0.499
        """
        number_within("the density", density_g_cm3, 0.1, 25, "g/cm**3")  # the recipes below do not hold for gases
        numbers = _atoms_per_molecule(atoms, mass_fractions)
        electrons = sum(n * element.z for element, n in numbers)
        z_over_a = electrons / sum(n * element.a_g_mol for element, n in numbers)
        if excitation_ev is None:
            excitation_ev = math.exp(sum(n * e.z * math.log(e.excitation_ev) for e, n in numbers) / electrons)
        elements, amounts = zip(*numbers, strict=True)
        medium = cls(name, density_g_cm3, elements, amounts, z_over_a, excitation_ev, _WATER.density_effect)
        effect = _sternheimer_peierls(medium) if density_effect is None else density_effect
        medium = replace(medium, density_effect=effect)
        x0, x1, a, m = medium.density_effect
        if abs(4.6052 * x0 - medium.density_effect_offset + a * (x1 - x0) ** m) > 1:
            raise InputError("this density effect does not vanish at x0: check the order x0, x1, a, m, or omit it")
        return get_medium(medium)

    @property
    def atoms_mol_g(self) -> dict[Element, float]:
        """Moles of each element in one gram."""
        pairs = list(zip(self.elements, self.atoms, strict=True))
        molar_mass = sum(n * element.a_g_mol for element, n in pairs)
        atoms = dict.fromkeys(self.elements, 0.0)
        for element, n in pairs:
            atoms[element] += n
        return {element: n / molar_mass for element, n in atoms.items()}

    @property
    def density_effect_offset(self) -> float:
        """Sternheimer's C = 1 + 2 ln(I / plasma energy)."""
        return 1 + 2 * math.log(self.excitation_ev / (28.816 * math.sqrt(self.density_g_cm3 * self.z_over_a)))

    def to_dict(self) -> dict[str, Any]:
        """Return every constant of the medium, in JSON types."""
        return plain(asdict(self))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Medium:
        """Undo `to_dict`."""
        try:
            return cls(**{**document, "elements": tuple(Element(**item) for item in document["elements"])})
        except (KeyError, TypeError) as error:
            raise InputError(f"the description of the medium is damaged ({error}); make it again") from error


def get_medium(medium: str | PathLike | Medium) -> Medium:
    """Return the medium with this name, or the one that this TOML file describes."""
    if isinstance(medium, Medium):
        if MEDIA.get(medium.name, medium) != medium:
            raise InputError(f"this medium differs from fitkit's {medium.name!r}: give it a name of its own")
        return medium
    if isinstance(medium, str) and medium in MEDIA:
        return MEDIA[medium]
    if isinstance(medium, os.PathLike) or (isinstance(medium, str) and medium.lower().endswith(".toml")):
        return _read_medium(Path(medium))
    raise InputError(f"unknown medium {medium!r}: choose from {', '.join(MEDIA)}, or give a .toml file")


def _read_medium(path: Path) -> Medium:
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_FILE_BYTES + 1)
        if len(content) > _LARGEST_FILE_BYTES:
            raise ValueError("it is far too long for a medium")
        # The byte-order mark or the zeros tell UTF-16 and UTF-32. A code page is harmless in a comment.
        text = content.decode(json.detect_encoding(content), errors="replace")
        document = tomllib.loads("\n".join(text.lstrip("\ufeff").rstrip("\x1a\x00").splitlines()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML ({error}); correct it") from error
    keys = ("name", "density_g_cm3", "atoms", "mass_fractions", "excitation_ev", "density_effect")
    try:
        for key in document:
            checks.one_of("key", key, keys)
        if "\ufffd" in str(document):
            raise InputError("some letters are in an unknown encoding: save the file as UTF-8")
        if "density_g_cm3" not in document:
            raise InputError("density_g_cm3 is missing: add it above the composition")
        return Medium.from_composition(**{"name": path.stem, **document})
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _atoms_per_molecule(
    atoms: Mapping[Any, float] | None, mass_fractions: Mapping[Any, float] | None
) -> list[tuple[Element, float]]:
    given = mass_fractions if atoms is None else atoms
    if (atoms is None) == (mass_fractions is None) or not isinstance(given, Mapping) or not given:
        raise InputError("give the composition as either atoms or mass_fractions, each element with a number")
    pairs = [(atoms_in(key), number_within(f"the amount of {key}", n, 0, 1e30)) for key, n in given.items()]
    with_iron = [key for key, n in given.items() if n and str(key).startswith("Fe")]
    if len(with_iron) > 1 and any(map(is_total_iron, with_iron)):
        raise InputError(f"{' and '.join(with_iron)} count the iron twice: give the total or its parts")
    total = sum(n for _, n in pairs)
    if total == 0:
        raise InputError("every amount in the composition is zero: give at least one element")
    if atoms is None and min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
        raise InputError(f"the mass fractions add up to {total:g}: they must add up to 1, or to 100")
    numbers: dict[Element, float] = {}
    for compound, amount in pairs:
        molecules = amount
        if atoms is None:
            molecules /= sum(count * element.a_g_mol for element, count in compound.items())
        for element, count in compound.items():
            numbers[element] = numbers.get(element, 0.0) + count * molecules
    return [(element, n) for element, n in numbers.items() if n > 0]


def _sternheimer_peierls(medium: Medium) -> tuple[float, float, float, float]:
    offset = medium.density_effect_offset
    x1, knee, shift = (2.0, 3.681, 1.0) if medium.excitation_ev < 100 else (3.0, 5.215, 1.5)
    x0 = 0.2 if offset < knee else 0.326 * offset - shift
    return x0, x1, max(0.0, offset - 4.6052 * x0) / (x1 - x0) ** 3, 3.0


# Ionisation constants: Sternheimer, Berger, Seltzer, At. Data Nucl. Data Tables 30 (1984) 261, and
# Lohmann, Kopp, Voss, CERN 85-03. Sea water is that of the ANTARES site, as in hep-ph/0010322.
_WATER = Medium("water", 1.0, (get_element("H"), get_element("O")), (2, 1), 0.5551, 75.0, (0.240, 2.800, 0.091, 3.477))
MEDIA: Mapping[str, Medium] = MappingProxyType(
    {
        "water": _WATER,
        "ice": replace(_WATER, name="ice", density_g_cm3=0.92),
        "sea-water": replace(
            _WATER,
            name="sea-water",
            density_g_cm3=1.0341,
            elements=tuple(map(get_element, ("H", "O", "Na", "Mg", "S", "Cl", "K", "Ca"))),
            atoms=(2, 1.00884, 9.43e-3, 1.087e-3, 5.82e-3, 1.106e-2, 2.09e-4, 2.09e-4),
            z_over_a=0.55525,
        ),
        "standard-rock": Medium(
            "standard-rock", 2.65, (get_element("11/22"),), (1,), 0.5, 136.4, (0.049, 3.055, 0.083, 3.412)
        ),
    }
)
