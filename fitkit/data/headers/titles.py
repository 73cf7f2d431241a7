"""What a column's title says: its role, its unit, and which edge of a bin or side of a bar it is."""

import re
from dataclasses import dataclass, replace

from fitkit.data.headers import formulas
from fitkit.data.readers.limits import MAX_TITLE_CHARACTERS
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text, words

ANGLES = ("cos_theta", "zenith")
DEPTHS = ("slant_depth", "depth", "vertical_depth")
ENERGIES = ("energy", "momentum")
COORDINATES = (*ANGLES, *DEPTHS, *ENERGIES, "threshold", "axis")

_SIDES = {
    **dict.fromkeys(("low", "lo", "lower", "min", "minus", "down", "from", "left", "neg"), "low"),
    **dict.fromkeys(("high", "hi", "upper", "max", "plus", "up", "to", "right", "pos"), "high"),
}
_EDGES = _SIDES | {"start": "low", "begin": "low", "end": "high", "stop": "high"}
_EDGE_WORDS = r"(?:x|bins?|edges?|bound(?:ary)?|limit|range)*"
_FILLERS = {"muon", "muons", "mu", "measured", "observed", "atmospheric", "bin", "edge", "of", "the", "in"}
_FILLERS |= {"centre", "center", "mid", "mean", "rm"}
_ZENITH = r"(?:theta|th|zenith|zen)(?:z|zen|zenith|theta)?(?:angle)?"
_FLUX = r"(?:flux|intensity|phi|i|j|f|n)"
_ROLES = {
    "cos_theta": rf"cos(?:ine)?(?:{_ZENITH}|z|t|angle)?|cz|cth",
    "zenith": rf"{_ZENITH}|angle",
    "slant_depth": r"slant(?:depth)?(?:x|r)?|depthslant|xslant|columndepth|grammage",
    "vertical_depth": r"(?:vertical|vert|detector)depth|depthvertical",
    "depth": r"depth(?:h|x)?|overburden",
    "threshold": r"(?:energy|e)?(?:threshold|thresh|thr)(?:energy)?|eth|ef|ecut",
    "energy": r"energy|e",
    "momentum": r"momentum|p",
    "flux": rf"(?:integral|angular|total|differential|diff|vertical|vert|equivalent)*(?:flux|intensity)"
    rf"(?:vertical|vert|v|value|data|phi|i)?|(?:phi|i)(?:vertical|vert|v)?"
    rf"|d\d?{_FLUX}(?:de|dp|domega|da|ds|dt)+|y|value|data|f|j",
    "counts": r"counts?|(?:n|num|number)?(?:events|evt|evts|counts|entries)|eventcounts?|nobs|n",
    "exposure": r"exposure",
    "axis": r"x|xaxis|axis0",
    "skip": r"skip|ignore",
}
# These may well be something else (an azimuth, an index), so they give way to a column with a full name.
_WEAK = {"phi", "i", "j", "f", "y", "value", "data", "n", "e", "p", "x", "angle"}

_ERROR = r"errors?|errs?|uncertaint(?:y|ies)|uncert|unc|sigma|stddev|stdev|std|sd|delta"
_LABEL = r"stat(?:istical|s)?|sys(?:tematics?|t)?|shared|(?:un)?corr?(?:elated)?|tot(?:al)?"
_RELATIVE = r"rel(?:ative)?|frac(?:tional)?|percent|pct"
_SUBJECT = r"flux|intensity|phi|vertical|abs(?:olute)?|bars?"
_QUALIFIERS = ("standard", "measurement", "experimental")
# An error that names one of these counts only beside a flux of that name.
LOOSE_SUBJECTS = ("data", "value", "j", "f")
_ERROR_WORD = re.compile(
    "|".join([_ERROR, _LABEL, _RELATIVE, _SUBJECT, *sorted(_SIDES, key=len)[::-1], *LOOSE_SUBJECTS, "y"])
)
_ERROR_SHORT = {
    "dflux": "",
    "eflux": "",
    "dphi": "",
    "di": "",
    "dj": "",
    "df": "",
    "dy": "",
    "ey": "",
    "eyl": "low",
    "eyh": "high",
}
_LEVEL = re.compile(r"(?<![a-z\d])[\d.]+ ?%")  # `68% CL` is no unit
_WATER = r"(?<![a-z])(?:w[ ._]*e(?![a-z])|water[ _-]*eq[a-z]*)\.?"
_WATER_EQUIVALENT = re.compile(rf"\(\s*{_WATER}\s*\)|\[\s*{_WATER}\s*\]|{_WATER}")
_ABOVE = re.compile(r"[(,_ ]*(?:(?<![a-z])e[ _]*(?:mu)?\s*)?>\s*(\d[\d.]*(?:e[+-]?\d+)?\s*[mgt]ev)\s*\)?")


