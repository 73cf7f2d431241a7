"""The variables of a simulation, known by their titles. A title with a word that is not listed here means nothing."""

import re
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.errors import InputError

_TRUE = {"true", "truth", "mc", "gen", "generated"}
_OBSERVED = {"reco", "rec", "reconstructed", "obs", "observed", "measured", "bin", "bins"}
_FILLERS = {"mu", "muon", "angle", "mathrm", "rm", "text", "of", "the"}
_SIDES = {"low": "low", "lo": "low", "min": "low", "high": "high", "hi": "high", "max": "high"}
_GEV = {"mev": 1e-3, "gev": 1.0, "tev": 1e3, "pev": 1e6}
_RADIANS = {"deg": np.pi / 180, "degree": np.pi / 180, "degrees": np.pi / 180, "rad": 1.0, "radians": 1.0}
_ZENITH = {"theta", "zenith", "zen", "z"}
_JOINED = re.compile(r"^(cos)(theta|zenith|zen|z)$|^(e)(mu|true|reco|rec|min|max|low|high)$|^(log10|lg)(e)$")
_M2 = {"cm2": 1e-4, "m2": 1.0, "km2": 1e6}


class Variable(NamedTuple):
    """What a title names. `quantity` is `cos`, `zenith`, `energy`, `log10 energy`, or empty if it is none of these.

    `factor` takes an angle to radians and an energy to GeV, and is None if the title has no unit.
    """

    title: str
    quantity: str
    factor: float | None
    side: str
    is_true: bool
    is_observed: bool

    @property
    def is_direction(self) -> bool:
        return self.quantity in ("cos", "zenith")

    @property
    def is_energy(self) -> bool:
        return self.quantity in ("energy", "log10 energy")

    def converted(self, values: Array, source: str) -> Array:
        """Return cosines for a direction, and GeV for an energy."""
        if self.quantity == "zenith":
            if self.factor is None:
                raise InputError(f"{source}: {self.title!r} has no unit: add [deg] or [rad] to that title")
            if (np.abs(values * self.factor - np.pi / 2) > np.pi / 2 + 1e-6).any():
                raise InputError(f"{source}: {self.title!r} leaves 0 to 180 degrees: check its unit")
            return np.round(np.cos(values * self.factor), 15)
        if self.quantity == "log10 energy":
            with np.errstate(over="ignore"):
                values = 10.0**values
        return values * (self.factor or 1.0)


def variable(title: str) -> Variable:
    """Read a title such as `cos_true`, `cos#theta_{reco}`, `Zenith min [deg]` or `log10(E/GeV)`."""
    text = re.sub(r"log[_{ ]*10", " log10 ", title[:200].lower().replace("θ", " theta ").replace("°", " deg "))
    words = set()
    for word in re.findall(r"[a-z]+\d*|\d+|[-*²]", text):
        joined = _JOINED.match(word)
        words |= {part for part in joined.groups() if part} if joined else {word}
    sides = {_SIDES[word] for word in words & set(_SIDES)}
    energy_units, angle_units = words & set(_GEV), words & set(_RADIANS)
    rest = words - _TRUE - _OBSERVED - _FILLERS - set(_SIDES) - energy_units - angle_units
    quantity, factor = "", None
    if len(sides) > 1 or len(energy_units | angle_units) > 1:
        pass
    elif rest - _ZENITH == {"cos"} and not energy_units | angle_units:
        quantity = "cos"
    elif rest & (_ZENITH - {"z"}) and rest <= _ZENITH and not energy_units:
        quantity, factor = "zenith", next((_RADIANS[unit] for unit in angle_units), None)
    elif rest & {"e", "energy"} and rest <= {"e", "energy", "log10", "lg"} and not angle_units:
        quantity = "log10 energy" if rest & {"log10", "lg"} else "energy"
        factor = next((_GEV[unit] for unit in energy_units), None)
    return Variable(title, quantity, factor, "".join(sides), bool(words & _TRUE), bool(words & _OBSERVED))


def area_factor(unit: str) -> float | None:
    """Return the factor to m2 of `m2`, `cm^2` or `km²`."""
    return _M2.get(re.sub(r"[\s^{}$*]", "", unit.lower().replace("²", "2")))
