"""Other spellings of the listed names, which are tried only for a name that is not listed."""

import re
from functools import lru_cache

from fitkit.data.headers.meaning import Meaning
from fitkit.data.headers.names import ROLES
from fitkit.data.headers.titles import parse_title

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
    "background": _BACKGROUND,
    "background_error": rf"{_BACKGROUND}(?:err|error|unc|uncertainty|sigma)|(?:err|error|sigma){_BACKGROUND}",
    "upper_limit": r"(?:is|flux)?(?:ul|uplim|upperlimit|limit)s?(?:flag)?",
    "axis": r"x|xaxis|axis0",
}


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning:
    """Return what a title means, by a listed name or else by another spelling of one."""
    return parse_title(title, _role)


def _role(stem: str) -> str:
    return ROLES.get(stem) or next((role for role, pattern in _SPELLINGS.items() if re.fullmatch(pattern, stem)), "")