@dataclass(frozen=True)
class Meaning:
    """A title, taken apart. `role` is empty if the name is not known.

    `stem` is the name without its unit and side, `label` that of an error, and `above` the threshold in a
    title such as `flux(E > 20 GeV)`. An error labelled `bound` gives the end of the bar, not its length.
    `form` is `vertical` for `I(0)`, `equivalent` for `I cos(theta)`, and `formula` for another product or ratio.
    `subject` is the flux that an error names, as `dI` names `i`.
    """

    role: str = ""
    side: str = ""
    unit: str = ""
    stem: str = ""
    label: str = ""
    above: str = ""
    form: str = ""
    subject: str = ""
    relative: bool = False
    weak: bool = False
    water_equivalent: bool = False

    @property
    def vertical(self) -> bool:
        """Whether the name says that the intensity is a vertical one."""
        named = re.search(r"vert|^(?:i|phi|flux|intensity)v(?!alue)", self.stem)
        return bool(named) or self.form in ("vertical", "equivalent")

    @property
    def equivalent(self) -> bool:
        """Whether the name says that the intensity is I(theta) cos(theta)."""
        return "equivalent" in self.stem or self.form == "equivalent"

    @property
    def differential(self) -> bool:
        """Whether the name says that the flux is per energy."""
        return bool(re.search(r"^diff|^d.*d[ep]", self.stem))


def meaning_of(title: str) -> Meaning:
    """Take a title such as `Zenith angle [deg] LOW` or `err_stat_m2_s_sr` apart."""
    text = plain_text(title[:MAX_TITLE_CHARACTERS])
    text, water = _WATER_EQUIVALENT.subn(" ", text)
    above = _ABOVE.search(text)
    text = re.sub(r"\+/?-|±|(?<![a-z])pm(?![a-z])", " error ", _ABOVE.sub(" ", text)).strip()
    text = re.sub(r"\(?\+\)?$|^\+", " plus ", re.sub(r"(?<=.)\(?-\)?$|^-(?=.)", " minus ", text)).strip()
    text = re.sub(r"(?<![\d.])0 deg ?(?=[),])", "0", text)  # the degrees of `I(h, 0°)` are not its unit
    last = re.search(rf"[\s_]({'|'.join(_SIDES)})$", text)
    name, unit = _split_unit(text[: last.start()] if last else text)
    starred, _ = _split_unit(plain_text(formulas.mark_products(title[:MAX_TITLE_CHARACTERS])))
    bare, form = _flux_in(name)
    parts = _words(bare or name) + ([last[1]] if last else [])
    meaning = _error(parts) or _quantity(parts)
    if formulas.has_operator(bare or name) or (form != "equivalent" and "*" in starred.strip("* ")):
        meaning = Meaning(stem=meaning.stem, form="formula")  # another quantity
    elif bare and meaning.role == "flux":
        meaning = replace(meaning, form=form, weak=False)
    elif form == "equivalent" or (not meaning.role and formulas.has_factor(name)):
        meaning = Meaning(stem=meaning.stem, form="formula")
    if "percent" in parts or "pct" in parts:
        unit = "%"
    elif "%" in _LEVEL.sub("", name) and unit != "%":
        unit = f"% {unit}".strip()  # with a second unit it fits no quantity, and is refused
    if meaning.role == "flux" and meaning.weak and units.angle_unit(unit):
        meaning = Meaning(stem=meaning.stem)
    if meaning.stem in ("h", "r") and units.depth_unit(unit):
        meaning = replace(meaning, role="depth" if meaning.stem == "h" else "slant_depth", weak=True)
    if meaning.role == "cos_theta" and text.startswith("minus"):  # `-cos(theta)` is no bin edge
        meaning = Meaning(stem=meaning.stem)
    unit = units.in_water(unit) if water else unit
    return replace(meaning, unit=unit, above=above[1] if above else "", water_equivalent=bool(water))


def name_and_unit(title: str) -> tuple[str, str]:
    """Return a title's words, joined by underscores, and its unit."""
    name, unit = _split_unit(plain_text(title[:MAX_TITLE_CHARACTERS]))
    return "_".join(words(name)), meaning_of(title).unit or unit


