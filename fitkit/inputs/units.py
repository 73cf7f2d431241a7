"""Units as people write them. Each function gives None for text that is not a unit of its quantity."""

import re
from typing import NamedTuple

from fitkit.inputs.spelling import plain_text

_GEV = {"mev": 1e-3, "gev": 1.0, "tev": 1e3, "pev": 1e6}
SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **dict.fromkeys(("y", "yr", "year", "years"), 365.25 * 86400.0),
}
_BASES = {
    **{name: ("length", size) for name, size in {"mm": 0.1, "cm": 1.0, "m": 1e2, "km": 1e5}.items()},
    **{name: ("time", size) for name, size in SECONDS.items()},
    **{name: ("energy", size) for name, size in _GEV.items()},
    **dict.fromkeys(("sr", "steradian", "str", "ster", "sterad"), ("solid angle", 1.0)),
}
_KMWE = {"kmwe": 1.0, "mwe": 1e-3, "hgcm2": 1e-3, "gcm2": 1e-5, "kgcm2": 1e-2}
_KM = {"km": 1.0, "m": 1e-3}
_ANGLES = {"deg": "deg", "degree": "deg", "degrees": "deg", "rad": "rad", "radian": "rad", "radians": "rad"}
# These are names or sides too, so they are units only beside another unit.
_AMBIGUOUS = {"h", "min", "d", "y"}
_WORDS = {*_BASES, *_ANGLES, "kmwe", "mwe", "g", "hg", "kg", "hz", "ssr", "%"} - _AMBIGUOUS
_ALL_ANGLES = {"length": -2.0, "time": -1.0}
_SCALE = re.compile(r"^[\s_*x]*(?:1(?:\.0*)?e|10\^|10(?=-\d))\(?([+-]?\d{1,2})(?!\d)\)?")
# astropy prints 1e-4 as 0.0001 and 1e3 as 1000. Any other plain number may be a label, as in `flux 2`.
_DECIMAL_SCALE = re.compile(r"^[\s*x]*(0\.0*1|10+|\d\.\d+e[+-]?\d{1,2})(?= [/( ]*[a-z])")
_EXPONENT = r"([+-]?\d(?:\.\d+)?)"
_FACTOR = re.compile(rf"([a-z]+)(?:\s*[\^*]\s*\(?{_EXPONENT}\)?|{_EXPONENT})?|(/)|[\s_*.()]+")


class FluxUnit(NamedTuple):
    """The factor to cm-2 s-1 sr-1 and powers of GeV, and what the unit says of the flux; None if it does not say.

    `energy_power` is -1 for a flux per energy, and 2 for such a flux times the cube of the energy.
    """

    factor: float
    energy_power: float | None
    per_steradian: bool | None


class DepthUnit(NamedTuple):
    """The factor to km w.e. or, if the depth is geometric, to km."""

    factor: float
    geometric: bool


def looks_like_unit(text: str) -> bool:
    """Whether plain text is made of nothing but units, powers and scale factors."""
    found = set(re.findall(r"[^\W\d_]+|%", re.sub(r"(?<=\d)e(?=[+-]?\d)", "", text)))
    # A leading `h` with no power is a depth, as in `I(h) m-2 s-1 sr-1`, and a leading `min` an edge.
    if re.match(rf"[\W_]*(?:x\W+)?(?:{'|'.join(_AMBIGUOUS)})(?![a-z]|\s*\^?\(?-1)", text):
        return False
    return (bool(found & _WORDS) or is_bare_scale(text)) and found <= _WORDS | _AMBIGUOUS | {"per", "x"}


def is_bare_scale(text: str) -> bool:
    """Whether a unit is only a small power of ten, as in `flux (x 10^-8)`. A large one may be a multiplier."""
    scale, rest = split_scale(text.strip("()"))
    return scale < 1 and not rest.strip()


def shown(text: str) -> str:
    """Put back the capitals and stops that plain text has lost."""
    text = re.sub(r"[mgtp]ev", lambda name: name[0][0].upper() + "eV", text.replace("_", " "))
    return text.replace("mwe", "m w.e.")


def flux_unit(text: str) -> FluxUnit | None:
    """Read `m^-2 s^-1 sr^-1`, `1/(cm2 s sr TeV)`, `1e-7 cm2_s_sr`, or just `m2`."""
    scale, powers = _powers(text)
    if is_bare_scale(text):
        return FluxUnit(scale, None, None)
    if all(power > 0 for power, _ in powers.values()):  # `flux_cm2_s_sr` leaves the signs out
        if _DECIMAL_SCALE.match(plain_text(text)):  # in `flux (100 GeV)` the number is no factor
            return None
        powers = {base: (-power, size) for base, (power, size) in powers.items()}
    shape = _shape(powers)
    energy_power = shape.pop("energy", None)
    if shape in (_ALL_ANGLES, {**_ALL_ANGLES, "solid angle": -1}):
        return FluxUnit(_factor(scale, powers), energy_power or 0, "solid angle" in shape)
    if energy_power in (None, -1) and (shape == {"length": -2} or (energy_power and not shape)):
        return FluxUnit(_factor(scale, powers), energy_power, None)
    return None


