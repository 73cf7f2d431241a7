"""Other spellings of the listed names, which are tried only for a name that is not listed, and those of inputs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from fitkit.data.headers.meaning import Meaning
from fitkit.data.headers.names import OBSERVED, ROLES, TRUE
from fitkit.data.headers.titles import MAX_TITLE_CHARACTERS, name_and_unit, parse_title
from fitkit.inputs.spelling import plain_text, words

_ZENITH = r"(?:theta|th|zenith|zen)(?:z|zen|zenith|theta)?(?:angle)?"
_BACKGROUND = r"n?(?:background|bkg|bg)(?:counts|events)?"
_SPELLINGS = {
    "cos_theta": rf"cos(?:ine)?(?:{_ZENITH}|z|t|angle)?|cz|cth",
    "zenith": rf"{_ZENITH}|angle",
    "azimuth": r"azi?|azimuth(?:al)?angle",
    "slant_depth": r"slant(?:depth)?(?:x|r)?|depthslant|xslant|columndepth|grammage",
    "vertical_depth": r"(?:vert|detector)depth|depthvertical",
    "depth": r"depth(?:h|x)|overburden",
    "threshold": r"(?:energy|e)?(?:threshold|thresh|thr)(?:energy)?|ef|ecut",
    "flux": r"(?:integral|integrated|angular|total|differential|diff|vertical|vert|equivalent)*(?:flux|intensity)"
    r"(?:vertical|vert|v|value|data|phi|i|total|tot)?|(?:phi|i)(?:vertical|vert|v|total|tot)"
    r"|d\d?(?:flux|intensity|phi|i|j|f|n)(?:de|dp|domega|da|ds|dt)+|y|value|data|f|j",
    "counts": r"count|(?:n|num|number)?(?:events|evt|evts|counts|entries)|eventcounts?|nobs|n",
    "rate": r"(?:event|count|counting|trigger|coincidence)rate",
    "background": _BACKGROUND,
    "background_error": rf"{_BACKGROUND}(?:err|error|unc|uncertainty|sigma)|(?:err|error|sigma){_BACKGROUND}",
    "upper_limit": r"(?:is|flux)?(?:ul|uplim|upperlimit|limit)s?(?:flag)?",
    "axis": r"x|xaxis|axis0",
}
_JOINED = re.compile(r"(?<![a-z])(e)(mu|true|reco?)(?![a-z])")
_STAGE = re.compile(rf"[-^_ ]*(?<![a-z])(?:{'|'.join(sorted(TRUE | OBSERVED))})(?![a-z])[-_]*")
_EDGE = re.compile(r"[\^_]?(?<![a-z])(low?|min|hi|high|max)(?![a-z])")
_LOGARITHM_OF_UNIT = re.compile(r"(.+?)[\s_]*[\[(]?(?:log[ _]*10|lg)[ _(]*([mgtp]ev)?[)\]]*")


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning:
    """Return what a title means, by a listed name or else by another spelling of one."""
    return parse_title(title, _role)


def input_meaning(title: str, spellings: Mapping[str, str]) -> Meaning:
    """Return what a title means in an input, which may be `true` or `reco`, and has its own `spellings` of roles.

    In a table of data, `cos_true` is no cosine to fit, so `meaning_of` gives such a title no role.
    """

    def own_role(stem: str) -> str:
        return next((role for role, pattern in spellings.items() if stem and re.fullmatch(pattern, stem)), "")

    text = _JOINED.sub(r"\1 \2", plain_text(title[:MAX_TITLE_CHARACTERS]))
    stages = [stage for stage, names in (("true", TRUE), ("observed", OBSERVED)) if names.intersection(words(text))]
    stage = "mixed" if len(stages) > 1 else "".join(stages)
    bare = re.sub(r"\(\s*\)", " ", _STAGE.sub(" ", text)).strip(" .")
    meaning = parse_title(_logarithm_first(bare), lambda stem: own_role(stem) or _role(stem))
    if not meaning.role:  # a name such as `bin` is made of words that the grammar passes over
        meaning = replace(meaning, role=own_role("".join(name_and_unit(text)[0])))
    return replace(meaning, stage=stage)


def _logarithm_first(text: str) -> str:
    """Reorder `min log10(E)` and `energy [log10(GeV)] low` as the grammar has them: function, unit, side."""
    if not re.search("log|lg", text):
        return text
    sides = _EDGE.findall(text)
    text = _EDGE.sub(" ", text).strip(" _")
    if logarithm := _LOGARITHM_OF_UNIT.fullmatch(text):
        text = f"log10({logarithm[1]}) {logarithm[2] or ''}"
    return " ".join([text.strip(), *sides])


def _role(stem: str) -> str:
    return ROLES.get(stem) or next((role for role, pattern in _SPELLINGS.items() if re.fullmatch(pattern, stem)), "")