def resemblance(title: str) -> str:
    """Return what an unknown column looks like, if ignoring it could change a result."""
    meaning = meaning_of(title)
    text = plain_text(title[:MAX_TITLE_CHARACTERS])
    if re.search(
        r"err|sigma|uncert|(?<![a-z])(?:unc|std|stat(?:sys.?)?|syst?|var|variance|delta|d[nfjiy]|dphi|dflux)(?![a-z])",
        text,
    ):
        return "an error"
    if re.search(r"[a-z] ?[+-]$", text):  # as HEPData writes the sides of an error
        return "an error"
    if re.search(r"depth|slant|overburden", text) or units.depth_unit(meaning.unit):
        return "a depth"
    if re.search(r"thresh|cutoff", text):
        return "a threshold"
    if re.search(r"background|bkg|efficiency|acceptance|livetime|^(?:eff|units?|medium|mask)$", text):
        return "part of the measurement"
    if edge_side(title):
        return "the edge of a bin or the end of an error bar"
    return "a bin width" if re.search(r"width|^d[ _]?(?:cos|theta)", text) else ""


def edge_side(title: str) -> str:
    """Return `low` or `high` for a title such as `bin_low` or `xmax`, which names an edge and no quantity."""
    name, _ = _split_unit(plain_text(title[:MAX_TITLE_CHARACTERS]))
    edge = re.fullmatch(f"{_EDGE_WORDS}({'|'.join(_EDGES)}){_EDGE_WORDS}", "".join(_words(name)))
    return _EDGES[edge[1]] if edge else ""


def _words(name: str) -> list[str]:
    return [word for word in words(name) if word not in _FILLERS]


def _flux_in(name: str) -> tuple[str, str]:
    """Return the flux's own name in `I(theta)`, `I(0)` or `I cos(theta)`, if there is one, and the form."""
    projected = formulas.without_cosine(name)
    function, vertical = formulas.without_arguments(projected or name)
    bare = function or projected
    flux = _quantity(_words(bare))
    if flux.role != "flux" or (projected and (vertical or flux.vertical or bare.count("(") != bare.count(")"))):
        return "", ""
    return bare, "equivalent" if projected else "vertical" * vertical


def _split_unit(text: str) -> tuple[str, str]:
    bracket = re.search(r"\[([^\[\]]*)\]", text)
    if bracket and not re.fullmatch(rf"(?:{_LABEL})\.?", bracket[1]):
        unit = bracket[1].strip()
        name = f"{text[: bracket.start()]} {text[bracket.end() :]}"
        return name, "" if unit in ("-", "1", "none", "dimensionless") else unit
    for gap in re.finditer(r"[\s_,/(]+|(?=%)", text):
        rest = text[gap.end() :]
        if gap.start() and units.looks_like_unit(rest):
            opened = rest.count(")") - rest.count("(")
            if opened > 0:
                rest = rest[:-1] if rest.endswith(")") else "(" + rest
            return text[: gap.start()], rest.strip()
    return text, ""


def _side(parts: list[str]) -> tuple[list[str], str]:
    sides = {_SIDES[word] for word in parts if word in _SIDES}
    if len(sides) != 1:
        return parts, ""
    return [word for word in parts if word not in _SIDES], sides.pop()


def _error(parts: list[str]) -> Meaning | None:
    pieces: list[str] = []
    for word in parts:
        found = _ERROR_WORD.findall(word)
        pieces += found if "".join(found) == word else [word]
    pieces, side = _side(["down" if word == "dn" else word for word in pieces])
    stem = "".join(pieces)
    if stem in _ERROR_SHORT:
        return Meaning("error", side or _ERROR_SHORT[stem], stem=stem, subject=stem[1:].rstrip("lh"))
    label = [word for word in pieces if not re.fullmatch(f"{_ERROR}|{_RELATIVE}|{_SUBJECT}|y|i", word)]
    marked = any(re.fullmatch(_ERROR, word) for word in pieces)
    subject = next((word for word in pieces if word in ("flux", "intensity", "phi", "y", "i")), "")
    if label and label[0] in LOOSE_SUBJECTS:
        subject = label.pop(0)
    while label and label[0] in _QUALIFIERS:
        del label[0]
    if label == ["1"] and marked:  # `1 sigma`
        label = []
    if label and not re.fullmatch(_LABEL, label[0]):
        return None
    if not marked and not any(word.startswith(("stat", "sys", "shared")) for word in label):
        return None
    relative = any(re.fullmatch(_RELATIVE, word) for word in pieces)
    return Meaning("error", side, stem=stem, label=" ".join(label), subject=subject, relative=relative)


def _quantity(parts: list[str]) -> Meaning:
    parts, side = _side(parts)
    stem = "".join(parts)
    joined = re.fullmatch(r"(.+?)(low|high|min|max|lo|hi)", stem)
    if joined and not side and _role(joined[1]) and not _role(stem):
        stem, side = joined[1], _SIDES[joined[2]]
    role = _role(stem)
    if side and role == "flux":
        return Meaning("error", side, stem=stem, label="bound", subject=stem, weak=True)
    if side and role not in COORDINATES:
        role = ""
    return Meaning(role, side, stem=stem, weak=stem in _WEAK)


def _role(stem: str) -> str:
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, stem)), "")