def square_root(text: str) -> str:
    """Return the unit of which `(m-2 s-1)^2` or `m-4 s-2` is the square, or nothing."""
    if squared := re.fullmatch(r"\((.*)\) ?\^? ?2", plain_text(text)):
        return squared[1]
    scale, powers = _powers(text)
    names = {(base, size): name for name, (base, size) in _BASES.items()}
    factors = [f"{names[base, size]}^{power / 2:g}" for base, (power, size) in powers.items()]
    return " ".join([f"{scale**0.5:e}", *factors]) if factors else ""


def factor_to(wanted: str, text: str) -> float | None:
    """Return the factor from a product of lengths, times, energies and sr to `wanted`, such as `m2 sr GeV`."""
    (scale, powers), (wanted_scale, wanted_powers) = _powers(text), _powers(wanted)
    if not powers or _shape(powers) != _shape(wanted_powers):
        return None
    return _factor(scale, powers) / _factor(wanted_scale, wanted_powers)


def exposure_unit(text: str) -> float | None:
    """Return the factor to cm2 s sr."""
    return factor_to("cm2 s sr", text)


def depth_unit(text: str) -> DepthUnit | None:
    """Read `km w.e.`, `mwe`, `hg/cm2`, `g/cm2`, or the geometric `m` and `km`."""
    scale, key = _key(text)
    if key in _KM:
        return DepthUnit(scale * _KM[key], True)
    return DepthUnit(scale * _KMWE[key], False) if key in _KMWE else None


def in_water(text: str) -> str:
    """Make a length in plain text, such as `km` or `2200 m`, one of water equivalent."""
    return re.sub(r"(?<![a-z])(k?m)[\W_]*$", r"\1we", text)


def energy_unit(text: str) -> float | None:
    """Return the factor to GeV."""
    scale, key = _key(text)
    sizes = {**_GEV, "ev": 1e-9, "kev": 1e-6, "eev": 1e9}
    return scale * sizes[key] if key in sizes else None


def angle_unit(text: str) -> str | None:
    """Return `deg`, `rad` or `cos`."""
    scale, key = _key(text)
    return {**_ANGLES, "cos": "cos", "cosine": "cos"}.get(key) if scale == 1 else None


def split_scale(text: str) -> tuple[float, str]:
    """Return the power of ten that opens a unit, or 1, and the rest as plain text."""
    text = plain_text(text).strip("[] ")
    if match := _SCALE.match(text):
        return float(f"1e{match[1]}"), text[match.end() :]
    if match := _DECIMAL_SCALE.match(text):
        return float(match[1]), text[match.end() :]
    return 1.0, text


def _key(text: str) -> tuple[float, str]:
    scale, rest = split_scale(text)
    return scale, "" if "-1" in rest or rest.startswith("/") else re.sub(r"[\W_]", "", rest)


def _powers(text: str) -> tuple[float, dict[str, tuple[float, float]]]:
    """Return the scale factor, and the power and size of each base unit; no bases if the text is not read."""
    scale, rest = split_scale(text)
    rest = re.sub(r"^\s*(?:1|muons?|events|particles|counts?|ct)\s*(?=[/ ])", "", rest).replace("ssr", "s sr")
    rest = re.sub(r"(?<![a-z])per(?![a-z])", "/", rest).replace("hz", "s-1 ")
    rest = re.sub(r"\(\s*([mgtp]ev)\s*\)", r"\1", rest)
    inverse = r"\(([^()]*)\)\s*\^?\(?-1\)?"
    rest = " ".join([re.sub(inverse, " ", rest), *(f"/{group}" for group in re.findall(inverse, rest))])
    powers: dict[str, tuple[float, float]] = {}
    sign, position = 1, 0
    while position < len(rest):
        match = _FACTOR.match(rest, position)
        if match is None or (match[1] and (match[1] not in _BASES or _BASES[match[1]][0] in powers)):
            return scale, {}
        if match[1]:
            base, size = _BASES[match[1]]
            powers[base] = (sign * float(match[2] or match[3] or 1), size)
        elif match[4]:
            sign = -1
        position = match.end()
    return scale, powers


def _shape(powers: dict[str, tuple[float, float]]) -> dict[str, float]:
    return {base: power for base, (power, _) in powers.items()}


def _factor(scale: float, powers: dict[str, tuple[float, float]]) -> float:
    for power, size in powers.values():
        scale *= size**power
    return scale
