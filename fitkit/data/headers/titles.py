"""Take a title apart. A title has a role only if every word and sign in it is explained."""

import re
from collections.abc import Callable
from dataclasses import replace

from fitkit.data.headers import formulas
from fitkit.data.headers.error_titles import LABEL, error_meaning, without_level, without_side
from fitkit.data.headers.meaning import COORDINATES, ENERGIES, Meaning
from fitkit.data.headers.names import FILLERS, ROLES, SIDES, WEAK
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text, words

MAX_TITLE_CHARACTERS = 300

RoleOf = Callable[[str], str]

_WATER = r"(?<![a-z])(?:w[ ._]*e(?![a-z])|water[ _-]*eq[a-z]*)\.?"
_WATER_EQUIVALENT = re.compile(rf"\(\s*{_WATER}\s*\)|\[\s*{_WATER}\s*\]|{_WATER}")
_ABOVE = re.compile(r"[(,_ ]*(?:(?<![a-z])e[ _]*(?:mu)?\s*)?>\s*(\d+(?:\.\d*)?(?:e[+-]?\d+)?\s*[mgt]ev)\s*\)?")
_WITHOUT_EDGES = set(ROLES.values()) - set(COORDINATES)
_LAST_SIDE = re.compile(rf"[\s_]({'|'.join(SIDES)})$")


def parse_title(title: str, role_of: RoleOf) -> Meaning:
    """Read a title such as `Zenith angle [deg] LOW` or `err_stat_m2_s_sr`. `role_of` knows the bare names."""
    title = title[:MAX_TITLE_CHARACTERS]
    text, water = _WATER_EQUIVALENT.subn(" ", plain_text(title))
    above = _ABOVE.search(text)
    text, sigmas = without_level(_ABOVE.sub(" ", text))
    text = _signs_as_words(text)
    last = _LAST_SIDE.search(text)
    name, unit = split_unit(text[: last.start()] if last else text)
    is_product = "*" in split_unit(plain_text(formulas.mark_products(title)))[0].strip("* ")
    meaning = _name_meaning(name, [last[1]] if last else [], is_product, role_of)
    if {"percent", "pct"} & {*words(name)}:
        unit = "%"
    elif "%" in name and unit != "%":
        unit = f"% {unit}".strip()  # with a second unit it fits no quantity, and is refused
    if meaning.stem == "phi" and units.angle_unit(unit):
        meaning = replace(meaning, role="azimuth", label="", weak=False)
    elif meaning.stem in ("h", "r") and units.depth_unit(unit):
        meaning = replace(meaning, role="depth" if meaning.stem == "h" else "slant_depth", weak=True)
    elif (
        (meaning.role == "flux" and meaning.weak and units.angle_unit(unit))
        or (meaning.role == "cos_theta" and text.startswith("minus"))  # `-cos(theta)` is no bin edge
        or (sigmas != 1 and meaning.role != "error")  # `flux (90% CL)` is likely a limit
    ):
        meaning = Meaning(stem=meaning.stem)
    return replace(
        meaning,
        unit=units.in_water(unit) if water else unit,
        above=above[1] if above else "",
        water_equivalent=bool(water),
        sigmas=sigmas,
    )


def name_and_unit(title: str) -> tuple[list[str], str]:
    """Return the words of a title's name, and its unit."""
    name, unit = split_unit(plain_text(title[:MAX_TITLE_CHARACTERS]))
    return words(name), unit


def split_unit(text: str) -> tuple[str, str]:
    """Split plain text into a name and a unit, which is in square brackets or is made of known units."""
    bracket = re.search(r"\[([^\[\]]*)\]", text)
    if bracket and not re.fullmatch(rf"(?:{LABEL})\.?", bracket[1]):
        unit = bracket[1].strip()
        name = f"{text[: bracket.start()]} {text[bracket.end() :]}"
        return name, "" if unit in ("-", "1", "none", "dimensionless") else unit
    for gap in re.finditer(r"[\s_,/(]+|(?=%)", text):
        rest = text[gap.end() :]
        is_exponent = text[: gap.start()].endswith(("^", "log")) and rest[:1].isdecimal()
        if gap.start() and not is_exponent and units.looks_like_unit(rest):
            if rest.count(")") > rest.count("("):
                rest = rest[:-1] if rest.endswith(")") else "(" + rest
            return text[: gap.start()], rest.strip()
    return text, ""


def _signs_as_words(text: str) -> str:
    text = re.sub(r"\^ ?(?=min|max|th|stat|sys)", " ", text)  # labels, and no powers
    text = re.sub(r"(?:(?:point|bin)[ _-](?:to|by)|per)[ _-](?:point|bin)", " pointwise ", text)
    text = re.sub(r"\+/?-|±|(?<![a-z])pm(?![a-z])", " error ", text).strip()
    text = re.sub(r"\(?\+\)?$|^\+", " plus ", re.sub(r"(?<=.)\(?-\)?$|^-(?=.)", " minus ", text)).strip()
    return re.sub(r"(?<![\d.])0 deg ?(?=[),])", "0", text)  # the degrees of `I(h, 0°)` are not its unit


def _name_meaning(name: str, side: list[str], is_product: bool, role_of: RoleOf) -> Meaning:
    inner, function = formulas.without_function(name)
    coordinate = _quantity(_words(inner) + side, role_of)
    if coordinate.role in ((*ENERGIES, "threshold") if function in ("log10", "ln") else ("cos_theta",)):
        return replace(coordinate, function=function, weak=True)
    weighted, power = formulas.without_energy(name)
    if power and (flux := _name_meaning(weighted, side, False, role_of)).role in ("flux", "error"):
        return replace(flux, energy_power=flux.energy_power + power, weak=False)
    bare, form = _flux_in(name, role_of)
    found = _words(bare or name) + side
    meaning = error_meaning(found) or _quantity(found, role_of)
    if not formulas.has_operator(bare or name) and (form == "equivalent" or not is_product):
        if bare and meaning.role == "flux":
            return replace(meaning, form=form, weak=False)
        if form != "equivalent" and (meaning.role or not formulas.has_function(name)):
            return meaning
    return Meaning(side=meaning.side, stem=meaning.stem, form="formula")


def _words(name: str) -> list[str]:
    return [word for word in words(name) if word not in FILLERS]


def _flux_in(name: str, role_of: RoleOf) -> tuple[str, str]:
    """Return the flux's own name in `I(theta)`, `I(0)` or `I cos(theta)`, if there is one, and the form."""
    projected = formulas.without_cosine(name)
    function, vertical = formulas.without_arguments(projected or name)
    bare = function or projected
    flux = _quantity(_words(bare), role_of)
    if flux.role != "flux" or (projected and (vertical or flux.vertical or bare.count("(") != bare.count(")"))):
        return "", ""
    if projected:
        return bare, "equivalent"
    return bare, "vertical" if vertical else ""


def _quantity(found: list[str], role_of: RoleOf) -> Meaning:
    if role_of("".join(found)):
        stem, side = "".join(found), ""
    else:
        found, side = without_side(found)
        stem = "".join(found)
        joined = re.fullmatch(r"(.+?)(low|high|min|max|lo|hi)", stem)
        if joined and not side and role_of(joined[1]):
            stem, side = joined[1], SIDES[joined[2]]
    role = role_of(stem)
    if side and role == "flux":
        return Meaning("error", side, stem=stem, label="bound", subject=stem, weak=True)
    if side and role in _WITHOUT_EDGES:
        role = ""
    return Meaning(role, side, stem=stem, weak=stem in WEAK)
